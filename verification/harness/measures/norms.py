"""Norms of a snapshot: its total variation, and its error in all, by place and by wave."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ....reference import l1_distance
from ....reference.systems.system_solution import SystemSolution
from ....solver import Profile
from ....solver.model.arrays import Array, Indices
from .components import as_component
from .domains import domain_of
from .judged_problem import JudgedProblem
from .level import Level
from .snapshot import Snapshot

# What an L¹ error compares with the exact solution, by its kind. The last two are a snapshot's.
ERROR_KINDS = {"steps": "step function", "averages": "cell averages", "points": "point values"}


def variation_of(problem: JudgedProblem, values: Array) -> Array:
    """Return the total variation of each row of values.

    It includes the jumps to the far states, or the jump across a periodic boundary.
    """
    return domain_of(problem).jumps(values).sum(axis=-1)


class Norms(NamedTuple):
    """The discrete L¹, L² and L∞ norms of an error."""

    l1: float
    l2: float
    linf: float


def norms(problem: JudgedProblem, snapshot: Snapshot, exact: Profile, kind: str = "") -> Norms:
    """Return the norms of the error: averages against averages, or points against points.

    `kind`, "averages" or "points", overrides what the snapshot says that its values are.
    """
    weights = snapshot.weights(problem)
    errors = np.abs(snapshot.misses(exact, kind))
    l1 = (
        np.sum(weights * errors)
        + np.abs(domain_of(problem).mass_outside_mesh(snapshot.edges, exact)).sum()
    )
    l2 = np.sqrt(np.sum(weights * errors**2))
    return Norms(float(l1), float(l2), float(errors[weights > 0].max(initial=0)))


def step_distance(problem: JudgedProblem, snapshot: Snapshot, exact: Profile) -> float:
    """Return the L¹ distance between the snapshot's step function and the exact solution.

    This is O(h) even if every cell average is exact.
    """
    a, b = snapshot.window(problem)
    if np.isfinite(a):
        a, b = max(a, snapshot.edges[0]), min(b, snapshot.edges[-1])
    return l1_distance(snapshot.steps, exact, (a, b))


def error_kind(problem: JudgedProblem, snapshot: Snapshot) -> str:
    """Return the key in ERROR_KINDS of the error that `l1_error` measures."""
    is_a_density = domain_of(problem).compares_steps and snapshot.points is None
    return "steps" if is_a_density or snapshot.of_particles else snapshot.kind


def error_name(kinds: str | Iterable[str], noun: str = "L¹ error") -> str:
    """Name an error as every table and message does, such as "L¹ error of the step function".

    A table of several runs may have several `kinds`.
    """
    present = {kinds} if isinstance(kinds, str) else set(kinds)
    names = [f"the {name}" for kind, name in ERROR_KINDS.items() if kind in present]
    return f"{noun} of {' or '.join(names)}" if names else noun


def l1_error(problem: JudgedProblem, snapshot: Snapshot, exact: Profile) -> float:
    """Return the L¹ error that the checks and the tables use.

    The paper's densities are step functions, and are compared as such. Other values are compared
    with the exact cell averages or point values.
    """
    if error_kind(problem, snapshot) == "steps":
        return step_distance(problem, snapshot, exact)
    return norms(problem, snapshot, exact).l1


def snapshot_distances(level: Level, early: Indices, late: Indices) -> Array:
    """Return the L¹ distance between a level's snapshots early[i] and late[i], for each i.

    On a bounded domain, it is taken over the part that both meshes cover.
    """
    problem, values = level.problem, level.stack.values
    if level.stack.has_one_mesh:
        return (np.abs(values[late] - values[early]) * level.final.weights(problem)).sum(axis=1)

    def distance(a: Profile, b: Profile) -> float:
        left, right = problem.window
        if np.isfinite(left):
            left, right = max(left, a.edges[0], b.edges[0]), min(right, a.edges[-1], b.edges[-1])
        return l1_distance(a, b, (left, right)) if left < right else 0.0

    steps = [snapshot.covering(problem) for snapshot in level.snapshots]
    return np.array([distance(steps[a], steps[b]) for a, b in zip(early, late, strict=True)])


def describe_error_location(problem: JudgedProblem, snapshot: Snapshot, exact: Profile) -> str:
    """Describe the shortest interval that holds half of the L¹ error, for a message."""
    cumulative = np.r_[0, np.cumsum(snapshot.weights(problem) * np.abs(snapshot.misses(exact)))]
    firsts = np.flatnonzero(cumulative <= cumulative[-1] / 2)
    if not firsts.size or not 0 < cumulative[-1] < np.inf:
        return "the error lies outside the mesh"
    lasts = np.minimum(
        np.searchsorted(cumulative, cumulative[firsts] + cumulative[-1] / 2), cumulative.size - 1
    )
    best = np.argmin(snapshot.edges[lasts] - snapshot.edges[firsts])
    a, b = snapshot.edges[[firsts[best], lasts[best]]]
    digits = int(np.clip(3 + np.log10(max(abs(a), abs(b)) / (b - a)), 3, 12))
    return f"half of the error lies between x = {a:.{digits}g} and {b:.{digits}g}"


def errors_by_wave(level: Level, exact: SystemSolution) -> dict[str, float]:
    """Return the L¹ error of a component, split by the named waves of the exact solution.

    Each cell counts for the wave that is nearest to it.
    """
    problem = as_component(level.problem)
    x, misses = level.final.places, level.final.misses(exact.profiles[problem.index])
    x = domain_of(problem).wrap(x, np.array(problem.domain))
    distances = [np.maximum(wave.left - x, x - wave.right).clip(0) for wave in exact.waves]
    errors = np.abs(misses) * level.final.weights(problem)
    sums = np.bincount(np.argmin(distances, axis=0), errors, len(exact.waves))
    return {wave.name: float(error) for wave, error in zip(exact.waves, sums, strict=True)}
