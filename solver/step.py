"""One step of the follow-the-leader θ-scheme, as Section 2.1 of the paper writes it.

    x_0      x_1          x_{N−1}       x_N, the leader, with R_N = 0
     |  R_0   |   R_1  …     |  R_{N−1}  |

    x_i^{m+1} = x_i^m + τ (θ v(R_i^m) + (1−θ) v(R_i^{m+1})),    R_i = ℓ/(x_{i+1} − x_i)

θ = 1 is explicit, and θ = 0 implicit. On a ring road, which the paper does not treat, x_N is x_0
one lap ahead, so R_N = R_0.

This file is for reading. `solve` takes the same steps with compiled kernels, and the suite's check
`plain_step` compares the two.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from .model.arrays import EPS, Array
from .model.velocity import Velocity


def step(
    v: Velocity, x: Array, ell: float, tau: float, theta: float, *, ring: bool = False
) -> Array:
    """Return the positions x^{m+1} that follow x^m. The step must meet the CFL condition."""
    densities = ell / np.diff(x)
    densities = np.append(densities, densities[0] if ring else 0)  # a leader sees vacuum
    moved, implicit = x + tau * theta * v(densities), tau * (1 - theta)

    def new_speeds(front_speed: float) -> Array:
        """Return all v(R_i^{m+1}). Each depends on the particle ahead, so go back from x_N."""
        w = np.full(x.size, front_speed)
        for i in reversed(range(x.size - 1)):
            room = moved[i + 1] + implicit * w[i + 1] - moved[i]
            w[i] = _solve_for_speed(v, ell, room, implicit)
        return w

    front_speed = _root(v, lambda w: w - new_speeds(w)[0]) if ring else float(v(0))
    return moved + implicit * new_speeds(front_speed)


def _solve_for_speed(v: Velocity, ell: float, room: float, implicit: float) -> float:
    """Solve w = v(ℓ/(room − implicit · w)) for a particle's speed w at the new time level.

    `room` is the gap ahead of the particle before its implicit move, and `implicit` is (1−θ)τ.
    As v decreases, there is exactly one root, and it lies between v(R) and v(0).
    """

    def residual(w: float) -> float:
        gap = max(room - implicit * w, ell / v.rho_max)
        return w - float(v(ell / gap))

    return _root(v, residual)


def _root(v: Velocity, residual: Callable[[float], float]) -> float:
    """Return the speed between v(R) and v(0) at which an increasing residual vanishes."""
    bracket = 2 * v.max_speed or 1.0
    return float(brentq(residual, -bracket, bracket, xtol=EPS * bracket, maxiter=500))
