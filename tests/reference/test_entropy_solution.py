import os
import re
import subprocess
import sys

import numpy as np
import pytest
from reference_problems import CONCAVE, NON_CONCAVE, bump, law, random_problem, steps
from scipy.optimize import brentq

from ftlverify.reference import entropy_solution, godunov, l1_distance, wasserstein_distance
from ftlverify.reference.entropy import entropy_solutions
from ftlverify.reference.scalar.front_tracking import front_tracking
from ftlverify.solver import Density, InputError, Problem, Velocity, solve

SEEDS = range(4)  # one of each kind of data


def tracked(problem, t, tolerance):
    return front_tracking(problem, np.array([t]), tolerance)[0]


@pytest.mark.parametrize("t", [1.5, 40, 1e6])
def test_a_released_jam_becomes_a_triangle(t):
    solution = entropy_solution(steps("1 - rho", [-1, 0], [1]), t)
    shock = t - 2 * np.sqrt(t)
    triangle = Density.piecewise_linear([shock, t], [t**-0.5, 0])
    assert solution.method == "Lax–Hopf"
    assert l1_distance(solution, triangle) <= solution.error_bound < 1e-12 * t
    assert solution.support == pytest.approx((shock, t), rel=1e-12, abs=0)


def test_a_curved_fan_is_exact_after_it_meets_a_shock():
    solution, t = entropy_solution(steps("quadratic", [-1, 0], [1]), 5), 5
    x = np.linspace(*solution.support, 1001)[:-1]
    rho = np.sqrt((0.5 - x / t) / 3)
    assert np.abs(solution(x) - rho).max() < 1e-12
    assert np.abs(solution.cumulative(x) - (1 - 2 * t * rho**3)).max() < 1e-12
    assert solution.error_bound < 1e-11


@pytest.mark.parametrize("name", ["linear", "quadratic", "square"])
@pytest.mark.parametrize("tolerance", [None, 1e-3])
def test_a_smooth_bump_follows_its_characteristics(name, tolerance):
    problem, t = bump(name), 0.15
    solution = entropy_solution(problem, t, tolerance=tolerance)
    y = np.linspace(-1, 1, 400_001)  # this polyline is within 1e-10 of the truth
    rho = 0.8 * np.cos(np.pi * y / 2) ** 2
    exact = Density.piecewise_linear(y + t * problem.velocity.wave_speed(rho), rho)
    default = 0.8 * (5e-8 if name in CONCAVE else 2e-5)
    assert l1_distance(solution, exact) <= solution.error_bound <= (tolerance or default)
    assert solution.error_bound < 10 * l1_distance(solution, exact)
    assert solution.mass == pytest.approx(0.8, rel=1e-12, abs=0)


def test_a_broken_bump_has_its_shock_where_areas_are_equal():
    # With f′ = 1 − 2ρ the foot y of the shock's right side solves mass(y) = t ρ̄(y)².
    problem, t = bump("1 - rho"), 3
    data = problem.initial
    foot = brentq(lambda y: data.cumulative(y) - t * data(y) ** 2, 0, 1, xtol=1e-15)
    solution, shock = entropy_solution(problem, t), foot + t * (1 - 2 * data(foot))
    assert solution.support[0] == pytest.approx(shock, rel=0, abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", CONCAVE)
def test_front_tracking_is_within_its_bound_of_lax_hopf(name, seed):
    problem = random_problem(name, seed)
    exact = entropy_solution(problem, problem.final_time)
    fronts = tracked(problem, problem.final_time, 3e-4)
    assert exact.method == "Lax–Hopf"
    assert exact.error_bound < (1e-9 if problem.initial.is_piecewise_constant else 1e-7)
    assert l1_distance(exact, fronts) <= exact.error_bound + fronts.error_bound < 3.01e-4


@pytest.mark.parametrize("seed", SEEDS[:3])
@pytest.mark.parametrize("name", NON_CONCAVE)
def test_front_tracking_is_within_its_bound_of_the_riemann_fans(name, seed):
    problem = random_problem(name, seed)
    exact, fronts = entropy_solution(problem, 0.01), tracked(problem, 0.01, 1e-6)
    assert exact.method == "Riemann fans"
    assert exact.error_bound < 1e-10
    assert l1_distance(exact, fronts) <= exact.error_bound + fronts.error_bound < 1.01e-6


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", NON_CONCAVE)
def test_godunov_and_finer_fronts_approach_the_solution_after_waves_meet(name, seed):
    problem = random_problem(name, seed)
    coarse, fine = (tracked(problem, problem.final_time, tol) for tol in (3e-3, 1e-4))
    assert l1_distance(coarse, fine) <= coarse.error_bound + fine.error_bound <= 3.1e-3
    assert fine.mass == pytest.approx(problem.initial.mass, rel=1e-11, abs=0)
    errors = [l1_distance(godunov(problem, n), fine) for n in (400, 3200)]
    assert errors[1] < errors[0] / 8**0.45  # Kuznetsov's order is ½


def test_the_bound_of_front_tracking_is_attained_by_a_fan():
    problem = steps("linear", [0, 9], [1])
    fronts = tracked(problem, 1, 1e-4)
    assert 0.9 < l1_distance(fronts, entropy_solution(problem, 1)) / fronts.error_bound <= 1


def test_shocks_that_meet_at_one_point_merge():
    # With f = ρ(1 − ρ), the speeds ¾, ¼, −¼, −¾ bring four shocks to x = 0 at t = 1.
    problem = steps("1 - rho", [-0.75, -0.25, 0.25, 0.75, 9], [0.25, 0.5, 0.75, 1])
    for t in (1, 2):
        for solution in (entropy_solution(problem, t), tracked(problem, t, 1e-3)):
            assert solution([-1e-9, 1e-9]) == pytest.approx([0, 1], rel=0, abs=1e-15)


def test_the_method_changes_when_the_waves_meet():
    # The shock from 1 to ½ leaves x = 1 at speed −¼, and the one at x = 0 stands.
    times = [0, 1, 3.999, 4.001, 9]
    solutions = entropy_solutions(steps("square", [0, 1], [1]), times)
    methods = ["initial data"] + ["Riemann fans"] * 2 + ["front tracking"] * 2
    assert [(s.time, s.method) for s in solutions] == list(zip(times, methods, strict=True))
    assert solutions[-1].error_bound <= 2e-5
    assert wasserstein_distance(solutions[2], solutions[3]) < 0.002


def test_data_that_rounds_to_just_above_rho_max_is_solved():
    jam, above = (entropy_solution(steps("square", [0, 1], [top]), 1) for top in (1, 1 + 4e-16))
    assert l1_distance(jam, above) <= jam.error_bound + above.error_bound < 1e-11


def test_a_flux_need_only_be_concave_on_the_states_that_occur():
    assert entropy_solution(steps("square", [0, 1], [2 / 3]), 50).method == "Lax–Hopf"
    assert entropy_solution(steps("square", [0, 1], [0.67]), 50).method == "front tracking"


@pytest.mark.parametrize("name", ["quadratic", "square"])
@pytest.mark.parametrize("t", [0, 1e-300, 1e-18])
def test_the_solution_starts_as_the_data(name, t):
    for problem in (steps(name, [-1, 0, 1], [1, 0.4]), bump(name)):
        solution = entropy_solution(problem, t)
        assert l1_distance(solution, problem.initial) <= solution.error_bound <= 2e-5


@pytest.mark.parametrize("formula", ["{V}*(0.5 - (rho/{R})^2)", "{V}*exp(-4*rho/{R})"])
@pytest.mark.parametrize(("length", "jam", "speed"), [(2e3, 0.125, 90), (1e3, 1e-6, 1e-5)])
def test_units_and_a_far_origin_change_nothing(formula, length, jam, speed):
    edges, values = np.linspace(0, 1, 101), np.random.default_rng(2).random(100)
    unit = entropy_solution(steps(formula.format(V=1, R=1), edges, values), 0.05, tolerance=2e-4)
    velocity = Velocity.from_formula(formula.format(V=speed, R=jam), jam)
    problem = Problem(velocity, Density.piecewise_constant(1e6 + length * edges, jam * values), 1)
    road = entropy_solution(problem, 0.05 * length / speed, tolerance=2e-4 * length * jam)
    x = np.linspace(-1, 2, 3001)
    mass = road.cumulative(1e6 + length * x) / (length * jam)
    assert road.method == unit.method
    assert np.abs(mass - unit.cumulative(x)).max() < max(1e-9, unit.error_bound)
    # Rounding decides where the law's pieces end, and so the polygon of front tracking.
    low, high = (0, 1e-9) if unit.method == "Lax–Hopf" else (1.5e-4, 2e-4)
    assert low < unit.error_bound < high
    assert low < road.error_bound / (length * jam) < high


def test_a_rough_profile_with_a_table_law_meets_the_default():
    problem = steps("table", np.linspace(0, 2, 101), np.random.default_rng(3).random(100))
    assert entropy_solution(problem, 1).error_bound <= 2e-5 * problem.initial.mass


def test_data_with_more_values_than_states_is_rounded_within_the_bound():
    problem = steps("triangular", np.linspace(0, 1, 2001), np.random.default_rng(3).random(2000))
    fronts = tracked(problem, 0.01, 1e-2)
    assert 1e-6 < l1_distance(fronts, entropy_solution(problem, 0.01)) <= fronts.error_bound < 1e-2


def test_a_tolerance_is_met_or_refused():
    assert entropy_solution(steps("square", [0, 1], [1]), 6, tolerance=2e-6).error_bound <= 2e-6
    assert entropy_solution(bump("linear"), 1, tolerance=1e-9).error_bound <= 1e-9
    for problem, tolerance in [(bump("square"), 1e-11), (steps("linear", [0, 1], [1]), 1e-20)]:
        with pytest.raises(InputError, match="out of reach"):
            entropy_solution(problem, 1, tolerance=tolerance)


def test_the_advice_for_a_refused_tolerance_works_and_is_near_the_least_that_does():
    with pytest.raises(InputError, match="out of reach") as refusal:
        entropy_solution(bump("linear"), 1, tolerance=1e-11)
    advice = float(re.search(r"ask for (\S+) or more", str(refusal.value))[1])
    assert entropy_solution(bump("linear"), 1, tolerance=advice).error_bound <= advice
    with pytest.raises(InputError, match="out of reach"):
        entropy_solution(bump("linear"), 1, tolerance=advice / 3)


@pytest.mark.parametrize(
    ("times", "tolerance"), [([-1], None), ([2, 1], None), ([np.nan], None), ([1], 0), ([1], "1")]
)
def test_bad_times_and_tolerances_are_refused(times, tolerance):
    with pytest.raises(InputError):
        entropy_solutions(steps("linear", [0, 1], [1]), times, tolerance=tolerance)


@pytest.mark.parametrize(
    ("values", "t", "theta", "n_cells", "n_steps", "error"),
    [
        ([0.8, 0.4], 1, 0, 100, 100, 0.043602),
        ([0.4, 0.8], 1, 0, 100, 100, 0.041377),
        ([0.8, 0.4], 0.5, 0.5, 100, 381, 0.031915),
        ([0.8, 0.4], 0.5, 0.5, 400, 3043, 0.011649),
    ],
)
def test_errors_of_the_scheme_match_other_implementations(
    values, t, theta, n_cells, n_steps, error
):
    problem = Problem(law("linear"), Density.piecewise_constant([-1, 0, 1], values), t)
    density = solve(problem, n_cells, n_steps, theta).density(t)
    assert l1_distance(density, entropy_solution(problem, t)) == pytest.approx(error, abs=1e-6)


def test_a_reference_does_not_depend_on_the_number_of_blas_threads():
    """Workers have one thread, and their tables must equal those of a serial run."""
    code = """
from ftlverify.reference.entropy import entropy_solutions
from ftlverify.verification.cases.selection import cases_of_the_paper
problem = cases_of_the_paper()["bump_broken"].problem
for s in entropy_solutions(problem, [0.125, 0.25, 0.5, 0.75, 1]):
    print(s.mass, s.error_bound, s.cumulative(0.5))
"""
    one, two = (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"OPENBLAS_NUM_THREADS": threads}
        )
        for threads in "12"
    )
    assert one == two
