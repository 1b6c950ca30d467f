"""What a check is: a named statement with a source, and a function that measures a study."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ..adapters.source import PARTICLES
from ..measures.measurement import Measurement

# Where a statement comes from. Only the first is proved in the paper.
PAPER, DEFINITION, CLASSICAL, DERIVED, MEASURED = ORIGINS = (
    "paper",
    "definition",
    "classical",
    "derived",
    "measured",
)
Measure = Callable[[Any], Measurement]
Findings = dict[str, Measurement]  # by check
Review = Callable[[Any, Findings], Findings]


@dataclass(frozen=True)
class Check:
    name: str
    statement: str
    source: str
    origin: str
    subjects: tuple[type, ...]
    needs: frozenset[str]  # the tags of the problem and of the source
    when: Callable[[Any], bool]
    measure: Measure
    variants: list[tuple[frozenset[str], Measure]] = field(default_factory=list)

    def measure_for(self, tags: frozenset[str]) -> Measure:
        """The last variant whose tags are there, or else the check's own function."""
        return [self.measure, *(measure for needs, measure in self.variants if needs <= tags)][-1]


CHECKS: dict[str, Check] = {}
REVIEWS: list[tuple[type, frozenset[str], Review]] = []
DIAGNOSES: list[tuple[type, frozenset[str], Review]] = []


def check(
    *subjects: type,
    origin: str,
    source: str,
    needs: Iterable[str] = (),
    when: Callable[[Any], bool] = lambda study: True,
) -> Callable[[Measure], Measure]:
    """Register a check of the studies of these types that have the tags it `needs`.

    The function's name is the check's, and the first paragraph of its docstring is the statement.
    A check that reads a study of particles needs them in every study.
    """
    of_particles = any(getattr(subject, "needs_particles", False) for subject in subjects)
    tags = frozenset([*needs, *[PARTICLES] * of_particles])

    def register(measure: Measure) -> Measure:
        name = measure.__name__
        statement = " ".join((measure.__doc__ or name).split("\n\n")[0].split())
        CHECKS[name] = Check(name, statement, source, origin, subjects, tags, when, measure)
        return measure

    return register


def variant(of: Measure, *, needs: Iterable[str]) -> Callable[[Measure], Measure]:
    """Register another way to measure a check, for the studies that also have these tags."""

    def register(measure: Measure) -> Measure:
        CHECKS[of.__name__].variants.append((frozenset(needs), measure))
        return measure

    return register


def review(subject: type, *, needs: Iterable[str]) -> Callable[[Review], Review]:
    """Register a function that reads all the findings of a study together, and may amend them."""
    return _added_to(REVIEWS, subject, needs)


def diagnosis(subject: type, *, needs: Iterable[str]) -> Callable[[Review], Review]:
    """The same for one that comes last, and adds only causes and leads."""
    return _added_to(DIAGNOSES, subject, needs)


def _added_to(registry: list, subject: type, needs: Iterable[str]) -> Callable[[Review], Review]:
    def register(function: Review) -> Review:
        registry.append((subject, frozenset(needs), function))
        return function

    return register
