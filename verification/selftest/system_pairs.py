"""Seeded pairs of a solver and a problem of gas dynamics or shallow water.

Where a mistake applies is decided from the problem alone, never from a verdict.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from . import wave_traits as traits
from .draws import SAMPLED_SHARE, Pair
from .random_problems import pick
from .random_waves import draw_system_problem
from .scalar_mistakes import Mistake
from .system_solvers import SYSTEM_FAMILIES, SystemRecipe, system_solver
from .volume_steps import SLOPES

LONG_STEPS, SHORT_STEPS = (0.6, 0.9), (0.38, 0.48)  # Courant numbers
SIZES = (0.001, 0.02)  # of a wrong factor, up or down


def _named(*parts: str) -> tuple[str, ...]:
    return tuple(name for name in SYSTEM_FAMILIES if set(name.split("_")) & set(parts))


SYSTEM_MISTAKES = {
    mistake.name: mistake
    for mistake in (
        Mistake(
            "roe_without_denominator", "", _named("roe"), traits.is_dense_and_fast,
            {"roe_denominator": False}, changes_limit=True,
        ),
        Mistake(
            "speed_from_the_wrong_side", "", ("hll_constant",), traits.is_nearly_sonic,
            {"swapped_speeds": True}, changes_limit=True,
        ),
        Mistake(
            "doubled_slopes", "", _named("muscl"), traits.is_smooth, {"slope_factor": 2.0},
            loses_order=True,
        ),
        Mistake(
            "no_pressure_work", "flux", _named("rusanov", "hll"), traits.pressure_works,
            {"pressure_work": False}, changes_limit=True,
        ),
        Mistake(
            "wrong_gamma_or_gravity", "flux", SYSTEM_FAMILIES, traits.pressure_pushes,
            {"parameter_factor": lambda size: 1 + size}, size=0.005, changes_limit=True,
        ),
        Mistake(
            "no_entropy_fix", "entropy", ("roe_constant",), traits.has_a_sonic_fan,
            {"entropy_fix": False}, changes_limit=True,
        ),
        Mistake(
            "no_pressure_slope", "", _named("muscl"),
            lambda problem: traits.is_smooth(problem) and traits.is_gas(problem),
            {"pressure_slope": False}, needs={"in_primitives": True}, loses_order=True,
        ),
        Mistake(
            "clock_factor", "speed", SYSTEM_FAMILIES, traits.moves,
            {"clock_factor": lambda size: 1 + size}, size=0.005, changes_limit=True,
        ),
        Mistake("overshoot", "final-time", SYSTEM_FAMILIES, traits.moves, {"landing": "past"}),
        Mistake(
            "update_in_primitives", "conservation", ("rusanov_constant",),
            lambda problem: traits.has_a_strong_shock(problem) and not traits.nears_vacuum(problem),
            {"conservative": False}, changes_limit=True,
        ),
    )
}  # fmt: skip


def correct_pair(seed: int) -> Pair:
    """Consecutive seeds take the families in turn."""
    family = SYSTEM_FAMILIES[seed % len(SYSTEM_FAMILIES)]
    return _draw(np.random.default_rng([4, seed]), family, None)


def faulty_pair(seed: int) -> Pair:
    """Consecutive seeds take the mistakes in turn, and each mistake takes its families in turn."""
    rng, (turn, index) = np.random.default_rng([5, seed]), divmod(seed, len(SYSTEM_MISTAKES))
    mistake = list(SYSTEM_MISTAKES.values())[index]
    if mistake.size:
        size = pick(rng, [-1, 1]) * round(float(np.exp(rng.uniform(*np.log(SIZES)))), 4)
        mistake = replace(mistake, size=size)
    return _draw(rng, mistake.families[(turn + index) % len(mistake.families)], mistake)


def _draw(rng: Generator, family: str, mistake: Mistake | None) -> Pair:
    recipe: Any = _draw_recipe(rng, family)
    if mistake:
        recipe = mistake.plant(replace(recipe, **mistake.needs))
    problem: Any
    while True:
        problem, text = draw_system_problem(rng)
        if _suits(recipe, problem) and (mistake is None or mistake.applies(problem)):
            description = f"{f'{mistake.name} in ' if mistake else ''}{recipe}; {text}"
            return Pair(system_solver(recipe), problem, recipe, description, mistake)


def _draw_recipe(rng: Generator, family: str) -> SystemRecipe:
    is_short = family in _named("muscl", "splitting")
    courant = round(rng.uniform(*(SHORT_STEPS if is_short else LONG_STEPS)), 3)
    recipe = SystemRecipe(family, courant, sampled=bool(rng.random() < SAMPLED_SHARE))
    if recipe.order == 2:
        return replace(recipe, limiter=pick(rng, SLOPES), in_primitives=bool(rng.random() < 0.6))
    return recipe


def _suits(recipe: SystemRecipe, problem: Any) -> bool:
    """Whether the solver stays positive there, and converges."""
    if recipe.flux == "hllc" and not traits.is_gas(problem):  # water has no contact to restore
        return False
    # A slow shock sheds ripples. With little damping they fill the same stretch on every mesh.
    if (recipe.order > 2 or recipe.limiter != "minmod") and traits.has_a_slow_shock(problem):
        return False
    if recipe.flux == "roe" or (recipe.order > 1 and not recipe.in_primitives):
        return traits.is_mild(problem)
    return recipe.flux in ("rusanov", "hll") or not traits.nears_vacuum(problem)
