"""WENO5 for cell averages. Run: ftlverify verify --scheme examples/weno5.py:weno5

Three things keep its order at 5. It starts from averages, since samples would cap the order at 2.
Its Runge–Kutta method has order 5, since the usual one would cap it at 3. And ε shrinks like h²,
since with a tiny ε the weights lose order at the extrema.
"""

import numpy as np

import ftlverify as ftl

COURANT = 0.7
LINEAR_WEIGHTS = np.array([[0.1], [0.6], [0.3]])
# Butcher's method of order 5. Each row makes the next stage, and the last makes the new state.
RUNGE_KUTTA = [
    np.array([1]) / 4,
    np.array([1, 1]) / 8,
    np.array([0, -1, 2]) / 2,
    np.array([3, 0, 0, 9]) / 16,
    np.array([-3, 2, 12, -12, 8]) / 7,
    np.array([7, 0, 32, 12, 32, 7]) / 90,
]


def right_ends(u, epsilon):
    """Jiang and Shu's value at the right end of each cell, but for two cells on either side."""
    a, b, c, d, e = u[:-4], u[1:-3], u[2:-2], u[3:-1], u[4:]
    parabolas = np.array([2 * a - 7 * b + 11 * c, -b + 5 * c + 2 * d, 2 * c + 5 * d - e]) / 6
    slopes = np.array([a - 4 * b + 3 * c, d - b, 3 * c - 4 * d + e]) / 2
    bends = np.array([a - 2 * b + c, b - 2 * c + d, c - 2 * d + e])
    weights = LINEAR_WEIGHTS / (epsilon + slopes**2 + 13 / 12 * bends**2) ** 2
    return (weights * parabolas).sum(axis=0) / weights.sum(axis=0)


@ftl.declare(order=5, bounds=False, tv=False, cases=["advection_*", "burgers_*", "*_light"])
def weno5(problem, n_cells, times):
    edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
    u, speed = problem.initial.averages(edges), problem.max_speed
    epsilon = ((np.ptp(u) or 1) / n_cells) ** 2

    def rate(u):
        padded = np.pad(u, 3, "wrap" if problem.boundary == "periodic" else "edge")
        left, right = right_ends(padded[:-1], epsilon), right_ends(padded[:0:-1], epsilon)[::-1]
        flux = (problem.flux(left) + problem.flux(right) - speed * (right - left)) / 2  # Rusanov
        return -np.diff(flux) / h

    for interval in np.diff(times, prepend=0):
        n_steps = int(np.ceil(interval * speed / (COURANT * h)))
        for _ in range(n_steps):
            start, rates = u, []
            for row in RUNGE_KUTTA:
                rates.append(rate(u))
                u = start + interval / n_steps * (row @ rates)
        yield edges, u
