"""Two causes that are told apart by where the defect lies.

`boundary`: an error stands out at a boundary, and does not fall under refinement.
`conservation`: mass is gained or lost, a *leak*, where the boundaries cannot explain it.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....reference import Solution
from ....solver.model.tags import LINE, OPEN, RING
from ..adapters.adapter import ANY_PROBLEM, RUN_ERRORS
from ..checks.limits import Defects
from ..measures.domains import domain_of
from ..measures.judged_problem import as_scalar_law
from ..measures.level import Level, spaced
from ..measures.masses import boundaries_are_undisturbed, excess, masses_of
from ..measures.measurement import Cause
from ..measures.snapshot import Snapshot
from ..measures.thresholds import (
    BOUNDARY_ZONE_CELLS,
    DIFFUSION_REACH,
    END_CELLS,
    INNER_ZONE_CELLS,
    INTERIOR_LEAK_SHARES,
    JUMP_NEAR_BOUNDARY,
    STANDS_OUT_FACTOR,
)
from ..measures.tolerances import state_scale
from ..studies.probes import PROBE_CELLS, crossing_time, piecewise_constant_probe
from ..studies.refinement import FullRefinement
from .changes import WiderDomain

# A boundary is known by its `side`, 0 or 1, which indexes these two.
SIDES = ("left", "right")
BOUNDARY_ZONES = (slice(BOUNDARY_ZONE_CELLS), slice(-BOUNDARY_ZONE_CELLS, None))
# By the fastest wave of the probe for a leak: too few for an instability to swamp the mass.
CELLS_CROSSED = 2

BOUNDARY_REMEDY = (
    "look at the ghost cells, at the bounds of the loops, and at the boundary that the problem "
    "states under [domain]"
)
LEAK_REMEDY = (
    "each cell must lose just the flux that its neighbour gains, and the weights of a stage must "
    "add up to 1"
)


def _pointwise_round_off(level: Level, snapshot: Snapshot) -> float:
    """Return the largest error of one value that round-off and printed digits can explain."""
    round_off = STANDS_OUT_FACTOR * level.round_off.density * state_scale(level.problem)
    return round_off + np.max(snapshot.value_uncertainty)


# Errors at a boundary


class BoundaryError(NamedTuple):
    """The largest error near one boundary of a snapshot, against the exact solution of its time."""

    size: float
    side: int
    snapshot: Snapshot
    exact: Solution

    @property
    def cause(self) -> Cause:
        """The cause `boundary`, with this error as its evidence."""
        evidence = (
            f"at t = {self.exact.time:.3g} the values at the {SIDES[self.side]} boundary are off "
            f"by {self.size:.2g} on every mesh"
        )
        return Cause("boundary", evidence, BOUNDARY_REMEDY)


def boundary_error_in_files(study: FullRefinement) -> Cause | None:
    """Return `boundary` if files that fail are wrong at a boundary, and right further in."""
    error = None if LINE in study.tags else next(_persistent_boundary_errors(study), None)
    return error.cause if error else None


def boundary_error_despite_pass(study: FullRefinement) -> Cause | None:
    """Return `boundary` if a solver that passes has wrong cells at an open boundary.

    A few wrong cells do not keep the L¹ error from vanishing. A periodic boundary needs no such
    test, since a fault there always changes the mass.
    """
    for error in _persistent_boundary_errors(study) if OPEN in study.tags else ():
        if not _is_harmless_outflow_layer(study, error):
            is_shown = ANY_PROBLEM not in study.tags or _vanishes_on_wider_domain(study, error)
            return error.cause if is_shown else None
    return None


def _is_harmless_outflow_layer(study: FullRefinement, error: BoundaryError) -> bool:
    """Return whether the error is the layer of a correct solver with fixed ghost cells.

    Where a wave leaves, ghost cells that hold the far state pull the last cells part of the way
    towards it. A cell that still holds exactly that state was never updated, or is held fixed.
    """
    problem, values = study.problem, error.snapshot.values[BOUNDARY_ZONES[error.side]]
    far_state = np.ravel(problem.far_states or ())[error.side]
    is_leaving = (
        abs(error.exact(problem.domain[error.side]) - far_state) > error.size / STANDS_OUT_FACTOR
    )
    round_off = _pointwise_round_off(study.levels[-1], error.snapshot)
    return is_leaving and np.abs(values - far_state).min() > round_off


def _vanishes_on_wider_domain(study: FullRefinement, error: BoundaryError) -> bool:
    """Return whether the same cells are right when the boundaries are far away."""
    level = spaced(study.levels)[-2]
    try:
        wide = WiderDomain(study.adapter).level(study.problem, level.n_cells, level.times)
    except RUN_ERRORS:
        return False
    snapshot = wide.snapshots[int(np.searchsorted(level.times, error.exact.time))]
    remaining = np.abs(snapshot.misses(error.exact)[BOUNDARY_ZONES[error.side]]).max()
    return bool(remaining < error.size / STANDS_OUT_FACTOR)


def _persistent_boundary_errors(study: FullRefinement) -> Iterator[BoundaryError]:
    """Yield, time by time, errors that stand out at one boundary on two meshes and do not fall."""
    levels, solutions, last_time = spaced(study.levels)[-2:], study.errors.solutions, 0.0
    if len(levels) < 2:
        return
    for k, exact in enumerate(solutions):
        coarse, fine = (
            _boundary_error(level, level.at(len(solutions))[k], exact, exact.time - last_time)
            for level in levels
        )
        sizes = np.array([error.size for error in (coarse, fine) if error])
        if coarse and fine and coarse.side == fine.side and Defects("", levels, sizes).has_stalled:
            yield fine
        last_time = exact.time


def _boundary_error(
    level: Level, snapshot: Snapshot, exact: Solution, elapsed: float
) -> BoundaryError | None:
    """Return the larger of the errors at the two boundaries that are far above those further in.

    "Further in" starts beyond what waves from the boundary have reached in the time `elapsed` since
    the last snapshot. A boundary with a jump near it is left out, as any scheme errs there.
    """
    problem, h, found = level.problem, level.h, []
    errors = np.abs(snapshot.misses(exact))[snapshot.weights(problem) > 0]
    inwards = errors, errors[::-1]  # from each side
    is_periodic = domain_of(problem).period
    a, b = snapshot.window(problem) if is_periodic else problem.domain
    # A jump counts as near up to these distances from a boundary. It may have left by an open one.
    inside = INNER_ZONE_CELLS * h + (DIFFUSION_REACH + 1) * np.sqrt(
        h * problem.max_speed * exact.time
    )
    outside = inside if is_periodic else BOUNDARY_ZONE_CELLS * h
    speeds = as_scalar_law(problem).flux.speed(np.linspace(*problem.state_range, 65))
    for side, near in enumerate([(a - outside, a + inside), (b - inside, b + outside)]):
        inward_speed = problem.max_speed if is_periodic else max((speeds, -speeds)[side].max(), 0)
        reach = BOUNDARY_ZONE_CELLS + int(min(elapsed * inward_speed / h, errors.size))
        differences = np.abs(np.diff(exact.averages(np.arange(*near, h))))
        if (
            2 * (reach + BOUNDARY_ZONE_CELLS) > errors.size
            or differences.max() > JUMP_NEAR_BOUNDARY * state_scale(problem) / errors.size
        ):
            continue
        neighbours = inwards if is_periodic else inwards[side : side + 1]
        further_in = max(np.median(some[reach : reach + INNER_ZONE_CELLS]) for some in neighbours)
        size = inwards[side][:BOUNDARY_ZONE_CELLS].max()
        if size > max(STANDS_OUT_FACTOR * further_in, _pointwise_round_off(level, snapshot)):
            found.append(BoundaryError(size, side, snapshot, exact))
    return max(found, key=lambda error: error.size, default=None)


# Leaks in the interior


def leak_on_a_probe(study: FullRefinement) -> Cause | None:
    """Return `conservation` if the mass changes on a probe with equal states at both boundaries.

    A conservative scheme keeps that mass, even with a wrong flux or a wrong time.
    """
    if not study.probes.has_waves:
        return None
    probe = piecewise_constant_probe(as_scalar_law(study.problem), closed=True)
    final_time = CELLS_CROSSED * crossing_time(probe, PROBE_CELLS)
    adapter = study.adapter if LINE in study.tags else WiderDomain(study.adapter)
    probes = replace(study.probes, adapter=adapter)
    level = probes.run(replace(probe, final_time=final_time), PROBE_CELLS)
    if level is None:
        return None
    if LINE not in study.tags and not _has_equal_boundary_states(level):
        return None
    before, after = masses_of(level)
    growth = max(1, np.abs(level.final.values).max() / np.abs(level.snapshots[0].values).max())
    if abs(after - before) <= growth * level.mass_round_off:
        return None
    evidence = (
        f"on a probe with jumps far from the boundaries, the integral {before:.6g} changes by "
        f"{after - before:.2g} while a wave crosses {CELLS_CROSSED} cells"
    )
    return Cause("conservation", evidence, LEAK_REMEDY)


def _has_equal_boundary_states(level: Level) -> bool:
    """Return whether the cells at both boundaries still hold one state at the final time.

    Waves that are far too fast may have reached a boundary, and carried mass out.
    """
    values = np.r_[level.final.values[:END_CELLS], level.final.values[-END_CELLS:]]
    return bool(np.ptp(values) <= _pointwise_round_off(level, level.final))


def leak_in_files(study: FullRefinement) -> Cause | None:
    """Return `conservation` for files with a wrong mass, unless the boundaries may explain it."""
    level, exact = study.levels[-1], study.errors.solutions[-1]
    if OPEN in study.tags:  # through an open boundary, any wrong solution lets the wrong mass out
        errors = np.abs(level.final.misses(exact))
        at_boundaries = max(errors[:END_CELLS].max(), errors[-END_CELLS:].max())
        is_wrong_there = at_boundaries > _pointwise_round_off(level, level.final)
        if is_wrong_there or not boundaries_are_undisturbed(level, exact):
            return None
        # Between different far states, a wrong flux lets the same wrong mass in on every mesh.
        excesses = np.array([excess(study.problem, one.final, exact) for one in study.levels])
        if np.ptp(study.problem.far_states or ()) and Defects("", study.levels, excesses).agrees():
            return None
    if RING in study.tags:
        least, most = INTERIOR_LEAK_SHARES
        shares = [_interior_share_of_excess(study, one) for one in spaced(study.levels)[-2:]]
        if not all(least < share < most for share in shares):
            return None
    return Cause("conservation", remedy=LEAK_REMEDY)


def _interior_share_of_excess(study: FullRefinement, level: Level) -> float:
    """Return the share of the excess mass that no wave from the periodic boundary has reached."""
    problem, final = study.problem, level.final
    speeds = as_scalar_law(problem).flux.speed(np.linspace(*problem.state_range, 257))
    smear = DIFFUSION_REACH * np.sqrt(level.h * problem.max_speed * problem.final_time)
    smear += STANDS_OUT_FACTOR * level.h
    left = problem.final_time * min(speeds.min(), 0) - smear
    right = problem.final_time * max(speeds.max(), 0) + smear
    first, _ = final.window(problem)
    is_unreached = (final.places - first - left) % study.domain.period > right - left
    masses = final.misses(study.errors.solutions[-1], "averages") * final.weights(problem)
    return float(masses[is_unreached].sum() / masses.sum())
