import importlib.util
import runpy

import pytest
from own_solvers import EXAMPLES

from ftlverify.solver import Density, Problem, Velocity
from ftlverify.verification import verify
from ftlverify.verification.harness.planning import plan
from ftlverify.verification.harness.verifying import run_studies


@pytest.fixture(scope="module")
def pyclaw():
    if not importlib.util.find_spec("clawpack"):
        pytest.skip("needs the extra [clawpack]")
    return runpy.run_path(str(EXAMPLES / "pyclaw_adapter.py"))


def having(checks, status):
    return set(checks.loc[checks["status"] == status, "check"])


def test_pyclaw_passes_at_first_order_and_declines_other_laws(pyclaw, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    checks = verify(pyclaw["first_order"], depth="quick")
    assert not having(checks, "fail")
    converged = checks[checks["check"] == "convergence"].set_index("case")
    assert sorted(converged["status"]) == [*["pass"] * 7, "skip"]
    assert "only linear" in converged.loc["nonconcave_quadratic", "detail"]
    assert not list(tmp_path.iterdir())


def test_pyclaw_fails_with_a_wrong_speed(pyclaw):
    assert "weak_residual" in having(verify(pyclaw["wrong_speed"], only="figure1_left"), "fail")


@pytest.mark.parametrize(
    ("name", "status"), [("second_order", "skip"), ("second_order_undeclared", "fail")]
)
def test_pyclaw_at_second_order_converges_but_breaks_bounds_and_tv(pyclaw, name, status):
    results = run_studies(plan(pyclaw[name], depth="quick", only="figure1_right"))
    broken = results.checks[results.checks["measured"].notna() & (results.checks["margin"] < 0)]
    assert set(broken["check"]) == having(broken, status) == {"bounds", "total_variation"}
    assert results.passed == (status == "skip")
    assert results.tables["orders"]["order"].item() > 0.8


def test_pyclaw_goes_negative_beside_vacuum(pyclaw):
    data = Density.piecewise_constant([-1, 0, 1], [0.4, 0.8])
    problem = Problem(Velocity.from_formula("1 - rho"), data, 1)
    [(_, values)] = pyclaw["traffic"](problem, 800, [1], order=2, ends=(-2.05, 2.55))
    assert values.min() == pytest.approx(-1.6e-3, abs=5e-5)


@pytest.mark.parametrize("name", ["classic", "sharpclaw"])
def test_pyclaw_passes_the_classic_cases_that_it_takes_and_declines_the_rest(pyclaw, name):
    taken = ["advection_sine", "advection_outflow", "burgers_transonic_fan", "red_light"]
    problems = [*taken, "buckley_leverett"]
    checks = verify(pyclaw[name], problems, depth="quick").set_index(["check", "case"])
    assert not having(checks.reset_index(), "fail")
    assert set(checks["cause"]) == {""}
    assert checks.loc[("declared_order", "advection_sine"), "status"] == "pass"
    assert set(checks.loc["convergence"].loc[taken, "status"]) == {"pass"}
    assert set(checks.xs("buckley_leverett", level="case")["skip_kind"]) == {"declined"}
