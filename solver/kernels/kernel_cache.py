"""Compiled kernels on disk, outside the installed package.

This builds on names that are private to numba. `jit` does without it if they have changed.
"""

import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numba
from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.compiler import CompileResult

_IMPORT = re.compile(rb"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class _Cache(FunctionCache):
    """numba's cache of one kernel, where a file that cannot be used only costs a compilation."""

    def load_overload(self, sig: object, target_context: "BaseContext") -> "CompileResult | None":
        """Return the cached code for the argument types `sig`, or None if there is none."""
        try:
            # numba would first import its whole compiler. Finished code needs only the run-time.
            rtsys.initialize(target_context)
            found = self._load_overload(sig, target_context)
            # Two processes that save two signatures at once can give both the same file.
            return found if found and found.signature.args == sig else None
        except Exception:  # an empty or a cut file can raise anything, and so can another numba
            with suppress(Exception):
                self.flush()
            return None

    def save_overload(self, sig: object, data: "CompileResult") -> None:
        """Save compiled code, and ignore a failure to write."""
        with suppress(Exception):  # a full disk, a quota, or a damaged index that cannot be reset
            super().save_overload(sig, data)


def cache_of(function: Callable[..., object]) -> _Cache | None:
    """Return the disk cache of a kernel, or None if no folder is writable."""
    folder = _cache_folder(Path(function.__code__.co_filename))
    if folder is None:
        return None
    # numba reads the folder from its settings, which users' own kernels must find unchanged.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        cache = _Cache(function)
    except RuntimeError:  # numba found nowhere to write
        return None
    finally:
        numba.config.CACHE_DIR = previous
    # If it cannot write there it turns to __pycache__, where a kernel would outlive its imports.
    return cache if cache.cache_path.startswith(folder) else None


@functools.cache
def _cache_folder(source: Path) -> str | None:
    """Return a writable folder named after the sources and the processor, or None.

    numba notices a change to a kernel's own file, but not to a function or a constant that the
    kernel takes from another. And nodes of a cluster with different processors may share a home.
    """
    processor = cpu_target.target_context.codegen().magic_tuple()  # its name and its features
    compiler = repr((numba.__version__, processor)).encode()
    digest = hashlib.sha256(b"".join([compiler, *_sources(source, {}).values()]))
    try:
        user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or user or Path.home() / ".cache")
        cache = root / "ftlverify" / f"{sys.implementation.cache_tag}-{digest.hexdigest()[:16]}"
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
    except (OSError, RuntimeError):  # no home, or a read-only one: compile in each process
        return None
    return str(cache)


def _sources(path: Path, found: dict[Path, bytes]) -> dict[Path, bytes]:
    """Add to `found` the text of a module and of all its relative imports, recursively."""
    if path not in found and path.is_file():
        found[path] = path.read_bytes()
        for dots, module, names in _IMPORT.findall(found[path]):
            origin = path.parents[len(dots) - 1].joinpath(*module.decode().split("."))
            submodules = [origin / name.decode() for name in re.findall(rb"\w+", names)]
            for imported in (origin, *submodules):
                _sources(imported.with_suffix(".py"), found)
                _sources(imported / "__init__.py", found)
    return found
