"""States as functions of x: a piecewise polynomial for each conserved component."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander
from numpy.typing import ArrayLike

from ...solver.model.arrays import EPS, Array, increasing_vector
from ...solver.model.errors import InputError
from ...solver.model.profile import P, Profile

DEGREE = 10
CELLS_AT_ONCE = 2**14  # whose intermediate results stay in the processor's cache
ROUND_OFF = 16 * EPS  # of a component's largest value
STEEPEST = 64  # ratio of densities in a piece: a velocity is a quotient, and needs their digits
VACUUM = 1e-30  # of the largest density
NARROWEST, MOST_PIECES = 16 * EPS, 2000
WIDEST = 1e27  # of a piece: its integral holds the 11th power

# A polynomial goes through every other node, and is tested at all.
_NODES = (1 - np.cos(np.linspace(0, np.pi, 2 * DEGREE + 1))) / 2
_POWERS = polyvander(_NODES, DEGREE)


class StateProfile:
    """Values and averages have the shape (components, points or cells)."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self.profiles = tuple(profiles)

    def __call__(self, x: ArrayLike) -> Array:
        return np.array([profile(x) for profile in self.profiles])

    def averages(self, edges: ArrayLike) -> Array:
        edges = increasing_vector(edges, "edges")
        means = np.empty((len(self.profiles), edges.size - 1))
        for start in range(0, edges.size - 1, CELLS_AT_ONCE):
            part = edges[start : start + CELLS_AT_ONCE + 1]
            for row, profile in zip(means, self.profiles, strict=True):
                row[start : start + CELLS_AT_ONCE] = profile.averages(part)
        return means


class Pieces(NamedTuple):
    """shapes[k, :, i] is component k on piece i, in rising powers of the share of its width."""

    edges: Array
    shapes: Array
    errors: Array  # for each component, in L¹

    def stretched(self, left: float, right: float) -> "Pieces":
        """From [0, 1] to [left, right]."""
        edges = np.r_[np.minimum(left + (right - left) * self.edges[:-1], right), right]
        return Pieces(edges, self.shapes, self.errors * (right - left))


def profile_of(kind: type[P], edges: Array, shapes: Array, error: float) -> P:
    """One component of `Pieces`. Rounding may have left some of them with little or no width."""
    wide = np.diff(edges) > 0
    edges, shapes = np.r_[edges[:-1][wide], edges[-1]], shapes[:, wide]
    widths = np.diff(edges)
    shapes[1:, widths < EPS * np.abs(edges).max()] = 0
    with np.errstate(over="ignore"):
        for power in range(1, DEGREE + 1):
            shapes[power:] /= widths
    if widths.max() > WIDEST or not np.isfinite(shapes).all():
        raise InputError(
            f"polynomials overflow on a solution that spans {np.ptp(edges):.3g}: choose units in "
            "which the domain, and the way that the waves travel, are nearer to 1"
        )
    return kind(edges, shapes[::-1], float(error))


def constant_piece(q: Array) -> Pieces:
    shapes = np.zeros((q.size, DEGREE + 1, 1))
    shapes[:, 0, 0] = q
    return Pieces(np.array([0.0, 1.0]), shapes, np.zeros(q.size))


def fitted_pieces(states: Callable[[Array], Array]) -> Pieces:
    """Continuous states on [0, 1], on pieces that are halved until they fit to round-off."""
    sizes = np.abs(states(_NODES)).max(axis=1, keepdims=True)
    starts, width, errors, found = np.zeros(1), 1.0, np.zeros(len(sizes)), []
    while starts.size:
        values = states(starts + width * _NODES[:, None])
        sizes = np.maximum(sizes, np.abs(values).max(axis=(1, 2))[:, None])
        shapes = np.linalg.solve(_POWERS[::2], values[:, ::2] - values[:, :1]).astype(float)
        shapes[:, 0] = values[:, 0]
        least, most = values[0].min(axis=0), values[0].max(axis=0)
        is_empty = most < VACUUM * sizes[0]
        shapes[..., is_empty] = 0
        misfits = np.abs(_POWERS @ shapes - values).max(axis=1)
        allowed = ROUND_OFF * sizes + 2 * EPS * np.ptp(values, axis=1) / width  # x is rounded too
        done = (misfits <= allowed).all(axis=0) & (is_empty | (most <= STEEPEST * least))
        done |= width <= NARROWEST or starts.size > MOST_PIECES
        found.append((starts[done], shapes[..., done]))
        errors += 2 * width * misfits[:, done].sum(axis=1)  # twice: it may peak between the nodes
        width /= 2
        starts = np.r_[starts[~done], starts[~done] + width]
    starts, shapes = (np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True))
    order = np.argsort(starts)
    return Pieces(np.r_[starts[order], 1], shapes[..., order], errors)
