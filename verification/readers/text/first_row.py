"""A table without a header: is its first line of numbers a row, or something above the rows?

pandas numbers the columns that have no names, so its header is 0,1 or a lone 0. It prints every
float with a point or an exponent, which sets that header apart from the rows.
"""

import numpy as np

from ....solver.model.arrays import Array
from ..decoding import quote
from ..tables.lines import Line, Text, split
from ..tables.table import Table
from .count_line import FEWEST_ROWS

EVEN = 0.1  # the gaps of an even mesh differ by less than this share of a gap
OFF_MESH = 0.25  # a gap that differs by more does not continue such a mesh
_REMEDY = "put # before it, or if it is a row, put a header such as x,u above it"


def without_false_row(table: Table, first: Line, separator: str) -> Table:
    """The table without a header of numbers. A first row that is in doubt is refused."""
    if table.lines.size <= FEWEST_ROWS:
        return table
    shown = quote(first.text.strip())
    if _count_from_zero(split(first.text, separator)):
        if _begins_with_column_numbers(table):
            return table.rows(slice(1, None)).noting(f"line {first.number} numbers the columns")
        if "x" in table.columns and _is_printed_apart(table) and not _begins_smoothly(table):
            raise table.error(0, f"{shown} may number the columns, or be a row: {_REMEDY}")
    if table.wanted.is_solution and "x" in table.columns and _is_off_even(table.columns["x"]):
        raise table.error(0, f"{shown} does not fit the even mesh of the other rows: {_REMEDY}")
    return table


def refuse_numbers_beside_an_index(text: Text, head: list[Line], separator: str) -> None:
    """pandas' header ",0,1" does not say whether its first column counts the rows, or is x."""
    rows = [line for line in head if not line.is_comment][:2]
    if len(rows) == 2:
        fields, below = (split(line.text, separator) for line in rows)
        numbers = fields[1:] if fields[:1] == [""] else fields
        if _count_from_zero(numbers) and len(numbers) == len(below) - 1:
            cause = (
                f"{quote(rows[0].text.strip())} numbers the columns, and does not say which is x"
            )
            raise text.error(rows[0].number, f"{cause}: name them, as in a header x,u")


def _count_from_zero(fields: list[str]) -> bool:
    return bool(fields) and fields == [str(i) for i in range(len(fields))]


def _begins_with_column_numbers(table: Table) -> bool:
    """Whether a first line such as 0,1 cannot be a row."""
    if "speed" in table.columns:  # v(0) = 1 is the usual first row, and no speed is above it
        density, speed = table.columns["density"][1:], table.columns["speed"][1:]
        return _is_printed_apart(table) and bool((density == 0).any() or (speed > 1).any())
    if "x" not in table.columns:
        return _is_printed_apart(table)
    x = table.columns["x"]
    is_off_mesh = _is_off_even(x) or (x[1] - x[0]) * (x[-1] - x[1]) <= 0
    return is_off_mesh and (table.wanted.is_solution or _is_printed_apart(table))


def _is_printed_apart(table: Table) -> bool:
    """Whether no other row holds a bare whole number."""
    return all((places[1:] != 0).all() for places in table.places.values())


def _begins_smoothly(table: Table) -> bool:
    """Whether the first value continues the next ones; in a solution, on an even mesh."""
    changes = np.abs(np.diff(table.columns["density"][: FEWEST_ROWS + 1]))
    is_on_mesh = _is_even(table.columns["x"]) or not table.wanted.is_solution
    return is_on_mesh and changes[0] <= 2 * changes[1:].max()


def _is_off_even(x: Array) -> bool:
    """Whether the others are evenly spaced, and the first x does not continue them."""
    first, second = np.diff(x[:3])
    return _is_even(x[1:]) and abs(first - second) > OFF_MESH * abs(second)


def _is_even(x: Array) -> bool:
    gaps = np.diff(x)
    return bool((np.abs(gaps - gaps[-1]) < EVEN * abs(gaps[-1])).all())
