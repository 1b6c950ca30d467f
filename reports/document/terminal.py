"""The summary of a run in the terminal: what holds, how the errors fall, and what to do next.

`print_summary` serves `verify`, `report` and the suite. `print_grade` has room for the details of
its one case. Both print the same tables of errors and the same diagnoses.
"""

import io
import math
import re
from typing import Any

import pandas as pd
from rich.console import Console

from ...solver.model.tags import STATED
from ...verification.harness.adapters.source import RERUNS
from ...verification.harness.diagnosis.causes import CAUSES
from ...verification.harness.results import Results
from ...verification.harness.studies.ladder import FullLadder
from ...verification.harness.studies.of_systems import AnyLadder, SystemLadder
from ...verification.harness.studies.study import Row, Tables
from ...verification.harness.verdicts import FAIL, Verdict
from ..names import OUTSIDE, by_step_law, case_labels, finest, of_own_solver, short
from .diagnoses import Diagnosis, diagnoses, featured, open_questions, standings
from .error_tables import norm_table
from .findings import findings
from .grade_result import components
from .phrases import counted, named, number, phrase
from .screen import Screen, verdict_style
from .summaries import (
    GROUPS,
    Summary,
    applied,
    main_claims,
    summaries,
    verdict_sentence,
    worst_first,
)

LINES = 38  # of a run that passes; the caller adds two at most
FEWEST_CASE_LINES = 4
MOST_TOLD = 4  # diagnoses, and again open questions
ALL = 10**6


def print_summary(
    results: Results,
    console: Console,
    *,
    failures: bool = True,
    verbose: bool = False,
    partial: int = 0,
) -> None:
    """It ends with the verdict. `verbose` lists every check, case and failure.

    Without `failures`, which pytest has listed already, they are only diagnosed. `partial` counts
    the checks that were not chosen.
    """
    screen = Screen(console)
    if results.outcomes and len(checks := applied(results)):
        told = diagnoses(checks), open_questions(checks)
        if of_own_solver(checks).any():
            spare = LINES - sum(_height(d, screen) for kind in told for d in kind[:MOST_TOLD])
            _solver(screen, checks, results.tables, ALL if verbose else spare, any(told))
        else:
            _paper(screen, checks, results.tables, verbose)
        if verbose and failures:
            _failures(screen, checks)
        for kind in reversed(told):  # what is wrong comes last, where the eye rests
            for diagnosis in kind[: ALL if verbose else MOST_TOLD]:
                _diagnosis(screen, diagnosis)
            if not verbose and kind[MOST_TOLD:]:
                rest = named(diagnosis.name for diagnosis in kind[MOST_TOLD:])
                screen.paragraph(f"… and {len(kind) - MOST_TOLD} more: {rest}.")
                screen.line()
        if not verbose:
            screen.line("--verbose (with pytest, -v) shows every check and case.", "dim")
    heading = results.verdict.heading
    screen.message(f"{heading}. {verdict_sentence(results, partial)}", verdict_style(heading))


def _word(state: str) -> str:
    return "FAIL" if state == "fail" else state


def _checks(screen: Screen, title: str, found: list[Summary]) -> None:
    if found:
        screen.line(title, "bold")
        for passing in (True, False):  # aligned apart, or one long word would widen every line
            chosen = [s for s in found if (s.state == "pass") == passing]
            screen.table([[_word(s.state), s.title, s.extent, s.reading] for s in chosen], "<<><")
        screen.line()


def _paper(screen: Screen, checks: pd.DataFrame, tables: Tables, verbose: bool) -> None:
    found, labels = summaries(checks), case_labels(checks)
    main = main_claims(found, tables)
    _checks(screen, "The paper's main claims for its θ-scheme, each at its worst", main)
    if verbose:
        for group, title in GROUPS.items():
            _checks(screen, title, [s for s in found if s.group == group])
    elif main:
        others = checks[~checks["check"].isin([s.check for s in main])]
        wanting = others["check"][others["state"] != "pass"].unique()
        passing = others["check"].nunique() - len(wanting)
        rest = f" These do not: {named(wanting)}." if len(wanting) else ""
        screen.paragraph(f"Other checks: {passing} pass in every study.{rest}")
        screen.line()
    else:
        _checks(screen, "Checks, each at its worst", found)
    if "orders" in tables:
        _orders(screen, tables["orders"], labels, verbose)
    for caveat, rows in checks[checks["caveat"] != ""].groupby("caveat"):
        cases = named(map(short, rows["case"]))
        screen.paragraph(f"{OUTSIDE} {cases}: outside the paper's assumptions ({caveat}).")
    # What was measured on a scheme that fails answers no question.
    if (checks["state"] != "fail").all() and (answers := findings(tables, labels)):
        screen.line()
        screen.line("Measured here, not claimed by the paper", "bold")
        for finding in answers:
            answer = finding.answer if verbose else finding.brief
            screen.paragraph(f"{finding.question} {answer}", indent="  ")
    screen.line()


def _orders(screen: Screen, orders: pd.DataFrame, labels: dict[str, str], verbose: bool) -> None:
    """Step laws are never mixed. The first is the suite's main one, which the theorem covers."""
    for law, rows in list(by_step_law(finest(orders)).items())[: ALL if verbose else 1]:
        sizes, body = rows["n_cells"].unique(), []
        for case, part in rows.groupby("case"):
            words = sorted(set(part["convergence"]) - {"converging"})
            order = ", ".join(words) or number(part["order"].min(), ".2f")
            error = number(part["error"].max(skipna=False), ".1e")
            cells = str(part["n_cells"].max()) if len(sizes) > 1 else ""
            body.append([labels[case], cells, error, order])
        at = f"N = {sizes[0]}" if len(sizes) == 1 else "the finest N"
        screen.line(f"L¹ error and order at {at} with {law}, for the worst θ", "bold")
        header = ["case", "N" * (len(sizes) > 1), "error", "order"]
        if more := screen.folded(header, body, "<>>>", ALL if verbose else 12):
            screen.line(f"  … and {counted(more, 'more case')}")


def _solver(
    screen: Screen, checks: pd.DataFrame, tables: Tables, lines: int, troubled: bool
) -> None:
    """The list of cases gets those of the `lines` that the rest leaves. If the run is `troubled`,
    the checks that pass are only named."""
    name = checks["scheme"].iloc[0]
    subject = "the files" if name == "files" else short(name)
    found = summaries(checks)
    if troubled and lines < ALL:
        if passing := [s.title for s in found if s.state == "pass"]:
            screen.paragraph(f"Checks of {subject} that pass: {', '.join(passing)}.")
            screen.line()
        # What has no number is left to the diagnoses.
        others = [s for s in found if s.state != "pass" and pd.notna(s.worst["bound"])]
        _checks(screen, "Checks that do not pass, each at its worst", others)
    else:
        _checks(screen, f"Checks of {subject}, each at its worst", found)
    ranked = standings(checks, tables)
    shown = featured(ranked)[:1] if lines < ALL else [case for case in ranked if len(case.norms)]
    for case in shown:
        _norms(screen, case.name, case.norms)
    if len(ranked) > 1 and shown:
        body = [
            [
                short(case.name),
                number(case.error, ".1e"),
                number(case.order, ".2f"),
                _word(case.state) * troubled,
                named(case.trouble, 1),
            ]
            for case in ranked
        ]
        screen.line("Cases, worst first: the finest L¹ error, and the mean order", "bold")
        most = max(FEWEST_CASE_LINES, lines - screen.lines - 6)
        if more := screen.folded(["case", "error", "order", "", ""], body, "<>><<", most):
            rest = pd.Series([case.state for case in ranked[-more:]]).value_counts(sort=False)
            states = ", ".join(f"{count} {state}" for state, count in rest.items())
            all_pass = list(rest.index) == ["pass"]
            screen.line(f"  … and {more} more{', which pass' if all_pass else f': {states}'}")
        screen.line()


def _norms(screen: Screen, case: str, norms: pd.DataFrame) -> None:
    table = norm_table(short(case), norms)
    screen.paragraph(table.caption, "bold")
    header = [re.sub(r": error$|^\w+: (?=order)", "", name) for name in table.columns]
    screen.table([header, *table.rows], ">" * len(table.header))
    screen.line()


def _failures(screen: Screen, checks: pd.DataFrame) -> None:
    failed = worst_first(checks[checks["state"] == "fail"])
    if len(failed := failed[failed["bound"].notna()]):  # the diagnoses have the others in full
        screen.line("Every failed measurement", "bold")
        for row in failed.iloc:
            parts = filter(None, [phrase(row), row["detail"]])
            screen.message(f"{row['study']}, {row['check']}: {'; '.join(parts)}", indent="  ")
        screen.line()


def _diagnosis(screen: Screen, diagnosis: Diagnosis, *, brief: bool = True) -> None:
    """If `brief`, only the first observation is shown beside a cause."""
    style = "bold red" if diagnosis.state == "fail" else "bold yellow"
    screen.paragraph(f"{diagnosis.state.upper()} {diagnosis.name}. {diagnosis.meaning}", style)
    screen.message(diagnosis.evidence, indent="  ")
    screen.paragraph(diagnosis.extent, indent="  ")
    if leads := diagnosis.leads[: 1 if brief and diagnosis.name in CAUSES else None]:
        screen.line(f"  Observed on {short(diagnosis.case)}, and no proof of a cause:")
        for lead in leads:
            screen.message(f"- {lead}", indent="    ")
    if diagnosis.command and diagnosis.state != "declined":
        screen.line(f"  Repeat with: {diagnosis.command}")
    screen.line()


def _height(diagnosis: Diagnosis, screen: Screen) -> int:
    """The lines that `_diagnosis` takes."""
    trial = Screen(Console(file=io.StringIO(), width=screen.width))
    _diagnosis(trial, diagnosis)
    return trial.lines


# The output of `ftlverify grade`.

_STATUS_STYLES = {"pass": "green", "fail": "red", "skip": "yellow", "inconclusive": "yellow"}
# The title and the format of each column in the table of a scalar solution's meshes.
_MESH_COLUMNS = {
    "cells": ("cells", "d"),
    "h": ("h", ".3g"),
    "l1_error": ("L¹ error", ".4e"),
    "order": ("order", ".2f"),
    "minimum": ("min", ".3g"),
    "maximum": ("max", ".6g"),
    "mass": ("mass", ".7g"),
    "total_variation": ("TV", ".6g"),
}


def print_grade(
    study: AnyLadder, results: Results, data: dict[str, Any], console: Console, page: str = ""
) -> None:
    """Print how the files were read, their errors, each check, the diagnoses and the verdict.

    `data` is the result of `grade_data`, and `page` the path of the page if one was written.
    """
    screen, problem, files = Screen(console), study.problem, data["files"]
    screen.line(f"{problem.name} at T = {problem.final_time:g}", "bold")
    for note in _once_each(data["notes"], list(dict.fromkeys(row["file"] for row in files))):
        screen.message(note, indent="  ")
    bound = data["reference_error_bound"]
    screen.line(f"Reference: {data['reference']}, itself within {bound:.1e} in L¹")
    if isinstance(study, SystemLadder):
        screen.line()
        if files:
            _norms(screen, problem.name, _on_every_mesh(data["norms"]))
    else:
        _meshes(screen, study, files)
        if files and study.exact.is_smooth:
            screen.line("The solution is smooth.")
            _norms(screen, problem.name, _on_every_mesh(data["norms"]))
    _details(screen, data["checks"])
    checks = applied(results)
    for diagnosis in [*open_questions(checks), *diagnoses(checks)]:
        _diagnosis(screen, diagnosis, brief=False)
    _untested(screen, study, data)
    if page:
        screen.line(f"Wrote {page}")
    _grade_verdict(screen, data["verdict"], results.verdict)


def _once_each(notes: list[str], names: list[str]) -> list[str]:
    """The notes, with those that all the named files share given once."""
    told = []
    for note in notes:
        text = next((note[len(name) :] for name in names if note.startswith(f"{name}: ")), "")
        is_shared = text and len(names) > 1 and all(name + text in notes for name in names)
        told.append(f"each file{text}" if is_shared else note)
    return list(dict.fromkeys(told))


def _meshes(screen: Screen, study: FullLadder, files: list[Row]) -> None:
    """The range, mass and TV of a scalar problem's data, and those of the solution on each mesh."""
    problem, data = study.problem, study.problem.initial
    low, high = problem.state_range
    if STATED in problem.guarantees:  # its state_range is that of all times up to T
        low, high = data.minimum, data.maximum
    mass = round(data.mass / problem.size, 12) * problem.size + 0.0  # a sine has none, not 1e-17
    screen.line(
        f"At t = 0: from {low:.6g} to {high:.6g}, mass {mass:.7g}, TV {data.total_variation:.6g}"
    )
    screen.line()
    if not files:
        return
    rows = [["file", *(title for title, _ in _MESH_COLUMNS.values())]]
    for file in files:
        values = ((file[key], form) for key, (_, form) in _MESH_COLUMNS.items())
        rows.append(
            [file["file"], *("" if math.isnan(x) else format(x, form) for x, form in values)]
        )
    align = ">" * len(_MESH_COLUMNS)
    if RERUNS in study.tags:  # the number of cells names a run
        screen.table([row[1:] for row in rows], align)
    else:
        screen.table(rows, "<" + align)
    screen.line()


def _on_every_mesh(norms: list[Row]) -> pd.DataFrame:
    """The errors as `norm_table` takes them, with a row for each component on each mesh.

    A component whose errors reach round-off sooner has fewer meshes, and gets empty rows.
    """
    meshes = {row["file"]: row["cells"] for row in sorted(norms, key=lambda row: row["cells"])}
    errors = {(row["component"], row["file"]): row for row in norms}
    common = {"values": norms[-1]["values"], "n_times": 2, "declared_order": math.nan}
    return pd.DataFrame(
        errors.get((component, file), {}) | common | {"component": component, "n_cells": cells}
        for component in dict.fromkeys(row["component"] for row in norms)
        for file, cells in meshes.items()
    )


def _details(screen: Screen, rows: list[Row]) -> None:
    """One line for each check, or one for each file or component in which it does not pass."""
    if len(rows) > 1 and len({row["detail"] for row in rows}) == 1:
        return  # nothing was measured, and the diagnosis says why
    for check in dict.fromkeys(row["check"] for row in rows):
        for status, detail in _details_of([row for row in rows if row["check"] == check]):
            screen.line(f"{check:<16} {status}: {detail}", _STATUS_STYLES[status])
    screen.line()


def _details_of(rows: list[Row]) -> list[tuple[str, str]]:
    """The statuses and details that are shown of the rows of one check."""
    first = rows[0]
    if first["component"]:
        shown = [row for row in rows if row["status"] != "pass" or row["cause"]]
        passed = ", ".join(dict.fromkeys(row["component"] for row in rows))
        if first["check"] == "bounds":
            passed = "never negative"
    else:
        shown = [row for row in rows if row["status"] != "pass" or not row["file"]]
        passed = f"every file, to within {max(row['bound'] for row in rows):.0e}"
    lines = dict.fromkeys((row["status"], row["detail"]) for row in shown)
    return list(lines) or [("pass", passed)]


def _untested(screen: Screen, study: AnyLadder, data: dict[str, Any]) -> None:
    """The components that were not judged, and the faults that a pass does not rule out."""
    if data["not_seen"]:
        missing = " and the ".join(data["not_seen"])
        screen.message(f"Not in the files, and so not judged: the {missing}.")
    if data["verdict"] != "pass":
        return
    parts = components(study)
    errors = {row["component"]: row["l1_error"] for row in data["files"]}  # on the finest mesh
    balanced = {row["component"] for row in data["checks"] if row["check"] == "balance"}
    if unbalanced := [name for name in errors if name and name not in balanced]:
        screen.message(
            f"The flux of {' and of '.join(unbalanced)} is not tested to round-off here: that "
            "takes two constant states in which it differs, as in euler_lax or water_two_fans."
        )
    percent = 100 * max(error / parts[name].problem.size for name, error in errors.items())
    size = next(iter(parts.values())).domain.size_name
    screen.message(
        f"The finest mesh is off by {percent:.2g} % of {size}: a smaller fault can pass."
    )


def _grade_verdict(screen: Screen, word: str, verdict: Verdict) -> None:
    """The last line, with the word that stands for the exit status."""
    if verdict.passed and verdict.has_warnings:
        word += " with warnings"
    if verdict.word == FAIL and not verdict.states["fail"]:
        word += ", under --strict"
    if verdict.order_untested:
        word += ". The declared order was not tested."
    screen.line(f"Verdict: {word}", verdict_style(verdict.heading))
