"""One run of a solver: its snapshots on one mesh, and what that mesh can resolve."""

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
    """The last snapshot is at the final time; the first is at t = 0 unless it is the only one.

    n_cells  as asked of the solver, or as found in a file
    spacing  what orders are taken against: 1/n_cells, or the mesh size of a file
    file     the file's name, if it is from one
    run      the particles, if it is from the θ-scheme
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
        """With the tolerances of the precision that its last snapshot shows."""
        final = snapshots[-1]
        round_off = RoundOff.of_any_solver(problem, n_cells, tolerance)
        if single := final.fits_single_precision:
            round_off = round_off.in_single_precision(
                problem, n_cells, single_positions=final.has_single_positions
            )
        return cls(problem, n_cells, spacing, times, snapshots, round_off, single, file)

    @property
    def final(self) -> Snapshot:
        return self.snapshots[-1]

    @cached_property
    def stack(self) -> Stack:
        if self.run:
            return Stack.of_run(self.run, len(self.snapshots))
        return Stack.of([snapshot.steps for snapshot in self.snapshots])

    @property
    def label(self) -> str:
        return f"in {self.file}" if self.file else f"with N = {self.n_cells}"

    @cached_property
    def h(self) -> float:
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
        """The snapshots at `count` equally spaced times, or at the final one."""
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
        return self.round_off.mass * self.problem.size

    @property
    def negligible(self) -> float:
        """An L¹ distance that round-off can explain."""
        return NEGLIGIBLE_L1_FACTOR * self.mass_round_off


def mesh_size(snapshot: Snapshot, interval: tuple[float, float]) -> float:
    """The mean width of the cells in the interval, so that empty margins do not count."""
    covered = np.diff(np.clip(snapshot.edges, *interval))
    if not covered.any():
        return float(snapshot.widths.mean())
    return float(covered.sum() / (covered / snapshot.widths).sum())


def unrelated_cells(n_cells: int) -> list[int]:
    """Two numbers of cells between half of these and all, that share no factor with them."""
    lower_bounds = (int(share * n_cells) for share in (0.59, 0.77))
    return [
        next(n for n in itertools.count(first) if math.gcd(n, n_cells) == 1)
        for first in lower_bounds
    ]


def spaced(levels: list[Level], ratio: float = LEAST_REFINEMENT) -> list[Level]:
    """From the finest back, the levels that are at least `ratio` times coarser than the next."""
    kept = levels[-1:]
    for level in reversed(levels):
        if level.spacing >= ratio * kept[0].spacing:
            kept.insert(0, level)
    return kept


def recent(levels: list[Level], count: int = FEWEST_LEVELS) -> list[Level]:
    """The last `count` levels that are well apart, and all that lie between them."""
    return levels[levels.index(spaced(levels)[-count:][0]) :]


def spacings_of(levels: list[Level]) -> Array:
    return np.array([level.spacing for level in levels])
