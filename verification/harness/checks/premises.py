"""What every check takes for granted: the right problem, enough digits, and a stable run."""

from dataclasses import replace

import numpy as np

from ....solver.model.tags import LINE, OPEN
from ..adapters.adapter import FILES, OWN_STEPS
from ..measures.level_errors import AT_THE_END
from ..measures.measurement import Cause, Measurement
from ..measures.thresholds import FAR_OFF, LEAST_EXCESS
from ..measures.tolerances import height
from ..studies.refinement import FullRefinement
from ..studies.registry import Findings, review
from ..studies.study import Study, check_of

# The checks that a wrong limit breaks, whatever made it wrong.
OF_THE_LIMIT = {"convergence", "transport", "weak_residual", "entropy_residual", "mass", "balance"}


@review(FullRefinement, needs=[OWN_STEPS, OPEN])
def nothing_comes_in(study: FullRefinement, findings: Findings) -> Findings:
    if _limit_is_right(findings) or not study.exact.flows_in:
        return findings
    obstacle = "waves enter from outside the domain, which no solver on it can know: widen it"
    return _set_aside(findings, obstacle)


@review(FullRefinement, needs=[FILES, LINE])
def the_run_was_in_vacuum(study: FullRefinement, findings: Findings) -> Findings:
    """Files of a run with periodic or open ends may be held against data that are zero outside."""
    if _limit_is_right(findings):
        return findings
    problem, level, exact = study.problem, study.levels[-1], study.errors.solutions[-1]
    remedy = "if the run has periodic or open ends, say so under [domain] in the problem file"
    final, noticeable = level.final, min(FAR_OFF * level.resolution, LEAST_EXCESS * problem.size)
    if (beyond := study.domain.left_out(final.edges, exact).sum()) > noticeable:
        return _set_aside(
            findings,
            f"the mesh {level.label} does not cover the exact solution, which has "
            f"{beyond / problem.size:.1%} of its mass outside: {remedy}, or else widen the mesh",
        )
    in_vacuum, ends = study.domain.left_out(exact.edges, final.steps), final.values[[0, -1]]
    is_filled = (np.abs(ends) > LEAST_EXCESS * height(problem)) & (np.abs(in_vacuum) > noticeable)
    if is_filled.any():
        seen = f"an end cell {level.label} holds {ends[is_filled][0]:.3g}"
        return _set_aside(findings, f"{seen}, where the problem has vacuum: {remedy}")
    return findings


@review(FullRefinement, needs=[FILES])
def the_digits_suffice(study: FullRefinement, findings: Findings) -> Findings:
    """Rounding to few digits can undo a fault as well as make one."""
    finest, found = study.levels[-1], findings.get("convergence")
    uncertainty, error = finest.final.l1_uncertainty, study.errors.of(AT_THE_END)[-1]
    if (
        not found
        or found.status != "pass"
        or FAR_OFF * uncertainty <= max(error, finest.resolution)
    ):
        return findings
    if error <= finest.negligible:  # short numerals that are exact
        return findings
    obstacle = (
        f"rounding {finest.label} leaves an L¹ uncertainty of {uncertainty:.2g}: print more digits, "
        "or give cells with their edges"
    )
    return findings | {"convergence": replace(found, undecided=obstacle, cause=Cause("precision"))}


@review(FullRefinement, needs=[OWN_STEPS])
def the_run_converges(study: Study, findings: Findings) -> Findings:
    """If it does not, that is the obstacle: no finer mesh would decide anything."""
    obstacles = {
        "stability": "the run is unstable",
        "convergence": "the run does not converge",
        "weak_residual": "the limit is not a weak solution",
    }
    failed = {check_of(key) for key, found in findings.items() if found.status == "fail"}
    for failure, obstacle in obstacles.items():
        if failure in failed:
            return {
                name: replace(f, undecided=obstacle, conclusion="", cause=None)
                if f.undecided
                else f
                for name, f in findings.items()
            }
    return findings


def _limit_is_right(findings: Findings) -> bool:
    return all(findings[name].status == "pass" for name in OF_THE_LIMIT & findings.keys())


def _set_aside(findings: Findings, obstacle: str) -> Findings:
    """What does not pass is undecided, and keeps its numbers. Nothing excuses an instability."""

    def aside(found: Measurement) -> Measurement:
        if found.status != "fail" and not found.undecided:
            return found
        parts = tuple(map(aside, found.parts))
        return replace(
            found,
            undecided=obstacle,
            conclusion="",
            suspect=False,
            jump=None,
            cause=None,
            parts=parts,
        )

    return {name: f if name == "stability" else aside(f) for name, f in findings.items()}
