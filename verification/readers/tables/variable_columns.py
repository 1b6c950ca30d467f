"""Taking every column of a solution as a variable of its own, when no equation is known.

As in every table, the first variable has the role "density". The role of each other one is its name
after `_PREFIX`, so that no name is mistaken for a role.
"""

import re
import reprlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from ....solver import InputError
from .column_names import Choice, columns_named, find_column, is_auxiliary, is_name_among, role_of
from .columns import (
    CELLS,
    POINTS,
    VALUES,
    ColumnIndex,
    ColumnRequest,
    add_time_and_mask_columns,
    require_one_candidate,
)
from .state_columns import OPTION, ColumnsOption
from .table import LOCATING_ROLES

_PREFIX = "variable "
_OTHER_COORDINATES = ("r", "radius", "y", "z")  # a first column of this name is the position
# Narrower than `names_exact_solution`, which would take the energy E for an exact solution.
_EXACT_OR_ERROR = re.compile(r"exact|analyt|error|(?<![a-z])(?:ref|err)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class VariablesRequest(ColumnRequest):
    """The positions in a table, and all its variables or those that are `selected`."""

    selected: tuple[str | int, ...] = ()

    @classmethod
    def from_options(cls, time: float, x_column: Choice, columns: ColumnsOption) -> Self:
        """Build the request from --x-column and --columns. The time is ∞ for the last one."""
        selected = columns.split(",") if isinstance(columns, str) else columns
        if selected is not None and not (isinstance(selected, Sequence) and selected):
            raise InputError(f"{OPTION} must be a list such as rho,p, not {reprlib.repr(columns)}")
        layouts, options = (CELLS, POINTS, VALUES), {"x": "--x-column"}
        return cls(
            layouts, options, {"x": x_column}, "the first variable", time, tuple(selected or ())
        )

    @property
    def has_choices(self) -> bool:
        """True, since a header with any names will do."""
        return True

    @property
    def expected(self) -> str:
        return "x and a column for each variable"

    @property
    def how_to_choose(self) -> str:
        return f"choose the columns with --x-column and {OPTION}"

    def label(self, role: str) -> str:
        return super().label(role).removeprefix(_PREFIX)

    def is_plain(self, role: str, name: str) -> bool:
        return role not in LOCATING_ROLES or super().is_plain(role, name)

    def for_equation_columns(self, width: int) -> ColumnRequest:
        return replace(self, layouts=[VALUES])

    def is_header(self, names: Sequence[str]) -> bool:
        """Return whether the names include a position, or one that the user chose."""
        choices = [*self.chosen.values(), *self.selected]
        return bool(
            any(is_name_among(names, choice) for choice in choices)
            or _positions_by_name(names)
            or (names and names[0].casefold() in _OTHER_COORDINATES)
        )

    def choose(self, names: Sequence[str]) -> ColumnIndex:
        """Return the columns of the positions, the time and the variables."""
        index = self._position_columns(names)
        selected = [find_column(names, choice, OPTION) for choice in self.selected]
        if set(selected) & set(index.values()):
            raise InputError(f"{OPTION} has the column of x: list only the variables")
        may_locate = ["" if name == "T" or i in selected else name for i, name in enumerate(names)]
        index = add_time_and_mask_columns(may_locate, index)
        variables = list(dict.fromkeys(selected)) or _variable_columns(names, index)
        titles = [names[i] or f"column {i + 1}" for i in variables]
        if repeated := [title for title in titles if titles.count(title) > 1]:
            raise InputError(f"two columns are called {repeated[0]}: rename one, or use {OPTION}")
        roles = ["density", *(_PREFIX + title for title in titles[1:])]
        return index | dict(zip(roles, variables, strict=True))

    def _position_columns(self, names: Sequence[str]) -> ColumnIndex:
        """Return the positions: as chosen, by name, or else the first column that is no counter."""
        if "x" in self.chosen:
            return {"x": find_column(names, self.chosen["x"], self.options["x"])}
        if self.layouts == [VALUES] or len(names) == 1:
            return {}
        if found := _positions_by_name(names):
            return {role: require_one_candidate(names, self, role, found[role]) for role in found}
        for i, name in enumerate(names):
            if name.casefold() in _OTHER_COORDINATES or _is_variable(names, i):
                return {"x": i}
        raise InputError("cannot tell which column is x: name it x, or choose it with --x-column")


def _positions_by_name(names: Sequence[str]) -> dict[str, list[int]]:
    """Return the candidates for x_left and x_right, or else for x; {} if there are none."""
    for layout in (CELLS, POINTS):
        found = {role: columns_named(names, list(range(len(names))), role) for role in layout[:-1]}
        if all(found.values()):
            return found
    return {}


def _variable_columns(names: Sequence[str], taken: ColumnIndex) -> list[int]:
    """Return the columns of the variables. A lone one may have any name, as y or u_exact."""
    free = [i for i, name in enumerate(names) if i not in taken.values() and not _is_position(name)]
    variables = free if len(free) == 1 else [i for i in free if _is_variable(names, i)]
    if not variables:
        raise InputError(f"no column is known to be a variable: choose some with {OPTION}")
    return variables


def _is_variable(names: Sequence[str], column: int) -> bool:
    """Return whether a column is no position, time, counter, exact solution or error."""
    name = names[column]
    if not name:
        return not any(names)  # beside named columns, it numbers the rows
    return not (_is_position(name) or is_auxiliary(name) or _EXACT_OR_ERROR.search(name))


def _is_position(name: str) -> bool:
    """Return whether a name is that of a position in space or time. T is a temperature."""
    role, is_whole_name = role_of(name)
    return (role in LOCATING_ROLES and is_whole_name and name != "T") or name == "x, other"
