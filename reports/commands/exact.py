"""`ftlverify exact`: print the exact solution of a problem on a uniform mesh, as CSV."""

import dataclasses
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from ..output import print_note, printable, without_control_characters

if TYPE_CHECKING:
    from ...reference import Solution
    from ...reference.systems.system_solution import SystemSolution
    from ...solver.model.arrays import Array

MAX_CELLS = 20_000_000
ROWS_AT_ONCE = 2**16  # rows are printed in blocks, to bound the memory


def exact_command(
    problem_name: Annotated[
        str,
        typer.Argument(metavar="PROBLEM", help="A problem file, or the name of a built-in case."),
    ],
    cells: Annotated[
        int, typer.Option(metavar="N", help="The number of uniform cells on the problem's domain.")
    ],
    time: Annotated[
        float | None,
        typer.Option(
            metavar="t",
            help="The output time. By default the final time; 0 gives the initial data.",
        ),
    ] = None,
    values: Annotated[
        str,
        typer.Option(metavar="averages|points", help="Cell averages, or values at cell centres."),
    ] = "averages",
    variables: Annotated[
        str,
        typer.Option(metavar="conserved|primitive", help="The variables to print for a system."),
    ] = "conserved",
) -> None:
    """Print the exact solution as CSV, with its error bound.

    The columns are x_left,x_right,u for averages, and x,u for points. A system has its own
    variables in place of u.
    """
    from ...reference import entropy_solution
    from ...reference.systems.system_problem import SystemProblem
    from ...verification.cases.selection import load_problem

    _check_options(cells, time, values, variables)
    problem = load_problem(problem_name)
    for note in problem.notes:
        print_note(note)
    time = problem.final_time if time is None else time
    if time > problem.final_time:  # the domain of the paper's problem grows with the time
        problem = dataclasses.replace(problem, final_time=time)
    edges, centres = _uniform_mesh(*problem.domain, cells)
    solution = entropy_solution(problem, time)

    system = problem.system if isinstance(problem, SystemProblem) else None
    columns = system.components if system else ("u",)
    is_primitive = system is not None and variables == "primitive"
    if system and is_primitive:
        columns = system.variables

    name = without_control_characters(" ".join(problem.name.split()))
    kind = "entropy" if problem.exact is None else "exact"
    print(printable(f"# The {kind} solution of {name}", sys.stdout.encoding))
    print(_header_comments(solution, time, values, is_primitive))
    print(",".join(("x_left,x_right" if values == "averages" else "x", *columns)))
    for coordinates, states in _sample(solution, edges, centres, values):
        if system and is_primitive:
            states = system.primitive(states)
        rows = zip(*coordinates, *map(_as_decimals, states.reshape(len(columns), -1)), strict=True)
        sys.stdout.write("\n".join(map(",".join, rows)) + "\n")


def _check_options(cells: int, time: float | None, values: str, variables: str) -> None:
    """Raise InputError if the value of an option is out of range."""
    from ...solver import InputError

    if values not in ("averages", "points"):
        raise InputError(f"--values must be averages or points, not {values!r}")
    if variables not in ("conserved", "primitive"):
        raise InputError(f"--variables must be conserved or primitive, not {variables!r}")
    if not 1 <= cells <= MAX_CELLS:
        raise InputError(f"--cells must be from 1 to {MAX_CELLS:,}, not {cells:,}")
    if time is not None and not 0 <= time < float("inf"):
        raise InputError(f"--time must be finite, and 0 or later, not {time:g}")


def _header_comments(
    solution: "Solution | SystemSolution", time: float, values: str, is_primitive: bool
) -> str:
    """Return the comment lines that say what the table holds, and how accurate it is."""
    comments = [
        f"time = {time!r}",
        f"method: {solution.method}",
        f"bound of its L1 error: {solution.error_bound:.2e}",
        "values: cell averages" if values == "averages" else "values: points, at cell centres",
    ]
    if is_primitive and values == "averages":
        comments.append("primitive variables, made from the averages of the conserved ones")
    return printable("\n".join(f"# {comment}" for comment in comments), "ascii")


def _sample(
    solution: "Solution | SystemSolution", edges: "Array", centres: "Array", values: str
) -> Iterator[tuple[list[list[str]], "Array"]]:
    """Yield the coordinate columns and the solution, in blocks of ROWS_AT_ONCE cells."""
    for start in range(0, centres.size, ROWS_AT_ONCE):
        if values == "averages":
            block = edges[start : start + ROWS_AT_ONCE + 1]
            x = _as_decimals(block)
            yield [x[:-1], x[1:]], solution.averages(block)
        else:
            block = centres[start : start + ROWS_AT_ONCE]
            yield [_as_decimals(block)], solution(block)


def _uniform_mesh(a: float, b: float, cells: int) -> tuple["Array", "Array"]:
    """Return the edges and the centres of a uniform mesh on [a, b].

    Each is computed as a weighted mean of a and b, with one final division, so that 0.3 prints as
    0.3.
    """
    import numpy as np

    from ...solver import InputError

    halves = np.arange(2 * cells + 1.0)
    points = (a * halves[::-1] + b * halves) / halves[-1]
    points[[0, -1]] = a, b
    if not (np.diff(points) > 0).all():
        raise InputError(
            f"{cells:,} cells are too narrow to tell apart near x = {a:g}: use fewer, or shift "
            "the problem towards x = 0"
        )
    return points[::2], points[1::2]


def _as_decimals(numbers: "Array") -> list[str]:
    """Return the shortest decimal strings that read back as the same numbers, with −0 as 0."""
    return list(map(repr, (numbers + 0.0).tolist()))
