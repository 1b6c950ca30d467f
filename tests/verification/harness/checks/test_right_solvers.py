"""Correct solvers pass, on the kinds of problem where a rule on the last levels would fail them."""

import runpy
from dataclasses import replace

import numpy as np
import pytest
from own_solvers import EXAMPLES

from ftlverify.reference import entropy_solution
from ftlverify.solver import Density, Flux, Problem, Profile, ScalarProblem, Velocity, solve
from ftlverify.verification import declare, verify
from ftlverify.verification.cases.selection import load_problem
from ftlverify.verification.harness.planning import plan
from ftlverify.verification.harness.verifying import run_studies
from ftlverify.verification.selftest.draws import correct_pair, make_solver
from ftlverify.verification.selftest.scalar_solvers import scalar_solver
from ftlverify.verification.selftest.scoring import verdict_on

RUSANOV = runpy.run_path(str(EXAMPLES / "solver.py"))["rusanov"]


def steps(law, edges, values, final_time):
    return Problem(
        Velocity.from_formula(law), Density.piecewise_constant(edges, values), final_time
    )


def two_random_steps(seed):
    rng = np.random.default_rng(seed)
    return steps("1", [0, rng.uniform(0.2, 0.8), 1], rng.uniform(0.05, 1, 2), 1)


def assert_clean_pass(checks):
    assert checks.query("status == 'fail' or cause != ''")["detail"].tolist() == []
    assert set(checks.query("check == 'convergence'")["status"]) == {"pass"}


@pytest.mark.parametrize(
    "problem",
    [
        steps("min(1, 0.25*(1/rho - 1))", [-1, 0, 1], [0.18, 0.05], 1),
        steps("1 - rho", [0, 1, 2], [0.25, 0.9], 1e-4),
        steps("0.5 - rho", [-1, 0, 1], [0.8, 0.4], 1e-4),
        steps("0", [0, 1, 2, 3], [0.7, 0, 0.45], 1),
        *map(two_random_steps, range(4)),
    ],
    ids=["free flow", "short", "short figure", "at rest", *(f"drift{i}" for i in range(4))],
)
def test_the_papers_scheme_passes_wherever_the_jumps_lie_in_their_cells(problem):
    assert_clean_pass(verify(None, problem, depth="quick"))


def test_our_limit_on_steps_is_no_failure_and_no_pass():
    results = run_studies(plan(None, steps("1 - rho", [0, 1e-6], [1], 1), "quick"))
    convergence = results.checks.query("check == 'convergence'")
    assert "fail" not in set(results.checks["status"])
    assert set(convergence["skip_kind"]) == {"undecided"}
    assert convergence["detail"].str.contains("our limit").all()
    assert not results.passed


def test_end_cells_that_are_pinned_to_vacuum_lose_mass_on_a_coarse_mesh_only():
    def lax_friedrichs(problem, n_cells, times):
        edges, h = np.linspace(-3, 3, n_cells + 1, retstep=True)
        u = problem.initial.averages(edges)
        for interval in np.diff(times, prepend=0):
            n_steps = int(np.ceil(interval * problem.max_speed / (0.9 * h)))
            for _ in range(n_steps):
                f = problem.flux(u)
                u[1:-1] = (u[2:] + u[:-2] - interval / n_steps / h * (f[2:] - f[:-2])) / 2
            yield edges, u

    problem = load_problem("figure1_left")
    edges, u = list(lax_friedrichs(problem, 100, np.linspace(0, 0.5, 65)))[-1]
    assert abs(u @ np.diff(edges) - 1.2) > 1e-7
    assert_clean_pass(verify(lax_friedrichs, problem, depth="quick"))


@pytest.mark.parametrize("case", ["figure1_left", "interior_vacuum", "burgers_collision"])
@pytest.mark.parametrize("options", [{"sampled": True}, {"single": True}], ids=str)
def test_a_central_scheme_may_start_from_samples_or_work_in_single_precision(case, options):
    assert_clean_pass(verify(make_solver("central", **options), case, depth="quick"))


def test_single_precision_is_recognised_in_an_array_of_doubles():
    def rounded(problem, n_cells, times):
        for edges, u in RUSANOV(problem, n_cells, times):
            yield edges, u.astype(np.float32).astype(np.float64)

    assert_clean_pass(verify(rounded, "figure1_left", depth="quick"))


def test_a_near_miss_names_the_tolerance_that_passes_it():
    def sloppy(problem, n_cells, times):
        for k, (edges, u) in enumerate(RUSANOV(problem, n_cells, times)):
            yield edges, u * (1 + 1e-8 * (k % 2))

    failed = verify(sloppy, "figure1_left", depth="quick").query("status == 'fail'")
    assert failed.set_index("check")["detail"].str.contains("--tolerance 2e-08")["mass"]
    assert_clean_pass(verify(sloppy, "figure1_left", depth="quick", tolerance=1e-7))


@pytest.mark.parametrize(
    ("courant", "case"), [(5, "advection_square"), (10, "advection_sine"), (50, "advection_sine")]
)
def test_an_implicit_step_that_our_output_times_set_does_not_fail(courant, case):
    solver = make_solver("implicit", courant=courant)
    assert_clean_pass(verify(lambda *arguments: solver(*arguments), case))


def test_particles_that_report_the_step_before_each_time_get_no_cause():
    def particles(problem, n_cells, times):
        return map(solve(problem, n_cells, theta=0.5, times=times).density, times)

    assert_clean_pass(verify(particles, ["figure1_left", "waves_met"], depth="quick"))


@pytest.mark.parametrize("case", ["burgers_shock", "advection_square", "burgers_sine", "contact"])
@pytest.mark.parametrize("kind", ["averages", "points"])
def test_the_exact_solution_passes_on_an_uneven_mesh(case, kind):
    @declare(order=7)
    def exact(problem, n_cells, times):
        (a, b), share = problem.domain, np.linspace(0, 1, n_cells + 1)
        edges = a + (b - a) * (share + 0.05 * np.sin(2 * np.pi * share))
        x = (edges[1:] + edges[:-1]) / 2
        for t in times:
            solution = entropy_solution(problem, t)
            yield (x, solution(x)) if kind == "points" else (edges, solution.averages(edges))

    assert_clean_pass(verify(exact, case, depth="quick"))


def test_features_finer_than_every_mesh_leave_convergence_undecided():
    spike = Profile.piecewise_constant([0, 0.5, 0.50001, 1], [0, 1, 0])
    results = run_studies(plan(RUSANOV, ScalarProblem(Flux.from_formula("u"), spike, 0.1), "quick"))
    assert "fail" not in set(results.checks["status"])
    assert not results.passed


def test_a_wave_that_comes_in_from_outside_is_not_the_solvers_fault():
    """The shock leaves, and the state behind it then flows back in."""
    data = Profile.piecewise_constant([0, 0.05, 0.2, 1], [-1, 0.9, -0.9])
    problem = ScalarProblem(Flux.from_formula("u^3"), data, 0.2, "open", far_states=(1, -1))
    assert "fail" not in set(verify(RUSANOV, problem, depth="quick")["status"])


def test_a_solver_for_one_problem_alone_is_not_failed_by_the_probes():
    problem = load_problem("burgers_sine")

    def hard_wired(asked, n_cells, times):
        return RUSANOV(replace(problem, final_time=asked.final_time), n_cells, times)

    def refusing(asked, n_cells, times):
        assert asked is problem
        return RUSANOV(asked, n_cells, times)

    for solver in hard_wired, refusing:
        assert_clean_pass(verify(solver, problem, depth="quick"))


def test_roundings_that_add_up_in_an_undamped_wave_are_no_rise_of_the_variation():
    pair = correct_pair(1_000_691)  # Lax–Friedrichs in single precision, on a weak narrow pulse
    double = replace(pair.recipe, single=False)
    for solver in pair.solver, scalar_solver(double, double):
        verdict = verdict_on(replace(pair, solver=solver), (200, 400, 800, 1600))
        assert not verdict["failed"], verdict


@pytest.mark.parametrize("final_time", [1e-5, 2e-4, 1e-3])
def test_a_cell_across_a_vacuum_is_no_misplaced_mass(final_time):
    problem = replace(correct_pair(2_000_011).problem, final_time=final_time)
    assert "fail" not in set(verify(make_solver("theta"), problem)["status"])


@pytest.mark.parametrize("family", ["godunov", "implicit", "muscl"])
def test_a_large_constant_in_the_flux_changes_no_verdict(family):
    data = Profile.piecewise_constant([0, 0.6, 1], [0, 1])
    problem = ScalarProblem(Flux.from_formula("1e6 + u^2/2"), data, 0.4, "periodic")
    assert_clean_pass(verify(make_solver(family), problem, depth="quick"))


@pytest.mark.parametrize("seed", range(26))
def test_random_correct_pairs_raise_no_alarm(seed):
    verdict = verdict_on(correct_pair(seed), (100, 200, 400, 800))
    assert not verdict["failed"], verdict
    assert not verdict["wrong_cause"], verdict
