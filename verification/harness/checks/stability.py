"""The check `stability`: oscillations do not grow under refinement, whatever was declared."""

from dataclasses import replace

import numpy as np

from ....solver.model.arrays import Array
from ..measures.level import Level, spaced, spacings_of
from ..measures.measurement import Measurement, Meshes, Series, worst
from ..measures.norms import variation_of
from ..measures.thresholds import (
    BLOW_UP_FACTOR,
    FEWEST_LEVELS,
    LEAST_NOTICED_EXCESS,
    LEAST_ORDER,
    MOST_STABLE_RIPPLE,
)
from ..measures.tolerances import state_scale
from ..studies.refinement import FullRefinement


def oscillations_do_not_grow(study: FullRefinement) -> Measurement:
    """Measure the growth of overshoots and of excess TV under refinement.

    The ripples of a stable scheme keep their height. Their TV may grow, but slowly: as h^(−1/8)
    for Lax–Wendroff at a contact.
    """

    def judge(all_levels: list[Level]) -> Measurement:
        levels = spaced(all_levels)[-FEWEST_LEVELS - 1 :]
        overshoots, variations = np.transpose([_excesses(study, level) for level in levels])
        what = "its overshoots beyond the exact range"
        large = MOST_STABLE_RIPPLE * state_scale(study.problem)
        found = _judge_growth(what, overshoots, levels, large)
        rounding = np.max(levels[-1].final.value_uncertainty) / state_scale(study.problem)
        if found.measured > BLOW_UP_FACTOR + rounding:
            return replace(found, bound=BLOW_UP_FACTOR, undecided="", conclusion="it has blown up")
        # Ripples show in the TV only once the mesh has stopped smearing the peaks. So there, a
        # first excess is no trend unless it is large.
        is_first = variations[-2:][0] <= LEAST_NOTICED_EXCESS * state_scale(study.problem)
        large = MOST_STABLE_RIPPLE * study.errors.solutions[-1].total_variation
        least = large if is_first else 0.0
        what = "its excesses over the exact TV"
        return worst([found, _judge_growth(what, variations, levels, large, least)])

    return study.decide(judge)


def _excesses(study: FullRefinement, level: Level) -> tuple[float, float]:
    """Return the overshoot beyond the exact range, and the excess over the exact TV.

    Each is the larger of two: that of all times over the exact solution's extreme, and that at T.
    """
    values, solutions = level.stack.values, study.errors.solutions
    variations, overshoot, variation = variation_of(study.problem, values), 0.0, 0.0
    for exact, times in ((solutions, slice(None)), (solutions[-1:], slice(-1, None))):
        states = [u for s in exact for u in (s.minimum, s.maximum, *(s.far_states or ()))]
        above, below = values[times].max() - max(states), min(states) - values[times].min()
        overshoot = max(overshoot, above, below)
        variation = max(variation, variations[times].max() - max(s.total_variation for s in exact))
    return overshoot, variation


def _judge_growth(
    what: str, sizes: Array, levels: list[Level], large: float, least: float = 0.0
) -> Measurement:
    """Judge whether the excesses `sizes` grow like h^(−LEAST_ORDER) or faster.

    The finest is compared with what that rate makes of each of the two before it, and ignored up to
    `least`. Growth fails once it has lasted three refinements and is above `large`. Smaller
    oscillations may still level off, as those of WENO do when its weights become linear.
    """
    finest, scale = levels[-1], state_scale(levels[-1].problem)
    scaled = sizes * (spacings_of(levels) / finest.spacing) ** LEAST_ORDER
    least += (LEAST_NOTICED_EXCESS + finest.round_off.variation) * scale
    allowed = max(least, *scaled[-FEWEST_LEVELS:][: 2 if len(levels) > 2 else 1])
    series = Series(tuple(sizes.tolist()), tuple(level.n_cells for level in levels))
    found = Measurement(sizes[-1] / scale, allowed / scale, what, series=series)
    if found.status == "pass":
        return found
    found = replace(found, conclusion="they grow under refinement, as in an instability")
    has_grown = len(levels) > FEWEST_LEVELS and (np.diff(scaled) > 0).all() and sizes[-2] > least
    if has_grown and sizes[-1] > large:
        return found
    return replace(found, undecided=Meshes.FINER, suspect=True)
