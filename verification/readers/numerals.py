"""Numbers as programs and spreadsheets print them, and how much their printing rounded."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...solver.model.arrays import Array

# 1.5  1,5  .5  1.  1.0D-03, and 0.15-103: Fortran drops the letter before a three-digit exponent.
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?=[.,]?[0-9])(?P<whole>[0-9]*)(?:(?:\.|,(?=[0-9]))(?P<fraction>[0-9]*))?"
    r"(?:[eEdD](?P<exponent>[-+]?[0-9]{1,4})|(?(fraction)(?P<bare>[-+][0-9]{3})|(?!)))?"
)
_WITH_THOUSANDS_SEPARATORS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[,. '][0-9]{3})+(?:[.,][0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?(?:nan|inf|infinity)", re.IGNORECASE)
_POWERS_OF_TEN = np.array([float(f"1e{power}") for power in range(-323, 309)])

NO_MARK, POINT, COMMA, COMMA_OR_THOUSANDS = range(4)  # the last as in 1,200


class Numerals(NamedTuple):
    """A column as it was printed. The last digit of values[i] counts 10^places[i]."""

    values: Array
    places: NDArray[np.int16]
    marks: NDArray[np.int8]

    @classmethod
    def from_parsed(cls, numerals: Sequence[tuple[float, int, int]]) -> "Numerals":
        values, places, marks = np.array(numerals, dtype=float).reshape(-1, 3).T
        return cls(values.copy(), places.astype(np.int16), marks.astype(np.int8))


def parse_numeral(text: str) -> tuple[float, int, int] | None:
    """The value, its last decimal place and its decimal mark; None if it is not a numeral."""
    found = _NUMBER.fullmatch(text)
    if not found:
        return None
    sign, whole, fraction, exponent, bare = found.groups("")
    power = int(exponent or bare or 0)
    mark = POINT if "." in text else NO_MARK
    if "," in text:
        mark = COMMA_OR_THOUSANDS if may_have_thousands_separators(text) else COMMA
    return float(f"{sign}{whole}.{fraction}e{power}"), power - len(fraction), mark


def may_have_thousands_separators(text: str) -> bool:
    """Whether the text could hold thousands separators, as 1,200 and 1.200,5 do."""
    return bool(_WITH_THOUSANDS_SEPARATORS.fullmatch(text))


def looks_numeric(text: str) -> bool:
    """Whether the text is meant as a number, even one that will be refused."""
    return any(
        pattern.fullmatch(text) for pattern in (_NUMBER, _WITH_THOUSANDS_SEPARATORS, _NOT_FINITE)
    )


def printed_rounding(values: Array, places: NDArray[np.int16]) -> Array:
    """The most that printing can have moved each number of one column.

    A column is printed with fixed decimals or with fixed significant digits, and trailing zeros
    may be cut. So its finest decimal place and its longest numeral show the format, and "0.4"
    beside "0.412345" stands for 0.400000.
    """
    leading = np.searchsorted(_POWERS_OF_TEN, np.abs(values), side="right") - 324
    is_zero = values == 0
    finest = int(places.min(initial=300))
    longest = (leading - places + 1).max(initial=1, where=~is_zero)
    last = np.where(is_zero, finest, np.maximum(finest, leading - longest + 1))
    return 0.5 * _POWERS_OF_TEN[np.maximum(last + 323, 0)]
