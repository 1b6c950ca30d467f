"""The pytest plugin: the suite's options, and the way from its tests to its tables.

It loads in every pytest run of the user's, so it imports nothing heavy, and does nothing until a
test of the suite runs. A test's report carries its data as JSON, which survives the trip from an
xdist worker; without xdist it takes the same form, so that both give the same files.
"""

import json
import sys
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

from ..verification.harness.execution.clock import DEFAULT_TIMEOUT

_PARAMETERS = "ftlverify.verification.harness.pytest_support"  # the module of their types


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("ftlverify").addoption
    add(
        "--ftl-scheme",
        metavar="FILE.py:FUNCTION",
        help="your solver, also as PACKAGE.MODULE:FUNCTION; by default the paper's",
    )
    add(
        "--ftl-problem",
        action="append",
        metavar="PROBLEM",
        help="a problem file or a built-in name; may be repeated; by default the built-in cases",
    )
    add(
        "--ftl-depth",
        default="standard",
        metavar="quick|standard|deep",
        help="how much to run; by default standard",
    )
    add(
        "--ftl-tolerance",
        type=float,
        default=0.0,
        metavar="E",
        help="the relative accuracy of your solver's values, if it is coarser than round-off",
    )
    add(
        "--ftl-timeout",
        type=float,
        metavar="SECONDS",
        help=f"the limit on each call of your solver, or inf; by default {DEFAULT_TIMEOUT:g}",
    )
    add(
        "--ftl-strict",
        action="store_true",
        help="fail a named mistake, an undecided check and an untested order",
    )
    add(
        "--ftl-out",
        metavar="DIR",
        help="a new or empty folder for tables and figures; by default ftlverify-suite[-n]",
    )


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config: pytest.Config, log: Any) -> Any:
    """xdist's own, unless the command names the suite and leaves the choice to us."""
    if config.getoption("dist") != "load" or not any(map(_is_suite, config.args)):
        return None
    from .whole_studies import WholeStudies

    return WholeStudies(config, log)


def _is_suite(argument: str) -> bool:
    name = argument.partition("::")[0]
    path = Path(name).absolute()
    is_in_the_suite = any(
        (folder / "harness" / "claim_list.py").exists() for folder in (path, *path.parents[:2])
    )
    return is_in_the_suite or name.startswith("ftlverify.verification")


def pytest_configure(config: pytest.Config) -> None:
    config.pluginmanager.register(Sender())
    if not hasattr(config, "workerinput"):
        config.pluginmanager.register(Receiver(config))


def _pending(item: pytest.Item) -> Any:
    """Return the PendingCheck of a test of the suite, and None for any other test."""
    is_a_claim = hasattr(getattr(item, "function", None), "ftlverify_check")
    return _check_of(item) if is_a_claim else None


def _check_of(item: pytest.Item) -> Any:
    """Return our parameter of any test, also of a user's, or None."""
    parameters = getattr(getattr(item, "callspec", None), "params", {}).values()
    return next((p for p in parameters if type(p).__module__ == _PARAMETERS), None)


def pytest_runtest_setup(item: pytest.Item) -> None:
    """--ftl-strict holds for the user's own tests too."""
    if item.config.getoption("ftl_strict") and hasattr(check := _check_of(item), "strict"):
        check.strict = True


class Sender:
    """Where tests run. Its first report lists the selected tests, so that each can be accounted
    for even if its process dies; a study's other tables travel with the first of its rows."""

    def __init__(self) -> None:
        self.introduced = False
        self.sent: set[str] = set()  # studies

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, Any, Any]:
        report = yield
        if report.failed and _check_of(item):
            report.ftlverify_failure = True
        if (check := _pending(item)) is None:
            return report
        parcel: dict[str, Any] = {}
        if not self.introduced:
            from .suite import introduce

            self.introduced = True
            parcel = introduce({i.nodeid: c for i in item.session.items if (c := _pending(i))})
        # After a timeout there is no outcome, and asking for it would run the study again.
        if report.when == "call" and "outcome" in vars(check.shared):
            outcome = check.shared.outcome
            if outcome.study not in self.sent:
                self.sent.add(outcome.study)
                parcel["tables"] = {n: t for n, t in outcome.tables.items() if n != "checks"}
            parcel["row"], parcel["fails"] = outcome.rows[check.name], check.fails
        if parcel:
            report.ftlverify = json.dumps(parcel)
        return report


class Receiver:
    """Where the session ends: in the xdist controller, or in the only process."""

    def __init__(self, config: pytest.Config) -> None:
        self.config = config
        self.suite: Any = None
        self.upsets: dict[str, tuple[bool, str]] = {}  # by test: whether it failed, and why
        self.interrupted = False
        self.text = ""

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        parcel = json.loads(vars(report).get("ftlverify", "{}"))
        if parcel and self.suite is None:
            self.suite = self._begin()
        if parcel:
            self.suite.receive(report.nodeid, parcel)
        # A crash, a timeout or a marker: pytest's word stands above the check's own.
        if (report.failed and not parcel.get("fails")) or (report.skipped and "row" not in parcel):
            self.upsets[report.nodeid] = report.failed, report.longreprtext
        if vars(report).get("ftlverify_failure"):
            from .output import printable

            # For one character that the terminal lacks, pytest would escape every line end too.
            if (
                spelt := printable(report.longreprtext, sys.stdout.encoding)
            ) != report.longreprtext:
                report.longrepr = spelt

    def _begin(self) -> Any:
        from ..solver import InputError
        from .suite import Suite

        out, start = self.config.getoption("ftl_out"), self.config.invocation_params.dir
        try:
            return Suite(self.config.getoption, start, None if out is None else start / Path(out))
        except (InputError, OSError) as error:
            message = str(error).replace("give --out", "give --ftl-out")
        pytest.exit(message, pytest.ExitCode.USAGE_ERROR)

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        self.interrupted = excinfo.type is KeyboardInterrupt  # xdist's -x raises a subclass

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if self.suite is None or self.interrupted or self.config.getoption("setuponly", False):
            return
        terminal = self.config.pluginmanager.has_plugin("terminalreporter")
        colour = terminal and self.config.get_terminal_writer().hasmarkup
        passed, self.text = self.suite.finish(self.upsets, colour, sys.stdout.encoding)
        if not passed and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self.text:
            terminalreporter.section("ftlverify")
            terminalreporter.write(self.text)
