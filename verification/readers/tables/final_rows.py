"""The rows of a table that belong to the final time."""

from dataclasses import replace

import numpy as np

from ....solver.model.errors import InputError
from .table import Table

SAME_TIME = 1e-6  # relative: a time printed with seven digits
SHORT_TIME = 0.01  # relative: the most that few digits excuse, as in a title's "t = 0.32" for 1/π
_REMEDY = "end the run exactly there, and print seven digits"


def rows_at(table: Table, final_time: float) -> Table:
    """All of the rows if the file states no time. A column of times outranks other statements."""
    table = _with_unnamed_times(table)
    if "time" in table.columns:
        times = table.columns["time"].astype(float, copy=False)
        nearest = int(np.argmin(np.abs(times - final_time)))
        if abs(times[nearest] - final_time) > SAME_TIME * final_time:
            raise table.error(nearest, f"{_missed(final_time, times[nearest])}: {_REMEDY}")
        is_final = times == times[nearest]
    elif table.times:
        time = min(table.times, key=lambda time: abs(time.value - final_time))
        if not is_final_time(time.value, time.rounding, final_time):
            cause = f"{table.path}, {time.source}: {_missed(final_time, time.value)}"
            raise InputError(f"{cause}: {_REMEDY}; or remove it if it is not the solution's time")
        if abs(time.value - final_time) > SAME_TIME * final_time:
            table = table.noting(f"its time, {time.value:g}, is taken as {final_time:.9g} rounded")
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
    table = table.noting(f"{(~is_final).sum()} rows at other times are ignored")
    return table.rows(np.flatnonzero(is_final))


def is_final_time(time: float, rounding: float, final_time: float) -> bool:
    allowed = max(SAME_TIME * final_time, min(rounding, SHORT_TIME * final_time))
    return abs(time - final_time) <= allowed


def _missed(final_time: float, nearest: float) -> str:
    return f"the time nearest to final_time = {final_time:.9g} is {nearest:.9g}"


def _with_unnamed_times(table: Table) -> Table:
    """Three columns without a header are t, x, u if the first changes only where x starts again."""
    if not table.is_guessed or "x_left" not in table.columns or table.lines.size < 2:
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
