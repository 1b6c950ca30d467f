"""Reading a solution of an unknown equation, as a snapshot of each variable under its own name."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ....solver import InputError
from ....solver.model.arrays import Array
from ...harness.measures.snapshot import Snapshot
from ..binary.variables import table_of_arrays
from ..decoding import quote, short_list
from ..tables.failed_runs import require_finite_positions, require_finite_values
from ..tables.row_order import select_final_time
from ..tables.stated_times import StatedTime
from ..tables.table import Table
from ..tables.variable_columns import VariablesRequest
from .meshes import Mesh
from .solution_file import SolutionFile, attach_mesh, read_any_format, table_of_pair
from .system_file import column_rounding

WHOLE_LINE = (-math.inf, math.inf)


@dataclass(frozen=True)
class _Setting:
    """What the readers ask of a problem. A file without positions has equal cells on `domain`."""

    domain: tuple[float, float]
    window: tuple[float, float]
    final_time: float = math.nan
    boundary: str = "open"

    @classmethod
    def on(cls, domain: tuple[float, float] | None) -> "_Setting":
        return cls(domain or (0.0, 1.0), domain or WHOLE_LINE)


@dataclass(frozen=True)
class VariablesFile:
    """A solution on one mesh: a snapshot of each variable, and notes on how it was read."""

    name: str
    variables: dict[str, Snapshot]
    notes: tuple[str, ...]

    @property
    def mesh(self) -> Snapshot:
        """The first variable, which stands for the mesh that all share."""
        return next(iter(self.variables.values()))


@dataclass(frozen=True)
class VariablesTable:
    """The rows of a solution at one time, before its positions are taken as centres or as points.

    mesh    the mesh, if the format states it outside the columns
    time    the time, if the solution states it
    values  "averages" or "points", if the user or the layout has said which
    """

    name: str
    table: Table
    mesh: Mesh | None
    time: StatedTime | None
    values: str | None
    domain: tuple[float, float] | None

    @property
    def x(self) -> Array | None:
        """The positions, if there is one for each value."""
        return self.table.columns.get("x")

    def on_mesh(self, default: str | None = None) -> VariablesFile:
        """Return the variables on their mesh. `default` is the kind of values, if none is known."""
        setting = _Setting.on(self.domain)
        table, mesh = attach_mesh(self.table, self.mesh, setting, self.values or default)
        parts = {
            table.names[role]: SolutionFile.from_mesh(
                self.name, table, mesh, table.columns[role], column_rounding(table, role)
            )
            for role in table.quantities
        }
        variables = {
            name: replace(part.snapshot, single_type=table.columns[role].itemsize < 8)
            for role, (name, part) in zip(table.quantities, parts.items(), strict=True)
        }
        return VariablesFile(self.name, variables, next(iter(parts.values())).notes)


def read_variables(
    solution: object,
    name: str,
    request: VariablesRequest,
    values: str | None,
    domain: tuple[float, float] | None,
) -> VariablesTable:
    """Read a file or arrays at the time of the request. Raise `FailedRun` if they have blown up.

    Messages cite a file by its path, and arrays as `name`.
    """
    setting, mesh = _Setting.on(domain), None
    if isinstance(solution, str | os.PathLike):
        name = os.fspath(solution)
        table, mesh = read_any_format(solution, request, setting)
    else:
        table, values = _table_of_arrays(solution, name, request, values)
    time = _last_time(table)
    if request.final_time is not None and math.isfinite(request.final_time):
        table, time = select_final_time(table, request.final_time), None
    elif time:
        table = select_final_time(table, time.value)
    if not request.selected:
        table = _without_mesh_columns(table)
    table = replace(table, request=replace(table.request, quantity=table.names["density"]))
    require_finite_positions(table)
    require_finite_values(table, setting.window)
    return VariablesTable(name, table, mesh, time, values, domain)


def _table_of_arrays(
    solution: object, name: str, request: VariablesRequest, values: str | None
) -> tuple[Table, str | None]:
    """Return the table of named arrays, or of a pair (x, u), and the kind of its values."""
    if isinstance(solution, Mapping | pd.DataFrame):
        return table_of_arrays(Path(name), _named_arrays(solution, name), request), values
    if hasattr(solution, "edges") and hasattr(solution, "values"):
        solution = solution.edges, solution.values
    if not isinstance(solution, tuple | list | np.ndarray) or len(solution) != 2:
        raise InputError(f"{name} must be a path, a pair (x, u), or a table of named columns")
    x, u = solution
    if not isinstance(u, Mapping | pd.DataFrame):
        rows = _named_arrays({"u": u}, name)["u"]
        u = {f"u[{i}]": row for i, row in enumerate(rows)} if rows.ndim == 2 else {"u": rows}
    arrays = _named_arrays(u, name)
    if not arrays:
        raise InputError(f"{name} has no variable: give at least one")
    request = replace(request, choices={"x": "x"}, selected=request.selected or tuple(arrays))
    return table_of_pair(x, arrays, request, values, name)


def _named_arrays(columns: Mapping[str, object] | pd.DataFrame, name: str) -> dict[str, Array]:
    try:
        return {str(key): np.asarray(column) for key, column in columns.items()}
    except ValueError:
        raise InputError(f"{name} has rows of different lengths: give all on one mesh") from None


def _last_time(table: Table) -> StatedTime | None:
    """Return the latest time that a table states, if it states any."""
    if "time" not in table.columns:
        return max(table.times, key=lambda time: time.value, default=None)
    row = int(np.argmax(table.columns["time"]))
    rounding = float(table.rounding("time")[row])
    return StatedTime(float(table.columns["time"][row]), rounding, "the column of times")


def _without_mesh_columns(table: Table) -> Table:
    """Drop the variables that only describe the mesh, whatever they are called.

    These count the rows, or hold the right edges of the cells. The latter make x the left edges.
    """
    roles = {role: role for role in table.columns}  # for each new role, the old one
    variables = table.quantities
    x, first = table.columns.get("x"), table.columns["density"]
    if x is not None and len(variables) > 1 and _are_right_edges(first, x):
        roles |= {"x_left": roles.pop("x"), "x_right": "density"}
        table = table.with_notes("the first two columns are taken as x_left, x_right")
        variables = variables[1:]
    counters = [role for role in variables if _counts_rows(table.columns[role])]
    if counters and len(counters) < len(variables):
        titles = short_list([quote(table.names[role]) for role in counters])
        table = table.with_notes(f"columns ignored, since they count the rows: {titles}")
        variables = [role for role in variables if role not in counters]
    roles = {new: old for new, old in roles.items() if new not in table.quantities}
    roles |= {"density": variables[0]} | {role: role for role in variables[1:]}
    return _with_roles(table, roles)


def _with_roles(table: Table, roles: dict[str, str]) -> Table:
    """Return the table whose column of each new role is that of its old one in `roles`."""
    printed = table.printed
    return replace(
        table,
        columns={new: table.columns[old] for new, old in roles.items()},
        places={new: table.places[old] for new, old in roles.items() if old in table.places},
        names={new: table.names.get(old, old) for new, old in roles.items()},
        printed=(lambda role, line: printed(roles[role], line)) if printed else None,
    )


def _are_right_edges(column: Array, x: Array) -> bool:
    """Return whether each entry is the next x, to within a hundredth of the step to it."""
    with np.errstate(all="ignore"):
        return x.size > 2 and bool((np.abs(column[:-1] - x[1:]) < np.diff(x) / 100).all())


def _counts_rows(column: Array) -> bool:
    return (
        column.size > 2
        and np.array_equal(column, np.round(column[0]) + np.arange(column.size))
        and bool(np.isfinite(column[0]))
    )
