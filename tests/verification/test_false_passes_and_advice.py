"""Mistakes that a case can hide, right solvers that look wrong, and advice that would mislead."""

from dataclasses import replace

import numpy as np
import pytest
from gas_solvers import hll
from plain_solvers import padded
from slips import muscl
from system_slips import copied, final_states, first_order
from typer.testing import CliRunner

import ftlverify as ftl
from ftlverify.reports.cli import app
from ftlverify.verification.cases.system_cases import SYSTEM_FILES
from ftlverify.verification.harness.measures.reflections import unreached_part

SOD, DRY_DAM = ftl.load_problem("euler_sod"), ftl.load_problem("water_dry_dam_break")
LATE_SOD = replace(SOD, final_time=0.4)
PROGRAM_CELLS = (100, 193, 387, 769, 1600)  # those of `grade --run`
WARNED = "PASS WITH WARNINGS"


def as_function(solver, problem, **options):
    return ftl.verify(solver, problem, depth="quick", **options)


def as_files(solver, problem, **options):
    return ftl.grade(problem, final_states(solver, problem), **options)


def outcome(checks):
    found = ftl.verdict(checks)
    return found.heading, found.mistakes


def told(checks):
    return "\n".join([*checks["detail"], *checks["observed"]])


def taking_only(problem, solver):
    def declining(other, n_cells, times):
        if other.fingerprint != problem.fingerprint:
            raise ftl.Unsupported("it has its problem built in")
        return solver(other, n_cells, times)

    return declining


both_ways = pytest.mark.parametrize("judge", [as_function, as_files])


# A solver that ignores γ or g


@pytest.mark.parametrize(
    ("case", "value", "words"),
    [("euler_simple_wave", 1.4, "γ = 1.667"), ("water_wet_dam_break", 9.81, "g = 16.35")],
)
def test_a_built_in_gamma_or_gravity_is_a_warning(case, value, words):
    checks = as_function(first_order(fixed=value), case)
    assert outcome(checks) == (WARNED, ["flux"])
    assert words in told(checks)


def test_a_gamma_that_is_built_into_one_flux_alone_is_a_warning():
    def flux(gas, left, right):
        return np.r_[hll(gas, left, right)[:2], hll(ftl.Euler(1.4), left, right)[2:]]

    checks = as_function(first_order(flux), SOD)
    assert outcome(checks) == (WARNED, ["flux"])
    assert "the energy flux is off" in told(checks)


@pytest.mark.parametrize("refusal", [ftl.Unsupported, AssertionError])
def test_a_solver_for_air_alone_may_refuse_another_gamma(refusal):
    def for_air(problem, n_cells, times):
        if problem.system.gamma != 1.4:
            raise refusal("only air")
        return first_order(fixed=1.4)(problem, n_cells, times)

    assert outcome(as_function(for_air, SOD)) == ("PASS", [])


# A last step that the finest meshes hide


def whole_steps(problem, n_cells, times):
    """On burgers_shock, T is a whole number of its steps on every multiple of 200 cells."""
    tau = 0.4 * np.ptp(problem.domain) / n_cells / problem.max_speed
    reached = np.ceil(np.array(times) / tau - 1e-9) * tau
    return muscl(courant=0.4)(problem, n_cells, reached)


@pytest.mark.parametrize("form", ["function", "function without probes", "program"])
def test_an_overshoot_is_named_though_the_final_time_is_a_whole_number_of_steps(form):
    problem = ftl.load_problem("burgers_shock")
    if form == "program":
        checks = ftl.grade(problem, final_states(whole_steps, problem, PROGRAM_CELLS))
    else:
        solver = whole_steps if form == "function" else taking_only(problem, whole_steps)
        checks = ftl.verify(solver, problem)
    assert outcome(checks) == (WARNED, ["final-time"])


@pytest.mark.parametrize(
    ("lands", "expected"), [(False, (WARNED, ["final-time"])), (True, ("PASS", []))]
)
def test_finer_meshes_with_six_digits_do_not_hide_an_overshoot(tmp_path, lands, expected):
    problem, paths = ftl.load_problem("euler_sonic_sod"), []
    for edges, q in final_states(first_order(courant=0.3, lands=lands), problem, PROGRAM_CELLS):
        paths.append(tmp_path / f"{q.shape[1]}.txt")
        table = np.c_[(edges[1:] + edges[:-1]) / 2, problem.system.primitive(q).T]
        np.savetxt(paths[-1], table, "%.6f", header="x rho u p", encoding="utf-8")
    assert outcome(ftl.grade(problem, paths)) == expected


def test_a_function_that_declines_the_probes_shows_what_its_files_show():
    problem, solver = ftl.load_problem("euler_sonic_sod"), first_order(lands=False)
    assert outcome(as_files(solver, problem)) == (WARNED, ["final-time"])
    assert outcome(as_function(taking_only(problem, solver), problem)) == (WARNED, ["final-time"])


# Waves that have left into subsonic flow


def reflecting(strength):
    """The exact solution of LATE_SOD, with a wave of this relative strength in x > 0.95."""

    def solver(problem, n_cells, times):
        if problem is not LATE_SOD:
            raise ftl.Unsupported("it has its problem built in")
        edges = np.linspace(0, 1, n_cells + 1)
        for t in times:
            is_reached = edges[1:] > 1 - 0.43 * (t - 0.2854)
            yield (
                edges,
                ftl.entropy_solution(problem, t).averages(edges) * (1 + strength * is_reached),
            )

    return solver


def test_the_unreached_part_ends_where_the_fastest_inward_wave_can_be():
    (_, _, shock) = LATE_SOD.jumps[0].waves
    speed = np.sqrt(1.4) + 0.1 * LATE_SOD.max_speed
    reach = speed * (0.4 - 0.5 / shock.speeds[0])
    assert unreached_part(LATE_SOD) == pytest.approx((0, 1 - reach))
    assert unreached_part(SOD) == (0, 1)
    assert unreached_part(replace(SOD, final_time=1)) is None


@both_ways
def test_a_partial_reflection_passes_on_the_part_that_it_cannot_have_reached(judge):
    checks = judge(reflecting(0.3), LATE_SOD)
    assert outcome(checks) == ("PASS", [])
    places = checks["place"][checks["check"] == "convergence"]
    assert set(places) == {"on 0 ≤ x ≤ 0.8392, which no reflection can have reached"}


@both_ways
def test_a_wrong_gamma_fails_after_the_shock_has_left(judge):
    checks = judge(first_order(fixed=5 / 3), LATE_SOD)
    failed = checks[(checks["check"] == "convergence") & (checks["status"] == "fail")]
    assert len(failed) == 3
    assert failed["detail"].str.contains("on 0 ≤ x ≤ 0.8392").all()


def test_the_balance_before_any_reflection_fails_when_no_part_is_left():
    checks = as_function(first_order(fixed=1.45), replace(SOD, final_time=1))
    assert outcome(checks) == ("FAIL", ["flux"])
    assert set(checks["check"][checks["status"] == "fail"]) == {"balance"}


@pytest.mark.parametrize("final_time", [0.3, 0.4, 0.6])
def test_a_wall_in_place_of_an_open_boundary_does_not_pass(final_time):
    def walls(problem, q):
        q = copied(problem, q)
        q[1, [0, -1]] *= -1
        return q

    checks = as_files(first_order(ghosts=walls), replace(SOD, final_time=final_time))
    assert outcome(checks) == ("UNDECIDED", [])


# Floors


def with_floor(*floors, leak=0.0):
    """Each conserved component is at least its floor. The first step adds `leak` to the depth."""

    def update(old, new):
        is_first = np.count_nonzero(old[1]) == 0
        new[0] += leak * is_first * (new[0] > 0.5)
        return np.maximum(new, np.array(floors)[:, None])

    return first_order(update=update)


@both_ways
@pytest.mark.parametrize("floor", [1e-10, 1e-6])
def test_a_depth_floor_is_a_warning_with_its_size(judge, floor):
    solver = with_floor(floor, -np.inf)
    checks = judge(solver, DRY_DAM)
    assert outcome(checks) == (WARNED, ["conservation"])
    assert f"gains {0.6 * floor:.2g}, which matches its floor of {floor:g}" in told(checks)
    assert f"--tolerance {4 * floor:.0e}" in told(checks)
    assert outcome(judge(solver, DRY_DAM, tolerance=4 * floor)) == ("PASS", [])


def test_floors_of_density_and_energy_in_a_vacuum_are_a_warning():
    problem = ftl.SystemProblem.from_steps(ftl.Euler(), [0, 0.403, 1], [(1, 0, 1), (0, 0, 0)], 0.05)
    checks = as_files(with_floor(1e-8, -np.inf, 1e-8), problem)
    assert outcome(checks) == (WARNED, ["conservation"])


@pytest.mark.parametrize("leak", [1e-8, -1e-8])
def test_a_floor_excuses_no_other_change_of_mass(leak):
    checks = as_files(with_floor(1e-10, -np.inf, leak=leak), DRY_DAM)
    assert ftl.verdict(checks).word == "FAIL"
    assert "floor" not in told(checks)


# Advice


def with_one_pressure_too_large(water, left, right):
    slow = np.minimum(np.minimum(water.speeds(left)[0], water.speeds(right)[0]), -1e-300)
    fast = np.maximum(np.maximum(water.speeds(left)[-1], water.speeds(right)[-1]), 0)
    extra = 0.1 * water.gravity * left[0] ** 2 / 2 * fast / (fast - slow)
    return hll(water, left, right) + np.array([0 * extra, extra])


@both_ways
def test_no_gravity_is_named_that_fits_only_one_flow(judge):
    checks = judge(
        first_order(with_one_pressure_too_large), ftl.load_problem("water_wet_dam_break")
    )
    assert ftl.verdict(checks).word == "FAIL"
    assert "the discharge flux is off" in told(checks)
    assert "g =" not in told(checks)


def test_files_name_a_gravity_that_is_a_round_number():
    checks = as_files(first_order(fixed=10), ftl.load_problem("water_wet_dam_break"))
    assert "g = 10 would explain it" in told(checks)


def test_a_jump_that_is_no_weak_solution_gets_no_advice_on_the_entropy_fix():
    def blocked_at_dry_cells(water, left, right):  # as when 0/0 fails every comparison
        return np.where((left[0] > 0) & (right[0] > 0), hll(water, left, right), 0)

    checks = as_files(first_order(blocked_at_dry_cells), DRY_DAM)
    assert outcome(checks) == ("FAIL", [])


@both_ways
@pytest.mark.parametrize("updated", [1, 2])
def test_a_component_that_is_never_updated_has_no_wrong_flux(judge, updated):
    solver = first_order(update=lambda old, new: np.r_[new[:updated], old[updated:]])
    checks = judge(solver, ftl.load_problem("euler_lax"))
    assert outcome(checks) == ("FAIL", [])
    assert "for the energy, the values never change" in told(checks)


@both_ways
def test_a_dam_that_never_breaks_is_no_array_of_integers(judge):
    text = told(judge(first_order(update=lambda old, new: old), DRY_DAM))
    assert "the values never change" in text
    assert "integers" not in text


def test_no_tolerance_is_suggested_for_a_defect_that_falls_under_refinement():
    def nearly_periodic(problem, q):
        q = copied(problem, q)
        q[:, -1] *= 1 + 1e-2 / q.shape[1] ** 2
        return q

    checks = as_function(first_order(ghosts=nearly_periodic), "euler_simple_wave")
    assert ftl.verdict(checks).word == "FAIL"
    assert "unlike round-off it falls under refinement" in told(checks)
    assert "--tolerance" not in told(checks)
    assert "single precision" not in told(checks)


@both_ways
def test_no_tolerance_is_suggested_for_a_defect_at_one_boundary(judge):
    def last_ghost_is_off(problem, u, width):
        v = padded(problem, u, width)
        v[-width:] -= 2e-7
        return v

    checks = judge(
        muscl(ghosts=last_ghost_is_off, wave_speed=lambda *_: 1.2),
        ftl.load_problem("burgers_shock"),
    )
    assert ftl.verdict(checks).word == "FAIL"
    assert "concentrated at the right boundary" in told(checks)
    assert "--tolerance" not in told(checks)
    assert "single precision" not in told(checks)


def test_a_tolerance_is_suggested_for_noise_in_every_cell_though_a_jump_crosses_the_boundary():
    def noisy(problem, n_cells, times):
        noise = np.random.default_rng(0).uniform(-1e-8, 1e-8, n_cells)
        return [(x, u + noise) for x, u in muscl(order=None)(problem, n_cells, times)]

    checks = as_function(noisy, "advection_square").set_index("check")
    assert "--tolerance 2e-08" in checks["detail"]["bounds"]


def test_the_terminal_says_which_part_was_judged(tmp_path):
    problem = tmp_path / "late.toml"
    text = SYSTEM_FILES["euler"]["euler_sod"].replace("final_time = 0.2", "final_time = 0.4")
    problem.write_text(text, encoding="utf-8")
    paths = [str(tmp_path / f"{n_cells}.txt") for n_cells in (200, 370, 800)]
    for path, (edges, q) in zip(paths, final_states(reflecting(0.3), LATE_SOD), strict=True):
        table = np.c_[(edges[1:] + edges[:-1]) / 2, q.T]
        np.savetxt(path, table, header="x density momentum energy", encoding="utf-8")
    done = CliRunner().invoke(app, ["grade", str(problem), *paths])
    assert done.exit_code == 0
    assert "are judged on 0 ≤ x ≤ 0.8392" in " ".join(done.output.split())
