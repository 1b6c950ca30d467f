"""Array types, and the validation and printing of numerical arguments.

A validator raises an InputError, in which `name` is what the argument is called.
"""

import math
import numbers
import reprlib
from typing import SupportsInt, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
EPS = float(np.finfo(np.float64).eps)


def finite_number(value: object, name: str, *, positive: bool = False) -> float:
    """Return `value` as a float. Refuse text, booleans, NaN and infinities."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = cast(float, value)  # any real number compares as a float does
        if -1e308 < number < 1e308 and (number > 0 or not positive):
            return float(number)
    kind = "positive, finite" if positive else "finite"
    shown = value if isinstance(value, float) else reprlib.repr(value)
    raise InputError(f"{name} must be a {kind} number, not {shown}")


def all_digits(value: float) -> str:
    """Return the shortest text that reads back as `value`, such as "2" or "1.6666666666666667"."""
    return repr(float(value)).removesuffix(".0")


def whole_number(value: object, name: str, *, minimum: int = 1) -> int:
    """Return `value` as an int of at least `minimum`. A float such as 1e4 is accepted."""
    number = finite_number(value, name)
    if number != math.floor(number) or number < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value}")
    return int(cast(SupportsInt, value))  # not int(number), which would round a large integer


def finite_vector(values: ArrayLike, name: str) -> Array:
    """Return a read-only, one-dimensional float copy of `values`, which must be finite."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        vector = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a list of real numbers: {reprlib.repr(values)}") from None
    if vector.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers, not of shape {vector.shape}")
    if not all_finite(vector):
        i = int(np.argmin(np.isfinite(vector)))
        raise InputError(f"{name} must be finite, but entry {i} is {vector[i]}")
    vector.flags.writeable = False
    return vector


def increasing_vector(values: ArrayLike, name: str) -> Array:
    """Return `values` as a finite vector of two or more strictly increasing entries."""
    vector = finite_vector(values, name)
    if vector.size < 2:
        raise InputError(f"{name} needs at least two entries, not {vector.size}")
    rises = vector[1:] > vector[:-1]
    if not rises.all():
        i = int(np.argmin(rises))
        raise InputError(
            f"{name} must be strictly increasing, but entry {i + 1} is {vector[i + 1]:.12g} after "
            f"{vector[i]:.12g}: sort them and remove repeats"
        )
    return vector


def interval(ends: ArrayLike, name: str) -> tuple[float, float]:
    """Return `ends` as two finite floats (a, b) with a < b."""
    vector = increasing_vector(ends, name)
    if vector.size != 2:
        raise InputError(f"{name} must be two numbers, its left and right end, not {vector.size}")
    return float(vector[0]), float(vector[1])


def all_finite(values: Array) -> bool:
    """Return `np.isfinite(values).all()`, at a third of its cost for short arrays."""
    return bool(np.count_nonzero(np.isfinite(values)) == values.size)


def all_within(values: Array, low: float, high: float) -> bool:
    """Return whether `values` is non-empty, has no NaN and lies in [low, high].

    This test is cheaper than clipping the values.
    """
    if not values.size:
        return False
    return bool(low <= values.item(values.argmin()) and values.item(values.argmax()) <= high)
