"""A mesh that moves is allowed the rounding of its positions, and a period may start anywhere."""

import runpy
from dataclasses import replace

import numpy as np
import pytest
from own_solvers import EXAMPLES

import ftlverify as ftl
from ftlverify.verification.harness.adapters.schemes import as_solver
from ftlverify.verification.harness.measures.tolerances import RoundOff
from ftlverify.verification.selftest.draws import make_solver


def in_positions(courant, *, speed_factor=1.0, overshoot=0.0):
    """The explicit scheme as the paper prints it, on the line or from the first car of a ring."""

    def solver(problem, n_cells, times):
        x, v = ftl.place_particles(problem, n_cells), problem.velocity
        ell = problem.initial.mass / n_cells
        for interval in np.diff(times, prepend=0):
            n_steps = int(np.ceil(interval * v.lipschitz * v.rho_max**2 / (courant * ell)))
            for _ in range(n_steps):
                rho = ell / np.diff(x)
                ahead = rho[0] if problem.boundary == "periodic" else 0
                x = x + interval / n_steps * speed_factor * v(np.append(rho, ahead))
            edges = x.copy()
            edges[2] -= overshoot * (x[2] - x[1])  # the second cell is narrower, with its mass
            yield edges, ell / np.diff(edges)

    return solver


def starting_elsewhere(solver, laps):
    """The solver's own values, on a period that starts at another cell on each mesh."""

    def moved(problem, n_cells, times):
        period, k = np.ptp(problem.domain), int(n_cells * (0.618 * n_cells % 1))
        for x, u in solver(problem, n_cells, times):
            extra = len(x) - np.shape(u)[-1]  # 1 for edges, and 0 for points
            rolled = np.r_[x[k : len(x) - extra], x[: k + extra] + period] + laps * period
            yield (rolled, np.roll(u, -k, axis=-1)) if problem.boundary == "periodic" else (x, u)

    vars(moved).update(vars(solver))
    return moved


def last_snapshots(solver, problem, cells):
    return [list(solver(problem, n, [problem.final_time]))[-1] for n in cells]


def failed(checks):
    return set(checks.query("status == 'fail'")["check"])


def assert_clean_pass(checks):
    doubtful = checks.query("status == 'fail' or cause != '' or skip_kind == 'undecided'")
    assert doubtful["detail"].tolist() == []
    assert ftl.verdict(checks).word == "PASS"


@pytest.mark.parametrize("courant", [0.25, 0.05])
def test_shorter_steps_cause_no_failure(courant):
    checks = ftl.verify(in_positions(courant), "nonconcave_quadratic")
    assert_clean_pass(checks)


def test_a_small_rise_of_tv_on_the_finest_moving_mesh_alone_fails():
    def wiggling(problem, n_cells, times):
        for t, (x, _) in zip(times, in_positions(0.5)(problem, n_cells, times), strict=True):
            if n_cells == 1600 and t > 0:
                x[1300] += 1e-6 * (x[1301] - x[1300])  # in the lower of the two states
            yield x, problem.initial.mass / n_cells / np.diff(x)

    problem = replace(ftl.load_problem("figure1_left"), final_time=0.05)
    assert failed(ftl.verify(wiggling, problem)) == {"total_variation"}


def test_files_of_equal_masses_are_allowed_the_same_rounding():
    jam = ftl.Density.piecewise_constant([0, 1], [1])
    problem = ftl.Problem(ftl.Velocity.from_formula("(1 - rho/1.2)^2"), jam, 0.0234375)
    files = last_snapshots(in_positions(0.05), problem, (400, 800, 1600))
    assert files[-1][1].max() - 1 > RoundOff.of_any_solver(problem, 1600).density
    assert not failed(ftl.grade(problem, files))


def test_a_small_overshoot_on_a_moving_mesh_fails():
    checks = ftl.verify(in_positions(0.25, overshoot=1e-9), "nonconcave_quadratic", depth="quick")
    assert "bounds" in failed(checks)


@pytest.mark.parametrize("family", ["godunov", "central", "weno_points"])
@pytest.mark.parametrize("name", ["burgers_sine", "burgers_shock"])
def test_a_fixed_or_staggered_mesh_gets_no_allowance(family, name):
    problem = ftl.load_problem(name)
    for times in ([0, problem.final_time], [problem.final_time]):
        level = as_solver(make_solver(family)).level(problem, 100, np.array(times))
        assert level.round_off == RoundOff.of_any_solver(problem, 100)


@pytest.mark.parametrize("name", ["ring_broken", "ring_jam", "ring_vacuum"])
def test_a_period_from_the_first_car_passes(name):
    problem, solver = ftl.load_problem(name), in_positions(0.9)
    assert_clean_pass(ftl.verify(solver, problem))
    of_files = ftl.grade(problem, last_snapshots(solver, problem, (400, 800, 1600)))
    assert not failed(of_files)
    assert set(of_files.query("check in ['convergence', 'mass']")["status"]) == {"pass"}


def test_a_period_from_the_first_car_fails_with_a_wrong_speed():
    checks = ftl.verify(in_positions(0.9, speed_factor=1.02), "ring_jam")
    assert {"convergence", "weak_residual", "balance"} <= failed(checks)
    assert set(checks["cause"]) == {"", "speed"}


@pytest.mark.parametrize(
    ("solver", "name"),
    [
        (make_solver("godunov"), "ring_jam"),
        (make_solver("weno_points"), "burgers_sine"),
        (make_solver("godunov", mistake="flux_factor"), "ring_jam"),
        (make_solver("godunov", mistake="no_entropy_fix"), "ring_broken"),
        (runpy.run_path(str(EXAMPLES / "hllc.py"))["hllc"], "euler_density_wave"),
    ],
    ids=["averages", "points", "wrong flux", "fault on a probe", "system"],
)
@pytest.mark.parametrize("laps", [0, -3])
def test_no_result_depends_on_where_the_period_starts(solver, name, laps):
    problem = ftl.load_problem(name)

    def judged(scheme):
        yield ftl.verify(scheme, problem, depth="quick")
        yield ftl.grade(problem, last_snapshots(scheme, problem, (100, 200, 400)))

    for usual, moved in zip(judged(solver), judged(starting_elsewhere(solver, laps)), strict=True):
        columns = ["check", "status", "cause"]
        assert moved[columns].to_dict("list") == usual[columns].to_dict("list")
        in_time = usual["check"] == "time_continuity"
        np.testing.assert_allclose(moved["measured"][in_time], usual["measured"][in_time], 1e-6)
