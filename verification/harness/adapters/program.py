"""The adapter of a user's program, which has its problem built in and writes result files."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....reference.scalar.scalar_problem import AnyProblem
from ....reference.systems.system_problem import SystemProblem
from ....solver import InputError
from ....solver.model.arrays import Array
from ...readers.solutions.system_file import SystemFile
from ...readers.tables.failed_runs import FailedRun
from ..measures.components import whole_problem
from ..measures.judged_problem import JudgedProblem
from ..measures.level import Level, spaced
from ..measures.measurement import Undecided
from .adapter import ANY_TIME, RERUNS, BadOutput, Declaration, SolverAdapter, Unsupported
from .file_set import AnyFile, Files, read_any, renamed
from .run_command import RunCommand


@dataclass(frozen=True, eq=False)
class Program(SolverAdapter):
    """A program that is run once for each mesh.

    reading  the options for reading its output, as for `read_solution`
    files    its outputs so far
    """

    command: RunCommand
    problem: AnyProblem | SystemProblem
    declared: Declaration
    reading: dict[str, Any]
    tolerance: float = 0.0
    repeat: str = ""
    files: list[AnyFile] = field(default_factory=list, init=False)
    _runs: dict[tuple[int, float], AnyFile | Exception] = field(default_factory=dict, init=False)
    _levels: dict[tuple[Any, int], Level] = field(default_factory=dict, init=False)

    name = "program"

    @property
    def shows(self) -> frozenset[str]:
        return Files.shows | ({RERUNS, ANY_TIME} if self.command.uses("time") else {RERUNS})

    @property
    def declaration(self) -> Declaration:
        return self.declared

    def levels(self, problem: JudgedProblem, cells: Sequence[int], times: Array) -> list[Level]:
        levels = super().levels(problem, cells, times)
        if len(spaced(levels)) < 2:
            first, last = levels[0].final.values.size, levels[-1].final.values.size
            raise BadOutput(
                f"the mesh does not shrink: the program wrote {first} values for N = {cells[0]}, "
                f"and {last} for N = {cells[-1]}; look at how it uses {{cells}}"
            )
        return levels

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        """Return the solution at the final time. No run is made twice, even if it failed."""
        whole = whole_problem(problem)
        if not self._solves(whole):
            raise Unsupported("a program has its problem built in")
        if (problem, n_cells) not in self._levels:
            files = Files((self._output(whole, n_cells),), self.declared, self.tolerance)
            (level,) = files.levels(problem, [n_cells], np.array([problem.final_time]))
            self._levels[problem, n_cells] = replace(level, n_cells=n_cells)
        return self._levels[problem, n_cells]

    def _solves(self, problem: AnyProblem | SystemProblem) -> bool:
        """Return whether this is the program's problem, or that up to a time that it takes."""
        if problem is self.problem:
            return True
        if ANY_TIME not in self.shows:
            return False
        same_time = replace(problem, final_time=self.problem.final_time)
        return same_time.fingerprint == self.problem.fingerprint

    def _output(self, problem: AnyProblem | SystemProblem, n_cells: int) -> AnyFile:
        run = n_cells, problem.final_time
        if run not in self._runs:
            left, right = self.problem.domain
            try:
                with self.command.output(*run, length=right - left) as path:
                    self.files.append(self._read(path, problem, f"the output for N = {n_cells}"))
                self._runs[run] = self.files[-1]
            except (BadOutput, Undecided) as error:
                self._runs[run] = error
        if isinstance(found := self._runs[run], Exception):
            raise found
        return found

    def _read(
        self, path: os.PathLike[str], problem: AnyProblem | SystemProblem, name: str
    ) -> AnyFile:
        """Read an output. A NaN fails the solver; a layout that we cannot read does not."""
        try:
            file = read_any(path, problem, self.reading, name)
        except InputError as error:
            message = str(error).replace(os.path.join(path, ""), f"{name}, ")  # a file of `Dumps`
            message = message.replace(os.fspath(path), name)
            raise (BadOutput if isinstance(error, FailedRun) else Undecided)(message) from None
        return renamed(file, name)


def files_read_by(adapter: SolverAdapter) -> Sequence[AnyFile]:
    """Return the result files that an adapter has read so far; none for a function."""
    return adapter.files if isinstance(adapter, Files | Program) else ()


def system_files_read_by(adapter: SolverAdapter) -> list[SystemFile]:
    """Return the result files that the adapter of a system has read so far."""
    return [file for file in files_read_by(adapter) if isinstance(file, SystemFile)]
