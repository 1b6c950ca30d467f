"""Why a solver's checks do not hold: the one mistake whose signature fits them all, if any does."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..measures.measurement import Measurement
from ..measures.norms import is_closed
from ..solvers.source import OWN_STEPS, RERUNS
from ..studies.ladder import FullLadder
from ..studies.registry import Findings, review
from .classical import NEAR_MISS_HINT
from .end_signatures import defect_at_an_end, other_problem
from .signatures import expansion_shock, inadmissible_jump, other_kind_of_values, shifted_file
from .timing import CLEAR
from .vanishing import BLOWN_UP

CAUSES = {
    "speed": "the flux, the clock or the cell width is off by a factor",
    "final-time": "the last step overshoots the time, or stops short of it",
    "shift": "the mesh is off by part of a cell",
    "sampling": "point values are taken for cell averages, or the reverse",
    "entropy": "a jump stands where a fan belongs",
    "conservation": "mass is made or lost, or a shock has the wrong speed",
    "boundary": "the defect starts at an end of the domain",
    "precision": "the defect is at the rounding of the values",
}
MISTAKES = CAUSES.keys() - {"precision"}
# The checks that a wrong limit breaks, whatever made it wrong.
OF_THE_LIMIT = ("convergence", "transport", "weak_residual", "entropy_residual", "mass", "balance")
# A residual's family of test functions is finite, and may lack the one that another check has
# found: the indicator between two plateaus, or a narrow bump on a jump.
WITNESSES = {"weak_residual": ("balance", ""), "entropy_residual": ("convergence", "entropy")}


class Cause(NamedTuple):
    """`home` is the check in whose row it stands if that passes."""

    name: str
    advice: str
    home: str = ""


@review(FullLadder, needs=[OWN_STEPS])
def diagnose(study: FullLadder, findings: Findings) -> Findings:
    """Gives each failure its cause, and names a mistake beside a pass where one shows."""
    if reason := _not_the_solvers_fault(study, findings):
        return {
            name: found if name == "stability" else _set_aside(found, reason)
            for name, found in findings.items()
        }
    if "stability" in _failed(findings):  # no finer mesh would decide anything
        findings = {
            name: replace(found, undecided=found.undecided and "the run is unstable")
            for name, found in findings.items()
        }

    for residual, (witness, its_cause) in WITNESSES.items():
        found = findings.get(witness)
        if (
            found
            and found.status == "fail"
            and its_cause in ("", found.cause)
            and residual in findings.keys() - _failed(findings)
        ):
            findings = findings | {residual: found}

    failed = _failed(findings)
    if failed.intersection(OF_THE_LIMIT):
        cause = _of_a_wrong_limit(study, findings)
    else:
        cause = _beside_a_right_limit(study, findings)
    if cause and cause.name == "entropy" and cause.home and not failed:
        # Its signature is that of a wrong limit, so it cannot stand beside a pass.
        found = _naming(findings[cause.home], cause)
        reason = found.undecided or "finer meshes would show whether the errors level off"
        findings = findings | {cause.home: replace(found, undecided=reason, suspect=True)}
    if cause is None:
        return {name: _without_its_guess(found) for name, found in findings.items()}
    # Only a fault at the ends also explains a breach of the bounds or of TV.
    blamed = failed if cause.name == "boundary" else failed & {*OF_THE_LIMIT, "declared_order"}
    return {
        name: _naming(found, cause) if name in (*blamed, cause.home) else _without_its_guess(found)
        for name, found in findings.items()
    }


def _failed(findings: Findings) -> set[str]:
    return {name for name, found in findings.items() if found.status == "fail"}


def _naming(found: Measurement, cause: Cause) -> Measurement:
    if found.cause == "entropy" != cause.name:  # a counterexample is a mistake of its own
        return found
    detail = found.detail
    if found.cause not in ("", cause.name):  # its own words give other advice
        detail = detail.partition(": ")[0]
    if cause.name != "conservation":
        detail = detail.partition(NEAR_MISS_HINT)[0]
    if found.cause != cause.name or cause.name == "conservation":  # else they give this advice
        detail += f". {cause.advice[0].upper()}{cause.advice[1:]}"
    parts = tuple(_naming(part, cause) if part.status == "fail" else part for part in found.parts)
    return replace(found, cause=cause.name, detail=detail, parts=parts)


def _without_its_guess(found: Measurement) -> Measurement:
    """A check's own guess at a cause stands only if the whole picture bears it out."""
    return found if found.cause in ("", "precision") else replace(found, cause="")


def _not_the_solvers_fault(study: FullLadder, findings: Findings) -> str:
    if all(findings[name].status == "pass" for name in OF_THE_LIMIT if name in findings):
        return ""
    if study.exact.flows_in:
        return "waves come in through an end, which no solver on this domain can know: widen it"
    return other_problem(study)


def _set_aside(found: Measurement, reason: str) -> Measurement:
    """A failure as undecided: with its numbers, and without the advice that follows them."""
    if found.status != "fail" and not found.undecided:
        return _without_its_guess(found)
    numbers = found.detail.partition(": ")[0].partition("; ")[0]
    parts = tuple(_set_aside(part, reason) for part in found.parts)
    return replace(found, detail=numbers, undecided=reason, cause="", suspect=False, parts=parts)


def _guess(findings: Findings, check: str, *causes: str) -> Cause | None:
    """The cause that a check names by itself, if it is one of these."""
    found = findings.get(check)
    if found is None or found.cause not in causes:
        return None
    return Cause(found.cause, found.detail.partition(": ")[2] or found.detail, check)


def _of_a_wrong_limit(study: FullLadder, findings: Findings) -> Cause | None:
    """The sharpest evidence comes first."""
    failed, problem = _failed(findings), study.problem
    largest = max(np.abs(level.final.values).max() for level in study.levels)
    if largest > BLOWN_UP * (max(map(abs, problem.state_range)) or 1):
        return None  # an unstable run breaks every check, and so shows no signature

    # Through open ends, a wrong clock also brings in the wrong mass.
    leaks = "mass" in failed and is_closed(problem)
    clock = _guess(findings, "balance", "speed", "final-time")
    if clock and not leaks and ("balance" in failed or study.shows(RERUNS)):
        return clock
    if advice := defect_at_an_end(study, beside_a_pass=False, loses_mass="mass" in failed):
        return Cause("boundary", advice)
    if "stability" in failed:
        return None
    wrong_shock = _guess(findings, "balance", "conservation")
    if "balance" in failed and is_closed(problem) and not leaks and not wrong_shock:
        return Cause("speed", "the mass is kept, so look at the formula of the flux")
    # A fit cannot tell a wrong shock from a wrong speed.
    may_be_a_shock = (
        leaks or "balance" in failed or ("mass" in failed and not study.exact.is_smooth)
    )
    speed = _guess(findings, "transport", "speed")
    if speed and not may_be_a_shock and not _reads_the_clock(findings):
        return speed
    if "mass" in failed or wrong_shock:
        advice = "each cell must lose just the flux that its neighbour gains"
        if not problem.on_whole_line and not study.shows(RERUNS):  # files seldom show where
            advice += "; look at the ghost cells too, and at the boundary under [domain]"
        return Cause("conservation", advice)
    if "weak_residual" not in failed and (guess := _guess(findings, "entropy_residual", "entropy")):
        return guess
    if "weak_residual" not in failed and (
        advice := inadmissible_jump(study) or expansion_shock(study)
    ):
        return Cause("entropy", advice)
    return None


def _beside_a_right_limit(study: FullLadder, findings: Findings) -> Cause | None:
    failed = sorted(_failed(findings))
    guess = (
        _guess(findings, "convergence", "entropy")
        or _guess(findings, "alignment", "shift")
        or _guess(findings, "balance", "speed", "final-time")
    )
    if guess:
        return guess
    if advice := shifted_file(study):
        return Cause("shift", advice, "transport")
    if not _reads_the_clock(findings) and (
        guess := _guess(findings, "transport", "speed", "final-time")
    ):
        return guess
    if advice := expansion_shock(study):
        return Cause("entropy", advice, "transport")
    if advice := defect_at_an_end(study, beside_a_pass=not failed):
        return Cause("boundary", advice, failed[0] if failed else "mass")
    order = findings.get("declared_order")
    if order and order.status != "pass" and (advice := other_kind_of_values(study)):
        return Cause("sampling", advice, "declared_order")
    return None


def _reads_the_clock(findings: Findings) -> bool:
    """Whether the balance has found the clock right, and so overrules what a fit suggests."""
    found = findings.get("balance")
    return found is not None and found.status == "pass" and found.bound < CLEAR
