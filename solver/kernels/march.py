"""The time loop of a run, which chooses a sweep and calls it.

One call of the sweep advances a slab of at most SLAB cells by a stretch of at most STRETCH steps.
Between two calls Python has its turn, to report progress and to see Ctrl-C.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from ..model.arrays import EPS, Array, Indices
from ..model.pieces import DEGREE
from ..model.velocity import Velocity
from .ring import Ring
from .sweep import sweep_diagonals, sweep_rows
from .sweep_numpy import sweep_numpy
from .tile import CUBIC_WIDTH, LINEAR_WIDTH, MEASURES, STRETCH, TILE, WIDTH, Records, cubic_of
from .update import POWERS, law_table

SLAB = 8192  # cells in one call of the sweep, at most
FEWEST_WIDE_TILES = 24  # tiles are made wider than WIDTH only while this many remain
LONGEST_CLOSED_FORM = 2  # a Courant number: with longer steps the closed form loses digits

Progress = Callable[[int, int], object]


def march(
    law: Velocity,
    initial: Array,
    max_density: float,
    lam: float,
    theta: float,
    n_steps: int,
    output_steps: Indices,
    periodic: bool,
    monitor: bool,
    progress: Progress | None,
) -> tuple[Array, Array, dict[str, Array] | None]:
    """Take n_steps steps with τ/ℓ = `lam` from the densities `initial` ≤ `max_density`.

    Return the densities [row, cell] at the increasing `output_steps`; for each row the sum of
    w_N − v(0) over its steps, which is 0 unless the road is `periodic`; and the fields of a
    `Monitor`, or None without `monitor`.
    """
    rho, n_cells = initial.copy(), initial.size
    advance, unit = _choose_sweep(law, n_cells, max_density, lam, theta)
    ring = _close_ring(advance, unit, law, max_density, lam, theta) if periodic else None
    stretch = ring.stretch(n_cells) if ring else STRETCH
    speed_sums, sum_so_far = np.zeros(output_steps.size), np.longdouble(0)
    snapshots = np.tile(rho, (output_steps.size, 1))  # step 0 is stored already
    recorder = _Recorder(rho, n_steps, periodic) if monitor else None
    measures = recorder.measures if recorder else _NO_MEASURES

    # From the leader back. The last cell is a slab of its own, so that its density can be read off.
    slabs = list(pairwise([n_cells, *range(n_cells - 1, 0, -SLAB), 0]))
    for done in range(0, n_steps, stretch):
        length = min(stretch, n_steps - done)
        rows = slice(*np.searchsorted(output_steps, [done, done + length], side="right"))
        outputs_here = output_steps[rows] - (done + 1)  # counted from the stretch's first step
        if ring:
            w = ring.front_speeds(rho, length)
            sums = sum_so_far + np.cumsum(w, dtype=np.longdouble)
            speed_sums[rows], sum_so_far = unit * sums[outputs_here], sums[-1]
        else:
            w = np.zeros(length)  # the leader's speed, relative to itself
        if recorder:
            recorder.start_stretch(done, length)
        for last, first in slabs:
            advance(rho, first, last, w, outputs_here, snapshots[rows], measures)
            if recorder and last == n_cells:
                recorder.read_last_cell()
            if progress:
                progress(done + length * (n_cells - first) // n_cells, n_steps)
        if recorder:
            recorder.end_stretch()
    return snapshots, speed_sums, recorder.series() if recorder else None


def seconds_per_step(
    law: Velocity, n_cells: int, max_density: float, lam: float, theta: float
) -> float:
    """Estimate the time of one step on one recent core, to within a factor of a few."""
    if not law.compiles:
        return (1e-6 * n_cells + 1e-3) * (0.1 if theta == 1 else 1)
    nanoseconds = {1: 0.5 if theta == 1 else 1.4, 3: 2.5, DEGREE: 3.5}  # for one cell, by degree
    return 1e-9 * (nanoseconds[_kernel_degree(law, max_density, lam, theta)] * n_cells + 100)


def _choose_sweep(
    law: Velocity, n_cells: int, max_density: float, lam: float, theta: float
) -> tuple[Callable[..., None], float]:
    """Return the sweep that suits a run, with its arguments before `rho` filled in.

    Also return the unit in which its array w holds the speeds relative to v(0).
    """
    if not law.compiles:
        return partial(sweep_numpy, law, lam, theta), 1.0
    tile, table = _new_record(TILE), law_table(law.pieces)
    sweep = sweep_rows if theta == 1 else partial(sweep_diagonals, theta)
    degree = _kernel_degree(law, max_density, lam, theta)
    # Wide tiles have less overhead, but fewer of their cells are skipped ahead of a wave.
    width = max(n_cells // (FEWEST_WIDE_TILES * WIDTH), 1) * WIDTH
    if degree == 1:
        width, steepness = min(width, LINEAR_WIDTH), -table[0, POWERS + 1]
        return partial(sweep, tile, width, None, None, degree, steepness * lam), -steepness
    cubic = cubic_of(table, degree)
    width = min(width, CUBIC_WIDTH if cubic else WIDTH)
    return partial(sweep, tile, width, table, cubic, degree, lam), 1.0


def _close_ring(
    advance: Callable[..., None],
    unit: float,
    law: Velocity,
    max_density: float,
    lam: float,
    theta: float,
) -> Ring:
    """Return the periodic boundary condition for the result of `_choose_sweep`."""
    no_steps, no_snapshots, free_speed = np.zeros(0, np.int64), np.zeros((0, 0)), float(law(0))

    def sweep(rho: Array, w: Array) -> None:
        advance(rho, 0, rho.size, w, no_steps, no_snapshots, _NO_MEASURES)

    def speed(rho: float) -> float:
        return (float(law(rho)) - free_speed) / (unit or 1)

    courant = law.lipschitz * max_density * max_density * lam
    if theta * courant > 1:  # the density may pass its initial maximum; beyond R, v is constant
        courant = law.lipschitz * law.rho_max * law.rho_max * lam
    return Ring(sweep, speed, law.rho_max, theta, courant)


def _kernel_degree(law: Velocity, max_density: float, lam: float, theta: float) -> int:
    """Return the degree of the kernel to use: 1 for the closed form, otherwise 3 or DEGREE."""
    n_powers, n_pieces = law.pieces.c.shape
    if n_powers <= 2 and n_pieces == 1:
        courant = law.lipschitz * max_density * max_density * lam
        stays_below_r = theta * courant <= 1 + 16 * EPS  # the closed form does not extend v
        if stays_below_r and courant <= LONGEST_CLOSED_FORM:
            return 1
    return 3 if n_powers <= 4 else DEGREE


def _new_record(layout: np.dtype) -> Records:
    """Allocate an array of one record that starts on a cache line, with fields as attributes."""
    room = np.empty(layout.itemsize + 64, dtype=np.uint8)
    return room[-room.ctypes.data % 64 :][: layout.itemsize].view((np.record, layout))


_NO_MEASURES = _new_record(MEASURES)[:0]


class _Recorder:
    """The monitor's series over the steps 0, …, M, gathered a stretch of steps at a time."""

    def __init__(self, rho: Array, n_steps: int, periodic: bool) -> None:
        self.measures, self.periodic = _new_record(MEASURES), periodic
        self.highest, self.lowest, self.variation, self.last = np.empty((4, n_steps + 1))
        padded = np.r_[rho, rho[0]] if periodic else np.r_[0, rho, 0]
        self.variation[0] = np.abs(np.diff(padded)).sum()
        self.highest[0], self.lowest[0], self.last[0] = rho.max(), rho.min(), rho[-1]

    def start_stretch(self, done: int, length: int) -> None:
        """Reset the measurements for the `length` steps that follow step `done`."""
        self.steps = slice(done + 1, done + 1 + length)
        # No cell has been swept yet, and ahead of the leader is vacuum.
        start = {"maximum": -np.inf, "minimum": np.inf, "variation": 0, "behind": 0}
        self.measured = {name: self.measures[name][0, :length] for name in start}
        for name, value in start.items():
            self.measured[name][:] = value

    def read_last_cell(self) -> None:
        """Store the density behind the leader, when only that cell has been swept."""
        self.last[self.steps] = self.measured["behind"]
        if self.periodic:  # what has been measured is a jump to vacuum
            self.measured["variation"][:] = 0

    def end_stretch(self) -> None:
        """Store the measurements of the stretch, when all cells have been swept."""
        self.highest[self.steps] = self.measured["maximum"]
        self.lowest[self.steps] = self.measured["minimum"]
        behind_the_first = self.last[self.steps] if self.periodic else 0
        first_jump = np.abs(self.measured["behind"] - behind_the_first)
        self.variation[self.steps] = self.measured["variation"] + first_jump

    def series(self) -> dict[str, Array]:
        """Return the fields of a `Monitor`."""
        with_nan = np.isnan(self.variation)  # the compiled max and min drop a NaN
        self.highest[with_nan] = self.lowest[with_nan] = np.nan
        return {
            "max_density": self.highest,
            "min_density": self.lowest,
            "total_variation": self.variation,
            "last_density": self.last,
        }
