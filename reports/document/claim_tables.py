"""The typeset tables of the claims, for a referee: each with its source, result and worst value."""

import pandas as pd

from ..names import scheme_label
from .markup import Table
from .phrases import counted, name_list
from .summaries import GROUPS, Summary, in_listing_order, summaries, unchecked_claims

HEADER = ["source", "statement", "result", "at its worst", "in"]
WIDTHS = {0: 0.14, 1: 0.31, 2: 0.08, 3: 0.19, 4: 0.1}  # of the line: they fit an article's too
MAX_ROWS = 14  # of one table, which must fit a page


def claim_tables(checks: pd.DataFrame) -> list[Table]:
    """Return a table for each group of claims in the run, apart from the harness's own tests.

    `checks` is the result of `applicable_checks`.
    """
    found = in_listing_order(summaries(checks))
    tables = []
    for group, title in GROUPS.items():
        rows = [_row(one) for one in found if one.group == group and group != "harness"]
        for first in range(0, len(rows), MAX_ROWS):
            caption = f"{title}, continued." if first else _caption(group, checks)
            part = rows[first : first + MAX_ROWS]
            formulas = None if group == "user" else 1  # in a user's text, _ and ^ stay as typed
            tables.append(
                Table(caption, HEADER, part, len(HEADER), widths=WIDTHS, formulas=formulas)
            )
    return tables


def _row(claim: Summary) -> list[str]:
    return [claim.worst["source"], claim.statement, claim.state, claim.reading or "–", claim.extent]


def _caption(group: str, checks: pd.DataFrame) -> str:
    """Return the caption of a group's table, which names the schemes that its rows are about."""
    rows = checks[checks["group"] == group]
    schemes = {scheme_label(*pair) for pair in zip(rows["scheme"], rows["theta"], strict=True)}
    caption = (
        f"{GROUPS[group]}, as checked for {name_list(sorted(schemes), len(schemes))} on "
        f"{counted(rows['case'].nunique(), 'case')}. A pass shows that a statement held in these "
        "runs, and proves nothing beyond them."
    )
    if "entropy_residual" in set(rows["check"]):
        caption += " Definition 2.4 is taken with |ρ̄ − k| in its initial term, where ρ̄ is printed."
    if group == "paper" and (unchecked := unchecked_claims(checks)):
        caption += f" Not checked: {', '.join(unchecked)}."
    return caption
