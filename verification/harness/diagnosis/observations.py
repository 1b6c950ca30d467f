"""What was observed of a solver that fails. A lead is always true, and blames nothing."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ....reference import l1_distance
from ....solver import Profile
from ....solver.model.arrays import Array
from ....solver.model.tags import LINE, RING
from ..adapters.adapter import RUN_ERRORS, SolverRaised
from ..measures.judged_problem import as_scalar_law
from ..measures.level import Level, spaced, spacings_of
from ..measures.level_errors import AT_THE_END
from ..measures.masses import masses_of
from ..measures.measurement import Series
from ..measures.norms import variation_of, where_the_error_sits
from ..measures.orders import pairwise_orders
from ..measures.thresholds import BLOWN_UP, CONTRAST, END_CELLS, FEWEST_LEVELS, STALLED_ORDER
from ..measures.tolerances import height
from ..studies.probes import crossing_time
from ..studies.refinement import FullRefinement
from ..studies.registry import Findings
from .boundaries_and_leaks import SIDES
from .changes import Mirrored, OutOfReach, mirror_of, until
from .reruns import SHORT_COURANT, Cures

SMALL_CELLS = (20, 50)  # a user can read so many values
SINGLE_OFFSETS = (1e-9, 2.0**-22)  # relative: from a few constants, each rounded to 24 bits
FEW_STEPS = 4


def from_further_runs(cures: Cures) -> Iterator[str]:
    yield _smallest_run(cures)
    yield from _constant_state(cures.study)
    yield from _symmetry(cures.study)
    yield from _shorter_steps(cures)


def from_the_levels(study: FullRefinement, findings: Findings) -> Iterator[str]:
    yield from _order(study, findings)
    level, exact = study.levels[-1], study.errors.solutions[-1]
    first, last = level.snapshots[0], level.final
    if first is not last and np.array_equal(first.values, last.values):
        yield "the values never change"
    elif study.errors.of(AT_THE_END)[-1] > level.negligible:
        yield f"{level.label} {where_the_error_sits(study.problem, last, exact)}"
    if _is_whole(last.values) and not _is_whole(exact.averages(last.edges)):
        yield f"every value {level.label} is a whole number, as in an array of integers"
    for name in ("balance", "bounds", "mass", "alignment"):
        found = findings.get(name)
        if found and found.status == "fail" and _may_be_single(found.measured, level):
            yield f"{name} is off by only {found.measured:.1e}{_IN_SINGLE}"
            break


_IN_SINGLE = ", which a constant in single precision would explain (Fortran's 0.1 for 0.1d0)"


def _may_be_single(offset: float, level: Level) -> bool:
    return not level.single and bool(SINGLE_OFFSETS[0] < offset < SINGLE_OFFSETS[1])


def _is_whole(values: Array) -> bool:
    return bool((values == np.round(values)).all() and np.abs(values).max() < 2**31)


def _order(study: FullRefinement, findings: Findings) -> Iterator[str]:
    """On a smooth solution if the declared order has failed there, and else on the case."""
    declared, levels = findings.get("declared_order"), spaced(study.levels)[-FEWEST_LEVELS:]
    errors, where = study.errors.of(AT_THE_END, levels), ""
    if declared and declared.status == "fail" and declared.series:
        runs = study.probe_runs if declared.on_a_probe else study.order_runs
        if runs and len(runs.telling) > 1:
            levels = runs.telling[-FEWEST_LEVELS:]
            where = "on a smooth probe " if declared.on_a_probe else ""
            errors = np.array([runs.errors[level].l1 for level in levels])
    if len(levels) < 2 or errors[-1] <= levels[-1].negligible:
        return
    orders = pairwise_orders(spacings_of(levels), errors)
    if np.ptp(orders) > STALLED_ORDER:
        trend = "has no steady order"
    elif abs(orders[-1]) < STALLED_ORDER / 2:
        trend = "does not fall"
    else:
        trend = f"settles at order {orders[-1]:.1f}" if orders[-1] > 0 else "grows"
    series = Series(tuple(errors.tolist()), tuple(level.n_cells for level in levels))
    yield f"{where}the L¹ error {trend}: {series}"


def _smallest_run(cures: Cures) -> str:
    """One run that breaks a bound or gives no result; or else the shortest ladder that fails."""
    study, cells = cures.study, cures.control.cells
    for n_cells in () if cures.only_loses_order else (*SMALL_CELLS, *cells[:FEWEST_LEVELS]):
        for t in _ever_longer(study, n_cells):
            try:
                violation = _breach(
                    study.adapter.level(until(study.problem, t), n_cells, np.array([0, t])), cures
                )
            except RUN_ERRORS as error:
                is_the_fault = _type_of(error) is _type_of(study.breakdown)
                violation = "it gives no result" * is_the_fault
            if violation:
                run = f"n_cells = {n_cells} and the final time {t!r}"
                return f"the smallest run that shows a fault has {run}: {violation}"
    if not cures.control_fails:
        return f"the fault shows only on meshes of more than {cells[-1]} cells"
    return f"the coarsest meshes that show the fault have {cells[0]} to {cells[-1]} cells"


def _type_of(error: BaseException | None) -> type:
    """Return the type of an error; of one that the solver raised, its own."""
    return type(error.__cause__ if isinstance(error, SolverRaised) else error)


def _ever_longer(study: FullRefinement, n_cells: int) -> list[float]:
    """Round times from about one step, each four times the last, and then the final time."""
    end, t, times = study.problem.final_time, crossing_time(study.problem, n_cells), []
    while t < end / 2:
        times.append(float(f"{t:.2g}"))
        t *= 4
    return [*times, end]


def _breach(level: Level, cures: Cures) -> str:
    """Of those checks that have failed, and that one run can break."""
    problem, values, failed = level.problem, level.final.values, cures.failed
    (low, high), scale, declaration = (
        problem.state_range,
        height(problem),
        cures.study.adapter.declaration,
    )
    excess = np.maximum(low - values, values - high) / scale
    allowed = level.round_off.density if "bounds" in failed and declaration.bounds else BLOWN_UP
    if excess[cell := int(np.argmax(excess))] > allowed:
        return f"cell {cell} is {excess[cell] * scale:.2g} outside the range [{low:g}, {high:g}]"
    if "total_variation" in failed and declaration.tv:
        rise = variation_of(problem, values) - problem.initial.total_variation
        if rise > level.round_off.variation * scale:
            return f"TV rises by {rise:.2g}"
    if "mass" in failed and RING in cures.study.tags:
        before, after = masses_of(level)
        if abs(after - before) > level.mass_round_off:
            return f"the integral changes by {after - before:.2g}"
    return ""


def _constant_state(study: FullRefinement) -> Iterator[str]:
    """The state is one of the case's that moves, and is not 0, which no factor would change."""
    problem, n_cells = study.problem, SMALL_CELLS[-1]
    if LINE in study.tags or not study.probes.has_waves:
        return
    states = np.linspace(*problem.state_range, 5)
    state = float(states[np.argmax(np.abs(states * as_scalar_law(problem).flux.speed(states)))])
    data: Any = Profile.piecewise_constant(problem.domain, [state])
    constant = replace(
        as_scalar_law(problem), initial=data, final_time=crossing_time(study.problem, n_cells)
    )
    if (level := study.probes.run(constant, n_cells)) is None or not state:
        return
    changes = np.abs(level.final.values / state - 1)
    is_changed, probe = (
        changes > level.round_off.density,
        f"on a probe, the constant state {state:g}",
    )
    if not is_changed.any():
        yield f"{probe} stays constant"
        return
    reach = FEW_STEPS * END_CELLS
    if is_changed[reach:-reach].any():
        where = "in every cell" if is_changed.all() else "also far from the ends"
    else:
        ends = (is_changed[:reach].any(), is_changed[-reach:].any())
        where = "only at both ends" if all(ends) else f"only at the {SIDES[int(ends[1])]} end"
    hint = _IN_SINGLE * _may_be_single(changes.max() / FEW_STEPS, level)
    yield f"{probe} changes by {changes.max() * abs(state):.2g} in about one step, {where}{hint}"


def _symmetry(study: FullRefinement) -> Iterator[str]:
    """Up to the final time or, if a run breaks down, over about one step."""
    problem, n_cells = study.problem, study.cells[0]
    if (mirror := mirror_of(problem)) is None:
        return
    for t in (problem.final_time, min(problem.final_time, crossing_time(study.problem, n_cells))):
        times = np.array([0, t])
        try:
            plain = study.adapter.level(until(problem, t), n_cells, times)
            mirrored = Mirrored(study.adapter).level(until(problem, t), n_cells, times)
        except RUN_ERRORS:
            continue
        if np.abs(plain.final.values).max() > BLOWN_UP * np.abs(problem.state_range).max():
            continue
        apart = l1_distance(plain.final.steps, mirrored.final.steps, problem.domain)
        image = f"the mirror image ({mirror.words}) {plain.label} at t = {t:.3g}"
        if apart <= CONTRAST * plain.negligible:
            yield f"it is symmetric: {image} gives the same result, mirrored"
        else:
            yield f"it is not symmetric: {image} gives a result that differs by {apart:.2g} in L¹"
        return


def _shorter_steps(cures: Cures) -> Iterator[str]:
    if (short := cures.with_shorter_steps) is None or isinstance(short.breakdown, OutOfReach):
        return
    steps = f"with steps of Courant number {SHORT_COURANT:g} or less"
    if short.breakdown:
        yield f"{steps} it gives no result{' either' * bool(cures.control.breakdown)}"
        return
    if failure := short.first_failure(cures.owed):
        steps += f" it still fails {failure};"
    elif cures.is_cured(short):
        steps += " it passes;"
    error = f"its L¹ error {short.levels[-1].label} is {short.errors.of(AT_THE_END)[-1]:.2g}"
    if not cures.control.breakdown:
        error += f", against {cures.control.errors.of(AT_THE_END)[-1]:.2g} with its own"
    yield f"{steps} {error}"
