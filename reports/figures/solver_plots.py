"""Figures of a user's solver: its errors under refinement, and its pointwise error."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...verification.harness.measures.norms import error_name
from ..names import GODUNOV, NORM_LABELS, first_component, shorten
from .error_plots import (
    GODUNOV_COLOUR,
    GREY,
    MARKERS,
    Labels,
    add_panel_legend,
    fits_log_axis,
    set_error_ticks,
    set_up_log_axes,
)
from .style import EXACT, PALETTE, escape_label

ERROR_COLOUR = PALETTE[3]
LEGEND_COLOURS = (PALETTE[0], PALETTE[2], PALETTE[4], PALETTE[9])  # all unlike ERROR_COLOUR
# A zoomed view holds every x at which the error exceeds this fraction of its maximum,
# with a margin of this many cells on each side.
ZOOM_ERROR_FRACTION = 0.02
ZOOM_MARGIN_CELLS = 10


def convergence(
    norms: pd.DataFrame, labels: Labels, leading: Sequence[str], failing: Sequence[str]
) -> Figure:
    """Draw the L¹ error against the number of cells, with a line for each case.

    The legend names the `leading` cases and counts the others. A single case is drawn in every norm
    that it has.
    """
    figure = Figure(figsize=(5.2, 4.1))
    ax = figure.subplots()
    if norms["case"].nunique() == 1:
        plot_norm_errors(ax, norms)
        add_panel_legend(ax, 4 if not norms["component"].any() else 2)
        return figure
    norms = first_component(norms)
    # Errors that are all round-off have no order, and would flatten every other line.
    has_order = norms.groupby("case")["l1_order"].transform("count").gt(0)
    wanted = has_order | norms["case"].isin(failing)
    shown = norms[fits_log_axis(norms["l1"]) & (wanted | (not wanted.any()))]
    set_up_log_axes(ax, norms["n_cells"], shown["l1"])
    ax.set(xlabel="cells", ylabel=error_name(norms["values"]))
    if shown.empty:
        return figure
    cases = dict(list(shown.groupby("case")))
    in_legend = [case for case in leading if case in cases][: len(LEGEND_COLOURS)]
    for case, colour, marker in zip(in_legend, LEGEND_COLOURS, MARKERS, strict=False):
        label = escape_label(labels[case])
        if case in failing:
            label += " (fails)"
        cells, errors = cases[case]["n_cells"], cases[case]["l1"]
        ax.plot(cells, errors, label=label, color=colour, marker=marker, ms=4, zorder=3)
    others = [case for case in cases if case not in in_legend]
    for fails, colour, label in (
        (True, ERROR_COLOUR, "others that fail"),
        (False, "#bbbbbb", "others"),
    ):
        chosen = [case for case in others if (case in failing) == fails]
        for case in chosen:
            ax.plot(cases[case]["n_cells"], cases[case]["l1"], color=colour, lw=0.8)
        if chosen:
            ax.plot([], [], color=colour, lw=0.8, label=f"{label} ({len(chosen)})")
    smooth = [case for case in in_legend if cases[case]["l2"].notna().any()]
    _plot_reference_slope(ax, cases[[*smooth, *in_legend, *cases][0]])
    set_error_ticks(ax)
    add_panel_legend(ax, 2 if all(len(labels[case]) < 28 for case in in_legend) else 1)
    return figure


def plot_norm_errors(ax: Axes, norms: pd.DataFrame) -> None:
    """Plot one case's errors against cells: a scalar's in each norm, a system's by component."""
    shown = norms[fits_log_axis(norms["l1"])]
    set_up_log_axes(ax, norms["n_cells"], shown["l1"])
    noun = "error" if norms["l2"].notna().any() and not norms["component"].any() else "L¹ error"
    ax.set(xlabel="cells", ylabel=error_name(norms["values"], noun))
    if shown.empty:
        return
    lines = [(name, norms, norm) for norm, name in NORM_LABELS.items()]
    if norms["component"].any():
        lines = [(name, part, "l1") for name, part in norms.groupby("component", sort=False)]
    for (name, part, norm), colour, marker in zip(lines, LEGEND_COLOURS, MARKERS, strict=False):
        if len(rows := part[fits_log_axis(part[norm])]):
            ax.plot(rows["n_cells"], rows[norm], color=colour, marker=marker, ms=4, label=name)
    _plot_reference_slope(ax, first_component(shown))
    set_error_ticks(ax)


def _plot_reference_slope(ax: Axes, norms: pd.DataFrame) -> None:
    """Plot a line of the declared order, or else order 1, from just below the coarsest error."""
    declared, cells = norms["declared_order"].iloc[0], norms["n_cells"].to_numpy(float)
    order, label = 1, "order 1"
    if pd.notna(declared):
        order, label = declared, f"declared order {declared:g}"
        is_smooth = norms["l2"].notna().any()  # L² errors are measured on smooth solutions only
        if declared > 1 and not is_smooth:
            label += " (if smooth)"
    errors = norms["l1"].iloc[0] / 1.5 * (cells / cells[0]) ** -order
    ax.plot(cells, errors, "--", color=EXACT, lw=1, label=label)


def error_location_figure(profiles: pd.DataFrame, unknown: str) -> Figure:
    """Draw the solution at T beside its pointwise error, zoomed in if that is concentrated."""
    figure = Figure(figsize=(6.6, 2.5))
    left, right = figure.subplots(1, 2, sharex=True)
    plot_profiles(left, profiles, unknown, "computed")
    add_panel_legend(left, 4)
    plot_pointwise_error(right, profiles, unknown)
    error = profiles[profiles["curve"] == "error"]
    marked = error["x"][error["density"].abs() > ZOOM_ERROR_FRACTION * error["density"].abs().max()]
    width = error["x"].max() - error["x"].min()
    margin = ZOOM_MARGIN_CELLS * width / profiles["n_cells"].iloc[0]
    if marked.max() - marked.min() + 2 * margin < width / 4:  # as at a shock: look closely
        left.set_xlim(marked.min() - margin, marked.max() + margin)
        left.xaxis.set_major_locator(MaxNLocator(3))
    return figure


def plot_profiles(ax: Axes, profiles: pd.DataFrame, unknown: str, scheme: str) -> None:
    """Plot the initial data and the solutions at T. `scheme` labels the computed one."""
    styles: dict[str, dict[str, Any]] = {
        "initial": {"label": "t = 0", "color": "#bbbbbb", "lw": 1},
        "godunov": {"label": GODUNOV, "color": GODUNOV_COLOUR, "lw": 1.2},
        "scheme": {"label": escape_label(shorten(scheme)), "color": PALETTE[0], "lw": 1.5},
        "exact": {"label": "exact", "color": EXACT, "lw": 0.9, "ls": "--"},
    }
    for name, style in styles.items():
        if len(curve := profiles[profiles["curve"] == name]):
            ax.plot(curve["x"], curve["density"], **style)
    ax.set_ylabel(f"{unknown} at T = {profiles['t'].iloc[0]:g}")
    format_x_axis(ax)


def plot_pointwise_error(ax: Axes, profiles: pd.DataFrame, unknown: str) -> None:
    """Plot the computed minus the exact solution at T, and say where that is largest."""
    curve = profiles[profiles["curve"] == "error"]
    ax.fill_between(curve["x"], curve["density"], color=ERROR_COLOUR, alpha=0.35, lw=0)
    ax.plot(curve["x"], curve["density"], color=ERROR_COLOUR, lw=0.8)
    ax.set_ylabel(f"{unknown} − exact {unknown}")
    if np.isfinite(sizes := curve["density"].abs()).any():
        largest = f"largest at x = {curve['x'][sizes.idxmax()]:z.4g}"
        ax.set_title(largest, size="small", color=GREY, loc="right")
    ax.ticklabel_format(axis="y", scilimits=(-3, 4))
    format_x_axis(ax)


def format_x_axis(ax: Axes) -> None:
    """Label the x axis, with few ticks and without an offset."""
    ax.set_xlabel("x")
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 8))
