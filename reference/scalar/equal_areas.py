"""A curve that folds over, made single-valued by the rule of equal areas.

Where the curve folds, the branch with the greatest mass U = ∫ρ dx to its left is kept. For the
graph of the data carried along characteristics, this is the Lax–Hopf formula if the flux is
concave, and the convex envelope of any flux if the data is a single upward jump. A convex flux and
a downward jump need the branch of least mass.
"""

from typing import NamedTuple

import numpy as np

from ...solver.kernels.jit import kernel
from ...solver.model.arrays import EPS, Array
from .. import polynomials as poly


class Branches(NamedTuple):
    """The single-valued result of the equal-area rule: its pieces, from left to right."""

    edges: Array
    shapes: Array  # (power, piece)
    states: Array  # (end, piece): ρ at both ends
    rounding: float  # in L¹


def equal_areas(x: Array, rho: Array, shapes: Array, sign: int) -> Branches:
    """Replace the folds of a curve by shocks, keeping the greatest mass or the least.

    `sign` is 1 for the greatest, and −1 for the least. Segment k of the curve is the polynomial
    shapes[:, k], from the node (x[k], rho[k]) to the next. The first node must be the leftmost.
    """
    relative = sign * shapes
    relative[0] -= sign * rho[0]  # a weak jump keeps its digits
    segment, edges, largest_mass = _upper_envelope(x, relative)
    shapes, states = shapes[:, segment], np.array([rho[segment], rho[segment + 1]])

    ends_at_node = np.array([edges[:-1] == x[segment], edges[1:] == x[segment + 1]])
    cut = np.flatnonzero(~ends_at_node.all(axis=0))  # by a shock
    u = (np.array([edges[cut], edges[cut + 1]]) - x[segment[cut]]) / np.diff(x)[segment[cut]]
    at_shock = poly.evaluate(shapes[:, cut], u)
    states[:, cut] = np.where(ends_at_node[:, cut], states[:, cut], at_shock)
    shapes[:, cut] = poly.restrict(shapes[:, cut], *u)
    # Each segment adds its rounding to U; a shock moves by that over its height.
    return Branches(edges, shapes, states, 4 * EPS * x.size * largest_mass)


@kernel
def _upper_envelope(x: Array, shapes: Array) -> tuple[np.ndarray, Array, float]:
    """Return the segments on which U is greatest, the edges between them, and max |U|.

    A later branch has the larger slope ρ wherever two overlap, so it overtakes the envelope of the
    earlier ones at most once, and stays ahead: a stack holds the envelope.
    """
    n = x.size - 1
    mass, segment, edges = np.empty(n + 1), np.empty(n, np.int64), np.empty(n + 1)
    mass[0], edges[0], size, top = 0.0, x[0], 0.0, 0
    for k in range(n):
        mass[k + 1] = mass[k]
        if x[k + 1] != x[k]:
            mass[k + 1] = _mass_at(x, shapes, mass, k, x[k + 1])
        size = max(size, abs(mass[k + 1]))
        if x[k + 1] <= x[k]:
            continue
        behind, ahead = x[k], min(x[k + 1], edges[top])
        if behind < ahead:
            if _excess_over_envelope(x, shapes, mass, k, segment[:top], edges, ahead) <= 0:
                if ahead == x[k + 1]:
                    continue
                behind = ahead
            for _ in range(64):  # the crossing, to the last bit
                middle = (behind + ahead) / 2
                if not behind < middle < ahead:
                    break
                if _excess_over_envelope(x, shapes, mass, k, segment[:top], edges, middle) > 0:
                    ahead = middle
                else:
                    behind = middle
            while top > 0 and edges[top - 1] >= behind:
                top -= 1
        segment[top], edges[top], edges[top + 1] = k, behind, x[k + 1]
        top += 1
    return segment[:top], edges[: top + 1], size


@kernel(inner=True, _nrt=False)
def _excess_over_envelope(
    x: Array, shapes: Array, mass: Array, k: int, segment: np.ndarray, edges: Array, at: float
) -> float:
    """Return how far U on segment k lies above the envelope so far, at x = `at`."""
    low, high = 0, segment.size
    while high - low > 1:
        middle = (low + high) // 2
        if edges[middle] <= at:
            low = middle
        else:
            high = middle
    return _mass_at(x, shapes, mass, k, at) - _mass_at(x, shapes, mass, segment[low], at)


@kernel(inner=True, _nrt=False)
def _mass_at(x: Array, shapes: Array, mass: Array, k: int, at: float) -> float:
    """Return U at x = `at` on segment k, given the `mass` U at the nodes."""
    u, mean = (at - x[k]) / (x[k + 1] - x[k]), 0.0
    for power in range(len(shapes) - 1, -1, -1):
        mean = mean * u + shapes[power, k] / (power + 1)
    return mass[k] + mean * (at - x[k])
