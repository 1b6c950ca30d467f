"""Finite-volume solvers of gas dynamics and shallow water.

A numerical flux and a reconstruction make a family. In the compiled steps an array has three rows,
and GHOSTS cells beyond each boundary.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...reference.systems.euler import Euler
from ...reference.systems.system_problem import SystemProblem
from ...solver.kernels.jit import kernel
from ...solver.model.arrays import Array
from ..harness.adapters.schemes import declare
from ..harness.adapters.source import Unsupported
from .face_fluxes import FLUXES, Fluid, State, combine, conserved, face_flux, primitive, sound_speed
from .pairs import Recipe, Snapshots, TrialSolver
from .stencils import LIMITERS, limited_slope, weno5_at_face

GHOSTS = 3
# By order, the share of the old state in each stage: Euler's, Heun's, and Shu and Osher's method.
OLD_STATE_SHARES = np.array([[0, 0, 0], [0, 1 / 2, 0], [0, 3 / 4, 1 / 3]])
BLOWN_UP = 100  # times the exact solution's largest speed
ORDERS = {"constant": 1, "muscl": 2, "weno": 3}  # WENO5 has the order of its Runge–Kutta method
SYSTEM_FAMILIES = tuple(f"{flux}_{cells}" for cells in ORDERS for flux in FLUXES)
KEEP_BOUNDS = ("rusanov_constant", "hll_constant")


@dataclass(frozen=True)
class SystemRecipe(Recipe):
    """The further choices of a system's solver. All but the first plant mistakes.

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


class Stepping(NamedTuple):
    """What the compiled steps need of a `SystemRecipe` and a mesh."""

    order: int  # 1: constant cells; 2: limited slopes; 3: WENO5
    limiter: int
    in_primitives: bool
    slope_factors: State
    epsilons: State  # of WENO's weights
    periodic: bool
    conservative: bool
    overshoots: bool
    reach: float  # the distance that the fastest wave covers in a step
    width: float  # of a cell
    max_speed: float


def system_solver(recipe: SystemRecipe) -> TrialSolver:
    """The solver that follows the recipe, declared with the order that it has if correct."""

    def solver(problem: SystemProblem, n_cells: int, times: Sequence[float]) -> Snapshots:
        if problem.has_a_source or problem.boundary == "given":
            raise Unsupported("it takes no source, no bed and no given ends")
        edges = np.linspace(*problem.domain, n_cells + 1)
        centres = (edges[:-1] + edges[1:]) / 2
        data = problem.initial(centres) if recipe.sampled else problem.initial.averages(edges)
        padded = np.zeros((3, n_cells + 2 * GHOSTS))
        q = padded[: len(data), GHOSTS:-GHOSTS]
        q[:] = data
        fluid, how, t = _fluid(recipe, problem), _stepping(recipe, problem, data), 0.0
        for t_out in times:
            t = advance(fluid, how, padded, t, float(t_out) * recipe.clock_factor)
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
        limiter=LIMITERS[recipe.limiter],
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


@kernel
def advance(fluid: Fluid, how: Stepping, q: Array, t: float, t_out: float) -> float:
    """Takes q from t to `t_out` in place, and returns the time reached. A blow-up leaves NaN."""
    old, w = np.empty_like(q), np.empty_like(q)
    lower, upper, fluxes = np.zeros_like(q), np.zeros_like(q), np.zeros_like(q)
    while t < t_out:
        tau = 0.0
        for stage in range(how.order):
            speed = _fill(fluid, how, q, w)
            if not speed < BLOWN_UP * how.max_speed:
                q[:] = np.nan
                return t_out
            if stage == 0:
                tau = how.reach / speed
                if t + tau >= t_out and not how.overshoots:
                    tau, t = t_out - t, t_out
                else:
                    t += tau
            if not how.conservative:
                _step_in_primitives(fluid, w, q, tau / how.width, speed)
                continue
            if how.order > 1:
                _reconstruct(fluid, how, q, w, lower, upper)
                _fluxes(fluid, lower, upper, fluxes)
            else:
                _fluxes(fluid, w, w, fluxes)
            old_share, ratio = OLD_STATE_SHARES[how.order - 1, stage], tau / how.width
            for k in range(2 if fluid.gravity else 3):
                row, start, flux = q[k, GHOSTS:], old[k, GHOSTS:], fluxes[k, GHOSTS:]
                for i in range(row.size - GHOSTS):
                    if stage == 0:
                        start[i] = row[i]
                    new = row[i] - ratio * (flux[i + 1] - flux[i])
                    row[i] = new + old_share * (start[i] - new)
    return t


@kernel(inner=True)
def _fill(fluid: Fluid, how: Stepping, q: Array, w: Array) -> float:
    """Sets the ghost cells and the primitive states. Returns the largest speed, or NaN."""
    n, speed = q.shape[1] - 2 * GHOSTS, how.max_speed
    for k in range(3):
        for i in range(GHOSTS):
            q[k, i] = q[k, n + i if how.periodic else GHOSTS]
            q[k, n + GHOSTS + i] = q[k, GHOSTS + i if how.periodic else n + GHOSTS - 1]
    for i in range(q.shape[1]):
        state = primitive(fluid, (q[0, i], q[1, i], q[2, i]))
        w[0, i], w[1, i], w[2, i] = state
        here = abs(state[1]) + sound_speed(fluid, state)
        if np.isnan(here):
            return here
        speed = max(speed, here)
    return speed


@kernel(inner=True)
def _fluxes(fluid: Fluid, lower: Array, upper: Array, flux: Array) -> None:
    """flux[:, i] goes through the left face of cell i."""
    for i in range(GHOSTS, flux.shape[1] - GHOSTS + 1):
        left = upper[0, i - 1], upper[1, i - 1], upper[2, i - 1]
        right = lower[0, i], lower[1, i], lower[2, i]
        flux[0, i], flux[1, i], flux[2, i] = face_flux(fluid, left, right)


@kernel(inner=True)
def _reconstruct(
    fluid: Fluid, how: Stepping, q: Array, w: Array, lower: Array, upper: Array
) -> None:
    """The primitive states at each cell's two faces; its own, if those are not positive."""
    for k in range(2 if fluid.gravity else 3):
        v, low, high = w[k] if how.in_primitives else q[k], lower[k, 2:], upper[k, 2:]
        factor, epsilon = how.slope_factors[k] / 2, how.epsilons[k]
        if how.order == 2:
            for i in range(v.size - 4):
                rise = factor * limited_slope(how.limiter, v[i + 2] - v[i + 1], v[i + 3] - v[i + 2])
                low[i], high[i] = v[i + 2] - rise, v[i + 2] + rise
        else:
            for i in range(v.size - 4):
                low[i] = weno5_at_face(v[i + 4], v[i + 3], v[i + 2], v[i + 1], v[i], epsilon)
                high[i] = weno5_at_face(v[i], v[i + 1], v[i + 2], v[i + 3], v[i + 4], epsilon)
    for i in range(2, q.shape[1] - 2):
        a, b = (lower[0, i], lower[1, i], lower[2, i]), (upper[0, i], upper[1, i], upper[2, i])
        if not how.in_primitives:
            a, b = primitive(fluid, a), primitive(fluid, b)
        elif fluid.gravity:
            half = fluid.gravity / 2
            a, b = (a[0], a[1], half * a[0] ** 2), (b[0], b[1], half * b[0] ** 2)
        if min(a[0], a[2], b[0], b[2]) <= 0:
            a = b = w[0, i], w[1, i], w[2, i]
        lower[0, i], lower[1, i], lower[2, i] = a
        upper[0, i], upper[1, i], upper[2, i] = b


@kernel(inner=True)
def _step_in_primitives(fluid: Fluid, w: Array, q: Array, ratio: float, speed: float) -> None:
    """w_t + A(w) w_x = 0, by central differences with Lax and Friedrichs's viscosity."""
    for i in range(GHOSTS, w.shape[1] - GHOSTS):
        rho, u, p = here = w[0, i], w[1, i], w[2, i]
        left = w[0, i - 1], w[1, i - 1], w[2, i - 1]
        right = w[0, i + 1], w[1, i + 1], w[2, i + 1]
        d_rho, d_u, d_p = combine(0.5, right, -0.5, left)
        transport = u * d_rho + rho * d_u, u * d_u + d_p / rho, u * d_p + fluid.gamma * p * d_u
        smoothed = combine(1 - ratio * speed, here, ratio * speed, combine(0.5, left, 0.5, right))
        q[0, i], q[1, i], q[2, i] = conserved(fluid, combine(1.0, smoothed, -ratio, transport))
