"""`ftlverify solve`: run the θ-scheme once, and write its solution and its error."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..output import JsonFlag, output_folder, print_json, print_note, print_result, progress

LONG_RUN_SECONDS = 600  # a longer run is announced before it starts


def solve_command(
    problem_name: Annotated[
        str,
        typer.Argument(metavar="PROBLEM", help="A problem file, or the name of a built-in case."),
    ],
    cells: Annotated[
        int, typer.Option(min=1, metavar="N", help="The number of cells, between N + 1 particles.")
    ] = 400,
    steps: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="M",
            help="The number of time steps. By default enough for a Courant number of 0.9.",
        ),
    ] = None,
    theta: Annotated[
        float,
        typer.Option(
            help="The weight of the old time level: 0 is implicit Euler, and 1 explicit Euler."
        ),
    ] = 0.0,
    cfl: Annotated[
        str,
        typer.Option(
            metavar="paper|sharp|off",
            help="The CFL condition to enforce: the paper's θ [v]_Lip R² τ < ℓ, the sharp "
            "θ max(ρ²|v′|) τ ≤ ℓ, or none.",
        ),
    ] = "paper",
    snapshots: Annotated[
        int | None,
        typer.Option(min=2, metavar="K", help="Store K evenly spaced times. By default up to 41."),
    ] = None,
    time: Annotated[
        list[float] | None,
        typer.Option(metavar="t", help="An output time besides 0 and T. May be repeated."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new or empty folder. By default ftlverify-solve[-n]."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the θ-scheme on ρ_t + (ρ v(ρ))_x = 0, and compare with the exact solution.

    The exit status is 1 if the run violates the maximum principle or increases the total variation.
    """
    from ...solver import solve
    from ...solver.cfl import DEFAULT_COURANT, steps_for_courant
    from ...solver.scheme import estimated_seconds, paper_problem
    from ...verification.cases.selection import load_problem
    from ..document.solve_folder import snapshot_times, write_results

    problem = paper_problem(load_problem(problem_name))
    times = snapshot_times(problem.final_time, cells, snapshots, time or [])
    n_steps = steps or steps_for_courant(problem, cells, DEFAULT_COURANT)
    with output_folder(out, "ftlverify-solve") as folder:
        seconds = estimated_seconds(problem, cells, min(n_steps, 2**63), theta)
        if seconds > LONG_RUN_SECONDS:
            length = f"{seconds / 3600:,.1f} hours" if seconds > 3600 else f"{seconds / 60:.0f} min"
            size = f"{cells:,} cells and {n_steps:,} steps"
            print_note(f"Warning: {size} may take about {length}. Ctrl-C stops the run.", "yellow")
        with progress("Steps") as update:
            run = solve(problem, cells, n_steps, theta, times, cfl, monitor=True, progress=update)
        summary = write_results(run, folder.draft)
    if as_json:
        print_json(summary | {"folder": folder.path})
    else:
        _print_summary(summary)
        print_result(f"Wrote {', '.join(summary['files'])} to {folder.path}")
    if not (summary["maximum_principle"]["holds"] and summary["total_variation"]["holds"]):
        raise typer.Exit(1)


def _print_summary(summary: dict[str, Any]) -> None:
    """Print the problem, the mesh, the L¹ error and the two monitored properties of a run."""
    bounds, variation = summary["maximum_principle"], summary["total_variation"]

    def print_property(label: str, holds: bool, text: str) -> None:
        print_result(
            f"{label:<19}{'holds' if holds else 'BROKEN'}: {text}", None if holds else "red"
        )

    print_result(
        "{name}: v = {velocity}, R = {rho_max:g}, T = {final_time:g}, mass {mass:.7g}".format_map(
            summary
        ),
        "bold",
    )
    for note in summary["notes"]:
        print_result(f"  {note}")
    if summary["caveat"]:
        print_result(f"  Outside the theorems' assumptions: {summary['caveat']}", "yellow")
    print_result(
        "N = {n_cells} cells, M = {n_steps} steps, θ = {theta:g}, "
        "Courant number {courant:.4g}".format_map(summary)
    )
    label = "L¹ error of the step function at T:"
    if summary["l1_error"] is None:
        print_result(f"{label} not measured: {summary['no_error_because']}", "yellow")
    else:
        print_result(
            f"{label} {summary['l1_error']:.5g}, against {summary['reference']} "
            f"(accurate to {summary['reference_error_bound']:.1e})"
        )
    excess = bounds["largest_over_rho_max"] - 1
    largest = f"1 + {excess:.3g}" if 0 < excess < 1e-4 else f"{excess + 1:.6g}"
    text = f"the largest ρ/R is {largest}, at step {bounds['step']}"
    if bounds["crossed_at_step"] is not None:
        text += f"; particles cross at step {bounds['crossed_at_step']}"
    print_property("Maximum principle", bounds["holds"], text)
    text = "the largest change is {largest_rise:+.3g}, at step {step} (round-off {tolerance:.0e})"
    print_property("TV never rises", variation["holds"], text.format_map(variation))
