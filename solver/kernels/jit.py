"""Compilation of array kernels, which are cached on disk where numba allows it."""

import functools
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np

_DEFAULT_OPTIONS = {"error_model": "numpy", "nogil": True}


def kernel(
    function: Callable[..., Any] | None = None, /, *, inner: bool = False, **options: object
) -> Any:
    """Compile a function with `numba.njit` and IEEE division, and cache it on disk.

    Write `@kernel`, or pass numba's options as in `@kernel(inline="always")`. An `inner` kernel
    must only be called by other kernels. It is cached as a part of them, and has no entry from
    Python, which is much of the time that a small function takes to compile.
    """
    if function is None:
        return functools.partial(kernel, inner=inner, **options)
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    savings = _supported_options(no_cfunc_wrapper=True, no_cpython_wrapper=inner)
    dispatcher = numba.njit(**_DEFAULT_OPTIONS | savings | options)(function)
    if not inner:
        with suppress(Exception):  # numba's private names have changed: compile in each process
            from .kernel_cache import cache_of

            dispatcher._cache = cache_of(function) or dispatcher._cache
    return dispatcher


def _supported_options(**options: bool) -> dict[str, bool]:
    """Return the undocumented options that this version of numba has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def _interpreted(function: Callable[..., object]) -> Callable[..., object]:
    """Wrap a kernel to run as plain Python, for NUMBA_DISABLE_JIT=1.

    Python's floats raise on 1/0, so the kernel is given NumPy's.
    """

    @functools.wraps(function)
    def call(*arguments: object) -> object:
        with np.errstate(all="ignore"):
            return function(*(np.float64(a) if isinstance(a, float) else a for a in arguments))

    vars(call)["py_func"] = function  # as on numba's dispatcher
    return call
