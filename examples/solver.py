"""Rusanov's scheme. Run: ftlverify verify --scheme examples/solver.py:rusanov"""

import numpy as np


def rusanov(problem, n_cells, times):
    law, data = problem.velocity, problem.initial
    speed = law.max_wave_speed(data.maximum)
    left, right = data.support
    margin = 2 * speed * problem.final_time + (right - left) / 4  # no mass may reach the ends
    edges, h = np.linspace(left - margin, right + margin, n_cells + 1, retstep=True)
    rho = np.diff(data.cumulative(edges)) / h  # exact cell averages
    snapshots = []
    for interval in np.diff(times, prepend=0):
        n_steps = int(np.ceil(interval * speed / (0.9 * h)))
        for _ in range(n_steps):
            u = np.pad(rho, 1)  # vacuum on both sides
            f = law.flux(u)
            flux = (f[:-1] + f[1:] - speed * np.diff(u)) / 2
            rho = rho - interval / n_steps / h * np.diff(flux)
        snapshots.append((edges, rho))
    return snapshots
