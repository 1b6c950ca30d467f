"""The command of `--run`, which runs a user's program and finds the file that it wrote."""

import math
import os
import re
import shlex
import shutil
import signal
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ....solver import InputError
from ....solver.model.arrays import finite_number
from ..execution.clock import DEFAULT_TIMEOUT
from ..execution.shell import WINDOWS
from ..execution.supervision import exit_status
from ..measures.measurement import Undecided
from .adapter import BadOutput

EXAMPLE = "--run './solver {cells} {out}'"
TAIL_LINES, TAIL_BYTES = 16, 2000  # of each stream: enough for gfortran's message and backtrace
_FIELD = re.compile(r"\{(cells|time|out)\}")
_OUT_PATH = re.compile(r"\{out\}[\w./-]*")  # with the suffix, or the name in a folder, that follows
_SHELL_WORD = re.compile(r"[|&;]{1,2}|[12&]?[<>].*")


@dataclass(frozen=True)
class RunCommand:
    """A command line with the fields {cells}, and optionally {out} and {time}.

    `read` is the path of the output, if the program writes it neither to {out} nor to standard
    output.
    """

    text: str
    read: str = ""
    timeout: float = DEFAULT_TIMEOUT

    def __post_init__(self) -> None:
        if self.timeout != math.inf:
            finite_number(self.timeout, "timeout", positive=True)
        for word in self.words:
            if _SHELL_WORD.fullmatch(word):
                raise InputError(
                    f"--run uses no shell, so {word} would be an argument: put the command into "
                    "a script. Standard output is read if you leave out {out}"
                )
            if re.fullmatch(r"\{\w+\}", word) and not _FIELD.fullmatch(word):
                raise InputError(f"--run knows {{cells}}, {{out}} and {{time}}, but not {word}")
        if "{cells}" not in self.text:
            raise InputError(f"--run needs {{cells}} for the number of cells, as in {EXAMPLE}")
        if "{out}" in self.read and "{out}" not in self.text:
            raise InputError("--read has {out}, but the program is not given it: add it to --run")
        if not shutil.which(self.words[0]):
            raise InputError(
                f"--run: {self.words[0]} is not a program that can be run here. Write ./ before "
                "one in this folder, quote a path with spaces, and make a script executable"
            )

    @property
    def words(self) -> list[str]:
        """The words as a shell splits them. Fields are filled in later, so may hold spaces."""
        lexer = shlex.shlex(self.text, posix=True)
        lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", "" if WINDOWS else "\\"
        try:
            return [os.path.expanduser(word) for word in lexer]
        except ValueError as error:
            raise InputError(f"--run: {str(error).lower()}; write it as {EXAMPLE}") from None

    @contextmanager
    def output(self, n_cells: int, time: float) -> Iterator[Path]:
        """Run the program, and give the file that it wrote. {out} is deleted after the block."""
        with tempfile.TemporaryDirectory(prefix="ftl-", ignore_cleanup_errors=True) as name:
            out, stdout, stderr = (Path(name, part) for part in ("out/u", "stdout", "stderr"))
            fields = {"cells": str(n_cells), "time": repr(float(time)), "out": str(out)}

            def filled(text: str) -> str:
                return _FIELD.sub(lambda field: fields[field[1]], text)

            for given in _OUT_PATH.findall(f"{self.text} {self.read}"):
                Path(filled(given)).parent.mkdir(parents=True, exist_ok=True)
            place = self.read or next(iter(_OUT_PATH.findall(self.text)), "")
            path = Path(filled(place)) if place else stdout
            before = _stamp(path)
            trouble = self._run(list(map(filled, self.words)), stdout, stderr)
            if not (trouble or self.read or _stamp(path)):
                path = _only_file(out.parent) or path
            if not trouble and _stamp(path) in (None, before):
                trouble = f"wrote nothing to {place or 'standard output'}"
                if before:
                    trouble += ", which is from an earlier run"
            if trouble:
                tails = _tail(stdout, "standard output") + _tail(stderr, "standard error")
                raise BadOutput(f"with N = {n_cells} the program {trouble}{tails}")
            yield path

    def _run(self, words: list[str], stdout: Path, stderr: Path) -> str:
        """Run the command, and return what went wrong; "" if nothing did."""
        try:
            with stdout.open("wb") as results, stderr.open("wb") as messages:
                status = exit_status(words, results, messages, self.timeout)
        except OSError as error:
            raise Undecided(
                f"{words[0]} could not be started ({error.strerror}): a script needs a first line "
                "such as #!/bin/sh, or its interpreter before it"
            ) from None
        if status is None:
            return f"was stopped after {self.timeout:g} s; if it is only slow, raise --timeout"
        if status < 0:
            return f"died of signal {-status} ({signal.strsignal(-status)})"
        return f"ended with exit status {status}" if status else ""


def _stamp(path: Path) -> tuple[int, ...] | None:
    """Return what changes when a file is written; None if the file is missing or empty."""
    if not path.is_file() or not (found := path.stat()).st_size:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def _only_file(folder: Path) -> Path | None:
    """Return the one file in a folder: a program may add a suffix to {out}, as numpy.save does."""
    files = sorted(filter(_stamp, folder.rglob("*")))
    if len(files) > 1:
        names = ["{out}" + file.relative_to(folder).as_posix()[1:] for file in files]
        raise Undecided(
            f"the program wrote {len(files)} files, from {names[0]} to {names[-1]}: name the "
            "solution with --read. A parallel run must join its parts into one file"
        )
    return files[0] if files else None


def _tail(path: Path, stream: str) -> str:
    """Return the last lines of a program's output stream, for a message."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - TAIL_BYTES, 0))
        text = file.read(TAIL_BYTES).decode(errors="replace").expandtabs()
    lines = [line for line in text.splitlines() if line.strip()][-TAIL_LINES:]
    shown = ("".join(c if c.isprintable() else "?" for c in line) for line in lines)
    return "\n  ".join([f"\nIts {stream} ends with:", *shown]) if lines else ""
