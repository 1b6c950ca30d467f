"""The result of `ftlverify converge` as tables, as JSON and in the terminal."""

import math

from ...verification.harness.measures.thresholds import SAFETY_FACTOR
from ...verification.harness.variable_verdicts import (
    CAVEAT,
    CONSTANT,
    CONVERGES,
    FAILS,
    NORM_COLUMNS,
    SelfConvergence,
    VariableStudy,
)
from ..names import shorten
from ..output import console
from .markup import Table
from .phrases import number
from .screen import Screen

FORMAT_VERSION = 1  # of the JSON and of the folder's tables
_STYLES = {CONVERGES: "green", FAILS: "red", CONSTANT: ""}


def convergence_data(found: SelfConvergence) -> dict[str, object]:
    """Return what --json prints, and run.json holds."""
    variables = [
        {"variable": one.name, "status": one.status, "detail": one.detail}
        | {"error_estimate": one.error_estimate}
        for one in found.variables
    ]
    return {
        "format_version": FORMAT_VERSION,
        "verdict": found.verdict,
        "summary": found.summary,
        "failure": found.failure or None,
        "safety_factor": SAFETY_FACTOR,
        "variables": variables,
        "levels": found.table if found.variables else [],
        "notes": found.notes,
    }


def describe_estimate(variable: VariableStudy) -> str:
    """Return the sentence that gives the error estimate, or that says why there is none."""
    if math.isnan(variable.error_estimate):
        return "There is no error estimate, since the differences are not shown to vanish."
    return (
        f"Estimated L¹ error on {variable.solutions[-1].values.size} cells: "
        f"{variable.error_estimate:.1e}, with the safety factor {SAFETY_FACTOR:g}."
    )


def difference_table(found: SelfConvergence, variable: VariableStudy) -> Table:
    """Return a variable's differences and orders, in the norms in which they are given."""
    levels = found.table[found.table["variable"] == variable.name]
    header, columns = ["N"], [list(map(str, levels["n_cells"]))]
    for norm, ending in NORM_COLUMNS.items():
        if levels[f"difference{ending}"].notna().any():
            header += [norm, f"{norm} order"]
            columns.append([number(size, ".2e") for size in levels[f"difference{ending}"]])
            columns.append([number(order, ".2f") for order in levels[f"order{ending}"]])
    caption = (
        f"{shorten(variable.name)}: the differences from {variable.series.partner}, and their "
        f"orders. {describe_estimate(variable)} {CAVEAT.partition(':')[0]}."
    )
    return Table(caption, header, [list(row) for row in zip(*columns, strict=True)])


def print_convergence(found: SelfConvergence) -> None:
    """Print the notes, each variable's table and finding, and the verdict."""
    screen = Screen(console())
    for note in found.notes:
        screen.message(note, "dim")
    for variable in found.variables:
        screen.line()
        if variable.status != CONSTANT:
            table = difference_table(found, variable)
            screen.line(f"{variable.name}: differences from {variable.series.partner}", "bold")
            screen.table([table.header, *table.rows], ">" * len(table.header))
            screen.message(describe_estimate(variable), indent="  ")
        if variable.status != CONVERGES or variable.order:
            style = _STYLES.get(variable.status, "yellow")
            screen.message(f"{variable.name}, {variable.status}: {variable.detail}.", style)
    if found.failure:
        screen.message(found.failure, "red")
    screen.line()
    screen.message(found.summary, f"bold {_STYLES.get(found.verdict, 'yellow')}")
