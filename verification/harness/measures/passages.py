"""The balance of all the components of a system at once, over a stretch with calm ends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ....solver.model.arrays import Array
from .level import Level
from .thresholds import END_CELLS

STARTS = ("averages", "left", "right", "mean")  # how a cell with a jump in it was filled


@dataclass(frozen=True)
class Passage:
    """What a run made of steps: the conserved `states` in columns, over these `lengths`.

    final, weights  its values at the time t, and the lengths of their cells
    noise           for each component, the mass that rounding explains
    from_pressure   whether the final energy is one that we computed
    """

    system: Any
    states: Array
    lengths: Array
    level: Level
    final: Array
    weights: Array
    noise: Array
    from_pressure: bool = False

    @classmethod
    def of(cls, levels: Sequence[Level], start: str, cells: slice = slice(None)) -> Self:
        """From a level of each component of a problem with steps."""
        problem: Any = levels[0].problem
        mesh = levels[0].final
        weights = mesh.weights(problem)[cells]
        if start == "averages":
            ends = mesh.edges[:-1][cells][0], mesh.edges[1:][cells][-1]
            lengths = np.diff(np.clip(problem.edges, *ends))
        else:
            sides = {"left": [-1], "right": [1], "mean": [-1, 1]}[start]
            x = (mesh.places[cells] + side * 1e-3 * levels[0].h for side in sides)
            steps = (np.searchsorted(problem.edges[1:-1], places) for places in x)
            lengths = np.mean([np.bincount(i, weights, len(problem.states)) for i in steps], axis=0)
        states = problem.system.conserved(problem.states.T)[:, lengths > 0]
        final = np.array([level.final.values[cells] for level in levels])
        noise = np.array([4 * lv.mass_round_off + 2 * lv.final.l1_doubt for lv in levels])
        return cls(problem.system, states, lengths[lengths > 0], levels[0], final, weights, noise)

    @property
    def t(self) -> float:
        return self.level.problem.final_time

    @property
    def inflow(self) -> Array:
        """What the ends should have let in."""
        return -self.t * np.diff(self.system.flux(self.states[:, [0, -1]]))[:, 0]

    @property
    def excess(self) -> Array:
        return self.final @ self.weights - self.states @ self.lengths - self.inflow

    @property
    def has_moved_ends(self) -> np.ndarray:
        """For each component, whether its state at an end is no longer that of the data."""
        first, last = self.final[:, :END_CELLS], self.final[:, -END_CELLS:]
        moved = np.c_[first - self.states[:, :1], last - self.states[:, -1:]]
        # The noise is a mean over the cells, and the largest values have the fewest decimals.
        return ~(np.abs(moved).max(axis=1) * self.weights.sum() <= END_CELLS * self.noise)

    @property
    def has_calm_ends(self) -> bool:
        return not self.has_moved_ends.any()

    @property
    def holds(self) -> bool:
        return self.has_calm_ends and bool((np.abs(self.excess) <= self.noise).all())

    def with_parameter(self, value: float, *, from_primitive: bool) -> Self:
        """As a solver with this γ or g sees it, if it starts from the same primitive or conserved
        states."""
        system = replace(self.system, **{self.system.parameter: value})
        states, final = (
            system.conserved(self.system.primitive(q)) if is_converted else q
            for q, is_converted in ((self.states, from_primitive), (self.final, self.from_pressure))
        )
        return replace(self, system=system, states=states, final=final)
