"""Trends of errors, orders and times over the runs of a track."""

import io
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...verification.harness.studies.study import key_of
from ..document.phrases import counted
from ..figures.style import EXACT, PALETTE, escape_label, theme
from ..names import shorten
from .compare import ERROR_GROWTH, ORDER_DROP, is_valid
from .error_changes import relative_growth
from .records import ERRORS, ORDERS, Entry, Record


class Trend(NamedTuple):
    """A plot against the run number.

    `min_half_height` is that of its axis, and keeps round-off from looking like a trend.
    """

    label: str
    quantities: Sequence[str]
    min_half_height: float


TRENDS = {
    "growth": Trend("change in the error, %", ERRORS, 200 * ERROR_GROWTH),
    "shift": Trend("change in the order", ORDERS, 2 * ORDER_DROP),
    "seconds": Trend("processor time, s", ("seconds",), 0.0),
}
SERIES = ["study", "fingerprint"]  # a series is one study of one problem, over the runs
COLUMNS = ["run", "case", *SERIES, "quantity", "name", "n_cells", "value", "baseline", "change"]
MAX_MARKED_RUNS = 40  # with more runs, the markers would merge
STUDY_COLOURS = (PALETTE[0], PALETTE[1], PALETTE[2], PALETTE[4])  # of those that changed the most
OTHER_STUDIES = "#bbbbbb"
DASHES = ((), (4, 2), (1, 2), (6, 2, 1, 2), (9, 3), (1, 5))  # one for each error or order
WIDTH, PLOT_HEIGHT, AXES_HEIGHT, LEGEND_LINE = 4.0, 2.5, 1.95, 0.17  # inches

Levels = dict[str, float]  # values by the number of cells


def trend_table(entries: Sequence[Entry]) -> pd.DataFrame:
    """Return a row for each run, study, component and quantity, the processor time included.

    "value" and "baseline" are those on the finest mesh. "change" is what the plots show: the time
    itself, an order's difference from the baseline, or an error's in percent. The baseline of each
    night is rebuilt by the rule of `extended`, so that the plots agree with the findings.
    """
    baseline: dict[tuple[str, str, str], Levels] = {}
    latest = {r.series: r for entry in entries for r in entry.studies if r.values}
    rows: list[tuple[object, ...]] = []
    for entry in entries:
        accepted: dict[tuple[str, str, str], Levels] = {}
        for record in entry.studies:
            run = entry.number, record.case
            rows.append((*run, *record.series, "seconds", "", *[math.nan] * 3, record.seconds))
            for key, levels, valid in _measured(record):
                olds = baseline.setdefault((*record.series, key), {})
                olds |= valid | olds
                accepted[*record.series, key] = valid
                quantity, _, component = key.partition(":")
                name = latest[record.series].name_of(quantity)  # early records lack the kind
                finest = max(levels, key=int)
                values = int(finest), levels[finest], olds.get(finest, math.nan)
                change = _change(quantity, olds, levels, record.round_off)
                series = key_of(record.id, component), record.fingerprint
                rows.append((*run, *series, quantity, name, *values, change))
        if entry.accepted:
            baseline = accepted
    return pd.DataFrame(rows, columns=COLUMNS)


def _measured(record: Record) -> Iterator[tuple[str, Levels, Levels]]:
    """Yield each key of a record's values, with all its levels and those fit for a baseline."""
    has_failed = record.failed
    for key, levels in record.values.items():
        if levels:
            yield (
                key,
                levels,
                {n: x for n, x in levels.items() if not has_failed and is_valid(key, x)},
            )


def _change(quantity: str, olds: Levels, news: Levels, round_off: float) -> float:
    """Return the change of an order, or that of an error in percent, or NaN if there is none.

    An error is taken on the mesh that a regression would name, and otherwise where it changed most.
    """
    pairs = [
        (olds[n], new) for n, new in news.items() if math.isfinite(olds.get(n, math.nan) + new)
    ]
    if not pairs:
        return math.nan
    if quantity in ORDERS:
        return min(new - old for old, new in pairs)
    growths = [relative_growth(old, new, round_off) for old, new in pairs]
    growth = max(growths) if max(growths) > ERROR_GROWTH else max(growths, key=abs)
    return 100 * growth if math.isfinite(growth) else math.nan


@theme()
def trend_figure(
    rows: pd.DataFrame, trend: Trend, entries: Sequence[Entry], failed: set[int]
) -> bytes:
    """Return the SVG plot of a trend against the run number, above its legend.

    The runs in `failed` are shaded. A dashed vertical line marks an accepted run, and a dotted one
    a changed problem.
    """
    figure = Figure()
    figure.set_layout_engine("none")  # fixed margins: the figures line up, and draw sooner
    axes, runs = figure.add_subplot(), np.array([entry.number for entry in entries])
    shown = rows[rows["quantity"].isin(trend.quantities)].dropna(subset="change")
    if trend.min_half_height:
        legend = _plot_changes(axes, shown, runs, trend.min_half_height)
    else:
        legend = _plot_total(axes, shown, runs)
    _mark_runs(axes, rows, entries, failed)
    axes.set(xlabel="run", ylabel=trend.label, xlim=(runs[0] - 0.5, runs[-1] + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_locator(MaxNLocator(5))

    height = PLOT_HEIGHT + LEGEND_LINE * (len(legend) + 0.5)
    figure.set_size_inches(WIDTH, height)
    axes.set_position((0.21, 1 - (AXES_HEIGHT + 0.1) / height, 0.76, AXES_HEIGHT / height))
    labels = [label for label, _ in legend]
    lines = [line for _, line in legend]
    figure.legend(lines, labels, loc="lower left", fontsize=8, borderaxespad=0.2)
    figure.savefig(file := io.BytesIO(), format="svg", metadata={"Date": None})
    return file.getvalue()


def _plot_changes(
    axes: Axes, rows: pd.DataFrame, runs: np.ndarray, min_half_height: float
) -> list[tuple[str, Line2D]]:
    """Plot a line for each series and quantity, and return the entries of the legend.

    The studies that changed the most have a colour each, and each quantity has a line style.
    """
    sizes = rows["change"].abs().groupby(rows["study"]).max()
    ranked = sizes.sort_values(ascending=False, kind="stable").index
    colours = dict(zip(sorted(ranked[: len(STUDY_COLOURS)]), STUDY_COLOURS, strict=False))
    names = rows["name"].unique()
    dashes = dict(zip(names, itertools.cycle(DASHES)))
    lines = rows.pivot(index="run", columns=[*SERIES, "name"], values="change").reindex(runs)
    step, drawn = max(min_half_height, sizes.max()) / 200, set()
    for (study, _, name), values in zip(lines.columns, lines.to_numpy(float).T, strict=True):
        colour = colours.get(study, OTHER_STUDIES)
        # Lines that differ by less than the eye can see are drawn once: the file stays small.
        look = colour, name, np.nan_to_num(np.rint(values / step) + 0.0, nan=0.5).tobytes()
        if look not in drawn:
            drawn.add(look)
            _plot_line(axes, runs, values, colour).set_dashes(dashes[name])
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -min_half_height), max(high, min_half_height))

    named = [(escape_label(shorten(study)), colour) for study, colour in colours.items()]
    if others := len(ranked) - len(colours):
        named.append((f"{counted(others, 'other')}, with no larger change", OTHER_STUDIES))
    legend = [(label, Line2D([], [], color=colour, lw=4)) for label, colour in named]
    return legend + [(name, Line2D([], [], c=EXACT, lw=1, dashes=d)) for name, d in dashes.items()]


def _plot_total(axes: Axes, rows: pd.DataFrame, runs: np.ndarray) -> list[tuple[str, Line2D]]:
    """Plot the sum over the studies, and return the entry of the legend."""
    total = rows.groupby("run")["change"].sum().reindex(runs).to_numpy(float)
    line = _plot_line(axes, runs, total, EXACT)
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    return [("sum over the studies", line)]


def _plot_line(axes: Axes, runs: np.ndarray, values: np.ndarray, colour: str) -> Line2D:
    """Plot one line, with a dot for each run or, if they are many, for the last."""
    dots = None if runs.size <= MAX_MARKED_RUNS else [-1]
    layer = 1.8 if colour == OTHER_STUDIES else 2
    return axes.plot(runs, values, ".-", color=colour, lw=1, markevery=dots, zorder=layer)[0]


def _mark_runs(axes: Axes, rows: pd.DataFrame, entries: Sequence[Entry], failed: set[int]) -> None:
    """Shade the failed runs, and rule off the accepted ones and those with a changed problem."""
    for run in failed:
        axes.axvspan(run - 0.5, run + 0.5, color=PALETTE[3], alpha=0.18, linewidth=0)
    problems = rows.drop_duplicates(["case", "run"])
    last = problems.groupby("case")["fingerprint"].shift()
    changed = set(problems["run"][last.notna() & (last != problems["fingerprint"])])
    for marked, style in (([e.number for e in entries if e.accepted], "--"), (changed, ":")):
        vertical_lines = LineCollection([[(run, 0), (run, 1)] for run in marked], linestyles=style)
        vertical_lines.set(color=EXACT, linewidth=1, transform=axes.get_xaxis_transform())
        axes.add_collection(vertical_lines, autolim=False)
