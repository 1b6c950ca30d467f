"""The outcomes of many studies as one set of tables."""

from collections.abc import Iterable
from functools import cached_property

import pandas as pd

from . import claim_list  # noqa: F401 (registers the claims)
from .diagnosis.causes import CAUSES
from .studies.registry import CHECKS, ORIGINS, USER
from .studies.study import Outcome, Row, Tables, joined
from .verdicts import NOT_MEASURED, Verdict, outcome_of, verdict

FORMAT_VERSION = 1  # of the tables' names and columns, wherever they are stored


class Results:
    """The tables and the verdict of a run, which do not depend on where or when each study ran.

    `missing` counts the checks that were chosen but never ran.
    """

    def __init__(self, outcomes: Iterable[Outcome], strict: bool = False, missing: int = 0) -> None:
        self.strict, self.missing = strict, missing
        self.outcomes = sorted(outcomes, key=lambda outcome: outcome.study)

    @cached_property
    def tables(self) -> Tables:
        """The table "checks", and any others that the studies gave. Every row names its study."""
        names = sorted({name for outcome in self.outcomes for name in outcome.tables})
        return {
            name: pd.DataFrame(joined([o.tables[name] for o in self.outcomes if name in o.tables]))
            for name in names
        }

    @property
    def checks(self) -> pd.DataFrame:
        return self.tables["checks"]

    @cached_property
    def verdict(self) -> Verdict:
        rows = self.checks if self.outcomes else []
        return verdict(rows, strict=self.strict, missing=self.missing)

    @property
    def passed(self) -> bool:
        return self.verdict.passed


def statement_of(row: "pd.Series | Row") -> str:
    """Return what the check of a row asserts. The row of a user's claim carries that itself."""
    return str(row["statement"] if row["origin"] == USER else CHECKS[row["check"]].statement)


def position_of(name: str) -> tuple[int, str]:
    """Return the key that sorts checks in the order of the tables, with a user's claims last."""
    return (list(CHECKS).index(name) if name in CHECKS else len(CHECKS)), name


def claims_of(checks: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each check, with its worst run: failures first, and then by origin."""
    rows = []
    for name, runs in checks.groupby("check"):
        counts = runs["status"].value_counts()
        status = next(status for status in ("fail", "pass", "skip") if status in counts)
        # A violation that the solver's declaration excuses is a skip, but is still the worst.
        shown = runs[(runs["status"] == status) | runs["margin"].between(-1e308, 0, "left")]
        shown = shown[shown["status"] == "fail"] if status == "fail" else shown
        if (measured := shown["bound"].notna()).any():  # these say more than an exception
            shown = shown[measured]
        worst = shown.loc[shown["margin"].idxmin()]
        rows.append(
            {
                "check": name,
                "statement": statement_of(worst),
                "source": worst["source"],
                "origin": worst["origin"],
                "status": status,
                "passed": int(counts.get("pass", 0)),
                "failed": int(counts.get("fail", 0)),
                "skipped": int(counts.get("skip", 0)),
                **worst[["measured", "relation", "bound", "study", "detail", "command"]],
            }
        )
    rows.sort(key=lambda r: (not r["failed"], ORIGINS.index(r["origin"]), position_of(r["check"])))
    return pd.DataFrame(rows)


def explain(row: "pd.Series | Row") -> str:
    """Return a row of the table "checks" in words, with the command that repeats it."""
    lines = [
        f"{row['check']} ({row['source']}): {statement_of(row)}",
        f"case {row['case']}, scheme {row['scheme']}, {row['setting']}: {row['status']}",
    ]
    if pd.notna(row["bound"]):
        lines.append(
            f"measured {row['measured']:.6g}, must be {row['relation']} {row['bound']:.6g}"
        )
    elif outcome_of(dict(row)) == NOT_MEASURED:
        lines.append("not measured, since there was no usable result:")
    lines.append(row["detail"])
    if cause := row.get("cause"):
        lines.append(f"cause: {cause} ({CAUSES[cause]})")
    if isinstance(observed := row.get("observed"), str):
        lines += [f"observed: {line}" for line in observed.splitlines()]
    if row["caveat"]:
        lines.append(f"outside the theorem's assumptions: {row['caveat']}")
    if row["command"]:
        lines.append(f"repeat with: {row['command']}")
    return "\n".join(lines)
