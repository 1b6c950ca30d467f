import numpy as np
import pytest
from solver_errors import error, final

from ftlverify.solver import Problem
from ftlverify.verification.selftest.draws import correct_pair, faulty_pair
from ftlverify.verification.selftest.pairs import Recipe
from ftlverify.verification.selftest.scalar_mistakes import MISTAKES
from ftlverify.verification.selftest.scalar_solvers import FAMILIES, scalar_solver


@pytest.fixture(scope="module")
def correct():
    return [correct_pair(seed) for seed in range(3 * len(FAMILIES))]


def test_a_seed_decides_the_pair(correct):
    again = correct_pair(7)
    assert again.description == correct[7].description
    assert again.problem.fingerprint == correct[7].problem.fingerprint
    assert len({pair.description for pair in correct}) == len(correct)
    assert not any("\n" in pair.description for pair in correct)


def test_correct_pairs_vary(correct):
    assert [pair.family for pair in correct] == 3 * list(FAMILIES)
    assert {pair.single for pair in correct} == {pair.recipe.sampled for pair in correct} == {0, 1}
    kinds = {(isinstance(pair.problem, Problem), pair.problem.boundary) for pair in correct}
    assert kinds == {(True, "open"), (False, "open"), (False, "periodic")}
    assert not any(pair.mistake for pair in correct)


def test_correct_pairs_approach_the_entropy_solution(correct):
    for pair in correct:
        coarse, fine = (error(pair.solver, pair.problem, n_cells) for n_cells in (50, 800))
        # At the resolution of the mesh errors are erratic: a jump costs up to a cell's worth.
        one_cell = pair.problem.initial.total_variation * np.ptp(pair.problem.domain) / 800
        assert fine < max(coarse / 2, one_cell / pair.problem.size), pair.description


def test_correct_pairs_keep_the_bounds_and_variation_that_they_declare(correct):
    for pair in (pair for pair in correct if pair.solver.ftlverify_promises.tv):
        problem, (low, high) = pair.problem, pair.problem.state_range
        rounding = (1e-6 if pair.single else 1e-14) * max(abs(low), abs(high))
        variations = []
        for _, u in pair.solver(problem, 200, np.linspace(0, problem.final_time, 65).tolist()):
            assert low - rounding <= u.min() <= u.max() <= high + rounding, pair.description
            left, right = problem.far_states or (u[-1], u[-1])
            variations.append(np.abs(np.diff(u, prepend=left, append=right)).sum())
        assert np.diff(variations).max() <= 100 * rounding, pair.description


@pytest.mark.parametrize("seed", range(len(MISTAKES)))
def test_a_drawn_mistake_changes_the_output(seed):
    pair = faulty_pair(seed)
    assert pair.mistake.name == list(MISTAKES)[seed]
    assert pair.description.startswith(f"{pair.mistake.name} in {pair.family}(")
    right = {key: getattr(Recipe(pair.family, 1), key) for key in pair.mistake.changes}
    twin = Recipe(**vars(pair.recipe) | right | dict(pair.mistake.needs))
    (_, wrong), (_, u) = (
        final(s, pair.problem, 100) for s in (pair.solver, scalar_solver(twin, twin))
    )
    assert not np.array_equal(wrong, u)
