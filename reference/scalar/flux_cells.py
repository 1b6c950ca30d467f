"""The flux as a piecewise polynomial that is convex, concave or linear on each piece.

The pieces are called cells here. They are intervals of states, not of x.
"""

import functools

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from ...solver.model.arrays import EPS, Array
from ...solver.model.flux import Flux
from ...solver.model.problem import Problem
from ...solver.model.velocity import Velocity
from .. import polynomials as poly
from .scalar_problem import AnyProblem

NOISE_OVER_ERROR = 16  # the error allowed for f, as a multiple of the error that its fit reports
MIN_LINEAR_WIDTH = 1e-4  # relative to the range: on less, a curved flux is linear to round-off too
MAX_EDGE_SHIFT = 1e-5  # relative to a piece, which may run about √eps past a jump of f″
MIN_CUT = 1e-9  # relative to a piece: an inflection point this near its end needs no cut


class PiecewiseFlux:
    """A flux on a range of states, cut into cells on which f″ has one sign.

    edges      the states at which the cells end
    values     f on each cell, as a polynomial on [0, 1]
    speeds     f′ on each cell, likewise
    curvature  the sign of f″ on each cell
    noise      a bound on the distance of `values` from the true flux
    variation  the allowance for the total variation of their difference
    """

    def __init__(self, edges: Array, f: Array, error: float) -> None:
        """Take polynomials `f` on [0, 1] between the edges, within `error` of the flux."""
        self.noise = NOISE_OVER_ERROR * error
        # The error of a fit turns about once for each coefficient, and is mostly far below noise.
        self.variation = self.noise * np.count_nonzero(f)
        edges, f = _align_edges(*_merge_linear_pieces(edges, f, self.noise), self.noise)
        self.edges, self.values = _cut_at_inflections(edges, f)
        self.widths = np.diff(self.edges)
        self.speeds = poly.derivative(self.values) / self.widths
        self.curvature = np.sign(self.speeds[1:].sum(axis=0)).astype(np.int64)

    def locate(self, rho: Array) -> tuple[np.ndarray, Array]:
        """Return each state's cell (the right one at an edge) and its place there in [0, 1]."""
        cell = np.searchsorted(self.edges[1:-1], rho, side="right")
        return cell, (rho - self.edges[cell]) / self.widths[cell]

    def __call__(self, rho: ArrayLike) -> Array:
        return self._pieces(rho)

    def speed(self, rho: ArrayLike) -> Array:
        """Return f′(ρ), from the right at a kink."""
        return self._pieces(rho, 1)

    def edges_and_speeds(self, top: float) -> tuple[Array, Array]:
        """Return the cell edges up to the state `top`, and f′ at their ends as [cell, end]."""
        edges = np.r_[self.edges[:-1][self.edges[:-1] < top], top]
        n = edges.size - 1
        ends = poly.evaluate(self.speeds[:, :n], np.diff(edges) / self.widths[:n])
        return edges, np.column_stack([self.speeds[0, :n], ends])

    def concavity_defect(self, top: float, sign: int) -> float:
        """Measure how far sign · f is from concave on the states up to `top`.

        The result bounds ∫ (g − running minimum of g) dρ for g = sign · f′, which is 0 if g falls.
        """
        edges, speeds = self.edges_and_speeds(top)
        speeds *= sign
        rise = speeds - np.minimum.accumulate(speeds.ravel()).reshape(speeds.shape)
        return float(rise.max(axis=1) @ np.diff(edges))

    @functools.cached_property
    def _pieces(self) -> PPoly:
        return PPoly(poly.to_pieces(self.values, self.widths), self.edges)


def piecewise_flux(problem: AnyProblem) -> PiecewiseFlux:
    """Return the problem's flux, from its least state to its greatest or beyond."""
    if isinstance(problem, Problem):
        return piecewise_flux_of_law(problem.velocity)
    return piecewise_flux_on(problem.flux, *problem.state_range)


@functools.lru_cache(maxsize=32)
def piecewise_flux_of_law(velocity: Velocity) -> PiecewiseFlux:
    """Return the flux f = ρ v(ρ) of a speed law, on [0, R]."""
    edges, v = velocity.pieces.x, poly.from_pieces(velocity.pieces)
    zeros = np.zeros_like(v[:1])
    f = edges[:-1] * np.r_[v, zeros] + np.diff(edges) * np.r_[zeros, v]
    return PiecewiseFlux(edges, f, velocity.piece_error * velocity.rho_max)


@functools.lru_cache(maxsize=32)
def piecewise_flux_on(flux: Flux, low: float, high: float) -> PiecewiseFlux:
    """Return a flux on the states [low, high]."""
    pieces, error = flux.pieces_on(low, high)
    f = poly.from_pieces(pieces)
    if len(f) == 1:
        f = np.r_[f, np.zeros_like(f)]
    rounded_states = EPS * max(abs(low), abs(high)) * flux.max_speed_on(low, high)
    return PiecewiseFlux(pieces.x, f, error + rounded_states)


def _merge_linear_pieces(edges: Array, f: Array, noise: float) -> tuple[Array, Array]:
    """Replace each run of pieces that is linear to within the noise by one linear piece."""
    heights = np.r_[f[0], f[:, -1].sum()]
    off_chord = np.r_[np.zeros_like(f[:1]), -f[2:].sum(axis=0, keepdims=True), f[2:]]
    straight = np.r_[poly.max_abs_bound(off_chord) <= noise / 4, False]

    def on_chord(a: int, b: int) -> bool:
        chord = np.interp(edges[a:b], edges[[a, b]], heights[[a, b]])
        return bool(np.abs(chord - heights[a:b]).max() <= noise / 4)

    f, starts, a = f.copy(), [], 0
    while a < edges.size - 1:
        b = a + 1
        while straight[a] and straight[b] and on_chord(a, b + 1):
            b += 1
        if straight[a] and edges[b] - edges[a] > MIN_LINEAR_WIDTH * (edges[-1] - edges[0]):
            if b > a + 1 or f[2:, a].any():
                f[1, a], f[2:, a] = heights[b] - heights[a], 0
        else:
            b = a + 1
        starts.append(a)
        a = b
    f = f[:, starts]
    degree = np.flatnonzero(f.any(axis=1)).max(initial=1)
    return np.r_[edges[starts], edges[-1]], f[: degree + 1]


def _align_edges(edges: Array, f: Array, noise: float) -> tuple[Array, Array]:
    """Move each edge at which only f″ jumps to the point where the two slopes agree."""
    widths = np.diff(edges)
    slope = poly.derivative(f) / widths
    second_derivative = poly.derivative(slope) / widths
    kink = slope[0, 1:] - slope[:, :-1].sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = kink / (second_derivative[:, :-1].sum(axis=0) - second_derivative[0, 1:])
        harmless = np.abs(shift * kink) <= noise / 2  # f changes by half of this
    harmless &= np.abs(shift) < MAX_EDGE_SHIFT * np.minimum(widths[1:], widths[:-1])
    moved = edges + np.r_[0, np.where(harmless, shift, 0), 0]
    return moved, poly.restrict(f, (moved - edges)[:-1] / widths, 1 + (moved - edges)[1:] / widths)


def _cut_at_inflections(edges: Array, f: Array) -> tuple[Array, Array]:
    """Split the pieces at the roots of f″."""
    whole = np.arange(float(edges.size))  # piece j is [j, j + 1], whatever the units
    roots = PPoly(poly.derivative(poly.derivative(f))[::-1], whole).roots(False, False)
    roots = roots[np.abs(roots - np.rint(roots)) > MIN_CUT]
    cuts = np.union1d(edges, np.interp(roots, whole, edges))
    piece = np.searchsorted(edges, cuts[:-1], side="right") - 1
    start, end = (np.array([cuts[:-1], cuts[1:]]) - edges[piece]) / np.diff(edges)[piece]
    return cuts, poly.restrict(f[:, piece], start, end)
