"""Tables in Markdown and LaTeX, and pages from the HTML templates. A user's text stays text."""

import functools
import re
import unicodedata
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ..names import EXPONENT


@dataclass(frozen=True)
class Table:
    """The first `labels` columns hold words, and the others numbers. `spans` is a row above the
    header: each title with the number of columns that it covers."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 0
    spans: tuple[tuple[str, int], ...] = ()

    @property
    def columns(self) -> list[str]:
        """The header in one row."""
        above = [title for title, width in self.spans for _ in range(width)]
        return [f"{top}: {name}" if top else name for top, name in zip_longest(above, self.header)]

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=self.columns).assign(caption=self.caption)


def markdown(table: Table) -> str:
    header = table.columns
    rule = ["---" if i < table.labels else "---:" for i in range(len(header))]
    lines = [map(_markdown_text, header), rule, *(map(_markdown_text, row) for row in table.rows)]
    body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"{_markdown_text(table.caption)}\n\n{body}"


def _markdown_text(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]<>|&$~#@]", r"\\\g<0>", " ".join(text.split()))
    return EXPONENT.sub(r"<sup>\1</sup>", escaped)


def latex(table: Table) -> str:
    """A float in plain ASCII, which needs only the package booktabs."""

    def row(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    spans, rules, first = [], "", 1
    for title, width in table.spans:
        spans.append(rf"\multicolumn{{{width}}}{{c}}{{{latex_text(title)}}}")
        rules += rf"\cmidrule(lr){{{first}-{first + width - 1}}}" if title else ""
        first += width
    columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{latex_text(table.caption)}}}",
        r"\smallskip",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        *([row(spans), rules] if spans else []),
        row(list(map(latex_text, table.header))),
        r"\midrule",
        *(row(list(map(latex_text, cells))) for cells in table.rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def latex_document(files: list[str]) -> str:
    inputs = "".join(f"\\input{{{file}}}\\clearpage\n" for file in files)
    return (
        "\\documentclass{article}\n\\usepackage[margin=15mm]{geometry}\n\\usepackage{booktabs}\n"
        f"\\begin{{document}}\n{inputs}\\end{{document}}\n"
    )


_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi mathrm{o} pi rho "
    "varsigma sigma tau upsilon phi chi psi omega"
)
_SYMBOLS = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    **{char: f"{{{char}}}" for char in "[]*-`'"},  # an option of \\, or half of a ligature
    **{chr(ord("α") + i): f"$\\{name}$" for i, name in enumerate(_GREEK.split())},
    **{char: f"${char}$" for char in "<>|"},
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    '"': r"\texttt{\char34}",
    "ℓ": r"$\ell$",
    "∝": r"$\propto$",
    "¹": "$^1$",
    "²": "$^2$",
    "∞": r"$^\infty$",  # of L∞
    "√": r"$\surd$",
    "½": "$1/2$",
    "−": "$-$",
    "–": "--",
    "†": r"\dag{}",
    "…": r"\dots{}",
    "′": "$'$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_SCIENTIFIC = re.compile(r"(-?\d(?:\.\d+)?)e([+-]\d+)")


def latex_text(text: str) -> str:
    if number := _SCIENTIFIC.fullmatch(text):
        return rf"${number[1]}\times10^{{{int(number[2])}}}$"
    if re.fullmatch(r"-\d+(\.\d+)?", text):
        return f"${text}$"
    parts = EXPONENT.split(unicodedata.normalize("NFC", " ".join(text.split())))
    return "".join(
        f"$^{{{part}}}$" if i % 2 else "".join(map(_character, part))
        for i, part in enumerate(parts)
    )


def _character(char: str) -> str:
    """pdflatex knows little of Unicode, so what it has no name for is shown by its number."""
    if char in _SYMBOLS or " " <= char <= "~":
        return _SYMBOLS.get(char, char)
    letter, accent = (decomposed := unicodedata.normalize("NFD", char))[0], decomposed[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{letter}}}"
    return f"{{[}}U+{ord(char):04X}]"


@functools.cache
def environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, /, **values: Any) -> str:
    """A template extends base.html, and fills its blocks "title" and "body".

    Given `provenance`, the page ends with it.
    """
    return environment().get_template(template).render(values)
