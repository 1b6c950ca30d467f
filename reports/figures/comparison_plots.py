"""The figures of a comparison, in the width of a journal's column, and legible in grey."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TypedDict

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ...solver import Profile
from ...solver.model.tags import LINE
from ...verification.harness.comparing import Comparison
from ...verification.harness.measures.domains import domain_of, reach
from ...verification.harness.measures.judged_problem import JudgedProblem
from ...verification.harness.measures.snapshot import Snapshot
from .catalogue import FigurePlan
from .comparison_labels import ERROR_NAMES, file_stem, scheme_notes, scheme_titles, subject
from .error_plots import fits_log_axis, set_error_ticks, set_up_log_axes
from .style import EXACT, escape_label

COLUMN_WIDTH = 3.3  # inches, or 84 mm
DPI = 300
LEGEND_ROW = 0.15  # inches
LEGEND_CHARACTERS, HANDLE_CHARACTERS = 63, 9  # the width of a row, and of a line in it

# The first eight schemes differ in marker and in dashes, and the first 72 in one of the two.
# A marker has a shape, a size and a filling: a small full one shows within a large open one.
MARKERS = [
    *(("o", 5.5, False), ("s", 3, True), ("^", 5.5, False), ("x", 5, True), ("D", 4.5, False)),
    *(("v", 3.5, True), ("+", 7, True), ("o", 3, True), ("s", 5.5, False)),
]
DASHES: list[Sequence[float]] = [
    *((), (5, 2), (1, 1.5), (6, 1.5, 1, 1.5)),
    *((2.5, 1.5), (10, 2), (5, 1, 1, 1, 1, 1), (1, 3)),
]
# The palette's light colours would fade in grey.
COLOURS = ["#0173b2", "#c44e00", "#027a59", "#222222", "#a23b8f", "#8a6200", "#5b3a9b", "#b2182b"]
EXACT_LINE = {"color": EXACT, "linewidth": 2.6, "alpha": 0.25, "label": "exact"}
CURVE_SAMPLES, MARKERS_ALONG_CURVE = 3000, 4  # several samples for each printed dot

ZOOM_CELLS, WIDEST_ZOOM = 10, 0.25  # a zoom spans so many cells, or this share of the solution
ZOOM_SAMPLES = 4000  # across the solution, on which the largest difference is sought

Interval = tuple[float, float]


class LineStyle(TypedDict):
    """The keywords of matplotlib that tell one scheme's curve from another's."""

    color: str
    linestyle: tuple[float, Sequence[float]]
    linewidth: float
    marker: str
    markersize: float
    markerfacecolor: str
    markeredgewidth: float


@contextmanager
def in_print_size() -> Iterator[None]:
    """Use the type sizes of a printed figure in a function that is marked `@in_print_size()`."""
    with matplotlib.rc_context({"font.size": 8, "legend.fontsize": 7, "grid.linewidth": 0.5}):
        yield


def comparison_figures(comparison: Comparison) -> Iterator[FigurePlan]:
    """Yield the figures of one problem or component; none if no run gave a solution."""
    if not comparison.snapshots:
        return
    table, stem, about = comparison.table, file_stem(comparison), subject(comparison)
    for column, name in ERROR_NAMES.items():
        notes = scheme_notes(table, column)
        for x, against in ("n_cells", "the number of cells"), ("seconds", "processor time"):
            caption = f"{about}: the {name} against {against}.{notes}"
            draw = partial(error_figure, table, x, column)
            yield FigurePlan(f"{column}-{x.removeprefix('n_')}-{stem}", caption, draw)
    caption = (
        f"{about}: the solutions on {overlay_mesh(comparison)} cells. The lower panel enlarges "
        "the shaded part, in which a scheme differs most from the exact solution."
    )
    yield FigurePlan(f"solutions-{stem}", caption, partial(solution_figure, comparison))


def scheme_style(index: int) -> LineStyle:
    """Return the line and the marker of a scheme, which is the same in all figures."""
    colour, (shape, size, is_full) = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    return {
        "color": colour,
        "linestyle": (0, DASHES[index % len(DASHES)]),
        "linewidth": 0.9,
        "marker": shape,
        "markersize": size,
        "markerfacecolor": colour if is_full else "none",
        "markeredgewidth": 0.7,
    }


@in_print_size()
def error_figure(table: pd.DataFrame, x: str, column: str) -> Figure:
    """Draw one of the two errors against "n_cells" or "seconds", with a line for each scheme."""
    table = table.assign(**{column: table[column].where(fits_log_axis(table[column]))})
    shown = table[table[column].notna() & (table[x] > 0)]
    figure = Figure(dpi=DPI)
    ax = figure.subplots()
    if x == "n_cells" or shown.empty:
        set_up_log_axes(ax, table["n_cells"], shown[column])
    else:
        ax.set(xscale="log", yscale="log")
    lines = []
    for index, (label, title) in enumerate(scheme_titles(table, column).items()):
        if label in set(shown["label"]):
            rows = table[table["label"] == label]  # a run without an error leaves a gap
            lines += ax.plot(rows[x], rows[column], label=title, **scheme_style(index))
    if lines:
        set_error_ticks(ax)
        if x == "seconds":
            _set_time_ticks(ax)
    ax.set_xlabel("cells N" if x == "n_cells" or shown.empty else "processor time (s)")
    ax.set_ylabel(ERROR_NAMES[column])
    return with_legend(figure, lines, height=2.4)


def _set_time_ticks(ax: Axes) -> None:
    """Give a logarithmic time axis at least two labels, and no more than fit its width."""
    low, high = ax.get_xlim()
    if high < 100 * low:
        widening = max(math.sqrt(7 * low / high), 1)
        ax.set_xlim(low / widening, high * widening)
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 15 * low else (1, 3)))
        ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(NullLocator())


def overlay_mesh(comparison: Comparison) -> int:
    """Return the coarsest mesh among those on which the most schemes have a solution."""
    cells, counts = np.unique([n for _, n in comparison.snapshots], return_counts=True)
    return int(cells[counts.argmax()])


@in_print_size()
def solution_figure(comparison: Comparison) -> Figure:
    """Draw the schemes' solutions over the exact one, and below them a zoom."""
    problem, exact, n_cells = comparison.problem, comparison.reference, overlay_mesh(comparison)
    titles, domain = scheme_titles(comparison.table, "error"), domain_of(problem)
    curves = {
        index: (title, _as_profile(comparison.snapshots[label, n_cells], problem))
        for index, (label, title) in enumerate(titles.items())
        if (label, n_cells) in comparison.snapshots
    }
    left, right = reach(problem)
    if problem.ends == LINE:  # show some vacuum on both sides
        left, right = domain.extent(exact)
        left, right = left - (right - left) / 12, right + (right - left) / 12
    zoom = zoom_interval([profile for _, profile in curves.values()], exact, (left, right), n_cells)

    figure = Figure(dpi=DPI)
    whole, part = figure.subplots(2)
    for ax, ends in (whole, (left, right)), (part, zoom):
        x = np.linspace(*ends, CURVE_SAMPLES + 2)[1:-1]
        lines = ax.plot(x, exact(x), **EXACT_LINE)
        for place, (index, (title, profile)) in enumerate(curves.items()):
            # The markers of different schemes alternate along x, so that none hides another.
            shares = np.arange(MARKERS_ALONG_CURVE) + (place + 0.5) / len(curves)
            marked = (shares * CURVE_SAMPLES / MARKERS_ALONG_CURVE).astype(int).tolist()
            lines += ax.plot(x, profile(x), label=title, markevery=marked, **scheme_style(index))
        ax.set(xlim=ends, ylabel=comparison.component or domain.symbol)
        ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    whole.axvspan(*zoom, color="#ebebeb", zorder=0)
    part.set_xlabel(f"x, with N = {n_cells} cells")
    figure.align_ylabels()
    return with_legend(figure, lines, height=3.6)


def _as_profile(snapshot: Snapshot, problem: JudgedProblem) -> Profile:
    """Return a snapshot's step function, continued by vacuum, periodically or by its end values."""
    if problem.ends == LINE:
        return snapshot.steps
    steps = Profile.piecewise_constant(snapshot.edges, snapshot.values)
    return steps.continued(periodic=bool(domain_of(problem).period))


def zoom_interval(
    profiles: Sequence[Profile], exact: Profile, ends: Interval, n_cells: int
) -> Interval:
    """Return the short interval within `ends` on which a profile is farthest from `exact` in L¹.

    The largest difference at a point would say little: it is of order one at every shock.
    """
    share = min(ZOOM_CELLS / n_cells, WIDEST_ZOOM)
    edges = np.linspace(*ends, max(ZOOM_SAMPLES, 4 * n_cells) + 1)
    weights, averages = np.hanning(round(share * edges.size)), exact.averages(edges)
    differences = [np.abs(profile.averages(edges) - averages) for profile in profiles]
    nearby = np.max([np.convolve(one, weights, "same") for one in differences], axis=0)
    width = share * (ends[1] - ends[0])
    left = float(np.clip(edges[nearby.argmax()] - width / 2, ends[0], ends[1] - width))
    return left, left + width


def with_legend(figure: Figure, lines: Sequence[Line2D], height: float) -> Figure:
    """Put a legend above the panels, and enlarge the figure from this height in inches for it."""
    labels = [escape_label(str(line.get_label())) for line in lines]
    columns = max(1, LEGEND_CHARACTERS // (HANDLE_CHARACTERS + max(map(len, labels), default=0)))
    figure.set_size_inches(COLUMN_WIDTH, height + LEGEND_ROW * math.ceil(len(lines) / columns))
    if lines:
        spacing = {"handlelength": 3.6, "handletextpad": 0.5, "columnspacing": 1, "borderpad": 0}
        figure.legend(lines, labels, loc="outside upper center", ncols=columns, **spacing)
    return figure
