"""The comparison of a nightly run with its baseline, and the upkeep of that baseline.

A regression is a failed check, a pass or a study that is lost, a newly diagnosed mistake, an error
e > (1 + ERROR_GROWTH) e_baseline + round-off, or an order p < p_baseline − ORDER_DROP with an
error that has grown at all. Run times are never compared.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...verification.harness.studies.study import check_of, key_of
from .records import ERRORS, FITTED_TO, ORDERS, Finding, Record

# The studies are deterministic, so neither threshold has noise to allow for.
ERROR_GROWTH = 0.02  # above the effect of one more time step; a drift of 1 % a run shows in two
ORDER_DROP = 0.02  # as if the error grew by 1.4 % more with each doubling of N
SAME_ERROR = 1e-3  # errors that agree to this relative tolerance move no order by ORDER_DROP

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
        found.regressions.extend(regressions)
        found.changes.extend(changes)
    fingerprints = {record.case: record.fingerprint for record in records}
    for case in sorted({record.case for record in unmatched.values()} - set(fingerprints)):
        found.regressions.append(Finding(case, "", "case", "the case vanished"))
    for gone in unmatched.values():
        if fingerprints.get(gone.case) == gone.fingerprint:  # a changed problem starts afresh
            kind = found.regressions if gone.rules == records[0].rules else found.changes
            kind.append(Finding(gone.case, gone.id, "study", "the study vanished"))
    return found


def _compare_study(before: Record, now: Record, failures: Failures) -> Comparison:
    """Return the regressions and the changes of one study."""
    measured = [*_failed_checks(now, failures), *_worst_deterioration(before, now, "error", ERRORS)]
    rule_dependent = [*_new_causes(before, now), *_lost_passes(before, now)]
    # Orders are fitted to the errors. If the errors are the same, only the fit can have changed.
    orders = rule_dependent if _has_same_errors(before, now) else measured
    orders += _worst_deterioration(before, now, "order", ORDERS)

    def findings(texts: list[tuple[str, str]]) -> list[Finding]:
        reasons = now.reasons | now.named
        return [Finding(now.case, now.id, s, text, reasons.get(s, "")) for s, text in texts]

    if before.rules == now.rules:
        return Comparison(findings([*measured, *rule_dependent]), [])
    return Comparison(findings(measured), findings(rule_dependent))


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
                    if is_valid(quantity, value):
                        values.setdefault(quantity, {}).setdefault(n_cells, value)
            if causes is None:
                causes = now.causes
        after = replace(before, checks=checks, values=values, causes=causes)
        if now.series not in known or after != before:
            known[now.series], grew = after, True
    return list(known.values()) if grew else None


def _without_results(record: Record) -> Record:
    """Return the record with no checks or values: the baseline of a new study."""
    return replace(
        record, checks={}, values={}, skips={}, causes=None, named={}, blocking=[], reasons={}
    )


def _passed_a_check(record: Record) -> bool:
    return "pass" in record.checks.values()


def is_valid(quantity: str, value: float) -> bool:
    """Return whether a value is finite, or is the order +∞ of an exact scheme."""
    return math.isfinite(value) or (check_of(quantity) in ORDERS and value == math.inf)


def is_larger(error: float, than: float, round_off: float, share: float = ERROR_GROWTH) -> bool:
    """Return whether one error exceeds another by more than this share of it, and round-off."""
    return error > (1 + share) * than + round_off


def _has_same_errors(before: Record, now: Record) -> bool:
    """Return whether the errors that orders are fitted to agree within SAME_ERROR."""
    pairs = [
        (old, now.values.get(quantity, {}).get(n_cells, math.nan))
        for quantity, levels in before.values.items()
        if check_of(quantity) in FITTED_TO.values()
        for n_cells, old in levels.items()
    ]
    return all(abs(new - old) <= SAME_ERROR * old + now.round_off for old, new in pairs)


def _failed_checks(now: Record, failures: Failures) -> Iterator[tuple[str, str]]:
    """Yield (check, text) for each check that failed."""
    for name, status in now.checks.items():
        if status not in ("pass", "skip"):
            whose = "your claim " if name in now.claims else ""
            yield name, f"{whose}{name} fails: {failures[now.id, name]}"


def _lost_passes(before: Record, now: Record) -> Iterator[tuple[str, str]]:
    """Yield (check, text) for each pass in the baseline that is now skipped or absent."""
    for name in before.checks:
        if (status := now.checks.get(name)) in ("skip", None):
            what = f"is {now.skips.get(name, 'skipped')}" if status else "vanished"
            why = f": {now.reasons[name]}" if name in now.reasons else ""
            yield name, f"{name} {what}, where the baseline has a pass{why}"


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
    olds, news, quantity = before.values.get(key, {}), now.values.get(key, {}), check_of(key)
    name = (now if news else before).name_of(key)
    for n_cells in olds | news:
        what = f"the {name} {'at' if quantity in ERRORS else 'up to'} N = {n_cells}"
        if n_cells not in news:
            # A failed check already explains a missing value. The meshes of the convergence table
            # are chosen anew from each run's errors, so some of those may be missing.
            if not now.failed and not (quantity == "norm_error" and news):
                yield math.inf, f"{what} vanished"
        elif worse := _deterioration(key, olds.get(n_cells), news[n_cells], before, now):
            size, how = worse
            yield size, f"{what} {how}"


def _deterioration(
    key: str, old: float | None, new: float, before: Record, now: Record
) -> tuple[float, str] | None:
    """Return by how much and in what way one error or order got worse, or None if it did not."""
    quantity = check_of(key)
    if not is_valid(quantity, new):
        if old is None and quantity not in ERRORS:  # an order that could never be estimated
            return None
        return math.inf, f"is {'NaN' if math.isnan(new) else new}"
    if old is None:
        return None
    if quantity in ERRORS and is_larger(new, old, now.round_off):
        growth = new / old - 1 if old else math.inf
        return growth, f"rose from {old:.4g} to {new:.4g} ({growth:+.1%})"
    if quantity in ORDERS and new < old - ORDER_DROP:
        fell = f"fell from {old:z.3f} to {new:z.3f}"
        if larger := _larger_error(key, before, now):
            return old - new, f"{fell}, and {larger}"
        if before.rules != now.rules and _has_same_errors(before, now):  # the fit is another
            return old - new, fell
    return None


def _larger_error(order_key: str, before: Record, now: Record) -> str:
    """Name the finest of the errors behind an order that has grown at all, or return "".

    If none has, a lower order only means that the coarse meshes have gained the most.
    """
    quantity, _, component = order_key.partition(":")
    key = key_of(FITTED_TO[quantity], component)
    olds, news = before.values.get(key, {}), now.values.get(key, {})
    for n_cells in sorted(olds.keys() & news.keys(), key=int, reverse=True):
        if is_larger(news[n_cells], olds[n_cells], now.round_off, SAME_ERROR):
            return f"the {now.name_of(key)} at N = {n_cells} is larger"
    return ""
