"""Lines, paragraphs and tables in a terminal of any width and encoding."""

import textwrap
from collections.abc import Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ..output import printable

MAX_WIDTH = 100
# The style of a table cell that holds just this word.
STYLES = {
    "pass": "green",
    "FAIL": "bold red",
    "missed": "red",
    "not measured": "red",
} | dict.fromkeys(("undecided", "warning", "not promised", "declined"), "yellow")


def verdict_style(heading: str) -> str:
    """Return the style of a verdict. Only a pass without warnings is green."""
    return "bold " + {"PASS": "green", "FAIL": "red"}.get(heading, "yellow")


class Screen:
    """A writer of plain text to a console, which counts in `lines` how many it has printed.

    Nothing in a text is interpreted as markup or as a control code, since it may be a user's.
    """

    def __init__(self, console: Console) -> None:
        self.console, self.width, self.lines = console, min(console.width, MAX_WIDTH), 0
        self._after_blank_line = True

    def line(self, text: str = "", style: str = "") -> None:
        """Print a line without wrapping it, so that a command in it can be copied."""
        if text or not self._after_blank_line:  # one blank line is enough
            self._show(Text(self._printable(text), style))

    def paragraph(self, text: str, style: str = "", indent: str = "") -> None:
        """Print a text, wrapped to the width of the screen."""
        for part in self._printable(text).splitlines():
            for line in textwrap.wrap(
                part,
                self.width,
                initial_indent=indent,
                subsequent_indent=indent,
                break_long_words=False,
                break_on_hyphens=False,
            ):
                self._show(Text(line, style))

    def message(self, text: str, style: str = "", indent: str = "") -> None:
        """Print a paragraph in a terminal, but a single line in a log, where it is searched for."""
        if self.console.is_terminal:
            self.paragraph(text, style, indent)
        else:
            self.line(textwrap.indent(text, indent), style)

    def table(self, rows: Sequence[Sequence[str]], align: str) -> None:
        """Print rows in columns, never cutting a cell. `align` has < or > for each column."""
        for line in self._aligned(rows, align):
            self._show(Text("  ") + line)

    def folded(self, header: list[str], rows: list[list[str]], align: str, most: int) -> int:
        """Print up to `most` lines of a table, and return the number of rows left out.

        A long table is split into two halves side by side, if the screen is wide enough.
        """
        shown = min(len(rows), 2 * most)
        half = (shown + 1) // 2
        left, right = (
            self._aligned([header, *part], align) for part in (rows[:half], rows[half:shown])
        )
        start = 2 + max(line.cell_len for line in left) + 3
        if shown < 6 or start + max(line.cell_len for line in right) > self.width:
            self.table([header, *rows[:most]], align)
            return max(len(rows) - most, 0)
        for i, line in enumerate(Text("  ") + line for line in left):
            if i < len(right):
                line += Text(" " * (start - line.cell_len)) + right[i]
            self._show(line)
        return len(rows) - shown

    def _aligned(self, rows: Sequence[Sequence[str]], align: str) -> list[Text]:
        """Return the rows as padded and styled lines. A column that is empty takes no room."""
        cells = [[self._printable(cell).replace("\n", " ") for cell in row] for row in rows]
        widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
        lines = []
        for row in cells:
            padded = []
            for cell, width, side in zip(row, widths, align, strict=True):
                space = " " * (width - cell_len(cell))
                text = cell + space if side == "<" else space + cell
                padded.append(Text(text, STYLES.get(cell, "")))
            lines.append(
                Text("  ").join(t for t, width in zip(padded, widths, strict=True) if width)
            )
            lines[-1].rstrip()
        return lines

    def _printable(self, text: str) -> str:
        """Replace control characters, and those that the console's encoding lacks."""
        visible = "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
        return printable(visible, self.console.encoding)

    def _show(self, text: Text) -> None:
        self.console.print(text, soft_wrap=True)
        self._after_blank_line = not text
        self.lines += max(1, -(-text.cell_len // self.width))
