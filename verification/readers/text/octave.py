"""Octave's text format, which its `save` writes by default, whatever the name of the file.

    # name: x
    # type: matrix
    # rows: 200
    # columns: 1

The values follow, and then the next variable. A single matrix of columns is a plain table.
"""

import re

from ....solver.model.errors import InputError
from ..tables.lines import Text

_VARIABLE = re.compile(r"^# name: .*\n# type: .*\n(?:# rows: (\d+))?", re.MULTILINE)


def refuse_octave_variables(text: Text) -> None:
    """Refuse a file in Octave's text format, unless it holds one matrix of several rows."""
    if not _VARIABLE.search(text.content[:1000]):
        return
    rows = _VARIABLE.findall(text.content)
    if len(rows) > 1 or rows[0] in ("", "1"):
        raise InputError(f"{text.path} is in Octave's text format: save it with the option -v7")
