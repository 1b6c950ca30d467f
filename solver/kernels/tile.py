"""A tile: a block of consecutive cells that is small enough to stay in the processor's cache.

This file defines its layout in memory, evaluates the speed law on it, and accumulates the
monitor's measurements. Loops over a tile take unsigned indices, which spares a test for
negative ones.
"""

from typing import Protocol

import numpy as np

from ..model.arrays import EPS, Array, Indices
from .update import COLUMNS, HIGH, LOW, POWERS, compiled, evaluate, horner_start, inlined

# Cells in a tile, so that it fits in the L1 cache. A law with fewer coefficients allows more.
WIDTH, CUBIC_WIDTH, LINEAR_WIDTH = 128, 256, 512
STRETCH = 8192  # steps in one call of the sweep, at most
PAD = 8  # keeps the rows of a tile off each other's cache sets
_ROW_LENGTH = CUBIC_WIDTH + PAD
_ROW = (np.float64, _ROW_LENGTH)


class Tile(Protocol):
    """A record of the dtype TILE. Each array has one entry for each cell."""

    rho: Array  # the density; after the last cell, that of the cell ahead of the tile
    v: Array  # v(ρ) − v(0)
    inverse_slope: Array  # 1/F′ of the cell's last Newton step
    old_rho: Array  # ρ before the step that is under way
    old_v: Array
    d: Array  # λ (w − old_v), the right-hand side of the cell's equation
    guess: Array  # the iterate from which Newton's method goes to the new ρ
    v_of_guess: Array
    slope: Array  # v′ at the guess
    piece: Indices  # the row of the law's table that holds ρ
    law: Array  # [column, cell]: a copy of that row


class Measures(Protocol):
    """A record of the dtype MEASURES: for each step, statistics of the cells swept so far."""

    maximum: Array
    minimum: Array
    variation: Array
    behind: Array  # the density of the leftmost of those cells


# A record's arrays have a fixed place and shape, which lets the compiler see that none overlap.
# A linear law needs only `rho`.
TILE = np.dtype(
    [
        ("rho", np.float64, LINEAR_WIDTH + PAD),
        ("v", *_ROW),
        ("inverse_slope", *_ROW),
        ("old_rho", *_ROW),
        ("old_v", *_ROW),
        ("d", *_ROW),
        ("guess", *_ROW),
        ("v_of_guess", *_ROW),
        ("slope", *_ROW),
        ("piece", np.int64, _ROW_LENGTH),
        ("law", np.float64, (COLUMNS, _ROW_LENGTH)),
    ]
)
MEASURES = np.dtype(
    [(name, np.float64, STRETCH + 72) for name in ("maximum", "minimum", "variation", "behind")]
)

Records = np.ndarray  # an array of one such record, the form in which a kernel receives it

# The table row of a law that is one polynomial of degree 3 at most; None for any other law.
# The row stays in registers, whereas the pieces of other laws are loaded cell by cell.
Cubic = tuple[float, ...] | None


def cubic_of(table: Array, degree: int) -> Cubic:
    """Return the row of a law's table if the law is a single cubic, and otherwise None.

    Its range is extended past R by round-off, since a whole jam may lie there.
    """
    if degree > 3 or len(table) > 2:
        return None
    low, high, *rest = table[0, : POWERS + 4].tolist()
    return low, high * (1 + 8 * EPS), *rest


@inlined
def law_at(tile: Tile, cubic: Cubic, column: int, j: int) -> float:
    """Return one column of the table row that cell j uses."""
    return tile.law[column, j] if cubic is None else cubic[column]


@inlined
def on_piece(tile: Tile, cubic: Cubic, j: int, r: float) -> bool:
    """Return whether the density r lies on the piece of the law that cell j uses."""
    return (law_at(tile, cubic, LOW, j) <= r) & (r <= law_at(tile, cubic, HIGH, j))


@inlined
def horner(tile: Tile, cubic: Cubic, degree: int, j: int, r: float) -> tuple[float, float]:
    """Return v(r) and v′(r) on the piece that cell j uses, bit for bit as `evaluate` does.

    The compiler unrolls the loop if `degree` is a constant.
    """
    t, top = r - tile.law[LOW, j] if cubic is None else r, POWERS + degree
    a, b = law_at(tile, cubic, top, j), law_at(tile, cubic, top - 1, j)
    v, slope = horner_start(a, b, law_at(tile, cubic, top - 2, j), t)
    for column in range(top - 3, POWERS - 1, -1):
        slope, v = slope * t + v, v * t + law_at(tile, cubic, column, j)
    return v, slope


@compiled
def locate(
    tile: Tile, j: int, law: Array, degree: int, piece: int, r: float
) -> tuple[float, float]:
    """Give cell j the piece that holds r, searching from `piece`. Return v(r) and v′(r)."""
    piece, v, slope = evaluate(law, degree, piece, r)
    tile.piece[j] = piece
    for column in range(POWERS + degree + 1):
        tile.law[column, j] = law[piece, column]
    return v, slope


@inlined
def measure(measured: Measures, m: int, highest: float, lowest: float, variation: float) -> None:
    """Add one or more cells to the measurements of step m.

    A NaN is lost to max and min, but stays in the variation.
    """
    # A value that is stored back unchanged would compile to a slow masked store: hence + 0.0.
    measured.maximum[m] = max(measured.maximum[m], highest) + 0.0
    measured.minimum[m] = min(measured.minimum[m], lowest) + 0.0
    measured.variation[m] += variation
