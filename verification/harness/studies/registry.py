"""The registries of checks, reviews and diagnoses, and the choice of a variant by tags.

A check is a named statement with its source in the literature, and the test that asserts it.
"""

import math
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Protocol

from ....solver.model.arrays import Array
from ..adapters.adapter import describe_exception
from ..measures.assertions import assertions_of
from ..measures.measurement import Measurement, worst

# Where a statement comes from. Only PAPER is proved in the paper.
USER, PAPER, DEFINITION, CLASSICAL, DERIVED, MEASURED = ORIGINS = (
    "user",
    "paper",
    "definition",
    "classical",
    "derived",
    "measured",
)
HARNESS = "the harness"  # the source of the checks that test the harness itself
# What a test receives from a study, by the name of its parameter. It is called once for each.
ARGUMENTS: dict[str, Callable[[Any], list[Any]]] = {
    "run": lambda study: study.runs,
    "pairs": lambda study: [study.pairs],
    "study": lambda study: [study],
}
Measure = Callable[[Any], Measurement]
Findings = dict[str, Measurement]  # by check
Review = Callable[[Any, Findings], Findings]
# Each entry has the kind of study and the tags to which its function applies.
ReviewRegistry = list[tuple[type, frozenset[str], Review]]
# A diagnosis takes the checks in this order, whatever that of CHECKS. Of several that fail, it
# tries the first one first, and describes that one.
PRECEDENCE = (
    *("convergence", "weak_residual", "entropy_residual", "bounds", "total_variation"),
    *("time_continuity", "mass", "balance", "transport", "alignment", "stability"),
    "declared_order",
)


def precedence(name: str) -> tuple[int, str]:
    """Return the key that sorts the names of checks by PRECEDENCE, and the rest alphabetically."""
    return (PRECEDENCE.index(name) if name in PRECEDENCE else len(PRECEDENCE)), name


class JudgedStudy(Protocol):
    """What a claim may ask of any study. Each kind of study adds its own runs."""

    @property
    def id(self) -> str: ...

    @property
    def tags(self) -> frozenset[str]:
        """The tags of what the problem guarantees, and of what the solver can show."""

    def failure_of(self, name: str) -> Measurement | None:
        """Return the measurement of another check, if that check fails."""


@dataclass(frozen=True)
class Check:
    """A test of the suite, with what its decorator `claim` declares about it."""

    name: str
    statement: str
    source: str
    origin: str
    subjects: tuple[type, ...]
    needs: frozenset[str]  # the tags that the problem and the solver adapter must have
    when: Callable[[Any], bool]
    test: Callable[[Any], object]
    parameter: str  # the name of the test's parameter, which is a key of ARGUMENTS

    def arguments(self, study: JudgedStudy) -> list[Any]:
        """Return the arguments on which the test is run for this study, one for each call."""
        return ARGUMENTS[self.parameter](study)

    def measure(self, study: JudgedStudy) -> Measurement:
        """Run the test on a study, and return its worst assertion."""
        return worst(map(self.measure_on, self.arguments(study)))

    def measure_on(self, argument: object) -> Measurement:
        """Run the test on one argument. A test that asserts nothing raises, and so cannot pass."""
        try:
            assertions = assertions_of(self.test, argument)
        except AssertionError as error:
            *_, (frame, line) = traceback.walk_tb(error.__traceback__)
            if frame.f_globals is not self.test.__globals__:  # not a plain `assert` of the claim
                raise
            return Measurement(math.nan, math.nan, describe_exception(error), line=line)
        return worst(assertion.worst for assertion in assertions)

    def asserted_bound(self, argument: object) -> Array:
        """Return the right-hand side of the test's one inequality."""
        assertions = assertions_of(self.test, argument)
        (bound,) = (assertion.bound for assertion in assertions if assertion.bound is not None)
        return bound


class ByTags:
    """A measurement that has variants, of which the tags of a study choose one."""

    def __init__(self, default: Measure) -> None:
        self.default = default
        self.variants: list[tuple[frozenset[str], Measure]] = []

    def variant(self, *tags: str) -> Callable[[Measure], Measure]:
        """Register a variant for the studies with these tags. The last one that fits is taken."""

        def register(measure: Measure) -> Measure:
            self.variants.append((frozenset(tags), measure))
            return measure

        return register

    def __call__(self, study: JudgedStudy) -> Measurement:
        fitting = [measure for tags, measure in self.variants if tags <= study.tags]
        return (fitting[-1] if fitting else self.default)(study)


CHECKS: dict[str, Check] = {}  # `claim_list` fills it from the test files
REVIEWS: ReviewRegistry = []
DIAGNOSES: ReviewRegistry = []


def review(subject: type, *, needs: Iterable[str]) -> Callable[[Review], Review]:
    """Register a function that reads all the findings of a study together, and may amend them."""
    return _registering_in(REVIEWS, subject, needs)


def diagnosis(subject: type, *, needs: Iterable[str]) -> Callable[[Review], Review]:
    """Register a function that runs after the reviews, and adds only causes and observations."""
    return _registering_in(DIAGNOSES, subject, needs)


def _registering_in(
    registry: ReviewRegistry, subject: type, needs: Iterable[str]
) -> Callable[[Review], Review]:
    """Return a decorator that appends its function to the registry."""

    def register(function: Review) -> Review:
        registry.append((subject, frozenset(needs), function))
        return function

    return register
