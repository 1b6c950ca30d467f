"""The numbers in the rows of a table, read a stretch of lines at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..decoding import quote
from ..numerals import Numerals, may_be_grouped, parse_numeral
from ..tables.lines import SPACES, Line, Text, split
from .clean_rows import read_clean_rows

STRETCH = 2**18  # characters: few enough for the processor's cache


class Rows(NamedTuple):
    """`asides` are the lines among the rows that are neither blank nor data."""

    lines: NDArray[np.intp]
    columns: list[Numerals]
    asides: list[Line]


@dataclass(frozen=True)
class RowFormat:
    """Rows have `width` fields, as line `model` has. `columns` has a label for each one to read."""

    separator: str
    width: int
    model: int
    columns: dict[int, str]
    is_aside: Callable[[Line], bool]


def read_rows(text: Text, first_row: Line, form: RowFormat) -> Rows:
    parts = []
    number, start = first_row.number, first_row.start
    while start < len(text.content):
        end = text.end_of_line(start + STRETCH)
        stretch = text.content[start:end]
        if clean := read_clean_rows(stretch, form.separator, form.width, list(form.columns)):
            lines, columns = clean
            parts.append(Rows(number + lines, columns, []))
        else:
            parts.append(_line_by_line(text, list(text.lines(number, start, end)), form))
        number, start = number + stretch.count("\n") + 1, end + 1

    def joined(pieces: tuple[Numerals, ...]) -> Numerals:
        return Numerals._make(map(np.concatenate, zip(*pieces, strict=True)))

    return Rows(
        np.concatenate([part.lines for part in parts]),
        [joined(pieces) for pieces in zip(*(part.columns for part in parts), strict=True)],
        [line for part in parts for line in part.asides],
    )


def _line_by_line(text: Text, lines: list[Line], form: RowFormat) -> Rows:
    numbers, asides = [], []
    columns: dict[int, list[tuple[float, int, int]]] = {i: [] for i in form.columns}
    for line in lines:
        if line.is_comment or form.is_aside(line):
            asides.append(line)
            continue
        fields = split(line.text, form.separator)
        if len(fields) > form.width or (form.separator == SPACES and len(fields) < form.width):
            cause = f"{len(fields)} fields where line {form.model} has {form.width}"
            raise text.error(line.number, f"{cause}: {quote(line.text)}")
        for i, label in form.columns.items():
            field = fields[i] if i < len(fields) else ""
            numeral = parse_numeral(field)
            if numeral is None or not math.isfinite(numeral[0]):
                raise text.error(line.number, _complaint(label, field))
            columns[i].append(numeral)
        numbers.append(line.number)
    return Rows(np.array(numbers, np.intp), list(map(Numerals.of, columns.values())), asides)


def _complaint(label: str, field: str) -> str:
    if not field:
        return f"{label} is empty: fill it in or remove the row"
    if may_be_grouped(field):
        return f"{label} is {quote(field)}: remove the thousands separators"
    remedy = "correct it, or put # before a line that is not data"
    return f"{label} is {quote(field)}, not a finite number: {remedy}"
