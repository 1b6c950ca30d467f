"""What the suite's tests are written with: the decorator `claim`, and the assertions.

The public `claim` of `user_claims.py` is this one without its keywords.
"""

import inspect
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from .adapters.adapter import PARTICLES
from .measures.assertions import assert_at_most, assert_holds, assert_positive, noted
from .studies.particle_runs import SmallRun
from .studies.registry import (
    ARGUMENTS,
    CLASSICAL,
    DEFINITION,
    DERIVED,
    HARNESS,
    MEASURED,
    PAPER,
    Check,
)

__all__ = [
    "CLASSICAL",
    "DEFINITION",
    "DERIVED",
    "HARNESS",
    "MEASURED",
    "assert_at_most",
    "assert_holds",
    "assert_positive",
    "claim",
    "noted",
]

Test = TypeVar("Test", bound=Callable[[Any], None])


def claim(
    source: str,
    *,
    origin: str = PAPER,
    on: Iterable[type] = (SmallRun,),
    needs: Iterable[str] = (),
    when: Callable[[Any], bool] = lambda study: True,
) -> Callable[[Test], Test]:
    """Mark a test as a claim, which pytest, `verify`, `report` and `nightly` all run.

    The check's name is the function's without `test_`, and its statement is the first paragraph of
    the docstring. The name of the one parameter says what the test receives: `run` for each run of
    the scheme in turn, `pairs` for the distances between the steps of a run, or `study`.

    source  where it is stated, such as "Theorem 2.2"
    origin  the kind of statement; by default one that the paper proves
    on      the kinds of study that it is tried on; by default the small runs that hold every step,
            for each case, θ and Courant number
    needs   the tags that the problem and the solver must have
    when    a further condition on the study
    """
    subjects, tags = tuple(on), frozenset(needs)
    if any(getattr(subject, "needs_particles", False) for subject in subjects):
        tags |= {PARTICLES}

    def mark(test: Test) -> Test:
        parameters = list(inspect.signature(test).parameters)
        if len(parameters) != 1 or parameters[0] not in ARGUMENTS:
            raise TypeError(f"{test.__name__} must take one parameter: {' or '.join(ARGUMENTS)}")
        name, statement = name_and_statement(test)
        check = Check(name, statement, source, origin, subjects, tags, when, test, parameters[0])
        vars(test)["ftlverify_check"] = check
        return test

    return mark


def name_and_statement(test: Callable[..., object]) -> tuple[str, str]:
    """Return a claim's name, which lacks the `test_`, and the first paragraph of its docstring."""
    name = test.__name__.removeprefix("test_")
    return name, " ".join((inspect.getdoc(test) or name).split("\n\n")[0].split())
