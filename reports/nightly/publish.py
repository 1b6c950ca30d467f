"""The reports of a night: the page with its figures, the summary and the JUnit XML.

Each track has its own, and those at the top of the history are of the latest run.
"""

import hashlib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import pandas as pd

from ..document.markup import render
from .digest import Episode, counts, summary
from .history import History, write_files
from .night import Night
from .records import Entry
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


# A night as JUnit XML: a suite for each study, with its checks and its comparison.


def junit(night: Night) -> bytes:
    """It holds a failure or an error exactly if the night's exit status is not 0."""
    entry, root = night.entry, Element("testsuites", name="ftlverify nightly")
    wrong: dict[str, dict[str, str]] = {}
    for finding in [] if entry.accepted else entry.findings:
        where = finding.study or finding.case or "run"
        wrong.setdefault(where, {})[finding.subject] = finding.text

    def add_suite(name: str, seconds: float, tests: dict[str, tuple[str, str]]) -> None:
        suite = SubElement(root, "testsuite", name=_legal(name), time=f"{seconds:.3f}")
        for test, (result, message) in tests.items():
            case = SubElement(suite, "testcase", classname=_legal(name), name=test)
            if result:
                SubElement(case, result, message=_legal(message))
        _count(suite)

    def failed(where: str) -> dict[str, tuple[str, str]]:
        return {subject: ("failure", text) for subject, text in wrong.pop(where, {}).items()}

    passed = "", ""
    for record in entry.studies:
        tests = {
            name: passed if status == "pass" else ("skipped", record.skips.get(name, status))
            for name, status in record.checks.items()
            if record.skips.get(name) != "not applicable"
        }
        if record.values and entry.compared:
            tests |= dict.fromkeys(("error", "order"), passed)
        if tests := tests | failed(record.id):
            add_suite(record.id, record.seconds, tests)
    for where in list(wrong):  # what vanished
        add_suite(where, 0, failed(where))
    damage = " ".join(night.history.damage)
    add_suite("history", 0, {"readable": ("error", damage) if damage else passed})
    _count(root)
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True)


def _count(element: Element) -> None:
    tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for attribute, tag in tags.items():
        element.set(attribute, str(len(element.findall(f".//{tag}"))))


def _legal(text: str) -> str:
    """XML has no way to write most control characters."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
