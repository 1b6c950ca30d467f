"""Riemann fans side by side: exact for piecewise-constant data until two waves meet."""

import numpy as np

from ...solver.model.arrays import Array
from .. import polynomials as poly
from ..solution import Solution, as_solution
from .flux_cells import cells_of
from .initial_data import data_of
from .riemann_problem import fans
from .scalar_problem import AnyProblem


def riemann_fans(problem: AnyProblem, times: Array) -> list[Solution]:
    """The solutions of the data's jumps side by side, for those times at which none have met."""
    if not problem.initial.is_piecewise_constant:
        return []
    flux, data = cells_of(problem), data_of(problem)
    left, right = data.outside
    states = np.r_[left, data.shapes[0], right]
    jumps = np.flatnonzero(np.diff(states))
    y, states = data.edges[jumps], np.r_[states[jumps], right]
    # A jump's mean speed lies among those of its waves, which may spare solving it.
    means = np.diff(flux(states)) / np.diff(states)
    if (np.diff(y + times[0] * means) < 0).any():
        return []

    solved = fans(flux, states)
    counts = [fan.edges.size for fan in solved]
    starts, speeds = np.repeat(y, counts), np.concatenate([fan.edges for fan in solved])
    plateaus = poly.constants(states[1:], solved[0].shapes)  # one to the right of each fan
    shapes = np.hstack([np.c_[fan.shapes, plateaus[:, k]] for k, fan in enumerate(solved)])
    if problem.initial.periodic:  # the last plateau ends at the first fan of the next period
        starts, speeds = np.r_[starts, starts[0] + data.length], np.r_[speeds, speeds[0]]
    else:
        shapes = shapes[:, :-1]

    gaps = np.diff(starts)
    closing = np.max(-np.diff(speeds)[gaps > 0] / gaps[gaps > 0], initial=0)
    rate = sum(fan.error for fan in solved)
    return [
        as_solution(problem, t, "Riemann fans", starts + t * speeds, shapes, t * rate)
        for t in times[times * closing <= 1]
    ]
