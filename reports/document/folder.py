"""The folder that the suite, `ftlverify report` and the option --out all write."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from ...verification.harness.results import FORMAT_VERSION, Results
from ...verification.harness.studies.study import Row, Study, Tables
from ..figures import catalogue
from ..figures.style import save, theme
from ..names import case_labels, is_of_user_solver, slug
from ..output import progress, tell, to_json, write_csv
from ..provenance import provenance
from .diagnoses import diagnoses, featured, standings
from .error_tables import describe_cases, error_tables, norm_table, order_tables
from .findings import findings
from .markup import Table, latex, latex_document, markdown
from .page import page
from .summaries import applicable_checks, claims, groups, verdict_sentence

MOST_PICTURED = 8  # diagnoses


def write_report(
    results: Results,
    cases: list[Row],
    folder: Path,
    full: bool = True,
    partial: int = 0,
) -> dict[str, Any]:
    """Returns what run.json holds. Unless `full`, there are no PDFs and no figures of one case.

    `partial` counts the checks that were not chosen.
    """
    tables = results.tables | {
        "checks": results.checks.assign(group=groups(results.checks)),
        "claims": claims(results),
    }
    if cases:
        tables["cases"] = pd.DataFrame(cases)
    labels, own = case_labels(results.checks), is_of_user_solver(results.checks).any()
    answers = [] if own else findings(tables, labels)
    typeset = {f"finding-{finding.name}": [finding.table] for finding in answers}
    if "levels" in tables and (is_scalar := tables["levels"]["component"] == "").any():
        typeset["orders"] = order_tables(tables["orders"].query("component == ''"), labels)
        for case, levels in tables["levels"][is_scalar].groupby("case"):
            typeset[f"case-{slug(case)}"] = error_tables(labels[case], levels)
    for case, norms in tables["norms"].groupby("case") if "norms" in tables else ():
        typeset[f"norms-{slug(case)}"] = [norm_table(labels[case], norms)]
    _write_tables(tables, typeset, folder)

    checks = applicable_checks(results)
    unknowns = {case["case"]: "ρ" if case["law"] else "u" for case in cases}
    if own:
        ranked = standings(checks, tables)
        leading = [case.name for case in featured(ranked)]
        failing = [case.name for case in ranked if case.state == "fail"]
        faults = {d.figure: d.case for d in diagnoses(checks)[:MOST_PICTURED]}
        plans = [
            *catalogue.solver_convergence(tables, labels, leading, failing),
            *catalogue.error_locations(tables, labels, unknowns, faults),
            *catalogue.system_figures(
                tables, labels, [case.name for case in ranked] if full else leading[:1]
            ),
        ]
    else:
        plans = list(catalogue.overview(tables, labels))
    if full:
        plans += catalogue.portraits(tables, labels, unknowns)
    undrawn = _draw(plans, folder / "figures", full)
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
        "provenance": provenance(),
    }
    _write(folder / "run.json", to_json(summary) + "\n")
    captions = {plan.name: plan.caption for plan in plans if plan.name not in undrawn}
    _write(folder / "index.html", page(summary, verdict, checks, tables, typeset, captions, full))
    return summary


def write_results(results: Results, studies: Iterable[Study], folder: Path) -> dict[str, Any]:
    """`write_report` for a command, which tells its warnings on stderr."""
    summary = write_report(results, describe_cases(studies), folder)
    for warning in summary["warnings"]:
        tell(warning, "yellow")
    return summary


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def _write_tables(tables: Tables, typeset: dict[str, list[Table]], folder: Path) -> None:
    (folder / "tables").mkdir()
    for name, table in tables.items():
        write_csv(table, folder / "tables" / f"{name}.csv")
    for name, parts in typeset.items():
        _write(folder / "typeset" / f"{name}.md", "\n".join(map(markdown, parts)))
        _write(folder / "typeset" / f"{name}.tex", "\n".join(map(latex, parts)))
        write_csv(pd.concat(part.frame() for part in parts), folder / "typeset" / f"{name}.csv")
    if typeset:
        _write(folder / "typeset" / "all.tex", latex_document(list(typeset)))
    for row in tables["cfl"].itertuples() if "cfl" in tables else ():
        if row.file:
            head = f"# {row.broken}. To see it, run in this folder:\n# {row.rerun}\n"
            _write(folder / "counterexamples" / row.file, head + row.problem)


def _draw(plans: list[catalogue.FigurePlan], folder: Path, full: bool) -> dict[str, str]:
    """Returns why each figure that is missing could not be drawn: a solver that blows up can give
    numbers that no axis holds, and that must not cost the rest of the report."""
    undrawn = {}
    with theme(), warnings.catch_warnings(), progress("Figures") as update:
        warnings.simplefilter("ignore")
        for done, plan in enumerate(plans, 1):
            folder.mkdir(exist_ok=True)
            paths = [folder / f"{plan.name}.{suffix}" for suffix in ("png", "pdf")[: 1 + full]]
            try:
                save(plan.draw(), *paths)
            except (ValueError, ArithmeticError) as error:
                undrawn[plan.name] = str(error)
                for path in paths:
                    path.unlink(missing_ok=True)
            if full:
                update(done, len(plans))
    return undrawn
