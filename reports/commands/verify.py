"""`ftlverify verify`, and `ftlverify report`, which is `verify --out` with a default folder."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from ..launch import early_workers, plan_studies, run_with_progress
from ..output import JsonFlag, console, output_folder, print_json, print_result
from . import options

JSON_TABLES = ("checks", "orders", "levels", "norms")


def verify_command(
    problems: options.Problems = None,
    scheme: options.Scheme = None,
    claims: options.Claims = None,
    depth: options.Depth = "standard",
    only: options.Only = None,
    tolerance: options.Tolerance = 0.0,
    strict: options.Strict = False,
    timeout: options.Timeout = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write the page and the tables, to a new folder."),
    ] = None,
    verbose: options.Verbose = False,
    as_json: JsonFlag = False,
) -> None:
    """Run the checks on the paper's scheme or on your solver."""
    _run_checks(
        problems,
        scheme,
        depth,
        only,
        claims=claims,
        tolerance=tolerance,
        strict=strict,
        timeout=timeout,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        verbose=verbose,
        as_json=as_json,
        is_report=False,
    )


def report_command(
    problems: options.Problems = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new or empty folder. By default ftlverify-report[-n]."),
    ] = None,
    scheme: options.Scheme = None,
    claims: options.Claims = None,
    depth: options.Depth = "standard",
    only: options.Only = None,
    tolerance: options.Tolerance = 0.0,
    strict: options.Strict = False,
    timeout: options.Timeout = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    verbose: options.Verbose = False,
    as_json: JsonFlag = False,
) -> None:
    """Run the checks, and write a page with their tables and figures."""
    _run_checks(
        problems,
        scheme,
        depth,
        only,
        claims=claims,
        tolerance=tolerance,
        strict=strict,
        timeout=timeout,
        jobs=jobs,
        scheduler=scheduler,
        out=out,
        verbose=verbose,
        as_json=as_json,
        is_report=True,
    )


def _run_checks(
    problems: list[str] | None,
    scheme: str | None,
    depth: str,
    only: str | None,
    *,
    claims: list[str] | None,
    tolerance: float,
    strict: bool,
    timeout: float | None,
    jobs: int | None,
    scheduler: str | None,
    out: Path | None,
    verbose: bool,
    as_json: bool,
    is_report: bool,
) -> None:
    """Run the studies, write the output folder if there is one, print the result and exit.

    A report always has a folder, and its --json prints that folder's run.json in place of the
    tables.
    """
    has_folder = is_report or out is not None
    with (
        early_workers(scheme, jobs, scheduler),
        output_folder(out, "ftlverify-report") if has_folder else nullcontext() as folder,
    ):
        from ...verification.harness.results import FORMAT_VERSION
        from ..document.terminal import print_summary

        studies = plan_studies(
            problems, scheme, depth, only, timeout=timeout, tolerance=tolerance, claims=claims
        )
        studies = studies if folder else [study.without_plot_data() for study in studies]
        results = run_with_progress(studies, jobs=jobs, scheduler=scheduler, strict=strict)
        if folder:
            from ..document.folder import write_results

            summary = write_results(results, studies, folder.draft)
    written = {"folder": folder.path} if folder else {}
    if as_json and is_report:
        print_json(summary | written)
    elif as_json:
        verdict = {"passed": results.passed, "verdict": str(results.verdict)}
        tables = {name: results.tables.get(name, []) for name in JSON_TABLES}
        print_json({"format_version": FORMAT_VERSION, **verdict, **tables, **written})
    else:
        print_summary(results, console(), verbose=verbose)
        if folder:
            print_result(f"Wrote {folder.path / 'index.html'}")
    raise typer.Exit(0 if results.passed else 1)
