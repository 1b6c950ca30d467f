import cloudpickle
import numpy as np
import pytest
from solver_errors import case, error, final, order

from ftlverify.solver import InputError
from ftlverify.verification import Unsupported
from ftlverify.verification.selftest.draws import make_solver
from ftlverify.verification.selftest.marching import Ghosts, march
from ftlverify.verification.selftest.pairs import Recipe
from ftlverify.verification.selftest.scalar_solvers import FAMILIES, scalar_solver

ON_A_MESH = [name for name in FAMILIES if name != "theta"]


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("family", ON_A_MESH)
def test_a_family_has_the_order_that_it_declares(family, sampled):
    solver = make_solver(family, sampled=sampled)
    declared = solver.ftlverify_promises.order
    assert declared - 0.15 < order(solver, case("burgers_sine")) < declared + 0.4


@pytest.mark.parametrize("family", ["weno", "weno_z", "weno_points"])
def test_third_order_steps_cap_the_observed_and_the_declared_order(family):
    recipe = Recipe(family, 0.6, sampled=family == "weno_points", time_order=3)
    solver = scalar_solver(recipe, recipe)
    assert solver.ftlverify_promises.order == 3
    assert order(solver, case("advection_sine")) == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("name", ["burgers_sine_broken", "burgers_shock", "figure1_left"])
@pytest.mark.parametrize("family", ON_A_MESH)
def test_mass_changes_by_the_flux_through_the_boundaries(family, name):
    problem = case(name)
    left, right = problem.flux(problem.far_states or (0, 0))
    times = np.linspace(0, problem.final_time, 4)
    masses = []
    for x, u in make_solver(family)(problem, 400, times):
        h = np.ptp(problem.domain) / 400
        beyond = sum(problem.far_states) / 2 if u.size > 400 else 0  # half a staggered cell a side
        masses.append(h * (u.sum() - beyond))
        np.testing.assert_allclose(np.diff(x), h, rtol=1e-10)
    np.testing.assert_allclose(masses, masses[0] + times * (left - right), rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", ["kurganov_up", "kurganov_down", "qiu_shu", "triangular"])
@pytest.mark.parametrize("family", [name for name in ON_A_MESH if FAMILIES[name].any_flux])
def test_diffusive_families_converge_whatever_the_flux(family, name):
    recipe = Recipe(family, FAMILIES[family].courants[1])
    if "riemann" in FAMILIES[family].choices:
        recipe = Recipe(family, recipe.courant, riemann="rusanov")
    solver = scalar_solver(recipe, recipe)
    # The contacts of the triangular law allow order ½, and that only on fine meshes.
    assert error(solver, case(name), 800) < error(solver, case(name), 100) / 8 ** (1 / 3)


def test_the_particles_are_a_solver_of_the_papers_problems_only():
    solver = make_solver("theta")
    assert 0.7 < order(solver, case("figure1_left")) < 1.2
    with pytest.raises(Unsupported):
        final(solver, case("burgers_shock"), 100)


@pytest.mark.parametrize(("name", "n_values"), [("advection_sine", 50), ("burgers_shock", 51)])
def test_the_central_scheme_returns_its_staggered_mesh(name, n_values):
    problem = case(name)
    start, odd, even = make_solver("central")(problem, 50, [0, 1e-3, 2e-3])
    np.testing.assert_array_equal(even[0], start[0])
    np.testing.assert_allclose(odd[0][-51:], start[0] + 0.02)
    assert odd[1].size == n_values == odd[0].size - 1


@pytest.mark.parametrize("name", ["triangular", "qiu_shu", "burgers_sine_broken"])
def test_the_implicit_scheme_keeps_the_bounds_at_long_steps(name):
    low, high = case(name).state_range
    _, u = final(make_solver("implicit", courant=30), case(name), 200)
    assert low - 1e-13 <= u.min() < u.max() <= high + 1e-13


@pytest.mark.parametrize("family", FAMILIES)
def test_single_precision_is_in_the_state_and_survives_pickling(family):
    solver = cloudpickle.loads(cloudpickle.dumps(make_solver(family, single=True)))
    assert solver.ftlverify_promises == make_solver(family).ftlverify_promises
    _, single = final(solver, case("figure1_left"), 100)
    _, double = final(make_solver(family), case("figure1_left"), 100)
    assert (single.dtype, double.dtype) == (np.float32, np.float64)
    np.testing.assert_allclose(single, double, rtol=0, atol=1e-5)
    assert family == "theta" or (single != double.astype(np.float32)).any()


@pytest.mark.parametrize(
    ("last_step", "reached"),
    [
        ("even", [0, 0.1, 1]),
        ("shortened", [0, 0.1, 1]),
        ("past", [0, 0.3, 1.2]),
        ("short", [0, 0, 0.9]),
    ],
)
def test_each_kind_of_last_step_reaches_its_time(last_step, reached):
    def clock(t, tau):
        assert 0 < tau < 0.3 + 1e-15
        return t + tau

    assert list(march(clock, 0.0, [0, 0.1, 1], 0.3, last_step)) == pytest.approx(reached)


@pytest.mark.parametrize(
    ("ghosts", "left", "right"),
    [
        (Ghosts(periodic=True), [3, 4], [1, 2]),
        (Ghosts(periodic=True, overlap=1), [2, 3], [2, 3]),
        (Ghosts(states=(0, 9)), [0, 0], [9, 9]),
        (Ghosts(), [1, 1], [4, 4]),
    ],
)
def test_ghost_cells(ghosts, left, right):
    assert ghosts.pad(np.arange(1, 5), 2).tolist() == [*left, 1, 2, 3, 4, *right]


@pytest.mark.parametrize(
    "arguments",
    [
        {"family": "upwind"},
        {"family": "weno", "mistake": "typo"},
        {"family": "godunov", "mistake": "swapped_weights"},
        {"family": "godunov", "mistake": "overshoots", "size": 0.1},
    ],
)
def test_a_solver_that_cannot_be_made_is_refused(arguments):
    with pytest.raises(InputError):
        make_solver(**arguments)


@pytest.mark.parametrize("limiter", ["mc", "superbee"])
def test_a_compressive_limiter_finds_a_wrong_solution_of_a_non_convex_problem(limiter):
    recipe = Recipe("muscl", 0.45, limiter=limiter)
    assert order(scalar_solver(recipe, recipe), case("kurganov_down"), 400) < 0.1
