"""The diagonal sweep in NumPy, for a speed law that is too noisy to fit by polynomials."""

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Array, Indices
from ..model.velocity import Velocity
from .roots import bracketed_newton
from .tile import Records
from .update import explicit_root, newton


@np.errstate(all="ignore")  # collisions, with the CFL condition off, show in the result
def sweep_numpy(
    law: Velocity,
    lam: float,
    theta: float,
    rho: Array,
    first: int,
    last: int,
    w: Array,
    output_steps: Indices,
    snapshots: Array,
    measures: Records,
) -> None:
    """Advance rho[first:last] by len(w) steps as `sweep_diagonals` does, but calling `law`."""
    slab, (free_speed, jam_speed) = rho[first:last], law([0, law.rho_max])
    speeds = law(slab) - free_speed
    for shift in range(1 - slab.size, w.size):
        low, high = max(0, -shift), min(slab.size, w.size - shift)
        j, m = slice(low, high), slice(low + shift, high + shift)
        r = _solve_diagonal(
            law,
            free_speed,
            jam_speed,
            slab[j],
            speeds[j],
            lam * (w[m] - speeds[j]),
            (1 - theta) * lam,
        )
        v = law(r) - free_speed
        w[m] = v + theta * (speeds[j] - v)
        for measured in measures:
            measured["maximum"][m] = np.maximum(measured["maximum"][m], r)
            measured["minimum"][m] = np.minimum(measured["minimum"][m], r)
            measured["variation"][m] += np.abs(r - measured["behind"][m])
            measured["behind"][m] = r
        slab[j], speeds[j] = r, v
        rows = np.arange(*np.searchsorted(output_steps, [m.start, m.stop]))
        snapshots[rows, first + output_steps[rows] - shift] = slab[output_steps[rows] - shift]


def _solve_diagonal(
    law: Velocity, free_speed: float, jam_speed: float, rho: Array, u: Array, d: Array, mu: float
) -> Array:
    """Return the new densities of a diagonal, as `safeguarded_root` does for one cell.

    `free_speed` and `jam_speed` are v(0) and v(R).
    """
    if mu == 0:
        return explicit_root.py_func(rho, d)
    b = np.where(np.isfinite(rho), 1 / rho + d + mu * u, np.nan)
    largest_gap = b - mu * (jam_speed - free_speed)
    r = np.where((d == 0) & np.isfinite(b), rho, 1 / np.where(largest_gap > 0, largest_gap, b))
    cells = np.flatnonzero((d != 0) & (largest_gap * law.rho_max > 1))

    def step(x: Array, which: NDArray[np.intp]) -> tuple[Array, Array]:
        """Return the residuals of the cells `which` at x, and their Newton iterates."""
        i = cells[which]
        v, slope = law(x) - free_speed, law.derivative(x)
        residual, inverse_slope = newton.py_func(x, v, slope, rho[i], u[i], d[i], mu)
        return residual, x - residual * inverse_slope

    low, high = r[cells] / 2, np.full(cells.size, law.rho_max)
    r[cells] = bracketed_newton(step, np.clip(rho[cells], low, high), low, high)
    return r
