"""No limit of the harness fails the paper's scheme in the runs that store every step."""

import pytest

from ftlverify.solver import Density, Problem, Velocity
from ftlverify.verification.harness.planning import plan
from ftlverify.verification.harness.studies.particle_runs import SmallRun


def statuses(formula, width, final_time):
    data = Density.piecewise_constant([0, width], [1])
    studies = plan(problems=[Problem(Velocity.from_formula(formula), data, final_time)])
    return {row["status"] for s in studies if isinstance(s, SmallRun) for row in s.rows()}


@pytest.mark.parametrize("formula", ["1 - rho", "exp(-4*rho)", "1"])
@pytest.mark.parametrize(("width", "final_time"), [(1e-6, 1), (1e-4, 1), (1, 1e-4)])
def test_extreme_sizes_pass(formula, width, final_time):
    assert statuses(formula, width, final_time) == {"pass"}


def test_cells_below_the_resolution_of_positions_decide_nothing():
    assert statuses("1", 1e-12, 1e6) == {"skip"}
