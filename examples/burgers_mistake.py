"""Find the mistake: ftlverify verify --scheme examples/burgers_mistake.py:burgers"""

import numpy as np

import ftlverify as ftl


@ftl.declare(order=1, cases="burgers_*")
def burgers(problem, n_cells, times):
    edges, dx = np.linspace(*problem.domain, n_cells + 1, retstep=True)
    u = problem.initial.averages(edges)
    t, dt = 0.0, 0.9 * dx / problem.max_speed
    for stop in times:
        while t < stop:
            v = np.pad(u, 1, "wrap" if problem.boundary == "periodic" else "edge")
            flux = np.maximum(np.maximum(v[:-1], 0) ** 2, np.minimum(v[1:], 0) ** 2) / 2  # Godunov
            u = u - dt / dx * np.diff(flux)
            t += dt
        yield edges, u
