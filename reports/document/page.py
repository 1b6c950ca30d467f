"""index.html: what its templates are given."""

import re
from typing import Any

import pandas as pd
from markupsafe import Markup, escape

from ...verification.harness.claim_list import LISTING_ORDER
from ...verification.harness.studies.study import Tables
from ...verification.harness.verdicts import tally
from ..names import EXPONENT, OUTSIDE, case_labels, of_own_solver, slug
from .diagnoses import diagnoses, featured, open_questions, standings
from .markup import Table, render
from .phrases import counted, named, number, phrase
from .summaries import GROUPS, main_claims, summaries, unchecked_claims

_SCRIPT = re.compile(r"(?<=\S)([_^])(?:\{([^}]*)\}|(Lip|\w))")  # x_i, R^{m+1}, [v]_Lip


def page(
    summary: dict[str, Any],
    verdict: tuple[str, str],
    checks: pd.DataFrame,
    tables: Tables,
    typeset: dict[str, list[Table]],
    figures: dict[str, str],
    full: bool,
) -> str:
    """`checks` are the rows that apply, and `figures` the caption of each figure that was drawn."""
    word, sentence = verdict
    cases = tables["cases"].to_dict("records") if "cases" in tables else []
    own = of_own_solver(tables["checks"]).any()
    return render(
        "solver.html" if own else "paper.html",
        **summary,
        **(_of_solver if own else _of_paper)(checks, tables),
        word=word,
        sentence=sentence,
        diagnoses=diagnoses(checks),
        questions=open_questions(checks),
        problems={case["case"]: case for case in cases},
        stored=sorted(tables),
        typeset=typeset,
        figures=figures,
        full=full,
        slug=slug,
        number=number,
        maths=_maths,
        statement=_statement,
    )


def _of_paper(checks: pd.DataFrame, tables: Tables) -> dict[str, Any]:
    found = sorted(summaries(checks), key=lambda summary: LISTING_ORDER.index(summary.check))
    cfl, faults = tables.get("cfl"), tables.get("faults")
    of_scheme = checks[checks["group"] != "harness"]  # its own tests have a section of their own
    labels = case_labels(tables["checks"])
    return {
        "main": main_claims(found, tables),
        "sections": {group: [s for s in found if s.group == group] for group in GROUPS},
        "groups": GROUPS,
        "harness_checks": counted(len(checks) - len(of_scheme), "check"),
        "unchecked": unchecked_claims(checks),
        "cases": [
            {
                "name": name,
                "label": labels[name],
                "tally": tally(rows["state"]),
                "fails": (rows["state"] == "fail").any(),
            }
            for name, rows in of_scheme.groupby("case")
        ],
        "counterexamples": [] if cfl is None else cfl[cfl["file"] != ""].to_dict("records"),
        "faults": [] if faults is None else faults.drop_duplicates("fault").to_dict("records"),
        "outside": OUTSIDE,
    }


def _of_solver(checks: pd.DataFrame, tables: Tables) -> dict[str, Any]:
    ranked = standings(checks, tables)
    return {
        "solver": tables["checks"]["scheme"].iloc[0],
        "summaries": summaries(checks),
        "cases": ranked,
        "featured": featured(ranked),
        "named": named,
        "phrase": phrase,
    }


def _statement(text: str) -> Markup:
    """A check's statement with its indices set. Not for a user's text, where _ is a letter."""

    def script(found: re.Match[str]) -> str:
        tag = "sub" if found[1] == "_" else "sup"
        return f"<{tag}>{found[2] or found[3]}</{tag}>"

    return Markup(_SCRIPT.sub(script, str(escape(text))))


def _maths(text: str) -> Markup:
    """Escaped, with exponents of ℓ raised."""
    raised = EXPONENT.sub(r"<sup>\1</sup>", str(escape(text)))
    return Markup(raised.replace("]_Lip", "]<sub>Lip</sub>"))
