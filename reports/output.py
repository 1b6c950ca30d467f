"""What every command shares: messages, JSON, progress, CSV files and output folders.

Importing this module loads nothing heavy.
"""

import itertools
import json
import math
import os
import re
import shutil
import sys
import tempfile
import time
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import Console

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as JSON, for scripts.")]

QUIET_SECONDS = 2.0  # work that takes less time shows no progress
LOG_SECONDS = 30.0  # between lines of progress in a log file

# All but tab and newline, and those of Unicode that reorder the text after them.
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")

_ASCII_SPELLINGS = {
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~=", "±": "+-", "×": "x", "·": "*", "∝": "~"},
    **{"−": "-", "–": "-", "—": "-", "─": "-", "⁄": "/", "→": "->", "†": "(+)", "‖": "||"},
    **{"′": "'", "’": "'", "“": '"', "”": '"', "⌊": "floor(", "⌋": ")", "⌈": "ceil(", "⌉": ")"},
    **{"√": "sqrt ", "∞": "inf", "∫": "int", "∈": "in", "Σ": "sum", "ẋ": "x'", "ß": "ss", "ø": "o"},
    **{"²": "^2", "³": "^3", "\N{COMBINING MACRON}": "_0"},  # ρ̄ is the initial density
}


def without_control_characters(text: str) -> str:
    """Return a text with ? for each control character, which a terminal would obey."""
    return _CONTROL_CHARACTERS.sub("?", text)


def printable(text: str, encoding: str | None) -> str:
    """Spell out the characters that the encoding lacks: ρ ≤ ½ becomes rho <= 1/2.

    A character with no such spelling, as in a name in another script, is shown by its code point.
    """

    def spelt(char: str) -> str:
        with suppress(UnicodeEncodeError):
            char.encode(encoding or "utf-8")
            return char
        if char in _ASCII_SPELLINGS:
            return _ASCII_SPELLINGS[char]
        if (parts := unicodedata.normalize("NFKD", char)) != char:  # ₁, ½, ℓ, é
            return "".join(spelt(part) for part in parts if not unicodedata.combining(part))
        name = unicodedata.name(char, "").replace("LAMDA", "LAMBDA")
        if name.startswith("GREEK"):
            letter = name.split()[-1]
            return letter.capitalize() if char.isupper() else letter.lower()
        return char.encode("ascii", "backslashreplace").decode()

    return re.sub(r"[^\x00-\x7f]", lambda found: spelt(found[0]), text)


def console(stderr: bool = False) -> "Console":
    """Return a rich console without markup, so that "[velocity]" is printed as it is."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_result(text: str = "", style: str | None = None) -> None:
    """Print a line of a command's result on stdout."""
    _print(console(), text, style)


def print_note(text: str, style: str | None = None) -> None:
    """Print a note, a warning or an error on stderr."""
    _print(console(stderr=True), text, style)


def _print(screen: "Console", text: str, style: str | None) -> None:
    screen.print(
        printable(without_control_characters(text), screen.encoding), style=style, soft_wrap=True
    )


def to_json(data: object) -> str:
    """Return strict JSON: NaN and infinities become null, and a DataFrame a list of rows."""
    return json.dumps(_json_compatible(data), indent=2, allow_nan=False)


def print_json(data: object) -> None:
    print(to_json(data))


def _json_compatible(data: object) -> object:
    """Convert tables, arrays, paths and non-finite numbers to JSON's types, recursively."""
    if hasattr(data, "columns") and hasattr(data, "to_dict"):
        data = data.to_dict("records")
    elif hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, Mapping):
        return {str(key): _json_compatible(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_json_compatible(item) for item in data]
    if isinstance(data, float) and not math.isfinite(data):
        return None
    return os.fspath(data) if isinstance(data, os.PathLike) else data


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Redirect stdout to stderr, so that a user's solver cannot corrupt the JSON output.

    The file descriptor is redirected too, which covers compiled code and subprocesses.
    """
    original = sys.stdout
    original.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        original.flush()
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield `update(done, total)`, which shows progress on stderr.

    A terminal gets a bar, and a log file a line every LOG_SECONDS.
    """
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    screen = console(stderr=True)
    text = TextColumn("{task.description} {task.percentage:3.0f}%", markup=False)
    bar = Progress(
        text,
        BarColumn(),
        TimeRemainingColumn(),
        console=screen,
        transient=True,
        redirect_stdout=False,
    )
    task = bar.add_task(label)
    due = time.monotonic() + QUIET_SECONDS

    def update(done: int, total: int) -> None:
        nonlocal due
        bar.update(task, completed=done, total=total)
        if time.monotonic() >= due and done < total:
            due = time.monotonic() + LOG_SECONDS
            if screen.is_interactive and screen.file.isatty():  # FORCE_COLOR fakes only the first
                bar.start()
            else:  # on a line of its own, even if a solver has left its last one unfinished
                print_note(f"\n{label}: {done:,} of {total:,} ({done / total:.0%})")

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    """Write a table as CSV, with every digit of its numbers.

    Text that a spreadsheet would evaluate as a formula, such as =1+1, gets a leading apostrophe.
    A control character becomes ?.
    """

    def as_text(cell: object) -> object:
        if not isinstance(cell, str):
            return cell
        is_formula = cell.lstrip().startswith(("=", "+", "-", "@"))
        return without_control_characters(f"'{cell}" if is_formula else cell)

    safe, is_ascii = table.copy(deep=False), all(str(name).isascii() for name in table.columns)
    for name in table.select_dtypes(exclude=["number", "bool"]).columns:
        distinct = table[name].unique()  # few, even in a long table
        is_ascii = is_ascii and all(str(cell).isascii() for cell in distinct)
        if any(isinstance(cell, str) and as_text(cell) != cell for cell in distinct):
            safe[name] = table[name].astype(object).map(as_text)
    # Excel reads a file as UTF-8 only if it has a byte-order mark; plain ASCII needs none.
    safe.rename(columns=as_text).to_csv(
        path,
        index=False,
        lineterminator="\n",
        encoding="ascii" if is_ascii else "utf-8-sig",
        errors="replace",
    )


class Folder(NamedTuple):
    """An output folder, and the hidden folder inside it that holds unfinished results."""

    path: Path  # where the results will be
    draft: Path  # where to write them


@contextmanager
def output_folder(out: Path | None, default: str) -> Iterator[Folder]:
    """Yield an output folder whose files appear only if the block ends without an error.

    `out` must be new or empty, so that nothing is overwritten. If it is None, the folder is the
    first of `default`, `default`-2, … that does not exist. Enter the block before any long work, so
    that a bad `out` is refused at once.
    """
    from ..solver import InputError

    if out is None:
        path = _create_unused_folder(default)
        made = [path]
    else:
        if out.exists() and (not out.is_dir() or any(out.iterdir())):
            # Name an entry: after a killed run the folder looks empty, but holds a hidden draft.
            what = f"not empty (it holds {max(out.iterdir()).name})" if out.is_dir() else "a file"
            raise InputError(
                f"{out} is {what}, and earlier results are never overwritten: give --out a new "
                "folder, or remove this one"
            )
        path, made = out, [folder for folder in (out, *out.parents) if not folder.exists()]
        path.mkdir(parents=True, exist_ok=True)
    draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=path))
    try:
        yield Folder(path, draft)
        for entry in list(draft.iterdir()):
            entry.rename(path / entry.name)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        for folder in made:
            with suppress(OSError):  # it holds results, and stays
                folder.rmdir()


def _create_unused_folder(name: str) -> Path:
    """Create and return the first of `name`, `name`-2, … that does not exist.

    mkdir is atomic, so two simultaneous runs cannot get the same folder.
    """
    numbers, path = itertools.count(2), Path(name)
    while True:
        try:
            path.mkdir()
        except FileExistsError:
            path = Path(f"{name}-{next(numbers)}")
        else:
            return path
