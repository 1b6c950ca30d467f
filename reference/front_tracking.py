"""Front tracking: the exact solution for a polygon through the flux, with a bound of its error.

Each front is a jump that the true flux would resolve a little differently. If the polygon is within
ε of f, the two differ by at most 2ε t in L¹, and as solutions contract in L¹,

    ‖ρ(t) − ρ_polygon(t)‖₁ ≤ (error of the data) + 2ε ∫₀ᵗ (number of fronts) ds.
"""

import numpy as np

from ..solver.arrays import EPS, Array
from ..solver.problem import Problem
from . import polynomials as poly
from .flux import Flux, flux_of
from .fronts import track
from .polyline import Polyline, polyline
from .solution import Solution

DEFAULT_TOLERANCE = 2e-5  # of the mass
DEFAULT_WORK = 4e6  # fronts made: about a second
MAX_WORK = 4e7
STORED = 0.4  # the work that a front counts for in each snapshot, which limits the memory
FIRST_STATES = 500  # enough for the bound and the work to follow their trends
GROWTH = 30  # those trends are trusted this far
AIM = 0.9  # of the tolerance, so that one more run is enough
PARTS = 16  # of a cell, on each of which the states are evenly spaced


def front_tracking(problem: Problem, times: Array, tolerance: float | None) -> list[Solution]:
    """Refine until the bound at the last time meets the tolerance, or the work its limit."""
    limit = MAX_WORK if tolerance else DEFAULT_WORK
    tolerance = tolerance or DEFAULT_TOLERANCE * problem.initial.mass
    line = polyline(problem, tolerance / 20, int(limit) // 100)
    n_states = float(FIRST_STATES)
    while True:
        solutions, reducible, work = _solve(problem, line, times, n_states)
        if solutions[-1].error_bound <= tolerance:
            return solutions
        # The reducible error falls as 1/n, and the work grows as n.
        room = tolerance - (solutions[-1].error_bound - reducible)
        wanted = reducible / (AIM * room) if room > 0 else reducible / tolerance
        affordable = limit / max(work, n_states)
        if wanted <= 1 or affordable < min(wanted, 1.5):
            return solutions
        growth = min(wanted, affordable)
        n_states *= growth if growth <= GROWTH else min(GROWTH, np.sqrt(growth))


def _solve(
    problem: Problem, line: Polyline, times: Array, n_states: float
) -> tuple[list[Solution], float, float]:
    """The solutions, the part of the last bound that more states would reduce, and the work."""
    flux = flux_of(problem.velocity)
    states, gap = _states(flux, line, n_states)
    y, rho, _ = line if line.is_steps else line.cut(states)
    # A slope from one state to the next becomes a jump at its middle, which keeps its mass.
    jumps = np.flatnonzero(np.diff(rho))
    stairs = float(np.diff(y) @ np.abs(np.diff(rho))) / 4
    cells = np.searchsorted(states, flux.outline(states[-1])[0])
    corners = np.searchsorted(states, np.append(rho[jumps], 0))
    snapshots = track(
        (states, flux(states), flux.speed(states), cells, flux.curvature, flux.noise / 16),
        (y[jumps] + y[jumps + 1]) / 2,
        corners,
        times,
    )

    solutions = []
    for t, (edges, values, lifetimes, _, swept) in zip(times, snapshots, strict=True):
        reducible = stairs + 2 * gap * lifetimes
        # The noise of f enters a front's speed and its admissibility; its birthplace is rounded.
        reach = np.abs(np.r_[y[[0, -1]], edges[[0, -1]]]).max()
        error = line.error + reducible + 5 * flux.noise * lifetimes + 4 * EPS * reach * swept
        solutions.append(Solution(problem, t, "front tracking", edges, values[None, :-1], error))
    stored, made = sum(solution.edges.size for solution in solutions), snapshots[-1][3]
    return solutions, reducible, max(STORED * stored, made)


def _states(flux: Flux, line: Polyline, count: float) -> tuple[Array, float]:
    """The polygon's corners, and ε = max δ²|f″|/8, which a spacing δ ∝ |f″|^(−½) makes least."""
    edges, _ = flux.outline(line.rho.max())
    cell, start, end = poly.subdivide(np.full(edges.size - 1, PARTS))
    share = (np.diff(edges) / flux.widths[: edges.size - 1])[cell]
    bend = poly.derivative(flux.speeds)[:, cell] / flux.widths[cell]
    bend = poly.largest(poly.restrict(bend, start * share, end * share))
    widths = np.diff(edges)[cell] / PARTS
    weights = widths * np.sqrt(bend)
    weights /= weights.sum() or 1
    if not line.is_steps:  # the stairs that replace a slope need states where f is straight too
        weights = np.maximum(weights, widths / edges[-1])
    counts = np.floor(count * weights) + 1
    part, offset, _ = poly.subdivide(counts)
    corners = edges[cell[part]] + widths[part] * (PARTS * start[part] + offset)
    gap = float(((widths / counts) ** 2 * bend).max()) / 8
    return np.union1d(np.minimum(corners, edges[-1]), line.rho), gap
