"""The sharp jumps of a numerical solution, tested against Oleinik's entropy condition."""

from typing import NamedTuple

import numpy as np

from ....reference.systems.system import RiemannWave
from ....solver import Profile
from ....solver.model.arrays import Array
from .components import as_component
from .domains import domain_of
from .judged_problem import JudgedProblem, as_scalar_law
from .level import Level
from .thresholds import (
    JUMP_CELLS,
    LEAST_NOTICED_EXCESS,
    LEAST_TESTED_JUMP,
    LEAST_VIOLATION,
    MOST_KINK_OVERSHOOT,
    SHARP_JUMP,
    SONIC_JUMP_PER_EXACT_RISE,
)
from .tolerances import state_scale

MAX_CANDIDATES = 30  # the most cell edges that are examined for a jump


class Jump(NamedTuple):
    """A jump of a numerical solution. It is true if it violates the entropy condition.

    violation    how far f passes on the wrong side of the chord, over range × max |f′|
    left, right  the values on its two sides
    x            its position
    cells        the indices of the cells that hold `left` and `right`
    """

    violation: float = 0.0
    left: float = np.nan
    right: float = np.nan
    x: float = np.nan
    cells: tuple[int, int] = (0, 0)

    def __bool__(self) -> bool:
        return bool(self.violation > 0)

    @property
    def words(self) -> str:
        """A clause that describes the jump, for a message."""
        return (
            f"the jump from {self.left:.3g} to {self.right:.3g} at x = {self.x:.6g} breaks the "
            "entropy condition"
        )


def worst_jump(level: Level) -> Jump:
    """Return the sharp jump at T that violates the entropy condition most, or a false `Jump`.

    The candidates are the largest differences between neighbouring cells, where the whole jump lies
    within the mesh. Each is read at three widths, since a scheme spreads a jump over several cells.
    It is sharp if it makes up most of the variation nearby.
    """
    problem, final, margin = level.problem, level.final, 4 * JUMP_CELLS
    values = domain_of(problem).padded(final.values, margin)
    padding = (values.size - final.values.size) // 2
    rises, worst = np.abs(np.diff(values)), Jump()
    for i in np.argsort(-rises[margin:-margin], kind="stable")[:MAX_CANDIDATES] + margin:
        if rises[i] < rises[i - JUMP_CELLS : i + JUMP_CELLS + 1].max():
            continue
        for spread in (1, JUMP_CELLS, 2 * JUMP_CELLS):
            cells, reach = np.array([i - spread, i + 1 + spread]), spread + 2 * JUMP_CELLS
            left, right = values[cells]
            nearby_variation = rises[i - reach : i + reach + 1].sum()
            if abs(right - left) < max(
                SHARP_JUMP * nearby_variation, LEAST_TESTED_JUMP * state_scale(problem)
            ):
                continue
            if (size := violation(problem, values[cells])) > max(worst.violation, LEAST_VIOLATION):
                first, last = (cells - padding) % final.values.size
                worst = Jump(size, left, right, final.edges[i + 1 - padding], (first, last))
    return worst


def sonic_jump(level: Level, exact: Profile) -> Jump:
    """Return the worst expansion shock at a sonic point at T, or a false `Jump`.

    This is a sharp jump between two cells with f′(left) < 0 < f′(right). It counts only if it is
    many times the exact solution's rise over any cell nearby, since Godunov's scheme has a jump of
    about four such rises there.
    """
    final, found = level.final, Jump()
    speeds = as_scalar_law(level.problem).flux.speed(final.values)
    for i in np.flatnonzero((speeds[:-1] < 0) & (speeds[1:] > 0))[:MAX_CANDIDATES]:
        sides, x = final.values[i : i + 2], final.edges[i + 1]
        near = x + final.widths[i : i + 2].max() * np.arange(-JUMP_CELLS - 0.5, JUMP_CELLS + 1)
        rises = np.diff(exact.averages(near)) * np.sign(sides[1] - sides[0])
        least = max(
            SONIC_JUMP_PER_EXACT_RISE * rises.max(),
            LEAST_NOTICED_EXCESS * state_scale(level.problem),
        )
        nearby_variation = np.abs(
            np.diff(final.values[max(i - JUMP_CELLS, 0) : i + 2 + JUMP_CELLS])
        ).sum()
        if rises.min() > 0 and np.ptp(sides) > max(least, SHARP_JUMP * nearby_variation):
            jump = Jump(violation(level.problem, sides), sides[0], sides[1], x, (i, i + 1))
            found = max(found, jump)
    return found


def sonic_jump_of_system(level: Level, exact: Profile) -> Jump:
    """Return the largest jump of a system's density or depth at a sonic point, at T.

    The jump is false unless it is many times the exact solution's rise over a cell there. Otherwise
    its `violation` is its height as a share of the range.
    """
    problem = as_component(level.problem)
    final, found = level.final, Jump(0.0, 0.0, 0.0)
    period = domain_of(problem).period
    values = np.r_[final.values, final.values[: bool(period)]]
    for x0 in (jump.x for jump in problem.jumps if any(map(is_sonic, jump.waves))):
        on_mesh = domain_of(problem).wrap(np.array(x0), final.edges)
        apart = np.abs(final.edges[1 : values.size] - on_mesh)
        is_near = np.minimum(apart, np.abs(apart - period)) < JUMP_CELLS * level.h
        if not is_near.any():
            continue
        i = int(np.argmax(np.abs(np.diff(values)) * is_near))
        sides, x = values[i : i + 2], final.edges[i + 1]
        cells = x + level.h * np.arange(-2 * JUMP_CELLS, 2 * JUMP_CELLS + 1)
        rise = np.abs(np.diff(exact.averages(cells))).max()
        least = max(SONIC_JUMP_PER_EXACT_RISE * rise, LEAST_NOTICED_EXCESS * state_scale(problem))
        if np.ptp(sides) > abs(found.right - found.left):
            share = np.ptp(sides) / state_scale(problem) if np.ptp(sides) > least else 0.0
            found = Jump(share, sides[0], sides[1], x, (i, i + 1))
    return found


def is_sonic(wave: RiemannWave) -> bool:
    """Return whether a wave of a system's Riemann solution is a fan that spans the speed 0."""
    return bool(wave.speeds[0] < 0 < wave.speeds[1])


def largest_rise_near(level: Level, x: float) -> float:
    """Return the largest difference between neighbouring cells within JUMP_CELLS of x, at T."""
    is_near = np.abs(level.final.edges[1:-1] - x) < JUMP_CELLS * level.h
    return float(np.abs(np.diff(level.final.values))[is_near].max(initial=0))


def violation(problem: JudgedProblem, sides: Array) -> float:
    """Return by how much the jump between two states violates Oleinik's condition.

    For a rising jump f must lie above its chord, and for a falling one below. The result is the
    greatest distance on the wrong side, over range × max |f′|. Both states are first moved inwards
    by the share MOST_KINK_OVERSHOOT of the jump.
    """
    left, right = sides + MOST_KINK_OVERSHOOT * (sides[::-1] - sides)
    f = as_scalar_law(problem).flux(np.linspace(left, right, 257))
    wrong_side = np.sign(right - left) * (np.linspace(f[0], f[-1], f.size) - f)
    return float(wrong_side.max() / (state_scale(problem) * problem.max_speed or np.inf))
