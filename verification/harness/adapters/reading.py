"""One solution at the final time, from a file or from arrays, for any kind of problem."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....reference.systems.system_problem import SystemProblem
from ....solver import InputError
from ...readers.solutions.solution_file import SolutionFile, read_solution, solution_from_arrays
from ...readers.solutions.system_file import SystemFile, read_states, states_from_arrays
from ..measures.components import Component
from ..measures.measurement import Skip

AnyFile = SolutionFile | SystemFile


def checked_reading(problem: Any, reading: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `read_solution`, or for a system those of `read_states`."""
    if reading.get("values") not in (None, "averages", "points"):
        raise InputError(f'values must be "averages" or "points", not {reading["values"]!r}')
    if isinstance(problem, SystemProblem) and reading.get("u_column") is not None:
        names = ",".join(problem.system.variables)
        raise InputError(f"--u-column is for a scalar law: for a system, give --columns {names}")
    if not isinstance(problem, SystemProblem) and reading.get("columns") is not None:
        raise InputError("--columns is for a system: for a scalar law, give --u-column")
    return {name: value for name, value in reading.items() if value is not None}


def read_any(item: Any, problem: Any, reading: dict[str, Any], name: str) -> AnyFile:
    """A path, or a pair (x, u), which then gets this name."""
    is_a_system = isinstance(problem, SystemProblem)
    if isinstance(item, str | os.PathLike):
        read: Any = read_states if is_a_system else read_solution
        return read(Path(item), problem, **reading)
    try:
        x, u = (item.edges, item.values) if hasattr(item, "edges") else item
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a path, or a pair (x, u)") from None
    convert = states_from_arrays if is_a_system else solution_from_arrays
    return convert(x, u, problem, values=reading.get("values"), name=name)


def part_for(problem: Any, file: AnyFile) -> SolutionFile:
    """Of a system's file, the component that is asked for."""
    if isinstance(file, SolutionFile):
        return file
    if not isinstance(problem, Component):
        return next(iter(file.parts.values()))
    if problem.component not in file.parts:
        raise Skip(f"{file.name} does not give the {problem.component}")
    return file.parts[problem.component]


def renamed(file: AnyFile, name: str) -> Any:
    if isinstance(file, SystemFile):
        return replace(file, name=name, parts={c: renamed(p, name) for c, p in file.parts.items()})
    return replace(file, name=name, notes=tuple(n.replace(file.name, name) for n in file.notes))
