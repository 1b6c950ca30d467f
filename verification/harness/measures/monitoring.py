"""The extremes and the total variation of stored cell densities, as a run's monitor has them."""

import numpy as np

from ....solver.model.arrays import Array
from ....solver.run import Monitor


def with_density_ahead(rho: Array, *, periodic: bool) -> Array:
    """Append R_N to each row of densities: vacuum ahead of the leader, or R_0 on a ring road."""
    ahead = rho[..., :1] if periodic else np.zeros_like(rho[..., :1])
    return np.concatenate([rho, ahead], axis=-1)


def measures_of(rho: Array, *, periodic: bool = False) -> Monitor:
    """Return max R_i, min R_i, TV and R_{N−1} for each row of densities."""
    variation = np.abs(np.diff(with_density_ahead(rho, periodic=periodic))).sum(axis=1)
    if not periodic:
        variation += np.abs(rho[:, 0])  # the jump from the vacuum behind
    return Monitor(rho.max(axis=1), rho.min(axis=1), variation, rho[:, -1])
