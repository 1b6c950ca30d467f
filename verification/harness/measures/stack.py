"""All the snapshots of a run in two arrays, so that one operation measures them all."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ....solver import Density, Run
from ....solver.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Stack:
    """Step functions as the rows of `edges` and `values`. A mesh that they share is one row.

    A mesh with fewer cells than another ends in empty ones that repeat its last value. They change
    no extreme, variation or integral.
    """

    edges: Array
    values: Array

    @classmethod
    def of(cls, steps: Sequence[Density]) -> Self:
        meshes = [step.edges for step in steps]
        if all(mesh is meshes[0] for mesh in meshes):
            meshes = meshes[:1]
        return cls(_as_rows(meshes), _as_rows([step.values for step in steps]))

    @classmethod
    def of_run(cls, run: Run, count: int) -> Self:
        """Its first snapshots, without a copy."""
        return cls(run.positions[:count], run.densities[:count])

    @property
    def has_one_mesh(self) -> bool:
        return len(self.edges) == 1

    @property
    def widths(self) -> Array:
        return self.edges[:, 1:] - self.edges[:, :-1]

    def are_sound(self) -> np.ndarray:
        """By row: whether all its numbers are finite, and its edges increase."""
        ends, rises = self.edges[:, [0, -1]], self.edges[:, 1:] > self.edges[:, :-1]
        has_cells = np.isfinite(ends).all(axis=1) & rises.all(axis=1)
        return np.asarray(has_cells & np.isfinite(self.values).all(axis=1))

    def densities(self) -> list[Density]:
        """Its rows, which must each have their own mesh. One that is not sound is refused."""
        rows = zip(self.edges, self.values, self.are_sound().tolist(), strict=True)
        return [Density(x, u[None]) if sound else Density.signed(x, u) for x, u, sound in rows]


def _as_rows(vectors: list[Array]) -> Array:
    if len(vectors) == 1:
        return vectors[0][None]
    rows = np.empty((len(vectors), max(map(len, vectors))))
    for row, vector in zip(rows, vectors, strict=True):
        row[: vector.size], row[vector.size :] = vector, vector[-1]
    return rows
