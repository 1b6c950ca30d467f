"""The diagnosis of a system: which cause is named, in which rows, and what is observed.

Most causes come from the flux balance, in `system_balance`. A finding's key is "check:component".
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....solver.model.arrays import Array
from ..adapters.adapter import ANY_PROBLEM, RUN_ERRORS
from ..checks.premises import CHECKS_OF_THE_LIMIT
from ..measures.components import components_of, solutions_of
from ..measures.jumps import sonic_jump_of_system
from ..measures.level import spaced, spacings_of
from ..measures.measurement import Cause, Meshes
from ..measures.norms import errors_by_wave
from ..measures.orders import pairwise_orders
from ..measures.thresholds import REPORTED_BOUNDARY_CHANGE, SHORT_COURANT, STANDING_JUMP_SPEED
from ..measures.tolerances import state_scale
from ..studies.of_systems import SystemRefinement
from ..studies.registry import Findings, diagnosis
from ..studies.study import check_of, key_of
from . import observations
from .changes import RerunUnavailable, ShorterSteps
from .naming import ENTROPY_FIX_REMEDY, failed_checks, with_cause
from .other_parameter import ignored_parameter
from .shift_and_sampling import wrong_sampling
from .system_balance import choose_cause, explain_imbalance


@diagnosis(SystemRefinement, needs=[])
def diagnose_system(study: SystemRefinement, findings: Findings) -> Findings:
    """Add a cause, if one is shown, and observations to the findings on a system."""
    failed = failed_checks(findings)
    if failed:
        findings = _without_warnings(findings)
    explanations = explain_imbalance(study)
    cause = choose_cause(study, explanations)
    blamed = _rows_explained_by(study, cause, findings, failed) if cause else []
    if not explanations and (entropy := _entropy_cause(study, findings, failed)):
        cause, blamed = entropy, failed
    if set(map(check_of, failed)) == {"declared_order"} and not cause:
        cause, blamed = wrong_sampling(study.parts[_component_of(failed[0])]), failed
    findings = with_cause(findings, cause, blamed)
    if not failed:
        return findings if blamed else _with_parameter_warning(study, findings)
    unproved = [] if cause else explanations
    observed = [f"the balance would fit this: {one.cause.evidence}" for one in unproved]
    if study.breakdown:
        observed += _describe_breakdown(study)
    else:
        observed += _describe_errors(study, findings, _component_of(failed[0]))
    return findings | {key: replace(findings[key], observed=tuple(observed)) for key in failed}


def _component_of(key: str) -> str:
    return key.partition(":")[2]


# The cause


def _rows_explained_by(
    study: SystemRefinement, cause: Cause, findings: Findings, failed: list[str]
) -> list[str]:
    """Return the keys of the rows in which a cause from the flux balance is named, if any."""
    limits = [key for key in failed if check_of(key) in CHECKS_OF_THE_LIMIT]
    orders = [key for key in failed if check_of(key) == "declared_order"]
    if cause.name == "final-time" and limits:  # a solver converges in spite of a wrong last step
        return []
    if cause.name == "conservation" and not (limits or _needs_conservation(study)):
        return []
    # Until meshes that are not nested have been run, a wrong speed may be a wrong last step.
    may_be_a_last_step = any(found.undecided is Meshes.UNRELATED for found in findings.values())
    if cause.name == "speed" and may_be_a_last_step and not limits:
        return []
    return [*limits, *orders] or _rows_without_failure(findings)


def _rows_without_failure(findings: Findings) -> list[str]:
    """Return the rows for a cause that explains no failure: undecided limits, or else `balance`."""
    undecided = [
        key
        for key, found in findings.items()
        if check_of(key) in CHECKS_OF_THE_LIMIT and found.undecided
    ]
    balances = (key for key in findings if check_of(key) == "balance")
    return undecided or [next(balances, next(iter(findings)))]


def _needs_conservation(study: SystemRefinement) -> bool:
    """Return whether a leak is a mistake even though the solver converges.

    It is one only with a shock, and for cell averages: the sum of point values need not be what a
    solver conserves.
    """
    (exact,) = solutions_of(study.problem, (study.problem.final_time,))
    has_a_shock = any(wave.kind == "shock" for wave in exact.waves)
    return has_a_shock and study.fluid.levels[-1].final.points is None


def _without_warnings(findings: Findings) -> Findings:
    """Remove the causes beside passes, which a reader would take for that of a failure."""
    passed = (key for key, found in findings.items() if found.status == "pass")
    return findings | {key: replace(findings[key], cause=None) for key in passed}


def _with_parameter_warning(study: SystemRefinement, findings: Findings) -> Findings:
    """Name `flux` beside a pass, of `balance` if there is one, if the solver ignores γ or g."""
    passed = [key for key, found in findings.items() if found.status == "pass" and not found.cause]
    balances = [key for key in passed if check_of(key) == "balance"]
    return with_cause(findings, ignored_parameter(study), (balances or passed)[:1])


def _entropy_cause(study: SystemRefinement, findings: Findings, failed: list[str]) -> Cause | None:
    """Return `entropy` if an expansion shock fails `convergence`, and no other check fails."""
    found = next((findings[key] for key in failed if findings[key].jump), None)
    if found is None or set(map(check_of, failed)) != {"convergence"}:
        return None
    if found.on_a_probe or _sonic_jump_is_a_weak_solution(study):
        return Cause("entropy", "", ENTROPY_FIX_REMEDY)
    return None


def _sonic_jump_is_a_weak_solution(study: SystemRefinement) -> bool:
    """Return whether the jump at the sonic point has equal fluxes on its two sides, on some mesh.

    That is the Rankine–Hugoniot condition of a standing shock. No entropy fix would remove a jump
    that breaks it.
    """
    if len(study.seen) < len(study.parts):
        return False
    units = np.array([part.unit for part in components_of(study.problem)])
    for run in study.runs:
        if jump := sonic_jump_of_system(run[0], study.fluid.errors.solutions[-1]):
            sides = np.array([level.final.values.take(jump.cells, mode="wrap") for level in run])
            of_state, of_flux = (
                np.abs(np.diff(values)[:, 0] / units).max()
                for values in (sides, study.problem.flux(sides))
            )
            if of_flux <= STANDING_JUMP_SPEED * study.problem.max_speed * of_state:
                return True
    return False


# The observations


def _describe_errors(study: SystemRefinement, findings: Findings, component: str) -> Iterator[str]:
    """Yield observations on the error of one component, and on the states at the boundaries."""
    part = study.parts[component]
    keys = {check.name: key_of(check.name, component) for check in part.checks}
    own = {name: findings[key] for name, key in keys.items() if key in findings}
    for observation in observations.from_existing_runs(part, own):
        yield f"for the {component}, {observation}"
    for name, other in study.seen.items():
        if other is not part and observations.keeps_its_data(other):
            yield f"for the {name}, {observations.NO_CHANGE}"
    yield from _describe_boundary_states(study)
    yield from _describe_order_by_wave(study, component)


def _describe_boundary_states(study: SystemRefinement) -> Iterator[str]:
    """Yield each component whose final values at the boundaries are not its far states."""
    (exact,) = solutions_of(study.problem, (study.problem.final_time,))
    if not (exact.waves and study.problem.far_states):
        return
    for name, part in study.seen.items():
        final, far = part.levels[-1].final.values[[0, -1]], np.array(part.problem.far_states)
        has_changed = np.abs(final - far).max() > REPORTED_BOUNDARY_CHANGE * state_scale(
            part.problem
        )
        if has_changed and not part.exact.has_inflow:
            yield (
                f"at the two boundaries the {name} is {_format_pair(final)}, and in the data "
                f"{_format_pair(far)}"
            )


def _format_pair(values: Array) -> str:
    return " and ".join(f"{value:z.6g}" for value in values)


def _describe_order_by_wave(study: SystemRefinement, component: str) -> Iterator[str]:
    """Yield the observed order of a component near each wave, if the solution has several."""
    (exact,) = solutions_of(study.problem, (study.problem.final_time,))
    if len(exact.waves) < 2 or len(levels := spaced(study.parts[component].levels)[-3:]) < 2:
        return
    coarse, fine = (errors_by_wave(level, exact) for level in (levels[0], levels[-1]))
    spacings = spacings_of([levels[0], levels[-1]])
    orders = [
        f"{pairwise_orders(spacings, np.array([coarse[wave], fine[wave]]))[0]:z.1f} at {wave}"
        for wave in fine
        if min(coarse[wave], fine[wave]) > levels[-1].negligible
    ]
    if orders:
        yield f"the error of the {component} has the order {', '.join(orders)}"


def _describe_breakdown(study: SystemRefinement) -> Iterator[str]:
    """Yield whether shorter steps give a result on the coarsest mesh where the solver gave none."""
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
    except RerunUnavailable:
        yield f"the coarsest mesh on which it gives no result has {n_cells} cells"
    except RUN_ERRORS:
        yield f"{shorter}, it gives no result either"
    else:
        yield f"{shorter}, it does give a result"
