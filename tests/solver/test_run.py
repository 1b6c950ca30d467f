"""Snapshots, the CFL conditions, and what `solve` refuses."""

import itertools

import numpy as np
import pytest

from ftlverify.solver import (
    Density,
    Flux,
    InputError,
    Problem,
    Profile,
    ScalarProblem,
    Velocity,
    solve,
)
from ftlverify.solver.cfl import steps_for_courant
from ftlverify.solver.run import steps_at

LAW = Velocity.from_formula("0.5 - rho")
PROBLEM = Problem(LAW, Density.piecewise_constant([-1, 0, 1], [0.8, 0.4]), 1.0)


def test_defaults():
    run = solve(PROBLEM, 100)
    assert (run.n_cells, run.n_steps, run.theta, run.monitor) == (100, 93, 0, None)
    assert (run.times.tolist(), run.steps.tolist()) == ([0, 1], [0, 93])
    assert (run.ell, run.tau, run.courant) == pytest.approx((0.012, 1 / 93, 100 / 1.2 / 93))
    assert run.density(1).mass == pytest.approx(1.2, rel=1e-14)
    assert run.meets_assumptions


def test_snapshots_come_as_they_were_asked_for():
    times = [1, 0.3, 0.2999, 0, 0.39, 0.7]
    run = solve(PROBLEM, 10, 10, times=times)
    every = solve(PROBLEM, 10, 10, times=0.1 * np.arange(11))
    assert (run.times.tolist(), run.steps.tolist()) == (times, [10, 3, 2, 0, 3, 7])
    np.testing.assert_array_equal(run.positions, every.positions[run.steps])
    np.testing.assert_array_equal(run.density(0.35).values, every.densities[3])
    with pytest.raises(InputError, match=r"step 5\b.*not stored"):
        run.density(0.5)


@pytest.mark.parametrize(("final_time", "n_steps"), [(0.3, 49), (10, 977), (1e-7, 3001)])
def test_a_steps_own_time_means_that_step(final_time, n_steps):
    problem, steps = Problem(LAW, PROBLEM.initial, final_time), np.arange(n_steps + 1)
    run = solve(problem, 2, n_steps, times=steps * (final_time / n_steps))
    np.testing.assert_array_equal(run.steps, steps)


@pytest.mark.parametrize(
    ("increment", "count", "n_steps"), [(0.005, 400, 400), (0.1, 10**5, 10**5), (0.001, 3000, 10)]
)
def test_times_built_by_a_sum_mean_their_steps(increment, count, n_steps):
    times = list(itertools.accumulate([increment] * count, initial=0.0))
    run = solve(Problem(LAW, PROBLEM.initial, increment * count), 1, n_steps, times=times)
    np.testing.assert_array_equal(run.steps, np.arange(count + 1) * n_steps // count)


@pytest.mark.parametrize(("n_steps", "short"), [(400, 1e-6), (10**11, 0.01)])
def test_a_time_that_is_truly_short_of_a_step_means_the_one_before(n_steps, short):
    assert steps_at([1 - short / n_steps], 1, n_steps).tolist() == [n_steps - 1]


@pytest.mark.parametrize(
    ("cfl", "n_cells", "theta", "fewest"),
    [("paper", 120, 1, 101), ("paper", 100, 0.5, 42), ("sharp", 120, 1, 64), ("sharp", 100, 1, 54)],
)
def test_a_broken_cfl_condition_names_the_fewest_steps(cfl, n_cells, theta, fewest):
    with pytest.raises(InputError, match=f"use n_steps ≥ {fewest} or theta=0"):
        solve(PROBLEM, n_cells, fewest - 1, theta, cfl=cfl)
    assert solve(PROBLEM, n_cells, fewest, theta, cfl=cfl).meets_assumptions == (cfl == "paper")


def test_a_kinked_law_is_outside_the_assumptions():
    law = Velocity.from_formula("min(1, 2 - 2*rho)")
    assert not solve(Problem(law, PROBLEM.initial, 1), 10).meets_assumptions


@pytest.mark.parametrize("courant", [0.03, 0.1, 0.9, 1, 1000])
@pytest.mark.parametrize("n_cells", [1, 12, 108, 333])
def test_steps_for_courant_is_the_smallest(n_cells, courant):
    n_steps = steps_for_courant(PROBLEM, n_cells, courant)
    assert solve(PROBLEM, n_cells, n_steps).courant <= courant
    assert n_steps == 1 or solve(PROBLEM, n_cells, n_steps - 1).courant > courant


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"problem": "problem.toml"}, "use load_problem"),
        ({"n_cells": 0}, "n_cells must be"),
        ({"n_cells": 2.5}, "n_cells must be"),
        ({"n_cells": 10**10}, "cells are above the limit"),
        ({"n_steps": -1}, "n_steps must be"),
        ({"n_steps": 10**20}, "steps are above the limit"),
        ({"n_steps": 10**10, "monitor": True}, "monitored steps"),
        ({"problem": Problem(LAW, PROBLEM.initial, 1e30)}, "check the units"),
        ({"n_cells": 10**7, "times": np.zeros(1000)}, "cells × snapshots"),
        ({"theta": 1.01}, "theta must lie between"),
        ({"theta": np.nan}, "theta must be"),
        ({"times": [-1e-9]}, "outside"),
        ({"times": [1.000001]}, "outside"),
        ({"times": [np.nan]}, "finite"),
        ({"times": []}, "empty"),
        ({"cfl": "none"}, "cfl must be"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(**{"problem": PROBLEM, "n_cells": 10, **arguments})


def test_cells_below_the_resolution_of_positions_are_explained():
    data = Density.piecewise_constant([1e15, 1e15 + 1], [1])
    with pytest.raises(InputError, match="nearer to x = 0"):
        solve(Problem(LAW, data, 1), 100).density(0)


def test_a_scalar_problem_is_refused_with_what_can_be_done():
    data = Profile.piecewise_constant([0, 1, 2], [1, -1])
    with pytest.raises(InputError, match=r"vacuum.*entropy_solution.*verify"):
        solve(ScalarProblem(Flux.from_formula("u^2/2"), data, 1), 10)
