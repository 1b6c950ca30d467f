"""Whether a user's claim has asserted anything.

A plain `assert` that holds leaves no record. Without this, a claim whose loop is empty, or that
returns early, could not be told from one that holds.
"""

import dis
import functools
import os
import site
import sys
import sysconfig
from pathlib import Path
from types import CodeType, FrameType
from typing import Self

_PYTHONS = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_OURS = (Path(__file__).parents[3] / name for name in ("solver", "reference", "verification"))
LIBRARY_FOLDERS = tuple(folder.resolve() for folder in (*map(Path, _PYTHONS), *_OURS))


class AssertionWatch:
    """A context manager that traces the user's code until it reaches its first assertion.

    The user's code is that in the folder of `claim`, and any other that is not a library's. An
    assertion is an `assert` statement, or a call of a function whose name begins with "assert", as
    in `numpy.testing`.
    """

    def __init__(self, claim: CodeType) -> None:
        self.folder = os.path.dirname(claim.co_filename)
        self.has_asserted = False

    def __enter__(self) -> Self:
        self.earlier_tracer = sys.gettrace()  # of a debugger, or of a tool for coverage
        sys.settrace(self)
        return self

    def __exit__(self, *_: object) -> None:
        if not self.has_asserted:  # else it has stopped tracing already
            sys.settrace(self.earlier_tracer)

    def __call__(self, frame: FrameType, event: str, _: object) -> Self | None:
        """Receive an event of `sys.settrace`, and return the tracer of that frame's lines."""
        if self.has_asserted:
            return None
        if event == "call":
            is_named_so = frame.f_code.co_name.startswith("assert")
            self.has_asserted = is_named_so and self._is_users(frame.f_back)
        elif event == "line":
            self.has_asserted = frame.f_lineno in _lines_that_assert(frame.f_code)
        if self.has_asserted:
            sys.settrace(self.earlier_tracer)
        return self if self._is_users(frame) else None

    def _is_users(self, frame: FrameType | None) -> bool:
        if frame is None:
            return False
        file = frame.f_code.co_filename
        return os.path.dirname(file) == self.folder or not _is_of_a_library(file)


@functools.cache
def _is_of_a_library(file: str) -> bool:
    """Return whether code comes from Python, an installed package, ftlverify or no file at all."""
    path = Path(file).resolve()
    return not path.is_file() or any(map(path.is_relative_to, LIBRARY_FOLDERS))


@functools.lru_cache(maxsize=256)
def _lines_that_assert(code: CodeType) -> frozenset[int]:
    """Return the lines of the statements that name AssertionError, as each `assert` does.

    They are read from the compiled code, since a claim in a notebook may have no source.
    """
    lines: set[int] = set()
    for instruction in dis.get_instructions(code):
        operation, span = instruction.opname, instruction.positions
        loads_it = operation == "LOAD_ASSERTION_ERROR" or (
            operation.startswith("LOAD") and "AssertionError" in instruction.argrepr
        )
        if loads_it and span and span.lineno and span.end_lineno:
            lines.update(range(span.lineno, span.end_lineno + 1))
    return frozenset(lines)
