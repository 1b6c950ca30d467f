"""Compilation of array kernels, cached on disk outside the installed package."""

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba


@functools.cache
def _cache_folder(source_folder: Path) -> str | None:
    """A writable folder named after the sources, or None.

    numba notices a change to a kernel's own file but not to a kernel that it calls in another, so
    the name is a hash of every file that holds kernels, here and beside the caller.
    """
    digest = hashlib.sha256()
    for folder in sorted({source_folder, Path(__file__).parent}):
        for path in sorted(folder.glob("*.py")):
            if b"@kernel" in (source := path.read_bytes()):
                digest.update(source)
    try:
        user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or user or Path.home() / ".cache")
        cache = root / "ftlverify" / f"{sys.implementation.cache_tag}-{digest.hexdigest()[:16]}"
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
    except (OSError, RuntimeError):  # no home, or a read-only one: compile in each process
        return None
    return str(cache)


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit` with IEEE division. Write `@kernel` or `@kernel(inline="always")`."""
    if function is None:
        return functools.partial(kernel, **options)
    folder = _cache_folder(Path(function.__code__.co_filename).parent)
    # numba fixes a function's cache folder as it decorates it; users' own kernels keep theirs.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    try:
        return numba.njit(error_model="numpy", nogil=True, cache=bool(folder), **options)(function)
    finally:
        numba.config.CACHE_DIR = theirs
