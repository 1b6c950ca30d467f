"""What can be learnt about a problem by sampling its flux and its data."""

import functools

import numpy as np
from scipy.optimize import brentq

from ....reference.scalar.scalar_problem import AnyProblem
from ....solver.model.arrays import EPS, Array

FLUX_SAMPLES = 1025
FLAT = 1e-9  # of the largest wave speed: a smaller speed, or change of speed, is noise


def extreme_states(problem: AnyProblem) -> tuple[float, float]:
    states = (problem.initial.minimum, problem.initial.maximum, *(problem.far_states or ()))
    return min(states), max(states)


def wave_speeds(problem: AnyProblem) -> Array:
    """f′ at evenly spaced states, from the lowest to the highest."""
    return problem.flux.speed(np.linspace(*extreme_states(problem), FLUX_SAMPLES))


@functools.lru_cache(maxsize=8)
def sonic_states(problem: AnyProblem) -> Array:
    """The states at which f′ changes its sign."""
    states, speeds = np.linspace(*extreme_states(problem), FLUX_SAMPLES), wave_speeds(problem)
    moving = np.abs(speeds) > FLAT * problem.max_speed
    states, forward = states[moving], speeds[moving] > 0
    return np.array(
        [
            brentq(problem.flux.speed, states[i], states[i + 1], xtol=EPS * np.ptp(states))
            for i in np.flatnonzero(forward[1:] != forward[:-1])
        ]
    )


def has_inflection(problem: AnyProblem) -> bool:
    """Whether f is neither convex nor concave between the extreme states."""
    bends, noise = np.diff(wave_speeds(problem)), FLAT * problem.max_speed
    return bool(bends.min() < -noise and bends.max() > noise)


def breaking_time(problem: AnyProblem) -> float:
    """When the first characteristics of smooth data meet: 1/max(−∂ₓ f′(u₀)), or infinity."""
    x, dx = np.linspace(*problem.domain, FLUX_SAMPLES, retstep=True)
    steepest = -np.diff(problem.flux.speed(problem.initial(x))).min() / dx
    return float(1 / steepest) if steepest > 0 else np.inf
