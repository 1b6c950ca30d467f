"""How much a solver must compute to be judged, over its finest planned runs."""

import functools
from typing import Any

import numpy as np

from ...verification.cases import classic_cases
from ...verification.planning import SOLVER_LEVELS
from ...verification.trials.draws import make_solver
from ...verification.verifying import verify

COURANT, TOO_LONG = 0.45, 1.3
CORRECT = ("rusanov", "muscl", "weno")
FAULTY = (
    ("rusanov", None, TOO_LONG),
    ("rusanov", "flux_factor", COURANT),
    ("rusanov", "zero_ghosts", COURANT),
    ("godunov", "non_conservative", COURANT),
    ("muscl", "slope_factor", COURANT),
)


def worst_ratios(depth: str, cases: list[str] | None = None) -> tuple[float, float]:
    """Of the correct solvers, and of the faulty ones. By default on the classic cases."""
    cases = cases or list(classic_cases())
    correct = [ratio(family, None, COURANT, cases, depth) for family in CORRECT]
    faulty = [ratio(family, mistake, courant, cases, depth) for family, mistake, courant in FAULTY]
    return max(correct), max(faulty)


def ratio(family: str, mistake: str | None, courant: float, cases: list[str], depth: str) -> float:
    """Work is cells × steps. These solvers take equal steps from each stop to the next."""
    solver = make_solver(family, mistake=mistake, courant=courant)
    runs: list[tuple[int, float]] = []

    @functools.wraps(solver)
    def counted(problem: Any, n_cells: int, times: list[float]) -> Any:
        longest = courant * np.ptp(problem.domain) / n_cells / problem.max_speed
        runs.append((n_cells, n_cells * np.ceil(np.diff(times) / longest).sum()))
        return solver(problem, n_cells, times)

    total = finest = 0.0
    for case in cases:
        runs.clear()
        verify(counted, case, depth=depth)
        total += sum(work for _, work in runs)
        # A solver that breaks down on a coarse mesh never gets to the finest.
        n_cells, work = max(run for run in runs[: len(SOLVER_LEVELS[depth])])
        finest += work * (SOLVER_LEVELS[depth][-1] / n_cells) ** 2
    return total / finest
