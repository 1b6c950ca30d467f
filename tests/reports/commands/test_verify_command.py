import json
import signal
import subprocess
import sys

import pytest
from own_solvers import COMMAND, EXAMPLES, command, is_running, wait_until, write_solver
from typer.testing import CliRunner

from ftlverify.reports.cli import app
from ftlverify.verification.harness import planning, verifying
from ftlverify.verification.harness.results import Results

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and the C library")
ONE = ("--depth", "quick", "--only", "figure1_left")


def invoke(*words):
    return CliRunner().invoke(app, ["verify", *map(str, words)])


@linux
def test_what_a_solver_prints_does_not_spoil_json(tmp_path):
    noise = "print('python'); os.system('echo shell'); ctypes.CDLL(None).puts(b'buffered')"
    done = command("--scheme", write_solver(tmp_path, noise, top=noise), *ONE, "--json")
    assert done.returncode == 0
    result = json.loads(done.stdout)
    assert result["passed"]
    assert result["orders"][0]["convergence"] == "converging"
    assert {"python", "shell", "buffered"} <= set(done.stderr.split())


def test_an_exit_with_status_0_is_no_pass(tmp_path):
    done = command("--scheme", write_solver(tmp_path, "os._exit(0)"), *ONE, "--jobs", 1)
    assert done.returncode == 1
    assert "exit status 0" in done.stdout


def test_an_exit_during_the_import_is_bad_input(tmp_path):
    done = invoke("--scheme", write_solver(tmp_path, top="os._exit(0)"))
    assert done.exit_code == 2
    assert "importing" in done.stderr


def test_declining_everything_is_no_pass(tmp_path):
    top = "from ftlverify.verification import Unsupported"
    done = command("--scheme", write_solver(tmp_path, "raise Unsupported('no')", top), *ONE)
    assert done.returncode == 1
    assert "declines" in done.stdout


def test_a_problem_file_passes_with_its_notes():
    done = invoke(EXAMPLES / "road.toml", "--depth", "quick", "--only", "*theta1-*", "--jobs", 1)
    assert done.exit_code == 0
    assert "road_profile.csv" in done.stderr
    assert "PASS" in done.stdout


def test_out_writes_the_page_of_a_built_in_name_and_json_has_the_norms(tmp_path):
    scheme = "--scheme", f"{EXAMPLES / 'solver.py'}:rusanov"
    words = "figure1_left", *scheme, "--depth", "quick", "--jobs", 1, "--out", tmp_path / "page"
    done = invoke(*words, "--json", "-v")
    result = json.loads(done.stdout)
    assert (done.exit_code, result["folder"]) == (0, str(tmp_path / "page"))
    assert {row["case"] for row in result["checks"]} == {"figure1_left"}
    assert [row["n_cells"] for row in result["norms"]][-1] == 800
    assert json.loads((tmp_path / "page" / "run.json").read_bytes())["passed"]
    assert (tmp_path / "page" / "index.html").exists()
    assert "never overwritten" in invoke(*words).stderr


@pytest.mark.parametrize("words", [["verify"], ["nightly", "--quick", "--history", "history"]])
def test_the_tolerance_and_the_time_limit_reach_the_solver(words, tmp_path, monkeypatch):
    planned = []

    def plan(*arguments, **options):
        planned.extend(planning.plan(*arguments, **options))
        return planned

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(verifying, "plan", plan)
    scheme = "--scheme", write_solver(tmp_path, "time.sleep(600)")
    limits = "--timeout", "2", "--tolerance", "1e-6", "--jobs", "1"
    done = CliRunner().invoke(app, [*words, "figure1_left", *scheme, *limits])
    assert done.exit_code == 1
    assert "time limit of 2 s" in " ".join(done.stdout.split())
    assert {study.scheme.tolerance for study in planned} == {1e-6}


def test_the_package_runs_as_a_module():
    """.ci/wheel tries `python -m` itself, which needs a fresh install."""
    main = EXAMPLES.parent / "package" / "__main__.py"
    done = subprocess.run([sys.executable, main, "verify", "--jobs", "0"], capture_output=True)
    assert (done.returncode, done.stderr[:23]) == (2, b"Usage: ftlverify verify")


@pytest.mark.parametrize(
    ("words", "message"),
    [(["--depth", "fast"], "quick, standard, deep"), (["--only", "figure1_lift"], "figure1_left")],
)
def test_bad_input(words, message):
    done = invoke(*words)
    assert done.exit_code == 2
    assert message in done.stderr


def test_a_long_run_is_announced_before_it_starts(tmp_path, monkeypatch):
    monkeypatch.setattr(verifying, "run_studies", lambda studies, **options: Results([]))
    problem = tmp_path / "long.toml"
    for final_time, announced in ((1, False), (1e4, True)):
        problem.write_text(
            f'final_time = {final_time}\n[velocity]\nformula = "1 - rho"\nrho_max = 1\n'
            "[initial]\nedges = [0, 1]\nvalues = [1]\n",
            encoding="utf-8",
        )
        assert ("will take roughly" in invoke(problem).stderr) == announced


@linux
@pytest.mark.parametrize(("sent", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_no_process_outlives_the_command(tmp_path, sent, status):
    """The solver has started a program, and then holds the interpreter's lock."""
    mark = tmp_path / "pids"
    body = (
        "child = subprocess.Popen(['sleep', '600'])\n"
        f"Path({str(mark)!r}).write_text(f'{{os.getpid()}} {{child.pid}}')\n"
        "ctypes.PyDLL(None).sleep(600)"
    )
    words = [*COMMAND, "verify", "--scheme", write_solver(tmp_path, body), *ONE, "--jobs", "1"]
    parent = subprocess.Popen(
        words, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    try:
        wait_until(
            lambda: (
                parent.poll() is not None or (mark.exists() and mark.read_text(encoding="utf-8"))
            )
        )
        parent.send_signal(getattr(signal, sent))
        assert parent.wait(60) == status
    finally:
        parent.kill()
    wait_until(lambda: not any(map(is_running, mark.read_text(encoding="utf-8").split())))
