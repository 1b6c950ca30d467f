"""What any correct solver must satisfy, beside convergence and the two residuals.

The θ-scheme meets the first four. A user's solver, named with --ftl-scheme, meets all that apply to
its problem. Each measurement allows for the solver's own mesh, steps and digits: the functions in
`harness/checks/` make them, and docs/verdicts.md gives their rules.
"""

from collections.abc import Callable

from ftlverify.solver.model.tags import (
    AT_REST,
    BALANCE,
    BOUNDS,
    CONSERVATION,
    MOMENTUM,
    SCALAR,
    TV_DIMINISHING,
)
from ftlverify.verification.harness.adapters.adapter import DECLARED_ORDER, OWN_STEPS, TIMES
from ftlverify.verification.harness.checks.accuracy import has_declared_order
from ftlverify.verification.harness.checks.balance import flux_balance_holds
from ftlverify.verification.harness.checks.classical import (
    is_lipschitz_in_time,
    stays_in_range,
    variation_never_rises,
)
from ftlverify.verification.harness.checks.conservation import conserves_mass
from ftlverify.verification.harness.checks.convergence import starts_from_the_data
from ftlverify.verification.harness.checks.stability import oscillations_do_not_grow
from ftlverify.verification.harness.checks.system_checks import lake_stays_at_rest
from ftlverify.verification.harness.checks.transport import wasserstein_error_vanishes
from ftlverify.verification.harness.claims import CLASSICAL, DERIVED, MEASURED, assert_holds, claim
from ftlverify.verification.harness.studies.refinement import FullRefinement


@claim("Kruzhkov", origin=CLASSICAL, on=[FullRefinement], needs=[BOUNDS])
def test_bounds(study: FullRefinement) -> None:
    """The solution stays within the range of its data; a density, between 0 and max ρ̄. In a
    system, density, pressure and depth are never negative."""
    assert_holds(stays_in_range(study))


@claim("Kruzhkov", origin=CLASSICAL, on=[FullRefinement], needs=[TV_DIMINISHING])
def test_total_variation(study: FullRefinement) -> None:
    """TV starts at or below that of the data, and never rises from one snapshot to the next."""
    assert_holds(variation_never_rises(study))


@claim("Kruzhkov", origin=CLASSICAL, on=[FullRefinement], needs=[TV_DIMINISHING, TIMES])
def test_time_continuity(study: FullRefinement) -> None:
    """‖ρ(t₂) − ρ(t₁)‖₁ ≤ max |f′| TV[ρ̄] (t₂ − t₁), up to the smearing of the finest mesh."""
    assert_holds(is_lipschitz_in_time(study))


@claim("conservation", origin=CLASSICAL, on=[FullRefinement], needs=[BALANCE])
def test_mass(study: FullRefinement) -> None:
    """The integral changes only by the boundary fluxes, and starts as that of the data."""
    assert_holds(conserves_mass(study))


@claim("conservation", origin=DERIVED, on=[FullRefinement], needs=[BALANCE, OWN_STEPS])
def test_balance(study: FullRefinement) -> None:
    """Between two constant states, the integral changes by t (f(left) − f(right)).

    This holds to round-off for any conservative scheme, however much it smears the waves.
    """
    assert_holds(flux_balance_holds(study))


@claim("conservation", origin=DERIVED, on=[FullRefinement], needs=[CONSERVATION, OWN_STEPS])
def test_transport(study: FullRefinement) -> None:
    """The Wasserstein distance from the entropy solution, extrapolated to h = 0, is zero."""
    assert_holds(wasserstein_error_vanishes(study))


@claim("the data", origin=DERIVED, on=[FullRefinement], needs=[OWN_STEPS, TIMES])
def test_alignment(study: FullRefinement) -> None:
    """The first snapshot is the data, or tends to it under refinement."""
    assert_holds(starts_from_the_data(study))


@claim("stability", origin=DERIVED, on=[FullRefinement], needs=[SCALAR, OWN_STEPS])
def test_stability(study: FullRefinement) -> None:
    """Overshoots, and TV in excess of the exact solution's, do not grow under refinement.

    In a system a captured shock sheds ripples, whose number rightly grows with that of the cells.
    """
    assert_holds(oscillations_do_not_grow(study))


@claim("the solver", origin=MEASURED, on=[FullRefinement], needs=[OWN_STEPS, DECLARED_ORDER])
def test_declared_order(study: FullRefinement) -> None:
    """On a smooth solution, the values converge at the order that the solver declares."""
    assert_holds(has_declared_order(study))


def concerns_a_lake(study: FullRefinement) -> bool:
    """Return whether the problem is a lake at rest, or the solver declares that it keeps one.

    In the second case the check is listed as skipped, so that the verdict can tell if no problem
    has tested the declaration.
    """
    is_declared = study.scheme.declaration.well_balanced
    return AT_REST in study.tags or (is_declared and bool({SCALAR, MOMENTUM} & study.tags))


@claim("well-balanced schemes", origin=DERIVED, on=[FullRefinement], when=concerns_a_lake)
def test_lake_at_rest(study: FullRefinement) -> None:
    """A lake at rest stays at rest, to round-off. Only a well-balanced scheme must do so."""
    assert_holds(lake_stays_at_rest(study))


def test_any_case(assert_shown_by_some_case: Callable[[], None]) -> None:
    """Some case shows convergence, and some case the declared order: skips alone are no pass.

    This runs only for a user's own solver or problems.
    """
    assert_shown_by_some_case()
