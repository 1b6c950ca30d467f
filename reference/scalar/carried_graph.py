"""The graph of the data, carried along characteristics to time t, as polynomials in x.

Before the first shock, and for linear advection, this graph is the entropy solution.

The point (y, u) of the graph, whose jumps are filled in, has moved to x = y + t f′(u). So points of
u = ū(x − t f′(u)) are known without solving for them. An arc of the graph is sampled; a polynomial
in x goes through every other sample, and the rest test it. An arc that fails is cut into parts.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...solver.model.arrays import EPS, Array
from ...solver.model.flux import FormulaFlux
from ...solver.model.profile import Profile
from .. import polynomials as poly
from ..solution import Solution, as_solution
from .characteristics import concatenate, select
from .flux_cells import NOISE_OVER_ERROR, piecewise_flux
from .initial_data import InitialData, initial_data_of
from .scalar_problem import AnyProblem

DEGREE = 8
SAMPLES = poly.chebyshev_points(2 * DEGREE + 1)
PARTS = 3  # the number of parts into which an arc is cut
MAX_STRETCH = 2  # samples whose spacing in x changes by a larger factor do not determine a fit
# Relative to the extent in x: a shorter step backwards is the rounding of the data.
MIN_FOLD = 1e-12
LONGEST_TABLE = 1000  # pieces: the graph of a longer table costs too much to fit at each time
ARCS_AT_ONCE = 1024  # several times are fitted together, up to this many initial arcs
MAX_ARCS = 200_000  # in one round of cuts: about 300 MB


class TransportedGraph(NamedTuple):
    """The graph of the data at one time, which may fold over.

    Segment k is the polynomial shapes[:, k] on [0, 1], from the node (x[k], u[k]) to the next.
    """

    x: Array
    u: Array
    shapes: Array
    error: float  # the area between this curve and the true one
    is_folded: bool


class Graph(NamedTuple):
    """The graph of the initial data, whose sides are its pieces and its filled-in jumps.

    On each side, y is linear and u is a polynomial in a parameter s ∈ [0, 1].
    """

    y: Array  # (end, side)
    u: Array  # (power, side)


class Arcs(NamedTuple):
    """Parts of the sides of the graph, each to be fitted at one of the times."""

    time_index: np.ndarray
    side: np.ndarray  # the index in the graph
    s: Array  # (end, arc)

    def parts(self) -> "Arcs":
        """Cut every arc into PARTS arcs of equal length in s."""
        cuts = np.linspace(self.s[0], self.s[1], PARTS + 1)  # (cut, arc)
        s = np.array([cuts[:-1].ravel(), cuts[1:].ravel()])
        return Arcs(np.tile(self.time_index, PARTS), np.tile(self.side, PARTS), s)


class Fits(NamedTuple):
    """One polynomial u(x) for each arc, with its end points and its accuracy."""

    x: Array  # (end, arc)
    u: Array  # (end, arc)
    shapes: Array  # (power, arc)
    area: Array  # between the fit and the arc
    is_exact: np.ndarray  # to the rounding of the samples
    is_folded: np.ndarray
    top_speed: Array


def smooth_solution(problem: AnyProblem, times: Array) -> list[Solution]:
    """Solve u = ū(x − t f′(u)) to round-off, at the times before characteristics meet."""
    if not is_worth_fitting(problem.initial):
        return []
    curves = transported_graphs(problem, initial_data_of(problem), times, 0.0, until_folded=True)
    solutions = []
    for t, curve in zip(times, curves, strict=False):
        overlap = (np.maximum.accumulate(curve.x) - curve.x).max()  # by rounding
        error = curve.error + overlap * problem.initial.total_variation
        solutions.append(as_solution(problem, t, "characteristics", curve.x, curve.shapes, error))
    return solutions


def translation(problem: AnyProblem, times: Array) -> list[Solution]:
    """Return u = ū(x − ct) at the times at which f′ ≡ c holds to within round-off."""
    cells, data = piecewise_flux(problem), initial_data_of(problem)
    # f′ is monotone on each cell, so its extremes are at their ends.
    speeds = wave_speed(problem, cells.edges)
    within = wave_speed(problem, cells.edges[:-1] + cells.widths / 2)
    speed = float(within[0])
    spreading = np.abs(np.r_[speeds, within] - speed).max() * problem.initial.total_variation

    rate = drift_rate(problem, data, abs(speed))
    rounding = EPS * np.abs(data.limits).max() * data.length + times * rate
    solutions = []
    for t in times[times * spreading <= rounding]:
        shift = math.fmod(speed * t, data.length) if problem.initial.periodic else speed * t
        error = t * (rate + spreading)
        solutions.append(
            as_solution(problem, t, "translation", data.edges + shift, data.shapes, error)
        )
    return solutions


def wave_speed(problem: AnyProblem, u: Array) -> Array:
    """Return f′(u), one-sided at the ends of the range of states, where f may have a kink."""
    low, high = problem.state_range
    inset = min(EPS * max(abs(low), abs(high)), (high - low) / 2)
    return problem.flux.speed(np.clip(u, low + inset, high - inset))


def drift_rate(problem: AnyProblem, data: InitialData, largest_speed: float) -> float:
    """Bound the L¹ error per unit time from inexact speeds, ∫ |wave_speed − f′| |du|."""
    rounding = 2 * EPS * largest_speed * problem.initial.total_variation
    if isinstance(problem.flux, FormulaFlux):
        return rounding
    # The speed is the slope of a fit, whose error turns about once for each coefficient.
    return rounding + data.sweeps() * 2 * piecewise_flux(problem).variation / NOISE_OVER_ERROR


def is_worth_fitting(data: Profile) -> bool:
    """Return False for step functions and long tables, which the polyline methods do better."""
    is_long_table = len(data.pieces.c) == 2 and data.edges.size > LONGEST_TABLE + 1
    return not (data.is_piecewise_constant or is_long_table)


def transported_graphs(
    problem: AnyProblem, data: InitialData, times: Array, negligible: float, *, until_folded: bool
) -> Iterator[TransportedGraph]:
    """Yield the graph at each time; with `until_folded`, only until it first folds over.

    An arc is fitted to round-off, or until the area between it and its fit is `negligible`.
    """
    graph = _graph(data)
    negligible = max(negligible, EPS * np.abs(data.limits).max() * data.length / 16)
    times_at_once = max(1, ARCS_AT_ONCE // graph.y.shape[1])
    for first in range(0, times.size, times_at_once):
        group = times[first : first + times_at_once]
        arcs, fits = _refine(problem, data, graph, group, negligible, until_folded)
        rate = drift_rate(problem, data, fits.top_speed.max(initial=0))
        for time_index, t in enumerate(group):
            own = np.flatnonzero(arcs.time_index == time_index)
            if not own.size:  # the graph has folded, so its fit was abandoned
                return
            along_graph = own[np.lexsort((arcs.s[0, own], arcs.side[own]))]
            transported = _join(select(fits, along_graph), data, t * rate)
            if until_folded and transported.is_folded:
                return
            yield transported


def _graph(data: InitialData) -> Graph:
    """Return the graph of the data, with a vertical side at each jump."""
    starts, ends = data.ends
    before, after = np.r_[data.outside[0], ends], np.r_[starts, data.outside[1]]
    u = np.zeros((max(2, len(data.shapes)), 2 * data.edges.size - 1))
    u[:2, ::2] = before, after - before
    u[: len(data.shapes), 1::2] = data.shapes
    vertices = np.repeat(data.edges, 2)
    y = np.array([vertices[:-1], vertices[1:]])
    return select(Graph(y, u), (y[1] > y[0]) | (u[1] != 0))


def _refine(
    problem: AnyProblem,
    data: InitialData,
    graph: Graph,
    times: Array,
    negligible: float,
    until_folded: bool,
) -> tuple[Arcs, Fits]:
    """Cut arcs until they fit. Return them, unordered and for all times, with their fits."""
    time_index, side = np.indices((times.size, graph.y.shape[1])).reshape(2, -1)
    arcs = Arcs(time_index, side, np.tile([[0.0], [1.0]], side.size))
    final_arcs, final_fits, first_folded = [], [], times.size
    while arcs.side.size:
        fits = _fit(problem, data, select(graph, arcs.side), arcs.s, times[arcs.time_index])
        if until_folded:
            first_folded = arcs.time_index[fits.is_folded].min(initial=first_folded)
        is_indivisible = arcs.s[1] - arcs.s[0] <= 4 * PARTS * EPS
        is_final = fits.is_exact | (fits.area <= negligible) | is_indivisible
        is_final |= arcs.time_index >= first_folded
        if PARTS * np.count_nonzero(~is_final) > MAX_ARCS:
            is_final[:] = True
        final_arcs.append(select(arcs, is_final))
        final_fits.append(select(fits, is_final))
        arcs = select(arcs, ~is_final).parts()
    arcs, fits = concatenate(final_arcs), concatenate(final_fits)
    return select(arcs, arcs.time_index < first_folded), select(
        fits, arcs.time_index < first_folded
    )


def _fit(problem: AnyProblem, data: InitialData, sides: Graph, s_ends: Array, t: Array) -> Fits:
    """Fit each arc by a polynomial, or by its chord where x(s) is too far from linear."""
    s = s_ends[0] + (s_ends[1] - s_ends[0]) * SAMPLES  # (sample, arc), as are u, q and x
    s[-1] = s_ends[1]
    u = np.clip(poly.evaluate(sides.u, s), *data.limits)
    q = wave_speed(problem, u)
    x = sides.y[0] + (sides.y[1] - sides.y[0]) * s + t * q
    height, width, top_speed = np.ptp(u, axis=0), np.ptp(x, axis=0), np.abs(q).max(axis=0)
    extent = np.abs(data.edges[[0, -1]]).max() + t * top_speed

    with np.errstate(all="ignore"):  # a fit that breaks down is not used
        fraction = (x - x[0]) / (x[-1] - x[0])
        shapes = poly.interpolate(fraction[::2], u[::2] - u[0])
        misfit = np.abs(poly.evaluate(shapes, fraction[1::2]) - (u[1::2] - u[0])).max(axis=0)
        stretch = np.diff(fraction, axis=0) / np.diff(SAMPLES, axis=0)
    is_even = ((stretch > 1 / MAX_STRETCH) & (stretch < MAX_STRETCH)).all(axis=0)
    # A whole cell of the flux could hide between two samples.
    inner_edges = piecewise_flux(problem).edges[1:-1]
    crossed = np.searchsorted(inner_edges, u.max(0)) - np.searchsorted(inner_edges, u.min(0))
    is_chord = ~(is_even & (crossed <= 1) & (misfit < height))

    shapes[:, is_chord] = 0
    shapes[0], shapes[1, is_chord] = u[0], (u[-1] - u[0])[is_chord]
    misfit[is_chord] = height[is_chord]
    rounded_area = 4 * EPS * (np.abs(data.limits).max() * width + extent * height)
    return Fits(
        x=x[[0, -1]],
        u=u[[0, -1]],
        shapes=shapes,
        area=2 * misfit * width,  # twice, for what lies between the samples
        is_exact=misfit * width <= rounded_area,
        is_folded=np.diff(x, axis=0).min(axis=0) < -MIN_FOLD * extent,
        top_speed=top_speed,
    )


def _join(fits: Fits, data: InitialData, drift: float) -> TransportedGraph:
    """Join ordered fits. A constant bridges each gap, which a kink of f or rounding leaves."""
    x, u = fits.x.T.ravel(), fits.u.T.ravel()
    shapes = poly.constants(u[:-1], fits.shapes)
    shapes[:, ::2] = fits.shapes
    kept = (np.diff(x) != 0) | (np.diff(u) != 0)
    node = np.r_[True, kept]

    extent = max(np.abs(x).max(), data.length)
    is_folded = fits.is_folded.any() or np.diff(x).min() < -MIN_FOLD * extent
    error = float(fits.area.sum() + drift)
    return TransportedGraph(x[node], u[node], shapes.compress(kept, axis=1), error, bool(is_folded))
