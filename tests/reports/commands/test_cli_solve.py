"""The command-line frame, what the commands share, and `ftlverify solve`."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

from ftlverify.reports import output
from ftlverify.reports.cli import app
from ftlverify.reports.document import solve_folder as solve_results
from ftlverify.reports.figures import style

EXAMPLES = Path(__file__).parents[3] / "examples"
LEFT = EXAMPLES / "figure1_left.toml"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def interrupt(*_, **__):
    raise KeyboardInterrupt


def test_help_imports_nothing_heavy():
    code = "import sys, ftlverify.reports.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], encoding="utf-8").split()
    assert not {"numpy", "pandas", "numba", "matplotlib", "pytest"} & set(loaded)


def test_version():
    assert run("--version").stdout.startswith("ftlverify 0.")


def test_solve_gives_the_known_values():
    Path("p.toml").write_text(
        LEFT.read_text(encoding="utf-8").replace("final_time = 0.5", "final_time = 1"),
        encoding="utf-8",
    )
    result = run("solve", "p.toml", "--cells", 100, "--steps", 100, "--time", 0.305, "--json")
    summary = json.loads(result.stdout, parse_constant=pytest.fail)
    folder = Path(summary.pop("folder"))
    assert result.exit_code == 0
    assert summary == json.loads((folder / "run.json").read_text(encoding="utf-8"))
    assert summary["l1_error"] == pytest.approx(0.043602, abs=1e-6)
    assert summary["times"] == [0, 0.3, 1]
    assert sorted(path.name for path in folder.iterdir()) == sorted(summary["files"])
    x = pd.read_csv(folder / "trajectories.csv").set_index(["step", "particle"]).x
    np.testing.assert_allclose(x[100][[0, 50]], [-1.299187631214, -0.379347530129], rtol=1e-11)
    cells = pd.read_csv(folder / "densities.csv")
    np.testing.assert_allclose(cells.density * (cells.x_right - cells.x_left), 0.012, rtol=1e-11)


def test_solve_takes_a_built_in_name():
    by_name, by_file = (
        json.loads(run("solve", problem, "--cells", 20, "--json").stdout)
        for problem in ("figure1_left", LEFT)
    )
    assert (by_name["name"], by_name["l1_error"]) == ("figure1_left", by_file["l1_error"])


def test_solve_imports_no_checks_and_no_pandas():
    code = "import sys, ftlverify.reports.cli as c; c.app(standalone_mode=0); print(*sys.modules)"
    command = [sys.executable, "-c", code, "solve", "figure1_left", "--cells", "10"]
    loaded = subprocess.check_output(command, encoding="utf-8", errors="replace").split()
    assert "matplotlib" in loaded
    assert not {"pandas", "seaborn", "pytest", "ftlverify.verification.harness.checks"} & set(
        loaded
    )


def test_grade_reads_what_solve_writes():
    for cells in (100, 200):
        assert run("solve", LEFT, "--cells", cells).exit_code == 0
    result = run("grade", LEFT, "ftlverify-solve/densities.csv", "ftlverify-solve-2/densities.csv")
    assert result.exit_code == 0


@pytest.mark.parametrize(
    ("name", "shown"),
    [("bump", "Lax–Hopf"), ("red_light", "Outside the theorems"), ("road", "80 measurements")],
)
def test_examples(name, shown):
    result = run("solve", EXAMPLES / f"{name}.toml", "--cells", 30)
    assert result.exit_code == 0
    assert shown in result.stdout


@pytest.mark.parametrize(
    ("flags", "status", "shown"),
    [
        (["--steps", 101], 0, "holds"),
        (["--steps", 99], 2, "n_steps ≥ 101"),
        (["--steps", 99, "--cfl", "off"], 1, "BROKEN: the largest ρ/R is 1 + "),
    ],
)
def test_a_cfl_counterexample_can_be_rerun(flags, status, shown):
    result = run("solve", EXAMPLES / "at_the_cfl_limit.toml", "--cells", 200, "--theta", 1, *flags)
    assert result.exit_code == status
    assert shown in result.output


def test_crossed_particles_are_reported():
    result = run("solve", EXAMPLES / "bump.toml", "--theta", 1, "--steps", 2, "--cfl", "off")
    assert result.exit_code == 1
    assert "particles cross at step" in result.stdout
    assert "not measured" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (["missing.toml"], "cannot read missing.toml"),
        (["figure_left"], "did you mean 'figure1_left'"),
        (["burgers_shock"], "cannot solve burgers_shock"),
        (["green_light", "--steps", 10], "`ftlverify exact`"),
        ([LEFT, "--theta", 2], "theta must lie between"),
        ([LEFT, "--theta", "nan"], "theta must be a finite"),
        ([LEFT, "--cfl", "none"], "cfl must be"),
        ([LEFT, "--time", 3], "outside [0, 0.5]"),
        ([LEFT, "--cells", 10**30], "above the limit"),
        ([LEFT, "--steps", 10**30], "above the limit"),
        ([LEFT, "--snapshots", 10**9], "above the limit"),
    ],
)
def test_bad_input_leaves_nothing(arguments, shown):
    result = run("solve", *arguments, "--json", "--out", "new/results")
    assert (result.exit_code, result.stdout) == (2, "")
    assert shown in result.stderr
    assert not list(Path().iterdir())


@pytest.mark.parametrize("out", [".", "kept.csv", "kept.csv/below"])
def test_earlier_results_are_kept(out):
    Path("kept.csv").write_text("1", encoding="utf-8")
    assert run("solve", LEFT, "--out", out).exit_code == 2
    assert [path.read_text(encoding="utf-8") for path in Path().iterdir()] == ["1"]


def test_an_interrupt_while_writing_leaves_nothing(monkeypatch):
    monkeypatch.setattr(solve_results, "save", interrupt)
    result = run("solve", LEFT, "--cells", 10)
    assert (result.exit_code, result.stderr) == (130, "Interrupted.\n")
    assert not list(Path().iterdir())


def test_a_run_of_hours_is_announced_first(monkeypatch):
    monkeypatch.setattr("ftlverify.solver.solve", interrupt)
    assert "hours" in run("solve", LEFT, "--cells", 10**6, "--steps", 10**8).stderr


def test_progress_goes_to_stderr(monkeypatch):
    monkeypatch.setattr(output, "QUIET_SECONDS", 0)
    result = run("solve", LEFT, "--cells", 10, "--steps", 20_000, "--json")
    assert "of 20,000" in result.stderr
    assert json.loads(result.stdout)["n_steps"] == 20_000


def test_a_name_stays_text():
    name = r"[/bold] $\frac$ :smile: 道"
    Path("p.toml").write_text(
        f"name = '{name}'\n{LEFT.read_text(encoding='utf-8')}", encoding="utf-8"
    )
    assert run("solve", "p.toml", "--cells", 10).stdout.startswith(name)


def test_json_is_strict():
    data = {"a": np.array([np.nan, 1]), "b": pd.DataFrame({"c": [np.inf]}), "d": np.int64(2)}
    assert json.loads(output.to_json(data)) == {"a": [None, 1], "b": [{"c": None}], "d": 2}


def test_a_subprocess_cannot_print_into_the_json(capfd):
    with output.stdout_to_stderr():
        subprocess.run([sys.executable, "-c", "print('child')"], check=True)
    assert capfd.readouterr() == ("", "child\n")


def test_text_cells_stay_text():
    output.write_csv(pd.DataFrame({"name": ["=1+1", "ρ"], "x": [-1 / 3, 2]}), Path("t.csv"))
    expected = "\ufeffname,x\n'=1+1,-0.3333333333333333\nρ,2.0\n"
    assert Path("t.csv").read_text(encoding="utf-8") == expected


@pytest.mark.parametrize("suffix", [".png", ".pdf", ".svg"])
def test_figures_are_reproducible(suffix):
    paths = [Path(name + suffix) for name in "ab"]
    for path in paths:
        with style.theme():
            figure = Figure(figsize=(2, 2))
            figure.subplots().plot([0, 1])
        style.save(figure, path)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert b"Date" not in paths[0].read_bytes()


def test_solve_on_a_ring_road_gives_the_known_values():
    result = run("solve", "ring_broken", "--cells", 50, "--steps", 112, "--theta", 1, "--json")
    summary = json.loads(result.stdout)
    assert result.exit_code == 0
    assert summary["l1_error"] == pytest.approx(8.53e-3, abs=5e-6)
    assert "ring" in summary["caveat"]
    assert not summary["meets_assumptions"]
    x = pd.read_csv(Path(summary["folder"], "trajectories.csv")).set_index(["step", "particle"]).x
    np.testing.assert_allclose(x[112][[0, 50]], [0.3264479525, 1.3264479525], atol=1e-10)


def test_a_ring_road_past_the_cfl_limit_keeps_its_files():
    result = run("solve", "ring_vacuum", "--cells", 100, "--steps", 9, "--theta", 1, "--cfl", "off")
    assert result.exit_code == 1
    assert "particles cross" in result.stdout
    assert Path("ftlverify-solve/solution.png").exists()
