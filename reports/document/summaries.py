"""Each check over all of its studies, grouped by who claims it. The four main claims lead."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...verification.harness.adapters.source import PARTICLES
from ...verification.harness.results import Results, claims_of
from ...verification.harness.studies.registry import CHECKS, HARNESS, PAPER
from ...verification.harness.studies.study import Tables
from ...verification.harness.verdicts import STATES, state_of, tally
from ..names import OUTSIDE_MARK, is_of_user_solver
from .phrases import counted, format_range, phrase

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


def applicable_checks(results: Results) -> pd.DataFrame:
    """The rows of the table "checks" that apply, each with its "group" and its "state"."""
    checks = results.checks
    states = list(map(state_of, checks[["status", "skip_kind"]].to_dict("records")))
    checks = checks.assign(group=groups(checks), state=states)
    return checks[checks["state"] != "not applicable"]


def groups(checks: pd.DataFrame) -> pd.Series:
    """For each row of the table "checks", its key in GROUPS."""
    own, paper = is_of_user_solver(checks), checks["origin"] == PAPER
    rules = {
        "particles": own & checks["check"].map(lambda name: PARTICLES in CHECKS[name].needs),
        "harness": checks["source"] == HARNESS,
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
    if is_of_user_solver(checks).any():
        return []
    tried = set(checks["check"])
    return [name for name, check in CHECKS.items() if check.origin == PAPER and name not in tried]


def verdict_sentence(results: Results, partial: int = 0) -> str:
    """What follows the verdict's heading. `partial` counts the checks that were not chosen."""
    if not results.outcomes:
        return "No check ran."
    if is_of_user_solver(results.checks).any():
        extent = f"on {counted(results.checks['case'].nunique(), 'case')}"
    else:
        extent = f"in {counted(len(results.outcomes), 'study', 'studies')}"
    sentences = [f"Checks: {tally(results.verdict.states)}, {extent}.", *results.verdict.reasons]
    if partial:
        sentences.append(
            f"This was only a part: the selection left out {counted(partial, 'check')}."
        )
    return " ".join(sentences)


MAIN_CLAIMS = {
    "maximum_principle": ("Maximum principle", "The density stays between 0 and its limit R."),
    "tv_monotone": ("Total variation", "TV never rises from one step to the next."),
    "sqrt_in_time": ("The √t estimate", "Over a time t, ρ moves by at most C √(t + τ) in L¹."),
    "convergence": ("L¹ convergence", "With τ = o(ℓ), ρ tends to the entropy solution."),
}
# These are stated for the paper's particles or densities. This is what they ask of any solver.
OF_ANY_SOLVER = {
    "convergence": "The L¹ error against the entropy solution vanishes under refinement.",
    "weak_residual": "The residual of the weak form vanishes under refinement.",
    "entropy_residual": "Kruzhkov's entropy inequalities hold in the limit.",
    "bounds": "The solution stays within the range of its data.",
    "time_continuity": "In L¹, the solution changes no faster than its waves can move it.",
}
OF_A_SYSTEM = {
    "bounds": "Density, pressure and depth are never negative.",
    "mass": "The total of each component changes only by its boundary fluxes.",
    "balance": "Between two constant states, each total changes by t (f(left) − f(right)).",
}


@dataclass(frozen=True)
class Summary:
    """`state` is the worst of its studies', and `worst` that study's row of the table "checks"."""

    title: str
    statement: str
    group: str
    state: str
    extent: str  # how many studies or cases, and how they ended
    reading: str
    worst: pd.Series

    @property
    def check(self) -> str:
        return str(self.worst["check"])


def statement(row: pd.Series) -> str:
    stated = CHECKS[row["check"]].statement
    if row["component"] and row["check"] in OF_A_SYSTEM:
        return OF_A_SYSTEM[row["check"]]
    return OF_ANY_SOLVER.get(row["check"], stated) if pd.isna(row["theta"]) else stated


def worst_first(checks: pd.DataFrame) -> pd.DataFrame:
    """By state and then by the share of the bound left. A cause or a number says more than none."""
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
    """One for each check and group of the rows that `applied` gives, in the order of GROUPS."""
    unit = ("case", "cases") if is_of_user_solver(checks).any() else ("study", "studies")
    found = []
    for (group, name), rows in worst_first(checks).groupby(["group", "check"]):
        # A declined case says nothing of this check, as long as another case does.
        judged = rows[rows["state"] != "declined"]
        rows = judged if len(judged) else rows
        rows = rows.drop_duplicates("study")  # of a system, its worst component
        worst = rows.iloc[0]
        alike, extent = (rows["state"] == worst["state"]).sum(), counted(len(rows), *unit)
        if alike < len(rows):
            extent = f"{alike} of {extent}"
        reading = phrase(worst)
        if worst["component"] and worst["state"] == "fail" and reading:
            reading = f"{worst['component']}: {reading}"
        if worst["state"] == "fail" and pd.isna(worst["measured"]):
            reading = "no result"
        elif worst["cause"] and worst["state"] == "pass":
            reading = f"but see the cause {worst['cause']}"
        found.append(Summary(name, statement(worst), group, worst["state"], extent, reading, worst))
    groups, names = list(GROUPS), list(CHECKS)
    return sorted(found, key=lambda s: (groups.index(s.group), names.index(s.check)))


def main_claims(found: list[Summary], tables: Tables) -> list[Summary]:
    """Those that the run checked: inside the paper's assumptions, or for want of that outside."""
    by_name = {(s.check, s.group): s for s in found}
    claims = []
    for name, (title, sentence) in MAIN_CLAIMS.items():
        if claim := by_name.get((name, "paper")) or by_name.get((name, "outside")):
            title += f" {OUTSIDE_MARK}" * (claim.group == "outside")
            claim = replace(claim, title=title, statement=sentence)
            if name == "convergence" and claim.state == "pass":
                claim = replace(claim, reading=_rates(claim, tables) or claim.reading)
            claims.append(claim)
    return claims


def _rates(claim: Summary, tables: Tables) -> str:
    """The orders of the studies behind the claim, so none with a fixed Courant number."""
    checks, orders = tables["checks"], tables.get("orders")
    if orders is None or "order" not in orders or claim.worst["relation"] != "≥":
        return ""
    outside = claim.group == "outside"
    behind = checks[(checks["check"] == claim.check) & ((checks["caveat"] != "") == outside)]
    fitted = orders[orders["study"].isin(behind["study"]) & (orders["convergence"] == "converging")]
    needed = f"{claim.worst['bound']:.2f} is needed"
    return f"order {format_range(fitted['order'])}; {needed}" if len(fitted) else ""
