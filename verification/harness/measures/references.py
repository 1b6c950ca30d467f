"""The reference solutions of a problem, computed once for all the studies that share it."""

import functools
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from ....reference import Solution, godunov
from ....reference.entropy import entropy_solutions
from ....reference.manufactured.stated_problem import StatedProblem
from ....solver import InputError, Profile
from ....solver.model.arrays import Array
from .components import Component, components_of, solutions_of
from .domains import domain_of, reach
from .judged_problem import JudgedProblem, as_scalar_law
from .residuals import INTERVALS, as_step_function, residuals
from .smoothness import is_smooth, why_not_smooth
from .snapshot import Stack
from .thresholds import LEAST_INFLOW_DIFFERENCE, WAVE_COUPLING_SHARE, WAVE_SPEED_NOISE
from .tolerances import ANY_SOLVER_ROUND_OFF, state_scale

ERROR_STRIDE = 8  # residuals use every output time, and errors only every eighth
OUTPUT_TIMES = INTERVALS + 1


class Exact:
    """The entropy solution of a scalar problem, and the properties that the checks ask about.

    The output times are `n_times` equally spaced times from 0 to T, or T alone if `n_times` is 1.
    Another kind of problem registers a subclass with `reference_of`.
    """

    def __init__(self, problem: JudgedProblem, n_times: int) -> None:
        self.problem, end = problem, problem.final_time
        self.times = np.linspace(0, end, n_times) if n_times > 1 else np.array([end])
        self._godunov: dict[int, Profile] = {}
        self._tightened: dict[float, list[Solution]] = {}

    def solve(self, times: Array, tolerance: float | None = None) -> list[Solution]:
        """Return the solutions at these times; raise InputError if they miss the tolerance."""
        return entropy_solutions(as_scalar_law(self.problem), times, tolerance=tolerance)

    @cached_property
    def solutions(self) -> list[Solution]:
        """The solutions at times[::ERROR_STRIDE], at which errors are measured."""
        return self.solve(self.times[::ERROR_STRIDE])

    @cached_property
    def throughout(self) -> list[Solution]:
        """The solutions at all the output times."""
        return self.solve(self.times)

    def tightened(self, tolerance: float) -> list[Solution]:
        """Return `solutions` with error bounds within the tolerance, if that can be reached.

        Otherwise return them as they are. Either way, each carries its own error bound.
        """
        if max(solution.error_bound for solution in self.solutions) <= tolerance:
            return self.solutions
        tolerance = 2.0 ** np.floor(np.log2(tolerance))  # so that similar requests share the work
        if tolerance not in self._tightened:
            try:
                found = self.solve(self.times[::ERROR_STRIDE], tolerance)
            except InputError:
                found = self.solutions
            self._tightened[tolerance] = found
        return self._tightened[tolerance]

    def final(self, tolerance: float) -> Solution:
        """Return the solution at T, within the tolerance or as near to it as can be reached."""
        while tolerance < self.solutions[-1].error_bound:
            try:
                return self.solve(self.times[-1:], tolerance)[0]
            except InputError:
                tolerance *= 30
        return self.solutions[-1]

    @cached_property
    def final_to_round_off(self) -> Solution:
        """The solution at T, accurate to round-off if that can be reached.

        For a smooth solution, this accuracy is also the quickest to compute.
        """
        try:
            return self.solve(self.times[-1:], ANY_SOLVER_ROUND_OFF * self.problem.size)[0]
        except InputError:
            return self.solutions[-1]

    @cached_property
    def quadrature_error(self) -> float:
        """The largest residual of the entropy solution itself, which is all quadrature error."""
        snapshots = Stack.of(
            [as_step_function(self.problem, solution) for solution in self.throughout]
        )
        return float(np.max([residual.size for residual in residuals(self.problem, snapshots)]))

    def godunov(self, n_cells: int) -> Profile:
        """Return the solution of Godunov's scheme at T on a mesh of `n_cells` cells."""
        if n_cells not in self._godunov:
            self._godunov[n_cells] = godunov(as_scalar_law(self.problem), n_cells)
        return self._godunov[n_cells]

    @cached_property
    def content(self) -> float:
        """The L¹ size of the waves: a density's mass, or else the distance from a constant."""
        return domain_of(self.problem).content([self.problem.initial, self.solutions[-1]])

    @cached_property
    def is_smooth(self) -> bool:
        """Whether the solution is smooth enough to show a solver's order."""
        return is_smooth(self.problem)

    @property
    def why_not_smooth(self) -> str:
        """The reason why the solution is not smooth, as a clause; empty if it is smooth."""
        return why_not_smooth(self.problem)

    @cached_property
    def has_inflow(self) -> bool:
        """Whether states other than the far states enter through a boundary of the domain.

        A solver that knows only the domain and the far states cannot get those right.
        """
        problem = self.problem
        just_outside = problem.domain + 1e-9 * np.ptp(problem.domain) * np.array([-1, 1])
        states = np.array([solution(just_outside) for solution in self.solutions])  # [time, end]
        differences = np.abs(states - np.array(problem.far_states))
        is_other_state = differences > LEAST_INFLOW_DIFFERENCE * state_scale(problem)
        moves_inward = as_scalar_law(problem).flux.speed(states) * [1, -1] > 0
        return bool((is_other_state & moves_inward).any())

    @cached_property
    def sonic_state(self) -> float | None:
        """A state with f′ = 0 inside a fan, unless the solution is smooth."""
        problem, (left, right) = self.problem, reach(self.problem)
        x = np.linspace(left - (right - left) / 2000, right, 2002)
        for values in (solution(x) for solution in self.solutions if not self.is_smooth):
            wave_speed = as_scalar_law(problem).flux.speed
            speeds = wave_speed(values)
            moving = np.flatnonzero(np.abs(speeds) > WAVE_SPEED_NOISE * problem.max_speed)
            for i in np.flatnonzero(np.diff(np.sign(speeds[moving])) > 0)[:1]:
                return float(brentq(wave_speed, *values[moving[i : i + 2]]))
        return None


@functools.singledispatch
def reference_of(problem: JudgedProblem, n_times: int) -> Exact:
    """Return a new reference, of the subclass of `Exact` that is registered for the problem."""
    return Exact(problem, n_times)


@reference_of.register(StatedProblem)
class FormulaReference(Exact):
    """The reference of a problem whose exact or manufactured solution is a formula.

    The solution is smooth, since any other formula has been refused. What enters through a boundary
    is given to the solver.
    """

    is_smooth = True
    has_inflow = False

    @cached_property
    def content(self) -> float:
        """The L¹ size of the waves, estimated from the range of the solution over all times.

        A source term may raise waves between t = 0 and T, or lift a constant.
        """
        return self.problem.size / 3  # a sine is 1/π of its range from a constant


@reference_of.register(Component)
class ComponentReference(Exact):
    """The reference of one component of a system, which is exact to round-off."""

    problem: Component

    @property
    def why_not_smooth(self) -> str:
        has_a_bed = self.problem.whole.bed is not None
        return "the bed of this lake may have kinks" if has_a_bed else "its data have a jump"

    def solve(self, times: Array, tolerance: float | None = None) -> list[Solution]:
        solutions = solutions_of(self.problem.whole, tuple(times.tolist()))
        return [solution.profiles[self.problem.index] for solution in solutions]

    @cached_property
    def is_smooth(self) -> bool:
        return bool(self.problem.is_smooth)

    @cached_property
    def content(self) -> float:
        """The L¹ size of this component's waves, or of what the others' waves may excite in it."""
        (final,) = solutions_of(self.problem.whole, (self.problem.final_time,))
        shares = [
            domain_of(part).spread([part.initial, profile]) / part.unit
            for part, profile in zip(components_of(self.problem.whole), final.profiles, strict=True)
        ]
        share = max(shares[self.problem.index], WAVE_COUPLING_SHARE * max(shares))
        return share * self.problem.unit or self.problem.size

    @cached_property
    def has_inflow(self) -> bool:
        """Whether a wave has left into subsonic flow, where an open boundary reflects a part."""
        (a, b), whole = self.problem.domain, self.problem.whole
        (final,) = solutions_of(whole, (whole.final_time,))
        inward = whole.system.speeds(final([a, b])) * [1, -1] > 0
        has_left = [any(w.left < a for w in final.waves), any(w.right > b for w in final.waves)]
        return bool((inward & has_left).any())


@functools.lru_cache(maxsize=32)
def exact(problem: JudgedProblem, n_times: int) -> Exact:
    """Return the reference of a problem for `n_times` output times, from a cache."""
    return reference_of(problem, n_times)
