"""Finding where a table begins in a text file: its header, if it has one, and its first row.

Titles, settings and comments may stand above the header, and a row of units below it. A damaged row
must not be mistaken for one of those, since it would then be dropped in silence.
"""

import itertools
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from ....solver.model.errors import InputError
from ..decoding import quote
from ..numerals import looks_numeric
from ..tables.column_names import is_name_among, role_of, without_definition, without_units
from ..tables.columns import VALUES, ColumnRequest
from ..tables.lines import COMMENT, HEAD_LINES, SPACES, Line, Text, split

# What shows that a line below the header is a damaged row, and not a row of units.
_DAMAGED_ROW = re.compile(r"[0-9][.,][0-9]|n/a|#|\*\*\*", re.IGNORECASE)
# A whole line that stands for one value, such as 1.2.3, nan, n/a, #DIV/0! or *****.
_DAMAGED_VALUE = re.compile(
    r'[\s"]*(?:[-+.]*(?:\d\S*|nan\S*|n/?a|null|none)?|[#*?]\S*)[\s"]*$', re.IGNORECASE
)
_JOINING_WORDS = {"against", "and", "at", "for", "in", "is", "of", "over", "the", "versus", "vs"}
_NUMBERED_ROWS = 5  # this many rows must be numbered in equal steps to show an index column
_BRACKETS = r"(?:\([^()]*\)|\[[^\[\]]*\])"
_NAME = re.compile(rf"(?:{_BRACKETS}|\S)+(?:\s+{_BRACKETS}+(?!\S))*")
_LEAD_IN = re.compile(r"^\s*(?:columns?|fields|variables)\s*[:=]", re.IGNORECASE)


class TableStart(NamedTuple):
    """The header, the column names and the first row. Without a header, every name is ""."""

    header: Line | None
    names: list[str]
    first_row: Line


@dataclass(frozen=True)
class _RowShape:
    """The separator and the number of fields of a table's rows, by which lines are classified."""

    separator: str
    width: int = 0

    def fields(self, line: Line) -> list[str]:
        return split(line.text, self.separator)

    def count_numbers(self, line: Line) -> int:
        return sum(map(looks_numeric, self.fields(line)))

    def is_row(self, line: Line) -> bool:
        """Return whether at least half of the line's non-empty fields are numbers."""
        numbers = self.count_numbers(line)
        return numbers > 0 and 2 * numbers >= sum(map(bool, self.fields(line)))

    def may_be_row(self, line: Line) -> bool:
        """Return whether a line is a row, even a damaged one, and so not a title to skip."""
        is_full = len(self.fields(line)) == self.width and self.count_numbers(line) > 0
        return (
            is_full or self.is_row(line) or self.is_damaged_value(line)
        ) and "=" not in line.text

    def is_damaged_value(self, line: Line) -> bool:
        """Return whether the table has a single column, and the line may be a damaged value."""
        return self.width == 1 and not line.is_comment and bool(_DAMAGED_VALUE.match(line.text))

    def names(self, line: Line) -> list[str]:
        """Split a header into names. It may be commented out, and names may contain spaces."""
        text, separator = line.text, self.separator
        if mark := COMMENT.match(text):
            text = _LEAD_IN.sub("", text[mark.end() :])
            if separator not in text.strip():
                separator = "," if "," in text else SPACES
            elif separator == SPACES and "," in without_units(text):
                separator = ","
        if separator != SPACES:
            fields = split(text, separator)
            is_indented = mark and fields[:1] == [""] and len(fields) > self.width  # "#\tx\tu"
            return fields[1:] if is_indented else fields
        wide = re.split(r"\s{2,}|\t", text.strip())
        if len(wide) == self.width and '"' not in text:
            return wide
        # What stands in brackets belongs to the name before it, as in "rho (exact)".
        with_brackets = _NAME.findall(text)
        plain = split(without_units(text), separator)
        return with_brackets if len(with_brackets) == len(plain) and '"' not in text else plain


def find_table_start(
    text: Text, head: list[Line], separator: str, request: ColumnRequest
) -> TableStart:
    """Find the header, if there is one, and the first row among the first lines of a file."""
    body = [line for line in head if not line.is_comment]
    numeric = [line for line in body if _RowShape(separator).count_numbers(line)]
    if not numeric:
        raise InputError(f"{text.path} has no rows of numbers: expected {request.expected}")
    shape = _RowShape(separator, width=len(split(numeric[-1].text, separator)))
    if shape.width > 1:
        request = replace(request, layouts=[each for each in request.layouts if each != VALUES])

    surely_data = _first_of_two_rows(body, shape) or numeric[-1]
    if start := _start_of_numbered_rows(body, surely_data, shape, request):
        return start
    above = [line for line in head if line.number < surely_data.number][-HEAD_LINES:]
    if header := _find_header(above, shape, request):
        return _start_below_header(header, body, shape)

    first_row = next(filter(shape.may_be_row, body), numeric[-1])
    if header := _find_unrecognised_header(text, above, first_row, shape, request):
        return _start_below_header(header, body, shape)
    return _start_without_header(first_row, body, shape)


def _start_below_header(header: Line, body: list[Line], shape: _RowShape) -> TableStart:
    """Return the start of a table with this header, skipping a row of units below it."""
    below = [line for line in body if line.number > header.number]
    is_damaged = _DAMAGED_ROW.search(below[0].text) or shape.is_damaged_value(below[0])
    is_units = not shape.count_numbers(below[0]) and not is_damaged
    return TableStart(header, shape.names(header), below[1] if is_units else below[0])


def _start_without_header(first_row: Line, body: list[Line], shape: _RowShape) -> TableStart:
    """Return the start of a table with no header, as wide as the wider of its first two rows."""
    first_two = body[body.index(first_row) :][:2]
    width = max(len(shape.fields(row)) for row in first_two)
    return TableStart(None, [""] * width, first_row)


def _find_unrecognised_header(
    text: Text, above: list[Line], first_row: Line, shape: _RowShape, request: ColumnRequest
) -> Line | None:
    """Return a line just above the rows that looks like a header, but whose names fit no layout.

    Taking the columns by position could then misread them, so the file is refused unless the user
    has chosen columns.
    """
    titles = [line for line in above if line.number < first_row.number]
    header = next((line for line in titles[-2:] if _resembles_header(line, shape)), None)
    if header is not None and not request.has_choices:
        cause = f"cannot tell the columns from the header {quote(header.text)}"
        remedy = f"name them {request.expected}, or {request.how_to_choose}"
        raise text.error(header.number, f"{cause}: {remedy}; or remove the line if it is a title")
    return header


def _first_of_two_rows(body: list[Line], shape: _RowShape) -> Line | None:
    """Return the first row that another row follows. One alone may be a setting, as "lane,1"."""
    for line, following in itertools.pairwise(body):
        has_enough = shape.count_numbers(line) >= min(2, shape.width)
        if has_enough and shape.is_row(line) and shape.is_row(following):
            return line
    return None


def _start_of_numbered_rows(
    body: list[Line], first: Line, shape: _RowShape, request: ColumnRequest
) -> TableStart | None:
    """Return the start of a table whose first column numbers the rows and has no name, or None.

    R's write.table and pandas' to_string write such tables, whose header is one name short.
    """
    position = body.index(first)
    if position == 0 or not _are_numbered(body[position:][:_NUMBERED_ROWS], shape):
        return None
    header, narrower = body[position - 1], replace(shape, width=shape.width - 1)
    names = narrower.names(header)
    if len(names) != narrower.width or len(names) < 2:
        return None
    # Two words of a title must not pass for names. So the names must be quoted, as R's are, or
    # include x or a column that the user chose.
    is_quoted = header.text.count('"') == 2 * len(names)
    names_x = any(role_of(name) in (("x", True), ("x_left", True)) for name in names)
    is_chosen = any(is_name_among(names, choice) for choice in request.chosen.values())
    if is_quoted or ((names_x or is_chosen) and _find_header([header], narrower, request)):
        return TableStart(header, ["", *names], first)
    return None


def _are_numbered(rows: list[Line], shape: _RowShape) -> bool:
    """Return whether the rows begin with integers that change in equal, non-zero steps."""
    labels = [(shape.fields(row) or [""])[0] for row in rows]
    if not all(label.isdecimal() and len(label) < 10 for label in labels):
        return False
    steps = {int(b) - int(a) for a, b in itertools.pairwise(labels)}
    return len(steps) == 1 and 0 not in steps


def _find_header(lines: list[Line], shape: _RowShape, request: ColumnRequest) -> Line | None:
    """Return the line whose names fit the request, or None.

    A line that is not a comment is preferred, and then the one nearest to the rows.
    """
    for line in sorted(lines, key=lambda line: (line.is_comment, -line.number)):
        names = shape.names(line)
        is_free_text = shape.separator == SPACES or line.is_comment
        if is_free_text and len(names) != shape.width:
            continue  # a sentence that happens to mention x and the density
        if is_free_text and any("=" in without_definition(name) for name in names):
            continue  # settings, such as "# x u t=0.5"
        if shape.width == 1 and ("=" in line.text or len(line.text.split()) > 3):
            continue  # a title above a single column
        if any(map(looks_numeric, names)) or _is_sentence(names) or shape.is_damaged_value(line):
            continue
        if request.is_header(_plain_names(names) if is_free_text else names):
            return line
    return None


def _plain_names(names: list[str]) -> list[str]:
    """Blank each name with a formula, such as H=h+z, since it may as well be a setting."""
    return ["" if "=" in without_units(name) else name for name in names]


def _resembles_header(line: Line, shape: _RowShape) -> bool:
    """Return whether a line is so like a header that it must not be skipped as a title."""
    names = shape.names(line)
    known = sum(role_of(name)[0] is not None for name in names)
    if _is_sentence(names) or "=" in line.text:
        return False
    if shape.width == 1:
        return len(names) == 1 and role_of(names[0])[1]
    if line.is_comment:
        return known > 1 and len(names) == shape.width
    return known > 1 or len(names) == shape.width


def _is_sentence(names: list[str]) -> bool:
    """Return whether the words include one such as "of" or "against", as a title's do."""
    return any(name.casefold().rstrip(".") in _JOINING_WORDS for name in names)
