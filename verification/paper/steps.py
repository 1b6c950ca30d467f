"""A small run of the particle scheme with every step stored."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...solver import Run
from ...solver.cfl import courant_number
from ..harness.adapters.schemes import Particles
from ..harness.measures.domains import reach
from ..harness.measures.measurement import Undecided
from ..harness.studies.study import Tables
from .modulus import Modulus
from .particle_study import ParticleStudy
from .step_bounds import measures_of

FEWEST_STEPS, MOST_STEPS = 32, 320
USUAL, HUGE = 0.5, 1000.0  # Courant numbers
NEAR_LIMIT = 0.999  # of the CFL limit


@dataclass(frozen=True)
class Steps(ParticleStudy):
    """The Courant number is met exactly, so the run ends near T rather than at it."""

    courant: float
    n_cells: int = 64
    n_steps: int | None = None

    @property
    def setting(self) -> str:
        return "steps" if not isinstance(self.scheme, Particles) else f"courant{self.courant:.4g}"

    @cached_property
    def runs(self) -> list[Run]:
        problem = self.problem
        to_the_end = courant_number(problem, self.n_cells, 1) / self.courant
        n_steps = self.n_steps or min(max(math.ceil(to_the_end), FEWEST_STEPS), MOST_STEPS)
        if to_the_end:  # a constant law has Courant number 0 with any step
            problem = replace(problem, final_time=problem.final_time * n_steps / to_the_end)
        narrowest = problem.initial.mass / self.n_cells / problem.initial.maximum
        if narrowest < 4 * np.spacing(farthest := max(map(abs, reach(problem)))):
            raise Undecided(
                f"cells of width {narrowest:.2g} cannot be told apart at x = {farthest:.2g}; data "
                "nearer to x = 0, or an earlier final_time, would decide it"
            )
        return [self.particles.run(problem, self.n_cells, n_steps, range(n_steps + 1))]

    @property
    def stored(self) -> Run:
        return self.runs[0]

    @cached_property
    def modulus(self) -> Modulus:
        return Modulus(self.stored, np.transpose(np.triu_indices(self.stored.n_steps + 1, 1)))

    def prepare(self) -> None:
        _ = self.runs

    def tables(self) -> Tables:
        run, data = self.stored, self.problem.initial
        maximum, _, variation, _ = measures_of(run.densities)
        series = {
            "t": run.times,
            "maximum": maximum,
            "total_variation": variation,
            "rho_max": run.problem.velocity.rho_max,
            "initial_variation": data.total_variation,
        }
        return {"series": series, "modulus": self.modulus.by_lag()}
