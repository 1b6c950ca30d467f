"""Which cause the findings of a system get, if any, and what was observed beside a failure."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..adapters.adapter import ANY_PROBLEM, RUN_ERRORS
from ..checks.premises import OF_THE_LIMIT
from ..measures.components import solutions_of
from ..measures.level import spaced, spacings_of
from ..measures.measurement import Cause, Meshes
from ..measures.norms import errors_by_wave
from ..measures.orders import pairwise_orders
from ..measures.thresholds import SMALL
from ..measures.tolerances import height
from ..studies.of_systems import SystemRefinement
from ..studies.registry import Findings, diagnosis
from ..studies.study import check_of, key_of
from . import observations
from .changes import OutOfReach, ShorterSteps
from .naming import with_cause
from .reruns import SHORT_COURANT
from .shift_and_sampling import other_kind_of_values
from .system_balance import best_of, explanations


@diagnosis(SystemRefinement, needs=[])
def of_a_system(study: SystemRefinement, findings: Findings) -> Findings:
    failed = [key for key, found in findings.items() if found.status == "fail"]
    fitting = explanations(study)
    cause = best_of(study, fitting)
    blamed = _explained_by(study, cause, findings, failed) if cause else []
    if not fitting and (entropy := _expansion_shock(findings, failed)):
        cause, blamed = entropy, failed
    if set(map(check_of, failed)) == {"declared_order"} and not cause:
        cause, blamed = other_kind_of_values(study.parts[failed[0].partition(":")[2]]), failed
    findings = with_cause(findings, cause, blamed)
    if not failed:
        return findings
    observed = [
        *(f"the balance would fit this: {one.cause.evidence}" for one in fitting if not cause),
        *(_of_no_result(study) if study.breakdown else _of_the_errors(study, findings, failed)),
    ]
    return findings | {key: replace(findings[key], observed=tuple(observed)) for key in failed}


def _explained_by(
    study: SystemRefinement, cause: Cause, findings: Findings, failed: list[str]
) -> list[str]:
    """The rows in which it stands. Beside a pass, that of the balance tells it."""
    of_the_limit = [key for key in failed if check_of(key) in OF_THE_LIMIT]
    orders = [key for key in failed if check_of(key) == "declared_order"]
    if cause.name == "final-time" and of_the_limit:  # a solver converges in spite of that
        return []
    if cause.name == "conservation" and not (of_the_limit or _needs_conservation(study)):
        return []
    if cause.name == "speed" and any(
        found.undecided is Meshes.UNRELATED for found in findings.values()
    ):
        return of_the_limit and [*of_the_limit, *orders]  # it may be a last step
    balances = (key for key in findings if check_of(key) == "balance")
    left_open = [
        key for key in findings if check_of(key) in OF_THE_LIMIT and findings[key].undecided
    ]
    return [*of_the_limit, *orders] or left_open or [next(balances, next(iter(findings)))]


def _needs_conservation(study: SystemRefinement) -> bool:
    """Only a shock does. The sum of point values need not be what a solver conserves."""
    (exact,) = solutions_of(study.problem, (study.problem.final_time,))
    has_a_shock = any(wave.kind == "shock" for wave in exact.waves)
    return has_a_shock and study.fluid.levels[-1].final.points is None


def _expansion_shock(findings: Findings, failed: list[str]) -> Cause | None:
    """The jump is all that is wrong: the balance holds, and so does any order that is declared."""
    has_a_jump = any(findings[key].jump for key in failed)
    if has_a_jump and set(map(check_of, failed)) == {"convergence"}:
        return Cause("entropy", "", "look at the entropy fix of its flux, and at its wave speeds")
    return None


def _of_the_errors(study: SystemRefinement, findings: Findings, failed: list[str]) -> Iterator[str]:
    """In the component of the first failure."""
    name = failed[0].partition(":")[2]
    part = study.parts[name]
    own = {c.name: findings[key] for c in part.checks if (key := key_of(c.name, name)) in findings}
    yield from (f"for the {name}, {lead}" for lead in observations.from_the_levels(part, own))
    (exact,) = solutions_of(study.problem, (study.problem.final_time,))
    if exact.waves and study.problem.far_states:
        for other, seen in study.seen.items():
            ends, far = seen.levels[-1].final.values[[0, -1]], np.array(seen.problem.far_states)
            if np.abs(ends - far).max() > SMALL * height(seen.problem) and not seen.exact.flows_in:
                yield f"at the two ends the {other} is {_pair(ends)}, and in the data {_pair(far)}"
    if len(exact.waves) > 1 and len(levels := spaced(part.levels)[-3:]) > 1:
        coarse, fine = (errors_by_wave(level, exact) for level in (levels[0], levels[-1]))
        spacings = spacings_of([levels[0], levels[-1]])
        orders = [
            f"{pairwise_orders(spacings, np.array([coarse[wave], fine[wave]]))[0]:z.1f} at {wave}"
            for wave in fine
            if min(coarse[wave], fine[wave]) > levels[-1].negligible
        ]
        if orders:
            yield f"the error of the {name} has the order {', '.join(orders)}"


def _pair(values: Any) -> str:
    return " and ".join(f"{value:z.6g}" for value in values)


def _of_no_result(study: SystemRefinement) -> Iterator[str]:
    if ANY_PROBLEM not in study.tags:
        return
    part = study.fluid
    for n_cells in study.cells:
        try:
            part.adapter.level(part.problem, n_cells, part.exact.times)
        except RUN_ERRORS:
            break
    shorter = f"with {n_cells} cells and steps held to the Courant number {SHORT_COURANT:g}"
    try:
        ShorterSteps(part.adapter, SHORT_COURANT).level(part.problem, n_cells, part.exact.times)
    except OutOfReach:
        yield f"the coarsest mesh on which it gives no result has {n_cells} cells"
    except RUN_ERRORS:
        yield f"{shorter}, it gives no result either"
    else:
        yield f"{shorter}, it does give a result"
