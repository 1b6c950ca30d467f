"""Measurements that need a fresh process: compile time, peak memory and a command's wall time."""

import itertools
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...reference import entropy_solution
from ...verification.cases.selection import load_problem

_PRELUDE = """
import pathlib, re, time
from ftlverify.reference import godunov
from ftlverify.solver import Density, Problem, Velocity, solve
data = Density.piecewise_constant([-1, 0, 1], [0.8, 0.4])
problem = Problem(Velocity.from_formula("1 - rho"), data, 0.5)
"""
_COMPILE = """
nonlinear = Problem(Velocity.from_formula("1 - rho^2"), data, 0.5)
for solver, its_problem in (solve, problem), (solve, nonlinear), (godunov, problem):
    start = time.process_time()
    solver(its_problem, 10)
    print(time.process_time() - start)
"""
# getrusage would report the parent's peak, which a child inherits.
_MEMORY = r"""
solve(problem, {n_cells}, {n_steps})
print(re.search(r"VmHWM:\s*(\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""
_VERIFY = "from ftlverify.reports.bench.solver_work import overhead; print(overhead({depth!r}))"
_COMPARE = "from ftlverify.reports.bench.comparison_cost import overhead; print(overhead({finest}))"
_IMPORTS = "import scipy.interpolate, pandas"
_READ = "import sys, pandas; [pandas.read_csv(file) for file in sys.argv[1:]]"
_COMMAND = "from ftlverify.reports.cli import main; main()"
_PROBLEM_FILE = """
final_time = 0.5
velocity = { formula = "1 - rho", rho_max = 1.0 }
initial = { edges = [-1, 0, 1], values = [0.8, 0.4] }
"""


def compile_seconds() -> list[float]:
    """Return the CPU times of three first calls, starting from an empty numba cache.

    The calls are the θ-scheme with a linear speed law, the θ-scheme with a nonlinear one, and
    Godunov's scheme.
    """
    with tempfile.TemporaryDirectory() as cache:
        return list(map(float, _run_python(_PRELUDE + _COMPILE, NUMBA_CACHE_DIR=cache).split()))


def peak_megabytes(n_cells: int, n_steps: int) -> float:
    """Return the peak memory of a process that solves with two snapshots; NaN off Linux."""
    if sys.platform != "linux":
        return math.nan
    return (
        int(_run_python(_PRELUDE + _MEMORY.format(n_cells=n_cells, n_steps=n_steps))) * 1024 / 1e6
    )


def start_up_seconds(repeats: int) -> dict[str, float]:
    """Return the wall times of "help", a small "solve", and "imports" of its libraries."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "problem.toml")).write_text(_PROBLEM_FILE, encoding="utf-8")
        new_folders = (f"{folder}/{i}" for i in itertools.count())
        runs = {
            "help": lambda: _run_python(_COMMAND, "--help"),
            "solve": lambda: _run_python(_COMMAND, "solve", str(file), "--out", next(new_folders)),
            "imports": lambda: _run_python(_IMPORTS),
        }
        return _wall_seconds(runs, repeats)


def verify_over_solver(depth: str, repeats: int) -> float:
    """Return the median CPU time of `verify`, divided by that of the solver in it.

    Each sample has its own process, so that no exact solution is already cached.
    """
    ratios = [float(_run_python(_VERIFY.format(depth=depth))) for _ in range(repeats + 1)]
    return statistics.median(ratios[1:])  # the first may have compiled


def compare_over_solver(finest: int, repeats: int) -> float:
    """Return the median CPU time of `compare`, divided by that of its solver's runs alone."""
    ratios = [float(_run_python(_COMPARE.format(finest=finest))) for _ in range(repeats + 1)]
    return statistics.median(ratios[1:])  # the first may have compiled


def grade_seconds(rows: list[int], repeats: int) -> dict[str, float]:
    """Return the wall times of "grade" on files of these lengths, and of "reading" them."""
    with tempfile.TemporaryDirectory() as folder:
        (problem := Path(folder, "problem.toml")).write_text(_PROBLEM_FILE, encoding="utf-8")
        files = [_solution_file(problem, n_cells) for n_cells in rows]
        runs = {
            "grade": lambda: _run_python(_COMMAND, "grade", str(problem), *files),
            "reading": lambda: _run_python(_READ, *files),
        }
        return _wall_seconds(runs, repeats)


def converge_seconds(paths: list[Path], repeats: int) -> dict[str, float]:
    """Return the wall times of "converge" on these files, and of "reading" them."""
    files = list(map(str, paths))
    runs = {
        "converge": lambda: _run_python(_COMMAND, "converge", *files),
        "reading": lambda: _run_python(_READ, *files),
    }
    return _wall_seconds(runs, repeats)


def _solution_file(problem_file: Path, n_cells: int) -> str:
    """Write a CSV file that looks like a first-order solution, and return its path.

    It holds the exact cell averages, smoothed by the stencil (¼, ½, ¼), at the cell centres.
    """
    problem = load_problem(problem_file)
    edges = np.linspace(*problem.domain, n_cells + 1)
    exact = entropy_solution(problem, problem.final_time).averages(edges)
    table = np.c_[(edges[1:] + edges[:-1]) / 2, np.convolve(exact, [0.25, 0.5, 0.25], "same")]
    path = problem_file.with_name(f"{n_cells}.csv")
    np.savetxt(path, table, fmt="%.17g", delimiter=",", header="x,u", comments="")
    return str(path)


def _wall_seconds(runs: dict[str, Callable[[], str]], repeats: int) -> dict[str, float]:
    """Return each run's median wall time. The runs alternate, after a warm-up round."""

    def wall(run: Callable[[], str]) -> float:
        start = time.perf_counter()
        run()
        return time.perf_counter() - start

    rounds = [{name: wall(run) for name, run in runs.items()} for _ in range(repeats + 1)]
    return {name: statistics.median(times[name] for times in rounds[1:]) for name in runs}


def _run_python(code: str, *arguments: str, **environment: str) -> str:
    """Run the code in a new interpreter, and return its standard output."""
    command = [sys.executable, "-P", "-c", code, *arguments]  # -P: not the user's own modules
    done = subprocess.run(
        command,
        env=os.environ | environment,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        raise RuntimeError(f"a process of the benchmark failed:\n{done.stdout}{done.stderr}")
    return done.stdout
