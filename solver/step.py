"""One step of the follow-the-leader θ-scheme, as Section 2.1 of the paper writes it.

    x_0      x_1          x_{N−1}       x_N, the leader, with R_N = 0
     |  R_0   |   R_1  …     |  R_{N−1}  |

    x_i^{m+1} = x_i^m + τ (θ v(R_i^m) + (1−θ) v(R_i^{m+1})),    R_i = ℓ/(x_{i+1} − x_i)

θ = 1 is explicit, and θ = 0 implicit. This file is for reading. `solve` takes the same steps with
compiled kernels, and the suite's check `plain_step` compares the two.
"""

import numpy as np
from scipy.optimize import brentq

from .model.arrays import EPS, Array
from .model.velocity import Velocity


def step(v: Velocity, x: Array, ell: float, tau: float, theta: float) -> Array:
    """Return the positions x^{m+1} that follow x^m. The step must meet the CFL condition."""
    densities = np.append(ell / np.diff(x), 0)  # the leader sees vacuum
    new = x + tau * theta * v(densities)

    # R_i^{m+1} depends on the particle ahead, so the implicit part goes back from the leader.
    implicit = tau * (1 - theta)
    new[-1] += implicit * v(0)
    for i in reversed(range(x.size - 1)):
        new[i] += implicit * _solve_for_speed(v, ell, new[i + 1] - new[i], implicit)
    return new


def _solve_for_speed(v: Velocity, ell: float, room: float, implicit: float) -> float:
    """Solve w = v(ℓ/(room − implicit · w)) for a particle's speed w at the new time level.

    `room` is the gap ahead of the particle before its implicit move, and `implicit` is (1−θ)τ.
    As v decreases, there is exactly one root, and it lies between v(R) and v(0).
    """

    def residual(w: float) -> float:
        gap = max(room - implicit * w, ell / v.rho_max)
        return w - float(v(ell / gap))

    bracket = 2 * v.max_speed or 1.0
    return float(brentq(residual, -bracket, bracket, xtol=EPS * bracket, maxiter=500))
