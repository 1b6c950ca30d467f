"""Solvers named as FILE.py:FUNCTION."""

import difflib
import functools
import hashlib
import sys
import tempfile
import traceback
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from ..solver import InputError
from .schemes import Solver


@dataclass(frozen=True)
class FileFunction:
    """A function in a file. It carries the file's text, so that it can travel to any worker."""

    path: Path
    source: bytes
    name: str

    def __call__(self, *arguments: Any) -> Any:
        return getattr(_module(self.path, self.source), self.name)(*arguments)

    @property
    def ftlverify_promises(self) -> Any:
        return getattr(_module(self.path, self.source), self.name).ftlverify_promises


def load_scheme(spec: str) -> Solver:
    file, _, name = spec.rpartition(":")
    if not file or not name.isidentifier():
        raise InputError(f"name a scheme as FILE.py:FUNCTION, such as solver.py:run, not {spec!r}")
    path = Path(file).expanduser().resolve()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the scheme file {file}: {error.strerror}") from None
    try:
        module = _module(path, source)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == str(path)]
        raise InputError(
            f"importing {file}{''.join(lines[-1:])} failed with {type(error).__name__}: {error}"
        ) from None
    if not callable(getattr(module, name, None)):
        own = [
            key
            for key, value in vars(module).items()
            if callable(value) and getattr(value, "__module__", "") == module.__name__
        ]
        choices = ", ".join(difflib.get_close_matches(name, own) or own) or "none"
        raise InputError(f"{file} has no function {name}; it has: {choices}")
    return Solver(name, FileFunction(path, source, name), spec)


@functools.cache
def _module(path: Path, source: bytes) -> ModuleType:
    """Run the file under a name of its own, as it may be called solver.py, and with its folder
    first on the path, as Python would."""
    name = f"ftlverify_scheme_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"
    if not path.is_file():  # a worker on another machine; numba and inspect need a real file
        path = Path(tempfile.mkdtemp(prefix="ftlverify-")) / path.name
        path.write_bytes(source)
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    sys.path.insert(0, str(path.parent))
    exec(compile(source, path, "exec"), vars(module))
    return module
