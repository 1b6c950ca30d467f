"""The compiled kernels against the scheme as the paper writes it, in `solver/step.py`."""

from dataclasses import dataclass

import numpy as np

from ...solver.step import step
from ..harness.measures.measurement import Measurement, largest
from ..harness.measures.tolerances import RoundOff
from ..harness.studies.registry import DEFINITION, check
from .particle_study import ParticleStudy
from .steps import HUGE, NEAR_LIMIT, Steps

CELLS, STEPS = 12, 4  # the plain step finds a root for each cell in Python


@dataclass(frozen=True)
class PlainScheme(ParticleStudy):
    setting = "plain"


@check(PlainScheme, origin=DEFINITION, source="Section 2.1")
def plain_step(study: PlainScheme) -> Measurement:
    """The solver moves the particles as a plain transcription of the scheme's equation does."""
    theta = study.particles.theta
    courant = NEAR_LIMIT / theta if theta else HUGE
    run = Steps(study.case, study.scheme, courant, CELLS, STEPS).stored
    plain = [step(run.problem.velocity, x, run.ell, run.tau, theta) for x in run.positions[:-1]]
    # The rounding of a gap comes back through v, times the Courant number.
    allowed = (2 + run.courant) * RoundOff.of_run(run).position
    return largest(np.abs(run.positions[1:] - plain), allowed, "the distance", "step", "particle")
