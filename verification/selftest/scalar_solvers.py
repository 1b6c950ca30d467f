"""The families of scalar trial solvers, their declared properties, and how a recipe is run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...reference.scalar.scalar_problem import AnyProblem
from ...solver import Problem, solve
from ...solver.cfl import steps_for_courant
from ...solver.model.arrays import Array
from ..harness.adapters.adapter import Unsupported
from ..harness.adapters.schemes import declare
from . import scalar_methods as methods
from .marching import march
from .pairs import Recipe, Snapshots, TrialSolver, bind_recipe

NEAR_ORIGIN = 4  # in domain lengths; further out, float32 cannot resolve a few thousand cells


@dataclass(frozen=True)
class Family:
    """A family of scalar solvers.

    method     the numerical method; None for the θ-scheme
    order      the order on smooth solutions, with exact initial values and the best time integrator
    monotone   whether it satisfies the maximum principle and is TVD
    courants   the range of Courant numbers that the trials draw from
    choices    the optional fields of a recipe that this family reads
    any_flux   whether it converges to the entropy solution for a nonconvex flux, given the minmod
               limiter and Rusanov's flux where it has the choice
    """

    method: type[methods.Method] | None
    order: int | None
    monotone: bool
    courants: tuple[float, float]
    choices: tuple[str, ...] = ()
    any_flux: bool = True


FAMILIES = {
    "theta": Family(None, None, True, (0.3, 0.95), ("theta",)),
    "godunov": Family(methods.Method, 1, True, (0.3, 0.98)),
    "rusanov": Family(methods.Rusanov, 1, True, (0.3, 0.98)),
    "lax_friedrichs": Family(methods.LaxFriedrichs, 1, True, (0.5, 0.98)),
    "implicit": Family(methods.Implicit, 1, True, (0.8, 5.0)),
    "central": Family(methods.Central, 2, False, (0.25, 0.48), ("limiter",)),
    "muscl": Family(methods.Muscl, 2, True, (0.25, 0.48), ("limiter", "riemann")),
    "hancock": Family(methods.Hancock, 2, False, (0.4, 0.9), ("limiter", "riemann")),
    "weno": Family(methods.Weno, 5, False, (0.45, 0.7), ("time_order", "riemann"), False),
    "weno_z": Family(methods.WenoZ, 5, False, (0.45, 0.7), ("time_order", "riemann"), False),
    "weno_points": Family(methods.WenoPoints, 5, False, (0.45, 0.7), ("time_order",), False),
    "dg1": Family(methods.Galerkin, 2, True, (0.24, 0.32), ("riemann",), False),
    "dg2": Family(methods.QuadraticGalerkin, 3, False, (0.16, 0.2), ("riemann",), False),
}


def scalar_solver(recipe: Recipe, intended: Recipe) -> TrialSolver:
    """Return the solver that follows `recipe` and declares the properties of `intended`."""
    family, order = FAMILIES[intended.family], FAMILIES[intended.family].order
    if order:
        order = min(order, intended.time_order)
        if intended.sampled and intended.family != "weno_points":
            order = min(order, 2)  # a point value differs from the average by h² u″/24
        if (intended.family, intended.limiter) == ("muscl", "superbee"):
            order = 1  # superbee turns smooth profiles into steps; the measured order is 1.5
    solver = bind_recipe(_solve_on_mesh if family.method else _solve_with_particles, recipe)
    return declare(order=order, bounds=family.monotone, tv=family.monotone, cases="all")(solver)


def _solve_on_mesh(
    recipe: Recipe, problem: AnyProblem, n_cells: int, times: Sequence[float]
) -> Snapshots:
    """Yield the positions and the values of the recipe's method at each output time."""
    method = (FAMILIES[recipe.family].method or methods.Method)(recipe, problem, n_cells)
    precision = "float32" if recipe.single else "float64"
    left, right = problem.domain
    near_origin = max(abs(left), abs(right)) <= NEAR_ORIGIN * (right - left)

    def step(state: Array, tau: float) -> Array:
        state = method.step(state, tau)
        u = method.values(state)
        if recipe.leak:
            middle = slice(n_cells // 4, -(n_cells // 4))
            u[middle] -= recipe.leak * tau / problem.final_time * (u[middle] - method.low)
        if recipe.end_leak:
            u[[0, -1]] -= (
                recipe.end_leak * tau * method.speed / method.h * (u[[0, -1]] - method.low)
            )
        return rounded(state)

    def rounded(state: Array) -> Array:
        return state.astype(np.float32).astype(np.float64) if recipe.single else state

    output_times = [recipe.clock_factor * t for t in times]
    for state in march(
        step, rounded(method.start()), output_times, method.max_step, recipe.landing
    ):
        positions = method.positions().astype(precision if near_origin else "float64")
        yield positions, method.values(state).astype(precision)


def _solve_with_particles(
    recipe: Recipe, problem: AnyProblem, n_cells: int, times: Sequence[float]
) -> Snapshots:
    """Yield the θ-scheme's edges and densities at each output time.

    The number of steps is rounded up so that evenly spaced output times fall on steps. In single
    precision only the returned densities are rounded.
    """
    if not isinstance(problem, Problem):
        raise Unsupported("the θ-scheme takes only the paper's problems")
    intervals = max(1, len(times) - 1)
    n_steps = intervals * math.ceil(steps_for_courant(problem, n_cells, recipe.courant) / intervals)
    run = solve(problem, n_cells, n_steps, recipe.theta, times)
    for density in map(run.density, times):
        yield density.edges, density.values.astype(np.float32 if recipe.single else np.float64)
