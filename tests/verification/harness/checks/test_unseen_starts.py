"""Correct solvers whose files start from other quadratures or have few digits, and one mistake."""

import numpy as np
import pytest
from plain_solvers import final, glimm

from ftlverify.solver import Flux, Profile, ScalarProblem
from ftlverify.verification import grade, verdict, verify
from ftlverify.verification.cases.selection import load_problem
from ftlverify.verification.selftest.draws import correct_pair, make_solver
from ftlverify.verification.selftest.scoring import graded

CELLS = 400, 750, 1600
STEPS = Profile.piecewise_constant([-1, -0.3, -0.1, 0.3, 0.9, 1], [0, 1, 0.25, 0.6, 0])
ROUGH = Profile.piecewise_constant([-1, -0.3137, -0.1071, 0.3313, 0.4791, 1], [0, 1, 0.25, 0.6, 0])
BOX = Profile.piecewise_constant([-1, -0.6137, 0.1863, 1], [0, 1, 0])  # a whole number of cells


def assert_clean(checks):
    assert verdict(checks).heading == "PASS", checks.query("status != 'pass'")["detail"].tolist()


def upwind_from(problem, n_cells, nodes, weights, leak=0.0):
    """For f = u, from this quadrature of the data on −1 ≤ s ≤ 1 in each cell."""
    edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
    x = (edges[1:] + edges[:-1]) / 2
    u = np.array(weights) / 2 @ problem.initial(x + np.array(nodes)[:, None] * h / 2)
    n_steps = int(np.ceil(problem.final_time / (0.8 * h)))
    for _ in range(n_steps):
        behind = np.r_[u[-1] if problem.boundary == "periodic" else 0, u[:-1]]
        u = u - problem.final_time / n_steps / h * (u - behind)
    return edges, u * (1 - leak)


RULES = {
    "midpoint": ([0], [2]),
    "Gauss 2": np.polynomial.legendre.leggauss(2),
    "Gauss 5": np.polynomial.legendre.leggauss(5),
    "Simpson": ([-1, 0, 1], [1 / 3, 4 / 3, 1 / 3]),
}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize("data", [STEPS, ROUGH, BOX], ids=["on centres", "anywhere", "cancelling"])
def test_any_quadrature_of_the_data_may_be_the_start(data, boundary, rule):
    problem = ScalarProblem(Flux.from_formula("u"), data, 0.4, boundary)
    checks = grade(problem, [upwind_from(problem, n, *RULES[rule]) for n in CELLS])
    if data is BOX:  # its mass is right from any start, so `transport` cannot know which it was
        checks = checks.query("check != 'transport' or status == 'fail'")
    assert_clean(checks)


@pytest.mark.parametrize(
    ("data", "leak"), [(ROUGH, 0.02), (load_problem("burgers_sine").initial, 1e-8)]
)
def test_but_it_excuses_no_more_than_a_quadrature_can_miss(data, leak):
    problem = ScalarProblem(Flux.from_formula("u"), data, 0.4)
    files = [upwind_from(problem, n, *RULES["Gauss 2"], leak) for n in CELLS]
    assert grade(problem, files).set_index("check").loc["mass", "status"] == "fail"


@pytest.mark.parametrize("form", ["%.6e", "%g"])
@pytest.mark.parametrize("case", ["advection_sine", "burgers_sine"])
@pytest.mark.parametrize(
    ("family", "mistake", "cells", "order"),
    [
        ("muscl", None, CELLS, 2),
        ("muscl", "slope_factor", CELLS, 2),
        ("weno", None, (25, 50, 100, 200), 5),
        ("weno", "swapped_weights", (25, 50, 100, 200), 5),
    ],
)
def test_seven_digits_erase_no_errors_that_plainly_fall(
    family, mistake, cells, order, case, form, tmp_path
):
    files = [tmp_path / f"{n}.txt" for n in cells]
    runs = final(make_solver(family, mistake=mistake), load_problem(case), cells)
    for file, (edges, u) in zip(files, runs, strict=True):
        np.savetxt(file, np.c_[(edges[1:] + edges[:-1]) / 2, u], form)
    checks = grade(case, files, order, bounds=False, tv=False).set_index("check")
    row = checks.loc["declared_order"]
    too_few = (family, case, form) == ("weno", "burgers_sine", "%g")  # they end before order 5 does
    assert row["status"] == ("skip" if too_few else "fail" if mistake else "pass"), row["detail"]
    assert " 0, 0" not in checks.loc["convergence", "detail"]


@pytest.mark.parametrize("depth", ["quick", "standard"])
def test_glimms_scheme_is_off_by_less_than_a_cell_and_passes(depth):
    assert_clean(verify(glimm, "burgers_shock", depth=depth))


def test_lax_friedrichs_needs_no_entropy_fix(tmp_path):
    rows = graded(correct_pair(3_000_169), 12, tmp_path).rows()
    assert [row["detail"] for row in rows if row["cause"] or row["status"] == "fail"] == []


@pytest.mark.parametrize("final_time", [0.4, 0.5, 0.625])
@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_upwinding_of_the_advective_form_fails_on_the_textbooks_meshes(final_time, boundary):
    box = Profile.piecewise_constant([0, 0.5, 1, 2], [1, 2, 1])
    problem, files = ScalarProblem(Flux.from_formula("u^2/2"), box, final_time, boundary), []
    for n_points in (41, 81, 161):
        x, h = np.linspace(0, 2, n_points, retstep=True)
        u, n_steps = np.where((x >= 0.5) & (x <= 1), 2.0, 1.0), round(final_time / (0.25 * h))
        for _ in range(n_steps):
            u[1:] -= u[1:] * final_time / n_steps / h * np.diff(u)
        files.append((x, u))
    checks = grade(problem, files)
    assert verdict(checks).word == "FAIL", checks["detail"].tolist()
    assert set(checks["cause"]) <= {"", "conservation"}
    if final_time == 0.4:  # where d₁ stays at 0.027; later it falls as the box wears down
        assert checks.set_index("check").loc["transport", "status"] != "pass"
