"""Particle schemes with one realistic mistake each. All have the signature of `solve`."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...solver import Density, Problem, Run, Velocity, solve
from ...solver.cfl import require_cfl
from ...solver.kernels.tile import STRETCH, WIDTH
from ...solver.model.arrays import Array
from ...solver.run import Monitor, steps_at
from ..harness.studies.particle_runs import measures_of

Solve = Callable[..., Run]
Speeds = Callable[[Velocity, Array, float, float], Array]  # (v, R^m, τ/ℓ, θ) → N + 1 speeds
VACUUM = np.zeros(1)


def _marching(speeds: Speeds) -> Solve:
    """The scheme that moves the particles at these speeds."""

    @functools.wraps(speeds)
    def march(problem: Problem, n: int, n_steps: int, theta: float, times: Array, **_: Any) -> Run:
        start = solve(problem, n, n_steps, theta, [0], "off")
        law, tau, lam = problem.velocity, start.tau, start.tau / start.ell
        y, leader = np.empty((n_steps + 1, n)), np.empty(n_steps + 1)  # [step, cell] and [step]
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


def _altering(change: Callable[[Run], Run]) -> Solve:
    """The correct scheme, with its result changed afterwards."""

    @functools.wraps(change)
    def altered(*arguments: Any, **options: Any) -> Run:
        return change(solve(*arguments, **options))

    return altered


@_marching
def downwind(v: Velocity, rho: Array, lam: float, theta: float) -> Array:
    """Each particle looks at the cell behind it."""
    return v(np.concatenate([VACUUM, rho]))


@_marching
def standing_leader(v: Velocity, rho: Array, lam: float, theta: float) -> Array:
    """The leader has the speed 0 in place of v(0)."""
    return np.concatenate([v(rho), [0.0]])


@_marching
def one_iteration(v: Velocity, rho: Array, lam: float, theta: float) -> Array:
    """The implicit solve stops after one fixed-point iteration."""
    old = v(np.concatenate([rho, VACUUM]))
    guess = 1 / (1 / rho + lam * (old[1:] - old[:-1]))
    return theta * old + (1 - theta) * v(np.concatenate([guess, VACUUM]))


def swapped_theta(problem: Problem, n: int, m: int, theta: float, *rest: Any, **more: Any) -> Run:
    """θ and 1 − θ have changed places."""
    return replace(solve(problem, n, m, 1 - theta, *rest, **more), theta=theta)


def past_cfl(problem: Problem, n: int, m: int, theta: float, times: Array, **_: Any) -> Run:
    """It takes two steps at once, and so passes the CFL limit."""
    run = solve(problem, n, math.ceil(m / 2), theta, times, "off", monitor=True)
    held = np.arange(m + 1) * run.n_steps // m
    monitor = Monitor(*(series[held] for series in vars(run.monitor).values()))
    return replace(run, n_steps=m, steps=steps_at(times, problem.final_time, m), monitor=monitor)


def extra_step(problem: Problem, n: int, m: int, theta: float, times: Array, **more: Any) -> Run:
    """Each result after the initial one is a step too far."""
    steps, tau = steps_at(times, problem.final_time, m), problem.final_time / m
    longer = replace(problem, final_time=(m + 1) * tau)
    run = solve(longer, n, m + 1, theta, tau * (steps + (steps > 0)), **more)
    return replace(run, problem=problem, n_steps=m, times=times, steps=steps)


@_altering
def leaking_cells(run: Run) -> Run:
    """The cells lose a millionth of their mass by the final time."""
    return replace(run, densities=run.densities * (1 - 1e-6 * run.steps[:, None] / run.n_steps))


@_altering
def teleport(run: Run) -> Run:
    """Halfway through, all particles jump by the width of the data."""
    late = 2 * run.steps[:, None] > run.n_steps
    return replace(run, positions=run.positions + late * np.ptp(run.problem.initial.support))


@_altering
def single_precision(run: Run) -> Run:
    """Positions are stored in single precision."""
    return replace(run, positions=run.positions.astype(np.float32).astype(np.float64))


def right_of_vacuum(problem: Problem, n: int, *rest: Any, **more: Any) -> Run:
    """A particle whose mass is reached at an interior vacuum starts at its right edge."""
    data, start = problem.initial, solve(problem, n, 1, times=[0])
    x, empty = start.positions[0], data.values == 0
    for left, right in zip(data.edges[:-1][empty], data.edges[1:][empty], strict=True):
        x = np.where(x == left, right, x)
    if np.array_equal(x, start.positions[0]):
        return solve(problem, n, *rest, **more)
    moved = Density.piecewise_constant(x, np.minimum(start.ell / np.diff(x), data.maximum))
    return replace(solve(replace(problem, initial=moved), n, *rest, **more), problem=problem)


def implicit_tail(problem: Problem, n: int, m: int, theta: float, *rest: Any, **more: Any) -> Run:
    """Behind the first tile of the sweep, the cells are those of θ = 0."""
    run, implicit = (solve(problem, n, m, taken, *rest, **more) for taken in (theta, 0))
    tail = np.arange(n + 1) < n - 1 - WIDTH
    return replace(
        run,
        positions=np.where(tail, implicit.positions, run.positions),
        densities=np.where(tail[:-1], implicit.densities, run.densities),
    )


@_altering
def stale_monitor(run: Run) -> Run:
    """After the first stretch of the sweep, the monitor repeats its last measurements."""
    held = np.minimum(np.arange(run.n_steps + 1), STRETCH)
    return replace(run, monitor=Monitor(*(series[held] for series in vars(run.monitor).values())))


def nearest_step(problem: Problem, n: int, m: int, theta: float, times: Array, **more: Any) -> Run:
    """A snapshot is the step that is nearest to its time, in place of ⌊t/τ⌋."""
    tau = problem.final_time / m
    run = solve(problem, n, m, theta, tau * np.rint(np.divide(times, tau)), **more)
    return replace(run, times=times)


def swapped_guard(
    problem: Problem, n: int, m: int, theta: float, times: Array, cfl: str, **more: Any
) -> Run:
    """The test of the CFL condition has 1 − θ in place of θ."""
    require_cfl(problem, n, m, 1 - theta, cfl)
    return solve(problem, n, m, theta, times, "off", **more)
