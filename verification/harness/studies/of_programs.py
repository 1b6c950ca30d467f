"""The studies that `grade` makes: of a user's files or arrays, and of a user's program."""

import itertools
import math
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ....solver import InputError
from ....solver.model.arrays import finite_number
from ...cases.case import Case
from ..adapters.file_set import Files, checked_reading, part_for, read_any
from ..adapters.program import Program
from ..adapters.run_command import RunCommand
from ..adapters.source import Promises, affordable
from ..execution.clock import DEFAULT_TIMEOUT
from ..execution.shell import command_line
from ..measures.tolerances import checked_tolerance
from .ladder import SOLVER_LEVELS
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


def program_study(
    case: Case,
    command: RunCommand,
    depth: str,
    promises: Promises,
    tolerance: float,
    **reading: Any,
) -> AnyLadder:
    """`reading` holds the keywords of `read_solution`."""
    if depth not in SOLVER_LEVELS:
        raise InputError(f"depth must be one of {', '.join(SOLVER_LEVELS)}, not {depth!r}")
    promises, reading = checked_promises(promises), checked_reading(case.problem, reading)
    program = Program(command, case.problem, promises, reading, checked_tolerance(tolerance))
    cells = _not_nested(affordable(case.problem, SOLVER_LEVELS[depth]))
    return ladder_of(case, replace(program, repeat=_repeat(case, program, depth)), cells, True)


def _repeat(case: Case, program: Program, depth: str) -> str:
    options = {
        "run": program.command.text,
        "read": program.command.read,
        "depth": depth != "standard" and depth,
        "order": program.promises.order,
        **program.reading,
        "tolerance": program.tolerance,
        "timeout": program.command.timeout != DEFAULT_TIMEOUT and program.command.timeout,
    }
    words = ["ftlverify", "grade", case.path]
    for name, value in options.items():
        words += [f"--{name.replace('_', '-')}", str(value)] if value else []
    words += ["--no-bounds"] * (not program.promises.bounds)
    return command_line(words + ["--no-tv"] * (not program.promises.tv))


def _not_nested(cells: tuple[int, ...]) -> tuple[int, ...]:
    """100, 193, 387, 769, 1600: the inner numbers share no factor with the finest.

    On nested meshes a last step can miss T by the same time on each, as a wrong speed does.
    """

    def odd(n_cells: int) -> int:
        return next(n for n in itertools.count(int(0.96 * n_cells)) if math.gcd(n, cells[-1]) == 1)

    return cells[0], *map(odd, cells[1:-1]), cells[-1]
