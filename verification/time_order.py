"""The order in τ at a fixed number of cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..solver.arrays import Array
from ..solver.cfl import steps_for_courant
from .check import DERIVED, Measurement, check, within
from .orders import convergence_order
from .study import Study, Tables

CELLS, HALVINGS = 32, 6
WINDOW = 0.1


@dataclass(frozen=True)
class TimeOrder(Study):
    setting = "time_order"

    @cached_property
    def n_steps(self) -> NDArray[np.int64]:
        return steps_for_courant(self.case.problem, CELLS, 0.5) << np.arange(HALVINGS + 1)

    @cached_property
    def changes(self) -> Array:
        """The mean move of the particles at T when τ is halved."""
        problem = self.case.problem
        final = [self.particles.run(problem, CELLS, int(m), [m]).positions[0] for m in self.n_steps]
        return np.abs(np.diff(final, axis=0)).mean(axis=1)

    @property
    def order(self) -> float:
        return convergence_order(1 / self.n_steps[:-1], self.changes).order

    def tables(self) -> Tables:
        tau = self.case.problem.final_time / self.n_steps[:-1]
        return {
            "time_order": pd.DataFrame({"tau": tau, "change": self.changes, "order": self.order})
        }


@check(TimeOrder, origin=DERIVED, source="Taylor expansion")
def order_in_tau(study: TimeOrder) -> Measurement:
    """At fixed N the order in τ is 2 for θ = ½, and 1 otherwise."""
    expected = 2 if study.particles.theta == 0.5 else 1
    return within(study.order, expected - WINDOW, expected + WINDOW, f"the order at N = {CELLS}")
