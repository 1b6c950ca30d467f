"""The figures of a system: its primitive variables, as a shock tube is usually shown."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .error_plots import GREY
from .solver_plots import x_axis
from .style import EXACT, PALETTE

MOST_MARKED = 200  # cells; with more, the dots would merge
LABEL_ROOM = 0.14  # of the domain: labels that are nearer take turns on two lines


def tube(states: pd.DataFrame, waves: pd.DataFrame | None) -> Figure:
    variables = dict(list(states.groupby("variable", sort=False)))
    figure = Figure(figsize=(11.5, 3.3))
    panels = figure.subplots(1, len(variables), sharex=True)
    run = states.iloc[0]
    for ax, (variable, rows) in zip(panels, variables.items(), strict=True):
        curves = dict(list(rows.groupby("curve")))
        if (own := curves.get("scheme")) is not None:
            marker = "." if run["n_cells"] <= MOST_MARKED else ""
            ax.plot(own["x"], own["value"], color=PALETTE[0], marker=marker, label="computed")
        exact = curves["exact"]
        ax.plot(exact["x"], exact["value"], "--", color=EXACT, lw=0.9, label="exact")
        if (bed := curves.get("bed")) is not None:
            ax.fill_between(bed["x"], bed["value"], color=PALETTE[5], alpha=0.4, lw=0, label="bed")
        ax.set_ylabel(f"{variable}" + " (not in the files)" * (own is None))
        ax.set_xlim(exact["x"].min(), exact["x"].max())
        ax.grid(False, axis="x")
        x_axis(ax)
        if waves is not None:
            _mark(ax, waves)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _mark(ax: Axes, waves: pd.DataFrame) -> None:
    (a, b), last, line = ax.get_xlim(), -float("inf"), 0
    for wave in waves.itertuples():
        ax.axvspan(
            wave.left, wave.right, facecolor="#f1f1f1", edgecolor="#cccccc", lw=0.8, zorder=0
        )
        if a <= (middle := (wave.left + wave.right) / 2) <= b:
            line, last = (1 - line) * (middle - last < LABEL_ROOM * (b - a)), middle
            place: dict[str, Any] = {
                "xy": (middle, 1.01 + 0.06 * line),
                "xycoords": ("data", "axes fraction"),
            }
            ax.annotate(wave.kind, **place, ha="center", va="bottom", size="small", color=GREY)
