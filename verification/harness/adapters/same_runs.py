"""The adapter through which a second study reads the runs of a first."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ....solver.model.arrays import Array
from ..measures.judged_problem import JudgedProblem
from ..measures.level import Level
from .adapter import Declaration, SolverAdapter


@dataclass(frozen=True)
class SameRuns(SolverAdapter):
    """The runs that `solver` keeps, with `mass_tolerance` added to the round-off of their mass."""

    solver: SolverAdapter
    mass_tolerance: float = 0.0

    @property
    def name(self) -> str:
        return self.solver.name

    @property
    def shows(self) -> frozenset[str]:
        return self.solver.shows

    @property
    def declaration(self) -> Declaration:
        return self.solver.declaration

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        return self._widened(self.solver.level(problem, n_cells, times))

    def levels(self, problem: JudgedProblem, cells: Sequence[int], times: Array) -> list[Level]:
        return list(map(self._widened, self.solver.levels(problem, cells, times)))

    def _widened(self, level: Level) -> Level:
        mass = level.round_off.mass + self.mass_tolerance
        return replace(level, round_off=replace(level.round_off, mass=mass))
