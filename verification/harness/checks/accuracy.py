"""The check `declared_order`: on a smooth solution, the errors fall at the declared order.

The observed order between two meshes is p = log(e₁/e₂) / log(h₁/h₂), where e is the L¹ error at T.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....solver.model.arrays import Array
from ..adapters.adapter import ANY_PROBLEM
from ..measures.level import Level, spaced, spacings_of
from ..measures.measurement import Cause, Measurement, Meshes, Series, Skip, Undecided, noting
from ..measures.norms import error_name
from ..measures.orders import pairwise_orders
from ..measures.smoothness import roughness, wave_number
from ..measures.thresholds import (
    COARSE_MESH_ERROR,
    ERRATIC_ORDER_DROP,
    FAILING_LOSS,
    FEWEST_LEVELS,
    FEWEST_STEPS,
    HIGH_DECLARED_ORDER,
    ITERATION_ERROR_FLOOR,
    LEAST_HIGHER_ORDER,
    LEAST_ORDER,
    LUCKY_ORDER_EXCESS,
    MOST_SHORT_RUN_LOSS,
    NEGLIGIBLE_ROUGHNESS,
    PASSING_LOSS,
    PEAK_ORDER_EXCESS,
    SLIGHT_ORDER_DROP,
    SMOOTH_REFINEMENT,
    STALLED_ORDER,
    STEEP_ORDER_DROP,
)
from ..studies.order_runs import OrderRuns
from ..studies.refinement import SOLVER_CELLS, FullRefinement
from ..studies.registry import ByTags
from .limits import Defects


def passing_order(declared: float) -> float:
    """Return the least observed order that passes: 0.75 for 1, 1.75 for 2, and 4.5 for 5."""
    return max(declared - max(STALLED_ORDER, PASSING_LOSS * declared), LEAST_ORDER)


def failing_order(declared: float) -> float:
    """Return the observed order below which steady orders fail.

    It is 0.6 for 1, 1.6 for 2, and 4.25 for 5. From there to `passing_order` the check is
    undecided.
    """
    least, share, most = FAILING_LOSS
    return declared - min(max(least, share * declared), most)


def describe_l1_errors(kind: str) -> str:
    """Name a series of L¹ errors of this kind, such as "the L¹ errors of the cell averages"."""
    return error_name(kind, "the L¹ errors")


@ByTags
def has_declared_order(study: FullRefinement) -> Measurement:
    """Measure the order on a smooth solution, against the declared one.

    A step function is itself O(h) from a smooth solution, so averages are compared with averages,
    and point values with point values.
    """
    try:
        return _order_on_the_case(study)
    except Skip as reason:
        raise Undecided(f"{reason}; grade the files of a smoother problem") from None


@has_declared_order.variant(ANY_PROBLEM)
def check_order_on_case_or_probe(study: FullRefinement) -> Measurement:
    """Measure the order on the case, or on a smooth probe if the case cannot decide it.

    A pass on the probe does not overrule a suspect result on the case.
    """
    try:
        on_the_case = _order_on_the_case(study)
    except Skip as reason:
        if found := _order_on_a_probe(study):
            return found
        raise Skip(f"{reason}; nor could a smooth probe show it") from None
    found = _order_on_a_probe(study) if on_the_case.undecided else None
    if found and (found.status == "fail" or (found.status == "pass" and not on_the_case.suspect)):
        return found
    return on_the_case


def _order_on_the_case(study: FullRefinement) -> Measurement:
    """Measure the order on the case. Raise `Skip` if its solution is not smooth."""
    if not study.exact.is_smooth:
        reason = study.exact.why_not_smooth
        raise Skip(f"the order is tested only on a smooth solution, but {reason}")
    return _refine_until_decided(study.order_runs, study.most_cells)


def _order_on_a_probe(study: FullRefinement) -> Measurement | None:
    """Measure the order on a smooth probe; return None if that gives no evidence.

    The user did not ask for the probe, so an undecided result counts only if it is suspect.
    """
    if study.probe_runs is None:
        return None
    try:
        found = _refine_until_decided(study.probe_runs, study.most_cells)
    except Skip:
        return None
    if found.undecided and not found.suspect:
        return None
    found = replace(found, on_a_probe=True)
    return noting(found, "on a smooth probe with this flux and these boundaries")


def _refine_until_decided(runs: OrderRuns, most_cells: int) -> Measurement:
    """Judge the order, and add finer meshes for as long as they could change the result.

    The runs for a high order end on a coarse mesh, where orders may dip before they recover. So a
    failure there must be steady, or show again on a mesh as fine as any other order gets.
    """
    while True:
        found = _judge(_ObservedOrders(runs, spaced(runs.levels, SMOOTH_REFINEMENT)))
        is_early = runs.levels[-1].n_cells < SOLVER_CELLS[-1]
        may_recover = found.status == "fail" and is_early and not runs.is_steady
        if not (may_recover or found.undecided is Meshes.FINER) or not runs.refine(most_cells):
            return found


@dataclass(frozen=True)
class _ObservedOrders:
    """The L¹ errors and observed orders on well-separated `levels`, from coarse to fine."""

    runs: OrderRuns
    levels: list[Level]

    @property
    def declared(self) -> float:
        return self.runs.declared or np.nan

    @cached_property
    def errors(self) -> Array:
        return np.array([self.runs.errors[level].l1 for level in self.levels])

    @cached_property
    def orders(self) -> Array:
        return pairwise_orders(spacings_of(self.levels), self.errors)

    @property
    def peaks(self) -> np.ndarray:
        """A mask of the orders that are far above the declared one.

        Two error terms of opposite sign cancel on some mesh. There the order peaks; then it dips,
        and recovers ever more slowly.
        """
        return self.orders > self.declared + PEAK_ORDER_EXCESS

    def measurement(self) -> Measurement:
        """Compare min(p₂, (p₁ + p₂)/2), for the last two orders, with the passing order."""
        orders, errors = self.orders, describe_l1_errors(self.levels[-1].final.kind)
        listed = ", ".join(f"{order:z.2f}" for order in orders)
        return Measurement(
            min(orders[-1], orders[-2:].mean()) if orders.size else np.nan,
            passing_order(self.declared),
            f"order {self.declared:g} is declared, and {errors}",
            at_least=True,
            series=Series(tuple(self.errors.tolist()), tuple(lv.n_cells for lv in self.levels)),
            conclusion=f"their orders are {listed}" if orders.size else "",
        )


def _judge(observed: _ObservedOrders) -> Measurement:
    """Judge the last two orders, on the finest levels that rounding has not distorted.

    The first rule that applies decides: a pass, then the excuses, then a failure.
    """
    found, finest = observed.measurement(), observed.levels[-1]
    if len(observed.levels) < FEWEST_LEVELS:
        return replace(found, undecided="an order needs three well-separated mesh sizes")
    if not finest.single and observed.errors.max() <= finest.mass_round_off:
        return replace(found, measured=np.inf, conclusion="they are round-off")
    if found.status == "pass" and _earlier_orders_support_a_pass(observed):
        return found
    if _has_recovered_from_a_peak(observed):
        return replace(found, measured=observed.orders[-1])
    if _is_limited_by_rounding(observed):
        return _judge_without_finest_level(observed, found)
    if reason := _pre_asymptotic_reason(observed.runs, observed.levels, observed.orders[-1]):
        return _needing_a_finer_mesh(found, f"but {reason}")

    attainable = _attainable_order(observed)
    if _levels_off_too_low(observed, attainable):
        return _judge_low_order(observed, found, attainable)
    if attainable < passing_order(observed.declared):
        raise Skip(f"the data are too rough to show an order above {attainable:.1f}")
    rule = (
        f"a pass needs {passing_order(observed.declared):.2f}, "
        f"and a failure two steady orders < {failing_order(attainable):g}"
    )
    return replace(_needing_a_finer_mesh(found, f"but {rule}"), suspect=_is_suspect(observed))


def _needing_a_finer_mesh(found: Measurement, clause: str) -> Measurement:
    """Return the measurement as undecided, with a clause that says why after its conclusion."""
    return replace(found, undecided=Meshes.FINER, conclusion=f"{found.conclusion}, {clause}")


def _earlier_orders_support_a_pass(observed: _ObservedOrders) -> bool:
    """Return whether the last order but one does not fail, and the pass is no coincidence.

    After errors that stagnated, a very high order is luck, such as a last step that ends near T.
    """
    orders, declared = observed.orders, observed.declared
    is_lucky = orders[-2:].max() > declared + LUCKY_ORDER_EXCESS and orders[-4:].min() < LEAST_ORDER
    return bool(orders[-2] >= failing_order(declared) and not is_lucky)


def _has_recovered_from_a_peak(observed: _ObservedOrders) -> bool:
    """Return whether the orders have risen to a pass, ever more slowly, after an earlier peak."""
    gains = np.diff(observed.orders[-3:])
    return bool(
        observed.peaks[:-3].any()
        and gains[0] > gains[1] > 0
        and observed.orders[-1] >= passing_order(observed.declared)
    )


def _is_limited_by_rounding(observed: _ObservedOrders) -> bool:
    """Return whether the orders drop or stall at an error that rounding could explain."""
    runs, orders, finest = observed.runs, observed.orders, observed.levels[-1]
    if orders[-1] > orders[-2] - SLIGHT_ORDER_DROP and orders[-2:].min() > LEAST_ORDER:
        return False
    # Errors that no longer fall may rest where the solver stops an iteration of its own.
    own_rounding = (
        0.0 if orders[-1] > LEAST_ORDER else ITERATION_ERROR_FLOOR * runs.exact.problem.size
    )
    return bool(observed.errors[-1] <= max(runs.floor(finest), finest.mass_round_off, own_rounding))


def _judge_without_finest_level(observed: _ObservedOrders, found: Measurement) -> Measurement:
    """Judge the order from the coarser levels, since rounding may have set the finest error."""
    runs, levels, errors, orders = observed.runs, observed.levels, observed.errors, observed.orders
    printing_error = levels[-1].final.l1_uncertainty
    if orders[-2] >= passing_order(observed.declared) and errors[-1] <= printing_error < errors[-2]:
        return replace(found, measured=orders[-2], place="(the last is limited by the digits)")
    if len(levels) > FEWEST_LEVELS:
        coarser = _judge(_ObservedOrders(runs, levels[:-1]))
        if coarser.undecided is Meshes.FINER:
            return replace(coarser, undecided="rounding limits finer meshes")
        return coarser
    remedy = "the last may be rounding, so use coarser meshes"
    if levels[-1].single or printing_error > runs.solution.error_bound:
        return replace(found, undecided=f"{remedy} or more digits", cause=Cause("precision"))
    return replace(found, undecided=remedy)


def _attainable_order(observed: _ObservedOrders) -> float:
    """Return the declared order p, or less if the data are too rough for it.

    A jump in the r-th derivative allows the order (r + 1) p/(p + 1) at most.
    """
    p = observed.declared
    return min(p, _order_of_the_data(observed.runs, observed.levels[-1]) * p / (p + 1))


def _levels_off_too_low(observed: _ObservedOrders, attainable: float) -> bool:
    """Return whether the last two orders fail, and show no sign of recovering."""
    orders, failing = observed.orders, failing_order(attainable)
    shortfall = Defects(
        "", observed.levels[-2:], attainable - orders[-2:], refinement=SMOOTH_REFINEMENT
    )
    has_levelled_off = shortfall.has_stalled and not _drops_steeply(orders, failing)
    return bool(orders[-2:].max() < failing and has_levelled_off and not observed.peaks[-3:].any())


def _judge_low_order(
    observed: _ObservedOrders, found: Measurement, attainable: float
) -> Measurement:
    """Fail orders that have levelled off too low, unless the last time step could explain them."""
    runs, levels, declared = observed.runs, observed.levels, observed.declared
    # A last step that misses T costs up to TV × h, the same on several nested meshes.
    is_within_a_step = declared <= 1 and observed.errors[-1] < levels[-1].resolution
    if is_within_a_step and not runs.is_regular(levels[-2:]):
        return _needing_a_finer_mesh(found, "which a last step that misses T could explain")
    advice = _time_integrator_advice(observed.orders, declared) if attainable == declared else ""
    return replace(found, measured=observed.orders[-1], remedy=advice)


def _is_suspect(observed: _ObservedOrders) -> bool:
    """Return whether undecided orders are too low on average, and end low or are erratic."""
    orders, failing = observed.orders[-4:], failing_order(observed.declared)
    falls_short = max(orders[-1], orders.mean()) < failing
    is_erratic = np.diff(orders).min() < -ERRATIC_ORDER_DROP and orders.mean() < failing
    return bool(falls_short or is_erratic)


def _drops_steeply(orders: Array, failing: float) -> bool:
    """Return whether the order drops steeply from a right one, while the errors still fall.

    Ripples that a limiter holds at the size h^p do that as they set in, and then the order returns.
    """
    was_right = orders[-3:].max() >= failing
    return bool(was_right and LEAST_ORDER < orders[-1] < orders[-2] - STEEP_ORDER_DROP)


def _pre_asymptotic_reason(runs: OrderRuns, levels: list[Level], order: float) -> str:
    """Return what in the problem could hold a correct scheme below its order; "" if nothing.

    The reason is taken from the problem and the mesh, since large errors are no excuse.
    """
    problem, declared, finest = runs.exact.problem, runs.declared or np.nan, levels[-1]
    # At the order p, a wave of number k that travels the distance s is off by about the share
    # (k h)^p (1 + k s). On short waves, WENO's weights also hold a high order back.
    kh = wave_number(problem, runs.solution, finest.h)
    expected = kh**declared * (1 + kh * problem.final_time / finest.step)
    is_high_order = declared > HIGH_DECLARED_ORDER and order > LEAST_HIGHER_ORDER
    is_coarse = expected > COARSE_MESH_ERROR or (is_high_order and kh > COARSE_MESH_ERROR)
    if is_coarse and runs.errors[finest].l1 < problem.size:
        return "these waves are under-resolved"
    is_short = problem.final_time < FEWEST_STEPS * levels[-3].step
    if is_short and not passing_order(1) < order <= declared - MOST_SHORT_RUN_LOSS:
        return "the run is only a few time steps long"
    return ""


def _time_integrator_advice(orders: Array, declared: float) -> str:
    """Return advice if a high order drops toward that of a time integrator; "" otherwise."""
    last = orders[-1]
    if declared <= HIGH_DECLARED_ORDER or last < LEAST_HIGHER_ORDER:
        return ""
    if orders.max() < last + STALLED_ORDER:
        return ""
    target = min(round(last), 3) if orders[-2] > last + SLIGHT_ORDER_DROP else round(last)
    return (
        f"the order drops from {orders.max():.1f} toward {target}; if the time steps are of order "
        f"{target}, that is right at a fixed Courant number: let the step shrink faster than h, or "
        f"declare order={target}"
    )


def _order_of_the_data(runs: OrderRuns, fine: Level) -> float:
    """Return the order at which the finest meshes resolve the data and the exact solution."""
    problem, orders = runs.exact.problem, [np.inf]
    for profile in (problem.initial, runs.solution):
        wide, narrow = (roughness(problem, profile, h) for h in (4 * fine.h, fine.h))
        if narrow > NEGLIGIBLE_ROUGHNESS * runs.errors[fine].l1:
            orders.append(np.log(wide / narrow) / np.log(4))
    return float(min(orders))
