"""`ftlverify converge`: its exit statuses, its programs, its page, and the two examples."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from ftlverify.reports.cli import app
from ftlverify.reports.figures.difference_plots import difference_figures
from ftlverify.verification.harness.converging import Options, study_solutions

EXAMPLES = Path(__file__).parents[3] / "examples"
PYTHON = shlex.quote(sys.executable)
CAVEAT = "cannot show that the limit is the right one"
# It writes two dumps, with the error that the second line of its deck gives as a formula in n.
PROGRAM = """
import math, sys
n, error = open(sys.argv[1]).read().splitlines()
n = int(n)
for dump, t in enumerate([0, 0.5]):
    e = t * eval(error)
    rows = [f"{(i + 0.5) / n} {i // (n // 2) + e}" for i in range(n)]
    open(f"out_{dump}.dat", "w").write("\\n".join([f"# t = {t}", "x <b>_$", *rows]))
"""


def converge(*arguments):
    return CliRunner().invoke(app, ["converge", *map(str, arguments)])


@pytest.fixture
def program(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("solver.py").write_text(PROGRAM, encoding="utf-8")

    def run(error, *options):
        Path("deck.in").write_text(f"{{cells}}\n{error}", encoding="utf-8")
        command = ["--run", f"{PYTHON} -S solver.py deck.in", "--template", "deck.in"]
        return converge(*command, "--read", "out_*.dat", *options)

    return run


@pytest.mark.parametrize(
    ("error", "status", "verdict", "finest"),
    [
        ("1 / n", 0, "self-convergent", 1600),
        ("0.1 * math.log(n)", 1, "fail", 1600),
        ("n ** -0.3", 2, "inconclusive", 6400),
        ("1 / (n + 1000)", 0, "self-convergent", 6400),
    ],
)
def test_a_program_is_refined_while_it_is_undecided(program, error, status, verdict, finest):
    done = program(error, "--json")
    found = json.loads(done.stdout)
    assert (done.exit_code, found["verdict"], found["format_version"]) == (status, verdict, 1)
    assert found["levels"][-1]["n_cells"] == finest
    assert CAVEAT in found["summary"]
    assert not re.search(r'"pass"|PASS', done.stdout)


@pytest.mark.parametrize(("error", "cause"), [("math.nan", "blown up"), ("1 / 0", "exit status 1")])
def test_a_failed_run_fails_and_has_a_page(program, error, cause):
    done = program(error, "--out", "page")
    assert done.exit_code == 1
    for text in done.stdout, Path("page/index.html").read_text(encoding="utf-8"):
        assert cause in text
        assert CAVEAT in text


def test_the_page_has_every_figure_and_table_and_keeps_names_as_text(program):
    done = program("1 / n", "--out", "page", "--order", 1)
    page = Path("page/index.html").read_text(encoding="utf-8")
    assert done.exit_code == 0
    for text in done.stdout, page:
        assert "safety factor 2.5" in text
        assert "ftlverify grade" in text
        assert "PASS" not in text
    assert "&lt;b&gt;_$" in page
    assert "<b>_$" not in page
    links = set(re.findall(r'(?:href|src)="((?:figures|typeset|tables)/[^"]+)"', page))
    assert sorted(Path(link).suffix for link in links if Path("page", link).stat().st_size) == [
        *(".csv", ".csv", ".md", ".pdf", ".pdf", ".pdf", ".png", ".png", ".png", ".tex", ".tex")
    ]
    assert pd.read_csv("page/tables/levels.csv")["order"].iloc[-1] == pytest.approx(1)


def test_dx_and_time_need_their_options(tmp_path):
    (script := tmp_path / "solver.py").write_text(
        "import sys\ndx, t = map(float, sys.argv[1:])\n"
        "for i in range(round(2 / dx)): print(t * (i + 0.5) * dx + dx)",
        encoding="utf-8",
    )
    run = ["--run", f"{PYTHON} -S {shlex.quote(str(script))} {{dx}} {{time}}", "--json"]
    assert "--time T" in converge(*run).stderr
    assert "--domain" in converge(*run, "--time", 1).stderr
    levels = json.loads(converge(*run, "--time", 1, "--domain", "-1,1").stdout)["levels"]
    assert levels[-1]["difference"] == pytest.approx(2 * 2 / 1600)


def test_files_of_arrays_and_of_clawpack_are_read(tmp_path):
    for n in 50, 100, 200:
        edges = np.linspace(0, 1, n + 1)
        u = edges[1:] + edges[:-1] + 1 / n
        np.savez(tmp_path / f"{n}.npz", edges=edges, rho=u, B=2 * u, t=0.5)
        head = f"1 grid_number\n1 AMR_level\n{n} mx\n0.0 xlow\n{1 / n:.8e} dx\n"
        np.savetxt(tmp_path / f"{n}.q0001", np.c_[u, u], header=head, comments="")
    for suffix, names in ("npz", ["rho", "B"]), ("q0001", ["column 1", "column 2"]):
        found = json.loads(converge(*tmp_path.glob(f"*.{suffix}"), "--order", 1, "--json").stdout)
        assert found["verdict"] == "self-convergent"
        assert [variable["variable"] for variable in found["variables"]] == names


def test_follow_the_leader_for_the_arz_model_converges():
    script = shlex.quote(str(EXAMPLES / "arz.py"))
    found = json.loads(converge("--run", f"{PYTHON} {script} {{cells}}", "--json").stdout)
    assert found["verdict"] == "self-convergent"
    finest = [row for row in found["levels"] if row["n_cells"] == 1600]
    assert [row["variable"] for row in finest] == ["rho", "v"]
    assert all(0.5 < row["order"] < 1.2 for row in finest)


def test_hllc_converges_on_the_problem_of_shu_and_osher():
    command = [sys.executable, "-X", "utf8", EXAMPLES / "shu_osher.py"]
    printed = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    assert "SELF-CONVERGENT for density, momentum, energy." in printed


@pytest.mark.parametrize("coarsest", [5, 50, 400])
def test_the_legends_fit_their_figures(coarsest):
    cells = coarsest * 2 ** np.arange(5)
    solutions = [(np.linspace(0, 1, n + 1), np.linspace(1, 2, n)) for n in cells]
    found = study_solutions(solutions, None, Options.checked())
    for plan in difference_figures(found.variables[0], found.table):
        figure = plan.draw()
        figure.draw_without_rendering()
        assert figure.legends[0].get_window_extent().x1 <= figure.bbox.x1
