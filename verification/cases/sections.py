"""Checked access to the keys and values of a parsed problem file.

Each function raises an `InputError` that names the key and the remedy. `top` is the whole file, and
`where` describes a section for the message, as in "[velocity] with formula".
"""

import difflib
import reprlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ...solver.model.arrays import finite_number, interval
from ...solver.model.errors import InputError
from ...solver.model.formula import constant

END_TOLERANCE = 1e-6  # relative to the domain's length: allows for printing with seven digits
_SYNONYMS = {"t": "final_time", "tend": "final_time", "tmax": "final_time", "r": "rho_max"}
_SYNONYMS |= {"nu": "viscosity", "diffusion": "viscosity", "solution": "exact"}

Section = dict[str, Any]  # a TOML table, whose values have not been checked yet
KeyPlaces = Mapping[str, Collection[str]]  # the keys that belong in each place of a file
AT_THE_TOP = "at the top, before any [section]"


def section_in(top: Section, name: str) -> Section:
    """Return the section [name] of a file."""
    if not isinstance(top[name], dict):
        raise InputError(f"{name} must be a section: write [{name}] on a line, and its keys below")
    return top[name]


def reject_unknown_keys(
    section: Section, where: str, keys: Sequence[str], key_places: KeyPlaces
) -> None:
    """Refuse a key that is not in `keys`, and say where it belongs or how it may be spelt."""
    for key in section:
        if key not in keys:
            places = [place for place, known in key_places.items() if key in known]
            remedy = f"it belongs {' or '.join(places)}" if places else suggest_spelling(key, keys)
            found_in = f" in {where}" if where else ""
            raise InputError(f"unknown key {reprlib.repr(key)}{found_in}: {remedy}")


def suggest_spelling(word: str, choices: Collection[str]) -> str:
    """Return a remedy for an unknown word: the closest of the choices, or else all of them."""
    word = word[:100].casefold()
    close = difflib.get_close_matches(_SYNONYMS.get(word.replace("_", ""), word), choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}"


def require_one_of(section: Section, where: str, kinds: Sequence[str]) -> str:
    """Return the one key among `kinds` that a section has. Refuse none, or several."""
    given = [kind for kind in kinds if kind in section]
    if len(given) != 1:
        found = " and ".join(given) or "none"
        raise InputError(f"{where} needs exactly one of {', '.join(kinds)}, but has {found}")
    return given[0]


def require_keys(
    section: Section, where: str, keys: Sequence[str], optional: Sequence[str] = ()
) -> None:
    """Refuse a section that lacks one of `keys`, or has a key that is not even `optional`."""
    if missing := [key for key in keys if key not in section]:
        raise InputError(f"{where} needs {', '.join(missing)}")
    if unused := [key for key in section if key not in (*keys, *optional)]:
        raise InputError(f"{where} does not use {' or '.join(unused)}: remove it")


def text_in(section: Section, key: str) -> str:
    """Return the string under a key, which must not be blank."""
    value = section[key]
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{key} must be some text in quotes, not {reprlib.repr(value)}")
    return value


def word_in(section: Section, key: str) -> str:
    """Return a keyword such as "periodic" in lower case, cut short enough to quote in a message."""
    return text_in(section, key).strip().casefold()[:100]


def number_in(section: Section, key: str, *, positive: bool = False) -> float:
    """Return the finite number under a key. It may be a constant formula, such as "5/3"."""
    return _read_number(section[key], key, positive=positive)


def numbers_in(section: Section, key: str) -> list[float]:
    """Return the list of finite numbers under a key. Each may be a constant formula."""
    if not isinstance(section[key], list):
        raise InputError(f"{key} must be a list such as [0, 1], not {reprlib.repr(section[key])}")
    return [_read_number(value, f"each entry of {key}") for value in section[key]]


def _read_number(value: object, name: str, *, positive: bool = False) -> float:
    """Return a TOML number, or the value of a constant formula in quotes, as a finite float."""
    if isinstance(value, str):
        try:
            value = constant(value)
        except InputError as error:
            raise InputError(f"{name} must be a number or a constant formula; {error}") from None
    return finite_number(value, name, positive=positive)


def problem_name(top: Section, default: str) -> str:
    """Return the `name` at the top of a file, or the default if it has none."""
    return text_in(top, "name") if "name" in top else default


def ends_in(section: Section) -> tuple[float, float]:
    """Return the interval (a, b) under the key `ends`."""
    return interval(numbers_in(section, "ends"), "ends")
