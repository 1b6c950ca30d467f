"""The verdict, the words for each number, and the summary in the terminal."""

import math

import pandas as pd
import pytest
from made_up_results import labels, norms, results, row, summary

from ftlverify.reports.document.diagnoses import diagnoses
from ftlverify.reports.document.error_tables import norm_table
from ftlverify.reports.document.phrases import FAILURES, describe_measurement, portion
from ftlverify.reports.document.summaries import applicable_checks, summaries
from ftlverify.reports.document.terminal import _norms_on_every_mesh
from ftlverify.verification import verdict
from ftlverify.verification.cases.selection import all_cases
from ftlverify.verification.harness.adapters.step_laws import THREE_HALVES, StepLaw
from ftlverify.verification.harness.studies.registry import CHECKS
from ftlverify.verification.harness.verdicts import with_warnings_failed

SOLVER_CHECKS = [
    *("bounds", "total_variation", "mass", "time_continuity", "convergence"),
    *("weak_residual", "entropy_residual", "declared_order"),
]
UNMEASURED = {"measured": math.nan, "bound": math.nan}


@pytest.mark.parametrize(
    ("rows", "missing", "word"),
    [
        ([row(), row("balance", "not applicable")], 0, "PASS"),
        ([row(), row("mass", "fail")], 0, "FAIL"),
        ([row(state="declined")], 0, "NOT VERIFIED"),
        ([row(state="undecided")], 0, "UNDECIDED"),
        ([row()], 1, "NOT VERIFIED"),
        ([], 0, "NOT VERIFIED"),
    ],
)
def test_verdict(rows, missing, word):
    assert results(*rows, missing=missing).verdict.word == word
    assert summary(results(*rows, missing=missing)).splitlines()[-1].startswith(f"{word}. ")


def test_a_part_says_that_it_is_one():
    assert "left out 7 checks" in summary(results(row()), partial=7)
    assert "part" not in summary(results(row()))


@pytest.mark.parametrize(
    ("check", "status", "measured", "bound", "words"),
    [
        ("sqrt_in_time", "pass", 0.1735, 1, "reaches 17 % of its bound"),
        ("sqrt_in_time", "fail", 1 + 1e-9, 1, "reaches 100.0000001 % of its bound"),
        ("sqrt_in_time", "fail", 6e200, 1, "reaches 6e+200 times its bound"),
        ("convergence", "pass", 0.574, 0.35, "order 0.57; 0.35 is needed"),
        ("convergence", "fail", 0.3499, 0.35, "order 0.3499; 0.3500 is needed"),
        ("convergence", "pass", math.inf, 0.35, "exact, up to round-off"),
        ("bounds", "pass", 7.4e-14, 1e-11, "exceeded by 7e-14, which is round-off"),
        ("bounds", "pass", -0.1, 1e-11, "never exceeded"),
        ("bounds", "pass", 2e-4, 1e-3, "exceeded by 0.0002; 0.001 is allowed"),
        ("bounds", "fail", 5e-11, 1e-11, "exceeded by 5e-11; 1e-11 is allowed"),
        ("convergence", "fail", 1.2, 0.35, ""),  # another rule failed it
        ("convergence", "pass", 0.1, 0.35, ""),
        ("bounds", "fail", math.nan, math.nan, ""),
    ],
)
def test_each_number_says_what_it_is(check, status, measured, bound, words):
    assert (
        describe_measurement(pd.Series(row(check, status, measured=measured, bound=bound))) == words
    )


def test_a_check_without_words_of_its_own_gets_plain_ones():
    unknown = pd.Series(row("mass", measured=2, bound=3) | {"check": "new"})
    assert describe_measurement(unknown) == "measured 2; 3 is allowed"


def test_what_does_not_apply_is_neither_counted_nor_shown():
    rows = [row("declared_order", "not applicable", f"shock{n}") for n in range(18)]
    rows += [row(), row("declared_order"), row("maximum_principle", "not applicable")]
    text = summary(results(*rows), verbose=True)
    assert "pass  declared_order  1 case  order 0.80" in text
    assert "Checks: 2 passed, 0 failed, on 19 cases." in text
    assert "skip" not in text
    assert "maximum_principle" not in text


def test_a_violation_that_was_not_promised_is_not_shown_as_a_pass():
    text = summary(results(row(), row("bounds"), row("bounds", "not promised", "square")))
    [line] = [line for line in text.splitlines() if "bounds" in line]
    assert " ".join(line.split()).startswith("not promised bounds 1 of 2 cases exceeded by 0.0004")


def test_what_is_undecided_is_told_with_its_remedy_even_beside_a_pass():
    open_one = row("convergence", "undecided", "fan", detail="use --depth deep")
    text = summary(results(row(), open_one))
    assert "UNDECIDED convergence" in text
    assert "use --depth deep" in text
    assert text.endswith("WARNINGS. Checks: 1 passed, 0 failed, 1 undecided, on 2 cases.\n")


def test_one_exception_is_told_once():
    rows = [
        row(check, "fail", f"case{n}", detail=f"KeyError at t = 0.{n}", **UNMEASURED)
        for n in range(9)
        for check in SOLVER_CHECKS
    ]
    assert summary(results(*rows)).count("KeyError") == 1


def test_every_check_says_what_went_wrong_when_it_fails():
    assert set(FAILURES) == set(CHECKS)
    assert len(set(FAILURES.values())) == len(FAILURES)


@pytest.mark.parametrize(
    ("component", "words"),
    [
        ("", "the solution leaves the range of its initial data"),
        ("energy", "a density, pressure or depth is negative"),
    ],
)
def test_a_failure_is_told_as_the_violation(component, words):
    assert f"FAIL bounds: {words}." in summary(results(row("bounds", "fail", component=component)))


@pytest.mark.parametrize("cause", ["", "time-step"])
def test_a_run_without_a_result_fails_but_violates_no_check(cause):
    crash = UNMEASURED | {"cause": cause, "detail": "entry 3 is nan"}
    crashed = [row(check, "fail", "shock", **crash) for check in SOLVER_CHECKS]
    found = results(*crashed, *map(row, SOLVER_CHECKS))
    assert (found.verdict.word, found.verdict.states["fail"]) == ("FAIL", 8)
    assert {s.state for s in summaries(applicable_checks(found))} == {"not measured"}
    [diagnosis] = diagnoses(applicable_checks(found))
    sentence = "The solver gave no usable result on shock, so 8 checks were not measured."
    assert diagnosis.extent == found.verdict.reasons[0] == sentence
    for text in summary(found), str(found.verdict):
        assert "8 passed, 0 failed, 8 not measured" in text


def test_a_violation_is_counted_apart_from_a_run_without_a_result():
    crashed = row("mass", "fail", "shock", cause="time-step", **UNMEASURED)
    found = results(crashed, row("mass", "fail", "fan"), row("mass"))
    [mass] = summaries(applicable_checks(found))
    assert (mass.state, mass.extent, mass.worst["case"]) == ("fail", "1 of 3 cases", "fan")
    assert found.verdict.outcomes == {"pass": 1, "fail": 1, "not measured": 1}


def test_the_solver_is_not_blamed_if_other_checks_measured_its_result():
    found = results(row(), row("mass", "fail", **UNMEASURED))
    assert found.verdict.word == "FAIL"
    assert found.verdict.reasons == ["On sine, 1 check could not be measured."]
    assert "solver" not in summary(found)


def test_a_warning_that_a_strict_run_fails_is_no_missing_result():
    found = verdict(with_warnings_failed(pd.DataFrame([row(state="undecided", **UNMEASURED)])))
    assert (found.word, found.outcomes, found.without_result) == ("FAIL", {"fail": 1}, [])


def test_each_blocking_check_and_case_is_named_once():
    rows = [
        row(check, "undecided", "sod", component=component, blocking=True)
        for check in ("convergence", "mass")
        for component in ("density", "energy")
    ]
    [reason] = results(*rows).verdict.reasons
    assert reason.endswith(": convergence on sod (density, energy), mass on sod (density, energy).")


@pytest.mark.parametrize(
    ("part", "total", "words"),
    [
        (0, 1, "no case"),
        (1, 1, "the only case"),
        (1, 2, "1 of 2 cases"),
        (2, 2, "both cases"),
        (3, 3, "all 3 cases"),
    ],
)
def test_counts_read_well_at_none_one_and_all(part, total, words):
    assert portion(part, total, "case") == words


def test_without_a_cause_the_most_frequent_failure_speaks_for_its_studies():
    rows = [row("mass", "fail", case) for case in "abc"] + [row("convergence", "fail", "a")]
    found = diagnoses(applicable_checks(results(*rows, row("bounds", "fail", "d"))))
    assert [(d.name, len(d.rows)) for d in found] == [("mass", 4), ("bounds", 1)]


@pytest.mark.parametrize("width", [80, 100])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "ascii"])
def test_a_pass_on_every_case_fits_a_screen(width, encoding):
    cases = list(all_cases())
    rows = [row(check, case=case) for case in cases for check in SOLVER_CHECKS]
    errors = pd.concat(norms(case, smooth=case == cases[0]) for case in cases)
    text = summary(results(*rows, norms=errors), width, encoding)
    assert len(text.splitlines()) <= 38
    assert max(map(len, text.splitlines())) <= width
    assert "\\" not in text
    assert "1600 3.906e-07 2.00 3.906e-07 2.00 3.906e-07 2.00" in " ".join(text.split())
    verbose = summary(results(*rows, norms=errors), width, encoding, verbose=True)
    assert all(f"Case {case}:" in verbose for case in cases)


def test_experiments_at_a_fixed_courant_number_stay_out_of_the_papers_rates():
    main, wild = labels("jam", 0.0, "main"), labels("jam", 0.0, "wild")
    orders = pd.DataFrame(
        [
            main | {"step_law": THREE_HALVES.label, "order": 0.8, "error": 2.2e-3},
            wild | {"step_law": StepLaw(0, 100).label, "order": 0.59, "error": 2.3e-2},
        ]
    ).assign(n_cells=3200, convergence="converging")
    rows = row(case="jam", theta=0.0, setting="main"), row("mass", "pass", "jam", 0.0, "wild")
    text = summary(results(*rows, orders=orders))
    assert "jam 2.2e-03 0.80" in " ".join(text.split())
    assert "order 0.80; 0.35 is needed" in text
    assert "0.59" not in text
    assert "0.59" in summary(results(*rows, orders=orders), verbose=True)


def test_one_cause_that_fails_many_checks_is_told_once():
    blamed = {"cause": "speed", "detail": "look for a factor"}
    rows = [row(check, "fail", case, **blamed) for case in "abc" for check in SOLVER_CHECKS[2:]]
    text = summary(results(*rows, row("bounds", "fail", "a")))
    assert text.count("look for a factor") == text.count("Repeat with") == 1
    assert text.endswith("Cause: speed.\n")


def test_a_cause_beside_a_pass_is_told_and_stands_in_the_verdict():
    text = summary(results(row(), row("alignment", cause="shift", detail="half a cell")))
    assert "WARNING shift" in text
    assert "half a cell" in text
    assert text.splitlines()[-1].startswith("PASS WITH WARNINGS. ")
    assert text.endswith("in spite of the mistake: shift.\n")


def test_checks_that_pass_beside_an_undecided_convergence_make_no_pass():
    assert results(row("mass"), row(state="undecided")).verdict.word == "UNDECIDED"


def test_grade_shows_the_meshes_that_only_one_component_was_run_on():
    def error(component, cells, l1):
        empty = dict.fromkeys(("l1_order", "l2", "l2_order", "linf", "linf_order"), float("nan"))
        mesh = {"file": f"N = {cells}", "cells": cells, "values": "averages"}
        return empty | mesh | {"component": component, "l1": l1}

    norms = [error("depth", 25, 1e-15), error("discharge", 25, 0.5), error("discharge", 50, 0.25)]
    assert norm_table("wave", _norms_on_every_mesh(norms)).rows == [
        ["25", "1.000e-15", "–", "5.000e-01", "–"],
        ["50", "–", "–", "2.500e-01", "–"],
    ]
