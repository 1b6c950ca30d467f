"""That a solver has the order which it declares."""

from dataclasses import replace

import numpy as np

from ...solver.problems.arrays import Array
from ..measures.level import Level
from ..measures.measurement import Measurement, Skip, Undecided
from ..measures.smoothness import roughness, wave_number
from ..solvers.source import OWN_STEPS, RERUNS
from ..studies.ladder import FEWEST_LEVELS, FullLadder
from ..studies.order_runs import OrderRuns
from ..studies.registry import MEASURED, check
from .vanishing import LEAST_ORDER

RESOLVED = 0.1  # of the waves' size: where a right solver may be further off, the mesh is coarse
FEWEST_STEPS = 4  # with fewer, the time step does not shrink as the mesh does
RISING = 0.05  # an order that gains more in one refinement is not sinking
GAINS = 4  # an order has settled if so many more gains like its last would still leave it short
LONG_WAVES = 0.1  # wave number × h: on shorter waves WENO weights hold a right order back
SINKING = 0.3  # an order that has lost this much since the coarser levels is worth a word
FAINT = 1e-3  # of the error: a roughness of this size cannot be what limits the order


def passing_order(declared: float) -> float:
    """What finite meshes must show: 0.75 for 1, 1.75 for 2, and 4.5 for 5."""
    return max(declared - max(0.25, 0.1 * declared), LEAST_ORDER)


def failing_order(declared: float) -> float:
    """A mistake costs two thirds of an order or more. Between this and a pass we cannot tell."""
    return declared - min(max(0.4, 0.15 * declared), 0.8)


@check(
    FullLadder,
    origin=MEASURED,
    source="the solver",
    needs=[OWN_STEPS],
    when=lambda study: bool(study.scheme.promises.order),
)
def declared_order(study: FullLadder) -> Measurement:
    """On a smooth solution, the values converge at the order that the solver declares.

    A step function is itself O(h) from a smooth solution, so averages are compared with averages,
    and point values with point values. Where the case cannot show the order, a probe may.
    """
    try:
        if not study.exact.is_smooth:
            raise Skip("an order is only owed on a smooth solution, and this one is not")
        own = _shown_by(study.order_runs, study.most_cells)
    except Skip as reason:
        if found := _on_a_probe(study):
            return found
        if study.shows(RERUNS):
            raise Skip(f"{reason}; nor could a smooth probe show it") from None
        raise Undecided(f"{reason}; it takes the files of a smoother problem") from None
    if own.undecided and not own.suspect and (found := _on_a_probe(study)) and not found.undecided:
        return found
    return own


def _on_a_probe(study: FullLadder) -> Measurement | None:
    """What is left open there, the case did not ask; unless it speaks against the solver."""
    if study.probe_runs is None:
        return None
    try:
        found = _shown_by(study.probe_runs, study.most_cells)
    except Skip:
        return None
    if found.undecided and not found.suspect:
        return None
    return replace(found, detail=f"on a smooth probe with this flux and these ends, {found.detail}")


def _shown_by(runs: OrderRuns, most_cells: int) -> Measurement:
    found, worth_refining = _judge(runs, runs.telling)
    while worth_refining and runs.refine(most_cells):
        found, worth_refining = _judge(runs, runs.telling)
    return found


def _judge(runs: OrderRuns, levels: list[Level]) -> tuple[Measurement, bool]:
    """The verdict so far, and whether a finer mesh might change it."""
    declared, problem = runs.declared or np.nan, runs.exact.problem
    needed, finest = passing_order(declared), runs.levels[-1]
    shown = levels if len(levels) > 1 else runs.levels
    errors = np.array([runs.errors[level].l1 for level in shown])
    orders = np.diff(np.log(errors)) / np.diff(np.log([level.spacing for level in shown]))
    detail = (
        f"order {declared:g} is declared; for N = {', '.join(str(lv.n_cells) for lv in shown)} the "
        f"L¹ errors of the {finest.final.kind} are {', '.join(f'{error:.4g}' for error in errors)}"
    )

    def undecided(order: float, reason: str, cause: str = "") -> Measurement:
        return Measurement(order, needed, detail, at_least=True, undecided=reason, cause=cause)

    if len(levels) < FEWEST_LEVELS:
        if len(runs.levels) < FEWEST_LEVELS:
            return undecided(np.nan, "an order takes three meshes"), True
        if not levels and not finest.single and runs.floor(finest) <= finest.negligible:
            return Measurement(np.inf, needed, f"{detail}: exact", at_least=True), False
        if runs.errors[finest].l1 > max(runs.floor(finest), finest.negligible / 4):
            return undecided(np.nan, "an order takes three meshes that are well apart"), False
        few_digits = finest.single or finest.final.l1_doubt > runs.solution.error_bound
        floor = max(runs.floor(finest), finest.negligible / 4)
        reason = f"errors under {floor:.1g} may be round-off, so it takes coarser meshes"
        return undecided(
            np.nan, reason + " or more digits" * few_digits, "precision" * few_digits
        ), False

    before, last = orders[-2:]
    detail += f", with the orders {', '.join(f'{order:.2f}' for order in orders)}"
    if last >= needed and (before + last) / 2 >= needed and before >= failing_order(declared):
        return Measurement(min(last, (before + last) / 2), needed, detail, at_least=True), False

    if levels[-1].single and errors[-1] < levels[-1].negligible / 4:  # that may be rounding
        return _judge(runs, levels[:-1])[0], False

    # A jump in the r-th derivative allows the order (r + 1) p/(p + 1) at most.
    owed = min(declared, _order_of_the_data(runs, levels) * declared / (declared + 1))
    seen = _settled_order(orders, failing_order(owed))
    # The problem makes a mesh coarse, not the solver's errors: at the order p, a wave of number k
    # that travels the distance s is off by about the share (k h)^p (1 + k s).
    kh, cells_crossed = (
        wave_number(problem, runs.solution, levels[-1].h),
        problem.final_time / levels[-1].step,
    )
    is_coarse = kh**declared * (1 + kh * cells_crossed) > RESOLVED
    is_coarse |= declared > 2 and last > 1.5 and kh > LONG_WAVES
    if is_coarse and errors[-1] < problem.size:
        return undecided(last, "the meshes are too coarse for an order"), True
    if problem.final_time < FEWEST_STEPS * levels[-3].step and (last < 0.75 or last > declared - 2):
        return undecided(last, "the run is a few time steps long, too short for an order"), True
    detail += _if_it_sinks(orders, declared) if owed == declared else ""
    # A last step that misses T costs up to TV × h, which may read the same on several meshes.
    if declared <= 1 and errors[-1] < levels[-1].resolution:
        return undecided(last, "a finer mesh would decide it"), True
    if seen < failing_order(owed):
        return Measurement(seen, needed, detail, at_least=True), False
    if owed < needed:
        raise Skip(f"the data are too rough to show an order above {owed:.1f}; {detail}")
    falls_short = bool(max(last, orders[-2:].mean()) < failing_order(declared))
    return replace(undecided(last, "a finer mesh would decide it"), suspect=falls_short), True


def _if_it_sinks(orders: Array, declared: float) -> str:
    last = orders[-1]
    if (
        declared <= 2
        or last < 1.5
        or orders.max() < last + SINKING
        or np.diff(orders[-3:]).max() > RISING
    ):
        return ""
    target = min(round(last), 3) if last > 3.5 and orders[-2] - last > RISING else round(last)
    return (
        f". The order sinks from {orders.max():.1f} toward {target}, as it rightly does with time "
        f"steps of order {target} at a fixed Courant number: let the step shrink faster than h, or "
        f"declare order={target}"
    )


def _settled_order(orders: Array, short: float) -> float:
    """The order that the errors keep to; infinite if it is still rising.

    Erratic orders, as from a last step that misses T, keep to their mean.
    """
    before, last = orders[-2:]
    if max(before, last + GAINS * (last - before), last) < short:
        return float(last)
    turns = np.diff(orders[-4:])
    if orders.size > 3 and turns.min() < -1 and turns.max() > 1 and orders[-4:].min() < short / 2:
        return float(orders[-4:].mean())
    return np.inf


def _order_of_the_data(runs: OrderRuns, levels: list[Level]) -> float:
    """The order at which the finest meshes resolve the data and the solution."""
    problem, fine = runs.exact.problem, levels[-1]
    orders = [np.inf]
    for profile in (problem.initial, runs.solution):
        wide, narrow = (roughness(problem, profile, h) for h in (4 * fine.h, fine.h))
        if narrow > FAINT * runs.errors[fine].l1:
            orders.append(np.log(wide / narrow) / np.log(4))
    return float(min(orders))
