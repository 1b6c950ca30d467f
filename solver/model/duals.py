"""Forward-mode differentiation of a formula in one variable, with dual numbers.

The operations for the value and for the derivative are recorded on a tape, from which NumPy
evaluates either one on arrays.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import erf

from .arrays import Array

Slot = int  # the place of a result on the tape
Value = Array | np.float64
Operation = Callable[..., Any]  # a NumPy function of values


class Tape:
    """A straight-line program of array operations, in which each result has a numbered slot.

    A repeated operation is recorded once, and an operation on constants is evaluated at once.
    """

    VARIABLE: Slot = 0

    def __init__(self) -> None:
        self.constants: dict[Slot, np.float64] = {}
        self.steps: dict[Slot, tuple[Operation, tuple[Slot, ...]]] = {}
        self._slots: dict[object, Slot] = {"variable": self.VARIABLE}
        self.zero, self.one, self.two = self.constant(0), self.constant(1), self.constant(2)

    def constant(self, value: float | np.float64) -> Slot:
        """Return the slot of a constant."""
        number = np.float64(value)
        slot = self._slots.setdefault(number.tobytes(), len(self._slots))
        self.constants[slot] = number
        return slot

    def apply(self, operation: Operation, *operands: Slot) -> Slot:
        """Record operation(*operands), simplified if possible, and return its slot."""
        if all(slot in self.constants for slot in operands):
            return self.constant(operation(*(self.constants[slot] for slot in operands)))
        if operation in (np.multiply, np.divide, operator.pow) and operands[1] == self.one:
            return operands[0]
        if operation is np.multiply and operands[0] == self.one:
            return operands[1]
        if operation is operator.pow and operands[1] == self.two:
            return self.apply(_squared, operands[0])
        slot = self._slots.setdefault((operation, operands), len(self._slots))
        self.steps[slot] = operation, operands
        return slot

    def is_polynomial(self, result: Slot) -> bool:
        """Return whether `result` uses only sums, products and divisions by constants."""
        polynomial = {self.VARIABLE, *self.constants}
        for slot, (operation, operands) in self.steps.items():
            scales = operation is np.divide and operands[1] in self.constants
            plain = scales or operation in (np.add, np.subtract, np.multiply, _squared)
            if plain and polynomial.issuperset(operands):
                polynomial.add(slot)
        return result in polynomial

    def evaluator(self, result: Slot) -> Callable[[Array], Array]:
        """Return a function of x that computes `result` as a new array, skipping unused steps."""
        if result in self.constants:
            value = self.constants[result]
            return lambda x: np.full_like(x, value)[()]
        if result == self.VARIABLE:
            return np.positive

        # Backwards, the first step met that reads a slot is the last to need it.
        needed, steps = {result}, []
        for slot, (operation, operands) in reversed(self.steps.items()):
            if slot in needed:
                read = operator.itemgetter(*operands)
                expired = [other for other in set(operands) - needed if other in self.steps]
                steps.append((slot, operation, read, len(operands) == 1, expired))
                needed.update(operands)
        steps.reverse()
        initial_values = [self.constants.get(slot) for slot in range(result + 1)]

        def evaluate(x: Array) -> Array:
            values: list[Any] = initial_values.copy()
            values[0] = x
            for slot, operation, read, is_unary, expired in steps:
                values[slot] = operation(read(values)) if is_unary else operation(*read(values))
                for other in expired:  # its memory serves the next step, and stays in the cache
                    values[other] = None
            return values[result]

        ends_in_where = steps[-1][1] is np.where  # np.where turns a scalar into a 0-d array
        return (lambda x: evaluate(x)[()]) if ends_in_where else evaluate


def _squared(u: Value) -> Value:
    return u**2  # NumPy has a fast path for a Python 2


# The functions that a formula may call, each with its derivative.
FUNCTIONS: dict[str, tuple[Operation, Operation]] = {
    "abs": (np.abs, np.sign),
    "sign": (np.sign, np.zeros_like),
    "floor": (np.floor, np.zeros_like),
    "sqrt": (np.sqrt, lambda u: 0.5 / np.sqrt(u)),
    "exp": (np.exp, np.exp),
    "log": (np.log, lambda u: 1 / u),
    "ln": (np.log, lambda u: 1 / u),
    "log10": (np.log10, lambda u: 1 / (u * math.log(10))),
    "sin": (np.sin, np.cos),
    "cos": (np.cos, lambda u: -np.sin(u)),
    "tan": (np.tan, lambda u: np.cos(u) ** -2),
    "asin": (np.arcsin, lambda u: (1 - u * u) ** -0.5),
    "acos": (np.arccos, lambda u: -((1 - u * u) ** -0.5)),
    "atan": (np.arctan, lambda u: 1 / (1 + u * u)),
    "sinh": (np.sinh, np.cosh),
    "cosh": (np.cosh, np.sinh),
    "tanh": (np.tanh, lambda u: np.cosh(u) ** -2),
    "erf": (erf, lambda u: 2 / math.sqrt(math.pi) * np.exp(-u * u)),
}
FUNCTIONS |= {"arc" + name[1:]: FUNCTIONS[name] for name in ("asin", "acos", "atan")}


class Dual(NamedTuple):
    """A dual number: the slots on the tape of a term's value and of its derivative."""

    value: Slot
    slope: Slot


Rule = Callable[..., Dual]  # takes the tape and the operands


def _chain(tape: Tape, outer: Slot, inner: Slot) -> Slot:
    """Record outer · inner, which is 0 for a constant's derivative even if `outer` is infinite."""
    return inner if inner == tape.zero else tape.apply(np.multiply, outer, inner)


def _plus(tape: Tape, a: Slot, b: Slot) -> Slot:
    """Record a + b, omitting a zero term."""
    return b if a == tape.zero else a if b == tape.zero else tape.apply(np.add, a, b)


def _minus(tape: Tape, a: Slot, b: Slot) -> Slot:
    """Record a − b, omitting a zero b."""
    return a if b == tape.zero else tape.apply(np.subtract, a, b)


def add(tape: Tape, a: Dual, b: Dual) -> Dual:
    """Record a + b and its derivative a′ + b′."""
    return Dual(tape.apply(np.add, a.value, b.value), _plus(tape, a.slope, b.slope))


def subtract(tape: Tape, a: Dual, b: Dual) -> Dual:
    """Record a − b and its derivative a′ − b′."""
    return Dual(tape.apply(np.subtract, a.value, b.value), _minus(tape, a.slope, b.slope))


def multiply(tape: Tape, a: Dual, b: Dual) -> Dual:
    """Record ab and its derivative b a′ + a b′."""
    slope = _plus(tape, _chain(tape, b.value, a.slope), _chain(tape, a.value, b.slope))
    return Dual(tape.apply(np.multiply, a.value, b.value), slope)


def divide(tape: Tape, a: Dual, b: Dual) -> Dual:
    """Record a/b and its derivative a′/b − (a/b²) b′."""
    over_square = tape.apply(np.divide, a.value, tape.apply(operator.pow, b.value, tape.two))
    slope = _minus(
        tape, tape.apply(np.divide, a.slope, b.value), _chain(tape, over_square, b.slope)
    )
    return Dual(tape.apply(np.divide, a.value, b.value), slope)


def power(tape: Tape, a: Dual, b: Dual) -> Dual:
    """Record a^b and its derivative b a^(b−1) a′ + a^b log(a) b′."""
    value = tape.apply(operator.pow, a.value, b.value)
    lower_power = tape.apply(operator.pow, a.value, tape.apply(np.subtract, b.value, tape.one))
    by_base = _chain(tape, tape.apply(np.multiply, b.value, lower_power), a.slope)
    by_exponent = _chain(tape, tape.apply(np.multiply, value, tape.apply(np.log, a.value)), b.slope)
    return Dual(value, _plus(tape, by_base, by_exponent))


def function(name: str, tape: Tape, u: Dual) -> Dual:
    """Record g(u) and its derivative g′(u) u′, for the entry g of FUNCTIONS with this name."""
    value, slope = FUNCTIONS[name]
    return Dual(tape.apply(value, u.value), _chain(tape, tape.apply(slope, u.value), u.slope))


def min_or_max(name: str, tape: Tape, best: Dual, *others: Dual) -> Dual:
    """Record the "min" or "max" of the operands, with the derivative of the one that attains it."""
    pick, beats = (np.minimum, np.less_equal) if name == "min" else (np.maximum, np.greater_equal)
    for other in others:
        slope = tape.apply(
            np.where, tape.apply(beats, best.value, other.value), best.slope, other.slope
        )
        best = Dual(tape.apply(pick, best.value, other.value), slope)
    return best
