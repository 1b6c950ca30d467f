"""The diagnosis of a scalar problem: which cause is named, and in the rows of which checks.

Causes are tried in a fixed order, and the first that is shown is named:

1. if no check of the limit fails, the mistakes in spite of which a solver converges;
2. for a solver that takes any problem, controlled reruns; for files, the pattern of the error;
3. a jump that breaks the entropy condition. This is named only if nothing else is wrong, so its
   test stands here, at the end of the file.

Every failure also gets observations.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ....solver.model.tags import SCALAR_LAW_PROPERTIES, STATED
from ..adapters.adapter import ANY_PROBLEM, OWN_STEPS, BadOutput
from ..checks.premises import CHECKS_OF_THE_LIMIT
from ..measures.domains import CLOSED
from ..measures.judged_problem import as_scalar_law
from ..measures.jumps import worst_jump
from ..measures.level import spaced
from ..measures.measurement import Cause, Measurement
from ..measures.thresholds import (
    BLOW_UP_FACTOR,
    ENTROPY_MOST_SPEED_ERROR,
    FEWEST_LEVELS,
    SHORT_COURANT,
)
from ..studies.probes import piecewise_constant_probe, smooth_wave
from ..studies.refinement import FullRefinement
from ..studies.registry import Findings, diagnosis
from . import observations
from .boundaries_and_leaks import (
    boundary_error_despite_pass,
    boundary_error_in_files,
    leak_in_files,
)
from .changes import ShorterSteps
from .further_problems import declared_laws, fails_on_rough_data, probe_time_offsets_of
from .left_out_terms import TermReruns
from .reruns import ControlledReruns, ShortRefinement
from .shift_and_sampling import shifted_mesh, wrong_sampling
from .time_offsets import (
    may_have_wrong_speed,
    speed_from_balance,
    speed_from_fit,
    standstill,
    vanishing_time_offset,
)

CauseTest = Callable[[FullRefinement], Cause | None]
Attribution = tuple[Cause, set[str]]  # a cause, and the checks in whose rows it is named

ACCURACY_CHECKS = {*CHECKS_OF_THE_LIMIT, "declared_order"}
# All that fails if the limit is a weak solution, but not the entropy solution. Beside any other
# failure, a jump that breaks the entropy condition is a symptom of something else.
ENTROPY_FAILURES = {"convergence", "transport", "entropy_residual"}
ENTROPY_FIX_REMEDY = "look at the entropy fix of its flux, and at its wave speeds"


@diagnosis(FullRefinement, needs=[OWN_STEPS, *SCALAR_LAW_PROPERTIES])
def diagnose_scalar_law(study: FullRefinement, findings: Findings) -> Findings:
    """Add a cause, if one is shown, and observations to the findings on a conservation law."""
    failed = failed_checks(findings)
    reruns = _reruns_of(study, failed)
    if attribution := _find_cause(study, findings, set(failed), reruns):
        findings = with_cause(findings, *attribution)
    return _with_observations(study, findings, reruns)


@diagnosis(FullRefinement, needs=[OWN_STEPS, STATED])
def diagnose_manufactured_solution(study: FullRefinement, findings: Findings) -> Findings:
    """Add a cause, if one is shown, and observations to failures on a solution with a formula."""
    if not (failed := failed_checks(findings)):
        return findings
    reruns = _reruns_of(study, failed)
    cause = wrong_sampling(study) if failed == ["declared_order"] else None
    if reruns is None:
        return _with_observations(study, with_cause(findings, cause, failed), None)
    terms = TermReruns(reruns)
    cause = cause or reruns.cause_of_all_failures() or terms.cause()
    findings = with_cause(findings, cause, failed)
    return _with_observations(study, findings, reruns, terms.observations())


def failed_checks(findings: Findings) -> list[str]:
    """Return the keys of the findings that fail, in their order."""
    return [key for key, found in findings.items() if found.status == "fail"]


def with_cause(findings: Findings, cause: Cause | None, blamed: Iterable[str]) -> Findings:
    """Return the findings with the cause, if there is one, named in each check of `blamed`."""
    return findings | {
        key: _measurement_with_cause(findings[key], cause) for key in blamed if cause
    }


def _measurement_with_cause(found: Measurement, cause: Cause) -> Measurement:
    """Return a measurement with the cause named in it, and in those of its parts that fail."""
    parts = tuple(
        _measurement_with_cause(part, cause) if part.status == "fail" else part
        for part in found.parts
    )
    # The cause's remedy replaces that of the check. Only a small loss of mass may still be the
    # solver's own round-off, as the check's remedy suggests.
    remedy = found.remedy if cause.name == "conservation" else ""
    return replace(found, cause=cause, remedy=remedy, parts=parts)


def _reruns_of(study: FullRefinement, failed: list[str]) -> ControlledReruns | None:
    """Return the controlled reruns, if a check has failed and the solver takes any problem."""
    return ControlledReruns(study, failed) if failed and ANY_PROBLEM in study.tags else None


def _with_observations(
    study: FullRefinement,
    findings: Findings,
    reruns: ControlledReruns | None,
    first: Iterable[str] = (),
) -> Findings:
    """Return the findings with observations beside each failure, starting with `first`."""
    failed = failed_checks(findings)
    observed = [*first, *observations.from_further_runs(reruns)] if reruns else []
    if failed and not study.breakdown:
        observed += observations.from_existing_runs(study, findings)
    return findings | {name: replace(findings[name], observed=tuple(observed)) for name in failed}


# The order in which causes are tried


def _find_cause(
    study: FullRefinement, findings: Findings, failed: set[str], reruns: ControlledReruns | None
) -> Attribution | None:
    """Return the first cause that is shown on a conservation law, and the checks it explains."""
    suspect_jumps = {name for name, found in findings.items() if found.suspect and found.jump}
    converges = not (failed & CHECKS_OF_THE_LIMIT or suspect_jumps)
    if converges and (attribution := _cause_despite_convergence(study, findings, failed)):
        return attribution
    if reruns:
        if attribution := _cause_from_reruns(reruns, failed):
            return attribution
    elif failed and not _has_blown_up(study) and (cause := _cause_in_files(study, failed)):
        return cause, failed if cause.name == "boundary" else failed & ACCURACY_CHECKS
    if not study.breakdown and (cause := _entropy_cause(study, findings, failed)):
        return cause, failed | suspect_jumps
    return None


def _cause_despite_convergence(
    study: FullRefinement, findings: Findings, failed: set[str]
) -> Attribution | None:
    """Return the first mistake that is shown of those in spite of which a solver converges.

    Since no check need fail, each test comes with a check in whose row its cause is named.
    """
    tests: list[tuple[CauseTest, str]] = [
        (shifted_mesh, "alignment"),
        (vanishing_time_offset, "balance"),
    ]
    if not any(found.status == "fail" or found.suspect for found in findings.values()):
        tests.append((boundary_error_despite_pass, "mass"))
    if "declared_order" in findings and findings["declared_order"].status != "pass":
        tests.append((wrong_sampling, "declared_order"))
    for test, check in tests:
        if cause := test(study):
            row = check if check in findings else next(iter(findings))
            return cause, (failed & ACCURACY_CHECKS) | {row}
    return None


def _cause_from_reruns(reruns: ControlledReruns, failed: set[str]) -> Attribution | None:
    """Return a cause that further runs prove: of every failure, or else of a wrong limit."""
    if cause := standstill(reruns.study) or reruns.cause_of_all_failures():
        return cause, failed
    if failed & CHECKS_OF_THE_LIMIT and (cause := reruns.leak or reruns.rescaled_time_cause()):
        return cause, failed & ACCURACY_CHECKS
    return None


def _has_blown_up(study: FullRefinement) -> bool:
    """Return whether a run crashed or is unstable, which breaks every check and hides the cause."""
    if study.breakdown or any(isinstance(study.finding(name), BadOutput) for name in study.judged):
        return True
    largest = max(np.abs(level.final.values).max() for level in study.levels)
    return bool(largest > BLOW_UP_FACTOR * (max(map(abs, study.problem.state_range)) or 1))


def _cause_in_files(study: FullRefinement, failed: set[str]) -> Cause | None:
    """Return a cause from the pattern of the error alone. The most specific test comes first."""
    if not failed & CHECKS_OF_THE_LIMIT:
        return boundary_error_in_files(study)
    # A wrong mass rules out a wrong speed only on a closed domain: through open boundaries, a wrong
    # speed also brings in the wrong mass.
    is_closed = CLOSED in study.tags
    leaks = is_closed and "mass" in failed
    if cause := (None if leaks else speed_from_balance(study)) or boundary_error_in_files(study):
        return cause
    if "stability" in failed:
        return None
    return leak_in_files(study) if leaks else _fitted_speed_or_leak(study, failed)


def _fitted_speed_or_leak(study: FullRefinement, failed: set[str]) -> Cause | None:
    """Return `speed` from a fit to files, or else `conservation` on a domain that is not closed."""
    has_wrong_mass = bool(failed & {"balance", "mass"})
    # A fit cannot tell a wrong shock from a wrong speed of all waves.
    may_be_a_shock = has_wrong_mass and not study.exact.is_smooth
    if failed & {"transport", "mass"} and not may_be_a_shock and (cause := speed_from_fit(study)):
        return cause
    if CLOSED not in study.tags and has_wrong_mass and not may_have_wrong_speed(study):
        return leak_in_files(study)
    return None


# A limit that is a weak solution, but not the entropy solution


def _entropy_cause(study: FullRefinement, findings: Findings, failed: set[str]) -> Cause | None:
    """Return `entropy` if a jump breaks the entropy condition, and nothing else is wrong.

    An expansion shock needs an entropy fix. Any other such jump is a non-classical shock.
    """
    if not failed <= ENTROPY_FAILURES or findings.get("stability") is None:
        return None
    jump = next((found.jump for found in findings.values() if found.jump), None)
    evidence = ""  # a check that has found the jump describes it already
    if jump is None and failed and all(jumps := list(map(worst_jump, spaced(study.levels)[-2:]))):
        jump, evidence = jumps[-1], jumps[-1].words
    if jump is None or findings["stability"].suspect or _has_another_fault(study):
        return None
    left_speed, right_speed = as_scalar_law(study.problem).flux.speed([jump.left, jump.right])
    if left_speed < 0 < right_speed:
        return Cause("entropy", evidence, ENTROPY_FIX_REMEDY)
    return Cause("entropy", evidence, "try a less compressive limiter, or a more diffusive flux")


def _has_another_fault(study: FullRefinement) -> bool:
    """Return whether further runs show a fault that a wrong jump does not explain.

    Files allow no further runs, and so show none.
    """
    if ANY_PROBLEM not in study.tags or not study.probes.has_waves:
        return False
    if _fails_on_a_probe(study):
        return True
    declaration = study.adapter.declaration
    laws = declared_laws(declaration.cases)
    if fails_on_rough_data(study.adapter, [as_scalar_law(study.problem), *laws], declaration):
        return True
    readings = probe_time_offsets_of(study.probes, laws)
    if any(one.offset.misfit or abs(one.share) > ENTROPY_MOST_SPEED_ERROR for one in readings):
        return True
    return _shorter_steps_remove_jump(study)


def _fails_on_a_probe(study: FullRefinement) -> bool:
    """Return whether a check fails on a smooth wave, or one not in `ENTROPY_FAILURES` at jumps."""
    law, cells = as_scalar_law(study.problem), study.cells[:FEWEST_LEVELS]
    for probe, excused in (smooth_wave(law), ()), (piecewise_constant_probe(law), ENTROPY_FAILURES):
        if probe:
            rerun = ShortRefinement(replace(study.case, problem=probe), study.scheme, cells)
            has_its_data_built_in = not rerun.breakdown and rerun.first_failure(["alignment"])
            required = [check.name for check in rerun.checks if check.name not in excused]
            if not has_its_data_built_in and rerun.first_failure(required):
                return True
    return False


def _shorter_steps_remove_jump(study: FullRefinement) -> bool:
    """Return whether shorter time steps remove the wrong jump from a coarse mesh."""
    cells = study.cells[:FEWEST_LEVELS]
    own = study.levels[len(cells) - 1]
    short = ShortRefinement(study.case, ShorterSteps(study.adapter, SHORT_COURANT), cells[-1:])
    return bool(worst_jump(own) and not short.breakdown and not worst_jump(short.levels[-1]))
