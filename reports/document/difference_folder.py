"""The folder of `ftlverify converge`: its tables, its figures and its page."""

from dataclasses import replace
from pathlib import Path

from ...verification.harness.variable_verdicts import CONSTANT, SelfConvergence
from ..figures.difference_plots import difference_figures
from ..names import slug
from ..output import print_note, to_json, write_csv
from ..provenance import provenance
from .difference_tables import convergence_data, describe_estimate, difference_table
from .folder import draw_figures, write_text
from .markup import latex, latex_document, markdown, render


def write_convergence(found: SelfConvergence, folder: Path) -> None:
    """Write the tables, the figures, run.json and index.html."""
    (folder / "tables").mkdir()
    write_csv(found.table, folder / "tables" / "levels.csv")
    shown = [variable for variable in found.variables if variable.status != CONSTANT]
    typeset = {f"differences-{slug(one.name)}": [difference_table(found, one)] for one in shown}
    for name, (table,) in typeset.items():
        write_text(folder / "typeset" / f"{name}.md", markdown(table))
        write_text(folder / "typeset" / f"{name}.tex", latex(replace(table, anchor=name)))
        write_csv(table.frame(), folder / "typeset" / f"{name}.csv")
    if typeset:
        write_text(folder / "typeset" / "all.tex", latex_document(list(typeset)))

    plans = [plan for variable in shown for plan in difference_figures(variable, found.table)]
    undrawn = draw_figures(plans, folder / "figures", full=True)
    warnings = [f"The figure {name} could not be drawn: {why}" for name, why in undrawn.items()]
    for warning in warnings:
        print_note(warning, "yellow")

    summary = convergence_data(found) | {"warnings": warnings, "provenance": provenance()}
    write_text(folder / "run.json", to_json(summary) + "\n")
    page = render(
        "self_convergence.html",
        **summary,
        studies=found.variables,
        typeset=typeset,
        figures={plan.name: plan.caption for plan in plans if plan.name not in undrawn},
        full=True,
        describe_estimate=describe_estimate,
        slug=slug,
        maths=str,  # the captions have no exponents to raise
    )
    write_text(folder / "index.html", page)
