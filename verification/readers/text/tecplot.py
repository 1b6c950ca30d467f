"""Tecplot's ASCII format, for ordered zones in one dimension with one point on each line.

    TITLE = "Burgers"
    VARIABLES = "x", "u"
    ZONE T="fine", I=200, DATAPACKING=POINT, SOLUTIONTIME=0.5
    0.005 0.5157
    …

TITLE, VARIABLES and ZONE each begin a *record*, which runs up to the keyword of the next record,
regardless of line breaks. Keywords are not case-sensitive.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....solver.model.errors import InputError
from ..tables.lines import Line, Text, find_separator, split
from ..tables.stated_times import StatedTime, find_stated_time
from .header import TableStart

_STRING = r'"(?:\\.|[^"\\])*"'
_RECORD_KEYWORD = (
    r"(?:TITLE|FILETYPE|VARIABLES)\s*=|(?:ZONE|TEXT|GEOMETRY|DATASETAUXDATA|VARAUXDATA)\b(?!\s*=)"
)
_STRING_OR_KEYWORD = re.compile(
    rf"{_STRING}|(?<![\w.])(?P<keyword>{_RECORD_KEYWORD})", re.IGNORECASE
)
_BEGINS_A_HEADER = re.compile(r"\s*(?:(?:TITLE|FILETYPE|VARIABLES)\s*=|ZONE\b)", re.IGNORECASE)
_RECORD_LINE = re.compile(rf'[\s,]*(?:"|[A-Z]+\s*=|AUXDATA\b|{_RECORD_KEYWORD})', re.IGNORECASE)
_SETTING = re.compile(
    rf"(AUXDATA\s+)?([\w.]+)\s*=\s*({_STRING}|\([^()]*\)|[^\s,]+)|{_STRING}", re.IGNORECASE
)
_NAME = re.compile(r""""([^"]*)"|'([^']*)'|([^\s,"]+)""")


@dataclass
class _Record:
    """One record: its keyword, the line on which that stands, and all the text that follows it."""

    keyword: str
    line: Line
    text: str = ""

    @property
    def settings(self) -> dict[str, str]:
        """The record's KEY=value pairs, without AUXDATA, whose keys the user may call I or T."""
        found = _SETTING.findall(self.text)
        return {
            key.upper(): value.strip('"') for auxdata, key, value in found if key and not auxdata
        }


def is_tecplot(head: list[Line]) -> bool:
    """Return whether the first lines of a file have VARIABLES, or a ZONE with a size I."""
    records = _parse_records([line for line in head if _BEGINS_A_HEADER.match(line.text)])
    has_sized_zone = any("I" in zone.settings for zone in _records_named("ZONE", records))
    return has_sized_zone or bool(_records_named("VARIABLES", records))


def is_tecplot_record(line: Line) -> bool:
    """Return whether a line begins or continues a record, and so is not a row."""
    return bool(_RECORD_LINE.match(line.text))


def find_tecplot_start(text: Text, head: list[Line]) -> tuple[TableStart, str]:
    """Return the start of the table, with the names in VARIABLES, and the separator of its rows."""
    begins = next(i for i, line in enumerate(head) if is_tecplot_record(line))
    body = [line for line in head[begins:] if not line.is_comment]
    rows = [line for line in body if not is_tecplot_record(line)]
    records = _parse_records(list(filter(is_tecplot_record, body)))
    for zone in _records_named("ZONE", records):
        _require_1d_point_zone(text, zone)
    if not rows:
        raise InputError(f"{text.path} has Tecplot's header, but no rows of numbers")
    separator = find_separator([line.text for line in rows])
    if not (variables := _records_named("VARIABLES", records)):
        return TableStart(None, [""] * len(split(rows[0].text, separator)), rows[0]), separator
    listed = re.split(r"\n\s*\w+\s*=", variables[0].text)[0]  # the names end at a KEY=value
    names = ["".join(name).strip() for name in _NAME.findall(listed)]
    return TableStart(variables[0].line, names, rows[0]), separator


def times_of_zones(text: Text, lines: list[Line], rows: NDArray[np.intp]) -> tuple[StatedTime, ...]:
    """Return the time of each zone, after checking its size against its number of rows.

    `lines` are all the lines that are not rows, and `rows` holds the line number of each row. If no
    zone has a time, the TITLE and the comments are searched for one.
    """
    records = _parse_records([line for line in lines if is_tecplot_record(line)])
    zones = _records_named("ZONE", records)
    starts = np.searchsorted(rows, [zone.line.number for zone in zones])
    for zone, count in zip(zones, np.diff(starts, append=rows.size), strict=True):
        _require_1d_point_zone(text, zone)
        size = zone.settings.get("I", str(count))
        if size.lstrip("0") != str(count).lstrip("0"):
            cause = f"the zone has I={size}, but {count} rows follow"
            remedy = "write the whole zone, one point on each line"
            raise text.error(zone.line.number, f"{cause}: {remedy}")
    times = list(map(_zone_time, zones))
    if any(times) and not all(times):
        line = zones[times.index(None)].line
        raise text.error(line.number, "other zones state their time: give this one a SOLUTIONTIME")
    if not any(times):
        titles = [(title.line.number, title.text) for title in _records_named("TITLE", records)]
        titles += [(line.number, line.text) for line in lines if line.is_comment]
        times = [find_stated_time(title, number) for number, title in sorted(titles)]
    return tuple(filter(None, times))


def _parse_records(lines: list[Line]) -> list[_Record]:
    """Group lines into records, of which several may share a line."""
    records = [_Record("", Line(0, "", 0))]  # for what stands before the first keyword
    for line in lines:
        position = 0
        for found in _STRING_OR_KEYWORD.finditer(line.text):
            if found["keyword"]:
                records[-1].text += line.text[position : found.start()]
                records.append(_Record(found["keyword"].rstrip("= \t").upper(), line))
                position = found.end()
        records[-1].text += line.text[position:] + "\n"
    return records


def _records_named(keyword: str, records: list[_Record]) -> list[_Record]:
    return [record for record in records if record.keyword == keyword]


def _zone_time(zone: _Record) -> StatedTime | None:
    """Return a zone's SOLUTIONTIME, or else the time in its title, if it has either."""
    settings, number = zone.settings, zone.line.number
    time = StatedTime.from_numeral(settings.get("SOLUTIONTIME", ""), f"line {number}", number)
    if time and time.value == 0 and settings.get("STRANDID") == "0":
        time = None  # this is how Tecplot marks a zone that has no time
    return time or find_stated_time(settings.get("T", ""), number)


def _require_1d_point_zone(text: Text, zone: _Record) -> None:
    """Refuse a zone unless it is ordered, one-dimensional, and has one point on each line."""
    settings, number = zone.settings, zone.line.number
    for key, required in {"DATAPACKING": "POINT", "F": "POINT", "ZONETYPE": "ORDERED"}.items():
        if settings.get(key, required).upper() != required:
            cause = f"the zone has {key}={settings[key]}"
            raise text.error(number, f"{cause}: write an ordered zone with DATAPACKING=POINT")
    for key in "JK":
        if settings.get(key, "1") != "1":
            cause = f"the zone has {key}={settings[key]}, and so more than one dimension"
            raise text.error(number, f"{cause}: write one line of points for each time")
