"""The traces that single mistakes leave. Each function gives its advice, or "" if it sees none."""

import numpy as np
from scipy.optimize import brentq

from ...solver import Profile
from ..measures.displacement import displacement, grid_of
from ..measures.jumps import JUMP_CELLS, worst_jump
from ..measures.level import Level, spaced
from ..measures.measurement import Measurement
from ..measures.norms import norms
from ..measures.plateaus import possible_balances
from ..measures.tolerances import height, reach
from ..solvers.source import RERUNS, TIMES
from ..studies.ladder import LEAST_REFINEMENT, FullLadder
from ..studies.probes import PROBE_CELLS, standing_expansion, try_run

BETTER = 10  # times: values that fit the other kind so much better are of that kind
KEPT = 0.9  # of a jump that should open into a fan
AT_REST = 1e-9  # of the fastest wave: a slower one has no direction


def shifted_file(study: FullLadder) -> str:
    """Every file is displaced by the same part of its cell, and by nothing else."""
    levels = spaced(study.levels, LEAST_REFINEMENT)[-3:]
    if study.shows(TIMES) or len(levels) < 2:
        return ""
    shifts = []
    for level in levels:
        offsets = [balance.shift for balance in possible_balances(level, level.starts)]
        if any(
            offset.doubt < level.h / 20 and not offset.is_seen and not offset.misfit
            for offset in offsets
        ):
            return ""
        sharp = [o.size for o in offsets if o.doubt < level.h / 20 and not o.misfit]
        if not sharp and study.exact.is_smooth:
            moved = displacement(
                study.problem,
                level.final,
                study.solutions[-1],
                grid_of(study.problem, [level.final]),
            )
            sharp = [moved.shift()]
        shifts.append(np.array(sharp) / level.h)
    for cells in (0.5, -0.5):
        if all((np.abs(sizes - cells) < 0.02).any() for sizes in shifts):
            return (
                f"the values belong half a cell to the {'left' if cells > 0 else 'right'} of where "
                "they are reported: look for cell centres that are taken for edges, or the reverse"
            )
    return ""


def other_kind_of_values(study: FullLadder) -> str:
    """The values fit the other kind far better: at t = 0, or in a file at T."""
    runs = study.order_runs if study.exact.is_smooth else study.probe_runs
    if runs is None or (runs.declared or 0) <= 2 or len(runs.telling) < 2:
        return ""
    level, problem = runs.telling[-1], runs.exact.problem
    first, truth = level.snapshots[0], problem.initial if study.shows(TIMES) else runs.solution
    other = "points" if first.points is None else "averages"
    as_given, as_other = (norms(problem, first, truth, kind).l1 for kind in (first.kind, other))
    if as_given < BETTER * as_other or as_given < runs.errors[level].l1 / (BETTER**2):
        return ""
    words = {"points": "point values", "averages": "cell averages"}
    when = "at t = 0 " * study.shows(TIMES)
    found = (
        f"{when}these are {words[other]} (error {as_other:.1e}) and not "
        f"{words[first.kind]} ({as_given:.1e}), which caps the order at 2"
    )
    if not study.shows(TIMES):
        return f"{found}: grade them with --values {other}"
    start = "problem.initial.averages(edges)" if other == "points" else "problem.initial(x)"
    output = "(x, values)" if other == "points" else "(edges, values)"
    return f"{found}: start from {start}, or yield {output} if that is what they are"


def expansion_shock(study: FullLadder) -> str:
    """Where a fan crosses the sonic state: a file has a jump of many times the fan's rise.

    Godunov's scheme has a glitch of about four cells' rise at that place, on every mesh.
    """
    if study.exact.is_smooth or study.shows(RERUNS):
        return ""
    levels = spaced(study.levels, LEAST_REFINEMENT)[-2:]
    glitches = [_sonic_glitch(level, study.solutions[-1]) for level in levels]
    (_, earlier, _), (jump, cells, x) = glitches[0], glitches[-1]
    if len(levels) < 2 or cells < 8 or cells < 1.15 * earlier:
        return ""
    return (
        f"at x = {x:.6g}, where f′ changes sign inside a fan, a jump of {jump:.2g} stands "
        f"{levels[-1].label}: the flux needs an entropy fix"
    )


def kept_expansion_shock(study: FullLadder) -> Measurement | None:
    """A counterexample, if the case has a fan through the sonic state: a jump across that state
    which the solver leaves standing. A scheme of second order may heal one that moves.

    A weak entropy fix opens the jump slowly, but further on a finer mesh.
    """
    sonic = None if study.exact.is_smooth else _sonic_state_in_a_fan(study)
    if sonic is None or not (coarse := _opening(study, sonic, PROBE_CELLS)):
        return None
    opened, level = coarse
    if opened > 1 - KEPT:
        return None
    if opened > level.round_off.density:
        fine = _opening(study, sonic, 4 * PROBE_CELLS)
        if fine is None or fine[0] > 2 * opened:
            return None
    left, right = level.problem.initial.values
    detail = (
        f"a fan crosses u = {sonic:.3g}, where f′ changes sign, and on a probe the solver "
        f"leaves a jump from {left:.3g} to {right:.3g} standing: its flux needs an entropy fix"
    )
    return Measurement(1 - opened, KEPT, detail, cause="entropy")


def _opening(study: FullLadder, sonic: float, n_cells: int) -> tuple[float, Level] | None:
    """The share of a standing expansion shock that the solver takes away, and its run."""
    problem = standing_expansion(study.problem, sonic, 0.5)
    if problem is None or not (level := try_run(study.source, problem, n_cells)):
        return None
    # The jump must lie between two cells, and only the solver knows where those are.
    (a, b), edges = problem.initial.edges[[0, -1]], level.snapshots[0].edges
    x = edges[np.argmin(np.abs(edges - (a + b) / 2))]
    if abs(x - (a + b) / 2) > 1e-9 * level.h:
        problem = standing_expansion(study.problem, sonic, (x - a) / (b - a))
        if problem is None or not (level := try_run(study.source, problem, n_cells)):
            return None
    left, right = problem.initial.values
    near = np.abs(level.final.places - x) < 1.01 * level.h
    kept = np.diff(level.final.values[near]) / (right - left)
    half_a_fan = np.abs(problem.flux.speed([left, right])).min() * problem.final_time
    return None if half_a_fan < JUMP_CELLS * level.h else (1 - kept.max(initial=0), level)


def _sonic_state_in_a_fan(study: FullLadder) -> float | None:
    problem = study.problem
    left, right = reach(problem)
    x = np.linspace(left - (right - left) / 2000, right, 2002)
    for solution in study.solutions:
        values = solution(x)
        speeds = problem.flux.speed(values)
        moving = np.flatnonzero(np.abs(speeds) > AT_REST * problem.max_speed)
        for i in np.flatnonzero(np.diff(np.sign(speeds[moving])) > 0)[:1]:
            return float(brentq(problem.flux.speed, *values[moving[i : i + 2]]))
    return None


def _sonic_glitch(level: Level, solution: Profile) -> tuple[float, float, float]:
    """The jump, its ratio to the exact rise over a cell nearby, and its place."""
    final, found = level.final, (0.0, 0.0, np.nan)
    speeds = level.problem.flux.speed(final.values) / (level.problem.max_speed or 1)
    for i in np.flatnonzero((speeds[:-1] < -AT_REST) & (speeds[1:] > AT_REST))[:100]:
        jump = final.values[i + 1] - final.values[i]
        near = final.edges[i + 1] + final.widths[i : i + 2].max() * np.arange(
            -JUMP_CELLS - 0.5, JUMP_CELLS + 1
        )
        rises = np.diff(solution.averages(near)) * np.sign(jump)
        if rises.min() > 0 and abs(jump) > 100 * level.round_off.density * height(level.problem):
            found = max(
                found, (abs(jump), abs(jump) / rises.max(), final.edges[i + 1]), key=lambda g: g[1]
            )
    return found


def inadmissible_jump(study: FullLadder) -> str:
    jump = worst_jump(study.levels[-1])
    if not jump.breach:
        return ""
    remedy = "an entropy fix or, if f is not convex, a less compressive reconstruction"
    return f"{jump.words}: the scheme needs {remedy}"
