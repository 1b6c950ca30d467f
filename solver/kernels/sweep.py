"""The compiled sweep: it advances a range of cells by a batch of time steps.

Cell j at step m needs only the speed w of particle j + 1 during that step. For θ = 1 that is known
when the step starts, so the cells of a row are independent, and their loop vectorises. For θ < 1
those on a diagonal m = j + shift are:

    step m ↑   5 4 3 2       The diagonals are numbered in the order of their turn.
               4 3 2 1       w[m] travels along its row from the leader backwards: each cell
               3 2 1 0       reads its front particle's speed there, and leaves its own.
               → cell j

A tile of cells goes through all the steps before the next one starts, so it stays in the cache.
"""

from ..model.arrays import Array, Indices
from .diagonals import general_diagonal, linear_diagonal, measure_diagonal
from .rows import explicit_row, measure_last_row, update_speeds
from .tile import Cubic, Records, Tile, locate, measure
from .update import cached, compiled, inlined, newton


@cached
def sweep_rows(
    tiles: Records,
    width: int,
    law: Array | None,
    cubic: Cubic,
    degree: int,
    lam: float,
    rho: Array,
    first: int,
    last: int,
    w: Array,
    output_steps: Indices,
    snapshots: Array,
    measures: Records,
) -> None:
    """Advance rho[first:last] by len(w) steps with θ = 1, in place.

    tiles         one record of TILE to work in, on `width` cells at a time
    law           a law's table; or None for a linear law, which then compiles without the rest
    cubic         the table's one row if the law is a single cubic, or None
    degree        3 or DEGREE, at least that of the table
    lam           τ/ℓ; for a linear law v(0) − aρ, aτ/ℓ
    w             by step, the speed of particle `last`; on return, that of particle `first`
    output_steps  the increasing indices into w of the steps to store
    snapshots     [row, cell]: row k receives the densities after step output_steps[k]
    measures      one record of MEASURES to update at every step, or an empty array
    """
    tile, n_steps = tiles[0], len(w)
    for end in range(last, first, -width):
        start, n_cells = max(first, end - width), min(width, end - first)
        n_idle = _count_idle_steps(
            tile, n_cells, w, _load_tile(tile, rho, start, n_cells, law, degree, 0.0)
        )
        row = _record_idle_steps(tile, start, n_cells, n_idle, output_steps, snapshots, measures)
        for m in range(n_idle, n_steps):
            if measures.size and m > n_idle:
                explicit_row(tile, n_cells, w, m, measures[0], law, lam)
            else:
                explicit_row(tile, n_cells, w, m, None, law, lam)
            if law is not None:
                update_speeds(tile, n_cells, law, cubic, degree)
            if row < len(output_steps) and output_steps[row] == m:
                for j in range(n_cells):
                    snapshots[row, start + j] = tile.rho[j]
                row += 1
        if measures.size and n_idle < n_steps:
            measure_last_row(tile, n_cells, measures[0], n_steps - 1)
        for j in range(n_cells):
            rho[start + j] = tile.rho[j]


@cached
def sweep_diagonals(
    theta: float,
    tiles: Records,
    width: int,
    law: Array | None,
    cubic: Cubic,
    degree: int,
    lam: float,
    rho: Array,
    first: int,
    last: int,
    w: Array,
    output_steps: Indices,
    snapshots: Array,
    measures: Records,
) -> None:
    """Advance rho[first:last] by len(w) steps with θ < 1, in place.

    The arguments after `theta` are those of `sweep_rows`.
    """
    tile, n_steps, mu = tiles[0], len(w), (1 - theta) * lam
    for end in range(last, first, -width):
        start, n_cells = max(first, end - width), min(width, end - first)
        n_idle = _count_idle_steps(
            tile, n_cells, w, _load_tile(tile, rho, start, n_cells, law, degree, mu)
        )
        row = _record_idle_steps(tile, start, n_cells, n_idle, output_steps, snapshots, measures)
        if n_idle == n_steps:
            continue

        # From the front cell's first step that is not idle, to the leftmost cell's last step.
        for shift in range(n_idle - (n_cells - 1), n_steps):
            # The diagonal holds the cells low ≤ j < high.
            low, high = max(0, n_idle - shift), min(n_cells, n_steps - shift)
            if measures.size and high == n_cells:
                tile.rho[n_cells] = measures[0].behind[n_cells - 1 + shift]
            if law is not None:
                general_diagonal(tile, w, low, high, shift, law, cubic, degree, lam, theta)
                if measures.size:
                    measure_diagonal(tile, measures[0], low, high, shift)
            elif measures.size:
                linear_diagonal(tile, w, measures[0], low, high, shift, lam, theta)
            else:
                linear_diagonal(tile, w, None, low, high, shift, lam, theta)
            if measures.size and low == 0:
                measures[0].behind[shift] = tile.rho[0]
            row = _store_diagonal(tile, start, low, high, shift, output_steps, snapshots, row)

        for j in range(n_cells):
            rho[start + j] = tile.rho[j]


@compiled
def _load_tile(
    tile: Tile, rho: Array, start: int, n_cells: int, law: Array | None, degree: int, mu: float
) -> float:
    """Copy cells into the tile. Return the speed of the first, in the form that w holds."""
    for j in range(n_cells):
        tile.rho[j] = r = rho[start + j]
        if law is not None:
            v, slope = locate(tile, j, law, degree, tile.piece[j - 1] if j else 0, r)
            tile.v[j], tile.inverse_slope[j] = v, newton(r, v, slope, r, v, 0.0, mu)[1]
    return tile.rho[0] if law is None else tile.v[0]


@compiled
def _count_idle_steps(tile: Tile, n_cells: int, w: Array, own_speed: float) -> int:
    """Count the steps before a wave reaches a uniform tile. They change no bit of it."""
    for j in range(n_cells):
        if tile.rho[j] != tile.rho[0]:
            return 0
    for m in range(len(w)):
        if w[m] != own_speed:
            return m
    return len(w)


@compiled
def _record_idle_steps(
    tile: Tile,
    start: int,
    n_cells: int,
    n_idle: int,
    output_steps: Indices,
    snapshots: Array,
    measures: Records,
) -> int:
    """Measure and store the idle steps. Return the first row of snapshots after them."""
    rho, row = tile.rho[0], 0
    if measures.size:
        measured = measures[0]
        for m in range(n_idle):
            measure(measured, m, rho, rho, abs(rho - measured.behind[m]))
            measured.behind[m] = rho
    while row < len(output_steps) and output_steps[row] < n_idle:
        for j in range(n_cells):
            snapshots[row, start + j] = tile.rho[j]
        row += 1
    return row


@inlined
def _store_diagonal(
    tile: Tile,
    start: int,
    low: int,
    high: int,
    shift: int,
    output_steps: Indices,
    snapshots: Array,
    first_row: int,
) -> int:
    """Store each cell that has just taken an output step. Return the first incomplete row."""
    while first_row < len(output_steps) and output_steps[first_row] < low + shift:
        first_row += 1
    for row in range(first_row, len(output_steps)):
        j = output_steps[row] - shift
        if j >= high:
            break
        snapshots[row, start + j] = tile.rho[j]
    return first_row
