"""That the errors vanish under refinement: at T, over space-time, and at t = 0."""

import itertools
from dataclasses import replace

import numpy as np

from ....solver.model.arrays import Array
from ....solver.model.tags import KRUZHKOV
from ..adapters.adapter import OWN_STEPS, PARTICLES
from ..measures.components import variation
from ..measures.judged_problem import as_scalar_law
from ..measures.jumps import largest_rise_near, sonic_jump, violation, worst_jump
from ..measures.level import Level, spaced, spacings_of
from ..measures.level_errors import AT_THE_END, OVER_TIME
from ..measures.masses import starts_on
from ..measures.measurement import Measurement, Meshes, Undecided, worst
from ..measures.norms import norms, step_distance, where_the_error_sits
from ..measures.orders import falls, pairwise_orders
from ..measures.references import OUTPUT_TIMES
from ..measures.thresholds import (
    FAR_OFF,
    FEWEST_LEVELS,
    FEWEST_STEPS,
    LEAST_ORDER,
    MOST_GROWTH,
    NEAR_MISS,
    STALLED_ORDER,
)
from ..studies.refinement import FullRefinement, Refinement
from ..studies.registry import ByTags
from .limits import Defects, vanishes

WHAT = {AT_THE_END: "the L¹ errors at T", OVER_TIME: "the mean L¹ errors over [0, T]"}


def in_theorem(study: Refinement) -> bool:
    return study.law.vanishes


@ByTags
def l1_error_vanishes(study: Refinement) -> Measurement:
    """Apply the limit rule to the L¹ errors of a solver that chooses its own mesh."""
    return study.decide(lambda levels: of_a_solver(study, levels), few_output_times=True)


@l1_error_vanishes.variant(PARTICLES)
def _of_the_particles(study: Refinement) -> Measurement:
    return study.decide(lambda levels: errors_vanish(study, levels))


@l1_error_vanishes.variant(KRUZHKOV, OWN_STEPS)
def _with_admissible_jumps(study: Refinement) -> Measurement:
    def judge(levels: list[Level]) -> Measurement:
        found = of_a_solver(study, levels)
        for unless in (_unless_a_wrong_jump_lasts, _unless_a_sonic_jump_stays):
            found = found if found.status == "fail" else unless(study, levels, found)
        return found

    return study.decide(judge, few_output_times=True)


def _unless_a_sonic_jump_stays(
    study: Refinement, levels: list[Level], found: Measurement
) -> Measurement:
    """A weak expansion shock costs less than the smearing, and coarse meshes hide it in its fan."""
    levels = spaced(levels)[-2:]
    if not (jump := sonic_jump(levels[-1], study.errors.solutions[-1])):
        return found
    heights = np.array([largest_rise_near(level, jump.x) for level in levels])
    if falls(spacings_of(levels), heights):
        return found
    conclusion = f"{jump.words}, and does not shrink"
    return replace(found, conclusion=conclusion, undecided=Meshes.FINER, jump=jump, suspect=True)


def errors_vanish(study: Refinement, levels: list[Level]) -> Measurement:
    """At T and, if the source shows them, over all the times."""
    if len(spaced(levels)) < 2:
        alike = "one mesh size" if len(levels) == 1 else "such similar meshes"
        raise Undecided(f"{alike} cannot show convergence: add a mesh with twice the cells")
    errors = study.errors
    return worst(_vanish(study, levels, errors.of(n, levels), WHAT[n], n) for n in errors.names)


def _vanish(
    study: Refinement, levels: list[Level], sizes: Array, what: str, name: str = AT_THE_END
) -> Measurement:
    problem, finest = study.problem, levels[-1]

    def too_fine() -> float:
        return study.errors.beyond_the_mesh(finest, throughout=name == OVER_TIME)

    def hidden() -> float:
        """A start from samples may be off by the same amount on nested meshes. An implicit step τ
        smears a jump over about max |f′| √(τ T)."""
        step = study.forced_step(spaced(levels)[-2])
        smear = problem.max_speed * np.sqrt(step * problem.final_time) / 2
        smeared = variation(problem) * smear + study.smeared_contact(finest)
        return too_fine() + starts_on(finest).quadrature + smeared

    if 1 < (stops := finest.times.size) < OUTPUT_TIMES:
        what += f", in runs with {stops} output times (the tables use {OUTPUT_TIMES}),"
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
        sits = where_the_error_sits(problem, finest.final, study.errors.solutions[-1])
        return replace(found, place=f"({sits})")
    # The errors of a smooth solution are regular, so there the resolution explains no plateau.
    is_regular = study.exact.is_smooth and problem.final_time > FEWEST_STEPS * finest.step
    if found.status == "pass" and is_regular and defects.has_stopped and defects.known[-1]:
        found = replace(found, conclusion="they have stopped falling", undecided=Meshes.FINER)
    if found.undecided and (defects.orders < STALLED_ORDER).any():
        is_explained = defects.size <= defects.noise + finest.resolution + too_fine()
        return replace(found, suspect=not is_explained)
    return found


def of_a_solver(study: Refinement, levels: list[Level]) -> Measurement:
    """A solver that chooses its own mesh and steps has more ways to hide an error."""
    problem, exact, finest = study.problem, study.errors.solutions[-1], levels[-1]
    found = [errors_vanish(study, levels), *_far_worse_than_a_coarser(study, levels)]
    # Averages over cells that do not shrink may be exact, and still say nothing of the solution.
    error = study.errors.of(AT_THE_END, [finest])[0] + study.errors.bounds[AT_THE_END]
    hides_waves = step_distance(problem, finest.final, exact) > error + FAR_OFF * finest.resolution
    if hides_waves or finest.h > levels[0].h / np.sqrt(2):
        sizes = np.array([step_distance(problem, level.final, exact) for level in levels])
        found.append(
            _vanish(study, levels, sizes, "the L¹ errors of the piecewise-constant solutions")
        )
    # A step function is O(h) from a smooth solution, which would cover a small plateau.
    if study.exact.is_smooth and study.domain.compares_steps:
        sizes = np.array([norms(problem, level.final, exact).l1 for level in levels])
        found.append(_vanish(study, levels, sizes, f"the L¹ errors of the {finest.final.kind}"))
    return worst([found[0], *(other for other in found if other.status != "pass")])


def _far_worse_than_a_coarser(study: Refinement, levels: list[Level]) -> list[Measurement]:
    """The rate leaves some levels out, and must hide none."""
    errors, found = dict(zip(levels, study.errors.of(AT_THE_END, levels), strict=True)), []
    for coarse, fine in itertools.combinations(levels, 2):
        unsure = (
            study.errors.bounds[AT_THE_END]
            + coarse.final.l1_uncertainty
            + fine.final.l1_uncertainty
        )
        allowed = MOST_GROWTH * (errors[coarse] + unsure) + fine.resolution + fine.negligible
        if errors[fine] > allowed:
            what = f"the error {fine.label} is {errors[fine]:.4g}, and only {errors[coarse]:.4g}"
            allowed += study.errors.beyond_the_mesh(coarse)
            found.append(Measurement(errors[fine], allowed, what, place=coarse.label))
    return found


def _unless_a_wrong_jump_lasts(
    study: Refinement, levels: list[Level], found: Measurement
) -> Measurement:
    """A jump that breaks the entropy condition on three meshes in a row, in a resolved fan.

    A non-classical shock may cost less than the smearing does, so that the errors still fall, and
    an expansion shock has another strength on every mesh. A rightly captured jump breaks the
    condition a little too, but that breach comes and goes, or vanishes at first order.
    """
    levels, finest, jump = spaced(levels)[-FEWEST_LEVELS:], levels[-1], worst_jump(levels[-1])
    if not jump.violation or len(levels) < FEWEST_LEVELS:
        return found
    jumps = list(map(worst_jump, levels))
    ideal = study.errors.solutions[-1].averages(finest.final.edges)[list(jump.cells)]
    is_too_young_a_fan = violation(study.problem, ideal) > jump.violation / 2
    if is_too_young_a_fan or not all(other.violation for other in jumps):
        return found

    speeds = as_scalar_law(study.problem).flux.speed([(other.left, other.right) for other in jumps])
    is_expansion = bool((speeds * [-1, 1] > 0).all())
    spacings, violations = np.transpose(
        [(lv.spacing, j.violation) for lv, j in zip(levels, jumps, strict=True)]
    )
    orders = pairwise_orders(spacings, violations)
    if not is_expansion and (orders[-1] >= 1 or orders.min() < -2 * STALLED_ORDER):
        return found
    if not is_expansion and falls(spacings, violations):
        return replace(found, undecided=Meshes.FINER, conclusion=f"they fall, but {jump.words}")
    conclusion = f"{jump.words}, as one does on every mesh"
    error, allowed = study.errors.of(AT_THE_END, [finest])[0], FAR_OFF * finest.resolution
    if is_expansion and found.undecided and error > allowed:
        sits = where_the_error_sits(study.problem, finest.final, study.errors.solutions[-1])
        order = pairwise_orders(spacings, study.errors.of(AT_THE_END, levels))[-1]
        failure = Measurement(order, LEAST_ORDER, found.what, at_least=True, fault=True)
        failure = replace(failure, series=found.series, place=f"({sits})")
        return replace(failure, conclusion=conclusion, jump=jump)
    return replace(found, conclusion=conclusion, undecided=Meshes.FINER, suspect=True, jump=jump)


def starts_from_the_data(study: FullRefinement) -> Measurement:
    """Apply the limit rule to the L¹ errors of the first snapshots."""
    problem = study.problem

    def error(level: Level) -> float:
        first, kinds = level.snapshots[0], ("averages", "points")
        return min(norms(problem, first, problem.initial, kind).l1 for kind in kinds)

    def judge(levels: list[Level]) -> Measurement:
        finest = levels[-1]
        defects = Defects(
            "the L¹ errors at t = 0",
            levels,
            np.array(list(map(error, levels))),
            uncertainty=finest.negligible,
            resolution=finest.resolution,
            # A tiny defect may be data in single precision. If it loses mass, `mass` finds it.
            hidden=lambda: NEAR_MISS * problem.size + study.errors.beyond_the_mesh(finest),
            scale=study.exact.content,
        )
        return vanishes(defects)

    return study.decide(judge)
