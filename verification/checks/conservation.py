"""That no mass is made or lost."""

from dataclasses import replace

import numpy as np

from ...reference import Solution
from ...solver.problems.arrays import EPS, Array
from ..measures.level import LONGEST_STEP, Level, samples
from ..measures.measurement import Measurement, by_level, worst
from ..measures.norms import is_closed, mass_of, mass_under, masses_of
from ..measures.references import STRIDE
from ..measures.tolerances import height
from ..solvers.source import OWN_STEPS, RERUNS, TIMES
from ..studies.ladder import FullLadder
from ..studies.registry import CLASSICAL, check
from .classical import MOST_EXCUSED, at_time, held_to
from .convergence import beyond_the_mesh

UNNESTED_CELLS = 137  # a mesh that shares no edges with the ladder's
END_CELLS = 4  # at each end; the outermost may be pinned to the far state
SAME = 0.1  # defects on three levels that agree within this share have settled
SUMMED = 64 * EPS  # of the size: sums of a mass differ by as much, so no start can fit better


@check(FullLadder, origin=CLASSICAL, source="conservation")
def mass(study: FullLadder) -> Measurement:
    """The mass changes only by what flows through open ends, and starts as that of the data.

    A solver may start from samples of the data, and so from a slightly different mass.
    """
    judge = _kept if is_closed(study.problem) else _follows
    found = study.decide(lambda levels: judge(study, levels))
    starts = _starts(study) if study.shows(TIMES) else []
    return replace(
        worst([found, *(start for start in starts if start.status != "pass")]), parts=found.parts
    )


def changes_of_mass(level: Level) -> tuple[float, Array]:
    """The mass at the start (for a file, the start that fits best), and its change by time."""
    masses = masses_of(level)
    problem, near = level.problem, level.negligible + 2 * level.final.l1_doubt

    def misfit(mass: float) -> float:
        return float(abs(mass - masses[0]))

    starts = [mass_of(problem, start) for start in level.starts]
    if level.file:
        starts.append(problem.initial.mass)
        if min(map(misfit, starts)) > SUMMED * problem.size:
            staggered = (mass_of(problem, start) for start in level.staggered_starts)
            starts += [mass for mass in staggered if misfit(mass) <= near]
    first = min(starts, key=misfit)
    return first, masses - first


def _kept(study: FullLadder, ladder: list[Level]) -> Measurement:
    """On a ring or on the whole line, where the mass is constant."""
    size, levels = (
        study.problem.size,
        [*study.levels, *(lv for lv in ladder if lv not in study.levels)],
    )
    drifts = {level: _drift(level) for level in levels}
    recent = np.array([drifts[level].measured for level in ladder[-3:]])
    has_settled = recent.size > 1 and np.ptp(recent) <= SAME * recent.max()
    has_settled &= drifts[ladder[-1]].status != "pass"

    def judge(level: Level) -> Measurement:
        found = drifts[level]
        if found.status != "fail" or not study.shows(OWN_STEPS):
            return found
        # Point values are not averages: their sum is the mass only up to the mesh's resolution.
        sampling = level.resolution / size * (level.final.points is not None and not has_settled)
        if found.measured <= found.bound + sampling:
            return replace(found, bound=found.bound + sampling)
        outflow = _outflow(level) / size
        if found.measured > found.bound + outflow or has_settled:
            return found
        # A coarse mesh smears the solution out through its ends. The finest must hold all of it.
        if level is not levels[-1]:
            return replace(found, bound=found.bound + outflow)
        if found.measured > MOST_EXCUSED and found.measured >= recent[0]:
            return found
        return replace(
            found, undecided="the solution reaches the ends of the mesh: widen the domain"
        )

    return by_level(map(judge, levels))


def _drift(level: Level) -> Measurement:
    size, (start, changes) = level.problem.size, changes_of_mass(level)
    k = int(np.argmax(np.abs(changes)))
    detail = f"the mass goes from {start:.12g} to {start + changes[k]:.12g} {at_time(level, k)}"
    allowed, doubt = level.round_off.mass, level.final.l1_doubt
    if level.file:
        allowed += level.problem.initial.error_bound / size
        doubt += max((start.l1_doubt for start in level.starts), default=0)
    return held_to(abs(changes[k]) / size, allowed, doubt / size, detail)


def _outflow(level: Level) -> float:
    """How much mass the end cells of a mesh could pass on, in steps of Courant number ¼."""
    problem = level.problem
    if problem.far_states is None:
        return 0.0
    at_ends = max(
        np.abs(np.r_[s.values[:END_CELLS], s.values[-END_CELLS:]]).max() for s in level.snapshots
    )
    travel = problem.max_speed * problem.final_time
    return 2 * at_ends * (4 * travel + len(level.snapshots) * level.final.widths[[0, -1]].max())


def _follows(study: FullLadder, ladder: list[Level]) -> Measurement:
    """On an open domain, where the mass follows that of the exact solution in the limit."""
    size, levels, finest = study.problem.size, ladder[-3:], ladder[-1]
    defects = np.array([_excess(study, level) for level in levels])  # [level, time]
    sizes, spreads = np.abs(defects[-1]), np.ptp(defects, axis=0)
    round_off = finest.negligible / 4 + finest.final.l1_doubt + 2 * study.reference_bounds["error"]
    has_settled = (spreads <= SAME * sizes) & (sizes > round_off) & (len(levels) > 1)

    allowed = np.full(sizes.size, round_off + finest.resolution)
    suspect = np.zeros(sizes.size, bool)
    if has_settled.any():
        is_calm = _ends_are_calm(study, levels[0])
        inflow = np.ptp(study.problem.flux(np.array(study.problem.far_states)))
        allowed += inflow and inflow * LONGEST_STEP * finest.step  # a last step may miss the time
        if not is_calm.all():  # a feature that is too fine may leave early or late
            allowed += ~is_calm * beyond_the_mesh(study, finest, throughout=True)
        # Until a wave reaches an end, even a small defect must change with the mesh.
        suspect = has_settled & is_calm & (sizes <= allowed)
        if study.shows(RERUNS):
            allowed[_also_on_another_mesh(study, finest, defects[-1], suspect)] = round_off

    k = int(np.argmax(np.where(has_settled, sizes / allowed, 0) if has_settled.any() else sizes))
    detail = (
        f"at t = {study.exact.times[::STRIDE][k]:.6g} the mass in the domain is off by "
        f"{', '.join(f'{defect:.3g}' for defect in defects[:, k])} for N = "
        f"{', '.join(str(level.n_cells) for level in levels)}"
    )
    if not study.shows(RERUNS) and suspect[k] and spreads[k] <= SAME / 5 * sizes[k]:
        reason = "that is the same on every mesh, but under a time step's worth: refine further"
        return Measurement(sizes[k] / size, allowed[k] / size, detail, undecided=reason)
    if has_settled[k] or sizes[k] <= allowed[k]:
        return held_to(sizes[k] / size, allowed[k] / size, 0, detail)
    falling = np.abs(defects[:-1, k]).max(initial=0) * 0.75
    found = Measurement(sizes[k] / size, falling / size, f"{detail}, which must fall")
    if found.status == "pass":
        return found
    return replace(found, undecided="a finer mesh would decide it")


def _also_on_another_mesh(
    study: FullLadder, finest: Level, defects: Array, suspect: np.ndarray
) -> np.ndarray:
    """Of the suspect times, those at which an unrelated mesh has the same defect.

    A last step that misses the time can match by chance, but hardly at two times.
    """
    same = suspect & (study.exact.times[::STRIDE] > LONGEST_STEP * finest.step)
    if same.sum() > 1:
        again = _excess(study, study.extra_level(int(0.6 * finest.n_cells) | 1, STRIDE))
        same &= np.abs(again - defects) <= SAME / 5 * np.abs(defects)
    return same & (same.sum() > 1)


def _excess(study: FullLadder, level: Level) -> Array:
    """The mass above the exact solution's at each of its times, less that at t = 0.

    A file has none if a start from samples explains it.
    """
    problem = level.problem
    pairs = zip(level.at(len(study.solutions)), study.solutions, strict=True)
    excess = np.array(
        [mass_of(level.problem, s) - mass_under(level.problem, s, exact) for s, exact in pairs]
    )
    if study.shows(TIMES):
        return excess - excess[0]
    starts = [
        mass_of(problem, s) - mass_under(problem, s, problem.initial)
        for s in level.starts + level.staggered_starts
    ]
    fitting = [
        start
        for start in starts
        if abs(excess[0] - start) <= level.negligible + level.final.l1_doubt
    ]
    return excess * (not fitting)


def _ends_are_calm(study: FullLadder, level: Level) -> np.ndarray:
    """By each time of the reference: has no wave left so far, and is none near an end?"""
    problem, near = study.problem, level.h * np.arange(2 * END_CELLS)
    (a, b), far_states = problem.domain, np.array(problem.far_states)
    inflow = -np.diff(problem.flux(far_states))[0]

    def is_calm(solution: Solution) -> bool:
        strays = np.abs(solution([a + near, b - near]).T - far_states).max()
        gained = np.diff(solution.cumulative([a, b]))[0] - problem.initial.mass
        has_left = (
            abs(gained - inflow * solution.time) > solution.error_bound + level.negligible / 4
        )
        return strays <= 1e-12 * height(problem) and not has_left

    return np.logical_and.accumulate(list(map(is_calm, study.solutions)))


def _starts(study: FullLadder) -> list[Measurement]:
    """Sampling misses the data's mass by an amount that changes with the mesh; a loss does not."""
    problem, size = study.problem, study.problem.size

    def defect(level: Level) -> float:
        first = level.snapshots[0]
        return (
            mass_of(level.problem, first) - mass_under(level.problem, first, problem.initial)
        ) / size

    def is_sampled(level: Level) -> bool:
        own, allowed = mass_of(level.problem, level.snapshots[0]), level.round_off.mass * size
        return any(
            abs(mass_of(level.problem, start) - own) <= allowed
            for start in samples(problem, level.snapshots[0])
        )

    def start(level: Level, may_sample: bool) -> Measurement:
        allowed = level.round_off.mass + may_sample * _sampling_error(level) / size
        own = mass_of(level.problem, level.snapshots[0])
        detail = (
            f"the mass is {own:.12g}, not {own - size * defect(level):.12g}, {at_time(level, 0)}"
        )
        return held_to(abs(defect(level)), allowed, 0, detail)

    defects, finest = [defect(level) for level in study.levels], study.levels[-1]
    may_sample = study.shows(OWN_STEPS)
    is_steady = (
        np.ptp(defects) < 0.01 * abs(defects[0]) and abs(defects[-1]) > finest.round_off.mass
    )
    if may_sample and is_steady and not is_sampled(finest):
        other = study.source.levels(
            problem, [study.cells[0], UNNESTED_CELLS], study.exact.times[[0, -1]]
        )
        may_sample = abs(defect(other[-1]) / defects[0] - 1) >= 0.01
    return [start(level, may_sample) for level in study.levels]


def _sampling_error(level: Level) -> float:
    """A bound on the error of the mass when each cell takes the data's value at one point."""
    data, first = level.problem.initial, level.snapshots[0]
    under_the_data = (first.edges[1:] > data.edges[0]) & (first.edges[:-1] < data.edges[-1])
    return data.total_variation * float(first.widths[under_the_data].max(initial=0))
