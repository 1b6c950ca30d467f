"""Initial data from a table: piecewise constant on cells, or piecewise linear through points."""

from pathlib import Path
from typing import Literal, overload

import numpy as np

from ...solver.model.density import Density
from ...solver.model.errors import InputError
from ...solver.model.profile import Profile
from .tables.columns import CELLS, POINTS, Choice, ColumnRequest
from .tables.row_order import ordered_cells, ordered_points
from .tables.table import Table
from .text.delimited import read_table

Notes = tuple[str, ...]


@overload
def read_profile(
    path: Path, *, signed: Literal[False] = False, x_column: Choice = None, u_column: Choice = None
) -> tuple[Density, Notes]: ...


@overload
def read_profile(
    path: Path, *, signed: bool, x_column: Choice = None, u_column: Choice = None
) -> tuple[Profile, Notes]: ...


def read_profile(
    path: Path, *, signed: bool = False, x_column: Choice = None, u_column: Choice = None
) -> tuple[Profile, Notes]:
    """Return the initial data in a file, and notes that say how it was read.

    The data are a `Density`, which is non-negative and zero outside the table's range, or if
    `signed` a general `Profile`. `x_column` and `u_column` choose columns by name, or by number
    from 1.
    """
    quantity, kind = ("u", Profile) if signed else ("density", Density)
    options = {"x": "x_column", "density": "u_column"}
    choices = {"x": x_column, "density": u_column}
    request = ColumnRequest((CELLS, POINTS), options, choices, quantity)
    table = _require_single_time(read_table(path, request))
    if not signed and (negative := np.flatnonzero(table.columns["density"] < 0)).size:
        text = table.text("density", negative[0])
        raise table.error(negative[0], f"the density {text} is negative: use 0 for vacuum")
    if "x" in table.columns:
        table = ordered_points(table)
        profile = kind.piecewise_linear(table.columns["x"], table.columns["density"])
        reading = f"points (x, {quantity}) joined by straight lines"
    else:
        table, edges = ordered_cells(table)
        profile = kind.piecewise_constant(edges, table.columns["density"])
        reading = f"cells (x_left, x_right, {quantity}), constant on each"
    outside = "" if signed else ", zero outside"
    return profile, table.with_notes(f"read as {table.lines.size} {reading}{outside}").notes


def _require_single_time(table: Table) -> Table:
    """Refuse a table that holds several times, and note that a single one is taken as t = 0."""
    cause = "a second time begins here: keep the rows of one time"
    if "time" in table.columns:
        times = table.columns["time"]
        if (other := np.flatnonzero(times != times[0])).size:
            raise table.error(other[0], cause)
        return table.with_notes(f"its time, {times[0]:g}, is taken as t = 0")
    for time in table.times:
        if time.value != table.times[0].value:
            raise InputError(f"{table.path}, {time.source}: {cause}")
    if table.times and table.times[0].value and not table.times[0].is_setting:
        return table.with_notes(f"its time, {table.times[0].value:g}, is taken as t = 0")
    return table
