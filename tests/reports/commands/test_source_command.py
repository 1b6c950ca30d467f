"""`ftlverify source`: the C, the Fortran and the Python of a problem file are run."""

import json
import subprocess

import numpy as np
import pytest
from typer.testing import CliRunner

from ftlverify.reports.cli import app
from ftlverify.reports.listings import LANGUAGES
from ftlverify.solver import load_problem

NAME = 'coding: rot13 */ ρ\r\nraise SystemExit\u2028"\n%{ ??/ \\'
EVERY_FUNCTION = (
    "2 + erf(x - t)/3 + tanh(x)*sqrt(2)/7 + atan(x*t) + (x + 2)^(1/3) + 2^(-x) + e*cos(1)*sinh(t)"
    " + log10(x + 3) + asin(x/4)*acos(t/4) + tan(x/2)/cosh(x) + 12345678901*1e-11*exp(-t) + 1/3"
)
FORMULAS = {  # the flux, the source and the solution
    "every_function": ("(1 + x*t)*u^2/2", "-u*abs(u)/3 + 1/u^2 + sin(pi/7)", EVERY_FUNCTION),
    "constants": ("u", "0", "3"),
}
POINTS = np.random.default_rng(0).uniform([1, 0, 0], [3, 1, 0.4], (20, 3))
C_MAIN = """
#include <stdio.h>
int main(void) {
    double u, x, t;
    while (scanf("%lf %lf %lf", &u, &x, &t) == 3)
        printf("%.17g %.17g\\n", source_term(u, x, t), exact_solution(x, t));
}
"""
FORTRAN_MAIN = f"""
program main
  use stated_problem
  double precision :: u, x, t
  do i = 1, {len(POINTS)}
    read *, u, x, t
    print '(2es26.17e3)', source_term(u, x, t), exact_solution(x, t)
  end do
end program
"""
COMPILERS = {
    "c": ("main.c", C_MAIN, ["gcc", "-std=c99", "-pedantic-errors"]),
    "fortran": ("main.f90", FORTRAN_MAIN, ["gfortran", "-std=f2008"]),
}


def source(*words):
    return CliRunner().invoke(app, ["source", *map(str, words)], catch_exceptions=False)


@pytest.fixture(params=FORMULAS)
def path(request, tmp_path):
    flux, reaction, exact = FORMULAS[request.param]
    lines = [
        f"name = {json.dumps(NAME)}\nfinal_time = 0.4",
        f'[flux]\nformula = """{flux}\n"""\nviscosity = 0.0123456789012345678',
        f'[source]\nformula = "{reaction}"\n[domain]\nends = [0, 1]\nboundary = "given"',
        f'[exact]\nformula = "{exact}"\nmanufactured = true',
    ]
    (tmp_path / "mine.toml").write_text("\n".join(lines), encoding="utf-8")
    return tmp_path / "mine.toml"


def ours(path):
    problem, (u, x, t) = load_problem(path), POINTS.T
    values = np.column_stack([problem.source(u, x, t), problem.exact(x, t)])
    return pytest.approx(values, rel=0, abs=1e-14 * np.abs(values).max())


@pytest.mark.parametrize("language", COMPILERS)
def test_compiled_code_gives_our_values(path, language):
    (file, main, compiler), folder = COMPILERS[language], path.parent
    (folder / file).write_text(source(path, "--language", language).stdout + main, "ascii")
    subprocess.run([*compiler, file, "-o", "main", "-lm"], cwd=folder, check=True)
    points = "".join(f"{u!r} {x!r} {t!r}\n" for u, x, t in POINTS.tolist())
    output = subprocess.check_output(folder / "main", input=points, encoding="utf-8")
    assert np.loadtxt(output.splitlines()) == ours(path)


def test_python_gives_our_values(path):
    functions, (u, x, t) = {}, POINTS.T
    exec(source(path, "--language", "Python").stdout.encode("ascii"), functions)
    values = functions["source_term"](u, x, t), functions["exact_solution"](x, t)
    assert np.column_stack(values) == ours(path)


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_name_stays_in_its_comment(path, language):
    lines = source(path, "--language", language).stdout.splitlines()
    (named,) = [line for line in lines if "SystemExit" in line]
    assert named == f"{LANGUAGES[language].comment} problem: {json.dumps(NAME)}"
    assert not any("Not supported" in line for line in lines)


def test_refusals():
    plain, unknown = (
        source("burgers_sine", "--language", "c"),
        source("inflow_left", "--language=d"),
    )
    assert plain.exit_code == unknown.exit_code == 2
    assert "has no [exact]" in plain.output
    assert "c, fortran, python, julia, matlab" in unknown.output
