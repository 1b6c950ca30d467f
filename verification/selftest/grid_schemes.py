"""Solvers on a fixed mesh: two correct ones, and others with one realistic mistake each.

A solver's docstring is printed in the report, as the description of its fault.
"""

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
# From (v, ρ with a zero ghost cell at each boundary, Δt/Δx) to the change of ρ in one step.
Increment = Callable[[Velocity, Array, float], Array]

COURANT = 0.9
VACUUM = Ghosts(states=(0, 0))


def _from_increment(increment: Increment) -> SolverFunction:
    """Turn the formula for one step's change of the cell averages into a solver."""

    @functools.wraps(increment)
    def solver(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
        law, data, (left, right) = problem.velocity, problem.initial, reach(problem)
        speed = law.max_wave_speed(data.maximum)
        margin = 0.25 * (right - left) + speed * problem.final_time  # for numerical diffusion
        edges, h = np.linspace(left - margin, right + margin, n_cells + 1, retstep=True)

        def step(rho: Array, tau: float) -> Array:
            return rho + increment(law, VACUUM.pad(rho, 1), tau / h)

        max_step = COURANT * h / speed if speed else math.inf
        return [(edges, rho) for rho in march(step, data.averages(edges), times, max_step)]

    return solver


@declare(order=1, cases="all")
def godunov(problem: AnyProblem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """Godunov's scheme, the reference."""
    return godunov_snapshots(problem, n_cells, times)


@declare(order=1)
@_from_increment
def lax_friedrichs(v: Velocity, rho: Array, ratio: float) -> Array:
    """The Lax–Friedrichs scheme."""
    f = rho * v(rho)
    return np.diff(rho, 2) / 2 - ratio * (f[2:] - f[:-2]) / 2


@_from_increment
def expansion_shock(v: Velocity, rho: Array, ratio: float) -> Array:
    """Roe's flux without an entropy fix keeps an expansion shock."""
    f = rho * v(rho)
    return -ratio * np.diff(np.where(np.diff(f) * np.diff(rho) >= 0, f[:-1], f[1:]))


@_from_increment
def non_conservative(v: Velocity, rho: Array, ratio: float) -> Array:
    """Upwinding of ρ_t + f′(ρ) ρ_x = 0 moves shocks at the wrong speed."""
    speed, jumps = v.wave_speed(rho[1:-1]), np.diff(rho)
    return -ratio * speed * np.where(speed > 0, jumps[:-1], jumps[1:])


@_from_increment
def lax_wendroff(v: Velocity, rho: Array, ratio: float) -> Array:
    """The Lax–Wendroff scheme, which oscillates at shocks."""
    half = (rho[1:] + rho[:-1]) / 2 - ratio / 2 * np.diff(rho * v(rho))
    return -ratio * np.diff(half * v(half))


@_from_increment
def centred(v: Velocity, rho: Array, ratio: float) -> Array:
    """Centred differences with forward Euler steps are unstable."""
    f = rho * v(rho)
    return -ratio * (f[2:] - f[:-2]) / 2


def mass_leak(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """A millionth of the mass is gone by the final time."""
    pairs = zip(times, godunov(problem, n_cells, times), strict=True)
    return [(edges, rho * (1 - 1e-6 * t / problem.final_time)) for t, (edges, rho) in pairs]


def ignores_n(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """The solver uses 400 cells, whatever number is requested."""
    return godunov(problem, 400, times)


def time_jump(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """The solver returns the initial data until T/2, and the correct solution afterwards."""
    return godunov(problem, n_cells, [t if 2 * t > problem.final_time else 0 for t in times])


def fast_clock(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """The solver integrates to 1.02 t when it is asked for the time t."""
    return godunov(problem, n_cells, [1.02 * t for t in times])


def misplaced(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """The reported mesh is shifted to the right by a twentieth of the data's width."""
    offset = np.ptp(problem.initial.support) / 20
    return [(edges + offset, rho) for edges, rho in godunov(problem, n_cells, times)]


def nan_at_one_level(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """One value is NaN on the mesh of 200 cells."""
    snapshots = godunov(problem, n_cells, times)
    if n_cells == 200:
        snapshots[-1][1][100] = math.nan
    return snapshots


@declare(order=2)
def overstated_order(problem: Problem, n_cells: int, times: Sequence[float]) -> Snapshots:
    """A first-order scheme declares second order."""
    return godunov(problem, n_cells, times)
