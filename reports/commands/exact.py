"""`ftlverify exact`."""

import dataclasses
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from ..output import printable, tell

if TYPE_CHECKING:
    from ...solver.model.arrays import Array

MAX_CELLS = 20_000_000
ROWS_AT_ONCE = 2**16


def exact_command(
    problem_name: Annotated[
        str,
        typer.Argument(metavar="PROBLEM", help="A problem file, or the name of a built-in case."),
    ],
    cells: Annotated[int, typer.Option(metavar="N", help="Equal cells on the problem's domain.")],
    time: Annotated[
        float | None, typer.Option(metavar="t", help="By default the final time; 0 gives the data.")
    ] = None,
    values: Annotated[
        str,
        typer.Option(metavar="averages|points", help="Cell averages, or values at cell centres."),
    ] = "averages",
    variables: Annotated[
        str, typer.Option(metavar="conserved|primitive", help="The columns of a system.")
    ] = "conserved",
) -> None:
    """Print the exact solution as CSV, with its error bound.

    The columns are x_left,x_right,u for averages, and x,u for points. A system has its own
    variables in place of u.
    """
    from ...reference import entropy_solution
    from ...reference.systems.system_problem import SystemProblem
    from ...solver import InputError
    from ...verification.cases.selection import load_problem

    if values not in ("averages", "points"):
        raise InputError(f"--values must be averages or points, not {values!r}")
    if variables not in ("conserved", "primitive"):
        raise InputError(f"--variables must be conserved or primitive, not {variables!r}")
    if not 1 <= cells <= MAX_CELLS:
        raise InputError(f"--cells must be from 1 to {MAX_CELLS:,}, not {cells:,}")
    if time is not None and not 0 <= time < float("inf"):
        raise InputError(f"--time must be finite, and 0 or later, not {time:g}")
    problem = load_problem(problem_name)
    for note in problem.notes:
        tell(note)
    time = problem.final_time if time is None else time
    if time > problem.final_time:  # the domain of the paper's problem grows with the time
        problem = dataclasses.replace(problem, final_time=time)
    edges, centres = _mesh(*problem.domain, cells)
    solution = entropy_solution(problem, time)

    name = " ".join(problem.name.split())
    kind = "entropy" if problem.exact is None else "exact"
    print(printable(f"# The {kind} solution of {name}", sys.stdout.encoding))
    comments = [
        f"time = {time!r}",
        f"method: {solution.method}",
        f"bound of its L1 error: {solution.error_bound:.2e}",
        "values: cell averages" if values == "averages" else "values: points, at cell centres",
    ]
    system = problem.system if isinstance(problem, SystemProblem) else None
    columns = system.components if system else ("u",)
    if system and variables == "primitive":
        columns = system.variables
        if values == "averages":
            comments.append("primitive variables, made from the averages of the conserved ones")
    print(printable("\n".join(f"# {comment}" for comment in comments), "ascii"))
    print(",".join(("x_left,x_right" if values == "averages" else "x", *columns)))
    for start in range(0, cells, ROWS_AT_ONCE):
        if values == "averages":
            part = edges[start : start + ROWS_AT_ONCE + 1]
            x = _texts(part)
            places, states = [x[:-1], x[1:]], solution.averages(part)
        else:
            part = centres[start : start + ROWS_AT_ONCE]
            places, states = [_texts(part)], solution(part)
        if system and variables == "primitive":
            states = system.primitive(states)
        rows = zip(*places, *map(_texts, states.reshape(len(columns), -1)), strict=True)
        sys.stdout.write("\n".join(map(",".join, rows)) + "\n")


def _mesh(a: float, b: float, cells: int) -> tuple["Array", "Array"]:
    """Edges and centres. As weighted means of the ends they are rounded once: 0.3 prints so."""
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


def _texts(numbers: "Array") -> list[str]:
    """The shortest decimals that read back as the same numbers."""
    return list(map(repr, (numbers + 0.0).tolist()))
