"""Values that are right, but belong elsewhere: half a cell away, or at points and not in cells."""

import numpy as np

from ..adapters.adapter import TIMES
from ..checks.limits import Defects
from ..measures.constant_states import balances_by_start
from ..measures.displacement import displacement, grid_of
from ..measures.level import Level, spaced
from ..measures.measurement import Cause
from ..measures.norms import norms
from ..measures.thresholds import CONTRAST, FEWEST_LEVELS, LEAST_SHIFT, STEADY, SURE
from ..studies.refinement import FullRefinement


def shifted_mesh(study: FullRefinement) -> Cause | None:
    """The first snapshot of every level is off by the same part of its cell.

    After t = 0 a lag can look the same, so there it must be half a cell.
    """
    levels = spaced(study.levels)[-FEWEST_LEVELS:]
    shifts: list[float] = []
    for level in reversed(levels):
        shifts.insert(0, _shift(study, level) / level.h)
        if not abs(shifts[0]) > LEAST_SHIFT:
            return None
    shift, at_the_start = shifts[-1], TIMES in study.tags
    is_half = abs(abs(shift) - 0.5) < 2 * STEADY
    if not Defects("", levels, np.array(shifts)).agrees(SURE / 2) or not (at_the_start or is_half):
        return None
    evidence = (
        f"{'already at t = 0 ' * at_the_start}the values belong {abs(shift):.2g} of a cell to the "
        f"{'left' if shift > 0 else 'right'} of where they are reported"
    )
    return Cause(
        "shift", evidence, "look for cell centres that are taken for edges, or the reverse"
    )


def _shift(study: FullRefinement, level: Level) -> float:
    """In units of x; 0 where a start from samples explains as much."""
    problem, first, exact = study.problem, level.snapshots[0], study.errors.solutions[0]
    if not level.times[0]:
        # A shifted average of a jump may pass for a sample. The mesh then misses an open domain.
        offsets = (first.edges[[0, -1]] - problem.domain) / level.h
        is_moved = np.ptp(offsets) < STEADY and abs(offsets[0]) > LEAST_SHIFT
        is_moved &= first.points is None and not study.domain.period
        if not is_moved and norms(problem, first, exact, "points").l1 <= level.negligible:
            return 0.0
    elif sharp := [
        shift
        for shift in (balance.shift for balance in balances_by_start(level))
        if shift.uncertainty < SURE * level.h / 2 and not shift.misfit
    ]:
        return sharp[0].size * all(shift.is_seen for shift in sharp)
    elif not study.exact.is_smooth:
        return 0.0
    return displacement(problem, first, exact, grid_of(problem, [first])).shift()


def other_kind_of_values(study: FullRefinement) -> Cause | None:
    """The first snapshot fits the other kind of values far better."""
    if "declared_order" not in study.measurements:  # its runs gave no result
        return None
    runs = study.order_runs if study.exact.is_smooth else study.probe_runs
    if runs is None or (runs.declared or 0) <= 2 or len(runs.telling) < 2:
        return None
    level, problem, at_the_start = runs.telling[-1], runs.exact.problem, TIMES in study.tags
    first, truth = level.snapshots[0], problem.initial if at_the_start else runs.solution
    other = "points" if first.points is None else "averages"
    as_given, as_other = (norms(problem, first, truth, kind).l1 for kind in (first.kind, other))
    if as_given < CONTRAST * as_other or as_given < runs.errors[level].l1 / CONTRAST**2:
        return None
    words = {"points": "point values", "averages": "cell averages"}
    evidence = (
        f"{'at t = 0 ' * at_the_start}these are {words[other]} (error {as_other:.1e}) and not "
        f"{words[first.kind]} ({as_given:.1e}), which caps the order at 2"
    )
    if not at_the_start:
        return Cause("sampling", evidence, f"grade them with --values {other}")
    start = "problem.initial.averages(edges)" if other == "points" else "problem.initial(x)"
    output = "(x, values)" if other == "points" else "(edges, values)"
    return Cause(
        "sampling", evidence, f"start from {start}, or yield {output} if that is what they are"
    )
