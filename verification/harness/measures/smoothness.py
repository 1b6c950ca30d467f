"""The shape of a problem: whether it is smooth, its finest features, and the shape of its flux."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from ....reference import Solution
from ....solver import Profile
from ....solver.model.arrays import EPS, Array
from ....solver.model.pieces import turning_points
from .domains import reach
from .judged_problem import JudgedProblem, as_scalar_law
from .thresholds import (
    ABRUPT_SPEED_CHANGE,
    DIFFUSION_REACH,
    LEAST_DATA_DISCONTINUITY,
    MOST_SMOOTH_STEEPENING,
    UNRESOLVED_DATA_CELLS,
    UNRESOLVED_SOLUTION_CELLS,
    WAVE_SPEED_NOISE,
)

SAMPLES = 4096  # of a profile
FLUX_SAMPLES = 1025  # of the wave speed f′
DIFFERENCE_ORDER = (
    10  # the order of the differences that probe smoothness; above that of any solver
)


def is_smooth(problem: JudgedProblem) -> bool:
    """Return whether the solution is C¹ up to T, with slopes that grow less than tenfold."""
    return not why_not_smooth(problem)


def why_not_smooth(problem: JudgedProblem) -> str:
    """Return why the solution is not smooth, as a clause about the problem; empty if it is."""
    data = problem.initial
    if _has_jump_or_kink(data):
        return "its data have a jump or a kink"
    x = np.linspace(data.edges[0], data.edges[-1], SAMPLES + 1)
    speeds = as_scalar_law(problem).flux.speed(data(x))
    changes = np.diff(speeds)
    noise = WAVE_SPEED_NOISE * problem.max_speed
    if np.abs(changes).max() > ABRUPT_SPEED_CHANGE * np.ptp(speeds) + noise:
        return "its wave speed changes abruptly"
    # Slopes grow by the factor by which neighbouring characteristics draw together.
    keep_apart = np.diff(x) + problem.final_time * changes > np.diff(x) / MOST_SMOOTH_STEEPENING
    return "" if keep_apart.all() else f"it steepens more than {MOST_SMOOTH_STEEPENING}-fold by T"


def _has_jump_or_kink(data: Profile) -> bool:
    """Return whether the data or their derivative jump, between pieces or at a boundary."""
    for pieces, far_states in ((data.pieces, data.far_states), (data.pieces.derivative(), (0, 0))):
        ends, starts = pieces(np.nextafter(pieces.x[1:], -np.inf)), pieces.c[-1]
        before, after = far_states if far_states and not data.periodic else (ends[-1], starts[0])
        jumps = np.r_[before, ends] - np.r_[starts, after]
        value_range = np.ptp(np.r_[turning_points(pieces)[1], before])
        if np.abs(jumps).max() > LEAST_DATA_DISCONTINUITY * value_range:
            return True
    return False


def roughness(problem: JudgedProblem, profile: Profile, h: float) -> float:
    """Return the L¹ size of what polynomials of high degree miss of a profile, at cell width h.

    It falls as h^(r+1) if the r-th derivative jumps, and as h^DIFFERENCE_ORDER if none does.
    """
    return _difference_norm(problem, profile, h, DIFFERENCE_ORDER) / 2**DIFFERENCE_ORDER


def wave_number(problem: JudgedProblem, profile: Profile, h: float) -> float:
    """Return k h for the sine wave whose second and third differences have the profile's ratio."""
    return _difference_norm(problem, profile, h, 3) / (
        _difference_norm(problem, profile, h, 2) or np.inf
    )


def _difference_norm(problem: JudgedProblem, profile: Profile, h: float, order: int) -> float:
    """Return h Σ |Δ^order ū|, for the averages ū of a profile on cells of width h."""
    left, right = reach(problem)
    first = left - (order + 1 / np.e) * h  # 1/e: no edge falls on a round number
    edges = first + h * np.arange((right - left) / h + 2 * order + 2)
    return float(h * np.abs(np.diff(profile.averages(edges), order)).sum())


def unresolved_size(problem: JudgedProblem, solutions: Sequence[Solution], h: float) -> float:
    """Return the L¹ size of the features that cells of width h may lose entirely.

    A correct solver's error can stagnate at this size until its mesh is finer. Such features may be
    in the initial data, where a cell can miss them, or in the solution, where they are narrower
    than the reach of numerical diffusion.
    """

    def smearing_radius(t: float) -> float:
        return DIFFUSION_REACH * np.sqrt(h * problem.max_speed * t) + UNRESOLVED_SOLUTION_CELLS * h

    smeared = max(
        _lost_by_averaging(problem, solution, smearing_radius(solution.time))
        for solution in solutions
        if solution.time
    )
    return _lost_by_averaging(problem, problem.initial, UNRESOLVED_DATA_CELLS * h) + smeared


def _lost_by_averaging(problem: JudgedProblem, profile: Profile, radius: float) -> float:
    """Return the L¹ size of the features that a moving average of this radius removes.

    Let E(r) be the L¹ error of the average over [x − r, x + r]. A wider feature has E(2r) ≥ 2 E(r),
    while one that is already gone has E(2r) ≈ E(r). So the size is max(0, 2 E(r) − E(2r)).
    """
    left, right = reach(problem)
    if not profile.periodic:
        left, right = left - 2 * radius, right + 2 * radius
    edges = np.linspace(left, right, int(np.clip(8 * (right - left) / radius, SAMPLES, 2**20)) + 1)
    x, values = (edges[1:] + edges[:-1]) / 2, profile.averages(edges)

    def averaging_error(r: float) -> float:
        averaged = (profile.cumulative(x + r) - profile.cumulative(x - r)) / (2 * r)
        return float(np.abs(averaged - values).mean() * (right - left))

    return max(0.0, 2 * averaging_error(radius) - averaging_error(2 * radius))


# The shape of the flux, found by sampling f′


def extreme_states(problem: JudgedProblem) -> tuple[float, float]:
    """Return the least and the greatest state among the initial data and the far states."""
    states = (problem.initial.minimum, problem.initial.maximum, *(problem.far_states or ()))
    return min(states), max(states)


def wave_speeds(problem: JudgedProblem) -> Array:
    """Return f′ at evenly spaced states, from the least to the greatest."""
    return as_scalar_law(problem).flux.speed(np.linspace(*extreme_states(problem), FLUX_SAMPLES))


@functools.lru_cache(maxsize=8)
def sonic_states(problem: JudgedProblem) -> Array:
    """Return the states at which f′ changes its sign."""
    states, speeds = np.linspace(*extreme_states(problem), FLUX_SAMPLES), wave_speeds(problem)
    moving = np.abs(speeds) > WAVE_SPEED_NOISE * problem.max_speed
    states, forward = states[moving], speeds[moving] > 0
    wave_speed = as_scalar_law(problem).flux.speed
    return np.array(
        [
            brentq(wave_speed, states[i], states[i + 1], xtol=EPS * np.ptp(states))
            for i in np.flatnonzero(forward[1:] != forward[:-1])
        ]
    )


def has_inflection(problem: JudgedProblem) -> bool:
    """Return whether f is neither convex nor concave between the extreme states."""
    speed_changes, noise = np.diff(wave_speeds(problem)), WAVE_SPEED_NOISE * problem.max_speed
    return bool(speed_changes.min() < -noise and speed_changes.max() > noise)


def breaking_time(problem: JudgedProblem) -> float:
    """Return when characteristics of smooth data first meet: 1/max(−∂ₓ f′(u₀)), or infinity."""
    x, dx = np.linspace(*problem.domain, FLUX_SAMPLES, retstep=True)
    steepest = -np.diff(as_scalar_law(problem).flux.speed(problem.initial(x))).min() / dx
    return float(1 / steepest) if steepest > 0 else np.inf
