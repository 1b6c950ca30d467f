"""A value against its bound, and the ways to pick the worst of many."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...solver.problems.arrays import Array


@dataclass(frozen=True)
class Measurement:
    """A value against its bound: an upper bound, unless `at_least`.

    fault      fails the check whatever the numbers say
    excuse     turns a failure into a skip: the solver did not promise this
    undecided  makes it a skip whatever the numbers say, and tells what would decide it
    suspect    whether it is undecided by what the solver did, and not by a limit of ours
    cause      the mistake that is behind it, if its signature fits
    parts      the same check on each level, where it is made level by level
    """

    measured: float
    bound: float
    detail: str
    at_least: bool = False
    fault: bool = False
    excuse: str = ""
    undecided: str = ""
    cause: str = ""
    suspect: bool = False
    parts: tuple["Measurement", ...] = ()

    @property
    def status(self) -> str:
        if self.undecided:
            return "skip"
        if self.margin >= 0:
            return "pass"
        return "skip" if self.excuse and not math.isnan(self.measured) else "fail"

    @property
    def story(self) -> str:
        """The detail, with the reason for a skip."""
        if self.undecided:
            return f"undecided: {self.detail}; {self.undecided}"
        return f"{self.excuse}: {self.detail}" if self.status == "skip" else self.detail

    @property
    def margin(self) -> float:
        """The share of the bound that is left: negative if it is broken, −∞ for a NaN."""
        left = (self.measured - self.bound) * (1 if self.at_least else -1)
        if math.isnan(left) or (self.fault and left >= 0):
            return -math.inf
        return left / abs(self.bound) if self.bound else left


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
        left = -m.measured if is_excused else m.margin
        return m.status != "fail", not m.suspect, not m.undecided, left

    return min(measurements, key=rank)


def by_level(measurements: Iterable[Measurement]) -> Measurement:
    """The worst, which remembers them all."""
    parts = tuple(measurements)
    return replace(worst(parts), parts=parts)


def largest(values: Array, bound: float, what: str, *axes: str) -> Measurement:
    """The largest of `values`, or their first NaN, with its place along the named axes."""
    index = np.unravel_index(np.argmax(values), values.shape)
    place = ", ".join(f"{axis} {i}" for axis, i in zip(axes, index, strict=True))
    return Measurement(float(values[index]), bound, f"{what} at {place}")


def within(value: float, low: float, high: float, what: str) -> Measurement:
    """`value` against the nearer end of a window."""
    detail = f"{what}; the window is {low:.3g} to {high:.3g}"
    below = value < (low + high) / 2
    return Measurement(value, low if below else high, detail, at_least=below)


def noting(measurement: Measurement, note: str) -> Measurement:
    return replace(measurement, detail=f"{measurement.detail}, {note}")
