"""Solvers on a fixed mesh: two correct ones, and some with one realistic mistake each."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ...reference.scalar.godunov_scheme import godunov_snapshots
from ...reference.scalar.scalar_problem import AnyProblem
from ...solver import Problem, Velocity
from ...solver.model.arrays import Array
from ..harness.adapters.schemes import SolverFunction, declare
from ..harness.measures.domains import reach
from .marching import Ghosts, march

Snapshots = list[tuple[Array, Array]]
Change = Callable[[Velocity, Array, float], Array]  # (v, ρ with a vacuum cell at each end, Δt/Δx)

COURANT = 0.9
VACUUM = Ghosts(states=(0, 0))


def _on_a_mesh(change: Change) -> SolverFunction:
    """The solver that adds `change` to its cell averages in each step."""

    @functools.wraps(change)
    def solver(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
        law, data, (left, right) = problem.velocity, problem.initial, reach(problem)
        speed = law.max_wave_speed(data.maximum)
        margin = 0.25 * (right - left) + speed * problem.final_time  # for numerical diffusion
        edges, h = np.linspace(left - margin, right + margin, n_cells + 1, retstep=True)

        def step(rho: Array, tau: float) -> Array:
            return rho + change(law, VACUUM.pad(rho, 1), tau / h)

        longest = COURANT * h / speed if speed else math.inf
        return [(edges, rho) for rho in march(step, data.averages(edges), times, longest)]

    return solver


@declare(order=1, cases="all")
def godunov(problem: AnyProblem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """Godunov's scheme, the reference."""
    return godunov_snapshots(problem, n_cells, times)


@declare(order=1)
@_on_a_mesh
def lax_friedrichs(v: Velocity, rho: Array, ratio: float) -> Array:
    """The Lax–Friedrichs scheme."""
    f = rho * v(rho)
    return np.diff(rho, 2) / 2 - ratio * (f[2:] - f[:-2]) / 2


@_on_a_mesh
def expansion_shock(v: Velocity, rho: Array, ratio: float) -> Array:
    """Roe's flux without an entropy fix keeps an expansion shock."""
    f = rho * v(rho)
    return -ratio * np.diff(np.where(np.diff(f) * np.diff(rho) >= 0, f[:-1], f[1:]))


@_on_a_mesh
def non_conservative(v: Velocity, rho: Array, ratio: float) -> Array:
    """Upwinding of ρ_t + f′(ρ) ρ_x = 0 moves shocks at the wrong speed."""
    speed, jumps = v.wave_speed(rho[1:-1]), np.diff(rho)
    return -ratio * speed * np.where(speed > 0, jumps[:-1], jumps[1:])


@_on_a_mesh
def lax_wendroff(v: Velocity, rho: Array, ratio: float) -> Array:
    """The Lax–Wendroff scheme, which oscillates at shocks."""
    half = (rho[1:] + rho[:-1]) / 2 - ratio / 2 * np.diff(rho * v(rho))
    return -ratio * np.diff(half * v(half))


@_on_a_mesh
def centred(v: Velocity, rho: Array, ratio: float) -> Array:
    """Centred differences with Euler's steps are unstable."""
    f = rho * v(rho)
    return -ratio * (f[2:] - f[:-2]) / 2


def mass_leak(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """A millionth of the mass is gone by the final time."""
    pairs = zip(times, godunov(problem, n_cells, times), strict=True)
    return [(edges, rho * (1 - 1e-6 * t / problem.final_time)) for t, (edges, rho) in pairs]


def ignores_n(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """It uses 400 cells, whatever is asked."""
    return godunov(problem, 400, times)


def time_jump(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """It returns the initial data until half time, and the right answer after."""
    return godunov(problem, n_cells, [t if 2 * t > problem.final_time else 0 for t in times])


def fast_clock(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """Its clock gains 2 %."""
    return godunov(problem, n_cells, [1.02 * t for t in times])


def misplaced(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """Its mesh is reported a twentieth of the data's width too far right."""
    offset = np.ptp(problem.initial.support) / 20
    return [(edges + offset, rho) for edges, rho in godunov(problem, n_cells, times)]


def nan_at_one_level(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """One value is NaN with 200 cells."""
    snapshots = godunov(problem, n_cells, times)
    if n_cells == 200:
        snapshots[-1][1][100] = math.nan
    return snapshots


@declare(order=2)
def overstated_order(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """A first-order scheme that declares the second."""
    return godunov(problem, n_cells, times)
