"""`ftlverify nightly`."""

from pathlib import Path
from typing import Annotated

import typer

from ..launch import early_workers, plan_program, plan_studies
from ..output import JsonFlag, print_json, say, tell
from .options import (
    Column,
    Columns,
    Jobs,
    NoBounds,
    NoTv,
    Order,
    Problems,
    Read,
    Run,
    Scheduler,
    Scheme,
    Strict,
    Timeout,
    Tolerance,
    Values,
)


def nightly_command(
    context: typer.Context,
    folder: Annotated[
        Path,
        typer.Option("--history", metavar="DIR", help="The history: a new folder, the first time."),
    ],
    problems: Problems = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="A small sweep, not the deep one.")
    ] = False,
    accept: Annotated[
        bool, typer.Option("--accept", help="Make this run the baseline, if no check fails.")
    ] = False,
    scheme: Scheme = None,
    run: Run = None,
    read: Read = None,
    order: Order = None,
    values: Values = None,
    x_column: Column = None,
    u_column: Column = None,
    columns: Columns = None,
    no_bounds: NoBounds = False,
    no_tv: NoTv = False,
    tolerance: Tolerance = 0.0,
    strict: Strict = False,
    timeout: Timeout = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the deep sweep, add it to a history, and compare it with the accepted baseline.

    An interrupted run resumes. Exit status: 0 all holds, 1 a check failed or something regressed,
    2 bad input, or a history that is busy, damaged or cannot be written.
    """
    jobs = jobs if run is None else 1  # a program is one study, and keeps its own threads
    context.with_resource(early_workers(scheme, jobs, scheduler))

    from ...solver import InputError
    from ...verification.harness.adapters.adapter import Declaration
    from ..nightly.digest import as_data, episodes, summary
    from ..nightly.history import open_history
    from ..nightly.night import run_night
    from ..nightly.publish import PAGE, publish, withdraw
    from ..nightly.records import Track
    from ..nightly.resume import solver_file

    depth, declaration = "quick" if quick else "deep", Declaration(order, not no_bounds, not no_tv)
    reading = {"values": values, "x_column": x_column, "u_column": u_column, "columns": columns}
    if run is None:
        if read or declaration != Declaration() or any(reading.values()):
            raise InputError(
                "--read, --order, --values, the columns, --no-bounds and --no-tv are for --run. "
                "A function states its promises with @declare"
            )
        studies = plan_studies(problems, scheme, depth, timeout=timeout, tolerance=tolerance)
    elif scheme or not problems or len(problems) > 1:
        raise InputError("--run takes the one problem that the program solves, and no --scheme")
    else:
        studies = [
            plan_program(problems[0], run, read, timeout, depth, declaration, tolerance, reading)
        ]
    track = Track(depth, _solver_name(scheme, run), bool(problems))
    scheme_file = solver_file(studies)
    with open_history(folder, track) as history:
        for message in history.damage:
            tell(f"Warning: {message}", style="yellow")
        try:
            withdraw(history)
            night = run_night(
                history,
                studies,
                scheme_file,
                accept=accept,
                strict=strict,
                jobs=jobs,
                scheduler=scheduler,
            )
        except OSError as error:
            raise InputError(
                f"{_cause(error)}. This run is not recorded, and the earlier ones are whole. Mend "
                "that and run again: it resumes from the studies that were saved"
            ) from None
        status, found = night.exit_status, episodes(history.entries)
        page: Path | None = folder / PAGE
        try:
            publish(night, found)
        except OSError as error:
            tell(
                f"Error: {_cause(error)}. Run {night.entry.number} is recorded, but its reports "
                "are not all written. The next run rebuilds the page.",
                style="red",
            )
            status, page = status or 2, None
    if as_json:
        print_json(as_data(night, found) | {"exit_status": status, "page": page})
    else:
        say(summary(night, found, markdown=False) + (f"\nPage: {page}" if page else ""))
    raise typer.Exit(status)


def _solver_name(scheme: str | None, run: str | None) -> str:
    """Its folder is no part of the track, so that a checkout may move."""
    from ...verification.harness.adapters.run_command import RunCommand

    if run is not None:
        program, *arguments = RunCommand(run).words
        return " ".join([Path(program).name, *arguments])
    file, _, function = (scheme or "").rpartition(":")
    return f"{Path(file).name}:{function}" if scheme else ""


def _cause(error: OSError) -> str:
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)
