"""The limit rule: the one place that says whether a defect vanishes under refinement.

1. It vanishes if it falls at a clear rate, or cannot be told from zero.
2. It has settled if it has stopped falling, above all that the finest mesh explains.
3. Within the mesh's resolution it vanishes, unless it stands still. Then it has settled if it is
   the same on every mesh, and not by chance.
4. Otherwise it is undecided.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ....solver.model.arrays import Array
from ..measures.level import Level, spaced
from ..measures.measurement import Cause, Measurement, Meshes, Series, worst
from ..measures.orders import falls, pairwise_orders
from ..measures.thresholds import (
    BLOWN_UP,
    BY_CHANCE,
    CLEAR,
    FEWEST_LEVELS,
    LEAST_ORDER,
    LEAST_REFINEMENT,
    MOST_FOR_A_RATE,
    MOST_FOR_RESOLUTION,
    SAME_ORDER,
    SMALL,
    SMOOTH_REFINEMENT,
    STALLED_ORDER,
    STEADY,
    SURE,
)

T = TypeVar("T")


@dataclass(frozen=True)
class Defects:
    """Something that should vanish, on levels from the coarsest to the finest.

    uncertainty  of each size, or of all: what round-off and printed digits can make of it
    reference    the same for the reference's error, which a rate must stay clear of
    resolution   the most that the finest mesh explains. It vanishes like h, but erratically: with
                 the place of a jump in its cell, or with a last step.
    hidden       gives the size at which a correct solver may stand still on these meshes, as where
                 a feature is finer than all of them
    scale        the size of all that there is to get right
    signed       whether terms of either sign add up in it, so that it may grow for a while
    repeating    the share of the resolution that can read the same on nested meshes
    refinement   the least ratio of two mesh sizes that gives an order
    """

    what: str
    levels: list[Level]
    sizes: Array
    uncertainty: Array | float = 0.0
    reference: float = 0.0
    resolution: float = 0.0
    hidden: Callable[[], float] = lambda: 0.0
    scale: float = np.inf
    signed: bool = False
    repeating: float = 1.0
    refinement: float = LEAST_REFINEMENT

    @property
    def size(self) -> float:
        return float(abs(self.sizes[-1]))

    @property
    def noise(self) -> float:
        return float(np.ravel(self.uncertainty)[-1] + self.reference)

    @cached_property
    def rated(self) -> list[int]:
        """The last three levels that are well apart, of those that the reference can judge."""
        judged = np.abs(self.sizes) * SURE >= self.reference
        levels = spaced(
            [lv for lv, is_judged in zip(self.levels, judged, strict=True) if is_judged],
            self.refinement,
        )
        fewest = max(2, min(FEWEST_LEVELS, len(spaced(self.levels, self.refinement))))
        return list(map(self.levels.index, levels[-FEWEST_LEVELS:])) * (len(levels) >= fewest)

    @cached_property
    def spacings(self) -> Array:
        return np.array([self.levels[i].spacing for i in self.rated])

    @cached_property
    def orders(self) -> Array:
        return pairwise_orders(self.spacings, np.abs(self.sizes[self.rated]))

    @property
    def has_stopped(self) -> bool:
        """A fall that gathers speed has not: a coarse mesh is only starting to see the waves."""
        if self.signed or not self.orders.size or self.is_erratic:
            return self.stands_still
        if self.orders.size == 1:  # a lone order must be nearer 0
            return bool(self.orders[0] < STALLED_ORDER / 2)
        before, last = self.orders
        slows = last <= max(before, 0) + SAME_ORDER
        return bool(last < STALLED_ORDER and before < 2 * STALLED_ORDER and slows)

    @property
    def stands_still(self) -> bool:
        """Whether it keeps its sign, and neither falls nor grows."""
        has_one_sign = len(set(np.sign(self.sizes[self.rated]))) == 1
        return (
            has_one_sign
            and not self.is_erratic
            and bool((np.abs(self.orders) < STALLED_ORDER).all())
        )

    @cached_property
    def is_erratic(self) -> bool:
        """Whether a level between the rated ones lies far from the line through them."""
        x = -np.log([level.spacing for level in self.levels])
        line = np.interp(x, x[self.rated], self.sizes[self.rated]) if self.rated else self.sizes
        strays = np.abs(self.sizes - line) > SURE * np.abs(line) + self.uncertainty
        return bool(strays[min(self.rated, default=0) :].any())

    @cached_property
    def known(self) -> np.ndarray:
        """Which of the recent levels have a size above their uncertainty."""
        is_recent = np.arange(self.sizes.size) >= min(self.rated, default=0)
        return is_recent & (np.abs(self.sizes) > self.uncertainty + self.reference)

    def agrees(self, within: float = STEADY) -> bool:
        """Whether the known sizes, the finest among them, are the same to this share."""
        slack = np.minimum(self.uncertainty + self.reference, SURE * np.abs(self.sizes))
        lows, highs = (self.sizes - slack)[self.known], (self.sizes + slack)[self.known]
        is_shown = self.known[-1] and self.known.sum() > 1
        return bool(is_shown and lows.max() - highs.min() <= within * self.size)

    @property
    def divisor(self) -> int:
        """The greatest that is common to the numbers of cells of the known levels."""
        return int(np.gcd.reduce(np.array([level.n_cells for level in self.levels])[self.known]))

    @property
    def is_unconfirmed(self) -> bool:
        """A step that misses a time by δ does so on every multiple of a mesh, while δ is under a
        step. So a solver that can be run again must show a constant on unrelated meshes too."""
        return bool(self.repeating and not self.levels[-1].file and self.divisor > 1)

    @property
    def may_be_chance(self) -> bool:
        """For files, if so small a δ on the mesh of `divisor` cells is not improbable."""
        share = self.size / (self.repeating * self.resolution or np.nan)
        is_likely = share < 1 and share * self.divisor / self.levels[-1].n_cells > BY_CHANCE
        has_too_few = self.known.sum() < FEWEST_LEVELS and not self.agrees(CLEAR)
        return bool(self.is_unconfirmed or has_too_few or is_likely or self.is_smaller_on_one)

    @property
    def is_smaller_on_one(self) -> bool:
        """Whether a recent level shows a smaller size than the finest, even if it is not known."""
        at_most = np.abs(self.sizes) + self.uncertainty + self.reference
        return bool(at_most[min(self.rated, default=0) :].min() < (1 - 2 * SURE) * self.size)


def vanishes(defects: Defects) -> Measurement:
    """A pass if it vanishes, and a failure if it has settled."""
    size, noise, scale, levels = defects.size, defects.noise, defects.scale, defects.levels
    explained, at_most = noise + defects.resolution, size + defects.reference
    rounding = noise - defects.reference
    shrinks = len(levels) < 2 or levels[0].h > SMOOTH_REFINEMENT * levels[-1].h
    if not size <= BLOWN_UP * (scale + explained):
        return _by_size(defects, BLOWN_UP * (scale + explained), "the solution has blown up")
    if at_most <= MOST_FOR_A_RATE * scale and falls(
        defects.spacings, np.abs(defects.sizes[defects.rated]), defects.resolution
    ):
        return _by_rate(defects)
    if size <= min(noise, SMALL * scale):
        return _by_size(defects, noise, "the last is 0 within its uncertainty")

    if size > explained or not shrinks:
        if defects.has_stopped and not shrinks:
            found = _settled(defects, noise, "the mesh is not refined")
            return replace(found, remedy="look at how n_cells is used")
        if defects.has_stopped and size > (allowed := explained + defects.hidden()):
            if defects.stands_still and defects.is_unconfirmed:
                return _undecided(defects, Meshes.UNRELATED)
            return _settled(defects, allowed, "they do not tend to 0")
        return _undecided(defects)

    if (defects.stands_still or defects.agrees()) and size > noise + defects.hidden():
        if defects.agrees() and not defects.may_be_chance:
            return _settled(defects, noise, "they are the same on every mesh")
        return _undecided(defects, Meshes.UNRELATED if defects.agrees() else Meshes.FINER)
    if at_most <= min(
        MOST_FOR_RESOLUTION * scale, defects.resolution + min(rounding, SMALL * scale)
    ):
        return _by_size(defects, explained, "the last is within the resolution of its mesh")
    return _undecided(defects)


def vanishes_from_any_start(
    defects: Callable[[list[T]], Defects], rows: list[list[T]]
) -> Measurement:
    """Each row has a level's defect from the start that fits best, from the data, and from each
    kind of samples. With the right kind, a constant defect reads the same on every level."""
    kinds = range(max(map(len, rows)))
    series = [[row[min(kind, len(row) - 1)] for row in rows] for kind in kinds]
    best, *others = map(defects, series)
    if best.size <= best.noise:
        return vanishes(best)
    from_the_data, *from_samples = map(vanishes, others)
    failed = [found for found in from_samples if found.status == "fail"]
    return worst([from_the_data, vanishes(best), *failed])


def _by_size(defects: Defects, bound: float, conclusion: str) -> Measurement:
    first = min(defects.rated, default=0)
    cells = tuple(level.n_cells for level in defects.levels[first:])
    series = Series(tuple(defects.sizes[first:].tolist()), cells)
    return Measurement(defects.size, bound, defects.what, series=series, conclusion=conclusion)


def _by_rate(defects: Defects) -> Measurement:
    """The mean order against LEAST_ORDER. What is signed is told by its size."""
    spacings, sizes = defects.spacings[[0, -1]], np.abs(defects.sizes[defects.rated])[[0, -1]]
    found = _by_size(defects, sizes[0] * (spacings[1] / spacings[0]) ** LEAST_ORDER, "they fall")
    if defects.signed:
        return replace(found, measured=sizes[1])
    order = float(pairwise_orders(spacings, sizes)[0])
    return replace(found, measured=order, bound=LEAST_ORDER, at_least=True)


def _settled(defects: Defects, allowed: float, conclusion: str) -> Measurement:
    found = _by_size(defects, allowed, conclusion)
    if defects.signed or not defects.has_stopped:
        return found
    return replace(found, measured=float(defects.orders[-1]), bound=LEAST_ORDER, at_least=True)


def _undecided(defects: Defects, meshes: Meshes = Meshes.FINER) -> Measurement:
    orders = ", ".join(f"{order:z.2f}" for order in defects.orders)
    found = _by_size(defects, defects.noise, f"their orders are {orders}" * bool(orders))
    rounding = defects.noise - defects.reference
    if defects.reference > max(rounding, SURE * defects.size):
        obstacle = (
            f"the reference's own error, up to {defects.reference:.2g}, is too large to decide"
        )
        return replace(found, undecided=obstacle)
    if defects.size <= rounding:
        obstacle = f"rounding could explain up to {rounding:.2g}, so more digits are needed"
        return replace(found, undecided=obstacle, cause=Cause("precision"))
    conclusion = ", but ".join(filter(None, [found.conclusion, _obstacle(defects)]))
    return replace(found, undecided=meshes, conclusion=conclusion)


def _obstacle(defects: Defects) -> str:
    """What keeps them from passing, or from failing."""
    if not defects.orders.size:
        return "too few well-separated meshes to give an order"
    if defects.has_stopped or defects.agrees():
        return "the mesh or the last time step may explain an error of this size"
    if defects.size + defects.reference > MOST_FOR_A_RATE * defects.scale:
        return "on the finest mesh the error is still over half the size of the waves"
    if defects.orders.min() >= LEAST_ORDER:
        return "the orders decrease, so the error may level off"
    return f"a pass needs order {LEAST_ORDER:g} in each refinement, and a failure a stalled error"
