"""The explicit step (θ = 1) of all cells of a tile, in loops that vectorise.

A row is all the cells at one step m. w[m] holds the speed of the particle ahead of the tile, and
receives that of the tile's first particle. `update.py` has the equation.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from numba import float64, uintp
from numba.extending import lower_builtin, type_callable

from ..model.arrays import Array
from ..model.pieces import DEGREE
from .tile import Cubic, Measures, Tile, horner, locate, measure, on_piece
from .update import explicit_root, inlined

if TYPE_CHECKING:
    from llvmlite.ir import IRBuilder, Value

Reduction = Callable[[float, float], float]
Emitter = Callable[["IRBuilder", "Value", "Value"], "Value"]  # of the LLVM code for a reduction

# `larger`, `smaller` and `plus` are max, min and + for a loop that reduces a row to one number.
# The compiler vectorises such a loop only if it may take the numbers in any order, and numba can
# allow that only for a whole function. The result of `larger` or `smaller` with a NaN is undefined.
_NO_NAN = ("nnan", "nsz")


def _compiled_as(emit: Emitter) -> Callable[[Reduction], Reduction]:
    """Return a decorator that makes kernels compile a function as emit(builder, a, b)."""

    def register(function: Reduction) -> Reduction:
        type_callable(function)(lambda context: lambda a, b: float64)
        lower_builtin(function, float64, float64)(lambda _, builder, __, ab: emit(builder, *ab))
        return function

    return register


def _first_if(relation: str) -> Emitter:
    """Return the emitter of `a if a <relation> b else b`, which assumes that neither is NaN."""

    def emit(builder: "IRBuilder", a: "Value", b: "Value") -> "Value":
        holds = builder.fcmp_ordered(relation, a, b, flags=_NO_NAN)
        return builder.select(holds, a, b, flags=_NO_NAN)

    return emit


@_compiled_as(_first_if(">"))
def larger(a: float, b: float) -> float:
    return max(a, b)


@_compiled_as(_first_if("<"))
def smaller(a: float, b: float) -> float:
    return min(a, b)


@_compiled_as(lambda builder, a, b: builder.fadd(a, b, flags=("reassoc",)))
def plus(a: float, b: float) -> float:
    return a + b


@inlined
def explicit_row(
    tile: Tile,
    n_cells: int,
    w: Array,
    m: int,
    measured: Measures | None,
    law: Array | None,
    lam: float,
) -> None:
    """Take step m in every cell of the tile, and measure the result of step m − 1.

    The measurement is made while the divisions are running. `law` is None for the linear law v =
    v(0) − aρ. Then `lam` is aτ/ℓ, and w holds each speed as the density at which v takes it.
    """
    if measured is not None:
        tile.rho[n_cells], measured.behind[m - 1] = measured.behind[m - 1], tile.rho[0]
    if law is None:
        tile.rho[n_cells], w[m] = w[m], tile.rho[0]
    else:
        tile.v[n_cells], w[m] = w[m], tile.v[0]
    highest, lowest, variation = -math.inf, math.inf, 0.0
    for j in range(uintp(n_cells)):
        rho, ahead = tile.rho[j], tile.rho[uintp(j + 1)]
        difference = rho - ahead if law is None else tile.v[uintp(j + 1)] - tile.v[j]
        tile.rho[j] = explicit_root(rho, lam * difference)
        highest, lowest = larger(highest, rho), smaller(lowest, rho)
        variation = plus(variation, abs(rho - ahead))
    if measured is not None:
        measure(measured, m - 1, highest, lowest, variation)


@inlined
def update_speeds(tile: Tile, n_cells: int, law: Array, cubic: Cubic, degree: int) -> None:
    """Evaluate v at the new densities, and move each cell to the piece that now holds it."""
    n_off_piece = _evaluate_on_old_pieces(tile, cubic, 3, n_cells if degree == 3 else 0)
    if cubic is None:
        n_off_piece += _evaluate_on_old_pieces(tile, cubic, DEGREE, 0 if degree == 3 else n_cells)
    for j in range(uintp(n_cells)):
        if not n_off_piece:
            break
        if not on_piece(tile, cubic, j, tile.rho[j]):
            tile.v[j], _ = locate(tile, j, law, degree, tile.piece[j], tile.rho[j])
            n_off_piece -= 1


@inlined
def _evaluate_on_old_pieces(tile: Tile, cubic: Cubic, degree: int, n_cells: int) -> int:
    """Evaluate v as if no cell had left its piece of the law. Return how many have."""
    n_off_piece = 0
    for j in range(uintp(n_cells)):
        tile.v[j], _ = horner(tile, cubic, degree, j, tile.rho[j])
        n_off_piece += not on_piece(tile, cubic, j, tile.rho[j])
    return n_off_piece


@inlined
def measure_last_row(tile: Tile, n_cells: int, measured: Measures, m: int) -> None:
    """Measure the result of the final step m, which no call of `explicit_row` follows."""
    for j in range(n_cells - 1, -1, -1):
        rho = tile.rho[j]
        measure(measured, m, rho, rho, abs(rho - measured.behind[m]))
        measured.behind[m] = rho
