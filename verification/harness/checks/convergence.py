"""The checks `convergence` and `alignment`: the L¹ errors tend to zero under refinement.

`convergence` takes the error at T and its mean over [0, T], and `alignment` that at t = 0.
"""

import itertools
from dataclasses import replace

import numpy as np

from ....solver.model.arrays import Array
from ....solver.model.tags import KRUZHKOV
from ..adapters.adapter import OWN_STEPS, PARTICLES
from ..measures.components import variation
from ..measures.judged_problem import as_scalar_law
from ..measures.jumps import Jump, largest_rise_near, sonic_jump, violation, worst_jump
from ..measures.level import Level, spaced, spacings_of
from ..measures.level_errors import AT_THE_END, OVER_TIME
from ..measures.masses import initial_samplings
from ..measures.measurement import Measurement, Meshes, Undecided, worst
from ..measures.norms import describe_error_location, error_kind, error_name, norms, step_distance
from ..measures.orders import falls, pairwise_orders
from ..measures.references import OUTPUT_TIMES
from ..measures.thresholds import (
    ERRATIC_VIOLATION_ORDER,
    FEWEST_LEVELS,
    FEWEST_STEPS,
    LARGE_ERROR_RESOLUTIONS,
    LEAST_ORDER,
    LEAST_TOTAL_REFINEMENT,
    MOST_EXACT_VIOLATION,
    MOST_GROWTH,
    NEAR_MISS_VIOLATION,
    STALLED_ORDER,
    VANISHING_VIOLATION_ORDER,
)
from ..studies.refinement import FullRefinement, Refinement
from ..studies.registry import ByTags
from .accuracy import describe_l1_errors
from .limits import Defects, vanishes

ERROR_DESCRIPTIONS = {AT_THE_END: "the {} at T", OVER_TIME: "the mean {} over [0, T]"}


def has_vanishing_courant(study: Refinement) -> bool:
    """Return whether the time step τ has τ/ℓ → 0, as Theorem 2.5 of the paper needs."""
    return study.law.vanishes


@ByTags
def l1_error_vanishes(study: Refinement) -> Measurement:
    """Apply the limit rule to the L¹ errors of a solver that chooses its own mesh."""
    return study.decide(lambda levels: judge_solver_errors(study, levels), few_output_times=True)


@l1_error_vanishes.variant(PARTICLES)
def check_convergence_of_particles(study: Refinement) -> Measurement:
    """Apply the limit rule to the L¹ errors of the particle scheme."""
    return study.decide(lambda levels: errors_vanish(study, levels))


@l1_error_vanishes.variant(KRUZHKOV, OWN_STEPS)
def check_convergence_with_admissible_jumps(study: Refinement) -> Measurement:
    """Apply the limit rule to the L¹ errors, and check the entropy condition at jumps."""

    def judge(levels: list[Level]) -> Measurement:
        found = judge_solver_errors(study, levels)
        for check_jumps in (_check_entropy_violation_vanishes, _check_sonic_jump_shrinks):
            found = found if found.status == "fail" else check_jumps(study, levels, found)
        return found

    return study.decide(judge, few_output_times=True)


def _check_sonic_jump_shrinks(
    study: Refinement, levels: list[Level], found: Measurement
) -> Measurement:
    """Return `found`, or an undecided result if a jump at a sonic point does not shrink.

    A weak expansion shock adds less to the error than numerical diffusion does, and coarse meshes
    hide it in its rarefaction fan.
    """
    levels = spaced(levels)[-2:]
    if not (jump := sonic_jump(levels[-1], study.errors.solutions[-1])):
        return found
    heights = np.array([largest_rise_near(level, jump.x) for level in levels])
    if falls(spacings_of(levels), heights):
        return found
    conclusion = f"{jump.words}, and does not shrink"
    return replace(found, conclusion=conclusion, undecided=Meshes.FINER, jump=jump, suspect=True)


def errors_vanish(study: Refinement, levels: list[Level]) -> Measurement:
    """Apply the limit rule to the L¹ errors at T and, if earlier times are seen, over [0, T]."""
    if len(spaced(levels)) < 2:
        error = study.errors.of(AT_THE_END, levels[-1:])
        if (
            found := _judge_l1_errors(study, levels[-1:], error, "the L¹ errors at T")
        ).status == "fail":
            return found  # it has blown up
        alike = "one mesh size" if len(levels) == 1 else "such similar meshes"
        raise Undecided(f"{alike} cannot show convergence: add a mesh with twice the cells")
    errors, what = (
        study.errors,
        error_name(error_kind(study.problem, levels[-1].final), "L¹ errors"),
    )
    return worst(
        _judge_l1_errors(study, levels, errors.of(n, levels), ERROR_DESCRIPTIONS[n].format(what), n)
        for n in errors.names
    )


def _judge_l1_errors(
    study: Refinement, levels: list[Level], sizes: Array, what: str, name: str = AT_THE_END
) -> Measurement:
    """Apply the limit rule to the L¹ errors `sizes`, which `what` describes for the user.

    `name` tells whether they are taken at T or over [0, T].
    """
    problem, finest = study.problem, levels[-1]

    def unresolved_error() -> float:
        return study.errors.unresolved_error(finest, throughout=name == OVER_TIME)

    def hidden() -> float:
        """Return the error at which a correct solver may stagnate on these meshes.

        Sampled initial data may be off by the same amount on nested meshes. An implicit step τ
        smears a jump over about max |f′| √(τ T).
        """
        step = study.forced_step(spaced(levels)[-2])
        smear = problem.max_speed * np.sqrt(step * problem.final_time) / 2
        smeared = variation(problem) * smear + study.smeared_contact(finest)
        return unresolved_error() + initial_samplings(finest).quadrature + smeared

    if 1 < (n_times := finest.times.size) < OUTPUT_TIMES:
        what += f", in runs with {n_times} output times (the tables use {OUTPUT_TIMES}),"
    defects = Defects(
        what,
        levels,
        sizes,
        uncertainty=np.array([level.negligible + level.final.l1_uncertainty for level in levels]),
        reference=study.errors.bounds[name],
        resolution=finest.resolution,
        hidden=hidden,
        scale=study.exact.content,
    )
    found = vanishes(defects)
    if found.status == "fail":
        location = describe_error_location(problem, finest.final, study.errors.solutions[-1])
        return replace(found, place=f"({location})")
    # The errors of a smooth solution are regular, so there the resolution excuses no stall.
    is_regular = study.exact.is_smooth and problem.final_time > FEWEST_STEPS * finest.step
    if found.status == "pass" and is_regular and defects.has_stalled and defects.above_noise[-1]:
        found = replace(found, conclusion="they have stopped falling", undecided=Meshes.FINER)
    if found.undecided and (defects.orders < STALLED_ORDER).any():
        is_explained = defects.size <= defects.noise + finest.resolution + unresolved_error()
        return replace(found, suspect=not is_explained)
    return found


def judge_solver_errors(study: Refinement, levels: list[Level]) -> Measurement:
    """Judge the L¹ errors of a solver that chooses its own mesh and time steps.

    Such a solver has more ways to hide an error, so further measures of it must vanish too.
    """
    problem, exact, finest = study.problem, study.errors.solutions[-1], levels[-1]
    found = [errors_vanish(study, levels), *_error_growth_between_levels(study, levels)]
    # Averages over cells that do not shrink may be exact, and still say nothing of the solution.
    error = study.errors.of(AT_THE_END, [finest])[0] + study.errors.bounds[AT_THE_END]
    hides_waves = (
        step_distance(problem, finest.final, exact)
        > error + LARGE_ERROR_RESOLUTIONS * finest.resolution
    )
    if hides_waves or finest.h > levels[0].h / LEAST_TOTAL_REFINEMENT:
        sizes = np.array([step_distance(problem, level.final, exact) for level in levels])
        found.append(_judge_l1_errors(study, levels, sizes, describe_l1_errors("steps")))
    # A step function is O(h) from a smooth solution, which would hide a small stagnant error.
    if study.exact.is_smooth and study.domain.compares_steps:
        sizes = np.array([norms(problem, level.final, exact).l1 for level in levels])
        found.append(_judge_l1_errors(study, levels, sizes, describe_l1_errors(finest.final.kind)))
    return worst([found[0], *(other for other in found if other.status != "pass")])


def _error_growth_between_levels(study: Refinement, levels: list[Level]) -> list[Measurement]:
    """Return a measurement for each pair of levels whose finer one has a far larger error.

    The limit rule takes its orders from three levels only, so it could miss such a pair.
    """
    errors, found = dict(zip(levels, study.errors.of(AT_THE_END, levels), strict=True)), []
    for coarse, fine in itertools.combinations(levels, 2):
        uncertainty = (
            study.errors.bounds[AT_THE_END]
            + coarse.final.l1_uncertainty
            + fine.final.l1_uncertainty
        )
        allowed = MOST_GROWTH * (errors[coarse] + uncertainty) + fine.resolution + fine.negligible
        if errors[fine] > allowed:
            what = f"the error {fine.label} is {errors[fine]:.4g}, and only {errors[coarse]:.4g}"
            allowed += study.errors.unresolved_error(coarse)
            found.append(Measurement(errors[fine], allowed, what, place=coarse.label))
    return found


def _check_entropy_violation_vanishes(
    study: Refinement, levels: list[Level], found: Measurement
) -> Measurement:
    """Return `found`, unless a jump breaks the entropy condition on three meshes in a row.

    A non-classical shock may add less to the error than numerical diffusion does, so that the
    errors still fall, and an expansion shock has another strength on every mesh. A rightly captured
    jump violates the condition a little too, but erratically, or by an amount of first order. So do
    the exact cell averages of a fan that the mesh does not yet resolve.
    """
    levels, finest, jump = spaced(levels)[-FEWEST_LEVELS:], levels[-1], worst_jump(levels[-1])
    if not jump.violation or len(levels) < FEWEST_LEVELS:
        return found
    jumps = list(map(worst_jump, levels))
    exact_averages = study.errors.solutions[-1].averages(finest.final.edges)[list(jump.cells)]
    is_unresolved_fan = (
        violation(study.problem, exact_averages) > MOST_EXACT_VIOLATION * jump.violation
    )
    if is_unresolved_fan or not all(other.violation for other in jumps):
        return found

    spacings, violations = np.transpose(
        [(lv.spacing, j.violation) for lv, j in zip(levels, jumps, strict=True)]
    )
    if _are_expansion_shocks(study, jumps):
        error = study.errors.of(AT_THE_END, [finest])[0]
        if found.undecided and error > LARGE_ERROR_RESOLUTIONS * finest.resolution:
            return _expansion_shock_failure(study, levels, found, jump)
    else:
        orders = pairwise_orders(spacings, violations)
        if orders[-1] >= VANISHING_VIOLATION_ORDER or orders.min() < ERRATIC_VIOLATION_ORDER:
            return found
        if falls(spacings, violations):
            return replace(found, undecided=Meshes.FINER, conclusion=f"they fall, but {jump.words}")
    conclusion = _describe_persistent(jump)
    return replace(found, conclusion=conclusion, undecided=Meshes.FINER, suspect=True, jump=jump)


def _are_expansion_shocks(study: Refinement, jumps: list[Jump]) -> bool:
    """Return whether f′(left) < 0 < f′(right) at each of the jumps."""
    speeds = as_scalar_law(study.problem).flux.speed([(jump.left, jump.right) for jump in jumps])
    return bool((speeds * [-1, 1] > 0).all())


def _expansion_shock_failure(
    study: Refinement, levels: list[Level], found: Measurement, jump: Jump
) -> Measurement:
    """Turn an undecided result into a failure that reports the expansion shock `jump`."""
    location = describe_error_location(study.problem, levels[-1].final, study.errors.solutions[-1])
    order = pairwise_orders(spacings_of(levels), study.errors.of(AT_THE_END, levels))[-1]
    return Measurement(
        order,
        LEAST_ORDER,
        found.what,
        at_least=True,
        fault=True,
        series=found.series,
        conclusion=_describe_persistent(jump),
        place=f"({location})",
        jump=jump,
    )


def _describe_persistent(jump: Jump) -> str:
    return f"{jump.words}, as one does on every mesh"


def starts_from_the_data(study: FullRefinement) -> Measurement:
    """Apply the limit rule to the L¹ errors of the first snapshots."""
    problem = study.problem

    def error(level: Level) -> float:
        first, kinds = level.snapshots[0], ("averages", "points")
        return min(norms(problem, first, problem.initial, kind).l1 for kind in kinds)

    def judge(levels: list[Level]) -> Measurement:
        finest = levels[-1]
        defects = Defects(
            f"{describe_l1_errors(finest.snapshots[0].kind)} at t = 0",
            levels,
            np.array(list(map(error, levels))),
            uncertainty=finest.negligible,
            resolution=finest.resolution,
            # A tiny defect may be data in single precision. If it loses mass, `mass` finds it.
            hidden=lambda: (
                NEAR_MISS_VIOLATION * problem.size + study.errors.unresolved_error(finest)
            ),
            scale=study.exact.content,
        )
        return vanishes(defects)

    return study.decide(judge)
