"""What a solution that is early or late shows: a factor, a cell width, or a last step."""

from dataclasses import replace

import numpy as np

from ....solver.model.tags import OPEN
from ..adapters.adapter import ANY_PROBLEM, ANY_TIME, RUN_ERRORS
from ..checks.balance import own_time_offsets, time_offset_defects, time_offsets_in_files
from ..checks.limits import vanishes
from ..measures.constant_states import Offset, TimeOffset, sharpest_output_time
from ..measures.displacement import displaced, grid_of
from ..measures.judged_problem import JudgedProblem, as_scalar_law
from ..measures.level import spaced, spacings_of
from ..measures.level_errors import AT_THE_END
from ..measures.masses import starts_on
from ..measures.measurement import Cause
from ..measures.norms import l1_error
from ..measures.orders import falls
from ..measures.thresholds import CLEAR, EXPLAINED, FEWEST_LEVELS, LONGEST_STEP, SMALL, STEADY, SURE
from ..studies.refinement import FullRefinement
from .changes import is_linear, until
from .further_problems import declared_laws, lags_with


def wrong_speed(study: FullRefinement) -> Cause | None:
    """The solution is that of the time (1 + ε) t, with one ε for every mesh and every t.

    Two plateaus cannot tell that from a leak or a wrong shock, unless ε reads exactly the same.
    """
    for lags in (*_readings(study), *_from_samples(study)):
        defects, last = time_offset_defects(lags), lags[-1]
        is_exact = defects.agrees(CLEAR) and abs(last.share - lags[-2].share) < SMALL * defects.size
        is_a_factor = (
            defects.agrees() if last.offset.confirmed else is_exact and last.share > SURE - 1
        )
        if is_a_factor and vanishes(defects).status == "fail":
            return too_fast(last.share)
    return None


def standstill(study: FullRefinement) -> Cause | None:
    """It converges to its data, so ε = −1. A wrong branch of a flux may hold some states still, so
    staircases must stand too: the case's, and those of other states with its flux."""
    if study.breakdown:
        return None
    levels = spaced(study.levels)[-FEWEST_LEVELS:]
    moved = np.array([l1_error(lv.problem, lv.final, lv.problem.initial) for lv in levels])
    is_at_the_data = moved[-1] < SURE * study.errors.of(AT_THE_END)[-1] and (
        moved[-1] <= levels[-1].negligible or falls(spacings_of(levels), moved)
    )
    if not is_at_the_data or not study.probes.lags:
        return None
    flux, laws = (
        as_scalar_law(study.problem).flux.description,
        declared_laws(study.adapter.declaration.cases),
    )
    others = lags_with(study.probes, [law for law in laws if law.flux.description == flux])
    if any(lag.offset.misfit or abs(lag.share + 1) > CLEAR for lag in study.probes.lags + others):
        return None
    return Cause(
        "speed",
        "no wave moves: it converges to its initial data, and the jumps of a probe stand still too",
        "look for a term of the flux that is missing or zero (an integer 1/2 is), at the flux "
        "difference, and at the condition of the time loop",
    )


def likely_share(study: FullRefinement) -> float | None:
    """The ε that is worth a try: from the sharpest lag that is about the same on every mesh."""
    steady = [lags[-1] for lags in _readings(study) if time_offset_defects(lags).agrees(SURE)]
    return min(steady, key=lambda lag: lag.offset.uncertainty / lag.t).share if steady else None


def may_be_a_factor(study: FullRefinement) -> bool:
    """Whether the waves move, and the lag is nearly the same share on every mesh."""
    sets = (*_readings(study), *_from_samples(study))
    return any(time_offset_defects(lags).agrees() and lags[-1].share > SURE - 1 for lags in sets)


def fitted_speed(study: FullRefinement) -> Cause | None:
    """The same without plateaus: a lag explains the displacement, extrapolated to h = 0."""
    coarse, fine = spaced(study.levels)[-2:]
    grid = grid_of(study.problem, [coarse.final, fine.final])
    before, after = (displaced(lv, study.errors.solutions[-1], grid) for lv in (coarse, fine))
    lag, left_over = before.extrapolated(after, coarse.spacing / fine.spacing).lag()
    return too_fast(lag / study.problem.final_time) if left_over <= EXPLAINED else None


def missed_time(study: FullRefinement) -> Cause | None:
    """A lag that vanishes with the mesh."""
    found = study.measurements.get("balance")
    if found and found.measured <= found.bound < CLEAR:
        return None
    if ANY_PROBLEM not in study.tags and _starts_with_a_jump_at_an_end(study.problem):
        return None
    readings = _readings(study)
    for lags in (*readings, _fitted(study)):
        if cause := _wrong_width(lags):
            return cause
    if any(map(_may_be_a_shift, readings)):
        return None
    return next(filter(None, (_last_step(study, lags) for lags in readings)), None)


def _starts_with_a_jump_at_an_end(problem: JudgedProblem) -> bool:
    """While that is smeared over the end, a correct flux there lets in O(h) too much or little."""
    if problem.ends != OPEN:
        return False
    (a, b), margin = problem.domain, 1e-9 * np.ptp(problem.domain)
    jumps = problem.initial([a + margin, b - margin]) - np.array(problem.far_states)
    return bool(np.abs(jumps).max() > SMALL * np.ptp(problem.state_range))


def _readings(study: FullRefinement) -> list[list[TimeOffset]]:
    """Sets of lags on several meshes, the most telling first. None if the plateaus of the first
    that shows a lag disagree about it: then it is no matter of time."""
    if ANY_PROBLEM in study.tags:
        stop = sharpest_output_time(study.levels[-2:])
        own = [] if stop is None else own_time_offsets(study.complete_levels, stop)
        sets = [study.probes.lags, own]
    else:
        rows = time_offsets_in_files(study.levels)
        is_explained = not rows or not rows[-1][0].offset.is_seen
        sets = [[row[kind] for row in rows] for kind in (1, 0) if not is_explained]
    sets = [lags for lags in sets if len(lags) > 1 and any(lag.offset.is_seen for lag in lags)]
    consistent = [lags for lags in sets if not any(lag.offset.misfit for lag in lags)]
    return [] if ANY_PROBLEM in study.tags and consistent[:1] != sets[:1] else consistent


def _from_samples(study: FullRefinement) -> list[list[TimeOffset]]:
    """Where cells cut a jump, a factor reads the same on every mesh only from the true start."""
    rows = [] if ANY_PROBLEM in study.tags else time_offsets_in_files(study.levels)
    kinds = range(2, max(map(len, rows), default=0))
    sets = [[row[min(kind, len(row) - 1)] for row in rows] for kind in kinds]
    return [lags for lags in sets if len(lags) > 1 and not any(lag.offset.misfit for lag in lags)]


def _fitted(study: FullRefinement) -> list[TimeOffset]:
    """On a smooth solution, the lag that explains each level's displacement beside viscosity."""
    lags = []
    for level in spaced(study.levels)[-FEWEST_LEVELS:] if study.exact.is_smooth else ():
        grid = grid_of(study.problem, [level.final])
        lag, left_over = displaced(level, study.errors.solutions[-1], grid).lag(viscous=True)
        if left_over <= EXPLAINED:
            lags.append(TimeOffset(level, study.problem.final_time, Offset(lag, STEADY * abs(lag))))
    return lags * (len(lags) == FEWEST_LEVELS)


def too_fast(share: float, proof: str = "") -> Cause:
    if abs(share) >= 1 / 2:
        how = f"runs at {1 + share:.3g} times its speed"
    else:
        size = (
            f"{100 * abs(share):.3g} %" if abs(share) >= CLEAR else f"a relative {abs(share):.2g}"
        )
        how = f"is too {'fast' if share > 0 else 'slow'} by {size}"
    remedy = "look for a factor in the flux, the time step or the cell width"
    return Cause("speed", f"every wave {how}{proof}", remedy)


def _wrong_width(lags: list[TimeOffset]) -> Cause | None:
    """A share of 1/N or 2/N, as from counting the cells' edges or ghosts in place of the cells."""
    if not lags:
        return None
    defects, cells = time_offset_defects(lags), np.array([lag.level.n_cells for lag in lags])
    in_cells = replace(
        defects, sizes=defects.sizes * cells, uncertainty=defects.uncertainty * cells
    )
    extra = round(in_cells.sizes[-1])
    is_whole = abs(in_cells.sizes[-1] - extra) <= 2 * STEADY + min(in_cells.noise, SURE)
    is_steady = in_cells.agrees(2 * STEADY) and not in_cells.is_smaller_on_one
    if abs(extra) not in (1, 2) or not is_whole or not is_steady:
        return None
    return Cause(
        "speed",
        f"the wave speed has a relative error of {abs(extra)}/N, which vanishes",
        f"look for a cell width of L/(N {'−' if extra < 0 else '+'} {abs(extra)}) in place of L/N",
    )


def _may_be_the_start(lag: TimeOffset) -> bool:
    """Of a file. Where no cell cuts a jump, all quadratures of the data agree."""
    level, data = lag.level, lag.level.problem.initial
    mesh = level.final
    is_cut = np.abs(data.averages(mesh.edges) - data(mesh.places)) @ mesh.widths > level.negligible
    is_cut |= bool(starts_on(level).staggered)  # the start may have been half a cell away
    return bool(is_cut and lag.offset.mass <= starts_on(level).quadrature)


def _may_be_a_shift(lags: list[TimeOffset]) -> bool:
    """Between two plateaus, a start that is moved by part of a cell reads as a lag in proportion
    to h. A last step misses by a share of a step that changes with the mesh."""
    in_steps = np.array([lag.offset.size / lag.level.step for lag in lags])
    is_confirmed = any(lag.offset.confirmed for lag in lags if lag.offset.is_seen)
    return not is_confirmed and np.ptp(in_steps) < SURE * np.abs(in_steps).max()


def _takes_whole_steps(study: FullRefinement, lag: TimeOffset) -> bool:
    """Whether it gives the very same values when asked for the time that it really reached."""
    level, stop = lag.level, int(np.searchsorted(lag.level.times, lag.t))
    reached = lag.t + (1 - SURE) * lag.offset.size
    try:
        times = np.linspace(0, reached, stop + 1)
        again = study.adapter.level(until(level.problem, reached), level.n_cells, times).final
    except RUN_ERRORS:
        return False
    return np.array_equal(again.values, level.snapshots[stop].values)


def _heeds_the_time(study: FullRefinement) -> bool:
    """A program that ignores the time which it is given would seem to take whole steps."""
    level, half = study.levels[0], study.problem.final_time / 2
    try:
        sooner = study.adapter.level(until(study.problem, half), level.n_cells, np.array([0, half]))
    except RUN_ERRORS:
        return False
    return not np.array_equal(sooner.final.values, level.final.values)


def _last_step(study: FullRefinement, lags: list[TimeOffset]) -> Cause | None:
    """Lags of about a step. They must be of time and not of place: a third plateau shows that
    unless f is linear. Else a solver must take whole steps, or its files must have lags of one sign
    that no start explains."""
    seen = [lag for lag in lags if lag.offset.is_seen]
    worst = max(seen, key=lambda lag: lag.steps)
    if (
        worst.steps > (1 + SURE if worst.level.file else LONGEST_STEP)
        or time_offset_defects(lags).agrees()
    ):
        return None
    is_confirmed = any(lag.offset.confirmed for lag in seen)
    if ANY_PROBLEM in study.tags:
        is_confirmed &= not is_linear(as_scalar_law(study.problem))
    elif len({lag.share > 0 for lag in seen}) == 1:
        is_confirmed = is_confirmed or not all(map(_may_be_the_start, seen))
    if not is_confirmed and ANY_TIME in study.tags and _heeds_the_time(study):
        is_confirmed = all(_takes_whole_steps(study, lag) for lag in seen)
    if not is_confirmed:
        return None
    lag = worst.offset.size
    evidence = "on a probe " * (worst.level.problem is not study.problem) + (
        f"{worst.level.label} the solution is that of t {'+' if lag > 0 else '−'} {abs(lag):.3g}, "
        f"in which the fastest wave moves {abs(lag) / worst.level.step:.2g} of a cell"
    )
    remedy = "shorten the last step" if lag > 0 else "add a last, shorter step"
    return Cause("final-time", evidence, f"{remedy}, so that it ends at t")
