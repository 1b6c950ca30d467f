"""The check `mass`: the integral of u changes only by the fluxes through the boundaries.

A solver may start from cell averages or from samples of the data, so its initial mass is known only
up to the error of a quadrature. The variants differ in whether mass can cross the boundaries, and
in whether the solution is seen before the final time.
"""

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
    excess_by_sampling,
    initial_samplings,
    masses_of,
    outflow,
)
from ..measures.measurement import Measurement, by_level, noting, worst
from ..measures.thresholds import LONGEST_STEP
from ..studies.refinement import FullRefinement
from ..studies.registry import ByTags
from .classical import at_time, compare_with_round_off, suggest_tolerance
from .limits import Defects, smearing_error, vanishes, vanishes_from_any_start


@ByTags
def conserves_mass(study: FullRefinement) -> Measurement:
    """Apply the limit rule to the mass that the boundary fluxes do not explain.

    A solver may start from any quadrature of the data, and so from a slightly different integral.
    This default is for open boundaries and a solution that is seen only at T.
    """
    exact = study.errors.solutions[-1]

    def judge(levels: list[Level]) -> Measurement:
        rows = [excess_by_sampling(level, exact) for level in levels]
        erratic = study.start_uncertainty(levels[-1])
        if not boundaries_are_undisturbed(levels[-1], exact):
            erratic += levels[-1].resolution
        defects = functools.partial(_open_boundary_defects, study, levels, exact, erratic)
        return vanishes_from_any_start(defects, rows)

    return study.decide(judge)


@conserves_mass.variant(TIMES)
def check_mass_follows_boundary_fluxes(study: FullRefinement) -> Measurement:
    """Compare the change of mass since t = 0 with the exact change, at each reference time."""
    problem, solutions = study.problem, study.errors.solutions

    def at_each_time(levels: list[Level]) -> Measurement:
        pairs = (zip(level.at(len(solutions)), solutions, strict=True) for level in levels)
        excesses = np.array([[excess(problem, *pair) for pair in row] for row in pairs])
        gains = excesses[:, 1:] - excesses[:, :1]  # [level, time]
        found = []
        for sizes, exact in zip(gains.T, solutions[1:], strict=True):
            defects = _open_boundary_defects(study, levels, exact, levels[-1].resolution, sizes)
            found.append(noting(vanishes(defects), f"at t = {exact.time:.6g}"))
        return worst(found)

    return _include_initial_mass(study, study.decide(at_each_time))


@conserves_mass.variant(CLOSED)
def check_final_mass_equals_initial(study: FullRefinement) -> Measurement:
    """Compare the mass at T with that of the data, on a domain that no mass can leave."""

    def judge(levels: list[Level]) -> Measurement:
        found = suggest_tolerance(_compare_with_quadratures(study, levels))
        return _excuse_outflow(levels[-1], found, initial_samplings(levels[-1]).quadrature)

    return study.decide(judge)


@conserves_mass.variant(CLOSED, TIMES)
def check_mass_is_constant(study: FullRefinement) -> Measurement:
    """Check that the mass is constant in time, on a domain that no mass can leave."""

    def judge(levels: list[Level]) -> Measurement:
        found = by_level(map(_mass_drift, levels))
        if found.status == "pass":
            return found
        # Two things can excuse a drift. The sum of point values is the mass only up to the mesh's
        # resolution, and a coarse mesh smears the solution out through its boundaries.
        of_points = [0.0 if lv.final.points is None else lv.resolution for lv in levels]
        for level, drift, allowed in zip(levels, found.parts, of_points, strict=True):
            if drift.measured > drift.bound + (allowed + outflow(level)) / study.problem.size:
                return found
        drifts = np.array([drift.measured for drift in found.parts])
        found = vanishes(_mass_defects(levels, drifts * study.problem.size, of_points[-1]))
        return _excuse_outflow(levels[-1], found, of_points[-1])

    return _include_initial_mass(study, study.decide(judge))


@conserves_mass.variant(PARTICLES)
def check_mass_of_particles(study: FullRefinement) -> Measurement:
    """Check that the particle scheme has the mass of the data at every time, to round-off."""
    return by_level(_mass_drift(level, study.problem.initial.mass) for level in study.levels)


def _mass_drift(level: Level, start: float | None = None) -> Measurement:
    """Measure the largest deviation of the mass from `start`, by default the run's initial mass."""
    masses = masses_of(level)
    start = masses[0] if start is None else start
    k = int(np.argmax(np.abs(masses - start)))
    what = f"the integral goes from {start:.12g} to {masses[k]:.12g}"
    violation = abs(masses[k] - start) / level.problem.size
    return compare_with_round_off(violation, level.round_off.mass, 0, what, at_time(level, k))


def _mass_rounding_error(level: Level) -> float:
    """Return the uncertainty of the mass from round-off, printed digits and the fit of the data."""
    return level.mass_round_off + 2 * level.final.l1_uncertainty + level.problem.initial.error_bound


def _mass_defects(levels: list[Level], sizes: ArrayLike, resolution: float) -> Defects:
    """Return errors of the mass, relative to the problem's size, as defects for the limit rule."""
    problem = levels[-1].problem
    return Defects(
        "the relative conservation errors",
        levels,
        np.asarray(sizes) / problem.size,
        uncertainty=np.array(list(map(_mass_rounding_error, levels))) / problem.size,
        resolution=resolution / problem.size,
        scale=1.0,
        signed=True,
        repeating=0,  # only the error of the usual samples repeats, and those are tried in turn
    )


def _open_boundary_defects(
    study: FullRefinement, levels: list[Level], exact: Solution, erratic: float, sizes: ArrayLike
) -> Defects:
    """Return errors of the mass as defects, with the allowances for open boundaries.

    `erratic` is the O(h) error that the caller allows. In addition, the last time step may miss the
    output time, and a feature finer than the mesh may leave the domain early or late.
    """
    problem, finest = study.problem, levels[-1]
    inflow = np.ptp(far_fluxes(problem))
    last_step = inflow and inflow * LONGEST_STEP * finest.step

    def hidden() -> float:
        if exact.time < LONGEST_STEP * finest.step:  # the only step may have been left out
            return inflow * exact.time * 2 / problem.size
        if boundaries_are_undisturbed(finest, exact):
            return 0.0
        return study.errors.unresolved_error(finest, throughout=True) / problem.size

    return replace(
        _mass_defects(levels, sizes, erratic + last_step),
        reference=2 * exact.error_bound / problem.size,
        hidden=hidden,
        repeating=last_step and last_step / LONGEST_STEP / (erratic + last_step),
        one_mesh=smearing_error(finest, exact.time) / problem.size,
    )


def _compare_with_quadratures(study: FullRefinement, levels: list[Level]) -> Measurement:
    """Compare the mass of each level's first snapshot with that of each quadrature of the data."""
    rows = [excess_by_sampling(level, study.problem.initial) for level in levels]
    allowed = [initial_samplings(level).quadrature for level in levels]
    found = vanishes_from_any_start(lambda sizes: _mass_defects(levels, sizes, allowed[-1]), rows)
    for level, row, quadrature in zip(levels, rows, allowed, strict=True):
        alone = _mass_defects([level], row[:1], quadrature)
        bound = alone.noise + alone.resolution
        if alone.size > bound and alone.size > bound + outflow(level) / study.problem.size:
            what = (
                f"the integral is off by {row[0]:.3g}, more than quadrature of the data explains,"
            )
            found = worst(
                [found, compare_with_round_off(alone.size, bound, 0, what, at_time(level, 0))]
            )
    return found


def _include_initial_mass(study: FullRefinement, found: Measurement) -> Measurement:
    """Return the worse of `found` and the check that the runs start with the mass of the data."""
    problem = study.problem
    exact = (
        abs(excess(problem, level.snapshots[0], problem.initial)) <= level.mass_round_off
        for level in study.levels
    )
    if all(exact):
        return found
    start = noting(
        study.decide(lambda levels: _compare_with_quadratures(study, levels)), "at the start"
    )
    return found if start.status == "pass" else worst([found, suggest_tolerance(start)])


def _excuse_outflow(finest: Level, found: Measurement, allowed: float) -> Measurement:
    """Leave a failure undecided if outflow through the ends of the finest mesh could explain it."""
    size = finest.problem.size
    allowed += _mass_rounding_error(finest)
    if found.status != "fail" and allowed < found.measured * size <= allowed + outflow(finest):
        return replace(
            found, undecided="the solution reaches the ends of the mesh: widen the domain"
        )
    return found
