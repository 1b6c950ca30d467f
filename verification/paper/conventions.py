"""Small runs at the places where the paper makes a choice that convergence does not show."""

from dataclasses import dataclass, replace
from typing import Any

from ...solver import InputError, Run
from .particle_study import ParticleStudy

CELLS = 20


@dataclass(frozen=True)
class Conventions(ParticleStudy):
    setting = "conventions"

    def solve(self, n_steps: int, final_time: float, cfl: str = "off", times: Any = None) -> Run:
        """The case up to this time, called as a user would: with times, and not with steps."""
        problem, scheme = replace(self.problem, final_time=final_time), self.particles
        times = [final_time] if times is None else times
        return scheme.solve(problem, CELLS, n_steps, scheme.theta, times, cfl=cfl)

    def takes(self, n_steps: int, final_time: float, cfl: str) -> bool:
        try:
            self.solve(n_steps, final_time, cfl)
        except InputError:
            return False
        return True
