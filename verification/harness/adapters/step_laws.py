"""How the time step shrinks with ℓ, stated as a Courant number so that units do not matter."""

import math
import re
from dataclasses import dataclass
from typing import Self

from ....solver.cfl import steps_for_courant
from ....solver.model.road import Road

BASE_CELLS = 100


@dataclass(frozen=True)
class StepLaw:
    """τ ∝ ℓ^(1+α), or τ ∝ ℓ/log(1/ℓ), with this Courant number at N = 100."""

    alpha: float
    courant: float = 0.25
    logarithmic: bool = False

    @property
    def vanishes(self) -> bool:
        """Whether τ/ℓ → 0, as Theorem 2.5 needs for the entropy solution."""
        return self.alpha > 0 or self.logarithmic

    @property
    def name(self) -> str:
        """The law as the id of a study has it."""
        if self.vanishes:
            return "log" if self.logarithmic else f"alpha{self.alpha:g}"
        return f"fixed{self.courant:g}"

    @property
    def label(self) -> str:
        """The law as the column `step_law` stores it, which `from_label` reads back."""
        if self.vanishes:
            return "τ ∝ ℓ/log(1/ℓ)" if self.logarithmic else f"τ ∝ ℓ^{1 + self.alpha:g}"
        return f"τ ∝ ℓ, Courant {self.courant:g}"

    @classmethod
    def from_label(cls, label: str) -> Self | None:
        """Return the law of a stored row, or None for a solver that takes its own steps."""
        if label == cls(0, logarithmic=True).label:
            return cls(0, logarithmic=True)
        if power := re.fullmatch(r"τ ∝ ℓ\^(.+)", label):
            return cls(float(power[1]) - 1)
        if fixed := re.fullmatch(r"τ ∝ ℓ, Courant (.+)", label):
            return cls(0, float(fixed[1]))
        return None

    def n_steps(self, problem: Road, n_cells: int) -> int:
        """Return the number M of time steps for N cells."""
        shrink = (BASE_CELLS / n_cells) ** self.alpha
        if self.logarithmic:
            shrink *= math.log(BASE_CELLS) / math.log(n_cells)
        # A nearly constant law allows any step, yet τ must still follow the law.
        fewest = math.ceil(0.05 * n_cells / (self.courant * shrink)) if self.courant < 1 else 1
        return max(fewest, steps_for_courant(problem, n_cells, self.courant * shrink))


THREE_HALVES, SQUARE, FIXED = StepLaw(0.5), StepLaw(1), StepLaw(0, 0.9)
