"""The shallow-water equations, over a bed of the height b(x).

h_t + (hu)_x = 0,   (hu)_t + (hu² + g h²/2)_x = −g h b′
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...solver.model.arrays import Array, finite_number
from ...solver.model.errors import InputError
from .system import LARGEST, LEFT, RIGHT, Operand, RiemannWave, System, per_mass


@dataclass(frozen=True)
class ShallowWater(System):
    gravity: float = 9.81

    name = "shallow_water"
    components = ("depth", "discharge")
    variables = ("depth", "velocity")
    positive = ("depth",)
    parameter, symbol = "gravity", "g"
    exponent = 2.0

    def __post_init__(self) -> None:
        vars(self).update(gravity=finite_number(self.gravity, "gravity", positive=True))
        if not 1 / LARGEST <= self.gravity <= LARGEST:
            raise InputError(f"gravity = {self.gravity:g} is beyond 1e±50: choose other units")

    def conserved_terms(self, *w: Operand) -> Sequence[Operand]:
        h, u = w
        return h, h * u

    def flux_terms(self, *w: Operand) -> Sequence[Operand]:
        h, u = w
        return h * u, h * (u * u + self.gravity / 2 * h)

    def bed_terms(self, h: Operand, slope: Operand) -> Sequence[Operand]:
        """The source where the bed has this slope."""
        return 0, -self.gravity * h * slope

    def primitive(self, q: ArrayLike) -> Array:
        h, discharge = self.rows(q)
        return np.array([h, per_mass(discharge, h)])

    def sound_speed(self, w: Array) -> Array:
        return np.sqrt(self.gravity * np.maximum(w[0], 0))

    def entropy(self, q: ArrayLike) -> Array:
        """The energy over a flat bed."""
        h, u = self.primitive(q)
        return h * (u * u + self.gravity * h) / 2

    def entropy_flux(self, q: ArrayLike) -> Array:
        h, u = self.primitive(q)
        return h * u * (u * u / 2 + self.gravity * h)

    def _isentropic_state(self, state: Array, log_ratio: Array | float) -> Array:
        h, u = state
        return np.array([h * np.exp(2 * log_ratio), np.full(np.shape(log_ratio), u)])

    def _waves(self, left: Array, right: Array) -> list[RiemannWave]:
        """The level is log(h*/unit)."""
        unit = max(left[0], right[0])

        def log_jump(ahead: Array, log_middle: float) -> float:
            """log(h*/h): a shock if it is positive, and else a fan."""
            return log_middle - math.log(ahead[0] / unit)

        def inflow(ahead: Array, log_middle: float) -> float:
            """By Rankine and Hugoniot, the speed at which water enters a shock."""
            h = unit * math.exp(log_middle)
            return math.sqrt(self.gravity * h * (h / ahead[0] + 1) / 2)

        def velocity_change(ahead: Array, log_middle: float) -> float:
            if (log := log_jump(ahead, log_middle)) <= 0:
                return 2 * float(self.sound_speed(ahead)) * math.expm1(log / 2)
            return inflow(ahead, log_middle) * -math.expm1(-log)

        log_middle, u = self._middle_state(left, right, velocity_change)

        def wave(ahead: Array, side: int) -> RiemannWave:
            if (log := log_jump(ahead, log_middle)) <= 0:
                return self._fan(ahead, side, log / 2, u)
            behind = np.array([unit * math.exp(log_middle), u])
            return self._shock(ahead, side, behind, inflow(ahead, log_middle))

        return [wave(left, LEFT), wave(right, RIGHT)]
