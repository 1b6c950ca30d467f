"""Tecplot's ASCII format, for ordered zones in one dimension with one point on each line.

    TITLE = "Burgers"
    VARIABLES = "x", "u"
    ZONE T="fine", I=200, DATAPACKING=POINT, SOLUTIONTIME=0.5
    0.005 0.5157
    …

Keywords have any case, and a record may go on over several lines.
"""

import re

import numpy as np
from numpy.typing import NDArray

from ...problems.errors import InputError
from ..tables.lines import SPACES, Line, Text, find_separator, split
from ..tables.stated_times import StatedTime, time_in
from .header import Start

_VARIABLES = re.compile(r"\s*VARIABLES\s*=", re.IGNORECASE)
_ZONE = re.compile(r"\s*ZONE\b(?=\s*$|.*=)", re.IGNORECASE)
_KEYWORD = re.compile(r"\s*(?:[A-Z]+\s*=|(?:ZONE|TEXT|\w*AUXDATA)\b)", re.IGNORECASE)
_SETTING = re.compile(r'(\w+)\s*=\s*("[^"]*"|\([^()]*\)|[^\s,]+)')


def is_tecplot(head: list[Line]) -> bool:
    def is_sized_zone(line: Line) -> bool:
        return bool(_ZONE.match(line.text)) and "I" in _settings(line.text)

    return any(_VARIABLES.match(line.text) or is_sized_zone(line) for line in head)


def is_record(line: Line) -> bool:
    return bool(_KEYWORD.match(line.text)) or line.text.lstrip().startswith('"')


def tecplot_start(text: Text, head: list[Line]) -> tuple[Start, str]:
    """The names and the first row, and the separator of the rows."""
    begins = next(i for i, line in enumerate(head) if is_record(line))
    body = [line for line in head[begins:] if not line.is_comment]
    rows = [line for line in body if not is_record(line)]
    for line, settings in _zones(body):
        _require_points_on_a_line(text, line, settings)
    if not rows:
        raise InputError(f"{text.path} has Tecplot's header, but no rows of numbers")
    separator = find_separator([line.text for line in rows])
    header = next((line for line in body if _VARIABLES.match(line.text)), None)
    if header is None:
        return Start(None, [""] * len(split(rows[0].text, separator)), rows[0]), separator
    listed = _VARIABLES.sub("", header.text)
    for line in body[body.index(header) + 1 :]:
        if not line.text.lstrip().startswith('"'):
            break
        listed += SPACES + line.text
    names = re.findall(r""""([^"]*)"|'([^']*)'|([^\s,"]+)""", listed)
    return Start(header, ["".join(name).strip() for name in names], rows[0]), separator


def times_of_zones(
    text: Text, asides: list[Line], rows: NDArray[np.intp]
) -> tuple[StatedTime, ...]:
    """Checks each zone against its rows. Its time is its SOLUTIONTIME, or one in its title."""
    zones = _zones([line for line in asides if not line.is_comment])
    counts = np.diff(np.searchsorted(rows, [line.number for line, _ in zones]), append=rows.size)
    times = []
    for (line, settings), count in zip(zones, counts, strict=True):
        _require_points_on_a_line(text, line, settings)
        if "I" in settings and settings["I"].lstrip("0") != str(count):
            cause = f"the zone has I={settings['I']}, but {count} rows follow"
            raise text.error(line.number, f"{cause}: write the whole zone, one point on each line")
        stated = settings.get("SOLUTIONTIME", "")
        time = StatedTime.printed(stated, f"line {line.number}", line.number)
        if time and time.value == 0 and settings.get("STRANDID") == "0":
            time = None  # as Tecplot marks a zone that has no time
        times.append(time or time_in(settings.get("T", ""), line.number))
    if any(times) and not all(times):
        line = zones[times.index(None)][0]
        raise text.error(line.number, "other zones state their time: give this one a SOLUTIONTIME")
    if any(times):
        return tuple(filter(None, times))
    titles = [line for line in asides if line.is_comment or "TITLE" in _settings(line.text)]
    return tuple(filter(None, (time_in(line.text, line.number) for line in titles)))


def _zones(lines: list[Line]) -> list[tuple[Line, dict[str, str]]]:
    zones: list[tuple[Line, dict[str, str]]] = []
    is_open = False
    for line in lines:
        if _ZONE.match(line.text):
            zones.append((line, {}))
            is_open = True
        elif not re.match(r"\s*[A-Za-z]+\s*=", line.text):
            is_open = False
        if is_open:
            zones[-1][1].update(_settings(line.text))
    return zones


def _settings(record: str) -> dict[str, str]:
    return {key.upper(): value.strip('"') for key, value in _SETTING.findall(record)}


def _require_points_on_a_line(text: Text, zone: Line, settings: dict[str, str]) -> None:
    for key, plain in {"DATAPACKING": "POINT", "F": "POINT", "ZONETYPE": "ORDERED"}.items():
        if settings.get(key, plain).upper() != plain:
            cause = f"the zone has {key}={settings[key]}"
            raise text.error(zone.number, f"{cause}: write an ordered zone with DATAPACKING=POINT")
    for key in "JK":
        if settings.get(key, "1") != "1":
            cause = f"the zone has {key}={settings[key]}, and so more than one dimension"
            raise text.error(zone.number, f"{cause}: write one line of points for each time")
