"""The matrix of faults against checks: proof that the checks can fail, and fail only faults."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ..harness.adapters.schemes import Particles, Scheme, Solver
from ..harness.measures.measurement import Measurement
from ..harness.studies.ladder import SOLVER_CELLS, FullLadder
from ..harness.studies.registry import MEASURED, check
from ..harness.studies.study import Study, Tables
from . import grid_schemes as grid


@dataclass(frozen=True)
class Fault:
    """A function of `faulty_particles` with its θ, or of `grid_schemes`, and what must catch it."""

    function: Callable[..., Any]
    theta: float | None
    caught_by: str
    case: str = "figure1_left"

    @property
    def scheme(self) -> Scheme:
        if self.theta is None:
            return Solver(self.function.__name__, self.function)
        return Particles(self.theta, self.function)


GRID_FAULTS = (
    Fault(grid.expansion_shock, None, "entropy_residual convergence", "released_jam"),
    Fault(grid.non_conservative, None, "mass weak_residual convergence"),
    Fault(grid.lax_wendroff, None, "bounds total_variation"),
    Fault(grid.centred, None, "stability", "contact"),
    Fault(grid.mass_leak, None, "mass"),
    Fault(grid.ignores_n, None, "convergence weak_residual"),
    Fault(grid.time_jump, None, "time_continuity weak_residual convergence"),
    Fault(grid.fast_clock, None, "balance transport weak_residual"),
    Fault(grid.misplaced, None, "alignment convergence"),
    Fault(grid.nan_at_one_level, None, "bounds convergence"),
    Fault(grid.overstated_order, None, "declared_order", "bump_smooth"),
)
CONTROLS = tuple(Fault(correct, None, "") for correct in (grid.godunov, grid.lax_friedrichs))


@dataclass(frozen=True)
class Trial(Study):
    """The checks, run on a faulty scheme or on a correct one, a control."""

    fault: Fault

    needs_particles = False
    cost = 0.6

    @property
    def setting(self) -> str:
        return "fault" if self.fault.caught_by else "control"

    @property
    def id(self) -> str:
        return f"{self.case.name}-{self.fault.function.__name__}-{self.setting}"

    @property
    def built_in(self) -> bool:
        return True

    def battery(self) -> list[Study]:
        return [FullLadder(self.case, self.scheme, SOLVER_CELLS)]

    @cached_property
    def battery_rows(self) -> pd.DataFrame:
        return pd.DataFrame([row for study in self.battery() for row in study.rows()])

    def tables(self) -> Tables:
        rows = self.battery_rows[self.battery_rows["status"] != "skip"]
        failed = rows["status"] == "fail"
        flags = {"caught": failed, "by_measurement": failed & rows["bound"].notna()}
        table = rows.assign(**flags).groupby("check", as_index=False)[list(flags)].any()
        return {
            "faults": table.assign(
                expected=table["check"].isin(self.fault.caught_by.split()),
                fault=self.fault.function.__name__,
                description=self.fault.function.__doc__,
                control=not self.fault.caught_by,
            )
        }


@check(Trial, origin=MEASURED, source="the harness", when=lambda trial: bool(trial.fault.caught_by))
def fault_caught(trial: Trial) -> Measurement:
    """A scheme with a planted mistake fails the checks that should catch it.

    A check must catch it by its own measurement, unless the output cannot be measured at all.
    """
    rows, expected = trial.battery_rows, trial.fault.caught_by.split()
    failed = rows[rows["status"] == "fail"]
    if rows["bound"].notna().any():
        failed = failed[failed["bound"].notna()]
    missed = [name for name in expected if name not in set(failed["check"])]
    detail = f"missed by {', '.join(missed)}" if missed else f"caught by {', '.join(expected)}"
    return Measurement(len(missed), 0, detail)


@check(Trial, origin=MEASURED, source="the harness", when=lambda trial: not trial.fault.caught_by)
def control_passes(trial: Trial) -> Measurement:
    """Godunov's and the Lax–Friedrichs scheme pass every check that applies to them."""
    rows = trial.battery_rows
    failed = rows[
        (rows["status"] == "fail") | (rows["skip_kind"] == "undecided") | (rows["cause"] != "")
    ]
    passed = int((rows["status"] == "pass").sum())
    detail = "; ".join(failed["check"] + ": " + failed["detail"]) or f"{passed} checks pass"
    return Measurement(len(failed), 0, detail, fault=not passed)
