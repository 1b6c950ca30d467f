"""The numerical methods of the scalar trial solvers, for u_t + f(u)_x = 0 on a uniform mesh."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg.lapack import dgtsv

from ...reference.scalar.scalar_problem import AnyProblem
from ...solver.model.arrays import EPS, Array
from ..harness.measures.smoothness import extreme_states, sonic_states
from .marching import BUTCHER, SSP_WEIGHTS, Ghosts
from .pairs import Recipe
from .stencils import (
    LIMITERS,
    godunov_flux,
    limit_moments,
    limited_lines,
    roe_flux,
    rusanov_flux,
    weno5,
)


class Discretisation:
    """A problem on `n_cells` uniform cells, with the recipe's flux and ghost cells.

    `h` is the cell width. `dx` is the width that the scheme divides by, which a mistake may change.
    """

    def __init__(self, recipe: Recipe, problem: AnyProblem, n_cells: int) -> None:
        self.recipe, self.problem, self.n_cells = recipe, problem, n_cells
        left, right = problem.domain
        self.edges, self.h = np.linspace(left, right, n_cells + 1), (right - left) / n_cells
        self.centres = (self.edges[1:] + self.edges[:-1]) / 2
        self.dx = (right - left) / (n_cells - 1) if recipe.dx_between_points else self.h
        self.speed = float(problem.max_speed)
        self.max_step = recipe.courant * self.h / self.speed if self.speed else np.inf
        self.low, high = extreme_states(problem)
        self.state_span = high - self.low or 1.0
        self.ghosts = _ghosts(recipe, problem)
        self._sonic = sonic_states(problem)
        self._f_sonic = self.flux(self._sonic)

    def initial_values(self) -> Array:
        """Return the cell averages of the initial data, or their point values if `sampled`."""
        offset = self.recipe.shift * self.h
        if self.recipe.sampled:
            return self.problem.initial(self.centres + offset)
        return self.problem.initial.averages(self.edges + offset)

    def flux(self, u: Array) -> Array:
        return self.recipe.flux_factor * self.problem.flux(u)

    def face_flux(self, west: Array, east: Array, f_west: Array, f_east: Array) -> Array:
        """Return the numerical flux at the interior faces, from u and f(u) on each side."""
        sides = east[:-1], west[1:], f_east[:-1], f_west[1:]
        if self.recipe.riemann == "godunov":
            return godunov_flux(*sides, self._sonic, self._f_sonic)
        return (
            roe_flux(*sides) if self.recipe.riemann == "roe" else rusanov_flux(*sides, self.speed)
        )

    def increment(self, u: Array, faces: Array, tau: float) -> Array:
        """Return the change of the cell averages u in a forward Euler step of length τ.

        `faces` is a reconstruction with one ghost cell at each boundary. If it has a single row, it
        is piecewise constant.
        """
        west, east = faces[0], faces[-1]
        if not self.recipe.conservative:  # u_t + f′(u) u_x = 0, upwind
            speed = self.problem.flux.speed(u)
            rise = np.where(speed > 0, east[1:-1] - east[:-2], west[2:] - west[1:-1])
            return -tau / self.dx * speed * rise
        f = self.flux(faces)
        return self.net_inflow(self.face_flux(west, east, f[0], f[-1]), tau)

    def net_inflow(self, face_flux: Array, tau: float) -> Array:
        """Return the conservative update (τ/dx) (F_{j−½} − F_{j+½})."""
        return tau / self.dx * (face_flux[:-1] - face_flux[1:])


def _ghosts(recipe: Recipe, problem: AnyProblem) -> Ghosts:
    if problem.boundary == "periodic" or recipe.ends == "periodic":
        return Ghosts(periodic=True, overlap=recipe.seam_overlap)
    return Ghosts(states={"far": problem.far_states, "zero": (0, 0), "copy": None}[recipe.ends])


class Method(Discretisation):
    """Godunov's scheme, and the base class of the other methods.

    By default the state is the cell averages, the reconstruction is piecewise constant, and a time
    step is forward Euler.
    """

    def start(self) -> Array:
        """Return the initial state."""
        return self.initial_values()

    def step(self, u: Array, tau: float) -> Array:
        """Return the state after a time step of length τ."""
        return u + self.euler_increment(u, tau)

    def euler_increment(self, u: Array, tau: float) -> Array:
        """Return τ L(u), where du/dt = L(u) is the semi-discrete scheme."""
        return self.increment(u, self.ghosts.pad(u, 1)[None], tau)

    def positions(self) -> Array:
        """Return the cell edges, or for point values the points, of the current state."""
        return self.edges

    def values(self, state: Array) -> Array:
        """Return the values that the solver reports for a state."""
        return state

    def linear_reconstruction(self, u: Array) -> Array:
        """Return the limited linear reconstruction, with a ghost cell at each boundary."""
        limiter = LIMITERS[self.recipe.limiter]
        return limited_lines(self.ghosts.pad(u, 2), limiter, self.recipe.slope_factor)

    def runge_kutta(
        self, u: Array, tau: float, order: int, limit: Callable[[Array], Array] = lambda u: u
    ) -> Array:
        """Take a Runge–Kutta step of order 2, 3 or 5. `limit` follows each SSP stage."""
        stage = u
        if order in SSP_WEIGHTS:
            for weight in SSP_WEIGHTS[order]:
                stage = limit(u + weight * (stage - u + self.euler_increment(stage, tau)))
            return stage
        changes = np.empty((len(BUTCHER), u.size))
        for k, weights in enumerate(BUTCHER):
            changes[k] = self.euler_increment(stage, tau)
            stage = u + weights @ changes[: k + 1]
        return stage


class Rusanov(Method):
    """Rusanov's scheme, with the global viscosity max |f′|."""

    def viscosity(self, tau: float) -> float:
        return self.speed

    def euler_increment(self, u: Array, tau: float) -> Array:
        padded = self.ghosts.pad(u, 1)
        f = self.flux(padded)
        flux = rusanov_flux(padded[:-1], padded[1:], f[:-1], f[1:], self.viscosity(tau))
        return self.net_inflow(flux, tau)


class LaxFriedrichs(Rusanov):
    """The Lax–Friedrichs scheme, with the viscosity dx/τ."""

    def viscosity(self, tau: float) -> float:
        return self.dx / tau


class Implicit(Rusanov):
    """The backward Euler method with Rusanov's flux, which is monotone at any step."""

    NEWTON_ITERATIONS, MAX_ITERATIONS = 12, 2000

    def step(self, u: Array, tau: float) -> Array:
        """Solve by Newton's method, or by Jacobi's if a kink in f makes Newton's cycle."""
        diagonal, padded = 1 + self.speed * tau / self.dx, self.ghosts.pad(u, 1)
        terms = diagonal * np.abs(padded).max() + tau / self.dx * np.abs(self.flux(padded)).max()
        guess = u
        for k in range(self.MAX_ITERATIONS):
            new = u + self.euler_increment(guess, tau)
            if np.abs(new - guess).max() <= 16 * EPS * terms:
                return new
            if k < self.NEWTON_ITERATIONS:
                guess = guess + self._newton_correction(guess, new - guess, tau)
                guess = np.clip(guess, padded.min(), padded.max())
            else:
                guess = guess + (new - guess) / diagonal
        raise ArithmeticError("the implicit step did not converge")

    def _newton_correction(self, guess: Array, residual: Array, tau: float) -> Array:
        """Return Newton's correction to the guess.

        The Jacobian is tridiagonal, except that the ghost cells may depend on the solution. Their
        two corrections are found afterwards, from a 2 × 2 system.
        """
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
    """MUSCL: a limited linear reconstruction, with Heun's method in time."""

    def step(self, u: Array, tau: float) -> Array:
        return self.runge_kutta(u, tau, order=2)

    def euler_increment(self, u: Array, tau: float) -> Array:
        return self.increment(u, self.linear_reconstruction(u), tau)


class Hancock(Method):
    """MUSCL–Hancock: the reconstruction is advanced by τ/2 before the fluxes are evaluated."""

    def euler_increment(self, u: Array, tau: float) -> Array:
        faces = self.linear_reconstruction(u)
        f_west, f_east = self.flux(faces)
        return self.increment(u, faces - tau / (2 * self.dx) * (f_east - f_west), tau)


class Central(Method):
    """Nessyahu and Tadmor's central scheme, which alternates between two staggered meshes."""

    staggered = False

    def step(self, u: Array, tau: float) -> Array:
        faces, ratio = self.linear_reconstruction(u), tau / self.dx
        means = self.ghosts.pad(u, 1)
        slopes = faces[1] - faces[0]
        f_west, f_east = self.flux(faces)
        transfer = slopes / 8 + ratio * self.flux(means - ratio / 2 * (f_east - f_west))
        staggered_means = (means[:-1] + means[1:]) / 2 + (transfer[:-1] - transfer[1:])
        self.staggered = not self.staggered
        if self.ghosts.periodic:
            return staggered_means[1:] if self.staggered else staggered_means[:-1]
        return staggered_means if self.staggered else staggered_means[1:-1]

    def positions(self) -> Array:
        if not self.staggered:
            return self.edges
        shifted = self.edges + self.h / 2
        return shifted if self.ghosts.periodic else np.r_[self.edges[0] - self.h / 2, shifted]


class Weno(Method):
    """Finite-volume WENO5. With ε ∝ h² it keeps its order at extrema."""

    z_weights = False

    def step(self, u: Array, tau: float) -> Array:
        return self.runge_kutta(u, tau, self.recipe.time_order)

    def euler_increment(self, u: Array, tau: float) -> Array:
        padded, faces = self.ghosts.pad(u, 3), np.empty((2, u.size + 2))
        faces[0], faces[1] = self.face_values(padded, -1), self.face_values(padded, 1)
        return self.increment(u, faces, tau)

    def face_values(self, padded: Array, side: int) -> Array:
        """Return the WENO5 values at the right (side = 1) or left (side = −1) faces."""
        epsilon = (self.state_span / self.n_cells) ** 2
        return weno5(padded, side, self.recipe.linear_weights, epsilon, self.z_weights)


class WenoZ(Weno):
    """Finite-volume WENO5 with the WENO-Z weights."""

    z_weights = True


class WenoPoints(Weno):
    """Finite-difference WENO5, with the Lax–Friedrichs splitting f± = (f ± max|f′| u)/2."""

    def euler_increment(self, u: Array, tau: float) -> Array:
        padded = self.ghosts.pad(u, 3)
        f = self.flux(padded) / (self.speed or 1)
        rightward, leftward = self.face_values(padded + f, 1), self.face_values(padded - f, -1)
        return self.net_inflow(self.speed / 2 * (rightward[:-1] - leftward[1:]), tau)

    def positions(self) -> Array:
        return self.centres


class Galerkin(Method):
    """Discontinuous Galerkin of degree 1, with a limiter that makes the cell averages TVD.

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
        moments[0] = self.initial_values()
        return self._limit(moments)

    def step(self, u: Array, tau: float) -> Array:
        return self.runge_kutta(u, tau, min(self.degree + 1, self.recipe.time_order), self._limit)

    def euler_increment(self, u: Array, tau: float) -> Array:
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

    def tvb_threshold(self) -> float:
        """Return the deviation from the cell average that is never limited."""
        return 0.0

    def _limit(self, moments: Array) -> Array:
        return limit_moments(moments, self.ghosts.pad(moments[0], 1), self.tvb_threshold())


class QuadraticGalerkin(Galerkin):
    """Discontinuous Galerkin of degree 2, with a TVB limiter."""

    degree = 2

    def tvb_threshold(self) -> float:
        """Return a threshold ∝ h^{3/2}.

        On fine meshes it exceeds the O(h²) deviation at a smooth extremum, which is then not
        limited. Its sum over all cells still tends to zero.
        """
        return 20 * self.state_span / self.n_cells**1.5
