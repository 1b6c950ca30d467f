"""A case: one problem, with the name that it goes by."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Case:
    """A problem with a name.

    built_in  whether it comes with ftlverify
    path      the file or the name by which the command line finds it, if any does
    """

    name: str
    problem: Any  # of any kind, or one component of a system
    built_in: bool = False
    path: str = ""
