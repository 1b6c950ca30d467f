"""The θ-scheme on a ring road, against its plain step, known values and the exact solution."""

import copy

import numpy as np
import pytest

import ftlverify as ftl
from ftlverify.solver.cfl import courant_number
from ftlverify.solver.model.arrays import EPS
from ftlverify.solver.step import step
from ftlverify.verification.cases.selection import select_cases
from ftlverify.verification.harness.measures.tolerances import RoundOff

GRID = np.linspace(0, 1, 23)
LAWS = {
    "linear": ftl.Velocity.from_formula("0.5 - 2*rho"),
    "quadratic": ftl.Velocity.from_formula("0.5 - rho^2"),
    "exp": ftl.Velocity.from_formula("exp(-4*rho)"),
    "plateaus": ftl.Velocity.from_formula("min(1, max(-0.5, 2 - 4*rho))"),
    "table": ftl.Velocity.from_table(GRID, np.cos(2 * GRID) - GRID),
}
PLATOONS = ftl.Profile.piecewise_constant([-1, -0.7, 0, 0.2, 0.9, 1.5], [0, 1, 0, 0.4, 0])
WAVE = ftl.Profile.from_function(lambda x: 0.5 + 0.3 * np.sin(2 * np.pi * x), (0, 1))


def every_step(law, data, n_cells, n_steps, theta, courant, **options):
    """A monitored run with this Courant number, which stores every step."""
    end = courant / courant_number(ftl.ScalarProblem(law, data, 1), n_cells, n_steps)
    ring, times = ftl.ScalarProblem(law, data, end), np.linspace(0, end, n_steps + 1)
    return ftl.solve(ring, n_cells, n_steps, theta, times, monitor=True, **options)


def assert_cyclic_equations(run):
    """Every particle and every gap takes its step to round-off, with R_N = R_0."""
    law, rho, lam = run.problem.velocity, run.densities, run.tau / run.ell
    v = law(np.c_[rho, rho[:, 0]])
    w = run.theta * v[:-1] + (1 - run.theta) * v[1:]
    residual = np.diff(1 / rho, axis=0) - lam * np.diff(w)
    sizes = 1 / rho[1:] + lam * (law.max_speed + law.lipschitz)
    assert np.abs(residual / sizes).max() <= 64 * EPS
    moves = np.diff(run.positions, axis=0)
    assert np.abs(moves - run.tau * w).max() <= 2 * RoundOff.of_run(run).position


@pytest.mark.parametrize(
    ("theta", "first", "middle", "error", "order"),
    [(1, 0.3264479525, 0.8691004171, 8.53e-3, 0.98), (0, 0.3303012592, 0.8712354271, 1.14e-2, 1)],
)
def test_the_values_of_a_dense_newton_solve(theta, first, middle, error, order):
    ring = ftl.load_problem("ring_broken")
    runs = [ftl.solve(ring, 50 * k, 112 * k, theta) for k in (1, 4)]
    assert runs[0].positions[-1, [0, 25]] == pytest.approx([first, middle], abs=1e-10)
    coarse, fine = (ftl.l1_distance(r.density(1), ftl.entropy_solution(ring, 1)) for r in runs)
    assert coarse == pytest.approx(error, rel=5e-3)
    assert np.log2(coarse / fine) / 2 == pytest.approx(order, abs=0.02)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(
    ("n_cells", "theta", "courant"),
    [(1, 0.5, 0.9), (2, 0, 3), (9, 1, 0.99), (9, 0.5, 1.9), (9, 0, 60), (9, 0.0009, 1000)],
)
def test_agrees_with_the_plain_step(name, n_cells, theta, courant):
    run = every_step(LAWS[name], PLATOONS, n_cells, 3, theta, courant)
    rows = [ftl.place_particles(run.problem, n_cells)]
    for _ in range(run.n_steps):
        rows.append(step(LAWS[name], rows[-1], run.ell, run.tau, theta, ring=True))
    np.testing.assert_allclose(run.positions, rows, rtol=0, atol=1e-10)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("data", [PLATOONS, WAVE], ids=["platoons", "wave"])
@pytest.mark.parametrize(
    ("n_cells", "n_steps", "theta", "courant"),
    [
        (7, 600, 1, 0.99),
        (700, 600, 1, 0.99),
        (700, 300, 0.999, 1),
        (700, 300, 0.5, 1.99),
        (50, 300, 0, 0.01),
        (50, 300, 0, 10),
        (700, 20, 0, 63),
        (700, 20, 0, 65),
        (50, 3, 0, 1e6),
    ],
)
def test_every_step_solves_the_cyclic_equations(name, data, n_cells, n_steps, theta, courant):
    run = every_step(LAWS[name], data, n_cells, n_steps, theta, courant)
    assert_cyclic_equations(run)
    assert (run.positions[:, -1] == run.positions[:, 0] + np.ptp(data.edges)).all()

    rho, monitor, round_off = run.densities, run.monitor, RoundOff.of_run(run)
    variation = np.abs(rho - np.roll(rho, 1, axis=1)).sum(axis=1)
    assert (monitor.max_density == rho.max(axis=1)).all()
    assert (monitor.min_density == rho.min(axis=1)).all()
    assert (monitor.last_density == rho[:, -1]).all()
    np.testing.assert_allclose(monitor.total_variation, variation, rtol=n_cells * EPS)
    assert np.diff(monitor.max_density).max() <= round_off.density
    assert np.diff(monitor.min_density).min() >= -round_off.density
    assert np.diff(variation).max() <= round_off.variation


@pytest.mark.parametrize("theta", [0.3, 1])
def test_a_ring_longer_than_one_call_of_the_sweep(theta):
    assert_cyclic_equations(every_step(LAWS["linear"], WAVE, 9000, 40, theta, 0.9))


@pytest.mark.parametrize(("theta", "courant"), [(1, 0.9), (0.5, 0.9), (0, 100)])
def test_a_law_that_does_not_compile_takes_the_same_steps(theta, courant):
    law = copy.copy(LAWS["exp"])
    law.compiles = False
    slow, fast = (every_step(v, PLATOONS, 6, 3, theta, courant) for v in (law, LAWS["exp"]))
    np.testing.assert_allclose(slow.positions, fast.positions, rtol=0, atol=1e-12)
    np.testing.assert_allclose(slow.monitor.total_variation, fast.monitor.total_variation)


@pytest.mark.parametrize("theta", [0.8, 1])
def test_an_overshoot_beyond_the_cfl_limit_is_the_schemes_own(theta):
    jam = ftl.Profile.piecewise_constant([0, 1, 2], [1, 0.98])
    run = every_step(LAWS["linear"], jam, 21, 30, theta, 1.4, cfl="off")
    assert run.densities.max() > 1 + 1e-4
    assert_cyclic_equations(run)


@pytest.mark.parametrize("formula", ["1 - rho", "exp(-4*rho)", "0.3"])
@pytest.mark.parametrize("theta", [0, 1])
def test_uniform_traffic_stays_uniform_for_many_laps(formula, theta):
    law, data = ftl.Velocity.from_formula(formula), ftl.Profile.piecewise_constant([2, 3], [0.3])
    run = ftl.solve(ftl.ScalarProblem(law, data, 40), 30, 20_000, theta)
    assert (run.densities == 0.3).all()
    np.testing.assert_allclose(run.positions[1] - run.positions[0], 40 * law(0.3), rtol=1e-13)


def test_the_times_may_come_in_any_order():
    ring = ftl.load_problem("ring_jam")
    run = ftl.solve(ring, 40, 1000, 0.5, times=[1, 0.3, 0, 0.3])
    in_order = ftl.solve(ring, 40, 1000, 0.5, times=[0, 0.3, 1])
    assert (run.positions == in_order.positions[[2, 1, 0, 1]]).all()
    assert run.density(0.3).periodic
    assert not run.meets_assumptions


@pytest.mark.parametrize("name", select_cases("ring"))
@pytest.mark.parametrize("theta", [0, 1])
def test_converges_to_the_periodic_solution(name, theta):
    ring = ftl.load_problem(name)
    end, exact = ring.final_time, ftl.entropy_solution(ring, ring.final_time)
    coarse, fine = (
        ftl.l1_distance(ftl.solve(ring, n, theta=theta).density(end), exact) for n in (100, 1600)
    )
    assert np.log2(coarse / fine) / 4 >= 0.6
    assert fine <= 0.01 * ring.initial.mass


def test_only_a_solver_that_names_the_group_meets_it():
    assert all(name.startswith("ring_") for name in select_cases("ring"))
    assert not select_cases("ring").keys() & select_cases(["all", "*", "r*"]).keys()


def test_the_first_particle_starts_at_the_first_point_of_the_support():
    ring = ftl.ScalarProblem(LAWS["linear"], PLATOONS, 1)
    expected = [-0.7, -0.42, -0.14, 0.55, 1.8]  # ℓ = 0.28 if the mass is 1.12
    data = ftl.Profile.piecewise_constant([-1, -0.7, 0, 0.2, 1.25, 1.5], [0, 1, 0, 0.4, 0])
    assert ftl.place_particles(data.continued(periodic=True), 4) == pytest.approx(expected)
    for given in (ring, ring.initial):
        assert (ftl.place_particles(given, 9) == ftl.solve(ring, 9).positions[0]).all()
    assert ftl.place_particles(ftl.load_problem("ring_smooth"), 9)[[0, -1]].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("values", "boundary", "message"),
    [
        ([-0.1, 0.5], "periodic", "density is negative"),
        ([1.1, 0.5], "periodic", "above rho_max"),
        ([0, 0], "periodic", "positive, finite mass"),
        ([0.1, 0.5], "open", "a general scalar problem"),
    ],
)
def test_data_that_particles_cannot_carry_are_refused(values, boundary, message):
    data = ftl.Profile.piecewise_constant([0, 1, 2], values)
    problem = ftl.ScalarProblem(LAWS["linear"], data, 1, boundary)
    for function in (ftl.solve, ftl.place_particles):
        with pytest.raises(ftl.InputError, match=message):
            function(problem, 10)


def test_a_periodic_problem_with_only_a_flux_is_no_ring_road():
    problem = ftl.load_problem("dense_traffic")
    assert not hasattr(problem, "velocity")
    with pytest.raises(ftl.InputError, match=r"state it with \[velocity\]"):
        ftl.solve(problem, 10)
