"""The checks as pytest parameters."""

import functools
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .planning import plan
from .results import explain
from .study import Outcome, Study


@dataclass(frozen=True, eq=False)
class _Shared:
    """A study that runs once in each process that needs it."""

    study: Study

    @functools.cached_property
    def outcome(self) -> Outcome:
        return self.study.run()


@dataclass(frozen=True)
class PendingCheck:
    """One check of one study. Calling it passes, fails or skips the test."""

    shared: _Shared
    name: str

    @property
    def row(self) -> pd.Series:
        checks = self.shared.outcome.tables["checks"]
        return checks.iloc[checks["check"].tolist().index(self.name)]

    def __call__(self) -> None:
        import pytest

        __tracebackhide__ = True
        row = self.row
        if row["status"] == "skip":
            pytest.skip(row["detail"])
        if row["status"] != "pass":
            pytest.fail(explain(row), pytrace=False)


def parametrize_with_checks(
    scheme: Any = None, problems: Any = None, *, depth: str = "standard"
) -> Any:
    """Give a test the parameter `check`, once for each check that `verify` would run.

    @parametrize_with_checks(my_scheme)
    def test_my_scheme(check):
        check()
    """
    import pytest

    checks = [
        pytest.param(PendingCheck(shared, check.name), id=_plain(f"{shared.study.id}-{check.name}"))
        for shared in map(_Shared, plan(scheme, problems, depth))
        for check in shared.study.checks
    ]
    return pytest.mark.parametrize("check", checks)


def _plain(test_id: str) -> str:
    """Only what `pytest -k` can name."""
    return re.sub(r"[^\w.+-]", "_", test_id)
