"""Numerical fluxes, limiters and reconstructions: the inner loops of the trial solvers.

A numerical flux takes the states a and b on the left and the right of each face, with f_a = f(a)
and f_b = f(b). A reconstruction has two rows, west and east: the values at the left and the right
face of each cell.
"""

import numpy as np

from ...solver.kernels.jit import kernel
from ...solver.model.arrays import Array

MINMOD, VAN_LEER, MC, SUPERBEE = range(4)
LIMITERS = {"minmod": MINMOD, "van_leer": VAN_LEER, "mc": MC, "superbee": SUPERBEE}


@kernel
def godunov_flux(a: Array, b: Array, f_a: Array, f_b: Array, sonic: Array, f_sonic: Array) -> Array:
    """Return Godunov's flux: min f on [a, b] if a ≤ b, and otherwise max f on [b, a].

    `sonic` holds the states at which f′ changes sign, and `f_sonic` the flux there.
    """
    flux = np.empty(a.size)
    for j in range(a.size):
        low, high = min(f_a[j], f_b[j]), max(f_a[j], f_b[j])
        for k in range(sonic.size):
            if (a[j] < sonic[k]) != (b[j] < sonic[k]):
                low, high = min(low, f_sonic[k]), max(high, f_sonic[k])
        flux[j] = low if a[j] <= b[j] else high
    return flux


@kernel
def rusanov_flux(a: Array, b: Array, f_a: Array, f_b: Array, viscosity: float) -> Array:
    """Return (f(a) + f(b) − α (b − a))/2, where α is the viscosity.

    This is Rusanov's flux for α = max |f′|, and the Lax–Friedrichs flux for α = h/τ.
    """
    return (f_a + f_b - viscosity * (b - a)) / 2


def roe_flux(a: Array, b: Array, f_a: Array, f_b: Array) -> Array:
    """Return Roe's flux with no entropy fix: upwind by the Rankine–Hugoniot speed of the jump."""
    return np.where((f_b - f_a) * (b - a) >= 0, f_a, f_b)


@kernel(inner=True)
def limited_slope(limiter: int, backward: float, forward: float) -> float:
    """Return h times a cell's limited slope, from its backward and forward differences."""
    if backward * forward <= 0:
        return 0.0
    small, large = min(abs(backward), abs(forward)), max(abs(backward), abs(forward))
    if limiter == MINMOD:
        size = small
    elif limiter == VAN_LEER:
        size = 2 * small * large / (small + large)
    elif limiter == MC:
        size = min(2 * small, (small + large) / 2)
    else:
        size = min(2 * small, large)
    return np.copysign(size, forward)


@kernel
def limited_lines(u: Array, limiter: int, slope_factor: float) -> Array:
    """Return the limited piecewise-linear reconstruction, except in the two outer cells."""
    faces = np.empty((2, u.size - 2))
    for j in range(u.size - 2):
        backward, forward = u[j + 1] - u[j], u[j + 2] - u[j + 1]
        half = np.copysign(slope_factor * limited_slope(limiter, backward, forward) / 2, forward)
        faces[0, j], faces[1, j] = u[j + 1] - half, u[j + 1] + half
    return faces


@kernel
def weno5(u: Array, side: int, linear: tuple[float, ...], epsilon: float, z: bool) -> Array:
    """Return the WENO5 value at each cell's right (side = 1) or left (side = −1) face.

    Two cells at each boundary are left out. `linear` holds the linear weights. The nonlinear
    weights are Jiang and Shu's, or with `z` the WENO-Z weights of Borges, Carmona, Costa and Don.
    """
    values = np.empty(u.size - 4)
    for j in range(2, u.size - 2):
        # The four differences towards that face, and ε plus each stencil's smoothness indicator.
        a, b = u[j - side] - u[j - 2 * side], u[j] - u[j - side]
        c, d = u[j + side] - u[j], u[j + 2 * side] - u[j + side]
        beta0 = epsilon + 13 / 12 * (b - a) ** 2 + (3 * b - a) ** 2 / 4
        beta1 = epsilon + 13 / 12 * (c - b) ** 2 + (b + c) ** 2 / 4
        beta2 = epsilon + 13 / 12 * (d - c) ** 2 + (3 * c - d) ** 2 / 4
        w0, w1, w2 = 1 / beta0**2, 1 / beta1**2, 1 / beta2**2
        if z:
            tau5_squared = (beta0 - beta2) ** 2
            w0, w1, w2 = 1 + tau5_squared * w0, 1 + tau5_squared * w1, 1 + tau5_squared * w2
        w0, w1, w2 = linear[0] * w0, linear[1] * w1, linear[2] * w2
        rise = w0 * (5 * b - 2 * a) + w1 * (b + 2 * c) + w2 * (4 * c - d)
        values[j - 2] = u[j] + rise / (6 * (w0 + w1 + w2))
    return values


@kernel(inner=True, forceinline=True)
def weno5_at_face(a: float, b: float, c: float, d: float, e: float, epsilon: float) -> float:
    """Return Jiang and Shu's value at the face between c and d, from five cell averages.

    This is `weno5` with the usual weights, written in values where that is in differences. The two
    round differently, and the published rates for systems were measured with this one.
    """
    w0 = 1 / (epsilon + 13 / 12 * (a - 2 * b + c) ** 2 + (a - 4 * b + 3 * c) ** 2 / 4) ** 2
    w1 = 6 / (epsilon + 13 / 12 * (b - 2 * c + d) ** 2 + (d - b) ** 2 / 4) ** 2
    w2 = 3 / (epsilon + 13 / 12 * (c - 2 * d + e) ** 2 + (3 * c - 4 * d + e) ** 2 / 4) ** 2
    total = w0 * (2 * a - 7 * b + 11 * c) + w1 * (5 * c + 2 * d - b)
    return (total + w2 * (2 * c + 5 * d - e)) / (6 * (w0 + w1 + w2))


@kernel
def limit_moments(moments: Array, padded_means: Array, threshold: float) -> Array:
    """Apply Cockburn and Shu's TVB limiter in place to the rows of Legendre coefficients.

    A cell is reduced to a minmod-limited linear function if a face value differs from its mean by
    more than `threshold`, and by more than the minmod of the differences to the neighbouring means.
    """
    for j in range(moments.shape[1]):
        backward = padded_means[j + 1] - padded_means[j]
        forward = padded_means[j + 2] - padded_means[j + 1]
        low, high = min(0.0, max(backward, forward)), max(0.0, min(backward, forward))
        slope, curvature = moments[1, j], moments[2, j] if len(moments) > 2 else 0.0
        if slope - abs(curvature) < min(low, -threshold) or slope + abs(curvature) > max(
            high, threshold
        ):
            moments[1, j] = min(max(slope, low), high)
            moments[2:, j] = 0.0
    return moments
