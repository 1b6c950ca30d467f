"""A user's step under `particle_scheme`: correct ones pass, and slips fail where they begin."""

import json
import math
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from particle_steps import (
    EXPLICIT,
    IMPLICIT,
    euler,
    heun,
    midpoint,
    minmod_speeds,
    runge_kutta,
    speeds,
    ssprk3,
    typed,
)
from scipy.optimize import brentq
from typer.testing import CliRunner

import ftlverify as ftl
from ftlverify.reports.cli import app
from ftlverify.reports.document.phrases import describe_measurement
from ftlverify.verification.harness.adapters.schemes import as_solver

EXAMPLES = Path(__file__).parents[2] / "examples"


def quick(step, problems="figure1_left", **options):
    return ftl.verify(step, problems, depth="quick", **options)


def failed(checks):
    return set(checks["check"][checks["status"] == "fail"])


def time_order(step, **declared):
    (row,) = quick(ftl.particle_scheme(**declared)(step), only="*-time_order").iloc
    return row


@pytest.mark.parametrize(
    ("step", "declared"),
    [
        (midpoint(speeds), {"time_order": 2}),
        (ssprk3(speeds), {"time_order": 3}),
        (heun(minmod_speeds), {"time_order": 2, "courant": 2 / 3}),
    ],
    ids=["midpoint", "ssprk3", "minmod"],
)
def test_a_correct_variant_meets_the_papers_claims_on_the_line_and_on_a_ring(step, declared):
    checks = quick(ftl.particle_scheme(**declared)(step), ["nonconcave_quadratic", "ring_vacuum"])
    assert set(checks["status"]) == {"pass"}
    assert set(checks["check"]) >= {
        *("maximum_principle", "tv_monotone", "sqrt_in_time", "convergence", "initial_minimum"),
        *("weak_residual", "entropy_residual", "declared_courant", "declared_time_order"),
    }
    assert not set(checks["check"]) & {"scheme_residual", "leader_path", "papers_step", "cell_mass"}
    assert set(checks["case"][checks["caveat"].str.contains("ring road")]) == {"ring_vacuum"}


@pytest.mark.parametrize(("text", "theta"), [(EXPLICIT, 1), (IMPLICIT, 0.25)], ids=["1", "0.25"])
def test_the_papers_step_typed_rightly_meets_the_definition(text, theta):
    checks = quick(typed(text, theta), ["jam_ahead", "ring_nonconcave"])
    assert set(checks["status"]) == {"pass"}
    assert {"papers_step", "scheme_residual", "leader_path"} <= set(checks["check"])


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (EXPLICIT, "ell /", "ell * (x.size - 1) / x.size /"),
        (EXPLICIT, "np.diff(x)", "(np.diff(x) + 1e-9)"),
        (EXPLICIT, "np.diff(x)", "np.roll(np.diff(x), 1)"),
        (EXPLICIT, ", 0)", ", 1e-6)"),
        (EXPLICIT, ", 0)", ", ell / (x[-1] - x[-2]))"),
        (EXPLICIT, "x + tau", "x - tau"),
        (EXPLICIT, "x + tau", "x + ell"),
        (EXPLICIT, "tau * v", "tau * rho * v"),
        (EXPLICIT, "v(rho)", "abs(v(rho))"),
        (EXPLICIT, "v(rho)", "v(rho).astype(np.float32)"),
        (IMPLICIT, "theta=0.25", "theta=0.75"),
        (IMPLICIT, "range(8)", "range(2)"),
        (IMPLICIT, "np.diff(new)", "np.diff(x)"),
        (IMPLICIT, "(theta * old", "(theta * v(rho)"),
        (IMPLICIT, "(1 - theta) * v(rho)", "(1 + theta) * v(rho)"),
        (IMPLICIT, "np.diff(new), 0)", "np.diff(new), 1)"),
        (IMPLICIT, "new - solve_banded", "new + solve_banded"),
    ],
    ids=lambda text: text.strip()[:24],
)
def test_a_slip_fails_at_the_first_step(text, old, new):
    checks = quick(typed(text, 1 if text is EXPLICIT else 0.25, old, new), only="*999-definition")
    assert set(checks["status"]) == {"fail"}
    assert checks["detail"].str.contains(r"first to differ is particle \d+ at step 1,").all()


def test_the_first_particle_and_step_that_differ_are_named():
    @ftl.particle_scheme(theta=1)
    def late(v, x, ell, tau):
        new = x + tau * speeds(v, x, ell)
        new[40] += 1e-9 * (x[-1] > 1 + 4.5 * tau * v(0))
        return new

    details = quick(late, only="*-definition")["detail"]
    assert details.str.contains("particle 40 at step 6,").all()


@pytest.mark.parametrize("declared", [{"theta": 0.25}, {}], ids=["declared", "variant"])
def test_a_loose_root_finder_is_told_the_remedy_which_works(declared):
    loose = typed(IMPLICIT, 0.25, "return new", "return new + 1e-10 * np.sin(1e3 * new)")
    step = ftl.particle_scheme(**declared)(loose)
    assert quick(step, only="*-courant0.5*")["remedy"].str.contains("--tolerance 1e-").any()
    assert ftl.verdict(quick(step, tolerance=1e-9)).passed


def test_a_real_fault_is_not_told_to_raise_the_tolerance():
    checks = quick(ftl.particle_scheme(courant=1.4)(heun(speeds)), "jam_ahead", only="*-courant*")
    assert {"tv_monotone", "declared_courant"} <= failed(checks)
    assert set(checks["remedy"]) == {""}


def test_an_implicit_step_with_scipys_default_root_finder_is_the_papers():
    @ftl.particle_scheme(theta=0)
    def implicit(v, x, ell, tau):
        def residual(z, i):
            return z - x[i] - tau * v(ell / (new[i + 1] - z))

        new = x + tau * v(0)
        for i in reversed(range(x.size - 1)):
            new[i] = brentq(residual, x[i] - tau, new[i + 1] - ell / 2, args=i)
        return new

    assert set(quick(implicit, only="*-courant0.999*")["status"]) == {"pass"}


def test_particles_that_cross_are_reported_with_the_step_and_the_courant_number():
    checks = quick(ftl.particle_scheme(courant=8)(euler(speeds)), "jam_ahead", only="*courant7.992")
    row = checks.set_index("check").loc["particle_order"]
    assert row["measured"] < 0
    assert re.match(
        r"particles \d+ and \d+ cross at step \d+, with the Courant number 7.992", row["detail"]
    )
    assert set(checks["status"]) == {"fail"}
    assert describe_measurement(checks[checks["check"] == "maximum_principle"].iloc[0]).endswith(
        "must be positive"
    )


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda v, x, ell, tau: None, "must return the new positions"),
        (lambda v, x, ell, tau: x[1:], "one for each"),
        (lambda v, x, ell, tau: x + 0j, "real numbers"),
        (lambda v, x, ell, tau: x * np.nan, "returns nan"),
        (lambda v, x, ell, tau: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_step_without_a_result_fails_every_check_and_says_why(step, words):
    checks = quick(ftl.particle_scheme()(step))
    assert set(checks["status"]) == {"fail"}
    assert checks["detail"].str.contains(words).all()


def test_a_step_that_stands_still_keeps_the_bounds_and_fails_to_converge():
    assert "convergence" in failed(quick(ftl.particle_scheme()(lambda v, x, ell, tau: x)))


def test_a_step_may_overwrite_its_argument():
    def in_place(v, x, ell, tau):
        x += tau * speeds(v, x, ell)
        return x

    assert ftl.verdict(quick(ftl.particle_scheme(theta=1)(in_place))).heading == "PASS"


def test_a_rise_just_above_the_round_off_of_positions_is_caught():
    def squeezing(v, x, ell, tau):
        new = x + tau * speeds(v, x, ell)
        new[1] -= 1e-12
        return new

    assert "initial_maximum" in failed(quick(ftl.particle_scheme()(squeezing), only="*courant0.5"))


def test_the_declared_courant_number_is_searched_for():
    def limit(courant):
        step = ftl.particle_scheme(courant=courant)(heun(speeds))
        return quick(step, only="*-courant_limit").iloc[0]

    assert (limit(1)["status"], limit(1.4)["status"]) == ("pass", "fail")
    assert limit(1.4)["measured"] == pytest.approx(1.017, abs=0.005)


def test_a_step_that_hangs_beyond_its_declared_limit_still_passes():
    @ftl.particle_scheme(courant=0.5)
    def hanging(v, x, ell, tau):
        while tau * v.lipschitz > 0.6 * ell:
            pass
        return x + tau * v(np.append(ell / np.diff(x), 0))

    (row,) = quick(hanging, only="*-courant_limit", timeout=3).iloc
    assert (row["status"], row["detail"]) == ("pass", "no failure was found up to 0.4995")


@pytest.mark.parametrize(
    ("step", "order"),
    [
        (euler(speeds), 1),
        (heun(speeds), 2),
        (ssprk3(speeds), 3),
        (runge_kutta(speeds), 4),
        (runge_kutta(speeds, weight=0.1666), 1),
        (ssprk3(minmod_speeds), 2),
    ],
)
def test_the_true_order_in_tau_passes_and_one_more_fails(step, order):
    assert time_order(step, time_order=order)["status"] == "pass"
    assert time_order(step, time_order=order + 1)["status"] == "fail"


@pytest.mark.parametrize(
    ("step", "is_named"), [(ssprk3(minmod_speeds), True), (ssprk3(speeds), False)]
)
def test_a_limiter_is_named_only_where_the_order_in_tau_is_2(step, is_named):
    assert ("limiter" in time_order(step, time_order=4)["detail"]) == is_named


def test_an_order_in_tau_that_round_off_hides_is_no_clean_pass():
    row = time_order(lambda v, x, ell, tau: x + tau, time_order=2)
    assert row["skip_kind"] == "undecided"


@pytest.mark.parametrize("only", [None, "contact", "*-courant0.5"])
def test_a_declared_order_in_tau_is_tested_whichever_cases_are_chosen(only):
    step = ftl.particle_scheme(time_order=2)(euler(speeds))
    assert failed(quick(step, "contact", only=only)) == {"declared_time_order"}


def test_a_case_chosen_with_only_keeps_the_studies_of_its_law():
    checks = ftl.verify(
        ftl.particle_scheme(courant=1.4)(heun(speeds)), only="jam_ahead", depth="quick"
    )
    row = checks.set_index("check").loc["declared_courant"]
    assert (row["case"], row["status"]) == ("jam_ahead", "fail")
    assert "consistent_speed" in set(checks["check"])


def test_on_a_ring_a_step_for_the_line_gives_the_run_of_solve():
    problem, step = ftl.load_problem("ring_broken"), as_solver(typed(IMPLICIT, 0.25))
    ours, users = ftl.solve(problem, 12, 16, 0.25, [1]), step.run(problem, 12, 16, [16])
    assert ours.courant > 1
    np.testing.assert_allclose(users.positions, ours.positions, rtol=0, atol=1e-13)


def test_positions_too_far_out_for_their_cells_are_undecided():
    data = ftl.Density.piecewise_constant([1e12, 1e12 + 1], [0.5])
    problem = ftl.Problem(ftl.Velocity.from_formula("1 - rho"), data, 1)
    checks = quick(ftl.particle_scheme()(euler(speeds)), problem)
    assert ftl.verdict(checks).word == "UNDECIDED"


@pytest.mark.parametrize(
    ("declared", "words"),
    [
        ({"courant": 0}, "courant"),
        ({"courant": math.nan}, "courant"),
        ({"theta": 2}, "between 0"),
        ({"theta": 1, "courant": 2}, "only for C < 1"),
        ({"time_order": -1}, "time_order"),
    ],
)
def test_a_declaration_that_cannot_hold_is_refused(declared, words):
    with pytest.raises(ftl.InputError, match=words):
        ftl.particle_scheme(**declared)


def test_a_function_of_the_wrong_kind_is_refused_with_the_remedy():
    with pytest.raises(ftl.InputError, match=r"step\(v, x, ell, tau\)"):
        ftl.particle_scheme()(lambda problem, n_cells, times: None)
    with pytest.raises(ftl.InputError, match=r"put @ftlverify\.particle_scheme"):
        quick(euler(speeds))
    with pytest.raises(ftl.InputError, match="can only choose the cases"):
        quick(ftl.declare(order=2)(ftl.particle_scheme()(euler(speeds))))
    with pytest.raises(ftl.InputError, match="cannot solve it"):
        quick(ftl.particle_scheme()(euler(speeds)), "burgers_shock")


def test_a_step_meets_ring_roads_only_if_it_declares_them():
    step = ftl.particle_scheme()(euler(speeds))
    assert "ring_jam" not in set(ftl.verify(step, only="*-courant0.5")["case"])
    assert "ring_jam" in set(
        ftl.verify(ftl.declare(cases="ring")(step), only="*-courant0.5")["case"]
    )


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copy(EXAMPLES / "heun.py", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_page_of_a_variant_is_the_papers_and_says_that_it_only_measures(folder):
    words = "report figure1_left --scheme heun.py:heun --depth quick --out out --jobs 1 --json"
    run = json.loads(CliRunner().invoke(app, words.split(), catch_exceptions=False).stdout)
    page = (folder / "out" / "index.html").read_text(encoding="utf-8")
    assert (run["passed"], run["warnings"]) == (True, [])
    assert "do not cover a variant" in page
    columns = (folder / "out/tables/courant_limit.csv").read_text(encoding="utf-8").splitlines()[0]
    assert columns.endswith("study,declared_courant,law,first_failure,searched_up_to,broken")
    assert "Maximum principle" in page
    assert "nan" not in re.findall(r"\w+", page)
    assert "paper" not in {claim["group"] for claim in run["claims"]}


def test_the_suite_takes_a_step(folder):
    options = (
        "--ftl-scheme heun.py:slip --ftl-problem figure1_left --ftl-depth quick -k papers_step"
    )
    command = [sys.executable, "-m", "pytest", "--pyargs", "ftlverify.verification"]
    done = subprocess.run([*command, *options.split()], capture_output=True, encoding="utf-8")
    assert done.returncode == 1
    assert "first to differ is particle 0 at step 1" in done.stdout


@pytest.mark.parametrize(
    "step",
    [
        lambda v, x, ell, tau: x + 0.99 * tau * speeds(v, x, ell),
        lambda v, x, ell, tau: x + tau * speeds(v, x, 0.9999 * ell),
        lambda v, x, ell, tau: x + tau * speeds(v, x, ell) + 1e-6 * ell,
        lambda v, x, ell, tau: x + tau * np.maximum(speeds(v, x, ell), -0.3),
    ],
)
def test_a_variant_that_converges_to_another_equation_fails(step):
    assert failed(quick(ftl.particle_scheme()(step), only="*-uniform_flow")) == {"consistent_speed"}


def smoothed(v, x, ell, tau):
    new = x + tau * speeds(v, x, ell)
    new[1:-1] += tau * np.diff(x, 2) / ell / 10
    return new


@pytest.mark.parametrize(
    "step",
    [
        runge_kutta(speeds),
        ssprk3(minmod_speeds),
        smoothed,
        lambda v, x, ell, tau: x + tau * speeds(v, x, ell) + 2e-12,  # as a root finder may be off
        lambda v, x, ell, tau: x + tau * speeds(v, x, ell * (x.size - 1) / x.size),
        lambda v, x, ell, tau: x + tau * (1 - tau / ell / 10) * speeds(v, x, ell),
    ],
)
def test_a_variant_whose_speeds_are_right_in_the_limit_is_consistent(step):
    checks = ftl.verify(ftl.particle_scheme()(step), only="*-uniform_flow")
    assert len(checks) > 3
    assert set(checks["status"]) == {"pass"}


@pytest.mark.parametrize(("time_order", "word"), [(4, "UNDECIDED"), (None, "PASS")])
def test_a_step_cannot_escape_its_declared_order_by_declining_our_law(time_order, word):
    @ftl.particle_scheme(time_order=time_order)
    def one_law(v, x, ell, tau):
        if v(0) != 0.5:
            raise ftl.Unsupported("only v = 0.5 - rho")
        return x + tau * speeds(v, x, ell)

    assert ftl.verdict(quick(one_law)).word == word


def test_a_step_that_always_raises_is_not_said_to_break_its_bounds():
    checks = quick(ftl.particle_scheme()(lambda v, x, ell, tau: 1 / 0), only="*-courant_limit")
    assert checks["status"].tolist() == ["fail"]
    assert checks["measured"].isna().all()


def test_a_step_that_numba_must_compile_whole_is_refused_with_the_remedy():
    def step(v, x, ell, tau):
        return x + tau * v(np.append(ell / np.diff(x), 0))

    marked = ftl.particle_scheme()
    for compiled in marked(numba.njit(step)), numba.njit(marked(step)):
        with pytest.raises(ftl.InputError, match="Keep the step in Python"):
            quick(compiled)
