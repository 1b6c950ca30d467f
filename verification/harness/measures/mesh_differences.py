"""The difference between solutions on two meshes, and the order that two differences show."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from ....solver import InputError
from ....solver.model.arrays import EPS, Array
from .mesh_ends import MeshEnds
from .mesh_transfer import as_averages, averages_on, values_at
from .norms import Norms
from .orders import FASTEST_ORDER
from .snapshot import Snapshot
from .thresholds import NOISE_ROUGHNESS, WIDESPREAD_EXTENT
from .tolerances import ANY_SOLVER_ROUND_OFF, MAX_ROUNDING_DRIFT, SINGLE_EPS

SLIVER = 1e-3  # of a cell: a shorter part of it is not compared


@dataclass(frozen=True, eq=False)
class Difference:
    """A solution minus a finer one, on the cells of the `coarse` one that both cover.

    outside  the L¹ norm of the two solutions beyond each other's free ends
    """

    coarse: Snapshot
    fine: Snapshot
    edges: Array
    values: Array
    outside: float

    @classmethod
    def between(cls, coarse: Snapshot, fine: Snapshot, ends: MeshEnds) -> "Difference":
        """Compare points with points, and otherwise averages with averages."""
        target, source = coarse, ends.continued(fine, over=coarse)
        if coarse.kind != fine.kind:
            target, source = as_averages(target), as_averages(source)
        left, right = source.edges[[0, -1]]
        clipped = np.clip(target.edges, left, right)
        if target.points is not None:
            is_covered = (target.points >= left) & (target.points <= right)
        else:  # an average over a part of a cell would differ by O(h)
            least = SLIVER if ends.are_free else 1 - SLIVER
            is_covered = np.diff(clipped) >= least * target.widths
        if not is_covered.any():
            raise InputError("two meshes have no cell in common: give runs of one problem")
        first, last = np.flatnonzero(is_covered)[[0, -1]]
        cells = slice(first, last + 1)
        edges = (clipped if ends.are_free else target.edges)[first : last + 2]
        if target.points is not None:
            moved = values_at(source, target.points[cells])
        else:
            moved = averages_on(source, edges)
        outside = sum(_norm_outside(one, edges) for one in (target, source)) if ends.are_free else 0
        return cls(coarse, fine, edges, target.values[cells] - moved, outside)

    @cached_property
    def norms(self) -> Norms:
        widths, sizes = np.diff(self.edges), np.abs(self.values)
        l1, l2 = widths @ sizes + self.outside, math.sqrt(widths @ sizes**2)
        return Norms(float(l1), l2, float(sizes.max()))

    @cached_property
    def uncertainty(self) -> float:
        """The L¹ difference that round-off and printed digits can cause."""
        return rounding_error(self.coarse) + rounding_error(self.fine)

    @property
    def extent(self) -> float:
        """‖d‖₁²/‖d‖₂²: the length of the part of the mesh that holds the difference."""
        l1, l2, _ = self.norms
        return ((l1 - self.outside) / l2) ** 2 if l2 else 0.0

    @property
    def sharpening(self) -> float:
        """The slopes of the finer solution over the coarser one's, where the two differ."""
        first = int(np.searchsorted(self.coarse.edges, self.edges[0], "right")) - 1
        own = self.coarse.values[max(first, 0) :][: self.values.size]
        weights = np.abs(self.values[1:]) + np.abs(self.values[:-1])
        before, after = (weights @ np.abs(np.diff(u)) for u in (own, own - self.values))
        if before:
            return float(after / before)
        return math.inf if np.ptp(self.fine.values) else 1.0

    @property
    def is_widespread(self) -> bool:
        """Whether the difference covers much of the mesh, as that at a few jumps does not."""
        share, n_cells = WIDESPREAD_EXTENT
        length = self.edges[-1] - self.edges[0]
        return bool(self.extent > length * max(share, n_cells / self.values.size))

    @property
    def roughness(self) -> float:
        """Σ|δ²d|/Σ|d|, which is (k h)² for a long wave of the number k."""
        size = np.abs(self.values).sum()
        return float(np.abs(np.diff(self.values, 2)).sum() / size) if size else 0.0

    @property
    def is_noise(self) -> bool:
        """Whether the difference is widespread, and changes its sign from cell to cell."""
        return self.roughness > NOISE_ROUGHNESS and self.is_widespread


def _norm_outside(snapshot: Snapshot, edges: Array) -> float:
    covered = np.diff(np.clip(snapshot.edges, edges[0], edges[-1]))
    return float(np.abs(snapshot.values) @ (snapshot.widths - covered))


def relative_round_off(snapshot: Snapshot) -> float:
    """Return the relative error that a solver's arithmetic may leave in its values.

    In single precision the roundings of about N steps add up as a random walk.
    """
    if snapshot.fits_single_precision:
        return min(SINGLE_EPS * math.sqrt(snapshot.values.size), MAX_ROUNDING_DRIFT)
    return ANY_SOLVER_ROUND_OFF


def rounding_error(snapshot: Snapshot) -> float:
    """Return the L¹ error that printed digits and the round-off of x and u may leave."""
    sizes = np.abs(snapshot.values)
    of_values = relative_round_off(snapshot) * (sizes @ snapshot.widths)
    of_positions = 4 * EPS * np.abs(snapshot.edges[[0, -1]]).max() * sizes.sum()
    return float(snapshot.l1_uncertainty + of_values + of_positions)


def richardson_order(coarse: Array, fine: Array, differences: Array) -> float:
    """Return the p with which two differences are both C (coarseᵖ − fineᵖ); NaN if there is none.

    `coarse` and `fine` hold the two mesh sizes of each difference. If their ratio r is the same
    for both, then p = log(d₁/d₂)/log(h₁/h₂).
    """
    log_ratios = np.log(coarse / fine)

    def misfit(p: float) -> float:
        shares = -np.expm1(-p * log_ratios) / p if p else log_ratios
        first, second = p * np.log(coarse) + np.log(shares / differences)
        return float(first - second)

    if min(*differences, *log_ratios) <= 0 or misfit(-FASTEST_ORDER) * misfit(FASTEST_ORDER) > 0:
        return math.nan
    return float(brentq(misfit, -FASTEST_ORDER, FASTEST_ORDER))
