"""The verdict on a table of checks. Every command, the suite and the user's tests take it here."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from .diagnosis.causes import MISTAKES
from .studies.refinement_tables import CONVERGENCE_CHECKS
from .studies.study import Row

PASS, FAIL, UNDECIDED, NOT_VERIFIED = "PASS", "FAIL", "UNDECIDED", "NOT VERIFIED"
# What became of a check, from the worst to the best. The last is never shown, nor counted.
STATES = ("fail", "undecided", "not promised", "declined", "pass", "not applicable")
MOST_NAMED = 3  # checks, in a sentence


class VerdictWarning(UserWarning):
    """Under pytest: something that passes, and that a strict run would fail."""


@dataclass(frozen=True)
class Verdict:
    """`word` and `passed` are the result. The fields are what it rests on.

    states          how many checks ended in each of STATES
    blocking        the rows that are undecided, and not through a limit of ours
    mistakes        the causes that were named
    is_shown        whether a check passed, and so did convergence if it was asked
    order_untested  whether an order is declared, and no case or probe could decide it
    missing         how many checks were chosen, but never ran
    """

    states: Counter[str]
    blocking: list[Row]
    mistakes: list[str]
    is_shown: bool
    order_untested: bool
    missing: int
    strict: bool

    @property
    def word(self) -> str:
        if self.states["fail"] or (self.strict and self.has_warnings):
            return FAIL
        if self.missing:
            return NOT_VERIFIED
        if self.is_shown and not self.blocking:
            return PASS
        return UNDECIDED if self.states["undecided"] else NOT_VERIFIED

    @property
    def passed(self) -> bool:
        return self.word == PASS

    @property
    def has_warnings(self) -> bool:
        return bool(self.mistakes or self.states["undecided"] or self.order_untested)

    @property
    def heading(self) -> str:
        return f"{PASS} WITH WARNINGS" if self.passed and self.has_warnings else self.word

    @property
    def reasons(self) -> list[str]:
        """All that keeps it from a clean pass but the failed checks, in sentences."""
        failed, sentences = self.states["fail"], []
        if self.blocking and not failed:
            names = [f"{row['check']} on {row['case']}" for row in self.blocking]
            more = f" and {len(names) - MOST_NAMED} more" * (len(names) > MOST_NAMED)
            sentences.append(f"It cannot pass without {', '.join(names[:MOST_NAMED])}{more}.")
        elif not (self.is_shown or failed or self.missing):
            sentences.append("Nothing failed, but convergence was not shown.")
        if self.mistakes:
            converges = self.is_shown and not (failed or self.blocking)
            lead = "It converges in spite of the mistake" if converges else "Cause"
            sentences.append(f"{lead}{'s' * (len(self.mistakes) > 1)}: {', '.join(self.mistakes)}.")
        if self.order_untested:
            sentences.append("The declared order was not tested: no run could decide it.")
        if self.missing:
            sentences.append(f"The run stopped before {self.missing:,} more.")
        if self.word == FAIL and not failed:
            sentences.append(
                "A strict run fails a named mistake, an undecided check and an untested order."
            )
        return sentences

    def __str__(self) -> str:
        return " ".join([f"{self.heading}. Checks: {tally(self.states)}.", *self.reasons])


def verdict(
    checks: pd.DataFrame | Iterable[Row], *, strict: bool = False, missing: int = 0
) -> Verdict:
    """The verdict on the table that `verify` or `grade` returns.

    Its `word` is "PASS", "FAIL", "UNDECIDED" or "NOT VERIFIED", `passed` is true for the first,
    and `str` gives the reasons. With `strict`, a pass with warnings is a failure.
    """
    rows = _rows(checks)
    states = Counter(map(state_of, rows))
    convergence = {state_of(row) for row in rows if row["check"] in CONVERGENCE_CHECKS}
    orders = {state_of(row) for row in rows if row["check"] == "declared_order"} - {"declined"}
    return Verdict(
        states=states,
        blocking=[row for row in rows if row["blocking"]],
        mistakes=sorted({row["cause"] for row in rows} & MISTAKES),
        is_shown="pass" in (convergence or states),
        order_untested=bool(orders) and not orders & {"pass", "fail"},
        missing=missing,
        strict=strict,
    )


def state_of(row: Row) -> str:
    """Its status, with the kind of a skip in place of it. An unknown status is a failure."""
    if row["status"] == "skip":
        return row["skip_kind"] if row["skip_kind"] in STATES else "undecided"
    return "pass" if row["status"] == "pass" else "fail"


def is_warning(row: Row) -> bool:
    """Whether this row alone would keep a strict run from passing, without being a failure."""
    return state_of(row) != "fail" and (state_of(row) == "undecided" or row["cause"] in MISTAKES)


def with_warnings_failed(checks: pd.DataFrame) -> pd.DataFrame:
    """The table for a strict caller, who reads the statuses."""
    rows = _rows(checks)
    untested = (checks["check"] == "declared_order") & verdict(rows).order_untested
    failing = pd.Series(map(is_warning, rows), checks.index) | untested
    return checks.assign(
        status=checks["status"].mask(failing, "fail"),
        skip_kind=checks["skip_kind"].mask(failing, ""),
        detail=checks["detail"].mask(failing, "a strict run fails this: " + checks["detail"]),
    )


def tally(states: Iterable[str] | Counter[str]) -> str:
    """As in "12 passed, 0 failed, 1 undecided"."""
    count = Counter(states)
    others = (f"{count[s]:,} {s}" for s in ("undecided", "not promised", "declined") if count[s])
    return ", ".join([f"{count['pass']:,} passed", f"{count['fail']:,} failed", *others])


def _rows(checks: pd.DataFrame | Iterable[Row]) -> list[Row]:
    """A table that an earlier release stored lacks the later columns."""
    if not isinstance(checks, pd.DataFrame):
        return list(checks)
    later = {"cause": "", "skip_kind": "", "blocking": False}
    table = checks.assign(**{name: later[name] for name in later if name not in checks})
    return table[["case", "check", "status", *later]].to_dict("records")
