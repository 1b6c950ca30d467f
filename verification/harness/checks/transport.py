"""The check `transport`: the Wasserstein distance to the exact solution tends to zero.

That distance is the L¹ norm of the error in the mass left of x. Numerical diffusion hardly changes
that mass, while a wrong speed or time does. So a small bias shows in it on meshes where the L¹
error still falls.
"""

import numpy as np

from ..adapters.adapter import FILES
from ..measures.displacement import displaced, distance_within_wide_cells, grid_of
from ..measures.level import Level, recent, spaced
from ..measures.level_errors import AT_THE_END
from ..measures.masses import initial_samplings
from ..measures.measurement import Measurement, Skip
from ..measures.thresholds import FEWEST_LEVELS, LARGE_ERROR_RESOLUTIONS, MOST_UNEXPLAINED_SHARE
from ..studies.refinement import FullRefinement
from ..studies.registry import ByTags
from .limits import Defects, vanishes


@ByTags
def wasserstein_error_vanishes(study: FullRefinement) -> Measurement:
    """Apply the limit rule to the Wasserstein errors, each extrapolated to h = 0."""
    return _judge_wasserstein_errors(study, start_is_seen=True)


@wasserstein_error_vanishes.variant(FILES)
def check_transport_without_initial_values(study: FullRefinement) -> Measurement:
    """Judge the Wasserstein errors of files, which do not show how the data were discretized."""
    return _judge_wasserstein_errors(study, start_is_seen=False)


def _judge_wasserstein_errors(study: FullRefinement, *, start_is_seen: bool) -> Measurement:
    if len(spaced(study.levels)) < 2:
        raise Skip("it needs two mesh sizes")
    return study.decide(
        lambda levels: vanishes(_extrapolated_distances(study, levels, start_is_seen)),
        few_output_times=True,
    )


def _extrapolated_distances(
    study: FullRefinement, levels: list[Level], start_is_seen: bool
) -> Defects:
    """Return the Wasserstein errors as defects, after Richardson extrapolation to h = 0.

    Each level is extrapolated together with the nearest one that is well coarser.
    """
    levels = recent(levels, FEWEST_LEVELS + 1)
    problem, exact, finest = study.problem, study.errors.solutions[-1], levels[-1]
    grid = grid_of(problem, [level.final for level in levels])
    moved = {level: displaced(level, exact, grid) for level in levels}
    limits = {}
    for i, level in enumerate(levels):
        for coarse in spaced(levels[: i + 1])[-2:-1]:
            limits[level] = moved[coarse].extrapolated(moved[level], coarse.spacing / level.spacing)
    if len(limits) == 1:  # of two meshes, the finer one's own distance is all there is to compare
        limits = {spaced(levels)[0]: moved[finest], **limits}
    *_, earlier, later = limits.values()
    length, last = float(np.ptp(grid)), moved[finest]

    def hidden() -> float:
        """Return the distance at which a correct solver may stagnate on these meshes.

        It comes from sampled data, features finer than the mesh, the viscosity of implicit steps,
        and the error of the extrapolation, which the last two extrapolations show.
        """
        viscosity = problem.max_speed**2 * study.forced_step(spaced(levels)[-2]) / 2
        diffused = viscosity * problem.final_time * problem.initial.total_variation
        misplaced = (last.initial_sampling_error + study.errors.unresolved_error(finest)) * length
        return misplaced + diffused + in_wide_cells + 2 * later.distance(earlier)

    # A correct solver may stop within a step of T.
    one_step = min(finest.step, problem.final_time) * last.per_time if last.per_time else 0.0
    # A cell of mass m across a vacuum of width w hides m w/4 or more, and may misplace m w.
    in_wide_cells = LARGE_ERROR_RESOLUTIONS * distance_within_wide_cells(finest, exact, grid)
    in_cells = max(finest.resolution * finest.h, in_wide_cells)
    # The mass in a file may fit some initial values by chance. Two extrapolated errors of the same
    # shape confirm them.
    is_known = (
        last.start_is_known and later.distance(earlier) <= MOST_UNEXPLAINED_SHARE * later.size
    )
    initial_sampling_error = last.initial_sampling_error
    if not (start_is_seen or is_known):
        initial_sampling_error += initial_samplings(finest).quadrature
    rounding = finest.mass_round_off + 3 * finest.final.l1_uncertainty
    return Defects(
        "the Wasserstein distances, each extrapolated to h = 0,",
        list(limits),
        np.array([limit.size for limit in limits.values()]),
        uncertainty=(rounding + study.errors.bounds[AT_THE_END]) * length,
        resolution=one_step + in_cells + initial_sampling_error * length,
        hidden=hidden,
        signed=True,
    )
