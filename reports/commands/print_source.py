"""`ftlverify source`: print the source term of a manufactured solution as code."""

from typing import Annotated

import typer

from ..output import print_note


def source_command(
    problem_name: Annotated[
        str,
        typer.Argument(metavar="PROBLEM", help="A problem file with [exact], or a built-in name."),
    ],
    language: Annotated[
        str, typer.Option(metavar="c|fortran|python|julia|matlab", help="The language of the code.")
    ],
) -> None:
    """Print a problem's source term and exact solution as code.

    The functions are exact_solution(x, t) and source_term(u, x, t). The latter is the problem's own
    source plus the forcing that makes the formula a solution.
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
            f"{problem.name} has no [exact] section, so there is no source term or formula to "
            "print: `ftlverify exact` prints the values of its solution"
        )
    from ..listings import code_listing

    for note in problem.notes:
        print_note(note)
    print(code_listing(problem, language), end="")
