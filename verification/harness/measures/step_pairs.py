"""The L¹ and Wasserstein distances between pairs of steps of one run."""

import numpy as np
from numba import uintp

from ....solver import Run
from ....solver.kernels.jit import kernel
from ....solver.model.arrays import Array, Indices
from .judged_problem import as_scalar_law
from .tolerances import RoundOff

_PAST_LAST_EDGE = (0.0, 0.0, np.inf)  # a row's two values after its last edge, and the next edge


class StepPairs:
    """Pairs of steps m₁ < m₂ of a run. Each array has one value for each pair.

    early, late                 the rows of the run that hold the two steps
    lag                         the time (m₂ − m₁) τ between them
    l1, d1                      the L¹ and the Wasserstein distance between the two densities. On a
                                ring road, d₁ is that of the unwrapped positions, an upper bound
    l1_round_off, d1_round_off  the round-off tolerances of those distances, for all pairs
    """

    def __init__(self, run: Run, rows: Indices, round_off: RoundOff) -> None:
        data = run.problem.initial
        self.run, self.early, self.late = run, rows[:, 0], rows[:, 1]
        self.lag: Array = (run.steps[self.late] - run.steps[self.early]) * run.tau
        # Between rounded edges, the density R_i does not give exactly the mass ℓ. That error would
        # accumulate in d₁, which therefore takes densities that do.
        exact_mass_densities = run.ell / np.diff(run.positions)
        self.l1, self.d1 = pair_distances(run.positions, run.densities, exact_mass_densities, rows)
        if data.periodic:
            edges, values = _wrapped(run.positions, run.densities, *data.edges[[0, -1]])
            self.l1, _ = pair_distances(edges, values, values, rows)
        self.l1_round_off = 2 * round_off.mass * as_scalar_law(run.problem).size
        self.d1_round_off = 2 * round_off.position * data.mass

    def l1_between(self, early: Indices, late: Indices) -> Array:
        """Return the L¹ distances of rows that are among the pairs, or hold the same step."""
        steps, known = self.run.steps, np.full((self.run.steps.size,) * 2, np.nan)
        known[steps[:, None] == steps] = 0
        known[self.early, self.late] = self.l1
        return known[early, late]

    def at(self, index: tuple[int, ...], fails: bool) -> str:
        """Name a pair, as the place of an assertion."""
        early, late = self.run.steps[self.early[index]], self.run.steps[self.late[index]]
        return (
            f"between steps {early} and {late}, N = {self.run.n_cells}: "
            f"the worst of {self.lag.size} pairs"
        )

    def informative_share(self, bound: Array) -> float:
        """Return the share of pairs whose L¹ bound is under 2L, which holds for any two."""
        return float(np.mean(bound < 2 * self.run.problem.initial.mass))

    def by_lag(self, sqrt_bound: Array, linear_bound: Array) -> dict[str, Array | float]:
        """Return a table of the greatest L¹ distance at each time difference, with its bounds."""
        lags, representative, which = np.unique(self.lag, return_index=True, return_inverse=True)
        greatest = np.full(lags.size, np.nan)
        np.fmax.at(greatest, which, self.l1)
        return {
            "lag": lags,
            "l1": greatest,
            "sqrt_bound": sqrt_bound[representative],
            "linear_bound": linear_bound[representative],
            "trivial_bound": 2 * self.run.problem.initial.mass,
            "informative": self.informative_share(sqrt_bound),
        }


def _wrapped(positions: Array, densities: Array, a: float, b: float) -> tuple[Array, Array]:
    """Return the rows of a ring road as step functions on its domain [a, b]."""
    edges, values = [], []
    for unwrapped, rho in zip(positions, densities, strict=True):
        x = unwrapped - (b - a) * np.floor((unwrapped[0] - a) / (b - a))
        k = int(np.clip(np.searchsorted(x, b), 1, rho.size))  # the first particle at or beyond b
        edges.append(np.clip(np.r_[a, x[k:] - (b - a), x[1:k], b], a, b))
        values.append(np.r_[rho[k - 1 :], rho[:k]])
    return np.array(edges), np.array(values)


def pair_distances(
    edges: Array, l1_values: Array, d1_values: Array, pairs: Indices
) -> tuple[Array, Array]:
    """Return the L¹ and the Wasserstein distances between pairs of step functions.

    `pairs` holds indices of rows of `edges`. The L¹ distance takes its values from `l1_values`, and
    the Wasserstein distance from `d1_values`. A distance is NaN if a row has edges that decrease,
    or numbers that are not finite.
    """
    ordered = np.asarray(np.isfinite(edges[:, [0, -1]]).all(axis=1))
    ordered &= (edges[:, 1:] >= edges[:, :-1]).all(axis=1)
    wanted = ordered[pairs[:, 0]] & ordered[pairs[:, 1]]
    distances = np.full((2, len(pairs)), np.nan)
    rows = (np.ascontiguousarray(a, np.float64) for a in (edges, l1_values, d1_values))
    _integrate_differences(*rows, pairs.astype(np.int64, "C"), wanted, distances)
    distances[np.isinf(distances)] = np.nan
    return distances[0], distances[1]


@kernel(_nrt=False)
def _integrate_differences(
    edges: Array,
    l1_values: Array,
    d1_values: Array,
    pairs: Indices,
    wanted: np.ndarray,
    distances: Array,
) -> None:
    """Write both distances of each wanted pair into `distances`, by merging its two meshes.

    Beyond its edges, a step function is zero.
    """
    n_cells, one = uintp(l1_values.shape[1]), uintp(1)
    for k in range(len(pairs)):
        if not wanted[k]:
            continue
        x, y = edges[pairs[k, 0]], edges[pairs[k, 1]]
        a, b = l1_values[pairs[k, 0]], l1_values[pairs[k, 1]]
        f, g = d1_values[pairs[k, 0]], d1_values[pairs[k, 1]]
        i = j = uintp(0)  # the next edge of each row
        l1 = d1 = gap = 0.0  # the gap is the difference of the two cumulative masses
        a_here = b_here = f_here = g_here = 0.0
        next_x, next_y, here = x[0], y[0], min(x[0], y[0])
        for _ in range(x.size + y.size):
            there = min(next_x, next_y)
            width = there - here
            l1 += abs((a_here - b_here) * width)
            next_gap = gap + (f_here - g_here) * width
            if (gap < 0) == (next_gap < 0):
                d1 += abs(gap + next_gap) / 2 * width
            else:
                share = gap / (gap - next_gap)  # of the width, up to the change of sign
                d1 += (abs(gap) * share + abs(next_gap) * (1 - share)) / 2 * width
            gap, here = next_gap, there
            # The rows alternate so regularly that a branch is twice as fast as branchless code.
            if next_x <= next_y:
                a_here, f_here, next_x = (
                    (a[i], f[i], x[i + one]) if i < n_cells else _PAST_LAST_EDGE
                )
                i += one
            else:
                b_here, g_here, next_y = (
                    (b[j], g[j], y[j + one]) if j < n_cells else _PAST_LAST_EDGE
                )
                j += one
        distances[0, k], distances[1, k] = l1, d1
