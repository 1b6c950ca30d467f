"""The reference solutions of a problem, computed once for all the studies that share it."""

import functools
from functools import cached_property

import numpy as np

from ...reference import Solution, entropy_solution, godunov
from ...reference.entropy import entropy_solutions
from ...solver import InputError, Profile
from ...solver.problems.scalar_problem import AnyProblem
from .residuals import INTERVALS, as_steps, residuals
from .smoothness import is_smooth
from .stack import Stack
from .tolerances import height

STRIDE = 8  # errors are measured at every eighth of the times at which residuals are
STOPS = INTERVALS + 1


class Exact:
    """For a solver that is seen at `n_times` equally spaced times, or at the final one only."""

    def __init__(self, problem: AnyProblem, n_times: int) -> None:
        self.problem, end = problem, problem.final_time
        self.times = np.linspace(0, end, n_times) if n_times > 1 else np.array([end])
        self._godunov: dict[int, Profile] = {}
        self._tightened: dict[float, list[Solution]] = {}

    @cached_property
    def solutions(self) -> list[Solution]:
        """At times[::STRIDE]."""
        return entropy_solutions(self.problem, self.times[::STRIDE])

    @cached_property
    def throughout(self) -> list[Solution]:
        """At all the times."""
        return entropy_solutions(self.problem, self.times)

    def tightened(self, tolerance: float) -> list[Solution]:
        """`solutions` within the tolerance, if the references can reach it; each has its bound."""
        if max(solution.error_bound for solution in self.solutions) <= tolerance:
            return self.solutions
        tolerance = 2.0 ** np.floor(np.log2(tolerance))  # so that similar requests share the work
        if tolerance not in self._tightened:
            try:
                found = entropy_solutions(self.problem, self.times[::STRIDE], tolerance=tolerance)
            except InputError:
                found = self.solutions
            self._tightened[tolerance] = found
        return self._tightened[tolerance]

    def final(self, tolerance: float) -> Solution:
        """The solution at T alone: within the tolerance, or as near it as the references get."""
        while tolerance < self.solutions[-1].error_bound:
            try:
                return entropy_solution(self.problem, self.problem.final_time, tolerance=tolerance)
            except InputError:
                tolerance *= 30
        return self.solutions[-1]

    @cached_property
    def quadrature_error(self) -> float:
        """The residuals of the entropy solution itself, which only quadrature keeps from zero."""
        snapshots = Stack.of([as_steps(self.problem, solution) for solution in self.throughout])
        return float(np.max([residual.size for residual in residuals(self.problem, snapshots)]))

    def godunov(self, n_cells: int) -> Profile:
        if n_cells not in self._godunov:
            self._godunov[n_cells] = godunov(self.problem, n_cells)
        return self._godunov[n_cells]

    @cached_property
    def content(self) -> float:
        """The L¹ size of the waves: a density's mass, or the distance from a constant."""
        if self.problem.on_whole_line:
            return self.problem.size
        edges = np.linspace(*self.problem.domain, 4097)
        rows = [profile.averages(edges) for profile in (self.problem.initial, self.solutions[-1])]
        spread = max(np.abs(row - np.median(row)).mean() for row in rows)
        return float(spread * np.ptp(edges)) or self.problem.size

    @cached_property
    def is_smooth(self) -> bool:
        return is_smooth(self.problem)

    @cached_property
    def flows_in(self) -> bool:
        """Whether states other than the far ones come in through an end of the domain.

        A solver that knows the domain and the far states alone cannot get those right.
        """
        problem = self.problem
        if problem.far_states is None or problem.on_whole_line:
            return False
        just_outside = problem.domain + 1e-9 * np.ptp(problem.domain) * np.array([-1, 1])
        states = np.array([solution(just_outside) for solution in self.solutions])  # [time, end]
        other = np.abs(states - problem.far_states) > 1e-6 * height(problem)
        return bool((other & (problem.flux.speed(states) * [1, -1] > 0)).any())


@functools.lru_cache(maxsize=32)
def exact(problem: AnyProblem, n_times: int) -> Exact:
    return Exact(problem, n_times)
