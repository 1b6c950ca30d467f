"""What `ftlverify grade` prints: its JSON, and the same as text."""

import math
from typing import Any

from ...solver.problems.tags import STATED
from ...verification.diagnosis.causes import CAUSES, MISTAKES
from ...verification.measures.level import Level
from ...verification.measures.masses import mass_of
from ...verification.measures.norms import variation_of
from ...verification.results import Results
from ...verification.solvers.source import RERUNS
from ...verification.studies.ladder import FullLadder
from ...verification.studies.study import Row, row_of
from ...verification.verdicts import FAIL, PASS, Verdict
from ..output import console, say
from .screen import Screen, verdict_style

FORMAT_VERSION = 1
STYLES = {"pass": "green", "fail": "red", "skip": "yellow", "inconclusive": "yellow"}
WORDS = {PASS: "pass", FAIL: "fail"}  # any other verdict is "inconclusive"
_COLUMNS = {
    "cells": ("cells", "d"),
    "h": ("h", ".3g"),
    "l1_error": ("L¹ error", ".4e"),
    "order": ("order", ".2f"),
    "minimum": ("min", ".3g"),
    "maximum": ("max", ".6g"),
    "mass": ("mass", ".7g"),
    "total_variation": ("TV", ".6g"),
}
_NORM_COLUMNS = {
    "cells": ("cells", "d"),
    **{
        key: column
        for name, title in (("l1", "L¹"), ("l2", "L²"), ("linf", "L∞"))
        for key, column in ((name, (title, ".4e")), (f"{name}_order", ("order", ".2f")))
    },
}
_NORMS = list(_NORM_COLUMNS)[1:]


def grade_data(study: FullLadder, results: Results) -> dict[str, Any]:
    checks, reference, tables = _findings(study), study.exact.solutions[-1], results.tables
    files = {file.name: file for file in study.scheme.files}  # type: ignore[union-attr]
    norms = _norms(study, tables) if "levels" in tables else {}
    rows = _files(study, tables, norms) if norms else []
    noted = [row["file"] for row in rows] or list(files)
    return {
        "format_version": FORMAT_VERSION,
        "name": study.problem.name,
        "verdict": WORDS.get(results.verdict.word, "inconclusive"),
        "reasons": results.verdict.reasons,
        "reference": reference.method,
        "reference_error_bound": study.errors.bounds["error"] if rows else reference.error_bound,
        "tolerance": study.scheme.tolerance,
        "command": study.command,
        "files": rows,
        "norms": list(norms.values()),
        "checks": checks,
        "notes": [
            *study.problem.notes,
            *(
                note
                for name in (noted[-1:] if RERUNS in study.tags else noted)  # runs read alike
                for note in files[name].notes
            ),
        ],
    }


def _findings(study: FullLadder) -> list[Row]:
    """The rows of the table "checks"; of a check that is made file by file, one for each file."""
    findings = []
    for name, found in study.findings.items():
        parts = getattr(found, "parts", ())
        files = [level.file for level in study.all_levels[: len(parts)]] if parts else [""]
        for file, part in zip(files, parts or [found], strict=True):
            row = row_of(name, part)
            if row["skip_kind"] == "not applicable":
                continue
            unsure = row["skip_kind"] == "undecided"
            findings.append(
                {
                    "check": name,
                    "file": file,
                    "status": "inconclusive" if unsure else row["status"],
                    "measured": row["measured"],
                    "bound": row["bound"],
                    "detail": row["detail"],
                    "cause": row["cause"],
                    "observed": list(getattr(found, "observed", ())) * (row["status"] == "fail"),
                }
            )
    return findings


def _norms(study: FullLadder, tables: dict[str, Any]) -> dict[Level, Row]:
    """For a high order, a program is run on coarser meshes than for the other checks."""
    rows = zip(study.order_runs.planned, tables["norms"].to_dict("records"), strict=True)
    return {
        level: {"file": level.file, "cells": level.n_cells}
        | {key: row[key] for key in ("values", *_NORMS)}
        for level, row in rows
    }


def _files(study: FullLadder, tables: dict[str, Any], norms: dict[Level, Row]) -> list[Row]:
    return [
        {
            "file": level.file,
            "cells": level.n_cells,
            "h": level.spacing,
            "l1_error": error["error"],
            "order": error["order"],
            "minimum": level.final.values.min(),
            "maximum": level.final.values.max(),
            "mass": mass_of(study.problem, level.final),
            "total_variation": float(variation_of(study.problem, level.final.values)),
            "values": level.final.kind,
            **{key: norms.get(level, {}).get(key, math.nan) for key in _NORMS},
        }
        for level, error in zip(study.levels, tables["levels"].to_dict("records"), strict=True)
    ]


def print_grade(study: FullLadder, result: dict[str, Any]) -> None:
    problem, files = study.problem, result["files"]
    say(f"{problem.name} at T = {problem.final_time:g}", "bold")
    for note in result["notes"]:
        say(f"  {note}")
    bound = result["reference_error_bound"]
    say(f"Reference: {result['reference']}, itself within {bound:.1e} in L¹")
    data, is_stated = problem.initial, STATED in problem.guarantees  # whose range is that up to T
    low, high = (data.minimum, data.maximum) if is_stated else problem.state_range
    mass = round(data.mass / problem.size, 12) * problem.size + 0.0  # a sine has none, not 1e-17
    say(f"At t = 0: from {low:.6g} to {high:.6g}, mass {mass:.7g}, TV {data.total_variation:.6g}")
    say()
    named = RERUNS not in study.tags  # the number of cells names a run
    if files:
        _print_table(files, _COLUMNS, named)
    if files and study.exact.is_smooth:
        say(f"The solution is smooth. The errors of the {files[-1]['values']}, in each norm:")
        _print_table(result["norms"], _NORM_COLUMNS, named)
    _print_checks(result["checks"])
    if result["verdict"] == "pass":
        share = files[-1]["l1_error"] / problem.size
        of = study.domain.size_name
        say(f"The finest mesh is off by {100 * share:.2g} % of {of}: a smaller fault can pass.")


def print_verdict(verdict: Verdict) -> None:
    """The causes and the undecided checks have been told above it."""
    word = WORDS.get(verdict.word, "inconclusive")
    word += " with warnings" * (verdict.passed and verdict.has_warnings)
    word += ", under --strict" * (verdict.word == FAIL and not verdict.states["fail"])
    word += ". The declared order was not tested." * verdict.order_untested
    say(f"Verdict: {word}", verdict_style(verdict.heading))


def _print_table(files: list[Row], columns: dict[str, tuple[str, str]], named: bool) -> None:
    rows = [["file", *(title for title, _ in columns.values())]]
    for file in files:
        numbers = ((file[key], spec) for key, (_, spec) in columns.items())
        shown = ("" if math.isnan(float(x)) else format(x, spec) for x, spec in numbers)
        rows.append([str(file["file"]), *shown])
    rows = rows if named else [row[1:] for row in rows]
    Screen(console()).table(rows, "<" * named + ">" * len(columns))
    say()


def _print_checks(checks: list[Row]) -> None:
    if (
        len(checks) > 1 and len({finding["detail"] for finding in checks}) == 1
    ):  # nothing was judged
        say(checks[0]["detail"], STYLES[checks[0]["status"]])
        return
    for check in dict.fromkeys(finding["check"] for finding in checks):
        findings = [finding for finding in checks if finding["check"] == check]
        shown = [found for found in findings if found["status"] != "pass" or not found["file"]]
        if not shown:
            allowed = max(finding["bound"] for finding in findings)
            say(f"{check:<16} pass: every file, to within {allowed:.0e}", STYLES["pass"])
        for finding in shown:
            say(f"{check:<16} {finding['status']}: {finding['detail']}", STYLES[finding["status"]])
    for lead in next((finding["observed"] for finding in checks if finding["observed"]), []):
        say(f"Observed: {lead}")
    for cause in sorted({finding["cause"] for finding in checks} & MISTAKES):
        say(f"Cause: {cause} ({CAUSES[cause]})", "bold")
