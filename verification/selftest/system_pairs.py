"""Seeded pairs of a solver and a problem of gas dynamics or shallow water.

The problems are Riemann problems and simple waves, over several decades of each unit.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ...reference.systems.euler import Euler
from ...reference.systems.shallow_water import ShallowWater
from ...reference.systems.simple_wave_problem import simple_wave
from ...reference.systems.system import System
from ...reference.systems.system_problem import SystemProblem
from ...solver.model.arrays import Array
from .pairs import SAMPLED_SHARE, Mistake, Pair, PairSet, actual_and_intended, first_suitable, pick
from .system_mistakes import (
    SYSTEM_MISTAKES,
    families_with,
    has_a_slow_shock,
    is_gas,
    is_mild,
    nears_vacuum,
)
from .system_solvers import SYSTEM_FAMILIES, SystemRecipe, system_solver

LARGE_COURANTS, SMALL_COURANTS = (0.6, 0.9), (0.38, 0.48)  # the ranges that are drawn from
SYSTEM_LIMITERS = ("minmod", "van_leer", "mc")
MISTAKE_SIZES = (0.001, 0.02)  # the range of |factor − 1| for a wrong factor
# The probabilities of a simple wave, and among the other problems of two jumps and of periodicity.
SMOOTH_SHARE, TWO_JUMPS_SHARE, PERIODIC_SHARE = 0.25, 0.08, 0.06
TRAVEL = (0.1, 0.18)  # the range of (largest speed) × T in domain lengths, which sets the cost
MARGIN = 0.08  # the least distance from the waves to an open boundary, in domain lengths


def _draw_pair(rng: Generator, family: str, mistake: Mistake | None) -> Pair:
    """Draw a solver of the family, and then a problem that suits it and shows the mistake."""
    if mistake and mistake.size:
        size = pick(rng, [-1, 1]) * round(float(np.exp(rng.uniform(*np.log(MISTAKE_SIZES)))), 4)
        mistake = replace(mistake, size=size)
    recipe, _ = actual_and_intended(_draw_recipe(rng, family), mistake)
    problem, text = first_suitable(
        lambda: draw_system_problem(rng), mistake, lambda problem: _suits(recipe, problem)
    )
    return Pair(system_solver(recipe), recipe, problem, text, mistake)


SYSTEM_PAIRS = PairSet(SYSTEM_FAMILIES, SYSTEM_MISTAKES, _draw_pair, streams=(4, 5))
correct_pair, faulty_pair = SYSTEM_PAIRS.correct_pair, SYSTEM_PAIRS.faulty_pair


def _draw_recipe(rng: Generator, family: str) -> SystemRecipe:
    """Draw the settings of a correct solver of the family."""
    needs_small_courant = family in families_with("muscl", "splitting")
    courant = round(rng.uniform(*(SMALL_COURANTS if needs_small_courant else LARGE_COURANTS)), 3)
    recipe = SystemRecipe(family, courant, sampled=bool(rng.random() < SAMPLED_SHARE))
    if recipe.order == 2:
        return replace(
            recipe, limiter=pick(rng, SYSTEM_LIMITERS), in_primitives=bool(rng.random() < 0.6)
        )
    return recipe


def _suits(recipe: SystemRecipe, problem: SystemProblem) -> bool:
    """Return whether the solver converges on the problem, with positive density and pressure."""
    if recipe.flux == "hllc" and not is_gas(problem):  # water has no contact to restore
        return False
    # A slow shock emits oscillations. With little dissipation they do not shrink with the mesh.
    if (recipe.order > 2 or recipe.limiter != "minmod") and has_a_slow_shock(problem):
        return False
    if recipe.flux == "roe" or (recipe.order > 1 and not recipe.in_primitives):
        return is_mild(problem)
    return recipe.flux in ("rusanov", "hll") or not nears_vacuum(problem)


def draw_system_problem(rng: Generator) -> tuple[SystemProblem, str]:
    """Draw a problem, and return it with the call that builds it."""
    gas = Euler(pick(rng, [1.4, 1.4, 5 / 3, 1.2, 2.0, round(rng.uniform(1.1, 3), 2)]))
    water = ShallowWater(pick(rng, [9.81, 9.81, 1.0, 32.2, 981.0]))
    system = pick(rng, [gas, gas, water])
    length, density, pressure = _rounded(10 ** rng.uniform(-2, 2, 3)).tolist()
    start = length * pick(rng, [0, -0.5, 3])
    state = np.array([density, 0, pressure][: len(system.variables)])
    if rng.random() < SMOOTH_SHARE:
        return _draw_simple_wave(rng, system, state, (start, start + length))

    states = pick(rng, _RIEMANN_DRAWS)(rng, system, state)
    share, boundary = rng.random(), "open"
    if share < TWO_JUMPS_SHARE:
        states = [*states, _draw_neighbour(rng, system, states[-1])]
        places = [rng.uniform(0.27, 0.31), rng.uniform(0.69, 0.73)]
    elif share < TWO_JUMPS_SHARE + PERIODIC_SHARE:
        places, boundary = [rng.uniform(0.4, 0.6)], "periodic"
    else:
        places = [pick(rng, [0.5, *rng.uniform(MARGIN + TRAVEL[1], 1 - MARGIN - TRAVEL[1], 3)])]
    rows = _rounded(np.array(states))
    if rng.random() < 0.5:
        rows = rows[::-1] * [1, -1, 1][: len(state)]
    edges = _rounded(start + length * np.array([0, *places, 1]))
    data = edges.tolist(), rows.tolist()
    speed = SystemProblem.from_steps(system, *data, 1e-12, boundary).max_speed
    arguments = system, *data, float(f"{rng.uniform(*TRAVEL) * length / speed:.3g}"), boundary
    return SystemProblem.from_steps(*arguments), f"SystemProblem.from_steps{arguments}"


def _draw_simple_wave(
    rng: Generator, system: System, state: Array, domain: tuple[float, float]
) -> tuple[SystemProblem, str]:
    """Draw a smooth simple wave about the state, with the call that builds it."""
    state[1] = pick(rng, [0, 1, 1]) * rng.uniform(-1.5, 1.5) * system.sound_speed(state)
    amplitude, family = round(rng.uniform(0.1, 0.35), 2), pick(rng, [0, -1])
    wave = system, _rounded(state).tolist(), amplitude, family, domain
    time = float(f"{rng.uniform(*TRAVEL) * np.ptp(domain) / simple_wave(*wave).max_speed:.3g}")
    call = f"simple_wave({', '.join(map(repr, wave))}, final_time={time})"
    return simple_wave(*wave, final_time=time), call


def _rounded(values: Array) -> Array:
    """Round to five significant digits, so that a problem's description is exact."""
    return np.vectorize(lambda value: float(f"{value:.5g}"))(values)


def _draw_neighbour(rng: Generator, system: System, state: Array) -> Array:
    """Draw the primitive state on the other side of a jump.

    Density and pressure differ by a factor of up to 1000, and the velocity by up to 1.5 sound
    speeds.
    """
    decades = pick(rng, [0.5, 1, 1, 3])
    other = state * 10 ** rng.uniform(-decades, decades, state.size)
    c = min(system.sound_speed(state), system.sound_speed(other))
    other[1] = state[1] + pick(rng, [0, 1, 1]) * rng.uniform(-1.5, 1.5) * c
    return other


def _in_moving_frame(speed: float, states: list[Array]) -> list[Array]:
    """Return the primitive states as seen from a frame that moves at the given speed."""
    return [state - speed * (np.arange(state.size) == 1) for state in states]


def _draw_any_jump(rng: Generator, system: System, state: Array) -> list[Array]:
    """Draw a general Riemann problem, at rest or in a moving frame."""
    drift = pick(rng, [0, 1]) * rng.uniform(-1.5, 1.5) * float(system.sound_speed(state))
    return _in_moving_frame(drift, [state, _draw_neighbour(rng, system, state)])


def _draw_slow_wave(rng: Generator, system: System, state: Array) -> list[Array]:
    """Draw a sonic rarefaction, or a nearly standing shock or contact, perhaps alone."""
    states = [state, _draw_neighbour(rng, system, state)]
    wave = pick(rng, system.riemann(*states))
    speed = rng.uniform(*wave.speeds)
    if wave.kind != "fan":
        speed += pick(rng, [-1, 1]) * rng.uniform(0.02, 0.2) * float(system.sound_speed(state))
    return _in_moving_frame(speed, pick(rng, [states, states, list(wave.states)]))


def _draw_opposed_streams(rng: Generator, system: System, state: Array) -> list[Array]:
    """Draw streams that collide, or part at up to 90 % of the speed for a vacuum."""
    other = state * rng.uniform(0.5, 2, state.size)
    c = float(system.sound_speed(state) + system.sound_speed(other))
    other[1] = c * pick(rng, [-rng.uniform(0.3, 4), system.exponent * rng.uniform(0.1, 0.9)])
    return _in_moving_frame(other[1] * rng.uniform(0.3, 0.7), [state, other])


def _draw_dry_bed(rng: Generator, system: System, state: Array) -> list[Array]:
    """Draw a dam break onto a dry bed, or a gas beside one a thousand times thinner."""
    drift = rng.uniform(-0.5, 0.5) * float(system.sound_speed(state))
    return _in_moving_frame(drift, [state, state * (1e-3 if isinstance(system, Euler) else 0)])


# Each function draws the two states of a Riemann problem. Repeats set the probabilities.
_RIEMANN_DRAWS: tuple[Callable[[Generator, System, Array], list[Array]], ...] = (
    *[_draw_any_jump] * 4, *[_draw_slow_wave] * 3, *[_draw_opposed_streams] * 2, _draw_dry_bed,
)  # fmt: skip
