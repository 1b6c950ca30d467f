"""The report folder, which the suite, `ftlverify report` and the option --out all write."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...verification.harness.results import FORMAT_VERSION, Results
from ...verification.harness.studies.study import Row, Study, Tables
from ..figures import catalogue
from ..figures.style import save, theme
from ..names import case_labels, is_of_user_solver, slug
from ..output import print_note, progress, to_json, write_csv
from ..provenance import provenance
from .claim_tables import claim_tables
from .diagnoses import diagnoses, featured_cases, rank_cases
from .error_tables import describe_cases, error_tables, norm_table, order_tables
from .findings import Finding, findings
from .markup import Table, latex, latex_document, markdown
from .page import render_page
from .summaries import applicable_checks, claims, groups, verdict_sentence

MAX_ERROR_FIGURES = 8  # only so many diagnoses get a figure of the pointwise error


def write_report(
    results: Results,
    cases: list[Row],
    folder: Path,
    full: bool = True,
    partial: int = 0,
    notes: Sequence[str] = (),
) -> dict[str, Any]:
    """Write the tables, the figures, run.json and index.html, and return the data of run.json.

    cases    the result of `describe_cases`
    full     whether to add a figure for each case, and every figure as a PDF
    partial  the number of checks that the user's selection left out
    notes    how the files of `grade` were read, such as what was cropped
    """
    tables = results.tables | {
        "checks": results.checks.assign(group=groups(results.checks)),
        "claims": claims(results),
    }
    if cases:
        tables["cases"] = pd.DataFrame(cases)
    labels = case_labels(results.checks)
    answers = [] if is_of_user_solver(results.checks).any() else findings(tables, labels)
    typeset = _typeset_tables(results, labels, answers)
    _write_tables(tables, typeset, folder)

    checks = applicable_checks(results)
    unknowns = {case["case"]: "ρ" if case["law"] else "u" for case in cases}
    plans = _plan_figures(checks, tables, labels, unknowns, full)
    undrawn = draw_figures(plans, folder / "figures", full)

    verdict = results.verdict.heading, verdict_sentence(results, partial)
    summary = {
        "format_version": FORMAT_VERSION,
        "passed": results.passed,
        "partial": partial,
        "verdict": ". ".join(verdict),
        "claims": tables["claims"],
        "findings": [{"name": f.name, "question": f.question, "answer": f.answer} for f in answers],
        "warnings": [
            f"The figure {name} could not be drawn: {why}" for name, why in undrawn.items()
        ],
        "notes": list(notes),
        "provenance": provenance(),
    }
    write_text(folder / "run.json", to_json(summary) + "\n")
    captions = {plan.name: plan.caption for plan in plans if plan.name not in undrawn}
    html = render_page(summary, verdict, checks, tables, typeset, captions, full)
    write_text(folder / "index.html", html)
    return summary


def write_results(
    results: Results, studies: Iterable[Study], folder: Path, notes: Sequence[str] = ()
) -> dict[str, Any]:
    """Write the full report for a command, print its warnings on stderr, and return run.json."""
    summary = write_report(results, describe_cases(studies), folder, notes=notes)
    for warning in summary["warnings"]:
        print_note(warning, "yellow")
    return summary


def _typeset_tables(
    results: Results, labels: dict[str, str], answers: list[Finding]
) -> dict[str, list[Table]]:
    """Return the rounded tables for the page and for papers, by the stem of their files."""
    tables, typeset = results.tables, {}
    if not is_of_user_solver(results.checks).any():
        typeset["claims"] = claim_tables(applicable_checks(results))
    typeset |= {f"finding-{finding.name}": [finding.table] for finding in answers}
    if "levels" in tables and (is_scalar := tables["levels"]["component"] == "").any():
        godunov = tables.get("godunov")
        typeset["orders"] = order_tables(tables["orders"].query("component == ''"), labels, godunov)
        for case, levels in tables["levels"][is_scalar].groupby("case"):
            of_case = None if godunov is None else godunov[godunov["case"] == case]
            typeset[f"case-{slug(case)}"] = error_tables(labels[case], levels, of_case)
    if "norms" in tables:
        for case, norms in tables["norms"].groupby("case"):
            typeset[f"norms-{slug(case)}"] = [norm_table(labels[case], norms)]
    return {name: _labelled(parts, name) for name, parts in typeset.items() if parts}


def _labelled(parts: list[Table], name: str) -> list[Table]:
    """Label the tables of one file for LaTeX: the first as the file, the next as NAME:2, …"""
    return [
        replace(part, anchor=f"{name}:{i}" if i > 1 else name) for i, part in enumerate(parts, 1)
    ]


def _plan_figures(
    checks: pd.DataFrame,
    tables: Tables,
    labels: dict[str, str],
    unknowns: dict[str, str],
    full: bool,
) -> list[catalogue.FigurePlan]:
    """List the figures of the report. `unknowns` holds each case's symbol, ρ or u."""
    if is_of_user_solver(tables["checks"]).any():
        ranked = rank_cases(checks, tables)
        leading = [case.name for case in featured_cases(ranked)]
        failing = [case.name for case in ranked if case.state == "fail"]
        diagnosed = {d.figure: d.case for d in diagnoses(checks)[:MAX_ERROR_FIGURES]}
        systems = [case.name for case in ranked] if full else leading[:1]
        plans = [
            *catalogue.solver_convergence(tables, labels, leading, failing),
            *catalogue.error_locations(tables, labels, unknowns, diagnosed),
            *catalogue.system_figures(tables, labels, systems),
        ]
    else:
        plans = list(catalogue.overview(tables, labels))
    if full:
        plans += catalogue.scalar_case_figures(tables, labels, unknowns)
    return plans


def write_text(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def _write_tables(tables: Tables, typeset: dict[str, list[Table]], folder: Path) -> None:
    """Write the folders tables/, typeset/ and counterexamples/."""
    (folder / "tables").mkdir()
    for name, table in tables.items():
        write_csv(table, folder / "tables" / f"{name}.csv")
    for name, parts in typeset.items():
        write_text(folder / "typeset" / f"{name}.md", "\n".join(map(markdown, parts)))
        write_text(folder / "typeset" / f"{name}.tex", "\n".join(map(latex, parts)))
        write_csv(pd.concat(part.frame() for part in parts), folder / "typeset" / f"{name}.csv")
    if typeset:
        write_text(folder / "typeset" / "all.tex", latex_document(list(typeset)))
    for row in tables["cfl"].itertuples() if "cfl" in tables else ():
        if row.file:
            head = f"# {row.broken}. To see it, run in this folder:\n# {row.rerun}\n"
            write_text(folder / "counterexamples" / row.file, head + row.problem)


def draw_figures(plans: list[catalogue.FigurePlan], folder: Path, full: bool) -> dict[str, str]:
    """Draw and save the figures, and return the error of each that could not be drawn.

    A solver that blows up can give numbers that no axis holds, and that must not cost the rest of
    the report.
    """
    undrawn, suffixes = {}, ["png", "pdf"] if full else ["png"]
    with theme(), warnings.catch_warnings(), progress("Figures") as update:
        warnings.simplefilter("ignore")
        for done, plan in enumerate(plans, 1):
            folder.mkdir(exist_ok=True)
            paths = [folder / f"{plan.name}.{suffix}" for suffix in suffixes]
            try:
                save(plan.draw(), *paths)
            except (ValueError, ArithmeticError) as error:
                undrawn[plan.name] = str(error)
                for path in paths:
                    path.unlink(missing_ok=True)
            if full:
                update(done, len(plans))
    return undrawn
