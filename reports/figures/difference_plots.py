"""The figures of a self-convergence study, in the style of those of a comparison."""

from collections.abc import Iterator
from functools import partial

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...solver.model.arrays import Array
from ...verification.harness.variable_verdicts import NORM_COLUMNS, VariableStudy
from ..names import shorten, slug
from .catalogue import FigurePlan
from .comparison_plots import (
    CURVE_SAMPLES,
    DPI,
    in_print_size,
    scheme_style,
    with_legend,
)
from .error_plots import fits_log_axis, set_error_ticks, set_up_log_axes
from .style import EXACT, escape_label

HEIGHT = 2.4  # inches
SHOWN_DECADES = 5  # of the pointwise differences, below the least of their maxima


def difference_figures(variable: VariableStudy, table: pd.DataFrame) -> Iterator[FigurePlan]:
    """Yield the profiles of a variable, where its differences lie, and their norms against N."""
    name, stem, partner = shorten(variable.name), slug(variable.name), variable.series.partner
    levels = table[table["variable"] == variable.name]
    yield FigurePlan(f"profiles-{stem}", f"{name} on each mesh.", partial(_profiles, variable))
    caption = f"{name}: where each mesh differs from {partner}."
    yield FigurePlan(f"location-{stem}", caption, partial(_location, variable))
    caption = f"{name}: the differences from {partner}. L² and L∞ are shown if they converge."
    yield FigurePlan(f"differences-{stem}", caption, partial(_norms, levels))


def _draw_mesh(ax: Axes, x: Array, y: Array, variable: VariableStudy, index: int) -> list[Line2D]:
    """Draw the curve of one of a variable's meshes, the darker the finer the mesh is."""
    colour = matplotlib.colormaps["viridis"](0.85 * (1 - index / (len(variable.solutions) - 1)))
    label = f"N = {variable.solutions[index].values.size}"
    return ax.plot(*_thinned(x, y), color=colour, linewidth=0.7, label=label)


def _thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """Return a long curve as the least and the greatest value in each of CURVE_SAMPLES parts."""
    if x.size <= 2 * CURVE_SAMPLES:
        return x, y
    starts = np.linspace(0, x.size, CURVE_SAMPLES, endpoint=False).astype(int)
    extremes = np.c_[np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)]
    return np.repeat(x[starts], 2), extremes.ravel()


@in_print_size()
def _profiles(variable: VariableStudy) -> Figure:
    figure = Figure(dpi=DPI)
    ax, lines = figure.subplots(), []
    if reference := variable.reference:
        curve = _thinned(reference.places, reference.values)
        lines += ax.plot(*curve, color=EXACT, linewidth=2.6, alpha=0.25, label="reference")
    for index, solution in enumerate(variable.solutions):
        lines += _draw_mesh(ax, solution.places, solution.values, variable, index)
    ax.set(xlabel="x", ylabel=escape_label(shorten(variable.name)))
    return with_legend(figure, lines, HEIGHT)


@in_print_size()
def _location(variable: VariableStudy) -> Figure:
    figure = Figure(dpi=DPI)
    ax, lines = figure.subplots(), []
    for index, difference in variable.differences.items():
        centres = (difference.edges[1:] + difference.edges[:-1]) / 2
        lines += _draw_mesh(ax, centres, np.abs(difference.values), variable, index)
    if peaks := [one.norms.linf for one in variable.differences.values() if one.norms.linf]:
        ax.set(yscale="log", ylim=(min(peaks) / 10**SHOWN_DECADES, 2 * max(peaks)))
        set_error_ticks(ax)
    ax.set(xlabel="x", ylabel="|difference|")
    return with_legend(figure, lines, HEIGHT)


@in_print_size()
def _norms(levels: pd.DataFrame) -> Figure:
    figure = Figure(dpi=DPI)
    ax, lines = figure.subplots(), []
    levels = levels[levels["difference"].notna()]
    set_up_log_axes(
        ax, levels["n_cells"], levels["difference"][fits_log_axis(levels["difference"])]
    )
    for index, (norm, ending) in enumerate(NORM_COLUMNS.items()):
        sizes = levels[f"difference{ending}"]
        if (is_shown := fits_log_axis(sizes)).any():
            style = scheme_style(index)
            lines += ax.plot(levels["n_cells"], sizes.where(is_shown), label=norm, **style)
    if lines:
        # On less than a decade, differences that stagnate would seem to fall.
        low, high = ax.get_ylim()
        widening = max(np.sqrt(10 * low / high), 1)
        ax.set_ylim(low / widening, high * widening)
        set_error_ticks(ax)
    ax.set(xlabel="cells N", ylabel="difference")
    return with_legend(figure, lines, HEIGHT)
