"""Problem files: recognising one, reading it, and parsing its TOML.

The problem itself is built from the parsed sections by `scalar_sections`, or by `system_sections`
if the file has a [system].
"""

import os
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path

from ...reference.scalar.scalar_problem import AnyProblem
from ...reference.systems.system_problem import SystemProblem
from ...solver.model.errors import InputError
from ...solver.model.formula import constant
from ..readers.decoding import read_text
from ..readers.numerals import looks_numeric
from .scalar_sections import SCALAR_SECTIONS, build_scalar_problem
from .sections import Section
from .system_sections import build_system_problem

MAX_PROBLEM_BYTES = 4 * 2**20  # longer lists belong in a CSV file

_SECTION_NAME = "|".join([*SCALAR_SECTIONS, "system", "simple_wave"])
_OPENS_A_SECTION = re.compile(  # as [flux], flux.formula = … or flux = {…}
    rf"""(?im)^[ \t]*(\[[\[ "']*({_SECTION_NAME})\b|({_SECTION_NAME})(\.\w+ *=| *= *\{{))"""
)
_SETS_FINAL_TIME = re.compile(r"""(?im)^[ \t"']*final_time[ \t"']*[=:]""")
_ROW_OF_NUMBERS = re.compile(r"(?m)^[ \t]*[-+.]*\d")
# In a line of TOML: a string, a comment, a key with its =, or else a value without quotes.
_PART_OF_A_LINE = re.compile(
    r""""[^"]*"|'[^']*'|#.*|[\w.]+\s*=|(?P<value>(?!\s)(?:\([^()]*\)|[^=,\[\]{}#"'])+(?<!\s))"""
)
MAX_QUOTED_LINE = 200  # characters of a faulty line that a message repeats


def is_problem_file(path: Path) -> bool:
    """Return whether a file is meant as a problem file, even if it has mistakes.

    Such a file opens one of a problem's sections, or sets final_time and has no rows of numbers.
    The last condition excludes a table of results that states its time. A program is none, whatever
    its code says.
    """
    if not os.path.isfile(path):
        return False
    if not os.access(path, os.R_OK):
        return not os.access(path, os.X_OK)  # it may be one: reading it will report the error
    try:
        text, _ = read_text(path)
    except InputError:  # not a text file
        return False
    if text.startswith("#!"):
        return False
    if _OPENS_A_SECTION.search(text):
        return True
    return bool(_SETS_FINAL_TIME.search(text)) and not _ROW_OF_NUMBERS.search(text)


def read_problem(path: Path) -> AnyProblem | SystemProblem:
    """Return the problem in a TOML file. Paths in the file are relative to its folder."""
    text, is_encoding_guessed = read_text(path, MAX_PROBLEM_BYTES)
    notes = []
    if is_encoding_guessed:
        notes.append(f"{path.name} is not UTF-8 and is read as Windows-1252; save it as UTF-8")
    try:
        return parse_problem(text, path.stem, path.parent, notes)
    except InputError as error:
        raise InputError(". ".join([f"{path}: {error}", *notes])) from None


def parse_problem(
    text: str, name: str, folder: Path = Path(), notes: Sequence[str] = ()
) -> AnyProblem | SystemProblem:
    """Return the problem that the text of a problem file states.

    `name` is used unless the text sets its own, and paths in the text are relative to `folder`.
    The problem's notes begin with `notes`.
    """
    top = _parse_toml(text)
    if "system" in top:
        return build_system_problem(top, name, tuple(notes))
    return build_scalar_problem(top, name, folder, tuple(notes))


def _parse_toml(text: str) -> Section:
    """Parse TOML. A syntax error is reported with its line and the usual causes."""
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its lists are nested too deeply: write flat lists of numbers") from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1 if found else -1].strip()
        raise InputError(f"not valid TOML: {error}, in {line[:80]!r}; {_remedy(line)}") from None


def _remedy(line: str) -> str:
    """Return the remedy for a line that is not TOML. Formulas such as 5/3 are shown in quotes."""
    if len(line) <= MAX_QUOTED_LINE and line.expandtabs().isprintable():
        corrected = _PART_OF_A_LINE.sub(_quote_formula, line)
        if corrected != line:
            return f"a formula takes quotes: {corrected}"
    return (
        'text and formulas take straight quotes as in "5/3", numbers a decimal point as in 0.5, '
        "and paths use /"
    )


def _quote_formula(part: re.Match[str]) -> str:
    """Return a part of a line, in quotes if it is a constant formula and not a plain number."""
    value = part["value"]
    if value is None or looks_numeric(value):
        return part[0]
    try:
        constant(value)
    except InputError:
        return value
    return f'"{value}"'
