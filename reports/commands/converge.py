"""`ftlverify converge`: observed orders and error estimates without an exact solution."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from ..launch import run_command
from ..output import JsonFlag, output_folder, print_json, print_note, print_result
from . import options
from .grade import EXIT_STATUS, require_files_or_program


def converge_command(
    solutions: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE ...]", help="One solution for each mesh, in place of --run."),
    ] = None,
    run: options.Run = None,
    templates: options.Templates = None,
    read: options.Read = None,
    depth: Annotated[
        str | None,
        typer.Option(
            metavar="quick|standard|deep",
            help="With --run: five meshes up to 800, 1600 (the default) or 6400 cells.",
        ),
    ] = None,
    timeout: options.Timeout = None,
    reference: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Compare each mesh with this fine run or exact values."),
    ] = None,
    order: options.Order = None,
    values: options.Values = None,
    x_column: options.XColumn = None,
    columns: Annotated[
        str | None,
        typer.Option(metavar="NAMES", help="The variables to judge, by name or number, as rho,p."),
    ] = None,
    time: Annotated[
        float | None,
        typer.Option(metavar="T", help="The time to read, and {time}. By default the last."),
    ] = None,
    domain: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="The interval, for {dx} and for files without x."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a page and tables to this new folder.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure orders and estimate errors where no exact solution is known.

    Give files of three meshes or more, or a program with --run. Each column is compared between
    successive meshes. That cannot show that the limit is the right one: grade can.
    """
    from ...verification.harness.converging import Options, study_program, study_solutions
    from ..document.difference_tables import convergence_data, print_convergence

    require_files_or_program(solutions, run, templates, read, depth, timeout)
    checked = Options.checked(order, values, x_column, columns, time, _interval(domain))
    with nullcontext() if out is None else output_folder(out, "") as folder:
        if run is None:
            found = study_solutions(solutions or [], reference, checked)
        else:
            found = study_program(
                run_command(run, read, timeout, templates),
                depth or "standard",
                reference,
                checked,
                lambda n_cells: print_note(f"Running the program with N = {n_cells} cells."),
            )
        if folder:
            from ..document.difference_folder import write_convergence

            write_convergence(found, folder.draft)
    if as_json:
        print_json(convergence_data(found) | ({"folder": out} if out else {}))
    else:
        print_convergence(found)
        if out:
            print_result(f"Wrote {out / 'index.html'}")
    raise typer.Exit(EXIT_STATUS.get(found.verdict, 0))


def _interval(text: str | None) -> list[float] | None:
    from ...solver import InputError

    try:
        return None if text is None else [float(end) for end in text.split(",")]
    except ValueError:
        raise InputError(f"--domain takes two numbers, as 0,1, not {text!r}") from None
