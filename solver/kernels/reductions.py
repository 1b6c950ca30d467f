"""max, min and + for a loop that reduces a row to one number.

The compiler vectorises such a loop only if it may take the numbers in any order, and numba can
allow that only for a whole function. The result of `larger` or `smaller` with a NaN is undefined.
"""

from collections.abc import Callable
from typing import Any

from numba import float64
from numba.extending import lower_builtin, type_callable

_NO_NAN = ("nnan", "nsz")


def _compiled_as(emit: Callable[..., Any]) -> Callable[[Any], Any]:
    """In a kernel, the decorated function of two floats becomes emit(builder, a, b)."""

    def register(function: Any) -> Any:
        type_callable(function)(lambda context: lambda a, b: float64)
        lower_builtin(function, float64, float64)(lambda _, builder, __, ab: emit(builder, *ab))
        return function

    return register


def _first_if(relation: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        holds = builder.fcmp_ordered(relation, a, b, flags=_NO_NAN)
        return builder.select(holds, a, b, flags=_NO_NAN)

    return emit


@_compiled_as(_first_if(">"))
def larger(a: float, b: float) -> float:
    return max(a, b)


@_compiled_as(_first_if("<"))
def smaller(a: float, b: float) -> float:
    return min(a, b)


@_compiled_as(lambda builder, a, b: builder.fadd(a, b, flags=("reassoc",)))
def plus(a: float, b: float) -> float:
    return a + b
