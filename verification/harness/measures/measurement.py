"""The result of a check: a measured value against its bound, with all that is known about it.

A `Measurement` holds fields, and its message is put together from them only at the end.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

from .jumps import Jump


class Series(NamedTuple):
    """The values of a quantity on several meshes, with the number of cells of each."""

    sizes: tuple[float, ...]
    cells: tuple[int, ...]

    def __str__(self) -> str:
        sizes = ", ".join(f"{size:.4g}" for size in self.sizes)
        return f"{sizes} for N = {', '.join(map(str, self.cells))}"


class Cause(NamedTuple):
    """A diagnosed mistake: its key in CAUSES, the evidence for it, and what to do about it."""

    name: str
    evidence: str = ""
    remedy: str = ""


class Meshes(Enum):
    """The further meshes that would decide a check, each with the advice that the user gets."""

    FINER = "a finer mesh would decide it"
    UNRELATED = "meshes whose numbers of cells share no factor would decide it"


@dataclass(frozen=True)
class Measurement:
    """A measured value against its bound: an upper bound, or a lower one if `at_least`.

    what        the quantity, in words
    fault       whether the check fails whatever the numbers say
    series      the quantity on each mesh, if its limit is judged
    conclusion  what the numbers show, in words
    place       where and when the value was measured
    on_a_probe  whether an order was measured on a smooth probe, and not on the case
    remedy      what to try, where no cause is named
    excuse      why a failure is only a skip: the solver did not declare this property
    undecided   what would decide the check; if set, it is a skip whatever the numbers say
    suspect     whether it is undecided because of the solver, and not by a limit of ftlverify
    jump        a jump that violates the entropy condition, and that refinement does not remove
    cause       the mistake that the diagnosis has shown
    observed    observations beside a failure, which are true but prove no cause
    parts       the same check on each level, if it is made level by level
    line        the line of the claim's test that asserted it
    holds       the outcome of a plain `assert`, which has no numbers; else None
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
    holds: bool | None = None

    @property
    def status(self) -> str:
        """The outcome: "pass", "fail" or "skip". A NaN never passes, and is never excused."""
        if self.undecided:
            return "skip"
        if self.margin >= 0:
            return "pass"
        return "skip" if self.excuse and not math.isnan(self.measured) else "fail"

    @property
    def margin(self) -> float:
        """The share of the bound that is left: negative if it is violated, and −∞ for a NaN.

        A plain `assert` has 0 if it holds, and −1 if not.
        """
        if self.holds is not None:
            return 0.0 if self.holds else -1.0
        slack = float(self.measured - self.bound) * (1 if self.at_least else -1)
        if math.isnan(slack) or (self.fault and slack >= 0):
            return -math.inf
        return slack / abs(float(self.bound)) if self.bound else slack

    @property
    def advice(self) -> str:
        """What would decide the check, followed by the remedies."""
        obstacle = self.undecided.value if isinstance(self.undecided, Meshes) else self.undecided
        return "; ".join(filter(None, [obstacle, self.cause and self.cause.remedy, self.remedy]))

    @property
    def detail(self) -> str:
        """The message for the user. For a pass with a cause, it gives only evidence and advice."""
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


class NothingAsserted(Skip):
    """A user's claim has reached no assertion on this run. If it never does, it cannot pass."""


class Undecided(Skip):
    """The check applies, but there is nothing to measure; the message says what would help."""


def worst(measurements: Iterable[Measurement]) -> Measurement:
    """Return the worst measurement: a failure, or else a suspect one, or else an undecided one.

    Among equals, it is the one with the least margin. An empty selection raises ValueError, so that
    its check cannot pass.
    """

    def rank(m: Measurement) -> tuple[bool, bool, bool, float]:
        is_excused = m.status == "skip" and not m.undecided  # then its size is what matters
        margin = -m.measured if is_excused else m.margin
        return m.status != "fail", not m.suspect, not m.undecided, margin

    return min(measurements, key=rank)


def by_level(measurements: Iterable[Measurement]) -> Measurement:
    """Return the worst of one measurement for each level, with all of them as its `parts`."""
    parts = tuple(measurements)
    return replace(worst(parts), parts=parts)


def within(value: float, low: float, high: float, what: str) -> Measurement:
    """Return the measurement of low ≤ value ≤ high, against the nearer of the two bounds."""
    what = f"{what}; the window is {low:.3g} to {high:.3g}"
    below = value < (low + high) / 2
    return Measurement(value, low if below else high, what, at_least=below)


def noting(found: Measurement, note: str) -> Measurement:
    """Return the measurement with a note added to its place."""
    return replace(found, place=f"{found.place}, {note}" if found.place else f"({note})")
