"""A case: one problem, with the name that it goes by."""

from dataclasses import dataclass

from ..solver.problems.scalar_problem import AnyProblem


@dataclass(frozen=True)
class Case:
    """`path` is the file or the name by which the command line finds the problem."""

    name: str
    problem: AnyProblem
    built_in: bool = False
    path: str = ""
