"""Fluxes f(u) of the conservation law u_t + f(u)_x = 0."""

import copy

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from .arrays import EPS, Array, all_finite, all_within
from .errors import InputError
from .formula import Formula
from .pieces import NARROWEST_PIECE, fit_pieces, restrict_pieces, turning_points, without_slivers
from .sampler import Sampler, UserFunction
from .velocity import Velocity, times_rho

DIFFERENCE_STEP = 2.0**-17  # about eps^(1/3), where a central difference is at its best


class Flux:
    """The flux f(u) of a scalar conservation law u_t + f(u)_x = 0.

    Build one with `from_formula` or `from_function`, and call it as `flux(u)` on a number or an
    array of any shape. It need not be convex or smooth, but it must be Lipschitz on the range of a
    problem's states.

    Attributes
    ----------
    description : str
        The formula, or a short phrase for a flux that has none.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> burgers = ftl.Flux.from_formula("u^2/2")
    >>> burgers([1, 2]).tolist(), burgers.speed([1, 2]).tolist()
    ([0.5, 2.0], [1.0, 2.0])
    """

    def __init__(self, description: str) -> None:
        self.description = description
        self._fits: dict[tuple[float, float], tuple[PPoly, float]] = {}

    @staticmethod
    def from_formula(formula: str) -> "Flux":
        """Return the flux given by a formula.

        Parameters
        ----------
        formula : str
            A formula in `u` or `rho`, such as "u^2/2". It is parsed as mathematics and never
            executed.

        Returns
        -------
        Flux
            The flux, whose `speed` is the exact derivative of the formula.

        Raises
        ------
        InputError
            If the formula cannot be parsed.
        """
        return FormulaFlux(formula)

    @staticmethod
    def from_function(fn: UserFunction) -> "Flux":
        """Return the flux given by a Python function.

        Parameters
        ----------
        fn : callable
            The flux as a function of u, scalar or vectorised.

        Returns
        -------
        Flux
            The flux, whose `speed` comes from a polynomial fit or from difference quotients.

        Raises
        ------
        InputError
            If `fn` is not callable.
        """
        return FunctionFlux(fn)

    def __call__(
        self, u: ArrayLike, x: ArrayLike | None = None, t: ArrayLike | None = None
    ) -> Array:
        """Return f(u). Only the flux of a `StatedProblem` reads x and t."""
        raise NotImplementedError

    def speed(self, u: ArrayLike, x: ArrayLike | None = None, t: ArrayLike | None = None) -> Array:
        """Return the characteristic speed f′(u).

        Parameters
        ----------
        u : array_like
            The states.
        x, t : array_like, optional
            Position and time. Only the flux of a `StatedProblem` can depend on them.

        Returns
        -------
        ndarray or float
            ∂f/∂u at each state. At a kink it lies between the one-sided derivatives.
        """
        raise NotImplementedError

    def for_states(self, low: float, high: float) -> "Flux":
        """Return this flux prepared for states in [low, high], where it must be Lipschitz."""
        self.pieces_on(low, high)
        return self

    def pieces_on(self, low: float, high: float) -> tuple[PPoly, float]:
        """Return f on [low, high] as a piecewise polynomial, and the absolute error of that.

        If low and high agree to round-off, the interval is widened a little.
        """
        if (low, high) not in self._fits:
            self._fits[low, high] = self._fit_widened(float(low), float(high))
        return self._fits[low, high]

    def max_speed_on(self, low: float, high: float) -> float:
        """Return `max |f′|` on [low, high], with both one-sided values at each kink."""
        points, _ = turning_points(self.pieces_on(low, high)[0].derivative())
        beside = np.clip(
            points + _narrowest_piece(low, high) * np.array([[-1], [0], [1]]), low, high
        )
        return float(np.abs(self.speed(beside)).max())

    def __repr__(self) -> str:
        return f"Flux({self.description!r})"

    def _fit_widened(self, low: float, high: float) -> tuple[PPoly, float]:
        """Fit f on [low, high], or on a slightly wider interval if that is a single state."""
        size = max(abs(low), abs(high))
        if high - low > 1e-12 * size:
            return self._fit(low, high)
        margin = 1e-3 * (size or 1)
        try:
            return self._fit(low, high + margin)
        except InputError:  # f may end at this state
            return self._fit(low - margin, high)

    def _fit(self, low: float, high: float) -> tuple[PPoly, float]:
        """Fit f on [low, high], and refuse it if it jumps or has an infinite slope there."""
        function = Sampler(self, "the flux", low, high)
        pieces, error = fit_pieces(function, low, high)
        narrowest = _narrowest_piece(low, high)
        widths, rises = np.diff(pieces.x), np.abs(np.diff(function(pieces.x)))
        narrow = widths < min(narrowest, widths.max() / 2)
        # Pieces crowd in on a jump or an infinite slope. A kink may leave a narrow piece too, but
        # then with a slope like that of the rest.
        largest_regular_rise = 1e3 * (error + widths * rises[~narrow].sum() / (high - low))
        crowded = np.r_[narrow[1:], False] & np.r_[False, narrow[:-1]]
        rough = narrow & ((rises > largest_regular_rise) | crowded)
        suspects = widths < 1e-9 * (high - low)
        rough[suspects] |= _has_unbounded_slope(function, pieces.x[:-1][suspects], low, high, error)
        if rough.any():
            raise _not_lipschitz_error(pieces.x[np.argmax(rough)], low, high)
        kept, _ = without_slivers(pieces, narrowest)
        ends = np.r_[pieces.x[:-1][narrow], pieces.x[1:][narrow]]
        return kept, max(error, float(np.abs(kept(ends) - self(ends)).max(initial=0)))


class FormulaFlux(Flux):
    """A flux given as a formula, which is differentiated exactly."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._formula = Formula(text, "u", aliases=("rho",))

    def __call__(
        self, u: ArrayLike, x: ArrayLike | None = None, t: ArrayLike | None = None
    ) -> Array:
        return self._formula(u)

    def speed(self, u: ArrayLike, x: ArrayLike | None = None, t: ArrayLike | None = None) -> Array:
        exact = self._formula.derivative(u)
        if all_finite(exact):
            return exact
        # The derivative may exist only as a limit, as for exp(-1/u^2) at 0.
        return np.where(np.isnan(exact), _difference_quotient(self, np.asarray(u), 1.0), exact)[()]

    def _fit(self, low: float, high: float) -> tuple[PPoly, float]:
        """Fit f, and also refuse it if the formula's derivative is infinite at a breakpoint."""
        pieces, error = super()._fit(low, high)
        steep = np.isinf(self._formula.derivative(pieces.x))
        if steep.any():
            raise _not_lipschitz_error(pieces.x[np.argmax(steep)], low, high)
        return pieces, error


class FunctionFlux(Flux):
    """A flux given as a Python function.

    On the states of a problem f′ is the slope of a fit, and elsewhere a difference quotient.
    """

    def __init__(self, function: UserFunction) -> None:
        if not callable(function):
            raise InputError(f"the flux must be a function of one number, not {function!r}")
        super().__init__("a Python function")
        self._function = function
        self._sampler: Sampler | None = None
        self._slopes: PPoly | None = None

    def __call__(
        self, u: ArrayLike, x: ArrayLike | None = None, t: ArrayLike | None = None
    ) -> Array:
        u = np.asarray(u, dtype=np.float64)
        if self._sampler is None:  # only now do we know states at which it may be called
            states = u[np.isfinite(u)]
            if not states.size:
                return np.full_like(u, np.nan)[()]
            self._sampler = Sampler(self._function, "the flux", states.min(), states.max())
        return self._sampler.passing_nan(u)

    def speed(self, u: ArrayLike, x: ArrayLike | None = None, t: ArrayLike | None = None) -> Array:
        u = np.asarray(u, dtype=np.float64)
        if self._slopes is None:
            return _difference_quotient(self, u, 1.0)[()]
        low, high = self._slopes.x[[0, -1]]
        speeds, beyond = self._slopes(u), (u < low) | (u > high)
        if beyond.any():
            speeds[beyond] = _difference_quotient(self, u[beyond], high - low)
        return speeds[()]

    def for_states(self, low: float, high: float) -> Flux:
        """Return a copy that takes f′ on [low, high] from a polynomial fit."""
        slopes = self.pieces_on(low, high)[0].derivative()
        prepared = copy.copy(self)
        prepared._slopes = slopes
        return prepared


class LawFlux(Flux):
    """The flux f = ρ v(ρ) of a speed law, continued along its tangents outside [0, R]."""

    def __init__(self, law: Velocity) -> None:
        super().__init__(f"ρ·v(ρ), where v is {law.description}")
        self.law = law
        at_end, inside = law.wave_speed([law.rho_max, law.rho_max * (1 - NARROWEST_PIECE)])
        kinked = abs(at_end - inside) > 1e-6 * abs(inside)  # as max(0, 1 - rho) is at 1
        self._end_speeds = (float(law(0)), float(inside if kinked else at_end))

    def __call__(
        self, u: ArrayLike, x: ArrayLike | None = None, t: ArrayLike | None = None
    ) -> Array:
        u = np.asarray(u, dtype=np.float64)
        if all_within(u, 0, self.law.rho_max):
            return u * self.law.unclipped(u)
        inside = np.minimum(np.maximum(u, 0.0), self.law.rho_max)
        excess = u - inside
        return self.law.flux(inside) + excess * np.where(excess < 0, *self._end_speeds)

    def speed(self, u: ArrayLike, x: ArrayLike | None = None, t: ArrayLike | None = None) -> Array:
        u = np.asarray(u, dtype=np.float64)
        return np.where(u >= self.law.rho_max, self._end_speeds[1], self.law.wave_speed(u))[()]

    def _fit(self, low: float, high: float) -> tuple[PPoly, float]:
        """Build the pieces of f from those of v, with a linear piece on each side of [0, R]."""
        inner, rho_max = times_rho(self.law.pieces), self.law.rho_max
        table = np.pad(inner.c, [(0, 0), (1, 1)])
        start, end = min(low, 0) - rho_max, max(high, rho_max) + rho_max
        table[-2:, [0, -1]] = self._end_speeds, self([start, rho_max])
        pieces = restrict_pieces(PPoly(table, np.r_[start, inner.x, end]), low, high)
        rounding = 4 * EPS * np.abs(self(pieces.x)).max()
        return pieces, float(self.law.piece_error * min(abs(high), rho_max) + rounding)


def _narrowest_piece(low: float, high: float) -> float:
    """Return the width below which a piece on [low, high] indicates a singularity."""
    return max(NARROWEST_PIECE * (high - low), 64 * EPS * max(abs(low), abs(high)))


def _has_unbounded_slope(f: Sampler, states: Array, low: float, high: float, error: float) -> Array:
    """Return for each state whether |f′| grows ever faster towards it, as for u^0.9 at 0."""
    distances = (high - low) * np.array([1e-5, 1e-7, 1e-9])[:, None, None]
    steps = distances * np.array([[-1], [1]])  # axes: distance, side, state
    nearer, further = (f(np.clip(states + k * steps, low, high)) for k in (1, 2))
    far, middle, near = np.abs(further - nearer) / distances
    grows = middle - far > 1e-3 * far + 10 * error / distances[-1]
    return (grows & (near - middle > 0.99 * (middle - far))).any(axis=0)


def _not_lipschitz_error(state: float, low: float, high: float) -> InputError:
    shown = 0 if abs(state) < 1e-9 * (high - low) else state
    return InputError(
        f"the flux must be Lipschitz on the range of the data, [{low:.6g}, {high:.6g}], but it "
        f"jumps or has an infinite slope near u = {shown:.6g}: make it continuous with a "
        "bounded slope, or keep the data away from that state"
    )


def _difference_quotient(flux: Flux, u: Array, scale: float) -> Array:
    """Approximate f′(u) by a central difference, or a one-sided one where f is undefined."""
    step = DIFFERENCE_STEP * np.maximum(np.abs(u), scale)
    states = np.array([u - step, u, u + step])
    with np.errstate(all="ignore"):
        backward, forward = np.diff(flux(states), axis=0) / np.diff(states, axis=0)
    return (np.fmin(backward, forward) + np.fmax(backward, forward)) / 2
