"""That a solver's oscillations do not grow under refinement, whatever it has promised."""

from dataclasses import replace

import numpy as np

from ...solver.problems.arrays import Array
from ..measures.level import Level
from ..measures.measurement import Measurement, worst
from ..measures.norms import variation_of
from ..measures.tolerances import height
from ..solvers.source import OWN_STEPS
from ..studies.ladder import FullLadder
from ..studies.registry import DERIVED, check
from .vanishing import BLOWN_UP, LEAST_ORDER

LEAST_EXCESS = 0.01  # of the data's range: smaller ones come and go with a jump's place in its cell


@check(FullLadder, origin=DERIVED, source="stability", needs=[OWN_STEPS])
def stability(study: FullLadder) -> Measurement:
    """What the solution has in range and in TV beyond the exact one does not grow under refinement.

    The ripples of a stable scheme keep their height. Their TV may grow, but slowly: as h^(−1/8)
    for Lax–Wendroff at a contact.
    """

    def judge(levels: list[Level]) -> Measurement:
        overshoots, variations = np.transpose([_excesses(study, level) for level in levels[-4:]])
        found = _does_not_grow("leaves the exact range by", overshoots, levels[-4:])
        if overshoots[-1] > BLOWN_UP * height(study.problem):
            detail = f"{found.detail}: it has blown up"
            return Measurement(overshoots[-1] / height(study.problem), BLOWN_UP, detail)
        return worst([found, _does_not_grow("exceeds the exact TV by", variations, levels[-4:])])

    return study.decide(judge)


def _excesses(study: FullLadder, level: Level) -> tuple[float, float]:
    """In range and in TV: over the data at any time, or over the exact solution at T."""
    problem, values = study.problem, level.stack.values
    variations, overshoot, variation = variation_of(problem, values), 0.0, 0.0
    for exact, times in ((problem.initial, slice(None)), (study.solutions[-1], slice(-1, None))):
        states = (exact.minimum, exact.maximum, *(problem.far_states or ()))
        overshoot = max(
            overshoot, values[times].max() - max(states), min(states) - values[times].min()
        )
        variation = max(variation, variations[times].max() - exact.total_variation)
    return overshoot, variation


def _does_not_grow(what: str, sizes: Array, levels: list[Level]) -> Measurement:
    """It grows if the finest is above what h^(−LEAST_ORDER) makes of each of the two before."""
    scale, cells = height(levels[-1].problem), ", ".join(str(lv.n_cells) for lv in levels)
    detail = f"it {what} {', '.join(f'{size:.3g}' for size in sizes)} for N = {cells}"
    scaled = sizes * (np.array([lv.spacing for lv in levels]) / levels[-1].spacing) ** LEAST_ORDER
    least = (LEAST_EXCESS + levels[-1].round_off.variation) * scale
    allowed = max(least, scaled[-3:-1].max()) if len(levels) > 1 else np.inf
    found = Measurement(sizes[-1] / scale, min(allowed, max(least, 2 * sizes[-1])) / scale, detail)
    if found.status == "pass":
        return found
    found = replace(found, detail=f"{detail}, which grows as an instability does")
    if len(levels) > 3 and (np.diff(scaled) > 0).all() and sizes[-2] > least:
        return found
    return replace(found, undecided="finer meshes would show whether that goes on", suspect=True)
