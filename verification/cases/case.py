"""A case: one problem, with the name that it goes by."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Case:
    """`path` is the file or the name by which the command line finds the problem."""

    name: str
    problem: Any  # of any kind, or one component of a system
    built_in: bool = False
    path: str = ""
