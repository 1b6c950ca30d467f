"""Seeded pairs of a solver and a problem with a source, inflow, viscosity or a varying flux.

Where a mistake applies is decided from the problem alone, never from a verdict.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ...reference.scalar.scalar_problem import AnyProblem
from .draws import Pair
from .manufactured_solvers import DESIGNS, StatedRecipe, stated_solver
from .random_equations import draw_entering_shock, draw_stated_problem
from .scalar_mistakes import Mistake

COURANTS = (0.65, 0.85)
PLAIN_SHARE = 0.4  # of the solvers above second order, on viscous problems
CLEARLY = 0.05  # of its scale: a term that varies less can hide under the errors of a correct one


def _source_varies(problem: Any, axis: int) -> bool:
    """In t (axis 0) or in x (axis 1), by enough to change the solution within the run."""
    a, b = problem.domain
    x, t = np.linspace(a, b, 65), np.linspace(0, problem.final_time, 17)[:, None]
    source = problem.source(problem.initial(x), x, t)
    change = np.ptp(source, axis=axis).mean() * problem.final_time
    return bool(change > CLEARLY * np.ptp(problem.state_range))


def _inflow_varies(problem: Any) -> bool:
    """Whether waves come in through an end throughout the run, and change there."""
    x, t = np.array(problem.domain), np.linspace(0, problem.final_time, 17)[:, None]
    u = problem.exact(x, t)
    comes_in = (problem.flux.speed(u, x, t) * [1, -1] > CLEARLY * problem.max_speed).all(axis=0)
    varies = np.ptp(u, axis=0) > CLEARLY * np.ptp(problem.state_range)
    return problem.boundary == "given" and bool((comes_in & varies).any())


def _inviscid_and(trait: Callable[[Any], bool]) -> Callable[[AnyProblem], bool]:
    """With viscosity an explicit step shrinks as h², and so does an error of first order in it."""
    return lambda problem: not problem.viscosity and trait(problem)


def _flux_varies(problem: Any) -> bool:
    return "x" in problem.flux.variables


_IN_STAGES = tuple(name for name, design in DESIGNS.items() if design.order > 1)
STATED_MISTAKES = {
    mistake.name: mistake
    for mistake in (
        Mistake(
            "source_at_step_start", "source", _IN_STAGES,
            _inviscid_and(lambda problem: _source_varies(problem, axis=0)),
            {"source_at_start": True}, loses_order=True,
        ),
        Mistake(
            "ghosts_at_step_start", "boundary", _IN_STAGES, _inviscid_and(_inflow_varies),
            {"ghosts_at_start": True}, loses_order=True,
        ),
        Mistake(
            "source_at_centre", "source", ("volumes3", "volumes5"),
            lambda problem: _source_varies(problem, axis=1),
            {"source_at_centre": True}, needs={"plain_viscosity": False}, loses_order=True,
        ),
        Mistake(
            "coefficient_at_centre", "", ("volumes2", "volumes3", "volumes5", "implicit_viscosity"),
            _flux_varies, {"flux_at_centre": True}, loses_order=True,
        ),
        Mistake(
            "viscosity_factor", "viscosity", tuple(DESIGNS), lambda problem: problem.viscosity > 0,
            {"viscosity_factor": lambda size: size}, size=1.1, changes_limit=True,
        ),
        Mistake(
            "ignored_far_states", "boundary", ("volumes1", "points1"),
            lambda problem: problem.boundary == "open", {"ends": "copy"}, changes_limit=True,
        ),
    )
}  # fmt: skip


def correct_pair(seed: int) -> Pair:
    """Consecutive seeds take the designs in turn."""
    return _draw(np.random.default_rng([2, seed]), list(DESIGNS)[seed % len(DESIGNS)], None)


def faulty_pair(seed: int) -> Pair:
    """Consecutive seeds take the mistakes in turn, and each mistake takes its designs in turn."""
    turn, index = divmod(seed, len(STATED_MISTAKES))
    mistake = list(STATED_MISTAKES.values())[index]
    family = mistake.families[turn % len(mistake.families)]
    return _draw(np.random.default_rng([3, seed]), family, mistake)


def _draw(rng: Generator, family: str, mistake: Mistake | None) -> Pair:
    problem, text = _draw_problem(rng, family, mistake)
    is_plain = DESIGNS[family].order > 2 and problem.viscosity > 0 and rng.random() < PLAIN_SHARE
    courant, is_given = round(rng.uniform(*COURANTS), 3), problem.boundary == "given"
    recipe: Any = StatedRecipe(family, courant, plain_viscosity=is_plain, given_ends=is_given)
    if mistake:
        recipe = mistake.plant(replace(recipe, **mistake.needs))
    description = f"{f'{mistake.name} in ' if mistake else ''}{recipe}; {text}"
    return Pair(stated_solver(recipe), problem, recipe, description, mistake)


def _draw_problem(rng: Generator, family: str, mistake: Mistake | None) -> tuple[AnyProblem, str]:
    """Only the monotone designs take a shock."""
    if mistake is STATED_MISTAKES["ignored_far_states"] or (
        mistake is None and DESIGNS[family].order == 1 and rng.random() < 0.2
    ):
        return draw_entering_shock(rng)
    while True:
        problem, text = draw_stated_problem(rng)
        if mistake is None or mistake.applies(problem):
            return problem, text
