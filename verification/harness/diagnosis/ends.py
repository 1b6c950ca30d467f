"""An error that stands out at an end, where there is no cure to try or no failure to cure."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....reference import Solution
from ....solver.model.tags import LINE, OPEN
from ..adapters.source import ANY_PROBLEM
from ..checks.limits import Defects
from ..measures.domains import domain_of
from ..measures.level import Level, spaced
from ..measures.measurement import Cause
from ..measures.snapshot import Snapshot
from ..measures.thresholds import CONTRAST, SMEARING
from ..measures.tolerances import height
from ..studies.ladder import FullLadder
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


def defect_at_an_end(study: FullLadder) -> Cause | None:
    """In files that fail: the error stands out at an end, and the cells further in are right."""
    end = None if LINE in study.tags else next(_lasting(study), None)
    return end and end.cause


def defect_beside_a_pass(study: FullLadder) -> Cause | None:
    """A few wrong cells do not keep the L¹ error from vanishing. A fault at the seam never keeps
    the mass, so this is for open ends."""
    for end in _lasting(study) if OPEN in study.tags else ():
        if not _is_a_harmless_layer(study, end):
            is_the_end = ANY_PROBLEM not in study.tags or _goes_with_the_end(study, end)
            return end.cause if is_the_end else None
    return None


def noise(level: Level, snapshot: Snapshot) -> float:
    return CONTRAST * level.round_off.density * height(level.problem) + np.max(snapshot.value_doubt)


def _is_a_harmless_layer(study: FullLadder, end: EndError) -> bool:
    """Where a wave leaves, ghost cells that hold the far state pull the last cells part of the way
    towards it. A cell that still holds just that state was never updated, or is held fixed."""
    problem, values = study.problem, end.snapshot.values[ENDS[end.side]]
    far_state = np.ravel(problem.far_states or ())[end.side]
    is_leaving = abs(end.exact(problem.domain[end.side]) - far_state) > end.size / CONTRAST
    return is_leaving and np.abs(values - far_state).min() > noise(study.levels[-1], end.snapshot)


def _goes_with_the_end(study: FullLadder, end: EndError) -> bool:
    """Whether the same cells are right when the ends are far away."""
    level = spaced(study.levels)[-2]
    try:
        wide = FarFromEnds(study.source).level(study.problem, level.n_cells, level.times)
    except Exception:
        return False
    there = wide.snapshots[int(np.searchsorted(level.times, end.exact.time))]
    return bool(np.abs(there.misses(end.exact)[ENDS[end.side]]).max() < end.size / CONTRAST)


def _lasting(study: FullLadder) -> Iterator[EndError]:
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
    speeds = problem.flux.speed(np.linspace(*problem.state_range, 65))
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
