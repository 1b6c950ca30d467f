"""Seeded pairs of a solver and a problem, on which the verdicts are measured."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ...reference.scalar.scalar_problem import AnyProblem
from ...solver import InputError, Problem
from ...solver.cfl import steps_for_courant
from ..harness.measures.smoothness import extreme_states, has_inflection
from .random_problems import draw_problem, pick
from .recipe import Recipe
from .scalar_mistakes import MISTAKES, Mistake
from .scalar_solvers import FAMILIES, TrialSolver, solver_of
from .stencils import LIMITERS
from .traits import CLEARLY, travel

PAPER_SHARE, SINGLE_SHARE, SAMPLED_SHARE = 0.3, 0.2, 0.3
MOST_STAGES = 12  # for each cell of a mesh: a longer run would take seconds
MOST_PARTICLE_STEPS = 50  # for each cell
SINGLE_CONTRAST = 5e-3  # of the largest state: in float32, rounding would swamp a smaller range


@dataclass(frozen=True)
class Pair:
    solver: TrialSolver
    problem: AnyProblem
    recipe: Recipe
    description: str
    mistake: Mistake | None = None

    @property
    def family(self) -> str:
        return self.recipe.family

    @property
    def single(self) -> bool:
        return self.recipe.single


def correct_pair(seed: int) -> Pair:
    """A solver that converges to the entropy solution of its problem, and keeps its promises.

    Consecutive seeds take the families in turn.
    """
    family = list(FAMILIES)[seed % len(FAMILIES)]
    return _draw(np.random.default_rng([0, seed]), family, None)


def faulty_pair(seed: int) -> Pair:
    """A correct pair but for one mistake, which applies to the problem.

    Consecutive seeds take the mistakes in turn, and each mistake takes its families in turn.
    """
    turn, index = divmod(seed, len(MISTAKES))
    mistake = list(MISTAKES.values())[index]
    family = mistake.families[(turn + index) % len(mistake.families)]
    return _draw(np.random.default_rng([1, seed]), family, mistake)


def make_solver(
    family: str,
    *,
    mistake: str | Mistake | None = None,
    size: float | None = None,
    courant: float | None = None,
    sampled: bool = False,
    single: bool = False,
) -> TrialSolver:
    """A family's solver for every case, by default at the largest of its Courant numbers."""
    if family not in FAMILIES:
        raise InputError(f"there is no family {family!r}: choose from {', '.join(FAMILIES)}")
    if isinstance(mistake, str):
        if mistake not in MISTAKES:
            raise InputError(f"there is no mistake {mistake!r}: choose from {', '.join(MISTAKES)}")
        mistake = MISTAKES[mistake]
    if mistake and family not in mistake.families:
        raise InputError(
            f"{mistake.name} is not made in {family}: choose from {', '.join(mistake.families)}"
        )
    if size is not None:
        if mistake is None or mistake.size is None:
            raise InputError("a size needs a mistake that has one: leave it out")
        mistake = replace(mistake, size=size)
    recipe = Recipe(family, courant or FAMILIES[family].courants[1], sampled, single)
    return solver_of(*_planted(recipe, mistake))


def _planted(recipe: Recipe, mistake: Mistake | None) -> tuple[Recipe, Recipe]:
    """The recipe with the mistake, and as it was meant."""
    intended = replace(recipe, **mistake.needs) if mistake else recipe
    if recipe.family == "weno_points":
        intended = replace(intended, sampled=True)
    return mistake.plant(intended) if mistake else intended, intended


def _draw(rng: Generator, family: str, mistake: Mistake | None) -> Pair:
    recipe, intended = _planted(_draw_recipe(rng, family), mistake)
    while True:
        problem, text = draw_problem(rng, paper=family == "theta" or rng.random() < PAPER_SHARE)
        if _suits(intended, problem) and (mistake is None or _shows(mistake, recipe, problem)):
            description = f"{f'{mistake.name} in ' if mistake else ''}{recipe}; {text}"
            return Pair(solver_of(recipe, intended), problem, recipe, description, mistake)


def _draw_recipe(rng: Generator, name: str) -> Recipe:
    family = FAMILIES[name]
    options: dict[str, list] = {
        "limiter": ["minmod", *LIMITERS],
        "riemann": ["godunov", "rusanov"],
        "time_order": [3, 5],
        "theta": [0.0, 0.5, 1.0],
    }
    if name == "hancock":  # with superbee, its errors on a long Burgers fan level off
        options["limiter"].remove("superbee")
    choices = {key: pick(rng, options[key]) for key in family.choices}
    if family.method:
        choices["sampled"] = bool(rng.random() < SAMPLED_SHARE)
        choices["ends"] = pick(rng, ["far", "copy"])
        choices["landing"] = pick(rng, ["even", "shortened"])
    courant = round(rng.uniform(*family.courants), 3)
    return Recipe(name, courant, single=bool(rng.random() < SINGLE_SHARE), **choices)


def _suits(recipe: Recipe, problem: AnyProblem) -> bool:
    """Whether the solver converges to the entropy solution there, and at a modest cost."""
    family, (low, high) = FAMILIES[recipe.family], extreme_states(problem)
    if recipe.single and high - low < SINGLE_CONTRAST * max(abs(low), abs(high)):
        return False
    if family.method is None:
        assert isinstance(problem, Problem)
        return steps_for_courant(problem, 100, recipe.courant) <= 100 * MOST_PARTICLE_STEPS
    stages = min(family.order or 1, recipe.time_order)
    if stages * travel(problem) / recipe.courant > MOST_STAGES:
        return False
    diffusive = recipe.limiter == "minmod" and (
        recipe.riemann == "rusanov" or "riemann" not in family.choices
    )
    return (family.any_flux and diffusive) or not has_inflection(problem)


def _shows(mistake: Mistake, recipe: Recipe, problem: AnyProblem) -> bool:
    """In single precision, all that a very short run does may be lost in the rounding."""
    return mistake.applies(problem) and not (recipe.single and travel(problem) < CLEARLY)
