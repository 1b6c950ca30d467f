"""Answers to questions that the paper leaves open. Every sentence is computed from the tables."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...verification.harness.measures.thresholds import LEAST_ORDER
from ...verification.harness.studies.experiments import TimeOrder
from ...verification.harness.studies.study import Tables
from ...verification.test_derived import TIME_ORDER_WINDOW
from ...verification.test_experiments import SHARP_WITHIN
from ..names import by_scheme, by_step_law, finest_studies, fixed_courant
from .markup import Table
from .phrases import counted, format_range, name_list, number

Labels = Mapping[str, str]

CLEARLY = 2  # an error law fits better if the other's misfit is this many times its own,
GOOD_FIT = 0.02  # and fits at all if it misses the errors by no more than this share


@dataclass(frozen=True)
class Finding:
    name: str
    question: str
    brief: str  # the answer in a few words, for the terminal
    answer: str  # its first sentence stands alone; ranges belong in the table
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
    fixed_laws = [law for law in laws if fixed_courant(law)]
    if not fixed_laws:
        return None
    main, rows, ratios = next(iter(laws)), [], {}
    for law, part in laws.items():
        ratios[law] = part.set_index(key)["error"] / laws[main].set_index(key)["error"]
        count = f"{part['good'].sum()} of {len(part)}"
        rows.append([law, count, format_range(part["order"]), format_range(ratios[law])])
    fixed = orders[orders["step_law"].isin(fixed_laws)]
    count = f"{fixed['good'].sum()} of {len(fixed)}"
    if fixed["good"].all():
        answer = f"Not in these runs: with τ ∝ ℓ, {count} studies converge."
    else:
        answer = (
            f"These runs do not rule it out: with τ ∝ ℓ, {count} studies converge. The rest are on "
            f"{name_list(fixed['case'][~fixed['good']].map(labels))}."
        )
    brief = f"With τ ∝ ℓ, {count} studies converge."
    largest = pd.Series({law: ratios[law].max() for law in fixed_laws}).dropna()
    if main not in fixed_laws and len(largest):
        answer += (
            f" At worst, at Courant number {fixed_courant(str(largest.idxmax())):g}, the finest "
            f"error is {largest.max():.3g} times that with {main}."
        )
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
    fitted = finest_studies(
        orders[orders["error_law"].notna() & (orders["convergence"] == "converging")]
    )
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
            [
                labels[case],
                fit,
                format_range(part["order"]),
                format_range(power, ".2%"),
                format_range(logarithmic, ".2%"),
            ]
        )
    fits = Counter(chosen.values())
    table = Table(
        "Relative RMS misfits of c ℓ^p and of ℓ (a + b log 1/ℓ), two parameters each"
        f"{f' with {law}' if is_prescribed_step_law(law) else ''}. A law is named if the other's "
        f"misfit is at least {CLEARLY} times its own in every study of the case. Only studies "
        "whose error falls are fitted.",
        ["case", "better law", "order", "misfit of ℓ^p", "misfit of ℓ log(1/ℓ)"],
        rows,
        2,
    )
    brief = f"ℓ log(1/ℓ) on {fits['ℓ log(1/ℓ)']}, ℓ^p on {fits['ℓ^p']} of {len(chosen)} cases."
    return Finding("error_laws", "Which error law fits each case?", brief, _better_law(fits), table)


def _better_law(fits: Counter[str]) -> str:
    """From the number of cases on which each law fits better."""
    logarithmic, power, cases = fits["ℓ log(1/ℓ)"], fits["ℓ^p"], counted(fits.total(), "case")
    if logarithmic and power:
        answer = (
            f"It depends on the case: ℓ log(1/ℓ) fits clearly better on {logarithmic} of {cases}, "
            f"and a power ℓ^p on {power}."
        )
    elif logarithmic or power:
        law = "A power ℓ^p" if power else "The law ℓ log(1/ℓ)"
        answer = f"{law} fits clearly better on {logarithmic + power} of {cases}."
    else:
        answer = "These runs favour neither ℓ log(1/ℓ) nor a power ℓ^p."
    if fits["undecided"]:
        answer += f" The meshes cannot tell the two apart on {counted(fits['undecided'], 'case')}."
    if fits["neither"]:
        answer += f" Neither fits within {GOOD_FIT:.0%} on {counted(fits['neither'], 'case')}."
    return answer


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
        f"In these runs {looseness}. The L¹ distance reaches {worst:.3g} times the bound, on "
        f"{labels[case]}. The bound improves on the trivial one, 2L, for {share.median():.0%} of "
        f"the pairs of steps in the median run, and for none in {(share == 0).sum()} of "
        f"{counted(len(runs), 'run')}. The worst ratio to the linear bound, which is derived "
        f"here, is {runs['linear'].max():.3g}."
    )
    rows = [
        [
            labels[name],
            *(number(part[c].max(), ".3f") for c in ("sqrt", "linear")),
            format_range(part["informative"], ".0%"),
        ]
        for name, part in runs.groupby("case")
    ]
    header = ["case", "ratio to √t bound", "ratio to linear bound", "pairs with √t bound under 2L"]
    caption = "The worst ratios over all pairs of steps, in the small runs of each case."
    shown = Table(caption, header, rows, 1)
    return Finding("modulus", "How loose is the √t bound?", f"Here {looseness}.", answer, shown)


def cfl(table: pd.DataFrame, labels: Labels) -> Finding:
    first, explicit = table["first_failure"], table["theta"] > 0
    table = table.assign(
        over_paper=first / table["paper_limit"], over_sharp=first / table["sharp_limit"]
    )
    nearest = table[explicit].groupby("law")["over_paper"].min()
    tight, laws = nearest.between(1, SHARP_WITHIN).sum(), counted(len(nearest), "law")
    brief, near = f"For {tight} of {laws}.", f"within {SHARP_WITHIN - 1:.0%} of the paper's limit"
    if (early := first < table["paper_limit"]).any():
        brief, cases = "The bounds FAIL inside it.", name_list(table["case"][early].map(labels))
        sentences = [f"The bounds FAIL inside the paper's condition, on {cases}."]
    elif nearest.empty:
        brief = "Only θ = 0 was tried, which has none."
        sentences = ["These runs cannot tell: only θ = 0 was tried, which has no CFL condition."]
    elif tight:
        sentences = [f"Yes for {tight} of {laws}, where the bounds fail {near}."]
    else:
        sentences = [f"Not for the {laws} tried: the search found no failure {near}."]
    if len(loose := nearest[(nearest > SHARP_WITHIN) & np.isfinite(nearest)]):
        sentences.append(
            f"For {counted(len(loose), 'law')} it is stricter than needed: the first failure found "
            f"is at {loose.min():.3g} times that limit or more."
        )
    if len(found := table["over_sharp"][explicit & np.isfinite(first)]):
        sentences.append(
            f"Every first failure is within {100 * (found - 1).abs().max():.2g}% of the limit "
            "derived here, θ max ρ²|v′| τ = ℓ."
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
            *(f"{x:.4f}" if 0 < x < np.inf else "–" for x in (row.over_paper, row.over_sharp)),
        ]
        for row in table.sort_values(["case", "theta"]).itertuples()
    ]
    header = ["v", "θ", "paper's limit", "sharp limit", "first failure"]
    caption = (
        "Courant numbers max|v′| R² τ/ℓ, and the ratio of the first failure to each limit. The "
        "sharp limit is the one derived here."
    )
    shown = Table(caption, [*header, "ratio to paper's", "ratio to sharp"], rows, 1)
    return Finding("cfl", "Is the CFL condition sharp?", brief, " ".join(sentences), shown)


def time_order(table: pd.DataFrame, labels: Labels) -> Finding:
    runs = table.drop_duplicates("study")
    kinds = {"θ = ½": runs["theta"] == 0.5, "θ ≠ ½": runs["theta"] != 0.5}
    chosen = {name: runs["order"][kind] for name, kind in kinds.items() if kind.any()}
    orders = [f"{format_range(part)} for {name}" for name, part in chosen.items()]
    schemes = {name: part.set_index("case")["order"] for name, part in by_scheme(runs).items()}
    rows = [
        [labels[case], *(number(part.get(case, np.nan), ".3f") for part in schemes.values())]
        for case in runs["case"].unique()
    ]
    whole = ", and ".join(f"{_whole_order(part)} for {name}" for name, part in chosen.items())
    answer = (
        f"The order is {whole}. It is that of the particles' positions at "
        f"N = {TimeOrder.n_cells}, in "
        f"{counted(len(runs), 'study', 'studies')}."
    )
    caption = (
        f"The order in τ. The answer rounds orders within {TIME_ORDER_WINDOW} of one whole number."
    )
    shown = Table(caption, ["case", *schemes], rows, 1)
    brief = ", ".join(orders) + "."
    return Finding("time_order", "What is the order in τ?", brief, answer, shown)


def _whole_order(orders: pd.Series) -> str:
    """The whole number that all are near. Without one, the range is the answer."""
    if not np.isfinite(orders).all():
        return "not always measurable"
    whole = round(orders.median())
    return (
        str(whole) if ((orders - whole).abs() <= TIME_ORDER_WINDOW).all() else format_range(orders)
    )
