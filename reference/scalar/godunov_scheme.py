"""Godunov's scheme for any flux, from exact cell averages.

ρ_j ← ρ_j − (τ/h) (F(ρ_j, ρ_{j+1}) − F(ρ_{j−1}, ρ_j)),
F(a, b) = min of f on [a, b] if a ≤ b, and max of f on [b, a] otherwise.
"""

import math
from typing import overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly
from scipy.optimize import brentq

from ...solver.kernels.jit import kernel
from ...solver.model.arrays import EPS, Array, whole_number
from ...solver.model.density import Density
from ...solver.model.errors import InputError
from ...solver.model.problem import Problem
from ...solver.model.profile import Profile
from .. import polynomials as poly
from ..entropy import checked_times
from ..systems.system_problem import SystemProblem
from .flux_cells import FluxCells, cells_of
from .godunov_mesh import COURANT, godunov_mesh
from .scalar_problem import AnyProblem, ScalarProblem

VACUUM = 1e-30  # of max |ρ̄|: less is set to zero, long before it is a slow denormal number
BLOCK = 512  # cells whose passes stay in the first-level cache
UPDATES_PER_CALL = 10**8  # then Python has its turn, and sees an interrupt


@overload
def godunov(problem: Problem, n_cells: int) -> Density: ...
@overload
def godunov(problem: ScalarProblem, n_cells: int) -> Profile: ...
def godunov(problem: AnyProblem, n_cells: int) -> Profile:
    """The Godunov solution at the final time, on `n_cells` equal cells.

    They cover the domain of a `ScalarProblem`. For a `Problem` they cover an interval that no wave
    leaves, and the result is a `Density`.
    """
    checked_times(problem, [])
    ((edges, values),) = godunov_snapshots(problem, n_cells, [problem.final_time])
    if isinstance(problem, Problem):
        return Density.piecewise_constant(edges, values)
    cells = Profile.piecewise_constant(edges, values)
    return cells.continued(far_states=problem.far_states, periodic=problem.initial.periodic)


def godunov_snapshots(
    problem: AnyProblem, n_cells: int, times: ArrayLike
) -> list[tuple[Array, Array]]:
    """The edges and the cell values at exactly each of the sorted `times`."""
    times, n_cells = checked_times(problem, times), whole_number(n_cells, "n_cells")
    if isinstance(problem, SystemProblem):
        raise InputError(
            "Godunov's scheme here solves a scalar law, and this problem is a system: take its "
            "solution from entropy_solution"
        )
    if problem.exact is not None:
        raise InputError(
            "Godunov's scheme here solves u_t + f(u)_x = 0 from initial data, and this problem "
            "states its solution: take that from entropy_solution"
        )
    flux, (low, high) = cells_of(problem), problem.state_range
    # Constant data has no waves, and needs no step.
    speeds = flux.outline(high)[1] if low < high else np.zeros(1)
    mesh = godunov_mesh(problem, n_cells, times, speeds.min(), speeds.max())
    left, right = problem.far_states or (0, 0)
    rho = np.r_[left, problem.initial.averages(mesh.edges), right]  # with a ghost cell at each end
    law = _law(flux, high) if low < high else ()
    vacuum = VACUUM * max(abs(low), abs(high))
    floor = -np.inf if isinstance(problem, Problem) else -vacuum  # a density stays non-negative

    snapshots, batch = [], max(1, UPDATES_PER_CALL // rho.size)
    first, last = mesh.margin, mesh.margin + n_cells
    for span in np.diff(times, prepend=0):
        steps = math.ceil(span * np.abs(speeds).max() / (COURANT * mesh.width))
        for done in range(0, steps, batch):
            ratio = span / (steps * mesh.width)
            _advance(rho, min(batch, steps - done), ratio, mesh.is_joined, floor, vacuum, *law)
        snapshots.append((mesh.edges[first : last + 1].copy(), rho[1:-1][first:last].copy()))
    return snapshots


def _law(flux: FluxCells, top: float) -> tuple[Array, Array, np.ndarray, Array, Array]:
    """The flux up to `top`, for the kernel; each cell has its start, coefficients and degree."""
    starts = flux.outline(top)[0][:-1].copy()
    rows = poly.to_pieces(flux.values, flux.widths)[::-1].T[: starts.size]
    rows = np.pad(rows, [(0, 0), (0, 1)])  # the kernel takes two powers at a time
    degrees = ((rows != 0) * np.arange(rows.shape[1])).max(axis=1)
    return starts, np.ascontiguousarray(rows), degrees, *_extrema(flux, top)


def _extrema(flux: FluxCells, top: float) -> tuple[Array, Array]:
    """The states below `top` at which f turns, or else the least state; and f there."""
    edges, speeds = flux.outline(top)
    signs = np.sign(speeds)
    turns = list(edges[1:-1][signs[1:, 0] != signs[:-1, 1]])
    for cell in np.flatnonzero(signs[:, 0] != signs[:, 1]):
        slope = PPoly(flux.speeds[::-1, cell, None], [0, 1])
        end = (edges[cell + 1] - edges[cell]) / flux.widths[cell]
        u = brentq(slope, 0, end, xtol=EPS, disp=False) if slope(0) * slope(end) < 0 else end
        turns.append(edges[cell] + u * flux.widths[cell])
    states = np.array([turn for turn in turns if turn < top] or [edges[0]], dtype=np.float64)
    return states, flux(states)


@kernel(fastmath={"contract", "nnan", "nsz"})
def _advance(
    rho: Array,
    steps: int,
    ratio: float,
    is_joined: bool,
    floor: float,
    vacuum: float,
    starts: Array,
    rows: Array,
    degrees: np.ndarray,
    turns: Array,
    peaks: Array,
) -> None:
    """Take steps of τ/h = `ratio`, a block at a time, in simple loops that vectorise.

    Ghost cells keep their values unless the ends are joined. A value between `floor` and `vacuum`
    becomes zero.
    """
    n, f, face = rho.size - 2, np.empty(BLOCK + 2), np.empty(BLOCK + 1)
    for _ in range(steps):
        if is_joined:
            rho[0], rho[n + 1] = rho[n], rho[1]
        for first in range(0, n, BLOCK):
            size = min(BLOCK, n - first)
            u, inflow = rho[first : first + size + 2], face[BLOCK]
            _evaluate(u, f, starts, rows, degrees)
            # f is extreme at an end of the interval, or at a turn within it.
            turn, peak = turns[0], peaks[0]
            for j in range(size + 1):
                a, b, at_a, at_b = u[j], u[j + 1], f[j], f[j + 1]
                within = peak if (a < turn) != (b < turn) else at_a
                low, high = min(at_a, at_b, within), max(at_a, at_b, within)
                face[j] = low if a <= b else high
            for k in range(1, turns.size):
                turn, peak = turns[k], peaks[k]
                for j in range(size + 1):
                    a, b, at_a, so_far = u[j], u[j + 1], f[j], face[j]
                    within = peak if (a < turn) != (b < turn) else at_a
                    low, high = min(so_far, within), max(so_far, within)
                    face[j] = low if a <= b else high
            if first:  # u[0] has had its step already
                face[0] = inflow
            for j in range(size):
                new = u[j + 1] - ratio * (face[j + 1] - face[j])
                u[j + 1] = 0.0 if (floor < new) & (new <= vacuum) else new


@kernel(fastmath={"contract", "nnan", "nsz"})
def _evaluate(rho: Array, f: Array, starts: Array, rows: Array, degrees: np.ndarray) -> None:
    """f(rho), by Horner's rule on each run of states that lie in one cell of the flux."""
    first = cell = 0
    while first < rho.size:
        last = rho.size
        if starts.size > 1:
            while cell > 0 and rho[first] < starts[cell]:
                cell -= 1
            while cell + 1 < starts.size and rho[first] >= starts[cell + 1]:
                cell += 1
            high, last = starts[cell + 1] if cell + 1 < starts.size else np.inf, first + 1
            while last < rho.size and starts[cell] <= rho[last] < high:
                last += 1
        u, out, start = rho[first:last], f[first:last], starts[cell]
        power = max(degrees[cell] - 1, 0) // 2 * 2
        a, b, c = rows[cell, power + 2], rows[cell, power + 1], rows[cell, power]
        for j in range(u.size):
            out[j] = (a * (u[j] - start) + b) * (u[j] - start) + c
        for k in range(power - 2, -1, -2):
            b, c = rows[cell, k + 1], rows[cell, k]
            for j in range(u.size):
                out[j] = (out[j] * (u[j] - start) + b) * (u[j] - start) + c
        first = last
