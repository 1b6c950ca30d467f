"""The comparison of a nightly run with its baseline, and the upkeep of that baseline.

A regression is a failed check, a pass or a study that is lost, a newly diagnosed mistake, an error
e > (1 + ERROR_GROWTH) e_baseline + round-off, or an order p < p_baseline − ORDER_DROP. Run times
are never compared.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...verification.harness.studies.study import check_of
from .records import ERRORS, ORDERS, Finding, Record

# The studies are deterministic, so neither threshold has noise to allow for.
ERROR_GROWTH = 0.02  # above the effect of one more time step; a drift of 1 % a run shows in two
ORDER_DROP = 0.02  # as if the error grew by 1.4 % more with each doubling of N
SAME_ERROR = 1e-3  # errors that agree to this relative tolerance move no order by ORDER_DROP

QUANTITY_NAMES = {
    "error": "the L¹ error",
    "spacetime_error": "the space-time error",
    "norm_error": "the L¹ error in the convergence table",
    "order": "the order",
    "spacetime_order": "the space-time order",
}

Failures = Mapping[tuple[str, str], str]  # why a check failed, by study and check


class Comparison(NamedTuple):
    """The differences for the worse between a run and its baseline.

    regressions  those that fail the run
    changes      those that an upgrade of ftlverify may explain, which are only reported
    """

    regressions: list[Finding]
    changes: list[Finding]


def compare(
    baseline: Sequence[Record], records: Sequence[Record], failures: Failures
) -> Comparison:
    """Compare a run's records with the baseline's. Failed checks count even with no baseline."""
    unmatched, found = {record.series: record for record in baseline}, Comparison([], [])
    for now in records:
        before = unmatched.pop(now.series, _without_results(now))
        regressions, changes = _compare_study(before, now, failures)
        found.regressions.extend(Finding(now.case, now.id, *text) for text in regressions)
        found.changes.extend(Finding(now.case, now.id, *text) for text in changes)
    fingerprints = {record.case: record.fingerprint for record in records}
    for case in sorted({record.case for record in unmatched.values()} - set(fingerprints)):
        found.regressions.append(Finding(case, "", "case", "the case vanished"))
    for gone in unmatched.values():
        if fingerprints.get(gone.case) == gone.fingerprint:  # a changed problem starts afresh
            kind = found.regressions if gone.rules == records[0].rules else found.changes
            kind.append(Finding(gone.case, gone.id, "study", "the study vanished"))
    return found


def _compare_study(
    before: Record, now: Record, failures: Failures
) -> tuple[list[tuple[str, str]], list[tuple[str, str]]]:
    """Return the regressions and the changes of one study, each as (subject, text)."""
    measured = [*_failed_checks(now, failures), *_worst_deterioration(before, now, "error", ERRORS)]
    rule_dependent = [*_new_causes(before, now), *_lost_passes(before, now)]
    # Orders are fitted to the errors. If the errors are the same, only the fit can have changed.
    orders = rule_dependent if _has_same_errors(before, now) else measured
    orders += _worst_deterioration(before, now, "order", ORDERS)
    if before.rules == now.rules:
        return [*measured, *rule_dependent], []
    return measured, rule_dependent


def update_for_new_rules(
    baseline: Sequence[Record], records: Sequence[Record], found: Comparison
) -> list[Record]:
    """Return the baseline without the results that an upgrade has outdated.

    A study that other rules judged, and that has not regressed, loses its statuses, its causes and
    any refitted orders, which `extended` then fills in from this run. Its errors stay, so that a
    slow drift still accumulates.
    """
    regressed = {finding.study for finding in found.regressions}
    dropped = {finding.study for finding in found.changes if finding.subject == "study"}
    refitted = {finding.study for finding in found.changes if finding.subject == "order"}
    today, kept = {record.series: record for record in records}, []
    for before in baseline:
        now = today.get(before.series)
        if now and now.rules != before.rules and now.id not in regressed:
            stale = ORDERS if now.id in refitted else ()
            values = {name: v for name, v in before.values.items() if check_of(name) not in stale}
            kept.append(replace(_without_results(now), values=values))
        elif now or before.id not in dropped:
            kept.append(before)
    return kept


def extended(baseline: Sequence[Record], records: Sequence[Record]) -> list[Record] | None:
    """Return the baseline with this run's new studies, checks and levels, or None if none is new.

    No stored value changes. A study with a failed check adds no errors or orders. Later runs must
    still contain that study and pass that check, so that dropping or skipping it is no remedy.
    """
    known, grew = {record.series: record for record in baseline}, False
    for now in records:
        before = known.get(now.series, _without_results(now))
        checks, values = dict(before.checks), {q: dict(v) for q, v in before.values.items()}
        if _passed_a_check(now):  # a crash fails every check, even those that do not apply
            checks |= {name: "pass" for name, status in now.checks.items() if status != "skip"}
        causes = before.causes
        if not now.failed:
            for quantity, levels in now.values.items():
                for n_cells, value in levels.items():
                    if _is_valid(quantity, value):
                        values.setdefault(quantity, {}).setdefault(n_cells, value)
            if causes is None:
                causes = now.causes
        after = replace(before, checks=checks, values=values, causes=causes)
        if now.series not in known or after != before:
            known[now.series], grew = after, True
    return list(known.values()) if grew else None


def count_improved(baseline: Sequence[Record], records: Sequence[Record]) -> int:
    """Count the studies whose error on the finest mesh is clearly below the baseline's."""
    parts = (part for record in records for part in record.components.values())
    now = {part.series: part.finest("error") for part in parts}
    return sum(
        any(
            _is_larger(part.finest("error"), now.get(part.series, math.nan), part.round_off)
            for part in before.components.values()
        )
        for before in baseline
    )


def _without_results(record: Record) -> Record:
    """Return the record with no checks or values: the baseline of a new study."""
    return replace(record, checks={}, values={}, skips={}, causes=None, named={}, blocking=[])


def _passed_a_check(record: Record) -> bool:
    return "pass" in record.checks.values()


def _is_valid(quantity: str, value: float) -> bool:
    """Return whether a value is finite, or is the order +∞ of an exact scheme."""
    return math.isfinite(value) or (check_of(quantity) in ORDERS and value == math.inf)


def _is_larger(error: float, than: float, round_off: float) -> bool:
    """Return whether one error exceeds another by more than ERROR_GROWTH and round-off."""
    return error > (1 + ERROR_GROWTH) * than + round_off


def _has_same_errors(before: Record, now: Record) -> bool:
    """Return whether the errors that orders are fitted to agree within SAME_ERROR."""
    pairs = [
        (old, now.values.get(quantity, {}).get(n_cells, math.nan))
        for quantity, levels in before.values.items()
        if check_of(quantity) in ("error", "spacetime_error")
        for n_cells, old in levels.items()
    ]
    return all(abs(new - old) <= SAME_ERROR * old + now.round_off for old, new in pairs)


def _failed_checks(now: Record, failures: Failures) -> Iterator[tuple[str, str]]:
    """Yield (check, text) for each check that failed."""
    for name, status in now.checks.items():
        if status not in ("pass", "skip"):
            yield name, f"{name} fails: {failures[now.id, name]}"


def _lost_passes(before: Record, now: Record) -> Iterator[tuple[str, str]]:
    """Yield (check, text) for each pass in the baseline that is now skipped or absent."""
    for name in before.checks:
        if (status := now.checks.get(name)) in ("skip", None):
            what = f"is {now.skips.get(name, 'skipped')}" if status else "vanished"
            yield name, f"{name} {what}, where the baseline has a pass"


def _new_causes(before: Record, now: Record) -> Iterator[tuple[str, str]]:
    """Yield ("cause", text) if a new mistake was diagnosed although no check failed.

    The message of a failed check already names its cause.
    """
    if before.causes is not None and now.causes and not now.failed:
        new = [f"{name}: {text}" for name, text in now.causes.items() if name not in before.causes]
        if new:
            yield "cause", f"a new mistake was found, {'; '.join(new)}"


def _worst_deterioration(
    before: Record, now: Record, subject: str, quantities: Sequence[str]
) -> Iterator[tuple[str, str]]:
    """Yield (subject, text) for the largest deterioration of the quantities, if any."""
    keys = [key for q in quantities for key in before.values | now.values if check_of(key) == q]
    if changes := [change for key in keys for change in _deteriorations(key, before, now)]:
        yield subject, max(changes, key=lambda change: change[0])[1]


def _deteriorations(key: str, before: Record, now: Record) -> Iterator[tuple[float, str]]:
    """Yield the size and the text of each mesh's deterioration in one entry of `Record.values`."""
    olds, news = before.values.get(key, {}), now.values.get(key, {})
    quantity, _, component = key.partition(":")
    name = QUANTITY_NAMES[quantity]
    if component:
        name += f" in the {component}"
    for n_cells in olds | news:
        what = f"{name} {'at' if quantity in ERRORS else 'up to'} N = {n_cells}"
        if n_cells in news:
            if worse := _deterioration(quantity, olds.get(n_cells), news[n_cells], now.round_off):
                size, how = worse
                yield size, f"{what} {how}"
        # A failed check already explains a missing value. The meshes of the convergence table are
        # chosen anew from each run's errors, so some of those may be missing.
        elif not now.failed and not (quantity == "norm_error" and news):
            yield math.inf, f"{what} vanished"


def _deterioration(
    quantity: str, old: float | None, new: float, round_off: float
) -> tuple[float, str] | None:
    """Return by how much and in what way one error or order got worse, or None if it did not."""
    if not _is_valid(quantity, new):
        if old is None and quantity not in ERRORS:  # an order that could never be estimated
            return None
        return math.inf, f"is {'NaN' if math.isnan(new) else new}"
    if old is None:
        return None
    if quantity in ERRORS and _is_larger(new, old, round_off):
        growth = new / old - 1 if old else math.inf
        return growth, f"rose from {old:.4g} to {new:.4g} ({growth:+.1%})"
    if quantity in ORDERS and new < old - ORDER_DROP:
        return old - new, f"fell from {old:.3f} to {new:.3f}"
    return None
