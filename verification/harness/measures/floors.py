"""A floor: a small least depth, density or pressure that a solver imposes in dry cells or vacuum.

Raising the empty cells to the floor adds its height times their length to the integral, which is
the same on every mesh.
"""

from typing import NamedTuple

import numpy as np

from ....reference import Solution
from .components import as_component
from .level import Level
from .masses import excess, excess_by_sampling
from .thresholds import END_CELLS, FLOOR_MASS_FACTOR, FLOOR_SPREAD, HIGHEST_FLOOR
from .tolerances import state_scale


class Floor(NamedTuple):
    """The floor of one conserved component.

    height  its value
    share   that value over the range of the component
    gain    the gain of the integral that it explains
    """

    height: float
    share: float
    gain: float


def floor_of(level: Level, exact: Solution) -> Floor | None:
    """Return the floor of a run, if it has one that matches the gain of its integral by T.

    The floor is the least value, if that is small and positive, and many of the cells hold it that
    are empty in the `exact` solution.
    """
    problem, final = as_component(level.problem), level.final
    height, is_empty = float(final.values.min()), exact.averages(final.edges) == 0
    is_at_floor = is_empty & (final.values <= (1 + FLOOR_SPREAD) * height)
    share = height / state_scale(problem)
    if not 0 < share <= HIGHEST_FLOOR or is_at_floor.sum() < END_CELLS:
        return None
    is_empty |= problem.initial.averages(final.edges) == 0
    most = FLOOR_MASS_FACTOR * height * float(final.widths @ is_empty)
    gains = (gain for gain in _possible_gains(level, exact) if 0 < gain <= most)
    return next((Floor(height, share, gain) for gain in gains), None)


def _possible_gains(level: Level, exact: Solution) -> list[float]:
    """Return the gain of the integral by T, for each start that the solver may have had."""
    if len(level.snapshots) == 1:
        return excess_by_sampling(level, exact)
    problem, first = level.problem, level.snapshots[0]
    since_start = excess(problem, level.final, exact) - excess(problem, first, problem.initial)
    at_start = np.array([*excess_by_sampling(level, problem.initial), 0.0])
    return [float(gain) for gain in at_start + since_start]
