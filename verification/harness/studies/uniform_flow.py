"""The study of a user's step in uniform flow, where every particle must move at the speed v(ρ).

A step whose speeds are 1 % off converges to the solution of another equation. The refinement
studies cannot see that, since their own error is larger. In uniform flow there is no such error.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....solver import Density, Problem
from ..adapters.particle_step import IMPLICIT_TOLERANCE
from ..adapters.step_laws import BASE_CELLS, THREE_HALVES
from .declared_properties import StepStudy

SHARES_OF_RHO_MAX = (0.1, 0.3, 0.5, 0.7, 0.9)  # the densities that are tried


class Platoon(NamedTuple):
    """The mean speed of the middle half of a uniform platoon in one step, and the exact speed."""

    density: float
    speed: float
    exact_speed: float
    round_off: float

    @property
    def error(self) -> float:
        return abs(self.speed - self.exact_speed)


@dataclass(frozen=True)
class UniformFlow(StepStudy):
    """Single steps from constant densities with the case's speed law, on two meshes."""

    setting = "uniform_flow"
    cells = (128, 1024)

    @cached_property
    def platoons(self) -> list[list[Platoon]]:
        """The platoons by mesh and density."""
        densities = self.problem.velocity.rho_max * np.array(SHARES_OF_RHO_MAX)
        return [[self._platoon(rho, n_cells) for rho in densities] for n_cells in self.cells]

    def _platoon(self, density: float, n_cells: int) -> Platoon:
        """Make one step, as long as a step of the refinement studies with τ ∝ ℓ^(3/2)."""
        law, data = self.problem.velocity, Density.piecewise_constant([-1, 1], [density])
        shrink = (BASE_CELLS / n_cells) ** THREE_HALVES.alpha
        courant = THREE_HALVES.courant * min(self.step.max_courant, 1) * shrink
        tau = courant * data.mass / n_cells / (law.lipschitz * law.rho_max**2)
        run = self.measured_run(Problem(law, data, tau), n_cells, 1, [0, 1])
        before, after = run.positions[:, n_cells // 4 : -n_cells // 4]
        speed = float(np.mean(after - before)) / tau
        of_a_root = IMPLICIT_TOLERANCE * float(np.ptp(data.edges))  # a variant may be implicit too
        round_off = (run.round_off.position + of_a_root) / tau
        return Platoon(density, speed, float(law(density)), round_off)

    def prepare(self) -> None:
        _ = self.platoons
