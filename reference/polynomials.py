"""Operations on many polynomials on [0, 1] at once.

Each column of an array is one polynomial, with its coefficients in rising powers of u.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from ..solver.model.arrays import Array


def from_pieces(pieces: PPoly) -> Array:
    """Rescale each piece of a PPoly to [0, 1], with u = (x − left edge)/width."""
    return pieces.c[::-1] * np.diff(pieces.x) ** np.arange(len(pieces.c))[:, None]


def to_pieces(polynomials: Array, widths: Array) -> Array:
    """Return the coefficients of a PPoly whose pieces have these widths; see `from_pieces`."""
    scaled = polynomials.copy()
    for power in range(1, len(scaled)):
        scaled[power:] /= widths
    return scaled[::-1]


def evaluate(polynomials: Array, u: Array | float) -> Array:
    """Evaluate by Horner's rule. The last axis of u runs over the polynomials."""
    total = polynomials[-1] + np.zeros_like(u)
    for row in polynomials[-2::-1]:
        total *= u
        total += row
    return total


def derivative(polynomials: Array) -> Array:
    """Return the polynomials dp/du."""
    if len(polynomials) == 1:
        return np.zeros_like(polynomials)
    return polynomials[1:] * np.arange(1, len(polynomials))[:, None]


def mean(polynomials: Array) -> Array:
    """Return ∫₀¹ p du for each polynomial."""
    return (polynomials / np.arange(1, len(polynomials) + 1)[:, None]).sum(axis=0)


def restrict(polynomials: Array, start: Array, end: Array) -> Array:
    """Return the polynomials p(start + (end − start) u)."""
    shifted = polynomials.copy()
    for low in range(len(shifted) - 1):
        for power in range(len(shifted) - 2, low - 1, -1):
            shifted[power] += start * shifted[power + 1]
        shifted[low + 1 :] *= end - start
    return shifted


def interpolate(nodes: Array, values: Array) -> Array:
    """Return the polynomial through each column of points, by divided differences."""
    table = values.copy()
    for order in range(1, len(nodes)):
        table[order:] = np.diff(table[order - 1 :], axis=0) / (nodes[order:] - nodes[:-order])
    for low in range(len(nodes) - 2, -1, -1):
        table[low:-1] -= nodes[low] * table[low + 1 :]
    return table


def chebyshev_points(count: int) -> Array:
    """Return a column of Chebyshev points from 0 to 1, both ends included.

    A polynomial of degree d is nowhere above √2 times its largest value at 2d + 1 of them
    (Ehlich and Zeller), which turns a sample into a bound.
    """
    return (1 - np.cos(np.linspace(0, np.pi, count)))[:, None] / 2


def max_abs_bound(polynomials: Array) -> Array:
    """Return an upper bound of |p| on [0, 1], at most 9% above the true maximum."""
    sample = evaluate(polynomials, chebyshev_points(4 * len(polynomials)))
    return np.abs(sample).max(axis=0) / np.cos(np.pi / 8)


def subdivide(counts: Array) -> tuple[np.ndarray, Array, Array]:
    """Cut interval i into counts[i] equal parts; return each part's i, start and end in [0, 1]."""
    whole = counts.astype(np.int64)
    owner = np.repeat(np.arange(whole.size), whole)
    rank = np.arange(owner.size) - (np.cumsum(whole) - whole)[owner]
    return owner, rank / whole[owner], (rank + 1) / whole[owner]


def constants(values: ArrayLike, like: Array) -> Array:
    """Return constant polynomials with as many coefficients as those of `like`."""
    return np.eye(len(like), 1) * np.asarray(values)


def split(edges: Array, polynomials: Array, x: float) -> tuple[Array, Array, int]:
    """Insert an edge at x into a piecewise polynomial; return edges, pieces and its index.

    If x lies outside the edges, nothing is inserted, and the index is that of the nearest end.
    """
    after = int(np.searchsorted(edges, x))
    if after in (0, edges.size) or edges[after] == x:
        return edges, polynomials, min(after, edges.size - 1)
    piece = after - 1
    share = (x - edges[piece]) / (edges[after] - edges[piece])
    parts = restrict(polynomials[:, [piece, piece]], np.array([0, share]), np.array([share, 1]))
    polynomials = np.hstack([polynomials[:, :piece], parts, polynomials[:, after:]])
    return np.insert(edges, after, x), polynomials, after


def between(edges: Array, polynomials: Array, start: float, end: float) -> tuple[Array, Array]:
    """Restrict a piecewise polynomial to [start, end], keeping at least one piece."""
    edges, polynomials, first = split(edges, polynomials, start)
    edges, polynomials, last = split(edges, polynomials, end)
    first = min(first, edges.size - 2)
    last = max(last, first + 1)
    return edges[first : last + 1], polynomials[:, first:last]
