"""That the exact solutions of systems, by which solvers are judged, are themselves right."""

from dataclasses import dataclass

import numpy as np

from ..measures.components import solutions_of
from ..measures.measurement import Measurement, worst
from ..measures.tolerances import UNKNOWN_SOLVER
from ..studies.registry import CLASSICAL, check
from ..studies.study import Study

BESIDE = 1e-9  # of the domain: how far from a jump its two states are read


@dataclass(frozen=True)
class Jumps(Study):
    """Those of a system's Riemann solution at T. The scheme only names the study."""

    needs_particles = False
    setting = "reference"


@check(Jumps, origin=CLASSICAL, source="the harness")
def jump_conditions(study: Jumps) -> Measurement:
    """Every shock and contact of an exact solution of a system meets the Rankine–Hugoniot
    conditions, and creates no entropy."""
    problem, found = study.case.problem, []
    system, (x0,), t = problem.system, problem.edges[1:-1], problem.final_time
    (solution,) = solutions_of(problem, (t,))
    for wave in (wave for wave in solution.waves if wave.kind != "fan"):
        q = solution(wave.left + BESIDE * np.ptp(problem.domain) * np.array([-1, 1]))
        held = np.array([*q, system.entropy(q)])
        fluxes = np.array([*system.flux(q), system.entropy_flux(q)])
        made = np.diff(fluxes - (wave.left - x0) / t * held)[:, 0]
        made /= (np.abs(fluxes) + problem.max_speed * np.abs(held)).max(axis=1).clip(1e-300)
        misfit = max(np.abs(made[:-1]).max(), made[-1])
        found.append(
            Measurement(misfit, UNKNOWN_SOLVER, "their relative misfit", place=f"at {wave.name}")
        )
    return worst(found)
