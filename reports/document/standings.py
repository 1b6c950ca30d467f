"""How a user's solver did on each case, the worst first."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...verification.harness.studies.study import Tables
from ..names import first_component
from .diagnoses import diagnoses
from .summaries import worst_first

RANKS = ("fail", "undecided", "warning", "declined", "pass")


@dataclass(frozen=True)
class Standing:
    """`state` is one of RANKS, and `checks` and `norms` are the case's rows of those tables."""

    name: str
    state: str
    checks: pd.DataFrame
    norms: pd.DataFrame

    @property
    def series(self) -> pd.DataFrame:
        return first_component(self.norms)

    @property
    def is_smooth(self) -> bool:
        return bool(self.norms["l2"].notna().any())

    @property
    def cells(self) -> float:
        return float(self.series["n_cells"].iloc[-1]) if len(self.norms) else math.nan

    @property
    def error(self) -> float:
        return float(self.series["l1"].iloc[-1]) if len(self.norms) else math.nan

    @property
    def order(self) -> float:
        """The mean L¹ order over the levels. At a jump, that of two levels alone is erratic."""
        orders = self.series["l1_order"].to_numpy(float)[1:]
        spans = np.diff(np.log(self.series["n_cells"].to_numpy(float)))
        known = np.isfinite(orders) & (spans > 0)
        return float(np.average(orders[known], weights=spans[known])) if known.any() else math.nan

    @property
    def trouble(self) -> list[str]:
        """The causes that were named, or else the checks that gave it its state."""
        if causes := [cause for cause in self.checks["cause"].unique() if cause]:
            return causes
        if self.state in ("declined", "pass"):
            return []
        rows = self.checks[self.checks["state"] == self.state]
        if self.state == "fail" and rows["bound"].isna().all():
            return ["no result"]
        return list(rows["check"].unique())


def standings(checks: pd.DataFrame, tables: Tables) -> list[Standing]:
    """By state. Then those that a diagnosis shows, those with most failures, the lowest orders."""
    columns = ["case", "component", "n_cells", "l1", "l1_order", "l2"]
    norms = tables.get("norms", pd.DataFrame(columns=columns))
    found = []
    for name, rows in worst_first(checks).groupby("case"):
        states = set(rows["state"]) | ({"warning"} if (rows["cause"] != "").any() else set())
        state = next((rank for rank in RANKS if rank in states), "undecided")
        found.append(Standing(name, state, rows, norms[norms["case"] == name]))

    telling = [diagnosis.case for diagnosis in diagnoses(checks)]

    def rank(case: Standing) -> tuple[int, int, int, float]:
        told = [*telling, case.name].index(case.name)
        failures = (case.checks["state"] == "fail").sum()
        return RANKS.index(case.state), told, -failures, np.nan_to_num(case.order, nan=math.inf)

    return sorted(found, key=rank)


def featured(ranked: list[Standing]) -> list[Standing]:
    """The cases whose errors tell most: the worst if it is not a pass, then the smooth ones, on
    which alone an order is owed. If there is neither, the worst pass."""
    measured = [case for case in ranked if len(case.norms)]
    worst = [case for case in measured[:1] if case.state != "pass"]
    smooth = [case for case in measured[len(worst) :] if case.is_smooth]
    return [*worst, *smooth] or measured[:1]
