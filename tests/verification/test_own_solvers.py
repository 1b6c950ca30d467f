import runpy

import numpy as np
import pytest
from own_solvers import EXAMPLES

from ftlverify.reference import entropy_solution
from ftlverify.solver import Density, Problem, Velocity
from ftlverify.verification import Unsupported, declare, verify
from ftlverify.verification.cases.selection import cases_of_the_paper

RUSANOV = runpy.run_path(str(EXAMPLES / "solver.py"))["rusanov"]


def having(checks, status):
    return set(checks.loc[checks["status"] == status, "check"])


def altered(flux=1.0, clock=lambda t, n_cells: t):
    def solver(problem, n_cells, times):
        law = Velocity.from_function(lambda rho: flux * problem.velocity(rho), 1.0)
        changed = Problem(law, problem.initial, problem.final_time)
        return RUSANOV(changed, n_cells, [clock(t, n_cells) for t in times])

    return solver


@pytest.mark.parametrize("solver", [altered(flux=1.01), altered(clock=lambda t, n_cells: 0.99 * t)])
def test_an_error_of_one_percent_is_found_under_numerical_diffusion(solver):
    checks = verify(solver, only="figure1_right")
    assert "convergence" in having(checks, "pass")
    assert {"balance", "weak_residual"} <= having(checks, "fail")
    assert set(checks["cause"]) == {"", "speed"}


def test_a_solver_may_stop_short_by_the_same_part_of_a_step_on_every_level():
    def whole_steps(t, n_cells):
        step = 0.999 * 0.5 / 16 * 100 / n_cells
        return t // step * step

    checks = verify(altered(clock=whole_steps), only="figure1_right")
    assert not having(checks, "fail")
    assert "weak_residual" in having(checks, "pass")


def test_a_solver_may_yield_one_array_again_and_again():
    def in_place(problem, n_cells, times):
        state = np.empty(n_cells)
        for edges, values in RUSANOV(problem, n_cells, times):
            state[:] = values
            yield edges, state

    found, copied = (
        verify(declare(order=1)(s), "figure1_left", depth="quick")
        for s in (in_place, lambda *a: RUSANOV(*a))
    )
    np.testing.assert_array_equal(found["measured"], copied["measured"])


@pytest.mark.parametrize("declines", [lambda n: n == 800, lambda n: n % 100], ids=["800", "odd"])
def test_declining_a_level_cannot_hide_lost_mass(declines):
    def solver(problem, n_cells, times):
        if declines(n_cells):
            raise Unsupported("not this mesh")
        return [(edges, (1 - 1e-5) * rho) for edges, rho in RUSANOV(problem, n_cells, times)]

    mass = verify(solver, depth="quick", only="figure1_left").set_index("check").loc["mass"]
    assert mass["status"] == "fail"
    assert ("declines 800" in mass["detail"]) == bool(declines(800))


@pytest.mark.parametrize(("ripple", "failed"), [(0, set()), (1e-6, {"total_variation"})])
def test_tv_may_rise_as_that_of_exact_averages_does_and_no_more(ripple, failed):
    def averages(problem, n_cells, times):
        edges = np.linspace(-4, 4, n_cells + 1)
        for t in times:
            rho = np.diff(entropy_solution(problem, t).cumulative(edges)) / np.diff(edges)
            moved = ripple * t  # from the peak into the vacuum
            rho[[np.argmax(rho), 1, 3]] += -2 * moved, moved, moved
            yield edges, rho

    problem, times = cases_of_the_paper()["waves_met"].problem, np.linspace(0, 2, 65)
    variation = [Density.signed(*s).total_variation for s in averages(problem, 100, times)]
    assert np.diff(variation).max() > 1e-3
    assert having(verify(averages, problem, depth="quick"), "fail") == failed
