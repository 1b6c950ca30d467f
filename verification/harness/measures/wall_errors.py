"""What passes each reflecting wall, of a component of a system that the walls should keep in.

Let the undisturbed constant state c lie beside the wave from the left wall a, and hold the point x.
As nothing passes the wall,

    ∫ₐˣ q dx = c (x − a) − t f(c),

however a conservative scheme smears that wave. The same holds at the right wall. So the two walls
can be told apart, and the way in which the solver sampled the jumps of the data does not matter.
"""

import numpy as np

from ....solver.model.arrays import Array
from .components import as_component, solutions_of
from .constant_states import constant_states, take_readings
from .level import Level
from .masses import excess, excess_by_sampling, mass_of
from .snapshot import Snapshot
from .thresholds import UNREFLECTED_MOMENTUM_SHARE

ByWall = dict[str, float]  # the keys are "left" and "right"; a wall without an error is left out


def wall_leaks(level: Level) -> ByWall:
    """Return the amount that has been gained beside each wall by the final time.

    The gains count only if they add up to the error of the total. A wrong time also moves mass from
    one wall to the other, but does not change the total.
    """
    problem, first = as_component(level.problem), level.snapshots[0]
    exact = solutions_of(problem.whole, (problem.final_time,))[0].profiles[problem.index]
    gains, uncertainties = _gains_beside_walls(level, level.final, problem.final_time)
    if first is level.final:  # the initial values are not seen
        totals = excess_by_sampling(level, exact)
    else:
        gains -= _gains_beside_walls(level, first, 0.0)[0]
        totals = [excess(problem, level.final, exact) - excess(problem, first, problem.initial)]
    round_off = level.mass_round_off + 2 * level.final.l1_uncertainty
    uncertainties += round_off
    is_conserved = np.abs(totals).min() <= round_off
    if is_conserved or not np.abs(gains.sum() - totals).min() <= uncertainties.sum():
        return {}
    sides = zip(("left", "right"), gains.tolist(), uncertainties, strict=True)
    return {side: gain for side, gain, uncertainty in sides if abs(gain) > uncertainty}


def _gains_beside_walls(level: Level, snapshot: Snapshot, t: float) -> tuple[Array, Array]:
    """Return the gains at the left and the right wall, and their uncertainties.

    They are NaN unless both walls have a constant state beside their waves that the mesh resolves.
    """
    problem, (a, b) = level.problem, level.problem.domain
    regions, readings = constant_states(problem), take_readings(level, snapshot, t)
    if not (regions and regions[-1].right == b and {regions[0], regions[-1]} <= readings.keys()):
        return np.full(2, np.nan), np.full(2, np.nan)
    left, right = readings[regions[0]], readings[regions[-1]]
    # A reading counts from the first edge of the mesh, which may lie beyond the wall.
    beyond = snapshot.values @ np.diff(np.minimum(snapshot.edges, a))
    right_gain = mass_of(problem, snapshot) + beyond - right.value - regions[-1].state * (b - a)
    uncertainties = np.array([left.uncertainty, right.uncertainty])
    return np.array([left.value - beyond, right_gain]), uncertainties


def unreflected_momenta(level: Level) -> ByWall:
    """Return the final momentum at each wall at which the fluid of the data has not stopped."""
    problem, final = level.problem, level.final
    momenta = final.values[final.weights(problem) > 0][[0, -1]]
    a, b = problem.domain
    sides = zip(("left", "right"), momenta, problem.initial([a, np.nextafter(b, a)]), strict=True)
    return {
        side: float(momentum)
        for side, momentum, initial in sides
        if initial and momentum / initial > UNREFLECTED_MOMENTUM_SHARE
    }
