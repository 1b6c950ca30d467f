"""`ftlverify grade`: verify an external program, or the solution files that it wrote."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from ..launch import plan_program
from ..output import JsonFlag, console, output_folder, print_json, print_note
from .options import (
    Columns,
    NoBounds,
    NoTv,
    Order,
    Read,
    Run,
    Strict,
    Templates,
    Timeout,
    UColumn,
    Values,
    WellBalanced,
    XColumn,
)

# "inconclusive" means too few files or digits. That counts as bad input, and never as a pass.
EXIT_STATUS = {"pass": 0, "fail": 1, "inconclusive": 2}


def grade_command(
    problem: Annotated[
        str, typer.Argument(metavar="PROBLEM", help="A problem file, or a built-in name.")
    ],
    solutions: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE ...]", help="One solution for each mesh, in place of --run."),
    ] = None,
    run: Run = None,
    templates: Templates = None,
    read: Read = None,
    depth: Annotated[
        str | None,
        typer.Option(
            metavar="quick|standard|deep",
            help="With --run: refine to 800, 1600 (the default) or 6400 cells.",
        ),
    ] = None,
    timeout: Timeout = None,
    order: Order = None,
    values: Values = None,
    x_column: XColumn = None,
    u_column: UColumn = None,
    columns: Columns = None,
    no_bounds: NoBounds = False,
    no_tv: NoTv = False,
    well_balanced: WellBalanced = False,
    tolerance: Annotated[
        float,
        typer.Option(metavar="E", help="An extra relative tolerance for the solver's round-off."),
    ] = 0.0,
    strict: Strict = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a page and tables to this new folder.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Grade a program in any language, or the files that it wrote.

    With --run, ftlverify chooses the meshes and runs the program on each. Otherwise give two files
    or more, each with the solution at the final time on one mesh.
    """
    from ...verification.cases.selection import resolve_cases
    from ...verification.harness.adapters.adapter import Declaration
    from ...verification.harness.results import Results
    from ...verification.harness.studies.of_programs import files_study
    from ..document.grade_result import grade_data
    from ..document.terminal import print_grade

    require_files_or_program(solutions, run, templates, read, depth, timeout)
    declared = Declaration(order, not no_bounds, not no_tv, well_balanced=well_balanced)
    reading = {"values": values, "x_column": x_column, "u_column": u_column, "columns": columns}
    with nullcontext() if out is None else output_folder(out, "") as folder:
        if run is None:
            case = resolve_cases([problem])[0]
            study = files_study(case, solutions or [], declared, tolerance, **reading)
        else:
            depth = depth or "standard"
            study = plan_program(
                problem, run, read, timeout, depth, declared, tolerance, reading, templates
            )
            print_note(f"Running the program with N = {', '.join(map(str, study.cells))} cells.")
        study = study if folder else study.without_plot_data()
        results = Results([study.run_in_place()], strict)
        result = grade_data(study, results)
        if folder:
            from ..document.folder import write_results

            write_results(results, [study], folder.draft, result["notes"])
    if as_json:
        print_json(result | ({"folder": out} if out else {}))
    else:
        print_grade(study, results, result, console(), str(out / "index.html") if out else "")
    raise typer.Exit(EXIT_STATUS[result["verdict"]])


def require_files_or_program(
    solutions: list[str] | None, run: str | None, *program_options: object
) -> None:
    """Refuse both files and --run, or neither, and the options of a program beside files."""
    from ...solver import InputError

    if (run is None) == (not solutions):
        raise InputError(
            "give either the files of the solutions, or a program in quotes: "
            "--run './solver {cells} {out}'"
        )
    if solutions and any(option not in (None, []) for option in program_options):
        raise InputError(
            "--template, --read, --depth and --timeout are for --run: with files, leave them out"
        )
