"""Ladders of the θ-scheme, whose runs are also measured at every step."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...solver import Run
from ...solver.model.arrays import Array, Indices
from ..harness.studies.ladder import FullLadder, Ladder, dyadic_pairs
from .modulus import Modulus


@dataclass(frozen=True)
class ParticleLadder(Ladder):
    @property
    def runs(self) -> list[Run]:
        return [level.run for level in self.levels if level.run]

    @cached_property
    def modulus(self) -> Modulus:
        """On the finest run: lags of 2^j steps from each end, and of T/2^j throughout."""
        run, n_times = self.runs[-1], self.exact.times.size
        n_lags = (run.steps.size - n_times) // 2
        pairs = [
            *dyadic_pairs(n_times),
            *((0, n_times + j) for j in range(n_lags)),
            *((n_times + n_lags + j, n_times - 1) for j in range(n_lags)),
        ]
        return Modulus(run, np.array([(a, b) for a, b in pairs if run.steps[a] < run.steps[b]]))


@dataclass(frozen=True)
class FullParticleLadder(ParticleLadder, FullLadder):
    def distances(self, early: Indices, late: Indices) -> Array:
        return self.modulus.l1_between(early, late)

    def without_pictures(self) -> Self:
        """`portrayed` also picks the ladder that checks the quadrature, so it stays."""
        return self
