"""The one mistake whose signature fits all of a study's findings, if any does."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...solver.problems.tags import OF_A_SCALAR_LAW
from ..checks.premises import OF_THE_LIMIT
from ..measures.domains import CLOSED
from ..measures.jumps import worst_jump
from ..measures.measurement import Cause, Measurement
from ..measures.thresholds import BLOWN_UP
from ..solvers.source import OWN_STEPS
from ..studies.ladder import FullLadder
from ..studies.registry import Findings, review
from .ends import defect_at_an_end, defect_beside_a_pass, lost_mass
from .lags import fitted_speed, may_be_a_factor, missed_time, wrong_speed
from .placing import other_kind_of_values, shifted_mesh

Signature = Callable[[FullLadder], Cause | None]


@review(FullLadder, needs=[OWN_STEPS, *OF_A_SCALAR_LAW])
def diagnose(study: FullLadder, findings: Findings) -> Findings:
    """Gives each failure its cause, and names a mistake beside a pass where one shows."""
    failed = {name for name, found in findings.items() if found.status == "fail"}
    if failed & OF_THE_LIMIT:
        cause, home = _of_a_wrong_limit(study, findings, failed), ""
    else:
        cause, home = _beside_a_right_limit(study, findings, failed)
    if cause is None:
        return findings
    # Only a fault at the ends also explains a breach of the bounds or of TV.
    blamed = failed if cause.name == "boundary" else failed & {*OF_THE_LIMIT, "declared_order"}
    if cause.name != "entropy":  # it explains a jump that was only suspect
        findings = {n: replace(f, cause=None) if f.suspect else f for n, f in findings.items()}
    return findings | {name: _naming(findings[name], cause) for name in {*blamed, home} - {""}}


def _naming(found: Measurement, cause: Cause) -> Measurement:
    """A counterexample is a mistake of its own, and keeps its cause."""
    if found.cause and found.cause.name == "entropy":
        return found
    parts = tuple(_naming(part, cause) if part.status == "fail" else part for part in found.parts)
    # Only a small loss of mass may also be the solver's own round-off, as its remedy suggests.
    remedy = found.remedy if cause.name == "conservation" else ""
    return replace(found, cause=cause, remedy=remedy, parts=parts)


def _of_a_wrong_limit(study: FullLadder, findings: Findings, failed: set[str]) -> Cause | None:
    """The sharpest evidence comes first."""
    largest = max(np.abs(level.final.values).max() for level in study.levels)
    if largest > BLOWN_UP * (max(map(abs, study.problem.state_range)) or 1):
        return None  # an unstable run breaks every check, and so shows no signature
    # Through open ends, a wrong speed also brings in the wrong mass.
    is_closed = CLOSED in study.tags
    leaks = is_closed and "mass" in failed
    if cause := (None if leaks else wrong_speed(study)) or defect_at_an_end(study):
        return cause
    if "stability" in failed:
        return None
    if "balance" in failed and is_closed and not leaks:
        return Cause("speed", "the mass is kept", "look at the formula of the flux")
    # A fit cannot tell a wrong shock from a wrong speed.
    may_be_a_shock = leaks or (failed & {"balance", "mass"} and not study.exact.is_smooth)
    if failed & {"transport", "mass"} and not may_be_a_shock and (cause := fitted_speed(study)):
        return cause
    if failed & {"mass", "balance"}:
        return None if not leaks and may_be_a_factor(study) else lost_mass(study)
    if "weak_residual" in failed:
        return None
    if jump := worst_jump(study.levels[-1]):
        return Cause("entropy", jump.words, jump.remedy)
    of_counterexamples = (findings[name].cause for name in sorted(failed))
    return next(
        (Cause(cause.name, remedy=cause.remedy) for cause in of_counterexamples if cause), None
    )


def _beside_a_right_limit(
    study: FullLadder, findings: Findings, failed: set[str]
) -> tuple[Cause | None, str]:
    """A cause, and the check in whose row it stands if that passes."""
    if any(found.cause and found.suspect for found in findings.values()):
        return None, ""  # the limit may be wrong after all
    signatures: list[tuple[Signature, str]] = [
        (shifted_mesh, "alignment"),
        (missed_time, "balance"),
        (defect_at_an_end if failed else defect_beside_a_pass, min(failed, default="mass")),
    ]
    if "declared_order" in findings and findings["declared_order"].status != "pass":
        signatures.append((other_kind_of_values, "declared_order"))
    for signature, home in signatures:
        if cause := signature(study):
            return cause, home if home in findings else next(iter(findings))
    return None, ""
