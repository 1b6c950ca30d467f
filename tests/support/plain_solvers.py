"""Short solvers as users write them, which share nothing with the trials'."""

import numpy as np

from ftlverify.verification import declare


def padded(problem, u, width):
    return np.pad(u, width, "wrap" if problem.boundary == "periodic" else "edge")


def minmod(a, b):
    return np.where(a * b > 0, np.sign(a) * np.minimum(abs(a), abs(b)), 0)


def explicit(face_flux, courant, **declaration):
    """`face_flux(f, left, right, dt/h)` in equal steps from stop to stop."""

    @declare(cases="classic", **declaration)
    def solver(problem, n_cells, times):
        edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        u = problem.initial.averages(edges)
        for interval in np.diff(times, prepend=0):
            n_steps = int(np.ceil(interval * problem.max_speed / (courant * h)))
            for _ in range(n_steps):
                v, ratio = padded(problem, u, 1), interval / n_steps / h
                u = u - ratio * np.diff(face_flux(problem.flux, v[:-1], v[1:], ratio))
            yield edges, u

    return solver


def upwind(f, left, right, ratio):
    """For waves that move right."""
    return f(left)


def centred(f, left, right, ratio):
    return (f(left) + f(right)) / 2


def lax_wendroff(f, left, right, ratio):
    return f((left + right) / 2 - ratio / 2 * (f(right) - f(left)))


def roe(fix):
    """For Burgers' equation, with a viscosity of at least `fix`."""

    def flux(f, left, right, ratio):
        viscosity = np.maximum(np.abs(left + right) / 2, fix)
        return (f(left) + f(right) - viscosity * (right - left)) / 2

    return flux


@declare(bounds=False, tv=False)
def step_from_cell_values(problem, n_cells, times):
    """A central scheme that misses the fast waves between the values of two cells."""
    edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
    u, t, f = problem.initial.averages(edges), 0.0, problem.flux

    def staggered(v, ratio):
        slopes, flux_slopes = (minmod(np.diff(w)[:-1], np.diff(w)[1:]) for w in (v, f(v)))
        halfway = f(v[1:-1] - ratio / 2 * flux_slopes)
        return (v[1:-2] + v[2:-1]) / 2 - np.diff(slopes) / 8 - ratio * np.diff(halfway)

    for stop in times:
        while t < stop - 1e-14:
            dt = min(0.45 * h / max(abs(f.speed(u)).max(), 1e-12), (stop - t) / 2)
            u, t = staggered(staggered(padded(problem, u, 3), dt / h), dt / h), t + 2 * dt
        yield edges, u


def final(solver, problem, cells):
    """The pairs (edges, averages) at the final time, for `grade`."""
    return [list(solver(problem, n, [0, problem.final_time]))[-1] for n in cells]


@declare(cases="classic")
def glimm(problem, n_cells, times):
    """The random choice method for Burgers' equation, with van der Corput's sequence."""
    edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
    u, count = problem.initial(edges[:-1] + h / 2), 0
    for interval in np.diff(times, prepend=0):
        n_steps = int(np.ceil(interval * problem.max_speed / (0.45 * h)))
        for _ in range(n_steps):
            count += 1
            share = int(f"{count:b}"[::-1], 2) / 2 ** count.bit_length()
            v = padded(problem, u, 1)
            left, right = (v[:-2], u) if share < 0.5 else (u, v[2:])
            speed = (share - round(share)) * h * n_steps / interval
            at_a_shock = np.where(speed < (left + right) / 2, left, right)
            u = np.where(left > right, at_a_shock, np.clip(speed, left, np.maximum(left, right)))
        yield edges, u
