"""The solvers of these histories. They use only what the first release offered."""

import numpy as np

from ftlverify.verification import declare


def _rusanov(problem, n_cells, times, shift=0.0):
    law, (a, b) = problem.velocity, problem.initial.support
    speed = law.max_wave_speed(problem.initial.maximum)
    margin = (b - a) / 2 + 2 * speed * problem.final_time
    edges, h = np.linspace(a - margin, b + margin, n_cells + 1, retstep=True)
    rho = np.diff(problem.initial.cumulative(edges)) / h
    for interval in np.diff(times, prepend=0):
        n_steps = int(np.ceil(interval * speed / (0.9 * h)))
        for _ in range(n_steps):
            padded = np.pad(rho, 1)
            f = padded * law(padded)
            rho = (
                rho - interval / n_steps / h * np.diff(f[:-1] + f[1:] - speed * np.diff(padded)) / 2
            )
        yield edges + shift * h, rho


@declare(order=1)
def right(problem, n_cells, times):
    return list(_rusanov(problem, n_cells, times))


def shifted(problem, n_cells, times):
    return list(_rusanov(problem, n_cells, times, shift=0.5))
