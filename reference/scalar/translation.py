"""Linear advection: the data, moved at the one speed of all its states."""

import math

import numpy as np

from ...solver.model.arrays import EPS, Array
from ..solution import Solution, as_solution
from .flux_cells import cells_of
from .initial_data import data_of
from .scalar_problem import AnyProblem
from .wave_speeds import drift_rate, wave_speed


def translation(problem: AnyProblem, times: Array) -> list[Solution]:
    """u(x, t) = ū(x − ct), for those times at which the speeds differ by round-off at most."""
    cells, data = cells_of(problem), data_of(problem)
    # f′ is monotone on each cell, so its extremes are at their ends.
    speeds = wave_speed(problem, cells.edges)
    within = wave_speed(problem, cells.edges[:-1] + cells.widths / 2)
    speed = float(within[0])
    spreading = np.abs(np.r_[speeds, within] - speed).max() * problem.initial.total_variation

    rate = drift_rate(problem, data, abs(speed))
    rounding = EPS * np.abs(data.limits).max() * data.length + times * rate
    solutions = []
    for t in times[times * spreading <= rounding]:
        shift = math.fmod(speed * t, data.length) if problem.initial.periodic else speed * t
        error = t * (rate + spreading)
        solutions.append(
            as_solution(problem, t, "translation", data.edges + shift, data.shapes, error)
        )
    return solutions
