"""Columns of numbers from a file of any format, with what messages need to point at a row."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....solver.model.arrays import Array
from ....solver.model.errors import InputError
from ..numerals import printed_rounding
from .columns import ColumnRequest
from .stated_times import StatedTime

LOCATING_ROLES = (
    "x",
    "x_left",
    "x_right",
    "time",
    "valid",
)  # the roles that say where a row belongs


@dataclass(frozen=True)
class Table:
    """The columns that were asked for, by role.

    lines       the line that each row came from; in a binary file, its number from 1
    places      the last decimal place of each number; a binary file has none
    printed     the text of a role on a line; None for a binary file
    times       those that the file states apart from its columns
    is_guessed  whether the roles come from the order of the columns alone
    names       what the file calls the column of each role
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

    @property
    def quantities(self) -> list[str]:
        """The roles of the values. A system has several."""
        return [role for role in self.columns if role not in LOCATING_ROLES]

    def rounding(self, role: str) -> Array:
        if role not in self.places:
            return np.zeros(self.lines.size)
        return printed_rounding(self.columns[role], self.places[role])

    def text(self, role: str, row: int | np.integer) -> str:
        if self.printed is None:
            return str(self.columns[role][row])
        return self.printed(role, int(self.lines[row]))

    def locate(self, row: int | np.integer) -> str:
        return f"{'line' if self.printed else 'entry'} {self.lines[row]}"

    def select_rows(self, index: NDArray[np.intp] | slice) -> "Table":
        return replace(
            self,
            columns={role: column[index] for role, column in self.columns.items()},
            places={role: column[index] for role, column in self.places.items()},
            lines=self.lines[index],
        )

    def with_notes(self, *notes: str) -> "Table":
        return replace(self, notes=(*self.notes, *(f"{self.path.name}: {note}" for note in notes)))

    def error(self, row: int | np.integer, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.locate(row)}: {cause}")
