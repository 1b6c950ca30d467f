"""A solver for the kinds of problem that b421ca4 added. It uses only what that release offered."""

import numpy as np

from ftlverify.verification import declare


@declare(order=1, cases=["forced_burgers", "euler_sod", "water_wet_dam_break"])
def rusanov(problem, n_cells, times):
    edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
    q, x, speed = problem.initial.averages(edges), edges[:-1] + h / 2, problem.max_speed
    ghosts = "wrap" if problem.boundary == "periodic" else "edge"
    cells = np.pad(np.arange(n_cells), 1, ghosts)
    for start, end in zip([0, *times], times, strict=False):
        n_steps = int(np.ceil((end - start) * speed / (0.8 * h)))
        for t in np.linspace(start, end, n_steps, endpoint=False):
            f = problem.flux(q[..., cells])
            flux = (f[..., :-1] + f[..., 1:] - speed * np.diff(q[..., cells])) / 2
            q = q + (end - start) / n_steps * (problem.source(q, x, t) - np.diff(flux) / h)
        yield edges, q
