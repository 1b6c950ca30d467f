"""The diagonal sweep in NumPy, on the law's own callable: for a law too noisy to compile."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.arrays import Array, Indices
from ..model.velocity import Velocity
from .roots import bracketed_newton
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
    wanted: Indices,
    snapshots: Array,
    measures: NDArray[Any],
) -> None:
    """As `sweep_diagonals`, with the whole slab as one tile."""
    slab, (free, jam) = rho[first:last], law([0, law.rho_max])
    speeds = law(slab) - free
    for shift in range(1 - slab.size, w.size):
        low, high = max(0, -shift), min(slab.size, w.size - shift)
        j, m = slice(low, high), slice(low + shift, high + shift)
        r = _roots(law, free, jam, slab[j], speeds[j], lam * (w[m] - speeds[j]), (1 - theta) * lam)
        v = law(r) - free
        w[m] = v + theta * (speeds[j] - v)
        for seen in measures:
            seen["maximum"][m] = np.maximum(seen["maximum"][m], r)
            seen["minimum"][m] = np.minimum(seen["minimum"][m], r)
            seen["variation"][m] += np.abs(r - seen["behind"][m])
            seen["behind"][m] = r
        slab[j], speeds[j] = r, v
        rows = np.arange(*np.searchsorted(wanted, [m.start, m.stop]))
        snapshots[rows, first + wanted[rows] - shift] = slab[wanted[rows] - shift]


def _roots(
    law: Velocity, free: float, jam: float, rho: Array, u: Array, d: Array, mu: float
) -> Array:
    """As `safeguarded_root`, for a diagonal. `free` and `jam` are v(0) and v(R)."""
    if mu == 0:
        return explicit_root.py_func(rho, d)
    b = np.where(np.isfinite(rho), 1 / rho + d + mu * u, np.nan)
    widest = b - mu * (jam - free)
    r = np.where((d == 0) & np.isfinite(b), rho, 1 / np.where(widest > 0, widest, b))
    cells = np.flatnonzero((d != 0) & (widest * law.rho_max > 1))

    def step(x: Array, which: NDArray[np.intp]) -> tuple[Array, Array]:
        i = cells[which]
        v, slope = law(x) - free, law.derivative(x)
        residual, gain = newton.py_func(x, v, slope, rho[i], u[i], d[i], mu)
        return residual, x - residual * gain

    low, high = r[cells] / 2, np.full(cells.size, law.rho_max)
    r[cells] = bracketed_newton(step, np.clip(rho[cells], low, high), low, high)
    return r
