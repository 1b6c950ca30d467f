"""A polyline carried along characteristics, as one curve that serves at all times.

The point (y, ρ) of the graph of the data moves to x = y + t f′(ρ). The graph is cut into segments
along which y and the speed q are both linear in u ∈ [0, 1], and ρ is a polynomial in u, its shape.
A segment then keeps its shape at all times, and only its ends move.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...solver.model.arrays import EPS, Array
from .. import polynomials as poly
from .equal_areas import Branches, equal_areas
from .flux_cells import PiecewiseFlux
from .polyline import Polyline

FAN_DEGREE = 8  # a fan takes some tens of such polynomials to reach round-off
SLOPE_DEGREE = 3  # on a slope, more would not help: there the data limits the accuracy
NOISE = 16 * EPS  # times Σ (k + 1)|c_k|: the rounding of a polynomial Σ c_k u^k and of its argument
MAX_VARIATION = 1.05  # relative to its rise: a fit with more total variation is cut again
CHUNK = 2**14  # arcs times degree² that are fitted at once, to stay in the processor's cache

# A named tuple of arrays, whose last axis runs over the same items in every field.
Batch = TypeVar("Batch", bound=tuple[np.ndarray, ...])


def select(batch: Batch, items: np.ndarray | slice) -> Batch:
    """Return the items of a batch that a mask, a slice or an array of indices picks."""
    kind: Callable[..., Batch] = type(batch)
    return kind(*(field[..., items] for field in batch))


def concatenate(batches: Sequence[Batch]) -> Batch:
    """Return one batch with the items of all."""
    kind: Callable[..., Batch] = type(batches[0])
    return kind(*(np.concatenate(fields, axis=-1) for fields in zip(*batches, strict=True)))


class Curve(NamedTuple):
    """The graph of the data in segments, whose nodes move to x = y + t q with the state rho.

    Segment k joins nodes k and k + 1, and ρ on it is the polynomial shapes[:, k].
    """

    y: Array
    q: Array
    rho: Array
    shapes: Array
    rates: Array  # ∫ |q − f′(ρ)| |dρ| on each segment: the error grows no faster than their sum
    error: float  # the L¹ distance from the data

    def jumps(self) -> Iterator["Curve"]:
        """Yield the curve of each jump of piecewise-constant data by itself, moved to y = 0."""
        breaks = np.r_[0, np.flatnonzero(np.diff(self.y)) + 1, self.y.size - 1]
        for first, last in itertools.pairwise(breaks):
            first = max(first - 1, 0)  # with the constant segment on either side
            nodes, parts = slice(first, last + 1), slice(first, last)
            q = np.r_[self.q[0], self.q[nodes][1:-1], self.q[-1]]
            yield Curve(0 * q, q, self.rho[nodes], self.shapes[:, parts], self.rates[parts], 0.0)

    def at(self, t: float, sign: int) -> Branches:
        """Return the solution at time t by the equal-area rule; see `equal_areas` for `sign`."""
        return equal_areas(self.y + t * self.q, self.rho, self.shapes, sign)


class Arcs(NamedTuple):
    """Parts of the polyline on which ρ varies, each within one cell of the flux."""

    side: np.ndarray  # (arc,): the side of the polyline that it is a part of
    y: Array  # (end, arc)
    rho: Array  # (end, arc)

    def halves(self) -> "Arcs":
        """Bisect every arc. All the first halves come before all the second ones."""

        def halve(ends: Array) -> Array:
            middle = ends.mean(axis=0)
            return np.array([np.r_[ends[0], middle], np.r_[middle, ends[1]]])

        return Arcs(np.tile(self.side, 2), halve(self.y), halve(self.rho))


class Fits(NamedTuple):
    """One fitted segment for each arc, within y_misfit + t q_misfit of the arc at time t."""

    q: Array  # (end, arc)
    shapes: Array  # (power, arc)
    y_misfit: Array
    q_misfit: Array
    is_close: np.ndarray  # whether that is within the tolerance


def characteristics(
    flux: PiecewiseFlux, line: Polyline, t: float, tolerance: float, size: float
) -> Curve:
    """Fit the polyline `line` by a Curve of about `size` segments at most.

    Up to time t, no point of it is farther in x from its true place than `tolerance` or round-off,
    unless the limit on segments is reached first.
    """
    cut = line.cut(flux.edges)
    side = np.flatnonzero(np.diff(cut.rho))
    ends = np.array([side, side + 1])
    arcs = Arcs(side, cut.y[ends], cut.rho[ends])
    degree = FAN_DEGREE if line.is_piecewise_constant else SLOPE_DEGREE
    if len(flux.speeds) <= 2:  # f′ is linear, so straight segments are exact
        degree = 1

    final_arcs, final_fits, remaining = [], [], size
    while arcs.side.size:
        fits = concatenate(
            [_fit(flux, chunk, degree, t, tolerance) for chunk in _chunks(arcs, degree)]
        )
        is_indivisible = (arcs.rho.mean(axis=0) == arcs.rho).any(axis=0)
        is_final = fits.is_close | is_indivisible
        count_after_halving = 2 * arcs.side.size - fits.is_close.sum()
        if count_after_halving > remaining:
            is_final[:] = True
        final_arcs.append(select(arcs, is_final))
        final_fits.append(select(fits, is_final))
        remaining -= is_final.sum()
        arcs = select(arcs, ~is_final).halves()

    arcs, fits = concatenate(final_arcs), concatenate(final_fits)
    direction = np.sign(arcs.rho[1] - arcs.rho[0])
    along_line = np.lexsort((direction * arcs.rho[0], arcs.side))
    return _join(select(arcs, along_line), select(fits, along_line), line.error)


def _chunks(arcs: Arcs, degree: int) -> Iterator[Arcs]:
    """Split the arcs into batches that are small enough for the processor's cache."""
    count = 1 + arcs.side.size * degree**2 // CHUNK
    return map(Arcs, *(np.array_split(field, count, axis=-1) for field in arcs))


def _fit(flux: PiecewiseFlux, arcs: Arcs, degree: int, t: float, tolerance: float) -> Fits:
    """Fit each arc by the better of two segments, each of the form ρ = ρ₀ + (ρ₁ − ρ₀) w(u).

    The straight one, w = u, is exact in the data and has an error in the speed f′. The one that
    inverts f′ is the other way round, and is the better where the speeds spread an arc beyond its
    initial width.
    """
    width, rise = arcs.y[1] - arcs.y[0], arcs.rho[1] - arcs.rho[0]
    cell, _ = flux.locate(arcs.rho.min(axis=0))
    place_in_cell = (arcs.rho - flux.edges[cell]) / flux.widths[cell]  # (end, arc)
    cell_speed = flux.speeds[:, cell]
    q_noise = NOISE * (np.arange(1, len(cell_speed) + 1) @ np.abs(cell_speed))
    allowed = np.maximum(tolerance, t * q_noise)

    speed_change = poly.restrict(cell_speed, *place_in_cell)  # f′ − q₀, as a polynomial in w
    speed_change[0] = 0
    spread = speed_change.sum(axis=0)  # q₁ − q₀
    off_chord = speed_change.copy()  # f′ less its chord
    off_chord[1:2] -= spread

    straight = np.eye(degree + 1)[:, 1:2]
    unit_shapes = np.tile(straight, cell.size)
    y_misfit = np.zeros(cell.size)
    q_misfit = poly.max_abs_bound(off_chord)

    tried = np.flatnonzero((t * q_misfit > allowed) & (t * np.abs(spread) > width))
    if tried.size:
        with np.errstate(all="ignore"):  # a fit that breaks down is not better
            inverse, inverse_q_misfit, is_monotone = _invert(
                speed_change[:, tried], spread[tried], degree
            )
            inverse_y_misfit = width[tried] * poly.max_abs_bound(inverse - straight)
            is_better = is_monotone & (
                inverse_y_misfit + t * inverse_q_misfit < t * q_misfit[tried]
            )
        inverted = tried[is_better]
        unit_shapes[:, inverted] = inverse[:, is_better]
        y_misfit[inverted], q_misfit[inverted] = (
            inverse_y_misfit[is_better],
            inverse_q_misfit[is_better],
        )

    shapes = unit_shapes * rise
    shapes[0] = arcs.rho[0]
    return Fits(
        q=poly.evaluate(cell_speed, place_in_cell),
        shapes=shapes,
        y_misfit=y_misfit,
        q_misfit=q_misfit + q_noise,
        is_close=y_misfit + t * q_misfit <= allowed,
    )


def _invert(speed_change: Array, spread: Array, degree: int) -> tuple[Array, Array, np.ndarray]:
    """Solve speed_change(w) = u · spread for polynomials w(u), by interpolation.

    Return them, a bound on their residuals, and which of them are nearly monotone.
    """
    nodes = np.tile(poly.chebyshev_points(degree + 1), spread.size)  # (node, arc)
    inverse = poly.interpolate(poly.evaluate(speed_change, nodes) / spread, nodes)

    # The misfit is a polynomial in u, which this many samples bound.
    u = poly.chebyshev_points(2 * degree * (len(speed_change) - 1) + 1)
    w = poly.evaluate(inverse, u)  # (sample, arc)
    sampled_misfit = np.abs(poly.evaluate(speed_change, w) - u * spread).max(axis=0)
    variation = np.abs(np.diff(w, axis=0)).sum(axis=0)
    return inverse, np.sqrt(2) * MAX_VARIATION * sampled_misfit, variation < MAX_VARIATION


def _join(arcs: Arcs, fits: Fits, line_error: float) -> Curve:
    """Join the fits into a Curve, with constant segments between them and at both ends."""

    def nodes(first: float, ends: Array, last: float) -> Array:
        return np.r_[first, ends.T.ravel(), last]

    outer_speed = 2 * np.abs(fits.q).max() or 1.0
    y = nodes(arcs.y[0, 0], arcs.y, arcs.y[1, -1])
    q = nodes(-outer_speed, fits.q, outer_speed)
    rho = nodes(arcs.rho[0, 0], arcs.rho, arcs.rho[1, -1])

    heights = np.abs(arcs.rho[1] - arcs.rho[0])
    shapes, rates = np.zeros((len(fits.shapes), y.size - 1)), np.zeros(y.size - 1)
    shapes[0] = rho[:-1]
    shapes[:, 1::2], rates[1::2] = fits.shapes, fits.q_misfit * heights
    error = line_error + (fits.y_misfit * heights).sum()

    kept = (np.diff(y) != 0) | (np.diff(q) != 0) | (np.diff(rho) != 0)  # more than a point
    node = np.r_[True, kept]
    return Curve(y[node], q[node], rho[node], shapes.compress(kept, axis=1), rates[kept], error)
