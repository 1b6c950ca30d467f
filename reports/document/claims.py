"""The checks of a run, grouped by who claims them and by how they ended, and the verdict."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...verification.results import Results, claims_of
from ...verification.studies.registry import CHECKS, PAPER
from ...verification.studies.study import NOT_PARTICLES
from ..names import of_own_solver
from .phrases import counted

GROUPS = {
    "paper": "Claims of the paper",
    "outside": "The paper's statements, tried outside its assumptions",
    "solver": "Convergence of this solver, of which the paper claims nothing",
    "definition": "The definition of the scheme",
    "classical": "Classical properties of entropy solutions",
    "derived": "Derived here, not in the paper",
    "measured": "Measured here, not proved",
    "harness": "Tests of the harness itself",
    "particles": "Checks of the particle scheme, which this solver does not owe",
}

# What became of a check, from the worst to the best. The last is never shown, nor counted.
STATES = ("fail", "undecided", "not promised", "declined", "pass", "not applicable")


def states(checks: pd.DataFrame) -> pd.Series:
    """For each row of the table "checks", its status, with the kind of a skip in place of it."""
    kinds = checks["skip_kind"].where(checks["skip_kind"].isin(STATES), "undecided")
    return checks["status"].where(checks["status"] != "skip", kinds)


def applied(results: Results) -> pd.DataFrame:
    """The rows of the table "checks" that apply, each with its "group" and its "state"."""
    checks = results.checks
    checks = checks.assign(group=groups(checks), state=states(checks))
    return checks[checks["state"] != "not applicable"]


def tally(states: Iterable[str]) -> str:
    """As in "12 passed, 0 failed, 1 undecided"."""
    count = Counter(states)
    others = (f"{count[s]:,} {s}" for s in ("undecided", "not promised", "declined") if count[s])
    return ", ".join([f"{count['pass']:,} passed", f"{count['fail']:,} failed", *others])


def groups(checks: pd.DataFrame) -> pd.Series:
    """For each row of the table "checks", its key in GROUPS."""
    own, paper = of_own_solver(checks), checks["origin"] == PAPER
    rules = {
        "particles": own & (checks["status"] == "skip") & (checks["detail"] == NOT_PARTICLES),
        "harness": checks["source"] == "the harness",
        "solver": own & paper,
        "outside": paper & (checks["caveat"] != ""),
    }
    chosen = np.select(list(rules.values()), list(rules), checks["origin"].to_numpy(object))
    return pd.Series(chosen, checks.index)


def claims(results: Results) -> pd.DataFrame:
    """`claims_of` with a row for each check and "group". Failures come first, and of
    them those with a measured value."""
    parts = dict(list(results.checks.groupby(groups(results.checks))))
    table = pd.concat(
        claims_of(parts[group]).assign(group=group) for group in GROUPS if group in parts
    )
    borrowed = table["group"] == "solver"
    table["source"] = np.where(borrowed, "as in " + table["source"], table["source"])
    rank = np.where(table["failed"] > 0, table["bound"].isna(), 2)
    return table.iloc[np.argsort(rank, kind="stable")].reset_index(drop=True)


def unchecked_claims(checks: pd.DataFrame) -> list[str]:
    """The paper's claims that a run of its scheme has no row for: a pass says nothing of them."""
    if of_own_solver(checks).any():
        return []
    tried = set(checks["check"])
    return [name for name, check in CHECKS.items() if check.origin == PAPER and name not in tried]


class Verdict(NamedTuple):
    word: str
    sentence: str


def verdict(results: Results, missing: int = 0, partial: int = 0) -> Verdict:
    """`missing` counts the checks that were chosen but never ran, `partial` those not chosen."""
    if not results.outcomes:
        return Verdict("NOT VERIFIED", "No check ran.")
    checks = applied(results)
    if of_own_solver(results.checks).any():
        extent = f"on {counted(results.checks['case'].nunique(), 'case')}"
    else:
        extent = f"in {counted(len(results.outcomes), 'study', 'studies')}"
    sentences, found = [f"Checks: {tally(checks['state'])}, {extent}."], set(checks["state"])
    if "fail" in found:
        word = "FAIL"
    elif missing:
        word = "NOT VERIFIED"
    elif results.passed:
        word = "PASS"
    else:
        word = "UNDECIDED" if "undecided" in found else "NOT VERIFIED"
        sentences.append("Nothing failed, but convergence was not shown.")
    if causes := sorted(set(checks["cause"]) - {""}):
        plural = "s" * (len(causes) > 1)
        lead = (
            f"It converges in spite of the mistake{plural}" if word == "PASS" else f"Cause{plural}"
        )
        sentences.append(f"{lead}: {', '.join(causes)}.")
    orders = results.checks[results.checks["check"] == "declared_order"]
    if len(orders) and (orders["skip_kind"] == "not applicable").all():
        sentences.append("The declared order was not tested, since no case is smooth enough.")
    if partial:
        sentences.append(
            f"This was only a part: the selection left out {counted(partial, 'check')}."
        )
    if missing:
        sentences.append(f"The run stopped before {missing:,} more.")
    return Verdict(word, " ".join(sentences))
