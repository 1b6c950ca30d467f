"""Whether a user's step fails only by as much as a root finder that stops early would explain."""

from dataclasses import replace

from ..adapters.particles import USERS_STEP
from ..studies.declared_properties import CourantLimit, Transcription
from ..studies.particle_runs import ParticleStudy, SmallRun
from ..studies.registry import Findings, diagnosis
from ..studies.user_claim_runs import UserClaimRun

ROOT_TOLERANCES = (1e-11, 1e-9)  # of the road's length; a looser root finder hides real faults


@diagnosis(ParticleStudy, needs=[USERS_STEP])
def suggest_root_tolerance(study: ParticleStudy, findings: Findings) -> Findings:
    """Add a remedy to the failures of a small study that passes with a small tolerance."""
    failed = {name: found for name, found in findings.items() if found.status == "fail"}
    is_small = isinstance(study, SmallRun | Transcription | CourantLimit)
    if not failed or not is_small or isinstance(study, UserClaimRun) or study.particles.theta == 1:
        return findings
    for tolerance in (one for one in ROOT_TOLERANCES if one > study.scheme.tolerance):
        rerun = replace(study, scheme=replace(study.particles, tolerance=tolerance))
        if not any(map(rerun.failure_of, failed)) and not rerun.breakdown:
            remedy = (
                "if the step has a root finder, tighten it; or state its error with "
                f"--tolerance {tolerance:g}, with which this study passes"
            )
            return findings | {name: replace(one, remedy=remedy) for name, one in failed.items()}
    return findings
