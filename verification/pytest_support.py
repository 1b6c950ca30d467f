"""The checks as pytest parameters."""

import atexit
import functools
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .execution.workers import Pool
from .results import CONVERGENCE_CHECKS, Results, explain
from .studies.study import Outcome, Study
from .verifying import plan_safely, run_studies

_pools: list[Pool] = []  # one for each solver, so that their modules never meet


@contextmanager
def _using(pool: Pool) -> Iterator[None]:
    """Its worker stays for the next test, until that needs another solver's or pytest ends."""
    if pool not in _pools:
        _pools.append(pool)
        atexit.register(pool.end)
    for other in _pools:
        if other is not pool:
            other.rest()
    with pool.shared():
        yield


@dataclass(frozen=True, eq=False)
class _Shared:
    """A study that runs once, for all of its checks, and with the guard that `verify` gives it."""

    study: Study
    pool: Pool
    timeout: float | None

    @functools.cached_property
    def outcome(self) -> Outcome:
        with _using(self.pool):
            return run_studies([self.study], timeout=self.timeout).outcomes[0]


@dataclass(frozen=True)
class PendingCheck:
    """One check of one study. Calling it passes, fails or skips the test.

    `planned` counts the checks of all studies, of which pytest may have selected a part.
    """

    shared: _Shared
    name: str
    planned: int

    @property
    def row(self) -> pd.Series:
        return pd.Series(self.shared.outcome.rows[self.name])

    def __call__(self) -> None:
        import pytest

        __tracebackhide__ = True
        row = self.shared.outcome.rows[self.name]
        if row["status"] == "skip":
            pytest.skip(row["detail"])
        if row["status"] != "pass":
            pytest.fail(explain(row), pytrace=False)


def parametrize_with_checks(
    scheme: Any = None,
    problems: Any = None,
    *,
    depth: str = "standard",
    timeout: float | None = None,
    tolerance: float = 0.0,
) -> Any:
    """Give a test the parameter `check`, once for each check that `verify` would run.

    The arguments are those of `verify`. For a solver of your own, one more test fails if nothing
    was verified, as when it declines every case. With xdist, `--dist loadgroup` keeps the checks
    of a study on one worker, so that it runs once.

    @parametrize_with_checks(my_scheme)
    def test_my_scheme(check):
        check()
    """
    import pytest

    with _using(pool := Pool()):
        planned = plan_safely(scheme, problems, depth, timeout=timeout, tolerance=tolerance)
    studies = [_Shared(study, pool, timeout) for study in planned]
    n_checks = sum(len(study.checks) for study in planned)
    checks = [
        pytest.param(
            PendingCheck(shared, check.name, n_checks),
            id=_plain(f"{shared.study.id}-{check.name}"),
            marks=_group(shared.study),
        )
        for shared in studies
        for check in shared.study.checks
    ]
    if scheme is not None:
        checks.append(pytest.param(functools.partial(_not_all_skipped, studies), id="any_case"))
    return pytest.mark.parametrize("check", checks)


def _group(study: Study) -> list[Any]:
    """The mark is unknown where xdist is not loaded."""
    import pytest

    under_xdist = "PYTEST_XDIST_WORKER" in os.environ
    return [pytest.mark.xdist_group(_plain(study.id))] if under_xdist else []


def _not_all_skipped(studies: list[_Shared]) -> None:
    """pytest counts a run of skips as a success. One study that decides something is enough, so
    those that this process has run come first."""
    import pytest

    for shared in sorted(studies, key=lambda shared: "outcome" not in vars(shared)):
        results = Results([shared.outcome])
        convergence = results.checks["status"][results.checks["check"].isin(CONVERGENCE_CHECKS)]
        if results.verified or (convergence == "fail").any():  # which its own test reports
            return
    checks = Results(shared.outcome for shared in studies).checks
    kinds = set(checks["skip_kind"][checks["check"].isin(CONVERGENCE_CHECKS)])
    why = "the solver declines every case" if kinds == {"declined"} else "convergence is undecided"
    pytest.fail(f"{why}, so nothing was verified", pytrace=False)


def _plain(test_id: str) -> str:
    """Only what `pytest -k` can name."""
    return re.sub(r"[^\w.+-]", "_", test_id)
