"""`compare`: the errors, orders and processor times of several schemes on the same problems."""

import itertools
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from uuid import uuid4

import numpy as np
import pandas as pd

from ...reference import Solution
from ...solver.model.arrays import Array, whole_number
from ..cases.case import Case
from ..cases.selection import ProblemsLike, resolve_cases
from .adapters.adapter import affordable
from .adapters.compared_schemes import Numbers, Schemes, as_list, compared_schemes
from .execution.workers import local_pool
from .measures.components import Component
from .measures.judged_problem import JudgedProblem
from .measures.level import Level
from .measures.norms import norms, step_distance
from .measures.orders import falls, pairwise_orders
from .measures.references import exact
from .measures.snapshot import Snapshot
from .measures.thresholds import REFERENCE_BOUND_PER_ERROR, REFERENCE_TARGET_PER_RESOLUTION
from .results import Results
from .studies.refinement import SOLVER_CELLS
from .studies.study import Outcome
from .studies.timed_runs import Solved, TimedRun, scalar_parts
from .verifying import long_run_notice, run_studies, time_limit

ORDER_OF = {"error": "order", "average_error": "average_order"}  # the columns of the two errors
COARSE_REFERENCE = "the reference is too coarse for an order"


def compare(
    problems: ProblemsLike,
    schemes: Schemes = ("ftl", "godunov"),
    *,
    theta: Numbers | None = None,
    alpha: Numbers | None = None,
    courant: Numbers | None = None,
    cells: int | Iterable[int] | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
) -> pd.DataFrame:
    """Run several schemes on the same problems and meshes, and return their errors and times.

    Every scheme is measured at the final time against the same reference u, in the same two ways.
    With u_h the step function that has the value u_j in the cell of width h_j, they are::

        error          ∫ |u_h − u| dx,                       the L¹ error of the step function
        average_error  Σ h_j |u_j − (mean of u in cell j)|,  the L¹ error of the cell averages

    The first is the paper's, and falls no faster than h unless u is piecewise constant. Only the
    second can show a higher order. If a scheme gives point values, its cells lie around the points,
    and `average_error` takes u at the points in place of its means.

    There is no verdict. A run that is declined, raises or blows up has rows that say so, and the
    others go on. That also holds for a crash or a hang, under the same conditions as in `verify`.

    Parameters
    ----------
    problems : str, problem, or several
        Problems, paths of problem files or names of built-in cases: one, several, or a dict of them
        by name.
    schemes : str, callable, or several; default ("ftl", "godunov")
        "ftl" is the paper's θ-scheme and "godunov" is Godunov's scheme. Any other is a function, a
        particle scheme or the text "FILE.py:FUNCTION", as for `verify`. A dict gives them names.
    theta : float or iterable of float, optional
        The values of θ for "ftl"; by default 0, the implicit scheme.
    alpha : float or iterable of float, optional
        The exponents α ≥ 0 of the step τ ∝ ℓ^(1+α), for every particle scheme; by default ½.
    courant : float or iterable of float, optional
        The Courant numbers [v]_Lip R² τ/ℓ at N = 100, for every particle scheme; by default ¼. Each
        combination with θ and α is run, even if it violates the CFL condition.
    cells : int or iterable of int, optional
        The numbers N of cells. By default 100, 200, …, 1600, or fewer for a viscous problem.
    jobs : int or None, default 1
        The number of processes; None for one on each usable core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers are used in place of `jobs`.
    timeout : float, optional
        The seconds that one call of a user's scheme may take, or `math.inf`. By default 1800.

    Returns
    -------
    pandas.DataFrame
        One row for each run and component. `case`, `scheme`, `theta`, `alpha`, `courant`, `n_cells`
        and `component` name it, and `label` is the scheme with the parameters that vary. `order`
        and `average_order` are the orders of `error` and `average_error` from the mesh before.
        `seconds` is the scheme's processor time, without compilation. `status` is "ok", "declined"
        or "failed", and `note` says why. Only `seconds` depends on `jobs` or `scheduler`.

    Raises
    ------
    InputError
        If an argument cannot be used, or a problem has no reference solution.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> table = ftl.compare("figure1_left", theta=[0, 1], cells=[400, 800])
    >>> for row in table[table["n_cells"] == 800].itertuples():
    ...     print(f"{row.label}: error {row.error:.2e}, order {row.order:.2f}")
    ftl, θ = 0: error 6.90e-03, order 0.78
    ftl, θ = 1: error 6.71e-03, order 0.77
    godunov: error 6.32e-03, order 0.84
    """
    with local_pool():
        runs = plan_comparison(problems, schemes, theta, alpha, courant, cells, timeout)
        if notice := long_run_notice(runs, jobs, scheduler):
            warnings.warn(notice, stacklevel=2)
        results = run_studies(runs, jobs=jobs, scheduler=scheduler, timeout=timeout)
    return comparison_table(comparisons(runs, results))


def plan_comparison(
    problems: ProblemsLike,
    schemes: Schemes,
    theta: Numbers | None,
    alpha: Numbers | None,
    courant: Numbers | None,
    cells: Numbers | None,
    timeout: float | None,
) -> list[TimedRun]:
    """Return the runs of a comparison: by case, then by scheme, and from coarse to fine."""
    cases, meshes = resolve_cases(problems), []
    if cells is not None:
        meshes = sorted({whole_number(n, "cells") for n in as_list(cells, "cells")})
    compared = compared_schemes(schemes, theta, alpha, courant, time_limit(timeout))
    runs = []
    for case in cases:
        _ = exact(scalar_parts(case.problem)[0], 1).solutions  # if there is none, say so at once
        for scheme in compared:
            series = uuid4()
            for n_cells in meshes or affordable(case.problem, SOLVER_CELLS):
                runs.append(TimedRun(case, scheme.adapter, scheme, n_cells, series))
    return runs


@dataclass(frozen=True)
class Comparison:
    """All the runs on one scalar problem, or on one component of a system, and their errors.

    index     the number of the component; 0 for a scalar law
    outcomes  the outcome of each of the `runs`
    """

    case: Case
    index: int
    runs: list[TimedRun]
    outcomes: list[Outcome]

    @property
    def problem(self) -> JudgedProblem:
        return scalar_parts(self.case.problem)[self.index]

    @property
    def component(self) -> str:
        """The name of the conserved quantity of a system; "" for a scalar law."""
        return self.problem.component if isinstance(self.problem, Component) else ""

    @cached_property
    def snapshots(self) -> dict[tuple[str, int], Snapshot]:
        """The solutions at the final time, by the scheme's label and the number of cells."""
        return {
            (run.compared.label, run.n_cells): outcome.snapshots[self.index]
            for run, outcome in zip(self.runs, self.outcomes, strict=True)
            if isinstance(outcome, Solved)
        }

    @cached_property
    def reference(self) -> Solution:
        """The one reference of all runs: far more accurate than the best, if that can be reached.

        Across a jump, cell averages can be exact by chance. So there the accuracy that is asked for
        is at most a fixed multiple of that which the errors of the step functions need.
        """
        solutions = exact(self.problem, 1)
        if solutions.is_smooth:
            return solutions.final_to_round_off
        first = solutions.solutions[-1]
        errors = (self._errors(snapshot, first) for snapshot in self.snapshots.values())
        needs = (max(average, REFERENCE_TARGET_PER_RESOLUTION * step) for step, average in errors)
        smallest = min(filter(None, needs), default=math.inf)
        return solutions.final(REFERENCE_BOUND_PER_ERROR * smallest / 2)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The rows that `compare` returns for this problem or component."""
        table = pd.DataFrame(list(map(self._row, self.runs, self.outcomes)))
        for _, series in table.groupby("label"):
            for error, order in ORDER_OF.items():
                table.loc[series.index, order] = self._orders(series, error)
        return table

    def _errors(self, snapshot: Snapshot, reference: Solution) -> tuple[float, float]:
        """Return the L¹ errors of the step function and of the cell averages."""
        problem = self.problem
        return step_distance(problem, snapshot, reference), norms(problem, snapshot, reference).l1

    def _row(self, run: TimedRun, outcome: Outcome) -> dict[str, object]:
        """Return the row of one run, still without its orders."""
        scheme, report, bound = run.compared, outcome.tables["run"], self.reference.error_bound
        snapshot = self.snapshots.get((scheme.label, run.n_cells))
        error, average = self._errors(snapshot, self.reference) if snapshot else (np.nan, np.nan)
        notes = [report["note"]]
        if snapshot and bound > max(
            REFERENCE_BOUND_PER_ERROR * min(error, average), self._round_off(run.n_cells, snapshot)
        ):
            notes.append(COARSE_REFERENCE)
        return {
            "case": self.case.name,
            "scheme": scheme.name,
            **scheme.parameters,
            "n_cells": run.n_cells,
            "component": self.component,
            "error": error,
            "average_error": average,
            **dict.fromkeys(ORDER_OF.values(), math.nan),
            "seconds": outcome.seconds,
            "status": report["status"][0],
            "note": "; ".join(filter(None, notes)),
            "label": scheme.label,
            "n_steps": float(outcome.n_steps) if isinstance(outcome, Solved) else math.nan,
            "values": snapshot.kind if snapshot else "",
            "reference": self.reference.method,
            "reference_bound": bound,
        }

    def _orders(self, series: pd.DataFrame, column: str) -> Array:
        """Return the orders of one scheme's errors in this column, each from the mesh before.

        An error gives no order if the reference is too coarse to measure it. Nor does one within
        round-off, unless the errors still fall at a clear rate.
        """
        errors, spacings = series[column].to_numpy(), 1 / series["n_cells"].to_numpy()
        is_measured = self.reference.error_bound < REFERENCE_BOUND_PER_ERROR * errors
        usable = np.where(is_measured, errors, np.nan)
        if not falls(spacings, usable):
            for i, (label, n_cells) in enumerate(zip(series.label, series.n_cells, strict=True)):
                snapshot = self.snapshots.get((label, n_cells))
                if snapshot and errors[i] <= self._round_off(n_cells, snapshot):
                    usable[i] = np.nan
        return np.r_[np.nan, pairwise_orders(spacings, usable)]

    def _round_off(self, n_cells: int, snapshot: Snapshot) -> float:
        """Return the largest L¹ error of a snapshot that round-off can explain."""
        problem, times = self.problem, np.array([self.problem.final_time])
        level = Level.of_any_solver(problem, n_cells, 1 / n_cells, times, [snapshot], tolerance=0)
        return level.negligible


def comparisons(runs: Sequence[TimedRun], results: Results) -> list[Comparison]:
    """Sort the results of the runs of `plan_comparison` by case and component."""
    outcomes, found = {outcome.study: outcome for outcome in results.outcomes}, []
    for _, group in itertools.groupby(runs, key=lambda run: run.case.name):
        of_case = list(group)
        case, their_outcomes = of_case[0].case, [outcomes[run.id] for run in of_case]
        for index in range(len(scalar_parts(case.problem))):
            found.append(Comparison(case, index, of_case, their_outcomes))
    return found


def comparison_table(found: Sequence[Comparison]) -> pd.DataFrame:
    """Return the table of `compare`, with one row for each run and component."""
    return pd.concat([comparison.table for comparison in found], ignore_index=True)
