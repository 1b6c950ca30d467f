"""A cause is proved by its cure: with one thing changed, the checks that failed now pass."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....reference.scalar.scalar_problem import AnyProblem
from ....solver.model.tags import LINE
from ..adapters.adapter import RUN_ERRORS, SolverAdapter
from ..checks.premises import OF_THE_LIMIT
from ..measures.constant_states import TimeOffset
from ..measures.judged_problem import as_scalar_law
from ..measures.measurement import Cause
from ..measures.thresholds import FEWEST_LEVELS
from ..studies.probes import PROBE_CELLS, Probes, crossing_time, has_waves, piecewise_constant_probe
from ..studies.refinement import SOLVER_CELLS, FullRefinement
from ..studies.registry import CHECKS, Check, precedence
from ..studies.study import Row
from .boundaries_and_leaks import BOUNDARY_REMEDY, leak_on_a_probe
from .changes import (
    Changed,
    FarFromEnds,
    Mirrored,
    OtherClock,
    ShorterSteps,
    is_linear,
    mirror_of,
    with_other_states,
)
from .further_problems import (
    NO_DECLARATION,
    breaks_on_rough_data,
    declared_laws,
    directions,
    is_symmetric,
    plain_law,
)
from .time_offsets import likely_share, too_fast

SHORT_COURANT = 0.2  # stable for the usual explicit schemes, up to DG of degree 2
USUAL_COURANT = 0.4  # a finite-volume scheme that needs less has more wrong with it than its step
MOST_WORK = 4  # of one cure, in ladders of the study itself


@dataclass(frozen=True)
class ShortRefinement(FullRefinement):
    """A ladder that is run to find a cause. Only an order may take one finer mesh."""

    @property
    def most_cells(self) -> int:
        return 2 * self.cells[-1]

    @property
    def checks(self) -> list[Check]:
        return sorted(super().checks, key=lambda check: precedence(check.name))

    def may_refine(self, n_cells: int) -> bool:
        return False

    def prerequisites(self, name: str) -> list[str]:
        """None, to spare the solver: the diagnosis asks for checks in an order of its own, and
        stops at the first failure. The bounds are judged on the runs made by then."""
        return []

    def attributed(self, error: Exception) -> Exception:
        """An internal error ends the diagnosis: it says nothing for or against a cause."""
        if not isinstance(error, RUN_ERRORS):
            raise error
        return error

    def results(self, names: list[str]) -> Iterator[Row]:
        """Each check is made only when it is asked for."""
        for name in names:
            yield self.row(name, self.finding(name))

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

    def __init__(self, study: FullRefinement, failed: list[str]) -> None:
        self.study, self.failed, self.problem = study, failed, study.problem
        self.declaration = study.adapter.declaration

    @cached_property
    def laws(self) -> list[AnyProblem]:
        """Those with which a cure must work on rough data."""
        return [as_scalar_law(self.problem), *declared_laws(self.declaration.cases)]

    @cached_property
    def control(self) -> ShortRefinement:
        """The shortest ladder on which it still fails. A cure must work on the same meshes."""
        case, solver, cells = self.study.case, self.study.scheme, self.study.cells
        for count in range(FEWEST_LEVELS, len(cells)):
            if (trial := ShortRefinement(case, solver, cells[:count])).first_failure(self.failed):
                return trial
        return ShortRefinement(case, solver, cells)

    @cached_property
    def control_fails(self) -> bool:
        """If it took finer meshes than the planned ones to fail, no cure here proves anything."""
        return bool(self.control.first_failure(self.failed))

    @cached_property
    def owed(self) -> list[str]:
        """What the control fails, and convergence. Beside other failures, an order that these
        meshes leave open is no objection."""
        rows = [] if self.control.breakdown else self.control.results(self.failed)
        failures = [row["check"] for row in rows if row["status"] == "fail"]
        failures = [name for name in failures if name != "declared_order"] or failures
        return list(dict.fromkeys([*failures, "convergence"]))

    @cached_property
    def only_loses_order(self) -> bool:
        """The runs for the order have no stops, and so may be the only ones to blow up."""
        order = self.study.failure_of("declared_order")
        is_bounded = order and order.series and max(order.series.sizes) < self.problem.size
        return self.failed == ["declared_order"] and bool(is_bounded)

    def trial(self, change: Changed) -> ShortRefinement | None:
        """None if it would cost too much."""
        share = (self.control.cells[-1] / self.study.cells[-1]) ** 2
        is_shortest = (
            len(self.control.cells) <= FEWEST_LEVELS
            and change.work(self.problem) <= 1 / SHORT_COURANT
        )
        if change.work(self.problem) * share > MOST_WORK and not is_shortest:
            return None
        return replace(self.control, scheme=change)

    def is_cured(self, trial: ShortRefinement | None) -> bool:
        """By the study's own checks: a probe may guarantee more than the case does."""
        if trial is None or not self.control_fails:
            return False
        return trial.objection(self.owed, {check.name for check in self.study.checks}) is None

    @cached_property
    def with_shorter_steps(self) -> ShortRefinement | None:
        return self.trial(ShorterSteps(self.study.adapter, SHORT_COURANT))

    @cached_property
    def leak(self) -> Cause | None:
        return leak_on_a_probe(self.study)

    def cause(self) -> Cause | None:
        """Of every failure. A fault at one end also spares the mirror image, so it comes first."""
        return self._time_step() or self._boundary() or self._direction()

    def speed(self) -> Cause | None:
        """Of the wrong limit alone: waves that are too fast may also outrun the time step."""
        share = None if self.study.breakdown else likely_share(self.study)
        if share is None or share <= -1 or not self.control_fails:
            return None
        change, among = OtherClock(self.study.adapter, 1 + share), {*OF_THE_LIMIT, "stability"}
        trial, steps = self.trial(change), self._on_steps(change)
        if (
            trial is None
            or trial.objection(self.owed, among)
            or (steps and steps.objection([], among))
        ):
            return None
        if breaks_on_rough_data(change, self.laws, NO_DECLARATION):
            return None
        lags = trial.probes.lags  # two plateaus take any wrong shock for a wrong clock
        if not lags or any(lag.offset.misfit for lag in lags):
            return None
        return too_fast(share, f", and it converges when it is asked for t/{1 + share:.10g}")

    def _on_steps(
        self, change: SolverAdapter, law: AnyProblem | None = None
    ) -> ShortRefinement | None:
        """The changed solver on a staircase, whose jumps go up and down. One case may spare a
        wrong formula, as smooth data spare a slow instability."""
        law = None if self.problem.viscosity else law or plain_law(self.problem)
        if law is None or not has_waves(law):
            return None
        case, cells = (
            replace(self.study.case, problem=piecewise_constant_probe(law)),
            SOLVER_CELLS[:FEWEST_LEVELS],
        )
        return ShortRefinement(case, change, cells)

    @cached_property
    def _is_right_far_from_the_ends(self) -> bool:
        has_ends = LINE not in self.study.tags
        return has_ends and self.is_cured(self.trial(FarFromEnds(self.study.adapter)))

    def _holds_on(self, steps: ShortRefinement | None) -> bool:
        """A solver of stated problems does not owe every check at a jump."""
        return not (self.study.probes.has_waves and steps and steps.objection([]))

    def _time_step(self) -> Cause | None:
        """Steps shorter by a fixed factor change no order, and may only delay a blow-up."""
        if self.only_loses_order or not self.is_cured(self.with_shorter_steps):
            return None
        if self.leak:  # no step cures that
            return None
        change = ShorterSteps(self.study.adapter, USUAL_COURANT)
        steps = self._on_steps(change)
        if steps and not outruns_its_waves(self.study.probes, as_scalar_law(steps.problem)):
            return None  # a wrong viscosity or limiter needs short steps too
        if not self.is_cured(self.trial(change)) or not self._holds_on(steps):
            return None
        if steps and steps.objection(["stability"], ["stability"]):
            return None
        if breaks_on_rough_data(change, self.laws, self.declaration):
            return None
        return Cause(
            "time-step",
            f"it passes when extra output times limit its Courant number to {USUAL_COURANT:g}",
            "look at the Courant number, at the wave speed that the step is taken from, and at "
            "the test for the last step",
        )

    def _boundary(self) -> Cause | None:
        """A wrong index in the interior also reads past the ghost cells, and may do no other harm
        in this case. So a solver that takes waves of both directions must treat them alike."""
        change = FarFromEnds(self.study.adapter)
        if not self._is_right_far_from_the_ends:
            return None
        if not self._holds_on(self._on_steps(change)):
            return None
        if breaks_on_rough_data(change, self.laws, self.declaration):
            return None
        # A wider domain has more cells, so the fault must not lie in their number.
        other_meshes = replace(self.control, cells=tuple(2 * n + 2 for n in self.control.cells[:2]))
        if self.control.breakdown and not other_meshes.first_failure(self.failed):
            return None
        other_way = mirror_of(self.problem) and self._on_steps(Mirrored(change))
        takes_both = other_way and not other_way.first_failure(["stability", "convergence"])
        if takes_both and not is_symmetric(change, self.laws):
            return None
        return Cause("boundary", "it passes when the ends are moved far away", BOUNDARY_REMEDY)

    def _direction(self) -> Cause | None:
        """All the waves must run one way. A mirror also changes the states, so other states must
        be cured as well. Where it changes more than their sign, they must also need the cure."""
        mirror = mirror_of(self.problem)
        law = mirror and with_other_states(as_scalar_law(self.problem))
        if not mirror or not law or self._is_right_far_from_the_ends:
            return None
        change = Mirrored(self.study.adapter)
        law = piecewise_constant_probe(
            law, closed=True
        )  # so its smooth probe has slopes of both signs
        if not self.is_cured(self.trial(change)) or not self._holds_on(self._on_steps(change, law)):
            return None
        ways, declared = directions(law), declared_laws(self.declaration.cases)
        alike = [other for other in declared if directions(other) == ways]
        if breaks_on_rough_data(change, [law, *alike], self.declaration):
            return None
        if mirror.u_sum and not is_linear(law):
            witness = next((one for one in alike if is_linear(one)), law)
            if self._holds_on(self._on_steps(self.study.adapter, witness)):
                return None
        return Cause(
            "direction",
            f"it passes on the mirror image of this case, {mirror.words}",
            "look for what treats left and right differently: an upwind choice, a missing abs, "
            "or an index on one side of a face",
        )


# In cells that the fastest wave crosses: any explicit step is as long as the first.
ONE_STEP, BEYOND_CFL = 0.3, 1.001
SEEN = 1e-9  # of the range: a change that a second step would make


def outruns_its_waves(probes: Probes, law: AnyProblem) -> bool:
    """One explicit step changes as many cells beside a jump however long it is, and a second step
    changes more. So count them, once the fastest wave has crossed a whole cell. A solver that
    stops short of that time has taken no such step."""
    steps, changed = piecewise_constant_probe(law), []
    for cells_crossed, least in (ONE_STEP, 0.0), (BEYOND_CFL, SEEN * np.ptp(law.state_range)):
        t = cells_crossed * crossing_time(steps, PROBE_CELLS)
        level = probes.run(replace(steps, final_time=t), PROBE_CELLS)
        if level is None or not level.stack.has_one_mesh or TimeOffset.of(level, -1).offset.is_seen:
            return False
        changed.append(np.count_nonzero(np.abs(np.diff(level.stack.values, axis=0)) > least))
    return bool(changed[1] <= changed[0])
