"""Solutions whose numbers are not finite: a failed run, or a file that is at fault.

A number is *broken* if it is NaN, infinite, or too large to compute with. A broken number shows
that the run has failed, except in the three places where a correct program may print one: in a
ghost cell, as a quotient by a density of 0, and in a lone row that separates two curves of a plot.
There the file is refused as bad input.
"""

import numpy as np
from numpy.typing import NDArray

from ....solver.model.errors import InputError
from ..decoding import quote
from ..numerals import is_broken
from .table import POSITION_ROLES, Table

Mask = NDArray[np.bool_]


class FailedRun(InputError):
    """A solution that is not finite, or has blown up. Whoever judges the solver must fail it."""


def require_finite_positions(table: Table) -> None:
    """Raise `FailedRun` if a moving mesh has blown up. Refuse a lone row without a position."""
    roles = [role for role in POSITION_ROLES if role in table.columns]
    if not (rows := np.flatnonzero(_broken_rows(table, roles))).size:
        return
    cause = _describe_row(table, rows[0], roles)
    if _broken_rows(table, [*roles, *table.quantities]).sum() > 1:
        raise _failure(table, rows, cause)
    remedy = "correct it, or put # before a line that is not data"
    raise table.error(rows[0], f"{cause}, which is no position: {remedy}")


def require_finite_values(table: Table, window: tuple[float, float]) -> None:
    """Raise `FailedRun` if a value within `window` shows a failure. Refuse any other broken one."""
    if failure := find_failure(table, window):
        raise failure
    if (rows := np.flatnonzero(_broken_rows(table, table.quantities))).size:
        cause = _describe_row(table, rows[0], table.quantities)
        if table.columns["density"][rows[0]] == 0:
            remedy = f"the {table.request.quantity} is 0 there, so print 0"
        else:
            remedy = f"that is outside the domain [{window[0]:g}, {window[1]:g}], so leave it out"
        raise table.error(rows[0], f"{cause}: {remedy}")


def find_failure(table: Table, window: tuple[float, float] = (-np.inf, np.inf)) -> FailedRun | None:
    """Return the failure that a broken value shows, if there is one within `window`."""
    has_failed = _broken_rows(table, table.quantities) & (table.columns["density"] != 0)
    if (x := _positions(table)) is not None:
        has_failed &= ~((x < window[0]) | (x > window[1]))
    if not (rows := np.flatnonzero(has_failed)).size:
        return None
    return _failure(table, rows, _describe_row(table, rows[0], table.quantities))


def _failure(table: Table, rows: NDArray[np.intp], cause: str) -> FailedRun:
    """Return the failure whose first row is described by `cause`."""
    extent = f"in {rows.size} of {table.lines.size} rows"
    return FailedRun(str(table.error(rows[0], f"{cause}: the solution has blown up {extent}")))


def _broken_rows(table: Table, roles: list[str]) -> Mask:
    """Return for each row whether one of these columns has a broken number there."""
    mask = np.zeros(table.lines.size, bool)
    for role in roles:
        mask |= is_broken(table.columns[role])
    return mask


def _describe_row(table: Table, row: np.integer, roles: list[str]) -> str:
    """Quote the first broken number among these columns of a row, with its position if known."""
    role = next(role for role in roles if is_broken(table.columns[role][row]))
    x = _positions(table)
    place = "" if x is None or is_broken(x[row]) else f" at x = {x[row]:.7g}"
    return f"{table.request.label(role)} is {quote(table.text(role, row))}{place}"


def _positions(table: Table) -> NDArray[np.float64] | None:
    """Return the point or the cell centre of each row; None if the table has no positions."""
    columns = [table.columns[role] for role in POSITION_ROLES if role in table.columns]
    with np.errstate(all="ignore"):
        return np.mean(columns, axis=0, dtype=float) if columns else None
