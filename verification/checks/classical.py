"""What any correct solver owes at every time: bounds, falling TV, and continuity in time."""

from dataclasses import replace

import numpy as np

from ...reference import l1_distance
from ...solver.problems.arrays import Array, Indices
from ...solver.problems.scalar_problem import AnyProblem
from ..measures.level import Level
from ..measures.measurement import Measurement, by_level
from ..measures.norms import variation_of
from ..measures.snapshot import Snapshot
from ..measures.tolerances import height
from ..solvers.source import OWN_STEPS, PARTICLES, TIMES
from ..studies.ladder import FullLadder, dyadic_pairs
from ..studies.registry import CLASSICAL, check

MOST_EXCUSED = 1e-3  # relative: few digits may leave a larger breach undecided, but never pass it
NEAR_MISS = 1e-4  # relative: a smaller breach may be the solver's own round-off
NEAR_MISS_HINT = "; this is only"


def at_time(level: Level, k: int) -> str:
    return level.label if level.file else f"at t = {level.times[k]:.6g} {level.label}"


def held_to(breach: float, allowed: float, doubt: float, detail: str) -> Measurement:
    """A relative breach against round-off, and the `doubt` of printed digits if that is small."""
    found = Measurement(breach, allowed + min(doubt, MOST_EXCUSED), detail)
    if found.status == "pass":
        return found
    if breach <= allowed + doubt:
        reason = "rounding could explain it: print more digits"
        return replace(found, undecided=reason, cause="precision")
    if breach < NEAR_MISS:
        remedy = (
            f"if that is the solver's own round-off, allow it with --tolerance {2 * breach:.0e}"
        )
        return replace(found, detail=f"{detail}{NEAR_MISS_HINT} {breach:.1e} of the data: {remedy}")
    return found


def _unless_promised(found: Measurement, promised: bool, what: str) -> Measurement:
    if promised:
        return found
    return replace(found, excuse=f"{what} not promised, and broken", undecided="", cause="")


@check(FullLadder, origin=CLASSICAL, source="Kruzhkov")
def bounds(study: FullLadder) -> Measurement:
    """The solution stays within the range of its data; a density, between 0 and max ρ̄."""
    (low, high), scale = study.problem.state_range, height(study.problem)
    symbol = "ρ" if study.problem.on_whole_line else "u"

    def breach(level: Level) -> Measurement:
        rows = level.stack.values
        k = int(np.argmax(np.maximum(low - rows.min(axis=1), rows.max(axis=1) - high)))
        snapshot = level.snapshots[k]
        excess = np.maximum(low - snapshot.values, snapshot.values - high)
        # Rounding never changes a sign, so it excuses no value on the wrong side of 0.
        wrong_sign = (snapshot.values < 0) & (low >= 0) | (snapshot.values > 0) & (high <= 0)
        doubts = np.where(wrong_sign, 0, snapshot.value_doubt)
        certain = excess - doubts
        cell = int(
            np.argmax(certain if certain.max() > level.round_off.density * scale else excess)
        )
        is_broken = excess[cell] > level.round_off.density * scale
        digits = 6 if excess[cell] > 1e-4 * max(abs(low), abs(high)) or not is_broken else 15
        detail = (
            f"{symbol} = {snapshot.values[cell]:.{digits}g} against [{low:.{digits}g}, "
            f"{high:.{digits}g}] in cell {cell} (x = {snapshot.edges[cell]:.7g}) "
            f"{at_time(level, k)}"
        )
        found = held_to(excess[cell] / scale, level.round_off.density, doubts[cell] / scale, detail)
        return _unless_promised(found, study.scheme.promises.bounds, "bounds are")

    return by_level(map(breach, study.all_levels))


def _least_variation(problem: AnyProblem, snapshot: Snapshot) -> float:
    """Of all values that round to the snapshot's, those that move only when they must."""
    changes = np.r_[True, snapshot.values[1:] != snapshot.values[:-1]]
    doubts = np.broadcast_to(snapshot.value_doubt, changes.shape)[changes]
    here, path = (problem.far_states or snapshot.values)[0], []
    for value, doubt in zip(snapshot.values[changes].tolist(), doubts.tolist(), strict=True):
        path.append(here := min(max(here, value - doubt), value + doubt))
    at_the_seam = 2 * doubts[0] * (problem.far_states is None)
    return float(variation_of(problem, np.array(path))) - at_the_seam


@check(FullLadder, origin=CLASSICAL, source="Kruzhkov")
def total_variation(study: FullLadder) -> Measurement:
    """TV starts at or below that of the data, and never rises from one snapshot to the next.

    The exact solution's cell averages regain some TV whenever a peak moves into one cell. A solver
    on a mesh may rise by as much as they do, on its mesh and at that time.
    """
    problem, scale = study.problem, height(study.problem)
    of_the_data = problem.initial.total_variation

    def least_before(variation: Array) -> Array:
        return np.minimum.accumulate(np.concatenate([[of_the_data], variation[:-1]]))

    def rise(level: Level) -> Measurement:
        least = least_before(variation := variation_of(problem, level.stack.values))
        rises, allowed, doubt = variation - least, level.round_off.variation, 0.0
        if rises.max() / scale > allowed:
            doubt = (
                max(variation[-1] - _least_variation(problem, level.final), 0) if level.file else 0
            )
            if study.shows(OWN_STEPS, TIMES) and (variation - of_the_data).max() / scale <= allowed:
                pairs = zip(level.snapshots, study.exact.throughout, strict=True)
                ideal = np.array([variation_of(problem, s.values - s.misses(u)) for s, u in pairs])
                rises -= np.maximum(np.minimum(ideal, of_the_data) - least_before(ideal), 0)
        k = int(np.argmax(rises))
        detail = f"TV goes from {least[k]:.9g} to {variation[k]:.9g} {at_time(level, k)}"
        found = held_to(rises[k] / scale, allowed, doubt / scale, detail)
        return _unless_promised(found, study.scheme.promises.tv, "falling TV is")

    return by_level(map(rise, study.levels))


def _distance(problem: AnyProblem, early: Snapshot, late: Snapshot) -> float:
    """In L¹; on a domain, over the part that both meshes cover."""
    if np.array_equal(early.edges, late.edges):
        return float(np.sum(np.abs(late.values - early.values) * late.weights(problem)))
    left, right = problem.window
    if not problem.on_whole_line:
        left, right = (
            max(left, early.edges[0], late.edges[0]),
            min(right, early.edges[-1], late.edges[-1]),
        )
    return l1_distance(early.steps, late.steps, (left, right)) if left < right else 0.0


def _distances(study: FullLadder, early: Indices, late: Indices) -> Array:
    """Between these pairs of snapshots of the finest level."""
    problem, level = study.problem, study.levels[-1]
    if study.shows(PARTICLES):
        return study.modulus.l1_between(early, late)
    if level.stack.has_one_mesh:
        changes = np.abs(level.stack.values[late] - level.stack.values[early])
        return (changes * level.final.weights(problem)).sum(axis=1)
    pairs = zip(early, late, strict=True)
    return np.array([_distance(problem, level.snapshots[a], level.snapshots[b]) for a, b in pairs])


@check(FullLadder, origin=CLASSICAL, source="Kruzhkov", needs=[TIMES])
def time_continuity(study: FullLadder) -> Measurement:
    """‖ρ(t₂) − ρ(t₁)‖₁ ≤ max |f′| TV[ρ̄] (t₂ − t₁), up to the smearing of the finest mesh."""
    problem, level, times = study.problem, study.levels[-1], study.exact.times
    h, variation, per_stop = study.finest_width, problem.initial.total_variation, 0.0
    if study.shows(OWN_STEPS):  # each stop forces a step, which may smear by a cell
        h, per_stop = max(h, level.h), max(h, level.h) ** 2

    early, late = np.transpose(dyadic_pairs(times.size))
    distances = _distances(study, early, late)
    travel = problem.max_speed * (times[late] - times[early])
    # A first-order scheme also spreads a jump over √(h · travel), and moves it by whole cells.
    allowed = variation * (travel + np.sqrt(h * travel + per_stop * (late - early)) + h)
    allowed += level.negligible * study.shows(OWN_STEPS)
    k = int(np.argmax(distances / allowed))  # or the first NaN
    detail = (
        f"‖·‖₁ = {distances[k]:.6g} against {allowed[k]:.6g} between t = {times[early[k]]:.6g} and "
        f"{times[late[k]]:.6g} with N = {level.n_cells}"
    )
    return Measurement(distances[k] / allowed[k], 1.0, detail)
