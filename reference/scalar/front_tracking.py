"""Front tracking: the exact solution for a polygon through the flux, with a bound of its error.

Each front is a jump that the true flux would resolve a little differently. If the polygon is within
ε of f, the two differ by at most 2ε t in L¹, and as solutions contract in L¹,

    ‖ρ(t) − ρ_polygon(t)‖₁ ≤ (error of the data) + 2ε ∫₀ᵗ (number of fronts) ds.
"""

import numpy as np

from ...solver.model.arrays import EPS, Array
from .. import polynomials as poly
from ..solution import Solution, as_solution, out_of_reach
from .flux_cells import FluxCells, cells_of
from .fronts import track
from .polyline import Polyline, polyline
from .scalar_problem import AnyProblem

DEFAULT_TOLERANCE = 2e-5  # of the problem's size
DEFAULT_WORK = 4e6  # fronts made: about a second
MAX_WORK = 1.5e7  # several seconds, and 1 to 2 GB
STORED = 0.4  # the work that a front counts for in each snapshot, which limits the memory
FIRST_STATES = 500  # enough for the bound and the work to follow their trends
GROWTH = 30  # those trends are trusted this far
LEAST_GROWTH = 1.3  # less is not worth another run, unless it meets the tolerance
AIM = 0.9  # of the tolerance, so that one more run is enough
PARTS = 16  # of a cell, on each of which the states are evenly spaced


def front_tracking(problem: AnyProblem, times: Array, tolerance: float | None) -> list[Solution]:
    """Refine until the bound at the last time meets the tolerance, or the work its limit."""
    data, limit = problem.initial, MAX_WORK if tolerance else DEFAULT_WORK
    target = tolerance or DEFAULT_TOLERANCE * problem.size
    line = polyline(problem, target / 20, int(limit) // 100)
    low, high = problem.state_range
    n_states = min(FIRST_STATES, limit / 10 * (high - low) / data.total_variation)
    while True:
        solutions, reducible, work = _solve(problem, line, times, n_states)
        # The reducible error falls as 1/n, and the work grows as n.
        fixed, affordable = solutions[-1].error_bound - reducible, limit / max(work, n_states)
        wanted = reducible / (AIM * (target - fixed)) if fixed < target else reducible / fixed
        if fixed + reducible <= target or wanted <= 1 or affordable < min(wanted, LEAST_GROWTH):
            return solutions
        best = fixed + reducible / affordable
        if tolerance and affordable < GROWTH and best > 2 * tolerance:
            raise out_of_reach(tolerance, solutions[-1], best)
        growth = min(wanted, affordable)
        n_states *= growth if growth <= GROWTH else min(GROWTH, np.sqrt(growth))


def _solve(
    problem: AnyProblem, line: Polyline, times: Array, n_states: float
) -> tuple[list[Solution], float, float]:
    """The solutions, the part of the last bound that more states would reduce, and the work."""
    flux, levels = cells_of(problem), np.unique(line.rho)
    too_many = levels.size > n_states
    states, gap = _states(flux, levels[-1], n_states, evenly=too_many or not line.is_steps)
    states = np.union1d(states, np.r_[levels[-1], line.rho[[0, -1]]] if too_many else levels)
    y, rho, stairs = _stairs(line, states)
    corners = np.searchsorted(states, rho)
    cells = np.searchsorted(states, flux.outline(states[-1])[0])
    period = float(line.y[-1] - line.y[0]) if problem.initial.periodic else 0.0
    snapshots = track(
        (states, flux(states), flux.speed(states), cells, flux.curvature, flux.noise / 16),
        y,
        corners,
        times,
        period,
    )

    solutions = []
    for t, (edges, values, lifetimes, _, swept) in zip(times, snapshots, strict=True):
        reducible = stairs + 2 * gap * lifetimes
        # The noise of f enters a front's speed and its admissibility; its birthplace is rounded.
        reach = np.abs(np.r_[y[[0, -1]], edges[[0, -1]]]).max()
        error = line.error + reducible + 5 * flux.noise * lifetimes + 4 * EPS * reach * swept
        if period:
            edges = np.r_[edges, edges[0] + period]
        shapes = values[None, : edges.size - 1]
        solutions.append(as_solution(problem, t, "front tracking", edges, shapes, error))
    stored, made = sum(solution.edges.size for solution in solutions), snapshots[-1][3]
    return solutions, reducible, max(STORED * stored, made)


def _stairs(line: Polyline, states: Array) -> tuple[Array, Array, float]:
    """The data as jumps at y[i] from rho[i] to rho[i + 1], all of them states; and the L¹ error."""
    nearest = states[np.rint(np.interp(line.rho, states, np.arange(states.size))).astype(int)]
    error = np.sum(np.diff(line.y) * np.convolve(np.abs(nearest - line.rho), [0.5, 0.5], "valid"))
    rounded = Polyline(line.y, nearest)
    y, rho, _ = rounded if rounded.is_steps else rounded.cut(states)
    # A slope from one state to the next becomes a jump at its middle, which keeps its mass.
    jumps = np.flatnonzero(np.diff(rho))
    error += np.sum(np.diff(y) * np.abs(np.diff(rho))) / 4
    return (y[jumps] + y[jumps + 1]) / 2, np.append(rho[jumps], rho[-1]), float(error)


def _states(flux: FluxCells, top: float, count: float, *, evenly: bool) -> tuple[Array, float]:
    """The polygon's corners, and ε = max δ²|f″|/8, which a spacing δ ∝ |f″|^(−½) makes least."""
    edges, _ = flux.outline(top)
    cell, start, end = poly.subdivide(np.full(edges.size - 1, PARTS))
    share = (np.diff(edges) / flux.widths[: edges.size - 1])[cell]
    bend = poly.derivative(flux.speeds)[:, cell] / flux.widths[cell]
    bend = poly.largest(poly.restrict(bend, start * share, end * share))
    widths = np.diff(edges)[cell] / PARTS
    weights = widths * np.sqrt(bend)
    weights /= weights.sum() or 1
    if evenly:  # data that is replaced by stairs needs states where f is straight too
        weights = np.maximum(weights, widths / (top - edges[0]))
    counts = np.floor(count * weights) + 1
    part, offset, _ = poly.subdivide(counts)
    corners = edges[cell[part]] + widths[part] * (PARTS * start[part] + offset)
    gap = float(((widths / counts) ** 2 * bend).max()) / 8
    return np.minimum(corners, top), gap
