"""Controlled reruns, which prove the causes `time-step`, `boundary`, `direction` and `speed`.

The *control* is the shortest refinement study on which the solver still fails. A *rerun* repeats it
with one thing changed. The change names the cause only if the checks that failed now pass, and if
it also works on further problems.
"""

from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....reference.scalar.scalar_problem import AnyProblem
from ....solver.model.tags import LINE
from ..adapters.adapter import RUN_ERRORS, SolverAdapter
from ..checks.premises import CHECKS_OF_THE_LIMIT
from ..measures.constant_states import TimeOffset
from ..measures.judged_problem import as_scalar_law
from ..measures.measurement import Cause
from ..measures.thresholds import (
    BEYOND_CFL,
    FEWEST_LEVELS,
    MOST_RERUN_WORK,
    SECOND_STEP_CHANGE,
    SHORT_COURANT,
    USUAL_COURANT,
    WITHIN_ONE_STEP,
)
from ..studies.probes import PROBE_CELLS, Probes, crossing_time, has_waves, piecewise_constant_probe
from ..studies.refinement import SOLVER_CELLS, FullRefinement
from ..studies.registry import CHECKS, Check, precedence
from ..studies.study import Row
from .boundaries_and_leaks import BOUNDARY_REMEDY, leak_on_a_probe
from .changes import (
    ChangedSolver,
    Mirrored,
    RescaledTime,
    ShorterSteps,
    WiderDomain,
    is_linear,
    mirror_of,
)
from .further_problems import (
    NO_DECLARATION,
    declared_laws,
    fails_on_rough_data,
    is_symmetric,
    plain_conservation_law,
    wave_directions,
    with_other_states,
)
from .time_offsets import estimate_speed_error, speed_cause


@dataclass(frozen=True)
class ShortRefinement(FullRefinement):
    """A refinement study that is run only to find a cause.

    It adds no meshes to decide a limit. Only the check of the order may take one finer mesh.
    """

    @property
    def most_cells(self) -> int:
        return 2 * self.cells[-1]

    @property
    def checks(self) -> list[Check]:
        return sorted(super().checks, key=lambda check: precedence(check.name))

    def may_refine(self, n_cells: int) -> bool:
        return False

    def prerequisites(self, name: str) -> list[str]:
        """Return no prerequisites, to save runs of the solver.

        The diagnosis asks for checks in an order of its own, and stops at the first failure. The
        bounds are judged on the runs made by then.
        """
        return []

    def attributed(self, error: Exception) -> Exception:
        """Return an error of the solver, but raise an internal one, which ends the diagnosis.

        An internal error says nothing for or against a cause.
        """
        if not isinstance(error, RUN_ERRORS):
            raise error
        return error

    def results(self, names: list[str]) -> Iterator[Row]:
        """Yield the row of each named check, running a check only when its row is needed."""
        for name in names:
            yield self.row(name, self.finding(name))

    def first_failure(self, names: list[str]) -> str:
        """Return the first of the named checks that fails, or "" if none does."""
        return next((row["check"] for row in self.results(names) if row["status"] == "fail"), "")

    def first_objection(self, required: list[str], among: Container[str] = CHECKS) -> Row | None:
        """Return the row of the first check, of those in `among`, that speaks against the solver.

        A check does so if it fails, is blocking, or is `required` and does not pass.
        """
        others = [check.name for check in self.checks if check.name not in required]
        for row in self.results([name for name in (*required, *others) if name in among]):
            is_unmet = row["check"] in required and row["status"] != "pass"
            if row["status"] == "fail" or is_unmet or row["blocking"]:
                return row
        return None


class ControlledReruns:
    """The controlled reruns of a solver that has failed the checks `failed`, or given no result."""

    def __init__(self, study: FullRefinement, failed: list[str]) -> None:
        self.study, self.failed, self.problem = study, failed, study.problem
        self.declaration = study.adapter.declaration

    # The control, and the reruns that are compared with it

    @cached_property
    def control(self) -> ShortRefinement:
        """The shortest refinement study on which the solver still fails. Reruns use its meshes."""
        case, solver, cells = self.study.case, self.study.scheme, self.study.cells
        for count in range(FEWEST_LEVELS, len(cells)):
            shorter = ShortRefinement(case, solver, cells[:count])
            if shorter.first_failure(self.failed):
                return shorter
        return ShortRefinement(case, solver, cells)

    @cached_property
    def control_fails(self) -> bool:
        """Whether the control fails. If a failure took finer meshes, no rerun proves anything."""
        return bool(self.control.first_failure(self.failed))

    @cached_property
    def required_checks(self) -> list[str]:
        """The checks that a rerun must pass: those that the control fails, and `convergence`.

        `declared_order` is required only if it is the sole failure, since these few meshes may
        leave the order undecided.
        """
        rows = [] if self.control.breakdown else self.control.results(self.failed)
        failures = [row["check"] for row in rows if row["status"] == "fail"]
        failures = [name for name in failures if name != "declared_order"] or failures
        return list(dict.fromkeys([*failures, "convergence"]))

    @cached_property
    def only_loses_order(self) -> bool:
        """Whether `declared_order` alone has failed, and with bounded errors.

        The runs for the order have no output times before T, so they alone may blow up.
        """
        order = self.study.failure_of("declared_order")
        is_bounded = order and order.series and max(order.series.sizes) < self.problem.size
        return self.failed == ["declared_order"] and bool(is_bounded)

    @cached_property
    def laws(self) -> list[AnyProblem]:
        """The problems with whose fluxes a change must also work on rough data."""
        return [as_scalar_law(self.problem), *declared_laws(self.declaration.cases)]

    def rerun_with(self, change: ChangedSolver) -> ShortRefinement | None:
        """Return the control with the changed solver, or None if that would cost too much."""
        control_work = (self.control.cells[-1] / self.study.cells[-1]) ** 2
        work = change.relative_work(self.problem)
        is_always_affordable = (
            len(self.control.cells) <= FEWEST_LEVELS and work <= 1 / SHORT_COURANT
        )
        if work * control_work > MOST_RERUN_WORK and not is_always_affordable:
            return None
        return replace(self.control, scheme=change)

    def removes_failure(self, rerun: ShortRefinement | None) -> bool:
        """Return whether the control fails and the rerun does not.

        Only the checks of the original study count: a probe may guarantee more than the case does.
        """
        if rerun is None or not self.control_fails:
            return False
        own_checks = {check.name for check in self.study.checks}
        return rerun.first_objection(self.required_checks, own_checks) is None

    @cached_property
    def with_shorter_steps(self) -> ShortRefinement | None:
        """The rerun at the Courant number `SHORT_COURANT`."""
        return self.rerun_with(ShorterSteps(self.study.adapter, SHORT_COURANT))

    @cached_property
    def _passes_on_wider_domain(self) -> bool:
        """Whether the domain has boundaries, and moving them far away removes the failure."""
        if LINE in self.study.tags:
            return False
        return self.removes_failure(self.rerun_with(WiderDomain(self.study.adapter)))

    def _probe_study(
        self, solver: SolverAdapter, law: AnyProblem | None = None
    ) -> ShortRefinement | None:
        """Return a study on the piecewise-constant probe of `law`, by default that of the case.

        The probe has jumps up and down. One case may hide a wrong formula, as smooth data hide a
        slow instability. A problem with viscosity, or without waves, has no such probe.
        """
        law = None if self.problem.viscosity else law or plain_conservation_law(self.problem)
        if law is None or not has_waves(law):
            return None
        case = replace(self.study.case, problem=piecewise_constant_probe(law))
        return ShortRefinement(case, solver, SOLVER_CELLS[:FEWEST_LEVELS])

    def _passes_probe(self, probe: ShortRefinement | None) -> bool:
        """Return whether no check objects on a piecewise-constant probe, if there is one.

        A solver for exact or manufactured solutions need not satisfy every check at a jump.
        """
        return not (self.study.probes.has_waves and probe and probe.first_objection([]))

    # The causes

    def cause_of_all_failures(self) -> Cause | None:
        """Return `time-step`, `boundary` or `direction`, if a rerun removes every failure.

        The mirror image also avoids a fault at one boundary, so `boundary` is tried before it.
        """
        return self._time_step_cause() or self._boundary_cause() or self._direction_cause()

    @cached_property
    def leak(self) -> Cause | None:
        """The cause `conservation`, if the mass changes on a probe."""
        return leak_on_a_probe(self.study)

    def rescaled_time_cause(self) -> Cause | None:
        """Return `speed` if the solver converges when it is asked for the times t/(1 + ε).

        Only the limit and stability are judged: waves that are too fast may also break the CFL
        condition, and with it the bounds.
        """
        epsilon = None if self.study.breakdown else estimate_speed_error(self.study)
        if epsilon is None or epsilon <= -1 or not self.control_fails:
            return None
        change = RescaledTime(self.study.adapter, 1 + epsilon)
        among = {*CHECKS_OF_THE_LIMIT, "stability"}
        rerun, probe = self.rerun_with(change), self._probe_study(change)
        if rerun is None or rerun.first_objection(self.required_checks, among):
            return None
        if probe and probe.first_objection([], among):
            return None
        if fails_on_rough_data(change, self.laws, NO_DECLARATION):
            return None
        # Between only two constant states, any wrong shock speed looks like a wrong time.
        readings = rerun.probes.time_offsets
        if not readings or any(reading.offset.misfit for reading in readings):
            return None
        proof = f", and it converges when it is asked for t/{1 + epsilon:.10g}"
        return speed_cause(epsilon, proof)

    def _time_step_cause(self) -> Cause | None:
        """Return `time-step` if the solver breaks the CFL condition, and passes with shorter steps.

        A lost order alone never gets this cause: steps that are shorter by a fixed factor change no
        order. They may also only delay a blow-up, so the probe must be stable.
        """
        if self.only_loses_order or not self.removes_failure(self.with_shorter_steps):
            return None
        if self.leak:  # no choice of time step restores conservation
            return None
        change = ShorterSteps(self.study.adapter, USUAL_COURANT)
        probe = self._probe_study(change)
        if probe and not exceeds_cfl_limit(self.study.probes, as_scalar_law(probe.problem)):
            return None  # a wrong viscosity or limiter needs short steps too
        if not self.removes_failure(self.rerun_with(change)) or not self._passes_probe(probe):
            return None
        if probe and probe.first_objection(["stability"], ["stability"]):
            return None
        if fails_on_rough_data(change, self.laws, self.declaration):
            return None
        return Cause(
            "time-step",
            f"it passes when extra output times limit its Courant number to {USUAL_COURANT:g}",
            "look at the Courant number, at the wave speed that the step is taken from, and at "
            "the test for the last step",
        )

    def _boundary_cause(self) -> Cause | None:
        """Return `boundary` if the solver passes on a wider domain.

        A wrong index in the interior also reads past the ghost cells, and may do no other harm in
        this case. So a solver that takes waves of both directions must also treat them alike.
        """
        change = WiderDomain(self.study.adapter)
        if not self._passes_on_wider_domain:
            return None
        if not self._passes_probe(self._probe_study(change)):
            return None
        if fails_on_rough_data(change, self.laws, self.declaration):
            return None
        # A wider domain has more cells, so the fault must not lie in their number.
        other_meshes = replace(self.control, cells=tuple(2 * n + 2 for n in self.control.cells[:2]))
        if self.control.breakdown and not other_meshes.first_failure(self.failed):
            return None
        mirrored = mirror_of(self.problem) and self._probe_study(Mirrored(change))
        takes_both_ways = mirrored and not mirrored.first_failure(["stability", "convergence"])
        if takes_both_ways and not is_symmetric(change, self.laws):
            return None
        evidence = "it passes when the boundaries are moved far away"
        return Cause("boundary", evidence, BOUNDARY_REMEDY)

    def _direction_cause(self) -> Cause | None:
        """Return `direction` if all waves run one way, and the solver passes on the mirror image.

        The mirror image also changes the states, so it must work for other states too. Where it
        changes more than their sign, the unchanged solver must also fail on those other states.
        """
        mirror = mirror_of(self.problem)
        law = mirror and with_other_states(as_scalar_law(self.problem))
        if not mirror or not law or self._passes_on_wider_domain:
            return None
        change = Mirrored(self.study.adapter)
        # With equal states at both boundaries, the smooth probe has slopes of both signs.
        law = piecewise_constant_probe(law, closed=True)
        if not self.removes_failure(self.rerun_with(change)):
            return None
        if not self._passes_probe(self._probe_study(change, law)):
            return None
        directions, declared = wave_directions(law), declared_laws(self.declaration.cases)
        same_way = [other for other in declared if wave_directions(other) == directions]
        if fails_on_rough_data(change, [law, *same_way], self.declaration):
            return None
        if mirror.u_sum and not is_linear(law):
            witness = next(filter(is_linear, same_way), law)
            if self._passes_probe(self._probe_study(self.study.adapter, witness)):
                return None
        return Cause(
            "direction",
            f"it passes on the mirror image of this case, {mirror.description}",
            "look for what treats left and right differently: an upwind choice, a missing abs, "
            "or an index on one side of a face",
        )


def exceeds_cfl_limit(probes: Probes, law: AnyProblem) -> bool:
    """Return whether the solver's own time step has a Courant number above 1.

    One explicit step changes the same number of cells beside a jump however long it is, and a
    second step changes more. So the changed cells are counted after a time that is surely one step,
    and again once the fastest wave has crossed a whole cell. A solver that stops short of that time
    has taken no such step.
    """
    probe, changed_cells = piecewise_constant_probe(law), []
    runs = (WITHIN_ONE_STEP, 0.0), (BEYOND_CFL, SECOND_STEP_CHANGE * np.ptp(law.state_range))
    for cells_crossed, least_change in runs:
        t = cells_crossed * crossing_time(probe, PROBE_CELLS)
        level = probes.run(replace(probe, final_time=t), PROBE_CELLS)
        if (
            level is None
            or not level.stack.has_one_mesh
            or TimeOffset.of(level, -1).offset.is_significant
        ):
            return False
        changes = np.abs(np.diff(level.stack.values, axis=0))
        changed_cells.append(np.count_nonzero(changes > least_change))
    return bool(changed_cells[1] <= changed_cells[0])
