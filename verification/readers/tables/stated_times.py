"""Times that a file states in text, such as "# t = 0.5", and the rows to which they apply."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..numerals import parse_numeral
from .lines import Line

_FINAL_TIME_NAME = r"(?:final|end)[ _]?time|t_?(?:final|end|max|out|f)|(?-i:T)"
_STATEMENT = re.compile(
    rf"(?<![\w/*^])(?:(?P<final>{_FINAL_TIME_NAME})|t|(?P<word>time))\s*(?:\(\w+\)|\[\w+\])?"
    r"(?:\s*[=:]\s*|(?(word)[\s,;]+|(?!)))"
    r"(?P<number>(?>[-+]?(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[ed][-+]?\d+)?))"
    # Exclude a clock's 12:30, a date, a formula, a range, a temperature and u(x, t=0) = sin x.
    r"(?![:.-]\d|\s*(?:[*/^]|\.\.|to\b|\)\s*=|pi\b|π|°|(?-i:K)\b))",
    re.IGNORECASE,
)
# The only words that may precede "time" if it is the solution's: "output time", but not "run time".
_SOLUTION_TIME_WORDS = {"at", "for", "solution", "output", "simulation", "physical", "current"}
# Text before a statement that makes it another time, as in "initial data at t = 0" or "Δt = 0.1".
_OTHER_TIME_PREFIX = re.compile(
    r"(?:initial|start|cpu|wall|elapsed|break|forms)[^,;]*$|(?:delta|Δ|from|\bd)[\s_]*$",
    re.IGNORECASE,
)


class StatedTime(NamedTuple):
    """A time that a file states outside its columns.

    value         the time
    rounding      a bound on its printed rounding error
    source        where it is stated, for messages, such as "line 3"
    applies_from  the line from which the rows have this time, until another is stated
    is_setting    whether it says where the run should end ("T = 0.5"), not where it is ("t = 0.5")
    """

    value: float
    rounding: float
    source: str
    applies_from: int = 0
    is_setting: bool = False

    @classmethod
    def from_numeral(cls, numeral: str, source: str, applies_from: int = 0) -> "StatedTime | None":
        """Return the time that a printed number gives, or None if the text is not a number."""
        if (parsed := parse_numeral(numeral)) is None:
            return None
        value, place, _ = parsed
        return cls(value, 0.5 * 10.0 ** min(place, 0), source, applies_from)


def find_stated_time(text: str, line: int) -> StatedTime | None:
    """Return the solution's time that the text of line number `line` states, if it states one."""
    times = []
    for found in _STATEMENT.finditer(text):
        before = text[: found.start()]
        word = re.search(r"([^\W\d_]+)[ _-]?$", before[-40:])
        if _OTHER_TIME_PREFIX.search(before[-40:]):
            continue
        if found["word"] and word and word[1].casefold() not in _SOLUTION_TIME_WORDS:
            continue  # "run time: 3.2 s"
        if time := StatedTime.from_numeral(found["number"], f"line {line}", line):
            times.append(time._replace(is_setting=bool(found["final"])))
    return _preferred_time(times)


def times_of_blocks(annotations: list[Line], rows: NDArray[np.intp]) -> tuple[StatedTime, ...]:
    """Return the times that titles and comments give to the blocks of rows.

    `rows` holds the line number of each row. A time above a block applies to that block. If no time
    stands between the rows, then one above or below them all applies to the whole table.
    """
    above: dict[int, list[StatedTime]] = {}  # keyed by the index of the row that follows
    for line in annotations:
        if time := find_stated_time(line.text, line.number):
            above.setdefault(int(np.searchsorted(rows, line.number)), []).append(time)
    below_all = above.pop(rows.size, [])
    if not set(above) - {0}:
        only = _preferred_time(below_all + above.get(0, []))
        return (only._replace(applies_from=0),) if only else ()
    times = tuple(filter(None, map(_preferred_time, above.values())))
    if 0 not in above or len({time.is_setting for time in times}) > 1:
        return ()  # remarks among the rows, or blocks of which the first has no time
    return times


def _preferred_time(times: list[StatedTime]) -> StatedTime | None:
    """Return the last time that is not a setting, or failing that the last setting."""
    return max(reversed(times), key=lambda time: not time.is_setting, default=None)
