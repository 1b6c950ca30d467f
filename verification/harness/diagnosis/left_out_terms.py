"""Which term of a stated problem a solver gets wrong. As we manufacture the solution, one term at
a time can be left out of it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ....reference.manufactured.stated_problem import StatedProblem
from ....reference.scalar.scalar_problem import AnyProblem
from ....solver import InputError
from ..measures.measurement import Cause
from .further_problems import sine_waves
from .reruns import Cures, ShortRefinement

SOURCE_REMEDY = (
    "look at the time at which each stage takes the source, and at its average over a cell"
)


class Terms:
    """The solver on variants of its problem, on the meshes of the control."""

    def __init__(self, cures: Cures) -> None:
        assert isinstance(cures.problem, StatedProblem)
        self.cures, self.problem = cures, cures.problem

    def cause(self) -> Cause | None:
        return self._source() or self._viscosity()

    def leads(self) -> Iterator[str]:
        problem, middle = self.problem, float(np.mean(self.problem.domain))
        if "t" in problem.exact.variables:
            steady = self._on(lambda: problem.variant(problem.steady(problem.final_time / 2)))
            hints = ", so the order is lost in time", ", so order is lost in space"
            hints = hints if self.cures.only_loses_order else ("", "")
            yield from self._told(steady, "its solution frozen in time", hints)
        linear = self._on(lambda: problem.variant(problem.linear_in_x(), boundary="given"))
        yield from self._told(linear, "a solution that is linear in x, and given boundary values")
        yield from self._told(self._inviscid, "the same solution and no viscosity")
        yield from self._told(self._unreactive, "the same solution and a source free of u")
        if "x" in problem.flux.variables:
            frozen = self._on(lambda: problem.variant(flux_at=middle))
            yield from self._told(
                frozen, f"the same solution and the flux frozen at x = {middle:g}"
            )

    def _source(self) -> Cause | None:
        """A manufactured solution needs its source. So a sine with this flux is run with a source
        and without, from the same data."""
        if self.cures.is_cured(self._unreactive):
            evidence = "it passes when the same solution has a source that is free of u"
            return Cause("source", evidence, "look at the values of u that the source is given")
        has_a_source = self.problem.has_a_source
        if has_a_source and self._fails(self._sines[0]) and self.cures.is_cured(self._sines[1]):
            evidence = "on a probe, a sine with this flux fails with a source, and passes without"
            return Cause("source", evidence, SOURCE_REMEDY)
        return None

    def _viscosity(self) -> Cause | None:
        """Without it the same solution needs a source, which the solver need not have."""
        problem, remedy = (
            self.problem,
            "look at the factor of u_xx, and at the order of its differences",
        )
        if self.cures.is_cured(self._inviscid):
            evidence = "it passes when the same solution is manufactured without viscosity"
            return Cause("viscosity", evidence, remedy)
        is_the_only_term = not problem.has_a_source and problem.flux.variables <= {"u"}
        if problem.viscosity and is_the_only_term and self.cures.is_cured(self._sines[1]):
            evidence = "on a probe, a sine with this flux and these states passes without viscosity"
            return Cause("viscosity", evidence, remedy)
        return None

    @cached_property
    def _sines(self) -> tuple[ShortRefinement | None, ShortRefinement | None]:
        """With a source, and without."""
        if (waves := sine_waves(self.problem)) is None:
            return None, None
        return self._on(lambda: waves[0]), self._on(lambda: waves[1])

    @cached_property
    def _inviscid(self) -> ShortRefinement | None:
        problem = self.problem
        return self._on(lambda: problem.variant(viscous=False)) if problem.viscosity else None

    @cached_property
    def _unreactive(self) -> ShortRefinement | None:
        problem = self.problem
        reacts = "u" in problem.source.variables
        return self._on(lambda: problem.variant(reacting=False)) if reacts else None

    def _on(self, variant: Callable[[], AnyProblem]) -> ShortRefinement | None:
        """None if there is no such problem."""
        try:
            return replace(
                self.cures.control, case=replace(self.cures.study.case, problem=variant())
            )
        except InputError:
            return None

    def _fails(self, ladder: ShortRefinement | None) -> bool:
        """By what it measured: a solver may refuse a probe."""
        return bool(ladder and not ladder.breakdown and ladder.first_failure(self.cures.failed))

    def _told(
        self, ladder: ShortRefinement | None, what: str, hints: tuple[str, str] = ("", "")
    ) -> Iterator[str]:
        if self.cures.is_cured(ladder):
            yield f"on a probe with {what}, it passes{hints[0]}"
        elif self._fails(ladder):
            yield f"on a probe with {what}, it still fails{hints[1]}"
