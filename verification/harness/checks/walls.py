"""The check `mass` between reflecting walls, and the review that says which wall is wrong.

The walls close the domain for the mass and the energy, so those are conserved to round-off. The
momentum changes by the pressures p* of the Riemann solutions at the two walls:

    ∫ ρu(x, t) dx − ∫ ρu(x, 0) dx = t (p*_left − p*_right).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....solver.model.tags import MOMENTUM, WALL
from ..adapters.adapter import FILES
from ..measures.components import as_component
from ..measures.level import Level
from ..measures.masses import excess
from ..measures.measurement import Measurement
from ..measures.wall_errors import unreflected_momenta, wall_leaks
from ..studies.of_systems import ComponentRefinement, SystemRefinement
from ..studies.registry import Findings, review
from ..studies.study import check_of
from .conservation import check_final_mass_equals_initial, conserves_mass
from .limits import Defects, vanishes


@conserves_mass.variant(WALL, FILES)
def check_total_and_each_wall(study: ComponentRefinement) -> Measurement:
    """Compare the total at T with that of the data, and fail a leak that their jumps could hide.

    The total is known only up to the unseen quadrature of the jumps, which is as large as the O(h)
    leak of a misplaced mirror.
    """
    found, finest = check_final_mass_equals_initial(study), study.levels[-1]
    if found.status != "pass" or not (leaks := wall_leaks(finest)):
        return found
    gain = sum(leaks.values())
    what = f"the integral is off by {gain:.3g} {finest.label}"
    return Measurement(abs(gain) / study.problem.size, finest.round_off.mass, what)


@conserves_mass.variant(WALL, MOMENTUM)
def check_momentum_follows_wall_pressures(study: ComponentRefinement) -> Measurement:
    """Apply the limit rule to the momentum at T that the exact wall pressures do not explain.

    A scheme takes some steps to build up those pressures, so this defect is O(h), not round-off.
    """
    problem, exact = study.problem, study.errors.solutions[-1]

    def judge(levels: list[Level]) -> Measurement:
        finest = levels[-1]
        rounding = [level.mass_round_off + 2 * level.final.l1_uncertainty for level in levels]
        defects = Defects(
            "the relative errors in the impulse of the walls",
            levels,
            np.array([excess(problem, level.final, exact) for level in levels]) / problem.size,
            uncertainty=np.array(rounding) / problem.size,
            reference=2 * exact.error_bound / problem.size,
            resolution=finest.resolution / problem.size,
            hidden=lambda: study.errors.unresolved_error(finest) / problem.size,
            scale=1.0,
            signed=True,
        )
        return vanishes(defects)

    return study.decide(judge)


def describe_wall_errors(run: Sequence[Level]) -> str:
    """Say at which walls a run shows a flow or a leak; "" if at neither.

    The run has a level for each component that is seen.
    """
    flows, leaks = {}, {}
    for level in reversed(run):  # so that the leak of the first component is the one that is kept
        part = as_component(level.problem)
        if part.index == 1:
            for side, value in unreflected_momenta(level).items():
                flows[side] = f"the {part.component} at the {side} wall is {value:.3g}, not 0"
            continue
        for side, gain in wall_leaks(level).items():
            change = f"{'gains' if gain > 0 else 'loses'} {abs(gain):.3g}"
            place = f"on the side of the {side} wall"
            leaks[side] = f"the integral of the {part.component} {change} {place}"
    return ", and ".join(clause for _, clause in sorted((leaks | flows).items()))


@review(SystemRefinement, needs=[WALL])
def locate_error_by_wall(study: SystemRefinement, findings: Findings) -> Findings:
    """Name the walls that show an error, in each failure that a wrong wall can cause."""
    if study.breakdown or not (failed := failures_of_the_walls(findings)):
        return findings
    if not (errors := describe_wall_errors(study.runs[-1])):
        return findings

    def located(found: Measurement) -> Measurement:
        clauses = found.conclusion, f"on the finest mesh {errors}"
        return replace(found, conclusion="; ".join(filter(None, clauses)))

    return findings | {key: located(findings[key]) for key in failed}


def failures_of_the_walls(findings: Findings) -> list[str]:
    """Return the keys of the failures that a wrong wall can cause."""
    return [
        key
        for key, found in findings.items()
        if check_of(key) in ("convergence", "mass") and found.status == "fail"
    ]
