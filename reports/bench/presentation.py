"""The benchmark's output: terminal tables, CSV, Markdown and a work–precision diagram."""

import math
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

import seaborn as sns
from matplotlib.figure import Figure

from ..document.markup import Table, markdown
from ..document.screen import Screen
from ..figures.style import EXACT, save, theme
from ..output import console, print_result, write_csv
from .timings import FULL, Results


def print_results(results: Results) -> None:
    """Print the machine, the tables and the remarks in the terminal."""
    print_result(_describe_machine(results))
    screen = Screen(console())
    for header, *rows in _tables(results):
        screen.table([header, *rows], "<" + ">" * (len(header) - 1))
        screen.line()
    for remark in _remarks(results):
        print_result(remark)


def write_results(results: Results, folder: Path) -> None:
    """Write the tables as CSV and Markdown, and the work–precision diagram."""
    for name in ("updates", "measures", "work_precision"):
        write_csv(getattr(results, name), folder / f"{name}.csv")
    blocks = [_describe_machine(results)]
    for header, *rows in _tables(results):
        blocks.append(markdown(Table("", list(header), list(map(list, rows)), 1)).strip())
    blocks.append("\n".join(f"- {remark}" for remark in _remarks(results)))
    (folder / "results.md").write_text("\n\n".join(blocks) + "\n", encoding="utf-8")
    save(_work_precision_diagram(results), folder / "work_precision.png")


def _tables(results: Results) -> list[list[tuple[str, ...]]]:
    """Return the table of update costs and that of the measures, each with its header first."""
    updates: list[tuple[str, ...]] = [(f"solver, N = {results.sizes['n_cells']:,}", "ns an update")]
    updates += [(name, f"{cost:.2f}") for name, cost in results.updates.to_numpy()]
    measures: list[tuple[str, ...]] = [("measure", "value", "target", "verdict")]
    for text, value, unit, at_least, at_most, verdict in results.measures.to_numpy():
        bounds = ("≥", at_least), ("≤", at_most)
        target = "".join(f"{sign} {_with_unit(x, unit)}" for sign, x in bounds if not math.isnan(x))
        measures.append((text, _with_unit(value, unit), target, verdict))
    return [updates, measures]


def _with_unit(value: float, unit: str) -> str:
    return "" if math.isnan(value) else f"{value:.3g}{'' if unit == '×' else ' '}{unit}"


def _remarks(results: Results) -> list[str]:
    """Return the notes below the tables, among them missed targets and where PyClaw is faster."""
    table = results.measures
    remarks = [
        "The θ-scheme skips constant regions. Only the rows that say so count those cells.",
        "The times to reach an error include that saving, as a user's run does.",
    ]
    if not results.has_pyclaw:
        remarks.append("PyClaw is not installed: the clawpack extra adds the comparisons with it.")
    if results.sizes != FULL._asdict():
        remarks.append("These are the quick sizes, at which the targets do not apply.")
    if missed := (table.verdict == "missed").sum():
        remarks.append(f"Targets missed: {missed} of {missed + (table.verdict == 'met').sum()}.")
    for row in table[table.measure.str.contains("PyClaw") & (table.value < 1)].itertuples():
        remarks.append(f"PyClaw is {1 / row.value:.3g}× faster in: {row.measure}.")
    return remarks


def _describe_machine(results: Results) -> str:
    info = Path("/proc/cpuinfo")
    model = (
        re.search(r"model name\s*: (.*)", info.read_text(encoding="utf-8"))
        if info.exists()
        else None
    )
    packages = ["numpy", "numba"]
    if results.has_pyclaw:
        packages.append("clawpack")
    return (
        f"{model[1] if model else platform.machine()}, one of {os.cpu_count()} cores; "
        f"{platform.system()}, Python {platform.python_version()}, "
        f"{', '.join(f'{name} {version(name)}' for name in packages)}."
    )


@theme()
def _work_precision_diagram(results: Results) -> Figure:
    figure = Figure(figsize=(8, 4.5))
    axes = figure.subplots()
    sns.lineplot(
        results.work_precision,
        x="seconds",
        y="error",
        hue="solver",
        style="solver",
        markers=True,
        dashes=False,
        estimator=None,
        sort=False,
        ax=axes,
    )
    axes.axhline(results.sizes["error"], color=EXACT, linewidth=0.8, linestyle=":")
    axes.set(
        xscale="log", yscale="log", xlabel="CPU time (s)", ylabel="L¹ error of the step function"
    )
    axes.set_title("v = 1 − ρ, data 0.8 | 0.4, T = ½; N doubles from 50; lower left is better")
    sns.move_legend(axes, "center left", bbox_to_anchor=(1, 0.5), title=None)
    return figure
