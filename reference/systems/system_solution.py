"""The exact solution of a system, from its Riemann problems, simple wave or formulas."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from ...solver.model.arrays import EPS, Array, increasing_vector
from ...solver.model.profile import Profile
from ...solver.model.tags import RING
from ..manufactured.stated_problem import StatedSolution
from ..solution import Solution, shift_period
from .simple_wave_problem import SimpleWaveProblem
from .step_problem import StepProblem
from .system import RiemannWave, System
from .system_problem import (
    StatePieces,
    StateProfile,
    SystemProblem,
    component_profile,
    constant_piece,
    fit_state_pieces,
)

if TYPE_CHECKING:  # importing it would load SymPy
    from .formula_problem import FormulaProblem
    from .lake_problem import LakeProblem

ROUND_OFF = 64 * EPS  # relative error of a state or a speed, after solving for the middle state


class SystemWave(NamedTuple):
    """One wave in the solution of a system, at the time of that solution.

    Attributes
    ----------
    kind : {"shock", "fan", "contact"}
        A fan is a rarefaction wave.
    family : int
        The index of its characteristic field, with 0 for u − c.
    left, right : float
        The positions of its edges, which differ only for a fan. On a periodic domain `left` lies in
        the domain, and `right` may lie beyond it.
    name : str
        What messages call it, such as "the left fan".
    is_sonic : bool
        Whether it is a fan that contains the speed 0.
    """

    kind: str
    family: int
    left: float
    right: float
    name: str
    is_sonic: bool


class SystemSolution(StateProfile):
    """The entropy solution of a system at one time, as `entropy_solution` returns it.

    `s(x)` gives point values and `s.averages(edges)` cell averages, with one row for each conserved
    component.

    Attributes
    ----------
    time : float
        The time t.
    method : {"Riemann solution", "simple wave", "stated formula"}
        How it was computed.
    error_bound : float
        The largest of the components' bounds on their L¹ error.
    profiles : tuple of Solution
        The components.
    waves : tuple of SystemWave
        The waves from left to right; none if the solution is smooth.
    """

    profiles: tuple[Solution, ...]

    def __init__(self, profiles: Sequence[Solution], waves: Sequence[SystemWave] = ()) -> None:
        super().__init__(profiles)
        self.waves, self.time, self.method = tuple(waves), profiles[0].time, profiles[0].method
        self.error_bound = max(profile.error_bound for profile in profiles)

    def __repr__(self) -> str:
        return f"System{max(self.profiles, key=lambda profile: profile.error_bound)!r}"


class StatedComponent(StatedSolution):
    """One component of a solution that is given by formulas.

    Within the domain its polynomial pieces give the averages, far more cheaply than quadrature.
    """

    def averages(self, edges: ArrayLike) -> Array:
        edges = increasing_vector(edges, "edges")
        if self.window[0] <= edges[0] and edges[-1] <= self.window[1]:
            return Profile.averages(self, edges)
        return super().averages(edges)


def system_solutions(problem: SystemProblem, times: Array) -> list[SystemSolution]:
    """Return the exact solution at each of the sorted `times`.

    Beyond T the problem is validated again, since its waves may meet or break.
    """
    if times.size and times[-1] > problem.final_time:
        problem = replace(problem, final_time=float(times[-1]))
    if isinstance(problem, StepProblem):
        return _riemann_solutions(problem, times.tolist())
    if isinstance(problem, SimpleWaveProblem):
        return [_simple_wave(problem, t) for t in times.tolist()]
    stated = cast("FormulaProblem | LakeProblem", problem)
    return [_from_formulas(stated, t) for t in times.tolist()]


def _from_formulas(problem: "FormulaProblem | LakeProblem", t: float) -> SystemSolution:
    """Return the solution at time t of a problem that has formulas for it."""
    profiles = [component.at(t, StatedComponent) for component in problem.exact.components]
    for profile in profiles:
        profile.window = problem.window
    return SystemSolution(profiles)


def _simple_wave(problem: SimpleWaveProblem, t: float) -> SystemSolution:
    """Return a simple wave at time t, by tracing its characteristics back.

    In the frame that moves with the background speed, the characteristic from the phase θ has
    reached θ + k shape(θ).
    """
    (a, b), k = problem.domain, t / problem.breaking_time / problem.steepest
    drift = (problem.state[1] + problem.side * problem.sound_speed) * t / (b - a) % 1

    def states(fraction: Array) -> Array:
        """Return the conserved states at these fractions of the domain."""
        reached = 2 * np.pi * (fraction - drift - np.round(fraction - drift))
        displacement = np.zeros_like(reached)  # found by bisection, in [−k, k]
        for halving in range(1, 54):
            displacement += (
                np.sign(k * problem.shape(reached - displacement) - displacement) * k / 2**halving
            )
        return problem.at_phase(reached - displacement)

    pieces = fit_state_pieces(states).stretched(a, b)
    return SystemSolution(_component_solutions(problem, t, "simple wave", [pieces]))


def _riemann_solutions(problem: StepProblem, times: list[float]) -> list[SystemSolution]:
    """Join the Riemann solutions of all the jumps, at each time."""
    (a, b), conserved = problem.domain, problem.system.conserved
    # A region is a constant state or a fan. It ends on the ray x + speed · t, and keeps its shape.
    regions: list[tuple[StatePieces, float, float]] = []
    for x, ahead, waves, _ in problem.jumps:
        for wave in waves:
            state = ahead if wave is waves[0] else wave.states[0]
            regions.append((constant_piece(conserved(state)), x, wave.speeds[0]))
            if wave.inside:
                regions.append((_fit_fan(problem.system, wave.inside), x, wave.speeds[1]))
    shapes = [*(shape for shape, _, _ in regions), constant_piece(conserved(problem.last_state))]
    solutions = []
    for t in times:
        ends = np.maximum.accumulate([x + speed * t for _, x, speed in regions])
        if problem.ends == RING and regions:
            ends = np.r_[ends[0], np.minimum(ends, ends[0] + (b - a)), ends[0] + (b - a)]
        else:
            ends = np.r_[ends.min(initial=a), ends, ends.max(initial=b)]
        parts = list(map(StatePieces.stretched, shapes, ends[:-1], ends[1:]))
        profiles = _component_solutions(problem, t, "Riemann solution", parts)
        solutions.append(SystemSolution(profiles, _waves_at(problem, t)))
    return solutions


def _fit_fan(system: System, inside: Callable[[Array], Array]) -> StatePieces:
    """Fit the conserved states across a rarefaction, as functions on [0, 1]."""
    return fit_state_pieces(lambda fraction: system.conserved(inside(fraction)))


def _waves_at(problem: StepProblem, t: float) -> list[SystemWave]:
    """Return the waves of all the jumps with their positions at time t, from left to right."""
    (a, b), jumps, found = problem.domain, [jump for jump in problem.jumps if jump.waves], []
    for jump in jumps:
        for wave in jump.waves:
            (slow, fast), x = wave.speeds, jump.x
            name = _wave_name(wave)
            if jump.wall:
                name = f"the {wave.kind} from {jump.name}"
            elif len(jumps) > 1:
                name += f" from {jump.name}"
            if problem.ends == RING:
                x -= (x + slow * t - a) // (b - a) * (b - a)
            span = x + slow * t, x + fast * t
            found.append(SystemWave(wave.kind, wave.family, *span, name, slow < 0 < fast))
    return sorted(found, key=lambda wave: wave.left) if problem.ends == RING else found


def _wave_name(wave: RiemannWave) -> str:
    if wave.kind == "contact":
        return "the contact"
    return f"the {'right' if wave.family else 'left'} {wave.kind}"


def _component_solutions(
    problem: SystemProblem, t: float, method: str, parts: list[StatePieces]
) -> list[Solution]:
    """Return a Solution for each component, from adjoining parts over the domain or a period."""
    a, b = problem.domain
    all_edges = np.concatenate([*(part.edges[:-1] for part in parts), parts[-1].edges[-1:]])
    all_shapes = np.concatenate([part.shapes for part in parts], axis=-1)
    resolution = EPS * np.abs(all_edges).max()  # no edge is known better
    q, travel = all_shapes[:, 0], problem.max_speed * t
    # What is rounded: the states, the places of the edges, and the waves' speeds and strengths.
    variation = np.abs(np.diff(q, append=q[:, :1])).sum(axis=1)
    sizes = np.abs(q).max(axis=1) * (b - a + travel) + np.abs(problem.flux(q)).max(axis=1) * t
    errors = sum(part.errors for part in parts) + 4 * resolution * variation + ROUND_OFF * sizes

    beyond = problem.states_beyond(q[:, np.diff(all_edges) > 0][:, [0, -1]])
    profiles = []
    for k, shapes in enumerate(all_shapes):
        edges = all_edges
        if problem.ends == RING:
            edges, shapes = shift_period(edges, shapes, a, b)
            edges = np.r_[a, np.clip(edges[1:-1], a, b), b]
        profile = component_profile(Solution, edges, shapes, errors[k])
        profile.time, profile.method, profile.window = t, method, problem.window
        profile.far_states = beyond[k]
        profile._limits = (0.0 if k == 0 else -np.inf, np.inf)
        profiles.append(profile)
    return profiles
