"""The solution of a problem that states it: its formula, at one time."""

from dataclasses import replace

from ...solver.model.arrays import Array
from ..solution import Solution
from .exact_formula import Slice
from .stated_problem import StatedProblem


class StatedSolution(Solution, Slice):
    method = "stated formula"


def stated_solution(problem: StatedProblem, times: Array) -> list[Solution]:
    """Beyond T the formula is checked again, since it may blow up or cease to be a solution."""
    if times[-1] > problem.final_time:
        problem = replace(problem, final_time=float(times[-1]))
    solutions: list[Solution] = [problem.exact.at(float(t), StatedSolution) for t in times]
    for solution in solutions:
        solution.window = problem.window
    return solutions
