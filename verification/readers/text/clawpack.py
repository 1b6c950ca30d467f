"""Clawpack's ASCII output in one dimension: fort.q0001, and its time in fort.t0001.

        1    patch_number
        1    AMR_level
      200    mx
    -1.00    xlow
     0.01    dx

Then comes one row for each cell, with one column for each equation.
"""

import re
from dataclasses import replace

import numpy as np

from ....solver.model.arrays import Array
from ....solver.model.errors import InputError
from ..decoding import quote, read_text
from ..numerals import Numerals, parse_numeral, printed_rounding
from ..tables.columns import ColumnRequest
from ..tables.lines import SPACES, Line, Text
from ..tables.stated_times import StatedTime
from ..tables.table import Table
from .delimited import read_table_from
from .header import TableStart

_PATCH = re.compile(r"\s*\d+\s+(?:patch|grid)_number\b")
_TIME_FILE = re.compile(r"\s*(\S+)\s+time\s+\d+\s+(?:meqn|num_eqn)\b")
_HEADER = ("patch_number", "AMR_level", "mx", "xlow", "dx")


def is_clawpack(text: Text) -> bool:
    """Return whether a file begins as Clawpack's fort.q or fort.t files do."""
    return bool(_PATCH.match(text.content[:200]) or _TIME_FILE.match(text.content[:200]))


def read_clawpack(text: Text, request: ColumnRequest) -> tuple[Table, Array, float]:
    """Return the cell averages in a fort.q file, the cell edges, and the edges' uncertainty.

    The edges are xlow + i dx, so their uncertainty is the rounding error of xlow plus mx times that
    of dx.
    """
    if not _PATCH.match(text.content[:200]):
        raise InputError(f"{text.path} holds only the time of a frame: give its fort.q file")
    head = text.head()
    if any(line.text.split()[1:2] == ["my"] for line in head[:4]):
        raise InputError(f"{text.path} is Clawpack's output in more than one dimension")
    if (patches := len(re.findall("(?:patch|grid)_number", text.content))) > 1:
        raise InputError(
            f"{text.path} has {patches} patches: run without refinement, or write the finest "
            f"cells as x_left,x_right,{request.quantity}"
        )
    if len(head) <= len(_HEADER):
        raise InputError(f"{text.path} has no values: set Clawpack's output format to ascii")
    n_cells, _ = _parse_header_line(text, head[2])
    left, left_rounding = _parse_header_line(text, head[3])
    dx, dx_rounding = _parse_header_line(text, head[4])
    if dx <= 0:
        raise text.error(head[4].number, f"dx is {dx:g}, but must be positive")

    first_row = head[len(_HEADER)]
    width = len(first_row.text.split())
    has_choices = request.has_choices
    if "x" in request.chosen:
        raise InputError(f"{text.path} has no column of x: leave out {request.options['x']}")
    try:
        request = request.for_equation_columns(width)
    except InputError as error:
        raise InputError(f"{text.path} {error}") from None
    start = TableStart(None, [""] * width, first_row)
    table, _ = read_table_from(text, [], start, SPACES, request, is_annotation=lambda line: False)
    if table.lines.size != n_cells:
        cause = f"mx is {n_cells:g}, but {table.lines.size} rows follow"
        raise text.error(head[2].number, f"{cause}: let the run finish writing the file")
    edges = left + dx * np.arange(table.lines.size + 1, dtype=np.float64)
    if width == 1 and not has_choices:
        table = replace(table, notes=())  # a single column needs no note on how it was chosen
    return _add_frame_time(table), edges, left_rounding + n_cells * dx_rounding


def _parse_header_line(text: Text, line: Line) -> tuple[float, float]:
    """Return the number that begins a line of the header, and a bound on its rounding error."""
    numeral = parse_numeral(line.text.split()[0])
    if numeral is None or not abs(numeral[0]) < 1e100:
        raise text.error(line.number, f"{quote(line.text)} is not a line of Clawpack's header")
    values, places, _ = Numerals.from_parsed([numeral])
    return numeral[0], float(printed_rounding(values, places)[0]) if numeral[0] else 0.0


def _add_frame_time(table: Table) -> Table:
    """Return the table with the time in the matching fort.t file, or a note that there is none."""
    name = re.sub(r"\.q(\d+)(?:\.gz)?$", r".t\1", table.path.name)
    time_file = table.path.with_name(name)
    if not time_file.is_file():
        time_file = table.path.with_name(f"{name}.gz")
    if name == table.path.name or not time_file.is_file():
        return table.with_notes("there is no fort.t file beside it, so its time is not checked")
    found = _TIME_FILE.match(read_text(time_file)[0][:200])
    time = StatedTime.from_numeral(found[1], name) if found else None
    if time is None:
        raise InputError(f"{time_file} does not begin with a time, as Clawpack writes it")
    return replace(table, times=(time,))
