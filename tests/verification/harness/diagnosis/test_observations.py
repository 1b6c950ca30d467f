"""Every failure comes with what was observed, and no message is absurd."""

import json
import os
import re
import time

import numpy as np
import pytest
from plain_solvers import explicit, final
from slips import muscl
from typer.testing import CliRunner

from ftlverify.reports.cli import app
from ftlverify.solver import Flux, Profile, ScalarProblem
from ftlverify.verification import declare, grade, verdict, verify
from ftlverify.verification.cases.selection import load_problem
from ftlverify.verification.harness.diagnosis import observations
from ftlverify.verification.harness.execution import workers
from ftlverify.verification.selftest.draws import make_solver

DOWNWIND = explicit(lambda f, left, right, ratio: f(right), 0.5, order=1)


def observed(checks):
    failures = checks[checks["status"] == "fail"]
    assert len(failures)
    assert (failures["observed"] != "").all()
    assert (checks["observed"].drop(failures.index) == "").all()
    return failures["observed"].iloc[0]


def raising(problem, n_cells, times):
    raise IndexError("past the end")


@pytest.mark.parametrize(
    ("solver", "case", "words"),
    [
        (DOWNWIND, "advection_square", r"0.2 or less it (gives no result|still fails)"),
        (DOWNWIND, "burgers_shock", "the constant state 1.2 stays constant"),
        (DOWNWIND, "burgers_shock", "it is not symmetric"),
        (raising, "burgers_shock", r"n_cells = 20 and the final time 0.083: it gives no result"),
        (muscl(slope=lambda a, b, _: 0 * a), "advection_sine", r"at order 1\.0"),
        (muscl(slope=lambda a, b, _: 0 * a), "burgers_sine", "it is symmetric"),
        (muscl(slope=lambda a, b, _: 0 * a), "burgers_shock", "on a smooth probe the L¹ error"),
        (muscl(change=lambda du: 0 * du), "burgers_shock", "the values never change"),
        (muscl(change=lambda du: du + 1e-4), "burgers_shock", "changes by .* in every cell"),
        (muscl(ghosts=lambda _, u, w: np.pad(u, w)), "advection_sine", "only at the left"),
        (muscl(dtype=int), "advection_square", "array of integers"),
        (muscl(change=lambda du: du * float(np.float32(0.1)) * 10), "burgers_shock", "single prec"),
        (
            muscl(stages=lambda u, euler: (u + euler(euler(u))) * (1.5 * float(np.float32(1 / 3)))),
            "burgers_shock",
            "in every cell, which a constant in single precision",
        ),
    ],
)
def test_a_failure_tells_what_was_observed(solver, case, words):
    assert re.search(words, observed(verify(solver, case, depth="quick")))


def test_the_smallest_run_shows_the_fault_when_it_is_repeated():
    observation = observed(verify(DOWNWIND, "burgers_shock", depth="quick"))
    n_cells, t, cell = re.search(
        r"= (\d+) and the final time (.*?): cell (\d+)", observation
    ).groups()
    _, (_, u) = DOWNWIND(load_problem("burgers_shock"), int(n_cells), [0, float(t)])
    assert int(n_cells) == 20
    assert not 0.4 <= u[int(cell)] <= 1.2


@pytest.mark.parametrize("mistake", ["flux_factor", "zero_ghosts", "overshoots"])
def test_every_run_has_equal_steps_from_0_to_the_final_time(mistake):
    calls = []

    def solver(problem, n_cells, times):
        calls.append((problem.final_time, times))
        return make_solver("rusanov", mistake=mistake)(problem, n_cells, times)

    assert verdict(verify(solver, "advection_outflow", depth="quick")).mistakes
    for final_time, times in calls:
        np.testing.assert_allclose(times, np.linspace(0, final_time, len(times)), rtol=1e-12)


@pytest.mark.parametrize("order", [None, 2])
def test_a_blow_up_in_the_runs_for_the_order_alone_is_diagnosed(order):
    @declare(order=order)
    def solver(problem, n_cells, times):
        for edges, u in muscl()(problem, n_cells, times):
            yield edges, u * (np.nan if (n_cells, len(times)) == (400, 2) else 1)

    assert "broke off" not in observed(verify(solver, "burgers_sine", depth="quick"))


def test_files_that_fail_have_observations_too(tmp_path):
    problem, paths = load_problem("advection_square"), []
    for edges, u in final(muscl(dtype=int), problem, (100, 190, 400)):
        paths.append(str(tmp_path / f"{u.size}.csv"))
        np.savetxt(paths[-1], np.c_[(edges[1:] + edges[:-1]) / 2, u], delimiter=",")
    assert "array of integers" in observed(grade(problem, paths))
    arguments = ["grade", "advection_square", *paths]
    text, data = (CliRunner().invoke(app, arguments + flags).stdout for flags in ([], ["--json"]))
    assert "no proof of a cause:\n    - The L¹ error of the cell averages does not fall" in text
    assert all(c["observed"] for c in json.loads(data)["checks"] if c["status"] == "fail")


def test_the_terminal_and_the_page_keep_observations_apart_and_put_failures_first(tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "import sys\n"
        f"sys.path[:0] = {[os.path.dirname(muscl.__code__.co_filename)]!r}\n"
        "from slips import muscl\n"
        "solver = muscl(slope=lambda a, b, _: 40 * (a + b), bounds=False, tv=False)\n",
        encoding="utf-8",
    )
    arguments = ["verify", "advection_sine", "--scheme", f"{file}:solver", "--depth", "quick"]
    text = CliRunner().invoke(app, [*arguments, "--out", str(tmp_path / "out")]).stdout
    for shown in text, (tmp_path / "out" / "index.html").read_text(encoding="utf-8"):
        assert "Observed on advection_sine, and no proof of a cause" in shown
        assert "smallest run" in shown
        assert "n_cells = 20" in shown
        assert not re.search(
            "finer mesh would|coarse for|under-resolved|look at the time step", shown
        )
    assert "UNDECIDED" not in text


@pytest.mark.parametrize("end", ["crash", "hang"])
def test_a_crash_or_a_hang_in_a_further_run_loses_no_measurement(end, monkeypatch):
    faulty = make_solver("rusanov", mistake="flux_factor")

    def solver(problem, n_cells, times):
        if n_cells < 100:
            os.abort() if end == "crash" else time.sleep(1e4)
        return faulty(problem, n_cells, times)

    monkeypatch.setattr(workers, "FALLBACK_MIN_SECONDS", 2)
    monkeypatch.setattr(workers, "FALLBACK_TIME_FACTOR", 0)
    checks = verify(solver, "burgers_shock", depth="quick", timeout=1e4).set_index("check")
    assert checks.loc["balance", "measured"] == pytest.approx(0.005)
    assert checks.loc["alignment", "status"] == "pass"
    assert "crashed or hung" in observed(checks)


def test_a_crash_tells_the_first_run_that_did_not_finish():
    def solver(problem, n_cells, times):
        return make_solver("rusanov")(problem, n_cells, times) if n_cells < 400 else os.abort()

    checks = verify(solver, "burgers_shock", depth="quick", timeout=1e4)
    assert "n_cells = 400 is the first that did not finish" in observed(checks)


def test_an_error_in_the_diagnosis_changes_no_measurement(monkeypatch, take_internal_errors):
    solver, columns = make_solver("rusanov", mistake="flux_factor"), ["status", "measured", "bound"]
    whole = verify(solver, "burgers_shock", depth="quick")
    monkeypatch.setattr(observations, "from_further_runs", lambda reruns: 1 / 0)
    broken = verify(solver, "burgers_shock", depth="quick")
    assert broken[columns].equals(whole[columns])
    assert "broke off: internal error of ftlverify" in observed(broken)
    assert set(broken["cause"]) == {""}
    assert "ZeroDivisionError" in take_internal_errors()


def test_a_large_factor_is_told_as_a_factor():
    checks = verify(muscl(change=lambda du: 2 * du, courant=0.2), "burgers_shock", depth="quick")
    assert (
        "every wave runs at 2 times its speed" in checks.set_index("check").loc["balance", "detail"]
    )


def test_a_steep_sine_is_not_said_to_have_a_jump():
    sine = Profile.from_function(lambda x: np.sin(np.pi * x), (0, 2))
    problem = ScalarProblem(Flux.from_formula("u^2/2"), sine, 0.3)
    checks = grade(problem, final(muscl(), problem, (100, 200, 400)), order=2).set_index("check")
    assert "10-fold" in checks.loc["declared_order", "detail"]


def test_an_order_between_a_pass_and_a_failure_is_told_with_both():
    problem, runs = load_problem("advection_sine"), []
    for n_cells in (100, 200, 400):
        edges = np.linspace(-1, 1, n_cells + 1)
        exact = problem.initial.averages(edges - problem.final_time)
        runs.append((edges, exact * (1 - 0.5 * n_cells**-0.71)))
    checks = grade(problem, runs, order=1).set_index("check")
    assert "0.71, but a pass needs 0.75" in checks.loc["declared_order", "detail"]


def test_single_precision_is_no_mistake(tmp_path):
    problem, paths = load_problem("burgers_sine"), []
    for edges, u in final(make_solver("weno", single=True), problem, (200, 400, 800)):
        paths.append(str(tmp_path / f"{u.size}.csv"))
        np.savetxt(paths[-1], np.c_[(edges[1:] + edges[:-1]) / 2, u], "%.7g", delimiter=",")
    checks = grade(problem, paths, order=5, bounds=False, tv=False)
    assert "precision" in set(checks["cause"])
    assert not verdict(checks).mistakes
    flags = ["--order", "5", "--no-bounds", "--no-tv"]
    text = CliRunner().invoke(app, ["grade", "burgers_sine", *paths, *flags]).stdout
    assert "more digits" in text
    assert not re.search("mistake|Cause", text)
