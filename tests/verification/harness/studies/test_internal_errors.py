"""A bug of ours is reported as ours, and what a solver raises is reported as the solver's."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from ftlverify.reports.cli import app
from ftlverify.solver import Profile
from ftlverify.verification import grade, verdict, verify
from ftlverify.verification.cases.selection import built_in_case
from ftlverify.verification.harness.adapters.particles import Particles
from ftlverify.verification.harness.checks import premises, stability, transport
from ftlverify.verification.harness.diagnosis import naming, observations
from ftlverify.verification.harness.measures.snapshot import Snapshot
from ftlverify.verification.harness.pytest_support import parametrize_with_checks
from ftlverify.verification.harness.results import Results
from ftlverify.verification.harness.studies import refinement
from ftlverify.verification.harness.studies.registry import CHECKS
from ftlverify.verification.selftest.draws import make_solver
from ftlverify.verification.selftest.faults import GRID_FAULTS, Trial
from ftlverify.verification.selftest.scoring import RandomTrials

OURS = "internal error of ftlverify, and not a finding about the solver: ZeroDivisionError in "
CASE = "burgers_shock"
PROBLEM = built_in_case(CASE).problem
CORRECT, TOO_FAST = make_solver("rusanov"), make_solver("rusanov", mistake="flux_factor")


def crash(*arguments, **keywords):
    return 1 / 0


def table_of(solver, **options):
    return verify(solver, CASE, depth="quick", **options).set_index("check", drop=False)


def assert_reported_as_ours(table, checks, file):
    rows = table[table["detail"].str.startswith(OURS)]
    assert set(rows["check"]) == set(checks)
    assert set(rows["skip_kind"]) == {"undecided"}
    assert rows["blocking"].all()
    assert rows["detail"].str.contains(f"{file}, line ").all()
    assert rows["remedy"].str.contains("please report it").all()
    assert set(table["cause"]) == {""}
    assert not verdict(table).passed


@pytest.fixture
def planted(take_internal_errors):
    yield
    assert "ZeroDivisionError" in take_internal_errors()


@pytest.fixture(scope="module")
def passing():
    table = table_of(CORRECT)
    assert verdict(table).passed
    return table


def test_an_error_in_a_check_leaves_that_check_undecided(monkeypatch, planted, passing):
    monkeypatch.setattr(transport, "grid_of", crash)
    table = table_of(CORRECT)
    assert_reported_as_ours(table, ["transport"], "transport.py")
    assert table.drop("transport").equals(passing.drop("transport"))
    assert verdict(table).word == "UNDECIDED"


def test_an_error_in_a_probe_is_not_taken_for_a_refusal(monkeypatch, planted):
    misses = Snapshot.misses

    def crash_on_a_probe(snapshot, profile, *kind):
        is_of_a_probe = type(profile) is Profile and profile is not PROBLEM.initial
        return crash() if is_of_a_probe else misses(snapshot, profile, *kind)

    monkeypatch.setattr(Snapshot, "misses", crash_on_a_probe)
    assert_reported_as_ours(table_of(CORRECT), ["declared_order"], "probes.py")


@pytest.mark.parametrize(
    ("module", "function", "file"),
    [(naming, "shifted_mesh", "naming.py"), (refinement, "error_tables", "refinement.py")],
    ids=["diagnosis", "tables"],
)
def test_an_error_after_the_checks_keeps_a_run_from_passing(
    module, function, file, passing, monkeypatch, planted
):
    monkeypatch.setattr(module, function, crash)
    table = table_of(CORRECT)
    assert_reported_as_ours(table, ["convergence"], file)
    assert table["measured"].equals(passing["measured"])


def test_an_error_in_a_review_keeps_the_numbers_and_no_verdict(passing, monkeypatch, planted):
    monkeypatch.setattr(premises, "_limit_is_right", crash)
    table = table_of(CORRECT)
    assert_reported_as_ours(table, passing["check"], "premises.py")
    assert table["measured"].equals(passing["measured"])


def test_an_error_in_a_rerun_for_the_diagnosis_is_no_evidence(monkeypatch, planted):
    whole, excesses = table_of(TOO_FAST), stability._excesses

    def crash_in_a_rerun(study, level):
        return excesses(study, level) if type(study) is refinement.FullRefinement else crash()

    monkeypatch.setattr(stability, "_excesses", crash_in_a_rerun)
    table = table_of(TOO_FAST)
    assert table[["status", "measured"]].equals(whole[["status", "measured"]])
    assert ("speed" in set(whole["cause"]), set(table["cause"])) == (True, {""})
    assert table.query("status == 'fail'")["observed"].str.contains(OURS).all()


def test_an_error_in_the_reference_does_not_fail_the_solver(passing, monkeypatch, planted):
    monkeypatch.setattr(refinement, "Errors", crash)
    assert_reported_as_ours(table_of(CORRECT), passing["check"], "refinement.py")


def test_an_error_in_one_check_of_a_system(monkeypatch, planted):
    monkeypatch.setitem(CHECKS, "mass", replace(CHECKS["mass"], test=lambda study: crash()))
    problem = built_in_case("euler_sod").problem
    meshes = [np.linspace(*problem.domain, n_cells + 1) for n_cells in (100, 200, 400)]
    unmoved = [(x, [part.averages(x) for part in problem.initial.profiles]) for x in meshes]
    table = grade(problem, unmoved)
    assert verdict(table).word == "FAIL"
    assert_reported_as_ours(table, ["mass"], "assertions.py")
    assert table.query("status == 'fail'")["observed"].str.contains(OURS).all()


def test_an_error_fails_the_users_pytest_run(monkeypatch, planted):
    monkeypatch.setattr(transport, "grid_of", crash)
    _, parameters = parametrize_with_checks(CORRECT, CASE, depth="quick").args
    (check,) = (one.values[0] for one in parameters if one.id.endswith("transport"))
    with pytest.raises(pytest.fail.Exception, match=OURS):
        check()


def test_an_error_in_a_trial_is_not_a_mistake_found(monkeypatch, planted):
    monkeypatch.setattr(observations, "from_further_runs", crash)
    case = built_in_case("figure1_left")
    (leak,) = (fault for fault in GRID_FAULTS if fault.caught_by == "mass")
    for study in Trial(case, leak.scheme, leak), RandomTrials(case, Particles(0), True, 1, 1):
        assert_reported_as_ours(Results([study.run()]).checks, study.keys, "naming.py")


def test_an_error_in_a_worker_is_shown_in_the_terminal_and_logged(tmp_path, planted):
    (file := tmp_path / "planting.py").write_text(
        "from ftlverify.verification.harness.checks import transport\n"
        "from ftlverify.verification.selftest.draws import make_solver\n"
        "transport.grid_of = lambda *arguments: 1 / 0\n"
        "run = make_solver('rusanov')\n",
        encoding="utf-8",
    )
    words = ["verify", CASE, "--scheme", f"{file}:run", "--depth", "quick", "--jobs", "1"]
    result = CliRunner().invoke(app, words)
    assert result.exit_code != 0
    assert OURS in " ".join(result.output.split())


def test_a_plain_assert_in_a_claim_is_a_failure(monkeypatch):
    def claim(study):
        assert study is None

    monkeypatch.setitem(CHECKS, "mass", replace(CHECKS["mass"], test=claim))
    assert table_of(CORRECT).loc["mass", "status"] == "fail"


class Unreadable:
    def __array__(self, *arguments, **keywords):
        raise RuntimeError("it is on another device")


def raises_late(problem, n_cells, times):
    yield next(iter(CORRECT(problem, n_cells, times)))
    raise KeyError("late")


@pytest.mark.parametrize(
    ("solver", "start"),
    [
        (crash, "ZeroDivisionError in test_internal_errors.py, line "),
        (raises_late, "KeyError in test_internal_errors.py, line "),
        (lambda *arguments: sys.exit(3), "SystemExit in test_internal_errors.py, line "),
        (lambda *arguments: Profile.piecewise_constant([1, 0], [1]), "InputError in "),
        (lambda *arguments: [(Unreadable(), Unreadable())], "RuntimeError in "),
    ],
    ids=["raises", "generator", "exits", "calls us wrongly", "unreadable output"],
)
def test_what_a_solver_raises_fails_the_solver(solver, start):
    table = table_of(solver)
    assert set(table["status"]) == {"fail"}
    assert table["detail"].str.startswith(start).all()
    assert table["observed"].str.contains("the smallest run that shows a fault").all()


@pytest.mark.parametrize("error", [ValueError, SystemExit])
def test_a_solver_may_refuse_the_probes(error):
    def solver(problem, n_cells, times):
        if problem is not PROBLEM:
            raise error("only the one problem")
        return CORRECT(problem, n_cells, times)

    assert verdict(table_of(solver)).passed


def overflowing(edges, u, t):
    return edges, u + (t > 0) * 1e160 * (-1.0) ** np.arange(u.shape[-1])


def in_other_units(edges, u, t):
    return 1e9 * edges, u


def with_one_cell(edges, u, t):
    return edges[[0, -1]], u[..., :1]


@pytest.mark.parametrize(
    ("case", "spoil"),
    [
        ("burgers_shock", overflowing),
        ("figure1_left", with_one_cell),
        ("burgers_sine", with_one_cell),
        ("euler_sod", with_one_cell),
        ("water_dry_dam_break", with_one_cell),
        ("forced_logistic", in_other_units),
    ],
)
def test_absurd_output_fails_without_an_internal_error(case, spoil):
    def solver(problem, n_cells, times):
        edges = np.linspace(*problem.domain, n_cells + 1)
        if profiles := getattr(problem.initial, "profiles", None):
            u = np.array([profile.averages(edges) for profile in profiles])
        else:
            u = problem.initial.averages(edges)
        return [spoil(edges, u, t) for t in times]

    table = verify(solver, case, depth="quick")
    assert verdict(table).word == "FAIL"
    assert not (table["detail"] + table["observed"]).str.contains("internal error").any()
