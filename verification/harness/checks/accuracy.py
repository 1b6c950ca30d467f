"""That a solver has the order which it declares."""

from dataclasses import replace

import numpy as np

from ....solver.model.arrays import Array
from ..adapters.adapter import ANY_PROBLEM
from ..measures.level import Level, spaced, spacings_of
from ..measures.measurement import Cause, Measurement, Meshes, Series, Skip, Undecided, noting
from ..measures.orders import pairwise_orders
from ..measures.smoothness import roughness, wave_number
from ..measures.thresholds import (
    FAILING_LOSS,
    FEWEST_LEVELS,
    FEWEST_STEPS,
    LEAST_ORDER,
    OWN_ROUNDING,
    PASSING_LOSS,
    RESOLVED,
    SMALL,
    SMOOTH_REFINEMENT,
    STALLED_ORDER,
)
from ..studies.order_runs import OrderRuns
from ..studies.refinement import SOLVER_CELLS, FullRefinement
from ..studies.registry import ByTags
from .limits import Defects


def passing_order(declared: float) -> float:
    """What finite meshes must show: 0.75 for 1, 1.75 for 2, and 4.5 for 5."""
    return max(declared - max(STALLED_ORDER, PASSING_LOSS * declared), LEAST_ORDER)


def failing_order(declared: float) -> float:
    """0.6 for 1, 1.6 for 2, and 4.25 for 5. Between this and a pass we cannot tell."""
    least, share, most = FAILING_LOSS
    return declared - min(max(least, share * declared), most)


@ByTags
def has_declared_order(study: FullRefinement) -> Measurement:
    """Measure the order on a smooth solution, against the declared one.

    A step function is itself O(h) from a smooth solution, so averages are compared with averages,
    and point values with point values.
    """
    try:
        return _on_the_case(study)
    except Skip as reason:
        raise Undecided(f"{reason}; grade the files of a smoother problem") from None


@has_declared_order.variant(ANY_PROBLEM)
def _or_on_a_probe(study: FullRefinement) -> Measurement:
    try:
        own = _on_the_case(study)
    except Skip as reason:
        if found := _on_a_probe(study):
            return found
        raise Skip(f"{reason}; nor could a smooth probe show it") from None
    found = _on_a_probe(study) if own.undecided else None
    if found and (found.status == "fail" or (found.status == "pass" and not own.suspect)):
        return found
    return own


def _on_the_case(study: FullRefinement) -> Measurement:
    if not study.exact.is_smooth:
        reason = study.exact.why_not_smooth
        raise Skip(f"the order is tested only on a smooth solution, but {reason}")
    return _shown_by(study.order_runs, study.most_cells)


def _on_a_probe(study: FullRefinement) -> Measurement | None:
    """What is left open there, the case did not ask; unless it speaks against the solver."""
    if study.probe_runs is None:
        return None
    try:
        found = _shown_by(study.probe_runs, study.most_cells)
    except Skip:
        return None
    if found.undecided and not found.suspect:
        return None
    found = replace(found, on_a_probe=True)
    return noting(found, "on a smooth probe with this flux and these boundaries")


def _shown_by(runs: OrderRuns, most_cells: int) -> Measurement:
    """The runs for a high order end on a coarse mesh, where orders may dip before they recover. So
    a failure there must be steady, or show again on a mesh as fine as any other order gets."""
    while True:
        found = _judge(runs, spaced(runs.levels, SMOOTH_REFINEMENT))
        is_early = runs.levels[-1].n_cells < SOLVER_CELLS[-1]
        may_recover = found.status == "fail" and is_early and not runs.is_steady
        if not (may_recover or found.undecided is Meshes.FINER) or not runs.refine(most_cells):
            return found


def _judge(runs: OrderRuns, levels: list[Level]) -> Measurement:
    """The last two orders decide, on the finest levels that rounding has not bent."""
    declared, finest = runs.declared or np.nan, levels[-1]
    needed, errors = passing_order(declared), np.array([runs.errors[lv].l1 for lv in levels])
    orders = pairwise_orders(spacings_of(levels), errors)
    found = Measurement(
        min(orders[-1], orders[-2:].mean()) if orders.size else np.nan,
        needed,
        f"order {declared:g} is declared, and the L¹ errors of the {finest.final.kind}",
        at_least=True,
        series=Series(tuple(errors.tolist()), tuple(level.n_cells for level in levels)),
        conclusion=f"their orders are {', '.join(f'{p:z.2f}' for p in orders)}" * bool(orders.size),
    )
    if len(levels) < FEWEST_LEVELS:
        return replace(found, undecided="an order needs three well-separated mesh sizes")
    if not finest.single and errors.max() <= finest.mass_round_off:
        return replace(found, measured=np.inf, conclusion="they are round-off")
    # After errors that stood still, so high an order is luck: that of a last step, say.
    is_lucky = orders[-2:].max() > declared + 1 / 2 and orders[-4:].min() < LEAST_ORDER
    if found.status == "pass" and orders[-2] >= failing_order(declared) and not is_lucky:
        return found

    # Two error terms of opposite sign cancel on some mesh. There the order peaks; then it dips,
    # and recovers ever more slowly.
    is_a_peak, gains = orders > declared + 1, np.diff(orders[-3:])
    if is_a_peak[:-3].any() and gains[0] > gains[1] > 0 and orders[-1] >= needed:
        return replace(found, measured=orders[-1])

    is_bent = not (orders[-1] > orders[-2] - STALLED_ORDER / 2 and orders[-2:].min() > LEAST_ORDER)
    own_rounding = OWN_ROUNDING * runs.exact.problem.size * (not orders[-1] > LEAST_ORDER)
    if is_bent and errors[-1] <= max(runs.floor(finest), finest.mass_round_off, own_rounding):
        if orders[-2] >= needed and errors[-1] <= finest.final.l1_uncertainty < errors[-2]:
            return replace(found, measured=orders[-2], place="(the last is limited by the digits)")
        if len(levels) > FEWEST_LEVELS:
            coarser = _judge(runs, levels[:-1])
            is_open = coarser.undecided is Meshes.FINER
            return (
                replace(coarser, undecided="rounding limits finer meshes") if is_open else coarser
            )
        few_digits = finest.single or finest.final.l1_uncertainty > runs.solution.error_bound
        obstacle = "the last may be rounding, so use coarser meshes"
        obstacle += " or more digits" * few_digits
        return replace(found, undecided=obstacle, cause=Cause("precision") if few_digits else None)
    if obstacle := _obstacle(runs, levels, orders[-1]):
        return replace(
            found, undecided=Meshes.FINER, conclusion=f"{found.conclusion}, but {obstacle}"
        )

    # A jump in the r-th derivative allows the order (r + 1) p/(p + 1) at most.
    owed = min(declared, _order_of_the_data(runs, finest) * declared / (declared + 1))
    lacking = Defects("", levels[-2:], owed - orders[-2:], refinement=SMOOTH_REFINEMENT)
    has_levelled_off = lacking.has_stopped and not _is_dropping(orders, failing_order(owed))
    if orders[-2:].max() < failing_order(owed) and has_levelled_off and not is_a_peak[-3:].any():
        # A last step that misses T costs up to TV × h, the same on several nested meshes.
        if declared <= 1 and errors[-1] < finest.resolution and not runs.is_regular(levels[-2:]):
            conclusion = f"{found.conclusion}, which a last step that misses T could explain"
            return replace(found, undecided=Meshes.FINER, conclusion=conclusion)
        advice = _if_it_sinks(orders, declared) if owed == declared else ""
        return replace(found, measured=orders[-1], remedy=advice)
    if owed < needed:
        raise Skip(f"the data are too rough to show an order above {owed:.1f}")
    falls_short = max(orders[-1], orders[-4:].mean()) < failing_order(declared)
    is_erratic = np.diff(orders[-4:]).min() < -1 and orders[-4:].mean() < failing_order(declared)
    rule = f"a pass needs {needed:.2f}, and a failure two steady orders < {failing_order(owed):g}"
    found = replace(found, conclusion=f"{found.conclusion}, but {rule}")
    return replace(found, undecided=Meshes.FINER, suspect=bool(falls_short or is_erratic))


def _is_dropping(orders: Array, failing: float) -> bool:
    """Steeply, from a right order, while the errors still fall. Ripples that a limiter holds at the
    size h^p do that as they set in, and then the order returns."""
    return bool(orders[-3:].max() >= failing and LEAST_ORDER < orders[-1] < orders[-2] - 1 / 2)


def _obstacle(runs: OrderRuns, levels: list[Level], order: float) -> str:
    """What of the problem could hold a right order back. The solver's errors are no excuse."""
    problem, declared, finest = runs.exact.problem, runs.declared or np.nan, levels[-1]
    # At the order p, a wave of number k that travels the distance s is off by about the share
    # (k h)^p (1 + k s). On short waves, WENO's weights also hold a high order back.
    kh = wave_number(problem, runs.solution, finest.h)
    expected = kh**declared * (1 + kh * problem.final_time / finest.step)
    is_coarse = expected > RESOLVED or (declared > 2 and order > 1.5 and kh > RESOLVED)
    if is_coarse and runs.errors[finest].l1 < problem.size:
        return "these waves are under-resolved"
    is_short = problem.final_time < FEWEST_STEPS * levels[-3].step
    if is_short and not passing_order(1) < order <= declared - 2:
        return "the run is only a few time steps long"
    return ""


def _if_it_sinks(orders: Array, declared: float) -> str:
    last = orders[-1]
    if declared <= 2 or last < 1.5 or orders.max() < last + STALLED_ORDER:
        return ""
    target = min(round(last), 3) if orders[-2] > last + STALLED_ORDER / 2 else round(last)
    return (
        f"the order drops from {orders.max():.1f} toward {target}; if the time steps are of order "
        f"{target}, that is right at a fixed Courant number: let the step shrink faster than h, or "
        f"declare order={target}"
    )


def _order_of_the_data(runs: OrderRuns, fine: Level) -> float:
    """The order at which the finest meshes resolve the data and the solution."""
    problem, orders = runs.exact.problem, [np.inf]
    for profile in (problem.initial, runs.solution):
        wide, narrow = (roughness(problem, profile, h) for h in (4 * fine.h, fine.h))
        if narrow > SMALL * runs.errors[fine].l1:  # else it cannot be what limits the order
            orders.append(np.log(wide / narrow) / np.log(4))
    return float(min(orders))
