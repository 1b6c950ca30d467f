"""The problem u_t + f(u, x, t)_x = ν u_xx + r(u, x, t) + g(x, t), with its solution stated."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...solver.model.arrays import Array, finite_number, interval
from ...solver.model.errors import InputError
from ...solver.model.problem import FINGERPRINT_PLACES, digest
from ...solver.model.profile import Profile
from ...solver.model.tags import GIVEN, RING, STATED
from ..scalar.scalar_problem import ScalarProblem
from ..solution import Solution
from .exact_formula import (
    NOISE,
    WITH_GHOST_CELLS,
    ExactFormula,
    SpaceTimeFunction,
    SpaceTimeGrid,
    TimeSlice,
)

if TYPE_CHECKING:
    from sympy import Expr

    from .expressions import StatedFlux, SymbolicFunction

STATED_BOUNDARIES = ("periodic", "given")
FIRST_SAMPLE, SECOND_SAMPLE = 0.2113, 0.5987  # fractions of the domain where no likely wave is 0


@dataclass(frozen=True, eq=False, init=False)
class StatedProblem(ScalarProblem):
    """The flux f and the source r are formulas in u, x and t, and `exact` is one in x and t.

    With manufactured=True, g is what makes `exact` a solution. Otherwise g = 0, and it must be one
    already. With boundary="given" the solution's own values hold at the ends and beyond them.
    The attribute `source` is r + g.
    """

    flux: "StatedFlux"
    initial: Profile = field(init=False)
    exact: ExactFormula
    domain: tuple[float, float]
    viscosity: float
    source: "SymbolicFunction"
    manufactured: bool

    guarantees = frozenset({STATED})

    why_scheme_does_not_apply = (
        "which states its solution. Its particles each keep their mass and move at a speed v(ρ) "
        "in vacuum, so it has no source, viscosity, ends, or flux that varies with x or t. Judge "
        "your own solver on it with `ftlverify verify --scheme` or `ftlverify grade`"
    )

    def __init__(
        self,
        flux: str,
        exact: str,
        domain: ArrayLike,
        final_time: float,
        boundary: str = "periodic",
        *,
        viscosity: float = 0.0,
        source: str = "0",
        manufactured: bool = False,
        name: str = "",
        notes: tuple[str, ...] = (),
    ) -> None:
        from .expressions import StatedFlux, SymbolicFunction, parse_expression, residual_terms

        final_time = finite_number(final_time, "final_time", positive=True)
        viscosity = checked_settings(boundary, viscosity, manufactured)
        grid = SpaceTimeGrid(interval(domain, "the domain"), final_time)
        # `dataclasses.replace` hands back the functions, which know their formulas.
        flux, exact, source = (getattr(f, "description", f) for f in (flux, exact, source))
        f, r = parse_expression(flux, "uxt"), parse_expression(source, "uxt")
        u = parse_expression(exact, "xt")
        terms = residual_terms(f, u, viscosity, r)
        solution = ExactFormula(SymbolicFunction(u, exact), grid, periodic=boundary == "periodic")
        vars(self).update(
            flux=StatedFlux(f, flux),
            exact=solution,
            initial=solution.at(0.0, TimeSlice),
            source=SymbolicFunction(r + sum(terms) if manufactured else r, source),
            final_time=final_time,
            boundary=boundary,
            viscosity=viscosity,
            manufactured=manufactured,
            name=name,
            notes=notes,
        )
        self._require_well_posed(SymbolicFunction(r))
        if not manufactured:
            grid.require_zero_residual(
                [self._along_solution(SymbolicFunction(term)) for term in terms],
                NOISE * self._height / final_time,
                "the exact formula does not solve the equation: |u_t + f_x − ν u_xx − r|",
            )

    @property
    def ends(self) -> str:
        return RING if self.boundary == "periodic" else GIVEN

    @property
    def far_states(self) -> None:
        return None

    @cached_property
    def state_range(self) -> tuple[float, float]:
        """The least and the greatest value of the solution on the domain, up to T."""
        largest = self._grid.largest
        return -largest(lambda x, t: -self.exact(x, t)), largest(self.exact)

    @cached_property
    def max_speed(self) -> float:
        """max |∂f/∂u| over the solution on the domain, up to T."""
        speed = self._along_solution(self.flux.speed)
        return self._grid.largest(lambda x, t: np.abs(speed(x, t)))

    @cached_property
    def has_a_source(self) -> bool:
        """Whether r + g changes the solution by more than round-off."""
        source = self._grid.values(self._along_solution(self.source), "the source")
        return bool(np.abs(source).max() * self.final_time > NOISE * self._height)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the definition that does not depend on the name, nor on the last digits."""
        (a, b), end = self.domain, self.final_time
        x, t = a + (b - a) * FINGERPRINT_PLACES, end * (37 * FINGERPRINT_PLACES % 1)
        u = self.exact(x, t)
        others = np.roll(u, 101)  # so that f and r are sampled away from the solution too
        changes = self.flux(others, x, t) * end / (b - a), self.source(others, x, t) * end
        samples = np.nan_to_num([u, *changes], posinf=0, neginf=0)
        scale = np.abs(samples).max() or 1
        sizes = (end, a, b - a, self.viscosity, self.ends == RING, scale, self._height)
        return digest(sizes, list(samples / scale))

    def variant(
        self,
        exact: "Expr | str | None" = None,
        *,
        viscous: bool = True,
        reacting: bool = True,
        flux_at: float | None = None,
        boundary: str | None = None,
    ) -> Self:
        """A manufactured problem with another solution, without ν, without r, or with f(u, x, t)
        frozen at x = flux_at. Like any other, it may be refused with an InputError."""
        from .expressions import X, number, to_formula

        changes: dict[str, Any] = {"manufactured": True, "boundary": boundary or self.boundary}
        if exact is not None:
            changes["exact"] = to_formula(exact)
        if not viscous:
            changes["viscosity"] = 0.0
        if not reacting:
            changes["source"] = "0"
        if flux_at is not None:
            changes["flux"] = to_formula(self.flux.expression.xreplace({X: number(flux_at)}))
        return replace(self, **changes)

    def steady(self, t: float = 0.0) -> "Expr":
        """The solution, frozen at the time t."""
        from .expressions import T, number

        return self.exact.expression.xreplace({T: number(t)})

    def constant_in_x(self, fraction: float = FIRST_SAMPLE) -> "Expr":
        """What the solution does at this share of the domain."""
        from .expressions import X, number

        a, b = self.domain
        return self.exact.expression.xreplace({X: number(a + fraction * (b - a))})

    def linear_in_x(self) -> "Expr":
        """A line whose ends do what the solution does at two places, so that it keeps to its
        states. It takes boundary="given"."""
        from .expressions import X, number

        a, b = map(number, self.domain)
        left, right = self.constant_in_x(FIRST_SAMPLE), self.constant_in_x(SECOND_SAMPLE)
        return (left * (b - X) + right * (X - a)) / (b - a)

    @property
    def _grid(self) -> SpaceTimeGrid:
        return SpaceTimeGrid(self.domain, self.final_time)

    def _along_solution(
        self, function: Callable[[Array, Array, Array], Array]
    ) -> SpaceTimeFunction:
        """A function of (u, x, t), along the solution."""
        return lambda x, t: function(self.exact(x, t), x, t)

    def _require_well_posed(self, stated_source: "SymbolicFunction") -> None:
        grid = self._grid
        grid.require_smooth(self._along_solution(self.flux), "the flux of the exact solution")
        grid.values(self._along_solution(self.flux.speed), "the wave speed of the exact solution")
        grid.values(self._along_solution(self.source), "the source")
        if self.ends == RING:
            grid.require_periodic(self.exact, "the exact solution")
            grid.require_periodic(self._along_solution(self.flux), "the flux")
            grid.require_periodic(self._along_solution(stated_source), "the source")
        else:
            wider = grid.with_ghost_cells()
            wider.require_smooth(self.exact, f"the exact solution{WITH_GHOST_CELLS}")
            wider.values(self._along_solution(self.flux), f"the flux{WITH_GHOST_CELLS}")


def checked_settings(boundary: str, viscosity: float, manufactured: bool) -> float:
    """Validate the settings of an exact solution, and return the viscosity as a float."""
    if not isinstance(boundary, str) or boundary not in STATED_BOUNDARIES:
        raise InputError(
            'with an exact solution, boundary must be "periodic" or "given" (its own values at the '
            f"ends), not {reprlib.repr(boundary)}"
        )
    if not isinstance(manufactured, bool):
        raise InputError(
            f"manufactured must be true or false, without quotes, not {reprlib.repr(manufactured)}"
        )
    if finite_number(viscosity, "viscosity") < 0:
        raise InputError(f"viscosity must be 0 or more, not {viscosity}: it is ν in … = ν u_xx")
    return float(viscosity)


class StatedSolution(Solution, TimeSlice):
    """The exact formula of a problem at one time, as a reference solution."""

    method = "stated formula"


def stated_solution(problem: StatedProblem, times: Array) -> list[Solution]:
    """Beyond T the formula is checked again, since it may blow up or cease to be a solution."""
    if times[-1] > problem.final_time:
        problem = replace(problem, final_time=float(times[-1]))
    solutions: list[Solution] = [problem.exact.at(float(t), StatedSolution) for t in times]
    for solution in solutions:
        solution.window = problem.window
    return solutions
