"""The entropy solution for a concave or a convex flux, by the Lax–Hopf formula.

For a concave flux the cumulative mass U, with ρ = U_x, is

    U(x, t) = max over y of [U(y, 0) + t min over ρ of (ρ (x − y)/t − f(ρ))].

We evaluate it by moving the graph of the data along characteristics and cutting off equal areas.
Throughout, `sign` is 1 for a concave flux and −1 for a convex one.
"""

from collections.abc import Iterator

import numpy as np

from ...solver.model.arrays import Array
from ...solver.model.problem import Problem
from .. import polynomials as poly
from ..solution import Solution, as_solution, period_between_divides
from .carried_graph import is_worth_fitting, transported_graphs
from .characteristics import characteristics
from .equal_areas import Branches, equal_areas
from .flux_cells import piecewise_flux
from .initial_data import InitialData, initial_data_of
from .polyline import exact_polyline, polyline
from .scalar_problem import AnyProblem

# Times the noise of f: pieces of a concave flux meet with slopes that far apart.
CONCAVITY_TOLERANCE = 1e3

# Default tolerances, relative to the problem's size:
DENSITY_TOLERANCE = 5e-8  # for a density that is not piecewise constant
TABLE_TOLERANCE = 1e-9  # for a ScalarProblem whose data is a long table
ARC_TOLERANCE = 1e-13  # for each arc of a fitted graph
TYPICAL_ARC_COUNT = 1e4  # an explicit tolerance is divided among this many arcs

DEFAULT_SEGMENTS = 400_000
MAX_SEGMENTS = 4_000_000  # a few seconds, and under 1 GB
RETRY_FACTOR = 4  # if the bound exceeds the tolerance by more, retry with the bound over this


def concavity(problem: AnyProblem) -> int:
    """Return 1 if f is concave on the problem's states to round-off, −1 if convex, else 0."""
    flux, top = piecewise_flux(problem), problem.state_range[1]
    return next(
        (
            sign
            for sign in (1, -1)
            if flux.concavity_defect(top, sign) <= CONCAVITY_TOLERANCE * flux.noise
        ),
        0,
    )


def lax_hopf(problem: AnyProblem, times: Array, tolerance: float | None) -> list[Solution]:
    """Return the solutions at all the times, or none if f is neither concave nor convex."""
    if not (sign := concavity(problem)):
        return []
    solutions = _solutions(problem, times, tolerance, sign)
    # Each segment adds rounding, so far too small a tolerance gives a worse bound than a looser
    # one. The refusal that follows must name the better.
    if tolerance and (looser := _worst_bound(solutions) / RETRY_FACTOR) > tolerance:
        return min(solutions, _solutions(problem, times, looser, sign), key=_worst_bound)
    return solutions


def _worst_bound(solutions: list[Solution]) -> float:
    return max(solution.error_bound for solution in solutions)


def _solutions(
    problem: AnyProblem, times: Array, tolerance: float | None, sign: int
) -> list[Solution]:
    """Solve at each time, aiming at the tolerance; periodic data between two divides."""
    data, profile = initial_data_of(problem), problem.initial
    if profile.periodic:
        data = period_between_divides(data, sign)
    is_density = isinstance(problem, Problem)
    solve = _from_fits if is_worth_fitting(profile) and not is_density else _from_polyline

    solutions = []
    for t, (kept, error) in zip(times, solve(problem, data, times, tolerance, sign), strict=True):
        edges, shapes = kept.edges, kept.shapes
        if profile.periodic:
            divide = data.edges[0] + t * float(piecewise_flux(problem).speed(data.outside[0]))
            end = divide + data.length
            # Where the data equals its mean, the outer constants may stop short of the divides.
            edges = np.r_[min(edges[0], divide), edges[1:-1], max(edges[-1], end)]
            edges, shapes = poly.between(edges, shapes, divide, end)
        if is_density and not profile.is_piecewise_constant:
            # Restore the mass that the curve's error has added or taken.
            mass = np.sum(poly.mean(shapes) * np.diff(edges))  # @ would vary with BLAS threads
            shapes, error = shapes * (profile.mass / mass), error + abs(profile.mass - mass)
        solutions.append(as_solution(problem, t, "Lax–Hopf", edges, shapes, error))
    return solutions


def _from_polyline(
    problem: AnyProblem, data: InitialData, times: Array, tolerance: float | None, sign: int
) -> Iterator[tuple[Branches, float]]:
    """Yield the solution and its error bound at each time, from one curve for all times."""
    size = MAX_SEGMENTS if tolerance else min(DEFAULT_SEGMENTS, 2 * MAX_SEGMENTS // times.size)
    default = DENSITY_TOLERANCE if isinstance(problem, Problem) else TABLE_TOLERANCE
    tolerance = tolerance or default * problem.size
    # Three tenths each for the polyline, the curve and the mass, and one for round-off.
    line = (
        exact_polyline(data)
        if data.is_piecewise_linear
        else polyline(problem, 0.3 * tolerance, size // 2)
    )
    steps = problem.initial.is_piecewise_constant
    slack = 0.0 if steps else 0.3 * tolerance / problem.initial.total_variation
    curve = characteristics(
        piecewise_flux(problem), line, times[-1], slack, np.inf if steps else size
    )

    rises = np.sign(np.diff(line.rho))
    sweeps = 1 + np.count_nonzero(np.diff(rises[rises != 0]))
    rate = curve.rates.sum() + sweeps * _flux_error_rate(problem, sign)
    for t in times:
        kept = curve.at(t, sign)
        yield kept, curve.error + t * rate + kept.rounding


def _from_fits(
    problem: AnyProblem, data: InitialData, times: Array, tolerance: float | None, sign: int
) -> Iterator[tuple[Branches, float]]:
    """Yield the solution and its error bound at each time, from a new fit at that time."""
    negligible = min(ARC_TOLERANCE * problem.size, (tolerance or np.inf) / TYPICAL_ARC_COUNT)
    curves = transported_graphs(problem, data, times, negligible, until_folded=False)
    rate, (left, right) = data.sweeps() * _flux_error_rate(problem, sign), data.outside
    for t, curve in zip(times, curves, strict=True):
        x = np.r_[curve.x.min() - data.length, curve.x, curve.x.max() + data.length]
        outer = poly.constants(data.outside, curve.shapes)
        shapes = np.c_[outer[:, 0], curve.shapes, outer[:, 1]]
        kept = equal_areas(x, np.r_[left, curve.u, right], shapes, sign)
        # An area that is missed counts where it is, and again as it moves a shock.
        yield kept, 2 * curve.error + t * rate + kept.rounding


def _flux_error_rate(problem: AnyProblem, sign: int) -> float:
    """Bound the L¹ error per unit time from the fit of f, for one monotone section of data."""
    flux = piecewise_flux(problem)
    return flux.variation + 2 * flux.concavity_defect(problem.state_range[1], sign)
