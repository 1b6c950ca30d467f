"""Deciding whether the first line of numbers in a file is a row of its table.

Two other kinds of line look like a row:

- a *count line*, which gives the number of rows and perhaps the time, as "0.5 100" does;
- the header that pandas writes for columns without names, 0,1 or a lone 0. pandas prints every
  float with a point or an exponent, which distinguishes that header from the rows.

A line that could be either a row or one of these is refused.
"""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ....solver.model.arrays import Array
from ..decoding import line_error, quote
from ..numerals import MAX_MAGNITUDE, is_broken, parse_numeral
from ..tables.lines import COMMENT, Line, Text, split
from ..tables.stated_times import StatedTime
from ..tables.table import Table
from .header import TableStart

MIN_ROWS = 4  # fewer rows cannot show that a line is unlike them
UNIFORM_TOLERANCE = 0.1  # the spacings of a uniform mesh differ by less than this fraction
OFF_MESH_TOLERANCE = 0.25  # a spacing that differs by more does not continue a uniform mesh
_AMBIGUOUS_ROW_REMEDY = "put # before it, or if it is a row, put a header such as x,u above it"


# A line with the time and the number of rows.


@dataclass(frozen=True)
class CountLine:
    """A line of one or two numbers that may state the number of rows, and the time.

    fields  the numbers as they are printed
    values  their values
    counts  the values that could be a number of rows, keyed by their index among the fields
    """

    line: Line
    fields: list[str]
    values: list[float]
    counts: dict[int, int]

    def is_data(self, others: Table, start: TableStart) -> bool:
        """Return whether the line is the first row of the table. If that is ambiguous, raise.

        `others` is the table as it reads without this line, and `start` is where that one begins.
        """
        if self.line.is_comment or (start.header and start.header.number > self.line.number):
            return False
        if self.line.number > others.lines[0] or others.lines.size < MIN_ROWS:
            return True
        if self._later_count_rows(others).size:
            return False
        count_field = self._count_field(others)
        if len(self.fields) != len(start.names) or len(self.fields) != len(others.columns):
            return count_field is None

        # The line has the shape of a row, so only its values can tell.
        if count_field is not None and self._is_clearly_a_count(others, count_field):
            return False
        is_below_plain_header = start.header is not None and not start.header.is_comment
        if self._is_unlike_the_rows(others, count_field) and not is_below_plain_header:
            cause = f"{quote(self.line.text.strip())} may be a time and a count, or a row"
            raise line_error(others.path, self.line.number, f"{cause}: {_AMBIGUOUS_ROW_REMEDY}")
        return True

    def apply_to(self, table: Table) -> Table:
        """Return the table with the time that this line states, if the line counts its rows."""
        if (later := self._later_count_rows(table)).size:
            return self._split_into_blocks(table, later)
        count = self._count_field(table)
        if count is None or len(self.fields) == 1 or table.times:
            return table
        if self.line.is_comment and self.fields[1 - count].isdigit():
            return table  # an integer in a comment is as likely a number of steps as a time
        time = StatedTime.from_numeral(self.fields[1 - count], f"line {self.line.number}")
        table = table.with_notes(f"line {self.line.number} is taken as the time and the count")
        return replace(table, times=(time,) if time else ())

    def _later_count_rows(self, table: Table) -> NDArray[np.intp]:
        """Return the indices of the rows that are really count lines of later blocks.

        Every block must have as many rows as this line states, and x must start again in each.
        """
        count, size = self.counts.get(1, 0), table.lines.size
        later = np.arange(count, size, count + 1)
        if not count or list(table.columns) != ["x", "density"] or (size + 1) % (count + 1):
            return later[:0]
        x, u = table.columns.values()
        starts_again = (x[later + 1] < x[later - 1]).all()
        return later if starts_again and (u[later] == count).all() else later[:0]

    def _split_into_blocks(self, table: Table, later: NDArray[np.intp]) -> Table:
        """Remove the `later` count lines from the rows, and give each block its time."""
        lines = [self.line.number, *table.lines[later].tolist()]
        values = [self.values[0], *table.columns["x"][later].tolist()]
        times = tuple(
            StatedTime(value, 0.0, f"line {line}", line)
            for value, line in zip(values, lines, strict=True)
        )
        table = table.select_rows(np.delete(np.arange(table.lines.size), later))
        return replace(table, times=times).with_notes(
            "each block begins with its time and its count"
        )

    def _count_field(self, table: Table) -> int | None:
        """Return the index of the field that is within 1 of the number of rows, or None.

        A difference of 1 allows for a count of the cells between the points.
        """
        fits = [i for i, number in self.counts.items() if abs(number - table.lines.size) <= 1]
        return fits[-1] if fits else None

    def _is_clearly_a_count(self, others: Table, count_field: int) -> bool:
        """Return whether the field that matches the number of rows cannot be a value.

        It must be over 10 times the largest magnitude in its column, or over twice that if the
        line is also off the mesh. A column that has blown up gives no such bound.
        """
        if is_broken(list(others.columns.values())[count_field]).any():
            return True
        factor = 2 if self._is_off_mesh(others) else 10
        return self._exceeds_its_column(others, count_field, factor)

    def _is_unlike_the_rows(self, others: Table, count_field: int | None) -> bool:
        """Return whether the line differs enough from the other rows to be ambiguous."""
        is_off_mesh, is_solution = self._is_off_mesh(others), others.request.is_solution
        if count_field is None:
            has_outlier = any(self._exceeds_its_column(others, i, 2) for i in self.counts)
            return has_outlier and (is_off_mesh or is_solution)
        is_integer_among_decimals = (
            list(others.columns)[count_field] == "density"
            and self.fields[count_field].isdigit()
            and bool((others.places["density"] < 0).all())
        )
        is_outlier = self._exceeds_its_column(others, count_field, 2)
        return is_outlier or (is_solution and is_integer_among_decimals) or is_off_mesh

    def _exceeds_its_column(self, others: Table, field: int, factor: int) -> bool:
        """Return whether a count is over `factor` times the largest magnitude in its column."""
        column = list(others.columns.values())[field]
        return self.counts[field] > factor * float(np.abs(column).max())

    def _is_off_mesh(self, others: Table) -> bool:
        """Return whether the rows begin evenly spaced, and this line would not continue them."""
        if "x" not in others.columns:
            return False
        gaps = np.diff(np.r_[self.values[0], others.columns["x"][:MIN_ROWS]])
        is_like_the_last = np.abs(gaps - gaps[-1]) <= OFF_MESH_TOLERANCE * abs(gaps[-1])
        return bool(is_like_the_last[1:].all() and not is_like_the_last[0])


def find_count_line(head: list[Line], n_lines: int) -> CountLine | None:
    """Return the line that may state the time and the number of rows, if there is one.

    The candidate is the first line that holds only numbers, or failing that the nearest comment
    above it that does. `n_lines` is the number of lines in the file.
    """
    if sum(not line.is_comment for line in head) <= MIN_ROWS:
        return None
    in_comment = None
    for line, following in itertools.pairwise(head):
        fields, values = _numbers_of(line)
        counts = {
            i: int(n)
            for i, n in enumerate(values)
            if n.is_integer() and MIN_ROWS <= n <= MAX_MAGNITUDE
        }
        found = CountLine(line, fields, values, counts) if counts and len(fields) <= 2 else None
        if line.is_comment:
            in_comment = found or in_comment
        elif fields:
            if found and not _is_plainly_a_row(found, following, n_lines):
                return found
            return in_comment
    return None


def _is_plainly_a_row(candidate: CountLine, following: Line, n_lines: int) -> bool:
    """Return whether a line resembles the next, and its integers are too small to count rows."""
    _, below = _numbers_of(following)
    return len(below) == len(candidate.values) and all(
        count <= 2 * abs(below[i]) and count < n_lines / 4 for i, count in candidate.counts.items()
    )


def _numbers_of(line: Line) -> tuple[list[str], list[float]]:
    """Return the fields and values of a line or comment; ([], []) unless all are numbers."""
    text = COMMENT.sub("", line.text, count=1) if line.is_comment else line.text
    text = text.replace('","', " ").replace('"', "").strip()
    between = r",?[\s;]+" if re.search(r"[\s;]", text) else ","
    fields = [field for field in re.split(between, text) if field]
    values = [numeral[0] for numeral in map(parse_numeral, fields) if numeral]
    return (fields, values) if len(values) == len(fields) else ([], [])


# A header that numbers the columns.


def drop_numeric_header(table: Table, first: Line, separator: str) -> Table:
    """Return a table that has no named header, without a first row that numbers the columns.

    `first` is the line of that row. An ambiguous one is refused, as is the first row of a solution
    if it does not continue the uniform mesh of the others.
    """
    if table.lines.size <= MIN_ROWS:
        return table
    shown = quote(first.text.strip())
    if _are_column_numbers(split(first.text, separator)):
        if _begins_with_column_numbers(table):
            return table.select_rows(slice(1, None)).with_notes(
                f"line {first.number} numbers the columns"
            )
        if (
            "x" in table.columns
            and _later_rows_have_no_integers(table)
            and not _begins_smoothly(table)
        ):
            raise table.error(
                0, f"{shown} may number the columns, or be a row: {_AMBIGUOUS_ROW_REMEDY}"
            )
    if (
        table.request.is_solution
        and "x" in table.columns
        and _first_is_off_uniform_mesh(table.columns["x"])
    ):
        raise table.error(
            0, f"{shown} does not fit the even mesh of the other rows: {_AMBIGUOUS_ROW_REMEDY}"
        )
    return table


def refuse_numbered_columns_with_index(text: Text, head: list[Line], separator: str) -> None:
    """Refuse pandas' header ",0,1", which leaves open whether the first column is an index or x."""
    rows = [line for line in head if not line.is_comment][:2]
    if len(rows) == 2:
        fields, below = (split(line.text, separator) for line in rows)
        numbers = fields[1:] if fields[:1] == [""] else fields
        if _are_column_numbers(numbers) and len(numbers) == len(below) - 1:
            cause = (
                f"{quote(rows[0].text.strip())} numbers the columns, and does not say which is x"
            )
            raise text.error(rows[0].number, f"{cause}: name them, as in a header x,u")


def _are_column_numbers(fields: list[str]) -> bool:
    """Return whether the fields are 0, 1, 2, …."""
    return bool(fields) and fields == [str(i) for i in range(len(fields))]


def _begins_with_column_numbers(table: Table) -> bool:
    """Return whether the first row, which reads 0, 1, …, cannot be data."""
    if "speed" in table.columns:  # v(0) = 1 is a usual first row, unless later rows contradict it
        density, speed = table.columns["density"][1:], table.columns["speed"][1:]
        return _later_rows_have_no_integers(table) and bool(
            (density == 0).any() or (speed > 1).any()
        )
    if "x" not in table.columns:
        return _later_rows_have_no_integers(table)
    x = table.columns["x"]
    is_off_mesh = _first_is_off_uniform_mesh(x) or (x[1] - x[0]) * (x[-1] - x[1]) <= 0
    return is_off_mesh and (table.request.is_solution or _later_rows_have_no_integers(table))


def _later_rows_have_no_integers(table: Table) -> bool:
    """Return whether no number below the first row is printed as a bare integer."""
    return all((places[1:] != 0).all() for places in table.places.values())


def _begins_smoothly(table: Table) -> bool:
    """Return whether the first value continues the next; in a solution, on a uniform mesh too."""
    changes = np.abs(np.diff(table.columns["density"][: MIN_ROWS + 1]))
    is_on_mesh = _is_uniform(table.columns["x"]) or not table.request.is_solution
    return is_on_mesh and changes[0] <= 2 * changes[1:].max()


def _first_is_off_uniform_mesh(x: Array) -> bool:
    """Return whether x[1:] is evenly spaced, and x[0] does not continue it."""
    first, second = np.diff(x[:3])
    return _is_uniform(x[1:]) and abs(first - second) > OFF_MESH_TOLERANCE * abs(second)


def _is_uniform(x: Array) -> bool:
    gaps = np.diff(x)
    return bool((np.abs(gaps - gaps[-1]) < UNIFORM_TOLERANCE * abs(gaps[-1])).all())
