"""`converge`: observed orders and error estimates where no exact solution is known."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ...solver import InputError
from ...solver.model.arrays import finite_number, finite_vector
from ..readers.solutions.solution_file import check_values_option
from ..readers.solutions.variables_file import VariablesTable, read_variables
from ..readers.tables.failed_runs import FailedRun
from ..readers.tables.variable_columns import VariablesRequest
from .adapters.adapter import BadOutput
from .adapters.run_command import RunCommand
from .measures.measurement import Undecided
from .measures.thresholds import LEAST_REFERENCE_RATIO
from .variable_verdicts import SelfConvergence, judge

PROGRAM_MESHES, FURTHER_MESHES = 5, 2  # each has twice the cells of the one before
COARSEST_BY_DEPTH = {"quick": 50, "standard": 100, "deep": 400}


@dataclass(frozen=True)
class Options:
    """The checked options of `converge`."""

    request: VariablesRequest
    order: float | None
    values: str | None
    time: float | None
    domain: tuple[float, float] | None

    @classmethod
    def checked(
        cls,
        order: float | None = None,
        values: str | None = None,
        x_column: str | int | None = None,
        columns: str | Sequence[str] | None = None,
        time: float | None = None,
        domain: Sequence[float] | None = None,
    ) -> "Options":
        check_values_option(values)
        order = None if order is None else finite_number(order, "order", positive=True)
        time = None if time is None else finite_number(time, "time", positive=True)
        interval = None
        if domain is not None:
            ends = finite_vector(domain, "domain").tolist()
            if len(ends) != 2 or ends[0] >= ends[1]:
                raise InputError(f"domain must be a left end and a greater right end, not {ends}")
            interval = ends[0], ends[1]
        request = VariablesRequest.from_options(time or math.inf, x_column, columns)
        return cls(request, order, values, time, interval)

    def read(self, solution: object, name: str) -> VariablesTable:
        return read_variables(solution, name, self.request, self.values, self.domain)

    def read_reference(self, reference: object) -> VariablesTable | None:
        """Read the reference, if there is one. One that has blown up is bad input."""
        try:
            return None if reference is None else self.read(reference, "the reference")
        except FailedRun as error:
            raise InputError(f"the reference cannot be used: {error}") from None


def converge(
    solutions: Iterable[object],
    *,
    reference: object = None,
    order: float | None = None,
    values: str | None = None,
    x_column: str | int | None = None,
    columns: str | Sequence[str] | None = None,
    time: float | None = None,
    domain: Sequence[float] | None = None,
) -> pd.DataFrame:
    """Measure observed orders and estimate errors, without an exact solution.

    Each variable is compared in L¹ between successive meshes. This cannot show that the limit is
    the right one, since a solver with a wrong flux converges to itself as well: `grade` can.

    Parameters
    ----------
    solutions : iterable
        The solutions at one time on three meshes or more, in any order. Each is the path of a file,
        a DataFrame or a dict of columns, or a pair (edges, cell averages) or (x, point values).
        In a pair, the values may be a vector, an array u[variable, cell], or a dict by name.
    reference : path or arrays, optional
        A fine run or exact values, with which each solution is compared instead.
    order : float, optional
        The order that every variable should show.
    values : {"averages", "points"}, optional
        What the values are, where the layout does not tell.
    x_column : str or int, optional
        The column of x, by name or counted from 1, where the header does not tell.
    columns : str or sequence of str, optional
        The variables to judge, by name or number, as in "rho,p". By default all.
    time : float, optional
        The time to read from files that state times. By default the last.
    domain : pair of float, optional
        The interval of files that have no positions. By default (0, 1).

    Returns
    -------
    pandas.DataFrame
        One row for each `variable` and mesh of `n_cells`, with the L¹ `difference` from the mesh
        before or from the reference, its `order`, and on the finest mesh the `error_estimate`. A
        variable's `status` is "self-convergent", "fail", "inconclusive" or "constant", and
        `detail` says why. `attrs` holds the overall "verdict", its "summary" and the "notes".
        A solution that has blown up gives a single row, with the status "fail".

    Raises
    ------
    InputError
        If a solution cannot be read, if the solutions state different times or cover different
        intervals, or if there are too few.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> problem = ftl.load_problem("advection_sine")
    >>> table = ftl.converge([ftl.godunov(problem, n_cells) for n_cells in (200, 400, 800)])
    >>> table.attrs["verdict"], round(float(table["order"].iloc[-1]), 1)
    ('self-convergent', 1.0)
    """
    options = Options.checked(order, values, x_column, columns, time, domain)
    return study_solutions(solutions, reference, options).table


def study_solutions(
    solutions: Iterable[object], reference: object, options: Options
) -> SelfConvergence:
    """Read and judge files or arrays. A solution that has blown up is a result, not bad input."""
    is_one = isinstance(solutions, str | os.PathLike | Mapping | pd.DataFrame)
    if is_one or not isinstance(solutions, Iterable) or not (solutions := list(solutions)):
        raise InputError("give a list of solutions, one for each of three meshes or more")
    fine = options.read_reference(reference)
    try:
        tables = [options.read(one, f"solution {k}") for k, one in enumerate(solutions, 1)]
    except FailedRun as error:
        return SelfConvergence(failure=str(error))
    return judge(tables, fine, options.order)


def study_program(
    command: RunCommand,
    depth: str,
    reference: object,
    options: Options,
    announce: Callable[[int], object],
) -> SelfConvergence:
    """Run a program on nested meshes and judge its output. `announce` is called with each N."""
    if depth not in COARSEST_BY_DEPTH:
        raise InputError(f"depth must be one of {', '.join(COARSEST_BY_DEPTH)}, not {depth!r}")
    if command.uses("time") and options.time is None:
        raise InputError("the program is given {time}: say which with --time T")
    if command.uses("dx") and options.domain is None:
        raise InputError("the program is given {dx}: give the interval with --domain LEFT,RIGHT")
    length = options.domain[1] - options.domain[0] if options.domain else None

    def run(n_cells: int) -> VariablesTable:
        announce(n_cells)
        name = f"the output for N = {n_cells}"
        try:
            with command.output(n_cells, options.time or math.inf, length) as path:
                try:
                    table = options.read(path, name)
                except InputError as error:
                    message = str(error).replace(os.path.join(path, ""), f"{name}, ")
                    raise type(error)(message.replace(os.fspath(path), name)) from None
        except Undecided as error:
            raise InputError(str(error)) from None
        return replace(table, name=name)

    fine = options.read_reference(reference)
    try:
        return refine_until_decided(run, COARSEST_BY_DEPTH[depth], fine, options.order)
    except (BadOutput, FailedRun) as error:
        return SelfConvergence(failure=str(error))


def refine_until_decided(
    run: Callable[[int], VariablesTable],
    coarsest: int,
    reference: VariablesTable | None = None,
    order: float | None = None,
) -> SelfConvergence:
    """Judge PROGRAM_MESHES nested meshes, and add finer ones while the verdict needs them."""
    tables = [run(coarsest * 2**k) for k in range(PROGRAM_MESHES)]
    found = judge(tables, reference, order)
    for k in range(PROGRAM_MESHES, PROGRAM_MESHES + FURTHER_MESHES):
        is_near_reference = reference is not None and (
            LEAST_REFERENCE_RATIO * coarsest * 2**k > reference.table.lines.size
        )
        if is_near_reference or not found.needs_finer_mesh:
            break
        tables.append(run(coarsest * 2**k))
        found = judge(tables, reference, order)
    return found
