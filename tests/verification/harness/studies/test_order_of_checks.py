"""Neither the rows nor the solver's work depend on the order in which the checks are made."""

import functools
import random
from collections import Counter

import pandas as pd
import pytest

from ftlverify.verification import grade, verify
from ftlverify.verification.cases.selection import built_in_case
from ftlverify.verification.harness.adapters.schemes import as_solver
from ftlverify.verification.harness.studies.refinement import FullRefinement
from ftlverify.verification.harness.studies.registry import CHECKS
from ftlverify.verification.selftest import draws, manufactured_pairs, system_pairs
from ftlverify.verification.selftest.grid_schemes import godunov

NAMES = list(CHECKS)
ORDERS = [NAMES[::-1], *(random.Random(seed).sample(NAMES, len(NAMES)) for seed in (1, 2))]
PAIRS = {
    "scalar-110": (draws, 110, "standard"),
    "scalar-1": (draws, 1, "quick"),
    "manufactured-1": (manufactured_pairs, 1, "quick"),
    "system-2": (system_pairs, 2, "quick"),
}


@pytest.fixture
def reorder():
    checks = dict(CHECKS)

    def put_in_order(names):
        CHECKS.clear()
        CHECKS.update({name: checks[name] for name in names})

    yield put_in_order
    put_in_order(checks)


def by_check(table):
    return table.set_index(["check", "component"]).sort_index()


@pytest.mark.parametrize(("pairs", "seed", "depth"), PAIRS.values(), ids=PAIRS)
def test_verify_gives_the_same_rows_from_the_same_runs(pairs, seed, depth, reorder):
    pair, stored = pairs.faulty_pair(seed), {}

    def rows_and_runs():
        runs = Counter()

        @functools.wraps(pair.solver, assigned=())
        def solver(problem, n_cells, times):
            runs[n_cells, len(times)] += 1
            if (run := (problem, n_cells, tuple(times))) not in stored:
                stored[run] = [
                    (x.copy(), u.copy()) for x, u in pair.solver(problem, n_cells, times)
                ]
            return stored[run]

        return by_check(verify(solver, pair.problem, depth=depth, only="*-N*")), runs

    expected_rows, expected_runs = rows_and_runs()
    assert (expected_rows["bound"].notna() & (expected_rows["status"] == "fail")).any()
    for order in ORDERS:
        reorder(order)
        rows, runs = rows_and_runs()
        pd.testing.assert_frame_equal(rows, expected_rows, check_exact=True)
        assert runs == expected_runs


@pytest.mark.parametrize(("pairs", "seed", "depth"), PAIRS.values(), ids=PAIRS)
def test_grade_gives_the_same_rows(pairs, seed, depth, reorder):
    pair = pairs.faulty_pair(seed)
    times = [0.0, pair.problem.final_time]
    solutions = [list(pair.solver(pair.problem, n, times))[-1] for n in (100, 190, 400)]
    expected = by_check(grade(pair.problem, solutions))
    for order in ORDERS:
        reorder(order)
        rows = by_check(grade(pair.problem, solutions))
        pd.testing.assert_frame_equal(rows, expected, check_exact=True)


def test_the_bounds_are_judged_on_a_mesh_that_only_another_check_asked_for():
    """A start from data that are too high is undecided in `alignment`, which then refines."""

    def solver(problem, n_cells, times):
        snapshots = [(x, u.copy()) for x, u in godunov(problem, n_cells, times)]
        start = snapshots[0][1]
        start *= 1 - 0.1 * (100 / n_cells) ** 0.3
        if n_cells > 800:
            start[n_cells // 2] = 1.5
        return snapshots

    study = FullRefinement(built_in_case("figure1_left"), as_solver(solver), (100, 200, 400, 800))
    bounds = study.finding("bounds")
    assert bounds.status == "fail"
    assert "N = 1600" in bounds.place or "N = 3200" in bounds.place
