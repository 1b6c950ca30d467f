"""One short MUSCL solver whose parts can each be replaced by a slip, and other faulty solvers."""

import numpy as np
from plain_solvers import minmod, padded

from ftlverify.verification import declare


def heun(u, euler):
    return (u + euler(euler(u))) / 2


def local_speed(left, right):
    return np.maximum(abs(left), abs(right))


def limited(behind, ahead, speeds):
    return minmod(behind, ahead)


def muscl(
    slope=limited,
    wave_speed=local_speed,
    stages=heun,
    ghosts=padded,
    faces=lambda flux, problem: flux,
    change=lambda du: du,
    courant=0.45,
    dtype=float,
    **declaration,
):
    """With Rusanov's flux. As it stands it is correct, of second order, and keeps bounds and TV."""

    @declare(**{"order": 2, "cases": "classic"} | declaration)
    def solver(problem, n_cells, times):
        edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        u, f, t = problem.initial.averages(edges).astype(dtype), problem.flux, 0.0

        def euler(u):
            v = ghosts(problem, u, 2)
            slopes = slope(np.diff(v)[:-1], np.diff(v)[1:], f.speed(v[1:-1]))
            left, right = (v[1:-1] + slopes / 2)[:-1], (v[1:-1] - slopes / 2)[1:]
            viscosity = wave_speed(f.speed(left), f.speed(right))
            flux = faces((f(left) + f(right) - viscosity * (right - left)) / 2, problem)
            return u - change(dt / h * np.diff(flux))

        for stop in times:
            while t < stop:
                dt = min(courant * h / problem.max_speed, stop - t)
                with np.errstate(all="ignore"):
                    u[:] = stages(u, euler)
                t = stop if dt == stop - t else t + dt
            yield edges, u.copy()

    return solver


@declare(order=1, cases="advection_s*")
def in_place(problem, n_cells, times):
    """u[i] −= c (u[i] − u[i−1]) from left to right, so that u[i−1] is already the new value."""
    from scipy.signal import lfilter

    edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
    u, t = problem.initial.averages(edges), 0.0
    for stop in times:
        while t < stop - 1e-14:
            c = min(0.2, (stop - t) / h)
            u, t = lfilter([1 - c], [1, -c], u, zi=[c * u[-1]])[0], t + c * h
        yield edges, u


@declare(cases="classic")
def staggered(problem, n_cells, times):
    """Lax–Friedrichs to the right and back, which reports one mesh after any number of steps."""
    edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
    u, count = problem.initial.averages(edges), 0
    for interval in np.diff(times, prepend=0):
        n_steps = int(np.ceil(interval * problem.max_speed / (0.45 * h)))
        for _ in range(n_steps):
            v, count = padded(problem, u, 1), count + 1
            v = v[1:] if count % 2 else v[:-1]
            u = (v[1:] + v[:-1]) / 2 - interval / n_steps / h * np.diff(problem.flux(v))
        yield edges, u
