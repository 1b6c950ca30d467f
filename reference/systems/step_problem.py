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
from ...solver.model.tags import OPEN, RING, WALL
from .system import RiemannWave
from .system_problem import StateProfile, SystemProblem, rounded_down


class Jump(NamedTuple):
    """A discontinuity of the initial data, with the waves of its Riemann solution."""

    x: float
    ahead: Array  # the primitive state on its left
    waves: tuple[RiemannWave, ...]
    wall: str = ""  # "left" or "right" if it is a wall, which has only the wave into the domain

    @property
    def name(self) -> str:
        """What messages call the place."""
        return f"the {self.wall} wall" if self.wall else f"x = {self.x:g}"

    @property
    def speeds(self) -> tuple[float, float]:
        """The speeds of the slowest and the fastest edge of its waves; 0 if it has none."""
        return (self.waves[0].speeds[0], self.waves[-1].speeds[1]) if self.waves else (0.0, 0.0)


@dataclass(frozen=True, eq=False)
class StepProblem(SystemProblem):
    """A system with the primitive data states[i] on [edges[i], edges[i+1]).

    Beyond an open boundary the outer state continues, and beyond a wall lies its mirror image. The
    constructor converts any array-like.
    """

    edges: Array
    states: Array

    is_smooth = False
    _boundaries, _kind = ("open", "periodic", "wall"), "steps"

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
        q = self.system.conserved(self.states.T)
        steps = [Profile(self.edges, row[None]) for row in q]
        beyond = self.states_beyond(q[:, [0, -1]])
        return StateProfile(
            [
                step.continued(far_states=far, periodic=self.ends == RING)
                for step, far in zip(steps, beyond, strict=True)
            ]
        )

    @property
    def far_states(self) -> tuple[Array, Array] | None:
        left, right = map(self.system.conserved, self.states[[0, -1]])
        return (left, right) if self.ends == OPEN else None

    @cached_property
    def jumps(self) -> list[Jump]:
        """The jumps from left to right. A periodic boundary is the first, and a wall is one too."""
        states, riemann = self.states, self.system.riemann
        jumps = [
            Jump(float(self.edges[i]), states[i - 1], riemann(states[i - 1], states[i]))
            for i in range(0 if self.ends == RING else 1, len(states))
        ]
        if self.ends != WALL:
            return jumps
        # The Riemann problem of a state and its mirror image has one wave each way, or none.
        (a, b), first, last, reflected = self.domain, states[0], states[-1], self.system.reflected
        rightward = riemann(reflected(first), first)[-1:]
        leftward = riemann(last, reflected(last))[:1]
        at_the_left_wall = rightward[0].states[0] if rightward else first
        return [
            Jump(a, at_the_left_wall, rightward, "left"),
            *jumps,
            Jump(b, last, leftward, "right"),
        ]

    @property
    def last_state(self) -> Array:
        """The primitive state to the right of all waves."""
        if self.ends == WALL and (waves := self.jumps[-1].waves):
            return waves[-1].states[1]
        return self.states[-1]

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
        """Refuse a final time after the waves of a jump have met others, or a wall."""
        jumps, (a, b) = [jump for jump in self.jumps if jump.waves or jump.wall], self.domain
        if jumps and self.ends == RING:
            jumps.append(jumps[0]._replace(x=jumps[0].x + (b - a)))
        meetings = [
            ((second.x - first.x) / closing, first, second)
            for first, second in itertools.pairwise(jumps)
            if (closing := first.speeds[1] - second.speeds[0]) > 0
        ]
        if early := [meeting for meeting in meetings if meeting[0] < self.final_time]:
            time, first, second = min(early, key=lambda meeting: meeting[0])
            remedy = "widen the domain" if first.wall or second.wall else "move the jumps apart"
            raise InputError(
                f"{_describe_meeting(first, second)} before t = {self.final_time:g}, and no exact "
                "solution is known after that: the latest time that would do is "
                f"{rounded_down(time)}. Stop by then, or {remedy}"
            )


def _describe_meeting(first: Jump, second: Jump) -> str:
    """Say what meets, of two neighbouring jumps of which one may be a wall without a wave."""
    if not (first.waves and second.waves):
        origin, wall = (first, second) if first.waves else (second, first)
        return f"the waves from {origin.name} reach {wall.name}"
    jumps_at = "" if first.wall or second.wall else "the jumps at "
    return f"the waves from {jumps_at}{first.name} and {second.name} meet"
