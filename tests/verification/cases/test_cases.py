"""Selecting built-in cases, loading problems by path or name, and what the classic cases claim."""

import gzip
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from ftlverify.reference.entropy import entropy_solutions
from ftlverify.reports.cli import app
from ftlverify.solver import InputError, load_problem
from ftlverify.verification.cases import selection as cases

CLASSIC = cases.classic_cases()
OPEN = [name for name, case in CLASSIC.items() if case.problem.boundary == "open"]


def test_cases_are_selected_by_group_and_by_pattern():
    assert len(cases.cases_of_the_paper()) == 19
    assert list(cases.select_cases("all")) == [*cases.cases_of_the_paper(), *CLASSIC]
    chosen = cases.select_cases(["kurganov_*", "figure1_left", "kurganov_up"])
    assert list(chosen) == ["figure1_left", "kurganov_up", "kurganov_down"]


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        (["paper", "burger_*"], "no built-in case matches 'burger_"),
        ("clasic", "did you mean 'classic'"),
        ([], "patterns of names"),
        (None, "patterns of names"),
    ],
)
def test_an_empty_selection_is_refused(wanted, message):
    with pytest.raises(InputError, match=message):
        cases.select_cases(wanted)


def test_a_file_goes_before_a_built_in_name_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("red_light").write_text(cases.CASE_FILES["qiu_shu"], encoding="utf-8")
    Path("green_light").mkdir()
    assert cases.load_problem("red_light").max_speed == 3
    assert cases.load_problem(Path("green_light")) is CLASSIC["green_light"].problem
    with pytest.raises(InputError, match=r"neither a file nor .* did you mean 'burgers_sine'"):
        cases.load_problem("burgers-sine")


@pytest.fixture
def namesake(tmp_path, monkeypatch):
    """The path, in an empty current folder, that has the name of a built-in case."""
    monkeypatch.chdir(tmp_path)
    return Path("figure1_left")


def test_load_problem_takes_a_built_in_name(namesake):
    assert load_problem(path="figure1_left") is cases.built_in_case("figure1_left").problem
    assert load_problem("euler_sod").system.name == "euler"


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\x7fELF\x02\x01\x01\0\0\n[flux]\n",
        b"#!/bin/sh\nfinal_time=$2\n./solver 100 $final_time\n",
        b"x,velocity\n0,1\n1,2\n",
        b"final_time = 0.5\nx u\n-1.0 0.8\n1.0 0.4\n",
        b"[mesh]\ncells = 100\n",
        b"0.5 0.25\n" * 500_000,
    ],
    ids=["empty", "program", "script", "table", "table with its time", "settings", "large table"],
)
def test_another_kind_of_file_does_not_hide_a_built_in_case(namesake, content):
    namesake.write_bytes(content)
    built_in = cases.built_in_case("figure1_left").problem
    assert load_problem("figure1_left") is built_in
    assert cases.resolve_cases("figure1_left")[0].problem is built_in
    assert CliRunner().invoke(app, ["exact", "figure1_left", "--cells", "4"]).exit_code == 0
    with pytest.raises(InputError, match="figure1_left"):
        load_problem("./figure1_left")


def test_a_compiled_program_does_not_hide_a_built_in_case(namesake):
    shutil.copy(sys.executable, "euler_sod")
    assert load_problem("euler_sod") is cases.built_in_case("euler_sod").problem


@pytest.mark.parametrize(
    "saved",
    [str.encode, lambda text: text.encode("utf-16"), lambda text: gzip.compress(text.encode())],
)
def test_a_problem_file_goes_before_a_built_in_case_however_it_is_saved(namesake, saved):
    namesake.write_bytes(saved(cases.CASE_FILES["qiu_shu"]))
    assert load_problem("figure1_left").fingerprint == CLASSIC["qiu_shu"].problem.fingerprint


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (cases.CASE_FILES["qiu_shu"].replace("final_time", "final_tiem"), "did you mean"),
        ("final_time = 0,5\n[velocty]\n", "not valid TOML"),
        ("final_time = 1\n", "needs velocity or flux"),
        ("[Initial\nvalues = [\n1,\n2]\n", "not valid TOML"),
        ('flux.formula = "u"\n', "needs final_time"),
        ('flux = { formula = "u" }\n', "needs final_time"),
    ],
)
def test_a_problem_file_with_a_mistake_is_not_replaced_by_the_built_in_case(
    namesake, text, message
):
    namesake.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"figure1_left: .*{message}"):
        load_problem("figure1_left")
    done = CliRunner().invoke(app, ["grade", "figure1_left", "u.csv"])
    assert done.exit_code == 2
    assert message in done.stderr


@pytest.mark.parametrize("kind", [str, Path])
@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("figure1_left.toml", "cannot read figure1_left.toml"),
        ("cases/figure1_left", "cannot read cases"),
        ("figure1_lft", "neither a file nor a built-in case: did you mean 'figure1_left'"),
    ],
)
def test_a_missing_problem_file_is_named(namesake, kind, path, message):
    with pytest.raises(InputError, match=message):
        load_problem(kind(path))


def test_own_cases_keep_built_in_ones_and_unique_names():
    own = cases.resolve_cases(["contact", "qiu_shu", CLASSIC["qiu_shu"].problem])
    assert [(case.name, case.built_in, case.path) for case in own] == [
        ("contact", True, "contact"),
        ("qiu_shu", True, "qiu_shu"),
        ("qiu_shu_2", False, ""),
    ]
    assert own[0].problem is cases.cases_of_the_paper()["contact"].problem


@pytest.mark.parametrize("name", OPEN)
def test_waves_only_leave_through_open_ends(name):
    problem = CLASSIC[name].problem
    solutions = entropy_solutions(problem, np.linspace(0, problem.final_time, 17))
    inside = np.array(problem.domain) + np.array([1e-9, -1e-9])
    states = np.array([solution(inside) for solution in solutions])  # axes: time, end
    disturbed = np.abs(states - problem.far_states) > 1e-9
    assert (problem.flux.speed(states) * [-1, 1] > 0)[disturbed].all()
    expected = {"advection_outflow": [True, False], "burgers_outflow": [False, True]}
    assert disturbed.any(axis=0).tolist() == expected.get(name, [False, False])


@pytest.mark.parametrize("name", CLASSIC)
def test_descriptions_tell_truly_where_the_jumps_are(name):
    problem, description = CLASSIC[name].problem, cases.CASE_FILES[name].splitlines()[0]
    if not problem.initial.is_piecewise_constant:
        assert "sine" in description
        return
    (a, b), jumps = problem.domain, problem.initial.edges[1:-1]
    places = np.outer(100 * 2 ** np.arange(12), (jumps - a) / (b - a))  # axes: level, jump
    on_edge = np.abs(places - np.rint(places)) < 1e-6
    assert (on_edge == on_edge[0]).all()
    assert on_edge.any() == ("cell edge" in description)
