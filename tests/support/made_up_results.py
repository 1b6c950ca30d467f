"""Results made of rows that a test spells out, and what the reports say of them."""

import io
import math

import pandas as pd
from rich.console import Console

from ftlverify.reports.document.terminal import print_summary
from ftlverify.verification.harness.results import Results
from ftlverify.verification.harness.studies.registry import CHECKS
from ftlverify.verification.harness.studies.study import Outcome


def labels(case, theta=math.nan, setting="N800"):
    scheme = "mine" if math.isnan(theta) else f"theta{theta:g}"
    study = f"{case}-{scheme}-{setting}"
    return {"case": case, "scheme": scheme, "theta": theta, "setting": setting, "study": study}


def row(check="convergence", state="pass", case="sine", theta=math.nan, setting="N800", **changes):
    """A row of the table "checks". `state` is a status, or a kind of skip."""
    skipped, fails = state not in ("pass", "fail"), state in ("fail", "not promised")
    of_order = check in ("convergence", "declared_order")
    return {
        **labels(case, theta, setting),
        "check": check,
        "status": "skip" if skipped else state,
        "measured": (0.1 if fails else 0.8) if of_order else (4e-4 if fails else 7e-14),
        "relation": "≥" if of_order else "≤",
        "bound": 0.35 if of_order else 1e-11,
        "margin": -1.0 if fails else 0.5,
        "detail": f"the detail of {check}",
        "origin": CHECKS[check].origin,
        "source": CHECKS[check].source,
        "reference": "",
        "caveat": "",
        "command": f"ftlverify verify --only {case}",
        "cause": "",
        "skip_kind": state * skipped,
        "blocking": False,
        "place": "",
        "remedy": "",
        "component": "",
    } | changes


def norms(case="sine", order=2.0, smooth=True, cells=(50, 100, 200, 400, 800, 1600)):
    table = pd.DataFrame({**labels(case), "n_cells": cells, "values": "averages"})
    table["h"], table["declared_order"] = 1 / table["n_cells"], 2.0
    for norm in ("l1", "l2", "linf"):
        known = smooth or norm == "l1"
        table[norm] = table["h"] ** order if known else math.nan
        table[f"{norm}_order"] = [math.nan] + [order if known else math.nan] * (len(cells) - 1)
    return table.assign(n_times=2, component="")


def results(*rows, missing=0, **tables):
    checks, outcomes = pd.DataFrame(rows), []
    for study, part in checks.groupby("study") if rows else ():
        others = {name: table[table["study"] == study] for name, table in tables.items()}
        own = {name: table.to_dict("list") for name, table in {"checks": part, **others}.items()}
        outcomes.append(Outcome(study, own, 0))
    return Results(outcomes, missing=missing)


def summary(found, width=80, encoding="utf-8", **options):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    print_summary(found, Console(file=file, width=width, color_system=None), **options)
    file.seek(0)
    return file.read()
