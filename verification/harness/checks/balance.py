"""That waves travel at their true speed, for the true time: the balance between constant states."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..adapters.adapter import ANY_PROBLEM
from ..measures.constant_states import TimeOffset, sharpest_output_time, time_offsets_by_start
from ..measures.level import Level, recent
from ..measures.measurement import Measurement, Skip, noting
from ..measures.thresholds import CLEAR, LONGEST_STEP, SURE
from ..studies.refinement import FullRefinement
from ..studies.registry import ByTags
from .limits import Defects, vanishes, vanishes_from_any_start

NO_PLATEAUS = "it needs two constant states with different fluxes, and no wave at either"


@ByTags
def flux_balance_holds(study: FullRefinement) -> Measurement:
    """Apply the limit rule to the error of the flux balance between two constant states."""
    if not time_offsets_in_files(study.levels):
        raise Skip(NO_PLATEAUS)
    return study.decide(
        lambda levels: vanishes_from_any_start(time_offset_defects, time_offsets_in_files(levels))
    )


@flux_balance_holds.variant(ANY_PROBLEM)
def _or_on_a_probe(study: FullRefinement) -> Measurement:
    """On the case itself if its plateaus tell, and else on a staircase of its flux and states."""
    own = None
    if (stop := sharpest_output_time(study.levels[-2:])) is not None:
        own = study.decide(
            lambda levels: vanishes(time_offset_defects(own_time_offsets(levels, stop)))
        )
        own = noting(own, f"at t = {study.exact.times[stop]:.6g}")
        if own.status != "pass" or own.bound < CLEAR:
            return own
    if lags := study.probe_time_offsets:
        found = noting(
            vanishes(time_offset_defects(lags)), "on a probe with piecewise-constant data"
        )
        # The solver need not be made for jumps. Only a fault that all waves share is one here too.
        is_shared = lags[-1].offset.confirmed or time_offset_defects(lags).agrees(CLEAR)
        if found.status == "pass" or (
            found.status == "fail" and is_shared and not lags[-1].offset.misfit
        ):
            return found
    if own is None:
        raise Skip(NO_PLATEAUS)
    return own


def time_offsets_in_files(levels: list[Level]) -> list[list[TimeOffset]]:
    """`time_offsets_by_start` of each level on which the best of them can be read."""
    return [lags for level in levels if (lags := time_offsets_by_start(level))[0].is_sharp]


def own_time_offsets(levels: list[Level], stop: int) -> list[TimeOffset]:
    """Those that can be read on the recent levels; at least that of the finest."""
    lags = [TimeOffset.of(level, stop) for level in recent(levels)]
    return [lag for lag in lags if lag.is_sharp] or lags[-1:]


def time_offset_defects(lags: Sequence[TimeOffset]) -> Defects:
    """As shares of their times. A last step may miss the time, or be left out if it is the only."""
    last = lags[-1]
    one_step = LONGEST_STEP * last.level.step / last.t
    defects = Defects(
        "the relative errors in the flux balance",
        [lag.level for lag in lags],
        np.array([lag.share for lag in lags]),
        uncertainty=np.array([lag.offset.uncertainty / lag.t for lag in lags]),
        resolution=one_step,
        signed=True,
        repeating=1 / LONGEST_STEP,
    )
    has_not_moved = one_step > 1 and last.share < SURE - 1
    return replace(defects, hidden=lambda: np.inf) if has_not_moved else defects
