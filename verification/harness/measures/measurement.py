"""A finding: a value against its bound, with all that is known of it. Its sentence comes last."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

from .jumps import Jump


class Series(NamedTuple):
    """A quantity on each of several meshes."""

    sizes: tuple[float, ...]
    cells: tuple[int, ...]

    def __str__(self) -> str:
        sizes = ", ".join(f"{size:.4g}" for size in self.sizes)
        return f"{sizes} for N = {', '.join(map(str, self.cells))}"


class Cause(NamedTuple):
    """A mistake: its key in CAUSES, what shows it, and what to do about it."""

    name: str
    evidence: str = ""
    remedy: str = ""


class Meshes(Enum):
    """Further runs that would decide a check."""

    FINER = "a finer mesh would decide it"
    UNRELATED = "meshes whose numbers of cells share no factor would decide it"


@dataclass(frozen=True)
class Measurement:
    """A value against its bound: an upper bound, unless `at_least`.

    what        the quantity, in words
    fault       fails the check whatever the numbers say
    series      its sizes by mesh, for a limit
    conclusion  what those show
    place       where, and when
    on_a_probe  whether an order was measured on a smooth probe, and not on the case
    remedy      what to try, short of a cause
    excuse      turns a failure into a skip: the solver did not promise this
    undecided   makes it a skip whatever the numbers say, and tells what would decide it
    suspect     whether it is undecided by what the solver did, and not by a limit of ours
    jump        one that breaks the entropy condition, and that refinement does not remove
    observed    beside a failure: leads that are true, and blame nothing
    parts       the same check on each level, where it is made level by level
    line        of the test that asserted it
    """

    measured: float
    bound: float
    what: str
    at_least: bool = False
    fault: bool = False
    series: Series | None = None
    conclusion: str = ""
    place: str = ""
    on_a_probe: bool = False
    remedy: str = ""
    excuse: str = ""
    undecided: Meshes | str = ""
    suspect: bool = False
    jump: Jump | None = None
    cause: Cause | None = None
    observed: tuple[str, ...] = ()
    parts: tuple["Measurement", ...] = ()
    line: int = 0

    @property
    def status(self) -> str:
        if self.undecided:
            return "skip"
        if self.margin >= 0:
            return "pass"
        return "skip" if self.excuse and not math.isnan(self.measured) else "fail"

    @property
    def margin(self) -> float:
        """The share of the bound that is left: negative if it is broken, −∞ for a NaN."""
        slack = float(self.measured - self.bound) * (1 if self.at_least else -1)
        if math.isnan(slack) or (self.fault and slack >= 0):
            return -math.inf
        return slack / abs(float(self.bound)) if self.bound else slack

    @property
    def advice(self) -> str:
        """What would decide it, and each remedy."""
        obstacle = self.undecided.value if isinstance(self.undecided, Meshes) else self.undecided
        return "; ".join(filter(None, [obstacle, self.cause and self.cause.remedy, self.remedy]))

    @property
    def detail(self) -> str:
        """The fields as a sentence. Beside a pass, a cause speaks for itself."""
        text = f"{self.what} are {self.series}" if self.series else self.what
        if self.place:
            text += f" {self.place}"
        if self.conclusion:
            text += f": {self.conclusion}"
        if self.status == "skip" and not self.undecided:
            text = f"{self.excuse}: {text}"
        if self.cause and self.cause.evidence:
            evidence = self.cause.evidence
            text = evidence if self.status == "pass" else f"{text}; {evidence}"
        return f"{text}; {self.advice}" if self.advice else text


class Skip(Exception):
    """The check does not apply; the message says why."""


class Undecided(Skip):
    """The check applies, but there is nothing to measure; the message says what would help."""


def worst(measurements: Iterable[Measurement]) -> Measurement:
    """A failure before an undecided one before the rest, and among those the least margin.

    An empty selection raises, and so fails its check.
    """

    def rank(m: Measurement) -> tuple[bool, bool, bool, float]:
        is_excused = m.status == "skip" and not m.undecided  # then its size is what matters
        margin = -m.measured if is_excused else m.margin
        return m.status != "fail", not m.suspect, not m.undecided, margin

    return min(measurements, key=rank)


def by_level(measurements: Iterable[Measurement]) -> Measurement:
    """The worst, which remembers them all."""
    parts = tuple(measurements)
    return replace(worst(parts), parts=parts)


def within(value: float, low: float, high: float, what: str) -> Measurement:
    """`value` against the nearer end of a window."""
    what = f"{what}; the window is {low:.3g} to {high:.3g}"
    below = value < (low + high) / 2
    return Measurement(value, low if below else high, what, at_least=below)


def noting(found: Measurement, note: str) -> Measurement:
    """With more about its place."""
    return replace(found, place=f"{found.place}, {note}" if found.place else f"({note})")
