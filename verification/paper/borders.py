"""Runs that cross the borders at which the sweep hands over: of tiles, slabs and stretches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...solver import Density, Problem, Run
from ...solver.cfl import sharp_courant_number
from ...solver.kernels.march import FEWEST_WIDE_TILES, SLAB
from ...solver.kernels.tile import LINEAR_WIDTH, STRETCH, WIDTH
from ...solver.model.arrays import Array
from .particle_study import ParticleStudy

FEW_TILES = 3 * WIDTH + 16  # cells
MANY_TILES = max(SLAB, FEWEST_WIDE_TILES * LINEAR_WIDTH) + 16  # of the widest kind, in two slabs
AROUND = 3  # steps that are stored on each side of a border in time


@dataclass(frozen=True)
class Borders(ParticleStudy):
    """Only the case's law is used. A mistake shows only in a cell that changes, so the data are
    made for all cells at a border to change."""

    setting = "borders"

    @cached_property
    def runs(self) -> dict[str, Run]:
        late = STRETCH + AROUND
        return {
            "across tiles and slabs": self._run(_rough(MANY_TILES), AROUND, 0.5),
            # With short steps the data are still rough at the end.
            "across stretches": self._run(_rough(FEW_TILES), late, 1e-3, late - 2 * AROUND),
            "as a wave enters skipped tiles": self._run(np.full(FEW_TILES, 0.7), FEW_TILES, 0.8),
        }

    def prepare(self) -> None:
        _ = self.runs

    def _run(self, shares: Array, n_steps: int, courant: float, first_stored: int = 0) -> Run:
        """From cells of equal mass with these shares of R, at this sharp Courant number."""
        law, n_cells = self.problem.velocity, shares.size
        data = Density.piecewise_constant(np.r_[0, np.cumsum(1 / shares)], law.rho_max * shares)
        final_time = courant / sharp_courant_number(Problem(law, data, 1), n_cells, n_steps)
        stored = range(first_stored, n_steps + 1)
        return self.particles.run(Problem(law, data, final_time), n_cells, n_steps, stored)


def _rough(n_cells: int) -> Array:
    """Between 0.4 and 1, with a large jump between any two neighbours."""
    return 0.4 + 0.6 * (np.arange(n_cells) * (5**0.5 - 1) / 2 % 1)
