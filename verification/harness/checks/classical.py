"""What any correct solver owes at every time: bounds, falling TV, and continuity in time."""

from dataclasses import replace

import numpy as np

from ....solver.model.arrays import Array
from ..adapters.adapter import FILES, PARTICLES
from ..measures.domains import domain_of
from ..measures.judged_problem import JudgedProblem
from ..measures.level import Level
from ..measures.measurement import Cause, Measurement, by_level
from ..measures.norms import variation_of
from ..measures.snapshot import Snapshot
from ..measures.thresholds import NEAR_MISS, SMALL
from ..measures.tolerances import height
from ..studies.refinement import FullRefinement, dyadic_pairs
from ..studies.registry import ByTags


def at_time(level: Level, k: int) -> str:
    return level.label if level.file else f"at t = {level.times[k]:.6g} {level.label}"


def held_to(
    violation: float, allowed: float, uncertainty: float, what: str, place: str
) -> Measurement:
    """A relative breach against round-off, and the `uncertainty` of printed digits if that is small."""
    found = Measurement(violation, allowed + min(uncertainty, SMALL), what, place=place)
    if found.status == "pass":
        return found
    if violation <= allowed + uncertainty:
        obstacle = "rounding could explain it: print more digits"
        return replace(found, undecided=obstacle, cause=Cause("precision"))
    return with_its_tolerance(found)


def with_its_tolerance(found: Measurement) -> Measurement:
    """A relative breach that is a near miss is told what would allow it."""
    if found.status != "fail" or not found.measured < NEAR_MISS:
        return found
    remedy = (
        f"this is only {found.measured:.1e} of the data: if that is the solver's own round-off, "
        f"allow it with --tolerance {2 * found.measured:.0e}"
    )
    return replace(found, remedy=remedy)


def unless_declared(found: Measurement, promised: bool, what: str) -> Measurement:
    if promised:
        return found
    return replace(
        found, excuse=f"{what} not promised, and broken", undecided="", cause=None, remedy=""
    )


@ByTags
def stays_in_range(study: FullRefinement) -> Measurement:
    """Measure how far the values leave the range of the data, against round-off."""
    (low, high), scale = study.problem.state_range, height(study.problem)

    def violation(level: Level) -> Measurement:
        rows = level.stack.values
        k = int(np.argmax(np.maximum(low - rows.min(axis=1), rows.max(axis=1) - high)))
        snapshot = level.snapshots[k]
        excess = np.maximum(low - snapshot.values, snapshot.values - high)
        # Rounding never changes a sign, so it excuses no value on the wrong side of 0.
        wrong_sign = (snapshot.values < 0) & (low >= 0) | (snapshot.values > 0) & (high <= 0)
        uncertainties = np.where(wrong_sign, 0, snapshot.value_uncertainty)
        certain = excess - uncertainties
        cell = int(
            np.argmax(certain if certain.max() > level.round_off.density * scale else excess)
        )
        is_broken = excess[cell] > level.round_off.density * scale
        digits = 6 if excess[cell] > NEAR_MISS * max(abs(low), abs(high)) or not is_broken else 15
        what = (
            f"{study.domain.symbol} = {snapshot.values[cell]:.{digits}g} against "
            f"[{low:.{digits}g}, {high:.{digits}g}]"
        )
        place = f"in cell {cell} (x = {snapshot.edges[cell]:.7g}) {at_time(level, k)}"
        found = held_to(
            excess[cell] / scale, level.round_off.density, uncertainties[cell] / scale, what, place
        )
        return unless_declared(found, study.scheme.declaration.bounds, "bounds are")

    return by_level(map(violation, study.all_levels))


def _least_variation(problem: JudgedProblem, snapshot: Snapshot) -> float:
    """Of all values that round to the snapshot's, those that move only when they must."""
    changes = np.r_[True, snapshot.values[1:] != snapshot.values[:-1]]
    uncertainties = np.broadcast_to(snapshot.value_uncertainty, changes.shape)[changes]
    here, path = (problem.far_states or snapshot.values)[0], []
    for value, uncertainty in zip(
        snapshot.values[changes].tolist(), uncertainties.tolist(), strict=True
    ):
        path.append(here := min(max(here, value - uncertainty), value + uncertainty))
    at_the_seam = 2 * uncertainties[0] * bool(domain_of(problem).period)
    return float(variation_of(problem, np.array(path))) - at_the_seam


@ByTags
def variation_never_rises(study: FullRefinement) -> Measurement:
    """Measure the largest rise of TV between snapshots, against round-off.

    The exact solution's cell averages regain some TV whenever a peak moves into one cell. A solver
    on a mesh may rise by as much as they do, on its mesh and at that time.
    """
    return _largest_rise(study, on_a_mesh=True, is_printed=False)


@variation_never_rises.variant(FILES)
def _up_to_the_printed_digits(study: FullRefinement) -> Measurement:
    return _largest_rise(study, on_a_mesh=True, is_printed=True)


@variation_never_rises.variant(PARTICLES)
def _with_no_allowance_for_a_mesh(study: FullRefinement) -> Measurement:
    return _largest_rise(study, on_a_mesh=False, is_printed=False)


def _largest_rise(study: FullRefinement, *, on_a_mesh: bool, is_printed: bool) -> Measurement:
    problem, scale = study.problem, height(study.problem)
    of_the_data = problem.initial.total_variation

    def least_before(variation: Array) -> Array:
        return np.minimum.accumulate(np.concatenate([[of_the_data], variation[:-1]]))

    def rise(level: Level) -> Measurement:
        least = least_before(variation := variation_of(problem, level.stack.values))
        rises, allowed, uncertainty = variation - least, level.round_off.variation, 0.0
        if rises.max() / scale > allowed:
            if is_printed:
                uncertainty = max(variation[-1] - _least_variation(problem, level.final), 0)
            if on_a_mesh and (variation - of_the_data).max() / scale <= allowed:
                pairs = zip(level.snapshots, study.exact.throughout, strict=True)
                ideal = np.array([variation_of(problem, s.values - s.misses(u)) for s, u in pairs])
                rises -= np.maximum(np.minimum(ideal, of_the_data) - least_before(ideal), 0)
        k = int(np.argmax(rises))
        what = f"TV goes from {least[k]:.9g} to {variation[k]:.9g}"
        found = held_to(rises[k] / scale, allowed, uncertainty / scale, what, at_time(level, k))
        return unless_declared(found, study.scheme.declaration.tv, "non-increasing TV is")

    return by_level(map(rise, study.levels))


@ByTags
def is_lipschitz_in_time(study: FullRefinement) -> Measurement:
    """Measure the L¹ distances between snapshots, against what the waves and smearing explain."""
    # Each stop forces a step, which may smear by a cell. Ripples move with the waves too.
    level = study.levels[-1]
    h = max(study.domain.length / study.cells[-1], level.h)
    ripples = float(variation_of(study.problem, level.stack.values).max())
    return _moves_no_faster(study, max(study.problem.initial.total_variation, ripples), h, h)


@is_lipschitz_in_time.variant(PARTICLES)
def _without_forced_steps(study: FullRefinement) -> Measurement:
    h = study.domain.length / study.cells[-1]
    return _moves_no_faster(study, study.problem.initial.total_variation, h, 0.0)


def _moves_no_faster(
    study: FullRefinement, variation: float, h: float, per_stop: float
) -> Measurement:
    level, times = study.levels[-1], study.exact.times
    early, late = np.transpose(dyadic_pairs(times.size))
    distances = study.distances(early, late)
    travel = study.problem.max_speed * (times[late] - times[early])
    # A first-order scheme also spreads a jump over √(h · travel), and moves it by whole cells.
    allowed = variation * (travel + np.sqrt(h * travel + per_stop**2 * (late - early)) + h)
    allowed += level.negligible
    k = int(np.argmax(distances / allowed))  # or the first NaN
    what = f"‖·‖₁ = {distances[k]:.6g} against {allowed[k]:.6g}"
    place = f"between t = {times[early[k]]:.6g} and {times[late[k]]:.6g} {level.label}"
    return Measurement(distances[k] / allowed[k], 1.0, what, place=place)
