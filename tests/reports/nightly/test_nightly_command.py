"""The command, with a solver that is quick and that the tests can spoil, stop and watch."""

import errno
import json
import os
import re
import subprocess
import sys
import time
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import pytest
from nightly_support import TRACK, contents, crash, record
from typer.testing import CliRunner

from ftlverify.reports.cli import app
from ftlverify.reports.nightly import publish as nightly_publish
from ftlverify.reports.nightly import resume as nightly_resume
from ftlverify.reports.nightly.history import open_history
from ftlverify.reports.nightly.resume import Checkpoints
from ftlverify.solver import Density, Flux, Problem, Profile, ScalarProblem, Velocity
from ftlverify.verification.harness import verifying
from ftlverify.verification.harness.adapters import scheme_file
from ftlverify.verification.harness.adapters.scheme_file import FileFunction, locate
from ftlverify.verification.harness.adapters.schemes import Declaration, Solver
from ftlverify.verification.harness.execution.workers import Pool
from ftlverify.verification.harness.planning import plan

PROBLEM = """final_time = {}
[velocity]
formula = "1 - rho"
rho_max = 1.0
[initial]
edges = [0, 1]
values = [0.8]
"""
SOLVER = """import os, time
from pathlib import Path
from ftlverify.reference.scalar.godunov_scheme import godunov_snapshots

def run(problem, n_cells, times):
    print("noise")
    with open("calls", "a") as calls:
        print(problem.name, file=calls)
    if Path("hold").exists() and len(set(Path("calls").read_text().split())) == 2:
        Path("held").touch()
        while Path("hold").exists():
            time.sleep(0.05)
    return godunov_snapshots(problem, int(n_cells * float(os.environ.get("SHARE", 1))), times)
"""
WORDS = ["nightly", "--history", "history", "--quick", "--scheme", "mine.py:run", "--jobs", "1"]
COMMAND = [sys.executable, "-c", "from ftlverify.reports.cli import main; main()", *WORDS]


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("mine.py").write_text(SOLVER, encoding="utf-8")
    Path("a.toml").write_text(PROBLEM.format(0.5), encoding="utf-8")
    Path("b.toml").write_text(PROBLEM.format(0.25), encoding="utf-8")
    return tmp_path


@pytest.fixture
def nightly(project, monkeypatch):
    """The command in this process, with no workers and no drawing."""

    def here(studies, *, on_done, **_):
        for study in studies:
            on_done(study.run())

    monkeypatch.setattr(verifying, "run_studies", here)
    monkeypatch.setattr(scheme_file, "in_worker", lambda: True)
    monkeypatch.setattr(Pool, "start", lambda *_: None)
    monkeypatch.setattr(nightly_publish, "trend_figure", lambda *_: b"")
    return lambda *words: CliRunner().invoke(app, [*WORDS, *words])


def test_a_real_regression_is_found_named_and_accepted(nightly, monkeypatch):
    def git(*words):
        settings = "-c", "user.name=a", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=0"
        env = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
        return subprocess.check_output(
            ["git", *settings, *words], env=env, encoding="utf-8"
        ).strip()

    assert nightly("a.toml").exit_code == 0
    git("init", "--quiet")
    git("commit", "--allow-empty", "--message", "Coarsen the mesh")
    monkeypatch.setenv("SHARE", "0.85")
    worse = nightly("a.toml", "--json")
    result = json.loads(worse.stdout)
    assert (worse.exit_code, result["verdict"], result["resumed"]) == (1, "fail", 0)
    assert "error" in {finding["subject"] for finding in result["findings"]}
    assert git("rev-parse", "HEAD")[:10] in Path("history/summary.md").read_text(encoding="utf-8")
    accepted = nightly("a.toml", "--accept")
    assert (accepted.exit_code, accepted.stdout[:15]) == (0, "ACCEPTED: run 3")


def test_a_solver_that_raises_fails_with_its_message(nightly, monkeypatch):
    monkeypatch.setenv("SHARE", "oops")
    result = nightly("a.toml")
    assert result.exit_code == 1
    assert "'oops'. Repeat with: ftlverify verify a.toml --scheme mine.py:run" in result.stdout
    assert re.search(r"0 failed, \d+ not measured", result.stdout)


def test_bad_input_starts_no_history(nightly):
    assert nightly("missing.toml").exit_code == 2
    assert not Path("history").exists()


def test_a_solver_that_stops_during_its_import_is_no_pass(project):
    Path("mine.py").write_text("import os\nos._exit(0)\n", encoding="utf-8")
    done = subprocess.run([*COMMAND, "a.toml"], capture_output=True, encoding="utf-8")
    assert done.returncode == 2
    assert "importing mine.py failed" in done.stderr


def test_a_long_run_is_announced(nightly, monkeypatch):
    monkeypatch.setattr(verifying, "LONG_SECONDS_ON_OWN_PROBLEMS", 0)
    assert "This will take roughly" in nightly("a.toml").stderr


def test_a_full_disk_is_explained_and_the_next_run_resumes(nightly, monkeypatch):
    def on_full_disk(name):
        def replace(draft, path, replace=Path.replace):
            if path.name == name:
                raise OSError(errno.ENOSPC, "No space left on device")
            return replace(draft, path)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", replace)
            result = nightly("a.toml")
        assert result.exit_code == 2
        assert f"{name}: No space left on device" in result.stderr
        return result

    nightly("a.toml")
    assert "not recorded" in on_full_disk("000002.json.gz").stderr
    assert not Path("history/junit.xml").exists()  # the first run's pass is not this one's
    result = on_full_disk("index.html")
    assert "Run 2 is recorded" in result.stderr
    assert "2 finished studies" in result.stdout


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_second_run_is_refused_and_a_killed_one_resumes(nightly):
    assert nightly("a.toml", "b.toml").exit_code == 0
    Path("calls").unlink()
    stored = {
        path: data for path, data in contents(Path("history")).items() if path.suffix == ".gz"
    }
    command = [*COMMAND, "a.toml", "b.toml", "--json"]
    Path("hold").touch()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as first:
        try:
            while not (Path("held").exists() and any(Path("history").rglob("*.study.gz"))):
                assert first.poll() is None
                time.sleep(0.05)
            second = nightly("a.toml", "b.toml")
        finally:
            first.kill()
            first.wait()
            Path("hold").unlink()
    assert second.exit_code == 2
    assert "another nightly run" in second.stderr
    unfinished = Path("calls").read_text(encoding="utf-8").split()[-1]
    Path("calls").unlink()
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (result["verdict"], result["run"]["number"], result["studies"]) == ("pass", 2, 4)
    assert set(Path("calls").read_text(encoding="utf-8").split()) == {unfinished}
    assert stored.items() <= contents(Path("history")).items()
    assert not any(Path("history").rglob("unfinished"))


def _edit_our_code(monkeypatch):
    monkeypatch.setattr(nightly_resume, "code_hash", lambda: "another")


def _upgrade_a_library(monkeypatch):
    found = [*metadata.distributions(), SimpleNamespace(name="numpy", version="99")]
    monkeypatch.setattr(metadata, "distributions", lambda: found)


CHANGES = {
    "our code": _edit_our_code,
    "a library": _upgrade_a_library,
    "the scheme": lambda _: Path("mine.py").write_text(SOLVER + "#", encoding="utf-8"),
    "a module beside it": lambda _: Path("fluxes.py").write_text("#", encoding="utf-8"),
    "a package beside it": lambda _: Path("package/__init__.py").write_text("#", encoding="utf-8"),
    "a module elsewhere": lambda _: Path("far/away.py").write_text("#", encoding="utf-8"),
    "the checkpoint": lambda _: next(Path().rglob("*.study.gz")).write_bytes(b"\x1f\x8b"),
}


def test_a_scalar_problem_is_resumed_only_with_the_same_definition(project):
    def saved_as(flux="u^2/2", value=1.0, **options):
        data = Profile.piecewise_constant([0, 1, 2], [value, -1])
        problem = ScalarProblem(Flux.from_formula(flux), data, 1, name="waves", **options)
        [path] = Checkpoints(history, plan(print, problem, "quick"), None).paths.values()
        return path

    with open_history(project / "history", TRACK) as history:
        assert saved_as() == saved_as()
        open_boundaries = saved_as(boundary="open"), saved_as(boundary="open", far_states=(0, -1))
        assert len({saved_as(), saved_as("u^2"), saved_as(value=1 + 1e-15), *open_boundaries}) == 5


@pytest.mark.parametrize("change", [*CHANGES, "the last digit of the data", "the tolerance"])
def test_a_study_is_resumed_only_if_nothing_changed(project, monkeypatch, change):
    for path in map(Path, ("package/__init__.py", "far/away.py")):
        path.parent.mkdir()
        path.touch()
    function = FileFunction(locate("mine.py"), "run", Declaration(), imported=(project / path,))

    def checkpoints(value=0.8, tolerance=0.0):
        data = Density.piecewise_constant([0, 1], [value])
        jam = Problem(Velocity.from_formula("1 - rho"), data, 1, name="jam")
        solver = Solver("run", function, "mine.py:run")
        studies = [*plan(solver, jam, "quick", tolerance=tolerance), *plan(None, jam, "quick")]
        return Checkpoints(history, studies, project / "mine.py"), studies

    with open_history(project / "history", TRACK) as history:
        kept, studies = checkpoints()
        good, bad = (study.id.removeprefix("jam-") for study in studies[:2])
        kept.save(record(study=good))
        kept.save(crash(study=bad))
        Path("solver.log").write_text("a log is not code", encoding="utf-8")
        assert list(checkpoints()[0].load().values()) == [record(study=good)]
        if change in CHANGES:
            CHANGES[change](monkeypatch)
        value = 0.8 + 1e-15 * (change == "the last digit of the data")
        assert not checkpoints(value, 1e-6 * (change == "the tolerance"))[0].load()
