"""Self-convergence of one variable: the verdict on its differences, and an estimate of its error.

The limit rule judges the L¹ differences between meshes as it does errors. What it asks of the
problem, such as the size of the waves, is here taken from the solutions.
"""

import math
import statistics
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....solver.model.arrays import Array
from ..measures.measurement import Measurement, Meshes, Series
from ..measures.mesh_differences import Difference, richardson_order
from ..measures.orders import pairwise_orders
from ..measures.snapshot import Snapshot
from ..measures.thresholds import (
    COARSE_MESH_ERROR,
    EMERGING_WAVE_ORDER,
    ESTIMATE_ORDERS,
    HIGH_DECLARED_ORDER,
    ITERATION_ERROR_FLOOR,
    LARGE_ERROR_RESOLUTIONS,
    LEAST_HIGHER_ORDER,
    LEAST_ORDER,
    LEAST_SHARPENING,
    PEAK_ORDER_EXCESS,
    SAFETY_FACTOR,
    SLIGHT_ORDER_DROP,
    SMOOTH_REFINEMENT,
    STALLED_ORDER,
    STALLED_SINGLE_ORDER,
)
from ..measures.tolerances import MAX_ROUNDING_DRIFT, SINGLE_EPS
from .accuracy import failing_order, passing_order
from .limits import Defects, vanishes

# A jump's place in its cell changes the odd-even part of a solution by a factor of up to 8/3.
ODD_EVEN_GROWTH = 3
ABRUPT_ORDER = 6  # no solution with a jump or a kink converges so fast


@dataclass(frozen=True)
class MeshSize:
    """What the limit rule asks of a level: its number of cells and their mean width."""

    n_cells: int
    spacing: float
    file: str = ""

    @property
    def h(self) -> float:
        return self.spacing


@dataclass(frozen=True)
class DifferenceSeries:
    """The differences of one variable that give orders, from coarse to fine.

    to_reference  whether each is from a reference, and not from the next finer mesh
    """

    differences: list[Difference]
    to_reference: bool

    @cached_property
    def sizes(self) -> Array:
        return np.array([difference.norms.l1 for difference in self.differences])

    @cached_property
    def uncertainty(self) -> Array:
        return np.array([difference.uncertainty for difference in self.differences])

    @cached_property
    def coarse_h(self) -> Array:
        return np.array([difference.coarse.widths.mean() for difference in self.differences])

    @cached_property
    def fine_h(self) -> Array:
        return np.array([difference.fine.widths.mean() for difference in self.differences])

    @property
    def cells(self) -> tuple[int, ...]:
        """The mesh in whose row each difference stands."""
        return tuple(
            (one.coarse if self.to_reference else one.fine).values.size for one in self.differences
        )

    @property
    def partner(self) -> str:
        return "the reference" if self.to_reference else "the mesh before"

    @property
    def name(self) -> str:
        return f"the L¹ differences from {self.partner}"

    @cached_property
    def scale(self) -> float:
        """The range of the values times the length, without what a blow-up adds to the range.

        If the solutions are uniform in x, it is the range from mesh to mesh.
        """
        solutions = [*(one.coarse for one in self.differences), self.differences[-1].fine]
        means = [np.average(one.values, weights=one.widths) for one in solutions]
        widest = max(np.ptp(means), *(np.ptp(one.values) for one in solutions))
        usual = statistics.median_low(float(np.abs(one.values).max()) for one in solutions)
        return float((min(widest, 2 * usual) or widest) * solutions[0].widths.sum())

    def richardson_orders(self, sizes: Array) -> Array:
        """Return the order from each difference to the next, if every error is C hᵖ."""
        pairs = (slice(k, k + 2) for k in range(sizes.size - 1))
        return np.array(
            [richardson_order(self.coarse_h[k], self.fine_h[k], sizes[k]) for k in pairs]
        )

    def orders(self, sizes: Array) -> Array:
        """Return the observed orders of the differences in some norm; NaN where L¹ is round-off.

        A reference is taken to be exact.
        """
        if self.to_reference:
            orders = pairwise_orders(self.coarse_h, sizes)
        else:
            orders = self.richardson_orders(sizes)
        is_clear = self.sizes > self.uncertainty
        return np.where(is_clear[1:] & is_clear[:-1], orders, np.nan)


def differences_vanish(series: DifferenceSeries, near_reference: list[Difference]) -> Measurement:
    """Apply the limit rule, and withhold its pass if the finest meshes contradict it.

    `near_reference` holds the differences of the meshes that are too fine to give an order.
    """
    found = _limit_at_any_ratios(series)
    if found.status != "pass":
        return found
    if near_reference and (grown := _growth_near_reference(found, series, near_reference)):
        return grown
    if _drops_abruptly_to_rounding(series):
        conclusion = "they drop at once to rounding, as if a coarser solution had been resampled"
        return replace(found, conclusion=conclusion, undecided="check that the solver uses N")
    if not series.to_reference and _hides_an_oscillation(series.differences[-1]):
        conclusion = "the finest solution oscillates from cell to cell, which they do not show"
        return replace(found, conclusion=conclusion, undecided=Meshes.FINER)
    return found


def _growth_near_reference(
    found: Measurement, series: DifferenceSeries, near_reference: list[Difference]
) -> Measurement | None:
    """Return the finding if a mesh without an order is further from the reference than before."""
    furthest = max(near_reference, key=lambda one: one.norms.l1)
    excess = furthest.norms.l1 - furthest.uncertainty - _resolution(series)
    if excess <= series.sizes[-1]:
        return None
    conclusion = f"on a finer mesh the difference grows again, to {furthest.norms.l1:.4g}"
    if excess > 2 * series.sizes.max():
        return replace(found, fault=True, conclusion=conclusion)
    return replace(found, conclusion=conclusion, undecided="a finer reference would decide it")


def _odd_even_part(snapshot: Snapshot) -> float:
    """Return Σ h |δ⁴u|/16: the L¹ norm of an oscillation from cell to cell; O(h⁴) if smooth."""
    return float(np.abs(np.diff(snapshot.values, 4)) @ snapshot.widths[2:-2]) / 16


def _hides_an_oscillation(difference: Difference) -> bool:
    """Return whether the finer solution has a new oscillation, which cancels in coarser cells."""
    explained = ODD_EVEN_GROWTH * _odd_even_part(difference.coarse) + difference.uncertainty
    return _odd_even_part(difference.fine) > max(explained, difference.norms.l1)


def _drops_abruptly_to_rounding(series: DifferenceSeries) -> bool:
    """Return whether the differences reach rounding as fast as only a smooth solution's can."""
    above_rounding = np.flatnonzero(series.sizes > series.uncertainty)
    if not above_rounding.size or above_rounding[-1] == series.sizes.size - 1:
        return False
    k, finest = above_rounding[-1], series.differences[-1].fine.values
    least_next = series.sizes[k] * (series.coarse_h[k + 1] / series.coarse_h[k]) ** ABRUPT_ORDER
    is_smooth = np.abs(np.diff(finest, 4)).sum() < np.abs(np.diff(finest, 2)).sum()
    return bool(least_next > series.uncertainty[k + 1] and not is_smooth)


def _limit_at_any_ratios(series: DifferenceSeries) -> Measurement:
    """Apply the limit rule to the differences.

    Where the meshes have unequal ratios, a difference is the larger for a larger ratio. So the
    differences are also judged scaled to one ratio. That scaling assumes an error C hᵖ: it decides
    alone only if two orders bear that out, and otherwise the two results must agree.
    """
    found = _limit_rule(series, series.sizes)
    if found.status != "fail" and _is_persistent_noise(series):
        conclusion = "they are noise from cell to cell, which does not fall"
        return replace(found, fault=True, undecided="", cause=None, conclusion=conclusion)
    orders = series.orders(series.sizes)[-2:]
    if series.to_reference or not np.isfinite(orders).all():
        return found
    steps = orders * -np.diff(np.log(_spacings(series)))[-2:]
    sizes = series.sizes.copy()
    sizes[-1 - orders.size : -1] = sizes[-1] * np.exp(np.cumsum(steps[::-1])[::-1])
    scaled = _limit_rule(series, sizes)
    if scaled.status == found.status:
        return found
    if orders.size == 2 and np.ptp(orders) < STALLED_ORDER and not scaled.undecided:
        return replace(scaled, what=f"{series.name}, scaled to one ratio of the meshes,")
    conclusion = "the unequal ratios of the meshes leave open whether they fall"
    return replace(found, conclusion=conclusion, undecided="meshes in one ratio would decide it")


def _is_persistent_noise(series: DifferenceSeries) -> bool:
    """Return whether the last differences are noise above rounding, and do not fall overall.

    The limit rule leaves that undecided, since noise has erratic orders and looks like many jumps.
    """
    ends = [-min(3, series.sizes.size), -1]
    order = pairwise_orders(_spacings(series)[ends], series.sizes[ends])[0]
    floor = series.uncertainty[-1] + _arithmetic_floor(series)
    is_noise = series.differences[-1].is_noise
    return bool(order < STALLED_SINGLE_ORDER and series.sizes[-1] > floor and is_noise)


def _spacings(series: DifferenceSeries) -> Array:
    return series.coarse_h if series.to_reference else np.sqrt(series.coarse_h * series.fine_h)


def _limit_rule(series: DifferenceSeries, sizes: Array) -> Measurement:
    """Judge these sizes of the differences. Being small does not pass those that do not fall."""
    defects = Defects(
        series.name,
        list(map(MeshSize, series.cells, _spacings(series))),
        sizes,
        series.uncertainty,
        resolution=_resolution(series),
        hidden=lambda: _pre_asymptotic_floor(series),
        scale=series.scale,
        repeating=0.0,
        refinement=SMOOTH_REFINEMENT,
    )
    found = vanishes(defects)
    has_an_order = found.at_least
    if found.status != "pass" or has_an_order or defects.size <= defects.noise:
        return found
    ends = [int(np.argmax(sizes[:-1])), -1]
    overall = pairwise_orders(_spacings(series)[ends], sizes[ends])[0]
    if overall >= LEAST_ORDER and sizes[-1] < sizes[-2]:
        return found
    conclusion = "they fall at no clear rate, which the place of a jump in its cell may explain"
    return replace(found, conclusion=conclusion, undecided=Meshes.FINER)


def _resolution(series: DifferenceSeries) -> float:
    """Return the L¹ difference that the last coarse mesh explains, by where jumps lie in its cells.

    That is Σ h |δ⁴u|/4, which is 2h times the height of a jump, and O(h⁴) elsewhere. Ripples
    would add to it on every mesh, so it must fall at first order from the coarsest one.
    """
    first, last = series.differences[0].coarse, series.differences[-1].coarse
    at_first_order = _odd_even_part(first) * series.coarse_h[-1] / series.coarse_h[0]
    return float(4 * min(_odd_even_part(last), at_first_order))


def _pre_asymptotic_floor(series: DifferenceSeries) -> float:
    """Return the size at which the differences of a convergent scheme may stall on these meshes.

    There is no bound while they still fall, or while the meshes are only starting to resolve the
    waves. Then either the differences gather on an ever shorter length, as at a pulse that is
    narrower than the numerical diffusion, or damped waves emerge, at a slow or slowing rate.
    Differences that sit at a few waves may also stall while they are of the size of h.
    """
    recent, orders = series.differences[-3:], series.orders(series.sizes)
    extents = np.array([recent[0].extent, recent[-1].extent])
    narrowing = pairwise_orders(series.coarse_h[[-len(recent), -1]], extents)[0]
    may_rise = orders.size < 2 or orders[-1] > min(
        EMERGING_WAVE_ORDER, orders[-2] + SLIGHT_ORDER_DROP / 2
    )
    waves_emerge = may_rise and recent[-1].sharpening > LEAST_SHARPENING
    if orders[-1] > STALLED_SINGLE_ORDER or narrowing > STALLED_SINGLE_ORDER or waves_emerge:
        return math.inf
    if recent[-1].is_widespread:
        return _arithmetic_floor(series)
    at_a_few_waves = LARGE_ERROR_RESOLUTIONS * series.scale / recent[-1].coarse.values.size
    return max(_arithmetic_floor(series), at_a_few_waves)


def _arithmetic_floor(series: DifferenceSeries) -> float:
    """Return the size at which a solver's own iterations, or single precision, may hold it."""
    finest = series.differences[-1].fine
    drift = 0.0
    if finest.fits_single_precision:
        drift = min(SINGLE_EPS * finest.values.size, MAX_ROUNDING_DRIFT)
    return float(
        ITERATION_ERROR_FLOOR * series.scale + drift * np.abs(finest.values) @ finest.widths
    )


def reaches_order(series: DifferenceSeries, declared: float) -> Measurement:
    """Compare the last two observed orders with a declared one, by the bounds of `declared_order`.

    The orders from a reference pass only if they also do when it has an error of its own.
    """
    observed = series.orders(series.sizes)
    is_known = np.isfinite(observed)
    orders, passing, failing = observed[is_known], passing_order(declared), failing_order(declared)
    found = Measurement(
        math.nan,
        passing,
        f"order {declared:g} is declared, and {series.name}",
        at_least=True,
        series=Series(tuple(series.sizes.tolist()), series.cells),
        conclusion=f"their orders are {', '.join(f'{order:z.2f}' for order in orders)}",
    )
    if not orders.size:
        remedy = "they may be rounding, so use coarser meshes or more digits"
        return replace(found, conclusion="", undecided=remedy)
    least = series.richardson_orders(series.sizes)[is_known][-2:]
    found = replace(found, measured=min(least[-1], least.mean()))
    if found.status == "pass" and least[0] >= failing:
        return found
    if _order_is_missed(series, orders, declared):
        remedy = (
            "a solution with a jump has no L¹ order above 1"
            if orders[-1] < LEAST_HIGHER_ORDER
            else ""
        )
        return replace(found, measured=orders[-1], remedy=remedy if declared > 1 else "")
    rule = f"a pass needs {passing:.2f}, and a failure steady orders < {failing:g}"
    obstacle = Meshes.FINER if is_known[-1] else "rounding limits finer meshes"
    return replace(found, conclusion=f"{found.conclusion}, but {rule}", undecided=obstacle)


def _order_is_missed(series: DifferenceSeries, orders: Array, declared: float) -> bool:
    """Return whether the orders are too low, on meshes that are fine enough to show it.

    Two orders must show no sign of recovering. A single one must miss by a further STALLED_ORDER,
    and is excused as in `declared_order` if a high order meets waves of few cells.
    """
    last, failing = series.differences[-1], failing_order(declared)
    is_erratic = declared <= 1 and last.norms.l1 <= _resolution(series)
    if is_erratic or last.norms.l1 > COARSE_MESH_ERROR * series.scale:
        return False
    if orders.size == 1:
        is_high = declared > HIGH_DECLARED_ORDER and orders[0] > LEAST_HIGHER_ORDER
        is_coarse = is_high and last.roughness > COARSE_MESH_ERROR**2
        return bool(LEAST_ORDER < orders[0] < failing - STALLED_ORDER and not is_coarse)
    rises = orders[-1] > orders[-2] + SLIGHT_ORDER_DROP
    has_peaked = orders[-3:].max() > declared + PEAK_ORDER_EXCESS
    return bool(orders[-2:].max() < failing and not (rises or has_peaked))


def has_order_of_a_quotient(found: Measurement, declared: float) -> bool:
    """Return whether a missed high order is 2, that of a quotient of cell averages such as m/ρ."""
    return declared > HIGH_DECLARED_ORDER and found.measured >= passing_order(2)


def estimate_finer_error(series: DifferenceSeries) -> float:
    """Estimate the L¹ error of the finer solution of the last difference d: F d/(rᵖ − 1).

    r is the ratio of the two mesh sizes, and p the lower of the last two orders. At a shock one
    difference may be small by chance, so d is no less than the order p leaves of the one before.
    """
    least, most = ESTIMATE_ORDERS
    orders = series.richardson_orders(series.sizes)[-2:]
    orders = orders[np.isfinite(orders)]
    order = max(least, min(orders, default=least))
    if orders.size < 2:
        order = min(order, most)
    spans = series.coarse_h[-2:] ** order - series.fine_h[-2:] ** order
    constant = np.max(series.sizes[-2:] / spans)
    return float(SAFETY_FACTOR * constant * series.fine_h[-1] ** order + series.uncertainty[-1])
