"""Trends of errors, orders and times over the runs of a track."""

import io
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..figures.style import EXACT, PALETTE, theme
from .compare import ERROR_GROWTH, ORDER_DROP
from .records import Entry

SERIES = ["study", "fingerprint"]  # a series is one study of one problem, over the runs
# For each trend, its label and the smallest half-height of its axis, which keeps round-off from
# looking like a trend.
TRENDS = {
    "growth": ("change in L¹ error, %", 200 * ERROR_GROWTH),
    "shift": ("change in the order", 2 * ORDER_DROP),
    "seconds": ("processor time, s", 0.0),
}
MAX_MARKED_RUNS = 40  # with more runs, the markers would merge


def trend_table(entries: Sequence[Entry]) -> pd.DataFrame:
    """Return the error and the order on the finest mesh, by run, study and component.

    "growth" is the change of the error in percent, and "shift" the change of the order, both since
    the first run of the series.
    """
    table = pd.DataFrame(
        [
            (e.number, r.case, r.id, r.fingerprint, r.finest("error"), r.finest("order"), seconds)
            for e in entries
            for study in e.studies
            for r in study.components.values()
            for seconds in [study.seconds / len(study.components)]
        ],
        columns=["run", "case", *SERIES, "error", "order", "seconds"],
    )
    values = table[["error", "order"]].replace([np.inf, -np.inf], np.nan)
    first = values.groupby([table[name] for name in SERIES]).transform("first")
    return table.assign(
        growth=100 * (values["error"] / first["error"] - 1), shift=values["order"] - first["order"]
    )


@theme()
def trend_figure(
    rows: pd.DataFrame, trend: str, entries: Sequence[Entry], failed: set[int]
) -> bytes:
    """Return the SVG plot of one of TRENDS against the run number.

    Each series has a line, except that times are summed. The runs in `failed` are shaded. A dashed
    vertical line marks an accepted run, and a dotted one a changed problem.
    """
    figure = Figure(figsize=(3.9, 2.5))
    figure.set_layout_engine("none")  # fixed margins: the figures line up, and draw sooner
    axes = figure.add_axes((0.23, 0.18, 0.74, 0.78))
    runs, (label, min_half_height) = np.array([entry.number for entry in entries]), TRENDS[trend]
    if trend == "seconds":
        lines = rows.groupby("run")[["seconds"]].sum()
    else:
        lines = rows.dropna(subset=trend).pivot(index="run", columns=SERIES, values=trend)
    values = lines.reindex(runs).replace([np.inf, -np.inf], np.nan).to_numpy(float)
    # Series that differ by less than the eye can see are drawn once, which keeps the file small.
    if min_half_height and values.size:
        step = max(min_half_height, np.abs(np.nan_to_num(values)).max()) / 200
        seen = np.nan_to_num(np.rint(values / step), nan=0.5)
        values = values[:, np.unique(seen, axis=1, return_index=True)[1]]
    if values.size:
        marker = "." if runs.size <= MAX_MARKED_RUNS else ""
        axes.plot(runs, values, color=PALETTE[0], linewidth=1, marker=marker)
        axes.plot(runs[-1:], values[-1:], ".", color=PALETTE[0])
    low, high = axes.get_ylim()
    axes.set_ylim(
        (min(low, -min_half_height), max(high, min_half_height))
        if min_half_height
        else (0, 1.1 * high)
    )
    for run in failed:
        axes.axvspan(run - 0.5, run + 0.5, color=PALETTE[3], alpha=0.18, linewidth=0)
    problems = rows.drop_duplicates(["case", "run"])
    last = problems.groupby("case")["fingerprint"].shift()
    changed = set(problems["run"][last.notna() & (last != problems["fingerprint"])])
    for marked, style in (([e.number for e in entries if e.accepted], "--"), (changed, ":")):
        vertical_lines = LineCollection([[(run, 0), (run, 1)] for run in marked], linestyles=style)
        vertical_lines.set(color=EXACT, linewidth=1, transform=axes.get_xaxis_transform())
        axes.add_collection(vertical_lines, autolim=False)
    axes.set(xlabel="run", ylabel=label, xlim=(runs[0] - 0.5, runs[-1] + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_locator(MaxNLocator(5))
    figure.savefig(file := io.BytesIO(), format="svg", metadata={"Date": None})
    return file.getvalue()
