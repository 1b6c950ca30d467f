"""A solver's output: a `Snapshot` at one time, and a `Stack` of all the snapshots of a run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from ....solver import Density, Profile, Run
from ....solver.model.arrays import Array
from .domains import domain_of
from .judged_problem import JudgedProblem
from .thresholds import SHORT_MANTISSA_BITS


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A numerical solution at one time: cell averages, or values at points.

    steps              the values as a step function; for points, on cells around them
    points             where the values were taken; None for cell averages
    value_uncertainty  how far rounding to printed digits may have moved each value
    edge_uncertainty   how far it may have moved each edge
    single_type        whether the values came as an array of single precision
    of_particles       whether the step function itself is the solution, as for a particle scheme
    """

    steps: Density
    points: Array | None = None
    value_uncertainty: Array | float = 0.0
    edge_uncertainty: Array | float = 0.0
    single_type: bool = False
    of_particles: bool = False

    @property
    def edges(self) -> Array:
        return self.steps.edges

    @property
    def values(self) -> Array:
        return self.steps.values

    @property
    def kind(self) -> str:
        return "averages" if self.points is None else "points"

    @cached_property
    def widths(self) -> Array:
        return self.edges[1:] - self.edges[:-1]

    @property
    def places(self) -> Array:
        """The points, or the centres of the cells."""
        return self.edges[:-1] + self.widths / 2 if self.points is None else self.points

    @cached_property
    def l1_uncertainty(self) -> float:
        """How far rounding to printed digits may have moved the solution in L¹, or its mass."""
        uncertainty = 0.0
        if np.count_nonzero(self.value_uncertainty):
            uncertainty += np.sum(self.value_uncertainty * self.widths)
        if np.count_nonzero(self.edge_uncertainty):
            jumps = np.abs(np.diff(self.values, prepend=0, append=0))
            uncertainty += np.sum(self.edge_uncertainty * jumps)
        return float(uncertainty)

    @cached_property
    def fits_single_precision(self) -> bool:
        """Whether the values appear to have been computed in single precision.

        Either they came in that type, or each is a single-precision number as far as its digits
        tell, and they are not all round numbers.
        """
        with np.errstate(over="ignore"):
            distance = np.abs(self.values - self.values.astype(np.float32))
        fits = bool((distance <= self.value_uncertainty + np.spacing(np.abs(self.values))).all())
        return self.single_type or (fits and _has_long_mantissa(self.values))

    @property
    def has_single_positions(self) -> bool:
        """Whether the edges or points may have been rounded to single precision."""
        x = self.edges if self.points is None else self.points
        with np.errstate(over="ignore"):
            fit = np.abs(x - x.astype(np.float32)) <= np.max(self.edge_uncertainty)
        return bool(fit.all() and np.ptp(np.diff(x)) > 0)

    def window(self, problem: JudgedProblem) -> tuple[float, float]:
        """Return the interval on which the snapshot is judged."""
        return cast(tuple[float, float], domain_of(problem).window(self.edges))  # for one mesh

    def weights(self, problem: JudgedProblem) -> Array:
        """Return the length of each cell within the window."""
        return domain_of(problem).weights(self.edges)

    def covering(self, problem: JudgedProblem) -> Density:
        """Return the step function, repeated over a periodic domain if its mesh lies elsewhere."""
        edges, values = domain_of(problem).covering(self.edges, self.values)
        return self.steps if edges is self.edges else Density(edges, values[None])

    def samples_of(self, profile: Profile) -> tuple[Array, Array]:
        """Return the least and the greatest value that a profile may have at each of `places`.

        The two differ only where a place lies on a jump, to within the uncertainty of its position.
        There they are the values on the two sides.
        """
        uncertainty = (
            np.max(self.edge_uncertainty)
            + 1e-9 * self.widths
            + 8 * np.spacing(np.abs(self.edges).max())
        )
        uncertainty = np.minimum(uncertainty, self.widths / 8)
        before, here, after = (profile(self.places + side * uncertainty) for side in (-1, 0, 1))
        largest_resolved_change = (
            (profile.maximum - profile.minimum) * 2 * uncertainty / self.widths
        )
        on_jump = np.abs(after - before) > largest_resolved_change
        least, greatest = np.minimum(before, after), np.maximum(before, after)
        return np.where(on_jump, least, here), np.where(on_jump, greatest, here)

    def misses(self, profile: Profile, kind: str = "") -> Array:
        """Return the signed error of each value, against the profile's averages or point values.

        `kind` overrides the snapshot's own. At a jump, any point value between the two sides is
        exact.
        """
        if (kind or self.kind) == "averages":
            return self.values - profile.averages(self.edges)
        return self.values - np.clip(self.values, *self.samples_of(profile))


def cells_of(snapshot: Snapshot, start: int, stop: int) -> Snapshot:
    """Return the snapshot on the cells from `start` up to `stop`."""
    if (start, stop) == (0, snapshot.values.size):
        return snapshot
    cells, edges = slice(start, stop), slice(start, stop + 1)
    return replace(
        snapshot,
        steps=Density.signed(snapshot.edges[edges], snapshot.values[cells]),
        points=None if snapshot.points is None else snapshot.points[cells],
        value_uncertainty=np.broadcast_to(snapshot.value_uncertainty, snapshot.values.shape)[cells],
        edge_uncertainty=np.broadcast_to(snapshot.edge_uncertainty, snapshot.edges.shape)[edges],
    )


def _has_long_mantissa(values: Array) -> bool:
    """Return whether any value has too many binary digits to be a round number such as ¾."""
    return bool((np.frexp(values)[0] * 2**SHORT_MANTISSA_BITS % 1).any())


@dataclass(frozen=True, eq=False)
class Stack:
    """Step functions as the rows of two arrays, so that one operation measures them all.

    If all share one mesh, `edges` has a single row. A mesh with fewer cells than another is padded
    with empty cells that repeat its last value. These change no extremum, variation or integral.
    """

    edges: Array
    values: Array

    @classmethod
    def of(cls, steps: Sequence[Density]) -> Self:
        """Return the stack of these step functions."""
        meshes = [step.edges for step in steps]
        if all(mesh is meshes[0] for mesh in meshes):
            meshes = meshes[:1]
        return cls(_as_rows(meshes), _as_rows([step.values for step in steps]))

    @classmethod
    def of_run(cls, run: Run, count: int) -> Self:
        """Return the first `count` snapshots of a run of the particle scheme, without a copy."""
        return cls(run.positions[:count], run.densities[:count])

    @property
    def has_one_mesh(self) -> bool:
        return len(self.edges) == 1

    @property
    def widths(self) -> Array:
        return self.edges[:, 1:] - self.edges[:, :-1]

    def valid_rows(self) -> np.ndarray:
        """Return for each row whether all its numbers are finite and its edges increase."""
        ends, rises = self.edges[:, [0, -1]], self.edges[:, 1:] > self.edges[:, :-1]
        has_cells = np.isfinite(ends).all(axis=1) & rises.all(axis=1)
        return np.asarray(has_cells & np.isfinite(self.values).all(axis=1))

    def densities(self) -> list[Density]:
        """Return the rows as step functions; raise InputError if one is not valid.

        Each row must have its own mesh.
        """
        rows = zip(self.edges, self.values, self.valid_rows().tolist(), strict=True)
        return [
            Density(x, u[None]) if is_valid else Density.signed(x, u) for x, u, is_valid in rows
        ]


def _as_rows(vectors: list[Array]) -> Array:
    """Return the vectors as the rows of an array, each padded with its last value."""
    if len(vectors) == 1:
        return vectors[0][None]
    rows = np.empty((len(vectors), max(map(len, vectors))))
    for row, vector in zip(rows, vectors, strict=True):
        row[: vector.size], row[vector.size :] = vector, vector[-1]
    return rows
