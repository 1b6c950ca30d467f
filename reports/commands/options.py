"""The options shared by the commands that run studies. Importing this loads nothing heavy."""

from typing import Annotated

import typer

from ...verification.harness.execution.clock import DEFAULT_TIMEOUT

Problems = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[PROBLEM ...]",
        help="Problem files, or names of built-in cases. By default the built-in cases.",
        show_default=False,
    ),
]
Scheme = Annotated[
    str | None,
    typer.Option(
        "--scheme",
        metavar="FILE.py:FUNCTION",
        help="Your solver or step, also as PACKAGE.MODULE:FUNCTION. By default the θ-scheme.",
    ),
]
Claims = Annotated[
    list[str] | None,
    typer.Option(
        "--claims",
        metavar="FILE.py",
        help="Also check your own claims about the particle scheme; may be repeated.",
    ),
]
Depth = Annotated[
    str,
    typer.Option(
        "--depth",
        metavar="quick|standard|deep",
        help="How fine the meshes are, and how many studies run.",
    ),
]
Only = Annotated[
    str | None,
    typer.Option(
        "--only",
        metavar="NAME",
        help="Run only this case or study, or the studies that match a pattern.",
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        "--jobs", min=1, metavar="N", help="The number of processes. By default one for each core."
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
]
Timeout = Annotated[
    float | None,
    typer.Option(
        "--timeout",
        metavar="SECONDS",
        help=f"The time limit on each call of your solver, or inf. By default {DEFAULT_TIMEOUT:g}.",
    ),
]
Tolerance = Annotated[
    float,
    typer.Option(
        "--tolerance",
        metavar="E",
        help="The relative accuracy of your solver's values, if it is coarser than round-off.",
        show_default=False,
    ),
]
Strict = Annotated[
    bool,
    typer.Option(
        "--strict",
        help="Also fail if a mistake is diagnosed, a check is undecided or a declaration "
        "is untested.",
    ),
]
Run = Annotated[
    str | None,
    typer.Option(
        "--run",
        metavar="COMMAND",
        help="Your program, as './solver {cells} {out}'; {time} is the final time. Without {out}, "
        "standard output is read.",
    ),
]
Read = Annotated[
    str | None,
    typer.Option(
        "--read",
        metavar="PATTERN",
        help="The file that the program writes, if not {out}. Of the files that match a pattern "
        "such as 'out_*.dat', those of the final time are read.",
    ),
]
Templates = Annotated[
    list[str] | None,
    typer.Option(
        "--template",
        metavar="FILE",
        help="An input file of the program; may be repeated. Each run starts in a new folder with "
        "a copy, in which {cells}, {dx}, {time} and {out} are filled in.",
    ),
]
Order = Annotated[
    float | None,
    typer.Option(
        "--order", metavar="P", help="Require this order of accuracy, on a smooth problem."
    ),
]
Values = Annotated[
    str | None,
    typer.Option(
        "--values",
        metavar="averages|points",
        help="Whether the files hold cell averages (the default) or point values.",
    ),
]
XColumn = Annotated[
    str | None,
    typer.Option(metavar="C", help="The column of x, by name or number from 1, if not recognised."),
]
UColumn = Annotated[
    str | None,
    typer.Option(metavar="C", help="The column of u, by name or number from 1, if not recognised."),
]
Columns = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="NAMES",
        help="For a system: what the columns after x hold, as density,velocity,pressure.",
    ),
]
NoBounds = Annotated[
    bool,
    typer.Option("--no-bounds", help="Allow the solution to leave the range of its initial data."),
]
NoTv = Annotated[bool, typer.Option("--no-tv", help="Allow the total variation to increase.")]
WellBalanced = Annotated[
    bool, typer.Option("--well-balanced", help="Require that a lake at rest stays at rest.")
]
Verbose = Annotated[
    bool, typer.Option("--verbose", "-v", help="Show every check and every failure.")
]
