"""One time step of each method for a scalar conservation law on a fixed mesh."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg.lapack import dgtsv

from ...reference.scalar.scalar_problem import AnyProblem
from ...solver.model.arrays import EPS, Array
from ..harness.measures.smoothness import extreme_states, sonic_states
from .marching import BUTCHER, SSP_SHARES, Ghosts
from .pairs import Recipe
from .stencils import (
    LIMITERS,
    godunov_flux,
    limit_moments,
    limited_lines,
    roe_flux,
    viscous_flux,
    weno5,
)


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


class Method(Discretisation):
    """By default the state is the cell averages, and a step is Euler's on constant cells."""

    def start(self) -> Array:
        return self.data()

    def step(self, u: Array, tau: float) -> Array:
        return u + self.euler(u, tau)

    def euler(self, u: Array, tau: float) -> Array:
        return self.change(u, self.ghosts.pad(u, 1)[None], tau)

    def positions(self) -> Array:
        return self.edges

    def values(self, state: Array) -> Array:
        return state

    def lines(self, u: Array) -> Array:
        limiter = LIMITERS[self.recipe.limiter]
        return limited_lines(self.ghosts.pad(u, 2), limiter, self.recipe.slope_factor)

    def runge_kutta(
        self, u: Array, tau: float, order: int, limit: Callable[[Array], Array] = lambda u: u
    ) -> Array:
        stage = u
        if order in SSP_SHARES:
            for share in SSP_SHARES[order]:
                stage = limit(u + share * (stage - u + self.euler(stage, tau)))
            return stage
        changes = np.empty((len(BUTCHER), u.size))
        for k, weights in enumerate(BUTCHER):
            changes[k] = self.euler(stage, tau)
            stage = u + weights @ changes[: k + 1]
        return stage


class Rusanov(Method):
    def viscosity(self, tau: float) -> float:
        return self.speed

    def euler(self, u: Array, tau: float) -> Array:
        padded = self.ghosts.pad(u, 1)
        f = self.flux(padded)
        flux = viscous_flux(padded[:-1], padded[1:], f[:-1], f[1:], self.viscosity(tau))
        return self.net_inflow(flux, tau)


class LaxFriedrichs(Rusanov):
    def viscosity(self, tau: float) -> float:
        return self.dx / tau


class Implicit(Rusanov):
    """The backward Euler method with Rusanov's flux, which is monotone at any step."""

    NEWTON_STEPS, ALL_STEPS = 12, 2000

    def step(self, u: Array, tau: float) -> Array:
        """Solve by Newton's method; if a kink makes it cycle, by Jacobi's, which contracts."""
        diagonal, padded = 1 + self.speed * tau / self.dx, self.ghosts.pad(u, 1)
        terms = diagonal * np.abs(padded).max() + tau / self.dx * np.abs(self.flux(padded)).max()
        guess = u
        for k in range(self.ALL_STEPS):
            new = u + self.euler(guess, tau)
            if np.abs(new - guess).max() <= 16 * EPS * terms:
                return new
            if k < self.NEWTON_STEPS:
                guess = guess + self._newton(guess, new - guess, tau)
                guess = np.clip(guess, padded.min(), padded.max())
            else:
                guess = guess + (new - guess) / diagonal
        raise ArithmeticError("the implicit step did not converge")

    def _newton(self, guess: Array, residual: Array, tau: float) -> Array:
        """The Jacobian is tridiagonal but for the ghost cells, whose two changes come last."""
        speed = self.recipe.flux_factor * self.problem.flux.speed(self.ghosts.pad(guess, 1))
        ratio = tau / self.dx
        rightward, leftward = ratio / 2 * (self.speed + speed), ratio / 2 * (self.speed - speed)
        sources = np.zeros((3, guess.size))  # the residual, and a unit change of each ghost cell
        sources[0], sources[1, 0], sources[2, -1] = residual, rightward[0], leftward[-1]
        diagonal = np.full(guess.size, 1 + ratio * self.speed)
        responses = dgtsv(-rightward[1:-2], diagonal, -leftward[2:-1], sources.T)[3].T
        if self.ghosts.states:
            return responses[0]
        in_ghosts = self.ghosts.pad(responses, 1)[:, [0, -1]]
        ghost_changes = np.linalg.solve(np.eye(2) - in_ghosts[1:].T, in_ghosts[0])
        return responses[0] + ghost_changes @ responses[1:]


class Muscl(Method):
    """Limited lines, and Heun's method in time."""

    def step(self, u: Array, tau: float) -> Array:
        return self.runge_kutta(u, tau, order=2)

    def euler(self, u: Array, tau: float) -> Array:
        return self.change(u, self.lines(u), tau)


class Hancock(Method):
    """Limited lines, which move on by half a step before they meet at the faces."""

    def euler(self, u: Array, tau: float) -> Array:
        ends = self.lines(u)
        f_west, f_east = self.flux(ends)
        return self.change(u, ends - tau / (2 * self.dx) * (f_east - f_west), tau)


class Central(Method):
    """Nessyahu and Tadmor's scheme: each step averages over the cells between the old centres."""

    staggered = False

    def step(self, u: Array, tau: float) -> Array:
        ends, ratio = self.lines(u), tau / self.dx
        means, slopes, (f_west, f_east) = self.ghosts.pad(u, 1), ends[1] - ends[0], self.flux(ends)
        passed = slopes / 8 + ratio * self.flux(means - ratio / 2 * (f_east - f_west))
        between = (means[:-1] + means[1:]) / 2 + (passed[:-1] - passed[1:])
        self.staggered = not self.staggered
        if self.ghosts.periodic:
            return between[1:] if self.staggered else between[:-1]
        return between if self.staggered else between[1:-1]

    def positions(self) -> Array:
        if not self.staggered:
            return self.edges
        shifted = self.edges + self.h / 2
        return shifted if self.ghosts.periodic else np.r_[self.edges[0] - self.h / 2, shifted]


class Weno(Method):
    """WENO5 for averages. With ε ∝ h² it keeps its order at extrema."""

    z_weights = False

    def step(self, u: Array, tau: float) -> Array:
        return self.runge_kutta(u, tau, self.recipe.time_order)

    def euler(self, u: Array, tau: float) -> Array:
        padded, ends = self.ghosts.pad(u, 3), np.empty((2, u.size + 2))
        ends[0], ends[1] = self.at_side(padded, -1), self.at_side(padded, 1)
        return self.change(u, ends, tau)

    def at_side(self, padded: Array, side: int) -> Array:
        epsilon = (self.spread / self.n_cells) ** 2
        return weno5(padded, side, self.recipe.linear_weights, epsilon, self.z_weights)


class WenoZ(Weno):
    z_weights = True


class WenoPoints(Weno):
    """WENO5 for point values, on the parts (u ± f/max|f′|)/2 that move right and left."""

    def euler(self, u: Array, tau: float) -> Array:
        padded = self.ghosts.pad(u, 3)
        f = self.flux(padded) / (self.speed or 1)
        rightward, leftward = self.at_side(padded + f, 1), self.at_side(padded - f, -1)
        return self.net_inflow(self.speed / 2 * (rightward[:-1] - leftward[1:]), tau)

    def positions(self) -> Array:
        return self.centres


class Galerkin(Method):
    """Discontinuous Galerkin with lines, and a limiter that keeps the means' variation down.

    The state has a row for each Legendre polynomial, so the first holds the cell averages.
    """

    degree = 1
    NODES = np.array([-1, -(0.2**0.5), 0.2**0.5, 1])  # Gauss–Lobatto, exact to degree 5
    WEIGHTS = np.array([1, 5, 5, 1]) / 6

    def start(self) -> Array:
        orders = np.arange(self.degree + 1)
        self._basis, self._norms = legendre.legvander(self.NODES, self.degree), 2 * orders + 1
        slopes = legendre.legval(self.NODES, legendre.legder(np.eye(orders.size)))
        # The change of each moment, from f at the nodes and then the fluxes at the two faces.
        terms = np.column_stack([slopes * self.WEIGHTS, self._basis[0], -self._basis[-1]])
        self._weak_form = self._norms[:, None] * terms

        nodes, weights = legendre.leggauss(4)
        x = self.centres + self.h * (self.recipe.shift + nodes[:, None] / 2)
        projection = self._norms[:, None] / 2 * legendre.legvander(nodes, self.degree).T * weights
        moments = projection @ self.problem.initial(x)
        moments[0] = self.data()
        return self._limit(moments)

    def step(self, u: Array, tau: float) -> Array:
        return self.runge_kutta(u, tau, min(self.degree + 1, self.recipe.time_order), self._limit)

    def euler(self, u: Array, tau: float) -> Array:
        padded = self.ghosts.pad(u, 1)
        if not self.ghosts.periodic:
            padded[1:, 0] = padded[1:, -1] = 0
        at_nodes = self._basis @ padded
        f = self.flux(at_nodes)
        faces = self.face_flux(at_nodes[0], at_nodes[-1], f[0], f[-1])
        fluxes = np.concatenate([f[:, 1:-1], faces[None, :-1], faces[None, 1:]])
        return tau / self.dx * (self._weak_form @ fluxes)

    def values(self, state: Array) -> Array:
        return state[0]

    def allowance(self) -> float:
        return 0.0

    def _limit(self, moments: Array) -> Array:
        return limit_moments(moments, self.ghosts.pad(moments[0], 1), self.allowance())


class QuadraticGalerkin(Galerkin):
    degree = 2

    def allowance(self) -> float:
        """Above any smooth extremum's h² in the end, and yet n times it tends to zero."""
        return 20 * self.spread / self.n_cells**1.5
