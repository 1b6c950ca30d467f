"""The suite under pytest, run as a user runs it: in a process and a folder of its own."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from own_solvers import EXAMPLES, write_solver

from ftlverify.verification import verify
from ftlverify.verification.harness.planning import plan
from ftlverify.verification.harness.results import FORMAT_VERSION

SUITE = Path(__file__).parents[2] / "verification"
PROBLEM = EXAMPLES / "figure1_left.toml"
ONE_STUDY = "figure1_left-theta0-courant0.5"


def run_pytest(folder, *words, encoding="utf-8", **variables):
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *map(str, words)]
    env = os.environ | {"PYTHONIOENCODING": encoding} | variables
    return subprocess.run(
        command, cwd=folder, env=env, capture_output=True, encoding=encoding, timeout=600
    )


def suite(folder, *words, **options):
    # With "=", pytest does not take a value for a path to collect.
    return run_pytest(folder, SUITE, "--ftl-depth=quick", *words, **options)


def own_solver(folder, body="pass"):
    return f"--ftl-scheme={write_solver(folder, body)}", f"--ftl-problem={PROBLEM}"


def stored(folder):
    checks = pd.read_csv(folder / "tables" / "checks.csv")
    return json.loads((folder / "run.json").read_text(encoding="utf-8")), checks


def test_the_files_are_the_same_with_and_without_xdist(tmp_path):
    """The checks of one study are spread over both workers, and each sends its tables."""
    spread = "-n", 2, "--dist", "worksteal"
    chosen = "-k", ONE_STUDY
    alone, shared = suite(tmp_path, *chosen), suite(tmp_path, *chosen, *spread)
    assert (alone.returncode, shared.returncode) == (0, 0), alone.stdout + shared.stdout
    first, second = tmp_path / "ftlverify-suite", tmp_path / "ftlverify-suite-2"
    assert str(first) in alone.stdout
    assert str(second) in shared.stdout
    assert (first / ".gitignore").read_text(encoding="utf-8") == "*\n"

    def files(folder):
        return {path.relative_to(folder): path.read_bytes() for path in folder.glob("*/*")}

    assert files(first) == files(second)
    assert {"checks.csv", "series.csv", "bounds.png"} <= {path.name for path in files(first)}
    summary, checks = stored(first)
    assert summary["passed"]
    assert summary["partial"] == sum(len(s.checks) for s in plan(depth="quick")) - len(checks)
    assert "partial run" in summary["verdict"]
    assert "partial run" in alone.stdout
    assert summary["format_version"] == FORMAT_VERSION
    assert f"{len(checks)} passed" in alone.stdout
    with open(first / "tables" / "checks.csv", encoding="utf-8-sig") as file:
        found = [float(row["measured"]) for row in csv.DictReader(file)]
    assert found == verify(depth="quick", only=ONE_STUDY)["measured"].tolist()


@pytest.mark.parametrize("workers", [0, 2])
def test_a_crash_fails_its_case_alone_and_each_study_runs_once(tmp_path, workers):
    body = (
        "if n_cells == 800 or problem.name == 'figure1_left':\n"
        "    print(problem.name, len(times), file=open('calls', 'a'), flush=True)\n"
        "if problem.name == 'figure1_left': os._exit(0)"
    )
    done = suite(tmp_path, f"--ftl-scheme={write_solver(tmp_path, body)}", "-n", workers)
    assert done.returncode == pytest.ExitCode.TESTS_FAILED
    assert "crashed while running" not in done.stdout  # as xdist says of its own workers
    summary, checks = stored(tmp_path / "ftlverify-suite")
    failed, passed = (checks[checks["status"] == status] for status in ("fail", "pass"))
    assert set(failed["case"]) == {"figure1_left"}
    assert failed["detail"].str.contains("exit status 0").all()
    assert set(passed["case"]) == set(checks["case"]) - {"figure1_left"} != set()
    assert (summary["passed"], summary["partial"]) == (False, 0)
    assert "stopped before" not in summary["verdict"]
    calls = (tmp_path / "calls").read_text(encoding="utf-8").splitlines()
    assert len(calls) == len(set(calls)) >= 4


@pytest.mark.parametrize("workers", [0, 1])
def test_a_crash_during_the_import_is_an_error_with_its_cause(tmp_path, workers):
    scheme = write_solver(tmp_path, top="os._exit(0)")
    done = suite(tmp_path, f"--ftl-scheme={scheme}", "-n", workers)
    assert done.returncode in (pytest.ExitCode.TESTS_FAILED, pytest.ExitCode.INTERRUPTED)
    assert "solver.py failed" in done.stdout
    assert "exit status 0" in done.stdout


def test_a_hanging_solver_fails_at_the_limit(tmp_path):
    done = suite(tmp_path, *own_solver(tmp_path, "time.sleep(600)"), "--ftl-timeout=2")
    assert done.returncode == pytest.ExitCode.TESTS_FAILED
    assert "time limit of 2 s" in done.stdout


def test_a_test_that_ends_its_xdist_worker_leaves_a_failed_row(tmp_path):
    (tmp_path / "fatal.py").write_text(
        "import os\ndef pytest_runtest_call(item):\n"
        "    if item.name.startswith('test_cell_mass['): os._exit(0)\n",
        encoding="utf-8",
    )
    done = suite(tmp_path, "-k", ONE_STUDY, "-p", "fatal", "-n", 1, "--max-worker-restart=0")
    assert done.returncode == pytest.ExitCode.TESTS_FAILED
    summary, checks = stored(tmp_path / "ftlverify-suite")
    assert checks["check"][checks["status"] == "fail"].tolist() == ["cell_mass"]
    assert "The run stopped before" in summary["verdict"]


def test_the_summary_is_readable_in_a_legacy_code_page(tmp_path):
    done = suite(tmp_path, "-k", ONE_STUDY, "-v", encoding="cp1252")
    summary = done.stdout.partition("= ftlverify =")[2]
    assert done.returncode == 0
    assert "\nPASS" in summary
    assert "theta" in summary
    assert "\\u" not in summary
    assert "\\n" not in summary.replace(str(tmp_path), "")


def test_tests_of_ones_own_run_each_study_once_and_fail_readably(tmp_path):
    body = (
        "if (n_cells, len(times)) == (800, 65): print(problem.name, file=open('calls', 'a'))\n"
        "return ((edges, 1.1 * values) for edges, values in rusanov(problem, n_cells, times))"
    )
    (tmp_path / "test_mine.py").write_text(
        "from ftlverify.verification import parametrize_with_checks\n"
        f"@parametrize_with_checks({write_solver(tmp_path, body)!r}, 'contact', depth='quick')\n"
        "def test(check): check()\n",
        encoding="utf-8",
    )
    words = "-n", 2, "--dist", "loadgroup", "-k", "not any_case"
    done = run_pytest(tmp_path, *words, encoding="cp1252")
    assert done.returncode == pytest.ExitCode.TESTS_FAILED
    assert "\nrepeat with: ftlverify verify" in done.stdout
    assert "must be <=" in done.stdout
    calls = (tmp_path / "calls").read_text(encoding="utf-8").splitlines()
    assert len(calls) == len(set(calls))


def test_without_autoload_the_remedy_is_named_and_works(tmp_path):
    bare = run_pytest(tmp_path, SUITE, PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
    assert "add `-p ftlverify`" in bare.stdout
    assert "ValueError" not in bare.stdout
    done = suite(tmp_path, "-p", "ftlverify", "-k", ONE_STUDY, PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
    assert done.returncode == 0, done.stdout + done.stderr


def test_skips_alone_are_no_pass(tmp_path):
    declining = own_solver(tmp_path, "from ftlverify.verification import Unsupported as U; raise U")
    done = suite(tmp_path, *declining, "-k", "not any_case", "--ftl-out=out")
    assert done.returncode == pytest.ExitCode.TESTS_FAILED
    assert "NOT VERIFIED" in done.stdout
    summary, checks = stored(tmp_path / "out")
    assert set(checks["status"]) == {"skip"}
    assert not summary["passed"]


def test_an_empty_selection_is_no_pass(tmp_path):
    done = suite(tmp_path, "-k", "no_such_check")
    assert done.returncode == pytest.ExitCode.NO_TESTS_COLLECTED
    assert not list(tmp_path.iterdir())


def test_a_marker_cannot_turn_a_failure_into_a_pass(tmp_path):
    (tmp_path / "excuse.py").write_text(
        "def pytest_itemcollected(item):\n    item.add_marker('xfail')\n", encoding="utf-8"
    )
    broken = own_solver(tmp_path, "raise KeyError('broken')")
    done = suite(tmp_path, *broken, "-p", "excuse", "-n", 0)
    assert "xfailed" in done.stdout
    assert done.returncode == pytest.ExitCode.TESTS_FAILED
    assert stored(tmp_path / "ftlverify-suite")[0]["verdict"].startswith("FAIL")


def test_earlier_results_are_not_overwritten(tmp_path):
    (tmp_path / "run.json").write_text("earlier", encoding="utf-8")
    done = suite(tmp_path, "-k", ONE_STUDY, "--ftl-out=.")
    assert done.returncode == pytest.ExitCode.USAGE_ERROR
    assert "--ftl-out" in done.stdout + done.stderr
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["earlier"]


def test_an_unrelated_run_is_left_alone(tmp_path):
    """Even if its files and parameters are named as the suite's are."""
    (tmp_path / "verification").mkdir()
    (tmp_path / "verification" / "test_maximum_principle.py").write_text(
        "import sys, pytest\n"
        "@pytest.mark.parametrize('check', [1, 2])\n"
        "def test_maximum_principle(check):\n"
        "    assert 'ftlverify.reports.plugin' in sys.modules\n"
        "    heavy = {'numpy', 'numba', 'pandas', 'matplotlib', 'scipy', 'typer', 'jinja2'}\n"
        "    assert not heavy & sys.modules.keys()\n"
        "    pytest.skip('all skipped, which is no concern of the plugin')\n",
        encoding="utf-8",
    )
    done = run_pytest(tmp_path, "-q")
    assert done.returncode == 0, done.stdout
    assert "2 skipped" in done.stdout
    assert "ftlverify" not in done.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["verification"]
