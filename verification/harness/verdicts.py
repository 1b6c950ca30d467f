"""The verdict on a table of checks: the one rule that all commands and the pytest plugin share."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from ...solver import InputError
from .diagnosis.causes import MISTAKES
from .studies.refinement_tables import CONVERGENCE_CHECKS
from .studies.registry import HARNESS, USER
from .studies.study import NOTHING_ASSERTED, Row

PASS, FAIL, UNDECIDED, NOT_VERIFIED = "PASS", "FAIL", "UNDECIDED", "NOT VERIFIED"
# How a check can end, from the worst to the best. The last is neither shown nor counted.
STATES = ("fail", "undecided", "not promised", "declined", "pass", "not applicable")
# What the reports call a failure without a measurement, as after a crash or a NaN. It fails the
# run like any other, but it does not show that the check's statement is violated.
NOT_MEASURED = "not measured"
STRICT_PREFIX = "a strict run fails this: "  # of the detail of a warning that was made a failure
WELL_BALANCED_UNTESTED = (
    "Well-balancing was not tested: that takes the discharge of a lake at rest, "
    "as in water_lake_at_rest."
)
MAX_LISTED = 3  # checks or cases that one sentence names


class VerdictWarning(UserWarning):
    """The pytest warning for a result that passes, but that a strict run would fail."""


@dataclass(frozen=True)
class Verdict:
    """The overall result of a table of checks, as `verdict` returns it.

    `str` of a verdict gives its heading, the tally of the checks, and its reasons.

    Attributes
    ----------
    word : str
        "FAIL" if a check failed, or if the run is strict and has a warning. Otherwise "PASS" if
        the run is complete, convergence was shown and no check is blocking. Otherwise "UNDECIDED"
        if the run is complete and a check is undecided, and else "NOT VERIFIED".
    passed : bool
        Whether `word` is "PASS".
    has_warnings : bool
        Whether a mistake was named, a check is undecided, or a declaration was not tested.
    heading : str
        `word`, or "PASS WITH WARNINGS" for a pass that has warnings.
    reasons : list of str
        Sentences on all that prevents a clean pass, apart from the measured failures.
    states : collections.Counter
        The number of checks by state: "pass", "fail", "undecided", "not promised", "declined"
        or "not applicable".
    outcomes : collections.Counter
        `states`, with the failures that have no measurement counted apart, as "not measured".
    blocking : list of dict
        The undecided rows that prevent a pass: those that the solver or its files leave
        undecided, rather than a limit of the harness.
    without_result : list of dict
        The failed rows of the studies in which the solver gave no usable result, for instance
        because it raised an exception, returned a NaN or ran out of time.
    unmeasured : list of dict
        Any other failed rows that have no measurement.
    mistakes : list of str
        The mistakes that the diagnosis has named, such as "conservation".
    is_shown : bool
        Whether a convergence check passed or, if the table has none, any other check.
    order_untested : bool
        Whether the solver declares an order that no run could decide.
    missing : int
        The number of checks that were selected but never ran.
    strict : bool
        Whether a warning counts as a failure.
    vacuous_claims : list of str
        Your own claims that reached no assertion on any run. They prevent a pass.
    well_balanced_untested : bool
        Whether `lake_at_rest` was asked for, and no run gave the discharge of a lake at rest.
    """

    states: Counter[str]
    outcomes: Counter[str]
    blocking: list[Row]
    without_result: list[Row]
    unmeasured: list[Row]
    mistakes: list[str]
    is_shown: bool
    order_untested: bool
    missing: int
    strict: bool
    vacuous_claims: list[str] = field(default_factory=list)
    well_balanced_untested: bool = False

    @property
    def word(self) -> str:
        """The verdict: "PASS", "FAIL", "UNDECIDED" or "NOT VERIFIED"."""
        if self.states["fail"] or (self.strict and self.has_warnings):
            return FAIL
        if self.missing or self.vacuous_claims:
            return NOT_VERIFIED
        if self.is_shown and not self.blocking:
            return PASS
        return UNDECIDED if self.states["undecided"] else NOT_VERIFIED

    @property
    def passed(self) -> bool:
        """Whether the verdict is "PASS", with or without warnings."""
        return self.word == PASS

    @property
    def has_warnings(self) -> bool:
        """Whether a mistake was named, a check is undecided, or a declaration was not tested."""
        is_untested = self.order_untested or self.well_balanced_untested
        return bool(self.mistakes or self.states["undecided"] or is_untested)

    @property
    def heading(self) -> str:
        """The word, or "PASS WITH WARNINGS" for a pass that has warnings."""
        return f"{PASS} WITH WARNINGS" if self.passed and self.has_warnings else self.word

    @property
    def reasons(self) -> list[str]:
        """Sentences on all that prevents a clean pass, apart from the measured failures."""
        failed = self.states["fail"]
        sentences = describe_unmeasured(
            [row["case"] for row in self.without_result], [row["case"] for row in self.unmeasured]
        )
        if self.blocking and not failed:
            sentences.append(_describe_blocking(self.blocking))
        elif not (self.is_shown or failed or self.missing or self.vacuous_claims):
            sentences.append("Nothing failed, but convergence was not shown.")
        if self.vacuous_claims:
            sentences.append(
                f"No run reached an assertion in {_listed(self.vacuous_claims)}: "
                "a claim must use assert_at_most or assert."
            )
        if self.mistakes:
            sentences.append(self._describe_mistakes())
        if self.order_untested:
            sentences.append("The declared order was not tested: no run could decide it.")
        if self.well_balanced_untested:
            sentences.append(WELL_BALANCED_UNTESTED)
        if self.missing:
            sentences.append(f"The run stopped before {_checks(self.missing)} could be made.")
        if self.word == FAIL and not failed:
            sentences.append(
                "A strict run fails a named mistake, an undecided check and an untested "
                "declaration."
            )
        return sentences

    def _describe_mistakes(self) -> str:
        converges = self.is_shown and not (self.states["fail"] or self.blocking)
        opening = "It converges in spite of the mistake" if converges else "Cause"
        plural = "s" if len(self.mistakes) > 1 else ""
        return f"{opening}{plural}: {', '.join(self.mistakes)}."

    def __str__(self) -> str:
        return " ".join([f"{self.heading}. Checks: {tally(self.outcomes)}.", *self.reasons])


def verdict(
    checks: pd.DataFrame | Iterable[Row], *, strict: bool = False, missing: int = 0
) -> Verdict:
    """Return the overall verdict on a table of checks.

    Every command and the pytest plugin use this same rule. A table without failures is not yet a
    pass: convergence must have been shown, and no undecided check may be blocking.

    Parameters
    ----------
    checks : pandas.DataFrame or iterable of dict
        The table that `verify` or `grade` returns, a stored "checks.csv", or the rows of either.
    strict : bool, default False
        Whether a named mistake, an undecided check or an untested declaration fails the run.
    missing : int, default 0
        The number of checks that were selected but never ran. If there are any, the run cannot
        pass.

    Returns
    -------
    Verdict
        Its `word` is "PASS", "FAIL", "UNDECIDED" or "NOT VERIFIED", and `passed` is true for the
        first. `str` of it gives the tally and the reasons.

    Examples
    --------
    Grade the exact cell averages of a shock on three meshes, and then on one mesh alone:

    >>> import ftlverify as ftl
    >>> import numpy as np
    >>> problem = ftl.load_problem("burgers_shock")
    >>> exact = ftl.entropy_solution(problem, problem.final_time)
    >>> meshes = [np.linspace(*problem.domain, n + 1) for n in (100, 200, 400)]
    >>> solutions = [(edges, exact.averages(edges)) for edges in meshes]
    >>> ftl.verdict(ftl.grade(problem, solutions)).passed
    True
    >>> ftl.verdict(ftl.grade(problem, solutions[:1])).word
    'UNDECIDED'
    """
    rows = _rows(checks)
    states = Counter(map(state_of, rows))
    without_result, unmeasured = _split_unmeasured(rows)
    convergence = convergence_by_study(rows)
    orders = {state_of(row) for row in rows if row["check"] == "declared_order"} - {"declined"}
    lakes = {state_of(row) for row in rows if row["check"] == "lake_at_rest"} - {"declined"}
    return Verdict(
        states=states,
        outcomes=Counter(map(outcome_of, rows)),
        blocking=[row for row in rows if row["blocking"]],
        without_result=without_result,
        unmeasured=unmeasured,
        mistakes=sorted({row["cause"] for row in rows} & MISTAKES),
        is_shown="pass" in (convergence or states),
        order_untested=bool(orders) and not orders & {"pass", "fail"},
        missing=missing,
        strict=strict,
        vacuous_claims=_vacuous_claims(rows),
        well_balanced_untested=lakes == {"not applicable"},
    )


def _vacuous_claims(rows: list[Row]) -> list[str]:
    """Return the user's claims that asserted nothing on some run, and were decided on none."""
    silent = {row["check"] for row in rows if row["skip_kind"] == NOTHING_ASSERTED}
    return sorted(silent - {row["check"] for row in rows if row["status"] != "skip"})


def convergence_by_study(rows: Iterable[Row]) -> set[str]:
    """Return the states in which convergence ended, one for each study.

    A system counts by its worst component: one that converges shows nothing of the others.
    """
    states: dict[str, list[str]] = {}
    for row in rows:
        if row["check"] in CONVERGENCE_CHECKS:
            states.setdefault(_study_of(row), []).append(state_of(row))
    return {min(of_components, key=STATES.index) for of_components in states.values()}


def _study_of(row: Row) -> str:
    """Return the study of a row. Rows that name neither study nor case are of a single study."""
    return str(row.get("study", row.get("case", "")))


def state_of(row: Row) -> str:
    """Return a row's entry of STATES: its status or, for a skip, the kind of skip.

    An unknown status counts as a failure, and an unknown kind of skip as undecided.
    """
    if row["status"] == "skip" and row["skip_kind"] == NOTHING_ASSERTED:
        return "not applicable"
    if row["status"] == "skip":
        return row["skip_kind"] if row["skip_kind"] in STATES else "undecided"
    return "pass" if row["status"] == "pass" else "fail"


def outcome_of(row: Row) -> str:
    """Return a row's state as the reports show it: NOT_MEASURED for a failure with no bound.

    A row that comes without the column `bound` counts as measured. So does a warning that a
    strict run has made a failure, for which the solver did give a result, and a plain `assert`,
    which has a margin but no bound.
    """
    state = state_of(row)
    is_plain_assert = row.get("origin") == USER and row.get("margin") == -1
    has_no_bound = "bound" in row and pd.isna(row["bound"]) and not is_plain_assert
    if state == "fail" and has_no_bound and not str(row.get("detail")).startswith(STRICT_PREFIX):
        return NOT_MEASURED
    return state


def is_warning(row: Row) -> bool:
    """Return whether a row is no failure, but would by itself fail a strict run."""
    return state_of(row) != "fail" and (state_of(row) == "undecided" or row["cause"] in MISTAKES)


def with_warnings_failed(checks: pd.DataFrame) -> pd.DataFrame:
    """Return the table with the status "fail" for each warning, as `strict=True` gives it."""
    rows = _rows(checks)
    found = verdict(rows)
    untested = (checks["check"] == "declared_order") & found.order_untested
    untested |= (checks["check"] == "lake_at_rest") & found.well_balanced_untested
    failing = pd.Series(map(is_warning, rows), checks.index) | untested
    return checks.assign(
        status=checks["status"].mask(failing, "fail"),
        skip_kind=checks["skip_kind"].mask(failing, ""),
        detail=checks["detail"].mask(failing, STRICT_PREFIX + checks["detail"]),
    )


def tally(states: Iterable[str] | Counter[str]) -> str:
    """Count states or outcomes in words: "12 passed, 0 failed, 1 undecided"."""
    count = Counter(states)
    rare = (NOT_MEASURED, "undecided", "not promised", "declined")
    others = (f"{count[state]:,} {state}" for state in rare if count[state])
    return ", ".join([f"{count['pass']:,} passed", f"{count['fail']:,} failed", *others])


def describe_unmeasured(without_result: list[str], others: list[str]) -> list[str]:
    """Return sentences on the failed checks that have no measurement.

    Each list has the case of each such check: the first where the solver gave no usable result at
    all, and the second for the others.
    """
    sentences = []
    if without_result:
        verb = "was" if len(without_result) == 1 else "were"
        sentences.append(
            f"The solver gave no usable result on {_listed(without_result)}, so "
            f"{_checks(len(without_result))} {verb} not measured."
        )
    if others:
        sentences.append(f"On {_listed(others)}, {_checks(len(others))} could not be measured.")
    return sentences


def _split_unmeasured(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """Return the rows that were not measured for want of any result of the solver, and the others.

    The solver is blamed only if nothing in the study was measured. Otherwise it did give a result,
    and the fault may lie in the one check. A test of the harness itself blames no solver, and
    neither does a user's claim.
    """
    measured = {_study_of(row) for row in rows if pd.notna(row.get("bound"))}
    without_result, others = [], []
    for row in rows:
        if outcome_of(row) != NOT_MEASURED:
            continue
        if _study_of(row) in measured or row.get("source") == HARNESS or row.get("origin") == USER:
            others.append(row)
        else:
            without_result.append(row)
    return without_result, others


def _describe_blocking(rows: list[Row]) -> str:
    """Name each blocking check and case once, with the components if it is a system's."""
    components: dict[str, list[str]] = {}
    for row in rows:
        names = components.setdefault(f"{row['check']} on {row['case']}", [])
        component = row.get("component")  # NaN in a scalar law's row that was read from CSV
        if isinstance(component, str) and component and component not in names:
            names.append(component)
    checks = [f"{key} ({', '.join(names)})" if names else key for key, names in components.items()]
    subject = "this check is" if len(checks) == 1 else "these checks are"
    return f"It cannot pass until {subject} decided: {_listed(checks)}."


def _listed(names: list[str]) -> str:
    """Return the first few distinct names, and count the others."""
    unique = list(dict.fromkeys(map(str, names)))
    text, more = ", ".join(unique[:MAX_LISTED]), len(unique) - MAX_LISTED
    return f"{text} and {more} more" if more > 0 else text


def _checks(count: int) -> str:
    return "1 check" if count == 1 else f"{count:,} checks"


def _rows(checks: pd.DataFrame | Iterable[Row]) -> list[Row]:
    """Return the rows of a table, with the columns that the verdict reads.

    A table that an earlier release stored lacks some of them, and gets defaults.
    """
    if not isinstance(checks, pd.DataFrame):
        return list(checks)
    if missing := [name for name in ("case", "check", "status") if name not in checks]:
        raise InputError(
            f"verdict takes the table of verify or grade, but this has no column {missing[0]}. The "
            'table of converge has its verdict in attrs["verdict"], and that of compare has none'
        )
    later = {"cause": "", "skip_kind": "", "blocking": False}
    table = checks.assign(**{name: later[name] for name in later if name not in checks})
    # These affect only the sentences, and never the verdict's word.
    optional = "study", "component", "origin", "source", "bound", "margin", "detail"
    for_wording = [name for name in optional if name in checks]
    return table[["case", "check", "status", *later, *for_wording]].to_dict("records")
