"""A system with piecewise-constant data: a Riemann problem at each jump."""

import itertools
import reprlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...solver.model.arrays import Array, increasing_vector
from ...solver.model.errors import InputError
from ...solver.model.profile import Profile
from ...solver.model.tags import RING
from .system import RiemannWave
from .system_problem import StateProfile, SystemProblem, rounded_down


class Jump(NamedTuple):
    """A discontinuity of the initial data, with the waves of its Riemann solution."""

    x: float
    ahead: Array  # the primitive state on its left
    waves: tuple[RiemannWave, ...]


@dataclass(frozen=True, eq=False)
class StepProblem(SystemProblem):
    """A system with the primitive data states[i] on [edges[i], edges[i+1]).

    Beyond open boundaries the outer states continue. The constructor converts any array-like.
    """

    edges: Array
    states: Array

    is_smooth = False
    _boundaries, _kind = ("open", "periodic"), "steps"

    def __post_init__(self) -> None:
        super().__post_init__()
        edges = increasing_vector(self.edges, "edges")
        if not np.iterable(self.states) or len(given := list(self.states)) != edges.size - 1:
            raise InputError(
                f"{edges.size} edges need {edges.size - 1} states "
                f"({', '.join(self.system.variables)}), not {reprlib.repr(self.states)}"
            )
        states = np.array([self.system.checked_state(state) for state in given])
        if not states.any():
            raise InputError(f"the {self.system.variables[0]} is 0 everywhere: give it a value")
        states.flags.writeable = False
        vars(self).update(edges=edges, states=states)
        self._require_waves_apart()

    @property
    def domain(self) -> tuple[float, float]:
        return float(self.edges[0]), float(self.edges[-1])

    @cached_property
    def initial(self) -> StateProfile:
        steps = (Profile(self.edges, row[None]) for row in self.system.conserved(self.states.T))
        return StateProfile([step.continued(periodic=self.ends == RING) for step in steps])

    @property
    def far_states(self) -> tuple[Array, Array] | None:
        left, right = map(self.system.conserved, self.states[[0, -1]])
        return None if self.ends == RING else (left, right)

    @cached_property
    def jumps(self) -> list[Jump]:
        """The jumps from left to right. If periodic, the first is at the periodic boundary."""
        states, riemann = self.states, self.system.riemann
        return [
            Jump(float(self.edges[i]), states[i - 1], riemann(states[i - 1], states[i]))
            for i in range(0 if self.ends == RING else 1, len(states))
        ]

    @cached_property
    def max_speed(self) -> float:
        """The maximum of |u| + c. In a fan both are linear in x, so it is taken at an edge."""
        waves = [wave for jump in self.jumps for wave in jump.waves]
        w = np.array([*self.states, *(state for wave in waves for state in wave.states)]).T
        fastest = (np.abs(w[1]) + self.system.sound_speed(w)).max()
        return float(max([fastest, *(abs(speed) for wave in waves for speed in wave.speeds)]))

    def __getstate__(self) -> dict[str, object]:
        # The fans of `jumps` hold closures, which cannot be pickled.
        return {name: value for name, value in vars(self).items() if name != "jumps"}

    def _require_waves_apart(self) -> None:
        """Refuse a final time after the waves of two neighbouring jumps have met."""
        jumps, (a, b) = [jump for jump in self.jumps if jump.waves], self.domain
        if jumps and self.ends == RING:
            jumps.append(jumps[0]._replace(x=jumps[0].x + (b - a)))
        meetings = [
            ((second.x - first.x) / closing, first.x, second.x)
            for first, second in itertools.pairwise(jumps)
            if (closing := first.waves[-1].speeds[1] - second.waves[0].speeds[0]) > 0
        ]
        if meetings and min(meetings)[0] < self.final_time:
            time, first_x, second_x = min(meetings)
            raise InputError(
                f"the waves from the jumps at x = {first_x:g} and x = {second_x:g} meet before "
                f"t = {self.final_time:g}, and no exact solution is known after that: the latest "
                f"time that would do is {rounded_down(time)}. Stop by then, or move the jumps apart"
            )
