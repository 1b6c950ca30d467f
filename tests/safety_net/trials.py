"""Seeded pairs of a solver and a problem, through `verify` and, as files, through `grade`."""

import functools
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ftlverify.solver import InputError, SystemProblem
from ftlverify.verification import grade, verdict, verify

from .internal_names import find_internal

# The verdict on the faulty scalar pair 110 once depended on the order of the checks. It comes
# first, so that every fraction of the trials has it.
SEEDS = {
    ("scalar", "faulty"): [110, *range(99)],
    ("scalar", "correct"): range(52),
    ("manufactured", "faulty"): range(42),
    ("manufactured", "correct"): range(30),
    ("systems", "faulty"): range(40),
    ("systems", "correct"): range(36),
}
FILE_CELLS = (400, 750, 1600)
VISCOUS_FILE_CELLS = (50, 93, 200)  # an explicit solver's work grows as N³
DIGITS = (7, 12)


def items(inputs: Path) -> dict[str, Any]:
    pairs = [(kind, quality, seed) for (kind, quality), seeds in SEEDS.items() for seed in seeds]
    # Consecutive seeds take the mistakes in turn, so every Nth of them could be the same mistake.
    pairs[1:] = [pairs[1 + index] for index in np.random.default_rng(0).permutation(len(pairs) - 1)]
    return {"-".join(map(str, pair)): functools.partial(run_pair, *pair) for pair in pairs}


def run_pair(kind: str, quality: str, seed: int) -> dict[str, Any]:
    warnings.simplefilter("ignore")  # some faulty solvers overflow
    pair = getattr(find_internal(kind), f"{quality}_pair")(seed)
    return {
        "fingerprint": pair.problem.fingerprint,
        "verify": verify_pair(pair.solver, pair.problem),
        **grade_pair(pair.solver, pair.problem, seed),
    }


def verify_pair(solver: Any, problem: Any) -> dict[str, Any]:
    """The result of `verify`, and the work that it asked of the solver."""
    meshes = []

    @functools.wraps(solver)
    def counting_solver(problem: Any, n_cells: int, times: Any) -> Any:
        meshes.append(int(n_cells))
        return solver(problem, n_cells, times)

    result = describe_checks(verify(counting_solver, {"random": problem}))
    return result | {"solver_calls": len(meshes), "solver_cells": sum(meshes)}


def grade_pair(solver: Any, problem: Any, seed: int) -> dict[str, Any]:
    """The results of `grade` on files with few and many digits. The seed chooses its options."""
    cells = VISCOUS_FILE_CELLS if problem.viscosity else FILE_CELLS
    solutions = [list(solver(problem, n, [0.0, problem.final_time]))[-1] for n in cells]
    x, u = solutions[0]
    options = {
        "values": "points" if len(x) == np.shape(u)[-1] else "averages",
        "order": (None, 1, None, 2, 3)[seed % 5],
        "bounds": seed % 3 == 0,
        "tv": seed % 3 == 0,
    }
    results = {}
    for digits in DIGITS:
        files = [write_solution(problem, x, u, digits) for x, u in solutions]
        try:
            results[f"grade, {digits} digits"] = describe_checks(grade(problem, files, **options))
        except InputError as error:  # a checkout that refuses a file which has blown up
            results[f"grade, {digits} digits"] = {"raised": "InputError", "message": str(error)}
    return results


def write_solution(problem: Any, x: Any, u: Any, digits: int) -> str:
    """Write a CSV file and return its name. With few digits, a system is in primitive variables."""
    n_cells = np.shape(u)[-1]
    positions = {"x": x} if len(x) == n_cells else {"x_left": x[:-1], "x_right": x[1:]}
    if not isinstance(problem, SystemProblem):
        names, values = ["u"], [u]
    elif digits < max(DIGITS):
        names, values = problem.system.variables, problem.system.primitive(u)
    else:
        names, values = problem.system.components, u
    formats = ["%.17g"] * len(positions) + [f"%.{digits - 1}e"] * len(names)
    file, table = f"{n_cells}.csv", np.column_stack([*positions.values(), *values])
    np.savetxt(file, table, formats, ",", header=",".join([*positions, *names]))
    return file


def describe_checks(checks: Any) -> dict[str, Any]:
    if checks.empty:
        raise RuntimeError("the table of checks is empty")
    found = verdict(checks)
    return {"verdict": found.word, "passed": found.passed, "checks": checks.to_dict("records")}
