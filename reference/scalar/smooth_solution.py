"""Before the first shock, for any flux: each state moves along its characteristic."""

import numpy as np

from ...solver.model.arrays import Array
from ..solution import Solution, as_solution
from .carried_graph import carried_graphs, is_worth_fitting
from .initial_data import data_of
from .scalar_problem import AnyProblem


def smooth_solution(problem: AnyProblem, times: Array) -> list[Solution]:
    """u = ū(x − t f′(u)) to round-off, for those times at which no characteristics have met."""
    if not is_worth_fitting(problem.initial):
        return []
    curves = carried_graphs(problem, data_of(problem), times, 0.0, until_folded=True)
    solutions = []
    for t, curve in zip(times, curves, strict=False):
        overlap = (np.maximum.accumulate(curve.x) - curve.x).max()  # by rounding
        error = curve.error + overlap * problem.initial.total_variation
        solutions.append(as_solution(problem, t, "characteristics", curve.x, curve.shapes, error))
    return solutions
