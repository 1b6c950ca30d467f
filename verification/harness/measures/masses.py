"""The mass that a solver started from, and the mass that it has made or lost since."""

import functools
from typing import NamedTuple

import numpy as np

from ....reference import Solution
from ....solver import Density, Profile
from ....solver.model.arrays import Array
from .components import far_fluxes
from .domains import domain_of
from .judged_problem import JudgedProblem
from .level import Level
from .snapshot import Snapshot
from .thresholds import END_CELLS
from .thresholds_of_measures import (
    OUTFLOW_STEPS_PER_CELL,
    QUADRATURE_JUMP_SHARE,
    STAGGERED_MESH_TOLERANCE,
    UNDISTURBED_BOUNDARY_TOLERANCE,
)
from .tolerances import height


class InitialSamplings(NamedTuple):
    """Besides the data's exact averages.

    usual       the data at the places of the mesh, with each side of a jump that one falls on
    staggered   the same half a cell away, where a staggered scheme was before an odd step
    quadrature  the most by which any other quadrature changes the mass, on a stretch between jumps
    """

    usual: list[Snapshot]
    staggered: list[Snapshot]
    quadrature: float


@functools.lru_cache(maxsize=16)
def starts_on(level: Level) -> InitialSamplings:
    """On the mesh of its first snapshot."""
    problem, mesh = level.problem, level.snapshots[0]
    staggered = []
    tolerance = STAGGERED_MESH_TOLERANCE * mesh.widths[0]
    is_moved = np.abs(mesh.edges[[0, -1]] - problem.domain).max() > tolerance
    is_uniform = np.ptp(mesh.widths) < tolerance
    if mesh.points is None and is_moved and is_uniform:
        moved = Density.signed(mesh.edges - mesh.widths.mean() / 2, mesh.values)
        staggered = _point_samplings(problem, Snapshot(moved, None, 0.0, mesh.edge_uncertainty))
    return InitialSamplings(
        _point_samplings(problem, mesh), staggered, _quadrature_error(problem, mesh)
    )


def _point_samplings(problem: JudgedProblem, mesh: Snapshot) -> list[Snapshot]:
    data, next_centres = problem.initial, mesh.edges[[0, -1]] + mesh.widths[[0, -1]] * [-0.5, 0.5]
    if domain_of(problem).left_out(next_centres, data).any():  # the initial mesh was another
        return []
    least, greatest = mesh.samples_of(data)
    choices = [least]
    if (greatest > least).any():
        rising = data(mesh.edges[1:]) > data(mesh.edges[:-1])
        left, right = np.where(rising, least, greatest), np.where(rising, greatest, least)
        choices += [greatest, left, right, (least + greatest) / 2]
    return [
        Snapshot(Density.signed(mesh.edges, values), mesh.points, 0.0, mesh.edge_uncertainty)
        for values in choices
    ]


def _quadrature_error(problem: JudgedProblem, mesh: Snapshot) -> float:
    """A symmetric rule with positive weights is a mean of rules with the two nodes x ± s h.

    Each cell_errors at most half a cell of a jump, on whichever side round-off puts a node. Where the
    data are smooth the errors of the cells may cancel, on a ring to round-off.
    """
    data, edges, widths = problem.initial, mesh.edges, mesh.widths
    jumps = np.abs(data(data.edges) - data(np.nextafter(data.edges, -np.inf)))
    cells = np.clip(np.searchsorted(edges, data.edges) + np.array([[-1], [0]]), 0, widths.size - 1)
    jump_error = float(np.sum(jumps * widths[cells].max(axis=0)) / 2)
    if data.is_piecewise_constant:
        return jump_error
    weights = domain_of(problem).weights(edges).copy()
    weights[cells[:, jumps > QUADRATURE_JUMP_SHARE * (data.maximum - data.minimum)]] = 0
    centres, offsets = edges[:-1] + widths / 2, np.linspace(0, 0.5, 9)[:, None] * widths
    cell_errors = (data(centres - offsets) + data(centres + offsets)) / 2 - data.averages(edges)
    return jump_error + 2 * float(np.abs(cell_errors @ weights).max())


def mass_of(problem: JudgedProblem, snapshot: Snapshot) -> float:
    return float(np.sum(snapshot.values * snapshot.weights(problem)))


def masses_of(level: Level) -> Array:
    """`mass_of` each of its snapshots."""
    return (level.stack.values * domain_of(level.problem).weights(level.stack.edges)).sum(axis=1)


def excess(problem: JudgedProblem, snapshot: Snapshot, profile: Profile) -> float:
    """Its mass above that of a profile."""
    outside = domain_of(problem).left_out(snapshot.edges, profile).sum()
    ends = np.clip(snapshot.window(problem), *snapshot.edges[[0, -1]])
    return mass_of(problem, snapshot) - float(np.ptp(ends) * profile.averages(ends)[0] + outside)


def excess_by_start(level: Level, profile: Profile) -> list[float]:
    """The excess of its first snapshot, beyond that of a sampled: of the one that fits best, of the
    data's averages, and of each of the usual samples."""
    problem, samplings = level.problem, starts_on(level)
    total = excess(problem, level.snapshots[0], profile)
    usual, staggered = (
        [total - excess(problem, sampled, problem.initial) for sampled in kind]
        for kind in (samplings.usual, samplings.staggered)
    )
    return [min([total, *usual, *staggered], key=abs), total, *usual]


def outflow(level: Level) -> float:
    """How much mass the end cells of a mesh could pass on, in steps of Courant number ¼."""
    problem = level.problem
    if domain_of(problem).period:
        return 0.0
    largest_end_value = max(
        np.abs(np.r_[s.values[:END_CELLS], s.values[-END_CELLS:]]).max() for s in level.snapshots
    )
    travel = problem.max_speed * problem.final_time
    # A step may pass on the content of an end cell, and each output time may add a step.
    end_width = level.final.widths[[0, -1]].max()
    return (
        2 * largest_end_value * (OUTFLOW_STEPS_PER_CELL * travel + len(level.snapshots) * end_width)
    )


def boundaries_are_undisturbed(level: Level, solution: Solution) -> bool:
    """Whether no wave has left through an open end by its time, and none is near one: in the exact
    solution, or else in the level's last."""
    problem, near = level.problem, level.h * np.arange(2 * END_CELLS)
    (a, b), far_states = problem.domain, np.array(problem.far_states)
    gained = np.diff(solution.cumulative([a, b]))[0] - problem.initial.mass
    escaped_mass = abs(gained + np.diff(far_fluxes(problem))[0] * solution.time)
    exact = solution([a + near, b - near]).T
    numerical = level.final.values[[[0, -1], [1, -2]]]
    disturbance = min(np.abs(u - far_states).max() for u in (exact, numerical))
    is_flat = disturbance <= UNDISTURBED_BOUNDARY_TOLERANCE * height(problem)
    return bool(is_flat and escaped_mass <= solution.error_bound + level.mass_round_off)
