"""An exact solution u(x, t) given as a formula: its validation, values and cell averages."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import ArrayLike

from ...solver.model.arrays import EPS, Array, finite_number, increasing_vector
from ...solver.model.errors import InputError
from ...solver.model.profile import Profile, interpolant

if TYPE_CHECKING:
    from .expressions import SymbolicFunction

SpaceTimeFunction = Callable[[Array, Array], Array]

# Smoothness is tested along lines of constant x, and of constant t, at these fractions of their
# range. They are uneven, so that no period hides in them.
LINES = np.linspace(0, 1, 33) ** 1.1
PIECE_COUNTS = [2**j for j in range(3, 13)]
ROUND_OFF = 32 * EPS  # relative to the largest value
NOISE = 1e-11  # relative to the largest value: the error that cancellation in a formula may cause
MAX_NOISE = 1e-8  # the same, for a formula whose rounding error is measured to be that large
NOISE_MARGIN = 4  # the largest rounding error anywhere, over the largest in a sample
SHORT_PIECE = 2.0**-18  # relative to the domain or to T: 1/64 of the shortest piece of a fit
LATTICE_STEP = 2531  # the points (k, 2531 k mod 4096) cover a square evenly
MAX_PARTS = 4_000_000  # quadrature intervals in one call of `averages`
GHOST_REACH = 0.12  # relative to the domain: three ghost cells on a mesh of 25
WITH_GHOST_CELLS = f", with {GHOST_REACH:.0%} of the domain beyond each end for ghost cells,"

# A polynomial of degree 10 through every other node predicts the values at those between.
_CHEBYSHEV_NODES = -np.cos(np.linspace(0, np.pi, 21))
_PREDICT = chebvander(_CHEBYSHEV_NODES[1::2], 10) @ np.linalg.inv(
    chebvander(_CHEBYSHEV_NODES[::2], 10)
)
_NODES = (1 + _CHEBYSHEV_NODES) / 2  # as fractions of a piece


# Exact to degree 15, and a piece has degree 10.
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)

S = TypeVar("S", bound="TimeSlice")


class Fit(NamedTuple):
    """A fit by equal polynomial pieces of degree 10. `flaw` says why it failed, if it did."""

    n_pieces: int
    error: float
    flaw: str = ""


class SpaceTimeGrid:
    """A grid on the domain from t = 0 to the final time, on which formulas are validated.

    `what` names a function in messages.
    """

    def __init__(self, domain: tuple[float, float], final_time: float) -> None:
        self.domain, self.final_time = domain, final_time
        self.x, self.t = np.linspace(*domain, 257), np.linspace(0, final_time, 65)[:, None]

    def with_ghost_cells(self) -> "SpaceTimeGrid":
        """Return the wider grid on which a solver with given boundary values evaluates u.

        A formula that is singular there would make a correct solver blow up on a coarse mesh.
        """
        a, b = self.domain
        reach = GHOST_REACH * (b - a)
        return SpaceTimeGrid((a - reach, b + reach), self.final_time)

    def values(self, function: SpaceTimeFunction, what: str) -> Array:
        """Return the function's values [t, x] on the grid, which must be finite."""
        return _finite_values(function, self.x, self.t, what)

    def place_of_largest(self, sizes: Array) -> str:
        """Return "x = …, t = …" for the grid point at which `sizes` is largest."""
        return _place_of_largest(sizes, self.x, self.t)

    def largest(self, function: SpaceTimeFunction) -> float:
        """Return the function's maximum: its greatest sample, improved on ever finer grids."""
        x, t = self.x, self.t[:, 0]
        for _ in range(8):
            values = function(x, t[:, None])
            j, i = divmod(int(np.argmax(values)), x.size)
            x = np.linspace(x[max(i - 1, 0)], x[min(i + 1, x.size - 1)], 17)
            t = np.linspace(t[max(j - 1, 0)], t[min(j + 1, t.size - 1)], 17)
        return float(values.max())

    def require_periodic(self, function: SpaceTimeFunction, what: str) -> None:
        """Refuse a function that does not have the length of the domain as a period in x."""
        period, values = self.domain[1] - self.domain[0], self.values(function, what)
        gaps = np.abs(function(self.x + period, self.t) - values)
        if not self._is_round_off(gaps.max(), [function], np.abs(values).max()):
            raise InputError(
                f"{what} is not periodic: one period, {period:.6g}, to the right of "
                f"{self.place_of_largest(gaps)} it differs by {gaps.max():.3g}. Change the formula "
                'or the ends, or use boundary = "given"'
            )

    def require_zero_residual(
        self, terms: Sequence[SpaceTimeFunction], allowance: float, what: str
    ) -> None:
        """Refuse a solution unless the terms of its equation sum to round-off, or `allowance`."""
        values = np.array([self.values(term, "a term of the equation") for term in terms])
        residual, largest = np.abs(values.sum(axis=0)), np.abs(values).max()
        if not self._is_round_off(residual.max(), terms, largest, allowance):
            raise InputError(
                f"{what} is {residual.max():.3g} at {self.place_of_largest(residual)}, and no term "
                f"exceeds {largest:.3g}. Correct the solution, or set manufactured = true to add "
                "the source that makes it one"
            )

    def require_smooth(self, function: SpaceTimeFunction, what: str) -> tuple[int, float]:
        """Refuse a function that polynomials cannot fit to round-off, in x and in t.

        Return how many equal pieces in x are needed, and their error.
        """
        for variable in "tx":
            fit = self.fit(function, variable, what)
            if fit.flaw:
                raise InputError(f"{what} {fit.flaw}")
        return fit.n_pieces, fit.error

    def fit(
        self, function: SpaceTimeFunction, variable: str, what: str, tolerance: float = ROUND_OFF
    ) -> Fit:
        """Fit a function in `variable`, "x" or "t", by ever more pieces along each of the LINES.

        The refinement stops at the relative `tolerance`, or at the function's own rounding error.
        """
        size = np.abs(self.values(function, what)).max()
        rounding = functools.cache(lambda: self.rounding_error(function))
        errors: dict[int, float] = {}
        for count in PIECE_COUNTS:
            # The pieces overlap, or a kink could lie between two.
            along = (np.arange(2 * count - 1)[:, None] / 2 + _NODES) / count
            across = LINES[:, None, None]
            x, t = self.points(along, across) if variable == "x" else self.points(across, along)
            misfits = _misfits(_finite_values(function, x, t, what))
            error = errors[count] = float(misfits.max())
            if error <= tolerance * size:
                return Fit(count, tolerance * size)
            stagnates = error > errors.get(count // 2, np.inf) / 4
            if stagnates and NOISE * size < error <= MAX_NOISE * size and error <= rounding():
                return Fit(count, rounding())
        if error <= NOISE * size:
            return next(Fit(n, coarser) for n, coarser in errors.items() if coarser <= 4 * error)
        if error <= rounding() <= 0.1 * size:  # larger misfits may be a very short wave
            flaw = (
                f"loses too many digits: its rounding error is {error / size:.1e} of its size, and "
                f"the limit is {MAX_NOISE:g}. Shift the domain nearer to x = 0, or remove large "
                "constants from the formula"
            )
        else:
            x, t = (a[..., 1::2] for a in np.broadcast_arrays(x, t))
            flaw = (
                f"is not smooth near {_place_of_largest(misfits, x, t)}: it has a jump, a kink or "
                f"a pole there, or varies too fast for {count:,} polynomial pieces. Choose a "
                "smoother formula, or keep the domain and final_time clear of that place"
            )
        return Fit(count, error, flaw)

    def rounding_error(self, function: SpaceTimeFunction) -> float:
        """Estimate the function's largest rounding error, with a margin.

        It is far above ε max|u| if digits cancel, as in sin(2πx) near x = 10⁵. It is measured as
        the misfit on scattered pieces that are too short for any other error. Of two adjacent
        pieces the better one counts, since a jump or a kink spoils only one.
        """
        (a, b), count = self.domain, PIECE_COUNTS[-1]
        sites = np.arange(count)[:, None, None]
        x, t = self.points((sites + 0.5) / count, (sites * LATTICE_STEP % count + 0.5) / count)
        two_pieces = np.arange(2)[:, None] + _NODES
        dx = max(SHORT_PIECE * (b - a), 64 * EPS * max(abs(a), abs(b)))  # it spans many floats
        values = function(x + dx * two_pieces, t + SHORT_PIECE * self.final_time * two_pieces)
        misfits = _misfits(np.where(np.isfinite(values), values, 0))
        return NOISE_MARGIN * float(misfits.max(axis=2).min(axis=1).max())

    def points(self, x_fractions: Array, t_fractions: Array) -> tuple[Array, Array]:
        """Return the x and t at the given fractions of the domain and of the final time."""
        a, b = self.domain
        return a + (b - a) * x_fractions, self.final_time * t_fractions

    def _is_round_off(
        self, error: float, terms: Sequence[SpaceTimeFunction], size: float, allowance: float = 0.0
    ) -> bool:
        """Return whether rounding explains an error in a sum of terms, none larger than `size`."""
        if error <= NOISE * size + allowance:
            return True
        return error <= MAX_NOISE * size and error <= sum(map(self.rounding_error, terms))


def _misfits(values: Array) -> Array:
    """Return the errors of interpolation on pieces, from the values[..., node] at their _NODES."""
    return np.abs(values[..., ::2] @ _PREDICT.T - values[..., 1::2])


def _finite_values(function: SpaceTimeFunction, x: Array, t: Array, what: str) -> Array:
    """Evaluate the function, and raise an InputError that says where it is not finite."""
    values = function(x, t)
    if (is_bad := ~np.isfinite(values)).any():
        place = _place_of_largest(is_bad, x, t)
        raise InputError(
            f"{what} is not finite at {place}: change the formula, or keep the "
            "domain and final_time clear of that place"
        )
    return values


def _place_of_largest(sizes: Array, x: Array, t: Array) -> str:
    """Return "x = …, t = …" for the point at which `sizes` is largest."""
    at_x, at_t = (np.broadcast_to(a, sizes.shape).flat[np.argmax(sizes)] for a in (x, t))
    distance = np.abs(x).max() / np.ptp(x)  # from the origin, in lengths of the domain
    digits = 4 + int(math.log10(max(1, distance)))
    return f"x = {at_x:.{digits}g}, t = {at_t:.4g}"


class ExactFormula:
    """The exact solution u(x, t) of a `StatedProblem`, which is its attribute `exact`.

    Call it as `exact(x, t)`, on numbers or on arrays that broadcast, also beyond the domain. The
    formula must be smooth on the domain up to the final time.

    Attributes
    ----------
    description : str
        The formula as it was given.
    """

    def __init__(self, term: "SymbolicFunction", grid: SpaceTimeGrid, *, periodic: bool) -> None:
        self._term, self._periodic = term, periodic
        self.expression, self.description = term.expression, term.description
        self.variables = term.variables
        pieces, self._error = grid.require_smooth(self, "the exact solution")
        self._edges, self._width = np.linspace(*grid.domain, pieces + 1, retstep=True)

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array:
        """Return the point values u(x, t)."""
        return self._term(0.0, x, t)

    def averages(self, edges: ArrayLike, t: float) -> Array:
        """Return the cell averages at one time, by composite Gauss quadrature to round-off.

        Parameters
        ----------
        edges : array_like, shape (n + 1,)
            Strictly increasing cell edges, which may lie beyond the domain.
        t : float
            The time.

        Returns
        -------
        ndarray, shape (n,)
            The mean of u(·, t) over each cell.

        Raises
        ------
        InputError
            If the edges do not increase, or span far more than the domain.
        """
        edges, t = increasing_vector(edges, "edges"), finite_number(t, "t")
        widths = np.diff(edges)
        if widths.max() <= self._width:
            return self._gauss_means(edges[:-1], widths, t)
        if widths.sum() > MAX_PARTS * self._width:
            raise InputError(
                f"the cells span [{edges[0]:g}, {edges[-1]:g}], too far beyond the domain to "
                "average over: keep them near it"
            )
        counts = np.ceil(widths / self._width).astype(int)
        firsts, parts = np.cumsum(counts) - counts, np.repeat(widths / counts, counts)
        in_cell = np.arange(parts.size) - np.repeat(firsts, counts)
        means = self._gauss_means(np.repeat(edges[:-1], counts) + in_cell * parts, parts, t)
        return np.add.reduceat(means, firsts) / counts

    def at(self, t: float, kind: type[S]) -> S:
        """Return u(·, t) as a profile of the class `kind`."""
        a, b = self._edges[[0, -1]]
        profile = interpolant(kind, lambda s: self(a + (b - a) * s, t), self._edges)
        profile.formula, profile.time, profile._limits = self, t, (-np.inf, np.inf)
        profile.error_bound = float(self._error * (b - a))
        if self._periodic:
            profile.far_states = None
        return profile

    def _gauss_means(self, starts: Array, widths: Array, t: float) -> Array:
        """Return the mean of u(·, t) on each interval, by one Gauss rule."""
        return _GAUSS_WEIGHTS @ self(starts + widths * (1 + _GAUSS_NODES[:, None]) / 2, t) / 2


class TimeSlice(Profile):
    """An exact formula at one time, as a profile.

    Values and integrals come from the formula. Polynomial pieces give the mass, the range and the
    total variation on the domain.
    """

    formula: ExactFormula
    time: float

    def __call__(self, x: ArrayLike) -> Array:
        return self.formula(x, self.time)

    def averages(self, edges: ArrayLike) -> Array:
        return self.formula.averages(edges, self.time)

    def cumulative(self, x: ArrayLike) -> Array:
        """Return the integral from the left end of the domain to x, by quadrature."""
        cuts = np.union1d(x, self.edges)
        masses = np.r_[0, np.cumsum(self.averages(cuts) * np.diff(cuts))]
        return masses[cuts.searchsorted(x)] - masses[cuts.searchsorted(self.edges[0])]
