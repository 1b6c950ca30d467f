"""A smooth, strictly decreasing curve through a measured scatter of speeds."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import lsq_linear

from ...solver.model.arrays import Array
from ...solver.model.errors import InputError

PIECES = 12
LEAST_SLOPE = 0.02  # of the regression line's slope: keeps v′ < 0 where the scatter is flat
TYPICAL_BEND = 0.02  # of the line's total fall, from one piece to the next


def fit_decreasing(rho: Array, speed: Array) -> tuple[Array, Array]:
    """A table of the fit at equal steps from ρ = 0 to the largest density measured.

    A cubic B-spline decreases if its coefficients c do. We minimise

        Σ (spline(ρ_j) − v_j)² + w² Σ (c_{k+1} − 2c_k + c_{k−1})²   with   c_k − c_{k+1} ≥ δ > 0.

    The weight w is the scatter's noise over the typical bend. So the curve follows clean data
    closely, and runs straight where the data are few, without the steep stairs of isotonic
    regression, which would multiply the number of time steps.
    """
    if np.unique(rho).size < 3:
        raise InputError("a fit needs speeds at three different densities or more")
    top, spread = rho.max(), np.ptp(speed) or 1.0
    s, u = rho / top, (speed - speed.min()) / spread
    fall = -np.cov(s, u)[0, 1] / s.var(ddof=1)
    if not fall > 1e-9:  # a constant speed gives round-off
        raise InputError("the speeds do not fall as the density rises: check the columns")

    knots = np.arange(-3, PIECES + 4) / PIECES
    basis = BSpline.design_matrix(s, knots, 3)
    # The unknowns are c_0 and the drops c_k − c_{k+1}.
    count = PIECES + 3
    to_coefficients = np.c_[np.ones(count), -np.tri(count, count - 1, -1)]
    bends = np.diff(to_coefficients, 2, axis=0)
    lower = np.r_[-np.inf, np.full(count - 1, LEAST_SLOPE * fall / PIECES)]
    q, r = np.linalg.qr(basis @ to_coefficients)

    noise = u.std()
    for _ in range(3):  # each fit gives a better estimate of the noise
        weight = max(noise / (TYPICAL_BEND * fall), 0.05)  # never 0: empty pieces need it
        matrix = np.r_[r, weight * bends]
        target = np.r_[q.T @ u, np.zeros(len(bends))]
        unknowns = lsq_linear(matrix, target, (lower, np.inf), method="bvls").x
        coefficients = to_coefficients @ unknowns
        noise = np.sqrt(np.mean((basis @ coefficients - u) ** 2))
    nodes = np.linspace(0, 1, PIECES + 1)
    return top * nodes, speed.min() + spread * BSpline(knots, coefficients, 3)(nodes)
