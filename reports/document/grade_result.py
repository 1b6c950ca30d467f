"""The result of `ftlverify grade` as data: its JSON, from which its text is made too."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...verification.harness.adapters.file_set import part_for
from ...verification.harness.adapters.source import RERUNS
from ...verification.harness.measures.level import Level
from ...verification.harness.measures.masses import mass_of
from ...verification.harness.measures.norms import variation_of
from ...verification.harness.results import Results
from ...verification.harness.studies.ladder import FullLadder
from ...verification.harness.studies.of_systems import AnyLadder, SystemLadder
from ...verification.harness.studies.study import Row, row_of
from ...verification.harness.verdicts import FAIL, PASS

FORMAT_VERSION = 1
WORDS = {PASS: "pass", FAIL: "fail"}  # any other verdict is "inconclusive"
_NORMS = ("l1", "l1_order", "l2", "l2_order", "linf", "linf_order")


def grade_data(study: AnyLadder, results: Results) -> dict[str, Any]:
    parts = components(study)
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


def components(study: AnyLadder) -> Mapping[str, FullLadder]:
    """The refinement study of each component. A scalar law has one, with no name."""
    return study.parts if isinstance(study, SystemLadder) else {"": study}


def _findings(study: AnyLadder) -> list[Row]:
    """The rows of the table "checks"; of a check that is made file by file, one for each file."""
    findings, first = [], next(iter(components(study).values()))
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
