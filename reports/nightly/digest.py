"""The verdict of a night: in a few lines of Markdown or plain text, and as data."""

import itertools
import re
from dataclasses import asdict
from typing import Any

from ...verification.harness.verdicts import tally
from ..document.phrases import counted
from .episodes import Episode
from .night import Night
from .records import FORMAT_VERSION, Entry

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
