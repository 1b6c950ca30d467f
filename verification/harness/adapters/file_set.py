"""A user's files as a source: a solver that was seen at one time, with few digits."""

from collections.abc import Sequence
from dataclasses import dataclass

from ....reference.scalar.scalar_problem import AnyProblem
from ....solver.model.arrays import Array
from ..measures.level import Level, mesh_size
from ..measures.measurement import Undecided
from ..measures.references import exact
from .reading import AnyFile, part_for
from .source import FILES, OWN_STEPS, Promises, Source, uncovered


@dataclass(frozen=True)
class Files(Source):
    files: tuple[AnyFile, ...]
    promised: Promises
    tolerance: float = 0.0

    name = "files"
    shows = frozenset({FILES, OWN_STEPS})

    @property
    def promises(self) -> Promises:
        return self.promised

    def levels(self, problem: AnyProblem, cells: Sequence[int], times: Array) -> list[Level]:
        """The mesh size is the mean width under the solution, so empty margins do not count."""
        solution = exact(problem, 1).solutions[-1]
        under = (
            max(problem.window[0], solution.edges[0]),
            min(problem.window[1], solution.edges[-1]),
        )
        levels = []
        for file in self.files:
            snapshot = part_for(problem, file).snapshot
            n_cells = snapshot.values.size
            if gap := uncovered(problem, snapshot):
                raise Undecided(
                    f"in {file.name} {gap}: set the ends under [domain] in the problem file to "
                    "those of the run"
                )
            h = mesh_size(snapshot, under)
            levels.append(
                Level.of_any_solver(
                    problem, n_cells, h, times, [snapshot], tolerance=self.tolerance, file=file.name
                )
            )
        return sorted(levels, key=lambda level: (-level.spacing, level.file))
