"""Whether the first line of numbers is a row, or states the time and the count, as "0.5 100" does.

pandas numbers the columns that have no names, so its header is 0,1 or a lone 0. It prints every
float with a point or an exponent, which sets that header apart from the rows.
"""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ....solver.model.arrays import Array
from ..decoding import line_error, quote
from ..numerals import parse_numeral
from ..tables.lines import COMMENT, Line, Text, split
from ..tables.stated_times import StatedTime
from ..tables.table import Table
from .header import TableStart

MIN_ROWS = 4  # fewer cannot show that a line is unlike them


@dataclass(frozen=True)
class CountLine:
    """A line of one or two numbers, of which the `whole` ones could count the rows."""

    line: Line
    fields: list[str]
    values: list[float]
    counts: dict[int, int]  # by position

    def is_data(self, others: Table, start: TableStart) -> bool:
        """Whether the line is a row before the `others`. Where that is in doubt, it is refused."""
        if self.line.is_comment or (start.header and start.header.number > self.line.number):
            return False
        if self.line.number > others.lines[0] or others.lines.size < MIN_ROWS:
            return True
        if self._later_count_rows(others).size:
            return False
        count = self._count_field(others)
        if len(self.fields) != len(start.names) or len(self.fields) != len(others.columns):
            return count is None
        roles = list(others.columns)
        largest = [float(np.abs(others.columns[role]).max()) for role in roles]
        stands_out = [i for i, number in self.counts.items() if number > 2 * largest[i]]
        is_off_mesh = "x" in roles and self._is_off_mesh(others.columns["x"])
        if count is None:
            is_in_doubt = bool(stands_out) and (is_off_mesh or others.request.is_solution)
        elif count in stands_out and (is_off_mesh or self.counts[count] > 10 * largest[count]):
            return False
        else:
            is_a_value = roles[count] == "density" and self.fields[count].isdigit()
            others_have_decimals = is_a_value and bool((others.places["density"] < 0).all())
            is_unlike = count in stands_out or (others.request.is_solution and others_have_decimals)
            is_in_doubt = is_unlike or is_off_mesh
        if is_in_doubt and (start.header is None or start.header.is_comment):  # else it is a row
            cause = f"{quote(self.line.text.strip())} may be a time and a count, or a row"
            remedy = "put # before it, or if it is a row, put a header such as x,u above it"
            raise line_error(others.path, self.line.number, f"{cause}: {remedy}")
        return True

    def apply_to(self, table: Table) -> Table:
        """The table with the time of this line, if the line counts its rows."""
        if (later := self._later_count_rows(table)).size:
            return self._split_into_blocks(table, later)
        count = self._count_field(table)
        if count is None or len(self.fields) == 1 or table.times:
            return table
        if self.line.is_comment and self.fields[1 - count].isdigit():
            return table  # as likely a number of steps
        time = StatedTime.from_numeral(self.fields[1 - count], f"line {self.line.number}")
        table = table.with_notes(f"line {self.line.number} is taken as the time and the count")
        return replace(table, times=(time,) if time else ())

    def _later_count_rows(self, table: Table) -> NDArray[np.intp]:
        """The rows that are such lines too, if each is followed by as many rows as this one."""
        count, size = self.counts.get(1, 0), table.lines.size
        later = np.arange(count, size, count + 1)
        if not count or list(table.columns) != ["x", "density"] or (size + 1) % (count + 1):
            return later[:0]
        x, u = table.columns.values()
        starts_again = (x[later + 1] < x[later - 1]).all()
        return later if starts_again and (u[later] == count).all() else later[:0]

    def _split_into_blocks(self, table: Table, later: NDArray[np.intp]) -> Table:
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
        """The field that counts the rows, or the cells between them."""
        fits = [i for i, number in self.counts.items() if abs(number - table.lines.size) <= 1]
        return fits[-1] if fits else None

    def _is_off_mesh(self, x: Array) -> bool:
        """Whether the rows begin evenly spaced, and this line would not continue them."""
        gaps = np.diff(np.r_[self.values[0], x[:MIN_ROWS]])
        is_like_the_last = np.abs(gaps - gaps[-1]) <= 0.25 * abs(gaps[-1])
        return bool(is_like_the_last[1:].all() and not is_like_the_last[0])


def find_count_line(head: list[Line], n_lines: int) -> CountLine | None:
    """The first line that holds only numbers, if it could be one; else a comment above it."""
    if sum(not line.is_comment for line in head) <= MIN_ROWS:
        return None
    in_comment = None
    for line, following in itertools.pairwise(head):
        fields, values = _numbers_of(line)
        counts = {i: int(n) for i, n in enumerate(values) if n.is_integer() and n >= MIN_ROWS}
        found = CountLine(line, fields, values, counts) if counts and len(fields) <= 2 else None
        if line.is_comment:
            in_comment = found or in_comment
        elif fields:
            below = _numbers_of(following)[1]
            is_plainly_a_row = len(below) == len(values) and all(
                number <= 2 * abs(below[i]) and number < n_lines / 4 for i, number in counts.items()
            )
            return found if found and not is_plainly_a_row else in_comment
    return None


def _numbers_of(line: Line) -> tuple[list[str], list[float]]:
    """The fields of a line and their values; none unless all are numbers."""
    text = COMMENT.sub("", line.text, count=1) if line.is_comment else line.text
    text = text.replace('","', " ").replace('"', "").strip()
    between = r",?[\s;]+" if re.search(r"[\s;]", text) else ","
    fields = [field for field in re.split(between, text) if field]
    values = [numeral[0] for numeral in map(parse_numeral, fields) if numeral]
    return (fields, values) if len(values) == len(fields) else ([], [])


UNIFORM_TOLERANCE = 0.1  # the gaps of an even mesh differ by less than this share of a gap
OFF_MESH_TOLERANCE = 0.25  # a gap that differs by more does not continue such a mesh
_AMBIGUOUS_ROW_REMEDY = "put # before it, or if it is a row, put a header such as x,u above it"


def drop_numeric_header(table: Table, first: Line, separator: str) -> Table:
    """The table without a header of numbers. A first row that is in doubt is refused."""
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
    """pandas' header ",0,1" does not say whether its first column counts the rows, or is x."""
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
    return bool(fields) and fields == [str(i) for i in range(len(fields))]


def _begins_with_column_numbers(table: Table) -> bool:
    """Whether a first line such as 0,1 cannot be a row."""
    if "speed" in table.columns:  # v(0) = 1 is the usual first row, and no speed is above it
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
    """Whether no other row holds a bare whole number."""
    return all((places[1:] != 0).all() for places in table.places.values())


def _begins_smoothly(table: Table) -> bool:
    """Whether the first value continues the next ones; in a solution, on an even mesh."""
    changes = np.abs(np.diff(table.columns["density"][: MIN_ROWS + 1]))
    is_on_mesh = _is_uniform(table.columns["x"]) or not table.request.is_solution
    return is_on_mesh and changes[0] <= 2 * changes[1:].max()


def _first_is_off_uniform_mesh(x: Array) -> bool:
    """Whether the others are evenly spaced, and the first x does not continue them."""
    first, second = np.diff(x[:3])
    return _is_uniform(x[1:]) and abs(first - second) > OFF_MESH_TOLERANCE * abs(second)


def _is_uniform(x: Array) -> bool:
    gaps = np.diff(x)
    return bool((np.abs(gaps - gaps[-1]) < UNIFORM_TOLERANCE * abs(gaps[-1])).all())
