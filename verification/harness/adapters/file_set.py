"""A user's files as a source: a solver that was seen at one time, with few digits."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ....reference.systems.system_problem import SystemProblem
from ....solver import InputError
from ....solver.model.arrays import Array
from ...readers.solutions.solution_file import SolutionFile, read_solution, solution_from_arrays
from ...readers.solutions.system_file import SystemFile, read_states, states_from_arrays
from ..measures.components import Component
from ..measures.judged_problem import JudgedProblem
from ..measures.level import Level, mesh_size
from ..measures.measurement import Skip, Undecided
from ..measures.references import exact
from .adapter import FILES, OWN_STEPS, Declaration, SolverAdapter, mesh_misfit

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


@dataclass(frozen=True)
class Files(SolverAdapter):
    files: tuple[AnyFile, ...]
    promised: Declaration
    tolerance: float = 0.0

    name = "files"
    shows = frozenset({FILES, OWN_STEPS})

    @property
    def declaration(self) -> Declaration:
        return self.promised

    def levels(self, problem: JudgedProblem, cells: Sequence[int], times: Array) -> list[Level]:
        """The mesh size is the mean width under the solution, so empty margins do not count."""
        solution = exact(problem, 1).solutions[-1]
        under = (
            max(problem.window[0], solution.edges[0]),
            min(problem.window[1], solution.edges[-1]),
        )
        levels = []
        for file in self.files:
            snapshot = part_for(problem, file).snapshot
            n_cells = snapshot.values.size
            if gap := mesh_misfit(problem, snapshot):
                raise Undecided(
                    f"in {file.name} {gap}: set the ends under [domain] in the problem file to "
                    "those of the run"
                )
            h = mesh_size(snapshot, under)
            levels.append(
                Level.of_any_solver(
                    problem, n_cells, h, times, [snapshot], tolerance=self.tolerance, file=file.name
                )
            )
        return sorted(levels, key=lambda level: (-level.spacing, level.file))
