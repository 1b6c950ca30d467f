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
    """The words that error messages use for a profile and for its arguments."""

    subject: str
    interval: str
    value: str
    values: str


class Profile:
    """A function u(x) of any sign on the whole line, held as a piecewise polynomial.

    Beyond its first and last edge it is constant, by default at its end values, or else periodic.
    It is the initial data of a `ScalarProblem`. Build one with `piecewise_constant`,
    `piecewise_linear` or `from_function`, and call it as `profile(x)`.

    Attributes
    ----------
    edges : ndarray
        The breakpoints, in increasing order. Each piece includes its left edge.
    error_bound : float
        A bound on the L¹ distance from the function given to `from_function`; otherwise 0.
    far_states : (float, float) or None
        The constant values to the left and to the right of the edges; None if periodic.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> parabola = ftl.Profile.from_function(lambda x: x**2, (0, 3))
    >>> parabola.averages([0, 1, 2, 3]).round(4).tolist()
    [0.3333, 2.3333, 6.3333]
    >>> print(f"{parabola(2):.4f} {parabola.mass:.4f}")
    4.0000 9.0000
    """

    _terms = MessageTerms("the profile", "domain", "u", "values")

    def __init__(self, edges: Array, coefficients: Array, error_bound: float = 0.0) -> None:
        """Store coefficients[:, i] as piece i, in falling powers of x − edges[i]."""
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
        """Return the step function that equals `values[i]` on `[edges[i], edges[i+1])`.

        Parameters
        ----------
        edges : array_like, shape (n + 1,)
            Strictly increasing cell edges.
        values : array_like, shape (n,)
            The value in each cell.

        Returns
        -------
        Profile
            The step function, continued by its end values.

        Raises
        ------
        InputError
            If the edges do not increase, the sizes differ, or a value is not finite.
        """
        edges, values = increasing_vector(edges, "edges"), finite_vector(values, "values")
        if values.size != edges.size - 1:
            raise InputError(
                f"{edges.size} edges need {edges.size - 1} values, one for each cell, "
                f"not {values.size}"
            )
        return cls(edges, values[None])

    @classmethod
    def piecewise_linear(cls, x: ArrayLike, u: ArrayLike) -> Self:
        """Return the profile that interpolates the points (x, u) linearly.

        Parameters
        ----------
        x : array_like, shape (n,)
            Strictly increasing positions.
        u : array_like, shape (n,)
            The value at each position.

        Returns
        -------
        Profile
            The interpolant, continued by its end values.

        Raises
        ------
        InputError
            If `x` does not increase, the sizes differ, or a value is not finite.
        """
        x, u = increasing_vector(x, "x"), finite_vector(u, cls._terms.value)
        if x.size != u.size:
            raise InputError(f"{x.size} positions need {x.size} {cls._terms.values}, not {u.size}")
        profile = cls(x, np.array([np.diff(u) / np.diff(x), u[:-1]]))
        profile._set_extrema(u, x)
        return profile

    @classmethod
    def from_function(cls, fn: UserFunction, domain: ArrayLike) -> Self:
        """Return a piecewise polynomial that equals `fn` on `domain` to round-off.

        Jumps and kinks are located automatically. A feature narrower than 1/65,536 of the domain
        can be missed.

        Parameters
        ----------
        fn : callable
            A function of x, scalar or vectorised.
        domain : (float, float)
            The interval on which it is fitted.

        Returns
        -------
        Profile
            The fit, whose `error_bound` bounds its L¹ distance from `fn` on the domain.

        Raises
        ------
        InputError
            If `fn` fails, is not finite, or is too rough to fit.
        """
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
        """Return a copy that is periodic, or has these far states (default: its end values)."""
        other = copy.copy(self)
        other.far_states = None if periodic else far_states or self._end_values
        vars(other).pop("total_variation", None)
        return other

    @property
    def periodic(self) -> bool:
        """Whether the profile repeats beyond its first and last edge."""
        return self.far_states is None

    @property
    def values(self) -> Array:
        """The value in each cell. Only a piecewise-constant profile has this attribute."""
        if not self.is_piecewise_constant:
            kind = type(self).__name__.lower()
            raise AttributeError(f"only a piecewise-constant {kind} has values: call it at points")
        return self._coefficients[0]

    @cached_property
    def pieces(self) -> PPoly:
        """The polynomials between the edges, as a `scipy.interpolate.PPoly`."""
        return PPoly.construct_fast(np.array(self._coefficients, order="C"), self.edges.copy())

    def __call__(self, x: ArrayLike) -> Array:
        """Return the point values u(x), anywhere on the line. A jump has its right value."""
        x, a, b = np.asarray(x, dtype=np.float64), self.edges[0], self.edges[-1]
        if self.far_states is None:
            return self.pieces(self._wrap(x)[1]).clip(*self._limits)[()]
        values = self.pieces(x.clip(a, b))
        values.clip(*self._limits, out=values)
        values[x < a], values[x >= b] = self.far_states
        return values[()]

    def cumulative(self, x: ArrayLike) -> Array:
        """Return the integral of the profile from its first edge to x.

        Parameters
        ----------
        x : array_like
            The upper limits, anywhere on the line.

        Returns
        -------
        ndarray or float
            The integrals. For a density, they are the mass to the left of x.
        """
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
        """Return the exact cell averages on a mesh.

        Parameters
        ----------
        edges : array_like, shape (n + 1,)
            Strictly increasing cell edges, anywhere on the line.

        Returns
        -------
        ndarray, shape (n,)
            The mean of the profile over each cell.

        Raises
        ------
        InputError
            If the edges are not finite and strictly increasing.

        Notes
        -----
        Cells are cut into parts at the breakpoints, and the parts are summed. A difference of two
        cumulative masses would lose as many digits as there are in the number of cells.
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
        """The total variation, with the jumps to the far states; if periodic, over a period."""
        first = self._extrema[0]
        left, right = self.far_states or (first, first)
        return float(np.abs(np.diff(self._extrema, prepend=left, append=right)).sum())

    @cached_property
    def minimum(self) -> float:
        """The least value between the first edge and the last."""
        return float(self._extrema.min())

    @cached_property
    def maximum(self) -> float:
        """The greatest value between the first edge and the last."""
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
        """The values, from left to right, between which the profile is monotone."""
        if self.is_piecewise_constant:
            return np.clip(self.values, *self._limits)
        return np.clip(turning_points(self.pieces)[1], *self._limits)

    def _set_extrema(self, extrema: Array, places: Array, tolerance: float = 0) -> None:
        """Store the true values at the turning points, which the pieces meet only to round-off.

        `places` and `tolerance` serve `Density`, which refuses negative values and says where.
        """
        self._extrema, self._limits = extrema, (extrema.min(), extrema.max())
        self.far_states = self._end_values = (float(extrema[0]), float(extrema[-1]))

    def _wrap(self, x: Array) -> tuple[Array, Array]:
        """Return the number of whole periods from the first edge to x, and x less those."""
        a, b = self.edges[0], self.edges[-1]
        periods = np.where((a <= x) & (x < b), 0, np.floor((x - a) / (b - a)))
        return periods, np.clip(x - periods * (b - a), a, b)

    def _pieces_covering(self, edges: Array) -> tuple[Array, Array]:
        """Return the left ends and coefficients of pieces that cover `edges`, however far out."""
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
    """Interpolate a smooth `shape` on [0, 1] by pieces of degree 10 on the uniform `edges`.

    The result has the class `kind`. Unlike `from_function` this neither looks for jumps nor bounds
    its error, and so it is quick.
    """
    nodes, count = (1 - np.cos(np.linspace(0, np.pi, 11))) / 2, edges.size - 1
    values = shape((nodes[:, None] + np.arange(count)) / count)
    unit_coefficients = np.linalg.solve(np.vander(nodes), values - values[0])
    unit_coefficients[-1] = values[0]
    profile = kind(edges, unit_coefficients / np.diff(edges) ** np.arange(10, -1, -1)[:, None])
    profile._limits = values.min(), np.inf  # a density's tails stay positive
    return profile


def _snap_jumps(pieces: PPoly, reach: float) -> PPoly:
    """Move each jump of a step function to a short decimal, if there is one within `reach`."""
    if pieces.c[:-1].any():
        return pieces
    edges = pieces.x.copy()
    rounded = np.round(edges[1:-1], -math.ceil(math.log10(1e3 * reach))) + 0.0
    edges[1:-1] = np.where(np.abs(rounded - edges[1:-1]) <= reach, rounded, edges[1:-1])
    return PPoly(pieces.c, edges)


def _part_means(coefficients: Array, starts: Array, n_parts: Indices, cuts: Array) -> Array:
    """Return the mean between each two consecutive cuts. Piece k holds n_parts[k] such parts.

    The mean over [a, b] is (P(b) − P(a))/(b − a) for an antiderivative P. Horner's rule gives this
    divided difference without cancellation.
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
    """Combine the means of the parts between `cuts` into the means of whole cells.

    `cells` lists, in order, the cell that holds each cut that is not a cell edge.
    """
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
