"""The adapter of a user's result files: a solver that is seen at the final time only."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from ....reference.scalar.scalar_problem import AnyProblem
from ....reference.systems.system_problem import SystemProblem
from ....solver import InputError
from ....solver.model.arrays import Array
from ...readers.decoding import short_list
from ...readers.solutions.solution_file import SolutionFile, read_solution, solution_from_arrays
from ...readers.solutions.system_file import SystemFile, read_states, states_from_arrays
from ...readers.tables.failed_runs import FailedRun
from ...readers.tables.state_columns import OPTION, SKIP
from ..measures.components import Component
from ..measures.judged_problem import JudgedProblem, PosedProblem
from ..measures.level import Level, mesh_size
from ..measures.measurement import Skip, Undecided
from ..measures.mesh_extent import MeshExtent, has_followed_the_waves
from ..measures.references import exact
from .adapter import FILES, OWN_STEPS, BadOutput, Declaration, SolverAdapter, mesh_misfit

AnyFile = SolutionFile | SystemFile


def checked_reading(problem: PosedProblem, reading: dict[str, Any]) -> dict[str, Any]:
    """Check the options for reading a file against the problem, and return those given."""
    if reading.get("values") not in (None, "averages", "points"):
        raise InputError(f'values must be "averages" or "points", not {reading["values"]!r}')
    if isinstance(problem, SystemProblem) and reading.get("u_column") is not None:
        names = ",".join(problem.system.variables)
        raise InputError(f"--u-column is for a scalar law: for a system, give --columns {names}")
    if not isinstance(problem, SystemProblem) and reading.get("columns") is not None:
        raise InputError("--columns is for a system: for a scalar law, give --u-column")
    return {name: value for name, value in reading.items() if value is not None}


def read_any(
    item: object, problem: AnyProblem | SystemProblem, reading: dict[str, Any], name: str
) -> AnyFile:
    """Read a solution from a path, or from a pair of arrays (x, u), which then gets `name`.

    Its notes say where its mesh differs from the domain. If it is not finite, raise `FailedRun`.
    """
    file = _read(item, problem, reading, name)
    if note := MeshExtent(problem, first_part(file).snapshot).note:
        return _with_parts(
            file, lambda part: replace(part, notes=(*part.notes, f"{file.name}: {note}"))
        )
    return file


def _read(
    item: Any, problem: AnyProblem | SystemProblem, reading: dict[str, Any], name: str
) -> AnyFile:
    """Read a path or a pair of arrays, as a scalar solution or as that of a system."""
    if isinstance(item, str | os.PathLike):
        if isinstance(problem, SystemProblem):
            return read_states(item, problem, **reading)
        return read_solution(item, problem, **reading)
    try:
        x, u = (item.edges, item.values) if hasattr(item, "edges") else item
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a path, or a pair (x, u)") from None
    if isinstance(problem, SystemProblem):
        return states_from_arrays(x, u, problem, values=reading.get("values"), name=name)
    return solution_from_arrays(x, u, problem, values=reading.get("values"), name=name)


def first_part(file: AnyFile) -> SolutionFile:
    """Return a scalar file as it is, and of a system's file the density or the depth."""
    return file if isinstance(file, SolutionFile) else next(iter(file.parts.values()))


def part_for(problem: PosedProblem, file: AnyFile) -> SolutionFile:
    """Return a scalar file as it is, and of a system's file the component that is being judged."""
    if isinstance(file, SolutionFile) or not isinstance(problem, Component):
        return first_part(file)
    if problem.component in file.parts:
        return file.parts[problem.component]
    if not file.unknown:
        raise Skip(f"{file.name} does not give the {problem.component}")
    system = problem.whole.system
    missing = [name for name in system.components if name not in file.parts]
    lacking = f"{file.name} does not give the {' or the '.join(missing)}"
    variable, first = system.variables[system.components.index(missing[0])], file.unknown[0]
    raise Undecided(
        f"{lacking}, and has columns of unknown meaning ({short_list(list(file.unknown))}): name "
        f"each, as in {OPTION} {variable}={first}, or skip it, as in {OPTION} {SKIP}={first}"
    )


def renamed(file: AnyFile, name: str) -> AnyFile:
    """Return the file under another name, which its notes use too."""

    def rename(part: SolutionFile) -> SolutionFile:
        return replace(part, name=name, notes=tuple(n.replace(part.name, name) for n in part.notes))

    return replace(_with_parts(file, rename), name=name)


def _with_parts(file: AnyFile, change: Callable[[SolutionFile], SolutionFile]) -> AnyFile:
    """Apply a change to a scalar file, or to each component of a system's."""
    if isinstance(file, SolutionFile):
        return change(file)
    return replace(file, parts={component: change(part) for component, part in file.parts.items()})


@dataclass(frozen=True)
class Files(SolverAdapter):
    """Solutions at the final time, one for each mesh.

    `failure` says where the first solution that is not finite has blown up, if there is one.
    """

    files: tuple[AnyFile, ...]
    declared: Declaration
    tolerance: float = 0.0
    failure: str = ""

    name = "files"
    shows = frozenset({FILES, OWN_STEPS})

    @classmethod
    def read(
        cls,
        items: Iterable[object],
        problem: AnyProblem | SystemProblem,
        reading: dict[str, Any],
        declared: Declaration,
        tolerance: float,
    ) -> Self:
        """Read each path or pair of arrays. A failed run is a result, and not bad input."""
        files, failure = [], ""
        for number, item in enumerate(items, start=1):
            try:
                files.append(read_any(item, problem, reading, f"solution {number}"))
            except FailedRun as error:
                failure = failure or str(error)
        if not (files or failure):
            raise InputError("there are no solutions to grade: give those on two meshes or more")
        return cls(tuple(files), declared, tolerance, failure)

    @property
    def declaration(self) -> Declaration:
        return self.declared

    @property
    def cells(self) -> tuple[int, ...]:
        """The number of values in each file, in ascending order; (0,) if every run has failed."""
        return tuple(sorted(first_part(file).snapshot.values.size for file in self.files)) or (0,)

    def levels(self, problem: JudgedProblem, cells: Sequence[int], times: Array) -> list[Level]:
        """Return a level for each file, with the mean cell width under the solution as its h."""
        if self.failure:
            raise BadOutput(self.failure)
        solution = exact(problem, 1).solutions[-1]
        under = (
            max(problem.window[0], solution.edges[0]),
            min(problem.window[1], solution.edges[-1]),
        )
        levels = []
        for file in self.files:
            snapshot = part_for(problem, file).snapshot
            n_cells = snapshot.values.size
            gap, extent = mesh_misfit(problem, snapshot), MeshExtent(problem, snapshot)
            if extent.is_an_index or (
                gap and not has_followed_the_waves(problem, snapshot, solution)
            ):
                raise Undecided(f"in {file.name} {gap or extent.intervals}: {extent.remedy}")
            h = mesh_size(snapshot, snapshot.window(problem) if problem.initial.periodic else under)
            levels.append(
                Level.of_any_solver(
                    problem,
                    n_cells,
                    h,
                    times,
                    [extent.cropped],
                    tolerance=self.tolerance,
                    file=file.name,
                )
            )
        return sorted(levels, key=lambda level: (-level.spacing, level.file))
