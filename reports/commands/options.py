"""The options that the commands which run studies share. Importing this loads nothing heavy."""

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
        help="Your solver, also as PACKAGE.MODULE:FUNCTION. By default the paper's scheme.",
    ),
]
Depth = Annotated[
    str, typer.Option("--depth", metavar="quick|standard|deep", help="How much to run.")
]
Only = Annotated[
    str | None,
    typer.Option("--only", metavar="NAME", help="One case, one study, or a pattern of studies."),
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", min=1, metavar="N", help="Processes. By default one for each core."),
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
        help=f"The limit on each call of your solver, or inf. By default {DEFAULT_TIMEOUT:g}.",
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
        "--strict", help="Fail a named mistake, an undecided check and an untested order."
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
    typer.Option("--read", metavar="PATH", help="The file that it writes, if that is not {out}."),
]
Order = Annotated[
    float | None,
    typer.Option("--order", metavar="P", help="Demand this order, on a smooth problem."),
]
Values = Annotated[
    str | None,
    typer.Option(
        "--values", metavar="averages|points", help="What the files hold. By default cell averages."
    ),
]
Column = Annotated[
    str | None,
    typer.Option(metavar="C", help="A name, or a number from 1, if the header does not tell."),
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
    bool, typer.Option("--no-bounds", help="The solver may leave the range of its data.")
]
NoTv = Annotated[
    bool, typer.Option("--no-tv", help="The solver does not promise that TV never rises.")
]
Verbose = Annotated[
    bool, typer.Option("--verbose", "-v", help="Show every check and every failure.")
]
