"""What it costs to be judged: the solver's own work, and the time that `verify` adds to it."""

import functools
import time
from typing import Any, NamedTuple

import numpy as np

from ...solver import Problem
from ...solver.model.arrays import Array
from ...verification.cases.selection import classic_cases
from ...verification.harness.studies.refinement import SOLVER_LEVELS
from ...verification.harness.verifying import verify
from ...verification.selftest.draws import make_solver

COURANT, TOO_LONG = 0.45, 1.3
CORRECT = ("rusanov", "muscl", "weno")
FAULTY = (
    ("rusanov", None, TOO_LONG),
    ("rusanov", "flux_factor", COURANT),
    ("rusanov", "zero_ghosts", COURANT),
    ("godunov", "non_conservative", COURANT),
    ("muscl", "slope_factor", COURANT),
)


class Work(NamedTuple):
    """That of all runs: over that of each case's finest run, and of its finest planned one."""

    over_finest: float
    over_planned: float


def most_work(depth: str, cases: list[str] | None = None) -> dict[str, Work]:
    """Of the "correct" solvers, and of the "faulty" ones. By default on the classic cases."""
    cases = cases or list(classic_cases())
    kinds: dict[str, Any] = {
        "correct": [(family, None, COURANT) for family in CORRECT],
        "faulty": FAULTY,
    }
    return {
        kind: Work(*np.max([work_of(solver, cases, depth) for solver in solvers], axis=0))
        for kind, solvers in kinds.items()
    }


def work_of(recipe: tuple[str, str | None, float], cases: list[str], depth: str) -> Work:
    """Work is cells × steps. These solvers take equal steps from each stop to the next."""
    family, mistake, courant = recipe
    solver = make_solver(family, mistake=mistake, courant=courant)
    runs: list[tuple[Any, int, float]] = []

    @functools.wraps(solver)
    def counted(problem: Any, n_cells: int, times: list[float]) -> Any:
        longest = courant * np.ptp(problem.domain) / n_cells / problem.max_speed
        runs.append((problem, n_cells, n_cells * np.ceil(np.diff(times) / longest).sum()))
        return solver(problem, n_cells, times)

    total = finest = planned = 0.0
    for case in cases:
        runs.clear()
        verify(counted, case, depth=depth)
        of_the_case = [(n_cells, work) for problem, n_cells, work in runs if problem is runs[0][0]]
        total += sum(work for _, _, work in runs)
        finest += max(of_the_case)[1]
        planned += max(of_the_case[: len(SOLVER_LEVELS[depth])])[1]
    return Work(total / finest, total / planned)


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
