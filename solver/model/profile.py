"""Functions of x, held as piecewise polynomials that are continued to the whole line."""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from .arrays import EPS, Array, Indices, finite_vector, increasing_vector, interval
from .errors import InputError
from .pieces import fit_pieces, refit_in_halves, turning_points, without_slivers
from .sampler import Sampler, UserFunction

P = TypeVar("P", bound="Profile")


class MessageTerms(NamedTuple):
    """What messages call a profile and the arguments that it is built from."""

    subject: str
    interval: str
    value: str
    values: str


class Profile:
    """A function of x, of any sign. Build one with the class methods.

    edges        the breakpoints; each piece holds its left edge
    error_bound  the L¹ distance from the function that was given; zero for the other kinds
    periodic     whether it repeats beyond its first and last edge
    far_states   otherwise its constant values there, by default its end values; None if periodic
    """

    _terms = MessageTerms("the profile", "domain", "u", "values")

    def __init__(self, edges: Array, coefficients: Array, error_bound: float = 0.0) -> None:
        while len(coefficients) > 1 and not coefficients[0].any():
            coefficients = coefficients[1:]
        self.edges, self._coefficients, self.error_bound = edges, coefficients, error_bound
        self.is_piecewise_constant = len(coefficients) == 1
        # Values are clipped to these limits, which a fitted polynomial may pass by round-off.
        self._limits = (-np.inf, np.inf)
        last = coefficients[0, -1]
        if not self.is_piecewise_constant:
            last = np.polyval(coefficients[:, -1], edges[-1] - edges[-2])
        self._end_values = (float(coefficients[-1, 0]), float(last))
        self.far_states: tuple[float, float] | None = self._end_values

    @classmethod
    def piecewise_constant(cls, edges: ArrayLike, values: ArrayLike) -> Self:
        """values[i] on [edges[i], edges[i+1])."""
        edges, values = increasing_vector(edges, "edges"), finite_vector(values, "values")
        if values.size != edges.size - 1:
            raise InputError(
                f"{edges.size} edges need {edges.size - 1} values, one for each cell, "
                f"not {values.size}"
            )
        return cls(edges, values[None])

    @classmethod
    def piecewise_linear(cls, x: ArrayLike, u: ArrayLike) -> Self:
        """Straight lines through the points (x, u)."""
        x, u = increasing_vector(x, "x"), finite_vector(u, cls._terms.value)
        if x.size != u.size:
            raise InputError(f"{x.size} positions need {x.size} {cls._words.values}, not {u.size}")
        profile = cls(x, np.array([np.diff(u) / np.diff(x), u[:-1]]))
        profile._set_extrema(u, x)
        return profile

    @classmethod
    def from_function(cls, fn: UserFunction, domain: ArrayLike) -> Self:
        """`fn` on domain = (a, b). Jumps and kinks are found to round-off."""
        a, b = interval(domain, cls._terms.interval)
        function = Sampler(fn, cls._terms.subject, a, b)
        coarse_fit, tolerance = fit_pieces(function, a, b)
        resolution = EPS * max(abs(a), abs(b))
        pieces, slivers = without_slivers(
            refit_in_halves(function, coarse_fit, tolerance), 256 * resolution
        )
        pieces = _snap_jumps(pieces, 8 * resolution)
        profile = cls(increasing_vector(pieces.x, "edges"), pieces.c)

        # The function's own value is the better one, unless it is from across a jump.
        points, fitted = turning_points(pieces)
        sampled = function(np.clip(points, a, b))
        extrema = np.where(np.abs(sampled - fitted) <= 64 * tolerance, sampled, fitted)
        # An extreme may be a limit at a jump, which only points just beside it show.
        beside = resolution * 16.0 ** np.arange(8) * np.array([[-1], [1]])
        near_edges = np.clip(pieces.x[:, None] + beside.ravel(), a, b)
        samples = np.r_[sampled, function(coarse_fit.x), function(near_edges).ravel()]
        extrema = np.clip(extrema, samples.min() - tolerance, samples.max() + tolerance)
        profile._set_extrema(extrema, points, 64 * tolerance)
        shift_error = 16 * resolution * profile.total_variation  # by rounded arguments and edges
        height = profile.maximum - profile.minimum
        profile.error_bound = float(4 * tolerance * (b - a) + shift_error + slivers * height)
        return profile

    def continued(
        self, *, far_states: tuple[float, float] | None = None, periodic: bool = False
    ) -> "Profile":
        """A copy that repeats, or else has these far states (by default, the end values)."""
        other = copy.copy(self)
        other.far_states = None if periodic else far_states or self._end_values
        vars(other).pop("total_variation", None)
        return other

    @property
    def periodic(self) -> bool:
        return self.far_states is None

    @property
    def values(self) -> Array:
        """The value on each cell of a piecewise-constant profile."""
        if not self.is_piecewise_constant:
            kind = type(self).__name__.lower()
            raise AttributeError(f"only a piecewise-constant {kind} has values: call it at points")
        return self._coefficients[0]

    @cached_property
    def pieces(self) -> PPoly:
        return PPoly.construct_fast(np.array(self._coefficients, order="C"), self.edges.copy())

    def __call__(self, x: ArrayLike) -> Array:
        x, a, b = np.asarray(x, dtype=np.float64), self.edges[0], self.edges[-1]
        if self.far_states is None:
            return self.pieces(self._wrap(x)[1]).clip(*self._limits)[()]
        values = self.pieces(x.clip(a, b))
        values.clip(*self._limits, out=values)
        values[x < a], values[x >= b] = self.far_states
        return values[()]

    def cumulative(self, x: ArrayLike) -> Array:
        """The integral from the first edge to x."""
        x, a, b = np.asarray(x, dtype=np.float64), self.edges[0], self.edges[-1]
        if self.far_states is None:
            periods, place = self._wrap(x)
            return (periods * self.mass + self._antiderivative(place))[()]
        left, right = self.far_states
        total = self._antiderivative(np.clip(x, a, b))
        if left:  # a state of zero adds nothing, even out to infinity
            total += left * np.minimum(x - a, 0)
        if right:
            total += right * np.maximum(x - b, 0)
        return total[()]

    def averages(self, edges: ArrayLike) -> Array:
        """The mean over each cell between the increasing `edges`, anywhere on the line.

        Cells are cut into parts at the breakpoints, and the parts are summed: a difference of
        two cumulative masses would lose as many digits as there are in the number of cells.
        """
        edges = increasing_vector(edges, "edges")
        starts, coefficients = self._pieces_covering(edges)
        breaks = starts[(starts > edges[0]) & (starts < edges[-1])]
        next_edge = edges.searchsorted(breaks)
        is_new = edges[next_edge] != breaks
        new = breaks[is_new]
        cuts = np.sort(np.concatenate([edges, new]), kind="stable") if new.size else edges
        firsts = np.append(cuts[:-1].searchsorted(starts), cuts.size - 1)  # each piece's first part
        means = _part_means(coefficients, starts, firsts[1:] - firsts[:-1], cuts)
        if new.size:
            means = _cell_means(means, cuts, next_edge[is_new] - 1)
        limits = (*self._limits, *(self.far_states or ()))
        return means.clip(min(limits), max(limits))

    @cached_property
    def mass(self) -> float:
        """The integral from the first edge to the last."""
        powers = np.arange(len(self._coefficients), 0, -1)[:, None]
        return float((self._coefficients * np.diff(self.edges) ** powers / powers).sum())

    @cached_property
    def total_variation(self) -> float:
        """With the jumps from and to the far states; or over one period, with the seam."""
        first = self._extrema[0]
        left, right = self.far_states or (first, first)
        return float(np.abs(np.diff(self._extrema, prepend=left, append=right)).sum())

    @cached_property
    def minimum(self) -> float:
        """The least value between the first edge and the last."""
        return float(self._extrema.min())

    @cached_property
    def maximum(self) -> float:
        return float(self._extrema.max())

    def __repr__(self) -> str:
        return (
            f"Profile({self.edges.size - 1} pieces on [{self.edges[0]:g}, {self.edges[-1]:g}], "
            f"from {self.minimum:g} to {self.maximum:g})"
        )

    @cached_property
    def _antiderivative(self) -> PPoly:
        return self.pieces.antiderivative()

    @cached_property
    def _extrema(self) -> Array:
        if self.is_piecewise_constant:
            return np.clip(self.values, *self._limits)
        return np.clip(turning_points(self.pieces)[1], *self._limits)

    def _set_extrema(self, extrema: Array, places: Array, tolerance: float = 0) -> None:
        """Takes the true values at the turning points, which the pieces meet only to round-off.

        A density also refuses those that are negative beyond the tolerance, and says where.
        """
        self._extrema, self._limits = extrema, (extrema.min(), extrema.max())
        self.far_states = self._end_values = (float(extrema[0]), float(extrema[-1]))

    def _wrap(self, x: Array) -> tuple[Array, Array]:
        """The number of whole periods from the first edge to x, and x moved back by them."""
        a, b = self.edges[0], self.edges[-1]
        periods = np.where((a <= x) & (x < b), 0, np.floor((x - a) / (b - a)))
        return periods, np.clip(x - periods * (b - a), a, b)

    def _pieces_covering(self, edges: Array) -> tuple[Array, Array]:
        """The starts and the coefficients of pieces that cover `edges`, continuation included."""
        table = np.zeros((len(self._coefficients), self.edges.size + 1))
        table[:, 1:-1] = self._coefficients
        if self.far_states is not None:
            table[-1, 0], table[-1, -1] = self.far_states
            return np.concatenate([[min(edges[0], self.edges[0])], self.edges]), table
        # Only periods that hold an edge are laid out. Whole ones between them count as their mean.
        period = self.edges[-1] - self.edges[0]
        table[-1, [0, -1]] = self.mass / period
        periods = np.unique(self._wrap(edges)[0])
        starts = self.edges + period * periods[:, None]
        adjacent = np.flatnonzero(np.diff(periods) == 1)
        starts[adjacent + 1, 0] = starts[adjacent, -1]
        starts[0, 0] = min(starts[0, 0], edges[0])  # against rounding
        starts[-1, -1] = max(starts[-1, -1], edges[-1])
        return np.maximum.accumulate(starts.ravel()), np.tile(table[:, 1:], periods.size)


def interpolant(kind: type[P], shape: Callable[[Array], Array], edges: Array) -> P:
    """Pieces of degree 10 on even `edges`, through a smooth shape on 0 ≤ s ≤ 1. With no search
    for jumps and no bound of its error, it is quick to make: the pieces are the profile."""
    nodes, count = (1 - np.cos(np.linspace(0, np.pi, 11))) / 2, edges.size - 1
    values = shape((nodes[:, None] + np.arange(count)) / count)
    unit_coefficients = np.linalg.solve(np.vander(nodes), values - values[0])
    unit_coefficients[-1] = values[0]
    profile = kind(edges, unit_coefficients / np.diff(edges) ** np.arange(10, -1, -1)[:, None])
    profile._limits = values.min(), np.inf  # a density's tails stay positive
    return profile


def _snap_jumps(pieces: PPoly, reach: float) -> PPoly:
    """Steps whose jumps are moved to a short decimal, where there is one within `reach`."""
    if pieces.c[:-1].any():
        return pieces
    edges = pieces.x.copy()
    rounded = np.round(edges[1:-1], -math.ceil(math.log10(1e3 * reach))) + 0.0
    edges[1:-1] = np.where(np.abs(rounded - edges[1:-1]) <= reach, rounded, edges[1:-1])
    return PPoly(pieces.c, edges)


def _part_means(coefficients: Array, starts: Array, n_parts: Indices, cuts: Array) -> Array:
    """Between cuts a and b, (P(b) − P(a))/(b − a) for the antiderivative P of their piece.

    Horner's rule gives this divided difference without the subtraction.
    """
    mean = at_a = (coefficients[0] / len(coefficients)).repeat(n_parts)
    if len(coefficients) > 1:
        start = starts.repeat(n_parts)
        a, b = cuts[:-1] - start, cuts[1:] - start
        for power in range(len(coefficients) - 1, 0, -1):
            at_a = at_a * a + (coefficients[-power] / power).repeat(n_parts)
            mean = mean * b + at_a
    return mean


def _cell_means(means: Array, cuts: Array, cells: Indices) -> Array:
    """Joins the parts of each cell. `cells` has, in order, the cell of each cut that is no edge."""
    later = cells + np.arange(1, cells.size + 1)  # the parts that start at those cuts
    is_first = np.ones(means.size, bool)
    is_first[later] = False
    averages = means[is_first]

    is_shared = ~is_first  # whether a part shares its cell
    is_shared[later - 1] = True
    (parts,) = is_shared.nonzero()
    means, widths = means[parts], cuts[parts + 1] - cuts[parts]
    (firsts,) = is_first[parts].nonzero()
    joined = np.add.reduceat(means * widths, firsts) / np.add.reduceat(widths, firsts)
    # A mean lies between those of its parts, so a constant comes out exactly.
    least, greatest = np.minimum.reduceat(means, firsts), np.maximum.reduceat(means, firsts)
    averages[cells[firsts - np.arange(firsts.size)]] = joined.clip(least, greatest)
    return averages
