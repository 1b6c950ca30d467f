"""Errors that stand out at a boundary, and mass that is made or lost away from the boundaries."""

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
from ..measures.thresholds import CONTRAST, END_CELLS, SMEARING
from ..measures.tolerances import height
from ..studies.probes import PROBE_CELLS, crossing_time, piecewise_constant_probe
from ..studies.refinement import FullRefinement
from .changes import FarFromEnds

END_ZONE, INNER_ZONE = 12, 40  # cells from an end
SIDES = ("left", "right")
ENDS = (slice(END_ZONE), slice(-END_ZONE, None))
BOUNDARY_REMEDY = (
    "look at the ghost cells, at the bounds of the loops, and at the boundary that the problem "
    "states under [domain]"
)


class EndError(NamedTuple):
    """At one side of a snapshot, against the exact solution of its time."""

    size: float
    side: int
    snapshot: Snapshot
    exact: Solution

    @property
    def cause(self) -> Cause:
        evidence = f"at t = {self.exact.time:.3g} the {SIDES[self.side]} end is off by"
        return Cause("boundary", f"{evidence} {self.size:.2g} on every mesh", BOUNDARY_REMEDY)


def defect_at_an_end(study: FullRefinement) -> Cause | None:
    """In files that fail: the error stands out at an end, and the cells further in are right."""
    end = None if LINE in study.tags else next(_lasting(study), None)
    return end and end.cause


def defect_beside_a_pass(study: FullRefinement) -> Cause | None:
    """A few wrong cells do not keep the L¹ error from vanishing. A fault at the seam never keeps
    the mass, so this is for open ends."""
    for end in _lasting(study) if OPEN in study.tags else ():
        if not _is_a_harmless_layer(study, end):
            is_the_end = ANY_PROBLEM not in study.tags or _goes_with_the_end(study, end)
            return end.cause if is_the_end else None
    return None


def noise(level: Level, snapshot: Snapshot) -> float:
    return CONTRAST * level.round_off.density * height(level.problem) + np.max(
        snapshot.value_uncertainty
    )


def _is_a_harmless_layer(study: FullRefinement, end: EndError) -> bool:
    """Where a wave leaves, ghost cells that hold the far state pull the last cells part of the way
    towards it. A cell that still holds just that state was never updated, or is held fixed."""
    problem, values = study.problem, end.snapshot.values[ENDS[end.side]]
    far_state = np.ravel(problem.far_states or ())[end.side]
    is_leaving = abs(end.exact(problem.domain[end.side]) - far_state) > end.size / CONTRAST
    return is_leaving and np.abs(values - far_state).min() > noise(study.levels[-1], end.snapshot)


def _goes_with_the_end(study: FullRefinement, end: EndError) -> bool:
    """Whether the same cells are right when the ends are far away."""
    level = spaced(study.levels)[-2]
    try:
        wide = FarFromEnds(study.adapter).level(study.problem, level.n_cells, level.times)
    except RUN_ERRORS:
        return False
    there = wide.snapshots[int(np.searchsorted(level.times, end.exact.time))]
    return bool(np.abs(there.misses(end.exact)[ENDS[end.side]]).max() < end.size / CONTRAST)


def _lasting(study: FullRefinement) -> Iterator[EndError]:
    """By time: errors that stand out at the same end on the last two levels, and do not fall."""
    levels, solutions, since = spaced(study.levels)[-2:], study.errors.solutions, 0.0
    for k, exact in enumerate(solutions * (len(levels) > 1)):
        coarse, fine = (
            _stands_out(level, level.at(len(solutions))[k], exact, exact.time - since)
            for level in levels
        )
        sizes = np.array([end.size for end in (coarse, fine) if end])
        if coarse and fine and coarse.side == fine.side and Defects("", levels, sizes).has_stopped:
            yield fine
        since = exact.time


def _stands_out(level: Level, snapshot: Snapshot, exact: Solution, since: float) -> EndError | None:
    """The end at which the error is far above that further in, where no jump is near."""
    problem, found = level.problem, []
    errors = np.abs(snapshot.misses(exact))[snapshot.weights(problem) > 0]
    inwards, (a, b), is_ring = (errors, errors[::-1]), problem.domain, domain_of(problem).period
    smear = INNER_ZONE * level.h + (SMEARING + 1) * np.sqrt(
        level.h * problem.max_speed * exact.time
    )
    beyond = smear if is_ring else END_ZONE * level.h  # through an open end, a jump may have left
    speeds = as_scalar_law(problem).flux.speed(np.linspace(*problem.state_range, 65))
    for side, near in enumerate([(a - beyond, a + smear), (b - smear, b + beyond)]):
        coming_in = problem.max_speed if is_ring else max((speeds, -speeds)[side].max(), 0)
        zone = END_ZONE + int(min(since * coming_in / level.h, errors.size))
        rises = np.abs(np.diff(exact.averages(np.arange(*near, level.h))))
        if (
            2 * (zone + END_ZONE) > errors.size
            or rises.max() > 2 * CONTRAST * height(problem) / errors.size
        ):
            continue
        around = inwards if is_ring else inwards[side : side + 1]
        further_in = max(np.median(some[zone : zone + INNER_ZONE]) for some in around)
        if (size := inwards[side][:END_ZONE].max()) > max(
            CONTRAST * further_in, noise(level, snapshot)
        ):
            found.append(EndError(size, side, snapshot, exact))
    return max(found, key=lambda end: end.size, default=None)


LEAK_REMEDY = (
    "each cell must lose just the flux that its neighbour gains, and the weights of a stage must "
    "add up to 1"
)
CELLS_CROSSED = 2  # by the fastest wave of the probe: too few for an instability to swamp its mass


def leak_on_a_probe(study: FullRefinement) -> Cause | None:
    """Between equal states the mass is constant, whatever the flux and the clock."""
    if not study.probes.has_waves:
        return None
    steps = piecewise_constant_probe(as_scalar_law(study.problem), closed=True)
    step = crossing_time(steps, PROBE_CELLS)
    adapter = study.adapter if LINE in study.tags else FarFromEnds(study.adapter)
    probes = replace(study.probes, adapter=adapter)
    level = probes.run(replace(steps, final_time=CELLS_CROSSED * step), PROBE_CELLS)
    if level is None:
        return None
    if LINE not in study.tags and not _has_equal_ends(level):
        return None
    before, after = masses_of(level)
    growth = max(1, np.abs(level.final.values).max() / np.abs(level.snapshots[0].values).max())
    if abs(after - before) <= growth * level.mass_round_off:
        return None
    evidence = (
        f"on a probe with jumps far from the ends, the integral {before:.6g} changes by "
        f"{after - before:.2g} while a wave crosses {CELLS_CROSSED} cells"
    )
    return Cause("conservation", evidence, LEAK_REMEDY)


def _has_equal_ends(level: Level) -> bool:
    """Waves that are far too fast may have reached an end, and carried mass out."""
    values = np.r_[level.final.values[:END_CELLS], level.final.values[-END_CELLS:]]
    return bool(np.ptp(values) <= noise(level, level.final))


def leak_in_files(study: FullRefinement) -> Cause | None:
    """The mass is wrong, and the ends cannot have made it so."""
    level, exact = study.levels[-1], study.errors.solutions[-1]
    if OPEN in study.tags:  # through open ends, any wrong solution lets the wrong mass out
        errors = np.abs(level.final.misses(exact))
        at_the_ends = max(errors[:END_CELLS].max(), errors[-END_CELLS:].max())
        if at_the_ends > noise(level, level.final) or not boundaries_are_undisturbed(level, exact):
            return None
        # Between different far states, a wrong flux lets the same wrong mass in on every mesh.
        excesses = np.array([excess(study.problem, one.final, exact) for one in study.levels])
        if np.ptp(study.problem.far_states or ()) and Defects("", study.levels, excesses).agrees():
            return None
    if RING in study.tags:
        shares = [_share_beyond_the_seam(study, one) for one in spaced(study.levels)[-2:]]
        if not all(1 / 2 < share < 2 for share in shares):
            return None
    return Cause("conservation", remedy=LEAK_REMEDY)


def _share_beyond_the_seam(study: FullRefinement, level: Level) -> float:
    """Of the excess of mass, that which lies where no wave from the seam has come."""
    problem, final = study.problem, level.final
    speeds = as_scalar_law(problem).flux.speed(np.linspace(*problem.state_range, 257))
    smear = SMEARING * np.sqrt(level.h * problem.max_speed * problem.final_time)
    smear += CONTRAST * level.h
    left = problem.final_time * min(speeds.min(), 0) - smear
    right = problem.final_time * max(speeds.max(), 0) + smear
    is_beyond = (final.places - problem.domain[0] - left) % study.domain.period > right - left
    masses = final.misses(study.errors.solutions[-1], "averages") * final.weights(problem)
    return float(masses[is_beyond].sum() / masses.sum())
