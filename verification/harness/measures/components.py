"""One conserved component of a system, as a problem that the scalar checks can judge."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....reference.entropy import entropy_solutions
from ....reference.scalar.scalar_problem import AnyProblem
from ....reference.systems.step_problem import Jump, StepProblem
from ....reference.systems.system import System
from ....reference.systems.system_problem import SystemProblem
from ....reference.systems.system_solution import SystemSolution
from ....solver import Profile
from ....solver.model.arrays import Array
from ....solver.model.tags import (
    AT_REST,
    BALANCE,
    BOUNDS,
    COMPONENT,
    DENSITY_OR_DEPTH,
    GIVEN,
    MOMENTUM,
)
from .judged_problem import JudgedProblem, PosedProblem, as_scalar_law
from .thresholds import WAVE_COUPLING_SHARE

SAMPLES = 2048  # of the exact solution, across the domain


@dataclass(frozen=True, eq=False)
class Component:
    """The conserved component number `index` of the system `whole`, as a `JudgedProblem`.

    The waves of a system move all its components. So even a component that is constant in the exact
    solution, as the momentum is at a contact at rest, has a scale for its errors. It is judged on
    the interval `part`, or by default on the whole domain.
    """

    whole: SystemProblem
    index: int
    part: tuple[float, float] | None = None

    @property
    def name(self) -> str:
        return self.whole.name

    @property
    def notes(self) -> tuple[str, ...]:
        return self.whole.notes

    @property
    def system(self) -> System:
        return self.whole.system

    @property
    def final_time(self) -> float:
        return self.whole.final_time

    @property
    def domain(self) -> tuple[float, float]:
        return self.whole.domain

    @property
    def window(self) -> tuple[float, float]:
        return self.part or self.whole.window

    @property
    def ends(self) -> str:
        return self.whole.ends

    @property
    def max_speed(self) -> float:
        return self.whole.max_speed

    @property
    def viscosity(self) -> float:
        return self.whole.viscosity

    @property
    def caveat(self) -> str:
        return self.whole.caveat

    @property
    def is_smooth(self) -> bool:
        return self.whole.is_smooth

    @property
    def jumps(self) -> Sequence[Jump]:
        """The Riemann problems in the system's data; none if they are smooth."""
        return self.whole.jumps if isinstance(self.whole, StepProblem) else ()

    @property
    def steps(self) -> StepProblem:
        """The whole system, whose data must be piecewise constant."""
        if not isinstance(self.whole, StepProblem):
            raise TypeError("the data of this system are not piecewise constant")
        return self.whole

    @property
    def component(self) -> str:
        """The name of the conserved quantity."""
        return self.whole.system.components[self.index]

    @property
    def initial(self) -> Profile:
        return self.whole.initial.profiles[self.index]

    @property
    def far_states(self) -> tuple[float, float] | None:
        return self.initial.far_states if self.whole.far_states else None

    @cached_property
    def guarantees(self) -> frozenset[str]:
        """The tags of what this component of the exact solution satisfies."""
        whole, system = self.whole, self.whole.system
        is_at_rest = whole.bed is not None and not _sampled_states(whole)[1].any()
        holds = {
            COMPONENT: True,
            BALANCE: not whole.has_a_source and whole.ends != GIVEN,
            BOUNDS: system.variables[self.index] in system.positive,
            DENSITY_OR_DEPTH: self.index == 0,
            MOMENTUM: self.index == 1,
            AT_REST: self.index == 1 and is_at_rest,
        }
        return frozenset(tag for tag in holds if holds[tag])

    @cached_property
    def unit(self) -> float:
        """The natural scale of this component: ρ, ρ s or ρ s² at its largest, for s = |u| + c."""
        return float(_component_scales(self.whole)[self.index])

    @cached_property
    def state_range(self) -> tuple[float, float]:
        """The range of the exact solution, widened to what other components' waves can excite."""
        q = _sampled_states(self.whole)
        strength = (np.ptp(q, axis=1) / _component_scales(self.whole)).max() or 1.0
        low, high = q[self.index].min(), q[self.index].max()
        widening = max(WAVE_COUPLING_SHARE * strength * self.unit - (high - low), 0) / 2
        return float(low - widening), float(high + widening)

    @cached_property
    def variation(self) -> float:
        """The scale of the total variation: its value at t = 0 or T, and at least the range.

        The total variation of a system's solution may rise, even from 0.
        """
        (final,) = solutions_of(self.whole, (self.final_time,))
        at_the_end = final.profiles[self.index].total_variation
        return float(max(self.initial.total_variation, at_the_end, np.ptp(self.state_range)))

    @property
    def size(self) -> float:
        """The scale of L¹ errors: the range of the states times the length of the domain."""
        return float(np.ptp(self.state_range) * np.ptp(self.domain))


def whole_problem(problem: PosedProblem) -> AnyProblem | SystemProblem:
    """Return the problem that a solver is given: for a component, its system."""
    if isinstance(problem, Component):
        return problem.whole
    return problem if isinstance(problem, SystemProblem) else as_scalar_law(problem)


def as_component(problem: PosedProblem) -> Component:
    """Return the problem as a component, which the tags of the calling check have ensured."""
    if not isinstance(problem, Component):
        raise TypeError(f"a component of a system is needed, not {type(problem).__name__}")
    return problem


@functools.lru_cache(maxsize=64)
def components_of(problem: SystemProblem) -> tuple[Component, ...]:
    """Return the components of a system. They are cached, so that they share references."""
    return tuple(Component(problem, k) for k in range(len(problem.system.components)))


@functools.lru_cache(maxsize=64)
def solutions_of(problem: SystemProblem, times: tuple[float, ...]) -> list[SystemSolution]:
    """Return the exact solutions of a system at these times, cached for all its components."""
    return list(entropy_solutions(problem, times))


@functools.lru_cache(maxsize=64)
def _sampled_states(problem: SystemProblem) -> Array:
    """Return conserved states from every piece of the exact solution at t = 0, T/2 and T.

    The result is indexed [component, sample].
    """
    states = []
    for share in (0.0, 0.5, 1.0):
        (solution,) = solutions_of(problem, (share * problem.final_time,))
        edges = solution.profiles[0].edges
        x = np.r_[np.linspace(*problem.domain, SAMPLES), (edges[1:] + edges[:-1]) / 2]
        states.append(solution(x))
    return np.concatenate(states, axis=1)


@functools.lru_cache(maxsize=64)
def _component_scales(problem: SystemProblem) -> Array:
    """Return the scales of mass, momentum and energy: max ρ, ρ s and ρ s², for s = |u| + c."""
    q = _sampled_states(problem)
    speed = np.abs(problem.system.speeds(q)).max(axis=0)
    units = np.array([(q[0] * speed**k).max() for k in range(len(q))])
    return np.where(units > 0, units, units[0])


def variation(problem: JudgedProblem) -> float:
    """Return the scale of the exact solution's total variation: for a scalar law, the data's."""
    return problem.variation if isinstance(problem, Component) else problem.initial.total_variation


def far_fluxes(problem: JudgedProblem) -> Array:
    """Return the fluxes through the left and the right open boundary, until a wave arrives."""
    if isinstance(problem, Component):
        return problem.whole.flux(np.array(problem.whole.far_states).T)[problem.index]
    return as_scalar_law(problem).flux(np.array(problem.far_states))
