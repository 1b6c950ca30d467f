"""The limit rule on made-up sequences, as the manual states it."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftlverify.verification.harness.checks.limits import Defects, vanishes
from ftlverify.verification.harness.measures.measurement import Meshes

NESTED, UNRELATED = (400, 800, 1600), (400, 800, 947, 1233, 1600)


def judged(sizes, cells=NESTED, file="", **options):
    """`sizes` may be a function of h, which is 1 on the finest mesh."""
    levels = [SimpleNamespace(n_cells=n, spacing=1 / n, h=1 / n, file=file) for n in cells]
    sizes = sizes(cells[-1] / np.array(cells)) if callable(sizes) else np.array(sizes, float)
    found = vanishes(Defects("they", levels, sizes, **options))
    return found.undecided or found.status


@pytest.mark.parametrize(
    ("sizes", "options", "expected"),
    [
        (lambda h: h**0.5, {}, "pass"),
        (lambda h: h**0.3, {}, Meshes.FINER),
        (lambda h: 2 + h, {}, Meshes.FINER),  # its orders, 0.58 and 0.42, are sinking
        (lambda h: 50 + h, {}, Meshes.UNRELATED),
        (lambda h: 50 + h, {"cells": UNRELATED}, "fail"),
        (lambda h: 50 + h, {"file": "u.csv"}, "fail"),
        (lambda h: 50 + h, {"file": "u.csv", "hidden": lambda: 60}, Meshes.FINER),
        (lambda h: 1 / h, {}, "fail"),
        (lambda h: 1 / h, {"signed": True}, Meshes.FINER),  # terms of either sign may cancel
        ([0.99, 0.96, 0.88], {}, Meshes.FINER),  # a fall that gathers speed
        ([3e-16, 1e-16, 4e-16], {"uncertainty": 1e-12}, "pass"),
        (lambda h: 1e-5 * h**2, {"uncertainty": 1e-3, "scale": 1e-3}, "pass"),
        (lambda h: h, {"scale": 1.5}, Meshes.FINER),  # most of the waves is still missed
        ([1, 0.5, np.nan], {}, "fail"),
        ([1, 0.5, 1e9], {"scale": 1}, "fail"),
    ],
)
def test_without_a_resolution(sizes, options, expected):
    assert judged(sizes, **options) == expected


@pytest.mark.parametrize(
    ("sizes", "options", "expected"),
    [
        ([0.2, 0.01, 0.6], {}, "pass"),
        ([0.5, 0.46, 0.5], {}, Meshes.FINER),
        ([0.5, 0.5, 0.5], {}, Meshes.UNRELATED),
        ([0.5, 0.5, 0.1, 0.8, 0.5], {"cells": UNRELATED}, "pass"),
        ([0.5] * 5, {"cells": UNRELATED}, "fail"),
        ([0.5] * 5, {"cells": UNRELATED, "hidden": lambda: 0.6}, "pass"),
        ([0.5, 0.1, 0.5, 0.1, 0.5], {"cells": UNRELATED, "uncertainty": 0.2}, Meshes.UNRELATED),
        ([0.5] * 3, {"file": "u.csv"}, Meshes.UNRELATED),
        ([1e-6] * 3, {"file": "u.csv"}, "fail"),  # no last step comes so near T by chance
        ([0.5] * 3, {"file": "u.csv", "repeating": 0}, "fail"),
    ],
)
def test_within_the_resolution(sizes, options, expected):
    assert judged(sizes, resolution=1, **options) == expected


def test_uncertainty_is_named_as_the_obstacle():
    assert "more digits" in judged([1, 1, 1], uncertainty=2, scale=1)
    assert "reference" in judged(lambda h: h, reference=0.5)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.floats(0, 100), st.floats(0.5, 5), st.floats(0, 3), st.sampled_from([1e-9, 1e9]))
def test_what_vanishes_never_fails_and_no_verdict_depends_on_units(limit, order, resolution, unit):
    def verdict(limit, unit):
        options = {"resolution": resolution * unit, "cells": UNRELATED}
        return judged(lambda h: unit * (limit + h**order), **options)

    assert verdict(0, 1) == "pass"
    assert verdict(limit, unit) == verdict(limit, 1)
    assert verdict(1e4 * (1 + limit), 1) == "fail"
