"""The weak-form and Kruzhkov residuals of step functions given at equally spaced times.

With η = |ρ − k| and q = sign(ρ − k)(f(ρ) − f(k)), an entropy solution has, for φ ≥ 0,

    ∫ η(t₁) φ dx − ∫ η(t₂) φ dx + ∫∫ q φ′ dx dt ≥ 0.

This is Definition 2.4 for test functions that tend to φ(x) 1_[t₁,t₂](t), with |ρ̄ − k| as the
initial term. With η = ρ and q = f(ρ) it is an equality: Definition 2.3. The integrals in x are
exact, and the one in t is Simpson's rule.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from ....solver import Density, Profile
from ....solver.kernels.jit import kernel
from ....solver.model.arrays import Array, Indices
from .domains import domain_of, reach
from .judged_problem import JudgedProblem, as_scalar_law
from .snapshot import Stack
from .tolerances import state_scale

INTERVALS = 64  # between the output times
WINDOWS = 4  # t₁ and t₂ are any two of the times j T / WINDOWS
KNOT_SPANS = 12  # across the solution; φ is any sum of neighbouring quadratic B-splines on them
OVERHANG = 2  # spans by which the outer splines reach beyond those
CONSTANTS = 15  # values of k strictly between the least and the greatest state
FINE_CELLS = 1024  # to average a profile that is no step function, with an error of second order

# The Taylor coefficients [knot, power, spline] of the B-splines and their integrals, in spans.
SPLINES = KNOT_SPANS + OVERHANG
KNOTS = KNOT_SPANS + 2 * OVERHANG + 1
_SPLINE = BSpline(np.arange(-2.0, SPLINES + 6), np.eye(SPLINES + 5)[:, 2:-3], 2).antiderivative()
_PHI_INTEGRAL, _PHI = (
    np.stack([_SPLINE(np.arange(KNOTS), p + nu) / math.factorial(p) for p in range(4)], axis=1)
    for nu in (0, 1)
)

# The sums over cell edges are accumulated in slots. Each end of a window has one. The times inside
# a window share one, with their weights in Simpson's rule.
_TIMES = np.arange(INTERVALS + 1)
_WINDOW, _PLACE = np.divmod(_TIMES, INTERVALS // WINDOWS)
_SLOTS = 2 * _WINDOW + (_PLACE > 0)
_WEIGHTS = np.where(_PLACE == 0, 1.0, np.where(_PLACE % 2, 4.0, 2.0))

# Every range [first, end) of consecutive windows, and of neighbouring splines.
_FIRST_WINDOW, _END_WINDOW = np.triu_indices(WINDOWS + 1, 1)
_FIRST_SPLINE, _END_SPLINE = np.triu_indices(SPLINES + 1, 1)


@dataclass(frozen=True)
class Residual:
    """The worst residual over the family of test functions.

    size   the residual, relative to the problem's size
    where  the test function that gives it, and any constant k, in words
    """

    size: float
    where: str


def residuals(problem: JudgedProblem, snapshots: Stack) -> tuple[Residual, Residual]:
    """Return the largest |weak residual|, and the largest violation of an entropy inequality.

    The snapshots must be at the INTERVALS + 1 equally spaced times from 0 to T.
    """
    left, span = _knots(problem)
    # A "law" is the entropy inequality of one constant k, or (the last) the weak form itself.
    by_window = _single_spline_residuals(problem, snapshots)  # [window, law, spline]

    # Every range of windows with every range of splines, as differences of a table of partial sums.
    partial_sums = np.zeros((WINDOWS + 1, by_window.shape[1], SPLINES + 1))
    partial_sums[1:, :, 1:] = by_window.cumsum(axis=0).cumsum(axis=2) / problem.size
    over_time = partial_sums[_END_WINDOW] - partial_sums[_FIRST_WINDOW]
    family = over_time[..., _END_SPLINE] - over_time[..., _FIRST_SPLINE]  # [period, law, φ]

    def worst(sizes: Array, name: Callable[[int], str]) -> Residual:
        period, law, phi = np.unravel_index(sizes.argmax(), sizes.shape)
        t1, t2 = (w[period] * problem.final_time / WINDOWS for w in (_FIRST_WINDOW, _END_WINDOW))
        a, b = left + span * (_FIRST_SPLINE[phi] - OVERHANG), left + span * _END_SPLINE[phi]
        where = f"{name(int(law))}φ on {a:.7g} < x < {b:.7g}, {t1:.4g} < t < {t2:.4g}"
        return Residual(float(np.maximum(sizes[period, law, phi], 0)), where)

    weak, entropy, ks = family[:, -1:], family[:, :-1], _kruzhkov_constants(problem)
    return worst(np.abs(weak), lambda _: ""), worst(-entropy, lambda law: f"k = {ks[law]:.4g}, ")


def _knots(problem: JudgedProblem) -> tuple[float, float]:
    """Return the left end of the KNOT_SPANS spans, and the width of each.

    On a bounded domain the spans are narrower, so that no spline reaches beyond it.
    """
    left, right = reach(problem)
    if np.isinf(problem.window[0]):
        return left, (right - left) / KNOT_SPANS
    span = (right - left) / (KNOT_SPANS + 2 * OVERHANG)
    return left + OVERHANG * span, span


@functools.lru_cache(maxsize=8)
def _kruzhkov_constants(problem: JudgedProblem) -> Array:
    """Return the constants k: evenly spaced states, then the greatest and the least.

    For the paper's problems, the greatest is R.
    """
    low, high = problem.state_range
    return np.r_[
        np.linspace(low, high, CONSTANTS + 2)[1:-1], domain_of(problem).greatest_state, low
    ]


def _single_spline_residuals(problem: JudgedProblem, snapshots: Stack) -> Array:
    """Return the residuals of each B-spline in each window, indexed [window, law, spline].

    The integrals in x are summed by parts over the jumps. The constants k cut the states into
    bands. Within one band, η and q jump by ± the jumps of ρ and f.
    """
    if len(snapshots.values) != _TIMES.size:
        raise ValueError(f"the residuals take {_TIMES.size} times, not {len(snapshots.values)}")
    (_, span), ks = _knots(problem), _kruzhkov_constants(problem)
    moments = _moments(problem, snapshots, _SLOTS, _WEIGHTS)
    is_above = np.arange(ks.size + 1) > np.argsort(np.argsort(ks))[:, None]  # [constant, band]
    signs = np.concatenate([np.where(is_above, 1.0, -1.0), np.ones((1, ks.size + 1))])

    # At t = 0, the term ∫ η φ is taken from the initial data, and ∫ q φ′ from the first snapshot.
    at_window_ends = np.concatenate([_initial_moments(problem)[None], moments[2::2, 0]])
    stored = -span * signs @ (at_window_ends @ _PHI_INTEGRAL.reshape(-1, SPLINES))  # ∫ η φ
    in_windows = moments[:-1:2, 1] + moments[1::2, 1] + moments[2::2, 1]
    flux_terms = -signs @ (in_windows @ _PHI.reshape(-1, SPLINES))  # Σ ∫ q φ′
    return flux_terms * (problem.final_time / INTERVALS / 3) - (stored[1:] - stored[:-1])


@functools.lru_cache(maxsize=8)
def _initial_moments(problem: JudgedProblem) -> Array:
    """Return the `_moments` of ρ for the initial data, indexed [band, knot and power]."""
    data = Stack.of([as_step_function(problem, problem.initial)])
    return _moments(problem, data, _SLOTS[:1], _WEIGHTS[:1])[0, 0]


def _moments(problem: JudgedProblem, snapshots: Stack, slots: Indices, weights: Array) -> Array:
    """Return the moments Σ (s − knot)^power × jump, summed over the edges s in each knot span.

    The result is indexed [slot, ρ or f, band, knot and power]. Snapshot i is added to the slot
    slots[i], with the factor weights[i].
    """
    (left, span), ks = _knots(problem), np.sort(_kruzhkov_constants(problem))
    flux = as_scalar_law(problem).flux
    edges, rho = domain_of(problem).covering(snapshots.edges, snapshots.values)
    # With one type and layout of arrays, the kernel is compiled only once.
    edges, rho, fluxes = (np.require(a, np.float64, ["C", "W"]) for a in (edges, rho, flux(rho)))
    moments = np.zeros((slots[-1] + 1, 2, ks.size + 1, KNOTS, 4))
    _add_moments(edges, left, span, rho, fluxes, ks, flux(ks), slots, weights, moments)
    return moments.reshape(*moments.shape[:3], -1)


@kernel(_nrt=False)
def _add_moments(
    edges: Array,
    left: float,
    span: float,
    rho: Array,
    f: Array,
    ks: Array,
    f_ks: Array,
    slots: Indices,
    weights: Array,
    moments: Array,
) -> None:
    """Add the jumps of each row of ρ and f to `moments`, as `_moments` describes.

    The constants `ks` are sorted, and band b lies below ks[b]. Beyond its edges, a row has the
    least state, ks[0].
    """
    n_cells = rho.shape[1]
    for row in range(len(rho)):
        mesh, slot = min(row, len(edges) - 1), slots[row]
        band, state, flux = 0, ks[0], f_ks[0]
        for j in range(n_cells + 1):
            after, f_after = (rho[row, j], f[row, j]) if j < n_cells else (ks[0], f_ks[0])
            if after == state:
                continue
            s = min(max((edges[mesh, j] - left) / span + OVERHANG, 0.0), KNOTS - 1.0)
            knot, step = int(s), 1
            while step:  # split the jump at each constant that it crosses
                if band < ks.size and after > ks[band]:
                    step, reached, f_reached = 1, ks[band], f_ks[band]
                elif band > 0 and after < ks[band - 1]:
                    step, reached, f_reached = -1, ks[band - 1], f_ks[band - 1]
                else:
                    step, reached, f_reached = 0, after, f_after
                factor = weights[row]
                for power in range(4):
                    moments[slot, 0, band, knot, power] += factor * (reached - state)
                    moments[slot, 1, band, knot, power] += factor * (f_reached - flux)
                    factor *= s - knot
                band, state, flux = band + step, reached, f_reached


def as_step_function(problem: JudgedProblem, profile: Profile) -> Density:
    """Return fine cell averages of a profile, with an edge at each of its larger jumps."""
    ends = domain_of(problem).extent(profile)
    breaks = profile.edges
    if profile.periodic:
        breaks = ends[0] + (breaks - ends[0]) % np.ptp(ends)
    breaks = np.union1d(np.clip(breaks, *ends), ends)
    if profile.is_piecewise_constant and breaks.size <= FINE_CELLS + 1:
        return Density.signed(breaks, profile.averages(breaks))
    jumps = np.abs(profile(breaks) - profile(np.nextafter(breaks, -np.inf)))
    grid = np.linspace(ends[0], ends[1], FINE_CELLS + 1)
    edges = np.union1d(grid, breaks[jumps > state_scale(problem) / FINE_CELLS])
    return Density.signed(edges, profile.averages(edges))
