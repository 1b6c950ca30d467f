"""Parsing the rows of a text table into numbers, one chunk of lines at a time.

A chunk of plain numbers is parsed at once with NumPy. Any other chunk is parsed line by line, and
only that slower path decides what is an error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..decoding import quote
from ..numerals import (
    NO_MARK,
    POINT,
    Numerals,
    may_have_thousands_separators,
    parse_non_finite,
    parse_numeral,
)
from ..tables.lines import MAX_LINE_LENGTH, SPACES, Line, Text, split

CHUNK_SIZE = 2**18  # in characters: small enough for the processor's cache


class Rows(NamedTuple):
    """The parsed rows of a table.

    lines        the line number of each row
    columns      the requested columns, in the order of `RowFormat.columns`
    annotations  the lines among the rows that are neither blank nor data
    """

    lines: NDArray[np.intp]
    columns: list[Numerals]
    annotations: list[Line]


@dataclass(frozen=True)
class RowFormat:
    """How to parse the rows of a table.

    separator       what separates the fields
    width           the number of fields in a row
    reference_line  the header or first row that has this width, which messages cite
    columns         the index of each column to read, with its label for messages
    is_annotation   recognises a line to skip that is not a comment, such as a repeated header
    finite_only     whether NaN and infinities are refused here; in a solution they are a result
    optional        a column in which any field that is not a number is read as NaN
    """

    separator: str
    width: int
    reference_line: int
    columns: dict[int, str]
    is_annotation: Callable[[Line], bool]
    finite_only: bool
    optional: int | None

    def parse(self, field: str, column: int) -> tuple[float, int, int] | None:
        """Return a field as `parse_numeral` does, or None if this column may not hold it."""
        numeral = parse_numeral(field) or parse_non_finite(field)
        if numeral is None:
            return (math.nan, 0, NO_MARK) if column == self.optional else None
        return None if self.finite_only and not math.isfinite(numeral[0]) else numeral


def read_rows(text: Text, first_row: Line, row_format: RowFormat) -> Rows:
    """Parse all the rows from `first_row` to the end of the file."""
    parts = []
    number, start = first_row.number, first_row.start
    while start < len(text.content):
        end = text.end_of_line(start + CHUNK_SIZE)
        chunk = text.content[start:end]
        if clean := read_clean_rows(
            chunk, row_format.separator, row_format.width, list(row_format.columns)
        ):
            lines, columns = clean
            parts.append(Rows(number + lines, columns, []))
        else:
            parts.append(_read_line_by_line(text, list(text.lines(number, start, end)), row_format))
        number, start = number + chunk.count("\n") + 1, end + 1

    def concatenate(pieces: tuple[Numerals, ...]) -> Numerals:
        return Numerals._make(map(np.concatenate, zip(*pieces, strict=True)))

    return Rows(
        np.concatenate([part.lines for part in parts]),
        [concatenate(pieces) for pieces in zip(*(part.columns for part in parts), strict=True)],
        [line for part in parts for line in part.annotations],
    )


def _read_line_by_line(text: Text, lines: list[Line], row_format: RowFormat) -> Rows:
    """Parse lines one at a time, and refuse the first that has a wrong width or a bad number."""
    numbers, annotations = [], []
    columns: dict[int, list[tuple[float, int, int]]] = {i: [] for i in row_format.columns}
    for line in lines:
        if line.is_comment or row_format.is_annotation(line):
            annotations.append(line)
            continue
        fields = split(line.text, row_format.separator)
        if len(fields) > row_format.width or (
            row_format.separator == SPACES and len(fields) < row_format.width
        ):
            expected = f"line {row_format.reference_line} has {row_format.width}"
            cause = f"{len(fields)} fields where {expected}"
            raise text.error(line.number, f"{cause}: {quote(line.text)}")
        for i, label in row_format.columns.items():
            field = fields[i] if i < len(fields) else ""
            if (numeral := row_format.parse(field, column=i)) is None:
                raise text.error(line.number, _describe_bad_field(label, field))
            columns[i].append(numeral)
        numbers.append(line.number)
    return Rows(
        np.array(numbers, np.intp), list(map(Numerals.from_parsed, columns.values())), annotations
    )


def _describe_bad_field(label: str, field: str) -> str:
    """Return the cause and the remedy for a field that is not a finite number."""
    if not field:
        return f"{label} is empty: fill it in or remove the row; if it is a NaN, write nan"
    if set(field) == {"*"}:
        return (
            f"{label} is {quote(field)}, too large for its Fortran format: use one such as ES24.16"
        )
    if may_have_thousands_separators(field):
        return f"{label} is {quote(field)}: remove the thousands separators"
    remedy = "correct it, or put # before a line that is not data"
    return f"{label} is {quote(field)}, not a finite number: {remedy}"


# The fast path. It returns None for anything unusual, and `_read_line_by_line` takes over.


Positions = NDArray[np.intp]
Bytes = NDArray[np.uint8]

_NUMBER_CHARACTERS = b"0123456789+-.eEdD"
_TO_PLAIN_NUMBERS = bytes.maketrans(b"EdD,;\t", b"eee   ")
_MAX_EXPONENT_DIGITS = 4


def read_clean_rows(
    text: str, separator: str, width: int, columns: list[int]
) -> tuple[Positions, list[Numerals]] | None:
    """Parse a chunk in which every non-blank line has `width` plain numbers, or return None.

    The result is the line of each row, counted from 0 within the chunk, and the requested columns.
    """
    if not text.isascii():
        return None
    raw = b"\n" + text.encode("ascii") + b"\n"
    if raw.translate(None, _NUMBER_CHARACTERS + b" \t\n" + separator.encode()):
        return None
    plain = raw.translate(_TO_PLAIN_NUMBERS)
    characters = np.frombuffer(plain, np.uint8)

    is_gap = characters <= ord(" ")
    borders = np.flatnonzero(is_gap[1:] != is_gap[:-1]) + 1
    if borders.size == 0 or borders.size % (2 * width):
        return None
    starts = borders[0::2].reshape(-1, width)  # starts[row, field] is an offset into `characters`
    ends = borders[1::2].reshape(-1, width)
    lines = _lines_of_rows(characters, starts)
    if lines is None or not _is_separated(raw, separator, starts, ends):
        return None

    fields = plain.split()
    try:  # on these characters `float` agrees with `parse_numeral`, except that it rejects 0.15-103
        values = [np.fromiter(map(float, fields[i::width]), float, len(starts)) for i in columns]
    except ValueError:
        return None
    digits = _places_and_marks(characters, starts.ravel(), ends.ravel())
    if digits is None or not np.isfinite(values).all():
        return None
    places, marks = digits
    return lines, [
        Numerals(column, places[i::width], marks[i::width])
        for i, column in zip(columns, values, strict=True)
    ]


def _lines_of_rows(characters: Bytes, starts: Positions) -> Positions | None:
    """Return the line of each row of starts[row, field], or None unless each fills one line."""
    breaks = np.flatnonzero(characters == ord("\n"))
    lines = np.searchsorted(breaks, starts[:, 0]) - 1
    is_one_a_line = (starts[:, -1] < breaks[lines + 1]).all() and (np.diff(lines) > 0).all()
    return lines if is_one_a_line and np.diff(breaks).max() <= MAX_LINE_LENGTH else None


def _is_separated(raw: bytes, separator: str, starts: Positions, ends: Positions) -> bool:
    """Return whether one separator stands between adjacent fields of a row, and none elsewhere."""
    if separator == SPACES:
        return True
    found = np.flatnonzero(np.frombuffer(raw, np.uint8) == ord(separator))
    after, before = ends[:, :-1].ravel(), starts[:, 1:].ravel()
    return found.size == after.size and bool(((after <= found) & (found < before)).all())


def _places_and_marks(
    characters: Bytes, starts: Positions, ends: Positions
) -> tuple[NDArray[np.int16], NDArray[np.int8]] | None:
    """Return the last decimal place and the decimal mark of each field, as `Numerals` has them.

    The place is the exponent minus the number of decimals. An overlong exponent gives None.
    """

    def find(character: str) -> tuple[Positions, Positions]:
        """Return the offset of each occurrence of a character, and the field that holds it."""
        positions = np.flatnonzero(characters == ord(character))

        is_one_each = positions.size == starts.size
        if is_one_each and ((starts <= positions) & (positions < ends)).all():
            return positions, np.arange(starts.size)
        return positions, np.searchsorted(starts, positions, side="right") - 1

    letters, with_exponent = find("e")
    signs = characters[letters + 1]
    last_digit = ends[with_exponent] - 1
    n_digits = last_digit - letters - (signs < ord("0"))
    if n_digits.max(initial=0) > _MAX_EXPONENT_DIGITS:
        return None
    exponents = np.zeros(letters.size, np.intp)
    for power in range(n_digits.max(initial=0)):
        digit = characters[last_digit - power].astype(np.intp) - ord("0")
        exponents += np.where(power < n_digits, digit * 10**power, 0)

    places = np.zeros(starts.size, np.intp)
    places[with_exponent] = np.where(signs == ord("-"), -exponents, exponents)
    mantissa_ends = ends.copy()
    mantissa_ends[with_exponent] = letters
    points, with_point = find(".")
    places[with_point] -= mantissa_ends[with_point] - points - 1
    marks = np.full(starts.size, NO_MARK, np.int8)
    marks[with_point] = POINT
    return places.astype(np.int16), marks
