"""Steps as a user would write them with `particle_scheme`, each with one wrong declaration.

A step's docstring is printed in the report, as the description of its fault.
"""

import numpy as np

from ...solver import Velocity
from ...solver.model.arrays import Array
from ..harness.adapters.particle_step import particle_scheme


def _speeds(v: Velocity, x: Array, ell: float) -> Array:
    return v(np.append(ell / np.diff(x), 0))


@particle_scheme(theta=1)
def miscounted_cells(v: Velocity, x: Array, ell: float, tau: float) -> Array:
    """The explicit step takes ℓ = L/(N + 1)."""
    return x + tau * _speeds(v, x, ell * (x.size - 1) / x.size)


@particle_scheme()
def rounded_weights(v: Velocity, x: Array, ell: float, tau: float) -> Array:
    """Ralston's method has the weights 0.25 and 0.749, which do not add up to 1."""
    speeds = _speeds(v, x, ell)
    return x + tau * (0.25 * speeds + 0.749 * _speeds(v, x + 2 / 3 * tau * speeds, ell))


@particle_scheme(courant=1.3)
def overstated_courant(v: Velocity, x: Array, ell: float, tau: float) -> Array:
    """Euler's step is declared to keep its bounds up to the Courant number 1.3."""
    return x + tau * _speeds(v, x, ell)


@particle_scheme(time_order=2)
def half_predictor(v: Velocity, x: Array, ell: float, tau: float) -> Array:
    """Heun's method predicts with half a step, which leaves it of first order."""
    speeds = _speeds(v, x, ell)
    return x + tau * (speeds + _speeds(v, x + tau / 2 * speeds, ell)) / 2


@particle_scheme(courant=0.25)
def unlimited_slope(v: Velocity, x: Array, ell: float, tau: float) -> Array:
    """Each cell's 1/ρ is reconstructed with a central slope, and without a limiter."""
    y = np.diff(x) / ell
    return x + tau * v(np.append(1 / (y - np.gradient(y) / 2), 0))
