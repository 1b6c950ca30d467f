"""The limit rule, which decides whether a defect (an error or a residual) tends to zero.

1. It passes if it falls at a clear rate, or cannot be told from zero.
2. It fails if it stalls at a size above all that the finest mesh explains.
3. Within the resolution of that mesh it passes, unless it stagnates. Then it fails if it is the
   same on every mesh, and not by chance.
4. Otherwise it is undecided.

One mesh shows no stall. There a defect fails only if no convergent scheme could have it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ....solver.model.arrays import Array
from ..measures.components import variation
from ..measures.level import Level, SizedMesh, spaced
from ..measures.measurement import Cause, Measurement, Meshes, Series, worst
from ..measures.orders import falls, pairwise_orders
from ..measures.thresholds import (
    BLOW_UP_FACTOR,
    CLEARLY_SMALLER_DEFECT,
    ERRATIC_DEVIATION,
    FEWEST_LEVELS,
    IDENTICAL_DEFECTS,
    LEAST_ORDER,
    LEAST_ORDER_GAIN,
    LEAST_REFINEMENT,
    MOST_AGREEMENT_SLACK,
    MOST_COINCIDENCE_PROBABILITY,
    MOST_FOR_A_RATE,
    MOST_FOR_RESOLUTION,
    MOST_PASSING_UNCERTAINTY,
    MOST_REFERENCE_ERROR,
    SMEARING_FACTOR,
    SMOOTH_REFINEMENT,
    STALLED_ORDER,
    STALLED_PREVIOUS_ORDER,
    STALLED_SINGLE_ORDER,
    STEADY_DEFECT_SPREAD,
)

T = TypeVar("T")


@dataclass(frozen=True)
class Defects:
    """A quantity that should tend to zero, on levels from the coarsest to the finest.

    what         its name in a message, in the plural
    sizes        its value on each of the `levels`
    uncertainty  the error that round-off and printed digits can cause, by level or for all
    reference    the bound on the reference's own error, which an order must stay clear of
    resolution   the O(h) error that the finest mesh explains. It varies erratically, with the
                 place of a jump in its cell or with the last time step.
    hidden       returns the pre-asymptotic floor: the size at which a correct solver may
                 stagnate on these meshes, as where a feature is finer than all of them
    scale        the size of the waves, measured as the defect is
    signed       whether terms of either sign add up in it, so that it may grow for a while
    repeating    the fraction of the resolution that can be the same on nested meshes
    one_mesh     what a convergent scheme may add to all that on a single mesh; ∞ if unknown
    refinement   the least ratio of two mesh sizes that gives an order
    """

    what: str
    levels: Sequence[SizedMesh]
    sizes: Array
    uncertainty: Array | float = 0.0
    reference: float = 0.0
    resolution: float = 0.0
    hidden: Callable[[], float] = lambda: 0.0
    scale: float = np.inf
    signed: bool = False
    repeating: float = 1.0
    one_mesh: float = np.inf
    refinement: float = LEAST_REFINEMENT

    @property
    def size(self) -> float:
        """The absolute value of the defect on the finest level."""
        return float(abs(self.sizes[-1]))

    @property
    def noise(self) -> float:
        """The uncertainty on the finest level, with the error bound of the reference."""
        return float(np.ravel(self.uncertainty)[-1] + self.reference)

    @cached_property
    def order_indices(self) -> list[int]:
        """The indices of the levels that give the orders; empty if there are too few.

        They are the last three well-separated levels whose defect is far above the reference's
        error.
        """
        judged = np.abs(self.sizes) * MOST_REFERENCE_ERROR >= self.reference
        levels = spaced(
            [lv for lv, is_judged in zip(self.levels, judged, strict=True) if is_judged],
            self.refinement,
        )
        fewest = max(2, min(FEWEST_LEVELS, len(spaced(self.levels, self.refinement))))
        if len(levels) < fewest:
            return []
        return list(map(self.levels.index, levels[-FEWEST_LEVELS:]))

    @cached_property
    def spacings(self) -> Array:
        """The mesh sizes of the levels that give the orders."""
        return np.array([self.levels[i].spacing for i in self.order_indices])

    @cached_property
    def orders(self) -> Array:
        """The observed orders p₁ and p₂; fewer if there are fewer than three suitable levels."""
        return pairwise_orders(self.spacings, np.abs(self.sizes[self.order_indices]))

    @property
    def has_stalled(self) -> bool:
        """Whether the defect has stopped falling.

        A slow fall that gathers speed has not: a coarse mesh is only starting to resolve the waves.
        """
        if self.signed or not self.orders.size or self.is_erratic:
            return self.stagnates
        if self.orders.size == 1:
            return bool(self.orders[0] < STALLED_SINGLE_ORDER)
        before, last = self.orders
        slows = last <= max(before, 0) + LEAST_ORDER_GAIN
        return bool(last < STALLED_ORDER and before < STALLED_PREVIOUS_ORDER and slows)

    @property
    def stagnates(self) -> bool:
        """Whether the defect keeps its sign, and neither falls nor grows."""
        has_one_sign = len(set(np.sign(self.sizes[self.order_indices]))) == 1
        return (
            has_one_sign
            and not self.is_erratic
            and bool((np.abs(self.orders) < STALLED_ORDER).all())
        )

    @cached_property
    def is_erratic(self) -> bool:
        """Whether an intermediate level lies far from the line through those that give orders."""
        x = -np.log([level.spacing for level in self.levels])
        line = (
            np.interp(x, x[self.order_indices], self.sizes[self.order_indices])
            if self.order_indices
            else self.sizes
        )
        strays = np.abs(self.sizes - line) > ERRATIC_DEVIATION * np.abs(line) + self.uncertainty
        return bool(strays[min(self.order_indices, default=0) :].any())

    @cached_property
    def above_noise(self) -> np.ndarray:
        """A mask of the levels whose defect exceeds its uncertainty, from the first order's on."""
        is_recent = np.arange(self.sizes.size) >= min(self.order_indices, default=0)
        return is_recent & (np.abs(self.sizes) > self.uncertainty + self.reference)

    def agrees(self, within: float = STEADY_DEFECT_SPREAD) -> bool:
        """Return whether the defects above noise, the finest among them, agree to this fraction."""
        slack = np.minimum(
            self.uncertainty + self.reference, MOST_AGREEMENT_SLACK * np.abs(self.sizes)
        )
        lows, highs = (self.sizes - slack)[self.above_noise], (self.sizes + slack)[self.above_noise]
        is_shown = self.above_noise[-1] and self.above_noise.sum() > 1
        return bool(is_shown and lows.max() - highs.min() <= within * self.size)

    @property
    def common_divisor(self) -> int:
        """The greatest common divisor of the numbers of cells of the levels above noise."""
        return int(
            np.gcd.reduce(np.array([level.n_cells for level in self.levels])[self.above_noise])
        )

    @property
    def needs_unrelated_meshes(self) -> bool:
        """Whether a constant defect has yet to be confirmed on meshes that are not nested.

        A last step that misses a time by δ does so on every multiple of a mesh, while δ is under a
        step. So a solver that can be run again must show the constant on unrelated meshes too.
        """
        return bool(self.repeating and not self.levels[-1].file and self.common_divisor > 1)

    @property
    def may_be_chance(self) -> bool:
        """Whether the defect could be the same on these meshes by coincidence.

        Files cannot be run again. For them it could, unless so small a miss δ of the last step is
        improbable on the mesh of `common_divisor` cells.
        """
        share = self.size / (self.repeating * self.resolution or np.nan)
        is_likely = (
            share < 1
            and share * self.common_divisor / self.levels[-1].n_cells > MOST_COINCIDENCE_PROBABILITY
        )
        has_too_few = self.above_noise.sum() < FEWEST_LEVELS and not self.agrees(IDENTICAL_DEFECTS)
        return bool(
            self.needs_unrelated_meshes or has_too_few or is_likely or self.is_smaller_on_one
        )

    @property
    def is_smaller_on_one(self) -> bool:
        """Whether a recent level, even one within noise, has a clearly smaller defect."""
        at_most = np.abs(self.sizes) + self.uncertainty + self.reference
        return bool(
            at_most[min(self.order_indices, default=0) :].min()
            < (1 - CLEARLY_SMALLER_DEFECT) * self.size
        )


def smearing_error(level: Level, time: float) -> float:
    """Return the L¹ error of a diffusive first-order scheme: a multiple of TV √(h t max |f′|).

    That is the form of Kuznetsov's estimate. It bounds the mass that such a scheme smears out
    through a boundary, and that which a random choice method gains or loses.
    """
    problem = level.problem
    return SMEARING_FACTOR * variation(problem) * np.sqrt(level.h * time * problem.max_speed)


def vanishes(defects: Defects) -> Measurement:
    """Apply the limit rule: pass a defect that tends to zero, and fail one that stalls."""
    size, noise, scale, levels = defects.size, defects.noise, defects.scale, defects.levels
    explained, at_most = noise + defects.resolution, size + defects.reference
    is_refined = len(levels) < 2 or levels[0].h > SMOOTH_REFINEMENT * levels[-1].h
    if not size <= BLOW_UP_FACTOR * (scale + explained):
        return _measure_size(
            defects, BLOW_UP_FACTOR * (scale + explained), "the solution has blown up"
        )
    if at_most <= MOST_FOR_A_RATE * scale and falls(
        defects.spacings, np.abs(defects.sizes[defects.order_indices]), defects.resolution
    ):
        return _measure_order(defects)
    if size <= min(noise, MOST_PASSING_UNCERTAINTY * scale):
        return _measure_size(defects, noise, "the last is 0 within its uncertainty")
    is_beyond_one_mesh = len(spaced(levels)) < 2 and size > defects.one_mesh
    if is_beyond_one_mesh and size > (most := explained + defects.one_mesh + defects.hidden()):
        return _measure_size(
            defects, most, "neither the mesh nor numerical diffusion explains that"
        )
    if not is_refined:
        return _judge_unrefined(defects)
    if size > explained:
        return _judge_above_resolution(defects)
    return _judge_within_resolution(defects)


def _judge_unrefined(defects: Defects) -> Measurement:
    """Judge a defect of a solver whose cells do not shrink when more of them are asked for."""
    if not defects.has_stalled:
        return _undecided(defects)
    found = _failure(defects, defects.noise, "the mesh is not refined")
    return replace(found, remedy="look at how n_cells is used")


def _judge_above_resolution(defects: Defects) -> Measurement:
    """Judge a defect that falls at no clear rate, and exceeds what the finest mesh explains."""
    explained = defects.noise + defects.resolution
    if defects.has_stalled and defects.size > (allowed := explained + defects.hidden()):
        if defects.stagnates and defects.needs_unrelated_meshes:
            return _undecided(defects, Meshes.UNRELATED)
        return _failure(defects, allowed, "they do not tend to 0")
    return _undecided(defects)


def _judge_within_resolution(defects: Defects) -> Measurement:
    """Judge a defect that falls at no clear rate, but is within what the finest mesh explains."""
    size, noise, scale = defects.size, defects.noise, defects.scale
    if (defects.stagnates or defects.agrees()) and size > noise + defects.hidden():
        if defects.agrees() and not defects.may_be_chance:
            return _failure(defects, noise, "they are the same on every mesh")
        return _undecided(defects, Meshes.UNRELATED if defects.agrees() else Meshes.FINER)
    rounding = min(noise - defects.reference, MOST_PASSING_UNCERTAINTY * scale)
    if size + defects.reference <= min(MOST_FOR_RESOLUTION * scale, defects.resolution + rounding):
        conclusion = "the last is within the resolution of its mesh"
        return _measure_size(defects, noise + defects.resolution, conclusion)
    return _undecided(defects)


def vanishes_from_any_start(
    defects: Callable[[list[T]], Defects], rows: list[list[T]]
) -> Measurement:
    """Apply the limit rule to a defect that depends on how the solver discretized its data.

    Each row belongs to a level. It holds the defect for the initial values that fit best, for the
    exact cell averages, and for each usual kind of samples. With the right kind, a constant defect
    is the same on every level. `defects` turns one value for each level into `Defects`.
    """
    kinds = range(max(map(len, rows)))
    series = [[row[min(kind, len(row) - 1)] for row in rows] for kind in kinds]
    best, *others = map(defects, series)
    if best.size <= best.noise:
        return vanishes(best)
    from_the_data, *from_samples = map(vanishes, others)
    failed = [found for found in from_samples if found.status == "fail"]
    return worst([from_the_data, vanishes(best), *failed])


def _measure_size(defects: Defects, bound: float, conclusion: str) -> Measurement:
    """Return the measurement of the finest defect against a bound."""
    first = min(defects.order_indices, default=0)
    cells = tuple(level.n_cells for level in defects.levels[first:])
    series = Series(tuple(defects.sizes[first:].tolist()), cells)
    return Measurement(defects.size, bound, defects.what, series=series, conclusion=conclusion)


def _measure_order(defects: Defects) -> Measurement:
    """Return the mean observed order against LEAST_ORDER.

    A signed defect is reported by its size instead, against the size which that order would give.
    """
    spacings = defects.spacings[[0, -1]]
    sizes = np.abs(defects.sizes[defects.order_indices])[[0, -1]]
    found = _measure_size(
        defects, sizes[0] * (spacings[1] / spacings[0]) ** LEAST_ORDER, "they fall"
    )
    if defects.signed:
        return replace(found, measured=sizes[1])
    order = float(pairwise_orders(spacings, sizes)[0])
    return replace(found, measured=order, bound=LEAST_ORDER, at_least=True)


def _failure(defects: Defects, allowed: float, conclusion: str) -> Measurement:
    """Return the failure of a defect: by its last order if it has stalled, or else by its size."""
    found = _measure_size(defects, allowed, conclusion)
    if defects.signed or not defects.has_stalled:
        return found
    return replace(found, measured=float(defects.orders[-1]), bound=LEAST_ORDER, at_least=True)


def _undecided(defects: Defects, meshes: Meshes = Meshes.FINER) -> Measurement:
    """Return an undecided result, with the remedy: a better reference, digits, or `meshes`."""
    orders = ", ".join(f"{order:z.2f}" for order in defects.orders)
    found = _measure_size(defects, defects.noise, f"their orders are {orders}" if orders else "")
    rounding = defects.noise - defects.reference
    if defects.reference > max(rounding, MOST_REFERENCE_ERROR * defects.size):
        obstacle = (
            f"the reference's own error, up to {defects.reference:.2g}, is too large to decide"
        )
        return replace(found, undecided=obstacle)
    if defects.size <= rounding:
        obstacle = f"rounding could explain up to {rounding:.2g}, so more digits are needed"
        return replace(found, undecided=obstacle, cause=Cause("precision"))
    conclusion = ", but ".join(filter(None, [found.conclusion, _why_undecided(defects)]))
    return replace(found, undecided=meshes, conclusion=conclusion)


def _why_undecided(defects: Defects) -> str:
    """Say what keeps the defect from passing, or from failing."""
    if not defects.orders.size:
        return "too few well-separated meshes to give an order"
    if defects.has_stalled or defects.agrees():
        return "the mesh or the last time step may explain an error of this size"
    if defects.size + defects.reference > MOST_FOR_A_RATE * defects.scale:
        return "on the finest mesh the error is still over half the size of the waves"
    if defects.orders.min() >= LEAST_ORDER:
        return "the orders decrease, so the error may level off"
    return f"a pass needs order {LEAST_ORDER:g} in each refinement, and a failure a stalled error"
