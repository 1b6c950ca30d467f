"""The summary of a nightly run, as Markdown, text or data, and when each finding first appeared."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from ...verification.harness.verdicts import NOT_MEASURED, convergence_by_study, tally
from ..document.phrases import counted, name_list
from ..output import without_control_characters
from .night import Night
from .records import FORMAT_VERSION, Entry, Finding, Record

# The limits of the summary. The page shows the rest.
MAX_FINDINGS, MAX_RECOVERED, MAX_TEXT_LENGTH = 10, 3, 800

FindingKey = tuple[str, str, str]  # (case, study, subject), which identifies a finding across runs


@dataclass
class Episode:
    """The findings of one case that first appeared in the same run and ended together.

    first     the run in which they appeared
    before    the last readable run before that
    ending    "" while they persist; then "recovered", "accepted" or "problem changed"
    end       the run in which they ended
    findings  each with its latest text
    """

    case: str
    first: Entry
    before: Entry | None
    ending: str
    end: Entry | None
    findings: list[Finding] = field(default_factory=list)

    @property
    def distinct_findings(self) -> list[tuple[Finding, list[str]]]:
        """The first finding for each reason in each study, with the subjects of the others."""
        alike: dict[tuple[str, str], list[Finding]] = {}
        for finding in self.findings:
            alike.setdefault((finding.study, finding.reason or finding.subject), []).append(finding)
        return [(first, [other.subject for other in others]) for first, *others in alike.values()]

    @property
    def origin(self) -> str:
        """The phrase that says when the episode began."""
        return f"First in {self.first.label}" + (
            f", after {self.before.label}" if self.before else ""
        )

    @property
    def fate(self) -> str:
        """The phrase that says how and when the episode ended."""
        return f"{self.ending} in {self.end.label}" if self.end else "open"


def find_episodes(entries: Sequence[Entry]) -> list[Episode]:
    """Group the findings of all runs into episodes: open ones first, and then newest first."""
    # For each open finding: the index of its first run, its problem's fingerprint, its latest form.
    still_open: dict[FindingKey, tuple[int, str, Finding]] = {}
    grouped: dict[tuple[int, str, str, int], Episode] = {}

    def close(key: FindingKey, ending: str, end: Entry | None) -> None:
        start, _, finding = still_open.pop(key)
        before = entries[start - 1] if start else None
        grouped.setdefault(
            (start, finding.case, ending, end.number if end else 0),
            Episode(finding.case, entries[start], before, ending, end),
        ).findings.append(finding)

    for index, entry in enumerate(entries):
        open_problems = {key: fingerprint for key, (_, fingerprint, _) in still_open.items()}
        for key, ending in _endings(open_problems, entry):
            close(key, ending, entry)
        fingerprints = {record.case: record.fingerprint for record in entry.studies}
        for finding in entry.findings:
            key = finding.case, finding.study, finding.subject
            start = still_open[key][0] if key in still_open else index
            still_open[key] = start, fingerprints.get(finding.case, ""), finding
        if entry.accepted:
            for key in list(still_open):
                close(key, "accepted", entry)
    for key in list(still_open):
        close(key, "", None)
    return sorted(grouped.values(), key=lambda e: (bool(e.ending), -e.first.number, e.case))


def _endings(
    open_problems: Mapping[FindingKey, str], entry: Entry
) -> Iterator[tuple[FindingKey, str]]:
    """Yield each open finding that ends in this run, with its ending.

    `open_problems` gives the fingerprint of the problem on which each open finding was made.
    """
    found = {(f.case, f.study, f.subject) for f in entry.findings}
    records = {record.id: record for record in entry.studies}
    fingerprints = {record.case: record.fingerprint for record in entry.studies}
    for key, fingerprint in open_problems.items():
        case, study, subject = key
        unmeasured = bool(study) and _is_unmeasured(subject, records.get(study))
        if study and fingerprints.get(case, fingerprint) != fingerprint:
            yield key, "problem changed"
        elif key not in found and entry.compared and not (unmeasured and entry.findings):
            yield key, "recovered"


def _is_unmeasured(subject: str, record: Record | None) -> bool:
    """Return whether a study crashed or did not run, so that it cannot show a recovery."""
    if record is None:
        return True
    if subject in ("error", "order"):
        return record.failed and not record.values
    return subject == "cause" and record.failed


def _outcomes(record: Record) -> list[str]:
    """Return the outcome of each check. A refinement study with no errors measured nothing."""
    is_refinement = bool(convergence_by_study(record.rows))
    failure = NOT_MEASURED if is_refinement and not record.values else "fail"
    states = (record.skips.get(name, status) for name, status in record.checks.items())
    return [failure if state == "fail" else state for state in states]


def check_counts(entry: Entry) -> str:
    """Return the sentence that counts a run's checks by their outcome."""
    states = (state for record in entry.studies for state in _outcomes(record))
    return f"Checks: {tally(states)}, in {counted(len(entry.studies), 'study', 'studies')}."


def claim_results(entry: Entry) -> list[str]:
    """Return a sentence on each of the user's own claims in a run."""
    outcomes: dict[tuple[str, str], list[str]] = {}
    for record in entry.studies:
        for name, statement in record.claims.items():
            state = record.skips.get(name, record.checks[name])
            outcomes.setdefault((name, statement), []).append(state)
    return [f"{name}: {tally(states)}. {text}" for (name, text), states in outcomes.items()]


def summary_text(night: Night, episodes: list[Episode], *, markdown: bool) -> str:
    """Return the verdict of a run, its open findings and the latest recoveries."""
    entry = night.entry
    lines = [
        f"{'# ' if markdown else ''}{night.heading}: {entry.label}",
        "",
        _escape(" ".join([f"{entry.track.title}.", check_counts(entry), *night.notes]), markdown),
    ]
    for message in night.history.damage:
        lines += ["", _escape(f"Damage: {message}", markdown)]
    lines += _finding_lines(entry, episodes, markdown)
    if claims := claim_results(entry):
        lines += ["", "Your own claims:", "", *(f"- {_escape(one, markdown)}" for one in claims)]
    lines += _recovery_lines(episodes, markdown)
    return "\n".join(lines) + "\n"


def _finding_lines(entry: Entry, episodes: list[Episode], markdown: bool) -> list[str]:
    """Return a list of findings for each run in which an open or just accepted episode began."""
    current = [e for e in episodes if not e.end or (e.end is entry and e.ending == "accepted")]
    first_runs = {episode.first.number for episode in current}
    lines = []
    for _, group in itertools.groupby(current, key=lambda episode: episode.first.number):
        together = list(group)
        # Interleave the cases, so that every case has a line before any has a second.
        turns = itertools.zip_longest(*(episode.distinct_findings for episode in together))
        findings = [finding for turn in turns for finding in turn if finding]
        shown = findings[: max(MAX_FINDINGS // len(first_runs), 1)]
        lines += ["", together[0].origin + (", and now accepted:" if entry.accepted else ":"), ""]
        for finding, others in shown:
            lines.append(_finding_line(finding, markdown))
            if others:
                lines.append(f"  - For the same reason: {_escape(name_list(others), markdown)}")
        if more := len(findings) - len(shown):
            lines.append(f"- … and {more:,} more, in {counted(len(together), 'case')}")
    return lines


def _finding_line(finding: Finding, markdown: bool) -> str:
    text = f"{finding.study or finding.case or 'The run'}: {finding.text}"
    if finding.case and len(text) > MAX_TEXT_LENGTH:  # the run's finding ends in its reasons
        text = f"{text[:MAX_TEXT_LENGTH]}…"
    return f"- {_escape(text, markdown)}"


def _recovery_lines(episodes: list[Episode], markdown: bool) -> list[str]:
    """Return a list of the latest episodes that ended because the solver was fixed."""
    recovered = [episode for episode in episodes if episode.ending == "recovered"]
    if not recovered:
        return []
    lines = ["", f"Recovered from {counted(len(recovered), 'earlier regression')}; the latest:", ""]
    for episode in recovered[:MAX_RECOVERED]:
        case = _escape(episode.case or "The run", markdown)
        lines.append(f"- {case}: first in {episode.first.label}, {episode.fate}")
    return lines


def _escape(text: str, markdown: bool) -> str:
    """Return the text on one line, and for Markdown with its special characters escaped."""
    text = without_control_characters(" ".join(text.split()))
    if not markdown:
        return text
    return re.sub(r"[\\`*\[\]<>&|~$#@]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def summary_data(night: Night, episodes: list[Episode]) -> dict[str, Any]:
    """Return the fields that `nightly --json` prints."""

    def run(entry: Entry | None) -> dict[str, Any] | None:
        if entry is None:
            return None
        return {"number": entry.number, "time": entry.time, "commit": entry.commit or None}

    entry, baseline = night.entry, night.history.baseline
    return {
        "format_version": FORMAT_VERSION,
        "verdict": night.verdict,
        "run": run(entry),
        "track": asdict(entry.track),
        "baseline_since": baseline.since if baseline else None,
        "studies": len(entry.studies),
        "resumed": entry.resumed,
        "notes": night.notes,
        "damage": night.history.damage,
        "findings": list(map(asdict, entry.findings)),
        "gains": list(map(asdict, night.gains)),
        "since_previous_run": list(map(asdict, night.since_previous)),
        "episodes": [
            {"case": e.case, "first": run(e.first), "ending": e.ending or None, "end": run(e.end)}
            for e in episodes
        ],
        "provenance": entry.provenance,
    }
