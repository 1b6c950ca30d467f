"""The compiled sweep: a slab of cells through a stretch of steps.

Cell j at step m needs only the speed w of particle j + 1 during that step. So the pairs (j, m) on
a diagonal m = j + shift are independent, and their loop vectorises:

    step m ↑   5 4 3 2       The diagonals are numbered in the order of their turn.
               4 3 2 1       w[m] travels along its row from the leader to the tail: each cell
               3 2 1 0       reads its front particle's speed there, and leaves its own.
               → cell j

A tile of cells goes through all the steps before the next one starts, so it stays in the cache.
"""

from typing import Any

import numpy as np
from numba import uintp
from numpy.typing import NDArray

from .arrays import Array
from .jit import kernel
from .pieces import DEGREE
from .update import (
    COLUMNS,
    HIGH,
    LOW,
    POWERS,
    TRUST,
    evaluate,
    inlined,
    linear_root,
    newton,
    safeguarded_root,
)

WIDTH, LINEAR_WIDTH = 128, 512  # cells in a tile
VECTOR_PASSES = 4  # Newton steps for a whole diagonal, before its stragglers go one by one
PAD = 8  # keeps the rows of a tile off each other's cache sets
_ROW = (np.float64, WIDTH + PAD)

# A record's arrays have a fixed place and shape, which lets the compiler see that none overlap.
TILE = np.dtype(
    [
        ("rho", np.float64, LINEAR_WIDTH + PAD),
        ("u", *_ROW),  # v(ρ)
        ("r", *_ROW),  # the new density
        ("v", *_ROW),  # v(r)
        ("slope", *_ROW),  # v′(r)
        ("unsettled", np.int64, WIDTH + PAD),
        ("piece", np.int64, WIDTH + PAD),
        ("law", np.float64, (COLUMNS, WIDTH + PAD)),  # each cell's own row of the law's table
    ]
)
# The rows of the measurements, which have a column for each step.
MAXIMUM, MINIMUM, VARIATION, NEIGHBOUR = range(4)


def new_tile() -> NDArray[Any]:
    """Room for one tile, starting on a cache line."""
    room = np.zeros(TILE.itemsize + 64, dtype=np.uint8)
    return room[-room.ctypes.data % 64 :][: TILE.itemsize].view(TILE)


@inlined
def _linear_diagonal(
    tile: Any, w: Array, cells: range, shift: int, a: float, lam: float, theta: float
) -> None:
    """v = v(0) − aρ."""
    if theta == 1:
        for j in cells:
            m, rho = uintp(j + shift), tile.rho[j]
            u = -a * rho
            stretch = rho * (lam * (w[m] - u))
            tile.rho[j], w[m] = rho - rho * stretch / (1 + stretch), u
    else:
        for j in cells:
            m, rho = uintp(j + shift), tile.rho[j]
            r = linear_root(rho, lam * (w[m] + a * rho), (1 - theta) * lam * a)
            tile.rho[j], w[m] = r, -a * (r + theta * (rho - r))


@kernel(fastmath={"contract"})
def _assign(tile: Any, j: int, law: Array, degree: int, piece: int, r: float) -> None:
    """Give cell j the new density r, and the piece of the law that goes with it."""
    piece, tile.v[j], tile.slope[j] = evaluate(law, degree, piece, r)
    tile.r[j], tile.piece[j] = r, piece
    for k in range(POWERS + degree + 1):
        tile.law[k, j] = law[piece, k]


@inlined
def _newton_pass(
    tile: Any, w: Array, cells: range, shift: int, degree: int, lam: float, mu: float
) -> int:
    """One Newton step for each cell, on its own piece. Returns how many have not converged."""
    count = 0
    for j in cells:
        r, u = tile.r[j], tile.u[j]
        t, v, slope = r - tile.law[LOW, j], tile.law[POWERS + degree, j], 0.0
        for k in range(degree - 1, -1, -1):
            slope, v = slope * t + v, v * t + tile.law[POWERS + k, j]
        _, new = newton(r, v, slope, tile.rho[j], u, lam * (w[uintp(j + shift)] - u), mu)
        on_piece = (tile.law[LOW, j] <= new) & (new <= tile.law[HIGH, j])
        unsettled = not (on_piece & (abs(new - r) < tile.law[TRUST, j] * r))
        tile.r[j], tile.v[j], tile.slope[j] = new, v + slope * (new - r), slope
        tile.unsettled[j] = unsettled
        count += unsettled
    return count


@inlined
def _general_diagonal(
    tile: Any, w: Array, cells: range, shift: int, law: Array, degree: int, lam: float, theta: float
) -> None:
    """Any law. The first Newton step is free: it uses v and v′ from the step before."""
    mu = (1 - theta) * lam
    for j in cells:
        rho, u = tile.rho[j], tile.u[j]
        d = lam * (w[uintp(j + shift)] - u)
        _, tile.r[j] = newton(rho, u, tile.slope[j], rho, u, d, mu)
    for _ in range(VECTOR_PASSES):
        if degree == 3:  # a constant degree unrolls
            count = _newton_pass(tile, w, cells, shift, 3, lam, mu)
        else:
            count = _newton_pass(tile, w, cells, shift, DEGREE, lam, mu)
        if count <= 2:
            break
    if count:
        for j in cells:
            if tile.unsettled[j]:
                piece, u = tile.piece[j], tile.u[j]
                d = lam * (w[uintp(j + shift)] - u)
                r = safeguarded_root(law, degree, piece, tile.r[j], tile.rho[j], u, d, mu)
                _assign(tile, j, law, degree, piece, r)
    for j in cells:
        u, v = tile.u[j], tile.v[j]
        tile.rho[j], tile.u[j], w[uintp(j + shift)] = tile.r[j], v, v + theta * (u - v)


@inlined
def _measure(measures: Array, m: int, rho: float) -> None:
    """Add a cell to step m's measurements. A NaN stays in the variation."""
    measures[MAXIMUM, m] = max(measures[MAXIMUM, m], rho)
    measures[MINIMUM, m] = min(measures[MINIMUM, m], rho)
    measures[VARIATION, m] += abs(rho - measures[NEIGHBOUR, m])
    measures[NEIGHBOUR, m] = rho


@kernel(fastmath={"contract"})
def sweep(
    tiles: NDArray[Any],
    law: Array,
    degree: int,
    lam: float,
    theta: float,
    rho: Array,
    first: int,
    last: int,
    w: Array,
    wanted: NDArray[np.int64],
    snapshots: Array,
    measures: Array,
) -> None:
    """Advance rho[first:last] by len(w) steps, in place.

    degree     3 or DEGREE, at least the law's; or 1 for the closed form of a linear law
    w          the speeds of particle `last` at each step; on return, those of particle `first`
    snapshots  row k takes the densities after step wanted[k], which increases
    measures   is updated at every step, unless it is empty
    """
    tile, n_steps, a = tiles[0], len(w), -law[0, POWERS + 1]
    width = LINEAR_WIDTH if degree == 1 else WIDTH
    for end in range(last, first, -width):
        start = max(first, end - width)
        n, piece, uniform = end - start, 0, True
        for j in range(n):
            tile.rho[j] = rho[start + j]
            uniform &= tile.rho[j] == tile.rho[0]
            if degree > 1:
                _assign(tile, j, law, degree, piece, tile.rho[j])
                piece, tile.u[j] = tile.piece[j], tile.v[j]

        # Until a wave reaches a uniform tile, every d is exactly zero and nothing changes.
        quiet, k, u = 0, 0, -a * tile.rho[0] if degree == 1 else tile.u[0]
        while uniform and quiet < n_steps and w[quiet] == u:
            quiet += 1
        for m in range(min(quiet, measures.shape[1])):
            _measure(measures, m, tile.rho[0])
        while k < len(wanted) and wanted[k] < quiet:
            for j in range(n):
                snapshots[k, start + j] = tile.rho[j]
            k += 1

        for shift in range(quiet - n + 1, n_steps if quiet < n_steps else -n):
            low, high = max(0, quiet - shift), min(n, n_steps - shift)
            cells = range(uintp(low), uintp(high))
            if degree == 1:
                _linear_diagonal(tile, w, cells, shift, a, lam, theta)
            else:
                _general_diagonal(tile, w, cells, shift, law, degree, lam, theta)
            if measures.size:
                for j in cells:
                    _measure(measures, uintp(j + shift), tile.rho[j])
            while k < len(wanted) and wanted[k] < shift + low:
                k += 1
            for row in range(k, len(wanted)):
                j = wanted[row] - shift
                if j >= high:
                    break
                snapshots[row, start + j] = tile.rho[j]
        for j in range(n):
            rho[start + j] = tile.rho[j]
