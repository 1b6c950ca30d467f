"""The studies that `grade` makes: of a user's files or arrays, and of a user's program."""

import itertools
import math
import os
from collections.abc import Iterable
from dataclasses import replace

from ....solver import InputError
from ....solver.model.arrays import finite_number
from ...cases.case import Case
from ..adapters.adapter import Declaration, affordable
from ..adapters.file_set import Files, checked_reading
from ..adapters.program import Program
from ..adapters.run_command import RunCommand
from ..execution.clock import DEFAULT_TIMEOUT
from ..execution.shell import command_line
from ..measures.tolerances import checked_tolerance
from .of_systems import AnyRefinement, refinement_of
from .refinement import SOLVER_LEVELS


def files_study(
    case: Case,
    solutions: Iterable[object],
    declaration: Declaration,
    tolerance: float,
    **reading: object,
) -> AnyRefinement:
    """Return the refinement study of solutions that are given as files or as pairs (x, u).

    `reading` holds the keywords of `read_solution`.
    """
    tolerance = checked_tolerance(tolerance)
    declaration, reading = checked_declaration(declaration), checked_reading(case.problem, reading)
    if isinstance(solutions, str | os.PathLike):
        solutions = [solutions]
    files = Files.read(solutions, case.problem, reading, declaration, tolerance)
    return refinement_of(case, files, files.cells, with_plot_data=True)


def checked_declaration(declaration: Declaration) -> Declaration:
    """Return the declaration, or raise `InputError` if its order is not a positive number."""
    if declaration.order is None:
        return declaration
    return replace(declaration, order=finite_number(declaration.order, "order", positive=True))


def program_study(
    case: Case,
    command: RunCommand,
    depth: str,
    declaration: Declaration,
    tolerance: float,
    **reading: object,
) -> AnyRefinement:
    """Return the refinement study of a program, which `command` runs once for each mesh.

    `reading` holds the keywords of `read_solution`.
    """
    if depth not in SOLVER_LEVELS:
        raise InputError(f"depth must be one of {', '.join(SOLVER_LEVELS)}, not {depth!r}")
    declaration, reading = checked_declaration(declaration), checked_reading(case.problem, reading)
    program = Program(command, case.problem, declaration, reading, checked_tolerance(tolerance))
    cells = _non_nested_cells(affordable(case.problem, SOLVER_LEVELS[depth]))
    return refinement_of(
        case, replace(program, repeat=_grade_command(case, program, depth)), cells, True
    )


def _grade_command(case: Case, program: Program, depth: str) -> str:
    """Return the command line that grades the program again, without the default options."""
    options = {
        "run": program.command.text,
        "read": program.command.read,
        "depth": depth != "standard" and depth,
        "order": program.declaration.order,
        **program.reading,
        "tolerance": program.tolerance,
        "timeout": program.command.timeout != DEFAULT_TIMEOUT and program.command.timeout,
    }
    words = ["ftlverify", "grade", case.path]
    for name, value in options.items():
        if value:
            words += [f"--{name.replace('_', '-')}", str(value)]
    for template in program.command.templates:
        words += ["--template", str(template.path)]
    if not program.declaration.bounds:
        words.append("--no-bounds")
    if not program.declaration.tv:
        words.append("--no-tv")
    if program.declaration.well_balanced:
        words.append("--well-balanced")
    return command_line(words)


def _non_nested_cells(cells: tuple[int, ...]) -> tuple[int, ...]:
    """Return numbers of cells near `cells`, whose inner ones share no factor with the finest.

    An example is 100, 193, 387, 769, 1600. On nested meshes a last step can miss T by the same time
    on each, which looks like a wrong wave speed.
    """

    def coprime_near(n_cells: int) -> int:
        return next(n for n in itertools.count(int(0.96 * n_cells)) if math.gcd(n, cells[-1]) == 1)

    return cells[0], *map(coprime_near, cells[1:-1]), cells[-1]
