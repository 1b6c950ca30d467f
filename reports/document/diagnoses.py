"""What is wrong with a user's solver, each fault told once, and how it did on each case."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...verification.harness.diagnosis.causes import CAUSES
from ...verification.harness.studies.registry import CHECKS
from ...verification.harness.studies.study import Tables
from ..names import first_component, shorten, slug
from .phrases import name_list, phrase
from .summaries import statement, worst_first

# The check that shows a cause best; for the others it is the first.
PLAINEST = {"speed": "balance", "conservation": "mass", "flux": "balance"}


@dataclass(frozen=True)
class Diagnosis:
    """`rows` are the rows of the table "checks" that it explains, and the first tells it best.

    `state` is "fail", "undecided", "declined", or "warning" for a cause beside passes only.
    """

    state: str
    name: str  # of a cause or a check
    meaning: str
    rows: pd.DataFrame

    @property
    def case(self) -> str:
        return str(self.rows["case"].iloc[0])

    @property
    def figure(self) -> str:
        return f"error-{slug(self.case)}"

    @property
    def evidence(self) -> str:
        """What was seen in the case that tells it best."""
        row = self.rows.iloc[0]
        place = shorten(self.case) if pd.isna(row["theta"]) else row["study"]
        # Beside a cause the detail holds the size, in terms that say more than the check's own.
        reading = "" if row["cause"] else phrase(row)
        text = f"On {place}: {reading}{'. Details: ' if reading else ''}{row['detail']}"
        if row["caveat"] and pd.notna(row["theta"]):
            text += f". This case is outside the paper's assumptions: {row['caveat']}"
        return text if text.endswith((".", "?", "!")) else f"{text}."

    @property
    def leads(self) -> list[str]:
        """What was observed in that case, apart from any cause."""
        observed = self.rows.iloc[0].get("observed")
        leads = observed.splitlines() if isinstance(observed, str) else []
        return [f"{lead[0].upper()}{lead[1:]}." for lead in leads]

    @property
    def extent(self) -> str:
        """Which checks and cases it concerns."""
        rows = self.rows[self.rows["state"] == self.state] if self.state != "warning" else self.rows
        names = [name for name in CHECKS if name in set(rows["check"])]
        cases = [shorten(case) for case in rows["case"].unique()]
        where = f"{len(cases)} cases ({name_list(cases, 3)})" if cases[1:] else cases[0]
        if self.state == "warning":
            return f"Seen on {where}. It fails no check."
        if self.state == "fail":
            return f"Fails {name_list(names, 6)} on {where}."
        if self.state == "declined":
            return f"Concerns {where}."
        return f"Leaves {name_list(names, 6)} undecided on {where}."

    @property
    def command(self) -> str:
        """What repeats it. Files are not run, and may have none."""
        return str(self.rows["command"].iloc[0])


def diagnoses(checks: pd.DataFrame) -> list[Diagnosis]:
    """The failures and the causes among the rows that `applied` gives, the failures first."""
    checks, found = worst_first(checks), []
    left = checks[(checks["state"] == "fail") & (checks["cause"] == "")]
    for cause, rows in checks[checks["cause"] != ""].groupby("cause", sort=False):
        failing = rows["study"][rows["state"] == "fail"]
        with_it = left["study"].isin(failing) & left["bound"].notna()
        state = rows["state"].iloc[0] if rows["state"].iloc[0] != "pass" else "warning"
        meaning = f"{CAUSES[cause][0].upper()}{CAUSES[cause][1:]}."
        rows = pd.concat([_clearest_first(rows), left[with_it]])
        found.append(Diagnosis(state, cause, meaning, rows))
        left = left[~with_it]
    found.sort(key=lambda diagnosis: -len(diagnosis.rows))
    unmeasured, left = left[left["bound"].isna()], left[left["bound"].notna()]
    for rows in _alike(unmeasured, unmeasured["detail"]):
        found.append(Diagnosis("fail", "no result", "There was nothing to measure.", rows))
    # With no cause named, the check that fails most often speaks for all that fails beside it.
    while len(left):
        counts = left["check"].value_counts()
        name = min(counts.index[counts == counts.max()], key=list(CHECKS).index)
        own = left["check"] == name
        beside = left["study"].isin(left["study"][own]) & ~own
        rows = pd.concat([left[own], left[beside]])
        stated = re.sub("^[A-Z](?=[a-z ])", lambda first: first[0].lower(), statement(rows.iloc[0]))
        found.append(Diagnosis("fail", name, f"This does not hold: {stated}", rows))
        left = left[~(own | beside)]
    return sorted(found, key=lambda diagnosis: diagnosis.state != "fail")


def open_questions(checks: pd.DataFrame) -> list[Diagnosis]:
    """The undecided checks, whose details say what would decide them, and the declined cases.
    Of a study that fails, the failure is all there is to tell."""
    failing = checks["study"].isin(checks["study"][checks["state"] == "fail"])
    found, unexplained = [], checks[(checks["cause"] == "") & ~failing]
    undecided, declined = (
        unexplained[unexplained["state"] == s] for s in ("undecided", "declined")
    )
    for rows in _alike(
        undecided, undecided["remedy"].where(undecided["remedy"] != "", undecided["detail"])
    ):
        name = rows["check"].iloc[0]
        found.append(Diagnosis("undecided", name, "Shown neither to hold nor to fail.", rows))
    for rows in _alike(declined, declined["detail"]):
        found.append(Diagnosis("declined", "not solved", "Nothing was checked here.", rows))
    return found


def _clearest_first(rows: pd.DataFrame) -> pd.DataFrame:
    """Of one cause's rows, worst first: the plainest check in the study that shows it most."""
    worst = rows[rows["state"] == rows["state"].iloc[0]]
    study = worst.groupby("study", sort=False).size().idxmax()
    order = [PLAINEST.get(worst["cause"].iloc[0]), *CHECKS]
    first = worst["check"][worst["study"] == study].map(order.index).idxmin()
    return pd.concat([rows.loc[[first]], rows.drop(first)])


def _alike(checks: pd.DataFrame, texts: pd.Series) -> list[pd.DataFrame]:
    """The rows whose texts differ in their numbers alone, the largest group first."""
    wording = texts.astype(str).str.replace(r"[-+]?\d[\d.,e+\- ]*", "#", regex=True)
    return sorted((rows for _, rows in checks.groupby(wording, sort=False)), key=len, reverse=True)


# How a user's solver did on each case, the worst first.


RANKS = ("fail", "undecided", "warning", "declined", "pass")


@dataclass(frozen=True)
class Standing:
    """`state` is one of RANKS, and `checks` and `norms` are the case's rows of those tables."""

    name: str
    state: str
    checks: pd.DataFrame
    norms: pd.DataFrame

    @property
    def series(self) -> pd.DataFrame:
        return first_component(self.norms)

    @property
    def is_smooth(self) -> bool:
        return bool(self.norms["l2"].notna().any())

    @property
    def cells(self) -> float:
        return float(self.series["n_cells"].iloc[-1]) if len(self.norms) else math.nan

    @property
    def error(self) -> float:
        return float(self.series["l1"].iloc[-1]) if len(self.norms) else math.nan

    @property
    def order(self) -> float:
        """The mean L¹ order over the levels. At a jump, that of two levels alone is erratic."""
        orders = self.series["l1_order"].to_numpy(float)[1:]
        spans = np.diff(np.log(self.series["n_cells"].to_numpy(float)))
        known = np.isfinite(orders) & (spans > 0)
        return float(np.average(orders[known], weights=spans[known])) if known.any() else math.nan

    @property
    def trouble(self) -> list[str]:
        """The causes that were named, or else the checks that gave it its state."""
        if causes := [cause for cause in self.checks["cause"].unique() if cause]:
            return causes
        if self.state in ("declined", "pass"):
            return []
        rows = self.checks[self.checks["state"] == self.state]
        if self.state == "fail" and rows["bound"].isna().all():
            return ["no result"]
        return list(rows["check"].unique())


def standings(checks: pd.DataFrame, tables: Tables) -> list[Standing]:
    """By state. Then those that a diagnosis shows, those with most failures, the lowest orders."""
    columns = ["case", "component", "n_cells", "l1", "l1_order", "l2"]
    norms = tables.get("norms", pd.DataFrame(columns=columns))
    found = []
    for name, rows in worst_first(checks).groupby("case"):
        states = set(rows["state"]) | ({"warning"} if (rows["cause"] != "").any() else set())
        state = next((rank for rank in RANKS if rank in states), "undecided")
        found.append(Standing(name, state, rows, norms[norms["case"] == name]))

    has_order = [diagnosis.case for diagnosis in diagnoses(checks)]

    def rank(case: Standing) -> tuple[int, int, int, float]:
        told = [*has_order, case.name].index(case.name)
        failures = (case.checks["state"] == "fail").sum()
        return RANKS.index(case.state), told, -failures, np.nan_to_num(case.order, nan=math.inf)

    return sorted(found, key=rank)


def featured(ranked: list[Standing]) -> list[Standing]:
    """The cases whose errors tell most: the worst if it is not a pass, then the smooth ones, on
    which alone an order is owed. If there is neither, the worst pass."""
    measured = [case for case in ranked if len(case.norms)]
    worst = [case for case in measured[:1] if case.state != "pass"]
    smooth = [case for case in measured[len(worst) :] if case.is_smooth]
    return [*worst, *smooth] or measured[:1]
