"""The results of a pytest run of the suite, put together from what its tests sent."""

import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from rich.console import Console

from ..solver import InputError
from ..verification.harness.measures.measurement import Skip
from ..verification.harness.planning import plan
from ..verification.harness.pytest_support import PendingCheck
from ..verification.harness.results import Results
from ..verification.harness.studies.registry import CHECKS
from ..verification.harness.studies.study import Columns, Outcome, Row, columns_of
from .document.error_tables import describe_cases
from .document.terminal import print_summary
from .output import output_folder, printable

DEFAULT_FOLDER = "ftlverify-suite"


def introduce(tests: Mapping[str, PendingCheck]) -> dict[str, Any]:
    """The study and the check of each selected test, their cases, and how many were left out."""
    return {
        "partial": max(check.planned for check in tests.values()) - len(tests),
        "tests": {name: (check.shared.study.id, check.name) for name, check in tests.items()},
        "cases": describe_cases(check.shared.study for check in tests.values()),
    }


class Suite:
    def __init__(self, option: Callable[[str], Any], start: Path, out: Path | None) -> None:
        self.option, self.out, self.default = option, out, str(start / DEFAULT_FOLDER)
        self.tests: dict[str, tuple[str, str]] = {}
        self.cases: list[Row] = []
        self.partial = 0
        self.rows: dict[str, Row] = {}  # by test
        self.tables: dict[str, dict[str, Columns]] = {}  # by study, all but "checks"
        if out is not None:
            with output_folder(out, self.default):
                pass  # a folder that will be refused is refused now, before the long work

    def receive(self, test: str, parcel: dict[str, Any]) -> None:
        if "tests" in parcel:
            self.tests, self.cases = parcel["tests"], parcel["cases"]
            self.partial = max(parcel["partial"], 0)
        if "tables" in parcel:
            self.tables.setdefault(parcel["row"]["study"], parcel["tables"])
        if "row" in parcel:
            self.rows[test] = parcel["row"]

    def results(self, upsets: Mapping[str, tuple[bool, str]]) -> Results:
        """A row for each test that ran, or that pytest failed or skipped without its check."""
        rows = dict(self.rows)
        if ours := upsets.keys() & self.tests.keys():
            scheme, problems, depth = map(self.option, ("ftl_scheme", "ftl_problem", "ftl_depth"))
            planned = plan(scheme, problems, depth, tolerance=self.option("ftl_tolerance"))
            studies = {study.id: study for study in planned}
            for test in ours:
                (study, check), (failed, why) = self.tests[test], upsets[test]
                error = RuntimeError(why.strip()) if failed else Skip("pytest skipped this test")
                rows[test] = studies[study].aborted(error).rows[check]
        position = {name: i for i, name in enumerate(CHECKS)}
        by_study: dict[str, list[Row]] = {}
        for row in sorted(rows.values(), key=lambda row: position[row["check"]]):
            by_study.setdefault(row["study"], []).append(row)
        outcomes = (
            Outcome(study, self.tables.get(study, {}) | {"checks": columns_of(found)}, 0)
            for study, found in by_study.items()
        )
        missing = len(self.tests.keys() - self.rows.keys() - upsets.keys())
        return Results(outcomes, self.option("ftl_strict"), missing)

    def finish(
        self, upsets: Mapping[str, tuple[bool, str]], colour: bool, encoding: str
    ) -> tuple[bool, str]:
        """Writes the folder. Returns whether all is well, and the text for the terminal."""
        results = self.results(upsets)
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
        """Whether the folder was written, and what to say about it."""
        from .document.folder import write_report

        try:
            with output_folder(self.out, self.default) as folder:
                summary = write_report(
                    results, self.cases, folder.draft, False, partial=self.partial
                )
                if self.out is None:  # ignored in anybody's repository, as pytest's cache is
                    (folder.draft / ".gitignore").write_text("*\n")
        except (InputError, OSError) as error:
            return False, f"The tables and figures were not written: {error}\n"
        lines = [*summary["warnings"], f"Tables, figures and index.html: {folder.path}", ""]
        return True, "\n".join(lines)
