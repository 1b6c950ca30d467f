"""What counts as a regression against the baseline, and how the baseline grows."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...verification.harness.studies.study import check_of
from .records import ERRORS, ORDERS, Finding, Record

# The studies are deterministic, so neither threshold has noise to allow for.
ERROR_GROWTH = 0.02  # above the effect of one time step more; a drift of 1 % shows on night two
ORDER_DROP = 0.02  # as if the error grew by 1.4 % more with each doubling of N
SAME_ERROR = 1e-3  # errors that agree to this share move no order by ORDER_DROP

NAMES = {
    "error": "the L¹ error",
    "spacetime_error": "the space-time error",
    "norm_error": "the L¹ error of the values",
    "order": "the order",
    "spacetime_order": "the space-time order",
}

Failures = Mapping[tuple[str, str], str]  # why a check failed, by study and check


class Comparison(NamedTuple):
    """`changes` are no regressions: other rules judged the baseline, and may account for them."""

    regressions: list[Finding]
    changes: list[Finding]


def compare(
    baseline: Sequence[Record], records: Sequence[Record], failures: Failures
) -> Comparison:
    """Times are never a regression. With no baseline, failures remain."""
    owed, found = {record.series: record for record in baseline}, Comparison([], [])
    for now in records:
        before = owed.pop(now.series, _blank(now))
        measured = [*_failures(now, failures), *_values(before, now, "error", ERRORS)]
        judged = [*_causes(before, now), *_lost_passes(before, now)]
        # Orders are fitted to the errors. If those are the same, it is the fit that has changed.
        orders = judged if _has_the_same_errors(before, now) else measured
        orders += _values(before, now, "order", ORDERS)
        if before.rules == now.rules:
            measured, judged = [*measured, *judged], []
        found.regressions.extend(Finding(now.case, now.id, *text) for text in measured)
        found.changes.extend(Finding(now.case, now.id, *text) for text in judged)
    fingerprints = {record.case: record.fingerprint for record in records}
    for case in sorted({record.case for record in owed.values()} - set(fingerprints)):
        found.regressions.append(Finding(case, "", "case", "the case vanished"))
    for gone in owed.values():
        if fingerprints.get(gone.case) == gone.fingerprint:  # else its series has ended
            kind = found.regressions if gone.rules == records[0].rules else found.changes
            kind.append(Finding(gone.case, gone.id, "study", "the study vanished"))
    return found


def under_new_rules(
    baseline: Sequence[Record], records: Sequence[Record], found: Comparison
) -> list[Record]:
    """The baseline with the statuses and causes that today's rules give to each study that has not
    regressed. Its errors stay, so that drift still adds up."""
    regressed = {finding.study for finding in found.regressions}
    dropped = {finding.study for finding in found.changes if finding.subject == "study"}
    refitted = {finding.study for finding in found.changes if finding.subject == "order"}
    today, kept = {record.series: record for record in records}, []
    for before in baseline:
        now = today.get(before.series)
        if now and now.rules != before.rules and now.id not in regressed:
            stale = ORDERS if now.id in refitted else ()
            values = {name: v for name, v in before.values.items() if check_of(name) not in stale}
            kept.append(replace(_blank(now), values=values))
        elif now or before.id not in dropped:
            kept.append(before)
    return kept


def extended(baseline: Sequence[Record], records: Sequence[Record]) -> list[Record] | None:
    """The baseline with what it lacked, or None if it lacked nothing. No value in it changes.

    A study with a failing check adds no numbers, but is owed from now on, and so is a pass of
    that check: dropping or skipping what fails does not mend it.
    """
    known, grew = {record.series: record for record in baseline}, False
    for now in records:
        before = known.get(now.series, _blank(now))
        checks, values = dict(before.checks), {q: dict(v) for q, v in before.values.items()}
        if _passed_a_check(now):  # a crash fails every check, even those that do not apply
            checks |= {name: "pass" for name, status in now.checks.items() if status != "skip"}
        for quantity, levels in {} if now.failed else now.values.items():
            for n_cells, value in levels.items():
                if _is_sound(quantity, value):
                    values.setdefault(quantity, {}).setdefault(n_cells, value)
        causes = now.causes if before.causes is None and not now.failed else before.causes
        after = replace(before, checks=checks, values=values, causes=causes)
        if now.series not in known or after != before:
            known[now.series], grew = after, True
    return list(known.values()) if grew else None


def improved(baseline: Sequence[Record], records: Sequence[Record]) -> int:
    """How many studies have a finest error clearly below the baseline's."""
    parts = (part for record in records for part in record.components.values())
    now = {part.series: part.finest("error") for part in parts}
    return sum(
        any(
            _is_larger(part.finest("error"), now.get(part.series, math.nan), part.round_off)
            for part in before.components.values()
        )
        for before in baseline
    )


def _blank(record: Record) -> Record:
    """What a study owes before its first run."""
    return replace(record, checks={}, values={}, skips={}, causes=None, named={}, blocking=[])


def _passed_a_check(record: Record) -> bool:
    return "pass" in record.checks.values()


def _is_sound(quantity: str, value: float) -> bool:
    """An exact scheme has the order +∞."""
    return math.isfinite(value) or (check_of(quantity) in ORDERS and value == math.inf)


def _is_larger(error: float, than: float, round_off: float) -> bool:
    return error > (1 + ERROR_GROWTH) * than + round_off


def _has_the_same_errors(before: Record, now: Record) -> bool:
    pairs = [
        (old, now.values.get(quantity, {}).get(n_cells, math.nan))
        for quantity, levels in before.values.items()
        if check_of(quantity) in ("error", "spacetime_error")
        for n_cells, old in levels.items()
    ]
    return all(abs(new - old) <= SAME_ERROR * old + now.round_off for old, new in pairs)


def _failures(now: Record, failures: Failures) -> Iterator[tuple[str, str]]:
    for name, status in now.checks.items():
        if status not in ("pass", "skip"):
            yield name, f"{name} fails: {failures[now.id, name]}"


def _lost_passes(before: Record, now: Record) -> Iterator[tuple[str, str]]:
    for name in before.checks:
        if (status := now.checks.get(name)) in ("skip", None):
            what = f"is {now.skips.get(name, 'skipped')}" if status else "vanished"
            yield name, f"{name} {what}, where the baseline has a pass"


def _causes(before: Record, now: Record) -> Iterator[tuple[str, str]]:
    """A new mistake that fails no check. A failure names its cause itself."""
    if before.causes is not None and now.causes and not now.failed:
        new = [f"{name}: {text}" for name, text in now.causes.items() if name not in before.causes]
        if new:
            yield "cause", f"a new mistake was found, {'; '.join(new)}"


def _values(
    before: Record, now: Record, subject: str, quantities: Sequence[str]
) -> Iterator[tuple[str, str]]:
    """At most one text: the worst."""
    keys = [key for q in quantities for key in before.values | now.values if check_of(key) == q]
    if changes := [change for key in keys for change in _changes(key, before, now)]:
        yield subject, max(changes, key=lambda change: change[0])[1]


def _changes(key: str, before: Record, now: Record) -> Iterator[tuple[float, str]]:
    """Each change for the worse, with its size."""
    olds, news = before.values.get(key, {}), now.values.get(key, {})
    quantity, _, component = key.partition(":")
    name = NAMES[quantity] + f" in the {component}" * bool(component)
    for n_cells in olds | news:
        old, new = olds.get(n_cells), news.get(n_cells)
        what = f"{name} {'at' if quantity in ERRORS else 'up to'} N = {n_cells}"
        if new is None:
            # A failure says more. The levels of the norms are chosen anew from each run's errors.
            if not now.failed and not (quantity == "norm_error" and news):
                yield math.inf, f"{what} vanished"
        elif not _is_sound(quantity, new):
            if old is not None or quantity in ERRORS:  # some orders could never be judged
                yield math.inf, f"{what} is {'NaN' if math.isnan(new) else new}"
        elif old is None:
            continue
        elif quantity in ERRORS and _is_larger(new, old, now.round_off):
            growth = new / old - 1 if old else math.inf
            yield growth, f"{what} rose from {old:.4g} to {new:.4g} ({growth:+.1%})"
        elif quantity in ORDERS and new < old - ORDER_DROP:
            yield old - new, f"{what} fell from {old:.3f} to {new:.3f}"
