"""The problem u_t + f(u, x, t)_x = ν u_xx + r(u, x, t) + g(x, t), with a formula for u."""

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
from .source_check import require_correct_source

if TYPE_CHECKING:
    from sympy import Expr

    from .expressions import StatedFlux, SymbolicFunction

STATED_BOUNDARIES = ("periodic", "given")
FIRST_SAMPLE, SECOND_SAMPLE = 0.2113, 0.5987  # fractions of the domain where no likely wave is 0


@dataclass(frozen=True, eq=False, init=False)
class StatedProblem(ScalarProblem):
    """A scalar balance law with an exact or a manufactured solution, given as a formula.

    The equation is::

        u_t + f(u, x, t)_x = ν u_xx + r(u, x, t) + g(x, t),    0 ≤ t ≤ T.

    The initial data is the solution at t = 0. All formulas must be smooth. They are parsed as
    mathematics and never executed.

    The arguments become attributes of the same names, the formulas as functions.

    Parameters
    ----------
    flux : str
        The flux f, as a formula in u, x and t.
    exact : str
        The solution u, as a formula in x and t.
    domain : (float, float)
        The interval on which the problem is solved.
    final_time : float
        The final time T > 0.
    boundary : {"periodic", "given"}, default "periodic"
        With "given", the solution's own values hold at the boundaries and in ghost cells.
    viscosity : float, default 0
        The viscosity ν ≥ 0.
    source : str, default "0"
        The source r, as a formula in u, x and t.
    manufactured : bool, default False
        If true, g is derived so that `exact` is a solution. Otherwise g = 0, and `exact` must be a
        solution already.
    name : str, optional
        The name of the problem in results.
    notes : tuple of str, optional
        Remarks on how the problem was read from files.

    Attributes
    ----------
    flux : Flux
        `flux(u, x, t)` is f, and `flux.speed(u, x, t)` is ∂f/∂u.
    exact : ExactFormula
        `exact(x, t)` gives point values, and `exact.averages(edges, t)` cell averages.
    initial : Profile
        The solution at t = 0.
    source : callable
        `source(u, x, t)` is the whole source r + g.

    Raises
    ------
    InputError
        If a formula cannot be parsed, is not smooth and finite, or is not periodic on a periodic
        domain; if `exact` does not solve the equation and `manufactured` is false; or if the
        derived g disagrees with finite differences.

    Examples
    --------
    For u = xt in u_t + (u²/2)_x = −u + g, the manufactured source is g = x + xt² + xt.

    >>> import ftlverify as ftl
    >>> problem = ftl.StatedProblem(
    ...     "u^2/2", "x*t", (0, 1), 0.5, "given", source="-u", manufactured=True
    ... )
    >>> print(f"{problem.source(0, 1, 0.5):.2f} {problem.exact(1, 0.5):.2f}")
    1.75 0.50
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
        stated_source = SymbolicFunction(r)
        self._require_well_posed(stated_source)
        if manufactured:
            self._require_correct_source(stated_source)
        else:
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
        """None, since the boundaries are periodic or given."""
        return None

    @cached_property
    def state_range(self) -> tuple[float, float]:
        """The least and the greatest value of the solution on the domain, up to T."""
        largest = self._grid.largest
        return -largest(lambda x, t: -self.exact(x, t)), largest(self.exact)

    @cached_property
    def max_speed(self) -> float:
        """The maximum of `|∂f/∂u|` over the solution on the domain, up to T."""
        speed = self._along_solution(self.flux.speed)
        return self._grid.largest(lambda x, t: np.abs(speed(x, t)))

    @cached_property
    def has_a_source(self) -> bool:
        """Whether r + g changes the solution by more than round-off."""
        source = self._grid.values(self._along_solution(self.source), "the source")
        return bool(np.abs(source).max() * self.final_time > NOISE * self._height)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the definition, independent of the name and of round-off."""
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
        """Return a manufactured problem that differs from this one in the given respects.

        `exact` and `boundary` replace its own. `viscous=False` drops ν, `reacting=False` drops r,
        and `flux_at` fixes x in f(u, x, t). An ill-posed result raises an InputError.
        """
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
        """Return u(x, t) at a fixed t, as an expression in x."""
        from .expressions import T, number

        return self.exact.expression.xreplace({T: number(t)})

    def constant_in_x(self, fraction: float = FIRST_SAMPLE) -> "Expr":
        """Return u(x, t) at a fixed fraction of the domain, as an expression in t."""
        from .expressions import X, number

        a, b = self.domain
        return self.exact.expression.xreplace({X: number(a + fraction * (b - a))})

    def linear_in_x(self) -> "Expr":
        """Return an expression that is linear in x, and stays within the range of u.

        Its two end values follow u at two interior points. It needs boundary="given".
        """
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
        """Turn a function F(u, x, t) into F(u(x, t), x, t), for the exact solution u."""
        return lambda x, t: function(self.exact(x, t), x, t)

    def _require_well_posed(self, stated_source: "SymbolicFunction") -> None:
        """Refuse formulas that are not finite and smooth, or do not suit the boundaries."""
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

    def _require_correct_source(self, stated_source: "SymbolicFunction") -> None:
        """Refuse a derived g that disagrees with finite differences of the solution."""
        r = self._grid.values(self._along_solution(stated_source), "the source")
        require_correct_source(
            self._grid,
            self.exact,
            self._along_solution(self.flux),
            self._along_solution(self.source),
            viscosity=self.viscosity,
            allowance=NOISE * np.abs(r).max(),  # g holds −r, which cancels in r + g
        )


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
    """Return the problem's formula as a Solution at each of the sorted `times`.

    Beyond T the formula is validated again, since it may blow up or cease to be a solution.
    """
    if times[-1] > problem.final_time:
        problem = replace(problem, final_time=float(times[-1]))
    solutions: list[Solution] = [problem.exact.at(float(t), StatedSolution) for t in times]
    for solution in solutions:
        solution.window = problem.window
    return solutions
