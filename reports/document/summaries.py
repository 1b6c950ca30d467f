"""The summary of each check over all its studies, and the sentence of the verdict.

The checks are grouped by who makes the claim: the paper, the classical theory, or this project.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...verification.harness.adapters.adapter import PARTICLES
from ...verification.harness.claim_list import LISTING_ORDER
from ...verification.harness.results import Results, claims_of, position_of, statement_of
from ...verification.harness.studies.registry import (
    CHECKS,
    DEFINITION,
    DERIVED,
    HARNESS,
    PAPER,
    USER,
)
from ...verification.harness.studies.study import Tables
from ...verification.harness.verdicts import STATES, outcome_of, state_of, tally
from ..names import OUTSIDE_MARK, is_of_user_solver, is_of_user_step, is_of_variant
from .phrases import counted, describe_measurement, format_range

GROUPS = {
    "paper": "Claims of the paper",
    "outside": "The paper's statements, tried outside its assumptions",
    "variant": "The statements about the θ-scheme, only measured for this variant",
    "user": "Your own claims",
    "solver": "Convergence of this solver, of which the paper claims nothing",
    "definition": "The definition of the scheme",
    "classical": "Classical properties of entropy solutions",
    "derived": "Derived here, not in the paper",
    "measured": "Measured here, not proved",
    "harness": "Tests of the harness itself",
    "particles": "Checks of the particle scheme, not required of this solver",
}


def applicable_checks(results: Results) -> pd.DataFrame:
    """Return the rows of the table "checks" that apply, with four more columns.

    group      who makes the claim: a key of GROUPS
    state      how the verdict counts the row: one of STATES
    outcome    the state as it is shown, which is NOT_MEASURED for a failure without a measurement
    no_result  whether the solver gave no usable result in the row's study
    """
    checks = results.checks
    rows = checks[["status", "skip_kind", "origin", "bound", "margin", "detail"]].to_dict("records")
    checks = checks.assign(
        group=groups(checks),
        state=list(map(state_of, rows)),
        outcome=list(map(outcome_of, rows)),
        no_result=checks["study"].isin([row["study"] for row in results.verdict.without_result]),
    )
    return checks[checks["state"] != "not applicable"]


def groups(checks: pd.DataFrame) -> pd.Series:
    """Return the key in GROUPS of each row of the table "checks"."""
    own, paper = is_of_user_solver(checks), checks["origin"] == PAPER
    of_particles = [name for name, check in CHECKS.items() if PARTICLES in check.needs]
    rules = {
        "user": checks["origin"] == USER,
        "particles": own & checks["check"].isin(of_particles),
        "harness": checks["source"] == HARNESS,
        "solver": own & paper,
        "variant": is_of_variant(checks) & checks["origin"].isin([PAPER, DEFINITION, DERIVED]),
        "outside": paper & (checks["caveat"] != ""),
    }
    chosen = np.select(list(rules.values()), list(rules), checks["origin"].to_numpy(object))
    return pd.Series(chosen, checks.index)


def claims(results: Results) -> pd.DataFrame:
    """Return the table "claims": one row for each check and group, with its worst study.

    Failures come first, and among them those with a measured value.
    """
    parts = dict(list(results.checks.groupby(groups(results.checks))))
    table = pd.concat(
        claims_of(parts[group]).assign(group=group) for group in GROUPS if group in parts
    )
    is_by_analogy = table["group"].isin(["solver", "variant"])
    table["source"] = np.where(is_by_analogy, "as in " + table["source"], table["source"])
    rank = np.where(table["failed"] > 0, table["bound"].isna(), 2)
    return table.iloc[np.argsort(rank, kind="stable")].reset_index(drop=True)


def unchecked_claims(checks: pd.DataFrame) -> list[str]:
    """Return the paper's claims that a run of the θ-scheme did not check at all."""
    if is_of_user_solver(checks).any() or (checks["origin"] == USER).all():
        return []
    tried = set(checks["check"])
    return [name for name, check in CHECKS.items() if check.origin == PAPER and name not in tried]


def coverage_notice(checks: pd.DataFrame) -> str:
    """Say what the paper's theorems have to do with a user's step; "" for any other scheme."""
    if not is_of_user_step(checks).any():
        return ""
    if is_of_variant(checks).any():
        return (
            "The paper's theorems do not cover a variant of its scheme, so a pass is only a "
            "measurement. If this is meant to be the paper's scheme, declare its theta."
        )
    return (
        f"It is declared to be the paper's scheme with θ = {checks['theta'].iloc[0]:g}. The "
        "theorems cover it only if that is so, which the check papers_step tests."
    )


def verdict_sentence(results: Results, partial: int = 0) -> str:
    """Return the text that follows the verdict's heading: the tally, and the reasons.

    `partial` is the number of checks that the user's selection left out.
    """
    if not results.outcomes:
        return "No check ran."
    if is_of_user_solver(results.checks).any():
        extent = f"on {counted(results.checks['case'].nunique(), 'case')}"
    else:
        extent = f"in {counted(len(results.outcomes), 'study', 'studies')}"
    sentences = [f"Checks: {tally(results.verdict.outcomes)}, {extent}.", *results.verdict.reasons]
    if partial:
        sentences.append(
            f"This was a partial run: the selection left out {counted(partial, 'check')}."
        )
    return " ".join(sentences)


# The title and the short statement of each of the paper's main claims.
MAIN_CLAIMS = {
    "maximum_principle": ("Maximum principle", "The density stays between 0 and its limit R."),
    "tv_monotone": ("Total variation", "TV never rises from one step to the next."),
    "sqrt_in_time": ("The √t estimate", "Over a time t, ρ moves by at most C √(t + τ) in L¹."),
    "convergence": ("L¹ convergence", "With τ = o(ℓ), ρ tends to the entropy solution."),
}
# Checks whose own statements speak of the θ-scheme, restated for a user's solver.
SOLVER_STATEMENTS = {
    "convergence": "The L¹ error against the entropy solution vanishes under refinement.",
    "weak_residual": "The residual of the weak form vanishes under refinement.",
    "entropy_residual": "Kruzhkov's entropy inequalities hold in the limit.",
    "bounds": "The solution stays within the range of its initial data.",
    "time_continuity": "In L¹, the solution changes no faster than its waves can move it.",
}
SYSTEM_STATEMENTS = {
    "bounds": "Density, pressure and depth are never negative.",
    "mass": "The total of each component changes only by its boundary fluxes.",
    "balance": "Between two constant states, each total changes by t (f(left) − f(right)).",
}


@dataclass(frozen=True)
class Summary:
    """The result of one check over all its studies.

    title      the check's name, or the title of a main claim
    statement  what the check asserts
    group      a key of GROUPS
    state      the worst outcome in any study
    extent     how many studies or cases have that outcome, such as "2 of 8 cases"
    reading    the worst measured value, in words
    worst      the worst study's row of the table "checks"
    """

    title: str
    statement: str
    group: str
    state: str
    extent: str
    reading: str
    worst: pd.Series

    @property
    def check(self) -> str:
        return str(self.worst["check"])


def statement(row: pd.Series) -> str:
    """Return what a row's check asserts, in the terms of its solver and its equation."""
    stated = statement_of(row)
    if row["component"] and row["check"] in SYSTEM_STATEMENTS:
        return SYSTEM_STATEMENTS[row["check"]]
    has_own_steps = pd.isna(row["theta"]) and "declared_courant" not in row
    return SOLVER_STATEMENTS.get(row["check"], stated) if has_own_steps else stated


def worst_first(checks: pd.DataFrame) -> pd.DataFrame:
    """Sort rows by state, and then by the margin to their bound.

    Within a state, rows with a cause come first and those without a measurement last.
    """
    keys = pd.DataFrame(
        {
            "state": checks["state"].map(STATES.index),
            "unexplained": checks["cause"] == "",
            "unmeasured": checks["bound"].isna(),
            "margin": checks["margin"],
        }
    )
    return checks.loc[keys.sort_values(list(keys), kind="stable").index]


def summaries(checks: pd.DataFrame) -> list[Summary]:
    """Summarise each check in each group, in the order of GROUPS and then of the checks.

    `checks` is the result of `applicable_checks`.
    """
    unit = ("case", "cases") if is_of_user_solver(checks).any() else ("study", "studies")
    found = [_summary(rows, unit) for _, rows in worst_first(checks).groupby(["group", "check"])]
    return sorted(found, key=lambda s: (list(GROUPS).index(s.group), position_of(s.check)))


def in_listing_order(found: list[Summary]) -> list[Summary]:
    """Sort summaries as pytest lists the claims, with a user's own last."""
    position = {name: i for i, name in enumerate(LISTING_ORDER)}
    return sorted(found, key=lambda summary: position.get(summary.check, len(position)))


def _summary(rows: pd.DataFrame, unit: tuple[str, str]) -> Summary:
    """Summarise the rows of one check, which come worst first. `unit` is what they count."""
    # A declined case says nothing of this check, as long as another case does.
    judged = rows[rows["state"] != "declined"]
    rows = judged if len(judged) else rows
    # A measured violation says more about the check than a run without a result.
    rows = rows.sort_values("outcome", key=lambda outcome: outcome != "fail", kind="stable")
    rows = rows.drop_duplicates("study")  # a system counts once, by its worst component
    worst = rows.iloc[0]
    n_alike, extent = (rows["outcome"] == worst["outcome"]).sum(), counted(len(rows), *unit)
    if n_alike < len(rows):
        extent = f"{n_alike} of {extent}"
    return Summary(
        title=worst["check"],
        statement=statement(worst),
        group=worst["group"],
        state=worst["outcome"],
        extent=extent,
        reading=_reading(worst),
        worst=worst,
    )


def _reading(worst: pd.Series) -> str:
    """Describe the measured value in a check's worst row, or say why it is not given."""
    if worst["origin"] == USER and pd.isna(worst["bound"]) and worst["outcome"] in ("pass", "fail"):
        return "holds" if worst["outcome"] == "pass" else "an assertion fails"
    if worst["state"] == "fail" and pd.isna(worst["measured"]):
        return "no result"
    if worst["cause"] and worst["state"] == "pass":
        return f"but see the cause {worst['cause']}"
    reading = describe_measurement(worst)
    if worst["component"] and worst["state"] == "fail" and reading:
        return f"{worst['component']}: {reading}"
    return reading


def main_claims(found: list[Summary], tables: Tables) -> list[Summary]:
    """Return the summaries of those of the paper's four main claims that the run checked.

    Each covers the cases within the paper's assumptions. If there are none, it covers the other
    cases, and is marked †. For a variant of the scheme, it covers all cases.
    """
    by_name = {(s.check, s.group): s for s in found}
    claims = []
    for name, (title, sentence) in MAIN_CLAIMS.items():
        candidates = (by_name.get((name, group)) for group in ("paper", "outside", "variant"))
        if claim := next(filter(None, candidates), None):
            if claim.group == "outside":
                title += f" {OUTSIDE_MARK}"
            claim = replace(claim, title=title, statement=sentence)
            if name == "convergence" and claim.state == "pass":
                claim = replace(claim, reading=_fitted_orders(claim, tables) or claim.reading)
            claims.append(claim)
    return claims


def _fitted_orders(claim: Summary, tables: Tables) -> str:
    """Describe the range of the fitted orders in the studies of the convergence theorem.

    Studies with a fixed Courant number belong to another check, and are left out.
    """
    checks, orders = tables["checks"], tables.get("orders")
    if orders is None or "order" not in orders or claim.worst["relation"] != "≥":
        return ""
    behind = checks[(checks["check"] == claim.check) & (groups(checks) == claim.group)]
    fitted = orders[orders["study"].isin(behind["study"]) & (orders["convergence"] == "converging")]
    needed = f"{claim.worst['bound']:.2f} is needed"
    return f"order {format_range(fitted['order'])}; {needed}" if len(fitted) else ""
