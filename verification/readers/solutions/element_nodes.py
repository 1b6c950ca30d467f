"""The nodes of a discontinuous Galerkin element on [0, 1], and the share of it that each weighs."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from ....solver.model.arrays import Array

MAX_NODES = 17  # more are a stretch of a mesh, and no polynomial


@cache
def gauss_nodes(count: int) -> Array:
    return (legendre.leggauss(count)[0] + 1) / 2


@cache
def lobatto_nodes(count: int) -> Array:
    inner = legendre.Legendre.basis(count - 1).deriv().roots().real
    return np.r_[0, (inner - inner[::-1]) / 4 + 0.5, 1]


def known_nodes(nodes: Array, slack: Array) -> Array | None:
    """The Lobatto or equally spaced nodes that all of nodes[element, node] were rounded from."""
    count = nodes.shape[1]
    if count > MAX_NODES:
        return None
    families = (lobatto_nodes(count), np.linspace(0, 1, count))
    nearest = min(families, key=lambda family: np.abs(nodes - family).max())
    return nearest if (np.abs(nodes - nearest) <= slack).all() else None


def shares(nodes: Array) -> Array:
    """Where the cell of each of nodes[element, node] begins.

    The widths are the weights that integrate the polynomial through the nodes exactly. In an
    element where one of those is not positive, the cells meet halfway between the nodes.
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
