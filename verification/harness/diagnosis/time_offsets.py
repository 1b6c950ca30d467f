"""The causes `speed` and `final-time`, from the time offset of a scalar solution.

A solution has the time offset δ if, at time t, it is the exact solution of t + δ. One *reading* of
δ comes from the flux balance between constant states on one mesh, and a *series* holds a reading
for each of several meshes. How ε = δ/t depends on the mesh gives the cause:

    the same on every mesh         a wrong factor in the flux, the time step or the cell width
    −1                             no wave moves
    ±1/N or ±2/N                   a cell width from a wrong count of the cells
    δ of about one step, erratic   a last step that misses the output time
"""

from dataclasses import replace

import numpy as np

from ....solver.model.tags import OPEN
from ..adapters.adapter import ANY_PROBLEM, ANY_TIME, RUN_ERRORS
from ..checks.balance import time_offset_defects, time_offsets_in_files, time_offsets_on_case
from ..checks.limits import vanishes
from ..measures.constant_states import Offset, TimeOffset, best_output_time_index
from ..measures.displacement import displaced, grid_of
from ..measures.judged_problem import JudgedProblem, as_scalar_law
from ..measures.level import spaced, spacings_of
from ..measures.level_errors import AT_THE_END
from ..measures.masses import initial_samplings
from ..measures.measurement import Cause
from ..measures.norms import l1_error
from ..measures.orders import falls
from ..measures.thresholds import (
    FEWEST_LEVELS,
    LEAST_BOUNDARY_JUMP,
    LEAST_SPEED_FACTOR,
    LONGEST_STEP,
    LONGEST_STEP_IN_FILES,
    MISCOUNT_MOST_UNCERTAINTY,
    MISCOUNT_TOLERANCE,
    MISCOUNTED_CELLS,
    MOST_UNEXPLAINED_SHARE,
    NEGLIGIBLE_TIME_OFFSET,
    REACHED_TIME_MARGIN,
    SHIFT_LIKE_OFFSET_SPREAD,
    SPEED_ERROR_EXACT_SPREAD,
    SPEED_ERROR_LAST_CHANGE,
    SPEED_ERROR_ROUGH_SPREAD,
    STANDSTILL_DISTANCE_SHARE,
    STANDSTILL_SPEED_FACTOR,
    STEADY_DEFECT_SPREAD,
)
from ..studies.refinement import FullRefinement
from .changes import is_linear, with_final_time
from .further_problems import declared_laws, probe_time_offsets_of

OffsetSeries = list[TimeOffset]  # from the coarsest mesh to the finest

LEAST_PERCENTAGE = 1e-4  # a smaller ε is not printed in per cent


# Reading the time offsets


def _offset_series(study: FullRefinement) -> list[OffsetSeries]:
    """Return the series that show a time offset, the most reliable first.

    A series is dropped if its constant states disagree about the offset. If that befalls the first
    series of a solver that takes probes, the error is not one of time, and none is returned.
    """
    if ANY_PROBLEM in study.tags:
        # If the balance is exact, only offsets at a run's final time count. A solver with even
        # steps ends there, but may report its nearest step for an earlier time.
        balance = study.measurements.get("balance")
        is_exact = balance and balance.measured <= balance.bound < NEGLIGIBLE_TIME_OFFSET
        time_index = None if is_exact else best_output_time_index(study.levels[-2:])
        own = [] if time_index is None else time_offsets_on_case(study.complete_levels, time_index)
        at_the_end = (TimeOffset.of(level, -1) for level in study.complete_levels)  # as in files
        candidates = [study.probes.time_offsets, own, [one for one in at_the_end if one.is_sharp]]
    else:
        candidates = _series_in_files(study)
    seen = [s for s in candidates if len(s) > 1 and any(one.offset.is_significant for one in s)]
    consistent = list(filter(_is_consistent, seen))
    return [] if ANY_PROBLEM in study.tags and consistent[:1] != seen[:1] else consistent


def _series_in_files(study: FullRefinement) -> list[OffsetSeries]:
    """Return the series of files, from exact initial averages and from the values that fit best.

    Files do not show how the solver discretised the data. If one usual way explains the balance on
    the finest mesh, only those offsets of the other meshes count that no usual way explains.
    """
    rows = time_offsets_in_files(study.levels)
    best_fitting, from_averages = ([row[start] for row in rows] for start in (0, 1))
    if rows and best_fitting[-1].offset.is_significant:
        return [from_averages, best_fitting]
    return [best_fitting]


def _series_from_sampled_data(study: FullRefinement) -> list[OffsetSeries]:
    """Return the series of files for each usual way to sample the initial data.

    Where a cell contains a jump, ε is the same on every mesh only for the way that the solver took.
    """
    rows = [] if ANY_PROBLEM in study.tags else time_offsets_in_files(study.levels)
    samplings = range(2, max(map(len, rows), default=0))
    candidates = [[row[min(k, len(row) - 1)] for row in rows] for k in samplings]
    return [series for series in candidates if len(series) > 1 and _is_consistent(series)]


def _fitted_series(study: FullRefinement) -> OffsetSeries:
    """Return the offsets that, with numerical viscosity, explain the error of a smooth solution.

    The series is empty unless the fit succeeds on each of the finest meshes.
    """
    series = []
    for level in spaced(study.levels)[-FEWEST_LEVELS:] if study.exact.is_smooth else ():
        grid = grid_of(study.problem, [level.final])
        delta, residual = displaced(level, study.errors.solutions[-1], grid).lag(viscous=True)
        if residual <= MOST_UNEXPLAINED_SHARE:
            offset = Offset(delta, STEADY_DEFECT_SPREAD * abs(delta))
            series.append(TimeOffset(level, study.problem.final_time, offset))
    return series if len(series) == FEWEST_LEVELS else []


def _is_consistent(series: OffsetSeries) -> bool:
    """Return whether, on every mesh, all constant states agree about the offset."""
    return not any(reading.offset.misfit for reading in series)


# An ε that does not vanish: a wrong wave speed


def speed_cause(epsilon: float, proof: str = "") -> Cause:
    """Return the cause `speed` for waves at 1 + ε times their speed. `proof` ends its evidence."""
    fast_or_slow = "fast" if epsilon > 0 else "slow"
    if abs(epsilon) >= 1 / 2:
        how = f"runs at {1 + epsilon:.3g} times its speed"
    elif abs(epsilon) >= LEAST_PERCENTAGE:
        how = f"is too {fast_or_slow} by {100 * abs(epsilon):.3g} %"
    else:
        how = f"is too {fast_or_slow} by a relative {abs(epsilon):.2g}"
    remedy = "look for a factor in the flux, the time step or the cell width"
    return Cause("speed", f"every wave {how}{proof}", remedy)


def estimate_speed_error(study: FullRefinement) -> float | None:
    """Estimate the relative error ε of the wave speed, for a controlled rerun to test.

    The estimate is the most precise reading of the series whose ε is about the same on every mesh.
    """
    steady = [
        series[-1]
        for series in _offset_series(study)
        if time_offset_defects(series).agrees(SPEED_ERROR_ROUGH_SPREAD)
    ]
    return min(steady, key=lambda one: one.offset.uncertainty / one.t).share if steady else None


def speed_from_balance(study: FullRefinement) -> Cause | None:
    """Return `speed` if the solution is that of the time (1 + ε) t, with one ε for every mesh.

    Two constant states cannot tell that from a leak or a wrong shock speed. So unless a third one
    confirms it, ε must be almost exactly the same on every mesh.
    """
    for series in (*_offset_series(study), *_series_from_sampled_data(study)):
        defects, last = time_offset_defects(series), series[-1]
        is_exact = (
            defects.agrees(SPEED_ERROR_EXACT_SPREAD)
            and abs(last.share - series[-2].share) < SPEED_ERROR_LAST_CHANGE * defects.size
        )
        is_a_factor = defects.agrees() if last.offset.confirmed else is_exact and _waves_move(last)
        if is_a_factor and vanishes(defects).status == "fail":
            return speed_cause(last.share)
    return None


def speed_from_fit(study: FullRefinement) -> Cause | None:
    """Return `speed` if a time offset explains the error, extrapolated to h = 0.

    Unlike the flux balance, this fit needs no constant states.
    """
    coarse, fine = spaced(study.levels)[-2:]
    grid = grid_of(study.problem, [coarse.final, fine.final])
    before, after = (displaced(lv, study.errors.solutions[-1], grid) for lv in (coarse, fine))
    delta, residual = before.extrapolated(after, coarse.spacing / fine.spacing).lag()
    return (
        speed_cause(delta / study.problem.final_time)
        if residual <= MOST_UNEXPLAINED_SHARE
        else None
    )


def may_have_wrong_speed(study: FullRefinement) -> bool:
    """Return whether the waves move, with an ε that is nearly the same on every mesh."""
    return any(
        time_offset_defects(series).agrees() and _waves_move(series[-1])
        for series in (*_offset_series(study), *_series_from_sampled_data(study))
    )


def _waves_move(reading: TimeOffset) -> bool:
    return reading.share > LEAST_SPEED_FACTOR - 1


def standstill(study: FullRefinement) -> Cause | None:
    """Return `speed` if the solver converges to its initial data, so that ε = −1.

    A wrong branch of a flux may hold only some states still. So the jumps of piecewise-constant
    probes must stand too, with the case's states and with other states of the same flux.
    """
    if study.breakdown:
        return None
    levels = spaced(study.levels)[-FEWEST_LEVELS:]
    from_data = np.array([l1_error(lv.problem, lv.final, lv.problem.initial) for lv in levels])
    is_near_data = from_data[-1] < STANDSTILL_DISTANCE_SHARE * study.errors.of(AT_THE_END)[-1]
    tends_to_data = is_near_data and (
        from_data[-1] <= levels[-1].negligible or falls(spacings_of(levels), from_data)
    )
    if not tends_to_data or not study.probes.time_offsets:
        return None
    flux = as_scalar_law(study.problem).flux.description
    laws = declared_laws(study.adapter.declaration.cases)
    same_flux = [law for law in laws if law.flux.description == flux]
    readings = study.probes.time_offsets + probe_time_offsets_of(study.probes, same_flux)
    if any(one.offset.misfit or abs(one.share + 1) > STANDSTILL_SPEED_FACTOR for one in readings):
        return None
    return Cause(
        "speed",
        "no wave moves: it converges to its initial data, and the jumps of a probe stand still too",
        "look for a term of the flux that is missing or zero (as 1/2 is in integer arithmetic), at "
        "the flux difference, and at the condition of the time loop",
    )


# An ε that vanishes with h: a wrong cell width, or a wrong last step


def vanishing_time_offset(study: FullRefinement) -> Cause | None:
    """Return `speed` or `final-time` for a solver that converges with a time offset of O(h).

    An exact balance on the finest mesh does not rule them out: T may be a whole number of steps.
    """
    if ANY_PROBLEM not in study.tags and _has_jump_at_open_boundary(study.problem):
        return None
    all_series = _offset_series(study)
    for series in (*all_series, _fitted_series(study)):
        if cause := _wrong_cell_width(series):
            return cause
    if any(map(_may_be_a_shift, all_series)):
        return None
    return next(filter(None, (_wrong_last_step(study, series) for series in all_series)), None)


def _has_jump_at_open_boundary(problem: JudgedProblem) -> bool:
    """Return whether the initial data differ from the far state at an open boundary.

    While such a jump is smeared over the boundary, a correct flux there errs by O(h) in the mass.
    """
    if problem.ends != OPEN:
        return False
    (a, b), margin = problem.domain, 1e-9 * np.ptp(problem.domain)
    jumps = problem.initial([a + margin, b - margin]) - np.array(problem.far_states)
    return bool(np.abs(jumps).max() > LEAST_BOUNDARY_JUMP * np.ptp(problem.state_range))


def _wrong_cell_width(series: OffsetSeries) -> Cause | None:
    """Return `speed` if |ε| is 1/N or 2/N, as when edges or ghost cells are counted as cells."""
    if not series:
        return None
    defects, cells = time_offset_defects(series), np.array([one.level.n_cells for one in series])
    in_cells = replace(
        defects, sizes=defects.sizes * cells, uncertainty=defects.uncertainty * cells
    )
    extra = round(in_cells.sizes[-1])
    tolerance = MISCOUNT_TOLERANCE + min(in_cells.noise, MISCOUNT_MOST_UNCERTAINTY)
    is_whole = abs(in_cells.sizes[-1] - extra) <= tolerance
    is_steady = in_cells.agrees(MISCOUNT_TOLERANCE) and not in_cells.is_smaller_on_one
    if abs(extra) not in MISCOUNTED_CELLS or not is_whole or not is_steady:
        return None
    return Cause(
        "speed",
        f"the wave speed has a relative error of {abs(extra)}/N, which vanishes",
        f"look for a cell width of L/(N {'−' if extra < 0 else '+'} {abs(extra)}) in place of L/N",
    )


def _may_be_a_shift(series: OffsetSeries) -> bool:
    """Return whether initial data that are shifted by part of a cell could explain the offsets.

    Between two constant states such a shift reads as an offset in proportion to h. A last step
    instead misses by a share of a step that changes with the mesh.
    """
    in_steps = np.array([one.offset.size / one.level.step for one in series])
    is_confirmed = any(one.offset.confirmed for one in series if one.offset.is_significant)
    return not is_confirmed and np.ptp(in_steps) < SHIFT_LIKE_OFFSET_SPREAD * np.abs(in_steps).max()


def _wrong_last_step(study: FullRefinement, series: OffsetSeries) -> Cause | None:
    """Return `final-time` if the offsets are of about one time step, and ε varies with the mesh."""
    seen = [reading for reading in series if reading.offset.is_significant]
    worst = max(seen, key=lambda reading: reading.steps)
    longest_step = LONGEST_STEP_IN_FILES if worst.level.file else LONGEST_STEP
    if worst.steps > longest_step or time_offset_defects(series).agrees():
        return None
    if not _is_offset_in_time(study, seen):
        return None
    delta = worst.offset.size
    where = "" if worst.level.problem is study.problem else "on a probe "
    evidence = (
        f"{where}{worst.level.label} the solution is that of t {'+' if delta > 0 else '−'} "
        f"{abs(delta):.3g}, in which the fastest wave moves {abs(delta) / worst.level.step:.2g} of "
        "a cell"
    )
    remedy = "shorten the last step" if delta > 0 else "add a last, shorter step"
    return Cause("final-time", evidence, f"{remedy}, so that it ends at t")


def _is_offset_in_time(study: FullRefinement, readings: OffsetSeries) -> bool:
    """Return whether the offsets are shown to be of time, and not a displacement in space.

    A third constant state shows that, though on a probe only if f is nonlinear. So do offsets of
    one sign without a probe, if no quadrature of the initial data explains them, and so does a
    solver that takes only whole steps.
    """
    is_shown = any(reading.offset.confirmed for reading in readings)
    if ANY_PROBLEM in study.tags and study.probes.time_offsets:
        is_shown &= not is_linear(as_scalar_law(study.problem))
    elif len({reading.share > 0 for reading in readings}) == 1:
        is_shown = is_shown or not all(map(_may_be_initial_quadrature, readings))
    if not is_shown and ANY_TIME in study.tags and _depends_on_final_time(study):
        return all(_takes_whole_steps(study, reading) for reading in readings)
    return is_shown


def _may_be_initial_quadrature(reading: TimeOffset) -> bool:
    """Return whether the quadrature of the initial data could explain the offset of a file.

    Where no cell contains a jump, all quadratures agree.
    """
    level, data = reading.level, reading.level.problem.initial
    mesh = level.final
    is_cut = np.abs(data.averages(mesh.edges) - data(mesh.places)) @ mesh.widths > level.negligible
    is_cut |= bool(
        initial_samplings(level).staggered
    )  # the initial mesh may have been half a cell away
    return bool(is_cut and reading.offset.mass <= initial_samplings(level).quadrature)


def _takes_whole_steps(study: FullRefinement, reading: TimeOffset) -> bool:
    """Return whether the solver gives identical values when asked for about the time it reached."""
    level, time_index = reading.level, int(np.searchsorted(reading.level.times, reading.t))
    reached = reading.t + (1 - REACHED_TIME_MARGIN) * reading.offset.size
    try:
        times = np.linspace(0, reached, time_index + 1)
        again = study.adapter.level(with_final_time(level.problem, reached), level.n_cells, times)
    except RUN_ERRORS:
        return False
    return np.array_equal(again.final.values, level.snapshots[time_index].values)


def _depends_on_final_time(study: FullRefinement) -> bool:
    """Return whether the solver gives other values at T/2 than at T.

    A program that ignores the time which it is given would seem to take whole steps.
    """
    level, half = study.levels[0], study.problem.final_time / 2
    try:
        problem = with_final_time(study.problem, half)
        sooner = study.adapter.level(problem, level.n_cells, np.array([0, half]))
    except RUN_ERRORS:
        return False
    return not np.array_equal(sooner.final.values, level.final.values)
