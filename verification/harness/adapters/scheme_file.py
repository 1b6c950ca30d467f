"""Solvers named as FILE.py:FUNCTION or PACKAGE.MODULE:FUNCTION.

Only workers import them: an import can crash or hang as a run can.
"""

import difflib
import functools
import pickle
import traceback
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ....solver import InputError
from ..execution.clock import DEFAULT_TIMEOUT, in_worker, solver_clock
from ..execution.workers import Crash, local_pool
from .schemes import Solver
from .source import Promises
from .user_modules import UserModule, imported_files, locate


@dataclass(frozen=True)
class FileFunction:
    """A function that is imported where it is called.

    `imported` lists the files that importing it has loaded, but for installed packages.
    `timeout` is the limit that it was loaded with, which holds for its runs too.
    """

    module: UserModule
    name: str
    ftlverify_promises: Promises
    imported: tuple[Path, ...]
    timeout: float = DEFAULT_TIMEOUT

    @property
    def function(self) -> Any:
        return getattr(self.module.load(), self.name)

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


def load_scheme(spec: str, timeout: float = DEFAULT_TIMEOUT) -> Solver:
    place, _, name = spec.rpartition(":")
    if not place or not name.isidentifier():
        raise InputError(
            "name a scheme as FILE.py:FUNCTION or PACKAGE.MODULE:FUNCTION, such as solver.py:run, "
            f"not {spec!r}"
        )
    inspect = functools.partial(_inspect, place, name)
    try:
        with local_pool() as pool:
            found = inspect() if in_worker() else pool.call(pickle.dumps(inspect), timeout)
    except Crash as crash:
        raise InputError(
            f"importing {place} failed: {crash}. Put what the file runs by itself under "
            '`if __name__ == "__main__":`'
        ) from None
    if isinstance(found, str):
        raise InputError(found)
    return Solver(name, replace(found, timeout=timeout), spec)


def _inspect(place: str, name: str) -> FileFunction | str:
    """The function, or what is wrong."""
    located = None
    try:
        with solver_clock("the import"):
            located = locate(place)
            module = located.load()
    except (Exception, SystemExit) as error:
        if located is None and isinstance(error, InputError):
            return str(error)
        frames = traceback.extract_tb(error.__traceback__)
        own = [f for f in frames if located and Path(f.filename).name == located.path.name]
        line = f", line {own[-1].lineno}" if own else ""
        return f"importing {place}{line} failed with {type(error).__name__}: {error}"
    function = getattr(module, name, None)
    if not callable(function):
        defined = [
            key
            for key, value in vars(module).items()
            if callable(value) and getattr(value, "__module__", "") == module.__name__
        ]
        choices = ", ".join(difflib.get_close_matches(name, defined) or defined) or "none"
        return f"{place} has no function {name}; it has: {choices}"
    promises = getattr(function, "ftlverify_promises", Promises())
    return FileFunction(located.with_neighbours(), name, promises, imported_files())
