"""The scheme, and the verdicts on it, in another frame or in other units."""

from dataclasses import dataclass, replace

import numpy as np

from ....solver import Density, Problem, Velocity
from ....solver.cfl import steps_for_courant
from ...harness.measures.measurement import Measurement, largest, noting, worst
from ...harness.measures.tolerances import RoundOff
from ...harness.studies.registry import DERIVED, check
from ..particle_study import ParticleStudy
from ..steps import Steps


@dataclass(frozen=True)
class Frame:
    """x′ = length · (x + drift · t) + shift,   t′ = time · t,   ρ′ = density · ρ."""

    name: str
    shift: float = 0
    drift: float = 0
    length: float = 1
    time: float = 1
    density: float = 1

    def apply(self, problem: Problem) -> Problem:
        """For piecewise-constant data."""
        v, data = problem.velocity, problem.initial
        law = Velocity.from_function(
            lambda rho: self.length / self.time * (v(rho / self.density) + self.drift),
            self.density * v.rho_max,
        )
        edges, values = self.length * data.edges + self.shift, self.density * data.values
        return Problem(
            law, Density.piecewise_constant(edges, values), self.time * problem.final_time
        )


FRAMES = (
    Frame("shifted", shift=1e6),
    Frame("moving", drift=-7.3),
    Frame("large_units", length=1e-7, time=1 / 3600, density=3e9),
    Frame("small_units", length=1.609e9, time=6e4, density=1e-12),
)


@dataclass(frozen=True)
class Invariance(ParticleStudy):
    frame: Frame

    cost = 0.1

    @property
    def setting(self) -> str:
        return self.frame.name


CELLS = 48


@check(Invariance, origin=DERIVED, source="the scheme's equation")
def invariance(study: Invariance) -> Measurement:
    """A shift of x, a constant added to v or a change of units changes no run and no verdict."""
    frame, problem = study.frame, study.problem
    moved, n_steps = frame.apply(problem), steps_for_courant(problem, CELLS, 0.8)
    before, after = (study.particles.run(p, CELLS, n_steps, [n_steps]) for p in (problem, moved))
    back = (after.positions[0] - frame.shift) / frame.length - frame.drift * problem.final_time
    ours, theirs = RoundOff.of_run(before), RoundOff.of_run(after)
    # The two runs round differently at every step.
    position = n_steps * (ours.position + theirs.position / frame.length)
    density = n_steps * (ours.density + theirs.density)
    change = np.abs(after.densities[0] / frame.density / before.densities[0] - 1)
    found = worst(
        [
            largest(np.abs(back - before.positions[0]), position, "the change of x", "particle"),
            largest(change, density, "the relative change of ρ", "cell"),
        ]
    )
    failed = Steps(replace(study.case, problem=moved), study.scheme, 0.8, CELLS).failures()
    if failed:
        return replace(noting(found, f"and in the new frame {failed[0]}"), fault=True)
    return found
