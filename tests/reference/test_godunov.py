import numpy as np
import pytest
from reference_problems import (
    CONCAVE,
    NON_CONCAVE,
    bump,
    flux,
    jumps,
    law,
    random_problem,
    sine,
    steps,
)

from ftlverify.reference import entropy_solution, godunov, l1_distance, riemann
from ftlverify.reference.scalar.flux_cells import piecewise_flux_of_law
from ftlverify.reference.scalar.godunov_scheme import _advance, _flux_table, godunov_snapshots
from ftlverify.solver import InputError, ScalarProblem


def one_step(name, values, ratio):
    rho = np.r_[0.0, values, 0.0]
    _advance(rho, 1, ratio, True, -np.inf, 0.0, *_flux_table(piecewise_flux_of_law(law(name)), 1.0))
    return rho[1:-1]


@pytest.mark.parametrize(
    ("name", "left", "right", "face"), [("1 - rho", 0.8, 0.2, 1 / 4), ("square", 1, 0, 4 / 27)]
)
def test_the_flux_at_a_sonic_point(name, left, right, face):
    after = one_step(name, [left, left, right, right], 0.5)
    assert law(name).flux(left) + (left - after[1]) / 0.5 == pytest.approx(face, rel=0, abs=1e-15)


@pytest.mark.parametrize("name", CONCAVE + NON_CONCAVE)
def test_a_step_takes_its_fluxes_from_the_riemann_solver(name):
    states = np.r_[0, 1, np.random.default_rng(4).random(4)]
    table = np.array(
        [[law(name).flux(riemann(law(name), a, b)(0)) for b in states] for a in states]
    )
    cells = np.random.default_rng(5).integers(states.size, size=1100)  # more than two blocks
    outflow = table[cells, np.roll(cells, -1)]
    expected = states[cells] - 0.1 * (outflow - np.roll(outflow, 1))
    assert np.abs(one_step(name, states[cells], 0.1) - expected).max() < 1e-14


def test_the_step_allows_for_speeds_between_the_states():
    # f′ vanishes at 1 and at ⅓, and is −⅓ between them.
    problem = steps("square", [0, 1, 2], [1, 1 / 3])
    density = godunov(problem, 800)
    assert density.maximum <= 1
    assert l1_distance(density, entropy_solution(problem, 1)) < 0.01


@pytest.mark.parametrize("name", CONCAVE + NON_CONCAVE)
@pytest.mark.parametrize("n_cells", [1, 2, 7, 100, 700])
def test_mass_and_bounds_hold_on_any_mesh(name, n_cells):
    problem = random_problem(name, n_cells)
    for edges, values in godunov_snapshots(problem, n_cells, np.linspace(0, 4, 9)):
        assert values.size == n_cells
        assert values @ np.diff(edges) == pytest.approx(problem.initial.mass, rel=1e-13, abs=0)
        assert 0 <= values.min() <= values.max() <= 1 + 1e-14
        assert n_cells < 700 or values[[0, -1]].max() < 1e-13


def test_snapshots_land_on_their_times_from_exact_averages():
    problem, times = bump("constant"), [0, 1e-3, 0.3, 0.3, 2.5]
    snapshots = godunov_snapshots(problem, 500, times)
    edges, start = snapshots[0]
    assert np.abs(start * np.diff(edges) - np.diff(problem.initial.cumulative(edges))).max() < 1e-15
    centres = np.array([values @ np.diff(edges**2) / 2 / 0.8 for edges, values in snapshots])
    assert np.abs(centres - centres[0] + times).max() < 1e-13  # upwinding moves the mean exactly


def test_it_converges_at_first_order_far_from_the_origin():
    problem = steps("1 - rho", 1e6 + np.array([-1, 0, 1]), [0.8, 0.4], 0.5)
    exact, densities = entropy_solution(problem, 0.5), [godunov(problem, n) for n in (400, 6400)]
    assert 0.8 < np.log(np.divide(*(l1_distance(d, exact) for d in densities))) / np.log(16) < 1
    assert densities[1].mass == pytest.approx(1.2, rel=1e-13, abs=0)


@pytest.mark.parametrize("n_cells", [0, 2.5, None])
def test_bad_meshes_are_refused(n_cells):
    with pytest.raises(InputError, match="n_cells"):
        godunov(steps("linear", [0, 1], [1]), n_cells)


@pytest.mark.parametrize("name", ["burgers", "buckley", "zigzag", "advection"])
@pytest.mark.parametrize("n_cells", [1, 7, 700])
def test_periodic_runs_keep_their_mass_and_bounds_on_the_domain(name, n_cells):
    problem = ScalarProblem(flux(name), sine(), 1)
    for edges, values in godunov_snapshots(problem, n_cells, [0, 0.1, 0.1, 2]):
        assert (edges == np.linspace(0, 2, n_cells + 1)).all()
        assert values.mean() == pytest.approx(0.5, rel=1e-13, abs=0)
        assert -0.5 - 1e-14 <= values.min() <= values.max() <= 1.5 + 1e-14


@pytest.mark.parametrize("far_states", [(1, -0.5), (1, 0.5), (-0.5, -1)])
def test_open_runs_gain_the_flux_of_the_far_states_until_exactly_each_time(far_states):
    left, right = far_states
    problem, times = jumps("burgers", [-1, 0.013, 1], far_states), np.array([0, 1e-3, 0.31, 0.5])
    masses = np.array([2 * values.mean() for _, values in godunov_snapshots(problem, 200, times)])
    assert np.abs(masses - masses[0] - times * (left**2 - right**2) / 2).max() < 1e-14


def test_a_shock_that_leaves_the_domain_comes_back_on_time():
    # Once the fan has caught it, it is at x = ½ + √(2.5 t) − t/2: at 1.75 when t = 2.5.
    problem, times = jumps("burgers", [0, 0.5, 1], [-0.5, 2], far_states=(-0.5, -0.5)), [2.5, 9]
    away, back = (entropy_solution(problem, t) for t in times)
    assert away.edges[-1] == pytest.approx(1.75)
    assert back([0.74, 0.75]) == pytest.approx([0.24 / 9, -0.5])
    for t, (edges, values) in zip(times, godunov_snapshots(problem, 200, times), strict=True):
        assert np.abs(values - entropy_solution(problem, t).averages(edges)).mean() < 5e-3


def test_meshes_that_cannot_be_computed_are_refused():
    with pytest.raises(InputError, match="too narrow"):
        godunov(jumps("burgers", [1e15, 1e15 + 1], [1]), 100)
    with pytest.raises(InputError, match="come back"):
        godunov(jumps("burgers", [0, 1, 2], [1, -1], 1e12), 100)
