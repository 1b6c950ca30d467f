"""The exact solutions between reflecting walls, and of a lake at rest over a bed with kinks."""

import pickle

import numpy as np
import pytest

import ftlverify as ftl
from ftlverify.verification.cases.system_cases import SYSTEM_FILES

GAS, WATER = ftl.Euler(5 / 3), ftl.ShallowWater(9.81)
BUMP = "max(0, 0.2 - 0.05*(x - 10)^2)"
from_steps = ftl.SystemProblem.from_steps


@pytest.mark.parametrize(
    "problem",
    [from_steps(GAS, [0, 1], [(1, -1, 0)], 0.6, "wall"), ftl.load_problem("wall_euler_noh")],
)
def test_planar_noh(problem):
    t = problem.final_time
    solution = ftl.entropy_solution(problem, t)
    behind, ahead = GAS.primitive(solution([0.999 * t / 3, 1.001 * t / 3])).T
    assert behind == pytest.approx([4, 0, 4 / 3], abs=1e-4)
    assert ahead == pytest.approx([1, -1, 0], abs=1e-5)
    assert solution.waves[0].name == "the shock from the left wall"


@pytest.mark.parametrize(
    ("system", "states"),
    [
        (GAS, [(1, 0.5, 1), (0.3, 0.8, 0.2)]),
        (GAS, [(1, 0, 1), (0.3, -3, 0.02)]),  # at rest at one wall, and a vacuum at the other
        (WATER, [(1, -1), (0.4, -0.5)]),
        (WATER, [(1, 0.5), (0, 0)]),
    ],
)
def test_a_wall_is_the_mirror_image_and_keeps_in_all_but_the_momentum(system, states):
    t, edges = 0.04, np.linspace(0, 1, 58)
    problem = pickle.loads(pickle.dumps(from_steps(system, [0, 0.4, 1], states, t, "wall")))
    images = [(w[0], -w[1], *w[2:]) for w in states]
    unfolded = from_steps(system, [-1, 0, 0.4, 1, 2], [images[0], *states, images[1]], t)
    solution = ftl.entropy_solution(problem, t)
    q = solution.averages(edges)
    assert q == pytest.approx(ftl.entropy_solution(unfolded, t).averages(edges), abs=1e-12)

    left, right = system.flux(solution([0, 1])).T
    assert np.r_[left[::2], right[::2]] == pytest.approx(0, abs=1e-14)
    gained = (q - problem.initial.averages(edges)).mean(axis=1)
    assert gained == pytest.approx(t * (left - right), abs=1e-13)
    assert ftl.entropy_solution(problem, 0).averages(edges) == pytest.approx(
        problem.initial.averages(edges)
    )


@pytest.mark.parametrize("name", [*SYSTEM_FILES["wall_euler"], *SYSTEM_FILES["wall_water"]])
def test_each_case_changes_only_by_the_pressures_on_its_walls(name):
    problem = ftl.load_problem(name)
    solution = ftl.entropy_solution(problem, problem.final_time)
    left, right = problem.flux(solution([0, 1])).T
    gained = (solution.averages([0, 1]) - problem.initial.averages([0, 1]))[:, 0]
    assert gained[1] == pytest.approx(problem.final_time * (left - right)[1])
    assert gained[::2] == pytest.approx(0, abs=1e-14)


def test_walls_are_another_problem_and_have_no_far_states():
    wall, open_, ring = (
        from_steps(GAS, [0, 0.5, 1], [(1, 0, 1), (0.5, 0, 0.5)], 0.05, boundary)
        for boundary in ("wall", "open", "periodic")
    )
    assert len({wall.fingerprint, open_.fingerprint, ring.fingerprint}) == 3
    assert wall.far_states is None


@pytest.mark.parametrize(
    ("edges", "states", "message"),
    [
        ([0, 0.5, 1], [(1, 0), (0, 0)], r"from x = 0.5 reach the right wall .* is 0.07981\b"),
        ([0, 1], [(1, 1)], "from the left wall and the right wall meet"),
        ([0, 0.2, 1], [(1, -1), (2, -1)], "from the left wall and x = 0.2 meet"),
    ],
)
def test_a_time_after_waves_meet_or_reach_a_wall_is_refused(edges, states, message):
    with pytest.raises(ftl.InputError, match=message):
        from_steps(WATER, edges, states, 1, "wall")


def lake(boundary="wall", bed=BUMP, depth=None, velocity="0"):
    formulas = [depth or f"0.5 - ({bed})", velocity]
    return ftl.SystemProblem.from_formulas(WATER, formulas, (0, 25), 2, boundary, bed=bed)


@pytest.mark.parametrize("boundary", ["wall", "periodic", "given"])
def test_a_lake_over_the_usual_bump(boundary):
    problem, edges = pickle.loads(pickle.dumps(lake(boundary))), np.linspace(-1, 26, 98)
    bed = problem.bed.averages(edges)
    assert bed @ np.diff(edges) == pytest.approx(8 / 15, abs=1e-13)
    solution = ftl.entropy_solution(problem, 2)
    for q in (
        problem.initial.averages(edges),
        problem.exact.averages(edges, 1),
        solution.averages(edges),
    ):
        assert np.abs(q[0] + bed - 0.5).max() < 1e-14
        assert not q[1].any()
    x = np.array([5.0, 9.0, 11.5])
    q = problem.initial(x)
    assert problem.source(q, x) == pytest.approx(
        -9.81 * q[0] * np.array([[0, 0, 0], [0, 0.1, -0.15]])
    )
    assert problem.max_speed == pytest.approx(np.sqrt(9.81 * 0.5))


def test_a_wall_mirrors_the_bed_in_the_ghost_cells():
    assert lake(bed="0.01*x").bed([-1, 26]) == pytest.approx([0.01, 0.24])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bed": "0.1 if x > 5 else 0"}, "jumps by 0.1 at x = 5,"),
        ({"bed": "0.01*abs(x - 1)", "boundary": "periodic"}, "jumps by 0.23"),
        ({"depth": "0.5"}, "not at rest"),
        ({"depth": f"max(0, 0.1 - {BUMP})"}, "must stay positive"),
        ({"velocity": "0.1", "boundary": "given"}, "must be smooth"),
        ({"velocity": "0.1"}, "constant states, under .initial., or a lake at rest"),
    ],
)
def test_kinks_and_walls_need_a_lake_at_rest_over_a_continuous_bed(changes, message):
    with pytest.raises(ftl.InputError, match=message):
        lake(**changes)
