"""`verify`, and the running of studies: in this process, in several, or on a cluster."""

import functools
import io
import math
import pickle
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import closing

import cloudpickle
import pandas as pd

from ...reference.scalar.scalar_problem import AnyProblem
from ...solver import InputError
from ...solver.model.arrays import finite_number, whole_number
from ..cases.selection import ProblemsLike
from .adapters.scheme_file import load_scheme
from .execution.clock import DEFAULT_TIMEOUT
from .execution.executors import TaskQueue, on_cluster, on_processes
from .execution.workers import Crash, local_pool, usable_cores
from .planning import SchemeLike, plan
from .results import Results
from .studies.refinement import Refinement
from .studies.study import Outcome, Study
from .user_claims import ClaimsLike, resolve_claims
from .verdicts import with_warnings_failed

# A run that is estimated to take longer is announced. Whoever asks for a built-in sweep expects to
# wait, but the work on a problem of one's own can come as a surprise.
LONG_SECONDS, LONG_SECONDS_ON_OWN_PROBLEMS = 3600, 120
YEAR = 365 * 24 * 3600  # seconds


class Aborted(Outcome):
    """The outcome of a study whose process gave no result. Every check in it has failed."""


def verify(
    scheme: SchemeLike | None = None,
    problems: ProblemsLike | None = None,
    *,
    depth: str = "standard",
    only: str | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    tolerance: float = 0.0,
    strict: bool = False,
    claims: ClaimsLike | None = None,
) -> pd.DataFrame:
    """Run the checks on a solver, and return a table with one row for each check of each study.

    A failed check raises nothing, and a skip is not a pass: give the table to `verdict`. A solver
    that raises or returns nonsense fails that study alone. So does one that crashes its process or
    hangs, unless it is given as a function with ``jobs=1`` and no timeout: then it runs in this
    process, where a debugger can see it. A long run begins with a warning.

    Parameters
    ----------
    scheme : callable or str, optional
        A function ``solver(problem, n_cells, times)`` that gives (edges, values) for each time, a
        step marked with `particle_scheme`, or the text "FILE.py:FUNCTION" or
        "PACKAGE.MODULE:FUNCTION" of either. By default the paper's θ-scheme.
    problems : optional
        Problems, paths of problem files or names of built-in cases: one, several, or a dict of them
        by name. By default the built-in cases that the solver declares.
    depth : {"quick", "standard", "deep"}, default "standard"
        How much to run. A solver is refined up to 800, 1600 or 6400 cells.
    only : str, optional
        The name of a case, the id of a study, or a shell pattern of ids.
    jobs : int or None, default 1
        The number of processes; None for one on each usable core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers are used in place of `jobs`.
    timeout : float, optional
        The seconds that one call of the solver may take, or `math.inf`. By default 1800.
    tolerance : float, default 0
        The relative accuracy of the solver's values, if it is coarser than round-off.
    strict : bool, default False
        Whether a named mistake, an undecided check and an untested declaration count as "fail".
    claims : optional
        Your own claims about a particle scheme: functions marked with `claim`, or the modules or
        the paths of the files that hold them. One, or several.

    Returns
    -------
    pandas.DataFrame
        Its columns include `check`, `case`, `status` ("pass", "fail" or "skip"), `measured`,
        `bound`, `detail`, and the `command` that repeats the study. It does not depend on `jobs` or
        `scheduler`.

    Raises
    ------
    InputError
        If an argument cannot be used, or `only` matches nothing.

    Examples
    --------
    The paper's claims for θ = 1 at the Courant number ½, on the data of its Figure 1:

    >>> import ftlverify as ftl
    >>> checks = ftl.verify(only="figure1_left-theta1-courant0.5")
    >>> ftl.verdict(checks).word
    'PASS'
    >>> checks.set_index("check").loc["sqrt_in_time", "status"]
    'pass'
    """
    with local_pool():
        studies = plan_safely(
            scheme, problems, depth, only, timeout=timeout, tolerance=tolerance, claims=claims
        )
        if notice := long_run_notice(studies, jobs, scheduler):
            warnings.warn(notice, stacklevel=2)
        studies = [study.without_plot_data() for study in studies]
        checks = run_studies(studies, jobs=jobs, scheduler=scheduler, timeout=timeout).checks
    return with_warnings_failed(checks) if strict else checks


def plan_safely(
    scheme: SchemeLike | None,
    problems: ProblemsLike | None,
    depth: str,
    only: str | None = None,
    *,
    timeout: float | None = None,
    tolerance: float = 0.0,
    claims: ClaimsLike | None = None,
) -> list[Study]:
    """Return the studies of `plan`, with the time limit on the import of the user's files too."""
    seconds = time_limit(timeout)
    if isinstance(scheme, str):
        scheme = load_scheme(scheme, seconds)
    return plan(scheme, problems, depth, only, tolerance, resolve_claims(claims, seconds))


def long_run_notice(studies: Sequence[Study], jobs: int | None, scheduler: str | None) -> str:
    """Return the estimated time of a long run and how to shorten it; "" for a short run."""
    costs = [study.cost for study in studies]
    total, longest = sum(costs), max(costs, default=0)
    seconds = total if scheduler else max(total / _jobs(jobs), longest)
    own_problems = not all(study.case.built_in for study in studies)
    if seconds <= (LONG_SECONDS_ON_OWN_PROBLEMS if own_problems else LONG_SECONDS):
        return ""
    time = f"{seconds / 3600:,.1f} hours" if seconds > 3600 else f"{seconds / 60:.0f} minutes"
    if seconds > YEAR:
        time = f"{seconds / YEAR:,.0f} year(s)"
    shared = " of processor time, shared among the workers" if scheduler else ""
    study = studies[costs.index(longest)]
    steps = study.wave_steps if isinstance(study, Refinement) else 0
    size = f", with {steps:.2g} time steps or more on its finest mesh" if steps > 1 else ""
    return (
        f"This will take roughly {time}{shared}; the longest study is {study.id}{size}. "
        f"{study.less_work}, fewer problems or an earlier final_time would shorten it; Ctrl-C "
        "stops it."
    )


def run_studies(
    studies: Sequence[Study],
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
    timeout: float | None = None,
    strict: bool = False,
    on_done: Callable[[Outcome], None] = lambda outcome: None,
) -> Results:
    """Run the studies, the longest first, and return their results.

    `on_done` is called in this process with each outcome as it arrives; after a crash, with an
    `Aborted`.
    """
    outcomes = []
    longest_first = sorted(studies, key=lambda study: -study.cost)
    with closing(_outcomes(longest_first, _jobs(jobs), scheduler, timeout)) as arriving:
        for outcome in arriving:
            outcomes.append(outcome)
            on_done(outcome)
    return Results(outcomes, strict)


def _jobs(jobs: int | None) -> int:
    return usable_cores() if jobs is None else whole_number(jobs, "jobs")


def time_limit(timeout: float | None) -> float:
    if timeout is None:
        return DEFAULT_TIMEOUT
    return math.inf if timeout == math.inf else finite_number(timeout, "timeout", positive=True)


def _limit(study: Study, timeout: float | None) -> float:
    """Return a study's time limit: the given one, or else that of the user's imports."""
    if timeout is None and study.file_functions:
        return max(function.timeout for function in study.file_functions)
    return time_limit(timeout)


def _outcomes(
    studies: list[Study], jobs: int, scheduler: str | None, timeout: float | None
) -> Generator[Outcome, None, None]:
    """Yield each study's outcome. Those of a case share a process, and so its references."""
    cases = [study.case.name for study in studies]
    users = [study for study in studies if not study.built_in]  # ours have no time limit
    needs_guard = any(study.file_functions or timeout is not None for study in users)
    if scheduler is None and jobs == 1 and not needs_guard:
        agenda = TaskQueue(cases)
        yield from (studies[agenda.take()].run() for _ in studies)
        return
    seconds = max((_limit(study, timeout) for study in users), default=math.inf)
    problems: dict[AnyProblem, bytes] = {}
    tasks = [_task(study, problems) for study in studies]
    if scheduler is None:
        finished = on_processes(tasks, jobs, seconds, cases)
    else:
        finished = on_cluster(tasks, scheduler, seconds)
    with closing(finished):
        for index, result in finished:
            crashed = isinstance(result, Crash)
            yield Aborted(**vars(studies[index].aborted(result))) if crashed else result


def _task(study: Study, problems: dict[AnyProblem, bytes]) -> bytes:
    """Return `study.run`, pickled for a worker.

    References are cached by the identity of their problem. So each problem is pickled once, into
    `problems`, and a worker unpickles it once.
    """

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, item: object) -> object:
            if item is not study.case.problem:
                return super().reducer_override(item)
            if item not in problems:
                problems[item] = cloudpickle.dumps(item)
            return _problem, (problems[item],)

    try:
        Pickler(file := io.BytesIO()).dump(study.run)
    except Exception as error:
        raise InputError(
            f"the study {study.id} cannot be sent to a worker ({error}): name the solver as "
            "FILE.py:FUNCTION, or give it as a function with jobs=1, no timeout and no scheduler"
        ) from None
    return file.getvalue()


@functools.lru_cache(maxsize=32)  # as many as have their references cached
def _problem(pickled: bytes) -> AnyProblem:
    return pickle.loads(pickled)
