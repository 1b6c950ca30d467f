"""On a manufactured solution, the term that loses the order is found by leaving it out."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ftlverify.reference import entropy_solution
from ftlverify.verification import declare, grade, verdict, verify
from ftlverify.verification.cases.selection import load_problem
from ftlverify.verification.selftest.manufactured_pairs import (
    MANUFACTURED_MISTAKES,
    correct_pair,
    faulty_pair,
)
from ftlverify.verification.selftest.manufactured_solvers import (
    ManufacturedRecipe,
    manufactured_solver,
)
from ftlverify.verification.selftest.scoring import verdict_on, verdicts_on_files


def judged(solver, case):
    checks = verify(solver, case, depth="quick")
    observed = "\n".join(checks["observed"])
    assert "broke off" not in observed
    return verdict(checks).word, set(checks["cause"]) - {""}, observed


def planted(mistake, case, family="volumes3"):
    recipe = ManufacturedRecipe(family, 0.7, given_ends=load_problem(case).boundary == "given")
    return manufactured_solver(MANUFACTURED_MISTAKES[mistake].plant(recipe))


def central(viscosity_factor=1.0, longest=0.3):
    """For advection with diffusion on a periodic domain. It knows nothing of sources."""

    @declare(order=2)
    def solver(problem, n_cells, times):
        edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        u, nu = problem.initial.averages(edges), viscosity_factor * problem.viscosity

        def rate(u):
            right = np.roll(u, -1)
            flux = problem.flux((u + right) / 2) - nu * (right - u) / h
            return (np.roll(flux, 1) - flux) / h

        for span in np.diff(times, prepend=0):
            n_steps = int(np.ceil(span * (problem.max_speed / h + 2 * nu / h**2) / longest))
            for _ in range(n_steps):
                tau = span / n_steps
                u = u + tau * rate(u + tau / 2 * rate(u + tau / 3 * rate(u)))
            yield edges, u

    return solver


@pytest.mark.parametrize(
    ("mistake", "case", "causes", "observation"),
    [
        ("source_at_step_start", "forced_advection", {"source"}, "frozen in time, it passes"),
        ("source_at_step_start", "forced_burgers", {"source"}, "the order is lost in time"),
        ("source_at_centre", "forced_burgers", {"source"}, "order is lost in space"),
        ("source_at_centre", "forced_logistic", {"source"}, "free of u, it still fails"),
        ("ghosts_at_step_start", "inflow_right", {"boundary"}, "frozen in time, it passes"),
        ("viscosity_factor", "viscous_front", {"viscosity"}, "no viscosity, it passes"),
        ("coefficient_at_centre", "variable_speed", set(), "the flux frozen at x = 0.5, it passes"),
    ],
)
def test_the_wrong_term_is_told(mistake, case, causes, observation):
    word, named, observed = judged(planted(mistake, case), case)
    assert (word, named) == ("FAIL", causes)
    assert observation in observed


def test_a_probe_asks_for_no_bounds_that_the_case_did_not():
    solver = f"{Path(__file__).parents[4] / 'examples' / 'forced.py'}:stale_source"
    assert judged(solver, "forced_burgers")[:2] == ("FAIL", {"source"})


def test_a_solver_without_sources_is_told_its_viscosity_and_its_step():
    assert judged(central(), "viscous_wave")[:2] == ("PASS", set())
    assert judged(central(viscosity_factor=2), "viscous_wave")[:2] == ("FAIL", {"viscosity"})
    assert judged(central(longest=3), "viscous_wave")[:2] == ("FAIL", {"time-step"})
    assert judged(central(), "forced_advection")[:2] == ("FAIL", {"source"})


def test_a_shock_that_enters_is_not_taken_for_a_wrong_cell_width():
    for found in verdicts_on_files(correct_pair(5_000_058)):
        assert (found["failed"], found["causes"]) == (False, "")


@pytest.mark.parametrize("case", ["forced_burgers", "viscous_wave", "inflow_left"])
def test_an_order_that_the_scheme_never_had_is_blamed_on_no_term(case):
    right = manufactured_solver(ManufacturedRecipe("volumes1", 0.7))
    overstated = declare(order=2)(lambda *arguments: right(*arguments))
    assert judged(overstated, case)[:2] == ("FAIL", set())


@pytest.mark.parametrize("seed", range(len(MANUFACTURED_MISTAKES)))
def test_random_mistakes_get_no_wrong_cause(seed):
    found = verdict_on(faulty_pair(seed + 6), (100, 200, 400, 800))
    assert found["failed"], found
    assert not found["wrong_cause"], found


@pytest.mark.parametrize(
    ("orders", "status"),
    [
        ((5.08, -0.41, 1.44, 1.78), "pass"),
        ((4.52, 1.55, 1.10), "skip"),
        ((3.5, -0.5, 0.9, 0.95, 0.95), "fail"),
    ],
)
def test_error_terms_that_cancel_on_one_mesh_fail_no_correct_solver(orders, status):
    problem, runs = replace(load_problem("viscous_wave"), final_time=0.8), []
    for k, error in enumerate(0.01 * 2.0 ** -np.cumsum([0, *orders])):
        edges = np.linspace(0, 1, 25 * 2**k + 1)
        exact = entropy_solution(problem, problem.final_time).averages(edges)
        runs.append((edges, exact * (1 + error)))
    assert (
        grade(problem, runs, order=2).set_index("check").loc["declared_order", "status"] == status
    )
