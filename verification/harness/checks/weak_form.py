"""That the limit is a weak solution, and meets the entropy inequalities."""

from dataclasses import replace

import numpy as np

from ..adapters.adapter import OWN_STEPS
from ..measures.jumps import Jump, violation
from ..measures.level import Level, spaced
from ..measures.measurement import Measurement, noting
from ..measures.thresholds import KEPT, SMALL
from ..studies.probes import PROBE_CELLS
from ..studies.refinement import FullRefinement
from ..studies.registry import ByTags
from .limits import Defects, vanishes


@ByTags
def weak_residual_vanishes(study: FullRefinement) -> Measurement:
    """Apply the limit rule to the residuals of the weak form."""
    return study.decide(lambda levels: _vanishes(study, 0, levels))


@weak_residual_vanishes.variant(OWN_STEPS)
def _and_between_plateaus(study: FullRefinement) -> Measurement:
    """The balance is the weak form for one more test function, which is 1 between two plateaus."""
    return study.failure_of("balance") or weak_residual_vanishes.default(study)


@ByTags
def entropy_residual_vanishes(study: FullRefinement) -> Measurement:
    """Apply the limit rule to the negative parts of the Kruzhkov residuals."""
    return study.decide(lambda levels: _vanishes(study, 1, levels))


@entropy_residual_vanishes.variant(OWN_STEPS)
def _and_at_single_jumps(study: FullRefinement) -> Measurement:
    """The test functions are too wide for one jump, so an expansion shock is looked for too."""
    on_the_case = study.failure_of("convergence")
    if on_the_case and on_the_case.jump:
        return on_the_case
    return _kept_expansion_shock(study) or entropy_residual_vanishes.default(study)


def _vanishes(study: FullRefinement, which: int, levels: list[Level]) -> Measurement:
    problem, finest = study.problem, levels[-1]
    residuals = [study.residuals_of(level)[which] for level in levels]

    def hidden() -> float:
        step = study.forced_step(spaced(levels)[-2])
        one_step = problem.initial.total_variation * problem.max_speed * step
        lost = study.errors.beyond_the_mesh(finest, throughout=True) + finest.resolution
        return 2 * study.exact.quadrature_error + (one_step + lost) / problem.size

    defects = Defects(
        f"the residuals relative to {study.domain.size_name}",
        levels,
        np.array([residual.size for residual in residuals]),
        uncertainty=finest.round_off.mass,
        resolution=finest.resolution / problem.size,
        hidden=hidden,
        scale=study.exact.content / problem.size,
    )
    found = vanishes(defects)
    if found.status != "pass":  # only now, since the error of the quadrature takes 65 references
        quadrature = 2 * study.exact.quadrature_error
        if defects.size <= defects.noise + min(quadrature, 2 * SMALL):
            reading = "the last is within the error of the quadrature in time"
            allowed = defects.noise + quadrature
            found = Measurement(
                defects.size, allowed, found.what, series=found.series, conclusion=reading
            )
        elif found.undecided and defects.size <= 2 * quadrature:
            obstacle = "the error of the quadrature in time hides it: use an earlier final_time"
            found = replace(found, undecided=obstacle)
    return noting(found, f"the last for {residuals[-1].where}")


def _kept_expansion_shock(study: FullRefinement) -> Measurement | None:
    """A counterexample: a jump across a sonic state of the case, which the solver leaves standing.

    A scheme of second order may heal one that moves. A weak entropy fix opens it slowly, but
    further on a finer mesh.
    """
    coarse = study.probes.expansion_shock(PROBE_CELLS)
    if coarse is None or coarse.kept < KEPT:
        return None
    if 1 - coarse.kept > coarse.level.round_off.density:
        fine = study.probes.expansion_shock(4 * PROBE_CELLS)
        if fine is None or 1 - fine.kept > 2 * (1 - coarse.kept):
            return None
    left, right = coarse.level.problem.initial.values
    sonic = round(coarse.sonic / abs(right - left), 9) * abs(right - left) + 0.0
    what = (
        f"a fan of this case crosses u = {sonic:.3g}, where f′ changes sign. On a probe, whose "
        f"data jump from {left:.3g} to {right:.3g} instead, the solver leaves that jump standing"
    )
    jump = Jump(violation(coarse.level.problem, np.array([left, right])), left, right)
    return Measurement(coarse.kept, KEPT, what, fault=True, jump=jump)
