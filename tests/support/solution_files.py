"""Problems and a small solution for the tests of solution files."""

import numpy as np

from ftlverify.reference.scalar.scalar_problem import ScalarProblem
from ftlverify.solver import Density, Problem, Velocity
from ftlverify.solver.model.flux import Flux
from ftlverify.solver.model.profile import Profile

TRAFFIC = Problem(Velocity.from_formula("1 - rho"), Density.piecewise_constant([1, 3], [0.8]), 0.5)
PERIODIC, OPEN = (
    ScalarProblem(
        Flux.from_formula("u^2/2"), Profile.piecewise_constant([1, 2, 3], [1, -1]), 0.5, boundary
    )
    for boundary in ("periodic", "open")
)

EDGES = np.linspace(1, 3, 9)
X = (EDGES[1:] + EDGES[:-1]) / 2
U = np.array([0.125, 0.25, 0.75, 0.625, 0.5, 0.375, 0.3125, 0.0625])
OTHER = U[::-1] + 0.03125  # an exact solution, or that of another time


def rows(*columns, separator=" ", form="{}"):
    """Text with one line for each row. A number stands for a constant column."""
    table = np.column_stack(np.broadcast_arrays(*columns)).tolist()
    return "".join(separator.join(map(form.format, row)) + "\n" for row in table)


def csv(header, *columns):
    return f"{header}\n{rows(*columns, separator=',')}"


def assert_is_the_solution(solution):
    snapshot = solution.snapshot
    assert snapshot.values.tolist() == U.tolist()
    np.testing.assert_allclose(snapshot.edges, EDGES, rtol=0, atol=1e-14)
    assert snapshot.points is None
