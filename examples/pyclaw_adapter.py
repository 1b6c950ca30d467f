"""PyClaw's `traffic_1D` as a scheme. It needs the extra [clawpack].

    ftlverify verify --scheme examples/pyclaw_adapter.py:first_order

`traffic_1D` solves q_t + (u_max q (1 − q))_y = 0. Any linear law v = a − bρ maps onto that with
q = ρ/R and u_max = bR, in the frame y = x − ct that moves at c = a − bR = v(R).
"""

from unittest import mock

import numpy as np

from ftlverify.verification import Unsupported, declare

# On import PyClaw would take over logging, and overwrite pyclaw.log in the current folder.
with mock.patch("logging.config.fileConfig"):
    from clawpack import pyclaw, riemann

LINEAR = 1e-12  # the distance of v from a line that round-off explains, relative to max |v|


def traffic(problem, n_cells, times, order, speed_factor=1.0, ends=None):
    law, data, rho_max = problem.velocity, problem.initial, problem.velocity.rho_max
    frame, u_max = float(law(rho_max)), float(law(0) - law(rho_max))
    q = np.linspace(0, 1, 257)
    misfit = np.abs(law(rho_max * q) - frame - u_max * (1 - q)).max()
    if u_max <= 0 or misfit > LINEAR * law.max_speed:
        raise Unsupported("traffic_1D takes only linear, decreasing laws")

    # No wave is faster than u_max. The rest of the margin is for numerical diffusion.
    left, right = data.support
    margin = 2 * u_max * problem.final_time + (right - left) / 2
    edges = np.linspace(*(ends or (left - margin, right + margin)), n_cells + 1)
    domain = pyclaw.Domain(pyclaw.Dimension(edges[0], edges[-1], n_cells, name="x"))
    state = pyclaw.State(domain, 1)
    state.q[0] = np.diff(data.cumulative(edges)) / np.diff(edges) / rho_max
    state.problem_data.update(efix=True, umax=speed_factor * u_max)
    solution = pyclaw.Solution(state, domain)

    solver = pyclaw.ClawSolver1D(riemann.traffic_1D)
    solver.bc_lower[0] = solver.bc_upper[0] = pyclaw.BC.extrap
    solver.order, solver.limiters = order, pyclaw.limiters.tvd.MC
    solver.dt = solver.cfl_desired * (edges[1] - edges[0]) / u_max
    solver.max_steps = 100 * n_cells
    solver.setup(solution)
    for t in times:
        if t > solution.t:
            solver.evolve_to_time(solution, t)
        yield edges + frame * t, rho_max * solution.q[0]


@declare(order=1)
def first_order(problem, n_cells, times):
    return traffic(problem, n_cells, times, order=1)


@declare(order=2, bounds=False, tv=False)
def second_order(problem, n_cells, times):
    """With the MC limiter it goes negative beside vacuum, and its total variation rises."""
    return traffic(problem, n_cells, times, order=2)


def second_order_undeclared(problem, n_cells, times):
    """The same, held to the bounds and to TV, which it fails."""
    return traffic(problem, n_cells, times, order=2)


def wrong_speed(problem, n_cells, times):
    """A fault for the checks to find: every wave is 5 % too fast."""
    return traffic(problem, n_cells, times, order=1, speed_factor=1.05)
