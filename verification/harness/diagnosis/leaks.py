"""Mass that is made or lost, and not at the ends."""

from dataclasses import replace

import numpy as np

from ....solver.model.tags import LINE, OPEN, RING
from ..checks.limits import Defects
from ..measures.level import Level, spaced
from ..measures.masses import ends_are_calm, excess, masses_of
from ..measures.measurement import Cause
from ..measures.thresholds import CONTRAST, END_CELLS, SMEARING
from ..studies.ladder import FullLadder
from ..studies.probes import PROBE_CELLS, crossing_time, staircase
from .changes import FarFromEnds
from .ends import noise

LEAK_REMEDY = (
    "each cell must lose just the flux that its neighbour gains, and the weights of a stage must "
    "add up to 1"
)
CELLS_CROSSED = 2  # by the fastest wave of the probe: too few for an instability to swamp its mass


def leak_on_a_probe(study: FullLadder) -> Cause | None:
    """Between equal states the mass is constant, whatever the flux and the clock."""
    if not study.probes.has_waves:
        return None
    steps = staircase(study.problem, closed=True)
    step = crossing_time(steps, PROBE_CELLS)
    source = study.source if LINE in study.tags else FarFromEnds(study.source)
    probes = replace(study.probes, source=source)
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


def leak_in_files(study: FullLadder) -> Cause | None:
    """The mass is wrong, and the ends cannot have made it so."""
    level, exact = study.levels[-1], study.errors.solutions[-1]
    if OPEN in study.tags:  # through open ends, any wrong solution lets the wrong mass out
        errors = np.abs(level.final.misses(exact))
        at_the_ends = max(errors[:END_CELLS].max(), errors[-END_CELLS:].max())
        if at_the_ends > noise(level, level.final) or not ends_are_calm(level, exact):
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


def _share_beyond_the_seam(study: FullLadder, level: Level) -> float:
    """Of the excess of mass, that which lies where no wave from the seam has come."""
    problem, final = study.problem, level.final
    speeds = problem.flux.speed(np.linspace(*problem.state_range, 257))
    smear = SMEARING * np.sqrt(level.h * problem.max_speed * problem.final_time)
    smear += CONTRAST * level.h
    left = problem.final_time * min(speeds.min(), 0) - smear
    right = problem.final_time * max(speeds.max(), 0) + smear
    is_beyond = (final.places - problem.domain[0] - left) % study.domain.period > right - left
    masses = final.misses(study.errors.solutions[-1], "averages") * final.weights(problem)
    return float(masses[is_beyond].sum() / masses.sum())
