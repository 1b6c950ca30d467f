"""That a solver starts from the data."""

import numpy as np

from ..adapters.source import OWN_STEPS, TIMES
from ..measures.level import Level
from ..measures.measurement import Measurement
from ..measures.norms import norms
from ..measures.thresholds import NEAR_MISS
from ..studies.ladder import FullLadder
from ..studies.registry import DERIVED, check
from .limits import Defects, vanishes


@check(FullLadder, origin=DERIVED, source="the data", needs=[OWN_STEPS, TIMES])
def alignment(study: FullLadder) -> Measurement:
    """The first snapshot is the data, or tends to it under refinement."""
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
