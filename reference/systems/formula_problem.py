"""A system whose exact solution is a formula for each primitive variable. This loads SymPy."""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy
from numpy.typing import ArrayLike

from ...solver.model.arrays import Array, interval
from ...solver.model.errors import InputError
from ...solver.model.tags import RING
from ..manufactured.exact_formula import (
    NOISE,
    WITH_GHOST_CELLS,
    ExactFormula,
    SpaceTimeFunction,
    SpaceTimeGrid,
    TimeSlice,
)
from ..manufactured.expressions import (
    SymbolicFunction,
    T,
    U,
    X,
    checked_expression,
    number,
    parse_expression,
)
from ..manufactured.source_check import require_correct_source
from ..manufactured.stated_problem import checked_settings
from .system_problem import StateProfile, SystemProblem


class ExactStates:
    """The exact solution q(x, t) of a system in conserved variables, also beyond the domain."""

    def __init__(self, components: Sequence[ExactFormula], description: str) -> None:
        self.components, self.description = components, description

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        return np.array([component(x, t) for component in self.components])

    def averages(self, edges: ArrayLike, t: float) -> Array:
        """Return the cell averages at time t, with the shape (components, cells)."""
        return np.array([component.averages(edges, t) for component in self.components])


@dataclass(frozen=True, eq=False)
class FormulaProblem(SystemProblem):
    """A system with formulas for its solution, on the interval `span`.

    Its source is that of the bed, plus, if `manufactured`, the g that makes the formulas a
    solution.
    """

    formulas: Sequence[str]
    span: tuple[float, float]
    bed_formula: str | None
    manufactured: bool

    is_smooth = True
    _boundaries, _kind = ("periodic", "given"), "an exact solution"

    def __post_init__(self) -> None:
        if self.boundary == "wall":
            raise InputError(
                'with boundary = "wall" the data are constant states, under [initial], or a lake '
                'at rest over a bed. For other formulas, boundary must be "periodic" or "given"'
            )
        super().__post_init__()
        checked_settings(self.boundary, 0.0, self.manufactured)
        variables = self.system.variables
        if not isinstance(self.formulas, list | tuple) or len(self.formulas) != len(variables):
            raise InputError(
                f"give a list with a formula for each of {', '.join(variables)}, not "
                f"{reprlib.repr(self.formulas)}"
            )
        vars(self).update(formulas=tuple(self.formulas), span=interval(self.span, "the domain"))
        self._require_well_posed()
        if not self.manufactured:
            self._require_a_solution()
        _ = self.exact, self.bed, self.has_a_source  # each may refuse its formula
        if self.manufactured:
            for k in range(len(self.system.components)):
                self._require_correct_source(k)

    @property
    def domain(self) -> tuple[float, float]:
        return self.span

    @cached_property
    def exact(self) -> ExactStates:
        components = [self._exact_formula(q) for q in self.system.conserved_terms(*self._primitive)]
        pairs = zip(self.system.variables, self.formulas, strict=True)
        return ExactStates(components, ", ".join(f"{name} = {text}" for name, text in pairs))

    @cached_property
    def initial(self) -> StateProfile:
        return StateProfile([component.at(0.0, TimeSlice) for component in self.exact.components])

    @cached_property
    def bed(self) -> TimeSlice | None:
        return (
            None if self.bed_formula is None else self._exact_formula(self._bed).at(0.0, TimeSlice)
        )

    @cached_property
    def max_speed(self) -> float:
        speeds, exact = self.system.speeds, self.exact
        return self._grid.largest(lambda x, t: np.abs(speeds(exact(x, t))).max(axis=0))

    @cached_property
    def has_a_source(self) -> bool:
        """Whether the source changes the solution by more than round-off."""
        source = self._grid.values(self._source_along_solution, "the source")
        return bool((np.abs(source).max(axis=(1, 2)) > self._round_off_rates).any())

    def source(self, q: ArrayLike, x: ArrayLike = 0.0, t: ArrayLike = 0.0) -> Array:
        return np.array([term(self.system.rows(q)[0], x, t) for term in self._sources])

    @property
    def _grid(self) -> SpaceTimeGrid:
        return SpaceTimeGrid(self.domain, self.final_time)

    @cached_property
    def _primitive(self) -> list[sympy.Expr]:
        """The formulas of the primitive variables, as expressions in x and t."""
        return [parse_expression(text, "xt") for text in self.formulas]

    @cached_property
    def _bed(self) -> sympy.Expr:
        return parse_expression("0" if self.bed_formula is None else self.bed_formula, "x")

    def _bed_terms(self, depth: sympy.Expr) -> Sequence[sympy.Expr | int]:
        """Return the bed's source in each equation, for a symbolic depth."""
        if self.bed_formula is None:
            return [0] * len(self.formulas)
        if not hasattr(self.system, "bed_terms"):
            raise InputError(f"{self.system.name} has no bed: remove it")
        return self.system.bed_terms(depth, self._bed.diff(X))

    @cached_property
    def _residual_terms(self) -> list[tuple[sympy.Expr, ...]]:
        """The terms q_t, f_x and −(the bed's source) of each equation. Their sum is g."""
        system, w = self.system, self._primitive
        states: Sequence[sympy.Expr] = system.conserved_terms(*w)
        fluxes: Sequence[sympy.Expr] = system.flux_terms(*w)
        rows = zip(states, fluxes, self._bed_terms(w[0]), strict=True)
        return [(q.diff(T), f.diff(X), -s) for q, f, s in rows]

    @cached_property
    def _sources(self) -> list[SymbolicFunction]:
        """The whole source of each equation, as a function of the depth, x and t."""
        rows = zip(self._bed_terms(U), self._residual_terms, strict=True)
        return [_to_function(s + sum(terms) if self.manufactured else s) for s, terms in rows]

    def _source_along_solution(self, x: Array, t: Array) -> Array:
        return self.source(self.exact(x, t), x, t)

    @cached_property
    def _round_off_rates(self) -> Array:
        """The rate of change of each component that is attributed to round-off."""
        (a, b), q = self.domain, self.exact(self._grid.x, self._grid.t)
        rates = np.abs(q) / self.final_time + np.abs(self.flux(q)) / (b - a)
        return NOISE * rates.max(axis=(1, 2))

    def _exact_formula(self, expression: sympy.Expr) -> ExactFormula:
        return ExactFormula(_to_function(expression), self._grid, periodic=self.ends == RING)

    def _require_well_posed(self) -> None:
        """Refuse formulas that are not smooth, not positive, or unsuited to the boundaries.

        They must be periodic, or else smooth in the ghost cells too.
        """
        grid, where = self._grid, ""
        if self.ends != RING:
            grid, where = grid.with_ghost_cells(), WITH_GHOST_CELLS
        named = zip((*self.system.variables, "bed"), (*self._primitive, self._bed), strict=True)
        for name, expression in named:
            function, what = _to_space_time_function(expression), f"the {name}{where}"
            grid.require_smooth(function, what)
            if self.ends == RING:
                grid.require_periodic(function, what)
            if (
                name in self.system.positive
                and grid.largest(_to_space_time_function(-expression)) >= 0
            ):
                place = grid.place_of_largest(-grid.values(function, what))
                raise InputError(f"{what} must stay positive, but does not near {place}: raise it")

    def _require_a_solution(self) -> None:
        """Refuse formulas that leave a residual in any equation."""
        equations = zip(
            self.system.components, self._residual_terms, self._round_off_rates, strict=True
        )
        for name, terms, noise in equations:
            self._grid.require_zero_residual(
                [_to_space_time_function(term) for term in terms],
                noise,
                f"the exact formulas do not solve the equation of the {name}: its residual",
            )

    def _require_correct_source(self, k: int) -> None:
        """Refuse a source of equation k that disagrees with finite differences of the solution."""
        require_correct_source(
            self._grid,
            self.exact.components[k],
            lambda x, t: self.flux(self.exact(x, t))[k],
            lambda x, t: self._source_along_solution(x, t)[k],
        )

    def _samples(self, mesh: Array) -> list[Array]:
        """Sample the solution and the bed, which determine the source, for the fingerprint."""
        t = self.final_time * (37 * np.linspace(0, 1, mesh.size) % 1)
        return [*self.exact(mesh, t), _to_space_time_function(self._bed)(mesh, t)]


def is_smooth_formula(text: str, domain: tuple[float, float]) -> bool:
    """Return whether a formula in x is smooth on the domain and in its ghost cells."""
    grid = SpaceTimeGrid(interval(domain, "the domain"), 1.0).with_ghost_cells()
    try:
        grid.require_smooth(_to_space_time_function(parse_expression(text, "x")), "the formula")
    except InputError:
        return False
    return True


def _to_function(expression: sympy.Expr | int) -> SymbolicFunction:
    """Return an expression as a function of (u, x, t), with all the digits of its floats.

    SymPy would otherwise print a system's parameter with 15 digits only.
    """
    term = checked_expression(sympy.S.Zero + expression, "what is derived from these formulas")
    return SymbolicFunction(
        term.xreplace({value: number(float(value)) for value in term.atoms(sympy.Float)})
    )


def _to_space_time_function(expression: sympy.Expr) -> SpaceTimeFunction:
    """Return an expression as a function of (x, t)."""
    term = _to_function(expression)
    return lambda x, t: term(0.0, x, t)
