"""The files that `ftlverify solve` writes: two tables, a figure and a summary."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import HashableList

from ...reference import Solution, entropy_solution, l1_distance
from ...reference.scalar.scalar_problem import AnyProblem
from ...solver import InputError, Profile
from ...solver.model.arrays import Array, Indices
from ...solver.run import Run
from ...verification.harness.measures.domains import domain_of
from ...verification.harness.measures.judged_problem import as_scalar_law
from ...verification.harness.measures.tolerances import RoundOff, state_scale
from ..figures.style import EXACT, PALETTE, escape_label, save, theme
from ..output import to_json

FORMAT_VERSION = 1  # of run.json and the two tables; raise it when a field changes its meaning
DEFAULT_SNAPSHOTS = 41
DEFAULT_ROWS = 200_000  # the default stores fewer snapshots rather than more rows
MAX_SNAPSHOTS = 100_000
MAX_ROWS = 20_000_000  # of each table, which is then about 1.5 GB
PATHS_DRAWN = 41
LAPS_DRAWN = 2  # of a ring road, by the fastest particle: after more, the paths fill the figure
RING_CAVEAT = "the road is a ring; the theorems are for the whole line"
# Fixed margins, with room for the widest tick labels: a tight layout takes longer than a small run.
MARGINS = {"left": 0.1, "right": 0.97, "bottom": 0.09, "top": 0.88, "wspace": 0.27, "hspace": 0.36}


def snapshot_times(end: float, n_cells: int, count: int | None, chosen: Sequence[float]) -> Array:
    """Return the output times: `count` evenly spaced ones from 0 to `end`, and the chosen ones.

    Raise an InputError if the tables would be too large.
    """
    if count is None:
        count = 2 if chosen else max(2, min(DEFAULT_SNAPSHOTS, DEFAULT_ROWS // n_cells))
    total = count + len(chosen)
    if total > MAX_SNAPSHOTS or total * n_cells > MAX_ROWS:
        raise InputError(
            f"{total:,} snapshots of {n_cells:,} cells are above the limit of {MAX_SNAPSHOTS:,} "
            f"snapshots and {MAX_ROWS:,} rows in a table: lower --cells or --snapshots"
        )
    return np.r_[np.linspace(0, end, count), chosen]


def write_results(run: Run, folder: Path) -> dict[str, Any]:
    """Write the files of a run, and return the data of run.json.

    The run must have been made with `monitor=True`, and must have stored the final time.
    """
    problem = as_scalar_law(run.problem)
    steps, rows = np.unique(run.steps, return_index=True)
    times = problem.final_time * (steps / run.n_steps)
    exact, error, no_error_because = None, None, None
    try:
        exact = entropy_solution(problem, problem.final_time)
        error = l1_distance(run.density(problem.final_time), exact)
    except InputError as reason:  # the run is still worth keeping
        no_error_because = str(reason)

    _write_tables(run, rows, times, folder)
    save(_solution_figure(run, rows, times, exact), folder / "solution.png")
    caveats = RING_CAVEAT if problem.initial.periodic else "", problem.velocity.caveat
    summary = {
        "format_version": FORMAT_VERSION,
        "name": problem.name,
        "fingerprint": problem.fingerprint,
        "velocity": problem.velocity.description,
        "rho_max": problem.velocity.rho_max,
        "final_time": problem.final_time,
        "mass": problem.initial.mass,
        "notes": problem.notes,
        "caveat": ". ".join(filter(None, caveats)),
        "n_cells": run.n_cells,
        "n_steps": run.n_steps,
        "theta": run.theta,
        "courant": run.courant,
        "meets_assumptions": run.meets_assumptions,
        "times": times,
        "l1_error": error,
        "no_error_because": no_error_because,
        "reference": exact.method if exact else None,
        "reference_error_bound": exact.error_bound if exact else None,
        **_check_invariants(run),
        "files": ["densities.csv", "trajectories.csv", "solution.png", "run.json"],
    }
    (folder / "run.json").write_text(to_json(summary) + "\n", encoding="utf-8")
    return summary


def _write_tables(run: Run, rows: Indices, times: Array, folder: Path) -> None:
    """Write densities.csv and trajectories.csv, for these rows of the run.

    Formatting the numbers is most of the work. So both files are written together, one snapshot at
    a time, and share the text of the positions.
    """
    with (
        (folder / "densities.csv").open("w", encoding="ascii", newline="") as cells,
        (folder / "trajectories.csv").open("w", encoding="ascii", newline="") as particles,
    ):
        cells.write("step,time,cell,x_left,x_right,density\n")
        particles.write("step,time,particle,x\n")
        for row, time in zip(rows, times.tolist(), strict=True):
            when = f"{run.steps[row]},{time!r}"
            x, rho = _csv_cells(run.positions[row]), _csv_cells(run.densities[row])
            cells.writelines(f"{when},{i},{x[i]},{x[i + 1]},{r}\n" for i, r in enumerate(rho))
            particles.writelines(f"{when},{i},{at}\n" for i, at in enumerate(x))


def _csv_cells(numbers: Array) -> list[str]:
    """Format numbers at full precision, with an empty cell for NaN."""
    return ["" if text == "nan" else text for text in map(repr, numbers.tolist())]


@np.errstate(invalid="ignore")
def _check_invariants(run: Run) -> dict[str, dict[str, Any]]:
    """Check the maximum principle and TV monotonicity (Propositions 3.3, 3.4) at every step.

    A NaN fails both, and argmax then gives the first step that has one.
    """
    assert run.monitor is not None
    tolerance = RoundOff.of_run(run)
    ratios = run.monitor.max_density / run.problem.velocity.rho_max
    crossed = np.flatnonzero(~(run.monitor.min_density > 0))
    rises = np.diff(run.monitor.total_variation)
    allowed_rise = tolerance.variation * state_scale(as_scalar_law(run.problem))
    return {
        "maximum_principle": {
            "holds": bool(ratios.max() <= 1 + tolerance.density and not crossed.size),
            "largest_over_rho_max": ratios.max(),
            "step": ratios.argmax(),
            "tolerance": tolerance.density,
            "crossed_at_step": crossed[0] if crossed.size else None,
        },
        "total_variation": {
            "holds": bool(rises.max() <= allowed_rise),
            "largest_rise": rises.max(),
            "step": rises.argmax() + 1,
            "tolerance": allowed_rise,
        },
    }


@theme()
def _solution_figure(run: Run, rows: Indices, times: Array, exact: Solution | None) -> Figure:
    """Draw the density at T, the particles' paths, the speed law and the flux."""
    problem, x = as_scalar_law(run.problem), run.positions[rows]
    figure = Figure(figsize=(10, 6))
    figure.set_layout_engine("none")
    panels: list[HashableList[str]] = [["density", "v"], ["paths", "flux"]]
    axes = figure.subplot_mosaic(panels, width_ratios=(2.6, 1), gridspec_kw=MARGINS)
    setting = f"N = {run.n_cells}, M = {run.n_steps}, θ = {run.theta:g}"
    figure.suptitle(f"{escape_label(problem.name[:80])}: {setting}")

    top = axes["density"]
    top.plot(*_graph_points(problem.initial), color=PALETTE[7], lw=1, ls=":", label="initial data")
    edges, rho = domain_of(problem).covering(x[-1], run.densities[rows[-1]])
    outside = np.nan if problem.initial.periodic else 0  # a ring has no jumps to vacuum
    stairs = np.repeat(edges, 2), np.r_[outside, np.repeat(rho, 2), outside]
    top.plot(*stairs, color=PALETTE[0], lw=2, label=f"particles at T = {problem.final_time:g}")
    if exact:
        top.plot(*_graph_points(exact), color=EXACT, lw=0.9, label=f"exact ({exact.method})")
    top.set(xlabel="x", ylabel="density ρ")
    top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)

    axes["paths"].sharex(top)
    _draw_paths(axes["paths"], problem, x, times)

    rho = np.linspace(0, problem.velocity.rho_max, 401)
    axes["v"].plot(rho, problem.velocity(rho), color=EXACT)
    axes["v"].set(xlabel="density ρ", ylabel="velocity v(ρ)")
    axes["flux"].plot(rho, problem.velocity.flux(rho), color=EXACT)
    axes["flux"].set(xlabel="density ρ", ylabel="flux ρ v(ρ)")
    return figure


def _draw_paths(axes: Axes, problem: AnyProblem, x: Array, times: Array) -> None:
    """Draw the paths of some of the particles x[snapshot, particle]; on a ring, wrapped."""
    x = x[:, np.unique(np.linspace(0, x.shape[1] - 1, PATHS_DRAWN).round().astype(int))]
    end, shifts = problem.final_time, np.zeros(1)
    if period := domain_of(problem).period:
        x = x[:, :-1]  # particle N is particle 0
        speed = np.abs(problem.velocity(problem.state_range)).max()
        end = min(end, LAPS_DRAWN * period / speed) if speed else end
        laps = np.ceil(speed * end / period)
        shifts = period * np.arange(-laps, laps + 2)
        axes.set(xlim=problem.domain)
    shown = slice(np.searchsorted(times, end) + 1)
    for shift in shifts:
        axes.plot(x[shown] - shift, times[shown], color=PALETTE[0], lw=0.7)
    title = f"Paths of {x.shape[1]} particles, through {times[shown].size} snapshots"
    if end < problem.final_time:
        title += ", in their first laps"
    axes.set(xlabel="x", ylabel="time t", ylim=(0, end), title=title)


def _graph_points(density: Profile) -> tuple[Array, Array]:
    """Return points on the graph of a density, with both sides of every jump."""
    edges = density.edges
    x = np.sort(np.r_[edges, np.nextafter(edges, -np.inf), np.linspace(edges[0], edges[-1], 1000)])
    return x, density(x)
