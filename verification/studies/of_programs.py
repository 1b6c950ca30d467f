"""The study of a user's program, on meshes of our choice."""

import itertools
import math
import os
from dataclasses import dataclass, replace
from typing import Any

from ...solver import InputError
from ..case import Case
from ..execution.clock import DEFAULT_TIMEOUT
from ..execution.shell import command_line
from ..measures.tolerances import checked_tolerance
from ..solvers.program import Program
from ..solvers.run_command import RunCommand
from ..solvers.source import Promises
from ..solvers.work import affordable
from .ladder import SOLVER_LEVELS, FullLadder
from .of_files import checked_promises
from .study import Outcome


@dataclass(frozen=True)
class ProgramLadder(FullLadder):
    scheme: Program
    depth: str = "standard"

    @property
    def command(self) -> str:
        program, promises = self.scheme, self.scheme.promises
        options = {
            "run": program.command.text,
            "read": program.command.read,
            "depth": self.depth != "standard" and self.depth,
            "order": promises.order,
            **program.reading,
            "tolerance": program.tolerance,
            "timeout": program.command.timeout != DEFAULT_TIMEOUT and program.command.timeout,
        }
        words = ["ftlverify", "grade", self.case.path]
        for name, value in options.items():
            words += [f"--{name.replace('_', '-')}", str(value)] if value else []
        words += ["--no-bounds"] * (not promises.bounds) + ["--no-tv"] * (not promises.tv)
        return command_line(words)

    def run_in_place(self) -> Outcome:
        """Its processor time includes the program's."""
        before, outcome, after = os.times(), super().run_in_place(), os.times()
        theirs = after.children_user - before.children_user
        return replace(outcome, seconds=outcome.seconds + theirs)


def program_study(
    case: Case,
    command: RunCommand,
    depth: str,
    promises: Promises,
    tolerance: float,
    **reading: Any,
) -> ProgramLadder:
    """`reading` holds the keywords of `read_solution`."""
    if depth not in SOLVER_LEVELS:
        raise InputError(f"depth must be one of {', '.join(SOLVER_LEVELS)}, not {depth!r}")
    promises = checked_promises(promises, reading.get("values"))
    program = Program(command, case.problem, promises, reading, checked_tolerance(tolerance))
    cells = _not_nested(affordable(case.problem, SOLVER_LEVELS[depth]))
    return ProgramLadder(case, program, cells, portrayed=True, depth=depth)


def _not_nested(cells: tuple[int, ...]) -> tuple[int, ...]:
    """100, 193, 387, 769, 1600: the inner numbers share no factor with the finest.

    On nested meshes a last step can miss T by the same time on each, as a wrong speed does.
    """

    def odd(n_cells: int) -> int:
        return next(n for n in itertools.count(int(0.96 * n_cells)) if math.gcd(n, cells[-1]) == 1)

    return cells[0], *map(odd, cells[1:-1]), cells[-1]
