"""What is wrong with a solver, and how it did on each case.

One mistake usually fails many checks on many cases. A `Diagnosis` gathers those rows of the table
"checks", so that the report describes the mistake once. A `CaseResult` gathers the rows of a case.
All functions here take the rows that `applicable_checks` returns.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...verification.harness.diagnosis.causes import CAUSES
from ...verification.harness.results import position_of
from ...verification.harness.studies.registry import CHECKS, USER
from ...verification.harness.studies.study import Tables
from ...verification.harness.verdicts import NOT_MEASURED, describe_unmeasured
from ..names import first_component, shorten, slug
from .phrases import capitalized, describe_failure, describe_measurement, name_list
from .summaries import worst_first

# The check that shows a cause most clearly. For any other cause it is the first in CHECKS.
CLEAREST_CHECK = {"speed": "balance", "conservation": "mass", "flux": "balance"}
CASE_STATES = ("fail", "undecided", "warning", "declined", "pass")  # from the worst to the best


@dataclass(frozen=True)
class Diagnosis:
    """One fault or open question, with all the rows of the table "checks" that it explains.

    state    "fail", "undecided", "declined", or "warning" for a cause that fails no check
    name     the cause or the check, or "no result" or "not solved"
    meaning  what has gone wrong, as a clause without a full stop
    rows     the rows, of which the first is shown as the evidence
    """

    state: str
    name: str
    meaning: str
    rows: pd.DataFrame

    @property
    def case(self) -> str:
        """The case of the evidence."""
        return str(self.rows["case"].iloc[0])

    @property
    def is_of_users_claim(self) -> bool:
        return bool(self.rows["origin"].iloc[0] == USER)

    @property
    def figure(self) -> str:
        """The name of the figure of that case's pointwise error."""
        return f"error-{slug(self.case)}"

    @property
    def evidence(self) -> str:
        """A sentence with what was measured in the first row."""
        row = self.rows.iloc[0]
        of_particles = pd.notna(row["theta"]) or "declared_courant" in row
        place = row["study"] if of_particles else shorten(self.case)
        # The detail of a row with a cause already gives the size of the mistake, in its own terms.
        reading = "" if row["cause"] else describe_measurement(row)
        text = f"On {place}: {reading}{'. Details: ' if reading else ''}{row['detail']}"
        if row["caveat"] and of_particles:
            text += f". This case is outside the paper's assumptions: {row['caveat']}"
        return text if text.endswith((".", "?", "!")) else f"{text}."

    @property
    def observations(self) -> list[str]:
        """Further facts about the first row's case, as sentences. They prove no cause."""
        observed = self.rows.iloc[0].get("observed")
        lines = observed.splitlines() if isinstance(observed, str) else []
        return [f"{capitalized(line)}." for line in lines]

    @property
    def extent(self) -> str:
        """Sentences that name the affected checks and cases."""
        if self.state == "warning":
            return f"Seen on {_case_list(self.rows)}. It fails no check."
        rows = self.rows[self.rows["outcome"] == self.state]
        if self.state == "declined":
            return f"Concerns {_case_list(rows)}."
        if self.state != "fail":
            return f"Leaves {_check_list(rows)} undecided on {_case_list(rows)}."
        sentences = [f"Fails {_check_list(rows)} on {_case_list(rows)}."] if len(rows) else []
        unmeasured = self.rows[self.rows["outcome"] == NOT_MEASURED]
        cases, no_result = unmeasured["case"].map(shorten), unmeasured["no_result"]
        sentences += describe_unmeasured(list(cases[no_result]), list(cases[~no_result]))
        return " ".join(sentences)

    @property
    def command(self) -> str:
        """The command that repeats the first row's study. Graded files may have none."""
        return str(self.rows["command"].iloc[0])


def _check_list(rows: pd.DataFrame) -> str:
    return name_list(sorted(set(rows["check"]), key=position_of), 6)


def _case_list(rows: pd.DataFrame) -> str:
    cases = [shorten(case) for case in rows["case"].unique()]
    return cases[0] if len(cases) == 1 else f"{len(cases)} cases ({name_list(cases, 3)})"


def diagnoses(checks: pd.DataFrame) -> list[Diagnosis]:
    """Return a diagnosis for each named cause and each unexplained failure, failures first.

    A step that is not the paper's, though declared to be, explains the rest and comes before it.
    """
    found, unexplained = _diagnoses_by_cause(worst_first(checks))
    is_measured = unexplained["outcome"] != NOT_MEASURED
    unmeasured = unexplained[~is_measured]
    # Where particles have crossed, that failure says why the study has nothing else.
    crossed = unexplained[is_measured & (unexplained["check"] == "particle_order")]
    unmeasured = unmeasured[~unmeasured["study"].isin(crossed["study"])]
    for rows in _group_by_wording(unmeasured, unmeasured["detail"]):
        if rows["no_result"].all():
            meaning = "the solver gave nothing that can be measured"
        elif (rows["origin"] == USER).all():
            meaning = "a claim of yours could not be tried"
        else:
            meaning = "a check could not be measured"
        found.append(Diagnosis("fail", "no result", meaning, rows))
    # One of a user's claims says nothing of another, though they share their studies.
    is_users = unexplained["origin"] == USER
    found += _diagnoses_by_check(unexplained[is_measured & ~is_users])
    for _, rows in unexplained[is_measured & is_users].groupby("check"):
        found += _diagnoses_by_check(rows)
    return sorted(found, key=lambda d: (d.state != "fail", d.name != "papers_step"))


def _diagnoses_by_cause(checks: pd.DataFrame) -> tuple[list[Diagnosis], pd.DataFrame]:
    """Return a diagnosis for each named cause, largest first, and the failed rows that remain.

    A cause also takes in the other measured failures of the studies in which it fails a check.
    """
    found = []
    remaining = checks[(checks["state"] == "fail") & (checks["cause"] == "")]
    for cause, rows in checks[checks["cause"] != ""].groupby("cause", sort=False):
        failing_studies = rows["study"][rows["state"] == "fail"]
        is_taken_in = remaining["study"].isin(failing_studies) & remaining["bound"].notna()
        state = rows["state"].iloc[0] if rows["state"].iloc[0] != "pass" else "warning"
        rows = pd.concat([_clearest_first(rows), remaining[is_taken_in]])
        found.append(Diagnosis(state, cause, CAUSES[cause], rows))
        remaining = remaining[~is_taken_in]
    return sorted(found, key=lambda diagnosis: -len(diagnosis.rows)), remaining


def _diagnoses_by_check(failed: pd.DataFrame) -> list[Diagnosis]:
    """Group measured failures that have no named cause.

    The check that fails most often stands for every failure in its studies. The same rule is then
    applied to the rows that remain.
    """
    found = []
    while len(failed):
        counts = failed["check"].value_counts()
        name = min(counts.index[counts == counts.max()], key=position_of)
        is_of_check = failed["check"] == name
        is_in_same_study = failed["study"].isin(failed["study"][is_of_check]) & ~is_of_check
        rows = pd.concat([failed[is_of_check], failed[is_in_same_study]])
        found.append(Diagnosis("fail", name, describe_failure(rows.iloc[0]), rows))
        failed = failed[~(is_of_check | is_in_same_study)]
    return found


def open_questions(checks: pd.DataFrame) -> list[Diagnosis]:
    """Return the undecided checks, grouped by their remedy, and then the declined cases.

    Studies with a failure are left out, since the failure has to be mended first.
    """
    has_failure = checks["study"].isin(checks["study"][checks["state"] == "fail"])
    unexplained = checks[(checks["cause"] == "") & ~has_failure]
    undecided = unexplained[unexplained["state"] == "undecided"]
    declined = unexplained[unexplained["state"] == "declined"]
    remedies = undecided["remedy"].where(undecided["remedy"] != "", undecided["detail"])
    found = []
    for rows in _group_by_wording(undecided, remedies):
        meaning = "these runs show neither that it holds nor that it fails"
        found.append(Diagnosis("undecided", rows["check"].iloc[0], meaning, rows))
    for rows in _group_by_wording(declined, declined["detail"]):
        found.append(Diagnosis("declined", "not solved", "nothing was checked here", rows))
    return found


def _clearest_first(rows: pd.DataFrame) -> pd.DataFrame:
    """Move the best evidence for a cause to the top of its rows, which come worst first.

    That is the clearest check of the study that has the most rows in the worst state.
    """
    worst = rows[rows["state"] == rows["state"].iloc[0]]
    study = worst.groupby("study", sort=False).size().idxmax()
    order = [CLEAREST_CHECK.get(worst["cause"].iloc[0]), *CHECKS]
    first = worst["check"][worst["study"] == study].map(order.index).idxmin()
    return pd.concat([rows.loc[[first]], rows.drop(first)])


def _group_by_wording(checks: pd.DataFrame, texts: pd.Series) -> list[pd.DataFrame]:
    """Group the rows whose texts differ only in their numbers, the largest group first."""
    wording = texts.astype(str).str.replace(r"[-+]?\d[\d.,e+\- ]*", "#", regex=True)
    return sorted((rows for _, rows in checks.groupby(wording, sort=False)), key=len, reverse=True)


@dataclass(frozen=True)
class CaseResult:
    """How a user's solver did on one case.

    `state` is one of CASE_STATES. `checks` and `norms` are the case's rows of those two tables.
    """

    name: str
    state: str
    checks: pd.DataFrame
    norms: pd.DataFrame

    @property
    def levels(self) -> pd.DataFrame:
        """The errors on each mesh. For a system, those of the density or the depth."""
        return first_component(self.norms)

    @property
    def is_smooth(self) -> bool:
        """Whether the exact solution is smooth, in which case L² errors were measured."""
        return bool(self.norms["l2"].notna().any())

    @property
    def cells(self) -> float:
        """The number of cells of the finest mesh, or NaN without a result."""
        return float(self.levels["n_cells"].iloc[-1]) if len(self.norms) else math.nan

    @property
    def error(self) -> float:
        """The L¹ error on the finest mesh, or NaN without a result."""
        return float(self.levels["l1"].iloc[-1]) if len(self.norms) else math.nan

    @property
    def order(self) -> float:
        """The mean of the L¹ orders between successive meshes, weighted by log(N₂/N₁).

        At a discontinuity, the order between any two meshes alone is erratic.
        """
        orders = self.levels["l1_order"].to_numpy(float)[1:]
        spans = np.diff(np.log(self.levels["n_cells"].to_numpy(float)))
        known = np.isfinite(orders) & (spans > 0)
        return float(np.average(orders[known], weights=spans[known])) if known.any() else math.nan

    @property
    def reasons(self) -> list[str]:
        """Why the case does not pass: the named causes, or else the checks that set its state."""
        if causes := [cause for cause in self.checks["cause"].unique() if cause]:
            return causes
        if self.state in ("declined", "pass"):
            return []
        rows = self.checks[self.checks["outcome"] == self.state]
        if self.state == "fail" and rows.empty:
            return ["no result"]
        return list(rows["check"].unique())


def rank_cases(checks: pd.DataFrame, tables: Tables) -> list[CaseResult]:
    """Return the result of each case, the worst first.

    Within a state, the cases that serve as the evidence of a diagnosis come first, then those with
    the most failures, and then those with the lowest order.
    """
    columns = ["case", "component", "n_cells", "values", "l1", "l1_order", "l2"]
    norms = tables.get("norms", pd.DataFrame(columns=columns))
    found = []
    for name, rows in worst_first(checks).groupby("case"):
        states = set(rows["state"]) | ({"warning"} if (rows["cause"] != "").any() else set())
        state = next((state for state in CASE_STATES if state in states), "undecided")
        found.append(CaseResult(name, state, rows, norms[norms["case"] == name]))

    evidence_cases = [diagnosis.case for diagnosis in diagnoses(checks)]

    def rank(case: CaseResult) -> tuple[int, int, int, float]:
        position = [*evidence_cases, case.name].index(case.name)
        failures = (case.checks["state"] == "fail").sum()
        order = np.nan_to_num(case.order, nan=math.inf)
        return CASE_STATES.index(case.state), position, -failures, order

    return sorted(found, key=rank)


def featured_cases(ranked: list[CaseResult]) -> list[CaseResult]:
    """Return the cases whose errors the report shows first.

    These are the worst case, unless it passes, and then the smooth cases, since a declared order
    applies only to those. If there is neither, it is the worst case that passes.
    """
    measured = [case for case in ranked if len(case.norms)]
    worst = [case for case in measured[:1] if case.state != "pass"]
    smooth = [case for case in measured[len(worst) :] if case.is_smooth]
    return [*worst, *smooth] or measured[:1]
