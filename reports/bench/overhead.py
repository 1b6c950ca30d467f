"""The time that `verify` adds to that of the solver which it judges."""

import time
from typing import Any

import numpy as np

from ...solver import Problem
from ...solver.model.arrays import Array
from ...verification.harness.verifying import verify


def ratio(depth: str) -> float:
    """The processor time of `verify` on the paper's cases, over the solver's share of it."""
    own = []

    def timed(*arguments: Any) -> list[tuple[Array, Array]]:
        start = time.process_time()
        snapshots = rusanov(*arguments)
        own.append(time.process_time() - start)
        return snapshots

    start = time.process_time()
    checks = verify(timed, depth=depth)
    total = time.process_time() - start
    if (checks["status"] == "fail").any():
        raise RuntimeError("Rusanov's scheme failed a check, so this is not the time of a pass")
    return total / sum(own)


def rusanov(problem: Problem, n_cells: int, times: list[float]) -> list[tuple[Array, Array]]:
    """The manual's first solver, with vacuum beyond both ends."""
    edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
    u, speed = problem.initial.averages(edges), problem.max_speed
    snapshots = []
    for interval in np.diff(times, prepend=0):
        n_steps = int(np.ceil(interval * speed / (0.9 * h)))
        for _ in range(n_steps):
            padded = np.concatenate([[0.0], u, [0.0]])
            f = problem.flux(padded)
            flux = (f[:-1] + f[1:] - speed * np.diff(padded)) / 2
            u = u - interval / n_steps / h * np.diff(flux)
        snapshots.append((edges, u))
    return snapshots
