"""The study of a user's files, or of arrays in their place."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...solver import InputError
from ...solver.problems.arrays import finite_number
from ..case import Case
from ..measures.tolerances import checked_tolerance
from ..solvers.file_set import Files
from ..solvers.solution_file import SolutionFile, read_solution, solution_from_arrays
from ..solvers.source import Promises
from .ladder import FullLadder


def files_study(
    case: Case, solutions: Iterable[Any], promises: Promises, tolerance: float, **reading: Any
) -> FullLadder:
    """`reading` holds the keywords of `read_solution`."""
    tolerance = checked_tolerance(tolerance)
    promises = checked_promises(promises, reading.get("values"))
    if isinstance(solutions, str | os.PathLike):
        solutions = [solutions]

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


def checked_promises(promises: Promises, values: str | None) -> Promises:
    """What the user says of the solver, and of the kind of values that it writes."""
    if values not in (None, "averages", "points"):
        raise InputError(f'values must be "averages" or "points", not {values!r}')
    if promises.order is None:
        return promises
    return replace(promises, order=finite_number(promises.order, "order", positive=True))
