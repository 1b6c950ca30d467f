"""Parsing numbers as programs and spreadsheets print them, and bounding their rounding error."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...solver.model.arrays import Array

# 1.5  1,5  .5  1.  1.0D-03, and 0.15-103: Fortran drops the letter before a three-digit exponent.
_NUMBER = re.compile(
    r"(?P<sign>[-+]?)(?=[.,]?[0-9])(?P<whole>[0-9]*)(?:(?:\.|,(?=[0-9]))(?P<fraction>[0-9]*))?"
    r"(?:[eEdD](?P<exponent>[-+]?[0-9]{1,4})|(?(fraction)(?P<bare>[-+][0-9]{3})|(?!)))?"
)
_WITH_THOUSANDS_SEPARATORS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[,. '][0-9]{3})+(?:[.,][0-9]+)?")
# Beside the usual spellings: MSVC's -nan(ind), its older 1.#INF and -1.#IND00e+000, which a short
# format rounds to 1.#J or 1.#R, the NaNQ of IBM's compilers, and the ∞ of .NET.
_NOT_FINITE = re.compile(
    r"(?P<sign>[-+]?)(?:(?P<infinite>inf|infinity|∞|1[.,]#INF0*(?:e\+0+)?)"
    r"|[qs]?nan[qs]?(?:\(\w*\))?|1[.,]#[IJQRS][A-Z]*0*(?:e\+0+)?)",
    re.IGNORECASE,
)
MAX_MAGNITUDE = 1e100  # so that products and sums of the numbers stay finite
_POWERS_OF_TEN = np.array([float(f"1e{power}") for power in range(-323, 309)])

# The decimal mark of a numeral, as in 12, 1.2, 1,2 and the ambiguous 1,200.
NO_MARK, POINT, COMMA, COMMA_OR_THOUSANDS = range(4)


class Numerals(NamedTuple):
    """A column of numbers, with the way in which each was printed.

    values  the numbers
    places  the last printed digit of values[i] is in units of 10^places[i]
    marks   the decimal mark of each: NO_MARK, POINT, COMMA or COMMA_OR_THOUSANDS
    """

    values: Array
    places: NDArray[np.int16]
    marks: NDArray[np.int8]

    @classmethod
    def from_parsed(cls, numerals: Sequence[tuple[float, int, int]]) -> "Numerals":
        """Collect the results of `parse_numeral` into arrays."""
        values, places, marks = np.array(numerals, dtype=float).reshape(-1, 3).T
        return cls(values.copy(), places.astype(np.int16), marks.astype(np.int8))


def parse_numeral(text: str) -> tuple[float, int, int] | None:
    """Return a numeral's value, last decimal place and decimal mark, or None for other text.

    For example, "1.25e3" gives (1250.0, 1, POINT), since its last digit is in units of 10¹.
    """
    found = _NUMBER.fullmatch(text)
    if not found:
        return None
    sign, whole, fraction, exponent, bare = found.groups("")
    power = int(exponent or bare or 0)
    mark = POINT if "." in text else NO_MARK
    if "," in text:
        mark = COMMA_OR_THOUSANDS if may_have_thousands_separators(text) else COMMA
    return float(f"{sign}{whole}.{fraction}e{power}"), power - len(fraction), mark


def parse_non_finite(text: str) -> tuple[float, int, int] | None:
    """Return what `parse_numeral` does, for a spelling of NaN or of an infinity; else None."""
    if not (found := _NOT_FINITE.fullmatch(text)):
        return None
    return float(found["sign"] + ("inf" if found["infinite"] else "nan")), 0, NO_MARK


def is_broken(numbers: ArrayLike) -> NDArray[np.bool_]:
    """Return for each number whether it is NaN, infinite, or too large to compute with."""
    return ~(np.abs(np.asarray(numbers, float)) <= MAX_MAGNITUDE)


def may_have_thousands_separators(text: str) -> bool:
    """Return whether the text could hold thousands separators, as 1,200 and 1.200,5 do."""
    return bool(_WITH_THOUSANDS_SEPARATORS.fullmatch(text))


def looks_numeric(text: str) -> bool:
    """Return whether the text is meant as a number, even one such as NaN or 1,200.5."""
    return bool(
        _NUMBER.fullmatch(text)
        or _WITH_THOUSANDS_SEPARATORS.fullmatch(text)
        or _NOT_FINITE.fullmatch(text)
    )


def printed_rounding(values: Array, places: NDArray[np.int16]) -> Array:
    """Return a bound on the rounding error of each printed number in one column.

    The bound is half a unit in the last place of the column's format. That format has fixed
    decimals or fixed significant digits, and may drop trailing zeros. So it is inferred from the
    finest decimal place and the longest numeral in the column: "0.4" beside "0.412345" stands for
    0.400000.
    """
    # The place of the leading digit is ⌊log₁₀ |value|⌋. The table of powers begins at 1e-323.
    leading = np.searchsorted(_POWERS_OF_TEN, np.abs(values), side="right").astype(np.int16) - 324
    is_zero = values == 0
    finest = int(places.min(initial=300))
    longest = (leading - places + 1).max(initial=1, where=~is_zero)
    last = np.where(is_zero, finest, np.maximum(finest, leading - longest + 1))
    return 0.5 * _POWERS_OF_TEN[np.maximum(last + 323, 0)]
