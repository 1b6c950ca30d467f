"""The check `balance`: waves travel at their true speed, for the true time.

Between two constant states, the integral of u changes by t (f(left) − f(right)). An error in that
flux balance is expressed as a time offset: the time by which the solution is ahead.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..adapters.adapter import ANY_PROBLEM
from ..measures.constant_states import TimeOffset, best_output_time_index, time_offsets_by_sampling
from ..measures.level import Level, recent
from ..measures.measurement import Measurement, Skip, noting
from ..measures.thresholds import (
    IDENTICAL_DEFECTS,
    LONGEST_STEP,
    MOTIONLESS_TRAVEL,
    NEGLIGIBLE_SPEED_ERROR,
)
from ..studies.refinement import FullRefinement
from ..studies.registry import ByTags
from .limits import Defects, vanishes, vanishes_from_any_start

NO_CONSTANT_STATES = "it needs two constant states with different fluxes, and no wave at either"


@ByTags
def flux_balance_holds(study: FullRefinement) -> Measurement:
    """Apply the limit rule to the error of the flux balance between two constant states."""
    if not time_offsets_in_files(study.levels):
        raise Skip(NO_CONSTANT_STATES)
    return study.decide(
        lambda levels: vanishes_from_any_start(time_offset_defects, time_offsets_in_files(levels))
    )


@flux_balance_holds.variant(ANY_PROBLEM)
def check_balance_on_case_or_probe(study: FullRefinement) -> Measurement:
    """Check the flux balance on the case, and on a probe if the case cannot measure it sharply.

    The probe has piecewise-constant data, with the flux and the states of the case.
    """
    on_the_case = None
    if (time_index := best_output_time_index(study.levels[-2:])) is not None:
        on_the_case = study.decide(
            lambda levels: vanishes(time_offset_defects(time_offsets_on_case(levels, time_index)))
        )
        on_the_case = noting(on_the_case, f"at t = {study.exact.times[time_index]:.6g}")
        if on_the_case.status != "pass" or on_the_case.bound < NEGLIGIBLE_SPEED_ERROR:
            return on_the_case
    if offsets := study.probe_time_offsets:
        found = noting(
            vanishes(time_offset_defects(offsets)), "on a probe with piecewise-constant data"
        )
        # The solver need not be made for jumps. Only a fault that all waves share is one here too.
        finest = offsets[-1].offset
        is_shared = finest.confirmed or time_offset_defects(offsets).agrees(IDENTICAL_DEFECTS)
        if found.status == "pass" or (found.status == "fail" and is_shared and not finest.misfit):
            return found
    if on_the_case is None:
        raise Skip(NO_CONSTANT_STATES)
    return on_the_case


def time_offsets_in_files(levels: list[Level]) -> list[list[TimeOffset]]:
    """Return `time_offsets_by_sampling` for each level on which the best fit can be measured."""
    return [offsets for level in levels if (offsets := time_offsets_by_sampling(level))[0].is_sharp]


def time_offsets_on_case(levels: list[Level], time_index: int) -> list[TimeOffset]:
    """Return the time offsets of the case at one output time, on the finest levels.

    Those that are too uncertain are left out. If all are, that of the finest level is returned.
    """
    offsets = [TimeOffset.of(level, time_index) for level in recent(levels)]
    return [one for one in offsets if one.is_sharp] or offsets[-1:]


def time_offset_defects(offsets: Sequence[TimeOffset]) -> Defects:
    """Return the time offsets, relative to their times, as defects for the limit rule.

    The last time step may miss the output time, or be left out if it is the only step.
    """
    last = offsets[-1]
    one_step = LONGEST_STEP * last.level.step / last.t
    defects = Defects(
        "the relative errors in the flux balance",
        [one.level for one in offsets],
        np.array([one.share for one in offsets]),
        uncertainty=np.array([one.offset.uncertainty / one.t for one in offsets]),
        resolution=one_step,
        signed=True,
        repeating=1 / LONGEST_STEP,
    )
    has_not_moved = one_step > 1 and last.share < MOTIONLESS_TRAVEL - 1
    return replace(defects, hidden=lambda: np.inf) if has_not_moved else defects
