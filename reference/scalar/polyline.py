"""The graph of the initial data as a polyline, with its jumps filled in by vertical segments."""

from typing import NamedTuple

import numpy as np

from ...solver.model.arrays import Array
from .. import polynomials as poly
from ..distances import area_between
from .initial_data import InitialData, initial_data_of
from .scalar_problem import AnyProblem

# The two segments that replace a part of width h are about 0.0124 h³|ρ″| from the data in L¹.
ERROR_CONSTANT = 0.0125


class Polyline(NamedTuple):
    """A graph with the vertices (y, rho), from the left outside state to the right one.

    `error` is its L¹ distance from the initial data.
    """

    y: Array
    rho: Array
    error: float = 0.0

    @property
    def is_piecewise_constant(self) -> bool:
        """Whether every segment is horizontal or vertical."""
        return not ((np.diff(self.y) != 0) & (np.diff(self.rho) != 0)).any()

    def cut(self, levels: Array) -> "Polyline":
        """Return the polyline with a new vertex wherever ρ crosses one of the sorted `levels`."""
        a, b = self.rho[:-1], self.rho[1:]
        low = np.searchsorted(levels, np.minimum(a, b), side="right")
        crossed = np.maximum(np.searchsorted(levels, np.maximum(a, b)) - low, 0)
        owner = np.repeat(np.arange(a.size), crossed)
        rank = np.arange(owner.size) - (np.cumsum(crossed) - crossed)[owner]
        rho = levels[low[owner] + np.where((b > a)[owner], rank, crossed[owner] - 1 - rank)]
        y = self.y[owner] + np.diff(self.y)[owner] * ((rho - a[owner]) / (b - a)[owner])
        y = np.minimum(y, self.y[owner + 1])
        return Polyline(
            np.insert(self.y, owner + 1, y), np.insert(self.rho, owner + 1, rho), self.error
        )


def exact_polyline(data: InitialData) -> Polyline:
    """Return the graph of piecewise linear data."""
    left, right = data.outside
    return Polyline(np.repeat(data.edges, 2), np.r_[left, data.ends.T.ravel(), right])


def polyline(problem: AnyProblem, tolerance: float, max_vertices: int) -> Polyline:
    """Approximate the initial data by a polyline of the same mass, relative to the origin.

    The L¹ error is at most `tolerance`, unless that needs more than about `max_vertices`.
    """
    data = initial_data_of(problem)
    if data.is_piecewise_linear:
        return exact_polyline(data)
    edges, shapes = data.edges, data.shapes

    # n parts of a piece leave an error ∝ width·|ρ_uu|/n², so n ∝ the cube root is the cheapest.
    weights = np.cbrt(np.diff(edges) * poly.max_abs_bound(poly.derivative(poly.derivative(shapes))))
    parts = np.sqrt(ERROR_CONSTANT * weights.sum() ** 3 / tolerance)
    while True:
        parts = min(parts, max_vertices / 2)
        counts = np.floor(parts * weights / (weights.sum() or 1)) + 1
        y, rho = _conservative_vertices(data, counts)
        rho = _clip_conservatively(y, rho, *data.limits)
        rho[0], rho[-1] = data.outside
        wide = np.diff(y) > 0
        slopes = np.diff(rho)[wide] / np.diff(y)[wide]
        line = np.r_[y[:-1][wide], y[-1]], np.array([slopes, rho[:-1][wide]])
        error = area_between(*line, edges, problem.initial.pieces.c)
        if error <= tolerance or parts >= max_vertices / 2:
            return Polyline(y, rho, error)
        parts = 1.5 * parts + 1


def _conservative_vertices(data: InitialData, counts: Array) -> tuple[Array, Array]:
    """Cut piece i into counts[i] parts, and return the vertices of two segments for each.

    The outer ends lie on the graph, and the middle vertex is placed to keep the part's mass.
    """
    edges, shapes, (left, right) = data.edges, data.shapes, data.outside
    piece, start, end = poly.subdivide(counts)
    parts = poly.restrict(shapes[:, piece], start, end)
    first, last = parts[0], poly.evaluate(shapes[:, piece], end)
    joint = 2 * poly.mean(parts) - (first + last) / 2
    y = edges[piece] + np.diff(edges)[piece] * np.array([start, (start + end) / 2, end])
    y[2] = np.r_[y[0, 1:], edges[-1]]
    kept = np.array([start == 0, start >= 0, start >= 0]).T  # within a piece, parts share ends
    rho = np.array([first, joint, last])
    y = np.maximum.accumulate(np.r_[edges[0], y.T[kept], edges[-1]])
    return y, np.r_[left, rho.T[kept], right]


def _clip_conservatively(y: Array, rho: Array, low: float, high: float) -> Array:
    """Clip to [low, high], and spread the mass that this takes over the values in between."""
    clipped = np.clip(rho, low, high)
    room, weights = (clipped - low) * (high - clipped), np.convolve(np.diff(y), [1, 1])
    lost, capacity = np.sum(weights * (rho - clipped)), np.sum(weights * room)
    return np.clip(clipped + room * lost / (capacity or 1), low, high)
