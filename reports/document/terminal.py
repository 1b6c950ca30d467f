"""The summary of a run in the terminal: what holds, how the errors fall, and what to do next."""

import io
import re

import pandas as pd
from rich.console import Console

from ...verification.harness.diagnosis.causes import CAUSES
from ...verification.harness.results import Results
from ...verification.harness.studies.study import Tables
from ..names import OUTSIDE, by_step_law, case_labels, finest, of_own_solver, short
from .diagnoses import Diagnosis, diagnoses, featured, open_questions, standings
from .error_tables import norm_table
from .findings import findings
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
        table = norm_table(short(case.name), case.norms)
        screen.paragraph(table.caption, "bold")
        header = [re.sub(r": error$|^\w+: (?=order)", "", name) for name in table.columns]
        screen.table([header, *table.rows], ">" * len(table.header))
        screen.line()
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


def _failures(screen: Screen, checks: pd.DataFrame) -> None:
    failed = worst_first(checks[checks["state"] == "fail"])
    if len(failed := failed[failed["bound"].notna()]):  # the diagnoses have the others in full
        screen.line("Every failed measurement", "bold")
        for row in failed.iloc:
            parts = filter(None, [phrase(row), row["detail"]])
            screen.message(f"{row['study']}, {row['check']}: {'; '.join(parts)}", indent="  ")
        screen.line()


def _diagnosis(screen: Screen, diagnosis: Diagnosis) -> None:
    style = "bold red" if diagnosis.state == "fail" else "bold yellow"
    screen.paragraph(f"{diagnosis.state.upper()} {diagnosis.name}. {diagnosis.meaning}", style)
    screen.message(diagnosis.evidence, indent="  ")
    screen.paragraph(diagnosis.extent, indent="  ")
    if leads := diagnosis.leads[: 1 if diagnosis.name in CAUSES else None]:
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
