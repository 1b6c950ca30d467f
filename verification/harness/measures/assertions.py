"""The assertions that claims are written with. Each also records its numbers, for the tables."""

import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from types import CodeType
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ....solver.model.arrays import Array
from .measurement import Measurement, noting

# Where a value lies: the names of its axes, or a function of its index and of whether it fails.
Place = Sequence[str] | Callable[[tuple[int, ...], bool], str]
Subject = TypeVar("Subject")  # what a claim's test is given, such as a run or a study


class ClaimFailed(AssertionError):
    """An assertion of a claim does not hold."""


class Assertion(NamedTuple):
    """The record of one assertion: its worst value and, for an inequality, the array of bounds."""

    worst: Measurement
    bound: Array | None = None


def assert_at_most(
    value: ArrayLike,
    bound: ArrayLike,
    *,
    allowance: ArrayLike = 0,
    what: str = "the value",
    at: Place = (),
    as_ratio: bool = False,
) -> None:
    """Assert value ≤ bound + allowance for every element, after broadcasting.

    Within a `claim`, the worst value goes into the tables, with its bound and its place. A NaN
    fails. So do an empty array and a bound that is infinite throughout, which assert nothing.

    Parameters
    ----------
    value : array_like
        The left side of the inequality.
    bound : array_like
        The right side.
    allowance : array_like, default 0
        What round-off may add to the left side, in its units.
    what : str, default "the value"
        The name of the left side in the tables.
    at : sequence of str, optional
        The name of each axis, such as ``["step", "cell"]``, for the place of the worst value.
    as_ratio : bool, default False
        Whether the tables get value/(bound + allowance) against 1, and not the two sides.

    Returns
    -------
    None

    Raises
    ------
    AssertionError
        If the inequality does not hold.
    TypeError
        If an argument is complex, or has masked elements.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> ftl.assert_at_most([0.5, 1 + 1e-15], 1, allowance=1e-13)
    >>> try:
    ...     ftl.assert_at_most([[0.5, 0.9], [1.2, 0.9]], 1, what="ρ", at=["step", "cell"])
    ... except AssertionError as error:
    ...     print(error)
    measured 1.2, must be ≤ 1: ρ at step 1, cell 0
    """
    __tracebackhide__ = True
    value, bound = _real(value, "value"), _real(bound, "bound")
    limit = bound + _real(allowance, "allowance")
    shape = np.broadcast_shapes(value.shape, limit.shape)
    if 0 in shape or (np.isposinf(limit).all() and np.isfinite(value).all()):
        why = "there is no value" if 0 in shape else "the bound is infinite"
        return assert_holds(Measurement(math.nan, math.nan, f"{what}: {why}"))

    with np.errstate(all="ignore"):
        if as_ratio:
            measured, limit = _ratio(value, limit), np.array(1.0)
        else:
            measured = value
        excess = _relative_excess(measured, limit) if limit.ndim else measured
    index = _index_of_largest(np.broadcast_to(excess, shape))

    def element(array: Array) -> float:
        return float(np.broadcast_to(array, shape)[index])

    if as_ratio:
        what = f"{what} = {element(value):.6g} against {element(bound):.6g}"
    worst = Measurement(element(measured), element(limit), what)
    _record(replace(worst, place=_describe_place(at, index, worst.status == "fail")), bound)


def _real(given: ArrayLike, name: str) -> Array:
    """Return an argument as floats. Refuse one of which that would silently drop a part."""
    if np.iscomplexobj(given):
        raise TypeError(f"the {name} is complex: take its modulus, or its real part")
    if np.ma.is_masked(given):
        raise TypeError(f"the {name} has masked elements: select the others with a boolean index")
    return np.asarray(given, float)


def assert_positive(value: ArrayLike, *, what: str = "the value", at: Place = ()) -> None:
    """Assert 0 < value for every element. Only a failure is recorded, at its first element."""
    __tracebackhide__ = True
    value = np.asarray(value, float)
    if (fails := ~(value > 0)).any():
        index = _index_of_largest(fails)
        place = _describe_place(at, index, True)
        what = f"{what} is not positive"
        _record(Measurement(float(value[index]), 0, what, at_least=True, fault=True, place=place))


def assert_holds(measurement: Measurement) -> None:
    """Assert that a measurement does not fail. One that is undecided is recorded as such."""
    __tracebackhide__ = True
    _record(measurement)


@contextmanager
def noted(note: str) -> Iterator[None]:
    """Add a note, such as the size of the run, to the place of each assertion in the block."""
    token = _notes.set((note, *_notes.get()))
    try:
        yield
    finally:
        _notes.reset(token)


def assertions_of(test: Callable[[Subject], object], argument: Subject) -> list[Assertion]:
    """Call a claim's test, and return its assertions up to the first that fails."""
    with recorded(test.__code__) as assertions:
        test(argument)
    return assertions


@contextmanager
def recorded(test: CodeType) -> Iterator[list[Assertion]]:
    """Yield a list that receives the assertions of the block, which ends at the first to fail."""
    recording = _Recording(test)
    token, notes_token = _recording.set(recording), _notes.set(())
    try:
        with suppress(ClaimFailed):
            yield recording.assertions
    finally:
        _recording.reset(token)
        _notes.reset(notes_token)


@dataclass
class _Recording:
    """The assertions that one call of a claim's test has made so far."""

    test: CodeType
    assertions: list[Assertion] = field(default_factory=list)

    def current_line(self) -> int:
        """Return the number of the line of the test that is being executed."""
        frame = inspect.currentframe()
        while frame and frame.f_code is not self.test:
            frame = frame.f_back
        return frame.f_lineno if frame else 0


_recording: ContextVar[_Recording | None] = ContextVar("recording", default=None)
_notes: ContextVar[tuple[str, ...]] = ContextVar("notes", default=())


def _record(worst: Measurement, bound: Array | None = None) -> None:
    """Record the worst value of an assertion with the current notes; raise if it fails."""
    __tracebackhide__ = True
    for note in _notes.get():
        worst = noting(worst, note)
    if recording := _recording.get():
        recording.assertions.append(Assertion(replace(worst, line=recording.current_line()), bound))
    if worst.status == "fail":
        relation = "≥" if worst.at_least else "≤"
        raise ClaimFailed(
            f"measured {worst.measured:.6g}, must be {relation} {worst.bound:.6g}: {worst.detail}"
        )


def _ratio(value: Array, limit: Array) -> Array:
    """Return value/limit. Where limit ≤ 0, return 1 if value ≤ limit, and otherwise ∞."""
    return np.where(limit > 0, value / limit, np.where(value <= limit, 1, np.inf))


def _relative_excess(value: Array, limit: Array) -> Array:
    """Return (value − limit)/|limit|, which ranks values as `Measurement.margin` does."""
    excess = (value - limit) / np.where(limit == 0, 1, np.abs(limit))
    return np.where(np.isposinf(limit) & np.isfinite(value), -np.inf, excess)


def _index_of_largest(values: np.ndarray) -> tuple[int, ...]:
    """Return the index of the largest value, or of the first NaN."""
    return tuple(map(int, np.unravel_index(np.argmax(values), values.shape)))


def _describe_place(at: Place, index: tuple[int, ...], fails: bool) -> str:
    """Return the place of an element in words, such as "at step 3, cell 7"."""
    if callable(at):
        return at(index, fails)
    if not index:
        return ""
    axes = [at] if isinstance(at, str) else at
    if len(axes) != len(index):
        return f"at index {list(index)}"
    return "at " + ", ".join(f"{axis} {i}" for axis, i in zip(axes, index, strict=True))
