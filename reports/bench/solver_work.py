"""How much a solver must compute to be judged."""

import functools
from typing import Any, NamedTuple

import numpy as np

from ...verification.cases.selection import classic_cases
from ...verification.harness.studies.ladder import SOLVER_LEVELS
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
