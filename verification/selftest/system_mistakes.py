"""The mistakes that are planted in solvers of systems, and the problems on which each shows.

The conditions, which read the data and the exact waves, come first, and `SYSTEM_MISTAKES` last.
"""

import numpy as np

from ...reference.systems.euler import Euler
from ...reference.systems.step_problem import StepProblem
from ...reference.systems.system import RiemannWave
from ...reference.systems.system_problem import SystemProblem
from ...solver.model.arrays import Array
from .pairs import VISIBLE_SHARE, Mistake, by_name, one_plus
from .system_solvers import SYSTEM_FAMILIES


def _waves(problem: SystemProblem) -> list[RiemannWave]:
    """Return the waves of the Riemann problems at all jumps of the data."""
    if not isinstance(problem, StepProblem):
        return []
    return [wave for jump in problem.jumps for wave in jump.waves]


def _initial_states(problem: SystemProblem) -> Array:
    """Return samples of the initial data, in primitive variables."""
    a, b = problem.domain
    return problem.system.primitive(problem.initial(np.linspace(a, b, 33)[1:-1]))


def _states(problem: SystemProblem) -> Array:
    """Return the primitive states of the initial data and those between the waves, as columns."""
    return np.column_stack(
        [_initial_states(problem), *(w for wave in _waves(problem) for w in wave.states)]
    )


def is_smooth(problem: SystemProblem) -> bool:
    return problem.is_smooth


def is_gas(problem: SystemProblem) -> bool:
    return isinstance(problem.system, Euler)


def nears_vacuum(problem: SystemProblem) -> bool:
    """Return whether a density or depth is at most a tenth of the smallest initial one."""
    return bool(_states(problem)[0].min() <= _initial_states(problem)[0].min() / 10)


def is_mild(problem: SystemProblem) -> bool:
    """Return whether density and pressure each vary by a factor of at most 20.

    Neither may fall below half of its smallest initial value.
    """
    states, data = _states(problem)[::2], _initial_states(problem)[::2]
    least = np.maximum(states.max(axis=1) / 20, data.min(axis=1) / 2)
    return bool((states.min(axis=1) >= least).all())


def has_a_sonic_fan(problem: SystemProblem) -> bool:
    """Return whether a rarefaction's speeds extend well to both sides of 0."""
    reaches = [min(-wave.speeds[0], wave.speeds[1]) for wave in _waves(problem)]
    return max(reaches, default=0) > 2 * VISIBLE_SHARE * problem.max_speed


def has_a_strong_shock(problem: SystemProblem) -> bool:
    """Return whether a shock doubles the density, to over a quarter of its maximum."""
    shocks = [wave.states for wave in _waves(problem) if wave.kind == "shock"]
    least = _states(problem)[0].max() / 4
    return any(max(a[0], b[0]) > max(2 * min(a[0], b[0]), least) for a, b in shocks)


def has_a_slow_shock(problem: SystemProblem) -> bool:
    """Return whether a shock moves at under a fifth of the largest wave speed."""
    speeds = [abs(wave.speeds[0]) for wave in _waves(problem) if wave.kind == "shock"]
    return any(speed < 4 * VISIBLE_SHARE * problem.max_speed for speed in speeds)


def is_nearly_sonic(problem: SystemProblem) -> bool:
    """Return whether a state with fast waves has a Mach number between 0.7 and 0.9.

    For |u| < c, HLL with swapped speeds has the viscosity (c + |u|)(c − 2|u|)/c, which is then
    negative.
    """
    w = _states(problem)
    u, c = np.abs(w[1]), problem.system.sound_speed(w)
    return bool(((u > 0.7 * c) & (u < 0.9 * c) & (u + c > problem.max_speed / 2)).any())


def is_dense_and_fast(problem: SystemProblem) -> bool:
    """Return whether 2√ρ |u| exceeds five times the largest wave speed.

    That is Roe's average velocity without its denominator, which then violates the CFL condition.
    """
    rho, u = _states(problem)[:2]
    return bool((2 * np.sqrt(rho) * np.abs(u)).max() > 5 * problem.max_speed)


def has_pressure_gradient(problem: SystemProblem) -> bool:
    """Return whether the pressure varies by a visible part of the momentum flux."""
    w = _states(problem)
    flux = problem.flux(problem.system.conserved(w))[1]
    return bool(np.ptp(flux - w[0] * w[1] ** 2) > VISIBLE_SHARE * flux.max())


def has_pressure_work(problem: SystemProblem) -> bool:
    """Return whether u p varies by a visible part of the energy flux."""
    if not is_gas(problem):
        return False
    w = _states(problem)
    flux = problem.flux(problem.system.conserved(w))[2]
    return bool(np.ptp(w[1] * w[2]) > VISIBLE_SHARE * np.abs(flux).max())


def is_unsteady(problem: SystemProblem) -> bool:
    """Return whether some component of the flux varies visibly, so that the solution moves."""
    q = problem.system.conserved(_states(problem))
    scales = np.abs(q).max(axis=1) * problem.max_speed
    return bool((np.ptp(problem.flux(q), axis=1) > VISIBLE_SHARE * scales).any())


def families_with(*parts: str) -> tuple[str, ...]:
    """Return the families that use one of these numerical fluxes or reconstructions."""
    return tuple(name for name in SYSTEM_FAMILIES if set(name.split("_")) & set(parts))


SYSTEM_MISTAKES = by_name(
    Mistake(
        "roe_without_denominator", "", families_with("roe"), is_dense_and_fast,
        {"roe_denominator": False}, changes_limit=True,
    ),
    Mistake(
        "speed_from_the_wrong_side", "", ("hll_constant",), is_nearly_sonic,
        {"swapped_speeds": True}, changes_limit=True,
    ),
    Mistake(
        "doubled_slopes", "", families_with("muscl"), is_smooth, {"slope_factor": 2.0},
        loses_order=True,
    ),
    Mistake(
        "no_pressure_work", "flux", families_with("rusanov", "hll"), has_pressure_work,
        {"pressure_work": False}, changes_limit=True,
    ),
    Mistake(
        "wrong_gamma_or_gravity", "flux", SYSTEM_FAMILIES, has_pressure_gradient,
        {"parameter_factor": one_plus}, size=0.005, changes_limit=True,
    ),
    Mistake(
        "no_entropy_fix", "entropy", ("roe_constant",), has_a_sonic_fan,
        {"entropy_fix": False}, changes_limit=True,
    ),
    Mistake(
        "no_pressure_slope", "", families_with("muscl"),
        lambda problem: is_smooth(problem) and is_gas(problem),
        {"pressure_slope": False}, needs={"in_primitives": True}, loses_order=True,
    ),
    Mistake(
        "clock_factor", "speed", SYSTEM_FAMILIES, is_unsteady,
        {"clock_factor": one_plus}, size=0.005, changes_limit=True,
    ),
    Mistake("overshoot", "final-time", SYSTEM_FAMILIES, is_unsteady, {"landing": "past"}),
    Mistake(
        "update_in_primitives", "conservation", ("rusanov_constant",),
        lambda problem: has_a_strong_shock(problem) and not nears_vacuum(problem),
        {"conservative": False}, changes_limit=True,
    ),
)  # fmt: skip
