"""A verdict on solutions at the final time that any program wrote."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from ..cases.selection import own_cases
from .adapters.adapter import Declaration
from .results import Results
from .studies.of_programs import files_study
from .verdicts import with_warnings_failed


def grade(
    problem: Any,
    solutions: Iterable[Any],
    order: float | None = None,
    bounds: bool = True,
    tv: bool = True,
    *,
    values: str | None = None,
    x_column: str | int | None = None,
    u_column: str | int | None = None,
    columns: str | Sequence[str] | None = None,
    tolerance: float = 0.0,
    strict: bool = False,
) -> pd.DataFrame:
    """Judge solutions at the final time on two meshes or more, and return the table of `verify`.

    problem     a problem, the path of a problem file, or the name of a built-in case
    solutions   paths of files, or pairs (edges, averages) or (x, point_values)
    order       the order that the solver should show, if the solution is smooth
    bounds, tv  with False, a breach is measured and shown, but does not fail
    values      "averages" or "points", where the layout does not tell
    x_column, u_column  a name, or a number from 1, where the header does not tell
    columns     for a system, what those after x hold, as "density,velocity,pressure"
    tolerance   a further relative allowance for the solver's own round-off
    strict      whether a named mistake and an undecided check get "fail"

    A failed check raises nothing, and a skip is not a pass: give the table to `verdict`.
    """
    reading = {"values": values, "x_column": x_column, "u_column": u_column, "columns": columns}
    (case,) = own_cases([problem])
    study = files_study(case, solutions, Declaration(order, bounds, tv), tolerance, **reading)
    checks = Results([study.without_pictures().run()]).checks
    return with_warnings_failed(checks) if strict else checks
