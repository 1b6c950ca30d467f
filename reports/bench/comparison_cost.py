"""The cost of a comparison, beside that of the runs that it compares."""

import time

from ...solver.scheme import paper_problem
from ...verification.cases.selection import load_problem
from ...verification.harness.comparing import compare
from .solver_work import rusanov

CASE = "bump_broken"  # its reference needs the Lax–Hopf formula on curved data
MESHES = 5


def overhead(finest: int) -> float:
    """Return the CPU time of `compare` up to `finest` cells, over that of the solver's plain runs.

    Call this in a fresh process, so that the reference solution is not already cached.
    """
    cells = [finest // 2**k for k in reversed(range(MESHES))]
    start = time.process_time()
    table = compare(CASE, rusanov, cells=cells)
    total = time.process_time() - start
    if (table["status"] != "ok").any():
        raise RuntimeError("a run of Rusanov's scheme gave no solution, so its time is missing")

    problem = paper_problem(load_problem(CASE))
    start = time.process_time()
    for n_cells in cells:
        rusanov(problem, n_cells, [0.0, problem.final_time])
    return total / (time.process_time() - start)
