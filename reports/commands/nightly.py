"""`ftlverify nightly`: run the checks, record them in a history, and look for regressions."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..launch import early_workers, plan_program, plan_studies
from ..output import JsonFlag, print_json, print_note, print_result
from .options import (
    Claims,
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
    Templates,
    Timeout,
    Tolerance,
    UColumn,
    Values,
    WellBalanced,
    XColumn,
)

if TYPE_CHECKING:
    from ...verification.harness.adapters.adapter import Declaration


def nightly_command(
    context: typer.Context,
    folder: Annotated[
        Path,
        typer.Option(
            "--history",
            metavar="DIR",
            help="The folder that keeps the runs. The first time it must be new or empty.",
        ),
    ],
    problems: Problems = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Run at the depth quick, in place of deep.")
    ] = False,
    accept: Annotated[
        bool, typer.Option("--accept", help="Make this run the baseline, if no check fails.")
    ] = False,
    scheme: Scheme = None,
    claims: Claims = None,
    run: Run = None,
    templates: Templates = None,
    read: Read = None,
    order: Order = None,
    values: Values = None,
    x_column: XColumn = None,
    u_column: UColumn = None,
    columns: Columns = None,
    no_bounds: NoBounds = False,
    no_tv: NoTv = False,
    well_balanced: WellBalanced = False,
    tolerance: Tolerance = 0.0,
    strict: Strict = False,
    timeout: Timeout = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the deep checks, add them to a history, and compare them with its baseline.

    The baseline is the first run, until you accept another. An interrupted run resumes.

    Exit status: 0 passed, 1 a check failed or a result regressed, 2 bad input, or a history that is
    in use, damaged or cannot be written.
    """
    jobs = jobs if run is None else 1  # a program is one study, and keeps its own threads
    context.with_resource(early_workers(scheme, jobs, scheduler))

    from ...solver import InputError
    from ...verification.harness.adapters.adapter import Declaration
    from ..nightly.digest import find_episodes, summary_data, summary_text
    from ..nightly.history import open_history
    from ..nightly.night import run_night
    from ..nightly.publish import PAGE, publish, remove_old_verdicts
    from ..nightly.records import Track
    from ..nightly.resume import solver_file

    depth = "quick" if quick else "deep"
    declared = Declaration(order, not no_bounds, not no_tv, well_balanced=well_balanced)
    reading = {"values": values, "x_column": x_column, "u_column": u_column, "columns": columns}
    if run is None:
        _refuse_program_options(bool(read or templates), declared, reading)
        studies = plan_studies(
            problems, scheme, depth, timeout=timeout, tolerance=tolerance, claims=claims
        )
    elif scheme or claims or not problems or len(problems) > 1:
        raise InputError(
            "--run takes the one problem that the program solves, and no --scheme or --claims"
        )
    else:
        studies = [
            plan_program(
                problems[0], run, read, timeout, depth, declared, tolerance, reading, templates
            )
        ]
    track = Track(depth, _solver_name(scheme, run), bool(problems))
    scheme_file = solver_file(studies)
    with open_history(folder, track) as history:
        for message in history.damage:
            print_note(f"Warning: {message}", style="yellow")
        try:
            remove_old_verdicts(history)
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
                f"{_describe_os_error(error)}. This run is not recorded, and earlier runs are "
                "intact. Fix that and run again: it resumes from the studies that were saved"
            ) from None
        status, episodes = night.exit_status, find_episodes(history.entries)
        page: Path | None = folder / PAGE
        try:
            publish(night, episodes)
        except OSError as error:
            print_note(
                f"Error: {_describe_os_error(error)}. Run {night.entry.number} is recorded, but "
                "its reports are not all written. The next run rebuilds the page.",
                style="red",
            )
            status, page = status or 2, None
    if as_json:
        print_json(summary_data(night, episodes) | {"exit_status": status, "page": page})
    else:
        print_result(
            summary_text(night, episodes, markdown=False) + (f"\nPage: {page}" if page else "")
        )
    raise typer.Exit(status)


def _refuse_program_options(
    names_files: bool, declared: "Declaration", reading: dict[str, str | None]
) -> None:
    """Raise InputError if an option was given that has a meaning only with --run."""
    from ...solver import InputError
    from ...verification.harness.adapters.adapter import Declaration

    if names_files or declared != Declaration() or any(reading.values()):
        raise InputError(
            "--template, --read, --order, --values, the columns, --no-bounds, --no-tv and "
            "--well-balanced are for --run. A function declares its properties with @declare"
        )


def _solver_name(scheme: str | None, run: str | None) -> str:
    """Return the name under which the history files this solver, or "" for the θ-scheme.

    The name omits the solver's folder, so that a checkout can move and keep its history.
    """
    from ...verification.harness.adapters.run_command import split_command

    if run is not None:
        program, *arguments = split_command(run)
        return " ".join([Path(program).name, *arguments])
    file, _, function = (scheme or "").rpartition(":")
    return f"{Path(file).name}:{function}" if scheme else ""


def _describe_os_error(error: OSError) -> str:
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)
