"""The tables from which the figures of one run are drawn."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ....reference.systems.system_problem import SystemProblem
from ....solver import Density, Profile
from ....solver.model.arrays import EPS, Array
from ....solver.model.tags import LINE
from ..measures.components import solutions_of
from ..measures.domains import reach
from ..measures.level import Level
from ..measures.references import Exact
from ..measures.snapshot import Snapshot
from .study import Tables

SAMPLES = 400  # along a curve that is not a step function
FIELD_CELLS = 96
PATHS = 20
NARROWEST_SPIKE = 1e-8  # of a curve's extent: √ε, since the errors of many steps add up in x


def plot_data(exact: Exact, level: Level) -> Tables:
    """Return the tables for the figures of a scalar run.

    "profiles" has the curves at T. A run with several output times also gets its "field" in the x–t
    plane and, for a density, the "paths" of its mass quantiles.
    """
    problem, final, solution = exact.problem, level.final, exact.solutions[-1]
    is_a_density = problem.ends == LINE
    is_a_ring_road = level.run is not None and not is_a_density

    def drawn(snapshot: Snapshot) -> Profile:
        """Return the step function. The particles of a ring road go round, and so are wrapped."""
        return snapshot.steps.continued(periodic=True) if is_a_ring_road else snapshot.steps

    steps, extent = drawn(final), None if is_a_density else final.edges[[0, -1]]
    ends = None if is_a_density else final.window(problem)
    if is_a_ring_road:
        ends, extent = problem.domain, np.array(problem.domain)
    curves = {"initial": outline(problem.initial, ends), "exact": outline(solution, ends)}
    if level.run:
        curves["godunov"] = outline(exact.godunov(level.n_cells), ends)
    curves["scheme"] = outline(steps, extent)
    if level.run:
        x = np.union1d(curves["exact"]["x"], curves["scheme"]["x"])
        curves["error"] = _difference(steps, solution, x, level.round_off.position)
    else:
        curves["error"] = _thinned(final.places, final.misses(solution))
    profiles = pd.concat([c.assign(curve=name) for name, c in curves.items()], ignore_index=True)
    tables = {"profiles": profiles.assign(n_cells=level.n_cells, t=problem.final_time)}
    if level.times.size == 1:
        return tables

    times, snapshots = level.times[::2], level.snapshots[::2]
    densities = [drawn(one) if is_a_ring_road else one.covering(problem) for one in snapshots]
    grid, shares = np.linspace(*reach(problem), FIELD_CELLS + 1), np.linspace(0, 1, PATHS + 1)
    tables["field"] = pd.DataFrame(
        {
            "t": np.repeat(times, FIELD_CELLS),
            "x": np.tile((grid[1:] + grid[:-1]) / 2, times.size),
            "density": np.concatenate([density.averages(grid) for density in densities]),
        }
    )
    if is_a_density:
        tables["paths"] = pd.DataFrame(
            {
                "t": np.repeat(times, shares.size),
                "mass_share": np.tile(shares, times.size),
                "x": np.concatenate([_quantiles(one.steps, shares) for one in snapshots]),
            }
        )
    return tables


def plot_data_of_states(problem: SystemProblem, levels: Sequence[Level]) -> Tables:
    """Return the tables for the figures of a system's run, given a level for each component.

    "states" has the primitive variables at T, and "waves" the waves of the exact solution.
    """
    system, (solution,) = problem.system, solutions_of(problem, (problem.final_time,))
    final, is_whole = levels[0].final, len(levels) == len(system.components)
    x = outline(solution.profiles[0], final.window(levels[0].problem))["x"].to_numpy()
    # Where files lack a component, the exact one stands in for it, and its variable is not shown.
    q = solution(final.places)
    q[: len(levels)] = [level.final.values for level in levels]
    w, exact = system.primitive(q), system.primitive(solution(x))
    curves = []
    for k, name in enumerate(system.variables):
        curves.append(pd.DataFrame({"x": x, "value": exact[k], "curve": "exact", "variable": name}))
        if is_whole or k == 0:
            curve = _thinned(final.places, w[k]).rename(columns={"density": "value"})
            curves.append(curve.assign(curve="scheme", variable=name))
    if problem.bed is not None:
        bed = {"x": x, "value": problem.bed(x), "curve": "bed", "variable": system.variables[0]}
        curves.append(pd.DataFrame(bed))
    states = pd.concat(curves, ignore_index=True)
    tables = {"states": states.assign(n_cells=levels[0].n_cells, t=problem.final_time)}
    return tables | ({"waves": pd.DataFrame(solution.waves)} if solution.waves else {})


def _difference(computed: Profile, exact: Profile, x: Array, round_off: float) -> pd.DataFrame:
    """Return computed − exact at the points x, without the spikes that are round-off in x.

    Where a computed and an exact jump agree to within `round_off`, the difference between them is
    the whole jump. So of points that are so near each other, only the first and the last are kept.
    """
    is_apart = np.diff(x) > max(round_off, NARROWEST_SPIKE * np.ptp(x))
    x = x[np.r_[True, is_apart] | np.r_[is_apart, True]]
    return pd.DataFrame({"x": x, "density": computed(x) - exact(x)})


def _thinned(x: Array, values: Array) -> pd.DataFrame:
    """Return at most 2 · SAMPLES points of a curve: the extremes of each of SAMPLES sections."""
    stretch = np.arange(x.size) * SAMPLES // x.size
    by_stretch = pd.Series(values).groupby(stretch)
    kept = np.union1d(by_stretch.idxmin(), by_stretch.idxmax())
    return pd.DataFrame({"x": x[kept], "density": values[kept]})


def outline(profile: Profile, ends: ArrayLike | None = None) -> pd.DataFrame:
    """Return points that draw a profile with straight lines, one on each side of every jump.

    They run over the profile's own edges, or from just inside one of the `ends` to the other.
    """
    edges = profile.edges
    left, right = np.asarray(profile.edges[[0, -1]] if ends is None else ends)
    before = np.nextafter(edges, -np.inf)
    if profile.periodic:  # wrapping rounds an edge, and so does evaluating the profile there
        wrapped, slack = (
            np.sort(left + (edges - left) % (right - left)),
            8 * EPS * np.abs(edges).max(),
        )
        before, edges = wrapped - slack, wrapped + slack
    between = np.linspace(left, right, SAMPLES)
    if edges.size > 4 * SAMPLES:
        largest = np.argsort(np.abs(profile(edges) - profile(before)), kind="stable")[-SAMPLES:]
        edges, before = edges[largest], before[largest]
    elif profile.is_piecewise_constant:
        between = between[[0, -1]]
    x = np.union1d(np.r_[before, edges], between)
    if ends is not None:
        x = np.unique(np.clip(x, left, np.nextafter(right, -np.inf)))
    return pd.DataFrame({"x": x, "density": profile(x)})


def _quantiles(density: Density, shares: Array) -> Array:
    """Return the positions that have these fractions of the mass to their left.

    For the particle scheme, those are particles.
    """
    behind = np.maximum.accumulate(density.cumulative(density.edges))
    inside = np.clip(shares, 1e-6, 1 - 1e-6)  # a mesh may reach far beyond the mass
    return np.interp(inside * behind[-1], behind, density.edges)
