"""The harness's own error rates, on seeded pairs of a solver and a problem."""

import pandas as pd

from ..harness.measures.measurement import Measurement, worst
from ..harness.studies.registry import MEASURED, check
from .scoring import DIGITS, LEAST_SHARE, PAIRS_TO_AN_ALARM, RandomTrials


def _seeds(rows: pd.DataFrame) -> str:
    return (
        f"; not so for the seeds {', '.join(map(str, rows['seed'].unique()))}" if len(rows) else ""
    )


@check(RandomTrials, origin=MEASURED, source="the harness", when=lambda study: not study.faulty)
def no_false_alarm(study: RandomTrials) -> Measurement:
    """At most one in 1000 correct solvers fails a check on a random problem, or gets a cause."""
    rows = study.verdicts
    wronged = rows[rows["failed"] | rows["wrong_cause"]].drop_duplicates("seed")
    what = f"false alarms in {study.count} pairs{_seeds(wronged)}"
    if len(wronged):
        what += f". The first is {wronged['description'].iloc[0]}: {wronged['detail'].iloc[0]}"
    return Measurement(len(wronged), study.count // PAIRS_TO_AN_ALARM, what)


def _can_be_refined(study: RandomTrials) -> bool:
    return not (study.faulty or study.in_files)


@check(RandomTrials, origin=MEASURED, source="the harness", when=_can_be_refined)
def mostly_decided(study: RandomTrials) -> Measurement:
    """Convergence is decided for at least 95 % of the correct solvers on random problems."""
    rows = study.verdicts
    detail = f"the share of {len(rows)} pairs that are decided{_seeds(rows[~rows['decided']])}"
    return Measurement(rows["decided"].mean(), LEAST_SHARE, detail, at_least=True)


@check(RandomTrials, origin=MEASURED, source="the harness", when=lambda study: study.faulty)
def mistakes_found(study: RandomTrials) -> Measurement:
    """Of the mistakes on random problems, 95 % fail or are rightly named; in files, 60 % with
    twelve digits and 50 % with seven."""
    rows = study.verdicts
    if not study.in_files:
        return _share_found(rows, LEAST_SHARE, "mistakes")
    return worst(
        [
            _share_found(rows[rows["digits"] == digits], least, f"mistakes in {digits} digits")
            for digits, least in DIGITS.items()
        ]
    )


def _share_found(rows: pd.DataFrame, least: float, what: str) -> Measurement:
    found = rows["failed"] | rows["named"]
    detail = f"the share of {len(rows)} {what} that are found{_seeds(rows[~found])}"
    return Measurement(found.mean(), least, detail, at_least=True)
