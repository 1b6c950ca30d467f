"""Whether a solver's own time steps break the CFL condition."""

from dataclasses import replace

import numpy as np

from ....reference.scalar.scalar_problem import AnyProblem
from ..measures.plateaus import Lag
from ..studies.probes import PROBE_CELLS, Probes, crossing_time, staircase

# In cells that the fastest wave crosses: any explicit step is as long as the first.
ONE_STEP, BEYOND_CFL = 0.3, 1.001
SEEN = 1e-9  # of the range: a change that a second step would make


def outruns_its_waves(probes: Probes, law: AnyProblem) -> bool:
    """One explicit step changes as many cells beside a jump however long it is, and a second step
    changes more. So count them, once the fastest wave has crossed a whole cell. A solver that
    stops short of that time has taken no such step."""
    steps, changed = staircase(law), []
    for cells_crossed, least in (ONE_STEP, 0.0), (BEYOND_CFL, SEEN * np.ptp(law.state_range)):
        t = cells_crossed * crossing_time(steps, PROBE_CELLS)
        level = probes.run(replace(steps, final_time=t), PROBE_CELLS)
        if level is None or not level.stack.has_one_mesh or Lag.of(level, -1).offset.is_seen:
            return False
        changed.append(np.count_nonzero(np.abs(np.diff(level.stack.values, axis=0)) > least))
    return bool(changed[1] <= changed[0])
