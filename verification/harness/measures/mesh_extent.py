"""How the mesh of a file lies against the domain: cells beyond it, and parts that it lacks.

A solution is judged where the two overlap. If they differ by more than ghost cells or ends that
move with the fluid, the file may be of another problem, and so a failure proves nothing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ....reference.systems.system_problem import SystemProblem
from ....solver import Profile
from ....solver.model.arrays import Array
from ....solver.model.tags import OPEN
from .components import whole_problem
from .domains import domain_of
from .judged_problem import JudgedProblem, PosedProblem
from .snapshot import Snapshot, cells_of
from .thresholds import END_CELLS, LEAST_INFLOW_DIFFERENCE, MOST_GHOST_CELLS
from .tolerances import state_scale

SHORT_CELLS = 2.01  # a mesh may end two cells inside the domain
LEAST_OVERLAP = 0.05  # of its width: a cell with less in the domain is outside, but for rounding
SAMPLES = 1024  # averages of the exact solution, in each part of the domain that the mesh lacks


@dataclass(frozen=True)
class MeshExtent:
    """The mesh of a snapshot, against the interval on which the problem is judged."""

    problem: PosedProblem
    snapshot: Snapshot

    @cached_property
    def window(self) -> Array:
        """The interval on which the snapshot is judged, if its mesh reaches that far."""
        return np.array(domain_of(self.problem).window(self.snapshot.edges), float)

    @property
    def n_cropped(self) -> int:
        """The number of values that lie outside the window."""
        return int(self._values_beyond(self.window).sum())

    @property
    def cropped(self) -> Snapshot:
        """The snapshot without those values, unless too few would be left to measure anything."""
        whole, (before, after) = self.snapshot, self._values_beyond(self.window)
        stop = whole.values.size - after
        if not self.n_cropped or stop - before < END_CELLS:
            return whole
        return cells_of(whole, before, stop)

    @property
    def is_short(self) -> bool:
        """Whether the mesh ends more than two cells inside a finite window."""
        return bool(np.isfinite(self.window).all() and self._falls_short_of(self.window).any())

    @property
    def is_another_interval(self) -> bool:
        """Whether an end of the mesh is neither that of the domain nor where the fluid took it."""
        if not np.isfinite(self.window).all():
            return False
        misses = [
            self._falls_short_of(ends) | (self._values_beyond(ends) > MOST_GHOST_CELLS)
            for ends in (self.window, self._carried_ends)
        ]
        return bool(np.logical_and(*misses).any())

    @property
    def is_numbered(self) -> bool:
        """Whether the positions are consecutive integers, as those of an index column are."""
        x = self.snapshot.places
        return bool(np.abs(x - (np.round(x[0]) + np.arange(x.size))).max() < 1e-6)

    @property
    def is_an_index(self) -> bool:
        """Whether the positions are consecutive integers, of which most lie outside the window."""
        return self.is_numbered and 2 * self.n_cropped > self.snapshot.values.size

    @property
    def note(self) -> str:
        """What was cropped or is lacking, for the user; "" if the mesh fits."""
        parts = []
        if self.n_cropped:
            total = self.snapshot.values.size
            parts.append(f"{self.n_cropped} of its {total} values lie outside, and are cropped")
        if self.is_short:
            parts.append("the part that it lacks is not judged")
        return f"{self.intervals}: {'; '.join(parts)}" if parts else ""

    @property
    def intervals(self) -> str:
        """The extent of the mesh and the domain, for a message."""
        ends = self.snapshot.edges[[0, -1]]
        first, last = np.where(np.abs(ends) < 1e-12 * np.ptp(ends), 0, ends)
        a, b = self.problem.domain
        return f"the mesh is [{first:.7g}, {last:.7g}] and the domain [{a:.7g}, {b:.7g}]"

    @property
    def remedy(self) -> str:
        """What to do about a mesh on another interval than the domain."""
        if self.is_numbered:
            return "x is an index of the rows: write the positions, and choose them with --x-column"
        return "run on the domain, or give the run's own [domain], data and time in a problem file"

    @property
    def _carried_ends(self) -> Array:
        """The ends of the window at T, if they move with the fluid as a Lagrangian mesh does."""
        whole = whole_problem(self.problem)
        if not isinstance(whole, SystemProblem) or whole.ends != OPEN or not whole.far_states:
            return self.window
        velocities = whole.system.primitive(np.transpose(whole.far_states))[1]
        return self.window + whole.final_time * velocities

    def _values_beyond(self, ends: Array) -> Array:
        """Count the values whose cells lie beyond each of two ends."""
        edges, margin = self.snapshot.edges, LEAST_OVERLAP * self.snapshot.widths
        return np.array(
            [(edges[1:] < ends[0] + margin).sum(), (edges[:-1] > ends[1] - margin).sum()]
        )

    def _falls_short_of(self, ends: Array) -> NDArray[np.bool_]:
        """Return for each of two ends whether the mesh stops more than two cells before it."""
        gaps = (self.snapshot.edges[[0, -1]] - ends) * [1, -1]
        return gaps > SHORT_CELLS * self.snapshot.widths[[0, -1]].max()


def has_followed_the_waves(problem: JudgedProblem, snapshot: Snapshot, exact: Profile) -> bool:
    """Return whether a mesh is short of an open domain only because its ends have moved.

    It must hold every wave of the `exact` solution. And its ends must be where the fluid took them,
    or have passed a part of the initial data, so that no smaller domain could be stated.
    """
    extent, ends = MeshExtent(problem, snapshot), snapshot.edges[[0, -1]]
    if not (extent.is_short and _is_far_state_beyond(problem, exact, ends)):
        return False
    widened = ends + SHORT_CELLS * snapshot.widths[[0, -1]] * [-1, 1]
    return not (
        extent.is_another_interval and _is_far_state_beyond(problem, problem.initial, widened)
    )


def _is_far_state_beyond(problem: JudgedProblem, profile: Profile, ends: Array) -> bool:
    """Return whether a profile has the far states between these ends and the open boundaries."""
    (a, b), (first, last) = problem.domain, ends
    if problem.ends != OPEN or not problem.far_states or first >= b or last <= a:
        return False
    allowed = LEAST_INFLOW_DIFFERENCE * state_scale(problem)
    return all(
        np.abs(profile.averages(np.unique(np.linspace(*part, SAMPLES))) - state).max() <= allowed
        for part, state in zip([(a, first), (last, b)], problem.far_states, strict=True)
        if part[0] < part[1]
    )
