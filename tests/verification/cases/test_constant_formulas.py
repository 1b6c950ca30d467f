"""Every number in a problem file may be a constant formula, and is printed with all its digits."""

import math
import re

import pytest

from ftlverify.reports.document.markup import environment
from ftlverify.solver import InputError
from ftlverify.verification.cases.problem_file import parse_problem
from ftlverify.verification.cases.selection import CASE_FILES

SOD = CASE_FILES["euler_sod"]
NUMBER = re.compile(r'"[^"]*"|#.*|(?<![\w.])(-?\d[\d.]*(?:e-?\d+)?)')
NAMED_LAW = """final_time = 0.5
velocity = {law = "underwood", v_max = 3, rho_max = 2, rho_critical = 0.7}
initial = {formula = "1 - x^2", support = [-1, 1]}
"""
KINDS = (
    "figure1_left burgers_sine inflow_shock viscous_front euler_sod euler_simple_wave "
    "water_wet_dam_break water_lake_at_rest"
)


@pytest.mark.parametrize("kind", ["named_law", *KINDS.split()])
def test_every_number_may_be_a_formula(kind):
    text = NAMED_LAW if kind == "named_law" else CASE_FILES[kind]
    with_formulas = NUMBER.sub(lambda found: f'"2*{found[1]}/2"' if found[1] else found[0], text)
    assert with_formulas.count('/2"') >= 3
    assert parse_problem(with_formulas, "a").fingerprint == parse_problem(text, "a").fingerprint


@pytest.mark.parametrize(
    ("formula", "value"),
    [("5/3", 5 / 3), (" 1.4 ", 1.4), ("sqrt(2)", math.sqrt(2)), ("π/2", math.pi / 2)],
)
def test_a_formula_gives_the_nearest_float(formula, value):
    assert parse_problem(SOD.replace("1.4", f'"{formula}"'), "a").system.gamma == value


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("1/0", "too large or undefined"),
        ("sqrt(-1)", "too large or undefined"),
        ("nan", "a formula without nan"),
        ("1 + 0*x", "a formula without x"),
        ("1 2/3", r"as in 2\*pi"),
        ("1,400", "decimals take a point"),
        ("", "cannot read the formula ''"),
    ],
)
def test_a_bad_formula_is_refused_with_its_key(formula, message):
    with pytest.raises(InputError, match=f"gamma must be a number or a constant .*{message}"):
        parse_problem(SOD.replace("1.4", f'"{formula}"'), "a")


@pytest.mark.parametrize(
    ("old", "typed", "shown"),
    [
        ("gamma = 1.4", "gamma = 5/3", 'gamma = "5/3"'),
        ("gamma = 1.4", "gamma=1 + 2 / 3  # or 7/5", 'gamma="1 + 2 / 3"  # or 7/5'),
        ("gamma = 1.4", "gamma = pow(2, 0.5)", 'gamma = "pow(2, 0.5)"'),
        ("edges = [0, 0.5, 1]", "edges = [0, pi/6, 1]", 'edges = [0, "pi/6", 1]'),
        ("density = [1, 0.125]", 'density = ["1/1", 1/8]', 'density = ["1/1", "1/8"]'),
        ("0.125]", "\n  1/8]", '"1/8"]'),
    ],
)
def test_a_formula_without_quotes_is_shown_in_a_form_that_loads(old, typed, shown):
    with pytest.raises(InputError, match="not valid TOML") as refusal:
        parse_problem(SOD.replace(old, typed), "a")
    assert str(refusal.value).endswith(f"a formula takes quotes: {shown}")
    parse_problem(SOD.replace(old, shown), "a")


@pytest.mark.parametrize("typed", ["1,4", ".4", "air", "“5/3”"])
def test_other_syntax_errors_get_the_general_remedy(typed):
    with pytest.raises(InputError, match=r'straight quotes as in "5/3", numbers a decimal point'):
        parse_problem(SOD.replace("1.4", typed), "a")


def test_the_page_states_a_problem_with_all_its_digits():
    row = {"system": "", "law": "", "exact": "x", "flux": "u", "source": "0", "manufactured": False}
    row |= {"left": 100000.0, "right": 100000.5, "viscosity": 1 / 3, "final_time": 2 / 3}
    row |= {"boundary": "given", "total_variation": 1.0}
    text = environment().get_template("problem.html").module.problem(row)
    for stated in ("[100000, 100000.5]", f"ν = {1 / 3!r}", f"T = {2 / 3!r}."):
        assert stated in text
