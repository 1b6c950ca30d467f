"""Figures of the θ-scheme's errors and orders, and the helpers that all log-log plots share."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from ...verification.harness.measures.norms import error_name
from ..names import (
    EXPONENT,
    GODUNOV,
    by_scheme,
    by_step_law,
    finest_studies,
    is_prescribed_step_law,
)
from .style import EXACT, PALETTE, escape_label

Labels = Mapping[str, str]

MARKERS = "os^Dv<>P"
REFERENCE_SLOPES = {0.5: ":", 1.0: "--"}  # the line style of each order
MAX_DRAWN_ERROR = 1e100  # a solver that blows up can exceed it, and overflow the ticks
GREY = "#777777"
GODUNOV_COLOUR = PALETTE[4]
# The index in PALETTE of each θ. Some are passed over, since its three browns are too alike.
THETA_COLOURS = {0.0: 0, 0.5: 1, 1.0: 2, 0.25: 4, 0.75: 9, 0.1: 7}


def theta_style(theta: float) -> dict[str, Any]:
    """Return the colour and the marker that stand for this θ in every figure."""
    i = list(THETA_COLOURS).index(theta) if theta in THETA_COLOURS else 0
    return {"color": PALETTE[THETA_COLOURS.get(theta, 0)], "marker": MARKERS[i]}


def with_superscripts(text: str) -> str:
    """Escape a label, and set the exponents of ℓ in it as superscripts."""
    return EXPONENT.sub(r"$^{\1}$", escape_label(text))


def add_figure_legend(figure: Figure, axes: list[Axes], columns: int = 6) -> None:
    """Add one legend for all the panels, above them, where it covers no data."""
    entries: dict[str, Artist] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    place: dict[str, Any] = {"loc": "outside upper center", "ncols": columns}
    figure.legend(entries.values(), entries, **place)


def add_panel_legend(ax: Axes, columns: int) -> None:
    """Add a legend above one panel.

    The labels are passed explicitly, since matplotlib would drop one that starts with _.
    """
    lines = [line for line in ax.lines if not str(line.get_label()).startswith("_child")]
    labels = [str(line.get_label()) for line in lines]
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2}
    place |= {"columnspacing": 1, "handlelength": 1.5, "handletextpad": 0.4}
    ax.legend(lines, labels, ncols=columns, fontsize="small", **place)


def fits_log_axis(errors: pd.Series) -> pd.Series:
    """Return which errors a logarithmic axis can show: 0 < error < MAX_DRAWN_ERROR."""
    return errors.between(0, MAX_DRAWN_ERROR, "neither")


def set_up_log_axes(ax: Axes, n_cells: pd.Series, errors: pd.Series) -> np.ndarray:
    """Set up a log-log plot of errors against cells, and return the distinct numbers of cells."""
    cells = np.unique(n_cells)
    ticks = [cells[0]]
    for n in cells[1:]:  # far enough apart for their labels
        if n / ticks[-1] >= (cells[-1] / cells[0]) ** (1 / 6):
            ticks.append(n)
    ax.set_xscale("log")
    ax.set_xticks(ticks, [f"{n:.0f}" for n in ticks])
    ax.set_xticks([], minor=True)
    ax.set_xlim(cells[0] / 1.2, cells[-1] * 1.2)
    if errors.empty:
        ax.text(0.5, 0.5, "every error is zero or huge", ha="center", transform=ax.transAxes)
    else:
        ax.set_yscale("log")
    return cells


def set_error_ticks(ax: Axes) -> None:
    """Choose the ticks of a logarithmic error axis. Call this once the errors are drawn."""
    low, high = ax.get_ylim()
    if high < 300 * low:  # powers of ten alone may leave a single label, and so no scale
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=20))
        ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_locator(NullLocator())  # ticks are most of the drawing time


def plot_level_errors(ax: Axes, levels: pd.DataFrame, godunov: pd.DataFrame | None = None) -> None:
    """Plot one case's L¹ errors against N for each θ, under its first step law, and Godunov's.

    Lines of slope −½ and −1 start from the median error on the coarsest mesh.
    """
    rows = next(iter(by_step_law(levels).values())).drop_duplicates(["scheme", "n_cells"])
    shown = rows[fits_log_axis(rows["error"])]
    cells = set_up_log_axes(ax, rows["n_cells"], shown["error"])
    if shown.empty:
        return
    for name, part in by_scheme(shown).items():
        style = theta_style(part["theta"].iloc[0])
        ax.plot(
            part["n_cells"], part["error"], label=escape_label(name), mfc="none", lw=1.2, **style
        )
    if godunov is not None and len(part := godunov[fits_log_axis(godunov["error"])]):
        ax.plot(part["n_cells"], part["error"], "x-", label=GODUNOV, color=GODUNOV_COLOUR, lw=1.2)
    first = shown[shown["n_cells"] == shown["n_cells"].min()]
    for slope, dashes in REFERENCE_SLOPES.items():
        guide = first["error"].median() * (cells / first["n_cells"].iloc[0]) ** -slope
        ax.plot(cells, guide, dashes, color=GREY, lw=1, label=f"slope −{slope:g}")
    set_error_ticks(ax)


def rates(levels: pd.DataFrame) -> Figure:
    """Draw the relative L¹ errors of all cases, for the first step law and the middle θ."""
    law, rows = next(iter(by_step_law(levels).items()))
    schemes = list(by_scheme(rows).items())
    scheme, rows = schemes[len(schemes) // 2]
    rows = rows.drop_duplicates(["case", "n_cells"])
    shown = rows[fits_log_axis(rows["relative_error"])]
    figure = Figure(figsize=(4.6, 3.4))
    ax = figure.subplots()
    cells = set_up_log_axes(ax, rows["n_cells"], shown["relative_error"])
    ax.set_xlabel(f"cells N, with {with_superscripts(law)} and {scheme}")
    ax.set_ylabel(f"{error_name(rows['error_kind'])} / mass")
    if shown.empty:
        return figure
    for _, part in shown.groupby("case"):
        ax.plot(part["n_cells"], part["relative_error"], color=PALETTE[0], lw=1, alpha=0.6)
    first = shown["relative_error"][shown["n_cells"] == shown["n_cells"].min()]
    for (slope, dashes), start in zip(
        REFERENCE_SLOPES.items(), (1.3 * first.max(), first.min() / 1.3), strict=True
    ):
        guide = start * (cells / cells[0]) ** -slope
        ax.plot(cells, guide, dashes, color=EXACT, lw=1, label=f"order {slope:g}")
    set_error_ticks(ax)
    add_panel_legend(ax, 2)
    return figure


def convergence(
    levels: pd.DataFrame, labels: Labels, godunov: pd.DataFrame | None = None
) -> Figure:
    """Draw the L¹ error at T against N, with a panel for each case and a line for each scheme."""
    cases = dict(list(levels.groupby("case")))
    columns = min(len(cases), 4)
    rows = math.ceil(len(cases) / columns)
    width, height = max(2.9 * columns, 7.8), 0.8 + max(2.1 * rows, 3)
    # Fixed margins: fitting so many panels takes longer than drawing them.
    figure = Figure(figsize=(width, height))
    figure.set_layout_engine("none")
    margins = {"left": 1.05 / width, "right": 1 - 0.2 / width, "wspace": 0.3}
    margins |= {"bottom": 0.65 / height, "top": 1 - 0.8 / height, "hspace": 0.42}
    grid = figure.add_gridspec(rows, columns, **margins)
    axes = [figure.add_subplot(grid[i]) for i in range(len(cases))]
    laws = {case: next(iter(by_step_law(part))) for case, part in cases.items()}
    for ax, (case, part) in zip(axes, cases.items(), strict=True):
        plot_level_errors(ax, part, None if godunov is None else godunov[godunov["case"] == case])
        law = f"\n{with_superscripts(laws[case])}" if len(set(laws.values())) > 1 else ""
        ax.set_title(escape_label(labels[case]) + law, size=9 if len(labels[case]) < 30 else 7, y=1)
        ax.tick_params(labelsize=8)
    common = {law for law in laws.values() if is_prescribed_step_law(law)}
    steps = f", with {with_superscripts(*common)}" if len(common) == 1 else ""
    figure.supxlabel(f"cells N{steps}", size="medium", y=0.1 / height)
    figure.supylabel(f"{error_name(levels['error_kind'])} at T", size="medium", x=0.1 / width)
    add_figure_legend(figure, axes)
    return figure


def order_map(orders: pd.DataFrame, labels: Labels) -> Figure:
    """Draw the fitted L¹ orders as a heat map by case and θ, with a panel for each step law."""
    orders = finest_studies(orders)
    cases = sorted(orders["case"].unique())
    laws = {law: by_scheme(rows) for law, rows in by_step_law(orders).items()}
    widths = [max(len(schemes), 1.5) for schemes in laws.values()]
    figure = Figure(figsize=(4.2 + 0.42 * sum(widths), 1.7 + 0.27 * max(len(cases), 3)))
    axes = figure.subplots(1, len(laws), width_ratios=widths, sharey=True, squeeze=False)[0]
    colours = {"cmap": "viridis", "vmin": 0.4, "vmax": 1.0}
    for ax, (law, schemes) in zip(axes, laws.items(), strict=True):
        columns = [part.set_index("case").reindex(cases) for part in schemes.values()]
        words = np.transpose([column["convergence"] for column in columns])
        values = np.transpose([column.get("order", [np.nan] * len(cases)) for column in columns])
        values = np.where(words == "converging", values, np.nan)
        image = ax.pcolormesh(values, edgecolors="white", linewidth=1, **colours)
        for (i, j), word in np.ndenumerate(words):
            if isinstance(word, str):
                numeric = word == "converging"
                text = f"{values[i, j]:z.2f}" if numeric else word.replace(" ", "\n")
                ink = "white" if values[i, j] < 0.75 else "black"
                place = {"ha": "center", "va": "center", "in_layout": False}
                ax.text(j + 0.5, i + 0.5, text, color=ink, size=8 if numeric else 6, **place)
        ticks = [escape_label(name.removeprefix("θ = ")) for name in schemes]
        ax.set_xticks(np.arange(len(schemes)) + 0.5, ticks)
        if is_prescribed_step_law(law):
            ax.set_title(with_superscripts(law).replace(", ", "\n"), size=8)
            ax.set_xlabel("θ")
        ax.grid(False)
        ax.tick_params(length=0, labelsize=9)
        sns.despine(ax=ax, left=True, bottom=True)
    axes[0].set_yticks(np.arange(len(cases)) + 0.5, [escape_label(labels[case]) for case in cases])
    axes[0].set_ylim(len(cases), 0)
    figure.colorbar(image, ax=axes, label="order at T", extend="both", aspect=30, pad=0.02)
    return figure


def figure_one(curves: pd.DataFrame) -> Figure:
    """Draw the paper's Figure 1: the computed and the exact density at several times."""
    cases = dict(list(curves.groupby("case")))
    figure = Figure(figsize=(max(4.2 * len(cases), 7), 3.4))
    axes = figure.subplots(1, len(cases), sharey=True, squeeze=False)[0]
    for ax, (case, rows) in zip(axes, cases.items(), strict=True):
        for colour, (t, at) in zip(PALETTE, rows.groupby("t"), strict=False):
            scheme, exact = (at[at["curve"] == name] for name in ("scheme", "exact"))
            ax.plot(scheme["x"], scheme["density"], color=colour, lw=2, label=f"t = {t:g}")
            ax.plot(exact["x"], exact["density"], "--", color=EXACT, lw=0.8, zorder=3)
        ax.plot([], [], "--", color=EXACT, lw=0.8, label="exact")
        ax.set(xlabel="x", title=case)
    axes[0].set_ylabel("density ρ")
    add_figure_legend(figure, list(axes))
    return figure
