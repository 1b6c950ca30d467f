"""The mass that a solver has made or lost."""

import numpy as np

from ....reference import Solution
from ....reference.scalar.scalar_problem import AnyProblem
from ....solver import Profile
from ....solver.model.arrays import Array
from .components import far_fluxes
from .domains import domain_of
from .level import Level
from .snapshot import Snapshot
from .starts import starts_on
from .thresholds import END_CELLS, SMALL
from .tolerances import height


def mass_of(problem: AnyProblem, snapshot: Snapshot) -> float:
    return float(np.sum(snapshot.values * snapshot.weights(problem)))


def masses_of(level: Level) -> Array:
    """`mass_of` each of its snapshots."""
    return (level.stack.values * domain_of(level.problem).weights(level.stack.edges)).sum(axis=1)


def excess(problem: AnyProblem, snapshot: Snapshot, profile: Profile) -> float:
    """Its mass above that of a profile."""
    left_out = domain_of(problem).left_out(snapshot.edges, profile).sum()
    ends = np.clip(snapshot.window(problem), *snapshot.edges[[0, -1]])
    return mass_of(problem, snapshot) - float(np.ptp(ends) * profile.averages(ends)[0] + left_out)


def excess_by_start(level: Level, profile: Profile) -> list[float]:
    """The excess of its first snapshot, beyond that of a start: of the one that fits best, of the
    data's averages, and of each of the usual samples."""
    problem, starts = level.problem, starts_on(level)
    own = excess(problem, level.snapshots[0], profile)
    usual, staggered = (
        [own - excess(problem, start, problem.initial) for start in kind]
        for kind in (starts.usual, starts.staggered)
    )
    return [min([own, *usual, *staggered], key=abs), own, *usual]


def outflow(level: Level) -> float:
    """How much mass the end cells of a mesh could pass on, in steps of Courant number ¼."""
    problem = level.problem
    if domain_of(problem).period:
        return 0.0
    at_ends = max(
        np.abs(np.r_[s.values[:END_CELLS], s.values[-END_CELLS:]]).max() for s in level.snapshots
    )
    travel = problem.max_speed * problem.final_time
    return 2 * at_ends * (4 * travel + len(level.snapshots) * level.final.widths[[0, -1]].max())


def ends_are_calm(level: Level, solution: Solution) -> bool:
    """Whether no wave has left through an open end by its time, and none is near one: in the exact
    solution, or else in the level's last."""
    problem, near = level.problem, level.h * np.arange(2 * END_CELLS)
    (a, b), far_states = problem.domain, np.array(problem.far_states)
    gained = np.diff(solution.cumulative([a, b]))[0] - problem.initial.mass
    has_left = abs(gained + np.diff(far_fluxes(problem))[0] * solution.time)
    exact, own = solution([a + near, b - near]).T, level.final.values[[[0, -1], [1, -2]]]
    is_flat = min(np.abs(u - far_states).max() for u in (exact, own)) <= SMALL * height(problem)
    return bool(is_flat and has_left <= solution.error_bound + level.mass_round_off)
