"""Wrong solvers fail or, if they converge all the same, are told what is wrong."""

import re
from dataclasses import replace

import numpy as np
import pytest

from ftlverify.solver import Flux, Profile, ScalarProblem
from ftlverify.verification import declare, verify
from ftlverify.verification.harness.diagnosis.causes import CAUSES
from ftlverify.verification.harness.planning import plan
from ftlverify.verification.harness.verifying import run_studies
from ftlverify.verification.selftest.draws import faulty_pair, make_solver
from ftlverify.verification.selftest.pairs import Recipe
from ftlverify.verification.selftest.scalar_mistakes import MISTAKES
from ftlverify.verification.selftest.scalar_solvers import scalar_solver
from ftlverify.verification.selftest.scoring import verdict_on

# For each mistake, a built-in case on which it applies.
CASES = {
    "flux_factor": "figure1_left",
    "clock_factor": "burgers_sine",
    "dx_between_points": "burgers_shock",
    "overshoots": "figure1_right",
    "stops_short": "advection_sine",
    "half_cell_shift": "advection_square",
    "points_for_averages": "burgers_sine",
    "no_entropy_fix": "burgers_transonic_fan",
    "non_conservative": "burgers_collision",
    "interior_leak": "burgers_sine_broken",
    "boundary_leak": "burgers_shock",
    "seam_off_by_one": "advection_sine",
    "zero_ghosts": "burgers_shock",
    "periodic_ghosts": "burgers_shock",
    "swapped_weights": "burgers_sine",
    "rk2_for_rk3": "advection_sine",
    "slope_factor": "burgers_sine",
}


def judged(solver, case):
    checks = verify(solver, case, depth="quick")
    checks = checks[checks["skip_kind"] != "not applicable"].set_index("check")
    return checks, set(checks.index[checks["status"] == "fail"]), set(checks["cause"]) - {""}


@pytest.mark.parametrize(
    ("name", "family"),
    [
        (name, m.families[i * len(m.families) // 3])
        for name, m in MISTAKES.items()
        for i in range(3)
    ],
)
def test_each_mistake_is_told_in_three_families(name, family):
    mistake = MISTAKES[name]
    checks, failed, causes = judged(make_solver(family, mistake=name), CASES[name])
    assert causes == {mistake.cause} - {""}, checks["detail"].to_dict()
    assert causes <= set(CAUSES)
    heals = name == "no_entropy_fix" and family != "godunov"  # slopes open the jump, slowly
    if (mistake.changes_limit and not heals) or mistake.loses_order:
        assert failed


@pytest.mark.parametrize("mistake", ["flux_factor", "clock_factor"])
@pytest.mark.parametrize("case", ["figure1_left", "burgers_shock", "advection_sine"])
def test_a_speed_that_is_off_by_1e_8_fails_with_its_size(mistake, case):
    checks, failed, causes = judged(make_solver("rusanov", mistake=mistake, size=1e-8), case)
    assert causes == {"speed"}
    assert "balance" in failed
    assert checks.loc["balance", "measured"] == pytest.approx(1e-8, rel=1e-2)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        ("overshoots", r"that of t \+ .* shorten the last step"),
        ("stops_short", r"that of t − .* add a last, shorter step"),
        ("dx_between_points", r"L/\(N − 1\)"),
    ],
)
def test_a_first_order_scheme_passes_in_spite_of_a_small_mistake_and_is_told_the_remedy(
    mistake, words
):
    checks, failed, _ = judged(make_solver("rusanov", mistake=mistake), "figure1_left")
    assert not failed
    assert re.search(words, " ".join(checks["detail"][checks["cause"] != ""]))


@pytest.mark.parametrize(("cells", "side"), [(0.5, "left"), (-0.5, "right"), (0.3, "left")])
def test_a_shifted_mesh_is_told_with_its_size_and_direction(cells, side):
    def shifted(problem, n_cells, times):
        for edges, u in make_solver("rusanov")(problem, n_cells, times):
            yield edges + cells * (edges[1] - edges[0]), u

    checks, failed, causes = judged(shifted, "figure1_left")
    assert (failed, causes) == (set(), {"shift"})
    assert f"{abs(cells)} of a cell to the {side}" in checks.loc["alignment", "detail"]


@pytest.mark.parametrize("case", ["bump_smooth", "burgers_sine", "advection_sine"])
def test_erratic_errors_from_an_overshoot_do_not_pass_as_second_order(case):
    checks, _, causes = judged(make_solver("muscl", mistake="overshoots"), case)
    assert checks.loc["declared_order", "status"] != "pass"
    assert causes == {"final-time"}


def test_weno5_passes_at_five_and_with_swapped_weights_fails_at_three():
    right, _, _ = judged(make_solver("weno"), "burgers_sine")
    wrong, _, _ = judged(make_solver("weno", mistake="swapped_weights"), "burgers_sine")
    assert right.loc["declared_order", ["status", "bound"]].tolist() == ["pass", 4.5]
    assert wrong.loc["declared_order", "status"] == "fail"
    assert wrong.loc["declared_order", "measured"] == pytest.approx(3, abs=0.2)


def upwind7(step_exponent):
    """Seventh order in space for u_t + u_x = 0, with the third-order Runge–Kutta method."""
    weights = np.array([-3, 25, -101, 319, 214, -38, 4]) / 420

    @declare(order=7, bounds=False, tv=False)
    def solver(problem, n_cells, times):
        edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        u, symbol = problem.initial.averages(edges), np.exp(2j * np.pi * np.fft.fftfreq(n_cells))
        rate = -(symbol[:, None] ** np.arange(-3, 4) @ weights) * (1 - 1 / symbol) / h
        for interval in np.diff(times, prepend=0):
            n_steps = int(np.ceil(interval / (0.1 * h * (25 * h) ** (step_exponent - 1))))
            z = rate * interval / max(n_steps, 1)
            u = np.fft.ifft(np.fft.fft(u) * (1 + z + z**2 / 2 + z**3 / 6) ** n_steps).real
            yield edges, u

    return solver


def test_order_seven_passes_and_its_cap_by_the_time_steps_is_explained():
    waves = Profile.from_function(lambda x: np.sin(6 * np.pi * x), (0, 1))
    problem = ScalarProblem(Flux.from_formula("u"), waves, 0.3)
    right, capped = (judged(upwind7(p), problem)[0].loc["declared_order"] for p in (7 / 3, 1))
    assert right["status"] == "pass"
    assert capped["status"] == "fail"
    assert "toward 3" in capped["detail"]


@pytest.mark.parametrize("case", ["kurganov_up", "buckley_leverett"])
@pytest.mark.parametrize("limiter", ["minmod", "superbee"])
def test_a_non_classical_shock_does_not_pass_while_the_errors_still_fall(case, limiter):
    recipe = Recipe("muscl", 0.45, limiter=limiter, riemann="godunov")
    checks, _, causes = judged(scalar_solver(recipe, recipe), case)
    assert (checks.loc["convergence", "status"] == "pass") == (limiter == "minmod")
    assert causes == (set() if limiter == "minmod" else {"entropy"})


@pytest.mark.parametrize("case", ["released_jam", "transonic_fan", "green_light"])
def test_an_expansion_shock_fails_although_its_strength_is_erratic(case):
    _, failed, causes = judged(make_solver("godunov", mistake="no_entropy_fix"), case)
    assert {"convergence", "entropy_residual"} <= failed
    assert causes == {"entropy"}


def test_a_solver_that_blows_up_fails_without_a_cause():
    _, failed, causes = judged(make_solver("rusanov", courant=1.3), "advection_square")
    assert "convergence" in failed
    assert causes == set()


def test_a_suspect_case_keeps_the_whole_run_from_passing():
    recipe = Recipe("muscl", 0.45, limiter="superbee", riemann="godunov")
    results = run_studies(
        plan(scalar_solver(recipe, recipe), ["buckley_leverett", "burgers_shock"], "quick")
    )
    assert "pass" in set(results.checks.query("check == 'convergence'")["status"])
    assert not results.passed


@pytest.mark.parametrize("case", ["burgers_transonic_fan", "advection_sine"])
@pytest.mark.parametrize("whole", [np.ceil, np.round], ids=["overshoots", "rounds"])
def test_whole_steps_to_each_output_time_are_a_matter_of_the_final_time(case, whole):
    def solver(problem, n_cells, times):
        step = 0.8 * np.ptp(problem.domain) / n_cells / problem.max_speed
        reached = np.cumsum(step * whole(np.diff(times, prepend=0) / step))
        return make_solver("rusanov")(problem, n_cells, reached)

    assert judged(solver, case)[2] == {"final-time"}


def test_a_shifted_mesh_is_told_where_its_averages_could_be_samples():
    def shifted(problem, n_cells, times):
        for edges, u in make_solver("rusanov")(problem, n_cells, times):
            yield edges + (edges[1] - edges[0]) / 2, u

    assert judged(shifted, "green_light")[1:] == (set(), {"shift"})


def test_a_flux_of_a_slightly_wrong_shape_fails():
    def solver(problem, n_cells, times):
        bent = Flux.from_formula("u^2/2 + 1e-5*u^3")
        return make_solver("rusanov")(replace(problem, flux=bent), n_cells, times)

    assert "balance" in judged(solver, "burgers_collision")[1]


def test_a_failure_tells_the_rule_the_errors_and_the_place():
    checks, _, _ = judged(make_solver("godunov", mistake="no_entropy_fix"), "burgers_transonic_fan")
    row = checks.loc["convergence"]
    assert row["measured"] < row["bound"]
    assert re.search(r"are [\d., e-]+ for N = .* between x = .* entropy fix", row["detail"])


@pytest.mark.parametrize("seed", range(2 * len(MISTAKES)))
def test_random_mistakes_are_found(seed):
    verdict = verdict_on(faulty_pair(seed), (100, 200, 400, 800))
    assert verdict["failed"] or verdict["named"], verdict
    assert not verdict["wrong_cause"], verdict


def test_data_that_are_a_thousandth_too_small_do_not_pass():
    def solver(problem, n_cells, times):
        for x, u in make_solver("godunov")(problem, n_cells, times):
            yield x, 0.999 * u

    assert "alignment" in judged(solver, "advection_sine")[1]


def test_a_fixed_viscosity_is_not_blamed_on_conservation():
    def solver(problem, n_cells, times):
        edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        u, viscosity = problem.initial.averages(edges), 0.02 + problem.max_speed * h / 2
        for span in np.diff(times, prepend=0):
            n_steps = int(np.ceil(span * 2.5 * viscosity / h**2))
            for _ in range(n_steps):
                v = np.pad(u, 1, "edge")
                flux = (problem.flux(v[1:]) + problem.flux(v[:-1])) / 2 - viscosity * np.diff(v) / h
                u = u - span / n_steps / h * np.diff(flux)
            yield edges, u

    _, failed, causes = judged(solver, "burgers_transonic_fan")
    assert failed
    assert "conservation" not in causes
