"""Initial positions of the particles, which cut the data into N cells of equal mass ℓ.

The data is a piecewise polynomial. Throughout, c[:, k] holds the coefficients of piece k, in
falling powers of the offset from its left edge.
"""

import numpy as np
from numpy.typing import NDArray

from .kernels.roots import bracketed_newton
from .model.arrays import EPS, Array, whole_number
from .model.density import Density
from .model.errors import InputError
from .model.problem import why_not_a_density
from .model.profile import Profile
from .model.road import Road, road_problem

MAX_CELLS = 20_000_000
MAX_MASS_ROUNDING = 1e-3  # relative to ℓ: the most mass that is attributed to rounding of the data


def place_particles(data: Profile | Road, n_cells: int) -> Array:
    """Return the initial positions of the N + 1 particles, which cut the data into equal masses.

    With the total mass L and ℓ = L/N, as in Section 2.1 of the paper::

        x_i = min{x : the mass between x_0 and x is at least iℓ}.

    x_0 is the first point of the support. On the line x_N is its last point. On a ring road of
    length P, x_N = x_0 + P.

    Parameters
    ----------
    data : Density, Profile, Problem or ScalarProblem
        A problem that `solve` accepts, or its `initial`: a `Density` on the line, or a periodic
        `Profile` on a ring road.
    n_cells : int
        The number N of cells.

    Returns
    -------
    ndarray, shape (N + 1,)
        The positions x_0 < … < x_N from which `solve` starts.

    Raises
    ------
    InputError
        If the data are neither a density on the line nor one on a ring, or N is out of range.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> data = ftl.Density.piecewise_constant([-1, 0, 1], [0.75, 0.25])
    >>> ftl.place_particles(data, 4).round(4).tolist()
    [-1.0, -0.6667, -0.3333, 0.0, 1.0]
    """
    if hasattr(data, "final_time"):
        data = road_problem(data).initial
    if not (isinstance(data, Density) or (isinstance(data, Profile) and data.periodic)):
        raise InputError(
            f"place_particles takes a Density, a Problem, a ring road or its periodic initial "
            f"data, not this {type(data).__name__}: build one, as with Density.piecewise_constant"
        )
    if reason := why_not_a_density(data):
        raise InputError(reason)
    return initial_cells(data, checked_cell_count(n_cells))[0]


def checked_cell_count(n_cells: int) -> int:
    """Return N as an int; raise an InputError unless it is a whole number in [1, MAX_CELLS]."""
    if (count := whole_number(n_cells, "n_cells")) > MAX_CELLS:
        raise InputError(f"{count:,} cells are above the limit of {MAX_CELLS:,}: ask for fewer")
    return count


def initial_cells(data: Profile, n_cells: int) -> tuple[Array, Array]:
    """Return the positions x_0, …, x_N and the cell densities R_0, …, R_{N−1} at t = 0.

    A particle is held as a piece of the data and an offset in it, so that the densities are as
    accurate far from the origin as near it.
    """
    edges, c = _pieces_between_the_ends(data)
    widths, pieces = np.diff(edges), np.arange(edges.size - 1)
    masses = np.maximum(widths * _piece_means(c, pieces, np.zeros_like(widths), widths), 0)
    cumulative = np.r_[0, np.cumsum(masses)]
    ell = cumulative[-1] / n_cells
    levels = ell * np.arange(1, n_cells)  # the mass to the left of each interior particle

    # If iℓ is the mass left of a vacuum up to rounding, particle i goes to the vacuum's left edge.
    rounded_data = 2 * EPS * np.abs(edges).max() * data.total_variation + data.error_bound
    mass_tolerance = (pieces.size + 4) * EPS * cumulative[-1] + min(
        rounded_data, MAX_MASS_ROUNDING * ell
    )
    for mass in cumulative[:-1][c[-1] <= EPS * data.maximum][::-1]:
        i = round(mass / ell)
        if 0 < i < n_cells and abs(i * ell - mass) <= mass_tolerance:
            levels[i - 1] = mass

    piece = np.searchsorted(cumulative, levels) - 1
    offset, inner = widths[piece], levels < cumulative[piece + 1]
    offset[inner] = _offsets_at_mass(
        c, piece[inner], (levels - cumulative[piece])[inner], widths, masses
    )
    inside = np.where(offset < widths[piece], edges[piece] + offset, edges[piece + 1])
    densities = np.minimum(_cell_densities(c, widths, piece, offset, ell), data.maximum)
    return np.r_[edges[0], inside, edges[-1]], densities


def _pieces_between_the_ends(data: Profile) -> tuple[Array, Array]:
    """Return the edges and the coefficients of the pieces of the data from x_0 to x_N."""
    edges, c = data.edges, data.pieces.c
    first, last = np.flatnonzero(c.any(axis=0))[[0, -1]]
    if not data.periodic:
        return edges[first : last + 2], c[:, first : last + 1]
    # On a ring, any vacuum before x_0 belongs to the last cell.
    period = edges[-1] - edges[0]
    return np.r_[edges[first:-1], edges[: first + 1] + period], np.roll(c, -first, axis=1)


def _offsets_at_mass(
    c: Array, piece: NDArray[np.intp], mass: Array, widths: Array, masses: Array
) -> Array:
    """Solve ∫₀ˢ p = mass for the offset s, where p is the polynomial of each given piece."""

    def newton(s: Array, which: NDArray[np.intp]) -> tuple[Array, Array]:
        """Return the residuals of the equations `which` at s, and their Newton iterates."""
        excess = s * _piece_means(c, piece[which], np.zeros_like(s), s) - mass[which]
        excess[np.abs(excess) <= 2 * EPS * mass[which]] = 0
        with np.errstate(divide="ignore", invalid="ignore"):
            return excess, s - excess / _piece_means(c, piece[which], s, s)

    uniform = widths[piece] * np.minimum(mass / masses[piece], 1)
    if len(c) == 1:
        return uniform
    return bracketed_newton(newton, uniform, np.zeros_like(mass), widths[piece])


def _cell_densities(
    c: Array, widths: Array, piece: NDArray[np.intp], offset: Array, ell: float
) -> Array:
    """Return the mean of the data over each cell, given each particle's piece and offset.

    The edges of the data cut a cell into segments, each of which lies in one piece.
    """
    # Segments start at the particles and at the edges, merged in order.
    pieces = np.arange(widths.size)
    slots = np.searchsorted(piece, pieces)
    starts_cell = np.insert(np.ones(piece.size, dtype=bool), slots, pieces == 0)
    piece, start = np.insert(piece, slots, pieces), np.insert(offset, slots, 0)
    end = np.where(np.diff(piece, append=-1) == 0, np.roll(start, -1), widths[piece])
    means, cells = _piece_means(c, piece, start, end), np.flatnonzero(starts_cell)
    # ℓ/width has N times the round-off of a mean. A cell's mean lies between those of its segments,
    # which restores the digits, and makes equal cells exactly equal.
    return np.clip(
        ell / np.add.reduceat(end - start, cells),
        np.minimum.reduceat(np.where(end > start, means, np.inf), cells),
        np.maximum.reduceat(np.where(end > start, means, 0), cells),
    )


def _piece_means(c: Array, piece: NDArray[np.intp], a: Array, b: Array) -> Array:
    """Return the mean of each given piece between the offsets a and b.

    The mean is (P(b) − P(a))/(b − a) for an antiderivative P. Horner's rule gives this divided
    difference without cancellation, and gives the point value if a = b.
    """
    at_a, mean = np.zeros_like(a), np.zeros_like(a)
    for power, row in zip(range(len(c), 0, -1), c, strict=True):
        at_a = at_a * a + (row / power)[piece]
        mean = mean * b + at_a
    return mean
