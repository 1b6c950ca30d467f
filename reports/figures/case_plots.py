"""The figures of one case: of a scalar problem, or of a system in its primitive variables."""

import math

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...verification.harness.measures.norms import error_name
from ...verification.harness.studies.study import Tables
from ..names import by_step_law, is_prescribed_step_law, scheme_label
from .error_plots import GREY, add_panel_legend, plot_level_errors, with_superscripts
from .solver_plots import format_x_axis, plot_norm_errors, plot_pointwise_error, plot_profiles
from .style import EXACT, PALETTE, escape_label

MAX_CELLS_WITH_MARKERS = 200  # on a finer mesh the dots would merge
# The labels of two waves go on different lines if they are nearer than this share of the domain.
MIN_LABEL_DISTANCE = 0.14


def scalar_case_figure(label: str, unknown: str, tables: Tables) -> Figure:
    """Draw one scalar case: its profiles at T, the pointwise error, and the error against N.

    If `tables` has a "field", a fourth panel shows the solution in the x–t plane. `unknown` is the
    symbol of the solution, ρ or u.
    """
    profiles = tables["profiles"]
    if "field" in tables:
        figure = Figure(figsize=(10.5, 6.6))
        (profile, plane), (error, refinement) = figure.subplots(2, 2)
        _plot_xt_plane(figure, plane, unknown, tables["field"], tables.get("paths"))
    else:
        figure = Figure(figsize=(11.5, 3.6))
        profile, error, refinement = figure.subplots(1, 3)
    run = profiles.iloc[0]
    scheme = scheme_label(run["scheme"], run["theta"])
    scheme = scheme if math.isnan(run["theta"]) else f"particles, {scheme}"
    plot_profiles(profile, profiles, unknown, scheme)
    add_panel_legend(profile, 4 if len(scheme) < 24 else 2)
    plot_pointwise_error(error, profiles, unknown)
    error.set_xlim(profile.get_xlim())

    if "norms" in tables:
        plot_norm_errors(refinement, tables["norms"])
    else:
        plot_level_errors(refinement, tables["levels"], tables.get("godunov"))
        law = next(iter(by_step_law(tables["levels"])))
        steps = f", with {with_superscripts(law)}" if is_prescribed_step_law(law) else ""
        refinement.set(xlabel=f"cells N{steps}", ylabel=error_name(tables["levels"]["error_kind"]))
    add_panel_legend(refinement, 3 if "godunov" in tables else 5)
    figure.suptitle(
        f"{escape_label(label)}: the profiles have {run['n_cells']} cells", size="medium"
    )
    return figure


def _plot_xt_plane(
    figure: Figure, ax: Axes, unknown: str, field: pd.DataFrame, paths: pd.DataFrame | None
) -> None:
    """Plot the solution as a colour map over x and t, with the particles' paths if given."""
    grid = field.pivot_table("density", "t", "x", dropna=False)
    colours = {"cmap": sns.color_palette("Blues", as_cmap=True), "rasterized": True}
    image = ax.pcolormesh(grid.columns, grid.index, grid, shading="nearest", **colours)
    if paths is not None:
        for _, path in paths.groupby("mass_share"):
            ax.plot(path["x"], path["t"], color=PALETTE[1], lw=0.8)
        share = 1 / (paths["mass_share"].nunique() - 1)
        ax.set_title(f"paths, one for each {share:.0%} of the mass", size="small")
    ax.set(ylabel="t", ylim=(0, grid.index[-1]))
    ax.grid(False)
    format_x_axis(ax)
    figure.colorbar(image, label=unknown, pad=0.02)


def system_figure(states: pd.DataFrame, waves: pd.DataFrame | None) -> Figure:
    """Draw a system's primitive variables against the exact ones, as for a shock tube."""
    variables = dict(list(states.groupby("variable", sort=False)))
    figure = Figure(figsize=(11.5, 3.3))
    panels = figure.subplots(1, len(variables), sharex=True)
    run = states.iloc[0]
    for ax, (variable, rows) in zip(panels, variables.items(), strict=True):
        curves = dict(list(rows.groupby("curve")))
        if (computed := curves.get("scheme")) is not None:
            marker = "." if run["n_cells"] <= MAX_CELLS_WITH_MARKERS else ""
            ax.plot(
                computed["x"], computed["value"], color=PALETTE[0], marker=marker, label="computed"
            )
        exact = curves["exact"]
        ax.plot(exact["x"], exact["value"], "--", color=EXACT, lw=0.9, label="exact")
        if (bed := curves.get("bed")) is not None:
            ax.fill_between(bed["x"], bed["value"], color=PALETTE[5], alpha=0.4, lw=0, label="bed")
        ax.set_ylabel(f"{variable} (not in the files)" if computed is None else f"{variable}")
        ax.set_xlim(exact["x"].min(), exact["x"].max())
        ax.grid(False, axis="x")
        format_x_axis(ax)
        if waves is not None:
            _mark_waves(ax, waves)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _mark_waves(ax: Axes, waves: pd.DataFrame) -> None:
    """Shade the extent of each exact wave, and write its kind above the panel."""
    a, b = ax.get_xlim()
    previous, line = -math.inf, 0  # the position of the last label, and its line
    for wave in waves.itertuples():
        ax.axvspan(
            wave.left, wave.right, facecolor="#f1f1f1", edgecolor="#cccccc", lw=0.8, zorder=0
        )
        middle = (wave.left + wave.right) / 2
        if not a <= middle <= b:
            continue
        line = 1 - line if middle - previous < MIN_LABEL_DISTANCE * (b - a) else 0
        previous = middle
        ax.annotate(
            wave.kind,
            xy=(middle, 1.01 + 0.06 * line),
            xycoords=("data", "axes fraction"),
            ha="center",
            va="bottom",
            size="small",
            color=GREY,
        )
