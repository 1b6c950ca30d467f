"""Solvers of both systems between walls, with right and wrong ways to treat each wall."""

import numpy as np
from gas_solvers import hll

from ftlverify.verification import Unsupported, declare

# The cells that the first and the second ghost cell copy, counted from the wall, and the factor of
# their velocity.
WALLS = {
    "mirror": ([0, 1], -1),
    "not_reflected": ([0, 1], 1),
    "one_cell_off": ([1, 2], -1),
    "ghosts_at_rest": ([0, 1], 0),
    "ghosts_swapped": ([1, 0], -1),
}


def rusanov(system, left, right):
    speed = np.maximum(*(np.abs(system.speeds(q)).max(axis=0) for q in (left, right)))
    return (system.flux(left) + system.flux(right) - speed * (right - left)) / 2


def between_walls(
    flux=hll, order=1, left="mirror", right="mirror", *, points=False, clock=1.0, wall_flux=False
):
    """Finite volumes with minmod slopes. With `points` the values are given at the cell centres,
    and with `wall_flux` a wall exerts the pressure of the cell beside it, without a ghost cell."""

    @declare(order=order, cases=["wall_euler", "wall_water"])
    def solver(problem, n_cells, times):
        if problem.boundary != "wall" or problem.has_a_source:
            raise Unsupported("walls only, and no bed")
        system = problem.system
        edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        (first, left_factor), (last, right_factor) = WALLS[left], WALLS[right]
        cells = np.r_[first[::-1], np.arange(n_cells), n_cells - 1 - np.array(last)]
        factors = np.r_[[left_factor] * 2, np.ones(n_cells), [right_factor] * 2]

        def rate(q):
            w = system.primitive(q)[:, cells]
            w[1] *= factors
            back, ahead = np.diff(w)[:, :-1], np.diff(w)[:, 1:]
            minmod = np.clip(back, np.minimum(ahead, 0), np.maximum(ahead, 0))
            slope = (order - 1) * minmod / 2
            west, east = (w[:, 1:-1] + slope)[:, :-1], (w[:, 1:-1] - slope)[:, 1:]
            through = flux(system, system.conserved(west), system.conserved(east))
            if wall_flux:
                at_rest = w[:, [2, -3]] * (np.arange(len(w)) != 1)[:, None]
                through[:, [0, -1]] = system.flux(system.conserved(at_rest))
            return -clock * np.diff(through) / h

        q, t = problem.initial.averages(edges), 0.0
        for time in times:
            while t < time:
                speed = max(np.abs(system.speeds(q)).max(), problem.max_speed)
                if not speed < 100 * problem.max_speed:
                    raise FloatingPointError("the solution has blown up")
                tau = min(0.9 / order * h / speed, time - t)
                stage = q + tau * rate(q)
                q = stage if order == 1 else (q + stage + tau * rate(stage)) / 2
                t += tau
            yield (edges[1:] - h / 2 if points else edges), q

    return solver
