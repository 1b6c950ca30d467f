"""One night: run the studies that are left, compare them with the baseline, and record the run."""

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
from ...verification.harness.studies.study import Outcome, Study, in_full, key_of
from ...verification.harness.verdicts import FAIL, Verdict, verdict
from ..document.phrases import counted, phrase
from ..launch import run_with_progress
from ..output import tell
from ..provenance import provenance
from .compare import Comparison, Failures, compare, extended, improved, under_new_rules
from .history import History
from .records import Baseline, Entry, Finding, Record
from .resume import Checkpoints

# The table and the column of each value that a record keeps.
SOURCES = {
    "error": ("levels", "error"),
    "spacetime_error": ("levels", "spacetime_error"),
    "norm_error": ("norms", "l1"),
    "order": ("orders", "order"),
    "spacetime_order": ("orders", "spacetime_order"),
}
OVER_TIME = ("spacetime_error", "spacetime_order")  # these take the times before T
MOST_CHANGES = 5  # that a change of rules is told with


@dataclass(frozen=True)
class Night:
    """A run that is recorded, and what else its reader should know."""

    history: History
    entry: Entry
    notes: list[str]
    of_the_checks: Verdict

    @property
    def exit_status(self) -> int:
        if self.entry.findings and not self.entry.accepted:
            return 1
        return 2 if self.history.damage else 0

    @property
    def verdict(self) -> str:
        return "damaged history" if self.exit_status == 2 else self.entry.verdict

    @property
    def heading(self) -> str:
        return self.of_the_checks.heading if self.verdict == "pass" else self.verdict.upper()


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
    start, origin = time.monotonic(), provenance()  # now, as the code may be edited meanwhile
    if any(FILES in study.tags for study in studies):  # a program's command starts from here
        commit = _commit_of(Path.cwd())
    else:
        commit = _commit_of(scheme_file.parent) if scheme_file else origin["commit"] or ""
    checkpoints, planned = Checkpoints(history, studies, scheme_file), {s.id: s for s in studies}
    records = checkpoints.load()
    failures: dict[tuple[str, str], str] = {}
    if resumed := len(records):
        tell(f"Resuming: an interrupted run finished {resumed} of the {len(studies)} studies.")

    def keep(outcome: Outcome) -> None:
        records[outcome.study] = record_of(planned[outcome.study], outcome)
        failures.update(failures_of(outcome))
        checkpoints.save(records[outcome.study])

    if left := [study for study in studies if study.id not in records]:
        run_with_progress(left, jobs=jobs, scheduler=scheduler, on_done=keep)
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
    """Judge the records, and add them to the history."""
    old, number = history.baseline, history.next_number
    owed = old.studies if old else []
    of_the_checks = verdict((row for record in records for row in record.rows), strict=strict)
    accepted = accept and of_the_checks.passed and not compare([], records, failures).regressions
    found = compare(owed, records, failures)
    baseline = None
    if accepted or not history.lost:
        kept = [] if accepted else under_new_rules(owed, records, found)
        studies = extended(kept, records) or (kept if kept != owed else None)
        since = old.since if old and not accepted else number
        baseline = Baseline(number, history.track, since, studies) if studies else None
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
        findings=found.regressions or _objections(of_the_checks),
        studies=records,
    )
    notes = _notes(history, entry, found, accept)
    notes += of_the_checks.reasons if of_the_checks.passed or found.regressions else []
    history.add(entry, baseline)
    return Night(history, entry, notes, of_the_checks)


def _objections(found: Verdict) -> list[Finding]:
    """Why a run does not pass, although no check has failed."""
    subject = "strict" if found.word == FAIL else "run"
    return [] if found.passed else [Finding("", "", subject, " ".join(found.reasons))]


def _notes(history: History, entry: Entry, found: Comparison, accept: bool) -> list[str]:
    notes, old = [], history.baseline
    if entry.accepted:
        notes.append("This run is the new baseline.")
    elif accept:
        notes.append("Not accepted: a run that fails by itself cannot be a baseline.")
    elif old:
        notes.append(f"Compared with the baseline that began with run {old.since}.")
        if found.regressions and not any(record.failed for record in entry.studies):
            notes.append(
                f"No check fails, but it shows {counted(len(entry.findings), 'regression')}: mend "
                "the change, or if you meant it, run with --accept."
            )
        elif not entry.findings and (better := improved(old.studies, entry.studies)):
            notes.append(
                f"The error is smaller than the baseline's in {counted(better, 'study', 'studies')}"
                "; --accept would hold later runs to that."
            )
    elif not history.lost:
        notes.append("The first run of its track: nothing to compare with. It starts the baseline.")
    if found.changes and not entry.accepted:
        told = [f"{change.study}: {change.text}" for change in found.changes[:MOST_CHANGES]]
        told += [f"and {len(found.changes) - MOST_CHANGES} more"] * (len(told) < len(found.changes))
        notes.append(
            "Other rules judged the baseline, so these changes are no regressions: "
            f"{'; '.join(text.rstrip('.') for text in told)}."
        )
    if history.entries:
        last = {record.case: record.fingerprint for record in history.entries[-1].studies}
        changed = {r.case for r in entry.studies if last.get(r.case) not in (None, r.fingerprint)}
        if changed:
            notes.append(f"A changed problem starts a new series: {', '.join(sorted(changed))}.")
    if entry.resumed:
        notes.append(
            f"Resumed with {counted(entry.resumed, 'finished study', 'finished studies')}."
        )
    return notes


def record_of(study: Study, outcome: Outcome) -> Record:
    problem, checks = study.case.problem, outcome.rows
    values: dict[str, dict[str, float]] = {}
    for quantity, (name, column) in SOURCES.items():
        if quantity in OVER_TIME and TIMES not in study.tags:
            continue
        if table := outcome.tables.get(name):  # an order that was not judged has no column
            table = in_full({column: math.nan, "component": ""} | table)
            for part, n, x in zip(table["component"], table["n_cells"], table[column], strict=True):
                values.setdefault(key_of(quantity, part), {})[str(int(n))] = float(x)
    parts = components_of(problem) if isinstance(problem, SystemProblem) else [problem]
    return Record(
        id=study.id,
        case=study.case.name,
        fingerprint=problem.fingerprint,
        seconds=round(outcome.seconds, 3),
        round_off=float(max(4 * RoundOff.of_any_solver(p, 1).mass * p.size for p in parts)),
        checks={name: row["status"] for name, row in checks.items()},
        values=values,
        skips={name: row["skip_kind"] for name, row in checks.items() if row["status"] == "skip"},
        causes={row["cause"]: row["detail"] for row in checks.values() if row["cause"]},
        named={name: row["cause"] for name, row in checks.items() if row["cause"]},
        blocking=[name for name, row in checks.items() if row["blocking"]],
        rules=rules_hash(),
    )


def failures_of(outcome: Outcome) -> Failures:
    failures = {}
    for key, row in outcome.rows.items():
        if row["status"] != "fail":
            continue
        lead = f"the cause is {row['cause']}" if row["cause"] else phrase(row)
        found = "; ".join(filter(None, [lead, row["detail"].rstrip(".")]))
        failures[row["study"], key] = f"{found}. Repeat with: {row['command']}"
    return failures


def _commit_of(folder: Path) -> str:
    """Of the repository that holds the folder."""
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    env = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
    try:
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return ""
    return done.stdout.decode().strip()
