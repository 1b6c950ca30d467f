"""The folder of `ftlverify compare`: its tables, its figures and its page."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ...verification.harness.comparing import Comparison, comparison_table
from ..figures.comparison_labels import ERROR_NAMES, file_stem
from ..figures.comparison_plots import comparison_figures
from ..names import shorten, slug
from ..output import print_note, to_json, write_csv
from ..provenance import provenance
from .comparison_tables import (
    FORMAT_VERSION,
    blocks,
    by_case,
    missing_runs,
    side_by_side,
    stacked_latex,
)
from .error_tables import describe_cases
from .folder import draw_figures, write_text
from .markup import latex_document, markdown, render

PAGE_CHARACTERS = 116  # the width of a table on the page


def write_comparisons(comparisons: Sequence[Comparison], folder: Path) -> None:
    """Write the tables, the figures, run.json and index.html."""
    levels = comparison_table(comparisons)
    cases = describe_cases(comparison.runs[0] for comparison in comparisons)
    (folder / "tables").mkdir()
    write_csv(levels, folder / "tables" / "levels.csv")
    write_csv(pd.DataFrame(cases), folder / "tables" / "cases.csv")

    typeset = {
        f"{column}-{file_stem(comparison)}": side_by_side(comparison, column)
        for comparison in comparisons
        if comparison.snapshots
        for column in ERROR_NAMES
    }
    for name, table in typeset.items():
        write_text(folder / "typeset" / f"{name}.md", markdown(table))
        write_text(folder / "typeset" / f"{name}.tex", stacked_latex(table, name))
        write_csv(table.frame(), folder / "typeset" / f"{name}.csv")
    if typeset:
        write_text(folder / "typeset" / "all.tex", latex_document(list(typeset)))

    plans = [plan for comparison in comparisons for plan in comparison_figures(comparison)]
    undrawn = draw_figures(plans, folder / "figures", full=True)
    warnings = [f"The figure {name} could not be drawn: {why}" for name, why in undrawn.items()]
    for warning in warnings:
        print_note(warning, "yellow")

    summary = {"format_version": FORMAT_VERSION, "warnings": warnings, "provenance": provenance()}
    write_text(folder / "run.json", to_json(summary | {"levels": levels}) + "\n")
    page = render(
        "comparison.html",
        **summary,
        cases=by_case(comparisons),
        problems={case["case"]: case for case in cases},
        typeset={name: blocks(table, PAGE_CHARACTERS) for name, table in typeset.items()},
        figures={plan.name: plan.caption for plan in plans if plan.name not in undrawn},
        full=True,
        error_names=ERROR_NAMES,
        missing_runs=missing_runs,
        file_stem=file_stem,
        slug=slug,
        shorten=shorten,
        maths=str,  # the captions have no exponents to raise
    )
    write_text(folder / "index.html", page)
