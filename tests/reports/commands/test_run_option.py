"""`grade --run` and `nightly --run`, on the Fortran example and on edits of it."""

import json
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ftlverify.reports.cli import app
from ftlverify.reports.launch import plan_program
from ftlverify.verification import Unsupported
from ftlverify.verification.harness.adapters.adapter import Declaration
from ftlverify.verification.harness.studies.probes import piecewise_constant_probe

pytestmark = pytest.mark.skipif(not shutil.which("gfortran"), reason="it needs gfortran")

EXAMPLE = Path(__file__).parents[3] / "examples" / "burgers.f90"
RUN = "./burgers {cells} {time} {out}"
FIXED_TIME = "./burgers {cells} 0.53 {out}"
STEP = "dt = min(0.9d0*h/maxval(abs(u)), final_time - t)"
UPDATE = "(flux(1:n) - flux(0:n-1))"
LOG = "  h = 2d0/n", "  open (9, file='log', position='append'); write (9, *) n\n  h = 2d0/n"
NEAREST_STEP = (STEP, "dt = 0.7d0*h"), ("(t < final_time)", "(t + 0.35d0*h < final_time)")


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def build(*edits, example=EXAMPLE):
    code = example.read_text(encoding="utf-8")
    for old, new in edits:
        assert old in code
        code = code.replace(old, new)
    Path("burgers.f90").write_text(code, encoding="utf-8")
    subprocess.run(["gfortran", "-O1", "-std=f2008", "burgers.f90", "-o", "burgers"], check=True)


def command(*words, status):
    done = CliRunner().invoke(app, list(words))
    assert done.exit_code == status, (done.output, done.exception)
    return done


def graded(run=RUN, *options, status=0, problem="burgers_shock"):
    return json.loads(
        command("grade", problem, "--run", run, "--json", *options, status=status).stdout
    )


def causes(result):
    return {check["cause"] for check in result["checks"]} - {""}


def logged():
    return list(map(int, Path("log").read_text(encoding="utf-8").split()))


def test_the_example_passes_in_one_run_on_each_mesh():
    build(LOG)
    result = graded(RUN, "--strict")
    assert [row["cells"] for row in result["files"]] == logged() == [100, 193, 387, 769, 1600]
    assert {check["status"] for check in result["checks"]} == {"pass"}


def test_six_digits_on_standard_output_pass():
    build(("write (file, '(2es24.15e3)')", "write (*, '(2es13.5)')"))
    assert graded("./burgers {cells} {time} unused", "--strict")["verdict"] == "pass"


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (("t = t + dt", "t = t + dt/1.01d0"), "speed"),
        ((UPDATE, "u(1:n)*(u(1:n) - u(0:n-1))"), "conservation"),
    ],
)
def test_a_mistake_fails_with_its_cause(edit, cause):
    build(edit)
    assert causes(graded(status=1)) == {cause}


def test_a_wrong_speed_from_a_sampled_start_is_no_leak():
    """On odd meshes the start then has another mass than the data."""
    inside_a_cell = "x < -0.2d0", "x < -0.1993d0"
    build(inside_a_cell, ("t = t + dt", "t = t + dt/1.001d0"))
    text = command("cases", "burgers_shock", status=0).stdout
    Path("moved.toml").write_text(text.replace("-0.2,", "-0.1993,"), encoding="utf-8")
    assert causes(graded(status=1, problem="moved.toml")) == {"speed"}


def test_another_time_proves_a_missed_last_step():
    build(*NEAREST_STEP)
    assert causes(graded(FIXED_TIME)) == set()
    assert causes(graded(RUN)) == {"final-time"}


def test_it_proves_nothing_of_a_program_that_ignores_the_time():
    build(*NEAREST_STEP, ("  t = 0", "  t = 0; final_time = 0.53d0"))
    assert causes(graded(RUN)) == set()


def test_a_program_is_run_on_no_other_problem():
    build(LOG)
    for run, is_timed in (RUN, True), (FIXED_TIME, False):
        study = plan_program("burgers_shock", run, None, None, "quick", Declaration(), 0.0, {})
        sooner = replace(study.problem, final_time=0.1)
        for problem in [piecewise_constant_probe(study.problem), *[sooner] * (not is_timed)]:
            with pytest.raises(Unsupported):
                study.adapter.level(problem, 50, study.exact.times)
    assert not Path("log").exists()


SMALL_RIPPLE = "  open (newunit", "  u(1:n) = u(1:n) + 3d-3*sin(40*x)\n  open (newunit"


def test_meshes_are_added_while_it_is_undecided():
    build(LOG, SMALL_RIPPLE)
    graded(RUN, "--no-bounds", "--no-tv", "--depth", "quick", status=1)
    assert logged()[:5] == [100, 193, 387, 800, 1600]
    assert len(set(logged())) == len(logged())


@pytest.mark.parametrize(
    ("edit", "status", "message"),
    [
        (("  h = 2d0/n", "  n = 200; h = 2d0/n"), 1, "look at how it uses {cells}"),
        (("  t = 0", "  t = 0; if (n > 500) error stop 'too many'"), 1, "ERROR STOP too many"),
        (("  open (newunit", "  u(9) = sqrt(-h)\n  open (newunit"), 1, "NaN"),
        (("'(2es24.15e3)') (x(i), u(i), i = 1, n)", "*) 'done'"), 2, "the output for N = 100"),
    ],
)
def test_a_run_that_gives_no_solution_never_passes(edit, status, message):
    build(edit)
    result = graded(status=status)
    assert all(message in check["detail"] for check in result["checks"])
    assert result["checks"]
    assert causes(result) == set()


EXACT_TO_FOURTH_ORDER = """
import sys, numpy as np
x = np.linspace(-1, 1, int(sys.argv[1]), endpoint=False)
np.savez(sys.argv[2], x=x, u=np.sin(np.pi * (x - 0.7 - (x[1] - x[0]) ** 4)))
"""


def test_a_high_order_is_shown_on_coarser_meshes():
    Path("fourth.py").write_text(EXACT_TO_FOURTH_ORDER, encoding="utf-8")
    run = f"{shlex.quote(sys.executable)} fourth.py {{cells}} {{out}}.npz"
    options = "--order", "4", "--values", "points", "--depth", "quick", "--no-tv"
    result = graded(run, *options, problem="advection_sine")
    assert result["norms"][0]["cells"] == 25
    assert result["norms"][1]["l1_order"] == pytest.approx(4, abs=0.05)


def test_the_page_shows_the_output_as_text_and_a_command_that_repeats_it():
    build(("  t = 0", "  error stop '<b>no</b>'"))
    options = "--depth", "quick", "--u-column", "2", "--no-tv", "--timeout", "50.5"
    result = graded(RUN, *options, "--out", "page", status=1)
    page = Path("page/index.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;no" in page
    assert "<b>no" not in page
    assert "Repeat with" in page
    assert set(options) < set(words := shlex.split(result["command"]))
    assert (
        json.loads(command(*words[1:], "--json", status=1).stdout)["command"] == result["command"]
    )


def test_nightly_finds_a_regression_that_still_passes():
    night = "nightly", "burgers_shock", "--run", RUN, "--history", "history", "--quick", "--json"
    build()
    assert json.loads(command(*night, status=0).stdout)["track"]["scheme"] == RUN[2:]
    build(("0.9d0*h", "0.5d0*h"))
    findings = json.loads(command(*night, status=1).stdout)["findings"]
    assert "error" in {finding["subject"] for finding in findings}
    command(*night, "--accept", status=0)


def test_a_history_of_a_program_keeps_the_name_that_earlier_releases_gave_it():
    build()
    run = f"{Path.cwd()}/burgers {{cells}} {{time}} '{{out}}' 'a b'"
    command("nightly", "burgers_shock", "--run", run, "--history", "h", "--quick", status=0)
    assert Path("h", "quick-own-burgers-cells-time-out-a-b-21948d").is_dir()


DECK = "--template", "deck.in", "--read", "out_*.dat"


def build_with_namelist(*edits):
    build(*edits, example=EXAMPLE.with_name("burgers_namelist.f90"))
    shutil.copy(EXAMPLE.with_name("deck.in"), "deck.in")


def test_a_deck_is_graded_without_a_trace_and_the_command_repeats_that():
    build_with_namelist()
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = graded("./burgers deck.in", *DECK, "--strict", "--depth", "quick")
    assert [row["cells"] for row in result["files"]] == [100, 193, 387, 800]
    assert "the output for N = 800: out_10.dat is taken, by stated time" in result["notes"]
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    again = command(*shlex.split(result["command"])[1:], "--json", status=0)
    assert json.loads(again.stdout)["files"] == result["files"]


def test_dx_is_the_width_of_a_cell_of_the_domain():
    build_with_namelist(("  h = 2d0/nx", "  nx = nint(2/h)"), ("/run/ nx", "/run/ h"))
    Path("deck.in").write_text(
        "&run h={dx}, t_end={time}, cfl=0.9, n_dumps=1 /\n", encoding="utf-8"
    )
    result = graded("./burgers deck.in", *DECK, "--depth", "quick")
    assert [row["cells"] for row in result["files"]] == [100, 193, 387, 800]


def test_the_time_in_a_deck_proves_a_missed_last_step():
    build_with_namelist(
        ("min(cfl*h/maxval(abs(u)), t_dump - t)", "0.7d0*h"),
        ("(t < t_dump)", "(t + 0.35d0*h < t_dump)"),
        ("'# t =', t", "'# x u'"),
    )
    assert causes(graded("./burgers deck.in", *DECK)) == {"final-time"}


def test_a_run_that_ends_early_is_not_graded_at_the_final_time():
    build_with_namelist(("dump = 0, n_dumps", "dump = 0, n_dumps - 1"))
    detail = graded("./burgers deck.in", *DECK, status=2)["checks"][0]["detail"]
    assert "the output for N = 100, out_9.dat, line 1: the time nearest" in detail


def test_a_nan_in_the_final_dump_fails():
    build_with_namelist(
        ("    write (name,", "    if (dump == 10) u(9) = sqrt(-h)\n    write (name,")
    )
    detail = graded("./burgers deck.in", *DECK, status=1)["checks"][0]["detail"]
    assert "the output for N = 100, out_10.dat, line 10" in detail


def test_nightly_finds_a_regression_in_a_deck():
    build_with_namelist()
    night = "nightly", "burgers_shock", "--run", "./burgers deck.in", *DECK, "--history", "h"
    command(*night, "--quick", status=0)
    deck = Path("deck.in")
    deck.write_text(deck.read_text(encoding="utf-8").replace("0.9", "0.4"), encoding="utf-8")
    findings = json.loads(command(*night, "--quick", "--json", status=1).stdout)["findings"]
    assert "error" in {finding["subject"] for finding in findings}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("grade burgers_shock", "either the files"),
        ("grade burgers_shock u.csv --run 'echo {cells}'", "either the files"),
        ("grade burgers_shock u.csv --timeout 5", "are for --run"),
        ("grade burgers_shock u.csv --template deck.in", "are for --run"),
        ("grade burgers_shock --run 'echo {cells}' --template deck.in", "cannot read deck.in"),
        ("nightly burgers_shock --history h --template deck.in --jobs 1", "are for --run"),
        ("grade burgers_shock --run 'echo {cells}' --depth huge", "depth must be"),
        ("grade burgers_shock --run 'echo {cells}' --values nodes", "values must be"),
        ("nightly --history h --run 'echo {cells}'", "the one problem"),
        ("nightly burgers_shock red_light --history h --run 'echo {cells}'", "the one problem"),
        ("nightly burgers_shock --history h --order 2 --jobs 1", "@declare"),
    ],
)
def test_bad_input(words, message):
    assert message in command(*shlex.split(words), status=2).stderr
    assert not Path("h").exists()
