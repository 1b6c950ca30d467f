"""Moving a solution to another mesh, with an error of order 6 where it is smooth.

Point values are interpolated. For cell averages the primitive ∫u dx is, which conserves the mass
and is exact if the meshes are nested.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import leggauss

from ....solver import Density
from ....solver.model.arrays import EPS, Array
from .snapshot import Snapshot

STENCIL = 7  # points of the interpolating polynomial
SAME_POINT = 1e-3  # of a cell: nearer points are the two sides of an interface between elements
CHUNK = 2**14  # points that are interpolated at once, to stay in the processor's cache


def interpolate(x: Array, y: Array, at: Array) -> Array:
    """Evaluate the polynomials through the STENCIL nearest points of (x, y), with a limiter.

    At the fraction θ of an interval of width h, the value may leave the chord by θ(1 − θ) h times
    the larger change of slope at the interval's ends. That is twice what a parabola needs. So the
    limiter rests on smooth data, but stops oscillations beside a jump or an abrupt change of h.
    """
    at = np.asarray(at, float)
    nearest = np.searchsorted((x[1:] + x[:-1]) / 2, at)
    round_off = 4 * EPS * max(abs(x[0]), abs(x[-1]))
    values, between = y[nearest], np.flatnonzero(np.abs(x[nearest] - at) > round_off)
    if not between.size:  # the meshes are nested
        return values
    slopes = np.diff(y) / np.diff(x)
    bends = np.pad(np.abs(np.diff(slopes)), 1, "edge") if x.size > 2 else np.zeros(2)
    for start in range(0, between.size, CHUNK):
        chosen = between[start : start + CHUNK]
        t = at[chosen]
        i = np.clip(nearest[chosen] - (t < x[nearest[chosen]]), 0, x.size - 2)
        chord = y[i] + slopes[i] * (t - x[i])
        most = np.abs((t - x[i]) * (x[i + 1] - t)) / (x[i + 1] - x[i])
        most *= np.maximum(bends[i], bends[i + 1])
        polynomial = _newton_polynomial(x, y, nearest[chosen], t)
        values[chosen] = np.clip(polynomial, chord - most, chord + most)
    return values


def _newton_polynomial(x: Array, y: Array, centres: np.ndarray, at: Array) -> Array:
    """Evaluate at each point the polynomial through the stencil around its index in `centres`."""
    size = min(STENCIL, x.size)
    stencils = np.clip(centres - size // 2, 0, x.size - size) + np.arange(size)[:, None]
    nodes = x[stencils] - at
    nodes /= nodes[-1] - nodes[0]  # so that no unit of x can overflow
    coefficients = y[stencils]
    for k in range(1, size):
        coefficients[k:] = np.diff(coefficients[k - 1 :], axis=0) / (nodes[k:] - nodes[:-k])
    value = coefficients[-1]
    for k in reversed(range(size - 1)):
        value = coefficients[k] - nodes[k] * value
    return np.asarray(value)


def values_at(snapshot: Snapshot, points: Array) -> Array:
    """Return the values of a snapshot of point values at other points."""
    x, u = snapshot.places, snapshot.values
    is_new = np.r_[True, np.diff(x) > SAME_POINT * snapshot.widths[1:]]
    if not is_new.all():
        point = np.cumsum(is_new) - 1
        x, u = x[is_new], np.bincount(point, u) / np.bincount(point)
    return interpolate(x, u, points)


def averages_on(snapshot: Snapshot, edges: Array) -> Array:
    """Return the averages of a snapshot of cell averages on other cells within its mesh."""
    mean = float(np.average(snapshot.values, weights=snapshot.widths))  # keeps the primitive small
    primitive = np.r_[0, np.cumsum((snapshot.values - mean) * snapshot.widths)]
    return mean + np.diff(interpolate(snapshot.edges, primitive, edges)) / np.diff(edges)


def as_averages(snapshot: Snapshot) -> Snapshot:
    """Return the averages on a snapshot's own cells, by Gauss's rule if it has point values."""
    if snapshot.points is None:
        return snapshot
    nodes, weights = leggauss(3)
    averages = sum(
        weight / 2 * values_at(snapshot, snapshot.edges[:-1] + snapshot.widths * (node + 1) / 2)
        for node, weight in zip(nodes, weights, strict=True)
    )
    return replace(snapshot, steps=Density.signed(snapshot.edges, averages), points=None)
