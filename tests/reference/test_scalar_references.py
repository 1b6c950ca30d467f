import pickle

import numpy as np
import pytest
from reference_problems import (
    BENT,
    ONE_SIDED,
    bump,
    flux,
    jumps,
    random_scalar_problem,
    sine,
    steps,
)
from scipy.optimize import brentq

from ftlverify.reference import Solution, entropy_solution, godunov, l1_distance
from ftlverify.reference.entropy import entropy_solutions
from ftlverify.reference.scalar.front_tracking import front_tracking
from ftlverify.reference.scalar.lax_hopf import lax_hopf
from ftlverify.reference.scalar.riemann_problem import riemann_fans
from ftlverify.solver import Density, Flux, InputError, Profile, ScalarProblem

SPEEDS = {"burgers": lambda u: u, "exponential": np.exp, "cubic": lambda u: 3 * u * u}


def tracked(problem, t, tolerance):
    return front_tracking(problem, np.array([t]), tolerance)[0]


def agree(a, b, window=None):
    return l1_distance(a, b, window) <= a.error_bound + b.error_bound


def carried_sine(speed, x, t):
    """The root of u = 0.5 + sin π(x − t f′(u)), by bisection in the longest floats there are."""
    x, pi = x.astype(np.longdouble), 4 * np.arctan(np.longdouble(1))
    low, high = np.full_like(x, -0.5), np.full_like(x, 1.5)
    for _ in range(64):
        u = (low + high) / 2
        is_above = u > 0.5 + np.sin(pi * (x - t * speed(u)))
        low, high = np.where(is_above, low, u), np.where(is_above, u, high)
    return u


@pytest.mark.parametrize("as_function", [False, True])
@pytest.mark.parametrize(("name", "t"), [("burgers", 0.25), ("exponential", 0.1), ("cubic", 0.04)])
def test_smooth_solutions_are_exact_in_points_averages_and_distance(name, t, as_function):
    given = Flux.from_function(flux(name)) if as_function else flux(name)
    problem = ScalarProblem(given, sine(), t)
    solution = entropy_solution(problem, t)
    edges, (nodes, weights) = np.linspace(0, 2, 401), np.polynomial.legendre.leggauss(8)
    x = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    exact = carried_sine(SPEEDS[name], x, t)
    misses = np.abs(solution(x) - exact)
    assert solution.method == "characteristics"
    assert misses.max() < (2e-12 if as_function else 1e-13)  # a function's f′ is that of a fit
    assert (misses @ weights).mean() <= solution.error_bound < 1e-13 * problem.size
    averages = (exact @ weights / 2).astype(float)
    assert np.abs(solution.averages(edges) - averages).mean() < 1e-13
    cells = (Profile.piecewise_constant(edges, u) for u in (averages, solution.averages(edges)))
    assert abs(np.subtract(*(l1_distance(solution, c) for c in cells))) < 1e-13


def test_a_sine_breaks_at_one_over_pi_into_a_shock_at_its_mean_speed():
    times = [0, 0.3, 1 / np.pi - 1e-6, 1 / np.pi + 1e-6, 1, 3.3, 601]
    solutions = entropy_solutions(ScalarProblem(flux("burgers"), sine(), 1), times)
    methods = ["initial data"] + ["characteristics"] * 2 + ["Lax–Hopf"] * 4
    assert [solution.method for solution in solutions] == methods
    for t, solution in zip(times[4:], solutions[4:], strict=True):
        height = brentq(lambda u, t=t: u - np.sin(np.pi * t * u), 1e-9, 1 / t, xtol=1e-15)
        sides = solution(1 + t / 2 + np.array([-1e-10, 1e-10]))
        assert sides == pytest.approx([0.5 + height, 0.5 - height], rel=0, abs=1e-9)
        assert solution.mass == pytest.approx(1, rel=0, abs=solution.error_bound)
        assert solution.error_bound < 1e-9
        assert solution.edges.size < 200


@pytest.mark.parametrize("t", [3, 1000])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_periodic_square_becomes_a_sawtooth(t, sign):
    # The fan from x = 0 is all that is left: u = x/t, between shocks that move at the mean speed.
    problem = jumps(f"{sign}*u^2/2", [0, 0.5, 1], [sign * 1.25, sign * -0.75], boundary="periodic")
    ends = t / 4 + np.array([-0.5, 0.5])
    sawtooth = Profile.piecewise_linear(ends, sign * ends / t).continued(periodic=True)
    solution = entropy_solution(problem, t)
    assert l1_distance(solution, sawtooth) <= solution.error_bound < 1e-9


@pytest.mark.parametrize("t", [0.01, 0.3, 5])
@pytest.mark.parametrize("shift", range(4))
@pytest.mark.parametrize("name", ["burgers", "traffic", "exponential"])
def test_periodic_data_that_rests_at_its_mean_keeps_its_mass(name, shift, t):
    widths, values = np.roll([[0.75, 0.25, 2, 2], [0, 1, 0.25, 0.25]], shift, axis=1)
    problem = jumps(name, np.r_[0, np.cumsum(widths)], values, boundary="periodic")
    solution = entropy_solution(problem, t)
    assert solution.method == "Lax–Hopf"
    assert solution.mass == pytest.approx(1.25, rel=0, abs=solution.error_bound)
    assert agree(solution, tracked(problem, t, 1e-3))


@pytest.mark.parametrize("periods", [0.3, 1, 100.3])
def test_advection_moves_any_data(periods):
    t, x = periods * 2 / 0.75, np.linspace(-3, 3, 601) + 1e-3
    for data in (sine(), Profile.piecewise_constant([0, 0.7, 2], [1, -2])):
        for boundary in ("periodic", "open"):
            problem = ScalarProblem(flux("advection"), data, 1, boundary)
            solution = entropy_solution(problem, t)
            assert solution.method == "translation"
            assert solution.is_piecewise_constant == data.is_piecewise_constant
            assert np.abs(solution(x - 0.75 * t) - problem.initial(x)).max() < 2e-13
            assert solution.error_bound < 1e-14 * (2 + periods) * problem.size


@pytest.mark.parametrize("boundary", ["periodic", "open"])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("constant", [1, -2]),
        ("0*u", [1, -2]),
        ("cubic", [0, 0]),
        ("cubic", [-2, -2]),
        ("cubic", [1, 1 + 4e-16]),
    ],
)
def test_without_waves_nothing_changes(name, values, boundary):
    problem = jumps(name, [0, 0.5, 1], values, 5, boundary)
    solution = entropy_solution(problem, 5)
    assert l1_distance(solution, problem.initial) <= solution.error_bound < 1e-14
    assert l1_distance(godunov(problem, 10), problem.initial) < 1e-14


def test_far_states_act_from_outside_and_continue_the_solution():
    # A shock enters from the left at speed 1, and a fan leaves to the right.
    problem = jumps("burgers", [0, 1], [0], far_states=(2, 1))
    solution = entropy_solution(problem, 0.5)
    x, u = [-9, 0.49, 0.51, 1, 1.25, 1.5, 9], [2, 2, 0, 0, 0.5, 1, 1]
    assert solution(x) == pytest.approx(u, rel=0, abs=1e-15)
    assert solution.averages([-1, 0, 1, 2]) == pytest.approx([2, 1, 0.75], rel=1e-15)
    assert solution.window == (0, 1)
    assert not isinstance(solution, Density)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", ONE_SIDED + BENT)
def test_the_references_agree_within_their_bounds(name, seed):
    # Twelve seeds in a row pair each kind of data with each kind of ends.
    problem = random_scalar_problem(name, seed + 6 * (len(name) % 2))
    end, size = problem.final_time, problem.size
    tolerance = 1e-4 * size if name in BENT else None
    early, late = entropy_solutions(problem, [end / 200, end], tolerance=tolerance)
    assert late.error_bound <= (tolerance or 1e-9 * size)
    assert agree(early, tracked(problem, end / 200, 1e-3 * size))
    assert agree(late, tracked(problem, end, 1e-3 * size))
    coarse, fine = (l1_distance(godunov(problem, n), late) for n in (50, 800))
    assert fine <= coarse / 16**0.4 + late.error_bound  # Kuznetsov's order is ½


@pytest.mark.parametrize("seed", [0, 4, 8])
@pytest.mark.parametrize("name", ONE_SIDED)
def test_riemann_fans_and_lax_hopf_agree_to_round_off(name, seed):
    problem, times = random_scalar_problem(name, seed), np.array([1e-4])
    (fans,), (exact,) = riemann_fans(problem, times), lax_hopf(problem, times, None)
    assert l1_distance(fans, exact) <= fans.error_bound + exact.error_bound < 1e-12


@pytest.mark.parametrize("name", ["exponential", "kink", "cubic", "zigzag"])
def test_a_periodic_solution_is_that_of_many_periods_on_the_line(name):
    x, u = np.array([0, 0.3, 0.5, 1]), [0.2, 1, -0.8, 0.2]
    periodic = ScalarProblem(flux(name), Profile.piecewise_linear(x, u), 1)
    repeated = Profile.piecewise_linear(
        np.r_[np.add.outer(range(-4, 5), x[:-1]).flat, 5], u[:-1] * 9 + u[:1]
    )
    line = ScalarProblem(flux(name), repeated, 1, "open")
    tolerance = 1e-3 if name in BENT else 1e-9
    solutions = [entropy_solution(p, 1, tolerance=tolerance) for p in (periodic, line)]
    assert agree(*solutions, window=(0, 1))


def test_hundreds_of_periods_of_a_bent_flux_keep_the_default_bound():
    problem = jumps("cubic", [0, 0.25, 1], [1, -0.25], 100, "periodic")
    solution = entropy_solution(problem, 100)
    assert solution.method == "front tracking"
    assert solution.error_bound <= 2e-5 * problem.size
    assert solution.mass == pytest.approx(1 / 16, rel=1e-9)
    assert agree(solution, tracked(problem, 100, 1e-3))
    assert l1_distance(godunov(problem, 400), solution) < 0.02 * l1_distance(
        solution, problem.initial
    )


def test_periodic_fans_give_way_when_they_meet_across_the_periodic_boundary():
    # The head of the fan from x = 0.9 has the speed 3, and the shock from x = 1 the speed 1.
    problem = jumps("cubic", [0, 0.5, 0.9, 1], [0, -0.1, 1], boundary="periodic")
    before, after = entropy_solutions(problem, [0.0499, 0.0501], tolerance=1e-5)
    assert (before.method, after.method) == ("Riemann fans", "front tracking")
    assert agree(before, tracked(problem, 0.0499, 1e-5))


@pytest.mark.parametrize("name", ["burgers", "cubic"])
@pytest.mark.parametrize(
    ("start", "length", "height"), [(1e6, 1, 1), (0, 1e-9, 1e20), (-3e9, 1e7, 1e-20)]
)
def test_units_and_a_far_origin_change_nothing(name, start, length, height):
    x, u, times = np.array([0, 0.25, 1]), np.array([-0.5, 1, -0.5]), np.array([0.01, 2])
    unit = ScalarProblem(flux(name), Profile.piecewise_linear(x, u), 1)
    scaled = ScalarProblem(flux(name), Profile.piecewise_linear(start + length * x, height * u), 1)
    clock, size, mesh = (
        length * unit.max_speed / scaled.max_speed,
        length * height,
        np.arange(65) / 64,
    )
    ones = entropy_solutions(unit, times, tolerance=1e-4)
    others = entropy_solutions(scaled, clock * times, tolerance=1e-4 * size)
    for one, other in zip(ones, others, strict=True):
        misses = np.abs(other.averages(start + length * mesh) / height - one.averages(mesh))
        assert one.method == other.method
        assert (
            misses.mean() <= one.error_bound + other.error_bound / size < 3 * one.error_bound + 1e-8
        )


def test_a_narrow_dent_of_the_flux_is_not_missed_between_samples():
    dented = flux("u^2/2 + 1e-3*max(0, 1 - (500*(u - 0.37))^2)^3")
    problem = ScalarProblem(dented, Profile.piecewise_linear([0, 1], [0, 1]), 1, "open")
    solution = entropy_solution(problem, 0.1, tolerance=1e-4)
    assert solution.method == "front tracking"


def test_a_long_table_is_solved_as_a_polyline():
    x = np.linspace(0, 2, 4001)
    table, smooth = Profile.piecewise_linear(x, sine()(x)), sine()
    a, b = (entropy_solution(ScalarProblem(flux("exponential"), d, 1), 1) for d in (table, smooth))
    assert a.error_bound < 1e-8
    assert l1_distance(a, b) <= l1_distance(table, smooth) + a.error_bound + b.error_bound < 1e-6


@pytest.mark.parametrize(("name", "usual"), [("linear", "Lax–Hopf"), ("square", "front tracking")])
def test_a_density_is_followed_to_round_off_on_demand(name, usual):
    problem = bump(name)
    default, exact = (entropy_solution(problem, 0.15, tolerance=tol) for tol in (None, 1e-12))
    assert (default.method, exact.method) == (usual, "characteristics")
    assert isinstance(exact, Density)
    assert agree(default, exact)
    with pytest.raises(InputError, match="out of reach"):
        entropy_solution(problem, 0.15, tolerance=1e-17)


def test_the_same_problem_in_both_forms_has_the_same_solution():
    density = entropy_solution(steps("quadratic", [-1, 0, 1], [1, 0.4]), 2)
    problem = jumps("u*(0.5 - u^2)", [-1, 0, 1], [1, 0.4], far_states=(0, 0))
    profile = entropy_solution(problem, 2)
    assert agree(density, profile, window=(-np.inf, np.inf))
    for solution in (density, profile):
        copy = pickle.loads(pickle.dumps(solution))
        assert isinstance(copy, Solution)
        assert (copy.time, l1_distance(copy, solution)) == (2, 0)
