"""The solver against the paper's equations, transcribed literally, and against known values."""

import copy

import numpy as np
import pytest
from scipy.optimize import brentq

from ftlverify.solver import Density, Problem, Velocity, scheme, solve
from ftlverify.solver.cfl import courant_number, steps_for_courant
from ftlverify.solver.kernels import march
from ftlverify.solver.model.arrays import EPS
from ftlverify.solver.step import step

GRID = np.linspace(0, 1, 23)
FUNCTIONS = {
    "linear": lambda r: 0.5 - r,
    "quadratic": lambda r: 0.5 - r**2,
    "exp": lambda r: np.exp(-4 * r),
    "power": lambda r: 1 - r**1.5,
    "contact": lambda r: np.where(r < 0.5, 1 - r, 0.25 / np.maximum(r, 0.5)),
    "plateaus": lambda r: np.clip(2 - 4 * r, -0.5, 1),
    "steep": lambda r: -np.tanh(60 * (r - 0.5)),
}
LAWS = {name: Velocity.from_function(fn, 1.0) for name, fn in FUNCTIONS.items()}
LAWS["table"] = FUNCTIONS["table"] = Velocity.from_table(GRID, np.cos(2 * GRID) - GRID)
AGREEMENT = 1e-10  # with the literal scheme, in units of the positions' size


def steps_data(values):
    return Density.piecewise_constant(np.linspace(-1, 1, len(values) + 1), values)


def random_data(rng):
    values = rng.choice([0, 1, *rng.uniform(0.01, 1, 4)], 6)
    values[rng.integers(6)] = 0.7
    return Density.piecewise_constant(np.cumsum(rng.uniform(0.1, 1, 7)) - 2, values)


def at_courant(law, data, n_cells, n_steps, courant):
    """The problem whose final time gives this Courant number."""
    return Problem(law, data, courant / courant_number(Problem(law, data, 1), n_cells, n_steps))


def every_step(problem, n_cells, n_steps, theta, **options):
    times = np.linspace(0, problem.final_time, n_steps + 1)
    return solve(problem, n_cells, n_steps, theta, times, **options)


def uncompiled(law):
    law = copy.copy(law)
    law.compiles = False
    return law


class Unfitted:
    """The function that a law was made from, in its place."""

    def __init__(self, function, law):
        self.function, self.rho_max, self.max_speed = function, law.rho_max, law.max_speed

    def __call__(self, rho):
        return self.function(np.clip(rho, 0.0, 1.0))


def literal(law, problem, n_cells, n_steps, theta):
    """The positions at every step, by the plain step."""
    data, tau = problem.initial, problem.final_time / n_steps
    ell, (a, b) = data.mass / n_cells, data.support

    def behind(x, i):
        return data.cumulative(x) - i * ell

    inner = [brentq(behind, a, b, (i,), xtol=1e-15, rtol=4 * EPS) for i in range(1, n_cells)]
    rows = [np.array([a, *inner, b])]
    for _ in range(n_steps):
        rows.append(step(Unfitted(law, problem.velocity), rows[-1], ell, tau, theta))
    return np.array(rows)


def assert_literal(name, problem, n_cells, n_steps, theta, **options):
    run = every_step(problem, n_cells, n_steps, theta, **options)
    expected = literal(FUNCTIONS[name], problem, n_cells, n_steps, theta)
    np.testing.assert_allclose(run.positions, expected, rtol=0, atol=AGREEMENT)
    gaps = run.ell / run.densities
    np.testing.assert_allclose(gaps, np.diff(expected), rtol=0, atol=AGREEMENT)


def assert_gap_equation(run):
    """Each step solves its own equation to round-off, whatever the earlier ones did."""
    law, y, lam = run.problem.velocity, 1 / run.densities, run.tau / run.ell
    v = law(np.pad(run.densities, [(0, 0), (0, 1)]))
    residual = np.diff(y, axis=0) - lam * np.diff(run.theta * v[:-1] + (1 - run.theta) * v[1:])
    sizes = np.abs(y[1:]) + lam * (law.max_speed + law.lipschitz)
    assert np.abs(residual / sizes).max() <= 64 * EPS


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(
    ("n_cells", "n_steps", "theta", "courant"),
    [
        (1, 1, 0.0, 0.9),
        (1, 7, 0.5, 0.9),
        (19, 1, 0.3, 3.0),
        (13, 12, 0.0, 0.1),
        (13, 12, 0.5, 1.9),
        (13, 12, 1.0, 0.99),
        (17, 4, 0.0, 1000),
        (17, 4, 0.0009, 1000),
    ],
)
def test_agrees_with_the_literal_scheme(name, n_cells, n_steps, theta, courant):
    data = random_data(np.random.default_rng([n_cells, n_steps, *name.encode()]))
    problem = at_courant(LAWS[name], data, n_cells, n_steps, courant)
    assert_literal(name, problem, n_cells, n_steps, theta)


@pytest.mark.parametrize(("name", "n_cells"), [("linear", 1100), ("quadratic", 300), ("exp", 300)])
def test_agrees_with_the_literal_scheme_across_tiles(name, n_cells):
    problem = at_courant(LAWS[name], steps_data([0.3, 0.9, 0.41]), n_cells, 5, 0.9)
    assert_literal(name, problem, n_cells, 5, 0.4)


@pytest.mark.parametrize("name", ["linear", "exp"])
@pytest.mark.parametrize("theta", [0.8, 1.0])
def test_an_overshoot_follows_the_papers_extension_of_the_law(name, theta):
    courant = {"linear": 1.4, "exp": 70}[name]
    problem = at_courant(LAWS[name], steps_data([0.98, 1]), 21, 5, courant)
    assert every_step(problem, 21, 5, theta, cfl="off").densities.max() > 1 + 1e-4
    assert_literal(name, problem, 21, 5, theta, cfl="off")


@pytest.mark.parametrize(
    ("values", "x_0", "x_50"),
    [
        ([0.8, 0.4], -1.299187631214, -0.379347530129),
        ([0.4, 0.8], -0.900012833256, -0.038172272452),
    ],
)
def test_known_positions(values, x_0, x_50):
    run = solve(Problem(Velocity.from_formula("0.5 - rho"), steps_data(values), 1), 100, 100)
    np.testing.assert_allclose(run.positions[1, [0, 50, 100]], [x_0, x_50, 1.5], rtol=0, atol=1e-10)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(("theta", "courant"), [(0, 1000), (0.5, 0.9), (1, 0.9)])
def test_numpy_agrees_with_the_compiled_sweep(name, theta, courant):
    data = random_data(np.random.default_rng(list(name.encode())))
    compiled, plain = (
        every_step(at_courant(law, data, 25, 20, courant), 25, 20, theta, monitor=True)
        for law in (LAWS[name], uncompiled(LAWS[name]))
    )
    assert LAWS[name].compiles
    np.testing.assert_allclose(plain.densities, compiled.densities, rtol=AGREEMENT)
    for field, series in vars(plain.monitor).items():
        np.testing.assert_allclose(series, getattr(compiled.monitor, field), rtol=AGREEMENT)


@pytest.mark.parametrize("formula", ["0.9 - 0.7*rho", "1 - 0.3*rho - 0.6*rho^3", "exp(-rho)"])
@pytest.mark.parametrize("theta", [0.5, 1])
def test_skipping_cells_that_no_wave_has_reached_changes_nothing(formula, theta):
    law = Velocity.from_formula(formula)
    skipping, plain = (
        every_step(at_courant(v, steps_data([0.9]), 700, 400, 0.6), 700, 400, theta)
        for v in (law, uncompiled(law))
    )
    assert (skipping.densities[-1, :100] == 0.9).all()
    assert skipping.densities[-1, 680] < 0.8
    np.testing.assert_allclose(skipping.densities, plain.densities, rtol=1e-12)


def test_a_noisy_law_is_solved_as_it_is_and_only_called_on_its_interval():
    def noisy(rho):
        assert np.all((rho >= 0) & (rho <= 1))
        return np.round(0.5 - rho, 12)

    law = Velocity.from_function(noisy, 1.0)
    assert not law.compiles
    runs = [solve(Problem(v, steps_data([1, 0, 0.4]), 1), 20, 10) for v in (law, LAWS["linear"])]
    np.testing.assert_allclose(runs[0].positions, runs[1].positions, rtol=0, atol=AGREEMENT)


@pytest.mark.parametrize(
    "law", [LAWS["linear"], LAWS["quadratic"], LAWS["exp"], uncompiled(LAWS["linear"])]
)
@pytest.mark.parametrize("theta", [0.5, 1])
def test_slabs_and_stretches_do_not_change_the_result(law, theta, monkeypatch):
    problem, reports = Problem(law, steps_data([0.8, 0.4]), 0.1), []
    whole = every_step(problem, 30, 25, theta, monitor=True)
    monkeypatch.setattr(march, "SLAB", 11)
    monkeypatch.setattr(march, "STRETCH", 7)
    cut = every_step(problem, 30, 25, theta, monitor=True, progress=lambda *a: reports.append(a))
    np.testing.assert_allclose(cut.densities, whole.densities, rtol=100 * EPS)
    for field, series in vars(cut.monitor).items():
        np.testing.assert_allclose(series, getattr(whole.monitor, field), rtol=100 * EPS)
    assert len(reports) > 4
    assert reports == sorted(reports)
    assert reports[-1] == (25, 25)


@pytest.mark.parametrize("name", ["linear", "quadratic", "contact"])
@pytest.mark.parametrize("theta", [0, 0.5, 1])
def test_the_monitor_measures_every_step(name, theta):
    problem = at_courant(LAWS[name], steps_data([0.9, 0.2, 0, 0.7]), 2500, 700, 0.9)
    run = every_step(problem, 2500, 700, theta, monitor=True)
    np.testing.assert_array_equal(run.monitor.max_density, run.densities.max(axis=1))
    np.testing.assert_array_equal(run.monitor.min_density, run.densities.min(axis=1))
    np.testing.assert_array_equal(run.monitor.last_density, run.densities[:, -1])
    variation = np.abs(np.diff(run.densities, prepend=0, append=0)).sum(axis=1)
    np.testing.assert_allclose(run.monitor.total_variation, variation, rtol=50 * EPS)  # √N ulp
    np.testing.assert_array_equal(solve(problem, 2500, 700, theta).densities[1], run.densities[-1])


@pytest.mark.parametrize("name", ["linear", "quadratic", "exp"])
@pytest.mark.parametrize("theta", [0.5, 1])
def test_the_monitor_shows_a_nan_wherever_it_lies_in_a_vector(name, theta):
    for cell in range(100, 120):
        rho = np.linspace(0.3, 0.6, 300)
        rho[cell] = np.nan
        stored, _, seen = march.march(
            LAWS[name], rho, 0.6, 0.1, theta, 5, np.arange(6), False, True, None
        )
        assert np.isfinite(stored[:, cell + 1 :]).all()
        assert np.isnan([seen["max_density"], seen["min_density"], seen["total_variation"]]).all()


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(
    ("theta", "courant", "n_steps"), [(0.5, 0.002, 100_000), (1, 0.999, 500), (0, 1000, 30)]
)
def test_round_off_does_not_build_up(name, theta, courant, n_steps):
    problem = at_courant(LAWS[name], steps_data([1, 0.3, 0, 0.5, 1]), 200, n_steps, courant)
    seen = solve(problem, 200, n_steps, theta, monitor=True).monitor
    assert 0 < seen.min_density.min() <= seen.max_density.max() <= 1 + 16 * EPS
    assert np.diff(seen.last_density).max() <= 0
    lowest = np.minimum.accumulate(seen.total_variation)
    assert (seen.total_variation - lowest).max() <= 200 * EPS  # an ulp for each cell


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("theta", [0, 0.3, 1])
def test_a_constant_state_is_kept_to_the_last_bit(name, theta):
    problem = at_courant(LAWS[name], steps_data([0.47]), 100, 20_000, 1e-4)
    assert set(solve(problem, 100, 20_000, theta).densities[1, :50]) == {0.47}


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("courant", [0.5, 1000, 1e9])
def test_the_implicit_equation_holds_across_a_huge_vacuum(name, courant):
    data = Density.piecewise_constant([-1e9, -1e9 + 1, 0, 1], [1, 0, 0.6])
    assert_gap_equation(every_step(at_courant(LAWS[name], data, 30, 6, courant), 30, 6, 0))


@pytest.mark.parametrize(
    "law", [Velocity.from_formula("-2"), uncompiled(Velocity.from_formula("-2"))]
)
def test_a_constant_law_carries_the_data_along(law):
    run = solve(Problem(law, steps_data([1, 0, 0.3]), 3), 9, theta=0.5)
    assert run.n_steps == 1
    np.testing.assert_array_equal(run.positions[1], run.positions[0] - 6)


@pytest.mark.parametrize(("rho", "x", "t"), [(1e-9, 1e6, 1e3), (1e8, 1e-7, 1e5)])
@pytest.mark.parametrize("name", ["linear", "exp"])
def test_nothing_depends_on_units(name, rho, x, t):
    law = Velocity.from_function(lambda r: x / t * FUNCTIONS[name](r / rho), rho)
    data = Density.piecewise_constant([-x, 0, x], [0.4 * rho, rho])
    scaled = solve(Problem(law, data, t), 50, 300, 0.5)
    plain = solve(Problem(LAWS[name], steps_data([0.4, 1]), 1), 50, 300, 0.5)
    np.testing.assert_allclose(scaled.positions / x, plain.positions, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("courant", "overshoot"), [(0.99, 0), (1.01, 2.487e-5)])
def test_the_cfl_condition_cannot_be_relaxed(courant, overshoot):
    # With v = v(R) beyond R. Continuing the formula ½ − ρ instead would overshoot by 8.5e-4.
    problem = at_courant(LAWS["linear"], steps_data([0.98, 1]), 200, 40, courant)
    highest = solve(problem, 200, 40, 1, cfl="off", monitor=True).monitor.max_density.max()
    assert highest - 1 == pytest.approx(overshoot, rel=1e-3, abs=4 * EPS)


@pytest.mark.parametrize("law", [LAWS["linear"], LAWS["steep"], uncompiled(LAWS["linear"])])
@pytest.mark.parametrize("theta", [0.7, 1])
def test_crossed_particles_show(law, theta):
    problem = at_courant(law, steps_data([0.2, 1]), 40, 30, 500)
    run = every_step(problem, 40, 30, theta, cfl="off", monitor=True)
    assert_gap_equation(run)
    assert run.monitor.min_density[1] < 0
    with pytest.raises(ValueError, match="particles have crossed by step 1"):
        run.density(run.tau)


@pytest.mark.parametrize("compiles", [True, False])
def test_a_nan_is_never_dropped_by_the_monitor(compiles):
    law = Velocity.from_table([0, 1], [1, 0])
    law.compiles = compiles
    # λ = 4 closes the gap behind the jam exactly: an infinite density, then NaN.
    problem = Problem(law, Density.piecewise_constant([0, 2, 4], [0.5, 1]), 12)
    run = every_step(problem, 3, 3, 1, cfl="off", monitor=True)
    assert np.isnan(run.densities[2]).tolist() == [True, False, False]
    seen = run.monitor
    assert np.isnan([seen.max_density[2], seen.min_density[2], seen.total_variation[2]]).all()


def test_the_estimate_grows_with_the_work():
    problem = Problem(LAWS["linear"], steps_data([0.8, 0.4]), 1)
    small, large = (
        scheme.estimated_seconds(problem, n, steps_for_courant(problem, n, 0.9), 0)
        for n in (100, 10**7)
    )
    assert 0 < small < 1 < 3600 < large
