"""The checks `bounds`, `total_variation` and `time_continuity`.

At every time, the entropy solution of a scalar law satisfies

    min u₀ ≤ u ≤ max u₀,
    TV[u(t₂)] ≤ TV[u(t₁)] for t₁ ≤ t₂,
    ‖u(t₂) − u(t₁)‖₁ ≤ TV[u₀] max |f′| (t₂ − t₁).
"""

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
from ..measures.thresholds import MOST_PASSING_UNCERTAINTY, NEAR_MISS_VIOLATION
from ..measures.tolerances import state_scale
from ..studies.refinement import FullRefinement, dyadic_pairs
from ..studies.registry import ByTags


def at_time(level: Level, k: int) -> str:
    """Name the level and its k-th output time, for a message."""
    return level.label if level.file else f"at t = {level.times[k]:.6g} {level.label}"


def compare_with_round_off(
    violation: float, allowed: float, uncertainty: float, what: str, place: str
) -> Measurement:
    """Compare the relative violation of a bound with the round-off that is `allowed`.

    A small `uncertainty` of printed digits is allowed too. A large one that could explain the
    violation leaves the check undecided.
    """
    found = Measurement(
        violation, allowed + min(uncertainty, MOST_PASSING_UNCERTAINTY), what, place=place
    )
    if found.status == "pass":
        return found
    if violation <= allowed + uncertainty:
        obstacle = "rounding could explain it: print more digits"
        return replace(found, undecided=obstacle, cause=Cause("precision"))
    return suggest_tolerance(found)


def is_near_miss(found: Measurement) -> bool:
    """Return whether a check fails by so little that round-off might be the reason."""
    return found.status == "fail" and found.measured < NEAR_MISS_VIOLATION


def suggest_tolerance(found: Measurement) -> Measurement:
    """Add to a narrow failure the value of --tolerance that would allow its relative violation.

    `review_suggested_tolerance` withdraws it unless all the runs together look like round-off.
    """
    if not is_near_miss(found):
        return found
    remedy = (
        f"this is only {found.measured:.1e} of the data: if that is the solver's own round-off, "
        f"allow it with --tolerance {2 * found.measured:.0e}"
    )
    return replace(found, remedy=remedy)


def excuse_if_not_declared(found: Measurement, is_declared: bool, what: str) -> Measurement:
    """Turn a failure into a skip if the solver does not declare the property named by `what`."""
    if is_declared:
        return found
    return replace(
        found, excuse=f"{what} not promised, and broken", undecided="", cause=None, remedy=""
    )


@ByTags
def stays_in_range(study: FullRefinement) -> Measurement:
    """Measure how far the values leave the range of the data, against round-off."""
    (low, high), scale = study.problem.state_range, state_scale(study.problem)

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
        digits = (
            6
            if excess[cell] > NEAR_MISS_VIOLATION * max(abs(low), abs(high)) or not is_broken
            else 15
        )
        what = (
            f"{study.domain.symbol} = {snapshot.values[cell]:.{digits}g} against "
            f"[{low:.{digits}g}, {high:.{digits}g}]"
        )
        place = f"in cell {cell} (x = {snapshot.edges[cell]:.7g}) {at_time(level, k)}"
        found = compare_with_round_off(
            excess[cell] / scale, level.round_off.density, uncertainties[cell] / scale, what, place
        )
        return excuse_if_not_declared(found, study.scheme.declaration.bounds, "bounds are")

    return by_level(map(violation, study.all_levels))


def _least_variation(problem: JudgedProblem, snapshot: Snapshot) -> float:
    """Return a lower bound on the TV of all values that round to those of the snapshot.

    The minimizing sequence stays constant until an interval of uncertainty forces it to move.
    """
    changes = np.r_[True, snapshot.values[1:] != snapshot.values[:-1]]
    uncertainties = np.broadcast_to(snapshot.value_uncertainty, changes.shape)[changes]
    here, path = (problem.far_states or snapshot.values)[0], []
    for value, uncertainty in zip(
        snapshot.values[changes].tolist(), uncertainties.tolist(), strict=True
    ):
        path.append(here := min(max(here, value - uncertainty), value + uncertainty))
    at_periodic_boundary = 2 * uncertainties[0] if domain_of(problem).period else 0.0
    return float(variation_of(problem, np.array(path))) - at_periodic_boundary


@ByTags
def variation_never_rises(study: FullRefinement) -> Measurement:
    """Measure the largest rise of TV between snapshots, against round-off.

    The exact solution's cell averages regain some TV whenever a peak moves into one cell. A solver
    on a mesh may rise by as much as they do, on its mesh and at that time.
    """
    return _largest_rise(study, on_a_mesh=True, is_printed=False)


@variation_never_rises.variant(FILES)
def check_variation_within_printed_digits(study: FullRefinement) -> Measurement:
    """Measure the largest rise of TV, and allow for the rounding of printed values."""
    return _largest_rise(study, on_a_mesh=True, is_printed=True)


@variation_never_rises.variant(PARTICLES)
def check_variation_of_particles(study: FullRefinement) -> Measurement:
    """Measure the largest rise of TV, without the allowance for averages on a fixed mesh."""
    return _largest_rise(study, on_a_mesh=False, is_printed=False)


def _largest_rise(study: FullRefinement, *, on_a_mesh: bool, is_printed: bool) -> Measurement:
    """Measure the largest excess of TV over its least earlier value, on the worst level.

    With `on_a_mesh`, the rise of the exact cell averages is subtracted. With `is_printed`, the
    rounding of the values counts as uncertainty.
    """
    problem, scale = study.problem, state_scale(study.problem)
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
                exact_variation = np.array(
                    [variation_of(problem, s.values - s.misses(u)) for s, u in pairs]
                )
                rises -= np.maximum(
                    np.minimum(exact_variation, of_the_data) - least_before(exact_variation), 0
                )
        k = int(np.argmax(rises))
        what = f"TV goes from {least[k]:.9g} to {variation[k]:.9g}"
        found = compare_with_round_off(
            rises[k] / scale, allowed, uncertainty / scale, what, at_time(level, k)
        )
        return excuse_if_not_declared(found, study.scheme.declaration.tv, "non-increasing TV is")

    return by_level(map(rise, study.levels))


@ByTags
def is_lipschitz_in_time(study: FullRefinement) -> Measurement:
    """Measure the L¹ distances between snapshots, against what the waves and smearing explain."""
    # Each output time forces a step, which may smear by a cell. Oscillations move with the waves
    # too, so their TV counts.
    level = study.levels[-1]
    h = max(study.domain.length / study.cells[-1], level.h)
    largest_variation = float(variation_of(study.problem, level.stack.values).max())
    return _compare_with_lipschitz_bound(
        study, max(study.problem.initial.total_variation, largest_variation), h, h
    )


@is_lipschitz_in_time.variant(PARTICLES)
def check_time_continuity_of_particles(study: FullRefinement) -> Measurement:
    """Check continuity in time for the particle scheme, on which output times force no steps."""
    h = study.domain.length / study.cells[-1]
    return _compare_with_lipschitz_bound(study, study.problem.initial.total_variation, h, 0.0)


def _compare_with_lipschitz_bound(
    study: FullRefinement, variation: float, h: float, smear_per_output: float
) -> Measurement:
    """Compare ‖u(t₂) − u(t₁)‖₁ on the finest level with TV · (travel + numerical diffusion).

    The travel is max |f′| (t₂ − t₁). Each output time in between may smear a jump over the further
    width `smear_per_output`.
    """
    level, times = study.levels[-1], study.exact.times
    early, late = np.transpose(dyadic_pairs(times.size))
    distances = study.distances(early, late)
    travel = study.problem.max_speed * (times[late] - times[early])
    # A first-order scheme also spreads a jump over √(h · travel), and moves it by whole cells.
    allowed = variation * (travel + np.sqrt(h * travel + smear_per_output**2 * (late - early)) + h)
    allowed += level.negligible
    k = int(np.argmax(distances / allowed))  # or the first NaN
    what = f"‖·‖₁ = {distances[k]:.6g} against {allowed[k]:.6g}"
    place = f"between t = {times[early[k]]:.6g} and {times[late[k]]:.6g} {level.label}"
    return Measurement(distances[k] / allowed[k], 1.0, what, place=place)
