"""Figures of the θ-scheme's a priori estimates, of the experiments, and of the self-tests."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ...verification.harness.studies.particle_runs import HUGE, USUAL
from ...verification.harness.studies.registry import CHECKS
from ..names import by_scheme, is_of_user_step, scheme_label
from .error_plots import GREY, Labels, add_figure_legend, theta_style
from .style import EXACT, PALETTE, escape_label


def bounds(series: pd.DataFrame) -> Figure:
    """Draw TV and max ρ against time for every small run, in a column for each step size."""
    usual, huge = (f"courant{courant:.4g}" for courant in (USUAL, HUGE))
    kinds = {
        f"Courant number {USUAL:g}": series["setting"] == usual,
        "just under the CFL limit": ~series["setting"].isin([usual, huge]),
        f"Courant number {HUGE:g}": series["setting"] == huge,
    }
    if is_of_user_step(series).any():  # its Courant numbers depend on the declared limit
        kinds = {
            setting.replace("courant", "Courant number "): series["setting"] == setting
            for setting in series["setting"].unique()
        }
    parts = {title: series[chosen] for title, chosen in kinds.items() if chosen.any()}
    figure = Figure(figsize=(max(3.6 * len(parts), 7.5), 5.4))
    axes = figure.subplots(2, len(parts), sharex=True, sharey="row", squeeze=False)
    for (top, bottom), (title, part) in zip(axes.T, parts.items(), strict=True):
        for rows in by_scheme(part).values():
            style = {"color": theta_style(rows["theta"].iloc[0])["color"], "lw": 0.7, "alpha": 0.7}
            for _, run in rows.groupby("study"):
                t = run["t"] / run["t"].max()
                top.plot(t, run["total_variation"] / run["initial_variation"], **style)
                bottom.plot(t, run["maximum"] / run["rho_max"], **style)
        for ax in top, bottom:
            ax.axhline(1, color=EXACT, ls="--", lw=1)
        top.set_title(title)
        bottom.set_xlabel("t / the run's last time")
    for name, rows in by_scheme(series).items():
        axes[0, 0].plot(
            [], [], color=theta_style(rows["theta"].iloc[0])["color"], label=escape_label(name)
        )
    axes[0, 0].plot([], [], "--", color=EXACT, lw=1, label="bound")
    for ax in axes[:, 0]:  # round-off must not fill the axis
        low, high = ax.get_ylim()
        ax.set_ylim(min(low, 0.99), max(high, 1.001))
    axes[0, 0].set_ylabel("TV / TV of the data")
    axes[1, 0].set_ylabel("max ρ / R")
    add_figure_legend(figure, [axes[0, 0]], 7)
    return figure


def modulus(table: pd.DataFrame, labels: Labels) -> Figure:
    """Draw the L¹ modulus of continuity in time of the small runs.

    The left panel has one run against the √t bound and the linear bound. The right panel has each
    case's largest ratio to either bound.
    """
    names = {"sqrt_bound": "√t bound (Theorem 2.2)", "linear_bound": "linear bound (derived here)"}
    ratios = table[list(names)].rdiv(table["l1"], axis=0).groupby(table["case"]).max()
    figure = Figure(figsize=(11, max(4, 1.2 + 0.21 * len(ratios))))
    one, all_cases = figure.subplots(1, 2)
    # Show the paper's own case if it was run, and otherwise a run at the usual Courant number.
    preference = (table["case"] == "figure1_left") * 2 + (table["setting"] == f"courant{USUAL:.4g}")
    run = table[table["study"] == table["study"][preference.idxmax()]]
    one.loglog(
        run["lag"], run["l1"].where(run["l1"] > 0), ".-", color=EXACT, lw=1, label="measured"
    )
    for i, (column, name) in enumerate(names.items()):
        style = {"color": PALETTE[i], "marker": "os"[i]}
        one.plot(run["lag"], run[column], label=name, markevery=[0, -1], **style)
        all_cases.plot(ratios[column], range(len(ratios)), ls="", **style)
    one.plot(
        run["lag"], run["trivial_bound"], ":", color=GREY, label="2L, which no pair can exceed"
    )
    first = run.iloc[0]
    scheme = escape_label(scheme_label(first["scheme"], first["theta"]))
    one.set(xlabel="t₂ − t₁", ylabel="largest ‖ρ(t₂) − ρ(t₁)‖₁")
    one.set_title(f"{escape_label(labels[first['case']])}, {scheme}")
    one.xaxis.set_minor_formatter(NullFormatter())
    all_cases.axvline(1, color=EXACT, ls="--", lw=1)
    all_cases.set_yticks(
        range(len(ratios)), [escape_label(labels[c]) for c in ratios.index], size=9
    )
    all_cases.set(xlabel="worst ratio to the bound", xlim=(0, None), ylim=(len(ratios) - 0.5, -0.5))
    add_figure_legend(figure, [one])
    return figure


def cfl(table: pd.DataFrame, labels: Labels) -> Figure:
    """Draw the first Courant number at which the bounds fail, by speed law and θ > 0.

    The axis is θ times the Courant number, on which the paper's limit and the sharp limit are the
    same for every θ.
    """
    laws = table.drop_duplicates("law")
    place = {law: i for i, law in enumerate(laws["law"])}
    figure = Figure(figsize=(10, 1.5 + 0.5 * len(laws)))
    ax = figure.subplots()
    ax.axvline(1, color=EXACT, ls="--", lw=1, label="the paper's limit")
    y = table["law"].map(place)
    sharp = table["theta"] * table["sharp_limit"]
    ax.vlines(sharp, y - 0.4, y + 0.4, color=GREY, lw=2, label="the sharp limit (derived here)")
    schemes = by_scheme(table)
    for i, (name, rows) in enumerate(schemes.items()):
        x, shift = rows["theta"] * rows["first_failure"], 0.22 * (i - (len(schemes) - 1) / 2)
        ax.plot(x, y[rows.index] + shift, ls="", label=name, **theta_style(rows["theta"].iloc[0]))
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set_yticks(
        range(len(laws)),
        [f"v = {escape_label(r.law)}\n({escape_label(labels[r.case])})" for r in laws.itertuples()],
        size=8,
    )
    ax.set(xlabel="θ × Courant number at the first failure", ylim=(len(laws) - 0.5, -0.5))
    ax.set_xlim(min(0.8, ax.get_xlim()[0]), max(2.2, ax.get_xlim()[1]))
    add_figure_legend(figure, [ax])
    return figure


def time_order(table: pd.DataFrame, labels: Labels) -> Figure:
    """Draw the change of the positions when τ is halved, against τ, for each case and θ."""
    cases = dict(list(table.groupby("case")))
    figure = Figure(figsize=(max(3.6 * len(cases), 8.5), 3.8))
    axes = figure.subplots(1, len(cases), sharey=True, squeeze=False)[0]
    for ax, (case, part) in zip(axes, cases.items(), strict=True):
        for name, rows in by_scheme(part).items():
            style = theta_style(rows["theta"].iloc[0])
            ax.loglog(
                rows["tau"], rows["change"], label=escape_label(name), mfc="none", lw=1, **style
            )
        tau = np.array([part["tau"].max(), part["tau"].min()])
        coarsest = part["change"][part["tau"] == tau[0]]
        for slope, dashes, start in (1, "--", 2 * coarsest.max()), (2, ":", coarsest.min() / 2):
            ax.plot(
                tau, start * (tau / tau[0]) ** slope, dashes, color=GREY, label=f"slope {slope}"
            )
        ax.set(xlabel="τ", title=escape_label(labels[case]))
        ax.minorticks_off()
    axes[0].set_ylabel("mean change of x at T\nwhen τ is halved")
    add_figure_legend(figure, list(axes), 8 if len(cases) > 2 else 4)
    return figure


def fault_matrix(faults: pd.DataFrame) -> Figure:
    """Draw the outcome of each check on each faulty or correct scheme of the self-tests."""
    flags = ["caught", "by_measurement", "expected"]
    cells = faults.groupby(["control", "fault", "check"], as_index=False)[flags].any()
    cells["fault"] += np.where(cells["control"], " (correct)", "")
    names, checks = list(cells["fault"].unique()), [c for c in CHECKS if c in set(cells["check"])]
    missed = cells["expected"] & ~cells["caught"]
    alarm = cells["control"] & cells["caught"]
    kinds = {  # label: (mask, marker, colour). A cell takes the first kind that applies.
        "WRONG: missed, or a false alarm": (missed | alarm, "X", PALETTE[3]),
        "fails, as it must": (cells["expected"], "s", PALETTE[0]),
        "fails too": (cells["by_measurement"], "o", PALETTE[9]),
        "fails on unusable output": (cells["caught"], "^", PALETTE[1]),
        "passes": (~cells["caught"], ".", GREY),
    }
    where, markers, colours = (list(column) for column in zip(*kinds.values(), strict=True))
    cells["kind"] = np.select(where, list(kinds), "")
    cells["x"], cells["y"] = cells["check"].map(checks.index), cells["fault"].map(names.index)
    figure = Figure(figsize=(max(2.4 + 0.27 * len(checks), 8), 2.6 + 0.25 * len(names)))
    ax = figure.subplots()
    sns.scatterplot(
        cells,
        x="x",
        y="y",
        hue="kind",
        style="kind",
        hue_order=[kind for kind in kinds if kind in set(cells["kind"])],
        style_order=[kind for kind in kinds if kind in set(cells["kind"])],
        palette=dict(zip(kinds, colours, strict=True)),
        markers=dict(zip(kinds, markers, strict=True)),
        s=80,
        ax=ax,
    )
    ax.set_xticks(range(len(checks)), checks, rotation=55, ha="right", rotation_mode="anchor")
    ax.set_yticks(range(len(names)), names)
    ax.tick_params(labelsize=9)
    ax.set(xlabel="check", ylabel="scheme", ylim=(len(names) - 0.5, -0.5))
    add_figure_legend(figure, [ax])
    ax.legend().remove()
    return figure
