"""The two exact references: Lax–Hopf for a concave flux, and Riemann fans until waves meet."""

import numpy as np

from ..solver.arrays import Array
from ..solver.problem import Problem
from . import polynomials as poly
from .characteristics import characteristics
from .flux import flux_of
from .polyline import polyline
from .solution import Solution, origin
from .waves import profiles

CONCAVE = 1e3  # times the flux's noise: pieces of a concave flux meet with slopes that far apart
DEFAULT_TOLERANCE = 5e-8  # of the mass, for data that is not piecewise constant
DEFAULT_SEGMENTS = 400_000
MAX_SEGMENTS = 4_000_000  # a few seconds, and under 1 GB


def is_concave(problem: Problem) -> bool:
    """Whether the flux is concave, to round-off, on the states that occur."""
    flux = flux_of(problem.velocity)
    return flux.convexity(problem.initial.maximum) <= CONCAVE * flux.noise


def lax_hopf(problem: Problem, times: Array, tolerance: float | None) -> list[Solution]:
    """U(x, t) = max over y of U(y, 0) + t min over ρ of (ρ (x − y)/t − f(ρ)), with ρ = U_x."""
    flux, data = flux_of(problem.velocity), problem.initial
    size = MAX_SEGMENTS if tolerance else min(DEFAULT_SEGMENTS, 2 * MAX_SEGMENTS // times.size)
    tolerance = tolerance or DEFAULT_TOLERANCE * data.mass
    # Three tenths each for the polyline, the curve and the mass, and one for round-off.
    line = polyline(problem, 0.3 * tolerance, size // 2)
    steps = data.is_piecewise_constant
    slack = 0.0 if steps else 0.3 * tolerance / data.total_variation
    curve = characteristics(flux, line, times[-1], slack, np.inf if steps else size)

    # What is wrong with the flux counts once for each time that the data sweeps its states.
    rises = np.sign(np.diff(line.rho))
    sweeps = 1 + np.count_nonzero(np.diff(rises[rises != 0]))
    rate = curve.rates.sum() + sweeps * (flux.variation + 2 * flux.convexity(data.maximum))
    solutions = []
    for t in times:
        edges, shapes, _, rounding = curve.at(t)
        error = curve.error + t * rate + rounding
        if not steps:  # restore the mass that the curve's error has added or taken
            mass = np.sum(poly.mean(shapes) * np.diff(edges))  # @ would vary with BLAS threads
            shapes, error = shapes * (data.mass / mass), error + abs(data.mass - mass)
        solutions.append(Solution(problem, t, "Lax–Hopf", edges, shapes, error))
    return solutions


def riemann_fans(problem: Problem, times: Array) -> list[Solution]:
    """The solutions of the data's jumps side by side, for those times at which none have met."""
    flux, data = flux_of(problem.velocity), problem.initial
    states = np.r_[0, data.values, 0]
    jumps = np.flatnonzero(np.diff(states))
    y, states = data.edges[jumps] - origin(problem), np.r_[states[jumps], 0]
    # A jump's mean speed lies among those of its waves, which may spare solving it.
    means = np.diff(flux(states)) / np.diff(states)
    if (np.diff(y + times[0] * means) < 0).any():
        return []

    fans = profiles(flux, states)
    counts = [fan.edges.size for fan in fans]
    starts, speeds = np.repeat(y, counts), np.concatenate([fan.edges for fan in fans])
    constant = np.eye(len(fans[0].shapes), 1)
    shapes = np.hstack([np.c_[fan.shapes, fan.waves[-1].states[1] * constant] for fan in fans])
    closing = np.max(-np.diff(speeds)[np.cumsum(counts[:-1]) - 1] / np.diff(y))
    rate = sum(fan.error for fan in fans)
    return [
        Solution(problem, t, "Riemann fans", starts + t * speeds, shapes[:, :-1], t * rate)
        for t in times[times * closing <= 1]
    ]
