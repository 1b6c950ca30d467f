"""A verdict on solutions at the final time that any program wrote."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..solver import InputError
from ..solver.problems.arrays import finite_number
from .cases import own_cases
from .measures.tolerances import checked_tolerance
from .results import Results
from .solvers.file_set import Files
from .solvers.solution_file import SolutionFile, read_solution, solution_from_arrays
from .solvers.source import Promises
from .studies.ladder import FullLadder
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
    tolerance   a further relative allowance for the solver's own round-off
    strict      whether a named mistake and an undecided check get "fail"

    A failed check raises nothing, and a skip is not a pass: give the table to `verdict`.
    """
    reading = {"values": values, "x_column": x_column, "u_column": u_column}
    study = files_study(problem, solutions, Promises(order, bounds, tv), tolerance, **reading)
    checks = Results([study.without_pictures().run()]).checks
    return with_warnings_failed(checks) if strict else checks


def files_study(
    problem: Any, solutions: Iterable[Any], promises: Promises, tolerance: float, **reading: Any
) -> FullLadder:
    """`reading` holds the keywords of `read_solution`."""
    tolerance = checked_tolerance(tolerance)
    if promises.order is not None:
        promises = replace(promises, order=finite_number(promises.order, "order", positive=True))
    if reading.get("values") not in (None, "averages", "points"):
        raise InputError(f'values must be "averages" or "points", not {reading["values"]!r}')
    if isinstance(solutions, str | os.PathLike):
        solutions = [solutions]
    (case,) = own_cases([problem])

    def read(number: int, item: Any) -> SolutionFile:
        if isinstance(item, str | os.PathLike):
            return read_solution(Path(item), case.problem, **reading)
        try:
            x, u = (item.edges, item.values) if hasattr(item, "edges") else item
        except (TypeError, ValueError):
            raise InputError(f"solution {number} must be a path, or a pair (x, u)") from None
        return solution_from_arrays(
            x, u, case.problem, values=reading.get("values"), name=f"solution {number}"
        )

    files = tuple(read(number, item) for number, item in enumerate(solutions, start=1))
    if not files:
        raise InputError("there are no solutions to grade: give those on two meshes or more")
    cells = tuple(sorted(file.snapshot.values.size for file in files))
    return FullLadder(case, Files(files, promises, tolerance), cells, portrayed=True)
