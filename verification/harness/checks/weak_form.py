"""The checks `weak_residual` and `entropy_residual`: the limit is the entropy solution.

For test functions φ ≥ 0 and constants k, up to the terms at the first and the last time,

    ∬ u φ_t + f(u) φ_x dx dt = 0,
    ∬ |u − k| φ_t + sign(u − k) (f(u) − f(k)) φ_x dx dt ≥ 0.
"""

from dataclasses import replace

import numpy as np

from ..adapters.adapter import OWN_STEPS
from ..measures.jumps import Jump, violation
from ..measures.level import Level, spaced
from ..measures.measurement import Measurement, noting
from ..measures.thresholds import (
    MOST_PASSING_QUADRATURE,
    OPENING_GAIN,
    PERSISTENT_JUMP_FRACTION,
)
from ..studies.probes import PROBE_CELLS
from ..studies.refinement import FullRefinement
from ..studies.registry import ByTags
from .limits import Defects, vanishes

WEAK, ENTROPY = 0, 1  # the indices of the two residuals in `FullRefinement.residuals_of`


@ByTags
def weak_residual_vanishes(study: FullRefinement) -> Measurement:
    """Apply the limit rule to the residuals of the weak form."""
    return study.decide(lambda levels: _judge_residuals(study, WEAK, levels))


@weak_residual_vanishes.variant(OWN_STEPS)
def check_weak_form_and_flux_balance(study: FullRefinement) -> Measurement:
    """Return a failure of the flux balance if there is one, and else judge the weak residuals.

    The balance is the weak form for one more test function, which is 1 between two constant states.
    """
    return study.failure_of("balance") or weak_residual_vanishes.default(study)


@ByTags
def entropy_residual_vanishes(study: FullRefinement) -> Measurement:
    """Apply the limit rule to the negative parts of the Kruzhkov residuals."""
    return study.decide(lambda levels: _judge_residuals(study, ENTROPY, levels))


@entropy_residual_vanishes.variant(OWN_STEPS)
def check_entropy_residual_and_jumps(study: FullRefinement) -> Measurement:
    """Return a jump that breaks the entropy condition, or else judge the Kruzhkov residuals.

    The test functions are too wide to show a single jump, so one is looked for on the case and on a
    probe.
    """
    on_the_case = study.failure_of("convergence")
    if on_the_case and on_the_case.jump:
        return on_the_case
    return _standing_expansion_shock(study) or entropy_residual_vanishes.default(study)


def _judge_residuals(study: FullRefinement, which: int, levels: list[Level]) -> Measurement:
    """Apply the limit rule to the WEAK or ENTROPY residuals, allowing for the quadrature in t."""
    problem, finest = study.problem, levels[-1]
    residuals = [study.residuals_of(level)[which] for level in levels]

    def hidden() -> float:
        step = study.forced_step(spaced(levels)[-2])
        one_step = problem.initial.total_variation * problem.max_speed * step
        lost = study.errors.unresolved_error(finest, throughout=True) + finest.resolution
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
        if defects.size <= defects.noise + min(quadrature, MOST_PASSING_QUADRATURE):
            conclusion = "the last is within the error of the quadrature in time"
            allowed = defects.noise + quadrature
            found = Measurement(
                defects.size, allowed, found.what, series=found.series, conclusion=conclusion
            )
        elif found.undecided and defects.size <= 2 * quadrature:
            obstacle = "the error of the quadrature in time hides it: use an earlier final_time"
            found = replace(found, undecided=obstacle)
    return noting(found, f"the last for {residuals[-1].where}")


def _standing_expansion_shock(study: FullRefinement) -> Measurement | None:
    """Return a failure if the solver leaves an expansion shock standing on a probe; else None.

    The jump crosses a sonic state of the case. It must stand still, since a scheme of second order
    may heal one that moves. A weak entropy fix opens it slowly, but further on a finer mesh.
    """
    coarse = study.probes.expansion_shock(PROBE_CELLS)
    if coarse is None or coarse.kept < PERSISTENT_JUMP_FRACTION:
        return None
    if 1 - coarse.kept > coarse.level.round_off.density:
        fine = study.probes.expansion_shock(4 * PROBE_CELLS)
        if fine is None or 1 - fine.kept > OPENING_GAIN * (1 - coarse.kept):
            return None
    left, right = coarse.level.problem.initial.values
    sonic = round(coarse.sonic / abs(right - left), 9) * abs(right - left) + 0.0
    what = (
        f"a fan of this case crosses u = {sonic:.3g}, where f′ changes sign. On a probe, whose "
        f"data jump from {left:.3g} to {right:.3g} instead, the solver leaves that jump standing"
    )
    jump = Jump(violation(coarse.level.problem, np.array([left, right])), left, right)
    return Measurement(coarse.kept, PERSISTENT_JUMP_FRACTION, what, fault=True, jump=jump)
