"""The checks of a run, grouped by who claims them and by how they ended."""

import numpy as np
import pandas as pd

from ...verification.harness.adapters.source import PARTICLES
from ...verification.harness.results import Results, claims_of
from ...verification.harness.studies.registry import CHECKS, PAPER
from ...verification.harness.verdicts import state_of, tally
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
    "particles": "Checks of the particle scheme, not required of this solver",
}


def applied(results: Results) -> pd.DataFrame:
    """The rows of the table "checks" that apply, each with its "group" and its "state"."""
    checks = results.checks
    states = list(map(state_of, checks[["status", "skip_kind"]].to_dict("records")))
    checks = checks.assign(group=groups(checks), state=states)
    return checks[checks["state"] != "not applicable"]


def groups(checks: pd.DataFrame) -> pd.Series:
    """For each row of the table "checks", its key in GROUPS."""
    own, paper = of_own_solver(checks), checks["origin"] == PAPER
    rules = {
        "particles": own & checks["check"].map(lambda name: PARTICLES in CHECKS[name].needs),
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


def verdict_sentence(results: Results, partial: int = 0) -> str:
    """What follows the verdict's heading. `partial` counts the checks that were not chosen."""
    if not results.outcomes:
        return "No check ran."
    if of_own_solver(results.checks).any():
        extent = f"on {counted(results.checks['case'].nunique(), 'case')}"
    else:
        extent = f"in {counted(len(results.outcomes), 'study', 'studies')}"
    sentences = [f"Checks: {tally(results.verdict.states)}, {extent}.", *results.verdict.reasons]
    if partial:
        sentences.append(
            f"This was only a part: the selection left out {counted(partial, 'check')}."
        )
    return " ".join(sentences)
