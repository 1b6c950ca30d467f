"""The cause `boundary` between reflecting walls, proved by a run in which the walls are not used.

A wall stands for the mirror image of the data beyond it. So the problem is solved again on three
times its domain, with that image on either side. If the error is then gone, the walls made it.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....reference.systems.step_problem import StepProblem
from ....reference.systems.system_problem import SystemProblem
from ....solver import InputError
from ....solver.model.arrays import Array
from ....solver.model.tags import WALL
from ..adapters.adapter import ANY_PROBLEM, RUN_ERRORS, Unsupported
from ..checks.walls import describe_wall_errors, failures_of_the_walls
from ..measures.components import as_component, components_of
from ..measures.judged_problem import JudgedProblem
from ..measures.level import Level
from ..measures.measurement import Cause, Measurement
from ..measures.thresholds import FEWEST_LEVELS
from ..studies.of_systems import SystemRefinement
from ..studies.registry import Findings, diagnosis
from ..studies.study import key_of
from .changes import ChangedSolver, RerunUnavailable, restricted_to_domain
from .naming import with_cause

WALL_REMEDY = (
    "the k-th ghost cell must be the mirror image of the k-th cell inside the wall, with the "
    "opposite velocity"
)


@dataclass(frozen=True)
class Unfolded(ChangedSolver):
    """A solver run on piecewise-constant data between their two mirror images, with the same h."""

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        """Run on the threefold domain, and keep the cells of the middle third."""
        component = as_component(problem)
        if not isinstance(component.whole, StepProblem):
            raise Unsupported("only piecewise-constant data are unfolded")
        try:
            unfolded = components_of(_unfolded(component.whole))[component.index]
        except InputError as error:  # rounding has made its waves meet
            raise RerunUnavailable(f"the problem cannot be unfolded: {error}") from None
        wide = self.solver.level(unfolded, 3 * n_cells, times)
        snapshots = [restricted_to_domain(problem, snapshot) for snapshot in wide.snapshots]
        return replace(
            wide, problem=problem, n_cells=n_cells, spacing=1 / n_cells, snapshots=snapshots
        )


@functools.lru_cache(maxsize=8)
def _unfolded(problem: StepProblem) -> SystemProblem:
    """Return the problem with the mirror image of its data added beyond each wall."""
    (a, b), edges = problem.domain, problem.edges
    image = problem.system.reflected(problem.states.T).T[::-1]
    return replace(
        problem,
        edges=np.r_[2 * a - edges[:0:-1], edges, 2 * b - edges[-2::-1]],
        states=np.r_[image, problem.states, image],
    )


@diagnosis(SystemRefinement, needs=[WALL, ANY_PROBLEM])
def diagnose_walls(study: SystemRefinement, findings: Findings) -> Findings:
    """Name `boundary` if a wall shows an error, and unfolding removes it with the failures.

    Fluid that is at rest at a wall does not test it, so the walls are also tried on the probe, in
    which it flows. Where no check has failed, the cause is a warning in the row `mass`. That check
    lets the sum of point values drift by O(h), which is all that a misplaced mirror leaks.
    """
    row = key_of("mass", study.problem.system.components[0])
    if study.breakdown or row not in findings:
        return findings
    unfolded, failed = Unfolded(study.fluid.adapter), failures_of_the_walls(findings)
    if errors := _errors_of_the_walls(study.runs[-1], unfolded):
        observed = "" if failed else f"on the finest mesh {errors}; "  # a failure says so already
    elif study.step_runs and (errors := _errors_of_the_walls(study.step_runs[-1], unfolded)):
        observed = f"on a probe {errors}; "
    else:
        return findings
    rerun = SystemRefinement(study.case, unfolded, study.cells[:FEWEST_LEVELS])
    if not _all_pass(rerun, failed):
        return findings
    evidence = f"{observed}the solver is right if the mirror image of the data replaces the walls"
    return with_cause(findings, Cause("boundary", evidence, WALL_REMEDY), failed or [row])


def _errors_of_the_walls(run: Sequence[Level], unfolded: Unfolded) -> str:
    """Describe the errors of a run at the walls, if the same run has none when it is unfolded."""
    if not (errors := describe_wall_errors(run)):
        return ""
    try:
        control = [unfolded.level(level.problem, level.n_cells, level.times) for level in run]
    except RUN_ERRORS:
        return ""
    return "" if describe_wall_errors(control) else errors


def _all_pass(study: SystemRefinement, keys: list[str]) -> bool:
    results = map(study.finding, keys)
    return all(isinstance(found, Measurement) and found.status == "pass" for found in results)
