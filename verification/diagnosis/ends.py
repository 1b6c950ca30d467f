"""The traces that wrong ends leave."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...reference import Solution, entropy_solution
from ...solver.problems.tags import LINE, OPEN, RING
from ..checks.limits import Defects
from ..measures.domains import domain_of
from ..measures.level import Level, spaced
from ..measures.masses import ends_are_calm, masses_of
from ..measures.measurement import Cause
from ..measures.snapshot import Snapshot
from ..measures.thresholds import CONTRAST, END_CELLS, SMEARING
from ..measures.tolerances import height
from ..solvers.source import FILES, RERUNS
from ..studies.ladder import FullLadder
from ..studies.probes import PROBE_CELLS, across_the_seam, staircase

END_ZONE, INNER_ZONE = 12, 40  # cells from an end
SIDES = ("left", "right")
REMEDY = "look at the ghost cells, and at the boundary that the problem states under [domain]"


class EndError(NamedTuple):
    size: float
    side: int
    time: float


def defect_at_an_end(study: FullLadder) -> Cause | None:
    """The error first stands out at an end, or the mass is lost there."""
    if LINE in study.tags:
        return None
    if RERUNS in study.tags and (evidence := _in_short_runs(study)):
        return Cause("boundary", evidence, REMEDY)
    if study.tags >= {RING, RERUNS}:  # later, any wave may pass the seam
        return None
    return _told(_lasting(study))


def defect_beside_a_pass(study: FullLadder) -> Cause | None:
    """A fault at the seam never keeps the mass, so this is for open ends. Where a wave leaves,
    ghost cells that hold the far state make a harmless layer."""
    if OPEN not in study.tags or not (end := _lasting(study)):
        return None
    problem = study.problem
    exact = next(solution for solution in study.errors.solutions if solution.time == end.time)
    leaving = exact(problem.domain[end.side]) - np.ravel(problem.far_states or ())[end.side]
    return None if abs(leaving) > end.size / CONTRAST else _told(end)


def lost_mass(study: FullLadder) -> Cause | None:
    """For mass that is wrong, where no end stands out. One time cannot show where it was lost."""
    remedy = "each cell must lose just the flux that its neighbour gains"
    if study.tags >= {FILES, RING}:
        remedy += "; look at the ghost cells too, and at the boundary under [domain]"
    # Through open ends, any wrong solution lets the wrong mass out. Between plateaus none does.
    if OPEN in study.tags and (FILES in study.tags or not study.failure_of("balance")):
        level, exact = study.levels[-1], study.errors.solutions[-1]
        errors = np.abs(level.final.misses(exact))
        at_the_ends = max(errors[:END_CELLS].max(), errors[-END_CELLS:].max())
        if at_the_ends > _noise(level, level.final) or not ends_are_calm(level, exact):
            return None
    return Cause("conservation", remedy=remedy)


def _noise(level: Level, snapshot: Snapshot) -> float:
    return CONTRAST * level.round_off.density * height(level.problem) + np.max(snapshot.value_doubt)


def _told(end: EndError | None) -> Cause | None:
    if end is None:
        return None
    evidence = f"by t = {end.time:.3g} the {SIDES[end.side]} end is off by {end.size:.2g}"
    return Cause("boundary", f"{evidence} on every mesh", REMEDY)


def _lasting(study: FullLadder) -> EndError | None:
    """The first error that stands out at the same end on the last two levels, and does not fall."""
    levels, since = spaced(study.levels)[-2:], 0.0
    for k, exact in enumerate(study.errors.solutions * (len(levels) > 1)):
        coarse, fine = (
            _stands_out(level, level.at(len(study.errors.solutions))[k], exact, exact.time - since)
            for level in levels
        )
        sizes = np.array([end.size for end in (coarse, fine) if end])
        if coarse and fine and coarse.side == fine.side and Defects("", levels, sizes).has_stopped:
            return fine
        since = exact.time
    return None


def _in_short_runs(study: FullLadder) -> str:
    """Before a defect can spread: on the case itself, and on steps that leave the ends calm."""
    problem, finest, run = study.problem, study.levels[-1], study.probes.run
    if not study.probes.has_waves:
        return ""
    t = min(problem.final_time, END_CELLS * finest.step)
    calm = run(staircase(problem), PROBE_CELLS)
    for level in filter(None, (run(replace(problem, final_time=t), finest.n_cells), calm)):
        exact = entropy_solution(level.problem, level.problem.final_time)
        if end := _stands_out(level, level.final, exact, exact.time):
            return f"the error starts at the {SIDES[end.side]} end"
    if RING in study.tags and calm and (crossing := run(across_the_seam(problem), PROBE_CELLS)):
        without, with_a_wave = (float(np.ptp(masses_of(level))) for level in (calm, crossing))
        if without <= calm.mass_round_off < with_a_wave and with_a_wave > CONTRAST * without:
            return "mass is kept until a wave crosses the ends"
    return ""


def _stands_out(level: Level, snapshot: Snapshot, exact: Solution, since: float) -> EndError | None:
    """The end at which the error is far above that further in, where no jump is near."""
    problem, found = level.problem, []
    errors = np.abs(snapshot.misses(exact))[snapshot.weights(problem) > 0]
    zone = END_ZONE + int(min(since / level.step, errors.size))
    if 2 * (zone + END_ZONE) > errors.size:
        return None
    travel = problem.max_speed * exact.time
    smear = INNER_ZONE * level.h + (SMEARING + 1) * np.sqrt(level.h * travel)
    inwards = errors, errors[::-1]
    for side, (x, inward) in enumerate(zip(problem.domain, inwards, strict=True)):
        rises = np.abs(np.diff(exact.averages(np.arange(x - smear, x + smear, level.h))))
        if rises.max() > 2 * CONTRAST * height(problem) / errors.size:
            continue
        around = inwards if domain_of(problem).period else (inward,)
        further_in = max(np.median(some[zone : zone + INNER_ZONE]) for some in around)
        if (size := inward[:END_CELLS].max()) > max(CONTRAST * further_in, _noise(level, snapshot)):
            found.append(EndError(size, side, exact.time))
    return max(found, default=None)
