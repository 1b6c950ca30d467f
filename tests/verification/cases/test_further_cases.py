"""The groups forced, inflow, viscous and variable, through Python, the commands and pytest."""

import json
import runpy
import subprocess
import sys

import pytest
from own_solvers import EXAMPLES
from plain_solvers import explicit, upwind
from typer.testing import CliRunner

from ftlverify.reports.cli import app
from ftlverify.reports.figures import catalogue
from ftlverify.solver import StatedProblem
from ftlverify.verification import declare, grade, verdict, verify
from ftlverify.verification.cases.manufactured_cases import MANUFACTURED_FILES
from ftlverify.verification.cases.selection import all_cases, group_of, load_problem, select_cases
from ftlverify.verification.harness.planning import plan
from ftlverify.verification.selftest.manufactured_solvers import (
    ManufacturedRecipe,
    manufactured_solver,
)

FORCED = runpy.run_path(str(EXAMPLES / "forced.py"))
HEUN = f"{EXAMPLES / 'forced.py'}:heun"


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def failures(checks):
    failed = checks[checks["status"] == "fail"]
    return set(zip(failed["case"], failed["check"], strict=True))


@pytest.mark.parametrize("pattern", ["all", "*", "*_shock", "f*", "[fiv]*", "?i*"])
def test_a_pattern_that_names_no_group_selects_only_paper_and_classic(pattern):
    assert select_cases(pattern).keys() <= all_cases().keys()
    assert set(map(group_of, all_cases())) == {"paper", "classic"}


@pytest.mark.parametrize("group", MANUFACTURED_FILES)
def test_a_group_is_chosen_by_its_name_or_a_pattern_that_begins_with_it(group):
    assert (
        list(select_cases(group))
        == list(select_cases(f"{group}_*"))
        == [*MANUFACTURED_FILES[group]]
    )


def test_a_quick_run_leaves_out_no_declared_group():
    solver = declare(cases=["all", *MANUFACTURED_FILES])(explicit(upwind, 0.8))
    groups = {group_of(study.case.name) for study in plan(solver, depth="quick")}
    assert groups == {"paper", "classic", *MANUFACTURED_FILES}


def test_viscosity_makes_the_levels_coarse():
    studies = plan(FORCED["heun"], ["viscous_wave", "inflow_left"])
    assert [study.cells[-1] for study in studies] == [200, 1600]


def test_the_example_passes_and_its_stale_source_fails_where_that_depends_on_time():
    checks = verify(FORCED["heun"], depth="quick")
    assert set(checks["check"]) == {"convergence", "alignment", "stability", "declared_order"}
    assert (set(checks["status"]), checks["case"].nunique()) == ({"pass"}, 9)
    assert failures(verify(FORCED["stale_source"], depth="quick")) == {
        ("forced_advection", "declared_order"),
        ("forced_burgers", "declared_order"),
    }


@pytest.mark.parametrize(
    ("case", "family", "mistake"),
    [
        ("forced_advection", "volumes3", {"source_at_start": True}),
        ("forced_burgers", "volumes3", {"source_at_centre": True}),
        ("forced_logistic", "volumes3", {"source_at_centre": True}),
        ("inflow_left", "points3", {"ghosts_at_start": True}),
        ("inflow_right", "volumes2", {"ghosts_at_start": True}),
        ("inflow_shock", "volumes1", {"ends": "copy"}),
        ("viscous_wave", "implicit_viscosity", {"viscosity_factor": 2}),
        ("viscous_front", "points2", {"viscosity_factor": 0.5}),
        ("variable_speed", "volumes2", {"flux_at_centre": True}),
        ("variable_stretch", "volumes2", {"flux_at_centre": True}),
    ],
)
def test_each_case_tells_its_mistake_from_the_correct_solver(case, family, mistake):
    solvers = (
        manufactured_solver(ManufacturedRecipe(family, 0.8, **changes)) for changes in ({}, mistake)
    )
    words = [verdict(verify(solver, case, depth="quick")).heading for solver in solvers]
    assert words == ["PASS", "FAIL"]


@pytest.mark.parametrize(("order", "word"), [(2, "PASS"), (3, "FAIL")])
def test_the_order_is_decided_where_no_wave_travels(order, word):
    heat = StatedProblem("0", "exp(-0.2*pi^2*t)*sin(2*pi*x)", (0, 1), 0.2, viscosity=0.05)
    solver = declare(order=order)(
        manufactured_solver(ManufacturedRecipe("implicit_viscosity", 0.1))
    )
    assert verdict(verify(solver, heat, depth="quick")).heading == word


@pytest.mark.parametrize(("solver", "word"), [("heun", "PASS"), ("stale_source", "FAIL")])
def test_grade(solver, word):
    problem = load_problem("forced_burgers")
    solutions = [next(FORCED[solver](problem, n, [problem.final_time])) for n in (100, 190, 400)]
    assert verdict(grade(problem, solutions, order=2, values="points")).heading == word


def test_exact_writes_what_grade_reads_and_solve_refuses(tmp_path):
    files = [tmp_path / f"{cells}.csv" for cells in (50, 100, 200)]
    for file in files:
        file.write_text(run("exact", "viscous_front", "--cells", file.stem).stdout, "utf-8")
    graded = json.loads(run("grade", "viscous_front", *files, "--json").stdout)
    assert (graded["verdict"], graded["reference"]) == ("pass", "stated formula")
    assert max(file["l1_error"] for file in graded["files"]) < 1e-15
    refused = run("solve", "viscous_front", "--out", tmp_path / "out")
    assert (refused.exit_code, "states its solution" in refused.output) == (2, True)


def test_the_page_shows_the_equation(tmp_path, monkeypatch):
    monkeypatch.setattr(catalogue, "overview", lambda *_: [])
    monkeypatch.setattr(catalogue, "scalar_case_figures", lambda *_: [])
    cases, options = ("viscous_wave", "forced_logistic"), ("--depth", "quick", "--jobs", 1)
    assert run("report", *cases, "--scheme", HEUN, "--out", tmp_path, *options).exit_code == 0
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "f<sub>x</sub> = ν u<sub>xx</sub> with f = <code>u</code>, ν = 0.02" in page
    assert "f<sub>x</sub> = r with f = <code>u</code>, r = <code>3*u*(1 - u)</code>" in page


def test_nightly_keeps_a_series_until_the_problem_changes(tmp_path):
    path, text = tmp_path / "mine.toml", MANUFACTURED_FILES["viscous"]["viscous_wave"]
    options = "--scheme", HEUN, "--history", tmp_path / "history", "--quick", "--jobs", 1, "--json"
    changed = []
    for final_time in ("0.4", "0.4", "0.3"):
        path.write_text(text.replace("= 0.4", f"= {final_time}"), encoding="utf-8")
        night = json.loads(run("nightly", path, *options).stdout)
        assert night["exit_status"] == 0
        changed.append(any("changed problem" in note for note in night["notes"]))
    assert changed == [False, False, True]


def test_pytest(tmp_path):
    options = "--ftl-scheme", HEUN, "--ftl-problem", "inflow_right", "--ftl-depth", "quick"
    command = [sys.executable, "-m", "pytest", "-v", "--pyargs", "ftlverify.verification", *options]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout
    assert "declared_order" in done.stdout
