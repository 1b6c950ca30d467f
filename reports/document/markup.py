"""Tables as Markdown and LaTeX, and pages from the HTML templates.

Each format escapes its text, so that a name that the user chose is never read as markup.
"""

import functools
import re
import unicodedata
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

import jinja2
import pandas as pd

from ..names import EXPONENT, SCRIPT
from ..output import without_control_characters


@dataclass(frozen=True)
class Table:
    """A table of formatted cells, independent of the output format.

    caption  the text above it
    header   the title of each column
    rows     the cells
    labels   how many leading columns hold words; the others hold numbers, aligned to the right
    spans    an optional row above the header: each title, with the number of columns it covers
    anchor   what LaTeX's \\ref takes after "tab:", if the table has a label
    widths   the share of the line for each column whose text LaTeX must wrap, by its index
    formulas the index of a column in which _ and ^ mark subscripts and superscripts
    """

    caption: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 0
    spans: tuple[tuple[str, int], ...] = ()
    anchor: str = ""
    widths: dict[int, float] = field(default_factory=dict)
    formulas: int | None = None

    @property
    def columns(self) -> list[str]:
        """The header as a single row, with each spanning title as a prefix: "θ = 0: error"."""
        above = [title for title, width in self.spans for _ in range(width)]
        return [f"{top}: {name}" if top else name for top, name in zip_longest(above, self.header)]

    def frame(self) -> pd.DataFrame:
        """Return the table for a CSV file, with the caption as a last column."""
        return pd.DataFrame(self.rows, columns=self.columns).assign(caption=self.caption)


def markdown(table: Table) -> str:
    """Return a table as Markdown, below its caption."""
    header = table.columns
    rule = ["---" if i < table.labels else "---:" for i in range(len(header))]
    lines = [map(_markdown_text, header), rule, *(map(_markdown_text, row) for row in table.rows)]
    body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return f"{_markdown_text(table.caption)}\n\n{body}"


def _markdown_text(text: str) -> str:
    """Escape a text for one cell of a Markdown table, with the exponents of ℓ raised."""
    escaped = re.sub(r"[\\`*_\[\]<>|&$~#@]", r"\\\g<0>", " ".join(text.split()))
    return EXPONENT.sub(r"<sup>\1</sup>", without_control_characters(escaped))


def latex(table: Table) -> str:
    """Return a table as a LaTeX float in plain ASCII, which needs only the package booktabs."""

    def row(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    def cell(column: int, text: str) -> str:
        text = _latex_formula(text) if column == table.formulas else latex_text(text)
        if width := table.widths.get(column):
            return rf"\parbox[t]{{{width}\linewidth}}{{\raggedright {text}\strut}}"
        return text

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
        *([rf"\label{{tab:{table.anchor}}}"] if table.anchor else []),
        r"\smallskip",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        *([row(spans), rules] if spans else []),
        row(list(map(latex_text, table.header))),
        r"\midrule",
        *(row([cell(*one) for one in enumerate(cells)]) for cells in table.rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def latex_document(files: list[str]) -> str:
    """Return a LaTeX document that inputs each of the files, on a page of its own."""
    inputs = "".join(f"\\input{{{file}}}\\clearpage\n" for file in files)
    return (
        "\\documentclass{article}\n\\usepackage[margin=15mm]{geometry}\n\\usepackage{booktabs}\n"
        f"\\begin{{document}}\n{inputs}\\end{{document}}\n"
    )


_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi mathrm{o} pi rho "
    "varsigma sigma tau upsilon phi chi psi omega"
)
_MATHEMATICS = (  # what the statement of a user's claim may hold
    "ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΦPhi ΨPsi ΩOmega ∂partial ∇nabla ∑sum ∏prod ∫int ∈in "
    "∀forall ∃exists ≈approx ≠neq ≡equiv ≪ll ≫gg ±pm ·cdot ×times ⇒Rightarrow ⊂subset ℝmathbf{R}"
)
_SYMBOLS = {
    **{word[0]: f"$\\{word[1:]}$" for word in _MATHEMATICS.split()},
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
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "→": r"$\to$",
    "‖": r"$\|$",
    "⌊": r"$\lfloor$",
    "⌋": r"$\rfloor$",
    "Σ": r"$\sum$",
    "ẋ": r"$\dot x$",
    "ρ̄": r"$\bar\rho$",
    **{chr(ord("₀") + digit): f"$_{digit}$" for digit in range(10)},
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
    """Escape a text for LaTeX. Numbers such as 1.2e-03 and −0.5 are set as mathematics."""
    if number := _SCIENTIFIC.fullmatch(text):
        return rf"${number[1]}\times10^{{{int(number[2])}}}$"
    if re.fullmatch(r"-\d+(\.\d+)?", text):
        return f"${text}$"
    parts = EXPONENT.split(unicodedata.normalize("NFC", " ".join(text.split())))
    return "".join(
        f"$^{{{part}}}$" if i % 2 else _latex_words(part) for i, part in enumerate(parts)
    )


def _latex_formula(text: str) -> str:
    """Escape a check's statement for LaTeX, and set its _ and ^ as subscripts and superscripts."""
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    scripts = {"_": r"\textsubscript", "^": r"\textsuperscript"}
    typeset, end = "", 0
    for found in SCRIPT.finditer(text):
        typeset += _latex_words(text[end : found.start()])
        typeset += f"{scripts[found[1]]}{{{_latex_words(found[2] or found[3] or '')}}}"
        end = found.end()
    return typeset + _latex_words(text[end:])


def _latex_words(text: str) -> str:
    """Escape each character of a text. The initial density ρ̄ counts as one."""
    return "".join(map(_latex_character, re.findall("ρ̄|.", text)))


def _latex_character(char: str) -> str:
    """Return the LaTeX for one character, or its code point if pdflatex cannot set it."""
    if char in _SYMBOLS or " " <= char <= "~":
        return _SYMBOLS.get(char, char)
    if script := {"<sub>": "_", "<super>": "^"}.get(unicodedata.decomposition(char).split(" ")[0]):
        plain = unicodedata.normalize("NFKC", char).replace("−", "-")
        if plain.isascii():
            return f"${script}{{{plain}}}$"
    letter, accent = (decomposed := unicodedata.normalize("NFD", char))[0], decomposed[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{letter}}}"
    return f"{{[}}U+{ord(char):04X}]"


@functools.cache
def environment() -> jinja2.Environment:
    """Return the Jinja environment, which escapes every value and refuses undefined names."""
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, /, **values: object) -> str:
    """Render an HTML template, which extends base.html and fills its blocks "title" and "body".

    If `values` has a `provenance`, the page ends with it.
    """
    return without_control_characters(environment().get_template(template).render(values))
