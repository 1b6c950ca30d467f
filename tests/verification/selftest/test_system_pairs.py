"""The solvers of systems converge, and each mistake does its harm, by measures that take nothing
from the judge."""

from dataclasses import replace

import numpy as np
import pytest

from ftlverify.reference import entropy_solution
from ftlverify.verification.cases.selection import load_problem
from ftlverify.verification.selftest.system_mistakes import SYSTEM_MISTAKES
from ftlverify.verification.selftest.system_pairs import (
    MARGIN,
    correct_pair,
    draw_system_problem,
    faulty_pair,
)
from ftlverify.verification.selftest.system_solvers import (
    SYSTEM_FAMILIES,
    SystemRecipe,
    system_solver,
)


def final(solver, problem, n_cells):
    ((_, q),) = solver(problem, n_cells, [problem.final_time])
    return q


def distance(q, other):
    return (np.abs(q - other).mean(axis=1) / np.abs(other).max(axis=1)).sum()


def order(solver, problem, coarse, fine):
    exact, errors = entropy_solution(problem, problem.final_time), []
    for n in (coarse, fine):
        averages = exact.averages(np.linspace(*problem.domain, n + 1))
        errors.append(distance(final(solver, problem, n), averages))
    return np.log(errors[0] / errors[1]) / np.log(fine / coarse)


@pytest.mark.parametrize("family", SYSTEM_FAMILIES)
def test_each_family_has_its_order(family):
    solver = system_solver(SystemRecipe(family, 0.45))
    for case in ["euler_simple_wave", *["water_smooth_wave"] * ("hllc" not in family)]:
        found = order(solver, load_problem(case), 400, 800)
        assert found == pytest.approx(solver.ftlverify_promises.order, abs=0.2)


@pytest.mark.parametrize("seed", range(2 * len(SYSTEM_FAMILIES)))
def test_a_correct_pair_stays_positive_and_converges(seed):
    pair = correct_pair(seed)
    assert pair.problem.system.primitive(final(pair.solver, pair.problem, 100))[::2].min() >= 0
    assert order(pair.solver, pair.problem, 100, 1600) > 0.35


@pytest.mark.parametrize("seed", range(2 * len(SYSTEM_MISTAKES)))
def test_each_mistake_does_its_harm(seed):
    pair = faulty_pair(seed)
    mistake, problem = pair.mistake, pair.problem
    undone = {name: getattr(SystemRecipe, name) for name in mistake.changes}
    intended = system_solver(replace(pair.recipe, **undone))
    gap = distance(final(pair.solver, problem, 1600), final(intended, problem, 1600))
    assert not gap < (1e-5 if mistake.changes_limit else 1e-7)  # a blow-up gives NaN
    if mistake.loses_order:
        assert not order(pair.solver, problem, 400, 1600) > 1.2


def test_waves_stay_away_from_open_boundaries():
    rng = np.random.default_rng(0)
    for problem in (draw_system_problem(rng)[0] for _ in range(60)):
        if problem.boundary == "open":
            waves, (a, b) = entropy_solution(problem, problem.final_time).waves, problem.domain
            assert min(waves[0].left - a, b - waves[-1].right) > 0.99 * MARGIN * (b - a)


def test_a_seed_gives_one_pair():
    for draw in (correct_pair, faulty_pair):
        assert draw(4).description == draw(4).description != draw(34).description
    assert tuple(correct_pair(k).family for k in range(len(SYSTEM_FAMILIES))) == SYSTEM_FAMILIES
