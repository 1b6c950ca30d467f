"""The inner loops of the trial solvers. A reconstruction has the rows west and east: the values
at the left and the right end of each cell."""

import numpy as np

from ...solver.kernels.jit import kernel
from ...solver.model.arrays import Array

MINMOD, VAN_LEER, MC, SUPERBEE = range(4)
LIMITERS = {"minmod": MINMOD, "van_leer": VAN_LEER, "mc": MC, "superbee": SUPERBEE}


@kernel
def godunov_flux(a: Array, b: Array, f_a: Array, f_b: Array, turns: Array, peaks: Array) -> Array:
    """min f on [a, b], or max f on [b, a]. f turns at the states `turns`, where it is `peaks`."""
    flux = np.empty(a.size)
    for j in range(a.size):
        low, high = min(f_a[j], f_b[j]), max(f_a[j], f_b[j])
        for k in range(turns.size):
            if (a[j] < turns[k]) != (b[j] < turns[k]):
                low, high = min(low, peaks[k]), max(high, peaks[k])
        flux[j] = low if a[j] <= b[j] else high
    return flux


@kernel
def viscous_flux(a: Array, b: Array, f_a: Array, f_b: Array, viscosity: float) -> Array:
    """Rusanov's flux if the viscosity is max |f′|, and Lax–Friedrichs's if it is h/τ."""
    return (f_a + f_b - viscosity * (b - a)) / 2


def roe_flux(a: Array, b: Array, f_a: Array, f_b: Array) -> Array:
    """The upwind flux for the jump's own speed, with no entropy fix."""
    return np.where((f_b - f_a) * (b - a) >= 0, f_a, f_b)


@kernel(inner=True)
def limited_slope(limiter: int, behind: float, ahead: float) -> float:
    """The rise of a line across a cell, from the differences to the cell's two neighbours."""
    if behind * ahead <= 0:
        return 0.0
    small, large = min(abs(behind), abs(ahead)), max(abs(behind), abs(ahead))
    if limiter == MINMOD:
        size = small
    elif limiter == VAN_LEER:
        size = 2 * small * large / (small + large)
    elif limiter == MC:
        size = min(2 * small, (small + large) / 2)
    else:
        size = min(2 * small, large)
    return np.copysign(size, ahead)


@kernel
def limited_lines(u: Array, limiter: int, slope_factor: float) -> Array:
    """The reconstruction by limited slopes, in all cells but the first and the last."""
    ends = np.empty((2, u.size - 2))
    for j in range(u.size - 2):
        behind, ahead = u[j + 1] - u[j], u[j + 2] - u[j + 1]
        half = np.copysign(slope_factor * limited_slope(limiter, behind, ahead) / 2, ahead)
        ends[0, j], ends[1, j] = u[j + 1] - half, u[j + 1] + half
    return ends


@kernel
def weno5(u: Array, side: int, linear: tuple[float, ...], epsilon: float, z: bool) -> Array:
    """The value at the east (side = 1) or west (−1) end of all cells but two at each end.

    The weights are Jiang and Shu's, or with `z` those of Borges, Carmona, Costa and Don.
    """
    values = np.empty(u.size - 4)
    for j in range(2, u.size - 2):
        # The four differences, towards the side. The smoothness of each parabola follows.
        a, b = u[j - side] - u[j - 2 * side], u[j] - u[j - side]
        c, d = u[j + side] - u[j], u[j + 2 * side] - u[j + side]
        rough0 = epsilon + 13 / 12 * (b - a) ** 2 + (3 * b - a) ** 2 / 4
        rough1 = epsilon + 13 / 12 * (c - b) ** 2 + (b + c) ** 2 / 4
        rough2 = epsilon + 13 / 12 * (d - c) ** 2 + (3 * c - d) ** 2 / 4
        w0, w1, w2 = 1 / rough0**2, 1 / rough1**2, 1 / rough2**2
        if z:
            contrast = (rough0 - rough2) ** 2
            w0, w1, w2 = 1 + contrast * w0, 1 + contrast * w1, 1 + contrast * w2
        w0, w1, w2 = linear[0] * w0, linear[1] * w1, linear[2] * w2
        rise = w0 * (5 * b - 2 * a) + w1 * (b + 2 * c) + w2 * (4 * c - d)
        values[j - 2] = u[j] + rise / (6 * (w0 + w1 + w2))
    return values


@kernel(inner=True, forceinline=True)
def weno5_at_face(a: float, b: float, c: float, d: float, e: float, epsilon: float) -> float:
    """Jiang and Shu's value at the face between c and d, from the averages of five cells.

    This is `weno5` with the usual weights, written in values where that is in differences. The two
    round differently, and the published rates for systems were measured with this one.
    """
    back = 1 / (epsilon + 13 / 12 * (a - 2 * b + c) ** 2 + (a - 4 * b + 3 * c) ** 2 / 4) ** 2
    middle = 6 / (epsilon + 13 / 12 * (b - 2 * c + d) ** 2 + (d - b) ** 2 / 4) ** 2
    ahead = 3 / (epsilon + 13 / 12 * (c - 2 * d + e) ** 2 + (3 * c - 4 * d + e) ** 2 / 4) ** 2
    total = back * (2 * a - 7 * b + 11 * c) + middle * (5 * c + 2 * d - b)
    return (total + ahead * (2 * c + 5 * d - e)) / (6 * (back + middle + ahead))


@kernel
def limit_moments(moments: Array, padded_means: Array, allowance: float) -> Array:
    """Cockburn and Shu's limiter, in place, on the rows of Legendre coefficients.

    A cell becomes a minmod line if an end of it lies further from its mean than `allowance`, and
    than the neighbours' means allow.
    """
    for j in range(moments.shape[1]):
        behind = padded_means[j + 1] - padded_means[j]
        ahead = padded_means[j + 2] - padded_means[j + 1]
        low, high = min(0.0, max(behind, ahead)), max(0.0, min(behind, ahead))
        slope, bend = moments[1, j], moments[2, j] if len(moments) > 2 else 0.0
        if slope - abs(bend) < min(low, -allowance) or slope + abs(bend) > max(high, allowance):
            moments[1, j] = min(max(slope, low), high)
            moments[2:, j] = 0.0
    return moments
