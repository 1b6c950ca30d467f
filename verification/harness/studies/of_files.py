"""The study of a user's files, or of arrays in their place."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ....solver import InputError
from ....solver.model.arrays import finite_number
from ...cases.case import Case
from ..adapters.file_set import Files
from ..adapters.reading import checked_reading, part_for, read_any
from ..adapters.source import Promises
from ..measures.tolerances import checked_tolerance
from .of_systems import AnyLadder, ladder_of


def files_study(
    case: Case, solutions: Iterable[Any], promises: Promises, tolerance: float, **reading: Any
) -> AnyLadder:
    """`reading` holds the keywords of `read_solution`."""
    tolerance = checked_tolerance(tolerance)
    promises, reading = checked_promises(promises), checked_reading(case.problem, reading)
    if isinstance(solutions, str | os.PathLike):
        solutions = [solutions]
    files = tuple(
        read_any(item, case.problem, reading, f"solution {number}")
        for number, item in enumerate(solutions, start=1)
    )
    if not files:
        raise InputError("there are no solutions to grade: give those on two meshes or more")
    cells = tuple(sorted(part_for(case.problem, file).snapshot.values.size for file in files))
    return ladder_of(case, Files(files, promises, tolerance), cells, portrayed=True)


def checked_promises(promises: Promises) -> Promises:
    if promises.order is None:
        return promises
    return replace(promises, order=finite_number(promises.order, "order", positive=True))
