"""`ftlverify bench`: run the benchmark, and write its tables and work–precision diagram."""

from pathlib import Path
from typing import Annotated

import typer

from ..output import JsonFlag, output_folder, print_json, print_note, print_result


def bench_command(
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new or empty folder. By default ftlverify-bench[-n]."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Use small sizes, where no target applies.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Benchmark the built-in solvers against PyClaw and NumPy, and time the commands."""
    from ..bench.presentation import print_results, write_results
    from ..bench.timings import FULL, QUICK, benchmark

    with output_folder(out, "ftlverify-bench") as folder:
        results = benchmark(
            QUICK if quick else FULL, lambda stage: print_note(f"Measuring {stage}…")
        )
        write_results(results, folder.draft)
    if as_json:
        print_json(results._asdict() | {"folder": folder.path})
    else:
        print_results(results)
        print_result(f"Wrote the tables and work_precision.png to {folder.path}")
