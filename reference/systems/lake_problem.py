"""A lake at rest, u = 0 and h + b = constant, over a bed b that may have kinks.

No derivative of this solution is needed, so its formulas need not be smooth. The bed is fitted by
polynomial pieces between its kinks, and the depth is the level of the surface less that fit. Their
cell averages therefore add up to the level, to round-off.
"""

import reprlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from ...solver.model.arrays import Array, interval
from ...solver.model.errors import InputError
from ...solver.model.formula import Formula
from ...solver.model.pieces import restrict_pieces
from ...solver.model.profile import Profile
from ...solver.model.tags import RING, WALL
from ..manufactured.exact_formula import NOISE, ExactFormula, S, TimeSlice
from .formula_problem import ExactStates
from .shallow_water import ShallowWater
from .system import System
from .system_problem import StateProfile, SystemProblem

GHOST_REACH = 0.2  # the bed is fitted this share of the domain beyond each end: 4 cells of 20
SAMPLES = 4097  # on which the surface is tested to be level
STEP_SHARE = 1e-5  # of the bed's height: a smaller step between two pieces is the error of the fit


def is_still_water(system: System, formulas: object) -> TypeGuard[ShallowWater]:
    """Return whether the formulas state a depth that depends on x alone, and the velocity 0."""
    if not (isinstance(system, ShallowWater) and isinstance(formulas, list | tuple)):
        return False
    try:
        _, velocity = (Formula(text, "x") for text in formulas)
    except ValueError:  # a formula is refused, or there are not two
        return False
    return velocity.is_constant and bool(velocity(0.0) == 0)


class SteadyComponent(ExactFormula):
    """One component of a steady solution, evaluated from polynomial pieces in place of a formula.

    `pieces` covers the domain and the ghost cells. The L¹ `error` is that on the domain.
    """

    def __init__(self, pieces: PPoly, error: float, problem: SystemProblem) -> None:
        self._profile, self._error = Profile(pieces.x, pieces.c), error
        self._on_domain = restrict_pieces(pieces, *problem.domain)
        self._periodic = problem.ends == RING

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        return self._profile(np.broadcast_arrays(x, t)[0])

    def averages(self, edges: ArrayLike, t: float) -> Array:
        """Return the exact cell averages, which are the same at every time."""
        return self._profile.averages(edges)

    def at(self, t: float, kind: type[S]) -> S:
        """Return the component as a profile of the class `kind`."""
        profile = kind(self._on_domain.x, self._on_domain.c, self._error)
        profile.formula, profile.time = self, t
        if self._periodic:
            profile.far_states = None
        return profile


@dataclass(frozen=True, eq=False)
class LakeProblem(SystemProblem):
    """Still water on the interval `span`, with `formulas` for the depth and the velocity 0."""

    system: ShallowWater
    formulas: Sequence[str]
    span: tuple[float, float]
    bed_formula: str

    is_smooth = False
    _boundaries, _kind = ("periodic", "given", "wall"), "a lake at rest"

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(formulas=tuple(self.formulas), span=interval(self.span, "the domain"))
        self._require_a_continuous_bed()
        self._require_a_level_surface()

    @property
    def domain(self) -> tuple[float, float]:
        return self.span

    @cached_property
    def exact(self) -> ExactStates:
        bed = self._fitted_bed
        depth = -bed.pieces.c
        depth[-1] += self._level
        components = [
            SteadyComponent(PPoly(depth, bed.edges), bed.error_bound, self),
            SteadyComponent(PPoly(np.zeros((1, 1)), bed.edges[[0, -1]]), 0.0, self),
        ]
        return ExactStates(components, "depth = {}, velocity = {}".format(*self.formulas))

    @cached_property
    def initial(self) -> StateProfile:
        return StateProfile([component.at(0.0, TimeSlice) for component in self.exact.components])

    @cached_property
    def bed(self) -> TimeSlice:
        fitted = self._fitted_bed
        return SteadyComponent(fitted.pieces, fitted.error_bound, self).at(0.0, TimeSlice)

    @cached_property
    def max_speed(self) -> float:
        return float(np.sqrt(self.system.gravity * self.initial.profiles[0].maximum))

    @property
    def has_a_source(self) -> bool:
        return self.bed.maximum - self.bed.minimum > NOISE * self.initial.profiles[0].maximum

    def source(self, q: ArrayLike, x: ArrayLike = 0.0, t: ArrayLike = 0.0) -> Array:
        """Return the bed's source (0, −g h b′). At a kink, b′ is the slope on one side of it."""
        slope = self._fitted_bed.pieces(x, 1)
        terms = self.system.bed_terms(self.system.rows(q)[0], slope)
        return np.array(np.broadcast_arrays(*terms, t)[:-1])

    def _folded(self, x: Array) -> Array:
        """Return the places in the domain whose bed the boundaries continue to the places x."""
        a, b = self.domain
        if self.ends == RING:
            return np.where(x < a, x + (b - a), np.where(x > b, x - (b - a), x))
        if self.ends == WALL:
            return np.where(x < a, 2 * a - x, np.where(x > b, 2 * b - x, x))
        return x

    @cached_property
    def _fitted_bed(self) -> Profile:
        """The bed over the domain and the ghost cells."""
        (a, b), bed = self.domain, Formula(self.bed_formula, "x")
        reach = GHOST_REACH * (b - a)
        try:
            return Profile.from_function(lambda x: bed(self._folded(x)), (a - reach, b + reach))
        except InputError as error:
            raise InputError(f"the bed {reprlib.repr(self.bed_formula)}: {error}") from None

    @cached_property
    def _level(self) -> float:
        """The height h + b of the surface, at the left end of the domain."""
        a = self.domain[0]
        return float(Formula(self.formulas[0], "x")(a) + Formula(self.bed_formula, "x")(a))

    def _require_a_continuous_bed(self) -> None:
        """Refuse a step in the bed, whose force no pointwise source −g h b′ can give."""
        bed = self._fitted_bed
        x = bed.edges[1:-1]
        steps = np.abs(bed(x) - bed(np.nextafter(x, -np.inf)))
        if steps.max(initial=0) > STEP_SHARE * max(bed.maximum - bed.minimum, abs(bed.maximum)):
            (a, b), place = self.domain, float(self._folded(x)[np.argmax(steps)])
            place = a + (b - a) * round((place - a) / (b - a), 9)  # without the error of the fit
            raise InputError(
                f"the bed jumps by {steps.max():.3g} at x = {place:.4g}, where it has no slope for "
                "the source −g h b′: it may have kinks, but must be continuous, also across a "
                "periodic boundary"
            )

    def _require_a_level_surface(self) -> None:
        """Refuse a depth that does not fill the bed up to one level, or leaves a part of it dry."""
        x = np.union1d(np.linspace(*self.domain, SAMPLES), self.bed.edges)
        depth, bed = Formula(self.formulas[0], "x")(x), Formula(self.bed_formula, "x")(x)
        if self._fitted_bed.maximum >= self._level:
            raise InputError(
                f"the depth must stay positive, but the bed rises to {self._fitted_bed.maximum:.6g}"
                f" and the surface is at {self._level:.6g}: raise the depth"
            )
        i = np.argmax(np.abs(depth + bed - self._level))  # or the first NaN
        if not abs(depth[i] + bed[i] - self._level) <= NOISE * np.abs([self._level, *bed]).max():
            raise InputError(
                f"the lake is not at rest: depth + bed is {self._level:.12g} at x = {x[0]:.4g}, "
                f"and {depth[i] + bed[i]:.12g} at x = {x[i]:.4g}. Write the depth as the level of "
                "the surface minus the bed"
            )

    def _samples(self, mesh: Array) -> list[Array]:
        return [*self.initial(mesh), self.bed(mesh)]
