"""The levels of a refinement study: a solver's snapshots on one mesh, and what it resolves."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ....solver import Run
from ....solver.model.arrays import Array
from .components import variation
from .domains import domain_of, reach
from .judged_problem import JudgedProblem
from .snapshot import Snapshot, Stack
from .thresholds import FEWEST_LEVELS, LEAST_REFINEMENT
from .tolerances import NEGLIGIBLE_L1_FACTOR, RoundOff


@dataclass(frozen=True, eq=False)
class Level:
    """One run of a solver on one mesh.

    The last snapshot is at the final time. The first is at t = 0, unless it is the only one.

    n_cells    the number of cells, as asked of the solver or as found in a file
    spacing    the mesh size against which orders are taken: 1/n_cells, or that of a file's mesh
    times      the output times, one for each snapshot
    round_off  the tolerances for this mesh and precision
    single     whether the values appear to be in single precision
    file       the file's name, if the level was read from one
    run        the particles, if the level is from the θ-scheme
    """

    problem: JudgedProblem
    n_cells: int
    spacing: float
    times: Array
    snapshots: list[Snapshot]
    round_off: RoundOff
    single: bool = False
    file: str = ""
    run: Run | None = None

    @classmethod
    def of_any_solver(
        cls,
        problem: JudgedProblem,
        n_cells: int,
        spacing: float,
        times: Array,
        snapshots: list[Snapshot],
        *,
        tolerance: float,
        file: str = "",
    ) -> Self:
        """Return a level with the tolerances of the precision that its last snapshot shows."""
        final = snapshots[-1]
        round_off = RoundOff.of_any_solver(problem, n_cells, tolerance)
        if single := final.fits_single_precision:
            round_off = round_off.in_single_precision(
                problem, n_cells, single_positions=final.has_single_positions
            )
        return cls(problem, n_cells, spacing, times, snapshots, round_off, single, file)

    @property
    def final(self) -> Snapshot:
        """The snapshot at the final time."""
        return self.snapshots[-1]

    @cached_property
    def stack(self) -> Stack:
        """All the snapshots, as the rows of two arrays."""
        if self.run:
            return Stack.of_run(self.run, len(self.snapshots))
        return Stack.of([snapshot.steps for snapshot in self.snapshots])

    @property
    def label(self) -> str:
        """A phrase that names the level in a message, such as "with N = 400"."""
        return f"in {self.file}" if self.file else f"with N = {self.n_cells}"

    @cached_property
    def h(self) -> float:
        """The mean cell width at the final time."""
        return mesh_size(self.final, reach(self.problem))

    @property
    def step(self) -> float:
        """The time in which the fastest wave crosses a cell: about one step of any solver.

        Viscosity counts as a wave that travels √(ν T).
        """
        problem = self.problem
        speed = max(problem.max_speed, math.sqrt(problem.viscosity / problem.final_time))
        return self.h / speed if speed else np.inf

    def at(self, count: int) -> list[Snapshot]:
        """Return the snapshots at `count` equally spaced times from 0 to T, or the only one."""
        return self.snapshots[:: max(1, (len(self.snapshots) - 1) // max(1, count - 1))]

    @cached_property
    def resolution(self) -> float:
        """TV × h: the L¹ distance by which the data move if they are shifted by one cell.

        On an uneven mesh h is the width of the cells where the values vary.
        """
        first = self.snapshots[0]
        jumps = domain_of(self.problem).jumps(first.values)
        widths = np.r_[first.widths[0], first.widths, first.widths[-1]]
        narrower_neighbour = np.minimum(widths[1:], widths[:-1])
        h = np.average(narrower_neighbour, weights=jumps) if jumps.any() else self.h
        return float(variation(self.problem) * h)

    @property
    def mass_round_off(self) -> float:
        """The round-off tolerance of the mass, in absolute units."""
        return self.round_off.mass * self.problem.size

    @property
    def negligible(self) -> float:
        """The largest L¹ distance that round-off can explain."""
        return NEGLIGIBLE_L1_FACTOR * self.mass_round_off


def mesh_size(snapshot: Snapshot, interval: tuple[float, float]) -> float:
    """Return the mean width of the cells in the interval, so that empty margins do not count."""
    covered = np.diff(np.clip(snapshot.edges, *interval))
    if not covered.any():
        return float(snapshot.widths.mean())
    return float(covered.sum() / (covered / snapshot.widths).sum())


def coprime_cell_counts(n_cells: int) -> list[int]:
    """Return two numbers of cells between n_cells/2 and n_cells that are coprime to it.

    Their meshes are not nested with that of `n_cells`.
    """
    lower_bounds = (int(share * n_cells) for share in (0.59, 0.77))
    return [
        next(n for n in itertools.count(first) if math.gcd(n, n_cells) == 1)
        for first in lower_bounds
    ]


def spaced(levels: list[Level], ratio: float = LEAST_REFINEMENT) -> list[Level]:
    """Return the finest level and, going back, each that is `ratio` or more times coarser.

    The ratio is to the level that was kept last. Levels run from coarse to fine, here and in
    `levels`.
    """
    kept = levels[-1:]
    for level in reversed(levels):
        if level.spacing >= ratio * kept[0].spacing:
            kept.insert(0, level)
    return kept


def recent(levels: list[Level], count: int = FEWEST_LEVELS) -> list[Level]:
    """Return the last `count` levels that `spaced` keeps, and all that lie between them."""
    return levels[levels.index(spaced(levels)[-count:][0]) :]


def spacings_of(levels: list[Level]) -> Array:
    """Return the mesh sizes of the levels, against which orders are taken."""
    return np.array([level.spacing for level in levels])
