"""Which cause a study's findings get, if any, and what was observed beside a failure."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ....solver.model.tags import OF_A_SCALAR_LAW, STATED
from ..adapters.adapter import ANY_PROBLEM, OWN_STEPS, BadOutput
from ..checks.premises import OF_THE_LIMIT
from ..measures.domains import CLOSED
from ..measures.judged_problem import as_scalar_law
from ..measures.jumps import worst_jump
from ..measures.level import spaced
from ..measures.measurement import Cause, Measurement
from ..measures.thresholds import BLOWN_UP, FEWEST_LEVELS, SURE
from ..studies.probes import piecewise_constant_probe, smooth_wave
from ..studies.refinement import FullRefinement
from ..studies.registry import Findings, diagnosis
from . import observations
from .boundaries_and_leaks import defect_at_an_end, defect_beside_a_pass, leak_in_files
from .changes import ShorterSteps
from .further_problems import breaks_on_rough_data, declared_laws, lags_with
from .left_out_terms import Terms
from .reruns import SHORT_COURANT, Cures, ShortRefinement
from .shift_and_sampling import other_kind_of_values, shifted_mesh
from .time_offsets import fitted_speed, may_be_a_factor, missed_time, standstill, wrong_speed

Signature = Callable[[FullRefinement], Cause | None]


@diagnosis(FullRefinement, needs=[OWN_STEPS, *OF_A_SCALAR_LAW])
def of_a_scalar_law(study: FullRefinement, findings: Findings) -> Findings:
    failed, cures = _failures(study, findings)
    cause, blamed = _cause(study, findings, set(failed), cures)
    return _with_leads(study, with_cause(findings, cause, blamed), cures)


@diagnosis(FullRefinement, needs=[OWN_STEPS, STATED])
def of_a_stated_solution(study: FullRefinement, findings: Findings) -> Findings:
    failed, cures = _failures(study, findings)
    if not failed:
        return findings
    cause = other_kind_of_values(study) if failed == ["declared_order"] else None
    if cures is None:
        return _with_leads(study, with_cause(findings, cause, failed), None)
    terms = Terms(cures)
    cause = cause or cures.cause() or terms.cause()
    return _with_leads(study, with_cause(findings, cause, failed), cures, terms.leads())


def _failures(study: FullRefinement, findings: Findings) -> tuple[list[str], Cures | None]:
    """The checks that fail, and the experiments if the solver takes changed problems."""
    failed = [name for name, found in findings.items() if found.status == "fail"]
    return failed, Cures(study, failed) if failed and ANY_PROBLEM in study.tags else None


def _with_leads(
    study: FullRefinement, findings: Findings, cures: Cures | None, first: Iterable[str] = ()
) -> Findings:
    failed = [name for name, found in findings.items() if found.status == "fail"]
    observed = [*first, *observations.from_further_runs(cures)] if cures else []
    if failed and not study.breakdown:
        observed += observations.from_the_levels(study, findings)
    return findings | {name: replace(findings[name], observed=tuple(observed)) for name in failed}


def with_cause(findings: Findings, cause: Cause | None, blamed: Iterable[str]) -> Findings:
    return findings | {name: _naming(findings[name], cause) for name in blamed if cause}


def _naming(found: Measurement, cause: Cause) -> Measurement:
    parts = tuple(_naming(part, cause) if part.status == "fail" else part for part in found.parts)
    # Only a small loss of mass may also be the solver's own round-off, as its remedy suggests.
    remedy = found.remedy if cause.name == "conservation" else ""
    return replace(found, cause=cause, remedy=remedy, parts=parts)


def _cause(
    study: FullRefinement, findings: Findings, failed: set[str], cures: Cures | None
) -> tuple[Cause | None, set[str]]:
    """With the checks in whose rows it stands."""
    suspect = {name for name, found in findings.items() if found.suspect and found.jump}
    of_accuracy = failed & {*OF_THE_LIMIT, "declared_order"}
    if not (failed & OF_THE_LIMIT or suspect):
        for signature, home in _beside_a_right_limit(findings):
            if cause := signature(study):
                return cause, {*of_accuracy, home if home in findings else next(iter(findings))}
    if cures and (cause := standstill(study) or cures.cause()):
        return cause, failed
    if cures and failed & OF_THE_LIMIT and (cause := cures.leak or cures.speed()):
        return cause, of_accuracy
    if failed and not cures and not _has_blown_up(study) and (cause := _in_files(study, failed)):
        return cause, failed if cause.name == "boundary" else of_accuracy
    if not study.breakdown and (cause := wrong_jump(study, findings, failed)):
        return cause, failed | suspect
    return None, set()


def _beside_a_right_limit(findings: Findings) -> list[tuple[Signature, str]]:
    """Mistakes in spite of which a solver converges, each with the check whose row tells it."""
    signatures: list[tuple[Signature, str]] = [
        (shifted_mesh, "alignment"),
        (missed_time, "balance"),
    ]
    if not any(found.status == "fail" or found.suspect for found in findings.values()):
        signatures.append((defect_beside_a_pass, "mass"))
    if "declared_order" in findings and findings["declared_order"].status != "pass":
        signatures.append((other_kind_of_values, "declared_order"))
    return signatures


def _has_blown_up(study: FullRefinement) -> bool:
    """An unstable run breaks every check, and so shows no signature. Nor does one that crashed."""
    if study.breakdown or any(isinstance(study.finding(name), BadOutput) for name in study.judged):
        return True
    largest = max(np.abs(level.final.values).max() for level in study.levels)
    return bool(largest > BLOWN_UP * (max(map(abs, study.problem.state_range)) or 1))


def _in_files(study: FullRefinement, failed: set[str]) -> Cause | None:
    """Without cures to try, only a sharp signature names a cause. The sharpest is first."""
    if not failed & OF_THE_LIMIT:
        return defect_at_an_end(study)
    # Through open ends, a wrong speed also brings in the wrong mass.
    is_closed = CLOSED in study.tags
    leaks = is_closed and "mass" in failed
    if cause := (None if leaks else wrong_speed(study)) or defect_at_an_end(study):
        return cause
    if "stability" in failed:
        return None
    # A fit cannot tell a wrong shock from a wrong speed.
    may_be_a_shock = leaks or (failed & {"balance", "mass"} and not study.exact.is_smooth)
    if failed & {"transport", "mass"} and not may_be_a_shock and (cause := fitted_speed(study)):
        return cause
    if leaks or (not is_closed and failed & {"mass", "balance"} and not may_be_a_factor(study)):
        return leak_in_files(study)
    return None


# A limit that is a weak solution, but not the entropy solution.


# All that such a limit breaks. With any other failure, the jump is a symptom of something else.
EXPLAINED = {"convergence", "transport", "entropy_residual"}


def wrong_jump(study: FullRefinement, findings: Findings, failed: set[str]) -> Cause | None:
    if not failed <= EXPLAINED or findings.get("stability") is None:
        return None
    jump = next((found.jump for found in findings.values() if found.jump), None)
    evidence = ""
    if jump is None and failed and all(jumps := list(map(worst_jump, spaced(study.levels)[-2:]))):
        jump, evidence = jumps[-1], jumps[-1].words
    if jump is None or findings["stability"].suspect or _has_another_fault(study):
        return None
    left, right = as_scalar_law(study.problem).flux.speed([jump.left, jump.right])
    if left < 0 < right:
        return Cause(
            "entropy", evidence, "look at the entropy fix of its flux, and at its wave speeds"
        )
    return Cause("entropy", evidence, "try a less compressive limiter, or a more diffusive flux")


def _has_another_fault(study: FullRefinement) -> bool:
    """On a smooth wave nothing may fail, and on rough data or staircases only what such a jump
    explains. Nor may shorter steps remove it. Of files none of this can be known."""
    if ANY_PROBLEM not in study.tags or not study.probes.has_waves:
        return False
    cells = study.cells[:FEWEST_LEVELS]
    for probe, excused in (
        (smooth_wave(as_scalar_law(study.problem)), ()),
        (piecewise_constant_probe(as_scalar_law(study.problem)), EXPLAINED),
    ):
        if probe:
            ladder = ShortRefinement(replace(study.case, problem=probe), study.scheme, cells)
            has_its_data_built_in = not ladder.breakdown and ladder.first_failure(["alignment"])
            owed = [check.name for check in ladder.checks if check.name not in excused]
            if not has_its_data_built_in and ladder.first_failure(owed):
                return True
    declaration = study.adapter.declaration
    laws = declared_laws(declaration.cases)
    if breaks_on_rough_data(study.adapter, [as_scalar_law(study.problem), *laws], declaration):
        return True
    if any(lag.offset.misfit or abs(lag.share) > SURE for lag in lags_with(study.probes, laws)):
        return True
    own = study.levels[len(cells) - 1]
    short = ShortRefinement(study.case, ShorterSteps(study.adapter, SHORT_COURANT), cells[-1:])
    return bool(worst_jump(own) and not short.breakdown and not worst_jump(short.levels[-1]))
