"""Reconstructing a mesh from the positions in a file: cell edges, cell centres, or points.

Point values also get one cell each, whose width is the point's quadrature weight, so that sums over
the cells approximate integrals. An *element* is a cell with several nodes, as in discontinuous
Galerkin methods. Nodes on the reference element lie in [0, 1].

Throughout, `rounding` bounds the error with which each position was printed or stored. A mesh's
`uncertainty` bounds the distance of each of its edges from the solver's own.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike, NDArray

from ....solver import Density, InputError
from ....solver.model.arrays import EPS, Array, finite_vector
from ...harness.measures.snapshot import Snapshot


class ProblemWithDomain(Protocol):
    """What the readers of solutions ask of a problem."""

    @property
    def domain(self) -> tuple[float, float]: ...
    @property
    def window(self) -> tuple[float, float]: ...
    @property
    def boundary(self) -> str: ...
    @property
    def final_time(self) -> float: ...


MAX_NODES = 17  # in an element; more points are taken as part of a mesh, not as polynomial nodes
# However few digits were printed, a position is never moved further than these onto a pattern:
OFF_GRID_TOLERANCE = 0.25  # onto a uniform grid, in cell widths
OFF_NODE_TOLERANCE = 0.05  # onto a node or a boundary, relative to the spacing of the points
MAX_DRIFT = 0.01  # in cell widths: the rounding error that may accumulate in widths from centres


# Nodes and weights on the reference element.


@cache
def gauss_nodes(count: int) -> Array:
    """Return the Gauss–Legendre nodes on [0, 1]."""
    return (legendre.leggauss(count)[0] + 1) / 2


@cache
def lobatto_nodes(count: int) -> Array:
    """Return the Gauss–Lobatto nodes on [0, 1]: the endpoints and the roots of P′_{count − 1}."""
    inner = legendre.Legendre.basis(count - 1).deriv().roots().real
    return np.r_[0, (inner - inner[::-1]) / 4 + 0.5, 1]


def match_standard_nodes(nodes: Array, tolerance: Array) -> Array | None:
    """Return the Lobatto or equally spaced nodes if all of nodes[element, node] match them."""
    count = nodes.shape[1]
    if count > MAX_NODES:
        return None
    families = (lobatto_nodes(count), np.linspace(0, 1, count))
    nearest = min(families, key=lambda family: np.abs(nodes - family).max())
    return nearest if (np.abs(nodes - nearest) <= tolerance).all() else None


def quadrature_cell_starts(nodes: Array) -> Array:
    """Return the left edge, in [0, 1), of the cell of each of nodes[element, node].

    The cell widths are the interpolatory quadrature weights, which integrate the polynomial through
    the nodes exactly. In an element where a weight is not positive, the cells meet halfway between
    nodes.
    """
    n_elements, count = nodes.shape
    halfway = np.c_[np.zeros(n_elements), (nodes[:, 1:] + nodes[:, :-1]) / 2]
    if count > MAX_NODES:
        return halfway
    # Σ_j w_j P_k(ξ_j) is the mean of the Legendre polynomial P_k: 1 for k = 0, and otherwise 0.
    at_nodes = legendre.legvander(2 * nodes - 1, count - 1).swapaxes(1, 2)  # [element, k, node]
    means = np.broadcast_to(np.eye(count, 1), (n_elements, count, 1))
    weights = np.linalg.solve(at_nodes, means)[..., 0]
    is_positive = (weights > 1e-6).all(axis=1, keepdims=True)
    return np.where(is_positive, np.cumsum(weights, axis=1) - weights, halfway)


# Meshes.


@dataclass(frozen=True, eq=False)
class Mesh:
    """The cells on which a solution's values lie.

    edges        the n + 1 edges of the n cells
    uncertainty  a bound on the error of each edge
    description  how the positions were interpreted, for a note such as "read as 100 cells"
    points       the position of each point value; None for cell averages
    """

    edges: Array
    uncertainty: Array
    description: str
    points: Array | None = None

    def snapshot(self, values: Array, value_rounding: Array | float = 0.0) -> Snapshot:
        """Return the snapshot of values on this mesh, whose errors are at most `value_rounding`."""
        if not (np.diff(self.edges) > 0).all():
            raise InputError("some cells are narrower than the round-off of x: shift x towards 0")
        return Snapshot(
            Density.signed(self.edges, values), self.points, value_rounding, self.uncertainty
        )

    def at_centres(self) -> "Mesh":
        """Return the same cells, for point values at their centres."""
        centres = (self.edges[1:] + self.edges[:-1]) / 2
        return replace(
            self, points=centres, description=f"{self.description}, as values at the centres"
        )


def snapshot_of_points(x: ArrayLike, u: ArrayLike, problem: ProblemWithDomain) -> Snapshot:
    """Return the snapshot of point values u at x, on cells whose widths are quadrature weights."""
    points, values = finite_vector(x, "x"), finite_vector(u, "the values")
    if points.size != values.size or points.size < 2:
        sizes = f"not {points.size} and {values.size}"
        raise InputError(f"point values need as many x as values, and at least two, {sizes}")
    rounding = single_precision_rounding(np.asarray(x))
    if (wrong := np.flatnonzero(np.diff(points) < -repeat_tolerance(points, rounding))).size:
        before, after = points[wrong[0] : wrong[0] + 2]
        raise InputError(f"x = {after:.12g} comes after x = {before:.12g}: sort the points by x")
    if (
        repeats_periodic_endpoint(points, rounding, problem)
        and element_sizes(points, rounding).size == 1
    ):
        points, values, rounding = points[:-1], values[:-1], rounding[:-1]
    return mesh_from_points(points, rounding, problem).snapshot(values)


def single_precision_rounding(x: NDArray[np.generic]) -> Array:
    """Bound the round-off of positions that were computed in single precision; 0 for double."""
    if x.dtype.kind != "f" or x.dtype.itemsize >= 8:
        return np.zeros(x.size)
    return np.full(x.size, float(np.spacing(np.abs(x).max())))


def mesh_from_edges(edges: Array, rounding: Array, problem: ProblemWithDomain) -> Mesh:
    """Return the mesh with the given edges, made exactly uniform if it is so up to rounding."""
    if uniform := _fit_uniform_grid(edges, rounding):
        return uniform_mesh(*uniform, problem, "cells")
    return Mesh(edges, rounding, "cells")


def uniform_mesh(
    edges: Array, uncertainty: float, problem: ProblemWithDomain, description: str
) -> Mesh:
    """Return a mesh of equal cells.

    If its ends are those of the problem's window up to their uncertainty, they are made exactly so.
    """
    left, right = problem.window
    miss = max(abs(edges[0] - left), abs(edges[-1] - right))
    if miss <= min(2 * uncertainty + _round_off(edges), OFF_NODE_TOLERANCE * (edges[1] - edges[0])):
        edges = np.linspace(left, right, edges.size)
    return Mesh(edges, np.full(edges.size, uncertainty), description)


def mesh_from_centres(x: Array, rounding: Array, problem: ProblemWithDomain) -> Mesh:
    """Return the mesh whose cell centres are x.

    If the centres are uneven and too coarsely rounded to recover the widths, the edges lie halfway
    between them.
    """
    if uniform := _fit_uniform_grid(x, rounding):
        grid, residual = uniform
        return uniform_mesh(
            _uniform_edges_around(grid), residual, problem, "centres of equal cells"
        )

    gaps = np.pad(np.diff(x), 1, mode="edge")
    halfway = _midpoint_edges(x)
    # Between cells of widths a and b, the edge lies (a − b)/4 from the midpoint of the centres.
    changes = np.abs(np.diff(np.pad(gaps, 1, mode="edge")))
    uncertainty = (changes[1:] + changes[:-1]) / 4 + np.r_[rounding, rounding[-1]]

    # Widths with w_i + w_{i+1} = 2 (x_{i+1} − x_i) are known up to a term ±c that alternates.
    # We take the c that leaves them smoothest, which is exact for blocks of equal cells.
    signs = (-1.0) ** np.arange(x.size)
    widths = signs * np.r_[0, np.cumsum(2 * signs[1:] * np.diff(x))]
    widths -= signs * np.median(signs[1:-1] * -np.diff(widths, 2) / 4)
    if 2 * np.linalg.norm(rounding) < MAX_DRIFT * widths.min():
        edges = np.r_[x - widths / 2, x[-1] + widths[-1] / 2]
        return Mesh(edges, uncertainty + np.abs(edges - halfway), "centres of unequal cells")
    return Mesh(halfway, uncertainty, "unevenly spaced points, with edges halfway between them")


def mesh_from_points(x: Array, rounding: Array, problem: ProblemWithDomain) -> Mesh:
    """Return a mesh with one cell for each point value.

    x must not decrease, and may repeat only where elements meet. The patterns that are tried are,
    in order: elements with nodes on their ends, a uniform grid, and elements with Gauss nodes. For
    any other points, the edges lie halfway between them.
    """
    sizes = element_sizes(x, rounding)
    if sizes.size > 1 and (sizes.min() > 1 or np.diff(x).min() <= 0):
        return _mesh_from_joined_elements(x, rounding, sizes, problem)
    period = problem.domain[1] - problem.domain[0] if problem.boundary == "periodic" else None
    if uniform := _fit_uniform_grid(x, rounding):
        grid, residual = uniform
        # Points that fill one period up to their rounding are made to fill it exactly.
        if (
            period
            and abs(x.size * (grid[1] - grid[0]) - period) <= _position_tolerance(x, rounding) * 2
        ):
            grid = grid.mean() + period * (np.arange(x.size) - (x.size - 1) / 2) / x.size
        mesh = uniform_mesh(
            _uniform_edges_around(grid), residual, problem, "evenly spaced point values"
        )
        return replace(mesh, points=mesh.at_centres().points if rounding.any() else x)
    if gauss := _mesh_from_gauss_nodes(x, rounding, problem):
        return gauss
    edges = _midpoint_edges(x)
    if period and 0 < (across := x[0] + period - x[-1]) <= 2 * np.diff(x).max():
        edges[[0, -1]] = x[0] - across / 2, x[-1] + across / 2
    return Mesh(edges, np.r_[rounding, rounding[-1]], "unevenly spaced point values", x)


def are_nodes(x: Array, rounding: Array, problem: ProblemWithDomain) -> bool:
    """Return whether distinct positions must be points, since they cannot be cell centres.

    That is so if they lie on both boundaries, span exactly one period, or are Gauss nodes of
    elements.
    """
    on_both_ends = np.abs(x[[0, -1]] - problem.window).max() <= _position_tolerance(
        x, rounding
    ) + _accumulated_round_off(x)
    return bool(
        on_both_ends
        or repeats_periodic_endpoint(x, rounding, problem)
        or (_mesh_from_gauss_nodes(x, rounding, problem) and not _fit_uniform_grid(x, rounding))
    )


def element_sizes(x: Array, rounding: Array) -> NDArray[np.intp]:
    """Return the number of points in each element, taking every repeated x as an interface."""
    starts = np.flatnonzero(np.diff(x) <= repeat_tolerance(x, rounding)) + 1
    return np.diff(starts, prepend=0, append=x.size)


def repeat_tolerance(x: Array, rounding: Array) -> float:
    """Return how far apart two copies of an interface may be, each computed in its own element."""
    noise = _position_tolerance(x, rounding)
    is_repeat = np.abs(np.diff(x)) <= noise
    # Two tiny gaps in succession are the fine part of a graded mesh, and not repeats.
    return 0.0 if (is_repeat[1:] & is_repeat[:-1]).any() else noise


def _mesh_from_joined_elements(
    x: Array, rounding: Array, sizes: NDArray[np.intp], problem: ProblemWithDomain
) -> Mesh:
    """Return the mesh of elements with a node on each end, so that x repeats at interfaces.

    `sizes` is the number of nodes in each element.
    """
    firsts = np.cumsum(sizes) - sizes
    if sizes.min() < 2:
        alone = x[firsts[np.argmin(sizes)]]
        raise InputError(
            f"x = {alone:.12g} is repeated, but not as the edge between two elements: "
            "give each point once, or twice where elements meet"
        )
    ends = np.r_[firsts, x.size - 1]
    elements = mesh_from_edges(x[ends], rounding[ends], problem)
    lefts, widths = elements.edges[:-1], np.diff(elements.edges)
    edges, points = np.full(x.size + 1, elements.edges[-1]), x.copy()
    for size in np.unique(sizes):
        chosen = sizes == size
        index = firsts[chosen, None] + np.arange(size)  # [element, node]
        left, width = lefts[chosen, None], widths[chosen, None]
        given = x[index]
        nodes = (given - given[:, :1]) / (given[:, -1:] - given[:, :1])
        if (
            known := match_standard_nodes(nodes, 2 * _position_tolerance(x, rounding) / width)
        ) is not None:
            nodes = known[None]
        edges[index] = left + width * quadrature_cell_starts(nodes)
        if rounding.any():
            points[index] = left + width * nodes
    points = np.maximum.accumulate(points)  # the copies of an edge may differ by round-off
    uncertainty = np.full(edges.size, elements.uncertainty.max())
    return Mesh(edges, uncertainty, f"point values at the nodes of {sizes.size} elements", points)


def _mesh_from_gauss_nodes(x: Array, rounding: Array, problem: ProblemWithDomain) -> Mesh | None:
    """Return the mesh of three or more adjacent elements whose Gauss nodes are x, or None."""
    tolerance = 4 * _position_tolerance(x, rounding)

    def fit_element_edges(given: Array, nodes: Array) -> Array | None:
        """Return the edges of adjacent elements that have the nodes given[element, node]."""
        widths = (given[:, -1] - given[:, 0]) / (nodes[-1] - nodes[0])
        lefts = given[:, 0] - widths * nodes[0]
        misfit = np.abs(lefts[:, None] + widths[:, None] * nodes - given).max()
        mismatch = np.abs(lefts[1:] - (lefts + widths)[:-1]).max()
        fits = max(misfit, mismatch) <= min(tolerance, OFF_NODE_TOLERANCE * np.diff(given).min())
        return np.r_[lefts, lefts[-1] + widths[-1]] if fits else None

    for size in range(2, min(MAX_NODES, x.size // 3) + 1):
        if x.size % size:
            continue
        given, nodes = x.reshape(-1, size), gauss_nodes(size)
        if (
            fit_element_edges(given[:2], nodes) is None
            or (ends := fit_element_edges(given, nodes)) is None
        ):
            continue
        elements = mesh_from_edges(ends, np.full(ends.size, 2 * rounding.max()), problem)
        left, width = elements.edges[:-1, None], np.diff(elements.edges)[:, None]
        edges = np.r_[
            (left + width * quadrature_cell_starts(nodes[None])).ravel(), elements.edges[-1]
        ]
        points = (left + width * nodes).ravel() if rounding.any() else x
        description = f"point values at the Gauss nodes of {len(given)} elements"
        return Mesh(edges, np.full(edges.size, elements.uncertainty.max()), description, points)
    return None


def _round_off(x: Array) -> float:
    """Bound the round-off of a position that was computed in a few operations."""
    return 16 * EPS * max(abs(x[0]), abs(x[-1]))


def _accumulated_round_off(x: Array) -> float:
    """Bound the round-off of positions that were computed by repeating x += h."""
    return x.size * EPS * max(abs(x[0]), abs(x[-1]))


def _position_tolerance(x: Array, rounding: Array) -> float:
    """Return the distance within which two positions are taken to be the same."""
    if not rounding.any():
        return _round_off(x)
    typical_gap = abs(x[-1] - x[0]) / x.size
    return _round_off(x) + min(2 * rounding.max(), OFF_NODE_TOLERANCE * typical_gap)


def repeats_periodic_endpoint(x: Array, rounding: Array, problem: ProblemWithDomain) -> bool:
    """Return whether the domain is periodic and the last point is the first, one period later."""
    if problem.boundary != "periodic" or x.size < 3:
        return False
    left, right = problem.domain
    return bool(
        abs(x[-1] - x[0] - (right - left))
        <= _position_tolerance(x, rounding) + _accumulated_round_off(x)
    )


def _fit_uniform_grid(x: Array, rounding: Array) -> tuple[Array, float] | None:
    """Fit a uniform grid to x by least squares. Return it and its uncertainty, or None.

    None means that rounding cannot explain the residual. The uncertainty is the largest residual,
    and not the bound that the digits give, since positions such as 0.01, 0.02, … are exact.
    """
    k = np.arange(x.size) - (x.size - 1) / 2
    offsets = x - x[0]
    h = (k * offsets).sum() / (k * k).sum()
    grid = x[0] + (offsets.mean() + h * k)
    residual = float(np.abs(grid - x).max())
    # The least-squares line is itself moved by up to 5/3 of the rounding.
    if residual > min(8 / 3 * rounding.max() + _accumulated_round_off(x), OFF_GRID_TOLERANCE * h):
        return None
    return grid, residual if rounding.any() else 0.0


def _uniform_edges_around(grid: Array) -> Array:
    """Return the edges of the equal cells whose centres are a uniform grid."""
    half = (grid[-1] - grid[0]) / (grid.size - 1) / 2
    return np.r_[grid - half, grid[-1] + half]


def _midpoint_edges(x: Array) -> Array:
    """Return edges halfway between the points, and half a spacing beyond the first and last."""
    gaps = np.diff(x)
    return np.r_[x[0] - gaps[0] / 2, x[1:] - gaps / 2, x[-1] + gaps[-1] / 2]
