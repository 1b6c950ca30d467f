"""The causes `source` and `viscosity`: which term of the equation a solver gets wrong.

When the solution is a formula, it can be manufactured again with one term left out. A solver that
then passes gets that term wrong.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ....reference.manufactured.stated_problem import StatedProblem
from ....reference.scalar.scalar_problem import AnyProblem
from ....solver import InputError
from ..measures.measurement import Cause
from .changes import is_linear
from .further_problems import plain_conservation_law
from .reruns import ControlledReruns, ShortRefinement

SOURCE_REMEDY = (
    "look at the time at which each stage takes the source, and at its average over a cell"
)
VISCOSITY_REMEDY = "look at the factor of u_xx, and at the order of its differences"


class TermReruns:
    """Reruns of a failing solver on variants of its problem, on the meshes of the control."""

    def __init__(self, reruns: ControlledReruns) -> None:
        assert isinstance(reruns.problem, StatedProblem)
        self.reruns, self.problem = reruns, reruns.problem

    def cause(self) -> Cause | None:
        """Return `source` or `viscosity` if the solver passes without that term."""
        return self._source_cause() or self._viscosity_cause()

    def observations(self) -> Iterator[str]:
        """Yield, for each simpler variant of the problem, whether the solver passes on it."""
        problem, middle = self.problem, float(np.mean(self.problem.domain))
        if "t" in problem.exact.variables:
            steady = self._rerun_on(lambda: problem.variant(problem.steady(problem.final_time / 2)))
            if_passes = if_fails = ""
            if self.reruns.only_loses_order:
                if_passes = ", so the order is lost in time"
                if_fails = ", so order is lost in space"
            yield from self._describe(steady, "its solution frozen in time", if_passes, if_fails)
        linear = self._rerun_on(lambda: problem.variant(problem.linear_in_x(), boundary="given"))
        yield from self._describe(
            linear, "a solution that is linear in x, and given boundary values"
        )
        yield from self._describe(self._inviscid, "the same solution and no viscosity")
        yield from self._describe(self._u_free_source, "the same solution and a source free of u")
        if "x" in problem.flux.variables:
            frozen = self._rerun_on(lambda: problem.variant(flux_at=middle))
            yield from self._describe(
                frozen, f"the same solution and the flux frozen at x = {middle:g}"
            )

    def _source_cause(self) -> Cause | None:
        """Return `source` if the solver passes with a source that is free of u, or with none.

        A manufactured solution cannot do without its source. So for the second test a sine wave
        with this flux is run from the same data with a source and without.
        """
        if self.reruns.removes_failure(self._u_free_source):
            evidence = "it passes when the same solution has a source that is free of u"
            return Cause("source", evidence, "look at the values of u that the source is given")
        if not self.problem.has_a_source:
            return None
        forced, unforced = self._sines
        if self._still_fails(forced) and self.reruns.removes_failure(unforced):
            evidence = "on a probe, a sine with this flux fails with a source, and passes without"
            return Cause("source", evidence, SOURCE_REMEDY)
        return None

    def _viscosity_cause(self) -> Cause | None:
        """Return `viscosity` if the solver passes without the viscous term.

        The same solution then needs a source, which the solver may not support. So where viscosity
        is the only term beside f(u)_x, an inviscid sine wave is tried as well.
        """
        problem = self.problem
        if self.reruns.removes_failure(self._inviscid):
            evidence = "it passes when the same solution is manufactured without viscosity"
            return Cause("viscosity", evidence, VISCOSITY_REMEDY)
        is_the_only_term = not problem.has_a_source and problem.flux.variables <= {"u"}
        if not (problem.viscosity and is_the_only_term):
            return None
        _, unforced = self._sines
        if self.reruns.removes_failure(unforced):
            evidence = "on a probe, a sine with this flux and these states passes without viscosity"
            return Cause("viscosity", evidence, VISCOSITY_REMEDY)
        return None

    @cached_property
    def _sines(self) -> tuple[ShortRefinement | None, ShortRefinement | None]:
        """The reruns on an inviscid sine wave, with a source and without."""
        if (waves := _sine_waves(self.problem)) is None:
            return None, None
        return self._rerun_on(lambda: waves[0]), self._rerun_on(lambda: waves[1])

    @cached_property
    def _inviscid(self) -> ShortRefinement | None:
        """The rerun on the same solution without viscosity, if the problem has any."""
        if not self.problem.viscosity:
            return None
        return self._rerun_on(lambda: self.problem.variant(viscous=False))

    @cached_property
    def _u_free_source(self) -> ShortRefinement | None:
        """The rerun on the same solution with a source s(x, t), if the source depends on u."""
        if "u" not in self.problem.source.variables:
            return None
        return self._rerun_on(lambda: self.problem.variant(reacting=False))

    def _rerun_on(self, make_variant: Callable[[], AnyProblem]) -> ShortRefinement | None:
        """Return the control with a variant of the problem, or None if that variant is invalid."""
        control, case = self.reruns.control, self.reruns.study.case
        try:
            return replace(control, case=replace(case, problem=make_variant()))
        except InputError:
            return None

    def _still_fails(self, rerun: ShortRefinement | None) -> bool:
        """Return whether a measurement fails. A breakdown may only be the refusal of a probe."""
        return bool(rerun and not rerun.breakdown and rerun.first_failure(self.reruns.failed))

    def _describe(
        self, rerun: ShortRefinement | None, variant: str, if_passes: str = "", if_fails: str = ""
    ) -> Iterator[str]:
        """Yield an observation if the rerun clearly passes or fails, with the matching ending."""
        if self.reruns.removes_failure(rerun):
            yield f"on a probe with {variant}, it passes{if_passes}"
        elif self._still_fails(rerun):
            yield f"on a probe with {variant}, it still fails{if_fails}"


def _sine_waves(problem: StatedProblem) -> tuple[AnyProblem, AnyProblem] | None:
    """Return two inviscid problems with this flux and the same sine for their data.

    In the first a source drives the sine against its own direction. The second has no source, and
    its solution is also a formula if the flux is linear.
    """
    if (unforced := plain_conservation_law(problem)) is None:
        return None
    (a, b), (low, high), end = unforced.domain, unforced.state_range, unforced.final_time

    def travelling(speed: float) -> StatedProblem:
        phase = f"2*pi*(x - {(a + b) / 2!r} - {speed!r}*t)/{b - a!r}"
        sine = f"{(low + high) / 2!r} + {(high - low) / 2!r}*sin({phase})"
        return StatedProblem(unforced.flux.description, sine, (a, b), end, manufactured=True)

    speed = float(unforced.flux.speed(high))
    forced = travelling(-unforced.max_speed if speed > 0 else unforced.max_speed)
    return forced, travelling(speed) if is_linear(unforced) else unforced
