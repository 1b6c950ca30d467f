"""`ftlverify compare`: the errors, orders and times of several schemes, side by side."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from ..launch import early_workers, run_with_progress
from ..output import JsonFlag, output_folder, print_json, print_note, print_result
from . import options


def compare_command(
    problems: Annotated[
        list[str],
        typer.Argument(metavar="PROBLEM ...", help="Problem files, or names of built-in cases."),
    ],
    scheme: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="ftl for the paper's θ-scheme, godunov, or yours as FILE.py:FUNCTION. May be "
            "repeated. By default ftl and godunov.",
        ),
    ] = None,
    theta: Annotated[
        list[str] | None,
        typer.Option(metavar="θ,…", help="The values of θ for ftl. By default 0, the implicit."),
    ] = None,
    alpha: Annotated[
        list[str] | None,
        typer.Option(
            metavar="α,…", help="The step laws τ ∝ ℓ^(1+α) of particle schemes. By default 0.5."
        ),
    ] = None,
    courant: Annotated[
        list[str] | None,
        typer.Option(metavar="C,…", help="Their Courant numbers at N = 100. By default 0.25."),
    ] = None,
    cells: Annotated[
        list[str] | None,
        typer.Option(metavar="N,…", help="The numbers of cells. By default 100,200,400,800,1600."),
    ] = None,
    timeout: options.Timeout = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write a page, figures and tables, to a new folder."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare the errors, orders and times of several schemes.

    Give several numbers with commas between them, or repeat their option. Every combination is run.
    There is no verdict: the exit status is 0 if any run gave a solution, and otherwise 2.
    """
    schemes = scheme or ["ftl", "godunov"]
    users_scheme = next((name for name in schemes if ":" in name), None)
    with (
        early_workers(users_scheme, jobs, scheduler),
        nullcontext() if out is None else output_folder(out, "ftlverify-compare") as folder,
    ):
        from ...solver import InputError
        from ...verification.harness.comparing import comparison_table, comparisons, plan_comparison
        from ..document.comparison_tables import FORMAT_VERSION, print_comparisons

        given = {"theta": theta, "alpha": alpha, "courant": courant, "cells": cells}
        numbers = {name: _numbers(texts, name) for name, texts in given.items()}
        runs = plan_comparison(problems, schemes, **numbers, timeout=timeout)
        for case in {run.case.name: run.case for run in runs}.values():
            for note in case.problem.notes:
                print_note(f"{case.name}: {note}")
        found = comparisons(runs, run_with_progress(runs, jobs=jobs, scheduler=scheduler))
        if folder:
            from ..document.comparison_folder import write_comparisons

            write_comparisons(found, folder.draft)
    if as_json:
        written = {"folder": folder.path} if folder else {}
        print_json({"format_version": FORMAT_VERSION, "levels": comparison_table(found), **written})
    else:
        print_comparisons(found)
        if folder:
            print_result(f"Wrote {folder.path / 'index.html'}")
    if not any(comparison.snapshots for comparison in found):
        raise InputError(
            "no run gave a solution, so there is nothing to compare: name a scheme that solves "
            "the problem, with --scheme FILE.py:FUNCTION"
        )


def _numbers(texts: list[str] | None, option: str) -> list[float] | None:
    """Return the numbers of a repeated option, each of whose values may list several."""
    from ...solver import InputError

    if not texts:
        return None
    try:
        return [float(word) for text in texts for word in text.split(",")]
    except ValueError:
        raise InputError(
            f"--{option} takes numbers with commas between them, not {' '.join(texts)!r}"
        ) from None
