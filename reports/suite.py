"""The results of a pytest run of the suite, assembled from the reports of its tests."""

import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from rich.console import Console

from ..solver import InputError
from ..verification.harness.measures.measurement import Skip
from ..verification.harness.planning import plan
from ..verification.harness.pytest_support import PendingCheck
from ..verification.harness.results import Results, position_of
from ..verification.harness.studies.study import Columns, Outcome, Row, columns_of
from ..verification.harness.studies.user_claim_runs import UserClaim, UserClaimRun
from .document.error_tables import describe_cases
from .document.terminal import print_summary
from .output import output_folder, printable

DEFAULT_FOLDER = "ftlverify-suite"

# The tests that pytest itself failed or skipped, by id: whether each failed, and pytest's message.
Overrides = dict[str, tuple[bool, str]]


def describe_selection(tests: Mapping[str, PendingCheck]) -> dict[str, Any]:
    """Return each selected test's study and check, and the number left out.

    Also describe their cases, and the user's claims among them.
    """
    return {
        "partial": max(check.planned for check in tests.values()) - len(tests),
        "tests": {name: (check.shared.study.id, check.name) for name, check in tests.items()},
        "cases": describe_cases(check.shared.study for check in tests.values()),
        "claims": {
            claim.name: (claim.statement, claim.source)
            for check in tests.values()
            if isinstance(check.shared.study, UserClaimRun)
            for claim in check.shared.study.claims
        },
    }


def _never_run(run: object) -> None:
    """Stand in for a user's claim, of which the controller of xdist knows only the words."""


class Suite:
    """The rows and tables that the plugin has received so far.

    `option` looks up an option of pytest, `start` is the folder in which pytest was started, and
    `out` is the folder of --ftl-out.
    """

    def __init__(self, option: Callable[[str], Any], start: Path, out: Path | None) -> None:
        self.option, self.out, self.default = option, out, str(start / DEFAULT_FOLDER)
        self.tests: dict[str, tuple[str, str]] = {}  # the study and the check of each test
        self.cases: list[Row] = []
        self.claims: dict[str, tuple[str, str]] = {}  # the user's, with statement and source
        self.partial = 0  # the number of planned checks that were not selected
        self.rows: dict[str, Row] = {}  # by test
        self.tables: dict[str, dict[str, Columns]] = {}  # by study, all but "checks"
        if out is not None:
            with output_folder(out, self.default):
                pass  # refuse an unusable folder now, before the long work

    def receive(self, test: str, payload: dict[str, Any]) -> None:
        """Store what `plugin.Sender` attached to the report of one test."""
        if "tests" in payload:
            self.tests, self.cases = payload["tests"], payload["cases"]
            self.partial, self.claims = max(payload["partial"], 0), payload["claims"]
        if "tables" in payload:
            self.tables.setdefault(payload["row"]["study"], payload["tables"])
        if "row" in payload:
            self.rows[test] = payload["row"]

    def results(self, overrides: Overrides) -> Results:
        """Return the results, with a row for each test that ran or that pytest overrode."""
        rows = dict(self.rows)
        if overridden := overrides.keys() & self.tests.keys():
            scheme, problems, depth = map(self.option, ("ftl_scheme", "ftl_problem", "ftl_depth"))
            claims = [
                UserClaim.of(name, statement, source, _never_run)
                for name, (statement, source) in self.claims.items()
            ]
            planned = plan(scheme, problems, depth, None, self.option("ftl_tolerance"), claims)
            studies = {study.id: study for study in planned}
            for test in overridden:
                (study, check), (failed, why) = self.tests[test], overrides[test]
                error = RuntimeError(why.strip()) if failed else Skip("pytest skipped this test")
                rows[test] = studies[study].aborted(error).rows[check]
        position = {name: position_of(name) for name in {row["check"] for row in rows.values()}}
        by_study: dict[str, list[Row]] = {}
        for row in sorted(rows.values(), key=lambda row: position[row["check"]]):
            by_study.setdefault(row["study"], []).append(row)
        outcomes = (
            Outcome(study, self.tables.get(study, {}) | {"checks": columns_of(found)}, 0)
            for study, found in by_study.items()
        )
        missing = len(self.tests.keys() - self.rows.keys() - overrides.keys())
        return Results(outcomes, self.option("ftl_strict"), missing)

    def finish(self, overrides: Overrides, colour: bool, encoding: str) -> tuple[bool, str]:
        """Write the output folder. Return whether the run passed, and the terminal summary."""
        results = self.results(overrides)
        # The console lays its tables out for the terminal's encoding. pytest would escape the
        # whole text, line ends too, for one character that does not fit.
        screen = io.TextIOWrapper(io.BytesIO(), encoding)
        console = Console(file=screen, force_terminal=colour, markup=False, highlight=False)
        with console.capture() as shown:
            print_summary(
                results,
                console,
                failures=False,  # pytest has shown them
                verbose=self.option("verbose") > 0,
                partial=self.partial,
            )
        written, note = self._write(results) if results.outcomes else (False, "")
        passed = written and results.passed
        return passed, printable(shown.get() + note, encoding)

    def _write(self, results: Results) -> tuple[bool, str]:
        """Write the output folder. Return whether that succeeded, and a message for the user."""
        from .document.folder import write_report

        try:
            with output_folder(self.out, self.default) as folder:
                summary = write_report(
                    results, self.cases, folder.draft, False, partial=self.partial
                )
                if self.out is None:  # keep the default folder out of git, as pytest's cache is
                    (folder.draft / ".gitignore").write_text("*\n", encoding="utf-8")
        except (InputError, OSError) as error:
            return False, f"The tables and figures were not written: {error}\n"
        lines = [*summary["warnings"], f"Tables, figures and index.html: {folder.path}", ""]
        return True, "\n".join(lines)
