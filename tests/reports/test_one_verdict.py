"""Every way in gives the same verdict, as a user meets it: commands, Python and pytest."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up_results import results, row
from rich.console import Console
from typer.testing import CliRunner

from ftlverify.reports.cli import app
from ftlverify.reports.document.terminal import print_summary
from ftlverify.reports.figures import catalogue
from ftlverify.verification import grade, verdict, verify
from ftlverify.verification.cases.selection import load_problem
from ftlverify.verification.selftest.draws import make_solver

SUITE = Path(__file__).parents[2] / "verification"
SOLVERS = """
from ftlverify.verification import Unsupported, declare
from ftlverify.verification.selftest.draws import make_solver
from ftlverify.verification.selftest.scalar_solvers import scalar_solver
from ftlverify.verification.selftest.pairs import Recipe

right = make_solver("godunov")
wrong = make_solver("godunov", mistake="non_conservative")
superbee = scalar_solver(*[Recipe("muscl", 0.45, limiter="superbee")] * 2)
overshoots = make_solver("godunov", mistake="overshoots")

@declare(order=1)
def no_probes(problem, n_cells, times):
    if not problem.initial.is_piecewise_constant:
        raise Unsupported("steps only")
    return right(problem, n_cells, times)

def declines(problem, n_cells, times):
    raise Unsupported("nothing")
"""
CASES = ["burgers_shock", "buckley_leverett"]


def command(*words):
    done = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    return done.exit_code, done.stdout


def run_pytest(*words):
    words = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *map(str, words)]
    return subprocess.run(words, capture_output=True, encoding="utf-8", timeout=600)


@pytest.fixture(autouse=True)
def _in_a_folder_of_solvers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(catalogue, "scalar_case_figures", lambda *_: [])
    (tmp_path / "mine.py").write_text(SOLVERS, encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "strict", "heading", "words"),
    [
        ("right", False, "PASS", ""),
        ("right", True, "PASS", ""),
        ("wrong", False, "FAIL", "conservation"),
        ("superbee", False, "UNDECIDED", "convergence on buckley_leverett"),
        ("declines", False, "NOT VERIFIED", "convergence was not shown"),
        ("overshoots", False, "PASS WITH WARNINGS", "final-time"),
        ("overshoots", True, "FAIL", "final-time"),
        ("no_probes", False, "PASS WITH WARNINGS", "order was not tested"),
        ("no_probes", True, "FAIL", "order was not tested"),
    ],
)
def test_every_way_in_agrees(name, strict, heading, words):
    scheme, status = f"mine.py:{name}", int(not heading.startswith("PASS"))
    options = [*CASES, "--scheme", scheme, "--jobs", 1, *["--strict"] * strict]
    assert verdict(verify(scheme, CASES, depth="quick", strict=strict)).heading == heading

    code, text = command("verify", *options, "--depth", "quick")
    last = text.splitlines()[-1]
    assert (code, last.partition(".")[0], words in last) == (status, heading, True)

    code, text = command("report", *options, "--depth", "quick", "--json", "--out", "page")
    assert (code, json.loads(text)["verdict"]) == (status, last)
    assert ('class="verdict pass"' in Path("page/index.html").read_text(encoding="utf-8")) == (
        heading == "PASS"
    )

    code, text = command("nightly", *options, "--quick", "--history", "history")
    at_night = heading.replace("UNDECIDED", "NOT VERIFIED")
    assert (code, text.partition(":")[0], words in text) == (status, at_night, True)

    chosen = [f"--ftl-problem={case}" for case in CASES] + ["--ftl-strict"] * strict
    done = run_pytest(SUITE, f"--ftl-scheme={scheme}", "--ftl-depth=quick", *chosen)
    assert (done.returncode, last in done.stdout) == (status, True), done.stdout

    Path("test_mine.py").write_text(
        "from ftlverify.verification import parametrize_with_checks\n"
        f"@parametrize_with_checks({scheme!r}, {CASES}, depth='quick', strict={strict})\n"
        "def test(check): check()\n",
        encoding="utf-8",
    )
    done = run_pytest("test_mine.py")
    assert done.returncode == status, done.stdout
    assert words in done.stdout or (heading == "UNDECIDED" and heading in done.stdout)
    if not status:
        assert ("VerdictWarning" in done.stdout) == (heading != "PASS")
    if heading == "PASS WITH WARNINGS":
        assert run_pytest("test_mine.py", "--ftl-strict").returncode == 1


@pytest.mark.parametrize(
    ("mistake", "cells", "order", "statuses"),
    [
        (None, (400, 750, 1600), None, (0, 0)),
        ("non_conservative", (400, 750, 1600), None, (1, 1)),
        ("overshoots", (400, 750, 1600), None, (0, 1)),
        (None, (400,), None, (2, 1)),
        (None, (400, 750, 1600), 1, (2, 1)),  # a shock shows no order
    ],
)
def test_grade_agrees_and_keeps_its_exit_statuses(mistake, cells, order, statuses):
    problem, files = load_problem("burgers_shock"), [f"u{n}.csv" for n in cells]
    for n, file in zip(cells, files, strict=True):
        *_, (edges, u) = make_solver("godunov", mistake=mistake)(problem, n, [0, 0.53])
        np.savetxt(file, np.c_[edges[:-1], edges[1:], u], header="x_left x_right u")
    for strict, status in enumerate(statuses):
        flags = ["--strict"] * strict + ["--order", order] * bool(order)
        code, text = command("grade", "burgers_shock", *files, *flags)
        found = verdict(grade("burgers_shock", files, order, strict=bool(strict)))
        assert (code, found.word) == (status, ["PASS", "FAIL", "UNDECIDED"][status])
        assert ("order was not tested" in text.splitlines()[-1]) == bool(order)
        assert ("with warnings" in text) == (mistake == "overshoots" and not strict)


def test_one_converging_component_does_not_pass_a_system():
    """The data never move, on cells so wide that they explain the error of the momentum."""
    Path("still.py").write_text(
        "import numpy as np\n"
        "def still(problem, n_cells, times):\n"
        "    edges = np.linspace(*problem.domain, n_cells + 1)\n"
        "    return [(1e4 * edges - 5e3, problem.initial.averages(edges))] * len(times)\n",
        encoding="utf-8",
    )
    checks = verify("still.py:still", "euler_sod", depth="quick")
    convergence = checks[checks["check"] == "convergence"]
    assert set(convergence["status"]) == {"pass", "skip"}
    assert verdict(checks).word == "UNDECIDED"

    options = "euler_sod", "--scheme", "still.py:still", "--jobs", 1
    assert command("nightly", *options, "--quick", "--history", "history")[0] == 1
    Path("test_mine.py").write_text(
        "import ftlverify as ftl\n"
        "@ftl.parametrize_with_checks('still.py:still', 'euler_sod', depth='quick')\n"
        "def test(check): check()\n",
        encoding="utf-8",
    )
    assert "FAILED test_mine.py::test[any_case]" in run_pytest("test_mine.py").stdout


def test_only_a_clean_pass_is_green():
    def last_line(*rows):
        console = Console(force_terminal=True, color_system="standard", width=200)
        with console.capture() as shown:
            print_summary(results(row(), *rows), console)
        return next(line for line in shown.get().splitlines() if "PASS" in line)

    assert last_line().startswith("\x1b[1;32mPASS.")
    assert last_line(row("alignment", cause="shift")).startswith("\x1b[1;33mPASS WITH WARNINGS.")


def test_a_limit_of_ours_does_not_count_unless_the_run_is_strict():
    table = pd.DataFrame([row(), row(state="undecided", case="spike")])
    assert (verdict(table).word, verdict(table, strict=True).word) == ("PASS", "FAIL")
    assert verdict(table.assign(blocking=[False, True])).word == "UNDECIDED"


def test_a_stored_table_has_the_same_verdict():
    for rows in [row()], [row(), row("alignment", cause="shift")], [row(), row("mass", "fail")]:
        pd.DataFrame(rows).to_csv("checks.csv")
        stored = pd.read_csv("checks.csv")
        assert str(verdict(stored)) == str(verdict(stored.drop(columns="blocking")))
        assert str(verdict(stored)) == str(verdict(rows))
    assert not verdict(stored[:0]).passed
    assert verdict(stored.assign(status=np.nan)).word == "FAIL"
