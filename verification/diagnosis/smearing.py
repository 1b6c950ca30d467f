"""The numerical viscosity of a solver's flux, read from one very short step."""

from dataclasses import replace

import numpy as np

from ..measures.thresholds import SURE
from ..studies.probes import PROBE_CELLS, Probes, crossing_time, medley

CELLS_CROSSED = 1e-3  # so that the step shows the flux of the data themselves


def excess_viscosity(probes: Probes) -> float:
    """The largest Q in F = (f(uₗ) + f(uᵣ))/2 − Q (uᵣ − uₗ)/2 over max |f′|, if that is above 1;
    or else 0. Rusanov's flux has no more. A flux that does needs short steps for that reason."""
    if not probes.has_waves:
        return 0.0
    problem = medley(probes.exact.problem)
    t = CELLS_CROSSED * crossing_time(problem, PROBE_CELLS)
    level = probes.run(replace(problem, final_time=t), PROBE_CELLS)
    if level is None or not level.stack.has_one_mesh:
        return 0.0
    u, later = level.stack.values
    f, rises = problem.flux(u), np.diff(u)
    through_faces = f[0] - np.cumsum((later - u) * level.final.widths)[:-1] / t
    at_jumps = np.abs(rises) > np.ptp(u) / 4
    viscosities = (f[:-1] + f[1:] - 2 * through_faces)[at_jumps] / rises[at_jumps]
    ratio = float(viscosities.max(initial=0) / problem.max_speed)
    return ratio if ratio > 1 + SURE else 0.0
