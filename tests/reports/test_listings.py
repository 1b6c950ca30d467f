"""Listings of seeded random formulas are compiled or run, and compared with mpmath's values.

Julia and Octave are run where they are installed.
"""

import functools
import shutil
import subprocess

import mpmath
import numpy as np
import pytest
from random_formulas import precise_function, random_formula

from ftlverify.reports.listings import code_listing
from ftlverify.solver import StatedProblem

N_RANDOM, VISCOSITY = 25, 0.03
POINTS = np.random.default_rng(0).uniform([1, 0, 0], [3, 1, 0.4], (3, 3)).tolist()
ONCE_MISPRINTED = ["cos(2)^2*sin(x - t) + x*sin(4)", "tan(pi/2 - (x + 1)/2)"]
NESTED = "tanh(" * 10 + "x - t" + ")" * 10
LONG_PRODUCT = "*".join(f"cos(x/{k}.123456789)" for k in range(2, 12))  # it has no spaces


@functools.cache
def examples():
    """The problems, each with source_term and exact_solution at the POINTS, by mpmath alone."""
    formulas = [("u^2/2", exact, "0") for exact in (*ONCE_MISPRINTED, NESTED, LONG_PRODUCT)]
    for seed in range(N_RANDOM):
        draw = functools.partial(random_formula, np.random.default_rng(seed))
        formulas.append((draw("uux", 2), draw("xt", 3), draw("uxt", 2)))
    settings = {"viscosity": VISCOSITY, "manufactured": True}
    return [
        (
            StatedProblem(flux, exact, (0, 1), 0.4, "given", source=source, **settings),
            [precise_values(flux, exact, source, *point) for point in POINTS],
        )
        for flux, exact, source in formulas
    ]


def precise_values(flux, exact, source, u, x, t):
    f, r = precise_function(flux), precise_function(source)
    solution = functools.partial(precise_function(exact), 0)
    with mpmath.workdps(30):
        u, x, t = map(mpmath.mpf, (u, x, t))
        g = (
            mpmath.diff(lambda t: solution(x, t), t)
            + mpmath.diff(lambda x: f(solution(x, t), x, t), x)
            - VISCOSITY * mpmath.diff(lambda x: solution(x, t), x, 2)
            - r(solution(x, t), x, t)
        )
        return float(r(u, x, t) + g), float(solution(x, t))


def assert_right(values):
    values = np.reshape(values, (len(examples()), len(POINTS), 2))
    for found, (problem, expected) in zip(values, examples(), strict=True):
        formulas = [term.description for term in (problem.flux, problem.exact, problem.source)]
        assert found == pytest.approx(np.array(expected), rel=1e-12, abs=1e-12), formulas


def numbered_listings(language):
    """The listings with their names numbered, so that one program can hold them all."""
    listings = [code_listing(problem, language) for problem, _ in examples()]
    for name in ("source_term", "exact_solution", "stated_problem"):
        listings = [text.replace(name, f"{name}{k}") for k, text in enumerate(listings)]
    return listings


def calls(template, literal=repr):
    """A statement for each call of the numbered functions, in the order of `assert_right`."""
    return "".join(
        template.format(call) + "\n"
        for k in range(len(examples()))
        for u, x, t in (map(literal, point) for point in POINTS)
        for call in (f"source_term{k}({u}, {x}, {t})", f"exact_solution{k}({x}, {t})")
    )


def printed_by(command, folder):
    output = subprocess.check_output(command, cwd=folder, encoding="utf-8")
    return [float(word) for word in output.split()]


def compile_and_run(folder, file, text, compiler):
    (folder / file).write_text(text, encoding="ascii")
    subprocess.run([*compiler, file, "-o", "main", "-lm"], cwd=folder, check=True)
    return printed_by([str(folder / "main")], folder)


def test_our_own_functions():
    assert_right([[(p.source(*at), p.exact(*at[1:])) for at in POINTS] for p, _ in examples()])


def test_c(tmp_path):
    main = "#include <stdio.h>\nint main(void) {\n" + calls(r'printf("%.17g\n", {});') + "}\n"
    text = "".join(numbered_listings("c")) + main
    assert_right(compile_and_run(tmp_path, "main.c", text, ["gcc", "-std=c99", "-pedantic-errors"]))


def test_fortran(tmp_path):
    uses = "".join(f"use stated_problem{k}\n" for k in range(len(examples())))
    prints = calls("print '(es26.17e3)', {}", lambda value: f"{value!r}d0")
    text = "".join(numbered_listings("fortran")) + f"program main\n{uses}{prints}end program\n"
    assert max(map(len, (line for line in text.splitlines() if line[:1] != "!"))) <= 132
    assert_right(compile_and_run(tmp_path, "main.f90", text, ["gfortran", "-std=f2008", "-Werror"]))


def test_python():
    names = {"values": []}
    exec("".join(numbered_listings("python")) + calls("values.append({})"), names)
    assert_right(names["values"])


@pytest.mark.skipif(not shutil.which("julia"), reason="Julia is not installed")
def test_julia(tmp_path):
    c_erf = "erf(x) = ccall((:erf, Base.Math.libm), Float64, (Float64,), x)\n"  # needs no package
    text = "".join(numbered_listings("julia")).replace("using SpecialFunctions: erf\n", "")
    (tmp_path / "main.jl").write_text(c_erf + text + calls("println({})"), encoding="ascii")
    assert_right(printed_by(["julia", "--startup-file=no", "-O0", "main.jl"], tmp_path))


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
def test_matlab_saved_as_it_says(tmp_path):
    for listing in numbered_listings("matlab"):
        for part in listing.split("% ---- ")[1:]:
            file, code = part.split(" ----\n")
            (tmp_path / file).write_text(code, encoding="ascii")
    (tmp_path / "main.m").write_text(calls(r"fprintf('%.17g\n', {});"), encoding="ascii")
    assert_right(printed_by(["octave-cli", "--norc", "main.m"], tmp_path))


def test_the_matlab_listing_says_that_it_is_two_files():
    listing = code_listing(examples()[0][0], "matlab")
    assert "is two files" in listing
    for name in ("source_term", "exact_solution"):
        assert f"% ---- {name}.m ----\nfunction y = {name}(" in listing
