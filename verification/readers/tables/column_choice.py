"""The column that a user chose, by its name or its number."""

import numbers
from collections.abc import Sequence

from ....solver.model.errors import InputError
from ..decoding import quote, some
from .column_names import without_units

Choice = str | int | None  # a column's name, or its number from 1


def find_column(names: Sequence[str], choice: Choice, option: str) -> int:
    """Its index. `option` is the flag or key that gave the choice."""
    number = _number(choice)
    if number is not None and 1 <= number <= len(names):
        return number - 1
    if number is not None or not isinstance(choice, str) or not any(names):
        kinds = "a name, or a number" if any(names) else "a number (there is no header)"
        shown = choice if number is not None else quote(str(choice))
        raise InputError(f"{option} is {shown}, but must be {kinds} from 1 to {len(names)}")
    found = _called(names, choice)
    if len(found) != 1:
        cause = f"{option} is {quote(choice)}, the name of {len(found) or 'no'} columns"
        raise InputError(f"{cause}: choose one of {listed(names, found)}")
    return found[0]


def is_among(names: Sequence[str], choice: Choice) -> bool:
    """Whether the choice is a name, and one of these."""
    return _number(choice) is None and bool(_called(names, str(choice)))


def listed(names: Sequence[str], columns: Sequence[int] = ()) -> str:
    """For messages: these columns, or else all, with their numbers."""
    return some([f"{quote(names[i])} ({i + 1})" for i in columns or range(len(names)) if names[i]])


def _number(choice: object) -> int | None:
    if isinstance(choice, str):
        digits = choice.strip()
        return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 10 else None
    is_whole = isinstance(choice, numbers.Integral) and not isinstance(choice, bool)
    return int(str(choice)) if is_whole else None


def _called(names: Sequence[str], choice: str) -> list[int]:
    """The columns of that name: exactly, or else but for case, or else but for units."""
    loose = choice.strip().casefold()
    named = [(i, name) for i, name in enumerate(names) if name]
    return (
        [i for i, name in named if name == choice]
        or [i for i, name in named if name.casefold() == loose]
        or [i for i, name in named if without_units(name).strip().casefold() == loose]
    )
