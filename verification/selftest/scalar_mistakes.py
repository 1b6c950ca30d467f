"""The mistakes that are planted in scalar solvers, and the problems on which each shows.

The conditions on a problem come first, and the table `MISTAKES` last.
"""

import functools

import numpy as np

from ...reference.scalar.scalar_problem import AnyProblem
from ...solver.model.arrays import Array
from ..harness.measures.smoothness import FLUX_SAMPLES, breaking_time, extreme_states, wave_speeds
from .pairs import VISIBLE_SHARE, Mistake, Recipe, by_name, one_plus
from .scalar_solvers import solver_of

NOISE = 1e-8  # of the range of the states
COARSE_GODUNOV = Recipe("godunov", 0.9)


def travel(problem: AnyProblem) -> float:
    """The distance that the fastest wave could cover, in lengths of the domain."""
    return float(problem.max_speed * problem.final_time / np.ptp(problem.domain))


def varies(problem: AnyProblem) -> bool:
    low, high = extreme_states(problem)
    return low < high


def moves(problem: AnyProblem) -> bool:
    """The solution depends on time, as a lone standing shock does not."""
    return varies(problem) and bool(np.ptp(_coarse_solution(problem), axis=0).max() > NOISE)


def moves_for_steps(problem: AnyProblem) -> bool:
    """The solution moves for so long that a coarse run has several steps before its last."""
    return travel(problem) >= VISIBLE_SHARE and moves(problem)


def is_smooth(problem: AnyProblem) -> bool:
    """The data and their speeds have tiny sixth differences, and stay well short of breaking."""
    left, right = problem.domain
    x = left + (right - left) * np.linspace(-0.01, 1.01, FLUX_SAMPLES)
    u = problem.initial(x)
    return (
        varies(problem)
        and np.abs(np.diff(u, 6)).max() <= 10 * NOISE * np.ptp(u)
        and np.abs(np.diff(wave_speeds(problem), 6)).max() <= NOISE * problem.max_speed
        and problem.final_time <= 0.8 * breaking_time(problem)
    )


def moves_smoothly(problem: AnyProblem) -> bool:
    return is_smooth(problem) and moves_for_steps(problem)


def has_transonic_fan(problem: AnyProblem) -> bool:
    """At a jump of the data, waves leave in both directions, and Roe's flux is not Godunov's."""
    for left, right in _jumps(problem):
        speeds = problem.flux.speed(np.array([left, right])) / (problem.max_speed or 1)
        roe = problem.flux(np.array([left, right]))
        roe = roe.min() if left < right else roe.max()
        missed = abs(roe - _riemann_flux(problem, left, right))
        if speeds[0] < 0 < speeds[1] and missed > VISIBLE_SHARE**2 * _flux_scale(problem):
            return moves_for_steps(problem)
    return False


def has_moving_shock(problem: AnyProblem) -> bool:
    """Characteristics run into a jump of the data from both sides, and it does not stand."""
    for left, right in _jumps(problem):
        states, margin = np.array([left, right]), VISIBLE_SHARE * problem.max_speed
        (behind, ahead), (f_left, f_right) = problem.flux.speed(states), problem.flux(states)
        speed = (f_right - f_left) / (right - left)
        if behind - margin > speed > ahead + margin and abs(speed) > margin:
            return moves_for_steps(problem)
    return False


def fills_the_middle(problem: AnyProblem) -> bool:
    """The middle half of the domain holds something above the lowest state."""
    if not varies(problem):
        return False
    middle = np.split(_coarse_solution(problem), 4, axis=1)[1:3]
    return bool(np.max(middle) > VISIBLE_SHARE)


def flows_in_at_a_boundary(problem: AnyProblem) -> bool:
    """Something above the lowest state comes in through a boundary, open or periodic."""
    if not varies(problem) or not problem.max_speed:
        return False
    (low, high), at_ends = extreme_states(problem), _coarse_solution(problem)[:, [0, -1]]
    inward = problem.flux.speed(low + (high - low) * at_ends) * [1, -1] / problem.max_speed
    return bool(((inward > VISIBLE_SHARE) & (at_ends > VISIBLE_SHARE)).mean(axis=0).max() > 0.25)


def crosses_the_periodic_boundary(problem: AnyProblem) -> bool:
    """The problem is periodic, and the state at its boundary changes."""
    if problem.boundary != "periodic" or not varies(problem):
        return False
    return bool(np.ptp(_coarse_solution(problem)[:, [0, -1]], axis=0).min() > VISIBLE_SHARE)


def zero_would_flow_in(problem: AnyProblem) -> bool:
    """Ghost cells of zero would send in a wave. Zero must be a state that the time step allows."""
    low, high = extreme_states(problem)
    speeds = problem.flux.speed(np.linspace(min(low, 0), max(high, 0), FLUX_SAMPLES))
    return np.abs(speeds).max() <= problem.max_speed and _would_flow_in(problem, 0.0, 0.0)


def other_end_would_flow_in(problem: AnyProblem) -> bool:
    left, right = problem.far_states or (0.0, 0.0)
    return _would_flow_in(problem, right, left)


def _would_flow_in(problem: AnyProblem, left_ghost: float, right_ghost: float) -> bool:
    if problem.far_states is None:
        return False
    left, right = problem.far_states
    wrong = _riemann_flux(problem, left_ghost, left), _riemann_flux(problem, right, right_ghost)
    missed = np.abs(problem.flux(np.array([left, right])) - wrong).max()
    return bool(missed > VISIBLE_SHARE**2 * _flux_scale(problem))


@functools.lru_cache(maxsize=8)
def _coarse_solution(problem: AnyProblem) -> Array:
    """Godunov's solution by time and cell, from 0 at the lowest state to 1 at the highest."""
    low, high = extreme_states(problem)
    times = np.linspace(0, problem.final_time, 14).tolist()
    values = np.array(
        [u for _, u in solver_of(COARSE_GODUNOV, COARSE_GODUNOV)(problem, 200, times)]
    )
    return (values - low) / (high - low)


def _jumps(problem: AnyProblem) -> list[tuple[float, float]]:
    """The states on both sides of each jump of piecewise-constant data."""
    if not problem.initial.is_piecewise_constant:
        return []
    values = problem.initial.values.tolist()
    before, after = problem.far_states or (values[-1], values[-1])
    pairs = zip([before, *values], [*values, after], strict=True)
    return [(left, right) for left, right in pairs if left != right]


def _riemann_flux(problem: AnyProblem, left: float, right: float) -> float:
    f = problem.flux(np.linspace(left, right, FLUX_SAMPLES))
    return float(f.min() if left < right else f.max())


def _flux_scale(problem: AnyProblem) -> float:
    return float(problem.max_speed * np.ptp(extreme_states(problem)))


FIRST_ORDER = ("godunov", "rusanov", "lax_friedrichs", "implicit")
LIMITED = ("central", "muscl", "hancock")
WENO = ("weno", "weno_z", "weno_points")
IN_AVERAGES = (*FIRST_ORDER, *LIMITED, "weno", "dg1")
ON_A_MESH = (*IN_AVERAGES, "weno_points")

MISTAKES = by_name(
    Mistake(
        "flux_factor",
        "speed",
        ON_A_MESH,
        moves,
        {"flux_factor": one_plus},
        size=0.005,
        changes_limit=True,
    ),
    Mistake(
        "clock_factor",
        "speed",
        ON_A_MESH,
        moves,
        {"clock_factor": one_plus},
        size=0.005,
        changes_limit=True,
    ),
    Mistake("dx_between_points", "speed", ON_A_MESH, moves, {"dx_between_points": True}),
    Mistake("overshoots", "final-time", ON_A_MESH, moves_for_steps, {"landing": "past"}),
    Mistake("stops_short", "final-time", ON_A_MESH, moves_for_steps, {"landing": "short"}),
    Mistake(
        "half_cell_shift",
        "shift",
        IN_AVERAGES,
        varies,
        {"shift": lambda size: -size},
        needs={"sampled": False},  # shifted samples of steps are often the same samples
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
        fills_the_middle,
        {"leak": float},
        size=1e-3,
        changes_limit=True,
    ),
    Mistake(
        "boundary_leak",
        "boundary",
        ON_A_MESH,
        flows_in_at_a_boundary,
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
        zero_would_flow_in,
        {"ends": "zero"},
        changes_limit=True,
    ),
    Mistake(
        "periodic_ghosts",
        "boundary",
        ON_A_MESH,
        other_end_would_flow_in,
        {"ends": "periodic"},
        changes_limit=True,
    ),
    Mistake(
        "swapped_weights",
        "",
        WENO,
        moves_smoothly,
        {"linear_weights": (0.3, 0.6, 0.1)},
        needs={"time_order": 5, "sampled": False},
        loses_order=True,
    ),
    Mistake(
        "rk2_for_rk3",
        "",
        WENO,
        moves_smoothly,
        {"time_order": 2},
        needs={"time_order": 3, "sampled": False, "courant": 0.45},  # longer steps are unstable
        loses_order=True,
    ),
    Mistake(
        "slope_factor",
        "",
        LIMITED,
        moves_smoothly,
        {"slope_factor": lambda size: 1 - size},
        needs={"limiter": "mc"},
        size=0.5,
        loses_order=True,
    ),
)
