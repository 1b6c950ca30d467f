"""The pytest plugin: the --ftl-… options, and the collection of results from the suite's tests.

The plugin loads in every pytest run of the user's, so it imports nothing heavy, and does nothing
until it meets a claim. `Sender` attaches each test's results to its report as JSON, which
xdist can pass from a worker to the controller, and `Receiver` collects them. A run without xdist
takes the same path, so that both write the same files.
"""

import json
import sys
from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from ..verification.harness.execution.clock import DEFAULT_TIMEOUT
from .repeated_options import RepeatedOption, check_repeats

if TYPE_CHECKING:
    from xdist.remote import Producer

    from ..verification.harness.pytest_support import PendingCheck
    from .suite import Overrides, Suite
    from .whole_studies import WholeStudies

# Our test parameters are recognised by the module of their type, which is too slow to import here.
_PARAMETER_MODULE = "ftlverify.verification.harness.pytest_support"


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("ftlverify").addoption
    add(
        "--ftl-scheme",
        metavar="FILE.py:FUNCTION",
        help="your solver, also as PACKAGE.MODULE:FUNCTION; by default the paper's scheme",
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
        help="how fine the meshes are, and how many studies run; by default standard",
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
        help=f"the time limit on each call of your solver, or inf; by default {DEFAULT_TIMEOUT:g}",
    )
    add(
        "--ftl-strict",
        action="store_true",
        help="also fail if a mistake is diagnosed, a check is undecided or a declaration "
        "is untested",
    )
    add(
        "--ftl-out",
        metavar="DIR",
        help="a new or empty folder for tables and figures; by default ftlverify-suite[-n]",
    )


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config: pytest.Config, log: "Producer") -> "WholeStudies | None":
    """Schedule the suite by whole studies, if xdist's default mode is in use."""
    if config.getoption("dist") != "load" or not any(map(_is_suite, config.args)):
        return None
    from .whole_studies import WholeStudies

    return WholeStudies(config, log)


def _is_suite(argument: str) -> bool:
    """Return whether an argument of pytest names the suite or a part of it."""
    name = argument.partition("::")[0]
    path = Path(name).absolute()
    is_in_the_suite = any(
        (folder / "harness" / "claim_list.py").exists() for folder in (path, *path.parents[:2])
    )
    return is_in_the_suite or name.startswith("ftlverify.verification")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if _is_users_claim(metafunc.function):
        from .claim_collection import parametrize_claim

        parametrize_claim(metafunc)


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem: pytest.Function) -> bool | None:
    """Report a claim's row. With --pdb or -l, repeat a failing test, to show its variables."""
    __tracebackhide__ = True
    if (pending := _suite_check(pyfuncitem)) is None:
        return None
    option = pyfuncitem.config.getoption
    if pending.fails and (option("usepdb", False) or option("showlocals", False)):
        pending.repeat(pyfuncitem.function)
    pending.report(pyfuncitem.function)
    return True


def _is_users_claim(test: object) -> bool:
    return hasattr(test, "ftlverify_claim")


def pytest_configure(config: pytest.Config) -> None:
    config.pluginmanager.register(Sender())
    if not hasattr(config, "workerinput"):
        _check_repeated_options(config)
        config.pluginmanager.register(Receiver(config))


def _check_repeated_options(config: pytest.Config) -> None:
    """Apply `check_repeats` to the --ftl-… options of the command line, which overrides addopts."""
    words = list(map(str, config.invocation_params.args))
    given: dict[str, list[str]] = {}
    for word, following in zip(words, [*words[1:], ""], strict=False):
        option, equals, value = word.partition("=")
        if not option.startswith("--ftl-"):
            continue
        if not isinstance(config.getoption(option, []), list | bool):  # it takes one value
            given.setdefault(option, []).append(value if equals else following)
    try:
        for option, values in given.items():
            if warning := check_repeats(option, values):
                print(warning, file=sys.stderr)
    except RepeatedOption as error:
        raise pytest.UsageError(str(error)) from None


def _suite_check(item: pytest.Item) -> "PendingCheck | None":
    """Return the PendingCheck of a claim, the suite's or a user's, and None for any other test."""
    test = getattr(item, "function", None)
    is_a_claim = hasattr(test, "ftlverify_check") or _is_users_claim(test)
    return _check_parameter(item) if is_a_claim else None


def _check_parameter(item: pytest.Item) -> "PendingCheck | None":
    """Return the check that parametrizes a test, the suite's or a user's, or None."""
    parameters = getattr(getattr(item, "callspec", None), "params", {}).values()
    return next((p for p in parameters if type(p).__module__ == _PARAMETER_MODULE), None)


def pytest_runtest_setup(item: pytest.Item) -> None:
    """Apply --ftl-strict to a test's check, also in the user's own tests."""
    check = _check_parameter(item) if item.config.getoption("ftl_strict") else None
    if check is not None and hasattr(check, "strict"):
        check.strict = True


class Sender:
    """Attaches results to the test reports, in each process that runs tests.

    The first report lists the selected tests, so that each can be accounted for even if its process
    dies. Each report carries its row of the table "checks", and the first of a study also carries
    that study's other tables.
    """

    def __init__(self) -> None:
        self.selection_sent = False
        self.studies_sent: set[str] = set()

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, Any, Any]:
        report = yield
        if report.failed and _check_parameter(item):
            report.ftlverify_failure = True
        if (check := _suite_check(item)) is None:
            return report
        payload: dict[str, Any] = {}
        if not self.selection_sent:
            from .suite import describe_selection

            self.selection_sent = True
            payload = describe_selection(
                {i.nodeid: c for i in item.session.items if (c := _suite_check(i))}
            )
        # After a timeout there is no outcome, and asking for it would run the study again.
        if report.when == "call" and "outcome" in vars(check.shared):
            outcome = check.shared.outcome
            if outcome.study not in self.studies_sent:
                self.studies_sent.add(outcome.study)
                payload["tables"] = {n: t for n, t in outcome.tables.items() if n != "checks"}
            payload["row"], payload["fails"] = outcome.rows[check.name], check.fails
        if payload:
            report.ftlverify = json.dumps(payload)
        return report


class Receiver:
    """Collects the results and writes the report, in the xdist controller or the only process."""

    def __init__(self, config: pytest.Config) -> None:
        self.config = config
        self.suite: Suite | None = None
        self.overrides: Overrides = {}
        self.interrupted = False
        self.text = ""

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        payload = json.loads(vars(report).get("ftlverify", "{}"))
        if payload:
            if self.suite is None:
                self.suite = self._start_suite()
            self.suite.receive(report.nodeid, payload)
        # After a crash, a timeout or a skip marker, pytest's outcome overrides the check's.
        if (report.failed and not payload.get("fails")) or (
            report.skipped and "row" not in payload
        ):
            self.overrides[report.nodeid] = report.failed, report.longreprtext
        if vars(report).get("ftlverify_failure"):
            from .output import printable

            # For one character that the terminal lacks, pytest would escape every line end too.
            if (
                spelt := printable(report.longreprtext, sys.stdout.encoding)
            ) != report.longreprtext:
                report.longrepr = spelt

    def _start_suite(self) -> "Suite":
        """Return an empty `Suite`, or end the session if --ftl-out cannot be used."""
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
        passed, self.text = self.suite.finish(self.overrides, colour, sys.stdout.encoding)
        if not passed and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: "pytest.TerminalReporter") -> None:
        if self.text:
            terminalreporter.section("ftlverify")
            terminalreporter.write(self.text)
