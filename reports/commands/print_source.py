"""`ftlverify source`."""

from typing import Annotated

import typer

from ..output import tell


def source_command(
    problem_name: Annotated[
        str,
        typer.Argument(metavar="PROBLEM", help="A problem file with [exact], or a built-in name."),
    ],
    language: Annotated[
        str, typer.Option(metavar="c|fortran|python|julia|matlab", help="The language to print.")
    ],
) -> None:
    """Print a problem's source term and exact solution as code.

    The functions are source_term(u, x, t), which is r + g, and exact_solution(x, t).
    """
    from ...reference.manufactured.stated_problem import StatedProblem
    from ...reference.systems.system_problem import SystemProblem
    from ...solver import InputError
    from ...verification.cases.selection import load_problem

    problem = load_problem(problem_name)
    if isinstance(problem, SystemProblem):
        raise InputError(
            f"{problem.name} is a system, and only a scalar problem's source is printed as code: "
            "call problem.source(q, x, t) in Python, and `ftlverify exact` for the solution"
        )
    if not isinstance(problem, StatedProblem):
        raise InputError(
            f"{problem.name} has no [exact], and so neither a source nor a formula for its "
            "solution: `ftlverify exact` prints its values"
        )
    from ..listings import listing

    for note in problem.notes:
        tell(note)
    print(listing(problem, language), end="")
