"""The page index.html of a report: the values that its templates are given."""

import re
from typing import Any

import pandas as pd
from markupsafe import Markup, escape

from ...verification.harness.measures.norms import error_name
from ...verification.harness.studies.study import Tables
from ...verification.harness.verdicts import tally
from ..names import (
    EXPONENT,
    OUTSIDE_MARK,
    SCRIPT,
    case_labels,
    is_of_user_solver,
    is_of_user_step,
    is_of_variant,
    slug,
)
from .diagnoses import diagnoses, featured_cases, open_questions, rank_cases
from .markup import Table, render
from .phrases import capitalized, counted, describe_measurement, name_list, number
from .summaries import (
    GROUPS,
    coverage_notice,
    in_listing_order,
    main_claims,
    summaries,
    unchecked_claims,
)


def render_page(
    summary: dict[str, Any],
    verdict: tuple[str, str],
    checks: pd.DataFrame,
    tables: Tables,
    typeset: dict[str, list[Table]],
    figures: dict[str, str],
    full: bool,
) -> str:
    """Return the HTML of the page, for a user's solver or for the paper's θ-scheme.

    summary  the data of run.json
    verdict  the heading of the verdict, and the sentence after it
    checks   the result of `applicable_checks`
    tables   the tables at full precision
    typeset  the rounded tables, by the stem of their files
    figures  the caption of each figure that was drawn, by its name
    full     whether there are PDFs, and a figure for each case
    """
    word, sentence = verdict
    cases = tables["cases"].to_dict("records") if "cases" in tables else []
    is_users = is_of_user_solver(tables["checks"]).any()
    return render(
        "solver.html" if is_users else "paper.html",
        **summary,
        **(_solver_values if is_users else _paper_values)(checks, tables),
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
        capitalized=capitalized,
        number=number,
        maths=_maths_html,
        statement=_statement_html,
    )


def _paper_values(checks: pd.DataFrame, tables: Tables) -> dict[str, Any]:
    """Return the values that only paper.html needs."""
    found = in_listing_order(summaries(checks))
    step = checks[is_of_user_step(checks)]
    cfl, faults = tables.get("cfl"), tables.get("faults")
    of_scheme = checks[checks["group"] != "harness"]  # the self-tests have their own section
    labels = case_labels(tables["checks"])
    return {
        "step": step["scheme"].iloc[0] if len(step) else "",
        "is_variant": is_of_variant(checks).any(),
        "coverage": coverage_notice(checks),
        "main": main_claims(found, tables),
        "sections": {group: [s for s in found if s.group == group] for group in GROUPS},
        "groups": GROUPS,
        "harness_checks": counted(len(checks) - len(of_scheme), "check"),
        "unchecked": unchecked_claims(checks),
        "cases": [
            {
                "name": name,
                "label": labels[name],
                "tally": tally(rows["outcome"]),
                "fails": (rows["state"] == "fail").any(),
            }
            for name, rows in of_scheme.groupby("case")
        ],
        "counterexamples": [] if cfl is None else cfl[cfl["file"] != ""].to_dict("records"),
        "faults": [] if faults is None else faults.drop_duplicates("fault").to_dict("records"),
        "outside": OUTSIDE_MARK,
    }


def _solver_values(checks: pd.DataFrame, tables: Tables) -> dict[str, Any]:
    """Return the values that only solver.html needs."""
    ranked = rank_cases(checks, tables)
    return {
        "solver": tables["checks"]["scheme"].iloc[0],
        "summaries": summaries(checks),
        "cases": ranked,
        "featured": featured_cases(ranked),
        "error_name": error_name(tables["norms"]["values"] if "norms" in tables else ()),
        "name_list": name_list,
        "describe_measurement": describe_measurement,
    }


def _statement_html(text: str) -> Markup:
    """Escape a check's statement, and set its _ and ^ as subscripts and superscripts.

    Do not use this for a user's text, in which _ is part of a name.
    """

    def script(found: re.Match[str]) -> str:
        tag = "sub" if found[1] == "_" else "sup"
        return f"<{tag}>{found[2] or found[3]}</{tag}>"

    return Markup(SCRIPT.sub(script, str(escape(text))))


def _maths_html(text: str) -> Markup:
    """Escape any text, and set only the exponents of ℓ and the subscript of [v]_Lip."""
    with_superscripts = EXPONENT.sub(r"<sup>\1</sup>", str(escape(text)))
    return Markup(with_superscripts.replace("]_Lip", "]<sub>Lip</sub>"))
