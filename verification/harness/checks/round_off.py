"""Whether a narrow failure looks like the solver's round-off, or the rest of an iteration.

Such errors arise in every cell and every step, so refinement does not reduce them. A mistake in a
few cells, such as a ghost cell that is never filled, can be as small. But its effect stays near one
boundary, or else falls with the width of those cells.
"""

from dataclasses import replace

import numpy as np

from ....solver.model.arrays import Array
from ..adapters.adapter import OWN_STEPS
from ..measures.measurement import Measurement
from ..measures.thresholds import (
    BOUNDARY_ZONE_CELLS,
    INNER_ZONE_CELLS,
    MOST_ROUND_OFF_FALL,
    STANDS_OUT_FACTOR,
)
from ..measures.tolerances import state_scale
from ..studies.refinement import FullRefinement
from ..studies.registry import Findings, review
from .classical import is_near_miss

ROUND_OFF_CHECKS = ("bounds", "total_variation", "mass")  # those that may suggest a tolerance


def why_not_round_off(study: FullRefinement, found: Measurement) -> str:
    """Return a clause on how a violation differs from round-off; empty if it does not."""
    if side := _boundary_with_the_defect(study):
        return f"it is concentrated at the {side} boundary"
    if found.parts and MOST_ROUND_OFF_FALL * found.parts[-1].measured < found.measured:
        return "it falls under refinement"
    return ""


def _boundary_with_the_defect(study: FullRefinement) -> str:
    """Return the side whose last cells have a far larger defect than those further in; or "".

    The defect is the distance from the range of the exact solution. Until a wave comes near the
    boundary, and with it the error of the discretization, it is the whole error.
    """
    level, reach = study.levels[-1], BOUNDARY_ZONE_CELLS + INNER_ZONE_CELLS
    if not level.stack.has_one_mesh or level.final.values.size < 2 * reach:
        return ""
    values, (low, high) = level.stack.values, level.problem.state_range
    overshoots = np.maximum(low - values, values - high).max(axis=0).clip(0)
    round_off = level.round_off.density * state_scale(level.problem)
    noise = round_off + np.max(level.final.value_uncertainty)
    solutions = study.errors.solutions
    exact = np.array([solution.averages(level.final.edges) for solution in solutions])
    errors = np.abs([snapshot.values for snapshot in level.at(len(solutions))] - exact)
    data = level.problem.initial.averages(level.final.edges)

    def stands_out(defects: Array) -> bool:
        near, further_in = np.split(defects, [BOUNDARY_ZONE_CELLS])
        return bool(near.max() > STANDS_OUT_FACTOR * further_in.max() + noise)

    for side, inwards in ("left", np.arange(reach)), ("right", -1 - np.arange(reach)):
        is_constant = np.abs(exact[:, inwards] - data[inwards[0]]).max(axis=1) <= round_off
        before_any_wave = errors[np.logical_and.accumulate(is_constant)][:, inwards]
        if stands_out(overshoots[inwards]) or any(map(stands_out, before_any_wave)):
            return side
    return ""


@review(FullRefinement, needs=[OWN_STEPS])
def review_suggested_tolerance(study: FullRefinement, findings: Findings) -> Findings:
    """Withdraw the suggestion of a tolerance where the violation does not look like round-off."""
    for name in ROUND_OFF_CHECKS:
        found = findings.get(name)
        if found and is_near_miss(found) and why_not_round_off(study, found):
            parts = tuple(replace(part, remedy="") for part in found.parts)
            findings = findings | {name: replace(found, remedy="", parts=parts)}
    return findings
