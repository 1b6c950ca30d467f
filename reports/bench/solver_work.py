"""The cost of verification: the work asked of a solver, and the time that `verify` adds to it."""

import functools
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...reference.scalar.scalar_problem import AnyProblem
from ...solver import Problem
from ...solver.model.arrays import Array
from ...verification.cases.selection import classic_cases
from ...verification.harness.studies.refinement import SOLVER_LEVELS
from ...verification.harness.verifying import verify
from ...verification.selftest.draws import make_solver
from ...verification.selftest.pairs import Snapshots

SolverChoice = tuple[str, str | None, float]  # (family, mistake, Courant number) for `make_solver`

COURANT, UNSTABLE_COURANT = 0.45, 1.3
CORRECT = ("rusanov", "muscl", "weno")
FAULTY = (
    ("rusanov", None, UNSTABLE_COURANT),
    ("rusanov", "flux_factor", COURANT),
    ("rusanov", "zero_ghosts", COURANT),
    ("godunov", "non_conservative", COURANT),
    ("muscl", "slope_factor", COURANT),
)


class Work(NamedTuple):
    """The total work of a verification, in cells × time steps, relative to its finest runs.

    over_finest   divided by the work of each case's finest run
    over_planned  divided by that of each case's finest planned run, before any extra refinement
    """

    over_finest: float
    over_planned: float


def largest_work(depth: str, cases: list[str] | None = None) -> dict[str, Work]:
    """Return the largest `Work` among the "correct" and among the "faulty" solvers.

    The default cases are the classic ones.
    """
    cases = cases or list(classic_cases())
    kinds: dict[str, Sequence[SolverChoice]] = {
        "correct": [(family, None, COURANT) for family in CORRECT],
        "faulty": FAULTY,
    }
    return {
        kind: Work(*np.max([measure_work(solver, cases, depth) for solver in solvers], axis=0))
        for kind, solvers in kinds.items()
    }


def measure_work(choice: SolverChoice, cases: list[str], depth: str) -> Work:
    """Verify one solver on the cases, and count the work that is asked of it.

    The steps are counted from the Courant number: these solvers take equal steps between output
    times.
    """
    family, mistake, courant = choice
    solver = make_solver(family, mistake=mistake, courant=courant)
    runs: list[tuple[AnyProblem, int, float]] = []

    @functools.wraps(solver)
    def counted(problem: AnyProblem, n_cells: int, times: list[float]) -> Snapshots:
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


def overhead(depth: str) -> float:
    """Return the CPU time of `verify` on the paper's cases, divided by the solver's own."""
    own = []

    def timed(problem: Problem, n_cells: int, times: list[float]) -> list[tuple[Array, Array]]:
        start = time.process_time()
        snapshots = rusanov(problem, n_cells, times)
        own.append(time.process_time() - start)
        return snapshots

    start = time.process_time()
    checks = verify(timed, depth=depth)
    total = time.process_time() - start
    if (checks["status"] == "fail").any():
        raise RuntimeError("Rusanov's scheme failed a check, so this is not the time of a pass")
    return total / sum(own)


def rusanov(problem: Problem, n_cells: int, times: list[float]) -> list[tuple[Array, Array]]:
    """Run Rusanov's scheme as in examples/solver.py, with zero ghost cells at both boundaries."""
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
