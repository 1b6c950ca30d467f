"""What the figures and the tables of a comparison call its problems, schemes and errors."""

import pandas as pd

from ...verification.harness.adapters.compared_schemes import SYMBOLS, describe_parameters
from ...verification.harness.adapters.step_laws import BASE_CELLS
from ...verification.harness.comparing import Comparison
from ...verification.harness.measures.norms import error_name
from ..names import shorten, slug

ERROR_NAMES = {"error": error_name("steps"), "average_error": error_name("averages")}
POINTS_MARK = "*"


def file_stem(comparison: Comparison) -> str:
    """Return the part of a file's name that stands for a case and, for a system, its component."""
    return ".".join(filter(None, [slug(comparison.case.name), comparison.component]))


def subject(comparison: Comparison) -> str:
    """Return the opening of a caption, such as "Case euler_sod, density at T = 0.2"."""
    component = f", {comparison.component}" if comparison.component else ""
    time = comparison.problem.final_time
    return f"Case {shorten(comparison.case.name)}{component} at T = {time:g}"


def scheme_titles(table: pd.DataFrame, column: str) -> dict[str, str]:
    """Return the title of each scheme in a table or a legend of this error, by its label.

    Long labels are shortened, if they stay distinct. A scheme is marked if the error is that of
    its point values.
    """
    labels = list(table["label"].unique())
    short = list(map(shorten, labels))
    titles = short if len(set(short)) == len(short) else labels
    marked = _measured_at_points(table, column)
    return {
        label: title + POINTS_MARK if label in marked else title
        for label, title in zip(labels, titles, strict=True)
    }


def scheme_notes(table: pd.DataFrame, column: str) -> str:
    """Return the sentences of a caption that give the parameters which the labels leave out.

    They also explain the symbols, and the mark of `scheme_titles`. Each begins with a space.
    """
    particles = table[table["n_steps"].notna()]
    schemes_with: dict[str, list[str]] = {}
    for scheme, rows in particles.groupby("scheme", sort=False):
        of_scheme = table[table["scheme"] == scheme]
        fixed = {key: rows[key].iloc[0] for key in SYMBOLS if of_scheme[key].nunique() == 1}
        if fixed:
            schemes_with.setdefault(describe_parameters(fixed), []).append(shorten(scheme))
    notes = "".join(
        f" For {' and '.join(schemes)}, {parameters}."
        for parameters, schemes in schemes_with.items()
    )
    if len(particles):
        notes += (
            " The particles' time step goes as the power 1 + α of the cell mass, with the Courant "
            f"number C at N = {BASE_CELLS}."
        )
    if _measured_at_points(table, column):
        notes += f" {POINTS_MARK} Point values, which are compared with exact point values."
    return notes


def _measured_at_points(table: pd.DataFrame, column: str) -> set[str]:
    """Return the labels of the schemes whose error in this column compares values at points."""
    if column == "error":
        return set()
    return set(table.loc[table["values"] == "points", "label"])
