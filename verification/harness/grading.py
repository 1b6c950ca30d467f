"""`grade`: the checks on solutions at the final time, which any program may have written."""

from collections.abc import Iterable, Sequence

import pandas as pd

from ..cases.selection import ProblemLike, resolve_cases
from .adapters.adapter import Declaration
from .results import Results
from .studies.of_programs import files_study
from .verdicts import with_warnings_failed


def grade(
    problem: ProblemLike,
    solutions: Iterable[object],
    order: float | None = None,
    bounds: bool = True,
    tv: bool = True,
    *,
    values: str | None = None,
    x_column: str | int | None = None,
    u_column: str | int | None = None,
    columns: str | Sequence[str] | None = None,
    tolerance: float = 0.0,
    strict: bool = False,
    well_balanced: bool = False,
) -> pd.DataFrame:
    """Judge numerical solutions at the final time, on two meshes or more.

    Three meshes whose numbers of cells share no large factor, such as 400, 750 and 1600, decide the
    most. A failed check raises nothing, and a skip is not a pass: give the table to `verdict`.

    Parameters
    ----------
    problem : problem, str or path
        A problem, the path of a problem file, or the name of a built-in case.
    solutions : iterable
        For each mesh, the path of a file, or a pair (edges, cell averages) or (x, point values).
    order : float, optional
        The order that the solver should show, if the solution is smooth.
    bounds : bool, default True
        With False, leaving the range of the data is shown but does not fail.
    tv : bool, default True
        With False, a rise of the total variation is shown but does not fail.
    values : {"averages", "points"}, optional
        What the values are, where the layout does not tell.
    x_column : str or int, optional
        The column of x, by name or counted from 1, where the header does not tell.
    u_column : str or int, optional
        The column of a scalar solution, in the same way.
    columns : str or sequence of str, optional
        For a system, what the columns after x hold, as in "density,velocity,pressure".
    tolerance : float, default 0
        A further relative allowance for the solver's own round-off.
    strict : bool, default False
        Whether a named mistake and an undecided check get the status "fail".
    well_balanced : bool, default False
        Whether a lake at rest must stay at rest, to round-off.

    Returns
    -------
    pandas.DataFrame
        One row for each check, as from `verify`.

    Raises
    ------
    InputError
        If the problem or a solution cannot be read, or there are no solutions.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> problem = ftl.load_problem("burgers_shock")
    >>> solutions = [ftl.godunov(problem, n_cells) for n_cells in (400, 750, 1600)]
    >>> ftl.verdict(ftl.grade(problem, solutions)).word
    'PASS'
    """
    reading = {"values": values, "x_column": x_column, "u_column": u_column, "columns": columns}
    (case,) = resolve_cases([problem])
    declaration = Declaration(order, bounds, tv, well_balanced=well_balanced)
    study = files_study(case, solutions, declaration, tolerance, **reading)
    checks = Results([study.without_plot_data().run()]).checks
    return with_warnings_failed(checks) if strict else checks
