"""The report's sentences and numbers follow from the tables, whatever those hold."""

import math

import pandas as pd
import pytest

from ftlverify.reports.document import findings
from ftlverify.reports.document.markup import Table, latex_text, markdown
from ftlverify.reports.names import slug
from ftlverify.verification.harness.adapters.step_laws import FIXED, THREE_HALVES

LABELS = {"a": "case A"}


@pytest.mark.parametrize(
    ("convergence", "order", "words"),
    [
        ("converging", 0.75, "converges in the only study."),
        ("converging", 0.1, "in no study. It is not shown on case A."),
        ("invalid", math.nan, "in no study. It is not shown on case A."),
    ],
)
def test_whether_a_fixed_courant_number_converges(convergence, order, words):
    orders = pd.DataFrame(
        {
            "step_law": [THREE_HALVES.label, FIXED.label],
            "convergence": ["converging", convergence],
            "order": [0.8, order],
            "error": [0.01, 0.03],
        }
    ).assign(case="a", scheme="theta0", n_cells=800)
    answer = findings.step_laws(orders, LABELS).answer
    assert words in answer
    assert "at Courant number 0.9, the finest error is 3 times that" in answer


@pytest.mark.parametrize(
    ("power", "logarithmic", "words"),
    [
        (0.001, 0.01, "A power ℓ^p fits clearly better on the only case."),
        (0.01, 0.001, "The law ℓ log(1/ℓ) fits clearly better on the only case."),
        (0.01, 0.011, "nor a power ℓ^p. The meshes cannot tell the two apart on 1 case."),
        (0.05, 0.5, "nor a power ℓ^p. Neither fits within 2% on 1 case."),
    ],
)
def test_which_error_law_fits(power, logarithmic, words):
    row = {"case": "a", "scheme": "theta0", "step_law": THREE_HALVES.label, "n_cells": 800}
    row |= {"convergence": "converging", "order": 0.8, "error_law": "ℓ^p"}
    orders = pd.DataFrame([row | {"power_misfit": power, "log_misfit": logarithmic}])
    assert words in findings.error_laws(orders, LABELS).answer


def test_no_error_law_is_preferred_if_each_fits_a_case():
    orders = pd.DataFrame(
        {"case": ["a", "b"], "power_misfit": [0.001, 0.01], "log_misfit": [0.01, 0.001]}
    ).assign(scheme="theta0", step_law=THREE_HALVES.label, n_cells=800, order=0.8)
    orders = orders.assign(convergence="converging", error_law="ℓ^p")
    assert findings.error_laws(orders, LABELS | {"b": "case B"}).answer == (
        "It depends on the case: ℓ log(1/ℓ) fits clearly better on 1 of 2 cases, and a power "
        "ℓ^p on 1."
    )


def modulus_answer(sqrt_ratio, linear_ratio, shares=(0.5,)):
    """Return the answer for small runs with the ratios 0.1 and 0.2, and checks with these."""
    runs = pd.DataFrame({"study": range(len(shares)), "informative": shares})
    runs = runs.assign(case="a", l1=1, sqrt_bound=10, linear_bound=5)
    checks = pd.DataFrame(
        {"check": ["sqrt_in_time", "linear_in_time"], "measured": [sqrt_ratio, linear_ratio]}
    )
    return findings.modulus(runs, checks.assign(case="b"), LABELS | {"b": "case B"}).answer


@pytest.mark.parametrize(("ratio", "words"), [(0.25, "4 times smaller"), (1.25, "violated")])
def test_how_loose_the_bound_is(ratio, words):
    answer = modulus_answer(ratio, 0.657)
    assert words in answer.partition(". ")[0]
    assert f"{ratio} times the bound, on case B." in answer
    assert "is 0.657." in answer


def test_the_small_runs_give_the_ratios_that_no_check_has_measured():
    answer = modulus_answer(math.nan, math.nan)
    assert "0.1 times the bound, on case A." in answer
    assert "is 0.2." in answer


@pytest.mark.parametrize(
    ("shares", "ending"),
    [
        ([0.5], "for 50% of the pairs of steps in the only small run."),
        ([0.0], "for no pair of steps in any small run."),
        ([0.0, 0.5, 0.6], "in the median small run. In 1 of 3 small runs it never does."),
    ],
)
def test_how_often_the_bound_improves_on_the_trivial_one(shares, ending):
    assert modulus_answer(0.25, 0.5, shares).endswith(ending)


@pytest.mark.parametrize(
    ("first", "opening", "more"),
    [
        (1.8, "The bounds FAIL inside the paper's condition, on case A.", "within 10% of"),
        (2.02, "Yes, for the only speed law", "within 1% of"),
        (8.0, "Not for the only speed law", "the first failure found is at 4 times"),
        (
            math.inf,
            "Not for the only speed law",
            "θ = 0.5 nothing failed up to Courant number 1000",
        ),
    ],
)
def test_whether_the_cfl_condition_is_sharp(first, opening, more):
    row = {"case": "a", "scheme": "theta0.5", "theta": 0.5, "law": "1 - rho", "paper_limit": 2}
    row |= {"sharp_limit": 2, "first_failure": first, "searched_up_to": 1000}
    found = findings.cfl(pd.DataFrame([row]), LABELS)
    assert found.answer.startswith(opening)
    assert more in found.answer
    assert found.table.rows[0][-2:] == ["–" if first == math.inf else f"{first / 2:.4f}"] * 2


def test_the_implicit_scheme_says_nothing_of_the_cfl_condition():
    row = {"case": "a", "scheme": "theta0", "theta": 0, "law": "1 - rho", "searched_up_to": 1000}
    row |= dict.fromkeys(["paper_limit", "sharp_limit", "first_failure"], math.inf)
    assert findings.cfl(pd.DataFrame([row]), LABELS).answer.startswith("These runs cannot tell")


@pytest.mark.parametrize(
    ("orders", "words"),
    [
        ([2.01, 0.98, 1.02], "2 for θ = ½, and 1 for θ ≠ ½."),
        ([1.01, 0.98, 1.5], "1 for θ = ½, and 0.98 to 1.50 for θ ≠ ½."),
        ([1.6, 1.0, math.nan], "1.60 for θ = ½, and not always measurable for θ ≠ ½."),
    ],
)
def test_the_order_in_time_is_rounded_only_if_all_studies_agree(orders, words):
    names = ["theta0.5", "theta0", "theta1"]
    runs = pd.DataFrame({"study": names, "scheme": names, "theta": [0.5, 0, 1], "order": orders})
    answer = findings.time_order(runs.assign(case="a"), LABELS).answer
    assert answer.startswith(f"The order is {words}")


def test_a_name_cannot_break_a_markdown_table():
    text = markdown(Table("", ["case"], [["a|b\n[c](d)"]], 1))
    assert text.splitlines()[-1] == r"| a\|b \[c\](d) |"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("1.25e-03", r"$1.25\times10^{-3}$"),
        ("τ ∝ ℓ^1.5.", r"$\tau$ $\propto$ $\ell$$^{1.5}$."),
        ("é路", r"\'{e}{[}U+8DEF]"),
    ],
)
def test_latex_text(text, expected):
    assert latex_text(text) == expected


def test_names_give_distinct_files_even_where_case_is_ignored():
    names = ["road", "Road", "../road", "road?", "r" * 300, "r" * 301, "路"]
    slugs = [slug(name) for name in names]
    assert len({name.lower() for name in slugs}) == len(names)
    assert all(name.isascii() and "/" not in name and len(name) < 60 for name in slugs)
