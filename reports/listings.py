"""The source and the exact solution of a stated problem, as functions in five languages."""

import json
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import sympy
from sympy.printing.numpy import SciPyPrinter

from ..reference.manufactured.expressions import number
from ..reference.manufactured.stated_problem import StatedProblem
from ..solver import InputError


@dataclass(frozen=True)
class Language:
    """`function` is a template, whose fields `_function` fills."""

    comment: str
    statement: Callable[[sympy.Expr, str], str]  # assigns an expression to a name
    function: str
    opening: str = ""
    closing: str = ""


_FORTRAN = """\
  pure elemental function {name}({arguments}) result(y)
    double precision, intent(in) :: {arguments}
    double precision :: y
{declarations}{body}
  end function {name}
"""
LANGUAGES = {
    "c": Language(
        "//",
        lambda value, name: f"const double {name} = {sympy.ccode(value, math_macros={})};",
        "double {name}({doubles})\n{{\n{body}\n    return y;\n}}\n",
        "#include <math.h>\n",
    ),
    "fortran": Language(
        "!",
        partial(sympy.fcode, standard=2008, source_format="free"),
        _FORTRAN,
        "module stated_problem\n  implicit none\ncontains\n",
        "end module stated_problem\n",
    ),
    "python": Language(
        "#",
        lambda value, name: f"{name} = {SciPyPrinter().doprint(value)}",
        "\ndef {name}({arguments}):\n{body}\n    return y + numpy.zeros_like({sum}, float)\n",
        "import numpy\n",
    ),
    "julia": Language(
        "#",
        lambda value, name: f"{name} = {sympy.julia_code(value)}",
        "function {name}({arguments})\n{body}\n    return float(y)\nend\n",
    ),
    "matlab": Language(
        "%",
        lambda value, name: f"{name} = {sympy.octave_code(value)};",
        "function y = {name}({arguments})\n{body}\n    y = y + zeros(size({sum}));\nend\n",
    ),
}
_FOR_ERF = {"python": "import scipy.special\n", "julia": "using SpecialFunctions: erf\n"}


def listing(problem: StatedProblem, language: str) -> str:
    if (key := language.strip().casefold()) not in LANGUAGES:
        raise InputError(f"--language must be one of {', '.join(LANGUAGES)}, not {language!r}")
    style, source, exact = LANGUAGES[key], problem.source.expression, problem.exact.expression
    needs_erf = source.has(sympy.erf) or exact.has(sympy.erf)
    parts = [
        "".join(f"{style.comment} {line}\n" for line in _heading(problem)),
        style.opening + _FOR_ERF.get(key, "") * needs_erf,
        _function(style, "source_term", "uxt", source),
        _function(style, "exact_solution", "xt", exact),
        style.closing,
    ]
    return "\n".join(filter(None, parts))


def _heading(problem: StatedProblem) -> list[str]:
    """A user's text is quoted in ASCII, so that no line break or backslash can end its comment.
    None is on the first two lines, where Python looks for an encoding."""
    a, b = problem.domain
    return [
        "u_t + f(u, x, t)_x = nu u_xx + source_term(u, x, t) is solved by exact_solution(x, t)",
        f"on [{a!r}, {b!r}] with {problem.boundary} ends, up to T = {problem.final_time!r}.",
        f"problem: {json.dumps(problem.name)}",
        f"f = {json.dumps(problem.flux.description)}, nu = {problem.viscosity!r}",
    ]


def _function(style: Language, name: str, arguments: str, value: sympy.Expr) -> str:
    """What occurs twice is worked out once. Not every language knows π and e, so they are set."""
    constants = {sympy.pi: sympy.Symbol("pi"), sympy.E: sympy.Symbol("e")}
    steps = [(symbol, number(float(c))) for c, symbol in constants.items() if value.has(c)]
    shared, (result,) = sympy.cse(value.xreplace(constants), sympy.numbered_symbols("w"))
    steps += shared
    lines = [style.statement(term, str(symbol)) for symbol, term in [*steps, ("y", result)]]
    return style.function.format(
        name=name,
        arguments=", ".join(arguments),
        doubles=", ".join(f"double {argument}" for argument in arguments),
        sum=" + ".join(arguments),
        declarations="".join(f"    double precision :: {symbol}\n" for symbol, _ in steps),
        body=textwrap.indent("\n".join(lines), "    "),
    )
