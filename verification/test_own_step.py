"""A user's step: its consistency, and the θ, Courant limit and order in τ that it declares."""

from dataclasses import replace

import numpy as np

from ftlverify.verification.harness.claims import DEFINITION, MEASURED, assert_holds, claim
from ftlverify.verification.harness.measures.measurement import Measurement, Undecided
from ftlverify.verification.harness.measures.thresholds import LEAST_ORDER
from ftlverify.verification.harness.studies.declared_properties import (
    CourantLimit,
    DeclaredTimeOrder,
    Transcription,
)
from ftlverify.verification.harness.studies.uniform_flow import UniformFlow

TIME_ORDER_SHORTFALL = 0.25  # of the measured order in τ; the orders of methods differ by 1
LIMITER_ORDER = 2  # in τ, of any method for equations that are only Lipschitz where they switch


@claim("Section 2.1", origin=DEFINITION, on=[Transcription])
def test_papers_step(study: Transcription) -> None:
    """The step moves every particle as the paper's scheme with the declared θ does."""
    distances = np.abs(study.differences)
    largest, differs = distances.max(), distances[-1] > study.allowance
    if not differs.any():
        return assert_holds(Measurement(largest, study.allowance, "the distance from the paper's"))
    step, first = len(distances), int(np.argmax(differs))
    papers = study.papers_run.positions[step, first]
    what = (
        f"the first to differ is particle {first} at step {step}, which goes to "
        f"{papers + study.differences[-1, first]:.15g} and in the paper's scheme to {papers:.15g}. "
        f"In that step {differs.sum()} of the particles 0 to {differs.size - 1} differ, most of "
        f"all particle {np.argmax(distances[-1])}"
    )
    assert_holds(Measurement(largest, study.allowance, what))


@claim("the scheme", origin=MEASURED, on=[UniformFlow])
def test_consistent_speed(study: UniformFlow) -> None:
    """Where the density is constant, the particles' speed tends to v(ρ) under refinement."""
    coarse, fine = (max(platoons, key=lambda one: one.error) for platoons in study.platoons)
    few, many = study.cells
    what = (
        f"at the constant density {fine.density:.4g} the particles move at {fine.speed:.10g}, and "
        f"v(ρ) = {fine.exact_speed:.10g}; the largest errors are {coarse.error:.3g}, "
        f"{fine.error:.3g} for N = {few}, {many}"
    )
    bound = coarse.error * (few / many) ** LEAST_ORDER + fine.round_off
    assert_holds(Measurement(fine.error, bound, what))


@claim("the scheme", origin=MEASURED, on=[CourantLimit])
def test_declared_courant(study: CourantLimit) -> None:
    """The maximum principle and TV monotonicity hold below the declared Courant number."""
    if found := study.smallest:
        behind, ahead = found.problem.initial.values
        what = f"on a jump from {behind:.4g} to {ahead:.4g}, {found.broken}"
        first = found.courant
    else:
        what = f"no failure was found up to {study.searched_up_to:g}"
        first = max(study.declared, study.searched_up_to)
    assert_holds(Measurement(first, study.declared, what, at_least=True))


@claim("the scheme", origin=MEASURED, on=[DeclaredTimeOrder])
def test_declared_time_order(study: DeclaredTimeOrder) -> None:
    """At fixed N the positions converge in τ at the declared order, or else at first order."""
    if not study.orders.size:
        raise Undecided("halving τ changes the positions so little that round-off hides the order")
    orders = ", ".join(f"{order:.2f}" for order in study.orders)
    needed = (study.required or 1) - TIME_ORDER_SHORTFALL
    what = f"the orders at N = {study.n_cells} are {orders} as τ is halved"
    found = Measurement(study.order, needed, what, at_least=True)
    if found.status == "pass":
        return assert_holds(found)
    if not study.required:
        found = replace(found, excuse="no order in τ is declared")
    elif study.orders.size == 1:
        found = replace(found, undecided="round-off hides the next order, which would decide it")
    elif round(study.order) == LIMITER_ORDER < needed:
        found = replace(found, remedy=f"a step with a limiter can have only order {LIMITER_ORDER}")
    assert_holds(found)
