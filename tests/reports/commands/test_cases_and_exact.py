"""`ftlverify cases`, `ftlverify exact`, and the help of every command."""

import io
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.main import get_command
from typer.testing import CliRunner

from ftlverify.reference import entropy_solution
from ftlverify.reports.cli import app
from ftlverify.reports.commands import exact
from ftlverify.solver import load_problem
from ftlverify.verification.cases.selection import CASE_FILES, built_in_case
from ftlverify.verification.readers.solutions.solution_file import read_solution

COMMANDS = get_command(app).commands


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def table(line):
    return pd.read_csv(io.StringIO(run(line).stdout), comment="#")


def test_the_list_has_every_case_and_the_classic_ones_have_a_source():
    assert re.findall(r"^  (\w+)  +\w", run("cases").stdout, re.MULTILINE) == list(CASE_FILES)
    records = json.loads(run("cases --json").stdout)["cases"]
    assert [record["name"] for record in records] == list(CASE_FILES)
    assert all(bool(record["source"]) == (record["group"] == "classic") for record in records)


@pytest.mark.parametrize("name", CASE_FILES)
def test_a_printed_case_loads_back(name):
    Path("saved.toml").write_text(run(f"cases {name}").stdout, encoding="ascii")
    assert load_problem("saved.toml").fingerprint == built_in_case(name).problem.fingerprint


def test_exact_gives_averages_or_points_at_any_time(monkeypatch):
    monkeypatch.setattr(exact, "ROWS_AT_ONCE", 16)
    points = table("exact advection_sine --cells 50 --time 100.25 --values points")
    assert points.x.to_numpy() == pytest.approx(np.linspace(-0.98, 0.98, 50), abs=1e-15)
    wave = np.sin(np.pi * (points.x.to_numpy() - 0.25))
    assert points.u.to_numpy() == pytest.approx(wave, abs=1e-12)
    cells = table("exact advection_sine --cells 50 --time 0.25")
    assert cells.x_left[1:].tolist() == cells.x_right[:-1].tolist()
    assert cells.u.to_numpy() == pytest.approx(wave * np.sinc(0.02), abs=1e-14)


def test_exact_gives_a_system_s_conserved_or_primitive_variables():
    cells = table("exact water_two_fans --cells 2 --time 0")
    assert cells.to_dict("list") == {
        "x_left": [0, 0.5],
        "x_right": [0.5, 1],
        "depth": [1, 1],
        "discharge": [-4, 4],
    }
    points = table("exact euler_sod --cells 10 --values points --variables primitive")
    behind_the_shock = {"x": 0.75, "density": 0.265574, "velocity": 0.927453, "pressure": 0.30313}
    assert points.iloc[7].to_dict() == pytest.approx(behind_the_shock, abs=1e-6)
    assert "made from the averages" in run("exact euler_sod --cells 4 --variables primitive").stdout


def test_the_mesh_of_the_paper_s_problem_holds_it_at_a_later_time():
    cells = table("exact released_jam --cells 100 --time 50")
    assert cells.u @ (cells.x_right - cells.x_left) == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("name", ["figure1_left", "burgers_shock", "burgers_sine"])
@pytest.mark.parametrize("values", ["averages", "points"])
def test_the_reader_of_grade_gets_back_what_exact_prints(name, values):
    text = run(f"exact {name} --cells 100 --values {values}").stdout
    assert re.search(r"^# bound of its L1 error: \d\.\d+e-1\d$", text, re.MULTILINE)
    Path("exact.csv").write_text(text, encoding="ascii")
    problem = built_in_case(name).problem
    edges = np.linspace(*problem.domain, 101)
    solution = entropy_solution(problem, problem.final_time)
    centres = (edges[1:] + edges[:-1]) / 2
    expected = solution.averages(edges) if values == "averages" else solution(centres)
    read = read_solution("exact.csv", problem, values=values).snapshot
    assert read.edges == pytest.approx(edges, abs=1e-14)
    assert read.values == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("name", ["figure1_left", "burgers_shock", "burgers_sine"])
@pytest.mark.parametrize("values", ["averages", "points"])
def test_the_exact_solution_passes_grade(name, values):
    for n in 100, 200, 400:
        text = run(f"exact {name} --cells {n} --values {values}").stdout
        Path(f"{n}.csv").write_text(text, encoding="ascii")
    result = run(f"grade {name} 100.csv 200.csv 400.csv --values {values}")
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cases burger_sine", "did you mean 'burgers_sine'"),
        ("exact nothing --cells 4", "neither a file nor a built-in case"),
        ("exact contact --cells 0", "--cells must be"),
        ("exact contact --cells 4 --time nan", "--time must be"),
        ("exact contact --cells 4 --values nodes", "averages or points"),
        ("exact euler_sod --cells 4 --variables all", "conserved or primitive"),
        ("exact euler_simple_wave --cells 4 --time 1", "breaks before t = 1"),
        ("solve euler_sod", "a system"),
        ("source water_lake_at_rest --language c", "is a system"),
    ],
)
def test_bad_input(line, message):
    result = run(line)
    assert result.exit_code == 2
    assert message in result.output


@pytest.mark.parametrize("name", COMMANDS)
def test_help_is_whole_and_ends_with_an_example_of_real_options(name):
    assert not re.search(r"\w\.\.\.$", run("--help").stdout, re.MULTILINE)
    text = run(f"{name} --help").stdout
    assert not re.search(r"<[\w\[\] ]+>", text)
    body, example = text.split("Example:")
    assert example.split()[:2] == ["ftlverify", name]
    assert all(f"{option} " in body for option in re.findall(r"--[\w-]+", example))
