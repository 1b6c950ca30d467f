"""The mass and the variation of a snapshot, and its error against the entropy solution."""

from typing import NamedTuple

import numpy as np

from ...reference import l1_distance
from ...solver import Profile
from ...solver.problems.arrays import Array
from ...solver.problems.scalar_problem import AnyProblem
from .level import Level
from .snapshot import Snapshot


def is_closed(problem: AnyProblem) -> bool:
    """Whether no mass enters or leaves the window: on a ring, or on the whole line."""
    return problem.far_states is None or problem.on_whole_line


def mass_of(problem: AnyProblem, snapshot: Snapshot) -> float:
    if problem.on_whole_line:
        return snapshot.steps.mass
    return float(np.sum(snapshot.values * snapshot.weights(problem)))


def masses_of(level: Level) -> Array:
    """`mass_of` each of its snapshots."""
    problem, stack = level.problem, level.stack
    if problem.on_whole_line:
        return (stack.values * stack.widths).sum(axis=1)
    if stack.has_one_mesh:
        return (stack.values * level.final.weights(problem)).sum(axis=1)
    return np.array([mass_of(problem, snapshot) for snapshot in level.snapshots])


def mass_under(problem: AnyProblem, snapshot: Snapshot, profile: Profile) -> float:
    """The mass of a profile where `mass_of` takes that of the snapshot."""
    if problem.on_whole_line:
        return profile.mass
    ends = np.clip(snapshot.window(problem), *snapshot.edges[[0, -1]])
    return float(np.ptp(ends) * profile.averages(ends)[0])


def variation_of(problem: AnyProblem, values: Array) -> Array:
    """Of each row, with the jumps to the far states, or across the seam."""
    first, last = values[..., 0], values[..., -1]
    left, right = problem.far_states or (first, first)
    jumps = np.empty((*values.shape[:-1], values.shape[-1] + 1))
    jumps[..., 0], jumps[..., -1] = first - left, right - last
    np.subtract(values[..., 1:], values[..., :-1], out=jumps[..., 1:-1])
    return np.abs(jumps, out=jumps).sum(axis=-1)


class Norms(NamedTuple):
    l1: float
    l2: float
    linf: float


def norms(problem: AnyProblem, snapshot: Snapshot, exact: Profile, kind: str = "") -> Norms:
    """Averages against averages, or points against points. `kind` reads them as the other."""
    weights = snapshot.weights(problem)
    misses = np.abs(snapshot.misses(exact, kind))
    l1 = np.sum(weights * misses) + outside_the_mesh(problem, snapshot, exact)
    l2 = np.sqrt(np.sum(weights * misses**2))
    return Norms(float(l1), float(l2), float(misses[weights > 0].max(initial=0)))


def step_distance(problem: AnyProblem, snapshot: Snapshot, exact: Profile) -> float:
    """The L¹ distance of the step function, which is O(h) even if every value is exact."""
    a, b = snapshot.window(problem)
    if np.isfinite(a):
        a, b = max(a, snapshot.edges[0]), min(b, snapshot.edges[-1])
    return l1_distance(snapshot.steps, exact, (a, b))


def l1_error(problem: AnyProblem, snapshot: Snapshot, exact: Profile) -> float:
    """The error in the tables. The paper's densities are step functions, and are taken as such."""
    if problem.on_whole_line and snapshot.points is None:
        return step_distance(problem, snapshot, exact)
    return norms(problem, snapshot, exact).l1


def outside_the_mesh(problem: AnyProblem, snapshot: Snapshot, exact: Profile) -> float:
    """The exact solution's mass beyond the mesh, where that is judged too."""
    if not problem.on_whole_line:
        return 0.0
    masses = exact.cumulative([-np.inf, snapshot.edges[0], snapshot.edges[-1], np.inf])
    return float(abs(masses[1] - masses[0]) + abs(masses[3] - masses[2]))


def where_the_error_sits(problem: AnyProblem, snapshot: Snapshot, exact: Profile) -> str:
    """The shortest interval that holds half of it, in words."""
    before = np.r_[0, np.cumsum(snapshot.weights(problem) * np.abs(snapshot.misses(exact)))]
    firsts = np.flatnonzero(before <= before[-1] / 2)
    if not firsts.size or not 0 < before[-1] < np.inf:
        return "the error sits outside the mesh"
    lasts = np.minimum(np.searchsorted(before, before[firsts] + before[-1] / 2), before.size - 1)
    best = np.argmin(snapshot.edges[lasts] - snapshot.edges[firsts])
    a, b = snapshot.edges[[firsts[best], lasts[best]]]
    digits = int(np.clip(3 + np.log10(max(abs(a), abs(b)) / (b - a)), 3, 12))
    return f"half of the error lies between x = {a:.{digits}g} and {b:.{digits}g}"
