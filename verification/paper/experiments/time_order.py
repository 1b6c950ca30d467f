"""The order in τ at a fixed number of cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....solver.cfl import steps_for_courant
from ....solver.model.arrays import Array, Indices
from ...harness.measures.measurement import Measurement, within
from ...harness.measures.orders import convergence_order
from ...harness.studies.registry import DERIVED, check
from ...harness.studies.study import Tables
from ..particle_study import ParticleStudy

CELLS, HALVINGS = 32, 6


@dataclass(frozen=True)
class TimeOrder(ParticleStudy):
    setting = "time_order"

    @cached_property
    def n_steps(self) -> Indices:
        return steps_for_courant(self.problem, CELLS, 0.5) << np.arange(HALVINGS + 1)

    @cached_property
    def changes(self) -> Array:
        """The mean move of the particles at T when τ is halved."""
        problem = self.problem
        final = [self.particles.run(problem, CELLS, int(m), [m]).positions[0] for m in self.n_steps]
        return np.abs(np.diff(final, axis=0)).mean(axis=1)

    @property
    def order(self) -> float:
        return convergence_order(1 / self.n_steps[:-1], self.changes).order

    def tables(self) -> Tables:
        tau = self.problem.final_time / self.n_steps[:-1]
        return {"time_order": {"tau": tau, "change": self.changes, "order": self.order}}


WINDOW = 0.1


@check(TimeOrder, origin=DERIVED, source="Taylor expansion")
def order_in_tau(study: TimeOrder) -> Measurement:
    """At fixed N the order in τ is 2 for θ = ½, and 1 otherwise."""
    expected = 2 if study.particles.theta == 0.5 else 1
    return within(study.order, expected - WINDOW, expected + WINDOW, f"the order at N = {CELLS}")
