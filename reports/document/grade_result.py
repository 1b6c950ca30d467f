"""What `ftlverify grade` prints: its JSON, and the same as text."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...solver.model.tags import STATED
from ...verification.harness.adapters.file_set import part_for
from ...verification.harness.adapters.source import RERUNS
from ...verification.harness.diagnosis.causes import CAUSES, MISTAKES
from ...verification.harness.measures.level import Level
from ...verification.harness.measures.masses import mass_of
from ...verification.harness.measures.norms import variation_of
from ...verification.harness.results import Results
from ...verification.harness.studies.ladder import FullLadder
from ...verification.harness.studies.of_systems import AnyLadder, SystemLadder
from ...verification.harness.studies.study import Row, row_of
from ...verification.harness.verdicts import FAIL, PASS, Verdict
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


def grade_data(study: AnyLadder, results: Results) -> dict[str, Any]:
    parts = _parts(study)
    first, tables = next(iter(parts.values())), results.tables
    reference, rows, norms = first.exact.solutions[-1], [], []
    for name, part in parts.items() if "levels" in tables else ():
        if not part.breakdown:
            by_level, component = _norms(part), {"component": name}
            levels = tables["levels"][tables["levels"]["component"] == name].to_dict("records")
            rows += [row | component for row in _files(part, levels, by_level)]
            norms += [row | component for row in by_level.values()]
    files = {file.name: part_for(study.problem, file) for file in study.scheme.files}  # type: ignore[union-attr]
    noted = list(dict.fromkeys(row["file"] for row in rows)) or list(files)
    bounds = [part.errors.bounds["error"] for part in parts.values() if rows and not part.breakdown]
    return {
        "format_version": FORMAT_VERSION,
        "name": study.problem.name,
        "verdict": WORDS.get(results.verdict.word, "inconclusive"),
        "reasons": results.verdict.reasons,
        "reference": reference.method,
        "reference_error_bound": max(bounds, default=reference.error_bound),
        "tolerance": study.scheme.tolerance,
        "command": study.command,
        "files": rows,
        "norms": norms,
        "checks": _findings(study),
        "not_seen": [name for name, part in parts.items() if rows and part.breakdown],
        "notes": [
            *study.problem.notes,
            *(
                note
                for name in (noted[-1:] if RERUNS in study.tags else noted)  # runs read alike
                for note in files[name].notes
            ),
        ],
    }


def _parts(study: AnyLadder) -> Mapping[str, FullLadder]:
    """By component. A scalar law has one, with no name."""
    return study.parts if isinstance(study, SystemLadder) else {"": study}


def _findings(study: AnyLadder) -> list[Row]:
    """The rows of the table "checks"; of a check that is made file by file, one for each file."""
    findings, first = [], next(iter(_parts(study).values()))
    for key, found in study.findings.items():
        parts = getattr(found, "parts", ())
        files = [level.file for level in first.all_levels[: len(parts)]] if parts else [""]
        for file, part in zip(files, parts or [found], strict=True):
            row = row_of(key, part)
            if row["skip_kind"] == "not applicable":
                continue
            unsure = row["skip_kind"] == "undecided"
            findings.append(
                {
                    "check": row["check"],
                    "file": file,
                    "status": "inconclusive" if unsure else row["status"],
                    "measured": row["measured"],
                    "bound": row["bound"],
                    "detail": row["detail"],
                    "cause": row["cause"],
                    "observed": list(getattr(found, "observed", ())) * (row["status"] == "fail"),
                    "component": row["component"],
                }
            )
    return findings


def _norms(study: FullLadder) -> dict[Level, Row]:
    """For a high order, a program is run on coarser meshes than for the other checks."""
    table = pd.DataFrame(study.order_runs.table()).to_dict("records")
    return {
        level: {"file": level.file, "cells": level.n_cells}
        | {key: row[key] for key in ("values", *_NORMS)}
        for level, row in zip(study.order_runs.planned, table, strict=True)
    }


def _files(study: FullLadder, errors: list[Row], norms: dict[Level, Row]) -> list[Row]:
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
        for level, error in zip(study.levels, errors, strict=True)
    ]


def print_grade(study: AnyLadder, result: dict[str, Any]) -> None:
    problem, files = study.problem, result["files"]
    say(f"{problem.name} at T = {problem.final_time:g}", "bold")
    for note in _once_each(result["notes"], list(dict.fromkeys(row["file"] for row in files))):
        say(f"  {note}")
    bound = result["reference_error_bound"]
    say(f"Reference: {result['reference']}, itself within {bound:.1e} in L¹")
    named = RERUNS not in study.tags  # the number of cells names a run
    if isinstance(study, SystemLadder):
        _print_components(result["norms"], named)
    else:
        _print_scalar(study, result, named)
    _print_checks(result["checks"])
    if result["not_seen"]:
        say(f"Not in the files, and so not judged: the {' and the '.join(result['not_seen'])}.")
    if result["verdict"] == "pass":
        parts = _parts(study)
        finest = {row["component"]: row["l1_error"] for row in files}
        share = max(error / parts[name].problem.size for name, error in finest.items())
        of = next(iter(parts.values())).domain.size_name
        balanced = {row["component"] for row in result["checks"] if row["check"] == "balance"}
        if blind := [name for name in finest if name and name not in balanced]:
            say(
                f"The flux of {' and of '.join(blind)} is not tested to round-off here: that takes "
                "two constant states in which it differs, as in euler_lax or water_two_fans."
            )
        say(f"The finest mesh is off by {100 * share:.2g} % of {of}: a smaller fault can pass.")


def _once_each(notes: list[str], names: list[str]) -> list[str]:
    """What is noted of every file is told once."""
    told = []
    for note in notes:
        text = next((note[len(name) :] for name in names if note.startswith(f"{name}: ")), "")
        is_shared = text and len(names) > 1 and all(name + text in notes for name in names)
        told.append(f"each file{text}" if is_shared else note)
    return list(dict.fromkeys(told))


def _print_scalar(study: FullLadder, result: dict[str, Any], named: bool) -> None:
    problem, files = study.problem, result["files"]
    data, is_stated = problem.initial, STATED in problem.guarantees  # whose range is that up to T
    low, high = (data.minimum, data.maximum) if is_stated else problem.state_range
    mass = round(data.mass / problem.size, 12) * problem.size + 0.0  # a sine has none, not 1e-17
    say(f"At t = 0: from {low:.6g} to {high:.6g}, mass {mass:.7g}, TV {data.total_variation:.6g}")
    say()
    if files:
        _print_table(files, _COLUMNS, named)
    if files and study.exact.is_smooth:
        say(f"The solution is smooth. The errors of the {files[-1]['values']}, in each norm:")
        _print_table(result["norms"], _NORM_COLUMNS, named)


def _print_components(norms: list[Row], named: bool) -> None:
    say()
    columns: dict[str, tuple[str, str]] = {"cells": ("cells", "d")}
    by_file: dict[str, Row] = {}
    for row in norms:
        name, order = row["component"], f"{row['component']} order"
        columns |= {name: (name, ".4e"), order: ("order", ".2f")}
        by_file.setdefault(row["file"], dict(row)).update({name: row["l1"], order: row["l1_order"]})
    if norms:
        say(f"The L¹ errors of the {norms[-1]['values']}:")
        _print_table(
            [dict.fromkeys(columns, math.nan) | r for r in by_file.values()], columns, named
        )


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
        if findings[0]["component"]:  # a pass is told in one line
            shown = [found for found in shown if found["status"] != "pass" or found["cause"]]
            names = ", ".join(dict.fromkeys(finding["component"] for finding in findings))
            if not shown:
                names = "never negative" if check == "bounds" else names
                say(f"{check:<16} pass: {names}", STYLES["pass"])
                continue
        if not shown:
            allowed = max(finding["bound"] for finding in findings)
            say(f"{check:<16} pass: every file, to within {allowed:.0e}", STYLES["pass"])
        for finding in shown:
            say(f"{check:<16} {finding['status']}: {finding['detail']}", STYLES[finding["status"]])
    for lead in next((finding["observed"] for finding in checks if finding["observed"]), []):
        say(f"Observed: {lead}")
    for cause in sorted({finding["cause"] for finding in checks} & MISTAKES):
        say(f"Cause: {cause} ({CAUSES[cause]})", "bold")
