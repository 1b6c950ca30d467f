"""What the commands that run studies share: from the command line's words to results.

Importing this loads nothing heavy, so that the workers can start first.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..verification.harness.execution.clock import DEFAULT_TIMEOUT
from ..verification.harness.execution.workers import local_pool, usable_cores
from .output import progress, stdout_to_stderr, tell

if TYPE_CHECKING:
    from ..verification.harness.adapters.adapter import Declaration
    from ..verification.harness.results import Results
    from ..verification.harness.studies.of_systems import AnyRefinement
    from ..verification.harness.studies.study import Outcome, Study

MOST_EARLY_WORKERS = 4  # a quick run has as many cases; more start when there is work for them


@contextmanager
def early_workers(scheme: str | None, jobs: int | None, scheduler: str | None) -> Iterator[None]:
    """Put planning and running in this block, and the heavy imports too: the workers then load
    their libraries meanwhile, and the one that has imported the solver goes on to run it."""
    count = 1 if scheduler else min(jobs or usable_cores(), MOST_EARLY_WORKERS)
    with local_pool() as pool:
        if scheme or count > 1:
            pool.start(count, "ftlverify.verification.harness.verifying")
        yield


def plan_studies(
    problems: Sequence[str] | None,
    scheme: str | None,
    depth: str,
    only: str | None = None,
    *,
    timeout: float | None = None,
    tolerance: float = 0.0,
) -> "list[Study]":
    """The studies, whose solver keeps the time limit. Says on stderr how problems were read."""
    from ..verification.harness.verifying import plan_safely

    studies = plan_safely(
        scheme, problems or None, depth, only, timeout=timeout, tolerance=tolerance
    )
    for case in {study.case.name: study.case for study in studies}.values():
        if not case.built_in:
            for note in case.problem.notes:
                tell(f"{case.name}: {note}")
            if caveat := case.problem.caveat:
                tell(f"{case.name} is outside the paper's assumptions: {caveat}", "yellow")
    return studies


def plan_program(
    problem: str,
    run: str,
    read: str | None,
    timeout: float | None,
    depth: str,
    declaration: "Declaration",
    tolerance: float,
    reading: dict[str, Any],
) -> "AnyRefinement":
    """The study of the program that --run names."""
    from ..verification.cases.selection import own_cases
    from ..verification.harness.adapters.run_command import RunCommand
    from ..verification.harness.studies.of_programs import program_study

    command = RunCommand(run, read or "", DEFAULT_TIMEOUT if timeout is None else timeout)
    return program_study(own_cases([problem])[0], command, depth, declaration, tolerance, **reading)


def run_with_progress(
    studies: "Sequence[Study]",
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    strict: bool = False,
    on_done: "Callable[[Outcome], None]" = lambda outcome: None,
) -> "Results":
    """`run_studies`, with a warning before a long run and progress on stderr."""
    from ..verification.harness.verifying import long_run_notice, run_studies

    if notice := long_run_notice(studies, jobs, scheduler):
        tell(notice, "yellow")
    finished = []
    with stdout_to_stderr(), progress("Studies") as update:

        def count(outcome: "Outcome") -> None:
            finished.append(outcome.study)
            on_done(outcome)
            update(len(finished), len(studies))

        return run_studies(studies, jobs=jobs, scheduler=scheduler, strict=strict, on_done=count)
