"""Selecting the rows of a table at the final time, and ordering them from left to right."""

from dataclasses import replace

import numpy as np

from ....solver.model.arrays import Array
from ....solver.model.errors import InputError
from .failed_runs import FailedRun, find_failure
from .table import Table

TIME_TOLERANCE = 1e-6  # relative to the final time: allows for printing with seven digits
MAX_TIME_ROUNDING = 0.01  # likewise, for a time in a title, such as "t = 0.32" for 1/π
MAX_EDGE_MISMATCH = 0.1  # in cell widths: a wider gap or overlap is never put down to rounding

_SEVERAL_SOLUTIONS_REMEDY = (
    "keep one solution, or state the time of each in a column t or a line # t = … above it"
)
_WRONG_TIME_REMEDY = "end the run exactly there, and print seven digits"


def select_final_time(table: Table, final_time: float) -> Table:
    """Return the rows at the final time, or all rows if the file states no time.

    A column of times takes precedence over times in titles or comments. A file that has only other
    times is refused.
    """
    table = _recognise_time_column(table)
    if "time" in table.columns:
        times = table.columns["time"].astype(float, copy=False)
        nearest = int(np.argsort(np.abs(times - final_time), kind="stable")[0])  # NaN sorts last
        if not is_final_time(times[nearest], 0.0, final_time):
            raise _early_failure(table, final_time) or table.error(
                nearest, f"{_describe_wrong_time(final_time, times[nearest])}: {_WRONG_TIME_REMEDY}"
            )
        is_final = times == times[nearest]
    elif table.times:
        time = min(table.times, key=lambda time: abs(time.value - final_time))
        if not is_final_time(time.value, time.rounding, final_time):
            cause = f"{table.path}, {time.source}: {_describe_wrong_time(final_time, time.value)}"
            raise _early_failure(table, final_time) or InputError(
                f"{cause}: {_WRONG_TIME_REMEDY}; or remove it if it is not the solution's time"
            )
        if abs(time.value - final_time) > TIME_TOLERANCE * final_time:
            table = table.with_notes(
                f"its time, {time.value:g}, is taken as {final_time:.9g} rounded"
            )
        starts, stated = zip(
            *((each.applies_from, each.value) for each in table.times), strict=True
        )
        block = np.maximum(np.searchsorted(starts, table.lines, side="right") - 1, 0)
        is_final = (np.array(stated) == time.value)[block]
        if not is_final.any():
            raise InputError(f"{table.path}, {time.source}: no rows follow the final time")
    else:
        return table
    if is_final.all():
        return table
    table = table.with_notes(f"{(~is_final).sum()} rows at other times are ignored")
    return table.select_rows(np.flatnonzero(is_final))


def is_final_time(time: float, rounding: float, final_time: float) -> bool:
    """Return whether a time that was printed with the error `rounding` can be the final time."""
    allowed = max(TIME_TOLERANCE * final_time, min(rounding, MAX_TIME_ROUNDING * final_time))
    return abs(time - final_time) <= allowed


def _early_failure(table: Table, final_time: float) -> FailedRun | None:
    """Return the failure of a run that met a NaN, wrote its state and stopped; else None."""
    times = table.columns.get("time", np.array([time.value for time in table.times]))
    return None if (times >= final_time).any() else find_failure(table)


def _describe_wrong_time(final_time: float, nearest: float) -> str:
    return f"the time nearest to final_time = {final_time:.9g} is {nearest:.9g}"


def _recognise_time_column(table: Table) -> Table:
    """Reinterpret three columns without a header as t, x, u if they cannot be cells.

    That is so if the first column is constant while the second increases, and changes exactly where
    the second starts again.
    """
    if not table.roles_are_guessed or "x_left" not in table.columns or table.lines.size < 2:
        return table
    stays, rises = np.diff(table.columns["x_left"]) == 0, np.diff(table.columns["x_right"]) >= 0
    if not stays[0] or (stays != rises).any():
        return table
    old = {"time": "x_left", "x": "x_right", "density": "density"}
    printed = table.printed
    return replace(
        table,
        columns={role: table.columns[was] for role, was in old.items()},
        places={role: table.places[was] for role, was in old.items() if was in table.places},
        printed=(lambda role, line: printed(old[role], line)) if printed else None,
        notes=tuple(note.replace("as x_left, x_right", "as time, x") for note in table.notes),
    )


# Ordering the rows from left to right, as points or as adjacent cells.


def ordered_points(table: Table, repeat_tolerance: float | None = None) -> Table:
    """Return the rows by increasing x. They must ascend or descend in the file.

    Any other order suggests a mistake, and is refused. If `repeat_tolerance` is given, x may
    repeat, or step back by that much.
    """
    x = table.columns["x"]
    if x.size < 2:
        raise InputError(f"{table.path} has one point: give at least two, or give cells")
    direction = 1 if x[-1] >= x[0] else -1
    before, after = direction * x[:-1], direction * x[1:]
    is_wrong = after <= before if repeat_tolerance is None else after + repeat_tolerance < before
    if (wrong := np.flatnonzero(is_wrong)).size:
        i = wrong[0]
        cause = f"x = {table.text('x', i + 1)} comes after x = {table.text('x', i)}"
        remedy = "sort the rows by x"
        if x[i] == x[i + 1]:
            remedy = "print more digits, or for a jump write cells as x_left,x_right,"
            remedy += table.request.quantity
        elif i > 1 and after[i] <= after[0]:
            cause, remedy = f"{cause}, so the mesh starts again", _SEVERAL_SOLUTIONS_REMEDY
        raise table.error(i + 1, f"{cause}: {remedy}{_guessed_roles_hint(table)}")
    return table.select_rows(slice(None, None, direction))


def ordered_cells(table: Table) -> tuple[Table, Array]:
    """Return the rows sorted from left to right, and the edges of their cells.

    Each cell must begin where the previous one ends, up to the rounding of the printed edges.
    """
    if not (np.diff(table.columns["x_left"]) > 0).all():
        table = table.select_rows(np.argsort(table.columns["x_left"], kind="stable"))
    left, right = table.columns["x_left"], table.columns["x_right"]
    if (empty := np.flatnonzero(right <= left)).size:
        begins, ends = (table.text(role, empty[0]) for role in ("x_left", "x_right"))
        cause = f"x_right = {ends} is not above x_left = {begins}"
        remedy = "check the order of the columns, or print more digits"
        raise table.error(empty[0], f"{cause}: {remedy}{_guessed_roles_hint(table)}")
    mismatches, widths = np.abs(left[1:] - right[:-1]), right - left
    if mismatches.any():
        eps = float(np.finfo(left.dtype).eps)
        round_off = 16 * eps * max(abs(left[0]), abs(right[-1]))  # of computing x ± Δx/2
        printed = table.rounding("x_left")[1:] + table.rounding("x_right")[:-1]
        allowed = np.minimum(
            printed + round_off, MAX_EDGE_MISMATCH * np.minimum(widths[1:], widths[:-1])
        )
        if (apart := np.flatnonzero(mismatches > allowed)).size:
            i = apart[0]
            begins, ends = table.text("x_left", i + 1), table.text("x_right", i)
            cause = f"the cell begins at {begins}, but that on {table.locate(i)} ends at {ends}"
            remedy = "add the missing cell" if left[i + 1] > right[i] else "remove the overlap"
            if np.unique(left).size <= left.size / 2:
                remedy = _SEVERAL_SOLUTIONS_REMEDY
            raise table.error(i + 1, f"{cause}: {remedy}{_guessed_roles_hint(table)}")
        if mismatches.max() > round_off:
            table = table.with_notes(
                f"edges up to {mismatches.max():.2g} apart are within rounding, and joined"
            )
    return table, np.r_[left, right[-1]]


def _guessed_roles_hint(table: Table) -> str:
    """Return a sentence to end an error with if the roles were guessed, and so may be wrong."""
    if not table.roles_are_guessed:
        return ""
    taken = ", ".join(map(table.request.label, table.columns))
    return f". With no header the columns are taken as {taken}; or {table.request.how_to_choose}"
