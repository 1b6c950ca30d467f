"""The command of `--run`, which runs a user's program and finds the files that it wrote.

Nothing here knows the problem that the program solves.
"""

import math
import os
import re
import shlex
import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ....solver import InputError
from ....solver.model.arrays import finite_number
from ...readers.decoding import MAX_FILE_BYTES, short_list
from ...readers.solutions.dumps import Dumps, natural_order
from ..execution.clock import DEFAULT_TIMEOUT
from ..execution.shell import WINDOWS
from ..execution.supervision import Workspace, new_workspace
from ..measures.measurement import Undecided
from .adapter import BadOutput
from .input_decks import FIELD, Template, fill_in, seen_from_working_folder
from .output_place import OutputPlace

EXAMPLE = "--run './solver {cells} {out}'"
TAIL_LINES, TAIL_BYTES = 16, 2000  # of each stream: enough for gfortran's message and backtrace
_OUT_PATH = re.compile(r"\{out\}[\w./-]*")  # with the suffix, or the name in a folder, that follows
_SHELL_WORD = re.compile(r"[|&;]{1,2}|[12&]?[<>].*")
_LIMIT = f"the limit of {MAX_FILE_BYTES / 2**20:g} MiB"


def split_command(text: str) -> list[str]:
    """Return the words as a shell splits them. Fields are filled in later, so may hold spaces."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", "" if WINDOWS else "\\"
    try:
        return [os.path.expanduser(word) for word in lexer]
    except ValueError as error:
        raise InputError(f"--run: {str(error).lower()}; write it as {EXAMPLE}") from None


@dataclass(frozen=True)
class RunCommand:
    """A command line and its input files, with the fields {cells}, {dx}, {time} and {out}.

    read       the path or the pattern of the output, if the program writes it neither to {out} nor
               to standard output
    templates  the input files; if there are any, each run starts in a new folder with their copies
    """

    text: str
    read: str = ""
    timeout: float = DEFAULT_TIMEOUT
    templates: tuple[Template, ...] = ()

    def __post_init__(self) -> None:
        if self.timeout != math.inf:
            finite_number(self.timeout, "timeout", positive=True)
        for word in self.words:
            if _SHELL_WORD.fullmatch(word):
                raise InputError(
                    f"--run uses no shell, so {word} would be an argument: put the command into "
                    "a script. Standard output is read if you leave out {out}"
                )
            if re.fullmatch(r"\{\w+\}", word) and not FIELD.fullmatch(word):
                raise InputError(
                    f"--run knows {{cells}}, {{dx}}, {{out}} and {{time}}, but not {word}"
                )
        if not (self.words and (self.uses("cells") or self.uses("dx"))):
            raise InputError(
                f"--run needs {{cells}} for the number of cells, as in {EXAMPLE}, or a program "
                "whose --template has {cells} or {dx}"
            )
        if "{out}" in self.read and not self.uses("out"):
            raise InputError(
                "--read has {out}, but the program is not given it: add it to --run or a --template"
            )
        if not shutil.which(self.words[0]):
            raise InputError(
                f"--run: {self.words[0]} is not a program that can be run here. Write ./ before "
                "one in this folder, quote a path with spaces, and make a script executable"
            )

    @property
    def words(self) -> list[str]:
        return split_command(self.text)

    @property
    def inputs(self) -> str:
        """All the text that the program is given: the command line, and then the templates."""
        return "\n".join([self.text, *(template.text for template in self.templates)])

    def uses(self, field: str) -> bool:
        """Return whether the program is given a field, such as "time"."""
        return f"{{{field}}}" in self.inputs

    @contextmanager
    def output(
        self, n_cells: int, time: float, length: float | None = None
    ) -> Iterator[Path | Dumps]:
        """Run the program, and give the file that it wrote, or all that match a pattern.

        `length` is that of the domain, which only {dx} needs. The working folder and {out} are
        deleted after the block.
        """
        with new_workspace() as workspace:
            fields = {"cells": str(n_cells), "time": repr(float(time))}
            if length is not None:
                fields["dx"] = repr(float(length) / n_cells)
            yield _ProgramRun(self, workspace, fields).output()


class _ProgramRun:
    """One run of a command.

    cwd    the folder in which the program starts
    given  where it should write, as the user gave it; "" for standard output
    place  the same, with the fields filled in
    """

    def __init__(self, command: RunCommand, workspace: Workspace, fields: dict[str, str]) -> None:
        """Prepare the folders and the input files."""
        self.command, self.workspace = command, workspace
        self.fields = fields | {"out": os.fspath(workspace.folder / "out" / "u")}
        self.cwd = workspace.folder / "work" if command.templates else Path.cwd()
        for path in _OUT_PATH.findall(f"{command.inputs} {command.read}"):
            os.makedirs(os.path.dirname(fill_in(path, self.fields)), exist_ok=True)
        for template in command.templates:
            template.write(self.cwd, self.fields)
        if os.path.isdir(output_folder := os.path.dirname(command.read)):
            # The program finds this folder here, so it may be unable to create it.
            (self.cwd / output_folder).mkdir(parents=True, exist_ok=True)
        self.given = command.read or next(iter(_OUT_PATH.findall(command.inputs)), "")
        self.place = OutputPlace.before_run(self.given, self.fields, self.cwd)

    def output(self) -> Path | Dumps:
        """Run the program, and return what it wrote. Raise `BadOutput` if that is nothing."""
        self._run()
        sizes = self._written()
        if not any(sizes.values()):
            is_stale = self.place.before and not (sizes or self.command.templates)
            stale = ", which is from an earlier run" if is_stale else ""
            raise self._failure(f"wrote nothing to {self.given or 'standard output'}{stale}")
        if self.command.read and self.place.path not in sizes:
            return Dumps(tuple(sizes), int(self.fields["cells"]))
        first, *others = sorted((path for path in sizes if sizes[path]), key=natural_order)
        if others and not self.command.read:
            first_name, last_name = (self._name(path) for path in (first, others[-1]))
            raise Undecided(
                f"the program wrote {len(others) + 1} files, from {first_name} to {last_name}: "
                "name the solution with --read, by a pattern if it has several dumps or blocks"
            )
        return self.place.path if self.command.read else first

    def _run(self) -> None:
        """Run the program, and raise `BadOutput` unless it ends with the status 0."""
        timeout = self.command.timeout
        try:
            status = self.workspace.run(self._words(), self.cwd, timeout, self._check_limits)
        except OSError as error:
            raise Undecided(
                f"{self.command.words[0]} could not be started ({error.strerror}): a script needs "
                "a first line such as #!/bin/sh, or its interpreter before it"
            ) from None
        if status is None:
            raise self._failure(
                f"was stopped after {timeout:g} s; if it is only slow, raise --timeout"
            )
        if status < 0:
            raise self._failure(f"died of signal {-status} ({signal.strsignal(-status)})")
        if status:
            raise self._failure(f"ended with exit status {status}")

    def _words(self) -> list[str]:
        """Return the words of the command, filled in, with paths that hold in `cwd`."""
        program, *arguments = (fill_in(word, self.fields) for word in self.command.words)
        if not (templates := self.command.templates):
            return [program, *arguments]
        program = seen_from_working_folder(shutil.which(program) or program, templates)
        # An output that an earlier run has left in the current folder must not be written again.
        outputs = OutputPlace.before_run(self.given, self.fields, Path.cwd()).before
        return [
            os.fspath(self.cwd / program),
            *(
                word if Path.cwd() / word in outputs else seen_from_working_folder(word, templates)
                for word in arguments
            ),
        ]

    def _written(self) -> dict[Path, int]:
        """Return the size of each file that the program has written, and that may be its output."""
        if not self.given:
            stdout = self.workspace.streams["standard output"]
            return {stdout: stdout.stat().st_size}
        sizes = self.place.written()
        if self.command.read or any(sizes.values()):
            return sizes
        # A program may add a suffix to {out}, as numpy.save does, or make it a folder.
        return OutputPlace.new_folder(self.workspace.folder / "out").written()

    def _check_limits(self) -> None:
        """Raise an exception once the program has printed or written more than we would read."""
        for stream, path in self.workspace.streams.items():
            if path.stat().st_size > MAX_FILE_BYTES:
                raise self._failure(
                    f"was stopped, since its {stream} passed {_LIMIT}; if it is not in an endless "
                    "loop, let it print less"
                )
        for path, size in self._written().items():
            if size > MAX_FILE_BYTES:
                raise Undecided(
                    f"with N = {self.fields['cells']} the program was stopped, since "
                    f"{self._name(path)} passed {_LIMIT}: write only the solution at the final time"
                )

    def _name(self, path: Path) -> str:
        """Return the path of an output as the user would give it to --read."""
        name = os.fspath(path).replace(self.fields["out"], "{out}")
        return name.removeprefix(f"{self.cwd}{os.sep}")

    def _failure(self, trouble: str) -> BadOutput:
        """Return the error of a run without a result, with what the program has left behind."""
        message = f"with N = {self.fields['cells']} the program {trouble}"
        if self.command.templates:
            files = OutputPlace.new_folder(self.cwd).written()
            names = short_list([self._name(path) for path in sorted(files, key=natural_order)])
            message += f"\nIt started in a new folder with the templates, which then held: {names}"
        tails = (_tail(path, stream) for stream, path in self.workspace.streams.items())
        return BadOutput("".join([message, *tails]))


def _tail(path: Path, stream: str) -> str:
    """Return the last lines of a program's output stream, for a message."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - TAIL_BYTES, 0))
        text = file.read(TAIL_BYTES).decode(errors="replace").expandtabs()
    lines = [line for line in text.splitlines() if line.strip()][-TAIL_LINES:]
    shown = ("".join(c if c.isprintable() else "?" for c in line) for line in lines)
    return "\n  ".join([f"\nIts {stream} ends with:", *shown]) if lines else ""
