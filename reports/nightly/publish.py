"""The reports of a nightly run: the page with its figures, the summary and the JUnit XML.

Each track has its own reports. Those at the top of the history show the latest run of any track.
"""

import hashlib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import pandas as pd

from ..document.markup import render
from .digest import Episode, check_counts, claim_results, summary_text
from .history import History, write_files
from .night import Night
from .records import ORDERS, Entry, Record
from .trends import SERIES, TRENDS, trend_figure, trend_table

PAGE, SUMMARY, JUNIT = "index.html", "summary.md", "junit.xml"


def remove_old_verdicts(history: History) -> None:
    """Remove the last summary and JUnit XML, lest they be taken for this run's."""
    for folder in (history.root, history.folder):
        for name in (SUMMARY, JUNIT):
            (folder / name).unlink(missing_ok=True)


def publish(night: Night, episodes: list[Episode]) -> None:
    """Write the reports of a run, in its track's folder and at the top of the history.

    The summary and the JUnit XML are written first, so that CI has them even if the page fails.
    """
    history = night.history
    verdicts = {SUMMARY: _bytes(summary_text(night, episodes, markdown=True)), JUNIT: junit(night)}
    root_links = {history.folder: "../", history.root: ""}
    write_files({folder / name: data for folder in root_links for name, data in verdicts.items()})
    files: dict[Path, bytes] = {}

    def section(case: str | None, rows: pd.DataFrame) -> dict[str, Any]:
        """Draw the trends of one case, or of all for None, and return the template's data."""
        key = "all" if case is None else hashlib.sha256(_bytes(case)).hexdigest()[:10]
        failed = {
            entry.number
            for entry in history.entries
            if not entry.accepted and any(case in (None, f.case) for f in entry.findings)
        }
        figures = {}
        for name, trend in TRENDS.items():
            if rows["change"][rows["quantity"].isin(trend.quantities)].notna().any():
                path = history.folder / "figures" / f"{key}-{name}.svg"
                files[path] = trend_figure(rows, trend, history.entries, failed)
                figures[path.relative_to(history.root).as_posix()] = trend.label
        return {"name": case, "key": key, "figures": figures, "fails": night.entry.number in failed}

    table = trend_table(history.entries)
    cases = [
        section(str(case), rows) | {"series": _series_rows(rows)}
        for case, rows in table.groupby("case")
        if (rows["quantity"] != "seconds").any()
    ]
    runs: dict[int, Entry | None] = dict.fromkeys(history.damaged)
    runs |= {entry.number: entry for entry in history.entries}
    values = {
        "night": night,
        "counts": check_counts(night.entry),
        "claims": claim_results(night.entry),
        "episodes": episodes,
        "overview": section(None, table),
        "cases": cases,
        "orders": ORDERS,
        "runs": sorted(runs.items(), reverse=True),
        "provenance": night.entry.provenance,
    }
    for folder, root in root_links.items():
        files[folder / PAGE] = _bytes(render("history.html", root=root, **values))
    write_files(files)


def _series_rows(rows: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the last errors and orders of each series, with ended series last."""
    rows = rows[rows["quantity"] != "seconds"]
    rows = rows.assign(first=rows.groupby(SERIES)["run"].transform("min"))
    last = rows.drop_duplicates([*SERIES, "quantity"], keep="last")
    return list(last.sort_values("run", ascending=False, kind="stable").to_dict("records"))


def _bytes(text: str) -> bytes:
    return text.encode(errors="replace")  # a file's name need not be valid Unicode


# A JUnit test's result: its element ("failure", "error" or "skipped"; "" for a pass) and message.
JunitResult = tuple[str, str]
PASSED: JunitResult = "", ""


def junit(night: Night) -> bytes:
    """Return the run as JUnit XML, with a suite for each study and one for the history.

    The XML holds a failure or an error if and only if the run's exit status is not 0.
    """
    entry, root = night.entry, Element("testsuites", name="ftlverify nightly")
    failures: dict[str, dict[str, JunitResult]] = {}  # by suite and test
    if not entry.accepted:
        for finding in entry.findings:
            suite = finding.study or finding.case or "run"
            failures.setdefault(suite, {})[finding.subject] = "failure", finding.text
    for record in entry.studies:
        if tests := _study_tests(record, entry.compared) | failures.pop(record.id, {}):
            _add_suite(root, record.id, record.seconds, tests)
    for suite, tests in failures.items():  # vanished studies and cases, and the run as a whole
        _add_suite(root, suite, 0, tests)
    damage = " ".join(night.history.damage)
    _add_suite(root, "history", 0, {"readable": ("error", damage) if damage else PASSED})
    _set_counts(root)
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True)


def _study_tests(record: Record, compared: bool) -> dict[str, JunitResult]:
    """Return a study's checks and comparisons as passed or skipped. `junit` adds the failures."""
    tests = {}
    for name, status in record.checks.items():
        if (state := record.skips.get(name, status)) != "not applicable":
            why = f": {record.reasons[name]}" if name in record.reasons else ""
            tests[name] = PASSED if status == "pass" else ("skipped", state + why)
    if record.values and compared:
        tests |= dict.fromkeys(("error", "order"), PASSED)
    return tests


def _add_suite(root: Element, name: str, seconds: float, tests: dict[str, JunitResult]) -> None:
    suite = SubElement(root, "testsuite", name=_xml_safe(name), time=f"{seconds:.3f}")
    for test, (result, message) in tests.items():
        case = SubElement(suite, "testcase", classname=_xml_safe(name), name=test)
        if result:
            SubElement(case, result, message=_xml_safe(message))
    _set_counts(suite)


def _set_counts(element: Element) -> None:
    """Set the attributes that count the tests, failures, errors and skips in an element."""
    tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for attribute, tag in tags.items():
        element.set(attribute, str(len(element.findall(f".//{tag}"))))


def _xml_safe(text: str) -> str:
    """Replace the control characters, most of which XML cannot represent, by "?"."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
