"""The tables of a comparison, with the schemes side by side, and the notes on its runs."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ...verification.harness.comparing import ORDER_OF, Comparison
from ...verification.harness.studies.timed_runs import OK
from ..figures.comparison_labels import ERROR_NAMES, scheme_notes, scheme_titles, subject
from ..output import console
from .markup import Table, latex
from .phrases import name_list, number
from .screen import Screen

FORMAT_VERSION = 1  # of the JSON and of the folder's tables

GAP = 2  # characters between two columns
# What fits the text block of LaTeX's article class, which is narrower than most journals'.
LATEX_SCHEMES, LATEX_CHARACTERS, LATEX_ROWS = 3, 76, 40
HEAD_ROWS = 4  # the height of a block's header and rules


def side_by_side(comparison: Comparison, column: str) -> Table:
    """Return one of the two errors and its order, with a row for each mesh.

    A scheme that has no solution on any mesh is only named in the caption.
    """
    table = comparison.table
    titles = scheme_titles(table, column)
    rows, spans, absent = [[str(n)] for n in table["n_cells"].unique()], [("", 1)], []
    for label, runs in table.groupby("label", sort=False):
        if (runs["status"] != OK).all():
            absent.append(f"{titles[label]} ({runs['status'].iloc[0]})")
            continue
        spans.append((titles[label], 2))
        for row, run in zip(rows, runs.to_dict("records"), strict=True):
            error = number(run[column], ".2e") if run["status"] == OK else run["status"]
            row += [error, number(run[ORDER_OF[column]], ".2f")]
    reference = comparison.reference
    caption = (
        f"{subject(comparison)}: the {ERROR_NAMES[column]}, and its order from the mesh before."
        f"{scheme_notes(table, column)} Reference: {reference.method}, with an error of at most "
        f"{reference.error_bound:.1e}."
    )
    if absent:
        caption += f" No solution from {'; '.join(absent)}."
    for note, noted in table[(table["status"] == OK) & (table["note"] != "")].groupby("note"):
        caption += f" For {_runs_in_words(noted, table)}, {note}."
    header = ["N", *["error", "order"] * (len(spans) - 1)]
    return Table(caption, header, rows, 0, tuple(spans))


def _runs_in_words(runs: pd.DataFrame, table: pd.DataFrame) -> str:
    """Name some of a table's runs: their schemes, and their meshes unless those are all."""
    phrases = []
    for label, cells in runs.groupby("label", sort=False)["n_cells"]:
        is_all = cells.nunique() == table["n_cells"].nunique()
        phrases.append(label if is_all else f"{label} at N = {name_list(map(str, cells))}")
    return " and ".join(phrases)


def missing_runs(comparison: Comparison) -> list[str]:
    """Return a sentence for each scheme that declined or failed, with its first reason."""
    table, sentences = comparison.table, []
    without_result = table[table["status"] != OK]
    for (_, status), runs in without_result.groupby(["label", "status"], sort=False):
        first = runs.iloc[0]
        which = f" At N = {first['n_cells']}" if runs["note"].nunique() > 1 else " The reason"
        sentences.append(f"{_runs_in_words(runs, table)} {status}.{which}: {first['note']}")
    return sentences


def blocks(table: Table, characters: int, most_schemes: float = math.inf) -> list[Table]:
    """Split a `side_by_side` table into blocks of schemes that fit a width.

    Each block repeats the column N, and only the first has the caption.
    """
    widths = [max(map(len, cells)) + GAP for cells in zip(table.header, *table.rows, strict=True)]
    groups: list[list[int]] = []
    room = 0
    for k, (title, _) in enumerate(table.spans[1:], 1):
        width = max(len(title) + GAP, widths[2 * k - 1] + widths[2 * k])
        if width > room or len(groups[-1]) == most_schemes:
            groups.append([])
            room = characters - widths[0]
        groups[-1].append(k)
        room -= width

    def block(schemes: list[int]) -> Table:
        kept = slice(2 * schemes[0] - 1, 2 * schemes[-1] + 1)
        header, *rows = ([row[0], *row[kept]] for row in (table.header, *table.rows))
        spans = tuple(table.spans[k] for k in (0, *schemes))
        return Table(table.caption if schemes[0] == 1 else "", header, rows, 0, spans)

    return list(map(block, groups))


def stacked_latex(table: Table, label: str) -> str:
    """Return a `side_by_side` table as a LaTeX float, with its blocks below one another.

    Blocks that do not fit the page go into further floats.
    """
    parts = blocks(table, LATEX_CHARACTERS, LATEX_SCHEMES)
    per_float, floats = max(1, LATEX_ROWS // (len(table.rows) + HEAD_ROWS)), []
    for page, start in enumerate(range(0, len(parts), per_float), 1):
        first, *others = parts[start : start + per_float]
        if page == 1:
            first = replace(first, anchor=label)
        else:
            caption = f"{table.caption} (Continued.)"
            first = replace(first, caption=caption, anchor=f"{label}:{page}")
        below = "".join(f"\\par\\medskip\n{_tabular(latex(part))}" for part in others)
        floats.append(latex(first).replace("\\end{table}", below + "\\end{table}"))
    return "\n".join(floats)


def _tabular(text: str) -> str:
    return re.findall(r"\\begin\{tabular\}.*\\end\{tabular\}\n", text, re.DOTALL)[0]


def print_comparisons(comparisons: Sequence[Comparison]) -> None:
    """Print the tables of both errors, and after each case the runs that gave no solution."""
    screen = Screen(console())
    for of_case in by_case(comparisons).values():
        for comparison in of_case:
            for column in ERROR_NAMES if comparison.snapshots else ():
                _print_table(side_by_side(comparison, column), screen)
        for sentence in missing_runs(of_case[0]):
            screen.message(f"On {of_case[0].case.name}, {sentence}", "yellow")
        screen.line()


def by_case(comparisons: Sequence[Comparison]) -> dict[str, list[Comparison]]:
    """Group the comparisons, of which a system has one for each component, by their case."""
    cases: dict[str, list[Comparison]] = {}
    for comparison in comparisons:
        cases.setdefault(comparison.case.name, []).append(comparison)
    return cases


def _print_table(table: Table, screen: Screen) -> None:
    """Print a `side_by_side` table below its caption, in blocks that fit the screen."""
    screen.paragraph(table.caption)
    for part in blocks(table, screen.width - GAP):
        # A scheme's title stands above both its columns, so the two are joined into one.
        rows = [[row[0] for row in (part.header, *part.rows)]]
        for k in range(1, len(part.spans)):
            pairs = (row[2 * k - 1 : 2 * k + 1] for row in (part.header, *part.rows))
            rows.append([f"{error}  {order:>5}" for error, order in pairs])
        screen.line()
        titles = [title for title, _ in part.spans]
        screen.table([titles, *zip(*rows, strict=True)], ">" * len(titles))
    screen.line()
