"""The solvers that the benchmark times.

Each returns its density at the final time, and its number of cell updates: cells × time steps.
"""

import math
from collections.abc import Callable
from unittest import mock

import numpy as np

from ...reference import godunov
from ...reference.scalar.godunov_scheme import COURANT
from ...solver import Density, Problem, Profile, solve
from ...solver.cfl import DEFAULT_COURANT, steps_for_courant
from ...solver.model.road import Road
from ...solver.placement import place_particles
from ...verification.harness.adapters.step_laws import StepLaw

Outcome = tuple[Profile, int]
Solver = Callable[[Problem, int], Outcome]


def particles(
    problem: Road, n_cells: int, theta: float, n_steps: int | None = None, monitor: bool = False
) -> Outcome:
    """Run the θ-scheme, by default at the Courant number DEFAULT_COURANT."""
    run = solve(problem, n_cells, n_steps, theta, monitor=monitor)
    return run.density(problem.final_time), n_cells * run.n_steps


def particles_with_short_steps(problem: Problem, n_cells: int) -> Outcome:
    """Run θ = ½ with τ = ℓ^{3/2}, which the convergence theorem covers."""
    n_steps = math.ceil(problem.final_time * (n_cells / problem.initial.mass) ** 1.5)
    return particles(problem, n_cells, 0.5, n_steps=n_steps)


def particles_with_log_steps(problem: Problem, n_cells: int) -> Outcome:
    """Run θ = ½ with τ ∝ ℓ/log(1/ℓ), which the convergence theorem covers.

    At N = 100 this is the default time step.
    """
    n_steps = StepLaw(0, DEFAULT_COURANT, logarithmic=True).n_steps(problem, n_cells)
    return particles(problem, n_cells, 0.5, n_steps=n_steps)


def numpy_loop(problem: Problem, n_cells: int) -> Outcome:
    """Run the explicit scheme, θ = 1, for v = 1 − ρ as a plain NumPy loop."""
    n_steps = steps_for_courant(problem, n_cells, DEFAULT_COURANT)
    ell, tau = problem.initial.mass / n_cells, problem.final_time / n_steps
    x = place_particles(problem.initial, n_cells)
    for _ in range(n_steps):
        x[:-1] += tau * (1 - ell / np.diff(x))
        x[-1] += tau
    return Density.piecewise_constant(x, ell / np.diff(x)), n_cells * n_steps


def finite_volumes(problem: Problem, n_cells: int) -> Outcome:
    """Run Godunov's scheme."""
    density = godunov(problem, n_cells)
    wave_distance = problem.final_time * problem.velocity.max_wave_speed(problem.initial.maximum)
    return density, n_cells * math.ceil(
        wave_distance / (COURANT * (density.edges[1] - density.edges[0]))
    )


def load_pyclaw() -> Callable[..., Outcome] | None:
    """Return PyClaw's `traffic_1D` solver as f(problem, n_cells, order), or None if absent.

    It solves only the law v = 1 − ρ.
    """
    try:
        # On import PyClaw would take over logging, and overwrite pyclaw.log in the user's folder.
        with mock.patch("logging.config.fileConfig"):
            from clawpack import pyclaw, riemann
    except ImportError:
        return None

    def run(problem: Problem, n_cells: int, order: int) -> Outcome:
        # The domain covers the support at all times, with five cells to spare.
        (left, right), end = problem.initial.support, problem.final_time
        width = (right + end - left) / (n_cells - 5)
        edges = left + width * (np.arange(n_cells + 1) - 3)
        domain = pyclaw.Domain(pyclaw.Dimension(edges[0], edges[-1], n_cells, name="x"))
        state = pyclaw.State(domain, 1)
        state.q[0] = np.diff(problem.initial.cumulative(edges)) / width
        state.problem_data.update(efix=True, umax=1.0)
        solver = pyclaw.ClawSolver1D(riemann.traffic_1D)
        solver.bc_lower[0] = solver.bc_upper[0] = pyclaw.BC.extrap
        solver.order, solver.limiters = order, pyclaw.limiters.tvd.MC
        solver.dt, solver.max_steps = solver.cfl_desired * width, 10 * n_cells
        solution = pyclaw.Solution(state, domain)
        solver.setup(solution)
        status = solver.evolve_to_time(solution, end)
        return Density.signed(edges, solution.q[0]), n_cells * status["numsteps"]

    return run
