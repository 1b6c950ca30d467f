"""A history goes on after an upgrade. The releases wrote these: never write them anew."""

import json
import shutil
from pathlib import Path

import pytest
from nightly_support import night, record
from typer.testing import CliRunner

from ftlverify.reports.cli import app
from ftlverify.reports.nightly import publish

RELEASES = Path(__file__).with_name("releases")
UNDECIDED = {"checks": {"bounds": "pass", "tv": "skip"}, "skips": {"tv": "undecided"}}


def go_on(*words):
    words = ["nightly", *words, "--quick", "--history", "history", "--jobs", "1", "--json"]
    return json.loads(CliRunner().invoke(app, words, catch_exceptions=False).stdout)


@pytest.fixture(params=["711344a", "36b1c98", "b421ca4", "cfb8105"])
def _history(request, tmp_path, monkeypatch):
    shutil.copytree(RELEASES / request.param, tmp_path / "history")
    for name in "old_solvers.py", "further_solver.py", "two_steps.toml":
        shutil.copy(RELEASES / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(publish, "trend_figure", lambda *_: b"")


@pytest.mark.usefixtures("_history")
@pytest.mark.parametrize("problems", [[], ["two_steps.toml"]], ids=["built-in", "own"])
@pytest.mark.parametrize("solver", ["", "right", "shifted"])
def test_a_history_of_each_release_goes_on_without_a_regression(problems, solver):
    found = go_on(*problems, *["--scheme", f"old_solvers.py:{solver}"] * bool(solver))
    assert (found["run"]["number"], found["baseline_since"]) == (2, 1)
    assert (found["findings"], found["exit_status"]) == ([], 0)


@pytest.mark.usefixtures("_history")
@pytest.mark.parametrize("_history", ["b421ca4", "cfb8105"], indirect=True)
def test_a_history_of_systems_and_a_manufactured_solution_goes_on():
    found = go_on("--scheme", "further_solver.py:rusanov")
    assert (found["run"]["number"], found["baseline_since"], found["studies"]) == (2, 1, 3)
    assert (found["findings"], found["exit_status"]) == ([], 0)


@pytest.mark.usefixtures("_history")
def test_a_solver_that_got_worse_during_the_upgrade_is_still_caught():
    file = Path("old_solvers.py")
    file.write_text(
        file.read_text(encoding="utf-8").replace("0.9 * h", "0.3 * h"), encoding="utf-8"
    )
    found = go_on("two_steps.toml", "--scheme", "old_solvers.py:right")
    assert found["exit_status"] == 1
    assert "error" in {finding["subject"] for finding in found["findings"]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (UNDECIDED, "tv is undecided"),
        ({"checks": {"bounds": "pass"}}, "tv vanished"),
        ({"causes": {"shift": "by half a cell"}}, "a new mistake"),
        ({"study": "renamed"}, "the study vanished"),
    ],
)
def test_other_rules_make_a_change_of_status_a_note_and_only_once(tmp_path, changes, words):
    for folder, rules in ("same", "old"), ("other", "new"):
        night(tmp_path / folder, record(rules="old", causes={}))
        last = night(tmp_path / folder, changed := record(rules=rules, **changes))
        assert last.exit_status == (rules == "old")
    assert words in " ".join(last.notes)
    last = night(tmp_path / "other", changed)
    assert (last.exit_status, "Other rules" in " ".join(last.notes)) == (0, False)


def test_an_order_that_other_rules_fit_to_the_same_errors_replaces_the_baselines(tmp_path):
    night(tmp_path, record(rules="old"))
    assert "order up to N = 200 fell" in " ".join(
        night(tmp_path, record(1, 0.7, rules="new")).notes
    )
    assert night(tmp_path, record(1.01, 0.7, rules="new")).exit_status == 0


def test_other_rules_excuse_no_failure_and_no_larger_error(tmp_path):
    night(tmp_path, record(rules="old"))
    worse = record(checks={"bounds": "pass", "tv": "fail"}, rules="new"), record(1.1, rules="new")
    assert [night(tmp_path, one).exit_status for one in worse] == [1, 1]
    assert night(tmp_path, record(1.01, order=0.7, rules="new")).exit_status == 1


def test_the_new_rules_are_held_to_from_then_on_and_the_old_errors_stay(tmp_path):
    night(tmp_path, record(rules="old"))
    assert night(tmp_path, record(1.015, rules="new")).exit_status == 0
    assert night(tmp_path, record(rules="new", **UNDECIDED)).exit_status == 1
    assert night(tmp_path, record(1.03, rules="new")).exit_status == 1
