"""The keys and values in the sections of a problem file, each checked as it is read."""

import difflib
import reprlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ...solver.model.arrays import finite_number, interval
from ...solver.model.errors import InputError
from ...solver.model.formula import constant
from ..readers.numerals import looks_numeric

SAME_END = 1e-6  # of the domain's length: an end that was printed with seven digits
_SYNONYMS = {"t": "final_time", "tend": "final_time", "tmax": "final_time", "r": "rho_max"}
_SYNONYMS |= {"nu": "viscosity", "diffusion": "viscosity", "solution": "exact"}

Section = dict[str, Any]
Homes = Mapping[str, Collection[str]]  # the keys that belong in each place of a file
AT_THE_TOP = "at the top, before any [section]"


def section_in(top: Section, name: str) -> Section:
    if not isinstance(top[name], dict):
        raise InputError(f"{name} must be a section: write [{name}] on a line, and its keys below")
    return top[name]


def reject_unknown(section: Section, where: str, keys: Sequence[str], homes: Homes) -> None:
    """Refuse a key that is not in `keys`, and say where it belongs or how it may be spelt."""
    for key in section:
        if key not in keys:
            places = [place for place, known in homes.items() if key in known]
            remedy = f"it belongs {' or '.join(places)}" if places else suggestion(key, keys)
            found_in = f" in {where}" if where else ""
            raise InputError(f"unknown key {reprlib.repr(key)}{found_in}: {remedy}")


def suggestion(word: str, choices: Collection[str]) -> str:
    word = word[:100].casefold()
    close = difflib.get_close_matches(_SYNONYMS.get(word.replace("_", ""), word), choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}"


def one_of(section: Section, where: str, kinds: Sequence[str]) -> str:
    given = [kind for kind in kinds if kind in section]
    if len(given) != 1:
        found = " and ".join(given) or "none"
        raise InputError(f"{where} needs exactly one of {', '.join(kinds)}, but has {found}")
    return given[0]


def require(section: Section, where: str, keys: Sequence[str], may: Sequence[str] = ()) -> None:
    if missing := [key for key in keys if key not in section]:
        raise InputError(f"{where} needs {', '.join(missing)}")
    if unused := [key for key in section if key not in (*keys, *may)]:
        raise InputError(f"{where} does not use {' or '.join(unused)}: remove it")


def text_in(section: Section, key: str) -> str:
    value = section[key]
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{key} must be some text in quotes, not {reprlib.repr(value)}")
    return value


def word_in(section: Section, key: str) -> str:
    """The text of a choice such as "periodic", in lower case and short enough to quote."""
    return text_in(section, key).strip().casefold()[:100]


def number_in(section: Section, key: str, *, positive: bool = False) -> float:
    if isinstance(value := section[key], str) and looks_numeric(value.strip()):
        raise InputError(f"{key} is the text {reprlib.repr(value)}: remove the quotes")
    return finite_number(value, key, positive=positive)


def numbers_in(section: Section, key: str) -> list[float]:
    if not isinstance(section[key], list):
        raise InputError(f"{key} must be a list such as [0, 1], not {reprlib.repr(section[key])}")
    return [finite_number(value, f"each entry of {key}") for value in section[key]]


def ends_in(section: Section) -> tuple[float, float]:
    ends = section["ends"]
    if isinstance(ends, list):
        ends = [constant(end) if isinstance(end, str) else end for end in ends]  # as in "2*pi"
    return interval(numbers_in({"ends": ends}, "ends"), "ends")
