"""The reports of a night: the page with its figures, the summary and the JUnit XML.

Each track has its own, and those at the top of the history are of the latest run.
"""

import hashlib
from pathlib import Path
from typing import Any

import pandas as pd

from ..document.rendering import render
from .digest import counts, summary
from .episodes import Episode
from .history import History
from .junit import junit
from .night import Night
from .records import Entry
from .storage import write_files
from .trends import SERIES, TRENDS, trend_figure, trend_table

PAGE, SUMMARY, JUNIT = "index.html", "summary.md", "junit.xml"


def withdraw(history: History) -> None:
    """If this run does not finish, nobody must take the last one's verdict for its own."""
    for folder in (history.root, history.folder):
        for name in (SUMMARY, JUNIT):
            (folder / name).unlink(missing_ok=True)


def publish(night: Night, episodes: list[Episode]) -> None:
    history = night.history
    verdicts = {SUMMARY: _bytes(summary(night, episodes, markdown=True)), JUNIT: junit(night)}
    places = {history.folder: "../", history.root: ""}
    write_files({folder / name: data for folder in places for name, data in verdicts.items()})
    files: dict[Path, bytes] = {}

    def section(case: str | None, rows: pd.DataFrame) -> dict[str, Any]:
        key = "all" if case is None else hashlib.sha256(_bytes(case)).hexdigest()[:10]
        failed = {
            entry.number
            for entry in history.entries
            if not entry.accepted and any(case in (None, f.case) for f in entry.findings)
        }
        figures = {}
        for trend, (label, _) in TRENDS.items():
            if rows[trend].notna().any():
                path = history.folder / "figures" / f"{key}-{trend}.svg"
                files[path] = trend_figure(rows, trend, history.entries, failed)
                figures[path.relative_to(history.root).as_posix()] = label
        return {"name": case, "key": key, "figures": figures, "fails": night.entry.number in failed}

    table = trend_table(history.entries)
    cases = [
        section(str(case), rows) | {"series": _series(rows, history)}
        for case, rows in table.groupby("case")
        if rows["error"].notna().any()
    ]
    runs: dict[int, Entry | None] = dict.fromkeys(history.damaged)
    runs |= {entry.number: entry for entry in history.entries}
    values = {
        "night": night,
        "counts": counts(night.entry),
        "episodes": episodes,
        "overview": section(None, table),
        "cases": cases,
        "runs": sorted(runs.items(), reverse=True),
        "provenance": night.entry.provenance,
    }
    for folder, root in places.items():
        files[folder / PAGE] = _bytes(render("history.html", root=root, **values))
    write_files(files)


def _series(rows: pd.DataFrame, history: History) -> list[dict[str, Any]]:
    """Each series' last values beside the baseline's. Those that have ended come last."""
    records = history.baseline.studies if history.baseline else []
    owed = {part.series: part for record in records for part in record.components.values()}
    rows = rows.assign(first=rows.groupby(SERIES)["run"].transform("min"))
    measured = rows[rows.groupby(SERIES)["error"].transform("count") > 0]
    last = measured.drop_duplicates(SERIES, keep="last")
    return [
        row | {"baseline": owed.get((row["study"], row["fingerprint"]))}
        for row in last.sort_values("run", ascending=False, kind="stable").to_dict("records")
    ]


def _bytes(text: str) -> bytes:
    return text.encode(errors="replace")  # a file's name need not be valid Unicode
