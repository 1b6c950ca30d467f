"""That a solver's oscillations do not grow under refinement, whatever it has promised."""

from dataclasses import replace

import numpy as np

from ....solver.model.arrays import Array
from ..measures.level import Level, spaced, spacings_of
from ..measures.measurement import Measurement, Meshes, Series, worst
from ..measures.norms import variation_of
from ..measures.thresholds import BLOWN_UP, FEWEST_LEVELS, LEAST_EXCESS, LEAST_ORDER, RIPPLES
from ..measures.tolerances import height
from ..studies.refinement import FullRefinement


def oscillations_do_not_grow(study: FullRefinement) -> Measurement:
    """Measure the growth of overshoots and of excess TV under refinement.

    The ripples of a stable scheme keep their height. Their TV may grow, but slowly: as h^(−1/8)
    for Lax–Wendroff at a contact.
    """

    def judge(ladder: list[Level]) -> Measurement:
        levels = spaced(ladder)[-FEWEST_LEVELS - 1 :]
        overshoots, variations = np.transpose([_excesses(study, level) for level in levels])
        what, large = "its overshoots beyond the exact range", RIPPLES * height(study.problem)
        found = _does_not_grow(what, overshoots, levels, large)
        if found.measured > BLOWN_UP:
            return replace(found, bound=BLOWN_UP, undecided="", conclusion="it has blown up")
        # Ripples show in the TV only once the mesh has stopped smearing the peaks. So there, a
        # first excess is no trend unless it is large.
        is_first = variations[-2:][0] <= LEAST_EXCESS * height(study.problem)
        large = RIPPLES * study.errors.solutions[-1].total_variation
        what = "its excesses over the exact TV"
        return worst([found, _does_not_grow(what, variations, levels, large, is_first * large)])

    return study.decide(judge)


def _excesses(study: FullRefinement, level: Level) -> tuple[float, float]:
    """In range and in TV: at any time over the most that the exact solution has, and at T."""
    values, solutions = level.stack.values, study.errors.solutions
    variations, overshoot, variation = variation_of(study.problem, values), 0.0, 0.0
    for exact, times in ((solutions, slice(None)), (solutions[-1:], slice(-1, None))):
        states = [u for s in exact for u in (s.minimum, s.maximum, *(s.far_states or ()))]
        above, below = values[times].max() - max(states), min(states) - values[times].min()
        overshoot = max(overshoot, above, below)
        variation = max(variation, variations[times].max() - max(s.total_variation for s in exact))
    return overshoot, variation


def _does_not_grow(
    what: str, sizes: Array, levels: list[Level], large: float, least: float = 0.0
) -> Measurement:
    """It grows if the finest is above what h^(−LEAST_ORDER) makes of each of the two before. That
    fails once it has happened in three refinements, and has made it `large`: smaller ripples may
    still level off, as those of WENO do when its weights become linear."""
    finest, scale = levels[-1], height(levels[-1].problem)
    scaled = sizes * (spacings_of(levels) / finest.spacing) ** LEAST_ORDER
    least += (LEAST_EXCESS + finest.round_off.variation) * scale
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
