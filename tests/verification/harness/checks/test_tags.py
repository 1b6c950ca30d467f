"""A new kind of problem brings its reference and its guarantees, and needs no change in a check."""

import re
from pathlib import Path

import numpy as np
import pytest
from plain_solvers import explicit, upwind

from ftlverify.solver import Flux, Profile, ScalarProblem
from ftlverify.verification import declare, grade, verdict, verify
from ftlverify.verification.harness import checks
from ftlverify.verification.harness.measures.references import Exact, reference_of

RATE = 0.8


class Growing(ScalarProblem):
    """u_t + u_x = RATE · u keeps neither its mass, nor its bounds, nor a falling TV."""

    guarantees = frozenset()


@reference_of.register(Growing)
class Grown(Exact):
    def solve(self, times, tolerance=None):
        solutions = super().solve(times, tolerance)
        for solution in solutions:
            solution._coefficients = solution._coefficients * np.exp(RATE * solution.time)
            solution._limits = -np.inf, np.inf
        return solutions


WAVE = Profile.from_function(lambda x: 1 + np.sin(2 * np.pi * x), (0, 1))
PROBLEM = Growing(Flux.from_formula("u"), WAVE, 0.4)


def growing(rate, order=1):
    @declare(order=order)
    def solver(problem, n_cells, times):
        carried = explicit(upwind, 0.8)(problem, n_cells, times)
        return [(edges, u * np.exp(rate * t)) for t, (edges, u) in zip(times, carried, strict=True)]

    return solver


@pytest.mark.parametrize(
    ("solver", "word"),
    [(growing(RATE), "PASS"), (growing(0.7), "FAIL"), (growing(RATE, 2), "FAIL")],
)
def test_only_what_it_guarantees_is_checked(solver, word):
    table = verify(solver, PROBLEM, depth="quick")
    assert set(table["check"]) == {"convergence", "alignment", "stability", "declared_order"}
    assert verdict(table).heading == word
    files = [solver(PROBLEM, n, [0, 0.4])[-1] for n in (400, 750, 1600)]
    assert verdict(grade(PROBLEM, files, solver.ftlverify_promises.order)).heading == word


def test_no_check_asks_what_kind_of_problem_or_solver_it_has():
    asking = re.compile(
        r"isinstance\(|getattr\(|\.shows\b|study\.tags|\.guarantees\b|level\.run\b"
        r"|\.boundary\b|\.ends\b|far_states is"
    )
    files = list(Path(checks.__file__).parent.glob("*.py"))
    assert len(files) >= 10
    assert [file.name for file in files if asking.search(file.read_text(encoding="utf-8"))] == []
