"""Observations on a solver that fails, for the column `observed`.

An observation is a measured fact that may help to find the mistake. Unlike a cause it blames
nothing. Some are read from the runs that the study has made, and others take further runs.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from ....reference import l1_distance
from ....reference.scalar.scalar_problem import ScalarProblem
from ....solver import Profile
from ....solver.model.arrays import Array
from ....solver.model.tags import LINE, RING
from ..adapters.adapter import RUN_ERRORS, SolverRaised
from ..checks.classical import is_near_miss
from ..checks.round_off import why_not_round_off
from ..measures.level import Level, spaced, spacings_of
from ..measures.level_errors import AT_THE_END
from ..measures.masses import initial_samplings, masses_of
from ..measures.measurement import Series
from ..measures.norms import describe_error_location, error_kind, error_name, variation_of
from ..measures.orders import pairwise_orders
from ..measures.thresholds import (
    BLOW_UP_FACTOR,
    END_CELLS,
    FEWEST_LEVELS,
    SHORT_COURANT,
    SINGLE_CONSTANT_ERRORS,
    STALLED_ORDER,
    STANDS_OUT_FACTOR,
)
from ..measures.tolerances import state_scale
from ..studies.probes import crossing_time
from ..studies.refinement import FullRefinement
from ..studies.registry import Findings
from .boundaries_and_leaks import SIDES
from .changes import Mirrored, RerunUnavailable, mirror_of, with_final_time
from .reruns import ControlledReruns

SMALL_CELLS = (20, 50)  # a user can read so many values
STEPS_PER_CELL = 4  # a solver may take so many time steps while the fastest wave crosses a cell
INTERIOR = slice(STEPS_PER_CELL * END_CELLS, -STEPS_PER_CELL * END_CELLS)  # after about one step
NO_CHANGE = "the values never change"
SINGLE_PRECISION_HINT = (
    ", which a constant in single precision would explain (Fortran's 0.1 for 0.1d0)"
)


# From the runs of the study


def from_existing_runs(study: FullRefinement, findings: Findings) -> Iterator[str]:
    """Yield the observed order, the place of the error, and any sign of a wrong number type."""
    yield from _describe_order(study, findings)
    level, exact = study.levels[-1], study.errors.solutions[-1]
    last, is_unchanged = level.final, keeps_its_data(study)
    if is_unchanged:
        yield NO_CHANGE
    elif study.errors.of(AT_THE_END)[-1] > level.negligible:
        yield f"{level.label} {describe_error_location(study.problem, last, exact)}"
    # Values that never change are whole numbers whenever the data are.
    is_as_given = is_unchanged and _are_integers(study.problem.initial(last.places))
    is_expected = is_as_given or _are_integers(exact.averages(last.edges))
    if _are_integers(last.values) and not is_expected:
        yield f"every value {level.label} is a whole number, as in an array of integers"
    yield from _describe_near_miss(study, findings)


def _describe_near_miss(study: FullRefinement, findings: Findings) -> Iterator[str]:
    """Yield how the first narrow failure differs from round-off, or that it fits a constant's."""
    for name in ("balance", "bounds", "mass", "alignment"):
        if (found := findings.get(name)) and is_near_miss(found):
            size = f"{name} is off by only {found.measured:.1e}"
            if reason := why_not_round_off(study, found):
                yield f"{size}, but unlike round-off {reason}"
                return
            if _may_be_single_constant(found.measured, study.levels[-1]):
                yield f"{size}{SINGLE_PRECISION_HINT}"
                return


def keeps_its_data(study: FullRefinement) -> bool:
    """Return whether the finest run ends with its initial values, unlike the exact solution.

    Files do not show those values, which may be the data's averages or any usual samples.
    """
    level = study.levels[-1]
    last, uncertainty = level.final, level.negligible + level.final.l1_uncertainty
    if study.errors.of(AT_THE_END)[-1] <= STANDS_OUT_FACTOR * uncertainty:
        return False
    if len(level.snapshots) > 1:
        return np.array_equal(level.snapshots[0].values, last.values)
    samples = (start.values for start in initial_samplings(level).usual)
    starts = [study.problem.initial.averages(last.edges), *samples]
    return any(np.abs(last.values - start) @ last.widths <= uncertainty for start in starts)


def _describe_order(study: FullRefinement, findings: Findings) -> Iterator[str]:
    """Yield how the L¹ error changes under refinement, unless it is at round-off.

    The errors are those of the runs for `declared_order` if that has failed, and else of the case.
    """
    declared, levels = findings.get("declared_order"), spaced(study.levels)[-FEWEST_LEVELS:]
    errors, where = study.errors.of(AT_THE_END, levels), ""
    kind = error_kind(study.problem, levels[-1].final)
    if declared and declared.status == "fail" and declared.series:
        runs = study.probe_runs if declared.on_a_probe else study.order_runs
        if runs and len(above_round_off := runs.levels_above_round_off) > 1:
            levels = above_round_off[-FEWEST_LEVELS:]
            where = "on a smooth probe " if declared.on_a_probe else ""
            errors = np.array([runs.errors[level].l1 for level in levels])
            kind = levels[-1].final.kind
    if len(levels) < 2 or errors[-1] <= levels[-1].negligible:
        return
    trend = _describe_trend(pairwise_orders(spacings_of(levels), errors))
    series = Series(tuple(errors.tolist()), tuple(level.n_cells for level in levels))
    yield f"{where}the {error_name(kind)} {trend}: {series}"


def _describe_trend(orders: Array) -> str:
    """Return what these observed orders say of an error, as a phrase that follows "the error"."""
    if np.ptp(orders) > STALLED_ORDER:
        return "has no steady order"
    if abs(orders[-1]) < STALLED_ORDER / 2:
        return "does not fall"
    return f"falls at order {orders[-1]:.1f}" if orders[-1] > 0 else "grows"


def _may_be_single_constant(relative_error: float, level: Level) -> bool:
    """Return whether a run in double precision errs by the rounding of single precision."""
    least, most = SINGLE_CONSTANT_ERRORS
    return not level.single and bool(least < relative_error < most)


def _are_integers(values: Array) -> bool:
    """Return whether the values could be stored as 32-bit integers."""
    return bool((values == np.round(values)).all() and np.abs(values).max() < 2**31)


# From further runs


def from_further_runs(reruns: ControlledReruns) -> Iterator[str]:
    """Yield the smallest failing run, and the tests of a constant, of symmetry and of the step."""
    yield _describe_smallest_failure(reruns)
    yield from _describe_constant_state(reruns.study)
    yield from _describe_symmetry(reruns.study)
    yield from _describe_shorter_steps(reruns)


def _describe_smallest_failure(reruns: ControlledReruns) -> str:
    """Describe the smallest single run that shows a fault, or else the coarsest meshes that do."""
    study, cells = reruns.study, reruns.control.cells
    for n_cells in () if reruns.only_loses_order else (*SMALL_CELLS, *cells[:FEWEST_LEVELS]):
        for t in _increasing_final_times(study, n_cells):
            if fault := _fault_of_one_run(reruns, n_cells, t):
                run = f"n_cells = {n_cells} and the final time {t!r}"
                return f"the smallest run that shows a fault has {run}: {fault}"
    if not reruns.control_fails:
        return f"the fault shows only on meshes of more than {cells[-1]} cells"
    return f"the coarsest meshes that show the fault have {cells[0]} to {cells[-1]} cells"


def _increasing_final_times(study: FullRefinement, n_cells: int) -> list[float]:
    """Return round times from about one step on, each four times the last, and then T."""
    end, t, times = study.problem.final_time, crossing_time(study.problem, n_cells), []
    while t < end / 2:
        times.append(float(f"{t:.2g}"))
        t *= 4
    return [*times, end]


def _fault_of_one_run(reruns: ControlledReruns, n_cells: int, t: float) -> str:
    """Run the solver to the time t, and describe its fault; return "" if it shows none.

    A breakdown counts only if it is of the same type as that of the study.
    """
    study = reruns.study
    try:
        level = study.adapter.level(with_final_time(study.problem, t), n_cells, np.array([0, t]))
        return _describe_violation(level, reruns)
    except RUN_ERRORS as error:
        return "it gives no result" if _error_type(error) is _error_type(study.breakdown) else ""


def _error_type(error: BaseException | None) -> type:
    """Return the type of an error, or of the solver's own exception if it wraps one."""
    return type(error.__cause__ if isinstance(error, SolverRaised) else error)


def _describe_violation(level: Level, reruns: ControlledReruns) -> str:
    """Describe how one run violates `bounds`, `total_variation` or `mass`, or else return "".

    Only the checks that have failed count, but a blow-up always does.
    """
    problem, values, failed = level.problem, level.final.values, reruns.failed
    (low, high), scale, declaration = problem.state_range, state_scale(problem), reruns.declaration
    excess = np.maximum(low - values, values - high) / scale
    allowed = (
        level.round_off.density if "bounds" in failed and declaration.bounds else BLOW_UP_FACTOR
    )
    if excess[cell := int(np.argmax(excess))] > allowed:
        return f"cell {cell} is {excess[cell] * scale:.2g} outside the range [{low:g}, {high:g}]"
    if "total_variation" in failed and declaration.tv:
        rise = variation_of(problem, values) - problem.initial.total_variation
        if rise > level.round_off.variation * scale:
            return f"TV rises by {rise:.2g}"
    if "mass" in failed and RING in reruns.study.tags:
        before, after = masses_of(level)
        if abs(after - before) > level.mass_round_off:
            return f"the integral changes by {after - before:.2g}"
    return ""


def _describe_constant_state(study: FullRefinement) -> Iterator[str]:
    """Yield whether constant data stay constant over about one step, and where they change.

    The state maximises |u f′(u)| over the case's range. So its waves move, and it is not 0, which
    no wrong factor would change.
    """
    if LINE in study.tags or not study.probes.has_waves:
        return
    # A conservation law on a finite domain is always a ScalarProblem.
    problem, n_cells = cast(ScalarProblem, study.problem), SMALL_CELLS[-1]
    states = np.linspace(*problem.state_range, 5)
    state = float(states[np.argmax(np.abs(states * problem.flux.speed(states)))])
    data = Profile.piecewise_constant(problem.domain, [state])
    constant = replace(problem, initial=data, final_time=crossing_time(problem, n_cells))
    if (level := study.probes.run(constant, n_cells)) is None or not state:
        return
    changes = np.abs(level.final.values / state - 1)
    is_changed = changes > level.round_off.density
    subject = f"on a probe, the constant state {state:g}"
    if not is_changed.any():
        yield f"{subject} stays constant"
        return
    size, where = changes.max() * abs(state), _describe_changed_cells(is_changed)
    is_single = _may_be_single_constant(changes.max() / STEPS_PER_CELL, level)
    hint = SINGLE_PRECISION_HINT if is_single and is_changed[INTERIOR].any() else ""
    yield f"{subject} changes by {size:.2g} in about one step, {where}{hint}"


def _describe_changed_cells(is_changed: np.ndarray) -> str:
    """Say where the marked cells lie: everywhere, in the interior, or only at the boundaries."""
    if is_changed[INTERIOR].any():
        return "in every cell" if is_changed.all() else "also far from the boundaries"
    at_left, at_right = is_changed[: INTERIOR.start].any(), is_changed[INTERIOR.stop :].any()
    if at_left and at_right:
        return "only at both boundaries"
    return f"only at the {SIDES[int(at_right)]} boundary"


def _describe_symmetry(study: FullRefinement) -> Iterator[str]:
    """Yield whether the mirror image of the case gives the mirrored result, on the coarsest mesh.

    The runs go to the final time or, if one breaks down or blows up, over about one step.
    """
    problem, n_cells = study.problem, study.cells[0]
    if (mirror := mirror_of(problem)) is None:
        return
    for t in (problem.final_time, min(problem.final_time, crossing_time(problem, n_cells))):
        times = np.array([0, t])
        try:
            plain = study.adapter.level(with_final_time(problem, t), n_cells, times)
            mirrored = Mirrored(study.adapter).level(with_final_time(problem, t), n_cells, times)
        except RUN_ERRORS:
            continue
        if np.abs(plain.final.values).max() > BLOW_UP_FACTOR * np.abs(problem.state_range).max():
            continue
        apart = l1_distance(
            plain.final.covering(problem), mirrored.final.covering(problem), problem.domain
        )
        image = f"the mirror image ({mirror.description}) {plain.label} at t = {t:.3g}"
        if apart <= STANDS_OUT_FACTOR * plain.negligible:
            yield f"it is symmetric: {image} gives the same result, mirrored"
        else:
            yield f"it is not symmetric: {image} gives a result that differs by {apart:.2g} in L¹"
        return


def _describe_shorter_steps(reruns: ControlledReruns) -> Iterator[str]:
    """Yield whether the solver passes with short time steps, and how its error changes."""
    if (short := reruns.with_shorter_steps) is None or isinstance(
        short.breakdown, RerunUnavailable
    ):
        return
    outcome = f"with steps of Courant number {SHORT_COURANT:g} or less"
    if short.breakdown:
        either = " either" if reruns.control.breakdown else ""
        yield f"{outcome} it gives no result{either}"
        return
    if failure := short.first_failure(reruns.required_checks):
        outcome += f" it still fails {failure};"
    elif reruns.removes_failure(short):
        outcome += " it passes;"
    name = error_name(error_kind(short.problem, short.levels[-1].final))
    error = f"its {name} {short.levels[-1].label} is {short.errors.of(AT_THE_END)[-1]:.2g}"
    if not reruns.control.breakdown:
        error += f", against {reruns.control.errors.of(AT_THE_END)[-1]:.2g} with its own steps"
    yield f"{outcome} {error}"
