"""Problem files with [exact]."""

import pytest

from ftlverify.solver import InputError, StatedProblem, load_problem

FLUX = '[flux]\nformula = "u^2/2"'
PERIODIC = '[domain]\nends = [0, "2*pi"]\nboundary = "Periodic"'
EXACT = '[exact]\nformula = "2 + sin(x - t)"\nmanufactured = true'
DATA, SOURCE = '[initial]\nformula = "sin(x)"', '[source]\nformula = "-2*u"'


@pytest.fixture
def load(tmp_path):
    def load(*sections):
        (tmp_path / "mine.toml").write_text("\n".join(["final_time = 0.4", *sections]), "utf-8")
        return load_problem(tmp_path / "mine.toml")

    return load


def test_a_file_states_what_python_does(load):
    problem = load(FLUX, "viscosity = 0.02", SOURCE, PERIODIC, EXACT)
    terms = {"viscosity": 0.02, "source": "-2*u", "manufactured": True}
    same = StatedProblem("u^2/2", "2 + sin(x - t)", problem.domain, 0.4, **terms)
    assert (problem.name, problem.fingerprint) == ("mine", same.fingerprint)


@pytest.mark.parametrize(
    "sections",
    [
        [FLUX, "viscosity = 0.02", PERIODIC, DATA],
        [FLUX, SOURCE, PERIODIC, DATA],
        ['[flux]\nformula = "x*u"', PERIODIC, DATA],
        [FLUX, PERIODIC.replace("Periodic", "given"), DATA],
    ],
)
def test_what_needs_an_exact_solution_is_refused_with_an_example_that_works(load, sections):
    with pytest.raises(InputError, match="needs an exact solution") as refusal:
        load(*sections)
    example = str(refusal.value).partition("\n")[2]
    given = [section.replace("Periodic", "given") for section in sections[:-1]]
    assert load(*given, example).manufactured


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ([FLUX, PERIODIC, EXACT, DATA], "does not use initial"),
        ([FLUX, EXACT], "needs domain"),
        ([FLUX, PERIODIC, "[exact]\nmanufactured = true"], r"\[exact\] needs formula"),
        ([FLUX, PERIODIC, EXACT.replace("true", "false")], "does not solve the equation"),
        ([FLUX, PERIODIC, EXACT.replace("true", '"true"')], "without quotes"),
        ([FLUX, 'viscosity = "x/9"', PERIODIC, EXACT], "viscosity must be .* without x"),
        ([FLUX, "nu = 0.1", PERIODIC, EXACT], "did you mean 'viscosity'"),
        (["viscosity = 0.1", FLUX, PERIODIC, EXACT], r"belongs under \[flux\]"),
        ([FLUX, PERIODIC.replace("Periodic", "open"), EXACT], '"periodic" or "given"'),
        ([FLUX, PERIODIC, "left = 1", EXACT], "does not use left"),
    ],
)
def test_refusals(load, sections, message):
    with pytest.raises(InputError, match=message):
        load(*sections)
