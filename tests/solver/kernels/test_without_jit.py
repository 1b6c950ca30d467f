"""With NUMBA_DISABLE_JIT=1 the kernels run as Python, as for a debugger, to the same numbers."""

import json
import os
import subprocess
import sys

import pytest

SCRIPT = """
import json
from ftlverify.reference import entropy_solution, godunov, l1_distance, wasserstein_distance
from ftlverify.solver import Density, Problem, ScalarProblem, Velocity, solve

steps = Density.piecewise_constant([-1, 0, 0.5, 1], [0.8, 0, 1])
ramp = Density.piecewise_linear([-1, 0, 1], [0, 0.8, 0])
numbers = []
for formula, data in ("1 - rho", ramp), ("1 - rho^2", steps), ("exp(-4*rho)", steps):
    problem = Problem(Velocity.from_formula(formula), data, 0.3)
    exact = entropy_solution(problem, 0.3, tolerance=1e-2)
    numbers.append(l1_distance(godunov(problem, 40), exact))
    for theta in 0.5, 1:
        run = solve(problem, 20, theta=theta, monitor=True)
        numbers += [l1_distance(run.density(0.3), exact), *run.monitor.total_variation]
        numbers.append(wasserstein_distance(run.density(0), run.density(0.3)))
        ring = solve(ScalarProblem(problem.velocity, data, 0.3), 8, theta=theta, monitor=True)
        numbers += [*ring.positions[-1], *ring.monitor.total_variation]

# A gap closes exactly, so the kernel divides by zero.
law, jam = Velocity.from_table([0, 1], [1, 0]), Density.piecewise_constant([0, 2, 4], [0.5, 1])
numbers += solve(Problem(law, jam, 12), 3, 3, 1, cfl="off").densities[1].tolist()
print(json.dumps(numbers))
"""


def numbers(disabled):
    environment = os.environ | {"NUMBA_DISABLE_JIT": disabled}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", SCRIPT]
    return json.loads(subprocess.check_output(command, env=environment))


def test_the_scheme_and_the_references_agree_with_their_compiled_selves():
    assert numbers("1") == pytest.approx(numbers("0"), rel=1e-9, nan_ok=True)
