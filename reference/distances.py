"""L¹ and Wasserstein distances, by integration between breakpoints and crossings."""

import math
import numbers

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly

from ..solver.kernels.jit import kernel
from ..solver.model.arrays import EPS, Array
from ..solver.model.density import Density
from ..solver.model.errors import InputError
from ..solver.model.profile import Profile
from .solution import Solution

MASS_TOLERANCE = 1e-9  # relative to ∫|ρ|: more than a million conservative steps lose to round-off
MAX_PIECES = 10**8  # coefficients of a periodic profile, once it is repeated over a window
NARROWEST = 2.0**-26  # relative to a piece: two closer roots enclose an area below round-off


def l1_distance(a: Profile, b: Profile, window: ArrayLike | None = None) -> float:
    """Return the L¹ distance between two profiles.

    The distance is::

        ∫ |a(x) − b(x)| dx    over the window.

    It is integrated exactly between breakpoints and crossings, at a cost linear in the number of
    pieces.

    Parameters
    ----------
    a, b : Profile
        Profiles, densities or solutions. Wrap cell averages as
        `Profile.piecewise_constant(edges, values)`.
    window : (float, float), optional
        The interval of integration, whose ends may be infinite. By default it is the domain if one
        of the two solves a `ScalarProblem`, the whole line for two densities, and otherwise the
        span of the edges.

    Returns
    -------
    float
        The distance. It is infinite if the far states differ at an infinite end of the window.

    Raises
    ------
    InputError
        If an argument is not a profile, the window is not an interval, a periodic profile meets an
        infinite window, or two solutions have different domains and no window is given.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> a = ftl.Density.piecewise_constant([0, 1], [1])
    >>> b = ftl.Density.piecewise_constant([0.25, 1.25], [1])
    >>> ftl.l1_distance(a, b), ftl.l1_distance(a, b, window=(0, 1))
    (0.5, 0.25)
    """
    _require_profiles(a, b)
    left, right = _default_window(a, b) if window is None else _checked_window(window)
    if left == -math.inf or right == math.inf:
        if a.far_states is None or b.far_states is None:
            raise InputError(
                f"a periodic profile needs a finite window, not ({left:g}, {right:g}): give one "
                "period, or leave the window out"
            )
        sides = zip((left, right), a.far_states, b.far_states, strict=True)
        if any(math.isinf(end) and one != other for end, one, other in sides):
            return math.inf
    first, last = min(a.edges[0], b.edges[0]), max(a.edges[-1], b.edges[-1])
    if a.far_states == b.far_states == (0, 0) and left <= first and last <= right:
        return _whole_line_distance(a, b)
    left = min(first, right) if left == -math.inf else left
    right = max(last, left) if right == math.inf else right
    return _area_between(
        *_pieces_covering(a, left, right), *_pieces_covering(b, left, right), left, right
    )


def wasserstein_distance(a: Profile, b: Profile) -> float:
    """Return the paper's scaled 1-Wasserstein distance between two densities of equal mass.

    The distance is::

        d₁ = ∫ |F(x) − G(x)| dx,

    where F and G are the cumulative masses of a and b. They are not normalised to 1.

    Parameters
    ----------
    a, b : Profile
        Densities, or other profiles that vanish outside their edges.

    Returns
    -------
    float
        The distance d₁.

    Raises
    ------
    InputError
        If a profile does not vanish far out, or if the masses differ by more than a relative 1e-9,
        plus the error bounds and the rounding of the edges. The integral would then diverge.

    Examples
    --------
    Moving a mass of 2 by ¼ costs ½.

    >>> import ftlverify as ftl
    >>> a = ftl.Density.piecewise_constant([0, 1], [2])
    >>> b = ftl.Density.piecewise_constant([0.25, 1.25], [2])
    >>> ftl.wasserstein_distance(a, b)
    0.5
    """
    _require_profiles(a, b)
    for profile in (a, b):
        if profile.far_states != (0, 0):
            found = "is periodic" if profile.periodic else f"has far states {profile.far_states}"
            raise InputError(
                "the Wasserstein distance needs profiles that vanish far out, as densities do, but "
                f"one {found}: use l1_distance"
            )
    if abs(a.mass - b.mass) > _mass_uncertainty(a) + _mass_uncertainty(b):
        raise InputError(
            f"the Wasserstein distance needs equal masses, not {a.mass:.12g} and {b.mass:.12g}: "
            "rescale one density, or use l1_distance"
        )
    if a.is_piecewise_constant and b.is_piecewise_constant:
        return _step_distances(a.pieces.x, a.pieces.c[0], b.pieces.x, b.pieces.c[0])[1]
    end = max(a.edges[-1], b.edges[-1])
    return area_between(*_cumulative(a.pieces, end), *_cumulative(b.pieces, end))


def area_between(x: Array, a: Array, y: Array, b: Array) -> float:
    """Return ∫|a − b| for two piecewise polynomials that vanish outside their edges x and y.

    The coefficients a and b are laid out as in a PPoly.
    """
    a, b = np.ascontiguousarray(a), np.ascontiguousarray(b)
    return _area_between(x, a, y, b, -math.inf, math.inf)


def _require_profiles(*arguments: object) -> None:
    for argument in arguments:
        if not isinstance(argument, Profile):
            raise InputError(
                "a distance is taken between profiles, densities or solutions, not "
                f"{type(argument).__name__}: wrap cell values as "
                "Profile.piecewise_constant(edges, values)"
            )


def _default_window(a: Profile, b: Profile) -> tuple[float, float]:
    """Return the interval that `l1_distance` integrates over if it is given none."""
    if isinstance(a, Density) and isinstance(b, Density):
        return -math.inf, math.inf
    domains = {p.window for p in (a, b) if isinstance(p, Solution) and not isinstance(p, Density)}
    if len(domains) > 1:
        raise InputError(
            "the solutions have different domains, {} and {}: give a window".format(
                *sorted(domains)
            )
        )
    if domains:
        return domains.pop()
    # A plain density may hold a solver's cells, which must not widen the domain of the data.
    spans = [p.edges for p in (a, b) if isinstance(p, Solution) or not isinstance(p, Density)]
    return min(edges[0] for edges in spans), max(edges[-1] for edges in spans)


def _checked_window(window: ArrayLike) -> tuple[float, float]:
    """Return the window as two increasing floats, which may be infinite."""
    ends = np.array(window, dtype=object).ravel().tolist()
    if len(ends) != 2 or not all(isinstance(end, numbers.Real) for end in ends):
        raise InputError(f"window must be two numbers, left and right, not {window!r}")
    if not ends[0] < ends[1]:
        raise InputError(f"window must run from left to right, not from {ends[0]} to {ends[1]}")
    return float(ends[0]), float(ends[1])


def _whole_line_distance(a: Profile, b: Profile) -> float:
    """Return ∫|a − b| over the whole line, for profiles that vanish outside their edges."""
    p, q = a.pieces, b.pieces
    if a.is_piecewise_constant and b.is_piecewise_constant:
        return _step_distances(p.x, p.c[0], q.x, q.c[0])[0]
    return area_between(p.x, p.c, q.x, q.c)


def _pieces_covering(profile: Profile, left: float, right: float) -> tuple[Array, Array]:
    """Return the edges and coefficients of the profile, continued to cover [left, right]."""
    edges, coefficients = profile.pieces.x, profile.pieces.c
    if edges[0] <= left and right <= edges[-1]:
        return edges, coefficients
    if profile.far_states is not None:
        coefficients = np.pad(coefficients, [(0, 0), (1, 1)])
        coefficients[-1, [0, -1]] = profile.far_states
        return np.r_[min(left, edges[0]), edges, max(right, edges[-1])], coefficients
    period = edges[-1] - edges[0]
    first, last = np.floor((left - edges[0]) / period), np.ceil((right - edges[0]) / period)
    if (last - first) * coefficients.size > MAX_PIECES:
        raise InputError(f"the window holds {last - first:.3g} periods: take a shorter one")
    periods = np.arange(first, last)
    starts = (edges[:-1] + period * periods[:, None]).ravel()
    tiled = np.maximum.accumulate(np.r_[starts, edges[0] + period * last])
    return tiled, np.tile(coefficients, periods.size)


def _mass_uncertainty(density: Profile) -> float:
    """Return how far the mass may be off through round-off and the density's own error."""
    size = np.abs(density.values) @ np.diff(density.edges) if density.is_piecewise_constant else 0
    rounded_edges = 4 * EPS * np.abs(density.edges[[0, -1]]).max() * density.total_variation
    return MASS_TOLERANCE * max(size, abs(density.mass)) + rounded_edges + density.error_bound


def _cumulative(pieces: PPoly, end: float) -> tuple[Array, Array]:
    """Return the edges and coefficients of the cumulative mass, continued up to `end`."""
    mass = pieces.antiderivative()
    last = np.r_[np.zeros(len(pieces.c)), mass(pieces.x[-1])]
    return np.r_[pieces.x, end], np.ascontiguousarray(np.c_[mass.c, last])


@kernel(_nrt=False)
def _step_distances(x: Array, a: Array, y: Array, b: Array) -> tuple[float, float]:
    """Return ∫|a − b| and ∫|F − G| for step functions with the values a, b and edges x, y."""
    l1 = d1 = mass_gap = 0.0
    i = j = 0  # the next edge of each
    here = min(x[0], y[0])
    while i < x.size or j < y.size:
        next_x, next_y = x[i] if i < x.size else np.inf, y[j] if j < y.size else np.inf
        there = min(next_x, next_y)
        difference = (a[i - 1] if 0 < i < x.size else 0.0) - (b[j - 1] if 0 < j < y.size else 0.0)
        mass = difference * (there - here)
        l1 += abs(mass)
        d1 += _mean_abs_of_line(mass_gap, mass_gap + mass) * (there - here)
        mass_gap, here = mass_gap + mass, there
        i, j = i + (next_x == there), j + (next_y == there)
    return l1, d1


@kernel(inner=True, _nrt=False)
def _mean_abs_of_line(first: float, last: float) -> float:
    """Return the mean of |p|, for the linear function p that goes from `first` to `last`."""
    if (first < 0) == (last < 0):
        return abs(first + last) / 2
    share = first / (first - last)
    return (abs(first) * share + abs(last) * (1 - share)) / 2


@kernel
def _area_between(x: Array, a: Array, y: Array, b: Array, left: float, right: float) -> float:
    """Return ∫|a − b| over [left, right], by walking through the merged edges x and y."""
    size = max(len(a), len(b), 2)
    p, q = np.empty(size), np.empty(size)
    area, here = 0.0, max(min(x[0], y[0]), left)
    i, j = _first_edge_from(x, here), _first_edge_from(y, here)  # the next edge of each
    while (i < x.size or j < y.size) and here < right:
        next_x, next_y = x[i] if i < x.size else np.inf, y[j] if j < y.size else np.inf
        there = min(next_x, next_y, right)
        if size == 2:
            (p0, p1), (q0, q1) = _value_and_slope(x, a, i, here), _value_and_slope(y, b, j, here)
            mean = _mean_abs_of_line(p0 - q0, p0 - q0 + (p1 - q1) * (there - here))
        else:
            for k in range(size):
                p[k] = a[len(a) - 1 - k, i - 1] if 0 < i < x.size and k < len(a) else 0.0
                q[k] = b[len(b) - 1 - k, j - 1] if 0 < j < y.size and k < len(b) else 0.0
            _restrict(p, here - x[max(i - 1, 0)], there - here)
            _restrict(q, here - y[max(j - 1, 0)], there - here)
            for k in range(size):
                p[k] -= q[k]
            mean = _mean_abs_of_polynomial(p, q)
        area, here = area + mean * (there - here), there
        i, j = i + (next_x == there), j + (next_y == there)
    return area


@kernel(inner=True, _nrt=False)
def _first_edge_from(edges: Array, start: float) -> int:
    """Return the index of the first edge ≥ `start`, or the number of edges if there is none."""
    i = 0
    while i < edges.size and edges[i] < start:
        i += 1
    return i


@kernel(inner=True, forceinline=True, _nrt=False)
def _value_and_slope(x: Array, a: Array, i: int, here: float) -> tuple[float, float]:
    """Return the value at `here` and the slope of the linear piece that ends at edge i."""
    if not 0 < i < x.size:
        return 0.0, 0.0
    slope = a[0, i - 1] if len(a) == 2 else 0.0
    return a[-1, i - 1] + slope * (here - x[i - 1]), slope


@kernel(inner=True, _nrt=False)
def _restrict(p: Array, start: float, width: float) -> None:
    """Replace p(u), in rising powers, by p(start + width u)."""
    degree = p.size - 1
    while degree > 0 and p[degree] == 0:
        degree -= 1
    scale = 1.0
    for low in range(degree + 1):
        if start != 0:
            for k in range(degree - 1, low - 1, -1):
                p[k] += start * p[k + 1]
        p[low] *= scale
        scale *= width


@kernel(inner=True, _nrt=False)
def _mean_abs_of_polynomial(whole: Array, p: Array) -> float:
    """Return ∫₀¹ |whole|, summed over parts on which it keeps its sign or is monotone.

    `whole` has its coefficients in rising powers, and `p` is scratch space.
    """
    total, start, width = 0.0, 0.0, 1.0
    while start < 1:
        for k in range(p.size):
            p[k] = whole[k]
        if width < 1:
            _restrict(p, start, width)
        variation_bound = slope_variation_bound = last = integral = 0.0
        for k in range(p.size - 1, -1, -1):
            variation_bound += abs(p[k]) * (k > 0)
            slope_variation_bound += abs(p[k]) * k * (k > 1)
            last += p[k]
            integral += p[k] / (k + 1)
        # Halve the part while p may both vanish and turn on it.
        if abs(p[0]) < variation_bound and abs(p[1]) <= slope_variation_bound and width > NARROWEST:
            width /= 2
            continue
        before = _integral_to_root(p) if (p[0] < 0) != (last < 0) else 0.0
        total += (abs(before) + abs(integral - before)) * width
        start += width
        while width < 1 and start % (2 * width) == 0:
            width *= 2
    return total


@kernel(inner=True, _nrt=False)
def _integral_to_root(p: Array) -> float:
    """Return ∫p from 0 to its one root in [0, 1]. An error δ in the root costs only O(δ²)."""
    root, step = 0.5, 0.25
    while step > NARROWEST / 8:
        value = 0.0
        for k in range(p.size - 1, -1, -1):
            value = value * root + p[k]
        root += step if (value < 0) == (p[0] < 0) else -step
        step /= 2
    integral = 0.0
    for k in range(p.size - 1, -1, -1):
        integral = (integral + p[k] / (k + 1)) * root
    return integral
