"""`ftlverify grade`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from ..output import JsonFlag, output_folder, print_json, say
from .options import Strict

# Too few files or digits are a matter of input, and a script must not take them for a pass.
EXIT_STATUS = {"pass": 0, "fail": 1, "inconclusive": 2}

Column = Annotated[
    str | None,
    typer.Option(metavar="C", help="A name, or a number from 1, if the header does not tell."),
]


def grade_command(
    problem: Annotated[
        str, typer.Argument(metavar="PROBLEM", help="A problem file, or a built-in name.")
    ],
    solutions: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="One solution for each mesh.")
    ],
    order: Annotated[
        float | None, typer.Option(metavar="P", help="Demand this order, on a smooth problem.")
    ] = None,
    values: Annotated[
        str | None,
        typer.Option(
            metavar="averages|points", help="What the files hold. By default cell averages."
        ),
    ] = None,
    x_column: Column = None,
    u_column: Column = None,
    no_bounds: Annotated[
        bool, typer.Option("--no-bounds", help="The solver may leave the range of its data.")
    ] = False,
    no_tv: Annotated[
        bool, typer.Option("--no-tv", help="The solver does not promise that TV never rises.")
    ] = False,
    tolerance: Annotated[
        float, typer.Option(metavar="E", help="A further relative allowance for its round-off.")
    ] = 0.0,
    strict: Strict = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a page and tables to this new folder.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Grade solutions that any program wrote to files.

    Each file holds the solution at the final time on one mesh. Give two meshes or more.
    """
    from ...verification.cases import own_cases
    from ...verification.results import Results
    from ...verification.solvers.source import Promises
    from ...verification.studies.of_files import files_study
    from ..document.grade_result import grade_data, print_grade, print_verdict

    promises = Promises(order, not no_bounds, not no_tv)
    with nullcontext() if out is None else output_folder(out, "") as folder:
        study = files_study(
            own_cases([problem])[0],
            solutions,
            promises,
            tolerance,
            values=values,
            x_column=x_column,
            u_column=u_column,
        )
        study = study if folder else study.without_pictures()
        results = Results([study.run_in_place()], strict)
        if folder:
            from ..document.folder import write_results

            write_results(results, [study], folder.draft)
    result = grade_data(study, results)
    if as_json:
        print_json(result | ({"folder": out} if out else {}))
    else:
        print_grade(study, result)
        if out:
            say(f"Wrote {out / 'index.html'}")
        print_verdict(results.verdict)
    raise typer.Exit(EXIT_STATUS[result["verdict"]])
