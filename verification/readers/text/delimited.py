"""Reading a table from delimited text, such as CSV, gnuplot's columns or Tecplot's ASCII.

The steps are to find the separator, find the header and the first row, assign the columns, and
parse the rows. Whatever is skipped is listed in the table's notes.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....solver.model.errors import InputError
from ..decoding import quote, read_text, short_list
from ..numerals import COMMA, COMMA_OR_THOUSANDS, POINT, Numerals
from ..tables.columns import (
    COMPARED,
    SPEEDS,
    ColumnIndex,
    ColumnRequest,
    column_notes,
    column_titles,
)
from ..tables.lines import Line, Text, find_separator, split
from ..tables.stated_times import find_stated_time, times_of_blocks
from ..tables.table import LOCATING_ROLES, Table
from .body import RowFormat, Rows, read_rows
from .first_row import drop_numeric_header, find_count_line, refuse_numbered_columns_with_index
from .header import TableStart, find_table_start
from .tecplot import find_tecplot_start, is_tecplot, is_tecplot_record, times_of_zones

_EMPTY_VALUE = re.compile(r'^""$', re.MULTILINE)  # a NaN in a single column, as pandas writes it


def read_table(path: Path, request: ColumnRequest) -> Table:
    """Return the table in a text file, in the first requested layout that it fits."""
    return parse_table(Text(path, read_text(path)[0]), request)


def parse_table(text: Text, request: ColumnRequest) -> Table:
    """Return the table in a file's text, with any times that the text states."""
    head = text.head()
    if is_tecplot(head):
        start, separator = find_tecplot_start(text, head)
        table, records = read_table_from(text, head, start, separator, request, is_tecplot_record)
        records = sorted([*records, start.header] if start.header else records)
        return replace(table, times=times_of_zones(text, records, table.lines))

    # A first line of numbers may state the time and the number of rows. To decide, read the table
    # without that line and compare.
    if SPEEDS not in request.layouts and (count_line := find_count_line(head, text.n_lines)):
        others = [line for line in head if line != count_line.line]
        table, start = _parse_delimited(text, head, others, request)
        if not count_line.is_data(table, start):
            return count_line.apply_to(table)
    return _parse_delimited(text, head, head, request)[0]


def _parse_delimited(
    text: Text, head: list[Line], searched: list[Line], request: ColumnRequest
) -> tuple[Table, TableStart]:
    """Return the table, and its start, which is sought among the `searched` lines of `head`."""
    separator = find_separator(text.sample(searched))
    refuse_numbered_columns_with_index(text, searched, separator)
    start = find_table_start(text, searched, separator, request)

    def begins_a_block(line: Line) -> bool:
        """Return whether a line repeats the header, or is a title that states a time."""
        if start.header and line.text == start.header.text:
            return True
        return line.text.lstrip(' \t"')[:1].isalpha() and bool(
            find_stated_time(line.text, line.number)
        )

    table, annotations = read_table_from(text, head, start, separator, request, begins_a_block)
    if start.header is None:
        table = drop_numeric_header(table, start.first_row, separator)
    return replace(table, times=table.times or times_of_blocks(annotations, table.lines)), start


def read_table_from(
    text: Text,
    head: list[Line],
    start: TableStart,
    separator: str,
    request: ColumnRequest,
    is_annotation: Callable[[Line], bool],
) -> tuple[Table, list[Line]]:
    """Read a table whose header, first row and separator are known.

    `is_annotation` recognises the lines among the rows that are not data, apart from comments.
    Return the table and the skipped lines: those annotations, the comments, and the lines of
    `head` above the first row, except the header.
    """
    reference_line = (start.header or start.first_row).number
    try:
        index = request.choose(start.names)
    except InputError as error:
        raise text.error(reference_line, str(error)) from None
    labels = {i: request.label(role) for role, i in index.items()}
    row_format = RowFormat(
        separator,
        len(start.names),
        reference_line,
        labels,
        is_annotation,
        finite_only=not request.is_solution,
        optional=index.get(COMPARED),
    )
    rows = read_rows(text, start.first_row, row_format)
    if not rows.lines.size:
        raise InputError(f"{text.path} has no rows of numbers: expected {request.expected}")
    if row_format.width == 1:
        _refuse_empty_value(text, request)

    numerals = dict(zip(index, rows.columns, strict=True))
    table = _assemble_table(text, start, row_format, request, index, rows)
    _refuse_masked_points(table)
    if _has_decimal_commas(table, numerals, separator):
        table = table.with_notes("commas are read as decimal marks")
    table = table.with_notes(*column_notes(start.names, index, request))

    above = [line for line in head if line.number < start.first_row.number and line != start.header]
    if skipped := above + rows.annotations:
        numbers = short_list([str(line.number) for line in skipped])
        table = table.with_notes(f"lines skipped as titles, units or comments: {numbers}")
    return table, skipped


def _assemble_table(
    text: Text,
    start: TableStart,
    row_format: RowFormat,
    request: ColumnRequest,
    index: ColumnIndex,
    rows: Rows,
) -> Table:
    """Build the table from its parsed rows.

    The names of its values may state a time, as u(t=0.5) does. Each must be the final time, so the
    table gets the one that is furthest from it.
    """
    numerals = dict(zip(index, rows.columns, strict=True))
    names = [start.names[i] for role, i in index.items() if role not in LOCATING_ROLES]
    times = filter(None, (find_stated_time(name, row_format.reference_line) for name in names))
    final_time = request.final_time or 0
    time_in_name = max(times, key=lambda time: abs(time.value - final_time), default=None)
    unknown = request.unknown_columns(start.names, index)
    return Table(
        text.path,
        request,
        {role: column.values for role, column in numerals.items()},
        rows.lines,
        {role: column.places for role, column in numerals.items()},
        printed=lambda role, line: split(text.line(line), row_format.separator)[index[role]],
        times=(time_in_name,) if time_in_name else (),
        roles_are_guessed=not any(start.names) and not request.has_choices,
        names=column_titles(start.names, index),
        unknown=tuple(start.names[i] or str(i + 1) for i in unknown),
    )


def _refuse_empty_value(text: Text, request: ColumnRequest) -> None:
    """Refuse a missing value in a single column, which would otherwise pass for a blank line."""
    if empty := _EMPTY_VALUE.search(text.content):
        line = text.content.count("\n", 0, empty.start()) + 1
        raise text.error(
            line, f"{request.quantity} is empty: fill it in; if it is a NaN, write nan"
        )


def _refuse_masked_points(table: Table) -> None:
    """Refuse a row that ParaView sampled outside the mesh."""
    if "valid" in table.columns and (outside := np.flatnonzero(table.columns["valid"] == 0)).size:
        cause = "vtkValidPointMask is 0, so ParaView found no data at this point"
        raise table.error(outside[0], f"{cause}: sample along a line inside the mesh")


def _has_decimal_commas(table: Table, numerals: dict[str, Numerals], separator: str) -> bool:
    """Return whether the numbers have decimal commas.

    A file in which a comma or a point could be a thousands separator is refused.
    """

    def first_with(*marks: int) -> tuple[str, int] | None:
        """Return the role and the row of the first number with one of these decimal marks."""
        for role, column in numerals.items():
            if (rows := np.flatnonzero(np.isin(column.marks, marks, kind="sort"))).size:
                return role, int(rows[0])
        return None

    comma = first_with(COMMA, COMMA_OR_THOUSANDS)
    if comma is None:
        return False
    row, text = comma[1], quote(table.text(*comma))
    if point := first_with(POINT):
        other = f"{quote(table.text(*point))} on {table.locate(point[1])}"
        remedy = "use one decimal mark and no thousands separators"
        raise table.error(row, f"{text} has a comma but {other} a point: {remedy}")
    if separator != ";" and not first_with(COMMA):
        cause = f"the comma in {text} may mark decimals or thousands"
        raise table.error(row, f"{cause}: use decimal points and no thousands separators")
    return True
