"""The result of `ftlverify grade` as data, from which both its JSON and its text are made."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...verification.harness.adapters.adapter import RERUNS
from ...verification.harness.adapters.file_set import part_for
from ...verification.harness.adapters.program import files_read_by
from ...verification.harness.measures.level import Level
from ...verification.harness.measures.masses import mass_of
from ...verification.harness.measures.norms import variation_of
from ...verification.harness.results import Results
from ...verification.harness.studies.of_systems import AnyRefinement, SystemRefinement
from ...verification.harness.studies.refinement import FullRefinement
from ...verification.harness.studies.study import Row, row_of
from ...verification.harness.verdicts import FAIL, PASS

FORMAT_VERSION = 1
VERDICT_WORDS = {PASS: "pass", FAIL: "fail"}  # any other verdict is "inconclusive"
_NORM_COLUMNS = ("l1", "l1_order", "l2", "l2_order", "linf", "linf_order")


def grade_data(study: AnyRefinement, results: Results) -> dict[str, Any]:
    """Return the result of grading files or a program, as `ftlverify grade --json` prints it."""
    parts = components(study)
    reference = next(iter(parts.values())).exact.solutions[-1]
    files: list[Row] = []
    norms: list[Row] = []
    reference_errors, not_seen = [], []
    if "levels" in results.tables:  # else the solver gave no result
        levels = results.tables["levels"]
        for name, part in parts.items():
            if part.breakdown:
                not_seen.append(name)
                continue
            errors = levels[levels["component"] == name].to_dict("records")
            norms_by_level, component = _norms_by_level(part), {"component": name}
            files += [row | component for row in _file_rows(part, errors, norms_by_level)]
            norms += [row | component for row in norms_by_level.values()]
            reference_errors.append(part.errors.bounds["error"])
    return {
        "format_version": FORMAT_VERSION,
        "name": study.problem.name,
        "verdict": VERDICT_WORDS.get(results.verdict.word, "inconclusive"),
        "reasons": results.verdict.reasons,
        "reference": reference.method,
        "reference_error_bound": max(reference_errors, default=reference.error_bound),
        "tolerance": study.scheme.tolerance,
        "command": study.command,
        "files": files,
        "norms": norms,
        "checks": _check_rows(study),
        "not_seen": not_seen,
        "notes": [*study.problem.notes, *_reading_notes(study, files)],
    }


def _reading_notes(study: AnyRefinement, file_rows: list[Row]) -> list[str]:
    """Return the notes on how the graded files were read, or on all files if none was graded."""
    files = {file.name: part_for(study.problem, file) for file in files_read_by(study.scheme)}
    names = list(dict.fromkeys(row["file"] for row in file_rows)) or list(files)
    if RERUNS in study.tags:  # the outputs of a program are all read alike
        names = names[-1:]
    return [note for name in names for note in files[name].notes]


def components(study: AnyRefinement) -> Mapping[str, FullRefinement]:
    """Return the refinement study of each component. A scalar law has one, with the name ""."""
    return study.parts if isinstance(study, SystemRefinement) else {"": study}


def _check_rows(study: AnyRefinement) -> list[Row]:
    """Return a row for each check that applies, or one per file if it judges each separately."""
    findings, first = [], next(iter(components(study).values()))
    for key, found in study.findings.items():
        parts, observed = getattr(found, "parts", ()), list(getattr(found, "observed", ()))
        files = [level.file for level in first.all_levels[: len(parts)]] if parts else [""]
        for file, part in zip(files, parts or [found], strict=True):
            row = row_of(key, part)
            if row["skip_kind"] == "not applicable":
                continue
            is_undecided = row["skip_kind"] == "undecided"
            findings.append(
                {
                    "check": row["check"],
                    "file": file,
                    "status": "inconclusive" if is_undecided else row["status"],
                    "measured": row["measured"],
                    "bound": row["bound"],
                    "detail": row["detail"],
                    "cause": row["cause"],
                    "observed": observed if row["status"] == "fail" else [],
                    "component": row["component"],
                }
            )
    return findings


def _norms_by_level(study: FullRefinement) -> dict[Level, Row]:
    """Return the errors and the orders in each norm, on the meshes that measure the order.

    A program that declares a high order is run on coarser meshes for this than for other checks.
    """
    table = pd.DataFrame(study.order_runs.table()).to_dict("records")
    return {
        level: {"file": level.file, "cells": level.n_cells}
        | {key: row[key] for key in ("values", *_NORM_COLUMNS)}
        for level, row in zip(study.order_runs.planned, table, strict=True)
    }


def _file_rows(study: FullRefinement, errors: list[Row], norms: dict[Level, Row]) -> list[Row]:
    """Return a row for each mesh: its L¹ error and order, range, mass, TV and other norms."""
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
            **{key: norms.get(level, {}).get(key, math.nan) for key in _NORM_COLUMNS},
        }
        for level, error in zip(study.levels, errors, strict=True)
    ]
