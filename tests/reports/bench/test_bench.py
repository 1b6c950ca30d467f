"""The benchmark compares like with like, and reports what it measured. Nothing here is timed."""

import json
import math
import runpy
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from ftlverify.reference import entropy_solution, l1_distance
from ftlverify.reports import cli
from ftlverify.reports.bench import processes as bench_processes
from ftlverify.reports.bench import timed_solvers as bench_solvers
from ftlverify.reports.bench import timings as bench_measures
from ftlverify.reports.bench.solver_work import rusanov
from ftlverify.reports.bench.timings import STEPS, TILTED, Measure, seconds_to_error
from ftlverify.reports.commands.bench import bench_command
from ftlverify.solver import Problem, Velocity, solve

PROBLEM = Problem(Velocity.from_formula("1 - rho"), STEPS, 0.5)


def test_the_numpy_loop_is_the_explicit_scheme():
    (ours, count), (loop, loop_count) = (
        solver(PROBLEM, 200)
        for solver in (partial(bench_solvers.particles, theta=1), bench_solvers.numpy_loop)
    )
    assert count == loop_count == 200 * 93
    assert l1_distance(ours, loop) < 1e-10


def test_no_cell_of_the_tilted_data_can_be_skipped():
    run = solve(Problem(PROBLEM.velocity, TILTED, 0.5), bench_measures.FULL.n_cells, 1)
    assert np.diff(run.densities[0]).all()


def test_pyclaw_solves_the_same_problem_and_leaves_no_log(tmp_path, monkeypatch):
    pytest.importorskip("clawpack")
    monkeypatch.chdir(tmp_path)
    pyclaw, exact = bench_solvers.load_pyclaw(), entropy_solution(PROBLEM, 0.5)
    (first, count), (second, _) = pyclaw(PROBLEM, 400, 1), pyclaw(PROBLEM, 400, 2)
    assert 2 * l1_distance(second, exact) < l1_distance(first, exact) < 0.01
    assert count == 400 * math.ceil(0.5 / (0.9 * 2.5 / 395))
    assert not list(tmp_path.iterdir())


def test_the_log_steps_start_at_the_default_and_shrink_faster_than_the_cells():
    def steps_over_default(n_cells):
        _, default = bench_solvers.particles(PROBLEM, n_cells, 0.5)
        return bench_solvers.particles_with_log_steps(PROBLEM, n_cells)[1] / default

    assert steps_over_default(100) == 1
    assert steps_over_default(1000) == pytest.approx(1.5, rel=0.01)


def test_the_verified_solver_is_the_manuals():
    manual = runpy.run_path(Path(__file__).parents[3] / "examples" / "solver.py")["rusanov"]
    ours, theirs = (solver(PROBLEM, 50, [0.2, 0.5])[-1] for solver in (rusanov, manual))
    np.testing.assert_array_equal(np.concatenate(ours), np.concatenate(theirs))


def test_the_files_that_are_timed_pass_grade(tmp_path):
    (problem := tmp_path / "problem.toml").write_text(
        bench_processes._PROBLEM_FILE, encoding="utf-8"
    )
    files = [bench_processes._solution_file(problem, n) for n in (10_000, 20_000)]
    assert CliRunner().invoke(cli.app, ["grade", str(problem), *files]).exit_code == 0


def test_time_to_an_error_is_interpolated_and_never_extrapolated():
    curves = pd.DataFrame({"solver": "a", "seconds": [1, 4, 16], "error": [0.4, 0.2, 0.1]})
    assert seconds_to_error(curves, "a", 0.125) == pytest.approx(0.16 / 0.125**2)
    assert math.isnan(seconds_to_error(curves, "a", 0.09))
    assert math.isnan(seconds_to_error(curves, "b", 0.125))


@pytest.mark.parametrize(
    ("value", "target", "verdict"),
    [
        (7.9, {"at_least": 8}, "missed"),
        (8, {"at_least": 8}, "met"),
        (2.1, {"at_most": 2}, "missed"),
        (math.nan, {"at_most": 2}, "not measured"),
        (1, {}, ""),
    ],
)
def test_verdicts(value, target, verdict):
    assert Measure("", value, "×", **target).verdict == verdict


def test_the_command_without_clawpack(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "clawpack", None)
    monkeypatch.setattr(bench_measures, "QUICK", bench_measures.Sizes(100, 1000, 0.03, 1))
    monkeypatch.setattr(bench_measures, "SHORTEST_SAMPLE", 1e-3)
    monkeypatch.setattr(
        bench_processes, "_run_python", lambda code, *_, **env: "1 2 3" if env else "1"
    )
    app = typer.Typer()
    app.command()(bench_command)

    printed = CliRunner().invoke(app, ["--quick", "--out", str(tmp_path / "a")])
    assert "PyClaw is not installed" in printed.stdout
    assert "PyClaw is not installed" in (tmp_path / "a/results.md").read_text(encoding="utf-8")
    assert (tmp_path / "a/work_precision.png").stat().st_size > 10_000

    result = CliRunner().invoke(app, ["--quick", "--json", "--out", str(tmp_path / "b")])
    rows = json.loads(result.stdout)["measures"]
    assert {(row["value"], row["verdict"]) for row in rows if "PyClaw" in row["measure"]} == {
        (None, "not measured")
    }
    assert "met" not in {row["verdict"] for row in rows}
