"""Answers to questions that the paper leaves open. Every sentence is computed from the tables."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...verification.harness.measures.norms import error_name
from ...verification.harness.measures.thresholds import LEAST_ORDER
from ...verification.harness.studies.declared_properties import DeclaredTimeOrder
from ...verification.harness.studies.experiments import TimeOrder
from ...verification.harness.studies.study import Tables
from ...verification.test_derived import TIME_ORDER_WINDOW
from ...verification.test_experiments import SHARP_WITHIN
from ..names import (
    by_scheme,
    by_step_law,
    finest_studies,
    fixed_courant,
    is_of_user_step,
    is_prescribed_step_law,
)
from .markup import Table
from .phrases import counted, format_range, name_list, number, portion

Labels = Mapping[str, str]

# An error law fits better than the other if its misfit is smaller by this factor.
BETTER_FIT_FACTOR = 2
MAX_MISFIT = 0.02  # a law with a larger relative RMS misfit does not fit at all
STUDY = ("study", "studies")


@dataclass(frozen=True)
class Finding:
    """A question about the θ-scheme, and its answer from this run.

    name      the key in run.json, and the name of the figure
    question  the heading
    brief     the answer in a few words, for the terminal
    answer    the full answer, whose first sentence stands alone
    table     the numbers behind it
    """

    name: str
    question: str
    brief: str
    answer: str
    table: Table


def findings(tables: Tables, labels: Labels) -> list[Finding]:
    """Answer each question for which the run has data. `labels` holds the label of each case."""
    found: list[Finding | None] = []
    if "orders" in tables:
        found += [step_laws(tables["orders"], labels), error_laws(tables["orders"], labels)]
    if "modulus" in tables:
        found.append(modulus(tables["modulus"], tables["checks"], labels))
    if "cfl" in tables:
        found.append(cfl(tables["cfl"], labels))
    if "courant_limit" in tables:
        found.append(courant_limit(tables["courant_limit"], labels))
    if "time_order" in tables:
        found.append(time_order(tables["time_order"], labels))
    return [finding for finding in found if finding]


def step_laws(orders: pd.DataFrame, labels: Labels) -> Finding | None:
    """Say whether the scheme also converges with τ ∝ ℓ, which Theorem 2.5 does not cover."""
    if "order" not in orders:
        return None
    orders = orders[orders["convergence"] != "not judged"]
    falling = (orders["convergence"] == "converging") & (orders["order"] >= LEAST_ORDER)
    orders = orders.assign(converges=falling | orders["convergence"].isin(["exact", "resolved"]))
    orders["order"] = orders["order"].where(np.isfinite(orders["order"]))
    laws, key = by_step_law(orders), ["case", "scheme", "n_cells"]
    fixed_laws = [law for law in laws if fixed_courant(law)]
    if not fixed_laws:
        return None
    main, rows, ratios = next(iter(laws)), [], {}
    for law, part in laws.items():
        ratios[law] = part.set_index(key)["error"] / laws[main].set_index(key)["error"]
        count = f"{part['converges'].sum()} of {len(part)}"
        rows.append([law, count, format_range(part["order"]), format_range(ratios[law])])
    fixed = orders[orders["step_law"].isin(fixed_laws)]
    studies = portion(fixed["converges"].sum(), len(fixed), *STUDY)
    if fixed["converges"].all():
        answer = f"Not in these runs: with τ ∝ ℓ, the scheme converges in {studies}."
    else:
        answer = (
            f"These runs do not rule it out: with τ ∝ ℓ, convergence is shown in {studies}. It is "
            f"not shown on {name_list(fixed['case'][~fixed['converges']].map(labels))}."
        )
    brief = f"With τ ∝ ℓ, convergence is shown in {studies}."
    largest = pd.Series({law: ratios[law].max() for law in fixed_laws}).dropna()
    if main not in fixed_laws and len(largest):
        answer += (
            f" At worst, at Courant number {fixed_courant(str(largest.idxmax())):g}, the finest "
            f"error is {largest.max():.3g} times that with {main}."
        )
    table = Table(
        f"A study converges if its error is zero, or has an order of at least {LEAST_ORDER}. "
        f"The error is the {error_name(orders.get('error_kind', ()))}, and the ratio is to that "
        f"with {main}, for the same case, θ and finest N.",
        ["step law", "studies that converge", "order", "error ratio"],
        rows,
        1,
    )
    return Finding("step_laws", "Is τ = o(ℓ) needed?", brief, answer, table)


def error_laws(orders: pd.DataFrame, labels: Labels) -> Finding | None:
    """Say on which cases the L¹ error behaves like ℓ log(1/ℓ), and on which like a power ℓ^p."""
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
        if (np.minimum(power, logarithmic) > MAX_MISFIT).any():
            fit = "neither"
        elif (BETTER_FIT_FACTOR * power <= logarithmic).all():
            fit = "ℓ^p"
        else:
            fit = "ℓ log(1/ℓ)" if (BETTER_FIT_FACTOR * logarithmic <= power).all() else "undecided"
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
        "Relative RMS misfits of c ℓ^p and of ℓ (a + b log 1/ℓ), two parameters each, to the "
        f"{error_name(fitted.get('error_kind', ()))}"
        f"{f' with {law}' if is_prescribed_step_law(law) else ''}. A law is named if the other's "
        f"misfit is at least {BETTER_FIT_FACTOR} times its own in every study of the case. Only "
        "studies whose error falls are fitted.",
        ["case", "better law", "order", "misfit of ℓ^p", "misfit of ℓ log(1/ℓ)"],
        rows,
        2,
    )
    brief, answer = _better_law(fits)
    return Finding("error_laws", "Which error law fits each case?", brief, answer, table)


def _better_law(fits: Counter[str]) -> tuple[str, str]:
    """Return the brief and the full answer, from the number of cases that favour each law."""
    logarithmic, power, total = fits["ℓ log(1/ℓ)"], fits["ℓ^p"], fits.total()
    if logarithmic and power:
        cases = portion(logarithmic, total, "case")
        brief = f"ℓ log(1/ℓ) on {cases}, and a power ℓ^p on {power}."
        answer = (
            f"It depends on the case: ℓ log(1/ℓ) fits clearly better on {cases}, "
            f"and a power ℓ^p on {power}."
        )
    elif logarithmic or power:
        law = "A power ℓ^p" if power else "The law ℓ log(1/ℓ)"
        cases = portion(logarithmic + power, total, "case")
        brief, answer = f"{law}, on {cases}.", f"{law} fits clearly better on {cases}."
    else:
        brief = answer = "These runs favour neither ℓ log(1/ℓ) nor a power ℓ^p."
    if fits["undecided"]:
        answer += f" The meshes cannot tell the two apart on {counted(fits['undecided'], 'case')}."
    if fits["neither"]:
        answer += f" Neither fits within {MAX_MISFIT:.0%} on {counted(fits['neither'], 'case')}."
    return brief, answer


def modulus(table: pd.DataFrame, checks: pd.DataFrame, labels: Labels) -> Finding | None:
    """Compare ‖ρ(t₂) − ρ(t₁)‖₁ with the √t bound of Theorem 2.2, and with the linear bound.

    The worst ratios are those of the checks `sqrt_in_time` and `linear_in_time`, which also run on
    the refinement studies. `table` is the table "modulus", which holds the small runs only.
    """
    table = table.assign(
        sqrt=table["l1"] / table["sqrt_bound"], linear=table["l1"] / table["linear_bound"]
    )
    runs = table.groupby(["case", "study"], as_index=False)[["sqrt", "linear", "informative"]].max()
    if not runs["sqrt"].max() > 0:
        return None
    worst, case = _worst_ratio(checks, "sqrt_in_time", runs, "sqrt")
    worst_linear, _ = _worst_ratio(checks, "linear_in_time", runs, "linear")
    looseness = f"it could be {1 / worst:.2g} times smaller" if worst <= 1 else "it is violated"
    answer = (
        f"In these runs {looseness}. The L¹ distance reaches {worst:.3g} times the bound, on "
        f"{labels[case]}. The worst ratio to the linear bound, which is derived here, is "
        f"{worst_linear:.3g}. {_gain_over_trivial_bound(runs['informative'])}"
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
    caption = (
        "The worst ratios over all pairs of steps, in the small runs of each case. The checks also "
        "cover the refinement studies, where the ratios can be larger."
    )
    shown = Table(caption, header, rows, 1)
    return Finding("modulus", "How loose is the √t bound?", f"Here {looseness}.", answer, shown)


def _worst_ratio(
    checks: pd.DataFrame, check: str, small_runs: pd.DataFrame, column: str
) -> tuple[float, str]:
    """Return the largest ratio to its bound that a check has measured, and the case.

    If the check has measured none, take it from this column of the small runs.
    """
    rows = checks[(checks["check"] == check) & checks["measured"].notna()]
    ratios, cases = rows["measured"], rows["case"]
    if rows.empty:
        ratios, cases = small_runs[column], small_runs["case"]
    return float(ratios.max()), str(cases.iloc[ratios.fillna(-np.inf).argmax()])


def _gain_over_trivial_bound(shares: pd.Series) -> str:
    """Say how often the √t bound is below 2L, given its share of the pairs in each small run."""
    claim = "The √t bound improves on the trivial bound 2L"
    if not shares.any():
        return f"{claim} for no pair of steps in any small run."
    run = "the only small run" if len(shares) == 1 else "the median small run"
    sentence = f"{claim} for {shares.median():.0%} of the pairs of steps in {run}."
    if never := (shares == 0).sum():
        sentence += f" In {portion(never, len(shares), 'small run')} it never does."
    return sentence


def cfl(table: pd.DataFrame, labels: Labels) -> Finding:
    """Say whether the paper's CFL condition θ [v]_Lip R² τ < ℓ is sharp.

    For each speed law and θ, the table "cfl" has the smallest Courant number at which a search
    found the maximum principle or TV monotonicity violated.
    """
    table = table.assign(
        over_paper=table["first_failure"] / table["paper_limit"],
        over_sharp=table["first_failure"] / table["sharp_limit"],
    )
    nearest = table[table["theta"] > 0].groupby("law")["over_paper"].min()
    brief, opening = _cfl_answer(table, nearest, labels)
    answer = " ".join([opening, *_cfl_details(table, nearest)])
    return Finding("cfl", "Is the CFL condition sharp?", brief, answer, _cfl_table(table, labels))


def _cfl_answer(table: pd.DataFrame, nearest: pd.Series, labels: Labels) -> tuple[str, str]:
    """Return the brief answer, and the first sentence of the full one.

    `nearest` has, for each speed law, the least ratio of a first failure to the paper's limit.
    """
    if (early := table["first_failure"] < table["paper_limit"]).any():
        cases = name_list(table["case"][early].map(labels))
        return (
            "The bounds FAIL inside it.",
            f"The bounds FAIL inside the paper's condition, on {cases}.",
        )
    if nearest.empty:
        return (
            "Only θ = 0 was tried, which has none.",
            "These runs cannot tell: only θ = 0 was tried, which has no CFL condition.",
        )
    n_sharp = nearest.between(1, SHARP_WITHIN).sum()
    near = f"within {SHARP_WITHIN - 1:.0%} of the paper's limit"
    if n_sharp:
        laws = portion(n_sharp, len(nearest), "speed law")
        return f"Yes, for {laws} tried.", f"Yes, for {laws} tried: the bounds fail {near}."
    laws = "the only speed law" if len(nearest) == 1 else f"any of the {len(nearest)} speed laws"
    return f"Not for {laws} tried.", f"Not for {laws} tried: the search found no failure {near}."


def _cfl_details(table: pd.DataFrame, nearest: pd.Series) -> list[str]:
    """Return the sentences on laws with room to spare, on the sharp limit, and on no failure."""
    first, has_cfl_limit, sentences = table["first_failure"], table["theta"] > 0, []
    if len(loose := nearest[(nearest > SHARP_WITHIN) & np.isfinite(nearest)]):
        sentences.append(
            f"For {counted(len(loose), 'law')} it is stricter than needed: the first failure found "
            f"is at {loose.min():.3g} times that limit or more."
        )
    if len(found := table["over_sharp"][has_cfl_limit & np.isfinite(first)]):
        sentences.append(
            f"Every first failure is within {100 * (found - 1).abs().max():.2g}% of the limit "
            "derived here, θ max ρ²|v′| τ = ℓ."
        )
    for name, part in by_scheme(table[np.isinf(first)]).items():
        sentences.append(
            f"With {name} nothing failed up to Courant number {part['searched_up_to'].min():g}, "
            f"for {counted(len(part), 'law')}."
        )
    return sentences


def _cfl_table(table: pd.DataFrame, labels: Labels) -> Table:
    """Return the table of both limits and the first failure, for each speed law and θ."""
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
    return Table(caption, [*header, "ratio to paper's", "ratio to sharp"], rows, 1)


def courant_limit(table: pd.DataFrame, labels: Labels) -> Finding:
    """Say up to which Courant number a user's step keeps its bounds and is TVD."""
    least, declared = table.loc[table["first_failure"].idxmin()], table["declared_courant"].iloc[0]
    if np.isinf(least["first_failure"]):
        brief = f"No failure was found up to {table['searched_up_to'].min():g}."
    else:
        brief = f"The first failure is at {least['first_failure']:.4g}, for v = {least['law']}."
    laws = counted(len(table), "speed law")
    answer = f"{brief} The search tried {laws}, and the declared limit is {declared:g}."
    rows = [
        [
            f"{row.law} ({labels[row.case]})",
            row.broken or f"nothing up to {row.searched_up_to:g}",
            "none" if np.isinf(row.first_failure) else f"{row.first_failure:.4g}",
        ]
        for row in table.itertuples()
    ]
    caption = "The least Courant number max|v′| R² τ/ℓ at which ten steps on a single jump fail."
    shown = Table(caption, ["v", "what fails", "first failure"], rows, 2, widths={0: 0.3, 1: 0.45})
    return Finding(
        "courant_limit", "Up to which Courant number do the bounds hold?", brief, answer, shown
    )


def time_order(table: pd.DataFrame, labels: Labels) -> Finding:
    """Give the order of convergence in τ at a fixed N, for θ = ½ and for the other θ."""
    runs, question = table.drop_duplicates("study"), "What is the order in τ?"
    if is_of_user_step(table).any():
        return _time_order_of_a_step(table, question)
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
        f"N = {TimeOrder.n_cells}, in {counted(len(runs), *STUDY)}."
    )
    caption = (
        f"The order in τ. The answer rounds orders within {TIME_ORDER_WINDOW} of one whole number."
    )
    shown = Table(caption, ["case", *schemes], rows, 1)
    brief = ", ".join(orders) + "."
    return Finding("time_order", question, brief, answer, shown)


def _time_order_of_a_step(table: pd.DataFrame, question: str) -> Finding:
    """Give the order in τ of a user's step, which has one study of it."""
    order = table["order"].iloc[0]
    brief = "Round-off hides it." if np.isnan(order) else f"The order is {order:.2f}."
    answer = (
        f"{brief} It is that of the particles' "
        f"positions at N = {DeclaredTimeOrder.n_cells}, on data with a jump at every particle."
    )
    rows = [[f"{row.tau:.3e}", f"{row.change:.3e}"] for row in table.itertuples()]
    shown = Table(
        "The mean change of the positions at T when τ is halved.", ["τ", "change"], rows, 0
    )
    return Finding("time_order", question, brief, answer, shown)


def _whole_order(orders: pd.Series) -> str:
    """Return the whole number that all the orders are close to, or else their range."""
    if not np.isfinite(orders).all():
        return "not always measurable"
    whole = round(orders.median())
    return (
        str(whole) if ((orders - whole).abs() <= TIME_ORDER_WINDOW).all() else format_range(orders)
    )
