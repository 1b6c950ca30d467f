"""How the ends of several meshes of one problem relate, when its domain is not known.

1. The ends are *fixed* if they agree, once the same number of ghost cells is cropped from each.
2. Otherwise the meshes must be uneven, as moving ones are. If all have one length, they are taken
   as *periodic*.
3. Otherwise their ends are *free*, with vacuum beyond them, and must approach one another.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ....solver import Density, InputError
from ....solver.model.arrays import EPS, Array
from .level import EQUAL_CELLS
from .snapshot import Snapshot, cells_of
from .thresholds import MOST_GHOST_CELLS

# In cells: a grid of nodes or a staggered grid ends half a cell from the boundary.
HALF_CELL = 0.55


@dataclass(frozen=True)
class MeshEnds:
    """The number of ghost cells at each end, the period or 0, and whether the ends are free."""

    ghosts: tuple[int, int] = (0, 0)
    period: float = 0.0
    are_free: bool = False

    @classmethod
    def of(cls, meshes: Mapping[str, Snapshot]) -> Self:
        """Classify the ends of named meshes, or refuse them if they cover different intervals."""
        snapshots = sorted(meshes.values(), key=lambda mesh: -mesh.widths.mean())
        left, right = (_ghost_cells(snapshots, side) for side in (0, -1))
        if left is not None and right is not None:
            return cls((left, right))
        if not all(map(_is_uniform, snapshots)):
            lengths = np.array([mesh.edges[-1] - mesh.edges[0] for mesh in snapshots])
            slack = np.array([_slack(mesh, 0) + _slack(mesh, -1) for mesh in snapshots])
            if _have_a_common_value(lengths, slack):
                return cls(period=float(lengths[-1]))
            if all(_ends_are_near(*pair) for pair in itertools.pairwise(snapshots)):
                return cls(are_free=True)
        intervals = ", ".join(f"{name} {_interval(mesh)}" for name, mesh in meshes.items())
        raise InputError(
            f"the solutions cover different intervals: {intervals}. Give runs of one problem; if "
            "x was read from a column that counts the cells, choose another with --x-column"
        )

    @property
    def notes(self) -> list[str]:
        """What was assumed of the ends, for the user."""
        if self.period:
            return [f"the meshes have moved, and are taken to have the period {self.period:g}"]
        if self.are_free:
            return ["the ends of the meshes move, and every variable is taken as 0 beyond them"]
        left, right = self.ghosts
        if left or right:
            return [f"ghost cells left out: {left} on the left and {right} on the right"]
        return []

    def cropped(self, snapshot: Snapshot) -> Snapshot:
        """Return the snapshot without its ghost cells."""
        left, right = self.ghosts
        return cells_of(snapshot, left, snapshot.values.size - right)

    def continued(self, snapshot: Snapshot, over: Snapshot) -> Snapshot:
        """Return a snapshot, repeated so as to cover the mesh of another if they are periodic."""
        if not self.period:
            return snapshot
        lap = round((over.edges[0] - snapshot.edges[0]) / self.period)
        shifts = self.period * (lap + np.array([[-1], [0], [1]]))
        edges = np.r_[(snapshot.edges[:-1] + shifts).ravel(), snapshot.edges[-1] + shifts[-1]]
        points = None if snapshot.points is None else (snapshot.points + shifts).ravel()
        return Snapshot(Density.signed(edges, np.tile(snapshot.values, 3)), points)


def _ghost_cells(meshes: list[Snapshot], side: int) -> int | None:
    """Return how many cells to crop at one end so that the meshes end together; None if no number.

    `side` is 0 for the left end, and −1 for the right.
    """
    most = min(MOST_GHOST_CELLS, min(mesh.values.size for mesh in meshes) // 4)
    slack = np.array([_slack(mesh, side) for mesh in meshes])
    spreads = {}
    for count in range(-1, most + 1):  # with −1, the meshes end a cell inside the domain
        ends = np.array([_end_after_cropping(mesh, side, count) for mesh in meshes])
        if _have_a_common_value(ends, slack):
            spreads[count] = np.ptp(ends)
    if not spreads:
        return None
    # Of two numbers that fit about equally well, as for a grid of nodes, take the smaller.
    return max(0, min(count for count in spreads if spreads[count] <= 1.1 * min(spreads.values())))


def _end_after_cropping(mesh: Snapshot, side: int, count: int) -> float:
    edges = mesh.edges if side == 0 else mesh.edges[::-1]
    return float(edges[count] if count >= 0 else edges[0] + count * (edges[1] - edges[0]))


def _slack(mesh: Snapshot, side: int) -> float:
    """Return how far an end of a mesh may lie from the boundary that it stands for."""
    if mesh.points is not None or _is_uniform(mesh):
        return float(HALF_CELL * mesh.widths[side])
    rounding = np.ravel(mesh.edge_uncertainty)[side] + 64 * EPS * np.abs(mesh.edges[[0, -1]]).max()
    return float(rounding + EQUAL_CELLS * mesh.widths[side])


def _interval(mesh: Snapshot) -> str:
    left, right = (0 if abs(x) < EQUAL_CELLS * mesh.widths[0] else x for x in mesh.edges[[0, -1]])
    return f"[{left:.6g}, {right:.6g}]"


def _is_uniform(mesh: Snapshot) -> bool:
    return bool(np.ptp(mesh.widths) <= EQUAL_CELLS * mesh.widths[0])


def _have_a_common_value(values: Array, slack: Array) -> bool:
    return bool((values - slack).max() <= (values + slack).min())


def _ends_are_near(coarse: Snapshot, fine: Snapshot) -> bool:
    """Return whether the ends of two moving meshes are within a few of the coarser one's cells."""
    widths = np.maximum(coarse.widths[[0, -1]], coarse.widths.mean())
    distances = np.abs(coarse.edges[[0, -1]] - fine.edges[[0, -1]])
    return bool((distances <= MOST_GHOST_CELLS * widths).all())
