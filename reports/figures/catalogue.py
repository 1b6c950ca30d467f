"""The choice of figures for a report: those for which its tables have data, with captions."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from ...solver.model.arrays import all_digits
from ...verification.harness.measures.norms import error_name
from ...verification.harness.studies.study import Tables
from ..names import is_of_user_solver, slug
from . import case_plots, error_plots, estimates, solver_plots
from .error_plots import Labels


class FigurePlan(NamedTuple):
    """A figure that is yet to be drawn. `name` is the stem of its files."""

    name: str
    caption: str
    draw: Callable[[], Figure]


def overview(tables: Tables, labels: Labels) -> Iterator[FigurePlan]:
    """Yield the figures that span all cases of the θ-scheme.

    Each is drawn from one table, and is left out if the run has no rows in that table.
    """
    error = error_name(tables["levels"]["error_kind"] if "levels" in tables else ())
    figures: dict[str, tuple[str, Callable[..., Figure], str]] = {
        "figure1": (
            "figure1",
            error_plots.figure_one,
            "The paper's Figure 1 (v = ½ − ρ, θ = 0, ℓ = 0.012, τ = 0.01) at times of our choice.",
        ),
        "rates": (
            "levels",
            error_plots.rates,
            f"The {error} at the final time, one line for each case.",
        ),
        "convergence": (
            "levels",
            partial(error_plots.convergence, labels=labels, godunov=tables.get("godunov")),
            f"The {error} at the final time against the number of cells, by case and scheme.",
        ),
        "orders": (
            "orders",
            partial(error_plots.order_map, labels=labels),
            f"Fitted orders of the {error} by case, scheme and step law. A blank cell has no "
            "result. Step laws may end at different N, which the tables give.",
        ),
        "bounds": (
            "series",
            estimates.bounds,
            "Total variation and the largest density at every step, one line for each small run.",
        ),
        "modulus": (
            "modulus",
            partial(estimates.modulus, labels=labels),
            "Continuity in time in the small runs, which store every step: one run against both "
            "bounds, and each case's worst ratio to each. The refinement studies are not shown.",
        ),
        "cfl": (
            "cfl",
            partial(estimates.cfl, labels=labels),
            "The smallest step at which the search broke the maximum principle or TV "
            "monotonicity. The Courant number is [v]_Lip R² τ/ℓ.",
        ),
        "time_order": (
            "time_order",
            partial(estimates.time_order, labels=labels),
            "Convergence in τ at a fixed number of cells.",
        ),
        "faults": (
            "faults",
            estimates.fault_matrix,
            "Schemes with one planted mistake each, and correct ones, against the checks. "
            "Where there is no mark, the check was not applied.",
        ),
    }
    for name, (source, draw, caption) in figures.items():
        table = tables.get(source)
        if name == "cfl" and table is not None:
            table = table[table["theta"] > 0]  # θ = 0 has no limit to draw
        if table is not None and len(table):
            yield FigurePlan(name, caption, partial(draw, table))


def solver_convergence(
    tables: Tables, labels: Labels, leading: Sequence[str], failing: Sequence[str]
) -> Iterator[FigurePlan]:
    """Yield the plot of a user's solver's errors against the number of cells, if it has errors.

    `leading` are the cases to name in the legend, and `failing` those to mark as failures.
    """
    if "norms" in tables:
        draw = partial(solver_plots.convergence, tables["norms"], labels, leading, failing)
        error = error_name(tables["norms"]["values"])
        caption = f"The {error} at the final time as the mesh is refined."
        if tables["norms"]["case"].nunique() > 1 and tables["norms"]["component"].any():
            caption += " A system is shown by its density or depth."
        if tables["norms"]["case"].nunique() == 1:
            caption += f" The case is {labels[tables['norms']['case'].iloc[0]]}."
        orders = tables["norms"].groupby("case")["l1_order"].count()
        if orders.any() and not orders.all():
            caption += " Errors too small for an order are left out."
        yield FigurePlan("convergence", caption, draw)


def error_locations(
    tables: Tables, labels: Labels, unknowns: Mapping[str, str], cases: Mapping[str, str]
) -> Iterator[FigurePlan]:
    """Yield plots of the pointwise error. `cases` maps each figure's name to its case."""
    for name, case in cases.items():
        if "profiles" in (of_case := _tables_of_case(tables, case)):
            profiles = of_case["profiles"]
            n_cells = profiles["n_cells"].iloc[0]
            caption = f"The solution and its pointwise error: {labels[case]}, {n_cells} cells."
            draw = partial(solver_plots.error_location_figure, profiles, unknowns.get(case, "u"))
            yield FigurePlan(name, caption, draw)


def system_figures(tables: Tables, labels: Labels, cases: Sequence[str]) -> Iterator[FigurePlan]:
    """Yield a plot of the primitive variables for each of the cases that is a system."""
    for case in cases:
        if "states" in (of_case := _tables_of_case(tables, case)):
            run = of_case["states"].iloc[0]
            caption = f"{labels[case]} at T = {all_digits(run['t'])}, on {run['n_cells']} cells."
            draw = partial(case_plots.system_figure, of_case["states"], of_case.get("waves"))
            yield FigurePlan(f"tube-{slug(case)}", caption, draw)


def scalar_case_figures(
    tables: Tables, labels: Labels, unknowns: Mapping[str, str]
) -> Iterator[FigurePlan]:
    """Yield the figure of each scalar case. `unknowns` holds each case's symbol, ρ or u."""
    for case in tables["profiles"]["case"].unique() if "profiles" in tables else ():
        of_case = _tables_of_case(tables, case)
        caption = "The profiles at the final time; "
        if "paths" in of_case and not is_of_user_solver(of_case["paths"]).any():
            caption += "paths of particles, over the density; "
        elif "field" in of_case:
            caption += "the solution in the x–t plane; "
        caption += "the pointwise error; and the error under refinement."
        draw = partial(
            case_plots.scalar_case_figure, labels[case], unknowns.get(case, "u"), of_case
        )
        yield FigurePlan(f"case-{slug(case)}", caption, draw)


def _tables_of_case(tables: Tables, case: str) -> Tables:
    """Return one case's rows of the tables that its figures read, leaving out empty tables."""
    names = {"levels", "godunov", "norms", "profiles", "field", "paths", "states", "waves"}
    parts = {name: tables[name][tables[name]["case"] == case] for name in names & set(tables)}
    return {name: part for name, part in parts.items() if len(part)}
