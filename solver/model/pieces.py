"""Approximation of a function on an interval by a piecewise polynomial, to round-off.

Pieces are grown from the left, each as far as one Chebyshev fit stays within the tolerance, so
they end at kinks and jumps without being told of them. Slopes, extrema and integrals then come
from polynomials, and compiled kernels take a speed law as an array of coefficients.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev, polyutils
from scipy.interpolate import PPoly

from .arrays import EPS, Array
from .errors import InputError
from .sampler import Sampler

DEGREE = 12
MAX_PIECES = 4000
CHECK_POINTS = 2**16 + 1  # each fit is checked on this grid; a feature between them can be missed
ROUND_OFF = 8 * EPS  # the rounding error of a value, relative to the largest one
# Relative to the length of the interval:
NARROWEST_PIECE = 1e-12  # only a jump or an infinite slope needs narrower pieces
NOISE_RADIUS = 1e-4  # the misfit of a polynomial within this radius counts as noise
# Relative to the range of the function:
MAX_NOISE = 0.01  # more noise may be an oscillation that is too fast to fit

_NODES = -np.cos(np.pi * np.arange(2 * DEGREE + 1) / (2 * DEGREE))  # twice what a fit needs
_BASIS = chebyshev.chebvander(_NODES, DEGREE)
# The two end nodes test a fit but take no part in it, so a kink there cannot bend the piece.
_FIT = np.pad(np.linalg.pinv(_BASIS[1:-1]), [(0, 0), (1, 1)])


def fit_pieces(function: Sampler, start: float, end: float) -> tuple[PPoly, float]:
    """Return a piecewise polynomial for `function` on [start, end], and its absolute tolerance.

    Where the function is steep, the rounding of its argument, eps |x f′|, is allowed on top.
    Across a jump, a piece ends within a few ulp of it.
    """
    fitter = _Fitter(function, start, end)
    breaks = [start]
    columns: list[Array] = []
    while (a := breaks[-1]) < end:
        if len(columns) == MAX_PIECES:
            raise _too_rough_error(function, f"reached {a:.9g}")
        # The check on the grid is slow, so the search uses it only if its first result fails it.
        b = fitter.farthest_end(a, check_grid=False)
        series = fitter.fit(a, b, check_grid=True)
        if series is None:
            b = fitter.farthest_end(a, check_grid=True)
            series = fitter.fit(a, b, check_grid=True)
        columns.append(function(np.array([b])) if series is None else _monomials(series, b - a))
        breaks.append(b)
    return _to_ppoly(columns, breaks), float(fitter.tolerance)


class _Fitter:
    """Chebyshev fits of one function on parts of [start, end], to the tolerance of its noise."""

    def __init__(self, function: Sampler, start: float, end: float) -> None:
        self.function, self.end = function, end
        self.grid = np.linspace(start, end, CHECK_POINTS)
        self.grid_values = function(self.grid)
        size = np.abs(self.grid_values).max()
        noise = _estimate_noise(function, start, end, NOISE_RADIUS)
        is_large = noise > max(MAX_NOISE * np.ptp(self.grid_values), 16 * ROUND_OFF * size)
        if is_large and not _is_round_off(noise, function, start, end):
            raise _too_rough_error(
                function, f"it varies within {2 * NOISE_RADIUS * (end - start):.2g}"
            )
        self.tolerance = max(ROUND_OFF * size, 4 * noise)
        self.resolution = 4 * EPS * max(abs(start), abs(end))  # in x

    def fit(self, a: float, b: float, *, check_grid: bool) -> Array | None:
        """Return the Chebyshev series on [a, b], or None if it misses the tolerance."""
        values = _values_at_nodes(self.function, a, b)
        rounding_of_x = 4 * EPS * max(abs(a), abs(b)) * (values.max() - values.min()) / (b - a)
        allowed = self.tolerance + rounding_of_x
        series, misfit = _least_squares(values)
        # An interval of exact zeros is a piece of its own, so that vacuum ends where it should.
        partly_zero = 0 < np.count_nonzero(values) < values.size - 2
        if misfit > allowed or (partly_zero and b - a > 1e4 * self.resolution):
            return None
        series = _truncated(series, allowed / 4)
        if check_grid:
            inside = slice(*np.searchsorted(self.grid, [a, b]))
            fitted = Chebyshev(series, domain=[a, b])(self.grid[inside])
            if np.abs(fitted - self.grid_values[inside]).max(initial=0) > 4 * allowed:
                return None
        return series

    def farthest_end(self, a: float, *, check_grid: bool) -> float:
        """Bisect for the largest b with a fit on [a, b]. If there is none, b is just beyond a."""
        if self.fit(a, self.end, check_grid=check_grid) is not None:
            return self.end
        good, bad = a, self.end
        while bad - good > self.resolution:
            middle = (good + bad) / 2
            if self.fit(a, middle, check_grid=check_grid) is None:
                bad = middle
            else:
                good = middle
        return good if good > a else bad


def _is_round_off(noise: float, function: Sampler, start: float, end: float) -> bool:
    """Return whether the noise is cancellation error: tiny, and present on far shorter scales."""
    closer = _estimate_noise(function, start, end, NARROWEST_PIECE)
    return noise < math.sqrt(EPS) and closer > MAX_NOISE * noise


def _too_rough_error(function: Sampler, symptom: str) -> InputError:
    cause = f"{function.name} is too rough to resolve in {MAX_PIECES} pieces ({symptom})"
    return InputError(f"{cause}: give it as a table of values")


def refit_in_halves(function: Sampler, pieces: PPoly, tolerance: float) -> PPoly:
    """Return `pieces` with each piece of high degree fitted again on its two halves.

    A piece that was grown as far as possible uses up its tolerance. On half its width, only the
    round-off of the function's own values is left.
    """
    breaks, columns = [pieces.x[0]], []
    for a, b, column in zip(pieces.x[:-1], pieces.x[1:], pieces.c[::-1].T, strict=True):
        parts = [(b, column)]
        if column[DEGREE // 2 :].any():
            halves = [(a, (a + b) / 2), ((a + b) / 2, b)]
            fits = [_least_squares(_values_at_nodes(function, *half)) for half in halves]
            if all(misfit <= tolerance for _, misfit in fits):
                parts = [
                    (end, _monomials(_truncated(series, tolerance / 32), end - start))
                    for (start, end), (series, _) in zip(halves, fits, strict=True)
                ]
        breaks += [end for end, _ in parts]
        columns += [coefficients for _, coefficients in parts]
    return _to_ppoly(columns, breaks)


def _values_at_nodes(function: Sampler, a: float, b: float) -> Array:
    """Evaluate the function at the Chebyshev nodes of [a, b]."""
    return function(np.minimum(np.maximum((a + b) / 2 + (b - a) / 2 * _NODES, a), b))


def _truncated(series: Array, negligible: float) -> Array:
    """Return the series without its trailing negligible coefficients."""
    (kept,) = (np.abs(series) > negligible).nonzero()
    return series[: kept[-1] + 1 if kept.size else 1]


def _to_ppoly(columns: list[Array], breaks: list[float]) -> PPoly:
    """Assemble a PPoly from the coefficients of each piece, given in rising powers."""
    coefficients = np.zeros((max(map(len, columns)), len(columns)))
    for j, column in enumerate(columns):
        coefficients[: len(column), j] = column
    return PPoly(coefficients[::-1], breaks)


def _least_squares(values: Array) -> tuple[Array, Array]:
    """Return the Chebyshev coefficients that fit values at the nodes, and the largest misfit."""
    centred = values - values[DEGREE]  # so that a constant comes out exactly
    series = _FIT @ centred
    series += _FIT @ (centred - _BASIS @ series)  # one refinement removes the error of _FIT
    misfit = np.abs(_BASIS @ series - centred).max(axis=0)
    series[0] += values[DEGREE]
    return series, misfit


def _monomials(series: Array, width: float) -> Array:
    """Convert a Chebyshev series to rising powers of the distance from the piece's left end."""
    # Clenshaw's recurrence, on the coefficients of polynomials in s with x = 2s − 1.
    # Chebyshev.convert gives the same, but builds a Polynomial at each step, which is slow.
    low, high = np.zeros((2, series.size), series.dtype)
    low[0], high[0] = (series[-2], series[-1]) if series.size > 1 else (series[0], 0)
    for coefficient in series[-3::-1]:
        low, high = -high, low + np.convolve(high, [-2, 4])[:-1]
        low[0] += coefficient
    unit = polyutils.trimseq(low + np.convolve(high, [-1, 2])[:-1])
    return unit.astype(np.float64) / width ** np.arange(unit.size)


def _estimate_noise(function: Sampler, start: float, end: float, relative_radius: float) -> float:
    """Estimate the scatter of the values about a smooth curve, beyond the rounding of x."""
    centres = start + (end - start) * (np.arange(32) + 1 / math.e) / 32
    radius = relative_radius * (end - start)
    values = function(centres + radius * _NODES[:, None])
    _, scatter = _least_squares(values)
    rounding = EPS * np.abs(centres) * np.ptp(values, axis=0) / (2 * radius)
    return float(np.sort(scatter - rounding)[-5])  # the worst few may sit on kinks or jumps


def without_slivers(pieces: PPoly, narrowest: float) -> tuple[PPoly, float]:
    """Merge each piece below `narrowest` into its left neighbour; also return their total width.

    A jump or a kink leaves slivers a few ulp wide, whose polynomials mean nothing.
    """
    widths = np.diff(pieces.x)
    wide = widths > min(narrowest, widths.max() / 2)
    breaks = np.r_[pieces.x[0], pieces.x[:-1][wide][1:], pieces.x[-1]]
    return PPoly(pieces.c[:, wide], breaks), float(widths[~wide].sum())


def restrict_pieces(pieces: PPoly, start: float, end: float) -> PPoly:
    """Return the restriction of a piecewise polynomial to [start, end]."""
    breaks = np.r_[start, pieces.x[(pieces.x > start) & (pieces.x < end)], end]
    powers = reversed(range(len(pieces.c)))
    return PPoly([pieces(breaks[:-1], k) / math.factorial(k) for k in powers], breaks)


def turning_points(pieces: PPoly) -> tuple[Array, Array]:
    """Return sorted positions between which `pieces` is monotone, and its values there.

    Both ends of every piece are among them, each with that piece's own one-sided value.
    """
    widths = np.diff(pieces.x)
    index = np.repeat(np.arange(widths.size), 2)
    offset = np.column_stack([np.zeros_like(widths), widths]).ravel()
    if len(pieces.c) > 2:
        # Each piece is scaled to [0, 1] first: root finding is then the same in any units.
        unit = pieces.c * widths ** np.arange(len(pieces.c))[::-1, None]
        roots = PPoly(unit, np.arange(widths.size + 1.0)).derivative().roots(False, False)
        roots = roots[(roots > 0) & (roots < widths.size)]
        inner = roots.astype(int)
        index, offset = np.r_[index, inner], np.r_[offset, (roots - inner) * widths[inner]]
        order = np.lexsort((offset, index))
        index, offset = index[order], offset[order]
    values = np.zeros_like(offset)
    for row in pieces.c:
        values = values * offset + row[index]
    return pieces.x[index] + offset, values
