"""The mass of a numerical solution, and how much of it the sampling of the data explains.

A solver need not start from the exact cell averages of the initial data. It may take point values,
or use any other quadrature, and so begin with a slightly different mass.
"""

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
from .thresholds import (
    END_CELLS,
    OUTFLOW_STEPS_PER_CELL,
    QUADRATURE_JUMP_SHARE,
    STAGGERED_MESH_TOLERANCE,
    UNDISTURBED_BOUNDARY_TOLERANCE,
)
from .tolerances import state_scale


class InitialSamplings(NamedTuple):
    """The ways in which a solver may have sampled the data, besides their exact cell averages.

    usual       point values at the mesh's centres or points, with each choice of value at a jump
    staggered   point values half a cell away, where a staggered scheme was before an odd step
    quadrature  the most by which any other quadrature changes the mass between two jumps
    """

    usual: list[Snapshot]
    staggered: list[Snapshot]
    quadrature: float


@functools.lru_cache(maxsize=16)
def initial_samplings(level: Level) -> InitialSamplings:
    """Return the possible samplings of the initial data on the mesh of a level's first snapshot."""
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
    """Return the point values of the initial data on a mesh; none if it does not cover them.

    If a point falls on a jump, there are five samplings: with the lower value, the higher, the
    left, the right and their mean.
    """
    data, next_centres = problem.initial, mesh.edges[[0, -1]] + mesh.widths[[0, -1]] * [-0.5, 0.5]
    if (
        domain_of(problem).mass_outside_mesh(next_centres, data).any()
    ):  # the initial mesh was another
        return []
    least, greatest = mesh.samples_of(data)
    choices = [least]
    if (greatest > least).any():
        rising = data(mesh.edges[1:]) > data(mesh.edges[:-1])
        left, right = np.where(rising, least, greatest), np.where(rising, greatest, least)
        choices += [greatest, left, right, (least + greatest) / 2]
    choices += domain_of(problem).imposed_at_nodes(mesh.places, choices)
    return [
        Snapshot(Density.signed(mesh.edges, values), mesh.points, 0.0, mesh.edge_uncertainty)
        for values in choices
    ]


def _quadrature_error(problem: JudgedProblem, mesh: Snapshot) -> float:
    """Return a bound on the error in the initial mass, for any symmetric quadrature rule.

    A symmetric rule with positive weights is a mean of rules with the two nodes x ± s h. Each of
    those misses at most half a cell of a jump, on whichever side round-off puts a node. Where the
    data are smooth the errors of the cells may cancel, on a periodic domain to round-off.
    """
    data, edges, widths = problem.initial, mesh.edges, mesh.widths
    jumps = np.abs(data(data.edges) - data(np.nextafter(data.edges, -np.inf)))
    places = domain_of(problem).wrap(data.edges, edges)
    cells = np.clip(np.searchsorted(edges, places) + np.array([[-1], [0]]), 0, widths.size - 1)
    jump_error = float(np.sum(jumps * widths[cells].max(axis=0)) / 2)
    if data.is_piecewise_constant:
        return jump_error
    weights = domain_of(problem).weights(edges).copy()
    weights[cells[:, jumps > QUADRATURE_JUMP_SHARE * (data.maximum - data.minimum)]] = 0
    centres, offsets = edges[:-1] + widths / 2, np.linspace(0, 0.5, 9)[:, None] * widths
    cell_errors = (data(centres - offsets) + data(centres + offsets)) / 2 - data.averages(edges)
    return jump_error + 2 * float(np.abs(cell_errors @ weights).max())


def mass_of(problem: JudgedProblem, snapshot: Snapshot) -> float:
    """Return the integral of a snapshot over the window in which errors are measured."""
    return float(np.sum(snapshot.values * snapshot.weights(problem)))


def masses_of(level: Level) -> Array:
    """Return the mass of each snapshot of a level, as `mass_of` defines it."""
    return (level.stack.values * domain_of(level.problem).weights(level.stack.edges)).sum(axis=1)


def excess(problem: JudgedProblem, snapshot: Snapshot, profile: Profile) -> float:
    """Return the mass of a snapshot minus that of a profile."""
    outside = domain_of(problem).mass_outside_mesh(snapshot.edges, profile).sum()
    ends = np.clip(snapshot.window(problem), *snapshot.edges[[0, -1]])
    return mass_of(problem, snapshot) - float(np.ptp(ends) * profile.averages(ends)[0] + outside)


def excess_by_sampling(level: Level, profile: Profile) -> list[float]:
    """Return the excess mass of a level's first snapshot, less what each sampling explains.

    The excess is over `profile`. The first entry is for the sampling that fits best, the second for
    the exact cell averages, and the others for the usual point samplings.
    """
    problem, samplings = level.problem, initial_samplings(level)
    total = excess(problem, level.snapshots[0], profile)
    usual, staggered = (
        [total - excess(problem, sampled, problem.initial) for sampled in kind]
        for kind in (samplings.usual, samplings.staggered)
    )
    return [min([total, *usual, *staggered], key=abs), total, *usual]


def outflow(level: Level) -> float:
    """Return a bound on the mass that could have left through the end cells of a level's mesh."""
    problem = level.problem
    if domain_of(problem).is_sealed:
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
    """Return whether no wave has left through an open boundary, and none is near one.

    The first is decided by the mass of the exact `solution`. For the second, it is enough that
    either that solution or the level's last snapshot has the far states near both boundaries.
    """
    problem, near = level.problem, level.h * np.arange(2 * END_CELLS)
    (a, b), far_states = problem.domain, np.array(problem.far_states)
    gained = np.diff(solution.cumulative([a, b]))[0] - problem.initial.mass
    escaped_mass = abs(gained + np.diff(far_fluxes(problem))[0] * solution.time)
    exact = solution([a + near, b - near]).T
    numerical = level.final.values[[[0, -1], [1, -2]]]
    disturbance = min(np.abs(u - far_states).max() for u in (exact, numerical))
    is_flat = disturbance <= UNDISTURBED_BOUNDARY_TOLERANCE * state_scale(problem)
    return bool(is_flat and escaped_mass <= solution.error_bound + level.mass_round_off)
