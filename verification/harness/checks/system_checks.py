"""Checks and reviews for systems, beyond the scalar checks that each component gets."""

from dataclasses import replace

import numpy as np

from ....solver.model.tags import AT_REST, COMPONENT, DENSITY_OR_DEPTH
from ..adapters.adapter import ANY_PROBLEM, FILES
from ..adapters.program import system_files_read_by
from ..measures.components import as_component, components_of, solutions_of
from ..measures.jumps import sonic_jump_of_system
from ..measures.level import Level, spaced, spacings_of
from ..measures.measurement import Cause, Measurement, Meshes, Series, Skip, by_level, noting
from ..measures.norms import errors_by_wave
from ..measures.orders import pairwise_orders
from ..measures.thresholds import FEWEST_LEVELS, PERSISTENT_JUMP_FRACTION
from ..measures.tolerances import state_scale
from ..studies.of_systems import ComponentRefinement, SystemRefinement
from ..studies.probes import PROBE_CELLS, expansion_shock
from ..studies.refinement import FullRefinement
from ..studies.registry import ByTags, Findings, review
from ..studies.study import key_of
from .accuracy import failing_order, passing_order
from .classical import at_time, compare_with_round_off, excuse_if_not_declared, stays_in_range
from .convergence import judge_solver_errors, l1_error_vanishes
from .premises import defer_to_failed_check


@stays_in_range.variant(COMPONENT)
def check_positivity(study: ComponentRefinement) -> Measurement:
    """Check that the density, the depth or the pressure is never negative.

    The pressure is reported with the energy, the component that has its index.
    """
    runs, system = study.system_study.runs, study.system_study.problem.system
    index = as_component(study.problem).index
    if index and len(runs[0]) < len(system.components):
        raise Skip(f"the {system.variables[index]} takes every component")

    def violation(levels: tuple[Level, ...]) -> Measurement:
        level = levels[index]
        q = np.array([one.stack.values for one in levels[: index + 1]])
        values = system.primitive(q)[index] if index else q[0]
        time_index, cell = np.unravel_index(np.argmin(values), values.shape)
        uncertainty = 0.0  # rounding changes no sign, but a difference of rounded numbers may
        if index:
            uncertainties = [
                np.broadcast_to(one.final.value_uncertainty, q.shape[-1])[cell] for one in levels
            ]
            moved = q[:, time_index, cell, None] + np.diag(uncertainties)
            uncertainty = np.abs(system.primitive(moved)[index] - values[time_index, cell]).sum()
        what = f"the least {system.variables[index]} is {values[time_index, cell]:.6g}"
        x = level.snapshots[time_index].places[cell]
        place = f"at x = {x:.7g} {at_time(level, int(time_index))}"
        scale = state_scale(study.problem)
        found = compare_with_round_off(
            -values[time_index, cell] / scale,
            level.round_off.density,
            uncertainty / scale,
            what,
            place,
        )
        return excuse_if_not_declared(found, study.scheme.declaration.bounds, "positivity is")

    return by_level(map(violation, runs))


@l1_error_vanishes.variant(DENSITY_OR_DEPTH)
def check_no_expansion_shock(study: ComponentRefinement) -> Measurement:
    """Apply the limit rule to the L¹ errors, and fail a jump that persists at a sonic point.

    An expansion shock may add less to the error than numerical diffusion does, so that the errors
    still fall.
    """

    def judge(all_levels: list[Level]) -> Measurement:
        found, levels = judge_solver_errors(study, all_levels), spaced(all_levels)[-FEWEST_LEVELS:]
        jumps = [sonic_jump_of_system(level, study.errors.solutions[-1]) for level in levels]
        heights = np.array([abs(jump.right - jump.left) for jump in jumps])
        # Godunov's scheme has a small jump that shrinks as h. That of Roe's varies with the mesh.
        if not jumps[-1] or pairwise_orders(spacings_of(levels), heights).min() > passing_order(1):
            return found
        if (
            len(levels) < FEWEST_LEVELS
            or not all(jumps)
            or heights[-1] < PERSISTENT_JUMP_FRACTION * heights[:-1].min()
        ):
            if found.status == "fail":
                return found
            conclusion = f"{jumps[-1].words}, and hardly shrinks"
            return replace(found, conclusion=conclusion, undecided=Meshes.FINER, suspect=True)
        return Measurement(
            heights[-1] / heights[:-1].min(),
            PERSISTENT_JUMP_FRACTION,
            "the heights of a jump at a sonic point",
            series=Series(tuple(heights.tolist()), tuple(level.n_cells for level in levels)),
            conclusion=f"{jumps[-1].words}, and does not shrink",
            fault=True,
            jump=jumps[-1],
        )

    return study.decide(judge, few_output_times=True)


@l1_error_vanishes.variant(DENSITY_OR_DEPTH, ANY_PROBLEM)
def check_no_expansion_shock_on_case_or_probe(study: ComponentRefinement) -> Measurement:
    """Look for an expansion shock on the case and, if it has a sonic fan, on a probe too.

    The probe starts from a standing expansion shock, which the solver must open into a fan.
    """
    found = check_no_expansion_shock(study)
    probe = None if found.jump else expansion_shock(study.system_study.problem)
    if probe is None:
        return found
    level = study.probes.run(components_of(probe)[0], PROBE_CELLS)
    if not level or (found.status == "fail" and not found.series):
        return found
    jump = sonic_jump_of_system(level, solutions_of(probe, (probe.final_time,))[0].profiles[0])
    kept = abs(jump.right - jump.left) / np.ptp(components_of(probe)[0].steps.states[:, 0])
    if kept <= PERSISTENT_JUMP_FRACTION:
        return found
    what = "the fraction that is left of a standing expansion shock"
    place = "(on a probe, since the case has a sonic fan)"
    return Measurement(
        kept,
        PERSISTENT_JUMP_FRACTION,
        what,
        place=place,
        conclusion=jump.words,
        on_a_probe=True,
        jump=jump,
    )


@ByTags
def lake_stays_at_rest(study: FullRefinement) -> Measurement:
    """Skip the check on any problem but a lake at rest, which has a variant."""
    raise Skip("the problem is no lake at rest, such as water_lake_at_rest")


@lake_stays_at_rest.variant(AT_REST)
def check_discharge_is_round_off(study: FullRefinement) -> Measurement:
    """Measure the largest discharge in a lake at rest, against round-off."""
    hidden_flows = {file.name: file.hidden_flow for file in system_files_read_by(study.scheme)}

    def motion(level: Level) -> Measurement:
        largest = np.abs(level.stack.values).max()
        what = f"the discharge reaches {largest:.3g}"
        found = Measurement(largest / state_scale(study.problem), level.round_off.density, what)
        found = replace(found, place=level.label)
        if not study.scheme.declaration.well_balanced:
            return replace(found, excuse="the lake does not stay at rest")
        hidden = hidden_flows.get(level.file, 0.0)
        if hidden / state_scale(study.problem) > found.bound:
            obstacle = f"its decimals may hide up to {hidden:.1g}: print it with an exponent"
            return replace(found, undecided=obstacle, cause=Cause("precision"))
        return found

    return by_level(map(motion, study.levels))


@review(SystemRefinement, needs=[FILES])
def review_primitive_variables(study: SystemRefinement, findings: Findings) -> Findings:
    """Leave a lost high order undecided if the files hold primitive variables.

    Cell averages of the velocity and the pressure give the conserved averages only to second order.
    """
    obstacle = (
        "it was computed from primitive variables, which hold only second order if they are "
        "averages themselves: write the conserved ones"
    )
    for component in {
        name for file in system_files_read_by(study.scheme) for name in file.converted
    }:
        found = findings.get(key := key_of("declared_order", component))
        if found and found.status == "fail" and found.measured >= failing_order(2):
            findings = findings | {key: replace(found, undecided=obstacle, remedy="")}
    return findings


@review(SystemRefinement, needs=[])
def locate_error_by_wave(study: SystemRefinement, findings: Findings) -> Findings:
    """Name the wave with most of the error in each failure of `convergence`.

    Then point the undecided checks of every component to the failure.
    """
    (exact,) = solutions_of(study.problem, (study.problem.final_time,))
    for key, found in findings.items():
        name, _, component = key.partition(":")
        if name == "convergence" and found.status == "fail" and found.series and exact.waves:
            errors = errors_by_wave(study.parts[component].levels[-1], exact)
            sonic = [wave.name for wave in exact.waves if wave.is_sonic and found.jump]
            wave = f"in {sonic[0]}" if sonic else f"most at {max(errors, key=errors.__getitem__)}"
            findings = findings | {key: noting(replace(found, place=""), wave)}
    return defer_to_failed_check(study, findings)
