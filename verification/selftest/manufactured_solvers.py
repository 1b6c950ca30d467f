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
from .pairs import Recipe, Snapshots, TrialSolver, bind_recipe


class ManufacturedFamily(NamedTuple):
    """A family of solvers for problems with a manufactured solution."""

    order: int
    points: bool = False  # finite differences on the centres, and not finite volumes
    implicit: bool = False  # the viscous term is integrated by the trapezoidal rule


MANUFACTURED_FAMILIES = {
    **{f"volumes{order}": ManufacturedFamily(order) for order in (1, 2, 3, 5)},
    **{f"points{order}": ManufacturedFamily(order, points=True) for order in (1, 2, 3, 5)},
    "implicit_viscosity": ManufacturedFamily(2, implicit=True),
}

GHOSTS = 3
# Stencils by order, on the three cells on each side of a face: the left-biased value of u at the
# face, and h u_x there.
FACE_VALUE_STENCILS = {
    1: np.array([0, 0, 1, 0, 0, 0]) / 1,
    2: np.array([0, -1, 4, 1, 0, 0]) / 4,
    3: np.array([0, -1, 5, 2, 0, 0]) / 6,
    5: np.array([2, -13, 47, 27, -3, 0]) / 60,
}
FACE_SLOPE_STENCILS = {
    1: np.array([0, 0, -1, 1, 0, 0]) / 1,
    2: np.array([0, 0, -1, 1, 0, 0]) / 1,
    3: np.array([0, 1, -15, 15, -1, 0]) / 12,
    5: np.array([-2, 25, -245, 245, -25, 2]) / 180,
}
# Runge–Kutta tableaus by order: the rows of A after the first, then the weights b.
TABLEAUS: dict[int, Sequence[Array]] = {
    1: [np.array([1.0])],
    2: [np.array([1.0]), np.array([1, 1]) / 2],
    3: [np.array([1.0]), np.array([1, 1]) / 4, np.array([1, 1, 4]) / 6],
    5: BUTCHER,
}


@dataclass(frozen=True)
class ManufacturedRecipe(Recipe):
    """A recipe for these solvers. The fields after the blank line plant mistakes.

    The first two fields are correct choices, but they lower the order:

    plain_viscosity  u_xx has the three-point stencil, of order 2
    given_ends       the ghost cells hold the exact solution. A Runge–Kutta stage differs from that
                     by O(τ²), which limits the order to 3.
    """

    plain_viscosity: bool = False
    given_ends: bool = False

    source_at_start: bool = False  # every stage evaluates the source at tⁿ
    ghosts_at_start: bool = False  # every stage uses the boundary values at tⁿ
    source_at_centre: bool = False  # the source at the cell centre replaces its cell average
    flux_at_centre: bool = False  # a face evaluates f(u, x, t) at the centre of its left cell
    viscosity_factor: float = 1.0


def manufactured_solver(recipe: ManufacturedRecipe) -> TrialSolver:
    """Return the solver that follows the recipe, declaring its order if correct."""
    max_order = 2 if recipe.plain_viscosity else 3 if recipe.given_ends else 5
    order = min(MANUFACTURED_FAMILIES[recipe.family].order, max_order)
    solver = bind_recipe(_solve, recipe)
    cases = ("forced", "inflow", "viscous", "variable")
    return declare(order=order, bounds=order == 1, tv=order == 1, cases=cases)(solver)


def _solve(
    recipe: ManufacturedRecipe, problem: AnyProblem, n_cells: int, times: Sequence[float]
) -> Snapshots:
    """Yield the positions and the values at each output time, reached by equal steps."""
    lines, now = MethodOfLines(recipe, problem, n_cells), 0.0
    u = problem.initial(lines.centres) if lines.points else problem.initial.averages(lines.edges)
    for t_out in times:
        count = math.ceil((t_out - now) / lines.max_step)
        for k in range(count):
            u = lines.step(u, now + (t_out - now) * k / count, (t_out - now) / count)
        now = t_out
        yield lines.centres if lines.points else lines.edges, u


class MethodOfLines:
    """The semi-discretisation of a problem on uniform cells, and its time step."""

    def __init__(self, recipe: ManufacturedRecipe, problem: AnyProblem, n_cells: int) -> None:
        self.recipe, self.problem = recipe, problem
        self.order, self.points, self.implicit = MANUFACTURED_FAMILIES[recipe.family]
        self.edges, self.h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        self.all_centres = self.edges[0] + self.h * (np.arange(-GHOSTS, n_cells + GHOSTS) + 0.5)
        self.centres = self.all_centres[GHOSTS:-GHOSTS]
        self.ghost_centres = np.r_[self.all_centres[:GHOSTS], self.all_centres[-GHOSTS:]]
        self.viscosity = recipe.viscosity_factor * problem.viscosity
        self.slope = FACE_SLOPE_STENCILS[2 if recipe.plain_viscosity else self.order]
        self.has_source = getattr(problem.source, "expression", 0) != 0

        # No mode decays faster than at the rate 2 Σ|slope| ν/h². The lower bound on the speed keeps
        # the step short enough to resolve the source.
        damping = 0.0 if self.implicit else np.abs(self.slope).sum() * self.viscosity / self.h**2
        speed = max(problem.max_speed, np.ptp(problem.domain) / problem.final_time / 20)
        self.max_step = recipe.courant / (speed / self.h + damping)

    def step(self, u: Array, t: float, tau: float) -> Array:
        """Advance u from t to t + τ."""
        if self.implicit:
            return self._step_with_implicit_viscosity(u, t, tau)
        rows, stage, ghosts = TABLEAUS[self.order], u, self._ghosts_of_stages(t, tau)
        rates = np.empty((len(rows), u.size))
        for k, c in enumerate(_stage_times(self.order)):
            padded = self._with_ghosts(stage, ghosts[k])
            rates[k] = self._rate(padded, t, t + c * tau)
            if self.viscosity:
                rates[k] += self._diffusion(padded)
            stage = u + tau * (rows[k] @ rates[: k + 1])
        return stage

    def _step_with_implicit_viscosity(self, u: Array, t: float, tau: float) -> Array:
        """Take an IMEX step: trapezoidal for ν u_xx, and Heun's for the rest."""
        before, after = self._ghosts_of_stages(t, tau)
        padded, from_ghosts = self._with_ghosts(u, before), self._with_ghosts(0 * u, after)
        known = u + tau / 2 * (self._diffusion(padded) + self._diffusion(from_ghosts))
        first = self._rate(padded, t, t)
        guess = self._solve_diffusion(known + tau * first, tau / 2)
        second = self._rate(self._with_ghosts(guess, after), t, t + tau)
        return self._solve_diffusion(known + tau / 2 * (first + second), tau / 2)

    def _solve_diffusion(self, known: Array, tau: float) -> Array:
        """Solve v − τ ν v_xx = known for v."""
        ratio = tau * self.viscosity / self.h**2
        if self.problem.boundary == "periodic":
            column = np.r_[1 + 2 * ratio, -ratio, np.zeros(known.size - 3), -ratio]
            return solve_circulant(column, known)
        bands = np.repeat([[-ratio], [1 + 2 * ratio], [-ratio]], known.size, axis=1)
        return solve_banded((1, 1), bands, known)

    def _diffusion(self, padded: Array) -> Array:
        """Return ν u_xx."""
        return self.viscosity / self.h**2 * np.diff(np.correlate(padded, self.slope))

    def _rate(self, padded: Array, start: float, t: float) -> Array:
        """Return −f_x + source at the time t, in a step that began at `start`."""
        rate = -np.diff(self._face_fluxes(padded, t)) / self.h
        if self.has_source:
            rate += self._source(padded, start if self.recipe.source_at_start else t)
        return rate

    def _face_fluxes(self, padded: Array, t: float) -> Array:
        """Return Rusanov's flux, or for finite differences the split flux (f ± max|f′| u)/2."""
        flux = self.problem.flux
        speed = self.problem.max_speed
        stencil = FACE_VALUE_STENCILS[self.order]
        left, right = np.correlate(padded, stencil), np.correlate(padded, stencil[::-1])
        if self.points:
            both = np.correlate(flux(padded, self.all_centres, t), stencil + stencil[::-1])
        elif self.recipe.flux_at_centre:
            both = flux([left, right], self.edges - self.h / 2, t).sum(axis=0)
        else:
            both = flux([left, right], self.edges, t).sum(axis=0)
        return (both - speed * (right - left)) / 2

    def _source(self, padded: Array, t: float) -> Array:
        """Return the source at the cell centres, or above order 2 its cell averages."""
        if self.points or self.order <= 2 or self.recipe.source_at_centre:
            return self.problem.source(padded[GHOSTS:-GHOSTS], self.centres, t)
        nodes, weights, stencils = _quadrature(self.order)
        values = [np.correlate(padded[1:-1], stencil) for stencil in stencils]
        return weights @ self.problem.source(values, self.centres + self.h * nodes[:, None], t)

    def _with_ghosts(self, u: Array, ghosts: Array) -> Array:
        if self.problem.boundary == "periodic":
            return np.concatenate([u[-GHOSTS:], u, u[:GHOSTS]])
        if self.recipe.ends == "copy":
            return np.pad(u, GHOSTS, mode="edge")
        return np.concatenate([ghosts[:GHOSTS], u, ghosts[GHOSTS:]])

    def _ghosts_of_stages(self, t: float, tau: float) -> Array:
        """Return the values of the ghost cells, with a row for each Runge–Kutta stage."""
        times = t + tau * _stage_times(self.order)
        if self.recipe.ghosts_at_start:
            times = np.full_like(times, t)
        if self.problem.boundary != "given" or self.problem.exact is None:
            return np.tile(np.repeat(self.problem.far_states or (0, 0), GHOSTS), (times.size, 1))
        if self.points:
            return self.problem.exact(self.ghost_centres, times[:, None])
        nodes, weights, _ = _quadrature(5)
        x = self.ghost_centres[:, None] + self.h * nodes
        return self.problem.exact(x, times[:, None, None]) @ weights


@functools.cache
def _stage_times(order: int) -> Array:
    """Return the nodes c of the Runge–Kutta method: stage k is at the time t + cₖ τ."""
    return np.array([0, *(row.sum() for row in TABLEAUS[order][:-1])])


@functools.cache
def _quadrature(order: int) -> tuple[Array, Array, Array]:
    """Return Gauss nodes on [−½, ½], their weights, and a stencil for each node.

    A stencil gives the value of u at its node from the averages of five cells.
    """
    nodes, weights = leggauss((order + 1) // 2)
    powers, edges = np.arange(1, 6), np.arange(-2.5, 3)[:, None]
    averages_of_powers = np.diff(edges**powers / powers, axis=0)
    stencils = np.vander(nodes / 2, 5, increasing=True) @ np.linalg.inv(averages_of_powers)
    return nodes / 2, weights / 2, stencils
