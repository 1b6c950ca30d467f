"""The `Table`: columns of numbers from a file of any format, with the origin of each row."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....solver.model.arrays import Array
from ....solver.model.errors import InputError
from ..numerals import printed_rounding
from .columns import COMPARED, ColumnRequest
from .stated_times import StatedTime

POSITION_ROLES = ("x", "x_left", "x_right")
# The roles of the columns that locate a row in space and time, or mask it. All others hold values.
LOCATING_ROLES = (*POSITION_ROLES, "time", "valid")


@dataclass(frozen=True)
class Table:
    """The columns that a reader requested from a file, keyed by their roles.

    columns            the numbers of each role
    lines              the line that each row came from; in a binary file, its index from 1
    places             the last printed decimal place of each number; empty for a binary file
    printed            printed(role, line) is a number as the file spells it; None for a binary file
    times              the times that the file states outside its columns, as in "# t = 0.5"
    roles_are_guessed  whether the roles come from the order of the columns alone
    notes              what was skipped or assumed in reading, for the user
    names              the file's own name for the column of each role
    unknown            the name, or else the number, of each unread column that may hold a component
    """

    path: Path
    request: ColumnRequest
    columns: dict[str, Array]
    lines: NDArray[np.intp]
    places: dict[str, NDArray[np.int16]] = field(default_factory=dict)
    printed: Callable[[str, int], str] | None = None
    times: tuple[StatedTime, ...] = ()
    roles_are_guessed: bool = False
    notes: tuple[str, ...] = ()
    names: dict[str, str] = field(default_factory=dict)
    unknown: tuple[str, ...] = ()

    @property
    def quantities(self) -> list[str]:
        """The roles of the columns that hold values: one for a scalar law, several for a system."""
        return [role for role in self.columns if role not in (*LOCATING_ROLES, COMPARED)]

    def rounding(self, role: str) -> Array:
        """Return a bound on the printed rounding error of each number; 0 for a binary file."""
        if role not in self.places:
            return np.zeros(self.lines.size)
        return printed_rounding(self.columns[role], self.places[role])

    def text(self, role: str, row: int | np.integer) -> str:
        """Return one number as the file spells it, for a message."""
        if self.printed is None:
            return str(self.columns[role][row])
        return self.printed(role, int(self.lines[row]))

    def locate(self, row: int | np.integer) -> str:
        """Return where a row is in the file, such as "line 7", for a message."""
        return f"{'line' if self.printed else 'entry'} {self.lines[row]}"

    def select_rows(self, index: NDArray[np.intp] | slice) -> "Table":
        """Return the table of the given rows, in the given order."""
        return replace(
            self,
            columns={role: column[index] for role, column in self.columns.items()},
            places={role: column[index] for role, column in self.places.items()},
            lines=self.lines[index],
        )

    def with_notes(self, *notes: str) -> "Table":
        """Return the table with further notes, each prefixed by the file's name."""
        return replace(self, notes=(*self.notes, *(f"{self.path.name}: {note}" for note in notes)))

    def error(self, row: int | np.integer, cause: str) -> InputError:
        """Return an error whose message begins with the file and the place of a row."""
        return InputError(f"{self.path}, {self.locate(row)}: {cause}")
