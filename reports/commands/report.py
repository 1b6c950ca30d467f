"""`ftlverify report`."""

from pathlib import Path
from typing import Annotated

import typer

from ..output import JsonFlag, console, output_folder, print_json, say
from . import options


def report_command(
    problems: options.Problems = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new or empty folder. By default ftlverify-report[-n]."),
    ] = None,
    scheme: options.Scheme = None,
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
    from ..launch import early_workers, plan_studies, run_with_progress

    with early_workers(scheme, jobs, scheduler), output_folder(out, "ftlverify-report") as folder:
        from ..document.folder import write_results
        from ..document.terminal import print_summary

        studies = plan_studies(problems, scheme, depth, only, timeout=timeout, tolerance=tolerance)
        results = run_with_progress(studies, jobs=jobs, scheduler=scheduler, strict=strict)
        summary = write_results(results, studies, folder.draft)
    if as_json:
        print_json(summary | {"folder": folder.path})
    else:
        print_summary(results, console(), verbose=verbose)
        say(f"Wrote {folder.path / 'index.html'}")
    if not results.passed:
        raise typer.Exit(1)
