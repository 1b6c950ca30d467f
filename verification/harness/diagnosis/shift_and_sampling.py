"""The causes `shift` and `sampling`: values that are right, but are reported in the wrong way.

Either they belong part of a cell away, or point values are taken for cell averages or the reverse.
"""

import numpy as np

from ..adapters.adapter import TIMES
from ..checks.limits import Defects
from ..measures.constant_states import balances_by_sampling
from ..measures.displacement import displacement, grid_of
from ..measures.level import Level, spaced
from ..measures.measurement import Cause
from ..measures.norms import norms
from ..measures.thresholds import (
    FEWEST_LEVELS,
    HALF_CELL_TOLERANCE,
    LEAST_SHIFT,
    MESH_SHIFT_MOST_UNCERTAINTY,
    MESH_SHIFT_SPREAD,
    SAMPLING_ORDER_CAP,
    STANDS_OUT_FACTOR,
    STEADY_DEFECT_SPREAD,
)
from ..studies.refinement import FullRefinement

VALUE_KIND_NAMES = {"points": "point values", "averages": "cell averages"}


def shifted_mesh(study: FullRefinement) -> Cause | None:
    """Return `shift` if the first snapshot of every level is off by the same share of a cell.

    After t = 0 a time offset can look the same, so there the shift must be half a cell.
    """
    levels = spaced(study.levels)[-FEWEST_LEVELS:]
    shifts: list[float] = []  # in cells
    for level in reversed(levels):
        shifts.insert(0, _estimate_shift(study, level) / level.h)
        if not abs(shifts[0]) > LEAST_SHIFT:
            return None
    shift, is_initial = shifts[-1], TIMES in study.tags
    is_half_a_cell = abs(abs(shift) - 0.5) < HALF_CELL_TOLERANCE
    is_steady = Defects("", levels, np.array(shifts)).agrees(MESH_SHIFT_SPREAD)
    if not is_steady or not (is_initial or is_half_a_cell):
        return None
    when = "already at t = 0 " if is_initial else ""
    evidence = (
        f"{when}the values belong {abs(shift):.2g} of a cell to the "
        f"{'left' if shift > 0 else 'right'} of where they are reported"
    )
    remedy = "look for cell centres that are taken for edges, or the reverse"
    return Cause("shift", evidence, remedy)


def _estimate_shift(study: FullRefinement, level: Level) -> float:
    """Estimate the distance in x by which the first snapshot is displaced to the right.

    The estimate is 0 if sampled initial data explain as much. After t = 0 it comes from the flux
    balance where that is precise enough, and otherwise from a fit, which needs a smooth solution.
    """
    problem, first, exact = study.problem, level.snapshots[0], study.errors.solutions[0]
    if not level.times[0]:
        # A shifted average of a jump may pass for a sample. The mesh then misses an open domain.
        offsets = (first.edges[[0, -1]] - problem.domain) / level.h
        is_moved = np.ptp(offsets) < STEADY_DEFECT_SPREAD and abs(offsets[0]) > LEAST_SHIFT
        is_moved &= first.points is None and not study.domain.period
        if not is_moved and norms(problem, first, exact, "points").l1 <= level.negligible:
            return 0.0
    elif precise := [
        shift
        for shift in (balance.shift for balance in balances_by_sampling(level))
        if shift.uncertainty < MESH_SHIFT_MOST_UNCERTAINTY * level.h and not shift.misfit
    ]:
        return precise[0].size if all(shift.is_significant for shift in precise) else 0.0
    elif not study.exact.is_smooth:
        return 0.0
    return displacement(problem, first, exact, grid_of(problem, [first])).shift()


def wrong_sampling(study: FullRefinement) -> Cause | None:
    """Return `sampling` if reported averages fit the exact point values far better, or the reverse.

    The test is made on the first snapshot of the finest run for the declared order.
    """
    if "declared_order" not in study.measurements:  # its runs gave no result
        return None
    runs = study.order_runs if study.exact.is_smooth else study.probe_runs
    if runs is None or (runs.declared or 0) <= SAMPLING_ORDER_CAP:
        return None
    if len(levels := runs.levels_above_round_off) < 2:
        return None
    level, problem, is_initial = levels[-1], runs.exact.problem, TIMES in study.tags
    first, exact = level.snapshots[0], problem.initial if is_initial else runs.solution
    other = "points" if first.points is None else "averages"
    as_given, as_other = (norms(problem, first, exact, kind).l1 for kind in (first.kind, other))
    if (
        as_given < STANDS_OUT_FACTOR * as_other
        or as_given < runs.errors[level].l1 / STANDS_OUT_FACTOR**2
    ):
        return None
    evidence = (
        f"these are {VALUE_KIND_NAMES[other]} (error {as_other:.1e}) and not "
        f"{VALUE_KIND_NAMES[first.kind]} ({as_given:.1e}), which caps the order at "
        f"{SAMPLING_ORDER_CAP}"
    )
    if not is_initial:
        return Cause("sampling", evidence, f"grade them with --values {other}")
    start = "problem.initial.averages(edges)" if other == "points" else "problem.initial(x)"
    output = "(x, values)" if other == "points" else "(edges, values)"
    remedy = f"start from {start}, or yield {output} if that is what they are"
    return Cause("sampling", f"at t = 0 {evidence}", remedy)
