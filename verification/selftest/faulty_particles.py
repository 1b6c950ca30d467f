"""Variants of the θ-scheme with one realistic mistake each. All are called as `solve` is.

A variant's docstring is printed in the report, as the description of its fault.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypedDict, Unpack

import numpy as np

from ...solver import Density, Problem, Run, Velocity, solve
from ...solver.cfl import require_cfl
from ...solver.kernels.tile import STRETCH, WIDTH
from ...solver.model.arrays import Array
from ...solver.run import Monitor, steps_at
from ...solver.scheme import paper_problem
from ..harness.measures.monitoring import measures_of

Solve = Callable[..., Run]
Speeds = Callable[[Velocity, Array, float, float], Array]  # (v, R^m, τ/ℓ, θ) → N + 1 speeds
VACUUM = np.zeros(1)


class Options(TypedDict, total=False):
    """The keywords of `solve` that the studies pass."""

    cfl: str
    monitor: bool


def _from_speeds(speeds: Speeds) -> Solve:
    """Turn a formula for the particle speeds w into a solver.

    The specific volumes y = 1/ρ advance by y_i^{m+1} = y_i^m + (τ/ℓ) (w_{i+1} − w_i).
    """

    @functools.wraps(speeds)
    def march(
        problem: Problem, n_cells: int, n_steps: int, theta: float, times: Array, **_: object
    ) -> Run:
        start = solve(problem, n_cells, n_steps, theta, [0], "off")
        law, tau, lam = problem.velocity, start.tau, start.tau / start.ell
        y = np.empty((n_steps + 1, n_cells))  # by step and cell
        leader = np.empty(n_steps + 1)  # the leader's position, by step
        y[0], leader[0] = 1 / start.densities[0], start.positions[0, -1]
        for m in range(n_steps):
            w = speeds(law, 1 / y[m], lam, theta)
            y[m + 1], leader[m + 1] = y[m] + lam * (w[1:] - w[:-1]), leader[m] + tau * w[-1]

        steps, rho = steps_at(times, problem.final_time, n_steps), 1 / y
        to_leader = np.pad(np.cumsum(y[steps, ::-1], axis=1)[:, ::-1], [(0, 0), (0, 1)])
        x = leader[steps, None] - start.ell * to_leader
        monitor = measures_of(rho)
        return Run(problem, theta, n_steps, times, steps, x, rho[steps], monitor)

    return march


def _from_altered_run(change: Callable[[Run], Run]) -> Solve:
    """Turn a function that alters a run into a solver: the correct one, followed by that change."""

    @functools.wraps(change)
    def altered(
        problem: Problem,
        n_cells: int,
        n_steps: int,
        theta: float,
        times: Array,
        **options: Unpack[Options],
    ) -> Run:
        return change(solve(problem, n_cells, n_steps, theta, times, **options))

    return altered


@_from_speeds
def downwind(v: Velocity, rho: Array, lam: float, theta: float) -> Array:
    """Each particle takes its speed from the cell behind it, not the cell ahead."""
    return v(np.concatenate([VACUUM, rho]))


@_from_speeds
def standing_leader(v: Velocity, rho: Array, lam: float, theta: float) -> Array:
    """The leader has the speed 0 in place of v(0)."""
    return np.concatenate([v(rho), [0.0]])


@_from_speeds
def one_iteration(v: Velocity, rho: Array, lam: float, theta: float) -> Array:
    """The implicit solve stops after one fixed-point iteration."""
    old = v(np.concatenate([rho, VACUUM]))
    guess = 1 / (1 / rho + lam * (old[1:] - old[:-1]))
    return theta * old + (1 - theta) * v(np.concatenate([guess, VACUUM]))


def swapped_theta(
    problem: Problem,
    n_cells: int,
    n_steps: int,
    theta: float,
    times: Array,
    **options: Unpack[Options],
) -> Run:
    """The weights θ and 1 − θ are swapped."""
    return replace(solve(problem, n_cells, n_steps, 1 - theta, times, **options), theta=theta)


def past_cfl(
    problem: Problem, n_cells: int, n_steps: int, theta: float, times: Array, **_: object
) -> Run:
    """The time step is twice the requested one, which violates the CFL condition."""
    run = solve(problem, n_cells, math.ceil(n_steps / 2), theta, times, "off", monitor=True)
    held = np.arange(n_steps + 1) * run.n_steps // n_steps
    monitor = Monitor(*(series[held] for series in vars(run.monitor).values()))
    return replace(
        run, n_steps=n_steps, steps=steps_at(times, problem.final_time, n_steps), monitor=monitor
    )


def extra_step(
    problem: Problem,
    n_cells: int,
    n_steps: int,
    theta: float,
    times: Array,
    **options: Unpack[Options],
) -> Run:
    """Each snapshot after the initial one is one time step late."""
    steps, tau = steps_at(times, problem.final_time, n_steps), problem.final_time / n_steps
    longer = replace(problem, final_time=(n_steps + 1) * tau)
    run = solve(longer, n_cells, n_steps + 1, theta, tau * (steps + (steps > 0)), **options)
    return replace(run, problem=problem, n_steps=n_steps, times=times, steps=steps)


@_from_altered_run
def leaking_cells(run: Run) -> Run:
    """The cells lose a millionth of their mass by the final time."""
    return replace(run, densities=run.densities * (1 - 1e-6 * run.steps[:, None] / run.n_steps))


@_from_altered_run
def teleport(run: Run) -> Run:
    """Halfway through, all particles jump by the width of the data."""
    late = 2 * run.steps[:, None] > run.n_steps
    return replace(
        run, positions=run.positions + late * np.ptp(paper_problem(run.problem).initial.support)
    )


@_from_altered_run
def single_precision(run: Run) -> Run:
    """Positions are stored in single precision."""
    return replace(run, positions=run.positions.astype(np.float32).astype(np.float64))


def right_of_vacuum(
    problem: Problem,
    n_cells: int,
    n_steps: int,
    theta: float,
    times: Array,
    **options: Unpack[Options],
) -> Run:
    """A particle whose mass is reached at an interior vacuum starts at its right edge."""
    data, start = problem.initial, solve(problem, n_cells, 1, times=[0])
    x, empty = start.positions[0], data.values == 0
    for left, right in zip(data.edges[:-1][empty], data.edges[1:][empty], strict=True):
        x = np.where(x == left, right, x)
    if np.array_equal(x, start.positions[0]):
        return solve(problem, n_cells, n_steps, theta, times, **options)
    moved = Density.piecewise_constant(x, np.minimum(start.ell / np.diff(x), data.maximum))
    run = solve(replace(problem, initial=moved), n_cells, n_steps, theta, times, **options)
    return replace(run, problem=problem)


def implicit_tail(
    problem: Problem,
    n_cells: int,
    n_steps: int,
    theta: float,
    times: Array,
    **options: Unpack[Options],
) -> Run:
    """The kernel uses θ = 0 in all cells behind its first tile."""
    run, implicit = (
        solve(problem, n_cells, n_steps, taken, times, **options) for taken in (theta, 0)
    )
    tail = np.arange(n_cells + 1) < n_cells - 1 - WIDTH
    return replace(
        run,
        positions=np.where(tail, implicit.positions, run.positions),
        densities=np.where(tail[:-1], implicit.densities, run.densities),
    )


@_from_altered_run
def stale_monitor(run: Run) -> Run:
    """The monitor is not updated after the kernel's first block of time steps."""
    held = np.minimum(np.arange(run.n_steps + 1), STRETCH)
    return replace(run, monitor=Monitor(*(series[held] for series in vars(run.monitor).values())))


def nearest_step(
    problem: Problem,
    n_cells: int,
    n_steps: int,
    theta: float,
    times: Array,
    **options: Unpack[Options],
) -> Run:
    """A snapshot is the step that is nearest to its time, in place of ⌊t/τ⌋."""
    tau = problem.final_time / n_steps
    run = solve(problem, n_cells, n_steps, theta, tau * np.rint(np.divide(times, tau)), **options)
    return replace(run, times=times)


def swapped_guard(
    problem: Problem,
    n_cells: int,
    n_steps: int,
    theta: float,
    times: Array,
    cfl: str,
    monitor: bool = False,
) -> Run:
    """The test of the CFL condition uses 1 − θ in place of θ."""
    require_cfl(problem, n_cells, n_steps, 1 - theta, cfl)
    return solve(problem, n_cells, n_steps, theta, times, "off", monitor=monitor)
