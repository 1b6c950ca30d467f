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
    """The shallow-water equations in one dimension.

    Over a bed of height b(x), the equations are::

        h_t + (hu)_x = 0,
        (hu)_t + (hu² + g h²/2)_x = −g h b′.

    Gravity waves have the speed c = √(gh). Pass the system to `SystemProblem.from_steps`,
    `SystemProblem.from_formulas` or `simple_wave` to pose a problem. The bed is flat unless
    `from_formulas` is given one.

    Parameters
    ----------
    gravity : float, default 9.81
        The gravitational acceleration g > 0.

    Attributes
    ----------
    gravity : float
        The gravitational acceleration.
    name : str
        "shallow_water", as in problem files.
    components : tuple of str
        The conserved variables (h, hu): "depth" and "discharge".
    variables : tuple of str
        The primitive variables (h, u): "depth" and "velocity".

    Raises
    ------
    InputError
        If `gravity` is not a number between 1e-50 and 1e50.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> water = ftl.ShallowWater(gravity=1)
    >>> q = water.conserved([4, 0.5])
    >>> q.tolist(), water.speeds(q).tolist()
    ([4.0, 2.0], [-1.5, 2.5])
    """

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
        """Return the components (0, −g h b′) of the source, for the bed slope b′."""
        return 0, -self.gravity * h * slope

    def primitive(self, q: ArrayLike) -> Array:
        h, discharge = self.rows(q)
        return np.array([h, per_mass(discharge, h)])

    def sound_speed(self, w: Array) -> Array:
        return np.sqrt(self.gravity * np.maximum(w[0], 0))

    def entropy(self, q: ArrayLike) -> Array:
        """Return the convex entropy η = h (u² + gh)/2, the energy over a flat bed."""
        h, u = self.primitive(q)
        return h * (u * u + self.gravity * h) / 2

    def entropy_flux(self, q: ArrayLike) -> Array:
        h, u = self.primitive(q)
        return h * u * (u * u / 2 + self.gravity * h)

    def _isentropic_state(self, state: Array, log_ratio: Array | float) -> Array:
        h, u = state
        return np.array([h * np.exp(2 * log_ratio), np.full(np.shape(log_ratio), u)])

    def _waves(self, left: Array, right: Array) -> list[RiemannWave]:
        """Solve the Riemann problem without a dry bed, for log_middle = log(h*/unit)."""
        unit = max(left[0], right[0])

        def log_jump(ahead: Array, log_middle: float) -> float:
            """Return log(h*/h), which is positive for a shock and negative for a fan."""
            return log_middle - math.log(ahead[0] / unit)

        def inflow(ahead: Array, log_middle: float) -> float:
            """Return the speed at which water enters a shock (Rankine–Hugoniot)."""
            h = unit * math.exp(log_middle)
            return math.sqrt(self.gravity * h * (h / ahead[0] + 1) / 2)

        def velocity_change(ahead: Array, log_middle: float) -> float:
            """Return the velocity that the fan or the shock adds, in its own direction."""
            if (log := log_jump(ahead, log_middle)) <= 0:
                return 2 * float(self.sound_speed(ahead)) * math.expm1(log / 2)
            return inflow(ahead, log_middle) * -math.expm1(-log)

        log_middle, u = self._middle_state(left, right, velocity_change)

        def wave(ahead: Array, side: int) -> RiemannWave:
            """Return the fan or the shock between the state `ahead` and the middle state."""
            if (log := log_jump(ahead, log_middle)) <= 0:
                return self._fan(ahead, side, log / 2, u)
            behind = np.array([unit * math.exp(log_middle), u])
            return self._shock(ahead, side, behind, inflow(ahead, log_middle))

        return [wave(left, LEFT), wave(right, RIGHT)]
