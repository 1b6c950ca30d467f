"""Rusanov's scheme for every case. Run: ftlverify verify --scheme examples/solver.py:rusanov"""

import numpy as np

import ftlverify as ftl


@ftl.declare(order=1, cases="all")
def rusanov(problem, n_cells, times):
    edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
    u, speed = problem.initial.averages(edges), problem.max_speed
    snapshots = []
    for interval in np.diff(times, prepend=0):
        n_steps = int(np.ceil(interval * speed / (0.9 * h)))
        for _ in range(n_steps):
            left, right = problem.far_states or (u[-1], u[0])  # ghost cells: open, or periodic
            padded = np.concatenate([[left], u, [right]])
            f = problem.flux(padded)
            flux = (f[:-1] + f[1:] - speed * np.diff(padded)) / 2
            u = u - interval / n_steps / h * np.diff(flux)
        snapshots.append((edges, u))
    return snapshots
