"""The checks as pytest parameters."""

import atexit
import functools
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .execution.workers import Pool
from .results import explain
from .studies.ladder_tables import CONVERGENCE_CHECKS
from .studies.study import Outcome, Row, Study
from .verdicts import FAIL, NOT_VERIFIED, UNDECIDED, VerdictWarning, is_warning, verdict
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


@dataclass(eq=False)
class PendingCheck:
    """One check of one study. Calling it passes, fails or skips the test.

    `planned` counts the checks of all studies, of which pytest may have selected a part.
    """

    shared: _Shared
    name: str
    planned: int
    strict: bool

    @property
    def row(self) -> pd.Series:
        return pd.Series(self.shared.outcome.rows[self.name])

    @property
    def fails(self) -> bool:
        """Whether this check keeps the run from passing, whatever the others show."""
        alone = verdict([row := self.shared.outcome.rows[self.name]])
        return bool(alone.word == FAIL or alone.blocking or (self.strict and is_warning(row)))

    def __call__(self) -> None:
        import pytest

        __tracebackhide__ = True
        row = self.shared.outcome.rows[self.name]
        if self.fails:
            lead = "A strict run fails this warning.\n" * is_warning(row)
            lead = f"{UNDECIDED}: it cannot pass without this check.\n" if row["blocking"] else lead
            pytest.fail(lead + explain(row), pytrace=False)
        if is_warning(row):
            warnings.warn(explain(row), VerdictWarning, stacklevel=2)
        if row["status"] == "skip":
            pytest.skip("undecided: " * (row["skip_kind"] == "undecided") + row["detail"])


@dataclass(eq=False)
class AnyCase:
    """The part of the verdict that no single check holds, since one case can satisfy it for all."""

    studies: list[_Shared]
    strict: bool

    def __call__(self) -> None:
        import pytest

        __tracebackhide__ = True
        rows: list[Row] = []
        # Those that this process has run come first, and are usually enough.
        for shared in sorted(self.studies, key=lambda shared: "outcome" not in vars(shared)):
            rows += shared.outcome.rows.values()
            found = verdict(rows, strict=self.strict)
            is_decided = any(
                r["check"] in CONVERGENCE_CHECKS and r["status"] != "skip" for r in rows
            )
            if is_decided and not found.order_untested:
                return  # if something has failed, its own test reports that
        if not found.passed:
            why = "The solver declines every case. " * (found.word == NOT_VERIFIED)
            pytest.fail(why + str(found), pytrace=False)
        warnings.warn(str(found), VerdictWarning, stacklevel=2)


def parametrize_with_checks(
    scheme: Any = None,
    problems: Any = None,
    *,
    depth: str = "standard",
    timeout: float | None = None,
    tolerance: float = 0.0,
    strict: bool = False,
) -> Any:
    """Give a test the parameter `check`, once for each check that `verify` would run.

    The arguments are those of `verify`, and the tests all pass or skip just if its verdict is a
    pass. For that, one more test judges what any one case may show: convergence, and the declared
    order. With xdist, `--dist loadgroup` keeps the checks of a study on one worker, so that it
    runs once.

    @parametrize_with_checks(my_scheme)
    def test_my_scheme(check):
        check()
    """
    import pytest

    with _using(pool := Pool()):
        planned = plan_safely(scheme, problems, depth, timeout=timeout, tolerance=tolerance)
    studies = [_Shared(study, pool, timeout) for study in planned]
    n_checks = sum(len(study.keys) for study in planned)
    checks = [
        pytest.param(
            PendingCheck(shared, key, n_checks, strict),
            id=_plain(f"{shared.study.id}-{key}"),
            marks=_group(shared.study),
        )
        for shared in studies
        for key in shared.study.keys
    ]
    if scheme is not None or problems is not None:
        checks.append(pytest.param(AnyCase(studies, strict), id="any_case"))
    return pytest.mark.parametrize("check", checks)


def _group(study: Study) -> list[Any]:
    """The mark is unknown where xdist is not loaded."""
    import pytest

    under_xdist = "PYTEST_XDIST_WORKER" in os.environ
    return [pytest.mark.xdist_group(_plain(study.id))] if under_xdist else []


def _plain(test_id: str) -> str:
    """Only what `pytest -k` can name."""
    return re.sub(r"[^\w.+-]", "_", test_id)
