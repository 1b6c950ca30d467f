"""Reviews of what every check assumes: the right problem, enough digits, and a stable run.

A review reads all the results of a study. Where an assumption does not hold, it leaves the affected
checks undecided, or makes them again without it. The reviews run in the order of their definitions.
"""

from dataclasses import replace

import numpy as np

from ....solver.model.tags import LINE, OPEN, SCALAR
from ..adapters.adapter import FILES, OWN_STEPS
from ..adapters.file_set import first_part
from ..adapters.program import files_read_by
from ..measures.components import as_component
from ..measures.level_errors import AT_THE_END
from ..measures.measurement import Cause, Measurement
from ..measures.mesh_extent import MeshExtent
from ..measures.reflections import is_partial_reflection, shows_the_waves, unreached_part
from ..measures.thresholds import FLOOR_MASS_FACTOR, LARGE_ERROR_RESOLUTIONS, LEAST_NOTICED_EXCESS
from ..measures.tolerances import state_scale
from ..studies.of_systems import ComponentRefinement
from ..studies.refinement import FullRefinement
from ..studies.registry import Findings, review
from ..studies.study import Study, check_of

# The checks that a wrong limit breaks, whatever made it wrong.
CHECKS_OF_THE_LIMIT = {
    "convergence",
    "transport",
    "weak_residual",
    "entropy_residual",
    "mass",
    "balance",
}


@review(FullRefinement, needs=[OWN_STEPS, OPEN, SCALAR])
def review_inflow(study: FullRefinement, findings: Findings) -> Findings:
    """Leave failures undecided if waves enter the domain, of which the solver cannot know."""
    if _limit_is_right(findings) or not study.exact.has_inflow:
        return findings
    obstacle = "waves enter from outside the domain, which no solver on it can know: widen it"
    return _leave_undecided(findings, obstacle)


@review(ComponentRefinement, needs=[OPEN])
def review_reflections(study: ComponentRefinement, findings: Findings) -> Findings:
    """Judge `convergence` and `mass` again where no reflection can have come, unless both pass.

    The other checks are made before a reflection arrives, or on probes, or hold in spite of it.
    """
    open_checks = _not_passing(findings, "convergence", "mass")
    if not open_checks or not study.exact.has_inflow:
        return findings
    problem, system_study = as_component(study.problem).steps, study.system_study
    obstacle = (
        "a wave has left into subsonic flow, where an open boundary reflects a part of it: "
        "widen the domain, or stop sooner"
    )
    findings = findings | _leave_undecided(open_checks, obstacle)
    if (part := unreached_part(problem)) is None:
        return findings
    again = system_study.judged_again(part=part)
    where = f"on {part[0]:.4g} ≤ x ≤ {part[1]:.4g}, which no reflection can have reached"
    may_pass = shows_the_waves(problem, part) and is_partial_reflection(
        problem, system_study.fluid.levels[-1], again.fluid.levels[-1]
    )
    for name in [name for name in ("convergence", "mass") if name in findings]:
        found = again.measurement_of(name, study.component)
        if found.status == "pass" and may_pass:
            findings[name] = replace(found, place=f"({where})")
        elif found.status != "pass" and name in open_checks:
            findings[name] = replace(found, what=f"{where}, {found.what}")
    return findings


@review(ComponentRefinement, needs=[])
def review_floor(study: ComponentRefinement, findings: Findings) -> Findings:
    """Judge `mass` and `balance` again, allowing for a floor that explains a gain of mass.

    A check that passes only then carries a warning.
    """
    open_checks = _not_passing(findings, "mass", "balance")
    if not open_checks or not (floors := study.system_study.floors):
        return findings
    share = FLOOR_MASS_FACTOR * max(floor.share for floor in floors.values())
    again = study.system_study.judged_again(mass_tolerance=share)
    evidence = "; ".join(
        f"the integral of the {name} gains {floor.gain:.2g}, which matches its floor of "
        f"{floor.height:.3g} in the empty cells"
        for name, floor in floors.items()
    )
    remedy = f"if that floor is intended, allow it with --tolerance {2 * share:.0e}"
    for name in open_checks:
        if (found := again.measurement_of(name, study.component)).status == "pass":
            warning = Cause("conservation", evidence, remedy)
            findings = findings | {name: replace(found, cause=warning, parts=())}
    return findings


@review(FullRefinement, needs=[FILES, LINE])
def review_vacuum_boundaries(study: FullRefinement, findings: Findings) -> Findings:
    """Leave failures undecided if the files do not fit a problem with vacuum outside its data.

    The run may have had periodic or open boundaries, or a mesh that is too short.
    """
    if _limit_is_right(findings):
        return findings
    problem, level, exact = study.problem, study.levels[-1], study.errors.solutions[-1]
    remedy = "if the run has periodic or open ends, say so under [domain] in the problem file"
    final = level.final
    noticeable = min(
        LARGE_ERROR_RESOLUTIONS * level.resolution, LEAST_NOTICED_EXCESS * problem.size
    )
    if (beyond := study.domain.mass_outside_mesh(final.edges, exact).sum()) > noticeable:
        return _leave_undecided(
            findings,
            f"the mesh {level.label} does not cover the exact solution, which has "
            f"{beyond / problem.size:.1%} of its mass outside: {remedy}, or else widen the mesh",
        )
    in_vacuum = study.domain.mass_outside_mesh(exact.edges, final.steps)
    ends = final.values[[0, -1]]
    is_filled = (np.abs(ends) > LEAST_NOTICED_EXCESS * state_scale(problem)) & (
        np.abs(in_vacuum) > noticeable
    )
    if is_filled.any():
        seen = f"an end cell {level.label} holds {ends[is_filled][0]:.3g}"
        return _leave_undecided(findings, f"{seen}, where the problem has vacuum: {remedy}")
    return findings


@review(FullRefinement, needs=[FILES])
def review_mesh_extent(study: FullRefinement, findings: Findings) -> Findings:
    """Leave failures undecided if a mesh lies on another interval than the domain.

    The run may be of another problem, of which the overlap shows an arbitrary part.
    """
    if _limit_is_right(findings):
        return findings
    graded = {level.file for level in study.levels}
    for file in reversed(files_read_by(study.scheme)):
        extent = MeshExtent(study.problem, first_part(file).snapshot)
        if file.name in graded and extent.is_another_interval:
            return _leave_undecided(findings, f"in {file.name} {extent.intervals}: {extent.remedy}")
    return findings


@review(FullRefinement, needs=[FILES])
def review_printed_digits(study: FullRefinement, findings: Findings) -> Findings:
    """Leave a pass of `convergence` undecided if the files have too few digits.

    Rounding can hide an error as well as cause one.
    """
    finest, found = study.levels[-1], findings.get("convergence")
    uncertainty, error = finest.final.l1_uncertainty, study.errors.of(AT_THE_END)[-1]
    if (
        not found
        or found.status != "pass"
        or LARGE_ERROR_RESOLUTIONS * uncertainty <= max(error, finest.resolution)
    ):
        return findings
    if error <= finest.negligible:  # short numerals that are exact
        return findings
    obstacle = (
        f"rounding {finest.label} leaves an L¹ uncertainty of {uncertainty:.2g}: "
        "print more digits, or give cells with their edges"
    )
    return findings | {"convergence": replace(found, undecided=obstacle, cause=Cause("precision"))}


@review(FullRefinement, needs=[OWN_STEPS])
def defer_to_failed_check(study: Study, findings: Findings) -> Findings:
    """Point undecided checks to a failure of stability or convergence, if there is one.

    No finer mesh would decide them until that failure is mended.
    """
    failed = {check_of(key) for key, found in findings.items() if found.status == "fail"}
    for check in ("stability", "convergence", "weak_residual"):
        if check in failed:
            remedy = f"to decide this, first fix the failed {check} check"
            return findings | {
                key: replace(found, undecided=remedy, conclusion="", cause=None)
                for key, found in findings.items()
                if found.undecided
            }
    return findings


def _not_passing(findings: Findings, *names: str) -> Findings:
    """Return the findings of those of the named checks that fail or are undecided."""
    return {
        name: found for name, found in findings.items() if name in names and found.status != "pass"
    }


def _limit_is_right(findings: Findings) -> bool:
    """Return whether all the checks pass that a wrong limit would break."""
    return all(findings[name].status == "pass" for name in CHECKS_OF_THE_LIMIT & findings.keys())


def _leave_undecided(findings: Findings, obstacle: str) -> Findings:
    """Make each failed or undecided check undecided for this reason, and keep its numbers.

    `stability` is left as it is, since nothing excuses an instability.
    """

    def as_undecided(found: Measurement) -> Measurement:
        if found.status != "fail" and not found.undecided:
            return found
        parts = tuple(map(as_undecided, found.parts))
        return replace(
            found,
            undecided=obstacle,
            conclusion="",
            suspect=False,
            jump=None,
            cause=None,
            parts=parts,
        )

    return {name: f if name == "stability" else as_undecided(f) for name, f in findings.items()}
