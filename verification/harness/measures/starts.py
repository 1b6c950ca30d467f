"""Where a solver started from. A file does not show it: any quadrature of the data may be it."""

import functools
from typing import NamedTuple

import numpy as np

from ....reference.scalar.scalar_problem import AnyProblem
from ....solver import Density
from .domains import domain_of
from .level import Level
from .snapshot import Snapshot
from .thresholds import SMALL


class Starts(NamedTuple):
    """Besides the data's exact averages.

    usual       the data at the places of the mesh, with each side of a jump that one falls on
    staggered   the same half a cell away, where a staggered scheme was before an odd step
    quadrature  the most by which any other quadrature changes the mass, on a stretch between jumps
    """

    usual: list[Snapshot]
    staggered: list[Snapshot]
    quadrature: float


@functools.lru_cache(maxsize=16)
def starts_on(level: Level) -> Starts:
    """On the mesh of its first snapshot."""
    problem, mesh = level.problem, level.snapshots[0]
    staggered = []
    is_moved = np.abs(mesh.edges[[0, -1]] - problem.domain).max() > SMALL * mesh.widths[0]
    if mesh.points is None and is_moved and np.ptp(mesh.widths) < SMALL * mesh.widths[0]:
        moved = Density.signed(mesh.edges - mesh.widths.mean() / 2, mesh.values)
        staggered = _samples(problem, Snapshot(moved, None, 0.0, mesh.edge_doubt))
    return Starts(_samples(problem, mesh), staggered, _quadrature_error(problem, mesh))


def _samples(problem: AnyProblem, mesh: Snapshot) -> list[Snapshot]:
    data, next_centres = problem.initial, mesh.edges[[0, -1]] + mesh.widths[[0, -1]] * [-0.5, 0.5]
    if domain_of(problem).left_out(next_centres, data).any():  # the mesh is not that of the start
        return []
    least, greatest = mesh.samples_of(data)
    choices = [least]
    if (greatest > least).any():
        rising = data(mesh.edges[1:]) > data(mesh.edges[:-1])
        left, right = np.where(rising, least, greatest), np.where(rising, greatest, least)
        choices += [greatest, left, right, (least + greatest) / 2]
    return [
        Snapshot(Density.signed(mesh.edges, values), mesh.points, 0.0, mesh.edge_doubt)
        for values in choices
    ]


def _quadrature_error(problem: AnyProblem, mesh: Snapshot) -> float:
    """A symmetric rule with positive weights is a mean of rules with the two nodes x ± s h.

    Each misses at most half a cell of a jump, on whichever side round-off puts a node. Where the
    data are smooth the errors of the cells may cancel, on a ring to round-off.
    """
    data, edges, widths = problem.initial, mesh.edges, mesh.widths
    jumps = np.abs(data(data.edges) - data(np.nextafter(data.edges, -np.inf)))
    cells = np.clip(np.searchsorted(edges, data.edges) + np.array([[-1], [0]]), 0, widths.size - 1)
    of_jumps = float(np.sum(jumps * widths[cells].max(axis=0)) / 2)
    if data.is_piecewise_constant:
        return of_jumps
    weights = domain_of(problem).weights(edges).copy()
    weights[cells[:, jumps > SMALL * (data.maximum - data.minimum)]] = 0
    centres, offsets = edges[:-1] + widths / 2, np.linspace(0, 0.5, 9)[:, None] * widths
    misses = (data(centres - offsets) + data(centres + offsets)) / 2 - data.averages(edges)
    return of_jumps + 2 * float(np.abs(misses @ weights).max())
