"""Reads tables of numbers as people save them. What it leaves out, it lists in the notes."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....solver.model.errors import InputError
from ..decoding import quote, read_text, some
from ..numerals import COMMA, COMMA_OR_GROUPS, POINT, Numerals
from ..tables.columns import SPEEDS, Wanted, column_notes, column_titles
from ..tables.lines import Line, Text, find_separator, split
from ..tables.stated_times import time_in, times_of_blocks
from ..tables.table import Table
from .body import RowFormat, read_rows
from .first_row import find_count_line, refuse_numbers_beside_an_index, without_false_row
from .header import Start, find_rows
from .tecplot import is_record, is_tecplot, tecplot_start, times_of_zones

_EMPTY_VALUE = re.compile(r'^""$', re.MULTILINE)  # a NaN in a single column, as pandas writes it


def read_table(path: Path, wanted: Wanted) -> Table:
    """The first of the layouts that the file fits, with its times if it states any."""
    return table_in(Text(path, read_text(path)[0]), wanted)


def table_in(text: Text, wanted: Wanted) -> Table:
    head = text.head()
    if is_tecplot(head):
        start, separator = tecplot_start(text, head)
        table, records = read_from(text, head, start, separator, wanted, is_record)
        records = sorted([*records, start.header] if start.header else records)
        return replace(table, times=times_of_zones(text, records, table.lines))

    # A first line of two numbers may be the time and the count. The other rows will tell.
    if SPEEDS not in wanted.layouts and (count_line := find_count_line(head, text.n_lines)):
        others = [line for line in head if line != count_line.line]
        table, start = _delimited(text, head, others, wanted)
        if not count_line.is_data(table, start):
            return count_line.applied_to(table)
    return _delimited(text, head, head, wanted)[0]


def _delimited(
    text: Text, head: list[Line], searched: list[Line], wanted: Wanted
) -> tuple[Table, Start]:
    """The table that begins among the `searched` lines of the head."""
    separator = find_separator(text.sample(searched))
    refuse_numbers_beside_an_index(text, searched, separator)
    start = find_rows(text, searched, separator, wanted)

    def begins_a_block(line: Line) -> bool:
        if start.header and line.text == start.header.text:
            return True
        return line.text.lstrip(' \t"')[:1].isalpha() and bool(time_in(line.text, line.number))

    table, asides = read_from(text, head, start, separator, wanted, begins_a_block)
    if start.header is None:
        table = without_false_row(table, start.first_row, separator)
    return replace(table, times=table.times or times_of_blocks(asides, table.lines)), start


def read_from(
    text: Text,
    head: list[Line],
    start: Start,
    separator: str,
    wanted: Wanted,
    is_aside: Callable[[Line], bool],
) -> tuple[Table, list[Line]]:
    """The table whose start is known, and the lines that are neither its header nor its rows."""
    model = (start.header or start.first_row).number
    try:
        index = wanted.choose(start.names)
    except InputError as error:
        raise text.error(model, str(error)) from None
    labels = {i: wanted.label(role) for role, i in index.items()}
    form = RowFormat(separator, len(start.names), model, labels, is_aside)
    rows = read_rows(text, start.first_row, form)
    if not rows.lines.size:
        raise InputError(f"{text.path} has no rows of numbers: expected {wanted.expected}")
    if form.width == 1 and (hole := _EMPTY_VALUE.search(text.content)):
        line = text.content.count("\n", 0, hole.start()) + 1
        raise text.error(line, f"{wanted.quantity} is empty: fill it in")
    numerals = dict(zip(index, rows.columns, strict=True))
    in_name = time_in(start.names[index["density"]], model)  # as in "u(t=0.5)"
    table = Table(
        text.path,
        wanted,
        {role: column.values for role, column in numerals.items()},
        rows.lines,
        {role: column.places for role, column in numerals.items()},
        printed=lambda role, line: split(text.line(line), separator)[index[role]],
        times=(in_name,) if in_name else (),
        is_guessed=not any(start.names) and not wanted.has_choices,
        names=column_titles(start.names, index),
    )
    if "valid" in index and (outside := np.flatnonzero(table.columns["valid"] == 0)).size:
        cause = "vtkValidPointMask is 0, so ParaView found no data at this point"
        raise table.error(outside[0], f"{cause}: sample along a line inside the mesh")
    if _has_decimal_commas(table, numerals, separator):
        table = table.noting("commas are read as decimal marks")
    table = table.noting(*column_notes(start.names, index, wanted))
    above = [line for line in head if line.number < start.first_row.number and line != start.header]
    if asides := above + rows.asides:
        listed = some([str(line.number) for line in asides])
        table = table.noting(f"lines skipped as titles, units or comments: {listed}")
    return table, asides


def _has_decimal_commas(table: Table, numerals: dict[str, Numerals], separator: str) -> bool:
    """Refuses a file in which a comma or a point could be a thousands separator."""

    def first_with(*marks: int) -> tuple[str, int] | None:
        for role, column in numerals.items():
            if (rows := np.flatnonzero(np.isin(column.marks, marks, kind="sort"))).size:
                return role, int(rows[0])
        return None

    comma = first_with(COMMA, COMMA_OR_GROUPS)
    if comma is None:
        return False
    row, text = comma[1], quote(table.text(*comma))
    if point := first_with(POINT):
        other = f"{quote(table.text(*point))} on {table.place(point[1])}"
        remedy = "use one decimal mark and no thousands separators"
        raise table.error(row, f"{text} has a comma but {other} a point: {remedy}")
    if separator != ";" and not first_with(COMMA):
        cause = f"the comma in {text} may mark decimals or thousands"
        raise table.error(row, f"{cause}: use decimal points and no thousands separators")
    return True
