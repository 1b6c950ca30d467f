"""The verdict of a night, as Markdown, text and data, and since when each thing has been wrong."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from ...verification.harness.verdicts import tally
from ..document.phrases import counted
from .night import Night
from .records import FORMAT_VERSION, Entry, Finding


@dataclass
class Episode:
    """Findings in one case that began in the same run and ended together, as they last read.

    `before` is the readable run before the first. `ending` is "" while the episode lasts, and then
    "recovered", "accepted" or "problem changed", in the run `end`.
    """

    case: str
    first: Entry
    before: Entry | None
    ending: str
    end: Entry | None
    findings: list[Finding] = field(default_factory=list)

    @property
    def origin(self) -> str:
        return f"First in {self.first.label}" + (
            f", after {self.before.label}" if self.before else ""
        )

    @property
    def fate(self) -> str:
        return f"{self.ending} in {self.end.label}" if self.end else "open"


def episodes(entries: Sequence[Entry]) -> list[Episode]:
    """The open ones first, and then the newest."""
    lasting: dict[tuple[str, str, str], tuple[int, str, Finding]] = {}
    grouped: dict[tuple[int, str, str, int], Episode] = {}

    def close(key: tuple[str, str, str], ending: str, end: Entry | None) -> None:
        start, _, finding = lasting.pop(key)
        before = entries[start - 1] if start else None
        grouped.setdefault(
            (start, finding.case, ending, end.number if end else 0),
            Episode(finding.case, entries[start], before, ending, end),
        ).findings.append(finding)

    for index, entry in enumerate(entries):
        found = {(f.case, f.study, f.subject): f for f in entry.findings}
        records = {record.id: record for record in entry.studies}
        fingerprints = {record.case: record.fingerprint for record in entry.studies}
        for key, (_, fingerprint, _) in list(lasting.items()):
            case, study, subject = key
            record = records.get(study)
            # A study that crashed or did not run shows no error, yet it has not recovered.
            unseen = study and (
                not record
                or (subject in ("error", "order") and record.failed and not record.values)
                or (subject == "cause" and record.failed)
            )
            if study and fingerprints.get(case, fingerprint) != fingerprint:
                close(key, "problem changed", entry)
            elif key not in found and entry.compared and not (unseen and entry.findings):
                close(key, "recovered", entry)
        for key, finding in found.items():
            start = lasting[key][0] if key in lasting else index
            lasting[key] = start, fingerprints.get(finding.case, ""), finding
        if entry.accepted:
            for key in list(lasting):
                close(key, "accepted", entry)
    for key in list(lasting):
        close(key, "", None)
    return sorted(grouped.values(), key=lambda e: (bool(e.ending), -e.first.number, e.case))


MOST_FINDINGS, MOST_ENDED, LONGEST_TEXT = 10, 3, 500  # the page has the rest


def counts(entry: Entry) -> str:
    states = (r.skips.get(name, s) for r in entry.studies for name, s in r.checks.items())
    return f"Checks: {tally(states)}, in {counted(len(entry.studies), 'study', 'studies')}."


def summary(night: Night, episodes: list[Episode], *, markdown: bool) -> str:
    def text(words: str) -> str:
        """A user's text stays text, on one line."""
        words = " ".join(words.split())
        return (
            re.sub(r"[\\`*\[\]<>&|~$#@]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", words)
            if markdown
            else words
        )

    entry = night.entry
    lines = [
        f"{'# ' if markdown else ''}{night.heading}: {entry.label}",
        "",
        text(" ".join([f"{entry.track.title}.", counts(entry), *night.notes])),
    ]
    for message in night.history.damage:
        lines += ["", text(f"Damage: {message}")]
    current = [e for e in episodes if not e.end or (e.end is entry and e.ending == "accepted")]
    for _, group in itertools.groupby(current, key=lambda episode: episode.first.number):
        together = list(group)
        # Every case has a line before any has a second.
        turns = itertools.zip_longest(*(episode.findings for episode in together))
        findings = [finding for turn in turns for finding in turn if finding]
        shown = findings[: max(MOST_FINDINGS // len({e.first.number for e in current}), 1)]
        lines += ["", together[0].origin + (", and now accepted:" if entry.accepted else ":"), ""]
        for finding in shown:
            words = f"{finding.study or finding.case or 'The run'}: {finding.text}"
            lines.append(f"- {text(words[:LONGEST_TEXT])}{'…' * (len(words) > LONGEST_TEXT)}")
        if more := len(findings) - len(shown):
            lines.append(f"- … and {more:,} more, in {counted(len(together), 'case')}")
    if recovered := [episode for episode in episodes if episode.ending == "recovered"]:
        lines += ["", f"{counted(len(recovered), 'earlier episode')} recovered; the latest:", ""]
        for e in recovered[:MOST_ENDED]:
            lines.append(f"- {text(e.case or 'The run')}: first in {e.first.label}, {e.fate}")
    return "\n".join(lines) + "\n"


def as_data(night: Night, episodes: list[Episode]) -> dict[str, Any]:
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
        "episodes": [
            {"case": e.case, "first": run(e.first), "ending": e.ending or None, "end": run(e.end)}
            for e in episodes
        ],
        "provenance": entry.provenance,
    }
