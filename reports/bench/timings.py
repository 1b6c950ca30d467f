"""The benchmark's measurements, and their targets. Times are medians of process CPU time."""

import math
import statistics
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ...reference import entropy_solution, l1_distance
from ...reference.scalar.scalar_problem import ScalarProblem
from ...solver import Density, Problem, Profile, Velocity
from ...solver.model.arrays import Array
from ...verification.cases.selection import load_problem
from ...verification.harness.converging import converge
from . import processes
from .refined_files import write_five_files
from .solver_work import largest_work
from .timed_solvers import (
    Outcome,
    Solver,
    finite_volumes,
    load_pyclaw,
    numpy_loop,
    particles,
    particles_with_log_steps,
    particles_with_short_steps,
)

Key = TypeVar("Key")

SHORTEST_SAMPLE = 0.03  # seconds: quicker work is repeated, for the sake of coarse clocks
FINAL_TIME = 0.5
STEPS = Density.piecewise_constant([-1, 0, 1], [0.8, 0.4])
# The θ-scheme skips constant regions that no wave has reached. These data have none.
TILTED = Density.piecewise_linear([-1, 0, 1e-9, 1], [0.8, 0.7999, 0.4, 0.3999])
FIRST_ORDER, SECOND_ORDER = "PyClaw, first order", "PyClaw, second order"
SHORT_STEPS, LOG_STEPS = "θ = 0.5, τ = ℓ^1.5", "θ = 0.5, τ ∝ ℓ/log(1/ℓ)"
RING_RUNS = (1, "linear"), (0.5, "linear"), (0, "linear"), (0, "exp")  # θ and the law


class Sizes(NamedTuple):
    """The problem sizes of a benchmark."""

    n_cells: int  # for the cost of an update
    largest: int  # N for memory and scaling; the exact error is timed at a tenth of it
    error: float  # the L¹ error at which the solvers' times are compared
    repeats: int  # the number of samples for each median


FULL, QUICK = Sizes(12_800, 1_000_000, 1e-3, 5), Sizes(1600, 20_000, 1e-2, 1)


class Measure(NamedTuple):
    """One measured value, with its target. A bound that is NaN does not apply."""

    measure: str
    value: float  # NaN if it could not be measured
    unit: str
    at_least: float = math.nan
    at_most: float = math.nan

    @property
    def verdict(self) -> str:
        if math.isnan(self.value):
            return "not measured"
        if math.isnan(self.at_least) and math.isnan(self.at_most):
            return ""
        return "missed" if self.value < self.at_least or self.value > self.at_most else "met"


class Results(NamedTuple):
    """The tables of one benchmark."""

    sizes: dict[str, Any]
    has_pyclaw: bool
    updates: pd.DataFrame  # solver, ns_per_update
    measures: pd.DataFrame  # the fields of Measure, and verdict
    work_precision: pd.DataFrame  # solver, n_cells, seconds, error


def benchmark(sizes: Sizes, announce: Callable[[str], object]) -> Results:
    """Take every measurement. `announce` is called with the name of each stage as it starts."""
    pyclaw = load_pyclaw()
    orders = {FIRST_ORDER: 1, SECOND_ORDER: 2}
    pyclaw_solvers: dict[str, Solver] = (
        {name: partial(pyclaw, order=order) for name, order in orders.items()} if pyclaw else {}
    )
    announce("the cost of an update")
    costs = update_costs(pyclaw_solvers, sizes)
    announce("error against time")
    curves = work_precision(pyclaw_solvers, sizes)
    measures = [*_speed_ratios(costs), *_work_precision_ratios(curves, sizes.error)]
    announce("ring roads")
    measures += _ring_roads(costs, sizes)
    announce("large runs")
    measures += _large_runs(sizes)
    announce("exact averages of systems")
    measures += _system_averages(sizes)
    announce("fresh processes")
    measures += _fresh_processes(sizes)
    announce("the cost of verify and grade")
    measures += _verification_costs(sizes)
    announce("the cost of converge")
    measures += _self_convergence_costs(sizes)
    if sizes != FULL:  # drop the targets
        measures = [Measure(*row[:3]) for row in measures]
    table = pd.DataFrame(measures).assign(verdict=[row.verdict for row in measures])
    updates = pd.DataFrame(costs.items(), columns=["solver", "ns_per_update"])
    return Results(sizes._asdict(), pyclaw is not None, updates, table, curves)


def update_costs(pyclaw_solvers: dict[str, Solver], sizes: Sizes) -> dict[str, float]:
    """Return each solver's nanoseconds for one cell and one step, set-up included."""
    grid, linear = np.linspace(0, 1, 41), Velocity.from_formula("1 - rho")
    laws = {"linear": linear, "table": Velocity.from_table(grid, np.exp(-2 * grid))}
    formulas = {"polynomial": "1 - rho^2", "exp": "exp(-2*rho)", "power": "1 - rho^1.5"}
    laws |= {name: Velocity.from_formula(formula) for name, formula in formulas.items()}
    steps, runs = Problem(linear, STEPS, FINAL_TIME), {}
    for name, solver in (
        pyclaw_solvers | {"NumPy loop": numpy_loop, "Godunov": finite_volumes}
    ).items():
        runs[name] = partial(solver, steps, sizes.n_cells)
    for theta, law in [(1, "linear"), *((0.5, name) for name in laws)]:
        problem, name = Problem(laws[law], TILTED, FINAL_TIME), f"θ = {theta:g}, {law}"
        runs[name] = partial(particles, problem, sizes.n_cells, theta)
        if law in ("linear", "polynomial"):
            runs[f"{name}, monitored"] = partial(runs[name], monitor=True)
        if law == "linear":
            runs[f"{name}, skipped cells counted"] = partial(particles, steps, sizes.n_cells, theta)
    for theta, law in RING_RUNS:
        ring = ScalarProblem(laws[law], TILTED, FINAL_TIME)
        runs[f"θ = {theta:g}, {law}, on a ring"] = partial(particles, ring, sizes.n_cells, theta)
    return _ns_per_update(runs, sizes.repeats)


def work_precision(pyclaw_solvers: dict[str, Solver], sizes: Sizes) -> pd.DataFrame:
    """Return each solver's time and L¹ error, doubling N until it reaches `sizes.error`."""
    problem = Problem(Velocity.from_formula("1 - rho"), STEPS, FINAL_TIME)
    exact, runs, errors = entropy_solution(problem, FINAL_TIME), {}, {}
    ours: dict[str, Solver] = {f"θ = {t:g}": partial(particles, theta=t) for t in (1, 0.5, 0)}
    ours |= {LOG_STEPS: particles_with_log_steps, SHORT_STEPS: particles_with_short_steps}
    ours |= {"Godunov": finite_volumes}
    for name, solver in (ours | pyclaw_solvers).items():
        for n_cells in (50 * 2**level for level in range(11)):
            runs[name, n_cells] = run = partial(solver, problem, n_cells)
            errors[name, n_cells] = error = l1_distance(run()[0], exact)
            if error < sizes.error:
                break
    rows = [
        (*key, seconds, errors[key])
        for key, seconds in _median_seconds(runs, sizes.repeats).items()
    ]
    return pd.DataFrame(rows, columns=["solver", "n_cells", "seconds", "error"])


def seconds_to_error(curves: pd.DataFrame, solver: str, error: float) -> float:
    """Return the time in which a solver reaches an error.

    This interpolates log time against log error between its last two meshes. It is NaN unless those
    bracket the error.
    """
    last = curves[curves.solver == solver].tail(2)[::-1]
    if len(last) < 2:
        return math.nan
    logs = np.log(last.error), np.log(last.seconds)
    return math.exp(np.interp(math.log(error), *logs, left=np.nan, right=np.nan))


def _speed_ratios(costs: dict[str, float]) -> Iterator[Measure]:
    """Yield the ratios between the costs of an update."""
    targets = {"θ = 1, linear": 20, "θ = 0.5, linear": 8, "θ = 0.5, polynomial": 7, "Godunov": 8}
    for name, target in targets.items():
        ratio = costs.get(FIRST_ORDER, math.nan) / costs[name]
        yield Measure(f"updates a second over PyClaw's first order: {name}", ratio, "×", target)
    ratio = costs["NumPy loop"] / costs["θ = 1, linear"]
    yield Measure("updates a second over the NumPy loop's: θ = 1, linear", ratio, "×")
    for law in ("exp", "power", "table"):
        ratio = costs[f"θ = 0.5, {law}"] / costs["θ = 0.5, polynomial"]
        yield Measure(f"cost over a polynomial law's: {law}", ratio, "×", at_most=4)
    for name, most in ("θ = 1, linear", 1.5), ("θ = 0.5, linear", 2), ("θ = 0.5, polynomial", 2):
        ratio = costs[f"{name}, monitored"] / costs[name]
        yield Measure(f"cost with every step monitored: {name}", ratio, "×", at_most=most)


def _work_precision_ratios(curves: pd.DataFrame, error: float) -> Iterator[Measure]:
    """Yield PyClaw's time to reach the error, divided by the θ-scheme's."""
    for pyclaw, order, target in (FIRST_ORDER, "first", 8), (SECOND_ORDER, "second", 2):
        for name in ("θ = 1", "θ = 0.5", "θ = 0", LOG_STEPS, SHORT_STEPS):
            ratio = seconds_to_error(curves, pyclaw, error)
            ratio /= seconds_to_error(curves, name, error)
            text = f"speed to an error of {error:g} over PyClaw's {order} order: {name}"
            # No target for θ = 0 or the theorem's steps: the method, not the code, sets their cost.
            yield Measure(text, ratio, "×", target if name in ("θ = 1", "θ = 0.5") else math.nan)


def _ring_roads(costs: dict[str, float], sizes: Sizes) -> Iterator[Measure]:
    """Yield the cost of an update on a ring against the line and PyClaw, and its growth with N."""
    for name, most in ("θ = 1, linear", 2), ("θ = 0.5, linear", math.nan):
        ratio = costs[f"{name}, on a ring"] / costs[name]
        yield Measure(f"cost on a ring over the line: {name}", ratio, "×", at_most=most)
    for name in (f"θ = {theta:g}, {law}, on a ring" for theta, law in RING_RUNS if theta < 1):
        ratio = costs.get(SECOND_ORDER, math.nan) / costs[name]
        yield Measure(f"updates a second over PyClaw's second order: {name}", ratio, "×", 1)

    yield _cost_at_large_size(sizes, ScalarProblem, 0, 1000, "θ = 0, on a ring")


def _cost_at_large_size(
    sizes: Sizes, kind: type[Problem | ScalarProblem], theta: float, n_steps: int, label: str
) -> Measure:
    """Return the cost of an update on a large mesh over that on a small one; 1 if it is linear."""
    law, large, small = Velocity.from_formula("1 - rho"), sizes.largest, sizes.largest // 100
    # As many steps at both sizes, and the same Courant number.
    runs = {
        n: partial(particles, kind(law, TILTED, n_steps / n), n, theta, n_steps=n_steps)
        for n in (large, small)
    }
    costs = _ns_per_update(runs, min(sizes.repeats, 3))
    text = f"cost of an update at N = {large:,} over N = {small:,}: {label}"
    return Measure(text, costs[large] / costs[small], "×", at_most=1.5)


def _large_runs(sizes: Sizes) -> Iterator[Measure]:
    """Yield how the costs of an update and of an exact L¹ error scale to large N."""
    yield _cost_at_large_size(sizes, Problem, 1, 4000, "θ = 1")
    law, large = Velocity.from_formula("1 - rho"), sizes.largest

    def exact_error(data: Density, density: Profile) -> float:
        return l1_distance(density, entropy_solution(Problem(law, data, FINAL_TIME), FINAL_TIME))

    n, errors = large // 10, {}
    for label, n_cells, pieces in ("", n, 100), ("cells", 4 * n, 100), ("pieces", n, 400):
        values = np.random.default_rng(0).uniform(0.05, 1, pieces)
        data = Density.piecewise_constant(np.linspace(-5, 5, pieces + 1), values)
        density, _ = particles(Problem(law, data, FINAL_TIME), n_cells, 0, n_steps=10)
        errors[label] = partial(exact_error, data, density)
    seconds = _median_seconds(errors, sizes.repeats)
    yield Measure(f"exact L¹ error at N = {n:,}, 100 pieces", seconds[""], "s", at_most=1)
    for label in ("cells", "pieces"):  # a linear cost gives 4, and a quadratic one 16
        text = f"cost of the exact L¹ error with 4× the {label}"
        yield Measure(text, seconds[label] / seconds[""], "×", at_most=6)


def _system_averages(sizes: Sizes) -> Iterator[Measure]:
    """Yield the cost of a system's exact cell averages, finding the solution included."""

    def averages(name: str, edges: Array) -> Array:
        problem = load_problem(name)
        return entropy_solution(problem, problem.final_time).averages(edges)

    large, small = (np.linspace(0, 1, n + 1) for n in (sizes.largest, sizes.largest // 4))
    for name in ("euler_sod", "euler_simple_wave", "water_dry_dam_break", "water_lake_at_rest"):
        flux = partial(load_problem(name).flux, averages(name, large))
        seconds = _median_seconds(
            {"exact": partial(averages, name, large), "flux": flux}, sizes.repeats
        )
        text = f"exact averages at N = {sizes.largest:,}, over one flux: {name}"
        yield Measure(text, seconds["exact"] / seconds["flux"], "×", at_most=20)
    runs = {"large": large, "small": small}
    work = {size: partial(averages, "euler_sod", edges) for size, edges in runs.items()}
    peaks = {size: _peak_bytes(run) for size, run in work.items()}
    for cost, by_size in ("time", _median_seconds(work, sizes.repeats)), ("memory", peaks):
        text = f"{cost} of exact averages with 4× the cells: euler_sod"
        yield Measure(text, by_size["large"] / by_size["small"], "×", at_most=6)


def _peak_bytes(run: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _fresh_processes(sizes: Sizes) -> Iterator[Measure]:
    """Yield the peak memory, the start-up times and the compile times."""
    for n_steps in (10, 1000):
        peak = processes.peak_megabytes(sizes.largest, n_steps)
        text = f"peak memory at N = {sizes.largest:,}, M = {n_steps:,}"
        yield Measure(text, peak, "MB", at_most=500)
    start_up = processes.start_up_seconds(sizes.repeats)
    yield Measure("ftlverify --help, wall time", start_up["help"], "s", at_most=0.5)
    yield Measure("a second ftlverify solve, wall time", start_up["solve"], "s", at_most=3)
    ratio = start_up["solve"] / start_up["imports"]
    yield Measure(
        "ftlverify solve over importing scipy.interpolate and pandas", ratio, "×", at_most=2.5
    )
    kernels = "θ-scheme", "θ-scheme, for a nonlinear law too", "Godunov"
    for name, seconds in zip(kernels, processes.compile_seconds(), strict=True):
        yield Measure(f"compile time, once: {name}", seconds, "s")


def _verification_costs(sizes: Sizes) -> Iterator[Measure]:
    """Yield the time and the work that `verify`, `compare` and `grade` take."""
    repeats = min(sizes.repeats, 3)
    ratio = processes.verify_over_solver("standard" if sizes == FULL else "quick", repeats)
    yield Measure("verify of Rusanov's scheme, over the solver's own time", ratio, "×")
    ratio = processes.compare_over_solver(4 * sizes.n_cells, repeats)
    yield Measure("compare of Rusanov's scheme, over its own runs", ratio, "×", at_most=1.5)
    works = largest_work("standard") if sizes == FULL else largest_work("quick", ["burgers_shock"])
    for (kind, work), most in zip(works.items(), (2.5, 7), strict=True):
        text = f"work of a {kind} solver in verify, over that of its finest runs"
        yield Measure(text, work.over_finest, "×", at_most=most)
        text = f"work of a {kind} solver in verify, over that of its finest planned runs"
        yield Measure(text, work.over_planned, "×")
    rows = [sizes.largest // 2, sizes.largest]
    seconds = processes.grade_seconds(rows, repeats)
    text = f"ftlverify grade of two files with {sum(rows):,} rows in all, wall time"
    yield Measure(text, seconds["grade"], "s")
    ratio = seconds["grade"] / seconds["reading"]
    yield Measure("ftlverify grade over reading the files with pandas", ratio, "×", at_most=5.5)


def _self_convergence_costs(sizes: Sizes) -> Iterator[Measure]:
    """Yield the cost of `converge` on five files, against reading them and against their size."""
    with tempfile.TemporaryDirectory() as folder:
        large = write_five_files(Path(folder, "large"), 19 * sizes.largest // 10)
        small = write_five_files(Path(folder, "small"), 19 * sizes.largest // 40)
        work = {"large": partial(converge, large), "small": partial(converge, small)}
        seconds = _median_seconds(work, min(sizes.repeats, 3))
        peaks = {size: _peak_bytes(run) for size, run in work.items()}
        wall = processes.converge_seconds(large, min(sizes.repeats, 3))
    text = "ftlverify converge of five files over reading them with pandas"
    yield Measure(text, wall["converge"] / wall["reading"], "×", at_most=3)
    for cost, by_size in ("time", seconds), ("memory", peaks):
        text = f"{cost} of converge with 4× the rows"
        yield Measure(text, by_size["large"] / by_size["small"], "×", at_most=6)


def _ns_per_update(runs: Mapping[Key, Callable[[], Outcome]], repeats: int) -> dict[Key, float]:
    """Return nanoseconds per cell update. A first, untimed call compiles the kernels."""
    updates = {name: run()[1] for name, run in runs.items()}
    return {name: 1e9 * t / updates[name] for name, t in _median_seconds(runs, repeats).items()}


def _median_seconds(runs: Mapping[Key, Callable[[], object]], repeats: int) -> dict[Key, float]:
    """Return median CPU times. The runs alternate, so that other load slows all alike."""

    def sample(run: Callable[[], object]) -> float:
        start, calls = time.process_time(), 0
        while (elapsed := time.process_time() - start) < SHORTEST_SAMPLE or not calls:
            run()
            calls += 1
        return elapsed / calls

    rounds = [{name: sample(run) for name, run in runs.items()} for _ in range(repeats)]
    return {name: statistics.median(times[name] for times in rounds) for name in runs}
