"""`claim` and the assertions, and the list of the suite's claims."""

import ast
import math
from pathlib import Path

import numpy as np
import pytest

from ftlverify.verification import test_time_estimates, verify
from ftlverify.verification.harness.claim_list import LISTING_ORDER, TEST_FILES
from ftlverify.verification.harness.claims import assert_at_most, assert_positive, claim, noted
from ftlverify.verification.harness.planning import plan
from ftlverify.verification.harness.studies.registry import CHECKS

SUITE = Path(__file__).parents[3] / "verification"
ONE_STUDY = "figure1_left-theta0-courant0.5"


def measured(body):
    """What the tables would get from a claim with this body."""

    @claim("a test")
    def test_it(study):
        body()

    return test_it.ftlverify_check.measure(None)


def test_the_worst_value_is_recorded_with_its_bound_and_place():
    found = measured(lambda: assert_at_most([[1, 2], [4, 3]], 5, allowance=1, at=["step", "cell"]))
    assert (found.status, found.measured, found.bound) == ("pass", 4, 6)
    assert found.place == "at step 1, cell 0"


def test_against_an_array_of_bounds_the_worst_is_the_nearest_and_not_the_largest():
    found = measured(lambda: assert_at_most([[50, 0.9], [60, 0.5]], [100, 1]))
    assert (found.measured, found.bound) == (0.9, 1)
    as_ratio = measured(lambda: assert_at_most([50, 3], [100, 3], allowance=1, as_ratio=True))
    assert (as_ratio.measured, as_ratio.bound) == (0.75, 1)


@pytest.mark.parametrize("as_ratio", [False, True])
@pytest.mark.parametrize(
    ("value", "bound"),
    [
        (1 + 1e-15, 1),
        ([0, math.nan], 1),
        ([0, 0], [1, math.nan]),
        ([0, math.inf], [1, math.inf]),
        ([2, 0], [1, math.inf]),
        ([], 1),
        (0, math.inf),
        (1, -1),
        ([0, 1e-300], [1, 0]),
    ],
)
def test_what_is_too_large_or_shows_nothing_fails(value, bound, as_ratio):
    with pytest.raises(AssertionError):
        assert_at_most(value, bound, as_ratio=as_ratio)
    assert measured(lambda: assert_at_most(value, bound, as_ratio=as_ratio)).status == "fail"


@pytest.mark.parametrize("as_ratio", [False, True])
@pytest.mark.parametrize(
    ("value", "bound"), [(1, 1), (0, 0), (-2, -1), ([0, 1], [0, 1]), ([5, 0], [math.inf, 1])]
)
def test_what_is_not_too_large_passes(value, bound, as_ratio):
    assert measured(lambda: assert_at_most(value, bound, as_ratio=as_ratio)).status == "pass"


@pytest.mark.parametrize("value", [0, -1, math.nan])
def test_positive_is_strict(value):
    found = measured(lambda: assert_positive([1, value], at=["cell"]))
    assert (found.status, found.place) == ("fail", "at cell 1")


def test_of_several_assertions_the_tightest_is_kept_with_its_note():
    def body():
        for n_cells, value in (10, 0.2), (20, 0.9), (40, 0.5):
            with noted(f"N = {n_cells}"):
                assert_at_most(value, 1)

    assert (measured(body).measured, measured(body).place) == (0.9, "(N = 20)")


def test_a_claim_that_asserts_nothing_is_no_pass():
    with pytest.raises(ValueError, match="empty"):
        measured(lambda: None)


def test_a_parameter_with_another_name_is_refused():
    with pytest.raises(TypeError, match="run or pairs or study"):
        claim("a test")(lambda solution: None)


def test_every_test_in_the_suites_files_is_a_registered_claim():
    files = sorted(SUITE.rglob("test_*.py"))
    assert {".".join(f.relative_to(SUITE).with_suffix("").parts) for f in files} == set(TEST_FILES)
    names = [
        node.name.removeprefix("test_")
        for file in files
        for node in ast.parse(file.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef) and node.name.startswith("test_")
    ]
    assert sorted(names) == sorted([*CHECKS, "any_case"])
    assert sorted(LISTING_ORDER) == sorted(CHECKS)


def test_verify_and_the_figure_take_the_bound_from_the_test(monkeypatch):
    (study,) = plan(only=ONE_STUDY)
    before = np.array(study.run().tables["modulus"]["sqrt_bound"])
    monkeypatch.setattr(
        test_time_estimates,
        "assert_at_most",
        lambda value, bound, **options: assert_at_most(value, bound / 128, **options),
    )
    status = verify(only=ONE_STUDY).set_index("check")["status"]
    assert set(status.index[status == "fail"]) == {"sqrt_in_time", "wasserstein_in_time"}
    assert study.run().tables["modulus"]["sqrt_bound"] == (before / 128).tolist()
