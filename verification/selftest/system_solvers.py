"""Finite-volume trial solvers for the Euler and shallow-water equations.

A family is a numerical flux with a reconstruction. In the compiled steps, q holds the conserved and
w the primitive variables. Each has three rows, and GHOSTS ghost cells at each boundary.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...reference.systems.euler import Euler
from ...reference.systems.system_problem import SystemProblem
from ...solver.kernels.jit import kernel
from ...solver.model.arrays import Array
from ..harness.adapters.adapter import Unsupported
from ..harness.adapters.schemes import declare
from .face_fluxes import FLUXES, Fluid, State, combine, conserved, face_flux, primitive, sound_speed
from .pairs import Recipe, Snapshots, TrialSolver
from .stencils import LIMITERS, limited_slope, weno5_at_face

GHOSTS = 3
BOUNDARIES = ("open", "periodic", "wall")
OPEN, PERIODIC, WALL = range(len(BOUNDARIES))
# The weight of uⁿ in each stage of the SSP Runge–Kutta methods of order 1, 2 and 3.
OLD_STATE_WEIGHTS = np.array([[0, 0, 0], [0, 1 / 2, 0], [0, 3 / 4, 1 / 3]])
BLOW_UP_FACTOR = 100  # a speed this many times the exact solution's largest is a blow-up
ORDERS = {"constant": 1, "muscl": 2, "weno": 3}  # WENO5 has the order of its Runge–Kutta method
SYSTEM_FAMILIES = tuple(f"{flux}_{cells}" for cells in ORDERS for flux in FLUXES)
POSITIVE_FAMILIES = ("rusanov_constant", "hll_constant")


@dataclass(frozen=True)
class SystemRecipe(Recipe):
    """A recipe for a system's solver. The fields after the blank line plant mistakes.

    in_primitives    limit the slopes of (ρ, u, p), not those of the conserved variables
    entropy_fix      Roe's flux has Harten's entropy fix
    roe_denominator  Roe's averages are divided by √ρ_left + √ρ_right
    pressure_work    the energy flux includes u p
    swapped_speeds   HLL weights each side's flux with the wave speed meant for the other side
    pressure_slope   the pressure is reconstructed with a slope
    """

    in_primitives: bool = False

    entropy_fix: bool = True
    roe_denominator: bool = True
    pressure_work: bool = True
    swapped_speeds: bool = False
    pressure_slope: bool = True
    parameter_factor: float = 1.0  # multiplies γ or g

    @property
    def flux(self) -> str:
        return self.family.split("_")[0]

    @property
    def order(self) -> int:
        return ORDERS[self.family.split("_")[1]]


class Stepping(NamedTuple):
    """The settings of a `SystemRecipe` and of the mesh, in a form that compiled code can take."""

    order: int  # of the reconstruction: 1 is piecewise constant, 2 is MUSCL, and 3 is WENO5
    limiter: int
    in_primitives: bool
    slope_factors: State
    epsilons: State  # of WENO's weights
    boundary: int  # an index into BOUNDARIES
    conservative: bool
    overshoots: bool
    step_distance: float  # the distance that the fastest wave covers in a step
    width: float  # of a cell
    max_speed: float


def system_solver(recipe: SystemRecipe) -> TrialSolver:
    """Return the solver that follows the recipe, declaring its order if correct."""

    def solver(problem: SystemProblem, n_cells: int, times: Sequence[float]) -> Snapshots:
        if problem.has_a_source or problem.boundary not in BOUNDARIES:
            raise Unsupported("this solver takes no source, no bed and no given boundary values")
        edges = np.linspace(*problem.domain, n_cells + 1)
        centres = (edges[:-1] + edges[1:]) / 2
        data = problem.initial(centres) if recipe.sampled else problem.initial.averages(edges)
        padded = np.zeros((3, n_cells + 2 * GHOSTS))
        q = padded[: len(data), GHOSTS:-GHOSTS]
        q[:] = data
        fluid, stepping, t = _fluid(recipe, problem), _stepping(recipe, problem, data), 0.0
        for t_out in times:
            t = advance(fluid, stepping, padded, t, float(t_out) * recipe.clock_factor)
            yield edges, q.copy()

    order = min(recipe.order, 2) if recipe.sampled else recipe.order
    bounds = recipe.family in POSITIVE_FAMILIES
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
        limiter=LIMITERS[recipe.limiter],
        in_primitives=recipe.in_primitives,
        slope_factors=(slope, slope, slope * recipe.pressure_slope),
        epsilons=(rise**2, (rise * speed) ** 2, (rise * speed**2) ** 2),
        boundary=BOUNDARIES.index(problem.boundary),
        conservative=recipe.conservative,
        overshoots=recipe.landing == "past",
        step_distance=recipe.courant * width,
        width=width,
        max_speed=speed,
    )


@kernel
def advance(fluid: Fluid, stepping: Stepping, q: Array, t: float, t_out: float) -> float:
    """Advance q in place from t to `t_out`, and return the time reached. A blow-up leaves NaN."""
    old, w = np.empty_like(q), np.empty_like(q)
    west, east, fluxes = np.zeros_like(q), np.zeros_like(q), np.zeros_like(q)
    while t < t_out:
        tau = 0.0
        for stage in range(stepping.order):
            speed = _fill_ghosts_and_primitives(fluid, stepping, q, w)
            if not speed < BLOW_UP_FACTOR * stepping.max_speed:
                q[:] = np.nan
                return t_out
            if stage == 0:
                tau = stepping.step_distance / speed
                if t + tau >= t_out and not stepping.overshoots:
                    tau, t = t_out - t, t_out
                else:
                    t += tau
            if not stepping.conservative:
                _step_in_primitives(fluid, w, q, tau / stepping.width, speed)
                continue
            if stepping.order > 1:
                _reconstruct(fluid, stepping, q, w, west, east)
                _set_face_fluxes(fluid, west, east, fluxes)
            else:
                _set_face_fluxes(fluid, w, w, fluxes)
            old_weight, ratio = OLD_STATE_WEIGHTS[stepping.order - 1, stage], tau / stepping.width
            # The stage: q ← α qⁿ + (1 − α) (q − (τ/h) ΔF), with α = `old_weight` and qⁿ in `old`.
            for k in range(2 if fluid.gravity else 3):
                row, start, flux = q[k, GHOSTS:], old[k, GHOSTS:], fluxes[k, GHOSTS:]
                for i in range(row.size - GHOSTS):
                    if stage == 0:
                        start[i] = row[i]
                    new = row[i] - ratio * (flux[i + 1] - flux[i])
                    row[i] = new + old_weight * (start[i] - new)
    return t


@kernel(inner=True)
def _fill_ghosts_and_primitives(fluid: Fluid, stepping: Stepping, q: Array, w: Array) -> float:
    """Set the ghost cells of q, and all of w. Return max(|u| + c), or NaN.

    The speed is never less than the exact solution's largest.
    """
    n, speed = q.shape[1] - 2 * GHOSTS, stepping.max_speed
    for k in range(3):
        for i in range(GHOSTS):
            if stepping.boundary == PERIODIC:
                left, right = q[k, n + i], q[k, GHOSTS + i]
            elif stepping.boundary == WALL:
                sign = -1.0 if k == 1 else 1.0
                left, right = sign * q[k, 2 * GHOSTS - 1 - i], sign * q[k, n + GHOSTS - 1 - i]
            else:
                left, right = q[k, GHOSTS], q[k, n + GHOSTS - 1]
            q[k, i], q[k, n + GHOSTS + i] = left, right
    for i in range(q.shape[1]):
        state = primitive(fluid, (q[0, i], q[1, i], q[2, i]))
        w[0, i], w[1, i], w[2, i] = state
        here = abs(state[1]) + sound_speed(fluid, state)
        if np.isnan(here):
            return here
        speed = max(speed, here)
    return speed


@kernel(inner=True)
def _set_face_fluxes(fluid: Fluid, west: Array, east: Array, flux: Array) -> None:
    """Set flux[:, i] to the numerical flux through the left face of cell i."""
    for i in range(GHOSTS, flux.shape[1] - GHOSTS + 1):
        left = east[0, i - 1], east[1, i - 1], east[2, i - 1]
        right = west[0, i], west[1, i], west[2, i]
        flux[0, i], flux[1, i], flux[2, i] = face_flux(fluid, left, right)


@kernel(inner=True)
def _reconstruct(
    fluid: Fluid, stepping: Stepping, q: Array, w: Array, west: Array, east: Array
) -> None:
    """Set `west` and `east` to the primitive states at each cell's left and right face.

    A cell falls back to its average if a reconstructed density or pressure is not positive.
    """
    for k in range(2 if fluid.gravity else 3):
        v, low, high = w[k] if stepping.in_primitives else q[k], west[k, 2:], east[k, 2:]
        factor, epsilon = stepping.slope_factors[k] / 2, stepping.epsilons[k]
        if stepping.order == 2:
            for i in range(v.size - 4):
                rise = factor * limited_slope(
                    stepping.limiter, v[i + 2] - v[i + 1], v[i + 3] - v[i + 2]
                )
                low[i], high[i] = v[i + 2] - rise, v[i + 2] + rise
        else:
            for i in range(v.size - 4):
                low[i] = weno5_at_face(v[i + 4], v[i + 3], v[i + 2], v[i + 1], v[i], epsilon)
                high[i] = weno5_at_face(v[i], v[i + 1], v[i + 2], v[i + 3], v[i + 4], epsilon)
    for i in range(2, q.shape[1] - 2):
        a, b = (west[0, i], west[1, i], west[2, i]), (east[0, i], east[1, i], east[2, i])
        if not stepping.in_primitives:
            a, b = primitive(fluid, a), primitive(fluid, b)
        elif fluid.gravity:
            half = fluid.gravity / 2
            a, b = (a[0], a[1], half * a[0] ** 2), (b[0], b[1], half * b[0] ** 2)
        if min(a[0], a[2], b[0], b[2]) <= 0:
            a = b = w[0, i], w[1, i], w[2, i]
        west[0, i], west[1, i], west[2, i] = a
        east[0, i], east[1, i], east[2, i] = b


@kernel(inner=True)
def _step_in_primitives(fluid: Fluid, w: Array, q: Array, ratio: float, speed: float) -> None:
    """Take a non-conservative step of w_t + A(w) w_x = 0, with Rusanov's viscosity."""
    for i in range(GHOSTS, w.shape[1] - GHOSTS):
        rho, u, p = here = w[0, i], w[1, i], w[2, i]
        left = w[0, i - 1], w[1, i - 1], w[2, i - 1]
        right = w[0, i + 1], w[1, i + 1], w[2, i + 1]
        d_rho, d_u, d_p = combine(0.5, right, -0.5, left)
        transport = u * d_rho + rho * d_u, u * d_u + d_p / rho, u * d_p + fluid.gamma * p * d_u
        smoothed = combine(1 - ratio * speed, here, ratio * speed, combine(0.5, left, 0.5, right))
        q[0, i], q[1, i], q[2, i] = conserved(fluid, combine(1.0, smoothed, -ratio, transport))
