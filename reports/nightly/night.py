"""One nightly run: run the unfinished studies, compare them with the baseline, and record all."""

import math
import os
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from ...reference.systems.system_problem import SystemProblem
from ...verification.harness.adapters.adapter import FILES, TIMES
from ...verification.harness.execution.code_hash import rules_hash
from ...verification.harness.measures.components import components_of
from ...verification.harness.measures.tolerances import RoundOff
from ...verification.harness.studies.registry import USER
from ...verification.harness.studies.study import (
    Outcome,
    Study,
    check_of,
    key_of,
    with_full_columns,
)
from ...verification.harness.verdicts import FAIL, NOT_MEASURED, Verdict, outcome_of, verdict
from ..document.phrases import counted, describe_measurement, name_list
from ..launch import run_with_progress
from ..output import print_note
from ..provenance import provenance
from .compare import ERROR_GROWTH, Comparison, Failures, compare, extended, update_for_new_rules
from .error_changes import ErrorChange, describe_changes, error_changes
from .history import History
from .records import Baseline, Entry, Finding, Record
from .resume import Checkpoints

# The table and the column of each value that a record keeps.
VALUE_COLUMNS = {
    "error": ("levels", "error"),
    "spacetime_error": ("levels", "spacetime_error"),
    "norm_error": ("norms", "l1"),
    "order": ("orders", "order"),
    "spacetime_order": ("orders", "spacetime_order"),
}
KIND_COLUMNS = {"error": ("levels", "error_kind"), "norm_error": ("norms", "values")}
SPACETIME_VALUES = ("spacetime_error", "spacetime_order")  # these need output times before T
MAX_CHANGES_SHOWN = 5  # of the changes that an upgrade of ftlverify may explain
MAX_REASONS_SHOWN = 3  # of the different reasons why checks are undecided or declined


@dataclass(frozen=True)
class Night:
    """A recorded nightly run.

    notes           remarks for the summary, which are not stored
    checks_verdict  the verdict of the checks alone, without the comparison with the baseline
    gains           the errors that are clearly smaller than the baseline's
    since_previous  the errors that differ clearly from the previous run's, either way
    """

    history: History
    entry: Entry
    notes: list[str]
    checks_verdict: Verdict
    gains: list[ErrorChange]
    since_previous: list[ErrorChange]

    @property
    def exit_status(self) -> int:
        """1 if the run has findings that were not accepted, 2 for a damaged history, or 0."""
        if self.entry.findings and not self.entry.accepted:
            return 1
        return 2 if self.history.damage else 0

    @property
    def verdict(self) -> str:
        return "damaged history" if self.exit_status == 2 else self.entry.verdict

    @property
    def heading(self) -> str:
        return self.checks_verdict.heading if self.verdict == "pass" else self.verdict.upper()


def run_night(
    history: History,
    studies: Sequence[Study],
    scheme_file: Path | None,
    *,
    accept: bool,
    strict: bool,
    jobs: int | None,
    scheduler: str | None,
) -> Night:
    """Run the studies that no interrupted run has finished, and add the run to the history."""
    start, origin = time.monotonic(), provenance()  # now, as the code may be edited meanwhile
    if any(FILES in study.tags for study in studies):  # a program is run from the current folder
        commit = _repository_commit(Path.cwd())
    else:
        commit = _repository_commit(scheme_file.parent) if scheme_file else origin["commit"] or ""
    checkpoints, planned = Checkpoints(history, studies, scheme_file), {s.id: s for s in studies}
    records = checkpoints.load()
    failures: dict[tuple[str, str], str] = {}
    if resumed := len(records):
        print_note(
            f"Resuming: an interrupted run finished {resumed} of the {len(studies)} studies."
        )

    def checkpoint(outcome: Outcome) -> None:
        records[outcome.study] = record_of(planned[outcome.study], outcome)
        failures.update(failure_messages(outcome))
        checkpoints.save(records[outcome.study])

    if remaining := [study for study in studies if study.id not in records]:
        run_with_progress(remaining, jobs=jobs, scheduler=scheduler, on_done=checkpoint)
    night = record_night(
        history,
        [records[study] for study in planned],
        failures,
        accept=accept,
        strict=strict,
        commit=commit,
        origin=origin,
        seconds=time.monotonic() - start,
        resumed=resumed,
    )
    checkpoints.clear()
    return night


def record_night(
    history: History,
    records: list[Record],
    failures: Failures,
    *,
    accept: bool,
    commit: str,
    origin: dict[str, object],
    seconds: float,
    resumed: int,
    strict: bool = False,
) -> Night:
    """Compare the records with the baseline, and add them to the history as a new run.

    `origin` is the run's provenance. `accept` takes effect only if the run passes by itself.
    """
    number = history.next_number
    expected = history.baseline.studies if history.baseline else []
    checks_verdict = verdict((row for record in records for row in record.rows), strict=strict)
    accepted = accept and checks_verdict.passed and not compare([], records, failures).regressions
    comparison = compare(expected, records, failures)
    reasons = [*checks_verdict.reasons, *_why_undecided(records, comparison.regressions)]
    baseline = _next_baseline(history, records, comparison, accepted)
    entry = Entry(
        number=number,
        track=history.track,
        time=datetime.now(UTC).isoformat(timespec="seconds"),
        commit=commit,
        provenance=origin,
        seconds=round(seconds, 3),
        resumed=resumed,
        compared=not history.lost,
        accepted=accepted,
        baseline=number if baseline else history.baseline_number,
        findings=comparison.regressions or _reasons_not_passed(checks_verdict, reasons),
        studies=records,
    )
    gains = [c for c in error_changes(expected, records) if c.is_clear and c.is_gain]
    latest = error_changes(history.entries[-1].studies, records) if history.entries else []
    notes = _notes(history, entry, comparison, accept, checks_verdict.passed)
    if checks_verdict.passed or comparison.regressions:  # otherwise the reasons are a finding
        notes += reasons
    notes += _error_notes(history, entry, gains, latest)
    history.add(entry, baseline)
    return Night(history, entry, notes, checks_verdict, gains, [c for c in latest if c.is_clear])


def _next_baseline(
    history: History, records: list[Record], comparison: Comparison, accepted: bool
) -> Baseline | None:
    """Return the baseline to store with this run, or None if the present one stays in force."""
    if history.lost and not accepted:
        return None
    old, number = history.baseline, history.next_number
    old_studies = old.studies if old else []
    kept = [] if accepted else update_for_new_rules(old_studies, records, comparison)
    studies = extended(kept, records) or (kept if kept != old_studies else None)
    since = old.since if old and not accepted else number
    return Baseline(number, history.track, since, studies) if studies else None


def _why_undecided(records: list[Record], regressions: list[Finding]) -> list[str]:
    """Return a sentence for each reason why checks are undecided, unless a regression gives it.

    Declined cases are explained only if there is nothing else, since a solver may decline some.
    """
    has_run = any("pass" in record.checks.values() for record in records)
    states = ["undecided"] if has_run else ["undecided", "declined"]
    given = {finding.reason for finding in regressions}
    affected: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for record in records:
        for name, reason in record.reasons.items():
            if record.skips.get(name) in states and reason not in given and not record.failed:
                key = record.skips[name], reason
                affected.setdefault(key, []).append((check_of(name), record.case))
    sentences = []
    for (state, reason), places in affected.items():
        checks, cases = (name_list(names, 3) for names in zip(*places, strict=True))
        sentences.append(f"{state.capitalize()} on {cases} ({checks}): {reason.rstrip('.')}.")
    if (more := len(sentences) - MAX_REASONS_SHOWN) > 0:
        sentences[MAX_REASONS_SHOWN:] = [f"junit.xml gives {counted(more, 'more reason')}."]
    return sentences


def _reasons_not_passed(checks_verdict: Verdict, reasons: list[str]) -> list[Finding]:
    """Return the finding of a run that does not pass although no check failed, or no finding."""
    if checks_verdict.passed:
        return []
    subject = "strict" if checks_verdict.word == FAIL else "run"
    return [Finding("", "", subject, " ".join(reasons))]


def _notes(
    history: History, entry: Entry, comparison: Comparison, accept: bool, passes: bool
) -> list[str]:
    """Return the remarks for the summary of a run that is not yet in the history.

    `passes` tells whether the run passes by itself, without which it cannot be accepted.
    """
    notes = _baseline_notes(history, entry, accept)
    if comparison.regressions and passes and not accept:
        notes.append(
            f"No check fails, but the run has {counted(len(entry.findings), 'regression')}: fix "
            "the solver, or run with --accept if the change is intended."
        )
    if comparison.changes and not entry.accepted:
        notes.append(_rule_change_note(comparison.changes))
    if changed := _changed_cases(history, entry):
        notes.append(f"A changed problem starts a new series: {', '.join(changed)}.")
    if entry.resumed:
        notes.append(
            f"Resumed with {counted(entry.resumed, 'finished study', 'finished studies')}."
        )
    return notes


def _baseline_notes(history: History, entry: Entry, accept: bool) -> list[str]:
    """Return the remark on which baseline was used, or on what came of --accept."""
    baseline = history.baseline
    if entry.accepted:
        return ["This run is the new baseline."]
    if accept:
        return ["Not accepted: a run that fails by itself cannot be a baseline."]
    if baseline is None:
        if history.lost:
            return []
        return ["This is the first run of its kind in the history, and it starts the baseline."]
    return [f"Compared with the baseline that began with run {baseline.since}."]


def _error_notes(
    history: History, entry: Entry, gains: list[ErrorChange], latest: list[ErrorChange]
) -> list[str]:
    """Return the remarks on the gains over the baseline, and the changes since the previous run."""
    notes = []
    if gains:
        notes.append(f"Gains over the baseline: {describe_changes(gains)}.")
        if not entry.findings and not entry.accepted:
            notes.append("Run with --accept to hold later runs to these smaller errors.")
    if latest and history.baseline and history.baseline.since != history.entries[-1].number:
        changes = describe_changes([change for change in latest if change.is_clear])
        unchanged = f"no error has changed by over {ERROR_GROWTH:.0%}"
        notes.append(f"Since run {history.entries[-1].number}, {changes or unchanged}.")
    return notes


def _rule_change_note(changes: list[Finding]) -> str:
    """Return the remark that lists the changes which an upgrade of ftlverify may explain."""
    shown = [f"{change.study}: {change.text}" for change in changes[:MAX_CHANGES_SHOWN]]
    if len(changes) > MAX_CHANGES_SHOWN:
        shown.append(f"and {len(changes) - MAX_CHANGES_SHOWN} more")
    return (
        "Another version of ftlverify recorded the baseline, so these changes are not "
        f"regressions: {'; '.join(text.rstrip('.') for text in shown)}."
    )


def _changed_cases(history: History, entry: Entry) -> list[str]:
    """Return the cases whose problem differs from that of the previous run."""
    if not history.entries:
        return []
    last = {record.case: record.fingerprint for record in history.entries[-1].studies}
    return sorted({r.case for r in entry.studies if last.get(r.case) not in (None, r.fingerprint)})


def record_of(study: Study, outcome: Outcome) -> Record:
    """Return what the history stores of a study's outcome."""
    problem, checks = study.case.problem, outcome.rows
    parts = components_of(problem) if isinstance(problem, SystemProblem) else [problem]
    return Record(
        id=study.id,
        case=study.case.name,
        fingerprint=problem.fingerprint,
        seconds=round(outcome.seconds, 3),
        round_off=float(max(4 * RoundOff.of_any_solver(p, 1).mass * p.size for p in parts)),
        checks={name: row["status"] for name, row in checks.items()},
        values=_errors_and_orders(study, outcome),
        skips={name: row["skip_kind"] for name, row in checks.items() if row["status"] == "skip"},
        causes={row["cause"]: row["detail"] for row in checks.values() if row["cause"]},
        named={name: row["cause"] for name, row in checks.items() if row["cause"]},
        blocking=[name for name, row in checks.items() if row["blocking"]],
        rules=rules_hash(),
        reasons={
            name: row["detail"]
            for name, row in checks.items()
            if outcome_of(row) in ("undecided", "declined", NOT_MEASURED)
        },
        error_kinds={
            quantity: with_full_columns(outcome.tables[name])[column][-1]
            for quantity, (name, column) in KIND_COLUMNS.items()
            if name in outcome.tables
        },
        claims={name: row["statement"] for name, row in checks.items() if row["origin"] == USER},
    )


def _errors_and_orders(study: Study, outcome: Outcome) -> dict[str, dict[str, float]]:
    """Return the errors and the orders in a study's tables, in the form of `Record.values`."""
    values: dict[str, dict[str, float]] = {}
    for quantity, (name, column) in VALUE_COLUMNS.items():
        if quantity in SPACETIME_VALUES and TIMES not in study.tags:
            continue
        if table := outcome.tables.get(name):  # an order that was not estimated has no column
            table = with_full_columns({column: math.nan, "component": ""} | table)
            for part, n, x in zip(table["component"], table["n_cells"], table[column], strict=True):
                values.setdefault(key_of(quantity, part), {})[str(int(n))] = float(x)
    return values


def failure_messages(outcome: Outcome) -> Failures:
    """Return a message for each failed check, with the command that repeats it."""
    failures = {}
    for key, row in outcome.rows.items():
        if row["status"] != "fail":
            continue
        headline = f"the cause is {row['cause']}" if row["cause"] else describe_measurement(row)
        found = "; ".join(filter(None, [headline, row["detail"].rstrip(".")]))
        failures[row["study"], key] = f"{found}. Repeat with: {row['command']}"
    return failures


def _repository_commit(folder: Path) -> str:
    """Return the commit of the git repository that holds the folder, or ""."""
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    env = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
    try:
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return ""
    return done.stdout.decode().strip()
