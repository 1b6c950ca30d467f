"""The harness's verdicts are right: its checks fail faulty solvers, and only those."""

import pandas as pd

from ftlverify.verification.harness.claims import (
    HARNESS,
    MEASURED,
    assert_at_most,
    assert_holds,
    assert_positive,
    claim,
)
from ftlverify.verification.harness.measures.measurement import Measurement
from ftlverify.verification.selftest.faults import Trial
from ftlverify.verification.selftest.scoring import (
    DIGITS,
    LEAST_SHARE,
    PAIRS_TO_AN_ALARM,
    RandomTrials,
)


@claim(HARNESS, origin=MEASURED, on=[Trial], when=lambda study: bool(study.fault.caught_by))
def test_fault_caught(study: Trial) -> None:
    """A scheme with a planted mistake fails the checks that should catch it.

    A check must catch it by its own measurement, unless the output cannot be measured at all.
    """
    rows, expected = study.battery_rows, study.fault.caught_by.split()
    failed = rows[rows["status"] == "fail"]
    if rows["bound"].notna().any():
        failed = failed[failed["bound"].notna()]
    missed = [name for name in expected if name not in set(failed["check"])]
    what = f"missed by {', '.join(missed)}" if missed else f"caught by {', '.join(expected)}"
    assert_at_most(len(missed), 0, what=what)


@claim(HARNESS, origin=MEASURED, on=[Trial], when=lambda study: not study.fault.caught_by)
def test_control_passes(study: Trial) -> None:
    """Godunov's and the Lax–Friedrichs scheme pass every check that applies to them."""
    rows = study.battery_rows
    failed = rows[
        (rows["status"] == "fail") | (rows["skip_kind"] == "undecided") | (rows["cause"] != "")
    ]
    passed = int((rows["status"] == "pass").sum())
    what = "; ".join(failed["check"] + ": " + failed["detail"]) or f"{passed} checks pass"
    assert_at_most(len(failed), 0, what=what)
    assert_positive(passed, what="the number of checks that pass")


@claim(HARNESS, origin=MEASURED, on=[RandomTrials], when=lambda study: not study.faulty)
def test_no_false_alarm(study: RandomTrials) -> None:
    """At most one in 1000 correct solvers fails a check on a random problem, or gets a cause."""
    rows = study.verdicts
    wronged = rows[rows["failed"] | rows["wrong_cause"]].drop_duplicates("seed")
    what = f"false alarms in {study.count} pairs{_seeds(wronged)}"
    if len(wronged):
        what += f". The first is {wronged['description'].iloc[0]}: {wronged['detail'].iloc[0]}"
    assert_at_most(len(wronged), study.count // PAIRS_TO_AN_ALARM, what=what)


def _can_be_refined(study: RandomTrials) -> bool:
    return not (study.faulty or study.in_files)


@claim(HARNESS, origin=MEASURED, on=[RandomTrials], when=_can_be_refined)
def test_mostly_decided(study: RandomTrials) -> None:
    """Convergence is decided for at least 95 % of the correct solvers on random problems."""
    rows = study.verdicts
    what = f"the share of {len(rows)} pairs that are decided{_seeds(rows[~rows['decided']])}"
    assert_holds(Measurement(rows["decided"].mean(), LEAST_SHARE, what, at_least=True))


@claim(HARNESS, origin=MEASURED, on=[RandomTrials], when=lambda study: study.faulty)
def test_mistakes_found(study: RandomTrials) -> None:
    """At least 95 % of the mistakes on random problems fail or are rightly named; in files, 60 %
    with twelve digits and 50 % with seven."""
    rows = study.verdicts
    if study.in_files:
        for digits, least in DIGITS.items():
            _assert_found(rows[rows["digits"] == digits], least, f"mistakes in {digits} digits")
    else:
        _assert_found(rows, LEAST_SHARE, "mistakes")


def _assert_found(rows: pd.DataFrame, least_share: float, what: str) -> None:
    found = rows["failed"] | rows["named"]
    what = f"the share of {len(rows)} {what} that are found{_seeds(rows[~found])}"
    assert_holds(Measurement(found.mean(), least_share, what, at_least=True))


def _seeds(rows: pd.DataFrame) -> str:
    if rows.empty:
        return ""
    return f"; not so for the seeds {', '.join(map(str, rows['seed'].unique()))}"
