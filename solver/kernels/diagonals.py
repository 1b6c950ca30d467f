"""The implicit step (θ < 1) of all cells on one diagonal of a tile, in loops that vectorise.

On a diagonal, each cell j with low ≤ j < high takes step m = j + shift. w[m] holds the speed of
the particle ahead of the cell, and receives that of the cell's own. `update.py` has the equation.
The loops are short on purpose: in one long loop the processor waits for the division.
"""

from numba import uintp

from ..model.arrays import Array
from ..model.pieces import DEGREE
from .tile import Cubic, Measures, Tile, horner, law_at, locate, measure, on_piece
from .update import HIGH, LAST_STEP, first_guess, inlined, linear_root, newton, safeguarded_root

VECTOR_PASSES = 4  # Newton steps for a whole diagonal, before the rest go one by one
MAX_UNCONVERGED = 2  # this few unconverged cells are not worth another pass over the diagonal
LANES = 4  # numbers in a SIMD vector


@inlined
def _first_aligned(low: int, high: int, shift: int) -> int:
    """Return the first cell whose step index is a multiple of LANES.

    An unaligned vector store takes twice as long.
    """
    return min(low + (-(low + shift) & (LANES - 1)), high)


@inlined
def linear_diagonal(
    tile: Tile,
    w: Array,
    measured: Measures | None,
    low: int,
    high: int,
    shift: int,
    lam: float,
    theta: float,
) -> None:
    """Advance a diagonal in closed form, for the linear law v = v(0) − aρ.

    Here `lam` is aτ/ℓ, and w holds each speed as the density at which v takes it.
    """
    end = high if measured is None else _first_aligned(low, high, shift)
    while low < high:  # the few cells before the first vector, and then the rest
        # The cell ahead had step m on the diagonal before, and is read before it takes the next.
        for j in range(uintp(low), uintp(end)):
            m, rho, ahead = uintp(j + shift), tile.rho[j], tile.rho[uintp(j + 1)]
            r = linear_root(rho, lam * (rho - w[m]), (1 - theta) * lam)
            tile.rho[j], w[m] = r, r + theta * (rho - r)
            if measured is not None:
                measure(measured, m, r, r, abs(r - ahead))
        low, end = end, high


@inlined
def _evaluate_guesses(tile: Tile, cubic: Cubic, degree: int, cells: range) -> None:
    """Evaluate v and v′ at the current Newton iterate of each cell."""
    for j in cells:
        tile.v_of_guess[j], tile.slope[j] = horner(tile, cubic, degree, j, tile.guess[j])


@inlined
def _has_converged(tile: Tile, cubic: Cubic, j: int) -> bool:
    """Return whether cell j's Newton step stayed on its piece, and was short enough to stop."""
    guess, rho = tile.guess[j], tile.rho[j]
    is_short = abs(rho - guess) < law_at(tile, cubic, LAST_STEP, j) * guess
    if cubic is not None:  # its piece starts at 0, which a short step cannot pass
        return is_short & (rho <= cubic[HIGH])
    return is_short & on_piece(tile, cubic, j, rho)


@inlined
def general_diagonal(
    tile: Tile,
    w: Array,
    low: int,
    high: int,
    shift: int,
    law: Array,
    cubic: Cubic,
    degree: int,
    lam: float,
    theta: float,
) -> None:
    """Advance a diagonal by Newton's method, for any speed law."""
    cells, mu = range(uintp(low), uintp(high)), (1 - theta) * lam

    for j in cells:
        tile.d[j] = d = lam * (w[uintp(j + shift)] - tile.v[j])
        tile.guess[j] = guess = first_guess(tile.rho[j], d, tile.inverse_slope[j])
        if cubic is not None:  # so little work needs no loop of its own
            tile.v_of_guess[j], tile.slope[j] = horner(tile, cubic, 3, j, guess)

    # Newton steps for all cells at once. One is usually enough.
    for passes in range(1, VECTOR_PASSES + 1):
        if cubic is None or passes > 1:
            # One of the two ranges is empty: an if–else would let the compiler share their last
            # sum, which would then be rounded apart from its product.
            split = uintp(high if degree == 3 else low)
            _evaluate_guesses(tile, cubic, 3, range(uintp(low), split))
            if cubic is None:
                _evaluate_guesses(tile, cubic, DEGREE, range(split, uintp(high)))
        for j in cells:
            guess, v, slope = tile.guess[j], tile.v_of_guess[j], tile.slope[j]
            tile.old_rho[j], tile.old_v[j] = rho, u = tile.rho[j], tile.v[j]
            residual, inverse_slope = newton(guess, v, slope, rho, u, tile.d[j], mu)
            tile.rho[j], tile.inverse_slope[j] = guess - residual * inverse_slope, inverse_slope
        unconverged = 0
        for j in cells:
            unconverged += not _has_converged(tile, cubic, j)
            v = tile.v_of_guess[j] + tile.slope[j] * (tile.rho[j] - tile.guess[j])
            tile.v[j], w[uintp(j + shift)] = v, v + theta * (tile.old_v[j] - v)
        if unconverged <= MAX_UNCONVERGED or passes == VECTOR_PASSES:
            break
        for j in cells:
            tile.guess[j], tile.rho[j], tile.v[j] = tile.rho[j], tile.old_rho[j], tile.old_v[j]

    _finish_unconverged(tile, w, cells, shift, law, cubic, degree, mu, theta, unconverged)


@inlined
def _finish_unconverged(
    tile: Tile,
    w: Array,
    cells: range,
    shift: int,
    law: Array,
    cubic: Cubic,
    degree: int,
    mu: float,
    theta: float,
    unconverged: int,
) -> None:
    """Solve the `unconverged` remaining cells one by one, by bracketed Newton.

    Such a cell lies at a shock, or its density moves to another piece of the law.
    """
    for j in cells:
        if not unconverged:
            break
        if not _has_converged(tile, cubic, j):
            piece, rho, u, d = tile.piece[j], tile.old_rho[j], tile.old_v[j], tile.d[j]
            tile.rho[j] = root = safeguarded_root(law, degree, piece, tile.rho[j], rho, u, d, mu)
            tile.v[j], slope = locate(tile, j, law, degree, piece, root)
            _, tile.inverse_slope[j] = newton(root, tile.v[j], slope, rho, u, d, mu)
            w[uintp(j + shift)] = tile.v[j] + theta * (u - tile.v[j])
            unconverged -= 1


@inlined
def measure_diagonal(tile: Tile, measured: Measures, low: int, high: int, shift: int) -> None:
    """Add the densities that `general_diagonal` has just computed to the measurements."""
    # The cell ahead is a step further, so its old density is the one of the same time.
    tile.old_rho[high] = tile.rho[high]
    end = _first_aligned(low, high, shift)
    while low < high:
        for j in range(uintp(low), uintp(end)):
            rho = tile.rho[j]
            measure(measured, uintp(j + shift), rho, rho, abs(rho - tile.old_rho[uintp(j + 1)]))
        low, end = end, high
