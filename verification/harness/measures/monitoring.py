"""The extremes and the total variation of stored cell densities, as a run's monitor has them."""

import numpy as np

from ....solver.model.arrays import Array
from ....solver.run import Monitor


def measures_of(rho: Array) -> Monitor:
    """Return max R_i, min R_i, TV and R_{N−1} for each row of densities."""
    padded = np.zeros((len(rho), rho.shape[1] + 2))  # with vacuum on both sides
    padded[:, 1:-1] = rho
    variation = np.abs(padded[:, 1:] - padded[:, :-1]).sum(axis=1)
    return Monitor(rho.max(axis=1), rho.min(axis=1), variation, rho[:, -1])
