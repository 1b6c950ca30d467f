"""A run with every step stored, on which the measuring tools are tried."""

from dataclasses import dataclass
from functools import cached_property

from ...reference import Solution, entropy_solution
from ...solver import Run
from ..solvers.step_laws import FIXED
from .particle_study import ParticleStudy

CELLS = 300  # more than one tile of the sweep


@dataclass(frozen=True)
class Instruments(ParticleStudy):
    setting = "instruments"

    @cached_property
    def stored(self) -> Run:
        n_steps = FIXED.n_steps(self.problem, CELLS)
        return self.particles.run(self.problem, CELLS, n_steps, range(n_steps + 1))

    @cached_property
    def solution(self) -> Solution:
        return entropy_solution(self.problem, self.problem.final_time)

    @property
    def reference(self) -> str:
        return self.solution.method
