"""The summary of a run in the terminal: what holds, how the errors fall, and what to do next.

`print_summary` serves `verify`, `report` and the suite. `print_grade` has room for the details of
its one case. Both print the same tables of errors and the same diagnoses.
"""

import io
import math
import re
from collections import Counter
from typing import Any

import pandas as pd
from rich.console import Console

from ...solver.model.arrays import all_digits
from ...solver.model.tags import STATED
from ...verification.harness.adapters.adapter import RERUNS
from ...verification.harness.diagnosis.causes import CAUSES
from ...verification.harness.measures.norms import error_kind, error_name
from ...verification.harness.results import Results
from ...verification.harness.studies.of_systems import AnyRefinement, SystemRefinement
from ...verification.harness.studies.refinement import FullRefinement
from ...verification.harness.studies.study import Row, Tables
from ...verification.harness.verdicts import (
    FAIL,
    NOT_MEASURED,
    WELL_BALANCED_UNTESTED,
    Verdict,
    outcome_of,
)
from ..names import (
    OUTSIDE_MARK,
    by_step_law,
    case_labels,
    finest_studies,
    is_of_user_solver,
    is_of_user_step,
    shorten,
)
from .diagnoses import CaseResult, Diagnosis, diagnoses, featured_cases, open_questions, rank_cases
from .error_tables import norm_table
from .findings import findings
from .grade_result import components
from .phrases import counted, describe_measurement, name_list, number
from .screen import Screen, verdict_style
from .summaries import (
    GROUPS,
    Summary,
    applicable_checks,
    coverage_notice,
    main_claims,
    summaries,
    verdict_sentence,
    worst_first,
)

SCREEN_LINES = 38  # the height of the summary of a run that passes; the caller adds two at most
MIN_CASE_LINES = 4  # the list of cases gets this many, however long the rest is
MAX_DIAGNOSES = 4  # without --verbose; the open questions have the same limit
UNLIMITED = 10**6


def print_summary(
    results: Results,
    console: Console,
    *,
    failures: bool = True,
    verbose: bool = False,
    partial: int = 0,
) -> None:
    """Print the checks, the errors, the diagnoses and last the verdict of a run.

    failures  whether `verbose` lists each failed measurement; pytest has already done so
    verbose   whether to show every check, case and diagnosis
    partial   the number of checks that the user's selection left out
    """
    screen = Screen(console)
    if results.outcomes and len(checks := applicable_checks(results)):
        faults, questions = diagnoses(checks), open_questions(checks)
        if is_of_user_solver(checks).any():
            shown = [*faults[:MAX_DIAGNOSES], *questions[:MAX_DIAGNOSES]]
            spare = SCREEN_LINES - sum(_diagnosis_height(one, screen) for one in shown)
            lines = UNLIMITED if verbose else spare
            _print_solver_results(screen, checks, results.tables, lines, bool(shown))
            _print_partial_passes(screen, checks)
        else:
            _print_paper_results(screen, checks, results.tables, verbose)
        if verbose and failures:
            _print_failures(screen, checks)
        # The faults come last, next to the verdict, where the user looks first.
        _print_diagnoses(screen, questions, verbose)
        _print_diagnoses(screen, faults, verbose)
        if not verbose:
            screen.line("--verbose (with pytest, -v) shows every check and case.", "dim")
    heading = results.verdict.heading
    screen.message(f"{heading}. {verdict_sentence(results, partial)}", verdict_style(heading))


def _state_label(state: str) -> str:
    """Return a state as the terminal shows it, with a failure in capitals."""
    return "FAIL" if state == "fail" else state


def _print_checks(screen: Screen, title: str, found: list[Summary]) -> None:
    """Print a line for each check under a title, those that pass first."""
    if found:
        screen.line(title, "bold")
        for passing in (True, False):  # aligned apart, or one long state would widen every line
            chosen = [s for s in found if (s.state == "pass") == passing]
            screen.table(
                [[_state_label(s.state), s.title, s.extent, s.reading] for s in chosen], "<<><"
            )
        screen.line()


def _print_claims(screen: Screen, checks: pd.DataFrame, tables: Tables, verbose: bool) -> None:
    """Print a particle scheme's main claims, the user's own, and then the other checks."""
    found = summaries(checks)
    main = main_claims(found, tables)
    subject = shorten(checks["scheme"].iloc[0]) if is_of_user_step(checks).any() else "its θ-scheme"
    if notice := coverage_notice(checks):
        screen.paragraph(f"{subject}: {notice}")
        screen.line()
    _print_checks(screen, f"The paper's main claims for {subject}, each at its worst", main)
    if verbose:
        for group, title in GROUPS.items():
            _print_checks(screen, title, [s for s in found if s.group == group])
        return
    users = [s for s in found if s.group == "user"]
    _print_checks(screen, f"{GROUPS['user']}, each at its worst", users)
    if not main:
        _print_checks(screen, "Checks, each at its worst", [s for s in found if s.group != "user"])
        return
    others = checks[~checks["check"].isin([s.check for s in (*main, *users)])]
    not_passing = others["check"][others["state"] != "pass"].unique()
    passing = others["check"].nunique() - len(not_passing)
    rest = f" Those that do not: {name_list(not_passing)}." if len(not_passing) else ""
    screen.paragraph(f"Other checks that pass in every study: {passing}.{rest}")
    screen.line()


def _print_paper_results(
    screen: Screen, checks: pd.DataFrame, tables: Tables, verbose: bool
) -> None:
    """Print a particle scheme's claims, its orders and the findings."""
    _print_claims(screen, checks, tables, verbose)
    labels = case_labels(checks)
    if "orders" in tables:
        _print_orders(screen, tables["orders"], labels, verbose)
    for caveat, rows in checks[checks["caveat"] != ""].groupby("caveat"):
        cases = name_list(map(shorten, rows["case"]))
        screen.paragraph(f"{OUTSIDE_MARK} {cases}: outside the paper's assumptions ({caveat}).")
    # What was measured on a scheme that fails answers no question.
    if (checks["state"] != "fail").all() and (answers := findings(tables, labels)):
        screen.line()
        screen.line("Measured here, not claimed by the paper", "bold")
        for finding in answers:
            answer = finding.answer if verbose else finding.brief
            screen.paragraph(f"{finding.question} {answer}", indent="  ")
    screen.line()


def _print_orders(
    screen: Screen, orders: pd.DataFrame, labels: dict[str, str], verbose: bool
) -> None:
    """Print the finest error and the fitted order of each case, in a table for each step law.

    Unless `verbose`, show only the first law: the suite's main one, which the theorem covers.
    """
    for law, rows in list(by_step_law(finest_studies(orders)).items())[
        : UNLIMITED if verbose else 1
    ]:
        sizes, body = rows["n_cells"].unique(), []
        for case, part in rows.groupby("case"):
            words = sorted(set(part["convergence"]) - {"converging"})
            order = ", ".join(words) or number(part["order"].min(), ".2f")
            error = number(part["error"].max(skipna=False), ".1e")
            cells = str(part["n_cells"].max()) if len(sizes) > 1 else ""
            body.append([labels[case], cells, error, order])
        at = f"N = {sizes[0]}" if len(sizes) == 1 else "the finest N"
        name = error_name(rows.get("error_kind", ()))
        worst = "" if is_of_user_step(rows).any() else ", worst θ"
        screen.paragraph(f"{name} and order at {at} with {law}{worst}", "bold")
        header = ["case", "N" if len(sizes) > 1 else "", "error", "order"]
        if more := screen.folded(header, body, "<>>>", UNLIMITED if verbose else 12):
            screen.line(f"  … and {counted(more, 'more case')}")


def _print_solver_results(
    screen: Screen, checks: pd.DataFrame, tables: Tables, lines: int, has_diagnoses: bool
) -> None:
    """Print the checks of a user's solver, a convergence table, and the list of cases.

    The list of cases is cut so that all three fit into `lines`. If diagnoses are to follow, the
    checks that pass are only named, to make room.
    """
    name = checks["scheme"].iloc[0]
    subject = "the files" if name == "files" else shorten(name)
    found, is_verbose = summaries(checks), lines == UNLIMITED
    if has_diagnoses and not is_verbose:
        if passing := [s.title for s in found if s.state == "pass"]:
            screen.paragraph(f"Checks of {subject} that pass: {', '.join(passing)}.")
            screen.line()
        # A check without a measurement is left to the diagnoses.
        others = [s for s in found if s.state != "pass" and pd.notna(s.worst["bound"])]
        _print_checks(screen, "Checks that do not pass, each at its worst", others)
    else:
        _print_checks(screen, f"Checks of {subject}, each at its worst", found)
    ranked = rank_cases(checks, tables)
    shown = (
        [case for case in ranked if len(case.norms)] if is_verbose else featured_cases(ranked)[:1]
    )
    for case in shown:
        _print_norms(screen, case.name, case.norms)
    if len(ranked) > 1 and shown:
        _print_cases(screen, ranked, lines, with_states=has_diagnoses)


def _print_partial_passes(screen: Screen, checks: pd.DataFrame) -> None:
    """Print each case that passes on a part of the domain only, with that part."""
    passes = checks[(checks["check"] == "convergence") & (checks["state"] == "pass")]
    for (case, place), _ in passes[passes["place"] != ""].groupby(["case", "place"]):
        screen.paragraph(f"On {shorten(case)}, convergence and mass are judged {place}.")
        screen.line()


def _print_cases(screen: Screen, ranked: list[CaseResult], lines: int, with_states: bool) -> None:
    """Print the error and the order of as many cases as `lines` allows, and count the others."""
    body = [
        [
            shorten(case.name),
            number(case.error, ".1e"),
            number(case.order, ".2f"),
            _state_label(case.state) if with_states else "",
            name_list(case.reasons, 1),
        ]
        for case in ranked
    ]
    errors = error_name(kind for case in ranked for kind in case.norms["values"])
    screen.paragraph(f"Cases, worst first: the finest {errors}, and mean order", "bold")
    most = max(MIN_CASE_LINES, lines - screen.lines - 6)
    if more := screen.folded(["case", "error", "order", "", ""], body, "<>><<", most):
        states = Counter(case.state for case in ranked[-more:])
        if list(states) == ["pass"]:
            screen.line(f"  … and {more} more, which {'passes' if more == 1 else 'pass'}")
        else:
            counts = ", ".join(f"{count} {state}" for state, count in states.items())
            screen.line(f"  … and {more} more: {counts}")
    screen.line()


def _print_norms(screen: Screen, case: str, norms: pd.DataFrame) -> None:
    """Print the convergence table of one case."""
    table = norm_table(shorten(case), norms)
    screen.paragraph(table.caption, "bold")
    header = [re.sub(r": error$|^\w+: (?=order)", "", name) for name in table.columns]
    screen.table([header, *table.rows], ">" * len(table.header))
    screen.line()


def _print_failures(screen: Screen, checks: pd.DataFrame) -> None:
    """Print every failed measurement. The diagnoses report the failures that have none."""
    failed = worst_first(checks[checks["state"] == "fail"])
    if len(failed := failed[failed["bound"].notna()]):  # the diagnoses have the others in full
        screen.line("Every failed measurement", "bold")
        for row in failed.iloc:
            parts = filter(None, [describe_measurement(row), row["detail"]])
            screen.message(f"{row['study']}, {row['check']}: {'; '.join(parts)}", indent="  ")
        screen.line()


def _print_diagnoses(screen: Screen, found: list[Diagnosis], verbose: bool) -> None:
    """Print the first diagnoses and name the others, or if `verbose` print them all."""
    most = UNLIMITED if verbose else MAX_DIAGNOSES
    for diagnosis in found[:most]:
        _print_diagnosis(screen, diagnosis)
    if rest := found[most:]:
        screen.paragraph(f"… and {len(rest)} more: {name_list(one.name for one in rest)}.")
        screen.line()


def _print_diagnosis(screen: Screen, diagnosis: Diagnosis, *, brief: bool = True) -> None:
    """Print a diagnosis. If `brief`, one with a named cause shows only its first observation."""
    style = "bold red" if diagnosis.state == "fail" else "bold yellow"
    screen.paragraph(f"{diagnosis.state.upper()} {diagnosis.name}: {diagnosis.meaning}.", style)
    screen.message(diagnosis.evidence, indent="  ")
    screen.paragraph(diagnosis.extent, indent="  ")
    if observations := diagnosis.observations[: 1 if brief and diagnosis.name in CAUSES else None]:
        screen.line(f"  Observed on {shorten(diagnosis.case)}, and no proof of a cause:")
        for observation in observations:
            screen.message(f"- {observation}", indent="    ")
    if diagnosis.command and diagnosis.state != "declined":
        screen.line(f"  Repeat with: {diagnosis.command}")
    screen.line()


def _diagnosis_height(diagnosis: Diagnosis, screen: Screen) -> int:
    """Return the number of lines that a diagnosis takes on this screen."""
    trial = Screen(Console(file=io.StringIO(), width=screen.width))
    _print_diagnosis(trial, diagnosis)
    return trial.lines


# The output of `ftlverify grade`.

_STATUS_STYLES = {
    "pass": "green",
    "fail": "red",
    NOT_MEASURED: "red",
    "skip": "yellow",
    "inconclusive": "yellow",
}
# The title and the format of each column in the table of a scalar solution's meshes.
_MESH_COLUMNS = {
    "cells": ("cells", "d"),
    "h": ("h", ".3g"),
    "l1_error": ("L¹ error", ".4e"),
    "order": ("order", "z.2f"),
    "minimum": ("min", ".3g"),
    "maximum": ("max", ".6g"),
    "mass": ("mass", ".7g"),
    "total_variation": ("TV", ".6g"),
}


def print_grade(
    study: AnyRefinement, results: Results, data: dict[str, Any], console: Console, page: str = ""
) -> None:
    """Print how the files were read, their errors, each check, the diagnoses and the verdict.

    `data` is the result of `grade_data`, and `page` the path of the page if one was written.
    """
    screen, problem, files = Screen(console), study.problem, data["files"]
    screen.line(f"{' '.join(problem.name.split())} at T = {all_digits(problem.final_time)}", "bold")
    for note in _merge_shared_notes(
        data["notes"], list(dict.fromkeys(row["file"] for row in files))
    ):
        screen.message(note, indent="  ")
    bound = data["reference_error_bound"]
    screen.line(f"Reference: {data['reference']}, with an L¹ error of at most {bound:.1e}")
    if isinstance(study, SystemRefinement):
        screen.line()
        if files:
            _print_norms(screen, problem.name, _norms_on_every_mesh(data["norms"]))
    else:
        _print_meshes(screen, study, files)
        if files and study.exact.is_smooth:
            screen.line("The solution is smooth.")
            _print_norms(screen, problem.name, _norms_on_every_mesh(data["norms"]))
    _print_check_details(screen, data["checks"])
    checks = applicable_checks(results)
    _print_partial_passes(screen, checks)
    for diagnosis in [*open_questions(checks), *diagnoses(checks)]:
        _print_diagnosis(screen, diagnosis, brief=False)
    _print_limitations(screen, study, data)
    if page:
        screen.line(f"Wrote {page}")
    _print_grade_verdict(screen, data["verdict"], results.verdict)


def _merge_shared_notes(notes: list[str], names: list[str]) -> list[str]:
    """Return the notes, with any that all the named files share given once, for "each file"."""
    merged = []
    for note in notes:
        text = next((note[len(name) :] for name in names if note.startswith(f"{name}: ")), "")
        is_shared = text and len(names) > 1 and all(name + text in notes for name in names)
        merged.append(f"each file{text}" if is_shared else note)
    return list(dict.fromkeys(merged))


def _print_meshes(screen: Screen, study: FullRefinement, files: list[Row]) -> None:
    """Print the range, mass and TV of scalar initial data, and of the solution on each mesh."""
    problem, data = study.problem, study.problem.initial
    low, high = problem.state_range
    if STATED in problem.guarantees:  # its state_range is that of all times up to T
        low, high = data.minimum, data.maximum
    # Rounded, so that a sine has the mass 0 and not 1e-17. Adding 0.0 removes the sign of −0.
    mass = round(data.mass / problem.size, 12) * problem.size + 0.0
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
    screen.line(f"  The error is the {_graded_error(study)}.")
    screen.line()


def _graded_error(study: FullRefinement) -> str:
    """Return the name of the error that `grade` gives for each mesh."""
    return error_name(error_kind(study.problem, level.final) for level in study.levels)


def _norms_on_every_mesh(norms: list[Row]) -> pd.DataFrame:
    """Return the errors as `norm_table` takes them, with a row for each component on each mesh.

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


def _print_check_details(screen: Screen, rows: list[Row]) -> None:
    """Print a line for each check, or one for each file or component in which it does not pass."""
    if len(rows) > 1 and len({row["detail"] for row in rows}) == 1:
        return  # nothing was measured, and the diagnosis says why
    for check in dict.fromkeys(row["check"] for row in rows):
        for status, detail in _check_lines([row for row in rows if row["check"] == check]):
            screen.line(f"{check:<16} {status}: {detail}", _STATUS_STYLES[status])
    screen.line()


def _check_lines(rows: list[Row]) -> list[tuple[str, str]]:
    """Return the status and the detail of each line that is printed for one check."""
    first = rows[0]
    if first["component"]:
        shown = [row for row in rows if row["status"] != "pass" or row["cause"]]
        passed = ", ".join(dict.fromkeys(row["component"] for row in rows))
        if first["check"] == "bounds":
            passed = "never negative"
    else:
        shown = [row for row in rows if row["status"] != "pass" or not row["file"]]
        passed = f"every file, to within {max(row['bound'] for row in rows):.0e}"
    lines = dict.fromkeys((_shown_status(row), row["detail"]) for row in shown)
    return list(lines) or [("pass", passed)]


def _shown_status(row: Row) -> str:
    """Return the status of a row of `grade_data`, or NOT_MEASURED for a failure with no number."""
    return outcome_of(row) if row["status"] == "fail" else str(row["status"])


def _print_limitations(screen: Screen, study: AnyRefinement, data: dict[str, Any]) -> None:
    """Print the components that were not judged, and the faults that a pass does not rule out."""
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
    first = next(iter(parts.values()))
    screen.message(
        f"The {_graded_error(first)} on the finest mesh is {percent:.2g} % of "
        f"{first.domain.size_name}: a smaller fault can pass."
    )


def _print_grade_verdict(screen: Screen, word: str, verdict: Verdict) -> None:
    """Print the last line of `grade`, with the word that stands for its exit status."""
    if verdict.passed and verdict.has_warnings:
        word += " with warnings"
    if verdict.word == FAIL and not verdict.states["fail"]:
        word += ", under --strict"
    if verdict.order_untested:
        word += ". The declared order was not tested."
    if verdict.well_balanced_untested:
        word = f"{word.removesuffix('.')}. {WELL_BALANCED_UNTESTED}"
    screen.line(f"Verdict: {word}", verdict_style(verdict.heading))
