"""Speed laws v(ρ) on [0, R], their constants [v]_Lip and V, and the named laws."""

import math
from collections.abc import Callable, Mapping
from string import Formatter
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator, PPoly

from .arrays import (
    Array,
    all_digits,
    all_finite,
    all_within,
    finite_number,
    finite_vector,
    increasing_vector,
)
from .errors import InputError
from .formula import Formula
from .pieces import NARROWEST_PIECE, ROUND_OFF, fit_pieces, turning_points
from .sampler import Sampler, UserFunction

# Relative to the Lipschitz constant:
ZERO_SLOPE = 1e-13  # a smaller slope is zero up to round-off
KINK_THRESHOLD = 1e-5  # where only v″ jumps, pieces meet with slopes up to √eps apart


class Velocity:
    """A speed law v(ρ) on [0, R], which is non-increasing and Lipschitz.

    It defines the conservation law ρ_t + (ρ v(ρ))_x = 0, and may take negative values. Build one
    with `from_formula`, `from_function` or `from_table`, and call it as `v(rho)`. Arguments are
    clipped to [0, R], which is the paper's extension of v (Lemma 3.2).

    Attributes
    ----------
    rho_max : float
        The maximal density R.
    lipschitz : float
        The Lipschitz constant [v]_Lip, rounded up to nine digits.
    max_speed : float
        The paper's `V = max(|v(0)|, |v(R)|)`.
    meets_assumptions : bool
        Whether v is C¹ with v′ < 0, as the paper's theorems assume.
    caveat : str
        The reason why `meets_assumptions` is false, or else the empty string.
    pieces : scipy.interpolate.PPoly
        The piecewise polynomial for v that the compiled solver evaluates.
    piece_error : float
        The absolute tolerance to which `pieces` approximates v.
    compiles : bool
        Whether `piece_error` is round-off. If not, the solver calls v itself, far more slowly.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> v = ftl.Velocity.from_formula("1 - rho/2", rho_max=2)
    >>> v([0, 1, 2]).tolist(), v.flux([0, 1, 2]).tolist()
    ([1.0, 0.5, 0.0], [0.0, 0.5, 0.0])
    >>> v.lipschitz, v.meets_assumptions
    (0.5, True)
    """

    def __init__(
        self,
        function: Callable[[Array], Array],
        pieces: PPoly,
        piece_error: float,
        description: str,
        derivative: Callable[[Array], Array] | None = None,
    ) -> None:
        self._function, self._derivative, self._slopes = function, derivative, pieces.derivative()
        self.pieces, self.piece_error, self.description = pieces, piece_error, description
        self.rho_max = float(pieces.x[-1])
        self.max_speed = float(np.abs(self([0, self.rho_max])).max())
        self.compiles = piece_error <= 16 * ROUND_OFF * self.max_speed
        self._require_non_increasing()

        # Markov's inequality: on a width h, an error δ of degree d has a slope of at most 2d²δ/h.
        widths, (points, slopes) = np.diff(pieces.x), turning_points(self._slopes)
        degrees = len(pieces.c) - 1 - np.argmax(pieces.c != 0, axis=0)
        rounding = ROUND_OFF * np.abs(pieces.x[1:] * np.diff(pieces(pieces.x))) / widths
        slope_error = 2 * np.maximum(degrees, 1) ** 2 * (piece_error + rounding) / widths
        self.lipschitz = self._lipschitz_constant(points, slopes, slope_error)

        left, right = self._slopes(np.nextafter(pieces.x[1:-1], 0)), self._slopes.c[-1, 1:]
        jumps = (
            np.abs(right - left)
            > 4 * (slope_error[1:] + slope_error[:-1]) + KINK_THRESHOLD * self.lipschitz
        )
        self.kinks = pieces.x[1:-1][jumps]
        self.caveat = self._find_caveat(points, slope_error)
        self.meets_assumptions = not self.caveat

    @classmethod
    def from_formula(cls, formula: str, rho_max: float = 1.0) -> Self:
        """Return the speed law given by a formula.

        Parameters
        ----------
        formula : str
            A formula in `rho`, such as "0.5 - rho". It is parsed as mathematics and never executed.
        rho_max : float, default 1
            The maximal density R.

        Returns
        -------
        Velocity
            The law on [0, R], whose derivative is that of the formula.

        Raises
        ------
        InputError
            If the formula cannot be parsed, or if on [0, R] it increases, jumps, has an infinite
            slope or is not finite.
        """
        parsed = Formula(formula, "rho")
        law = cls._from_fit(parsed, rho_max, formula, parsed.derivative)
        if parsed.is_polynomial:  # finite where it was sampled, so finite on all of [0, R]
            law._function = parsed.unguarded
        return law

    @classmethod
    def from_function(cls, fn: UserFunction, rho_max: float = 1.0) -> Self:
        """Return the speed law given by a Python function.

        Parameters
        ----------
        fn : callable
            The speed as a function of ρ, scalar or vectorised. It is only called on [0, R].
        rho_max : float, default 1
            The maximal density R.

        Returns
        -------
        Velocity
            The law on [0, R], whose derivative is that of a piecewise polynomial fit.

        Raises
        ------
        InputError
            If on [0, R] `fn` fails, increases, jumps, has an infinite slope or is not finite.
        """
        return cls._from_fit(fn, rho_max, "a Python function", None)

    @classmethod
    def from_table(cls, rho: ArrayLike, v: ArrayLike) -> Self:
        """Return the shape-preserving C¹ cubic through a table of speeds.

        Parameters
        ----------
        rho : array_like, shape (n,)
            Strictly increasing densities. The first is 0, and the last is R.
        v : array_like, shape (n,)
            The non-increasing speeds at those densities.

        Returns
        -------
        Velocity
            The PCHIP interpolant, with its end slopes kept negative where the table falls.

        Raises
        ------
        InputError
            If the sizes differ, the densities do not increase from 0, or the speeds increase.
        """
        rho, v = increasing_vector(rho, "the table's densities"), finite_vector(v, "its speeds")
        if rho.size != v.size:
            raise InputError(f"the table has {rho.size} densities but {v.size} speeds: match them")
        if rho[0] != 0:
            raise InputError(
                f"the table starts at density {rho[0]:.9g}, but the leader moves at v(0): "
                "start it with a row for density 0"
            )
        secants = np.diff(v) / np.diff(rho)
        if (secants > 0).any():
            i = int(np.argmax(secants > 0))
            raise _increasing_law_error(rho[i], v[i], rho[i + 1], v[i + 1])
        slopes = PchipInterpolator(rho, v)(rho, 1)
        for end in (0, -1):  # PCHIP may flatten an end; a falling table should keep v′ < 0
            slopes[end] = min(slopes[end], secants[end] / 10)
        spline = CubicHermiteSpline(rho, v, slopes)
        cubic = PPoly(spline.c, spline.x)
        return cls(cubic, cubic, ROUND_OFF * np.abs(v).max(), f"a table of {rho.size} rows")

    @classmethod
    def _from_fit(
        cls,
        fn: UserFunction,
        rho_max: float,
        description: str,
        derivative: Callable[[Array], Array] | None,
    ) -> Self:
        """Fit `fn` on [0, rho_max], refuse it unless it is Lipschitz, and return the law."""
        rho_max = finite_number(rho_max, "rho_max", positive=True)
        function = Sampler(fn, "the velocity", 0, rho_max)
        pieces, error = fit_pieces(function, 0.0, rho_max)
        narrow = np.diff(pieces.x) < NARROWEST_PIECE * rho_max
        # A piece may also be narrow because it is squeezed in before a kink; its slope is tame.
        steep = np.abs(np.diff(function(pieces.x))) > 1e3 * error
        rough = narrow & (steep | np.r_[narrow[1:], False])
        rough[0] = narrow[0]
        if derivative is not None:
            rough |= np.isinf(derivative(pieces.x[:-1])) | np.isinf(derivative(pieces.x[1:]))
        if rough.any():
            raise InputError(
                "the velocity must be Lipschitz, but it jumps or has an infinite slope near "
                f"ρ = {pieces.x[np.argmax(rough)]:.6g}: make it continuous with a bounded slope"
            )
        return cls(function, pieces, error, description, derivative)

    def __call__(self, rho: ArrayLike) -> Array:
        """Return v(ρ), with ρ clipped to [0, R]."""
        return self._clipped_and_speed(rho)[1][()]

    def derivative(self, rho: ArrayLike) -> Array:
        """Return the derivative v′(ρ).

        Parameters
        ----------
        rho : array_like
            The densities, which are clipped to [0, R].

        Returns
        -------
        ndarray or float
            v′ at each density. At a kink it is one of the one-sided derivatives.
        """
        return self._derivative_at(self._clip(rho))[()] + 0.0

    def flux(self, rho: ArrayLike) -> Array:
        """Return the flux f(ρ) = ρ v(ρ).

        Parameters
        ----------
        rho : array_like
            The densities, which are clipped to [0, R].

        Returns
        -------
        ndarray or float
            The flux at each density.
        """
        rho, speed = self._clipped_and_speed(rho)
        return rho * speed

    def wave_speed(self, rho: ArrayLike) -> Array:
        """Return the characteristic speed f′(ρ) = v(ρ) + ρ v′(ρ).

        Parameters
        ----------
        rho : array_like
            The densities, which are clipped to [0, R].

        Returns
        -------
        ndarray or float
            The characteristic speed at each density.
        """
        rho, speed = self._clipped_and_speed(rho)
        return speed + rho * self._derivative_at(rho)

    def unclipped(self, rho: Array) -> Array:
        """Return v(ρ) for an array that is known to lie in [0, R]."""
        return self._function(rho)

    def max_wave_speed(self, upper: float) -> float:
        """Return the largest characteristic speed, in modulus, up to a given density.

        Parameters
        ----------
        upper : float
            The largest density to consider. A value above R counts as R.

        Returns
        -------
        float
            The maximum of `|f′|` on [0, upper], where f(ρ) = ρ v(ρ).
        """
        return _max_abs(times_rho(self.pieces).derivative(), upper)

    def max_lagrangian_speed(self, upper: float) -> float:
        """Return `max ρ²|v′|` on [0, upper]: the largest wave speed in the mass coordinate."""
        return _max_abs(times_rho(times_rho(self._slopes)), upper)

    def __repr__(self) -> str:
        return f"Velocity({self.description!r}, rho_max={all_digits(self.rho_max)})"

    def _clip(self, rho: ArrayLike) -> Array:
        return np.minimum(np.maximum(np.asarray(rho, dtype=np.float64), 0.0), self.rho_max)

    def _clipped_and_speed(self, rho: ArrayLike) -> tuple[Array, Array]:
        """Return ρ clipped to [0, R], and v there. A NaN gives NaN.

        Solvers call this in their inner loops, so the common cases return early.
        """
        rho = np.asarray(rho, dtype=np.float64)
        if all_within(rho, 0, self.rho_max):
            return rho, self._function(rho)
        rho = self._clip(rho)
        if all_finite(rho):
            return rho, self._function(rho)
        known = ~np.isnan(rho)
        return rho, np.where(known, self._function(np.where(known, rho, 0)), np.nan)

    def _derivative_at(self, rho: Array) -> Array:
        """Return v′ from the formula where that is finite, and otherwise from the pieces."""
        if self._derivative is None:
            return self._slopes(rho)
        exact = self._derivative(rho)
        if all_finite(exact):
            return exact
        return np.where(np.isfinite(exact), exact, self._slopes(rho))

    def _require_non_increasing(self) -> None:
        """Raise an InputError if v rises anywhere by more than the error of its fit."""
        points, _ = turning_points(self.pieces)
        values = self(points)
        rise = values - np.minimum.accumulate(values)
        if rise.max() > 4 * self.piece_error:
            top = int(np.argmax(rise))
            foot = int(np.argmin(values[:top]))
            raise _increasing_law_error(points[foot], values[foot], points[top], values[top])

    def _lipschitz_constant(self, points: Array, slopes: Array, slope_error: Array) -> float:
        """Return max |v′| rounded up, from the `slopes` at the turning `points` of v′.

        `slope_error` bounds the error of the fitted v′ on each piece.
        """
        if self._derivative is None:
            piece = np.searchsorted(self.pieces.x[1:-1], points)
            steepest = (np.abs(slopes) + slope_error[piece] * (slopes != 0)).max()
        else:
            beside = points + NARROWEST_PIECE * self.rho_max * np.array([[-1], [0], [1]])
            steepest = np.abs(self.derivative(beside)).max()
        if steepest == 0:
            return 0.0
        # Round up to nine digits. That covers the offset above, and keeps a slope like 720 exact.
        nearest = float(f"{steepest:.8e}")
        unit = 10.0 ** (math.floor(math.log10(steepest)) - 8)
        return nearest if nearest >= steepest else nearest + unit

    def _find_caveat(self, points: Array, slope_error: Array) -> str:
        """Return the reason why v is not C¹ with v′ < 0, or "" if it is."""
        if self.kinks.size:
            return f"v has a kink at ρ = {self.kinks[0]:.6g}; the theorems assume that it is C¹"
        noise = 0 if self._derivative else slope_error[np.searchsorted(self.pieces.x[1:-1], points)]
        flat = -self.derivative(points) <= ZERO_SLOPE * self.lipschitz + 16 * noise
        if flat.any():
            return f"v′ vanishes at ρ = {points[np.argmax(flat)]:.6g}; the theorems assume v′ < 0"
        return ""


def _increasing_law_error(a: float, at_a: float, b: float, at_b: float) -> InputError:
    return InputError(
        f"the velocity must be decreasing, but increases from v({a:.6g}) = {at_a:.9g} to "
        f"v({b:.6g}) = {at_b:.9g}: correct it, or end it earlier with a smaller rho_max"
    )


def times_rho(pieces: PPoly) -> PPoly:
    """Return the piecewise polynomial ρ p(ρ), for the given p."""
    zeros = np.zeros_like(pieces.c[:1])
    return PPoly(np.r_[pieces.c, zeros] + pieces.x[:-1] * np.r_[zeros, pieces.c], pieces.x)


def _max_abs(pieces: PPoly, upper: float) -> float:
    """Return max |p| of a piecewise polynomial, from its left end to `upper`."""
    points, values = turning_points(pieces)
    return float(np.abs(np.r_[values[points <= upper], pieces(min(upper, pieces.x[-1]))]).max())


# The named laws, as formulas with their parameters in braces. Every parameter is a positive number.
LAWS = {
    "greenshields": "{v_max}*(1 - rho/{rho_max})",
    "pipes-munjal": "{v_max}*(1 - (rho/{rho_max})^{exponent})",
    "underwood": "{v_max}*exp(-rho/{rho_critical})",
    "newell-franklin": "{v_max}*(1 - exp({wave_speed}/{v_max}*(1 - {rho_max}/rho)))",
    "triangular": "min({v_max}, {wave_speed}*({rho_max}/rho - 1))",
    "richardson-zaki": "{v_max}*(1 - rho/{rho_max})^{exponent}",
}


def parameters_of(law: str) -> list[str]:
    """Return the parameter names of an entry of LAWS, which always include "rho_max"."""
    fields = [field for _, field, _, _ in Formatter().parse(LAWS[law]) if field]
    return list(dict.fromkeys([*fields, "rho_max"]))


def named_law(law: str, parameters: Mapping[str, object]) -> Velocity:
    """Return the entry `law` of LAWS as a Velocity with the given parameters."""
    values = {key: finite_number(parameters[key], key, positive=True) for key in parameters_of(law)}
    if values.get("exponent", 1) < 1:
        raise InputError(
            f"exponent must be at least 1 for a Lipschitz law, not {values['exponent']}"
        )
    formula = LAWS[law].format_map({key: all_digits(x) for key, x in values.items()})
    return Velocity.from_formula(formula, values["rho_max"])
