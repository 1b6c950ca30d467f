"""Finite-volume solvers of both systems: a numerical flux and a reconstruction make a family."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...reference.systems.euler import Euler
from ...reference.systems.system_problem import SystemProblem
from ...solver.model.arrays import Array
from ..harness.adapters.schemes import declare
from ..harness.adapters.source import Unsupported
from .face_fluxes import FLUXES, Fluid
from .recipe import Recipe
from .volume_steps import GHOSTS, SLOPES, Stepping, advance

ORDERS = {"constant": 1, "muscl": 2, "weno": 3}  # WENO5 has the order of its Runge–Kutta method
SYSTEM_FAMILIES = tuple(f"{flux}_{cells}" for cells in ORDERS for flux in FLUXES)
KEEP_BOUNDS = ("rusanov_constant", "hll_constant")


@dataclass(frozen=True)
class SystemRecipe(Recipe):
    """The choice above the blank line is correct.

    in_primitives    limit the slopes of (ρ, u, p), and not those of the conserved variables
    roe_denominator  Roe's averages are divided by √ρ_left + √ρ_right
    swapped_speeds   HLL weights each side's flux with the wave speed meant for the other's
    """

    in_primitives: bool = False

    entropy_fix: bool = True
    roe_denominator: bool = True
    pressure_work: bool = True
    swapped_speeds: bool = False
    pressure_slope: bool = True
    parameter_factor: float = 1.0  # of γ or g

    @property
    def flux(self) -> str:
        return self.family.split("_")[0]

    @property
    def order(self) -> int:
        return ORDERS[self.family.split("_")[1]]


def system_solver(recipe: SystemRecipe) -> Any:
    def solver(
        problem: SystemProblem, n_cells: int, times: Sequence[float]
    ) -> Iterator[tuple[Array, Array]]:
        if problem.has_a_source or problem.boundary == "given":
            raise Unsupported("it takes no source, no bed and no given ends")
        edges = np.linspace(*problem.domain, n_cells + 1)
        centres = (edges[:-1] + edges[1:]) / 2
        data = problem.initial(centres) if recipe.sampled else problem.initial.averages(edges)
        padded = np.zeros((3, n_cells + 2 * GHOSTS))
        q = padded[: len(data), GHOSTS:-GHOSTS]
        q[:] = data
        fluid, how, t = _fluid(recipe, problem), _stepping(recipe, problem, data), 0.0
        for stop in times:
            t = advance(fluid, how, padded, t, float(stop) * recipe.clock_factor)
            yield edges, q.copy()

    order = min(recipe.order, 2) if recipe.sampled else recipe.order
    bounds = recipe.family in KEEP_BOUNDS
    return declare(order=order, bounds=bounds, tv=False, cases=["euler", "water"])(solver)


def _fluid(recipe: SystemRecipe, problem: SystemProblem) -> Fluid:
    system = problem.system
    value = getattr(system, system.parameter) * recipe.parameter_factor
    gamma, gravity = (value, 0.0) if isinstance(system, Euler) else (2.0, value)
    choices = recipe.entropy_fix, recipe.roe_denominator, recipe.pressure_work
    return Fluid(gamma, gravity, FLUXES.index(recipe.flux), *choices, recipe.swapped_speeds)


def _stepping(recipe: SystemRecipe, problem: SystemProblem, data: Array) -> Stepping:
    (a, b), n_cells, speed = problem.domain, data.shape[1], problem.max_speed
    width, slope = (b - a) / n_cells, recipe.slope_factor
    # ε shrinks like h², or the weights would lose order at the extrema.
    rise = float(data[0].min() + data[0].max()) / (20 * n_cells)
    return Stepping(
        order=recipe.order,
        limiter=SLOPES.index(recipe.limiter),
        in_primitives=recipe.in_primitives,
        slope_factors=(slope, slope, slope * recipe.pressure_slope),
        epsilons=(rise**2, (rise * speed) ** 2, (rise * speed**2) ** 2),
        periodic=problem.boundary == "periodic",
        conservative=recipe.conservative,
        overshoots=recipe.landing == "past",
        reach=recipe.courant * width,
        width=width,
        max_speed=speed,
    )
