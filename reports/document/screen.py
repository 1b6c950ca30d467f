"""Lines, paragraphs and tables in a terminal of any width and encoding."""

import textwrap
from collections.abc import Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ..output import printable

WIDEST = 100
STYLES = {"pass": "green", "FAIL": "bold red", "missed": "red"} | dict.fromkeys(
    ("undecided", "warning", "not promised", "declined"), "yellow"
)


def verdict_style(heading: str) -> str:
    """Only a pass without warnings is green."""
    return "bold " + {"PASS": "green", "FAIL": "red"}.get(heading, "yellow")


class Screen:
    """A user's text is neither markup nor control codes here. `lines` counts what was shown."""

    def __init__(self, console: Console) -> None:
        self.console, self.width, self.lines = console, min(console.width, WIDEST), 0
        self._blank = True

    def line(self, text: str = "", style: str = "") -> None:
        """Never broken, so that a command can be copied."""
        if text or not self._blank:  # one blank line is enough
            self._show(Text(self._plain(text), style))

    def paragraph(self, text: str, style: str = "", indent: str = "") -> None:
        for part in self._plain(text).splitlines():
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
        """A paragraph that stays on one line in a log, where it will be searched for."""
        if self.console.is_terminal:
            self.paragraph(text, style, indent)
        else:
            self.line(textwrap.indent(text, indent), style)

    def table(self, rows: Sequence[Sequence[str]], align: str) -> None:
        """`align` has < or > for each column. No cell is ever cut to fit."""
        for line in self._aligned(rows, align):
            self._show(Text("  ") + line)

    def folded(self, header: list[str], rows: list[list[str]], align: str, most: int) -> int:
        """A table of up to `most` lines below its header, in two halves side by side if it is
        long and they fit. Returns how many rows were left out."""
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
        cells = [[self._plain(cell).replace("\n", " ") for cell in row] for row in rows]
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

    def _plain(self, text: str) -> str:
        visible = "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
        return printable(visible, self.console.encoding)

    def _show(self, text: Text) -> None:
        self.console.print(text, soft_wrap=True)
        self._blank = not text
        self.lines += max(1, -(-text.cell_len // self.width))
