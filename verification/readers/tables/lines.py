"""Splitting a text file into lines, and its lines into fields."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ....solver.model.errors import InputError
from ..decoding import line_error
from ..numerals import looks_numeric

MAX_LINES = 2_000_000
MAX_LINE_LENGTH = 10_000
HEAD_LINES = 500  # lines searched for the header and the first row
_TAIL_CHARACTERS = 30_000  # the end of a file is also sampled to find its separator

# The mark that begins a comment. A spreadsheet's #N/A or #DIV/0! is a missing value instead.
COMMENT = re.compile(r"\s*(?:#(?!N/A|NV\b|[A-Z/0]+[!?]|#+\s*[,;\t]\s*[-+.0-9])|%|!|//|```)[#%]*")
_BLANK = re.compile(r'[\s,;"\x1a]*|sep=.')
SPACES = " "  # as a separator: any run of spaces and tabs
_SEPARATORS = (";", "\t", ",", SPACES)  # of two that fit equally well, the first is taken


class Line(NamedTuple):
    """One line of a file, with its number from 1."""

    number: int
    text: str
    start: int  # the offset of its first character in the file's text

    @property
    def is_comment(self) -> bool:
        return bool(COMMENT.match(self.text))


class Text:
    """A file's text, read line by line on demand, since a million strings take too much memory."""

    def __init__(self, path: Path, content: str) -> None:
        self.path, self.content = path, content.replace("−", "-")
        self.n_lines = content.count("\n")
        if self.n_lines > MAX_LINES:
            raise InputError(f"{path} has more than the limit of {MAX_LINES:,} lines")

    def lines(self, number: int = 1, start: int = 0, end: int | None = None) -> Iterator[Line]:
        """Yield the non-blank lines between two offsets. The line at `start` has `number`."""
        end = len(self.content) if end is None else end
        while start < end:
            stop = self.end_of_line(start)
            if stop - start > MAX_LINE_LENGTH:
                cause = f"longer than the limit of {MAX_LINE_LENGTH:,} characters"
                raise self.error(number, f"{cause}: write one row for each cell or point")
            if not _BLANK.fullmatch(text := self.content[start:stop]):
                yield Line(number, text, start)
            number, start = number + 1, stop + 1

    def end_of_line(self, position: int) -> int:
        """Return the offset at which the line that contains `position` ends."""
        stop = self.content.find("\n", position)
        return len(self.content) if stop < 0 else stop

    def line(self, number: int) -> str:
        """Return the text of one line. This is slow, and meant for messages."""
        return self.content.split("\n", number)[number - 1]

    def head(self) -> list[Line]:
        """Return the first non-blank lines, until `HEAD_LINES` of them are not comments."""
        lines, count = [], 0
        for line in self.lines():
            lines.append(line)
            count += not line.is_comment
            if count == HEAD_LINES:
                break
        return lines

    def sample(self, head: list[Line]) -> list[str]:
        """Return the lines of `head` and of the end of the file, without the comments."""
        start = max(head[-1].start if head else 0, len(self.content) - _TAIL_CHARACTERS)
        tail = [text for text in self.content[start:].split("\n")[1:] if not _BLANK.fullmatch(text)]
        return [text for text in [line.text for line in head] + tail if not COMMENT.match(text)]

    def error(self, line: int, cause: str) -> InputError:
        """Return an error whose message begins with the file and the line number."""
        return line_error(self.path, line, cause)


def split(text: str, separator: str) -> list[str]:
    """Return the fields of a line, stripped and unquoted, without trailing empty ones."""
    if '"' in text:
        text = text.replace("\t", " ").strip() if separator == SPACES else text
        fields = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    else:
        fields = text.split(None if separator == SPACES else separator)
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def find_separator(sample: list[str]) -> str:
    """Return the separator of the fields in a sample of lines.

    The best one yields the most lines with two numbers or more, and among those the fewest fields
    that are not numbers.
    """

    def numeric_rows(separator: str) -> list[list[str]]:
        parts = (fields for text in sample if len(fields := split(text, separator)) >= 2)
        return [fields for fields in parts if sum(map(looks_numeric, fields)) >= 2]

    def score(found: list[list[str]]) -> tuple[int, int]:
        words = sum(not looks_numeric(field) for fields in found for field in fields if field)
        return len(found), -words

    def count_lines_with(separator: str) -> int:
        return sum(separator in text for text in sample)

    rows = {separator: numeric_rows(separator) for separator in _SEPARATORS}
    best = max(_SEPARATORS, key=lambda separator: score(rows[separator]))
    if not rows[best]:
        # No line has two numbers. The commonest separator still lets an error say what is missing.
        return max(_SEPARATORS, key=count_lines_with)
    if best == "\t" and len({sum(map(bool, fields)) for fields in rows[best]}) == 1:
        # Runs of tabs that align the columns are not empty fields.
        shapes = {len(split(text, best)) for text in sample if "\t" in text.strip()}
        if len(shapes) > 1 and score(rows[SPACES]) == score(rows[best]):
            return SPACES
    return best
