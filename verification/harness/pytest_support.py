"""The checks as pytest parameters: for the suite, and for a user's own test file."""

import ast
import atexit
import functools
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import pandas as pd

from ...solver import InputError
from ..cases.selection import ProblemsLike
from .adapters.particles import OWN_KERNELS
from .execution.workers import Pool
from .planning import SchemeLike
from .results import explain
from .studies.registry import CHECKS
from .studies.study import Outcome, Row, Study, check_of
from .studies.user_claim_runs import UserClaimRun
from .user_claims import ClaimsLike
from .verdicts import (
    FAIL,
    NOT_VERIFIED,
    UNDECIDED,
    VerdictWarning,
    convergence_by_study,
    is_warning,
    verdict,
)
from .verifying import plan_safely, run_studies

if TYPE_CHECKING:
    import pytest

ANY_CASE = "any_case"  # the id of the test that `AnyCase` serves
_pools: list[Pool] = []  # one for each solver, so that their modules never meet


@contextmanager
def _using(pool: Pool) -> Iterator[None]:
    """Use a solver's pool. Its worker lives until a test needs another solver, or pytest ends."""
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
    """A study that runs once for all of its checks, guarded as under `verify`."""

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
    def id(self) -> str:
        return _plain(f"{self.shared.study.id}-{self.name}")

    @property
    def row(self) -> pd.Series:
        return pd.Series(self.shared.outcome.rows[self.name])

    @property
    def fails(self) -> bool:
        """Whether this check keeps the run from passing, whatever the others show."""
        alone = verdict([row := self.shared.outcome.rows[self.name]])
        return bool(alone.word == FAIL or alone.blocking or (self.strict and is_warning(row)))

    def __call__(self) -> None:
        __tracebackhide__ = True
        self.report(None)

    def repeat(self, test: Callable[[Any], None]) -> None:
        """Run the claim's test again in this process, unless that would run a user's solver."""
        __tracebackhide__ = True
        study = replace(self.shared.study)
        if study.built_in or OWN_KERNELS in study.tags:
            for argument in study.known_checks[check_of(self.name)].arguments(study):
                test(argument)

    def report(self, test: Callable[[Any], None] | None) -> None:
        """Pass, skip or fail. A failure is shown at its line in `test`, if that is given."""
        import pytest

        __tracebackhide__ = True
        row = self.shared.outcome.rows[self.name]
        if self.fails:
            message = explain(row)
            if row["blocking"]:
                message = f"{UNDECIDED}: it cannot pass without this check.\n{message}"
            elif is_warning(row):
                message = f"A strict run fails this warning.\n{message}"
            if test is None:
                pytest.fail(message, pytrace=False)
            _raise_at(test, self.shared.outcome.lines.get(self.name), AssertionError(message))
        if is_warning(row):
            warnings.warn(explain(row), VerdictWarning, stacklevel=3)
        if row["status"] == "skip":
            prefix = "undecided: " if row["skip_kind"] == "undecided" else ""
            pytest.skip(prefix + row["detail"])


def _raise_at(test: Callable[[Any], None], line: int | None, error: Exception) -> NoReturn:
    """Raise an error as if from this line of a test, by default its last.

    The test itself ran with its study, maybe in another process, and its traceback is gone. So a
    function with the same file, name and first line, and no body but `raise`, stands in for it.
    """
    __tracebackhide__ = True
    code = test.__code__
    line = line or max(number or 0 for *_, number in code.co_lines())
    module = ast.parse(f"def {code.co_name}(): raise error")
    (definition,) = module.body
    for node in ast.walk(definition):
        first = code.co_firstlineno if node is definition else line
        vars(node).update(lineno=first, end_lineno=line + 1, col_offset=0, end_col_offset=0)
    namespace: dict[str, Any] = {"error": error}
    exec(compile(module, code.co_filename, "exec"), namespace)
    namespace[code.co_name]()
    raise error


@dataclass(eq=False)
class AnyCase:
    """The test of what one case can show for all: convergence, and the declared order."""

    studies: list[_Shared]
    strict: bool

    def __call__(self) -> None:
        import pytest

        __tracebackhide__ = True
        rows: list[Row] = []
        # The studies that this process has run come first, and are usually enough.
        for shared in sorted(self.studies, key=lambda shared: "outcome" not in vars(shared)):
            rows += shared.outcome.rows.values()
            found = verdict(rows, strict=self.strict)
            is_decided = convergence_by_study(rows) & {"pass", "fail"}
            if is_decided and not (found.order_untested or found.well_balanced_untested):
                return  # if something has failed, its own test reports that
        if not found.passed:
            why = "The solver declines every case. " if found.word == NOT_VERIFIED else ""
            pytest.fail(why + str(found), pytrace=False)
        warnings.warn(str(found), VerdictWarning, stacklevel=2)


def parametrize_with_checks(
    scheme: SchemeLike | None = None,
    problems: ProblemsLike | None = None,
    *,
    depth: str = "standard",
    timeout: float | None = None,
    tolerance: float = 0.0,
    strict: bool = False,
) -> "pytest.MarkDecorator":
    """Give a pytest test the parameter `check`, once for each check that `verify` would run.

    Calling `check()` passes, fails or skips the test. The tests all pass or skip if and only if the
    verdict of `verify` is a pass. For that, one more test, `any_case`, asserts that some case shows
    convergence and some case the declared order. With xdist, ``--dist loadgroup`` keeps the checks
    of a study on one worker, so that the study runs once.

    Parameters
    ----------
    scheme : callable or str, optional
        The solver, as for `verify`. By default the paper's θ-scheme.
    problems : optional
        The problems, as for `verify`. By default the built-in cases that the solver declares.
    depth : {"quick", "standard", "deep"}, default "standard"
        How much to run.
    timeout : float, optional
        The seconds that one call of the solver may take, or `math.inf`. By default 1800.
    tolerance : float, default 0
        The relative accuracy of the solver's values, if it is coarser than round-off.
    strict : bool, default False
        Whether a named mistake, an undecided check and an untested declaration fail.

    Returns
    -------
    pytest.MarkDecorator
        The decorator of a test with the parameter `check`.

    Raises
    ------
    InputError
        If an argument cannot be used.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> @ftl.parametrize_with_checks(problems="figure1_left", depth="quick")
    ... def test_the_scheme(check):
    ...     check()
    """
    import pytest

    checks, any_case = _planned(scheme, problems, depth, timeout, tolerance, strict)
    parameters = [pytest.param(c, id=c.id, marks=_group(c.shared.study)) for c in checks]
    if any_case:
        parameters.append(pytest.param(any_case, id=ANY_CASE))
    return pytest.mark.parametrize("check", parameters)


def parameters_by_claim(
    config: "pytest.Config", claims: ClaimsLike | None = None
) -> dict[str, list[Any]]:
    """Return the parameters of the suite's tests, with the ids STUDY or STUDY:COMPONENT.

    The --ftl-… options choose the studies. Given a user's `claims`, return those of these alone.
    """
    import pytest

    option = config.getoption
    checks, any_case = _planned(
        option("ftl_scheme"),
        option("ftl_problem"),
        option("ftl_depth"),
        option("ftl_timeout"),
        option("ftl_tolerance"),
        strict=False,
        claims=claims,
    )
    parameters: dict[str, list[Any]] = {}
    for check in checks:
        study, (name, colon, component) = check.shared.study, check.name.partition(":")
        test_id = _plain(study.id) + colon + component
        parameters.setdefault(name, []).append(pytest.param(check, id=test_id, marks=_group(study)))
    if any_case:
        parameters[ANY_CASE] = [pytest.param(any_case, id=ANY_CASE)]
    return parameters


def require_installed(test: Callable[..., None]) -> None:
    """Refuse a claim that pytest has collected, but that the studies would not run.

    They run the installed package's copy, which may differ from that in a clone.
    """
    if not hasattr(test, "ftlverify_check"):
        return
    name, file = test.ftlverify_check.name, Path(test.__code__.co_filename)
    installed = Path(CHECKS[name].test.__code__.co_filename) if name in CHECKS else None
    if installed is None or installed.read_text("utf-8") != file.read_text("utf-8"):
        raise InputError(
            f"{file} is not as the installed ftlverify has it, so its claim {name} would not be "
            "the one that runs: install this clone with `pip install -e .`, and name a new file "
            "in TEST_FILES in harness/claim_list.py"
        )


def _planned(
    scheme: SchemeLike | None,
    problems: ProblemsLike | None,
    depth: str,
    timeout: float | None,
    tolerance: float,
    strict: bool,
    claims: ClaimsLike | None = None,
) -> tuple[list[PendingCheck], AnyCase | None]:
    """Return the pending checks, and for a user's solver or problems the test `AnyCase`."""
    with _using(pool := Pool()):
        planned = plan_safely(
            scheme, problems, depth, timeout=timeout, tolerance=tolerance, claims=claims
        )
    if claims:
        planned = [study for study in planned if isinstance(study, UserClaimRun)]
    studies = [_Shared(study, pool, timeout) for study in planned]
    keys = [(shared, key) for shared in studies for key in shared.study.keys]
    checks = [PendingCheck(shared, key, len(keys), strict) for shared, key in keys]
    is_a_users = not claims and (scheme is not None or problems is not None)
    return checks, AnyCase(studies, strict) if is_a_users else None


def _group(study: Study) -> list[Any]:
    """Return the mark that keeps a study on one worker; none where xdist is not loaded."""
    import pytest

    under_xdist = "PYTEST_XDIST_WORKER" in os.environ
    return [pytest.mark.xdist_group(_plain(study.id))] if under_xdist else []


def _plain(test_id: str) -> str:
    """Replace the characters that `pytest -k` cannot name."""
    return re.sub(r"[^\w.+-]", "_", test_id)
