"""The mistakes that are planted in scalar solvers, and the problems on which each shows.

The conditions on a problem come first, and the table `MISTAKES` last.
"""

import functools

import numpy as np

from ...reference.scalar.scalar_problem import AnyProblem
from ...solver.model.arrays import Array
from ..harness.measures.smoothness import FLUX_SAMPLES, breaking_time, extreme_states, wave_speeds
from .pairs import VISIBLE_SHARE, Mistake, Recipe, by_name, one_plus
from .scalar_solvers import scalar_solver

NEGLIGIBLE = 1e-8  # relative to the range of the states, or to the largest wave speed
COARSE_GODUNOV = Recipe("godunov", 0.9)


def relative_travel(problem: AnyProblem) -> float:
    """Return max|f′| T divided by the length of the domain."""
    return float(problem.max_speed * problem.final_time / np.ptp(problem.domain))


def is_nonconstant(problem: AnyProblem) -> bool:
    low, high = extreme_states(problem)
    return low < high


def is_unsteady(problem: AnyProblem) -> bool:
    """Return whether the solution depends on time. A lone standing shock does not."""
    return is_nonconstant(problem) and bool(
        np.ptp(_coarse_solution(problem), axis=0).max() > NEGLIGIBLE
    )


def is_unsteady_for_several_steps(problem: AnyProblem) -> bool:
    """Return whether the solution moves, over several coarse time steps."""
    return relative_travel(problem) >= VISIBLE_SHARE and is_unsteady(problem)


def is_smooth(problem: AnyProblem) -> bool:
    """Return whether the solution is smooth up to the final time.

    The initial data and the wave speeds must have negligible sixth differences, and T must be at
    most 0.8 of the breaking time.
    """
    left, right = problem.domain
    x = left + (right - left) * np.linspace(-0.01, 1.01, FLUX_SAMPLES)
    u = problem.initial(x)
    return (
        is_nonconstant(problem)
        and np.abs(np.diff(u, 6)).max() <= 10 * NEGLIGIBLE * np.ptp(u)
        and np.abs(np.diff(wave_speeds(problem), 6)).max() <= NEGLIGIBLE * problem.max_speed
        and problem.final_time <= 0.8 * breaking_time(problem)
    )


def is_smooth_and_unsteady(problem: AnyProblem) -> bool:
    return is_smooth(problem) and is_unsteady_for_several_steps(problem)


def has_transonic_fan(problem: AnyProblem) -> bool:
    """Return whether a jump opens a transonic rarefaction on which Roe's flux is wrong."""
    for left, right in _jumps(problem):
        speeds = problem.flux.speed(np.array([left, right])) / (problem.max_speed or 1)
        roe = problem.flux(np.array([left, right]))
        roe = roe.min() if left < right else roe.max()
        flux_error = abs(roe - _godunov_flux(problem, left, right))
        if speeds[0] < 0 < speeds[1] and flux_error > VISIBLE_SHARE**2 * _flux_scale(problem):
            return is_unsteady_for_several_steps(problem)
    return False


def has_moving_shock(problem: AnyProblem) -> bool:
    """Return whether a jump of the data is a Lax shock with a clearly nonzero speed."""
    for left, right in _jumps(problem):
        states, margin = np.array([left, right]), VISIBLE_SHARE * problem.max_speed
        (behind, ahead), (f_left, f_right) = problem.flux.speed(states), problem.flux(states)
        speed = (f_right - f_left) / (right - left)
        if behind - margin > speed > ahead + margin and abs(speed) > margin:
            return is_unsteady_for_several_steps(problem)
    return False


def has_mass_in_the_middle(problem: AnyProblem) -> bool:
    """Return whether u clearly exceeds its minimum in the middle half of the domain."""
    if not is_nonconstant(problem):
        return False
    middle = np.split(_coarse_solution(problem), 4, axis=1)[1:3]
    return bool(np.max(middle) > VISIBLE_SHARE)


def has_inflow(problem: AnyProblem) -> bool:
    """Return whether states above the minimum flow in through a boundary, open or periodic."""
    if not is_nonconstant(problem) or not problem.max_speed:
        return False
    (low, high), at_boundaries = extreme_states(problem), _coarse_solution(problem)[:, [0, -1]]
    inward = problem.flux.speed(low + (high - low) * at_boundaries) * [1, -1] / problem.max_speed
    return bool(
        ((inward > VISIBLE_SHARE) & (at_boundaries > VISIBLE_SHARE)).mean(axis=0).max() > 0.25
    )


def crosses_the_periodic_boundary(problem: AnyProblem) -> bool:
    """Return whether the problem is periodic, and u changes at its boundary."""
    if problem.boundary != "periodic" or not is_nonconstant(problem):
        return False
    return bool(np.ptp(_coarse_solution(problem)[:, [0, -1]], axis=0).min() > VISIBLE_SHARE)


def zero_ghosts_send_a_wave(problem: AnyProblem) -> bool:
    """Return whether ghost cells of 0 would send a wave into the domain.

    The state 0 must also satisfy the CFL condition, or the mistake would be an instability.
    """
    low, high = extreme_states(problem)
    speeds = problem.flux.speed(np.linspace(min(low, 0), max(high, 0), FLUX_SAMPLES))
    return np.abs(speeds).max() <= problem.max_speed and _ghosts_send_a_wave(problem, 0.0, 0.0)


def periodic_ghosts_send_a_wave(problem: AnyProblem) -> bool:
    """Return whether periodic ghost cells would send a wave into the domain."""
    left, right = problem.far_states or (0.0, 0.0)
    return _ghosts_send_a_wave(problem, right, left)


def _ghosts_send_a_wave(problem: AnyProblem, left_ghost: float, right_ghost: float) -> bool:
    """Return whether these ghost states clearly change the flux at an open boundary."""
    if problem.far_states is None:
        return False
    left, right = problem.far_states
    wrong = _godunov_flux(problem, left_ghost, left), _godunov_flux(problem, right, right_ghost)
    flux_error = np.abs(problem.flux(np.array([left, right])) - wrong).max()
    return bool(flux_error > VISIBLE_SHARE**2 * _flux_scale(problem))


@functools.lru_cache(maxsize=8)
def _coarse_solution(problem: AnyProblem) -> Array:
    """Return a coarse Godunov solution u[time, cell], with its range scaled to [0, 1]."""
    low, high = extreme_states(problem)
    times = np.linspace(0, problem.final_time, 14).tolist()
    values = np.array(
        [u for _, u in scalar_solver(COARSE_GODUNOV, COARSE_GODUNOV)(problem, 200, times)]
    )
    return (values - low) / (high - low)


def _jumps(problem: AnyProblem) -> list[tuple[float, float]]:
    """Return the left and the right state of each jump, if the data are piecewise constant."""
    if not problem.initial.is_piecewise_constant:
        return []
    values = problem.initial.values.tolist()
    before, after = problem.far_states or (values[-1], values[-1])
    pairs = zip([before, *values], [*values, after], strict=True)
    return [(left, right) for left, right in pairs if left != right]


def _godunov_flux(problem: AnyProblem, left: float, right: float) -> float:
    """Return Godunov's flux between two states, from samples of f."""
    f = problem.flux(np.linspace(left, right, FLUX_SAMPLES))
    return float(f.min() if left < right else f.max())


def _flux_scale(problem: AnyProblem) -> float:
    """Return max|f′| (max u − min u), which bounds any difference of fluxes."""
    return float(problem.max_speed * np.ptp(extreme_states(problem)))


FIRST_ORDER = ("godunov", "rusanov", "lax_friedrichs", "implicit")
LIMITED = ("central", "muscl", "hancock")
WENO = ("weno", "weno_z", "weno_points")
FINITE_VOLUMES = (*FIRST_ORDER, *LIMITED, "weno", "dg1")
ON_A_MESH = (*FINITE_VOLUMES, "weno_points")

MISTAKES = by_name(
    Mistake(
        "flux_factor",
        "speed",
        ON_A_MESH,
        is_unsteady,
        {"flux_factor": one_plus},
        size=0.005,
        changes_limit=True,
    ),
    Mistake(
        "clock_factor",
        "speed",
        ON_A_MESH,
        is_unsteady,
        {"clock_factor": one_plus},
        size=0.005,
        changes_limit=True,
    ),
    Mistake("dx_between_points", "speed", ON_A_MESH, is_unsteady, {"dx_between_points": True}),
    Mistake(
        "overshoots", "final-time", ON_A_MESH, is_unsteady_for_several_steps, {"landing": "past"}
    ),
    Mistake(
        "stops_short", "final-time", ON_A_MESH, is_unsteady_for_several_steps, {"landing": "short"}
    ),
    Mistake(
        "half_cell_shift",
        "shift",
        FINITE_VOLUMES,
        is_nonconstant,
        {"shift": lambda size: -size},
        needs={"sampled": False},  # a shift often leaves point values of step data unchanged
        size=0.5,
    ),
    Mistake(
        "points_for_averages",
        "sampling",
        ("weno", "weno_z", "dg2"),
        is_smooth,
        {"sampled": True},
        needs={"sampled": False},
        loses_order=True,
    ),
    Mistake(
        "no_entropy_fix",
        "entropy",
        ("godunov", "muscl", "hancock"),
        has_transonic_fan,
        {"riemann": "roe"},
        changes_limit=True,
    ),
    Mistake(
        "non_conservative",
        "conservation",
        ("godunov", "muscl", "weno"),
        has_moving_shock,
        {"conservative": False},
        changes_limit=True,
    ),
    Mistake(
        "interior_leak",
        "conservation",
        ON_A_MESH,
        has_mass_in_the_middle,
        {"leak": float},
        size=1e-3,
        changes_limit=True,
    ),
    Mistake(
        "boundary_leak",
        "boundary",
        ON_A_MESH,
        has_inflow,
        {"end_leak": float},
        needs={"ends": "far"},
        size=5e-3,
        changes_limit=True,
    ),
    Mistake(
        "seam_off_by_one", "boundary", ON_A_MESH, crosses_the_periodic_boundary, {"seam_overlap": 1}
    ),
    Mistake(
        "zero_ghosts",
        "boundary",
        ON_A_MESH,
        zero_ghosts_send_a_wave,
        {"ends": "zero"},
        changes_limit=True,
    ),
    Mistake(
        "periodic_ghosts",
        "boundary",
        ON_A_MESH,
        periodic_ghosts_send_a_wave,
        {"ends": "periodic"},
        changes_limit=True,
    ),
    Mistake(
        "swapped_weights",
        "",
        WENO,
        is_smooth_and_unsteady,
        {"linear_weights": (0.3, 0.6, 0.1)},
        needs={"time_order": 5, "sampled": False},
        loses_order=True,
    ),
    Mistake(
        "rk2_for_rk3",
        "",
        WENO,
        is_smooth_and_unsteady,
        {"time_order": 2},
        needs={"time_order": 3, "sampled": False, "courant": 0.45},  # longer steps are unstable
        loses_order=True,
    ),
    Mistake(
        "slope_factor",
        "",
        LIMITED,
        is_smooth_and_unsteady,
        {"slope_factor": lambda size: 1 - size},
        needs={"limiter": "mc"},
        size=0.5,
        loses_order=True,
    ),
)
