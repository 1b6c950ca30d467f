"""One short solver of both systems, whose flux, ghost cells and update can each take a slip."""

from dataclasses import replace

import numpy as np
from gas_solvers import hll

from ftlverify.verification import declare


def copied(problem, q):
    return np.pad(q, [(0, 0), (1, 1)], "wrap" if problem.boundary == "periodic" else "edge")


def first_order(
    flux=hll, ghosts=copied, update=lambda old, new: new, *, fixed=None, courant=0.8, lands=True
):
    """As it stands it is correct. With `fixed`, it has that γ or g whatever the problem says."""

    @declare(cases=["euler", "water"])
    def solver(problem, n_cells, times):
        system = problem.system
        system = replace(system, **{system.parameter: fixed}) if fixed else system
        edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        q, t = problem.initial.averages(edges), 0.0
        for time in times:
            while t < time:
                tau = courant * h / np.nanmax(np.abs(system.speeds(q)))
                tau, padded = min(tau, time - t) if lands else tau, ghosts(problem, q)
                through = flux(system, padded[:, :-1], padded[:, 1:])
                q, t = update(q, q - tau / h * np.diff(through)), t + tau
            yield edges, q

    return solver


def final_states(solver, problem, cells=(200, 370, 800)):
    return [list(solver(problem, n_cells, [0, problem.final_time]))[-1] for n_cells in cells]
