"""Solvers of u_t + f(u, x, t)_x = ν u_xx + source, by linear stencils and Runge–Kutta steps.

The solutions are smooth, so nothing is limited.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.linalg import solve_banded, solve_circulant

from ...reference.scalar.scalar_problem import AnyProblem
from ...solver.model.arrays import Array
from ..harness.adapters.schemes import declare
from .marching import BUTCHER
from .pairs import Recipe, Snapshots, TrialSolver


class ManufacturedFamily(NamedTuple):
    order: int
    points: bool = False  # finite differences on the centres, and not finite volumes
    implicit: bool = False  # the viscosity is taken by the trapezoid rule


MANUFACTURED_FAMILIES = {
    **{f"volumes{order}": ManufacturedFamily(order) for order in (1, 2, 3, 5)},
    **{f"points{order}": ManufacturedFamily(order, points=True) for order in (1, 2, 3, 5)},
    "implicit_viscosity": ManufacturedFamily(2, implicit=True),
}

GHOSTS = 3
# By order, from the three cells on each side of a face: its value from the left, and h u_x there.
FROM_THE_LEFT = {
    1: np.array([0, 0, 1, 0, 0, 0]) / 1,
    2: np.array([0, -1, 4, 1, 0, 0]) / 4,
    3: np.array([0, -1, 5, 2, 0, 0]) / 6,
    5: np.array([2, -13, 47, 27, -3, 0]) / 60,
}
SLOPE = {
    1: np.array([0, 0, -1, 1, 0, 0]) / 1,
    2: np.array([0, 0, -1, 1, 0, 0]) / 1,
    3: np.array([0, 1, -15, 15, -1, 0]) / 12,
    5: np.array([-2, 25, -245, 245, -25, 2]) / 180,
}
# Each row makes the next stage from the rates so far, and the last one the new state.
TABLEAUS: dict[int, Sequence[Array]] = {
    1: [np.array([1.0])],
    2: [np.array([1.0]), np.array([1, 1]) / 2],
    3: [np.array([1.0]), np.array([1, 1]) / 4, np.array([1, 1, 4]) / 6],
    5: BUTCHER,
}


@dataclass(frozen=True)
class ManufacturedRecipe(Recipe):
    """The further choices of these solvers. The first two are correct, and lower the order.

    plain_viscosity  u_xx is of second order
    given_ends       the ghost cells hold the exact solution. A stage is O(τ²) from the solution at
                     its time, and that allows order 3 at most.
    """

    plain_viscosity: bool = False
    given_ends: bool = False

    source_at_start: bool = False  # of the step, in every stage
    ghosts_at_start: bool = False
    source_at_centre: bool = False  # of the cell, for its average
    flux_at_centre: bool = False  # of the cell on its left, for a face
    viscosity_factor: float = 1.0


def manufactured_solver(recipe: ManufacturedRecipe) -> TrialSolver:
    """The solver that follows the recipe, declared with the order that it has without a mistake."""
    most = 2 if recipe.plain_viscosity else 3 if recipe.given_ends else 5
    order = min(MANUFACTURED_FAMILIES[recipe.family].order, most)
    solver = functools.partial(_solve, recipe)
    solver.__name__ = recipe.family  # type: ignore[attr-defined]
    cases = ("forced", "inflow", "viscous", "variable")
    return declare(order=order, bounds=order == 1, tv=order == 1, cases=cases)(solver)


def _solve(
    recipe: ManufacturedRecipe, problem: AnyProblem, n_cells: int, times: Sequence[float]
) -> Snapshots:
    lines, now = MethodOfLines(recipe, problem, n_cells), 0.0
    u = problem.initial(lines.centres) if lines.points else problem.initial.averages(lines.edges)
    for t_out in times:
        count = math.ceil((t_out - now) / lines.longest_step)
        for k in range(count):
            u = lines.step(u, now + (t_out - now) * k / count, (t_out - now) / count)
        now = t_out
        yield lines.centres if lines.points else lines.edges, u


class MethodOfLines:
    """A problem on `n_cells` equal cells, and the time step of the recipe's family."""

    def __init__(self, recipe: ManufacturedRecipe, problem: AnyProblem, n_cells: int) -> None:
        self.recipe, self.problem = recipe, problem
        self.order, self.points, self.implicit = MANUFACTURED_FAMILIES[recipe.family]
        self.edges, self.h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        self.all_centres = self.edges[0] + self.h * (np.arange(-GHOSTS, n_cells + GHOSTS) + 0.5)
        self.centres = self.all_centres[GHOSTS:-GHOSTS]
        self.ghost_centres = np.r_[self.all_centres[:GHOSTS], self.all_centres[-GHOSTS:]]
        self.viscosity = recipe.viscosity_factor * problem.viscosity
        self.slope = SLOPE[2 if recipe.plain_viscosity else self.order]
        self.has_source = getattr(problem.source, "expression", 0) != 0

        # No mode decays faster than by 2 Σ|slope| ν/h². The speed stands in for the source's rate.
        damping = np.abs(self.slope).sum() * self.viscosity / self.h**2 * (not self.implicit)
        speed = max(problem.max_speed, np.ptp(problem.domain) / problem.final_time / 20)
        self.longest_step = recipe.courant / (speed / self.h + damping)

    def step(self, u: Array, t: float, tau: float) -> Array:
        if self.implicit:
            return self._step_with_implicit_viscosity(u, t, tau)
        rows, stage, ghosts = TABLEAUS[self.order], u, self._ghosts_of_stages(t, tau)
        rates = np.empty((len(rows), u.size))
        for k, share in enumerate(_stage_shares(self.order)):
            padded = self._padded(stage, ghosts[k])
            rates[k] = self._rate(padded, t, t + share * tau)
            if self.viscosity:
                rates[k] += self._diffusion(padded)
            stage = u + tau * (rows[k] @ rates[: k + 1])
        return stage

    def _step_with_implicit_viscosity(self, u: Array, t: float, tau: float) -> Array:
        """Heun's method for the rest."""
        before, after = self._ghosts_of_stages(t, tau)
        padded, from_ghosts = self._padded(u, before), self._padded(0 * u, after)
        known = u + tau / 2 * (self._diffusion(padded) + self._diffusion(from_ghosts))
        first = self._rate(padded, t, t)
        guess = self._diffused(known + tau * first, tau / 2)
        second = self._rate(self._padded(guess, after), t, t + tau)
        return self._diffused(known + tau / 2 * (first + second), tau / 2)

    def _diffused(self, known: Array, tau: float) -> Array:
        """Solves v − τ ν v_xx = known."""
        ratio = tau * self.viscosity / self.h**2
        if self.problem.boundary == "periodic":
            column = np.r_[1 + 2 * ratio, -ratio, np.zeros(known.size - 3), -ratio]
            return solve_circulant(column, known)
        bands = np.repeat([[-ratio], [1 + 2 * ratio], [-ratio]], known.size, axis=1)
        return solve_banded((1, 1), bands, known)

    def _diffusion(self, padded: Array) -> Array:
        return self.viscosity / self.h**2 * np.diff(np.correlate(padded, self.slope))

    def _rate(self, padded: Array, start: float, t: float) -> Array:
        rate = -np.diff(self._face_fluxes(padded, t)) / self.h
        if self.has_source:
            rate += self._source(padded, start if self.recipe.source_at_start else t)
        return rate

    def _face_fluxes(self, padded: Array, t: float) -> Array:
        """Rusanov's for volumes, and for points those of the parts f ± max|f′| u."""
        flux, speed, stencil = self.problem.flux, self.problem.max_speed, FROM_THE_LEFT[self.order]
        left, right = np.correlate(padded, stencil), np.correlate(padded, stencil[::-1])
        if self.points:
            both = np.correlate(flux(padded, self.all_centres, t), stencil + stencil[::-1])
        elif self.recipe.flux_at_centre:
            both = flux([left, right], self.edges - self.h / 2, t).sum(axis=0)
        else:
            both = flux([left, right], self.edges, t).sum(axis=0)
        return (both - speed * (right - left)) / 2

    def _source(self, padded: Array, t: float) -> Array:
        if self.points or self.order <= 2 or self.recipe.source_at_centre:
            return self.problem.source(padded[GHOSTS:-GHOSTS], self.centres, t)
        nodes, weights, stencils = _quadrature(self.order)
        values = [np.correlate(padded[1:-1], stencil) for stencil in stencils]
        return weights @ self.problem.source(values, self.centres + self.h * nodes[:, None], t)

    def _padded(self, u: Array, ghosts: Array) -> Array:
        if self.problem.boundary == "periodic":
            return np.concatenate([u[-GHOSTS:], u, u[:GHOSTS]])
        if self.recipe.ends == "copy":
            return np.pad(u, GHOSTS, mode="edge")
        return np.concatenate([ghosts[:GHOSTS], u, ghosts[GHOSTS:]])

    def _ghosts_of_stages(self, t: float, tau: float) -> Array:
        """A row for each stage."""
        times = t + tau * _stage_shares(self.order) * (not self.recipe.ghosts_at_start)
        if self.problem.boundary != "given" or self.problem.exact is None:
            return np.tile(np.repeat(self.problem.far_states or (0, 0), GHOSTS), (times.size, 1))
        if self.points:
            return self.problem.exact(self.ghost_centres, times[:, None])
        nodes, weights, _ = _quadrature(5)
        x = self.ghost_centres[:, None] + self.h * nodes
        return self.problem.exact(x, times[:, None, None]) @ weights


@functools.cache
def _stage_shares(order: int) -> Array:
    """Of the step, at which the stages stand."""
    return np.array([0, *(row.sum() for row in TABLEAUS[order][:-1])])


@functools.cache
def _quadrature(order: int) -> tuple[Array, Array, Array]:
    """Gauss's nodes on [−½, ½], their weights, and the values there from five averages."""
    nodes, weights = leggauss((order + 1) // 2)
    powers, edges = np.arange(1, 6), np.arange(-2.5, 3)[:, None]
    averages_of_powers = np.diff(edges**powers / powers, axis=0)
    stencils = np.vander(nodes / 2, 5, increasing=True) @ np.linalg.inv(averages_of_powers)
    return nodes / 2, weights / 2, stencils
