"""The verdicts of a self-convergence study on each variable, and their table."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...solver import InputError
from ..readers.decoding import short_list
from ..readers.solutions.variables_file import VariablesTable
from .checks.self_convergence import (
    DifferenceSeries,
    differences_vanish,
    estimate_finer_error,
    has_order_of_a_quotient,
    reaches_order,
)
from .measures.measurement import Measurement, Meshes, worst
from .measures.mesh_differences import Difference, relative_round_off, rounding_error
from .measures.orders import falls
from .measures.snapshot import Snapshot
from .measures.thresholds import LEAST_ORDER, LEAST_REFERENCE_RATIO
from .measures.tolerances import ANY_SOLVER_ROUND_OFF
from .studies.mesh_sequence import MeshSequence

CAVEAT = (
    "Self-convergence cannot show that the limit is the right one: for that, use ftlverify grade "
    "on a problem with a known solution."
)
NOTHING_CHANGES = (
    "no variable changes with the mesh, so the solver is exact here, ignores N, or prints too few "
    "digits"
)
CONVERGES, FAILS, UNDECIDED, CONSTANT = "self-convergent", "fail", "inconclusive", "constant"
ROUND_OFF_ORDER = -0.75  # round-off adds up as a random walk, which has the order −½
NORM_COLUMNS = {"L¹": "", "L²": "_l2", "L∞": "_linf"}  # the ending of each norm's columns
COLUMNS = [
    *("variable", "n_cells", "h", "file", "values", "difference", "order", "error_estimate"),
    *("difference_l2", "order_l2", "difference_linf", "order_linf", "status", "detail"),
]


@dataclass(frozen=True)
class VariableStudy:
    """One variable on every mesh, with the verdict on it.

    differences  by the index of a run, its difference from the run before or from the reference
    series       those of the differences that give orders
    largest      the largest value of any variable, whose round-off this one may hold
    """

    name: str
    solutions: list[Snapshot]
    reference: Snapshot | None
    differences: dict[int, Difference]
    series: DifferenceSeries
    largest: float
    declared: float | None
    excuse: str = ""

    @cached_property
    def is_constant(self) -> bool:
        """Whether it is the same on every mesh up to rounding, which shows nothing.

        Round-off in place of 0 counts as such, unless it is large enough to be a solution or grows.
        """
        differences = list(self.differences.values())
        if _is_one_number(differences):
            return True
        if all(one.norms.l1 <= one.uncertainty for one in differences):
            return self.limit.status == "pass"  # otherwise the limit rule asks for more digits
        # In single precision, or six digits, the round-off of a pressure could hide a solution.
        scale = self.largest * ANY_SOLVER_ROUND_OFF / relative_round_off(self.solutions[-1])
        orders = self.series.orders(self.series.sizes)
        grows = orders.size > 1 and (orders < ROUND_OFF_ORDER).all()
        return all(_are_like_round_off(differences, scale)) and not grows

    @cached_property
    def limit(self) -> Measurement:
        """Whether the differences tend to zero."""
        if len(self.series.differences) < 2:
            remedy = f"give two meshes that have at most 1/{LEAST_REFERENCE_RATIO:.0f} of its cells"
            what = "the reference is too coarse to give an order"
            return Measurement(math.nan, math.nan, what, undecided=remedy)
        differences = list(self.differences.values())
        found = differences_vanish(self.series, differences[len(self.series.differences) :])
        if found.status == "fail" and any(_are_like_round_off(differences, self.largest)):
            excuse = (
                "it may be the round-off of a larger variable: if so, leave it out of --columns"
            )
            return replace(found, undecided=excuse)
        return found

    @cached_property
    def order(self) -> Measurement | None:
        """Whether they fall at the declared order; None if there is none to test."""
        if not self.declared or self.is_constant or len(self.series.differences) < 2:
            return None
        found = reaches_order(self.series, self.declared)
        return replace(found, undecided=self.excuse) if self.excuse else found

    @property
    def findings(self) -> list[Measurement]:
        if self.order is None or self.limit.status == "fail":
            return [self.limit]
        return [self.limit, self.order]

    @property
    def status(self) -> str:
        if self.is_constant:
            return CONSTANT
        return {"pass": CONVERGES, "fail": FAILS, "skip": UNDECIDED}[worst(self.findings).status]

    @property
    def detail(self) -> str:
        if self.is_constant:
            return "it is the same on every mesh, up to rounding, and shows nothing"
        return (self.findings[-1] if self.status == CONVERGES else worst(self.findings)).detail

    @property
    def error_estimate(self) -> float:
        """The estimate of the L¹ error on the finest mesh; NaN unless the differences vanish."""
        if self.is_constant or self.limit.status != "pass":
            return math.nan
        estimate = estimate_finer_error(self.series)
        if self.reference is None:
            return estimate
        return estimate + self.differences[len(self.solutions) - 1].norms.l1

    def rows(self, files: Sequence[str]) -> list[dict[str, object]]:
        """Return a row for each mesh. L² and L∞ are given only if they converge."""
        rows: list[dict[str, object]] = [
            {"variable": self.name, "n_cells": one.values.size, "h": one.widths.mean()}
            | {"file": file, "values": one.kind, "status": self.status, "detail": self.detail}
            for one, file in zip(self.solutions, files, strict=True)
        ]
        for norm, ending in enumerate(NORM_COLUMNS.values()):
            sizes = np.array([one.norms[norm] for one in self.series.differences])
            orders = self.series.orders(sizes)
            falls_clearly = falls(self.series.coarse_h, sizes) and (orders > 0).any()
            # At a smeared contact L² has half the order of L¹, so ¼ for a first-order scheme.
            falls_slowly = orders.size > 1 and (orders[-2:] > LEAST_ORDER / 2).all()
            if ending and not (falls_clearly or falls_slowly):
                continue
            for k, difference in self.differences.items():
                rows[k][f"difference{ending}"] = difference.norms[norm]
            for k, order in zip(list(self.differences)[1:], orders, strict=False):
                rows[k][f"order{ending}"] = math.nan if self.is_constant else order
        rows[-1]["error_estimate"] = self.error_estimate
        return rows


@dataclass(frozen=True)
class SelfConvergence:
    """The result of `converge`. If a run has failed, there is only the `failure`."""

    variables: list[VariableStudy] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failure: str = ""

    @property
    def verdict(self) -> str:
        """The worst status of a variable. Constant variables alone are inconclusive."""
        statuses = {FAILS} if self.failure else {variable.status for variable in self.variables}
        return next((each for each in (FAILS, UNDECIDED, CONVERGES) if each in statuses), UNDECIDED)

    @property
    def summary(self) -> str:
        """The verdict's line, which always says what self-convergence cannot show."""
        names = short_list([one.name for one in self.variables if one.status == self.verdict])
        if self.failure:
            subject = ": a run gave no solution"
        else:
            subject = f" for {names}" if names else f": {NOTHING_CHANGES}"
        return f"{self.verdict.upper()}{subject}. {CAVEAT}"

    @property
    def needs_finer_mesh(self) -> bool:
        findings = (
            found for one in self.variables if not one.is_constant for found in one.findings
        )
        return self.verdict == UNDECIDED and any(one.undecided is Meshes.FINER for one in findings)

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row for each variable and mesh, with the verdict in `attrs`."""
        rows = [row for variable in self.variables for row in variable.rows(self.files)]
        table = pd.DataFrame(rows or [{"status": FAILS, "detail": self.failure}], columns=COLUMNS)
        table.attrs = {"verdict": self.verdict, "summary": self.summary, "notes": self.notes}
        return table


def judge(
    tables: Sequence[VariablesTable], reference: VariablesTable | None, order: float | None
) -> SelfConvergence:
    """Judge every variable. A missed order is undecided if the kind of the values explains it."""
    found = _judge_as_read(MeshSequence.of(tables, reference), order)
    if not _with_order(found, "fail"):
        return found
    reached, as_points = _with_order(found, "pass"), _reached_as_points(tables, reference, order)

    def excused(variable: VariableStudy) -> VariableStudy:
        if variable.order is None or variable.order.status != "fail":
            return variable
        if variable.name in as_points:
            excuse = "as point values they have the order: give --values points if so"
            return replace(variable, excuse=excuse)
        is_averaged = variable.solutions[0].points is None
        if reached and is_averaged and has_order_of_a_quotient(variable.order, order or 0):
            excuse = (
                "a velocity or a pressure that is computed from cell averages has order 2: choose "
                f"the conserved variables with --columns, such as {reached[0]}"
            )
            return replace(variable, excuse=excuse)
        return variable

    return replace(found, variables=list(map(excused, found.variables)))


def _with_order(found: SelfConvergence, status: str) -> list[str]:
    """Return the names of the variables whose test of the declared order has this status."""
    return [one.name for one in found.variables if one.order and one.order.status == status]


def _reached_as_points(
    tables: Sequence[VariablesTable], reference: VariablesTable | None, order: float | None
) -> list[str]:
    """Return the variables that have the order as point values, if they may be such."""
    if any(table.x is None or table.values for table in tables):
        return []
    points = [replace(table, values="points") for table in tables]
    fine = replace(reference, values="points") if reference else None
    return _with_order(_judge_as_read(MeshSequence.of(points, fine), order), "pass")


def _judge_as_read(sequence: MeshSequence, order: float | None) -> SelfConvergence:
    references, notes = _reference_variables(sequence), list(sequence.notes)
    largest = max(np.abs(one.values).max() for one in sequence.runs[0].variables.values())
    variables = []
    for name in sequence.variables:
        if sequence.reference and name not in references:
            notes.append(f"{name} is not judged, since the reference does not have it")
            continue
        solutions, reference = [run.variables[name] for run in sequence.runs], references.get(name)
        differences, with_orders = _differences(solutions, reference, sequence)
        series = DifferenceSeries(with_orders, reference is not None)
        variables.append(
            VariableStudy(name, solutions, reference, differences, series, largest, order)
        )
    return SelfConvergence(variables, [run.name for run in sequence.runs], notes)


def _reference_variables(sequence: MeshSequence) -> dict[str, Snapshot]:
    """Return the reference's variables under the runs' names. A lone one may have any name."""
    if sequence.reference is None:
        return {}
    given, names = sequence.reference.variables, sequence.variables
    if len(given) == len(names) == 1:
        return {names[0]: sequence.reference.mesh}
    if not set(given) & set(names):
        raise InputError(
            f"the reference has {short_list(list(given))}, but the solutions have "
            f"{short_list(names)}: name the columns alike"
        )
    return given


def _differences(
    solutions: list[Snapshot], reference: Snapshot | None, sequence: MeshSequence
) -> tuple[dict[int, Difference], list[Difference]]:
    """Return the difference of each run that has one, by its index, and those that give orders."""
    if reference is None:
        pairs = enumerate(itertools.pairwise(solutions), 1)
        differences = {k: Difference.between(*pair, sequence.ends) for k, pair in pairs}
        return differences, list(differences.values())
    ends = max(sequence.reference_ends, sequence.ends, key=lambda one: (one.period, one.are_free))
    differences, with_orders = {}, []
    for k, solution in enumerate(solutions):
        coarse, fine = sorted([solution, reference], key=lambda one: one.values.size)
        differences[k] = Difference.between(coarse, fine, ends)
        if LEAST_REFERENCE_RATIO * solution.values.size <= reference.values.size:
            with_orders.append(differences[k])
    return differences, with_orders


def _is_one_number(differences: list[Difference]) -> bool:
    """Return whether a variable has one value everywhere on all meshes, up to rounding."""
    solutions = [*(one.coarse for one in differences), *(one.fine for one in differences)]
    low = min(one.values.min() for one in solutions)
    high = max(one.values.max() for one in solutions)
    return bool((high - low) * solutions[0].widths.sum() <= min(map(rounding_error, solutions)) / 2)


def _are_like_round_off(differences: list[Difference], largest: float) -> list[bool]:
    """Return whether each difference may be that of 0 plus the round-off of the `largest` variable.

    That differs between meshes by as much as its own size, as a solution that is merely small in
    its units does not.
    """
    size = max(np.abs(u.values).max() for one in differences for u in (one.coarse, one.fine))
    is_tiny = size <= relative_round_off(differences[-1].fine) * max(largest, 1.0)
    return [
        bool(is_tiny and 2 * one.norms.l1 >= np.abs(one.coarse.values) @ one.coarse.widths)
        for one in differences
    ]
