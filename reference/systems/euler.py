"""Euler's equations for an ideal gas.

ρ_t + (ρu)_x = 0,   (ρu)_t + (ρu² + p)_x = 0,   E_t + (u (E + p))_x = 0,   E = p/(γ − 1) + ρu²/2
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...solver.model.arrays import Array, all_digits, finite_number
from ...solver.model.errors import InputError
from .system import LARGEST, LEFT, RIGHT, Operand, RiemannWave, System, per_mass

TINY = np.finfo(np.float64).tiny  # stands for 0 in a logarithm


@dataclass(frozen=True)
class Euler(System):
    """Euler's equations for an ideal gas in one dimension.

    The equations are::

        ρ_t + (ρu)_x = 0,
        (ρu)_t + (ρu² + p)_x = 0,
        E_t + (u (E + p))_x = 0,        E = p/(γ − 1) + ρu²/2.

    The sound speed is c = √(γp/ρ). Pass the system to `SystemProblem.from_steps`,
    `SystemProblem.from_formulas` or `simple_wave` to pose a problem.

    Parameters
    ----------
    gamma : float, default 1.4
        The ratio of specific heats γ > 1.

    Attributes
    ----------
    gamma : float
        The ratio of specific heats.
    name : str
        "euler", as in problem files.
    components : tuple of str
        The conserved variables (ρ, ρu, E): "density", "momentum" and "energy".
    variables : tuple of str
        The primitive variables (ρ, u, p): "density", "velocity" and "pressure".

    Raises
    ------
    InputError
        If `gamma` is not a number between 1 and 1e50.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> gas = ftl.Euler(gamma=1.4)
    >>> q = gas.conserved([1.4, 2, 1])
    >>> q.round(6).tolist(), gas.speeds(q).round(6).tolist()
    ([1.4, 2.8, 5.3], [1.0, 2.0, 3.0])
    """

    gamma: float = 1.4

    name = "euler"
    components = ("density", "momentum", "energy")
    variables = ("density", "velocity", "pressure")
    positive = ("density", "pressure")
    parameter, symbol = "gamma", "γ"

    def __post_init__(self) -> None:
        vars(self).update(gamma=finite_number(self.gamma, "gamma"))
        if not 1 < self.gamma <= LARGEST:
            raise InputError(
                f"gamma must be above 1 (and below 1e50), not {all_digits(self.gamma)}: the "
                "internal energy is p/(γ − 1), and air has gamma = 1.4"
            )

    def conserved_terms(self, *w: Operand) -> Sequence[Operand]:
        rho, u, p = w
        momentum = rho * u
        return rho, momentum, p / (self.gamma - 1) + momentum * u / 2

    def flux_terms(self, *w: Operand) -> Sequence[Operand]:
        (_, u, p), (_, momentum, energy) = w, self.conserved_terms(*w)
        return momentum, momentum * u + p, u * (energy + p)

    def primitive(self, q: ArrayLike) -> Array:
        rho, momentum, energy = self.rows(q)
        u = per_mass(momentum, rho)
        return np.array([rho, u, (self.gamma - 1) * (energy - momentum * u / 2)])

    def sound_speed(self, w: Array) -> Array:
        return np.sqrt(np.maximum(self.gamma * per_mass(w[2], w[0]), 0))

    def entropy(self, q: ArrayLike) -> Array:
        """Return the convex entropy η = −ρ log(p/ρ^γ)/(γ − 1)."""
        rho, _, p = self.primitive(q)
        log_rho, log_p = np.log(np.maximum([rho, p], TINY))
        return rho * (self.gamma * log_rho - log_p) / (self.gamma - 1)

    def entropy_flux(self, q: ArrayLike) -> Array:
        return self.primitive(q)[1] * self.entropy(q)

    @property
    def exponent(self) -> float:
        return 2 / (self.gamma - 1)

    def _isentropic_state(self, state: Array, log_ratio: Array | float) -> Array:
        (rho, u, p), n = state, self.exponent
        velocity = np.full(np.shape(log_ratio), u)
        return np.array([rho * np.exp(n * log_ratio), velocity, p * np.exp((n + 2) * log_ratio)])

    def _waves(self, left: Array, right: Array) -> list[RiemannWave]:
        """Solve the Riemann problem without vacuum, for the middle pressure p*.

        The unknown is log_middle = log(p*/unit), since p* may underflow between two strong fans.
        """
        gamma, n = self.gamma, self.exponent
        impact = min(left[0], right[0]) * min(right[1] - left[1], 0) ** 2
        if not (unit := max(left[2], right[2], impact)):  # no pressure and no collision
            return [RiemannWave("contact", 1, (float(left[1]),) * 2, (left, right))]

        def log_jump(ahead: Array, log_middle: float) -> float:
            """Return log(p*/p), which is positive for a shock and negative for a fan."""
            return log_middle - math.log(ahead[2] / unit) if ahead[2] else math.inf

        def shock(ahead: Array, log_middle: float) -> tuple[float, float]:
            """Return the speed at which gas enters a shock, and ρ*/ρ (Rankine–Hugoniot)."""
            ratio = math.exp(-log_jump(ahead, log_middle))
            top, bottom = gamma + 1 + (gamma - 1) * ratio, gamma - 1 + (gamma + 1) * ratio
            return math.sqrt(unit / ahead[0] * top / 2) * math.exp(log_middle / 2), top / bottom

        def velocity_change(ahead: Array, log_middle: float) -> float:
            """Return the velocity that the fan or the shock adds, in its own direction."""
            if (log := log_jump(ahead, log_middle)) <= 0:
                return n * float(self.sound_speed(ahead)) * math.expm1(log / (n + 2))
            top = gamma + 1 + (gamma - 1) * math.exp(-log)
            return shock(ahead, log_middle)[0] * -2 * math.expm1(-log) / top

        log_middle, u = self._middle_state(left, right, velocity_change)

        def wave(ahead: Array, side: int) -> RiemannWave:
            """Return the fan or the shock between the state `ahead` and the middle state."""
            if (log := log_jump(ahead, log_middle)) <= 0:
                return self._fan(ahead, side, log / (n + 2), u)
            inflow, compression = shock(ahead, log_middle)
            behind = np.array([ahead[0] * compression, u, unit * math.exp(log_middle)])
            return self._shock(ahead, side, behind, inflow)

        first, last = wave(left, LEFT), wave(right, RIGHT)
        return [first, RiemannWave("contact", 1, (u, u), (first.states[1], last.states[0])), last]
