"""Planning and running studies from the options of a command.

Importing this loads nothing heavy, so that the worker processes can start first.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..verification.harness.execution.clock import DEFAULT_TIMEOUT
from ..verification.harness.execution.workers import local_pool, usable_cores
from .output import print_note, progress, stdout_to_stderr

if TYPE_CHECKING:
    from ..verification.harness.adapters.adapter import Declaration
    from ..verification.harness.adapters.run_command import RunCommand
    from ..verification.harness.results import Results
    from ..verification.harness.studies.of_systems import AnyRefinement
    from ..verification.harness.studies.study import Outcome, Study

MAX_EARLY_WORKERS = 4  # a quick run has as many cases; more start when there is work for them


@contextmanager
def early_workers(scheme: str | None, jobs: int | None, scheduler: str | None) -> Iterator[None]:
    """Start the worker processes before the studies are planned.

    Put the heavy imports, the planning and the run inside this block. The workers then load their
    libraries meanwhile, and the worker that imported the user's solver goes on to run it.
    """
    count = 1 if scheduler else min(jobs or usable_cores(), MAX_EARLY_WORKERS)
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
    claims: Sequence[str] | None = None,
) -> "list[Study]":
    """Return the studies to run, and print on stderr any notes on the user's problems."""
    from ..verification.harness.verifying import plan_safely

    studies = plan_safely(
        scheme,
        problems or None,
        depth,
        only,
        timeout=timeout,
        tolerance=tolerance,
        claims=claims or None,
    )
    for study in {study.case.name: study for study in studies}.values():
        if not (case := study.case).built_in:
            for note in case.problem.notes:
                print_note(f"{case.name}: {note}")
            if caveat := study.caveat:
                print_note(f"{case.name} is outside the paper's assumptions: {caveat}", "yellow")
    return studies


def plan_program(
    problem: str,
    run: str,
    read: str | None,
    timeout: float | None,
    depth: str,
    declared: "Declaration",
    tolerance: float,
    reading: dict[str, Any],
    templates: Sequence[str] | None = None,
) -> "AnyRefinement":
    """Return the refinement study of the external program that --run names.

    `reading` holds the keywords of `read_solution`, which say how to read the program's output.
    """
    from ..verification.cases.selection import resolve_cases
    from ..verification.harness.studies.of_programs import program_study

    command = run_command(run, read, timeout, templates)
    return program_study(
        resolve_cases([problem])[0], command, depth, declared, tolerance, **reading
    )


def run_command(
    run: str, read: str | None, timeout: float | None, templates: Sequence[str] | None
) -> "RunCommand":
    """Return the command of --run, with its --read, --timeout and --template."""
    from ..verification.harness.adapters.input_decks import read_templates
    from ..verification.harness.adapters.run_command import RunCommand

    seconds = DEFAULT_TIMEOUT if timeout is None else timeout
    return RunCommand(run, read or "", seconds, read_templates(templates or ()))


def run_with_progress(
    studies: "Sequence[Study]",
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    strict: bool = False,
    on_done: "Callable[[Outcome], None]" = lambda outcome: None,
) -> "Results":
    """Run the studies, with progress on stderr and a warning before a long run.

    `on_done` receives the outcome of each study as soon as it finishes.
    """
    from ..verification.harness.verifying import long_run_notice, run_studies

    if notice := long_run_notice(studies, jobs, scheduler):
        print_note(notice, "yellow")
    finished = []
    with stdout_to_stderr(), progress("Studies") as update:

        def count(outcome: "Outcome") -> None:
            finished.append(outcome.study)
            on_done(outcome)
            update(len(finished), len(studies))

        return run_studies(studies, jobs=jobs, scheduler=scheduler, strict=strict, on_done=count)
