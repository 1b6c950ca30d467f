"""`compare` measures every scheme in the same way, and keeps going when one of them does not."""

import functools
import math
import os
import runpy
import time
import warnings

import numba
import numpy as np
import pandas as pd
import pytest
from own_solvers import EXAMPLES, write_solver

import ftlverify as ftl
from ftlverify.reports.figures.comparison_labels import scheme_notes
from ftlverify.verification.harness.comparing import COARSE_REFERENCE
from ftlverify.verification.harness.execution import stopwatch
from ftlverify.verification.harness.measures.references import Exact

rusanov = runpy.run_path(EXAMPLES / "solver.py")["rusanov"]
weno5 = runpy.run_path(EXAMPLES / "weno5.py")["weno5"]
hllc = runpy.run_path(EXAMPLES / "hllc.py")["hllc"]
ERRORS = ["error", "average_error"]


def explicit_particles(problem, n_cells, times):
    """A user's copy of the θ-scheme with θ = 1, in positions, at the Courant number ¼."""
    start = ftl.solve(problem, n_cells, times=[0])
    x, ell, v = start.positions[0], start.ell, problem.velocity
    for span in np.diff(times, prepend=0):
        n_steps = math.ceil(span * v.lipschitz * v.rho_max**2 / (0.25 * ell) - 1e-9)
        for _ in range(n_steps):
            x = x + span / n_steps * v(np.append(ell / np.diff(x), 0))
        yield x, ell / np.diff(x)


def exact_points(problem, n_cells, times):
    edges = np.linspace(*problem.domain, n_cells + 1)
    x = (edges[1:] + edges[:-1]) / 2
    return [(x, ftl.entropy_solution(problem, t)(x)) for t in times]


def test_a_copy_of_the_scheme_has_the_errors_of_the_scheme():
    table = ftl.compare("bump_smooth", ["ftl", explicit_particles], theta=1, alpha=0, cells=1600)
    ours, copy = table[ERRORS].to_numpy()
    np.testing.assert_allclose(copy, ours, rtol=1e-6)
    assert [f"{error:.1e}" for error in ours] == ["1.8e-03", "3.7e-04"]


def test_the_errors_and_orders_are_those_of_their_definitions():
    problem = ftl.load_problem("figure1_left")
    exact = ftl.entropy_solution(problem, problem.final_time)
    table = ftl.compare(problem, theta=0.5, alpha=1, courant=0.5, cells=[300, 100])
    assert list(table["n_cells"]) == [100, 300, 100, 300]
    first, second = table["n_steps"][:2]
    run = ftl.solve(problem, 100, int(first), 0.5)
    assert 0.48 < run.courant <= 0.5
    assert second / first == pytest.approx(9, rel=0.03)

    particles, cells = run.density(problem.final_time), ftl.godunov(problem, 100)
    assert table["error"][0] == pytest.approx(ftl.l1_distance(particles, exact), rel=1e-10)
    assert table["error"][2] == pytest.approx(ftl.l1_distance(cells, exact), rel=1e-10)
    misses = np.abs(cells.values - exact.averages(cells.edges))
    assert table["average_error"][2] == pytest.approx(misses @ np.diff(cells.edges), rel=1e-10)
    for error, order in ("error", "order"), ("average_error", "average_order"):
        assert table[order][3] == pytest.approx(math.log(table[error][2] / table[error][3], 3))
        assert table[order][[0, 2]].isna().all()


def test_only_the_cell_averages_show_a_high_order():
    last = ftl.compare("advection_sine", weno5, cells=[40, 80]).iloc[-1]
    assert last["order"] == pytest.approx(1, abs=0.01)
    assert last["average_order"] > 4.5


def test_exact_point_values_have_only_the_error_of_their_steps_and_no_order_in_round_off():
    table = ftl.compare("advection_sine", exact_points, cells=[50, 100, 200])
    assert set(table["values"]) == {"points"}
    variation = ftl.load_problem("advection_sine").initial.total_variation
    length = np.ptp(ftl.load_problem("advection_sine").domain)
    np.testing.assert_allclose(table["error"], variation * length / table["n_cells"] / 4, rtol=0.01)
    assert (table["average_error"] < 1e-12).all()
    assert table["average_order"].isna().all()
    assert set(table["note"]) == {""}


def test_a_coarse_reference_gives_no_order_and_says_so(monkeypatch):
    coarse = ftl.entropy_solution(ftl.load_problem("figure1_left"), 0.5)
    monkeypatch.setattr(type(coarse), "error_bound", 0.01, raising=False)
    monkeypatch.setitem(vars(coarse), "error_bound", 0.01)
    monkeypatch.setattr(Exact, "final", lambda *_: coarse)
    table = ftl.compare("figure1_left", "godunov", cells=[100, 200])
    assert table["order"].isna().all()
    assert set(table["note"]) == {COARSE_REFERENCE}


def test_each_parameter_varies_only_for_the_schemes_that_have_it():
    table = ftl.compare("figure1_left", theta=[0, 1, 0], alpha=[0, 0.5], courant=0.5, cells=50)
    assert list(table["label"]) == [
        *("ftl, θ = 0, α = 0", "ftl, θ = 0, α = 0.5", "ftl, θ = 1, α = 0", "ftl, θ = 1, α = 0.5"),
        "godunov",
    ]
    assert list(table["scheme"]) == ["ftl"] * 4 + ["godunov"]
    assert list(table["courant"][:4]) == [0.5] * 4
    assert table["error"].nunique() == 5
    assert table.loc[4, ["theta", "alpha", "courant", "n_steps"]].isna().all()


def test_a_system_has_a_row_for_each_component():
    table = ftl.compare("euler_sod", [hllc, "ftl", "godunov"], cells=[50, 100])
    assert set(table["status"][table["scheme"] != "hllc"]) == {"declined"}
    rows = table.query("scheme == 'hllc' and n_cells == 100")
    assert list(rows["component"]) == ["density", "momentum", "energy"]
    assert rows["seconds"].nunique() == 1

    problem = ftl.load_problem("euler_sod")
    ((edges, q),) = hllc(problem, 100, [problem.final_time])
    exact = ftl.entropy_solution(problem, problem.final_time).averages(edges)
    np.testing.assert_allclose(rows["average_error"], np.abs(q - exact) @ np.diff(edges))


def declining(*_):
    raise ftl.Unsupported("not today")


def scaled(factor):
    return lambda *arguments: [(x, factor * u) for x, u in rusanov(*arguments)]


@pytest.mark.parametrize(
    ("solver", "status", "words"),
    [
        (declining, "declined", "not today"),
        (lambda *_: 1 / 0, "failed", "ZeroDivisionError"),
        (lambda *_: exit(3), "failed", "SystemExit"),
        (lambda *_: None, "failed", "must return one (edges, values) for each time"),
        (lambda *a: iter(lambda: rusanov(*a)[0], None), "failed", "gave more than 2"),
        (scaled(np.nan), "failed", "blown up"),
        (scaled(1e200), "failed", "blown up"),
    ],
)
def test_a_scheme_without_a_result_has_rows_that_say_so(solver, status, words):
    def on_one_mesh(problem, n_cells, times):
        return (solver if n_cells == 40 else rusanov)(problem, n_cells, times)

    table = ftl.compare("burgers_shock", [on_one_mesh, "godunov"], cells=[20, 40, 80, 160])
    assert list(table["status"]) == ["ok", status, *["ok"] * 6]
    assert words in table["note"][1]
    assert table.loc[1, [*ERRORS, "seconds"]].isna().all()
    assert list(table["order"][:4].notna()) == [False, False, False, True]


def test_steps_beyond_the_cfl_condition_are_run_and_noted():
    table = ftl.compare(
        "standing_shock", "ftl", theta=1, alpha=0, courant=[0.9, 1.1, 30], cells=100
    )
    assert list(table["status"]) == ["ok", "ok", "failed"]
    assert list(table["note"][:2]) == ["", "the step violates the CFL condition θC < 1"]
    assert "particles have crossed" in table["note"][2]


def test_steps_beyond_a_declared_limit_are_noted_and_shared_parameters_are_stated_once():
    @ftl.particle_scheme(courant=0.2)
    def step(v, x, ell, tau):
        return x + tau * v(np.append(ell / np.diff(x), 0))

    table = ftl.compare("figure1_left", {"a": step, "b": step}, cells=[100, 200])
    assert list(table["note"][:2]) == ["the Courant number is above the declared limit 0.2", ""]
    assert scheme_notes(table, "error").startswith(" For a and b, α = 0.5, C = 0.25. The")


def test_a_run_of_too_many_steps_is_declined():
    table = ftl.compare("figure1_left", "ftl", alpha=8, cells=[100, 1000, 100_000])
    assert list(table["status"]) == ["ok", "declined", "declined"]


def test_a_long_comparison_is_announced_before_it_starts():
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="Fewer cells"):
        ftl.compare("figure1_left", "ftl", alpha=0, cells=10**7)


def test_a_crash_and_a_hang_cost_only_their_own_runs_and_files_tell_namesakes_apart(tmp_path):
    crashes = write_solver(tmp_path / "a", "if n_cells == 40: os.abort()")
    hangs = write_solver(tmp_path / "b", "if n_cells == 20: time.sleep(1000)")
    table = ftl.compare("burgers_shock", [crashes, hangs, "godunov"], cells=[20, 40], timeout=5)
    assert list(table["scheme"][::2]) == [f"a{os.sep}solver:run", f"b{os.sep}solver:run", "godunov"]
    assert list(table["status"]) == ["ok", "failed", "failed", "ok", "ok", "ok"]
    assert "time limit of 5 s" in table["note"][2]


def test_only_the_times_depend_on_the_number_of_processes():
    arguments = ["figure1_left", "nonconcave_met"], ["ftl", "godunov", scaled(1.0)]
    one, two = (ftl.compare(*arguments, cells=[50, 100], jobs=jobs) for jobs in (1, 2))
    assert (two["seconds"] > 0).all()
    pd.testing.assert_frame_equal(
        one.drop(columns="seconds"), two.drop(columns="seconds"), check_exact=True
    )


def test_schemes_of_one_name_get_different_labels():
    def godunov(*arguments):
        return rusanov(*arguments)

    partials = [functools.partial(rusanov) for _ in range(2)]
    schemes = [godunov, "godunov", *partials, rusanov, rusanov]
    assert list(ftl.compare("burgers_shock", schemes, cells=20)["label"]) == [
        *(f"{__name__}:godunov", "godunov", "partial_1", "partial_2", "rusanov")
    ]
    named = ftl.compare("figure1_left", {"mine": rusanov, "theirs": "ftl"}, theta=[0, 1], cells=20)
    assert list(named["label"]) == ["mine", "theirs, θ = 0", "theirs, θ = 1"]


@pytest.fixture
def clock(monkeypatch):
    """A processor clock that moves only when a test moves it."""
    now = [0.0]
    monkeypatch.setattr(stopwatch, "processor_time", lambda: now[0])
    return now


def test_times_leave_out_what_a_solver_does_only_at_its_first_call(clock):
    def solver(problem, n_cells, times):
        clock[0] += n_cells if clock[0] else 1000
        time.sleep(0.05)  # too long to be repeated
        yield from rusanov(problem, n_cells, times)

    assert list(ftl.compare("burgers_shock", solver, cells=[20, 40])["seconds"]) == [20, 40]


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_times_leave_out_what_numba_compiles_in_any_call(clock):
    class CostlyCompiler(numba.core.event.Listener):
        def on_start(self, _):
            clock[0] += 1000

        def on_end(self, _):
            pass

    def solver(problem, n_cells, times):
        numba.njit(lambda: n_cells)()
        clock[0] += n_cells
        return rusanov(problem, n_cells, times)

    with numba.core.event.install_listener("numba:compile", CostlyCompiler()):
        table = ftl.compare("burgers_shock", solver, cells=[20, 40])
    assert clock[0] > 3000
    assert list(table["seconds"]) == [20, 40]


def test_a_slow_solver_runs_once_on_each_mesh_after_one_short_call():
    calls = []

    def solver(problem, n_cells, times):
        calls.append((n_cells, times[-1] / problem.final_time))
        time.sleep(0.05)
        return hllc(problem, n_cells, times)

    ftl.compare("euler_sod", solver, cells=[20, 40])
    assert calls[0][1] < 0.01
    assert sorted(calls[1:]) == [(20, 1), (40, 1)]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"schemes": []}, "schemes is empty"),
        ({"schemes": "godunof"}, "a scheme is ftl, godunov"),
        ({"schemes": [3]}, "a scheme is ftl, godunov"),
        ({"schemes": "godunov", "theta": 1}, "theta is for the paper's scheme"),
        ({"schemes": "godunov", "courant": 0.5}, "choose their own"),
        ({"theta": 1.5}, "between 0 and 1"),
        ({"theta": "0.5"}, "finite number"),
        ({"theta": []}, "theta is empty"),
        ({"alpha": -1}, "between 0 and"),
        ({"courant": 0}, "positive"),
        ({"courant": math.nan}, "positive"),
        ({"cells": [100, 0]}, "whole number"),
        ({"cells": 10.5}, "whole number"),
        ({"timeout": -1}, "positive"),
        ({"jobs": 0}, "whole number"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(ftl.InputError, match=words):
        ftl.compare("figure1_left", **arguments)


@ftl.particle_scheme(theta=1)
def euler_step(v, x, ell, tau):
    return x + tau * v(np.append(ell / np.diff(x), 0))


@ftl.particle_scheme()
def slow_step(v, x, ell, tau):
    return euler_step(v, x, ell, tau / 2)


@pytest.mark.parametrize("case", ["figure1_left", "ring_broken"])
def test_a_users_step_is_run_with_each_step_law_but_keeps_its_theta(case):
    schemes = ["ftl", euler_step, slow_step]
    table = ftl.compare(case, schemes, theta=[0, 1], courant=[0.25, 0.5], cells=[50, 100])
    ours, copy, slow = (
        table.query(rows)
        for rows in ("scheme == 'ftl' and theta == 1", "scheme == 'euler_step'", "theta != theta")
    )
    assert list(copy["label"].unique()) == ["euler_step, C = 0.25", "euler_step, C = 0.5"]
    np.testing.assert_allclose(copy[[*ERRORS, "n_steps"]], ours[[*ERRORS, "n_steps"]], rtol=1e-8)
    assert (slow["error"].to_numpy() > 2 * ours["error"].to_numpy()).all()


def test_the_error_on_a_ring_is_taken_over_one_period():
    problem = ftl.load_problem("ring_broken")
    row = ftl.compare(problem, cells=50).iloc[0]
    density = ftl.solve(problem, 50, int(row["n_steps"])).density(problem.final_time)
    x = np.linspace(*problem.domain, 200_001)
    misses = np.abs(density(x) - ftl.entropy_solution(problem, problem.final_time)(x))
    assert row["error"] == pytest.approx(misses.mean() * np.ptp(problem.domain), rel=1e-3)
