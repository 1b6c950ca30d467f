from pathlib import Path

import numpy as np
import pytest

from ftlverify.reference.entropy import entropy_solutions
from ftlverify.solver import InputError
from ftlverify.verification.cases import selection as cases

CLASSIC = cases.classic_cases()
OPEN = [name for name, case in CLASSIC.items() if case.problem.boundary == "open"]


def test_cases_are_selected_by_group_and_by_pattern():
    assert len(cases.built_in_cases()) == 19
    assert list(cases.select_cases("all")) == [*cases.built_in_cases(), *CLASSIC]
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
    assert cases.find_problem("red_light").max_speed == 3
    assert cases.find_problem(Path("green_light")) is CLASSIC["green_light"].problem
    with pytest.raises(InputError, match=r"neither a file nor .* did you mean 'burgers_sine'"):
        cases.find_problem("burgers-sine")


def test_own_cases_keep_built_in_ones_and_unique_names():
    own = cases.own_cases(["contact", "qiu_shu", CLASSIC["qiu_shu"].problem])
    assert [(case.name, case.built_in, case.path) for case in own] == [
        ("contact", True, "contact"),
        ("qiu_shu", True, "qiu_shu"),
        ("qiu_shu_2", False, ""),
    ]
    assert own[0].problem is cases.built_in_cases()["contact"].problem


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
