"""Answers to questions that the paper leaves open. Every sentence is computed from the tables."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...verification.measures.thresholds import LEAST_ORDER
from ...verification.paper.experiments.cfl_search import SHARP_WITHIN
from ...verification.paper.experiments.time_order import CELLS
from ...verification.studies.study import Tables
from ..names import by_scheme, by_step_law, finest
from .markup import Table
from .phrases import counted, named, number, span

Labels = Mapping[str, str]

CLEARLY = 2  # an error law fits better if the other's misfit is this many times its own,
GOOD_FIT = 0.02  # and fits at all if it misses the errors by no more than this share


@dataclass(frozen=True)
class Finding:
    name: str
    question: str
    brief: str  # the answer in a few words, for the terminal
    answer: str
    table: Table


def findings(tables: Tables, labels: Labels) -> list[Finding]:
    """A question that the run has no data for is left out."""
    sources = (
        (step_laws, "orders"),
        (error_laws, "orders"),
        (modulus, "modulus"),
        (cfl, "cfl"),
        (time_order, "time_order"),
    )
    found = (answer(tables[name], labels) for answer, name in sources if name in tables)
    return [finding for finding in found if finding]


def step_laws(orders: pd.DataFrame, labels: Labels) -> Finding | None:
    if "order" not in orders:
        return None
    orders = orders[orders["convergence"] != "not judged"]
    falling = (orders["convergence"] == "converging") & (orders["order"] >= LEAST_ORDER)
    orders = orders.assign(good=falling | orders["convergence"].isin(["exact", "resolved"]))
    orders["order"] = orders["order"].where(np.isfinite(orders["order"]))
    laws, key = by_step_law(orders), ["case", "scheme", "n_cells"]
    fixed_laws = [law for law in laws if "Courant" in law]
    if not fixed_laws:
        return None
    main, rows, ratios = next(iter(laws)), [], {}
    for law, part in laws.items():
        ratios[law] = part.set_index(key)["error"] / laws[main].set_index(key)["error"]
        count = f"{part['good'].sum()} of {len(part)}"
        rows.append([law, count, span(part["order"]), span(ratios[law])])
    fixed = orders[orders["step_law"].isin(fixed_laws)]
    count = f"{fixed['good'].sum()} of {len(fixed)}"
    if fixed["good"].all():
        answer = f"Not in these runs: with τ ∝ ℓ, {count} studies converge."
    else:
        answer = (
            f"These runs do not rule it out: with τ ∝ ℓ, {count} studies converge. The rest are on "
            f"{named(fixed['case'][~fixed['good']].map(labels))}."
        )
    brief = f"With τ ∝ ℓ, {count} studies converge."
    for law in fixed_laws:
        studies = counted(len(laws[law]), "study", "studies")
        answer += f" At Courant number {law.split()[-1]} ({studies})"
        answer += f" the order is {span(laws[law]['order'])}"
        if main not in fixed_laws and ratios[law].notna().any():
            answer += f", and the finest error {span(ratios[law], '.3g')} times that with {main}"
        answer += "."
    table = Table(
        f"A study converges if its error is zero, or has an order of at least {LEAST_ORDER}. "
        f"The ratio is to the error with {main}, for the same case, θ and finest N.",
        ["step law", "studies that converge", "order", "error ratio"],
        rows,
        1,
    )
    return Finding("step_laws", "Is τ = o(ℓ) needed?", brief, answer, table)


def error_laws(orders: pd.DataFrame, labels: Labels) -> Finding | None:
    if "error_law" not in orders:
        return None
    fitted = finest(orders[orders["error_law"].notna() & (orders["convergence"] == "converging")])
    if fitted.empty:
        return None
    law, fitted = next(iter(by_step_law(fitted).items()))
    rows, chosen = [], {}
    for case, part in fitted.groupby("case"):
        power, logarithmic = part["power_misfit"], part["log_misfit"]
        if (np.minimum(power, logarithmic) > GOOD_FIT).any():
            fit = "neither"
        elif (CLEARLY * power <= logarithmic).all():
            fit = "ℓ^p"
        else:
            fit = "ℓ log(1/ℓ)" if (CLEARLY * logarithmic <= power).all() else "undecided"
        chosen[labels[case]] = fit
        rows.append(
            [labels[case], fit, span(part["order"]), span(power, ".2%"), span(logarithmic, ".2%")]
        )
    words = {
        "ℓ log(1/ℓ)": "The law ℓ log(1/ℓ) fits clearly better on",
        "ℓ^p": "A power ℓ^p fits clearly better on",
        "undecided": "These levels cannot tell the two apart on",
        "neither": f"Neither fits within {GOOD_FIT:.0%} on",
    }
    answer = f"Where the error falls, the fitted order is {span(fitted['order'])}."
    for fit, phrase in words.items():
        if cases := [case for case in chosen if chosen[case] == fit]:
            answer += f" {phrase} {counted(len(cases), 'case')} ({named(cases)})."
    table = Table(
        "Relative RMS misfits of c ℓ^p and of ℓ (a + b log 1/ℓ), two parameters each"
        f"{f' with {law}' if law.startswith('τ') else ''}. A law is named if the other's misfit is "
        f"at least {CLEARLY} times its own in every study of the case.",
        ["case", "better law", "order", "misfit of ℓ^p", "misfit of ℓ log(1/ℓ)"],
        rows,
        2,
    )
    fits = Counter(chosen.values())
    brief = (
        ", ".join(f"{fit} on {fits[fit]}" for fit in list(words)[:2]) + f" of {len(chosen)} cases."
    )
    return Finding("error_laws", "Which error law fits each case?", brief, answer, table)


def modulus(table: pd.DataFrame, labels: Labels) -> Finding | None:
    table = table.assign(
        sqrt=table["l1"] / table["sqrt_bound"], linear=table["l1"] / table["linear_bound"]
    )
    runs = table.groupby(["case", "study"])[["sqrt", "linear", "informative"]].max()
    if not runs["sqrt"].max() > 0:
        return None
    worst, (case, _), share = runs["sqrt"].max(), runs["sqrt"].idxmax(), runs["informative"]
    looseness = f"it could be {1 / worst:.2g} times smaller" if worst <= 1 else "it is broken"
    answer = (
        f"Over all pairs of steps of {counted(len(runs), 'small run')}, the worst ratio to the "
        f"bound is {worst:.3g}, on {labels[case]}: for these runs {looseness}. The bound says "
        f"something only while it is under 2L, which is so for {span(share, '.0%')} of a run's "
        f"pairs: for {share.median():.0%} in the median run, and for none in "
        f"{counted((share == 0).sum(), 'run')}. Their worst ratio to the linear bound, which is "
        f"derived here, is {runs['linear'].max():.3g}."
    )
    rows = [
        [
            labels[name],
            *(number(part[c].max(), ".3f") for c in ("sqrt", "linear")),
            span(part["informative"], ".0%"),
        ]
        for name, part in runs.groupby("case")
    ]
    header = ["case", "ratio to √t bound", "ratio to linear bound", "pairs with √t bound under 2L"]
    shown = Table("The worst ratios over the small runs of each case.", header, rows, 1)
    return Finding("modulus", "How loose is the √t bound?", f"Here {looseness}.", answer, shown)


def cfl(table: pd.DataFrame, labels: Labels) -> Finding:
    first, explicit = table["first_failure"], table["theta"] > 0
    over_paper, over_sharp = (first / table[f"{name}_limit"] for name in ("paper", "sharp"))
    nearest, sentences = over_paper[explicit].groupby(table["law"]).min(), []
    if (early := first < table["paper_limit"]).any():
        cases = named(table["case"][early].map(labels))
        sentences.append(f"The bounds FAIL inside the paper's condition, on {cases}.")
    if len(tight := nearest[nearest.between(1, SHARP_WITHIN)]):
        sentences.append(
            f"It cannot be relaxed in general: for {len(tight)} of {counted(len(nearest), 'law')} "
            f"the bounds fail at {span(tight, '.4f')} times the paper's limit."
        )
    if len(loose := nearest[(nearest > SHARP_WITHIN) & np.isfinite(nearest)]):
        sentences.append(
            f"For {counted(len(loose), 'law')} it is cautious: the first failure that the search "
            f"found is at {span(loose, '.3g')} times that limit."
        )
    if len(found := over_sharp[explicit & np.isfinite(first)]):
        sentences.append(
            "Against θ max ρ²|v′| τ ≤ ℓ, the condition derived here, the first failure is at "
            f"{span(found, '.4f')} times the limit."
        )
    for name, part in by_scheme(table[np.isinf(first)]).items():
        sentences.append(
            f"With {name} nothing failed up to Courant number {part['searched_up_to'].min():g}, "
            f"for {counted(len(part), 'law')}."
        )
    rows = [
        [
            f"{row.law} ({labels[row.case]})",
            f"{row.theta:g}",
            *(
                "none" if np.isinf(x) else f"{x:.5g}"
                for x in (row.paper_limit, row.sharp_limit, row.first_failure)
            ),
        ]
        for row in table.sort_values(["case", "theta"]).itertuples()
    ]
    header = ["v", "θ", "paper's limit", "sharp limit", "first failure"]
    shown = Table("Courant numbers max|v′| R² τ/ℓ.", header, rows, 1)
    brief = f"For {len(tight)} of {counted(len(nearest), 'law')}."
    if early.any():
        brief = "The bounds FAIL inside it."
    elif nearest.empty:
        brief = "Only θ = 0 was tried, which has none."
    return Finding("cfl", "Is the CFL condition sharp?", brief, " ".join(sentences), shown)


def time_order(table: pd.DataFrame, labels: Labels) -> Finding:
    runs = table.drop_duplicates("study")
    kinds = {"θ = ½": runs["theta"] == 0.5, "θ ≠ ½": runs["theta"] != 0.5}
    chosen = {name: runs["order"][kind] for name, kind in kinds.items() if kind.any()}
    orders = [f"{span(part)} for {name}" for name, part in chosen.items()]
    counts = (counted(len(part), "study", "studies") for part in chosen.values())
    parts = [f"{order} ({count})" for order, count in zip(orders, counts, strict=True)]
    schemes = {name: part.set_index("case")["order"] for name, part in by_scheme(runs).items()}
    rows = [
        [labels[case], *(number(part.get(case, np.nan), ".3f") for part in schemes.values())]
        for case in runs["case"].unique()
    ]
    answer = f"At N = {CELLS} the particles' positions converge with order {', and '.join(parts)}."
    shown = Table("The order in τ.", ["case", *schemes], rows, 1)
    brief = ", ".join(orders) + "."
    return Finding("time_order", "What is the order in τ?", brief, answer, shown)
