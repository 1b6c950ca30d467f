"""The levels of a refinement study: a solver's snapshots on one mesh, and what it resolves."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self, TypeVar

import numpy as np

from ....solver import Density, Run
from ....solver.model.arrays import Array
from .components import variation
from .domains import domain_of
from .judged_problem import JudgedProblem
from .snapshot import Snapshot, Stack
from .thresholds import FEWEST_LEVELS, LEAST_REFINEMENT
from .tolerances import NEGLIGIBLE_L1_FACTOR, RoundOff

STAGGERING = 1.5  # in cells: a staggered scheme's edges stay nearer than this to where they began
EQUAL_CELLS = 1e-4  # relative: cells whose widths, or masses, differ by less are equal


class SizedMesh(Protocol):
    """What the limit rule asks of a `Level`."""

    @property
    def n_cells(self) -> int: ...
    @property
    def spacing(self) -> float: ...
    @property
    def h(self) -> float: ...
    @property
    def file(self) -> str: ...


Sized = TypeVar("Sized", bound=SizedMesh)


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
        """Return a level with the tolerances that its mesh and its precision call for."""
        final = snapshots[-1]
        round_off = RoundOff.of_any_solver(problem, n_cells, tolerance)
        if _mesh_moves(snapshots):
            round_off = round_off.on_moving_mesh(problem, n_cells, final.edges)
        if single := final.fits_single_precision:
            round_off = round_off.in_single_precision(
                problem, n_cells, single_positions=final.has_single_positions
            )
        return cls(problem, n_cells, spacing, times, snapshots, round_off, single, file)

    def starting_on_domain(self) -> Self:
        """Return the run with its cells in the order of the domain, if a periodic mesh is not.

        Whole cells are moved by whole periods, so that the first begins at the left boundary.
        """
        domain, start = domain_of(self.problem), self.snapshots[0]
        if not domain.is_elsewhere(start.edges):
            return self
        left, period = domain.reach[0], domain.period
        on_mesh = float(domain.wrap(np.array(left), start.edges))
        first = int(np.searchsorted(start.places, on_mesh))

        def rolled(one: Snapshot) -> Snapshot:
            n_cells = np.count_nonzero(one.places < one.edges[0] + period)  # without ghost cells
            laps, cells = np.divmod(first + np.arange(n_cells + 1), n_cells)
            shift = laps * period + (left - on_mesh)
            steps = Density(one.edges[cells] + shift, one.values[None, cells[:-1]])
            points = None if one.points is None else (one.points[cells] + shift)[:-1]
            return Snapshot(steps, points, 0.0, np.max(one.edge_uncertainty), one.single_type)

        snapshots = list(map(rolled, self.snapshots))
        if self.stack.has_one_mesh:  # a `Stack` knows one mesh by its shared array
            edges = snapshots[0].edges
            snapshots = [replace(one, steps=Density(edges, one.values[None])) for one in snapshots]
        return replace(self, snapshots=snapshots)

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
        domain = domain_of(self.problem)
        return mesh_size(
            self.final, self.final.window(self.problem) if domain.period else domain.reach
        )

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


def _mesh_moves(snapshots: list[Snapshot]) -> bool:
    """Return whether the edges travel with the solution, by more than a staggered scheme's do.

    A single snapshot shows that only if its cells have unequal widths and equal masses.
    """
    first, final = snapshots[0], snapshots[-1]
    if len(snapshots) == 1:
        masses = final.values * final.widths
        return _are_equal(masses) and not _are_equal(final.widths)
    common = min(first.edges.size, final.edges.size)
    travel = np.abs(final.edges[:common] - first.edges[:common]).max()
    return bool(travel > STAGGERING * np.median(first.widths))


def _are_equal(sizes: Array) -> bool:
    return bool(np.ptp(sizes) < EQUAL_CELLS * np.abs(sizes).max())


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


def spaced(levels: Sequence[Sized], ratio: float = LEAST_REFINEMENT) -> list[Sized]:
    """Return the finest level and, going back, each that is `ratio` or more times coarser.

    The ratio is to the level that was kept last. Levels run from coarse to fine, here and in
    `levels`.
    """
    kept = list(levels[-1:])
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
