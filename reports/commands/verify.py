"""`ftlverify verify`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from ..launch import early_workers, plan_studies, run_with_progress
from ..output import JsonFlag, console, output_folder, print_json, say
from . import options

JSON_TABLES = ("checks", "orders", "levels", "norms")


def verify_command(
    problems: options.Problems = None,
    scheme: options.Scheme = None,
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
    with (
        early_workers(scheme, jobs, scheduler),
        nullcontext() if out is None else output_folder(out, "") as folder,
    ):
        from ...verification.harness.results import FORMAT_VERSION
        from ..document.terminal import print_summary

        studies = plan_studies(problems, scheme, depth, only, timeout=timeout, tolerance=tolerance)
        studies = studies if folder else [study.without_pictures() for study in studies]
        results = run_with_progress(studies, jobs=jobs, scheduler=scheduler, strict=strict)
        if folder:
            from ..document.folder import write_results

            write_results(results, studies, folder.draft)
    if as_json:
        shown = {name: results.tables.get(name, []) for name in JSON_TABLES}
        written = {"folder": out} if out else {}
        told = {"passed": results.passed, "verdict": str(results.verdict)}
        print_json({"format_version": FORMAT_VERSION, **told, **shown, **written})
    else:
        print_summary(results, console(), verbose=verbose)
        if out:
            say(f"Wrote {out / 'index.html'}")
    raise typer.Exit(0 if results.passed else 1)
