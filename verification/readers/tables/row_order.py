"""The rows of a table from left to right, as points or as cells that meet."""

import numpy as np

from ....solver.model.arrays import Array
from ....solver.model.errors import InputError
from .table import Table

MAX_SEAM = 0.1  # of a cell's width: a wider gap or overlap is no rounding, however few the digits
_SEVERAL = "keep one solution, or state the time of each in a column t or a line # t = … above it"


def ordered_points(table: Table, repeat_slack: float | None = None) -> Table:
    """The rows by increasing x. They may ascend or descend; any other order hints at a slip.

    Given a `repeat_slack`, x may repeat, or step back by that much.
    """
    x = table.columns["x"]
    if x.size < 2:
        raise InputError(f"{table.path} has one point: give at least two, or give cells")
    direction = 1 if x[-1] >= x[0] else -1
    before, after = direction * x[:-1], direction * x[1:]
    is_wrong = after <= before if repeat_slack is None else after + repeat_slack < before
    if (wrong := np.flatnonzero(is_wrong)).size:
        i = wrong[0]
        cause = f"x = {table.text('x', i + 1)} comes after x = {table.text('x', i)}"
        remedy = "sort the rows by x"
        if x[i] == x[i + 1]:
            remedy = "print more digits, or for a jump write cells as x_left,x_right,"
            remedy += table.wanted.quantity
        elif i > 1 and after[i] <= after[0]:
            cause, remedy = f"{cause}, so the mesh starts again", _SEVERAL
        raise table.error(i + 1, f"{cause}: {remedy}{_if_misnamed(table)}")
    return table.rows(slice(None, None, direction))


def ordered_cells(table: Table) -> tuple[Table, Array]:
    """The rows from left to right, and their edges. Each cell must begin where the last ends."""
    if not (np.diff(table.columns["x_left"]) > 0).all():
        table = table.rows(np.argsort(table.columns["x_left"], kind="stable"))
    left, right = table.columns["x_left"], table.columns["x_right"]
    if (empty := np.flatnonzero(right <= left)).size:
        begins, ends = (table.text(role, empty[0]) for role in ("x_left", "x_right"))
        cause = f"x_right = {ends} is not above x_left = {begins}"
        remedy = "check the order of the columns, or print more digits"
        raise table.error(empty[0], f"{cause}: {remedy}{_if_misnamed(table)}")
    seams, widths = np.abs(left[1:] - right[:-1]), right - left
    if seams.any():
        eps = float(np.finfo(left.dtype).eps)
        round_off = 16 * eps * max(abs(left[0]), abs(right[-1]))  # as of x ± Δx/2
        printed = table.rounding("x_left")[1:] + table.rounding("x_right")[:-1]
        allowed = np.minimum(printed + round_off, MAX_SEAM * np.minimum(widths[1:], widths[:-1]))
        if (apart := np.flatnonzero(seams > allowed)).size:
            i = apart[0]
            begins, ends = table.text("x_left", i + 1), table.text("x_right", i)
            cause = f"the cell begins at {begins}, but that on {table.place(i)} ends at {ends}"
            remedy = "add the missing cell" if left[i + 1] > right[i] else "remove the overlap"
            if np.unique(left).size <= left.size / 2:
                remedy = _SEVERAL
            raise table.error(i + 1, f"{cause}: {remedy}{_if_misnamed(table)}")
        if seams.max() > round_off:
            table = table.noting(f"edges up to {seams.max():.2g} apart are joined, as rounded")
    return table, np.r_[left, right[-1]]


def _if_misnamed(table: Table) -> str:
    if not table.is_guessed:
        return ""
    taken = ", ".join(map(table.wanted.label, table.columns))
    return f". With no header the columns are taken as {taken}; or {table.wanted.how_to_choose}"
