"""The solvers of stated problems have their orders, and each mistake does its harm, by a measure
that takes nothing from the judge."""

import numpy as np
import pytest

from ftlverify.reference import entropy_solution
from ftlverify.solver import StatedProblem
from ftlverify.verification.selftest.manufactured_pairs import (
    MANUFACTURED_MISTAKES,
    correct_pair,
    faulty_pair,
)
from ftlverify.verification.selftest.manufactured_solvers import (
    MANUFACTURED_FAMILIES,
    ManufacturedRecipe,
    manufactured_solver,
)


def order(solver, problem, n_cells):
    exact, errors = entropy_solution(problem, problem.final_time), []
    for n in (n_cells, 2 * n_cells):
        ((x, u),) = solver(problem, n, [problem.final_time])
        errors.append(np.abs(u - (exact(x) if x.size == n else exact.averages(x))).mean())
    return np.log2(errors[0] / errors[1])


@pytest.mark.parametrize(("boundary", "viscosity"), [("given", 0), ("periodic", 0.002)])
@pytest.mark.parametrize("family", MANUFACTURED_FAMILIES)
def test_each_family_has_its_order(family, boundary, viscosity):
    terms = {"viscosity": viscosity, "source": "-u^2", "manufactured": True}
    flux, exact = "(2 + sin(2*pi*x + t))*u^2/8", "2 + sin(2*pi*(x - t))"
    problem = StatedProblem(flux, exact, (0, 1), 0.1, boundary, **terms)
    courant = (
        1.3 if MANUFACTURED_FAMILIES[family].order == 5 else 0.7
    )  # so that the error of the steps shows
    solver = manufactured_solver(
        ManufacturedRecipe(family, courant, given_ends=boundary == "given")
    )
    declared = solver.ftlverify_promises.order
    found = order(solver, problem, 300 if declared == MANUFACTURED_FAMILIES[family].order else 1200)
    assert found == pytest.approx(declared, abs=0.15)


@pytest.mark.parametrize("seed", range(2 * len(MANUFACTURED_MISTAKES)))
def test_each_mistake_loses_the_order_or_the_limit(seed):
    pair = faulty_pair(seed)
    found = order(pair.solver, pair.problem, 400 if pair.problem.viscosity else 800)
    assert pair.mistake.applies(pair.problem)
    assert found < (
        0.7 if pair.mistake.changes_limit else pair.solver.ftlverify_promises.order - 0.5
    )


def test_a_seed_gives_one_pair():
    assert (
        correct_pair(5).description == correct_pair(5).description != correct_pair(14).description
    )
    assert [correct_pair(seed).family for seed in range(len(MANUFACTURED_FAMILIES))] == list(
        MANUFACTURED_FAMILIES
    )
