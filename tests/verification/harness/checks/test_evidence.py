"""No pass without evidence: orders, counterexamples, errors that stand still, and instability."""

from dataclasses import replace

import numpy as np
import pytest
from plain_solvers import centred, explicit, final, lax_wendroff, roe, step_from_cell_values, upwind

from ftlverify.reference import entropy_solution
from ftlverify.solver import Density, Flux, Problem, Profile, ScalarProblem, Velocity
from ftlverify.verification import declare, grade, verdict, verify
from ftlverify.verification.cases.selection import load_problem
from ftlverify.verification.harness.planning import QUICK_CASES, plan
from ftlverify.verification.selftest.draws import make_solver
from ftlverify.verification.selftest.pairs import Recipe
from ftlverify.verification.selftest.scalar_solvers import scalar_solver

ADVECTION = Flux.from_formula("u")
CELLS = 400, 750, 1600


def row_of(checks, name, case=None):
    rows = checks[(checks["check"] == name) & ((checks["case"] == case) | (case is None))]
    return rows.iloc[0]


def redeclared(solver, **declaration):
    return declare(**declaration)(lambda *arguments: solver(*arguments))


def pulse(sharpness, final_time=1):
    data = Profile.from_function(lambda x: np.exp(-sharpness * (x - 0.5) ** 2), (0, 1))
    return ScalarProblem(ADVECTION, data, final_time)


@pytest.mark.parametrize("depth", ["quick", "standard"])
@pytest.mark.parametrize(("sharpness", "courant"), [(200, 0.5), (200, 0.1), (5000, 0.5)])
def test_a_large_error_is_no_excuse_for_a_low_order(sharpness, courant, depth):
    checks = verify(explicit(upwind, courant, order=2), pulse(sharpness), depth=depth)
    assert row_of(checks, "declared_order")["status"] == "fail"


def test_nor_is_it_in_files():
    files = final(explicit(upwind, 0.5), pulse(200), CELLS)
    assert row_of(grade(pulse(200), files, order=2), "declared_order")["status"] == "fail"


@pytest.mark.parametrize("sharpness", [200, 5000])
def test_a_second_order_scheme_passes_on_the_same_pulses(sharpness):
    solver = explicit(lax_wendroff, 0.5, order=2, bounds=False, tv=False)
    checks = verify(solver, pulse(sharpness), depth="quick")
    assert row_of(checks, "declared_order")["status"] == "pass"
    assert verdict(checks).passed


@pytest.mark.parametrize(
    "case",
    ["burgers_shock", "advection_square", "advection_outflow", "figure1_left", "buckley_leverett"],
)
def test_a_probe_tests_the_order_where_the_case_cannot(case):
    for family, status in ("muscl", "pass"), ("godunov", "fail"):
        checks = verify(redeclared(make_solver(family), order=2), case, depth="quick")
        row = row_of(checks, "declared_order")
        assert (row["status"], "probe" in row["detail"]) == (status, True), row["detail"]


def test_data_too_rough_for_a_high_order_fall_back_on_the_probe():
    for mistake, status in (None, "pass"), ("swapped_weights", "fail"):
        checks = verify(make_solver("weno", mistake=mistake), "bump_smooth")
        assert row_of(checks, "declared_order")["status"] == status


def test_a_solver_with_its_data_built_in_has_an_untested_order_and_no_failure():
    problem = load_problem("burgers_shock")

    @declare(order=2)
    def hard_wired(asked, n_cells, times):
        return make_solver("muscl")(replace(problem, final_time=asked.final_time), n_cells, times)

    found = verdict(verify(hard_wired, problem, depth="quick"))
    assert found.heading == "PASS WITH WARNINGS"
    assert "order was not tested" in str(found)


@pytest.mark.parametrize(
    ("cases", "count"),
    [(["advection_sine", "advection_square"], 2), ("burgers_*", 8), ("classic", 8), ("all", 8)],
)
def test_quick_keeps_what_was_declared(cases, count):
    solver = redeclared(make_solver("godunov"), cases=cases)
    quick, every = ({s.case.name for s in plan(solver, depth=d)} for d in ("quick", "standard"))
    assert len(quick) == count
    assert every >= quick >= every & set(QUICK_CASES)


@pytest.mark.parametrize("family", ["muscl", "hancock"])
@pytest.mark.parametrize("landing", ["even", "past"], ids=["alone", "beside another mistake"])
def test_an_expansion_shock_that_is_kept_on_a_probe_fails(family, landing):
    solver = redeclared(scalar_solver(*[Recipe(family, 0.45, riemann="roe", landing=landing)] * 2))
    checks = verify(solver, ["burgers_shock", "burgers_transonic_fan"], depth="quick")
    row = row_of(checks, "entropy_residual", "burgers_transonic_fan")
    assert (row["status"], row["cause"], verdict(checks).word) == ("fail", "entropy", "FAIL")


@pytest.mark.parametrize("fix", [0.004, 0.1])
def test_a_weak_entropy_fix_is_no_counterexample(fix):
    checks = verify(explicit(roe(fix), 0.8), "burgers_transonic_fan")
    assert "on a probe" not in row_of(checks, "entropy_residual")["detail"]


def smeared_by_each_step(problem, n_cells, times):
    """As if it took one implicit step between output times, on any mesh."""
    edges, radius = np.linspace(*problem.domain, n_cells + 1), np.sqrt(times[1] * times[-1]) / 2
    x = (edges[1:] + edges[:-1]) / 2
    yield edges, problem.initial.averages(edges)
    for t in times[1:]:
        mass = entropy_solution(problem, t).cumulative
        yield edges, (mass(x + radius) - mass(x - radius)) / (2 * radius)


@pytest.mark.parametrize("solver", [step_from_cell_values, smeared_by_each_step])
def test_errors_that_stand_still_are_no_pass_whatever_other_cases_show(solver):
    problems = {"still": load_problem("buckley_leverett"), "brief": pulse(50, 1e-3)}
    checks = verify(redeclared(solver, bounds=False, tv=False), problems, depth="quick")
    assert row_of(checks, "convergence", "brief")["status"] == "pass"
    still = row_of(checks, "convergence", "still")
    assert still["status"] == "fail" or still["blocking"]
    assert "with 9 output times" in still["detail"]
    assert not verdict(checks).passed


def test_a_case_beyond_our_meshes_does_not_count_against_the_solver():
    spike = Profile.piecewise_constant([0, 0.5, 0.50001, 1], [0, 1, 0])
    problems = [ScalarProblem(ADVECTION, spike, 0.1), "advection_sine"]
    checks = verify(explicit(upwind, 0.9), problems, depth="quick")
    assert "undecided" in set(checks["skip_kind"])
    assert verdict(checks).passed


@pytest.mark.parametrize(("heights", "passes"), [((0.012, 0.09, 0.24), False), ((0.1,) * 3, True)])
def test_ripples_within_the_range_of_the_data_may_stay_but_not_grow(heights, passes):
    problem = replace(load_problem("burgers_sine"), final_time=1.5)
    files = []
    for n_cells, ripple in zip(CELLS, heights, strict=True):
        edges = np.linspace(0, 2, n_cells + 1)
        u = entropy_solution(problem, 1.5).averages(edges)
        u[np.argmax(u) - np.arange(4)] += ripple * np.array([1, -1, 0.5, -0.5])
        files.append((edges, u))
    checks = grade(problem, files)
    assert row_of(checks, "bounds")["status"] == "pass"
    assert (row_of(checks, "stability")["status"] == "pass") == passes == verdict(checks).passed


def test_a_blow_up_fails_although_no_bounds_are_declared():
    problem, files = load_problem("burgers_standing_shock"), []
    for edges, u in final(make_solver("godunov"), problem, CELLS):
        u[np.argmin(np.diff(u)) + np.arange(2)] += 28, -28
        files.append((edges, u))
    checks = grade(problem, files, bounds=False, tv=False)
    assert row_of(checks, "stability")["status"] == "fail"
    assert "u = -29" in row_of(checks, "bounds")["detail"]
    assert not checks["detail"].str.contains("would decide").any()


@pytest.mark.parametrize("case", ["advection_square", "burgers_shock"])
def test_stable_ripples_pass_with_their_size_and_unstable_ones_fail(case):
    stable, unstable = (
        verify(explicit(flux, 0.4, bounds=False, tv=False), case, depth="quick")
        for flux in (lax_wendroff, centred)
    )
    assert row_of(stable, "stability")["status"] == "pass"
    assert row_of(stable, "bounds")[["skip_kind", "relation"]].tolist() == ["not promised", "≤"]
    assert row_of(stable, "bounds")["measured"] > 0.1
    assert row_of(unstable, "stability")["status"] == "fail"


def test_three_way_decides_a_plain_problem():
    data = Density.piecewise_constant([-1, 0, 1], [0.7, 0.3])
    checks = verify(None, Problem(Velocity.from_formula("1 - rho"), data, 0.5), depth="quick")
    assert set(checks["status"]) == {"pass"}
