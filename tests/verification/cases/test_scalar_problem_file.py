"""Problem files with a [domain], and the choice of columns in their tables."""

import math

import pytest

from ftlverify.solver import InputError, ScalarProblem, load_problem

FLUX = '[flux]\nformula = "u^2/2"'
OPEN = '[domain]\nends = [0, 2]\nboundary = "open"'
STEP = "[initial]\nedges = [0, 1, 2]\nvalues = [1, -1]"
LAW = '[velocity]\nlaw = "greenshields"\nv_max = 2\nrho_max = 1'


@pytest.fixture
def load(tmp_path):
    def load(*sections, table=""):
        (tmp_path / "table.csv").write_text(table, encoding="utf-8")
        text = "\n".join(["final_time = 0.5", *sections])
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        return load_problem(tmp_path / "mine.toml")

    return load


def test_a_formula_on_a_periodic_domain(load):
    domain = '[domain]\nends = [0, "2*pi"]\nboundary = "Periodic"'
    problem = load(FLUX, domain, '[initial]\nformula = "sin(x)"')
    assert isinstance(problem, ScalarProblem)
    assert (problem.name, problem.domain, problem.far_states) == ("mine", (0, 2 * math.pi), None)
    assert problem.initial(-1) == pytest.approx(math.sin(-1), abs=1e-14)


def test_each_far_state_may_be_given_alone(load):
    assert load(FLUX, OPEN, STEP).far_states == (1, -1)
    assert load(FLUX, OPEN, "right = 0", STEP).far_states == (1, 0)
    assert load(FLUX, OPEN, "left = -3", STEP).max_speed == 3


def test_a_speed_law_on_a_domain_says_when_the_data_leave_its_range(load):
    assert load(LAW, OPEN, STEP.replace("-1", "0.2")).notes == ()
    problem = load(LAW, OPEN, STEP)
    assert problem.flux([-1, 0.5]).tolist() == [-2, 0.5]
    assert "follows its tangents" in problem.notes[0]


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("x_left,x_right,u\n0,1,1\n1,2.000001,-1\n", ""),
        ("x,u\n0,1\n2,-1\n", ""),
        ("s,a,b\n0,5,1\n2,5,-1\n", 'x_column = "s"\nu_column = "b"'),
        ("1,9,0\n-1,9,2\n", "x_column = 3\nu_column = 1"),
    ],
)
def test_signed_data_from_a_table(load, table, keys):
    problem = load(FLUX, OPEN, '[initial]\nfile = "table.csv"', keys, table=table)
    assert (problem.domain, problem.far_states) == ((0, 2), (1, -1))
    assert problem.initial.mass == pytest.approx(0, abs=1e-15)


def test_columns_of_a_speed_table_are_chosen(load):
    law = '[velocity]\nfile = "table.csv"\ndensity_column = 2\nspeed_column = 3'
    problem = load(law, STEP.replace("-1", "0"), table="7,0,60\n8,1,30\n9,2,0\n")
    assert problem.velocity([0, 1, 2]).tolist() == pytest.approx([60, 30, 0])


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ([FLUX, STEP], r"a \[flux\] needs a \[domain\]"),
        ([OPEN, STEP], r"add a \[velocity\] or a \[flux\]"),
        ([FLUX, LAW, OPEN, STEP], "keep one"),
        ([FLUX, "[domain]\nends = [0, 2]", STEP], 'needs boundary = "periodic"'),
        ([FLUX, '[domain]\nboundary = "open"', STEP], "needs ends"),
        ([FLUX, OPEN.replace("open", "outflow"), STEP], '"open" stands for outflow'),
        ([FLUX, OPEN.replace("open", "periodic"), "left = 1", STEP], "does not use left"),
        ([FLUX, OPEN, 'left = "u"', STEP], "left must be .* without u"),
        ([FLUX, OPEN.replace("0, 2", "2, 0"), STEP], "ends must be strictly increasing"),
        ([FLUX, OPEN.replace("0, 2", '0, "x"'), STEP], "a formula without x"),
        ([FLUX, OPEN.replace("0, 2", "0, 3"), STEP], r"span \[0, 2\], but the domain is \[0, 3\]"),
        ([FLUX, OPEN, '[initial]\nformula = "x"\nsupport = [0, 1]'], "does not use support"),
        ([FLUX, OPEN, STEP, "ends = [0, 2]"], r"it belongs under \[domain\]"),
        ([FLUX.replace("u^2/2", "q"), OPEN, STEP], "the variable is u"),
        ([FLUX.replace("u^2/2", "sign(u)"), OPEN, STEP], "must be Lipschitz"),
        ([FLUX, OPEN, '[initial]\nfile = "table.csv"\nu_column = 0'], "counted from 1"),
    ],
)
def test_refusals(load, sections, message):
    with pytest.raises(InputError, match=message):
        load(*sections)
