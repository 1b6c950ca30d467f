"""That no mass is made or lost."""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ....reference import Solution
from ..adapters.adapter import PARTICLES, TIMES
from ..measures.components import far_fluxes
from ..measures.domains import CLOSED
from ..measures.level import Level
from ..measures.masses import (
    boundaries_are_undisturbed,
    excess,
    excess_by_start,
    masses_of,
    outflow,
    starts_on,
)
from ..measures.measurement import Measurement, by_level, noting, worst
from ..measures.thresholds import LONGEST_STEP
from ..studies.refinement import FullRefinement
from ..studies.registry import ByTags
from .classical import at_time, held_to, with_its_tolerance
from .limits import Defects, vanishes, vanishes_from_any_start


@ByTags
def conserves_mass(study: FullRefinement) -> Measurement:
    """Apply the limit rule to the mass that the boundary fluxes do not explain.

    A solver may start from any quadrature of the data, and so from a slightly different integral.
    This is for open ends, and for a source that shows neither that start nor any time but T.
    """
    exact = study.errors.solutions[-1]

    def judge(levels: list[Level]) -> Measurement:
        rows = [excess_by_start(level, exact) for level in levels]
        erratic = study.start_uncertainty(levels[-1])
        erratic += levels[-1].resolution * (not boundaries_are_undisturbed(levels[-1], exact))
        defects = functools.partial(_through_ends, study, levels, exact, erratic)
        return vanishes_from_any_start(defects, rows)

    return study.decide(judge)


@conserves_mass.variant(TIMES)
def _follows_the_exact_mass(study: FullRefinement) -> Measurement:
    problem, solutions = study.problem, study.errors.solutions

    def at_each_time(levels: list[Level]) -> Measurement:
        pairs = (zip(level.at(len(solutions)), solutions, strict=True) for level in levels)
        excesses = np.array([[excess(problem, *pair) for pair in row] for row in pairs])
        gains = excesses[:, 1:] - excesses[:, :1]  # [level, time]
        found = []
        for sizes, exact in zip(gains.T, solutions[1:], strict=True):
            defects = _through_ends(study, levels, exact, levels[-1].resolution, sizes)
            found.append(noting(vanishes(defects), f"at t = {exact.time:.6g}"))
        return worst(found)

    return _and_from_the_start(study, study.decide(at_each_time))


@conserves_mass.variant(CLOSED)
def _is_that_of_the_data(study: FullRefinement) -> Measurement:
    def judge(levels: list[Level]) -> Measurement:
        found = with_its_tolerance(_fits_a_start(study, levels))
        return _unless_it_leaves_the_mesh(levels[-1], found, starts_on(levels[-1]).quadrature)

    return study.decide(judge)


@conserves_mass.variant(CLOSED, TIMES)
def _is_constant(study: FullRefinement) -> Measurement:
    def judge(levels: list[Level]) -> Measurement:
        found = by_level(map(_drift, levels))
        if found.status == "pass":
            return found
        # Two things can excuse a drift. The sum of point values is the mass only up to the mesh's
        # resolution, and a coarse mesh smears the solution out through its ends.
        of_points = [lv.resolution * (lv.final.points is not None) for lv in levels]
        for level, drift, allowed in zip(levels, found.parts, of_points, strict=True):
            if drift.measured > drift.bound + (allowed + outflow(level)) / study.problem.size:
                return found
        drifts = np.array([drift.measured for drift in found.parts])
        found = vanishes(_defects(levels, drifts * study.problem.size, of_points[-1]))
        return _unless_it_leaves_the_mesh(levels[-1], found, of_points[-1])

    return _and_from_the_start(study, study.decide(judge))


@conserves_mass.variant(PARTICLES)
def _is_exact(study: FullRefinement) -> Measurement:
    return by_level(_drift(level, study.problem.initial.mass) for level in study.levels)


def _drift(level: Level, start: float | None = None) -> Measurement:
    masses = masses_of(level)
    start = masses[0] if start is None else start
    k = int(np.argmax(np.abs(masses - start)))
    what = f"the integral goes from {start:.12g} to {masses[k]:.12g}"
    violation = abs(masses[k] - start) / level.problem.size
    return held_to(violation, level.round_off.mass, 0, what, at_time(level, k))


def _rounding(level: Level) -> float:
    """Of its mass: from round-off, printed digits, and the data's own pieces."""
    return level.mass_round_off + 2 * level.final.l1_uncertainty + level.problem.initial.error_bound


def _defects(levels: list[Level], sizes: ArrayLike, resolution: float) -> Defects:
    problem = levels[-1].problem
    return Defects(
        "the relative conservation errors",
        levels,
        np.asarray(sizes) / problem.size,
        uncertainty=np.array(list(map(_rounding, levels))) / problem.size,
        resolution=resolution / problem.size,
        scale=1.0,
        signed=True,
        repeating=0,  # but for the usual samples, which are tried
    )


def _through_ends(
    study: FullRefinement, levels: list[Level], exact: Solution, erratic: float, sizes: ArrayLike
) -> Defects:
    """A last step may miss the time, and a feature that is too fine may leave early or late."""
    problem, finest = study.problem, levels[-1]
    inflow = np.ptp(far_fluxes(problem))
    last_step = inflow and inflow * LONGEST_STEP * finest.step

    def hidden() -> float:
        if exact.time < LONGEST_STEP * finest.step:  # the only step may have been left out
            return inflow * exact.time * 2 / problem.size
        if boundaries_are_undisturbed(finest, exact):
            return 0.0
        return study.errors.beyond_the_mesh(finest, throughout=True) / problem.size

    return replace(
        _defects(levels, sizes, erratic + last_step),
        reference=2 * exact.error_bound / problem.size,
        hidden=hidden,
        repeating=last_step and last_step / LONGEST_STEP / (erratic + last_step),
    )


def _fits_a_start(study: FullRefinement, levels: list[Level]) -> Measurement:
    """The mass of the first snapshots, against that of each quadrature of the data."""
    rows = [excess_by_start(level, study.problem.initial) for level in levels]
    allowed = [starts_on(level).quadrature for level in levels]
    found = vanishes_from_any_start(lambda sizes: _defects(levels, sizes, allowed[-1]), rows)
    for level, row, quadrature in zip(levels, rows, allowed, strict=True):
        alone = _defects([level], row[:1], quadrature)
        bound = alone.noise + alone.resolution
        if alone.size > bound and alone.size > bound + outflow(level) / study.problem.size:
            what = (
                f"the integral is off by {row[0]:.3g}, more than quadrature of the data explains,"
            )
            found = worst([found, held_to(alone.size, bound, 0, what, at_time(level, 0))])
    return found


def _and_from_the_start(study: FullRefinement, found: Measurement) -> Measurement:
    problem = study.problem
    exact = (
        abs(excess(problem, level.snapshots[0], problem.initial)) <= level.mass_round_off
        for level in study.levels
    )
    if all(exact):
        return found
    start = noting(study.decide(lambda levels: _fits_a_start(study, levels)), "at the start")
    return found if start.status == "pass" else worst([found, with_its_tolerance(start)])


def _unless_it_leaves_the_mesh(finest: Level, found: Measurement, allowed: float) -> Measurement:
    """The finest mesh must hold the whole solution."""
    size = finest.problem.size
    allowed += _rounding(finest)
    if found.status != "fail" and allowed < found.measured * size <= allowed + outflow(finest):
        return replace(
            found, undecided="the solution reaches the ends of the mesh: widen the domain"
        )
    return found
