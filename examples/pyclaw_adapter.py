"""PyClaw's solvers as schemes. They need the extra [clawpack].

    ftlverify verify --scheme examples/pyclaw_adapter.py:classic
    ftlverify verify --scheme examples/pyclaw_adapter.py:sharpclaw
    ftlverify verify --scheme examples/pyclaw_adapter.py:first_order
    ftlverify verify --scheme examples/pyclaw_adapter.py:gas
    ftlverify verify --scheme examples/pyclaw_adapter.py:water

The first two take the classic cases for which PyClaw has a Riemann solver: advection, Burgers'
equation and traffic. `first_order` and those after it take the paper's problems with a linear law.
`gas` and `water` take Euler's equations and shallow water, also between walls.
"""

import sys
from unittest import mock

import numpy as np

import ftlverify as ftl

# On import PyClaw would take over logging, and overwrite pyclaw.log in the current folder.
with mock.patch("logging.config.fileConfig"):
    from clawpack import pyclaw, riemann

ROUND_OFF = 1e-12  # the relative distance of a flux from PyClaw's that still counts as the same
THIN = 0.25  # of the least density or depth of the data
BOUNDARIES = {"open": pyclaw.BC.extrap, "periodic": pyclaw.BC.periodic, "wall": pyclaw.BC.wall}


def evolve(solver, edges, averages, parameters, times, speed, boundary="open"):
    """PyClaw's cell averages at each time. No wave is faster than `speed`."""
    domain = pyclaw.Domain(pyclaw.Dimension(edges[0], edges[-1], edges.size - 1, name="x"))
    state = pyclaw.State(domain, solver.num_eqn)
    state.q[:] = averages
    state.problem_data.update(parameters)
    solution = pyclaw.Solution(state, domain)

    solver.bc_lower[0] = solver.bc_upper[0] = BOUNDARIES[boundary]
    solver.max_steps = sys.maxsize
    solver.setup(solution)
    solver.dt = solver.cfl_desired * (edges[1] - edges[0]) / (speed or 1)
    for t in times:
        if t > solution.t:
            solver.evolve_to_time(solution, t)
        yield solution.q.reshape(averages.shape).copy()


def riemann_solver(problem):
    """PyClaw's Riemann solver for the problem's flux, and its parameters."""
    u = np.linspace(problem.initial.minimum, problem.initial.maximum, 257)
    u = np.r_[u, problem.far_states or ()]
    f, c = problem.flux(u), float(problem.flux.speed(0))
    for known, solver, parameters in [
        (c * u, riemann.advection_1D, {"u": c}),
        (u**2 / 2, riemann.burgers_1D, {"efix": True}),
        (c * u * (1 - u), riemann.traffic_1D, {"efix": True, "umax": c}),
    ]:
        if np.abs(f - known).max() <= ROUND_OFF * problem.max_speed * np.abs(u).max():
            return solver, parameters
    raise ftl.Unsupported("PyClaw has no Riemann solver for this flux")


def on_the_domain(make_solver, problem, n_cells, times):
    fluctuations, parameters = riemann_solver(problem)
    solver, edges = make_solver(fluctuations), np.linspace(*problem.domain, n_cells + 1)
    data, speed = problem.initial.averages(edges), problem.max_speed
    for averages in evolve(solver, edges, data, parameters, times, speed, problem.boundary):
        yield edges, averages


@ftl.declare(order=2, bounds=False, tv=False, cases="classic")
def classic(problem, n_cells, times):
    """The classic solver as it comes: wave propagation with the minmod limiter."""
    return on_the_domain(pyclaw.ClawSolver1D, problem, n_cells, times)


@ftl.declare(order=4, bounds=False, tv=False, cases="classic")
def sharpclaw(problem, n_cells, times):
    """SharpClaw as it comes: WENO5, and a Runge–Kutta method of order 4."""
    return on_the_domain(pyclaw.SharpClawSolver1D, problem, n_cells, times)


def with_roe(fluctuations, parameters, problem, n_cells, times):
    """The classic solver. Roe's linearisation goes negative where two fans leave little behind."""
    if problem.has_a_source or problem.boundary == "given":
        raise ftl.Unsupported("this adapter takes no source, no bed and no given ends")
    edges = np.linspace(*problem.domain, n_cells + 1)
    data = problem.initial.averages(edges)
    thinnest = ftl.entropy_solution(problem, problem.final_time).averages(edges)[0].min()
    if thinnest <= THIN * data[0].min():
        raise ftl.Unsupported("Roe's solver takes no vacuum and no dry bed, nor states near them")
    solver, speed = pyclaw.ClawSolver1D(fluctuations), problem.max_speed
    for averages in evolve(solver, edges, data, parameters, times, speed, problem.boundary):
        yield edges, averages


@ftl.declare(order=2, bounds=False, cases=["euler", "wall_euler"])
def gas(problem, n_cells, times):
    parameters = {"gamma": problem.system.gamma}
    return with_roe(riemann.euler_with_efix_1D, parameters, problem, n_cells, times)


@ftl.declare(order=2, bounds=False, cases=["water", "wall_water"])
def water(problem, n_cells, times):
    parameters = {"grav": problem.system.gravity}
    return with_roe(riemann.shallow_roe_with_efix_1D, parameters, problem, n_cells, times)


def traffic(problem, n_cells, times, order, speed_factor=1.0, ends=None):
    """`traffic_1D` solves q_t + (u_max q (1 − q))_y = 0. Any linear law v = a − bρ maps onto that
    with q = ρ/R and u_max = bR, in the frame y = x − ct that moves at c = a − bR = v(R).
    """
    law, data, rho_max = problem.velocity, problem.initial, problem.velocity.rho_max
    frame, u_max = float(law(rho_max)), float(law(0) - law(rho_max))
    q = np.linspace(0, 1, 257)
    misfit = np.abs(law(rho_max * q) - frame - u_max * (1 - q)).max()
    if u_max <= 0 or misfit > ROUND_OFF * law.max_speed:
        raise ftl.Unsupported("traffic_1D takes only linear, decreasing laws")

    # No wave is faster than u_max. The rest of the margin is for numerical diffusion.
    left, right = data.support
    margin = 2 * u_max * problem.final_time + (right - left) / 2
    edges = np.linspace(*(ends or (left - margin, right + margin)), n_cells + 1)
    solver = pyclaw.ClawSolver1D(riemann.traffic_1D)
    solver.order, solver.limiters = order, pyclaw.limiters.tvd.MC
    parameters = {"efix": True, "umax": speed_factor * u_max}
    states = evolve(solver, edges, data.averages(edges) / rho_max, parameters, times, u_max)
    for t, q in zip(times, states, strict=True):
        yield edges + frame * t, rho_max * q


@ftl.declare(order=1)
def first_order(problem, n_cells, times):
    return traffic(problem, n_cells, times, order=1)


@ftl.declare(order=2, bounds=False, tv=False)
def second_order(problem, n_cells, times):
    """With the MC limiter it goes negative beside vacuum, and its total variation rises."""
    return traffic(problem, n_cells, times, order=2)


def second_order_undeclared(problem, n_cells, times):
    """The same, held to the bounds and to TV, which it fails."""
    return traffic(problem, n_cells, times, order=2)


def wrong_speed(problem, n_cells, times):
    """A fault for the checks to find: every wave is 5 % too fast."""
    return traffic(problem, n_cells, times, order=1, speed_factor=1.05)
