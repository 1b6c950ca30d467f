"""Array operations on one variable, recorded once and then replayed at NumPy's own speed."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Array

Slot = int  # the place of a result on the tape
Operation = Callable[..., Any]


class Tape:
    """Records each operation once, and works out at once what does not depend on the variable."""

    VARIABLE: Slot = 0

    def __init__(self) -> None:
        self.constants: dict[Slot, Any] = {}
        self.steps: dict[Slot, tuple[Operation, tuple[Slot, ...]]] = {}
        self._slots: dict[object, Slot] = {"variable": self.VARIABLE}
        self.zero, self.one, self.two = self.constant(0), self.constant(1), self.constant(2)

    def constant(self, value: Any) -> Slot:
        number = np.float64(value)
        slot = self._slots.setdefault(number.tobytes(), len(self._slots))
        self.constants[slot] = number
        return slot

    def apply(self, operation: Operation, *operands: Slot) -> Slot:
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
        """Whether `result` is made of nothing but sums, products and divisions by constants."""
        polynomial = {self.VARIABLE, *self.constants}
        for slot, (operation, operands) in self.steps.items():
            scales = operation is np.divide and operands[1] in self.constants
            plain = scales or operation in (np.add, np.subtract, np.multiply, _squared)
            if plain and polynomial.issuperset(operands):
                polynomial.add(slot)
        return result in polynomial

    def player(self, result: Slot) -> Callable[[Array], Array]:
        """The function that gives `result` as a new array, by only the steps that it needs."""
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
                spent = [other for other in set(operands) - needed if other in self.steps]
                steps.append((slot, operation, read, len(operands) == 1, spent))
                needed.update(operands)
        steps.reverse()
        blank = [self.constants.get(slot) for slot in range(result + 1)]

        def play(x: Array) -> Array:
            values: list[Any] = blank.copy()
            values[0] = x
            for slot, operation, read, is_unary, spent in steps:
                values[slot] = operation(read(values)) if is_unary else operation(*read(values))
                for other in spent:  # its memory serves the next step, and stays in the cache
                    values[other] = None
            return values[result]

        ends_in_where = steps[-1][1] is np.where  # which makes an array of a number
        return (lambda x: play(x)[()]) if ends_in_where else play


def _squared(u: Any) -> Any:
    return u**2  # NumPy has a fast path for a Python 2
