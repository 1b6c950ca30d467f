"""A problem on a mesh, as a recipe has it: the data, the flux at the faces, the ghost cells."""

import numpy as np

from ...reference.scalar.scalar_problem import AnyProblem
from ...solver.model.arrays import Array
from ..harness.measures.smoothness import extreme_states, sonic_states
from .marching import Ghosts
from .recipe import Recipe
from .stencils import godunov_flux, roe_flux, viscous_flux


class Discretisation:
    """`n_cells` equal cells of width `h` on the domain. `dx` is what the scheme divides by."""

    def __init__(self, recipe: Recipe, problem: AnyProblem, n_cells: int) -> None:
        self.recipe, self.problem, self.n_cells = recipe, problem, n_cells
        left, right = problem.domain
        self.edges, self.h = np.linspace(left, right, n_cells + 1), (right - left) / n_cells
        self.centres = (self.edges[1:] + self.edges[:-1]) / 2
        self.dx = (right - left) / (n_cells - 1) if recipe.dx_between_points else self.h
        self.speed = float(problem.max_speed)
        self.longest_step = recipe.courant * self.h / self.speed if self.speed else np.inf
        self.low, high = extreme_states(problem)
        self.spread = high - self.low or 1.0
        self.ghosts = _ghosts(recipe, problem)
        self._turns = sonic_states(problem)
        self._peaks = self.flux(self._turns)

    def data(self) -> Array:
        offset = self.recipe.shift * self.h
        if self.recipe.sampled:
            return self.problem.initial(self.centres + offset)
        return self.problem.initial.averages(self.edges + offset)

    def flux(self, u: Array) -> Array:
        return self.recipe.flux_factor * self.problem.flux(u)

    def face_flux(self, west: Array, east: Array, f_west: Array, f_east: Array) -> Array:
        """The flux between neighbouring cells, from the states and fluxes at their ends."""
        sides = east[:-1], west[1:], f_east[:-1], f_west[1:]
        if self.recipe.riemann == "godunov":
            return godunov_flux(*sides, self._turns, self._peaks)
        return (
            roe_flux(*sides) if self.recipe.riemann == "roe" else viscous_flux(*sides, self.speed)
        )

    def change(self, u: Array, ends: Array, tau: float) -> Array:
        """Euler's step for the averages u, from a reconstruction with a ghost cell at each end.

        A reconstruction of one row is constant in each cell.
        """
        west, east = ends[0], ends[-1]
        if not self.recipe.conservative:  # u_t + f′(u) u_x = 0, upwind
            speed = self.problem.flux.speed(u)
            rise = np.where(speed > 0, east[1:-1] - east[:-2], west[2:] - west[1:-1])
            return -tau / self.dx * speed * rise
        f = self.flux(ends)
        return self.net_inflow(self.face_flux(west, east, f[0], f[-1]), tau)

    def net_inflow(self, face_flux: Array, tau: float) -> Array:
        return tau / self.dx * (face_flux[:-1] - face_flux[1:])


def _ghosts(recipe: Recipe, problem: AnyProblem) -> Ghosts:
    if problem.boundary == "periodic" or recipe.ends == "periodic":
        return Ghosts(periodic=True, overlap=recipe.seam_overlap)
    return Ghosts(states={"far": problem.far_states, "zero": (0, 0), "copy": None}[recipe.ends])
