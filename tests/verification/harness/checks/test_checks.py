"""The harness's own logic. That each check catches a faulty scheme is asserted in the suite."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from own_solvers import assert_same_tables
from scipy.integrate import simpson

from ftlverify.reference import entropy_solution
from ftlverify.reference.scalar import front_tracking
from ftlverify.solver import Density, InputError, Problem, Velocity, run, solve
from ftlverify.verification import Unsupported, declare, verify
from ftlverify.verification.cases.case import Case
from ftlverify.verification.cases.selection import cases_of_the_paper
from ftlverify.verification.harness.adapters.particles import Particles
from ftlverify.verification.harness.adapters.schemes import as_solver
from ftlverify.verification.harness.adapters.step_laws import StepLaw
from ftlverify.verification.harness.measures import references as exact
from ftlverify.verification.harness.measures.assertions import assert_at_most
from ftlverify.verification.harness.measures.measurement import Measurement, worst
from ftlverify.verification.harness.measures.residuals import INTERVALS, residuals
from ftlverify.verification.harness.measures.snapshot import Stack
from ftlverify.verification.harness.planning import plan
from ftlverify.verification.harness.results import Results, explain
from ftlverify.verification.harness.studies import refinement
from ftlverify.verification.harness.studies.experiments import FRAMES, Instruments
from ftlverify.verification.harness.studies.particle_runs import (
    FullParticleRefinement,
    ParticleRefinement,
    SmallRun,
)
from ftlverify.verification.harness.studies.registry import CHECKS
from ftlverify.verification.harness.studies.study import Outcome
from ftlverify.verification.selftest import draws, scoring
from ftlverify.verification.selftest import test_measuring_tools as tools
from ftlverify.verification.selftest.faults import GRID_FAULTS, PARTICLE_FAULTS, STEP_FAULTS
from ftlverify.verification.selftest.faulty_particles import past_cfl
from ftlverify.verification.selftest.grid_schemes import (
    godunov,
    lax_friedrichs,
    lax_wendroff,
    mass_leak,
)
from ftlverify.verification.test_experiments import ORDER_WINDOW

CASES = cases_of_the_paper()
PROBLEM = CASES["figure1_left"].problem
OF_TRIALS = ("no_false_alarm", "mostly_decided", "mistakes_found")
BROKEN_TOOLS = [
    (
        "monitor_agrees",
        tools,
        "measures_of",
        lambda seen: replace(seen, last_density=0.999 * seen.last_density),
    ),
    ("constants_agree", run, "courant_number", lambda courant: 1.01 * courant),
    ("distances_agree", tools, "l1_distance", lambda distance: 0.999 * distance),
    ("distances_agree", tools, "pair_distances", lambda both: (both[0], 0.99 * both[1])),
    ("references_agree", front_tracking, "_states", lambda found: (found[0], found[1] / 2)),
]


def statuses(scheme, problem=PROBLEM):
    return verify(scheme, [problem]).set_index("check")["status"]


def failed(scheme, problem=PROBLEM):
    found = statuses(scheme, problem)
    return set(found.index[found == "fail"])


def test_every_check_of_a_scheme_must_catch_some_fault():
    not_of_a_scheme = {"interpolation_inequality", "residual_quadrature"}
    not_of_a_scheme |= {"jump_conditions", "lake_at_rest"}  # see test_gas_and_water.py
    not_of_a_scheme |= {check for check, *_ in BROKEN_TOOLS}
    of_the_matrix = {"fault_caught", "control_passes", *OF_TRIALS}
    faults = PARTICLE_FAULTS + STEP_FAULTS + GRID_FAULTS
    expected = {name for fault in faults for name in fault.caught_by.split()}
    assert expected == set(CHECKS) - not_of_a_scheme - of_the_matrix


def test_the_deep_suite_runs_every_check_and_ids_are_unique():
    studies = plan(depth="deep")
    in_trials = [inner for study in studies for inner in getattr(study, "battery", list)()]
    in_trials += plan(mass_leak, "water_lake_at_rest")  # only a solver of shallow water has a lake
    assert {check.name for study in studies + in_trials for check in study.checks} == set(CHECKS)
    assert len({study.id for study in studies}) == len(studies)


@pytest.mark.parametrize(
    ("faulty", "pair", "expected"),
    [
        (False, draws.faulty_pair(0), {"no_false_alarm"}),
        (False, replace(draws.correct_pair(1), solver=lambda *_: None), {"no_false_alarm"}),
        (False, replace(draws.correct_pair(1), solver=lambda *_: decline()), {"mostly_decided"}),
        (
            True,
            replace(draws.faulty_pair(0), solver=draws.make_solver("godunov")),
            {"mistakes_found"},
        ),
    ],
)
def test_the_scores_of_the_judge_can_fail(faulty, pair, expected, monkeypatch):
    monkeypatch.setattr(
        scoring.draws, "faulty_pair" if faulty else "correct_pair", lambda seed: pair
    )
    rows = scoring.RandomTrials(CASES["figure1_left"], Particles(0), faulty, 0, 1).rows()
    assert {row["check"] for row in rows if row["status"] == "fail"} == expected


@pytest.mark.parametrize(("mistake", "status"), [(None, "fail"), ("non_conservative", "pass")])
def test_the_score_of_grade_can_fail(mistake, status, monkeypatch):
    pair = replace(
        draws.faulty_pair(0),
        problem=CASES["figure1_left"].problem,
        solver=draws.make_solver("godunov", mistake=mistake),
    )
    monkeypatch.setattr(scoring.draws, "faulty_pair", lambda seed: pair)
    rows = scoring.RandomTrials(CASES["figure1_left"], Particles(0), True, 0, 1, True).rows()
    assert [(row["check"], row["status"]) for row in rows] == [("mistakes_found", status)]


def decline():
    raise Unsupported("not this one")


def test_no_order_window_holds_both_one_half_and_one():
    assert ORDER_WINDOW < 0.25


def test_the_interpolation_inequality_catches_a_wrong_distance():
    study = SmallRun(CASES["figure1_left"], Particles(1), 0.5)
    study.pairs.d1 /= 100
    assert CHECKS["interpolation_inequality"].measure(study).margin < 0


def test_the_quadrature_check_catches_a_wrong_reference(monkeypatch):
    real = exact.entropy_solutions
    monkeypatch.setattr(exact, "entropy_solutions", lambda p, times, **_: real(p, 1.05 * times))
    case = replace(CASES["figure1_left"], problem=replace(PROBLEM))
    study = FullParticleRefinement(case, Particles(1), refinement.doublings(800))
    assert CHECKS["residual_quadrature"].measure(study).margin < 0


@pytest.mark.parametrize(("check", "module", "tool", "spoil"), BROKEN_TOOLS)
def test_a_tool_that_misreads_is_caught(check, module, tool, spoil, monkeypatch):
    real = getattr(module, tool)
    monkeypatch.setattr(module, tool, lambda *args, **options: spoil(real(*args, **options)))
    rows = Instruments(CASES["figure1_left"], Particles(0.5)).rows()
    assert [row["check"] for row in rows if row["measured"] > row["bound"]] == [check]


@pytest.mark.parametrize("at_least", [False, True])
def test_nan_is_the_worst_measurement(at_least):
    broken, fine = (Measurement(value, 1, "", at_least) for value in (math.nan, 1))
    assert worst([fine, broken, fine]) is broken
    assert broken.margin < 0
    with pytest.raises(AssertionError, match="nan"):
        assert_at_most([0, math.nan, 0.5], 1)


def test_a_failure_on_a_large_run_names_its_step_cell_and_command():
    law = StepLaw(0, 0.55)
    study = ParticleRefinement(CASES["jam_ahead"], Particles(1, past_cfl), (100, 200, 400), law)
    text = explain(study.run().rows["maximum_principle"])
    for part in ("Proposition 3.3", "jam_ahead", "fail", "at step", "cell", "must be ≤", "--only"):
        assert part in text


@pytest.mark.parametrize("depth", ["quick", "standard", "deep"])
def test_the_printed_command_finds_its_study(depth):
    study = plan(depth=depth)[0]
    assert [found.id for found in plan(only=study.command.split()[-1])] == [study.id]


def test_an_empty_selection_is_an_error():
    with pytest.raises(InputError, match="figure1_left"):
        verify(only="figure_left")
    with pytest.raises(InputError, match="no problems"):
        verify(problems=[])


def test_outcomes_survive_json():
    outcome = plan(only="figure1_left-theta1-courant0.5")[0].run()
    again = Outcome(outcome.study, json.loads(json.dumps(outcome.tables)), outcome.seconds)
    assert_same_tables(Results([again]), Results([outcome]))


def test_a_solver_that_declines_everything_has_not_passed():
    def declines(problem, n_cells, times):
        raise Unsupported("not today")

    results = Results(study.run() for study in plan(declines, [PROBLEM]))
    assert set(results.checks["status"]) == {"skip"}
    assert not results.passed


def test_a_violated_property_that_was_not_declared_is_shown_but_does_not_fail():
    modest = declare(bounds=False, tv=False)(lambda *arguments: lax_wendroff(*arguments))
    rows = verify(modest, [PROBLEM]).set_index("check").loc[["bounds", "total_variation"]]
    assert set(rows["status"]) == {"skip"}
    assert (rows["measured"] > 1e-3).all()


def test_mass_lost_before_the_first_snapshot_is_caught():
    def light(problem, n_cells, times):
        return [(x, rho * (1 - 1e-6)) for x, rho in godunov(problem, n_cells, times)]

    assert failed(light) == {"mass"}


def test_data_sampled_at_points_is_no_leak():
    def sampled(problem, n_cells, times):
        edges = np.linspace(-1.7, 1.9, n_cells + 1)
        data = Density.piecewise_constant(edges, problem.initial((edges[1:] + edges[:-1]) / 2))
        return godunov(replace(problem, initial=data), n_cells, times)

    assert statuses(sampled)["mass"] == "pass"


def test_a_wave_speed_that_is_one_percent_off_is_caught():
    fast = Velocity.from_formula("1.01*(0.5 - rho)")
    assert "weak_residual" in failed(lambda p, n, t: godunov(replace(p, velocity=fast), n, t))


def test_the_particle_scheme_passes_as_anybodys_solver():
    def particles(problem, n_cells, times):
        return map(solve(problem, n_cells, theta=0.5, times=times).density, times)

    assert not failed(particles, CASES["rough_road"].problem)


@pytest.mark.parametrize("frame", FRAMES, ids=lambda frame: frame.name)
def test_no_verdict_depends_on_the_units(frame):
    moved = frame.apply(PROBLEM)
    assert not failed(lax_friedrichs, moved)
    assert failed(mass_leak, moved) == {"mass"}
    assert set(verify(None, [moved], depth="quick")["status"]) == {"pass"}


def test_levels_that_the_reference_cannot_judge_give_no_order():
    study = refinement.Refinement(
        CASES["figure1_left"], as_solver(godunov), refinement.SOLVER_CELLS
    )
    errors = study.errors.of("error")
    study.errors.bounds["error"] = errors[3] / 9
    assert study.errors.order("error").pairwise.size == 2
    assert (study.tables()["levels"]["note"] != "").tolist() == [False] * 3 + [True] * 2
    study = replace(study)
    study.errors.bounds["error"] = errors[2] / 9
    assert {row["check"]: row["status"] for row in study.rows()}["convergence"] == "skip"


def test_residuals_of_a_standing_expansion_shock():
    """1 | 0 at rest is a weak solution for v = 1 − ρ. At k = ½ it makes entropy at the rate ½."""
    block = Density.piecewise_constant([0, 1], [1])
    problem = Problem(Velocity.from_formula("1 - rho"), block, 0.5)
    weak, entropy = residuals(problem, Stack.of([block] * (INTERVALS + 1)))
    assert weak.size < 1e-14
    assert entropy.size == pytest.approx(0.25)


def test_definition_2_4_fails_as_printed():
    """At k = R, with φ = 1 − t/T over all of [−2, 2] and the initial term ρ̄ φ or |ρ̄ − k| φ."""
    times, length = np.linspace(0, PROBLEM.final_time, 5), 4
    eta = [length - entropy_solution(PROBLEM, t).mass for t in times]  # ∫ |ρ − R| dx
    interior = -simpson(eta, x=times) / PROBLEM.final_time  # the flux terms at the two ends cancel
    assert interior + (length - PROBLEM.initial.mass) == pytest.approx(0, abs=1e-12)
    assert interior + PROBLEM.initial.mass == pytest.approx(-1.6)


def test_a_solver_that_raises_fails_only_the_checks_that_apply():
    def raises(problem, n_cells, times):
        raise RuntimeError("no")

    applicable = set(verify(godunov, [PROBLEM]).query("status == 'pass'")["check"])
    assert failed(raises) == applicable - {"declared_order"}  # it declares none


def test_a_narrow_cell_that_travels_far_from_the_origin_meets_the_linear_bound():
    """d₁ = LV (t₂ − t₁) exactly, so the rounding of the cell's edges must not reach its mass."""
    law = Velocity.from_formula("min(1, (1/rho - 1)/2)")
    problem = Problem(law, Density.piecewise_constant([1e6, 1e6 + 0.1875], [1]), 1)
    assert SmallRun(Case("far", problem), Particles(0), 999, 1, 6).failures() == []
