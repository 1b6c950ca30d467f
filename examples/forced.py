"""Finite differences of second order for u_t + f(u, x, t)_x = ν u_xx + source, with Heun's steps.

Run: ftlverify verify --scheme examples/forced.py:heun
`stale_source` takes the source at the start of the step in both stages, and so has order 1.
"""

import numpy as np

import ftlverify as ftl


@ftl.declare(order=2, cases=["forced", "inflow_left", "inflow_right", "viscous", "variable"])
def heun(problem, n_cells, times, stale=False):
    a, b = problem.domain
    h, speed, nu = (b - a) / n_cells, problem.max_speed, problem.viscosity
    x = a + h * (np.arange(-2, n_cells + 2) + 0.5)  # with two ghost points at each end

    def rate(u, t, source_time):
        if problem.boundary == "periodic":
            v = np.r_[u[-2:], u, u[:2]]
        else:
            v = np.r_[problem.exact(x[:2], t), u, problem.exact(x[-2:], t)]
        f = problem.flux(v, x, t)
        faces = (f[1:-2] + f[2:-1]) / 2 + speed * np.diff(v, 3) / 8 - nu * np.diff(v[1:-1]) / h
        return problem.source(u, x[2:-2], source_time) - np.diff(faces) / h

    u, now = problem.initial(x[2:-2]), 0.0
    for stop in times:
        n_steps = int(np.ceil((stop - now) * (speed / h + 2 * nu / h**2) / 0.6))
        steps, now = np.linspace(now, stop, n_steps + 1), stop
        for t, tau in zip(steps, np.diff(steps), strict=False):
            first = rate(u, t, t)
            u = u + tau / 2 * (first + rate(u + tau * first, t + tau, t if stale else t + tau))
        yield x[2:-2], u


@ftl.declare(order=2, cases="forced")
def stale_source(problem, n_cells, times):
    return heun(problem, n_cells, times, stale=True)
