"""A cause is proved by its cure: with one thing changed, the checks that failed now pass."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...solver.problems.tags import LINE
from ..checks.premises import OF_THE_LIMIT
from ..measures.measurement import Cause
from ..measures.thresholds import FEWEST_LEVELS
from ..studies.ladder import FullLadder
from ..studies.probes import staircase
from ..studies.registry import CHECKS
from ..studies.study import Row
from .changes import (
    SHORT_COURANT,
    Changed,
    FarFromEnds,
    Mirrored,
    OtherClock,
    ShorterSteps,
    mirror_of,
)
from .ends import REMEDY
from .lags import likely_share, too_fast
from .unforced import plain_law

MOST_WORK = 4  # of one cure, in ladders of the study itself


@dataclass(frozen=True)
class ShortLadder(FullLadder):
    """A ladder that is run to find a cause. Only an order may take one finer mesh."""

    @property
    def most_cells(self) -> int:
        return 2 * self.cells[-1]

    def may_refine(self, n_cells: int) -> bool:
        return False

    def results(self, names: list[str]) -> Iterator[Row]:
        """Each check is made only when it is asked for."""
        for name in names:
            yield self.row(CHECKS[name], self.finding(name))

    def first_failure(self, names: list[str]) -> str:
        return next((row["check"] for row in self.results(names) if row["status"] == "fail"), "")

    def objection(self, owed: list[str], among: Container[str] = CHECKS) -> Row | None:
        """The first check that speaks against the solver. Those `owed` must pass."""
        others = [check.name for check in self.checks if check.name not in owed]
        for row in self.results([name for name in (*owed, *others) if name in among]):
            is_owed = row["check"] in owed and row["status"] != "pass"
            if row["status"] == "fail" or is_owed or row["blocking"]:
                return row
        return None


class Cures:
    """The experiments on a solver that has failed these checks, or given no result at all."""

    def __init__(self, study: FullLadder, failed: list[str]) -> None:
        self.study, self.failed, self.problem = study, failed, study.problem

    @cached_property
    def control(self) -> ShortLadder:
        """The shortest ladder on which it still fails. A cure must work on the same meshes."""
        case, solver, cells = self.study.case, self.study.scheme, self.study.cells
        for count in range(FEWEST_LEVELS, len(cells)):
            if (trial := ShortLadder(case, solver, cells[:count])).first_failure(self.failed):
                return trial
        return ShortLadder(case, solver, cells)

    @cached_property
    def owed(self) -> list[str]:
        """What the control fails, and convergence. Beside other failures, an order that these
        meshes leave open is no objection."""
        rows = [] if self.control.breakdown else self.control.results(self.failed)
        failures = [row["check"] for row in rows if row["status"] == "fail"]
        failures = [name for name in failures if name != "declared_order"] or failures
        return list(dict.fromkeys([*failures, "convergence"]))

    def trial(self, change: Changed) -> ShortLadder | None:
        """None if it would cost too much."""
        share = (self.control.cells[-1] / self.study.cells[-1]) ** 2
        if change.work(self.problem) * share > MOST_WORK:
            return None
        return replace(self.control, scheme=change)  # type: ignore[arg-type]

    def is_cured(self, trial: ShortLadder | None) -> bool:
        return trial is not None and trial.objection(self.owed) is None

    @cached_property
    def with_shorter_steps(self) -> ShortLadder | None:
        return self.trial(ShorterSteps(self.study.source))

    def cause(self) -> Cause | None:
        """Of every failure. A fault at one end also spares the mirror image, so it comes first."""
        return self._time_step() or self._boundary() or self._direction()

    def speed(self) -> Cause | None:
        """Of the wrong limit alone: waves that are too fast may also outrun the time step."""
        share = None if self.study.breakdown else likely_share(self.study)
        if share is None or share <= -1:
            return None
        trial = self.trial(OtherClock(self.study.source, 1 + share))
        if trial is None or trial.objection(self.owed, {*OF_THE_LIMIT, "stability"}):
            return None
        return too_fast(share, f", and it converges when it is asked for t/{1 + share:.10g}")

    def _time_step(self) -> Cause | None:
        """Steps that are shorter by a fixed factor change no order. On smooth data they only
        delay an instability that starts from round-off, so they must hold at jumps too."""
        trial = self.with_shorter_steps
        if trial is None or self.failed == ["declared_order"] or not self.is_cured(trial):
            return None
        law = self.study.exact.is_smooth and not self.problem.viscosity and plain_law(self.problem)
        if law and law.max_speed and np.ptp(law.state_range):
            steps = replace(self.study.case, problem=staircase(law))
            if replace(trial, case=steps).objection(["stability"]):
                return None
        return Cause(
            "time-step",
            f"it passes when it is stopped so often that its Courant number is {SHORT_COURANT:g}",
            "look at the Courant number, and at the wave speed that the step is taken from",
        )

    def _boundary(self) -> Cause | None:
        if LINE not in self.study.tags and self.is_cured(
            self.trial(FarFromEnds(self.study.source))
        ):
            return Cause("boundary", "it passes when the ends are moved far away", REMEDY)
        return None

    def _direction(self) -> Cause | None:
        mirror = mirror_of(self.problem)
        if mirror is None or not self.is_cured(self.trial(Mirrored(self.study.source))):
            return None
        return Cause(
            "direction",
            f"it passes on the mirror image of this case, {mirror.words}",
            "look for what treats left and right differently: an upwind choice, a missing abs, "
            "or an index on one side of a face",
        )
