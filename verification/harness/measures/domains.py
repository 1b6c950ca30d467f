"""The kinds of domain: open, Dirichlet, periodic, between walls, and the whole line.

All that depends on the boundary conditions is here, so that no check has to ask about them.
"""

import functools
from typing import cast

import numpy as np

from ....solver import Problem, Profile
from ....solver.model.arrays import Array
from ....solver.model.tags import GIVEN, LINE, OPEN, RING, WALL
from .components import as_component
from .judged_problem import JudgedProblem, PosedProblem

CLOSED = "closed"  # the tag of a domain that no mass enters or leaves

PerRow = float | Array  # one number, or one for each row of an array of meshes or of values


class Interval:
    """An interval with open boundaries and constant far states, and the base of other domains.

    The arrays `edges` and `values` may hold one mesh, or one in each row.

    tags            the tags that select the checks for this kind of domain
    symbol          the name of the unknown in messages
    size_name       what `problem.size` is, in words
    period          the length after which the domain repeats; 0 if it does not
    is_sealed       whether no mass can leave even a solver's mesh, however it smears the waves
    compares_steps  whether errors are those of the step function, and not of its cell averages
    """

    tags = frozenset({OPEN})
    symbol, size_name = "u", "range × length"
    period = 0.0
    is_sealed = False
    compares_steps = False

    def __init__(self, problem: JudgedProblem) -> None:
        self.problem = problem

    @property
    def reach(self) -> tuple[float, float]:
        """The smallest interval that holds the judged part of the solution up to T."""
        return self.problem.domain

    @property
    def length(self) -> float:
        """The length of a uniform mesh on which the problem can be solved."""
        return self.reach[1] - self.reach[0]

    @property
    def greatest_state(self) -> float:
        """The greatest constant k for which Kruzhkov's inequality is tested."""
        return self.problem.state_range[1]

    def window(self, edges: Array) -> tuple[PerRow, PerRow]:
        """Return the interval on which a solution on this mesh is judged."""
        return self.problem.window

    def weights(self, edges: Array) -> Array:
        """Return the length of each cell within the window."""
        left, right = (np.asarray(end)[..., None] for end in self.window(edges))
        return np.diff(np.minimum(np.maximum(edges, left), right))

    def is_elsewhere(self, edges: Array) -> bool:
        """Return whether a mesh holds another period than the domain, if that is periodic."""
        return False

    def wrap(self, x: Array, edges: Array) -> Array:
        """Return the points x, each moved onto the mesh by whole periods if it lies outside."""
        return x

    def covering(self, edges: Array, values: Array) -> tuple[Array, Array]:
        """Return the same step function on a mesh that covers the domain, if periods allow it."""
        return edges, values

    def padded(self, values: Array, width: int) -> Array:
        """Return the values with `width` ghost cells at each end, if the domain is periodic."""
        return values

    def jumps(self, values: Array) -> Array:
        """Return the size of the jump at each edge, the two boundaries included."""
        first, last = values[..., 0], values[..., -1]
        left, right = self._outer_states(first)
        jumps = np.empty((*values.shape[:-1], values.shape[-1] + 1))
        jumps[..., 0], jumps[..., -1] = first - left, right - last
        np.subtract(values[..., 1:], values[..., :-1], out=jumps[..., 1:-1])
        return np.abs(jumps, out=jumps)

    def mass_outside_mesh(self, edges: Array, profile: Profile) -> Array:
        """Return the mass of a profile that counts though it lies left, and right, of the mesh."""
        return np.zeros(2)

    def extent(self, profile: Profile) -> tuple[float, float]:
        """Return a finite interval on which a profile is judged."""
        return self.reach

    def grid(self, meshes: list[Array], n_points: int) -> Array:
        """Return equally spaced points at which solutions on these meshes can be compared."""
        left = max(self.reach[0], *(edges[0] for edges in meshes))
        return np.linspace(left, min(self.reach[1], *(edges[-1] for edges in meshes)), n_points)

    def anchored(self, masses: Array) -> Array:
        """Return cumulative masses with their free constant fixed, by removing the mean.

        Mass can enter from the left, so the mass left of x is known only up to a constant.
        """
        return masses - masses.mean()

    def content(self, profiles: list[Profile]) -> float:
        """Return the L¹ size of the waves in these profiles; never zero."""
        return self.spread(profiles) or self.problem.size

    def spread(self, profiles: list[Profile]) -> float:
        """Return the greatest L¹ distance of any of the profiles from a constant."""
        edges = np.linspace(*self.reach, 4097)
        rows = [profile.averages(edges) for profile in profiles]
        spread = max(np.abs(row - np.median(row)).mean() for row in rows)
        return float(spread * self.length)

    def ends_in_vacuum(self, edges: Array, h: float) -> bool:
        """Return whether the mesh ends where the mass does, as a mesh of particles does."""
        return False

    def imposed_at_nodes(self, places: Array, samples: list[Array]) -> list[Array]:
        """Return these samples of the data with any boundary condition imposed at the end nodes."""
        return []

    def _outer_states(self, first: Array) -> tuple[PerRow, PerRow]:
        """Return the states beyond the two boundaries, given the first cell's value."""
        if (far_states := self.problem.far_states) is None:
            raise TypeError("a problem with open boundaries must have far states")
        return far_states


class DirichletInterval(Interval):
    """An interval whose boundary values are the exact solution's, so that no jump counts there."""

    tags = frozenset({GIVEN})

    def jumps(self, values: Array) -> Array:
        return np.abs(np.diff(values, prepend=values[..., :1], append=values[..., -1:]))


class WalledInterval(DirichletInterval):
    """An interval between reflecting walls, which only the momentum of a system can cross."""

    tags = frozenset({WALL, CLOSED})
    is_sealed = True

    def imposed_at_nodes(self, places: Array, samples: list[Array]) -> list[Array]:
        """Return the samples with u = 0 at nodes on the walls, which lowers the energy there."""
        near = np.ptp(places) / places.size / 8  # an eighth of a cell
        if not np.allclose(places[[0, -1]], self.reach, rtol=0, atol=near):
            return []
        part = as_component(self.problem)
        w = part.system.primitive(part.whole.initial(self.reach))
        w[1] = 0
        left, right = part.system.conserved(w)[part.index]
        return [np.r_[left, values[1:-1], right] for values in samples]


class PeriodicInterval(Interval):
    """An interval with periodic boundaries. A mesh holds one period, and may start anywhere."""

    tags = frozenset({RING, CLOSED})
    is_sealed = True

    def __init__(self, problem: JudgedProblem) -> None:
        super().__init__(problem)
        self.period = self.length

    def window(self, edges: Array) -> tuple[PerRow, PerRow]:
        """Return the domain if the mesh covers it, or else one period from its first edge."""
        (a, b), first = self.reach, edges[..., 0]
        is_moved = (first > a) | (edges[..., -1] < b)
        return np.where(is_moved, first, a)[()], np.where(is_moved, first + self.period, b)[()]

    def is_elsewhere(self, edges: Array) -> bool:
        """Return whether a mesh misses a mean cell or more of the domain.

        The cells around point values, and those of a staggered scheme, miss only half a cell.
        """
        (a, b), h = self.reach, self.period / (edges.shape[-1] - 1)
        return bool((edges[..., 0] >= a + h).any() or (edges[..., -1] <= b - h).any())

    def wrap(self, x: Array, edges: Array) -> Array:
        is_outside = (x < edges[0]) | (x > edges[-1])
        return np.where(is_outside, edges[0] + (x - edges[0]) % self.period, x)

    def covering(self, edges: Array, values: Array) -> tuple[Array, Array]:
        """Return two periods of the step function, of which the first holds the left boundary."""
        if not self.is_elsewhere(edges):
            return edges, values
        first = edges[..., :1]
        lap = np.minimum(edges, first + self.period)
        lap[..., -1:] = first + self.period
        lap -= self.period * np.ceil((first - self.reach[0]) / self.period)
        two_laps = np.concatenate([lap, lap[..., 1:] + self.period], axis=-1)
        return two_laps, np.concatenate([values, values], axis=-1)

    def padded(self, values: Array, width: int) -> Array:
        return np.pad(values, width, mode="wrap")

    def grid(self, meshes: list[Array], n_points: int) -> Array:
        """Return points over one period, which `wrap` takes onto any mesh that lacks them."""
        left = max(edges[0] for edges in meshes)
        right = min(left + self.period, *(edges[-1] for edges in meshes))
        if any(map(self.is_elsewhere, meshes)):
            right = left + self.period
        return np.linspace(left, right, n_points)

    def _outer_states(self, first: Array) -> tuple[PerRow, PerRow]:
        return first, first  # so that the jump across the periodic boundary counts only once


class Line(Interval):
    """The whole line of the paper's problem: a density in vacuum, zero outside a solver's mesh."""

    problem: Problem

    tags = frozenset({LINE, CLOSED})
    symbol, size_name = "ρ", "the mass"
    compares_steps = True

    @functools.cached_property
    def reach(self) -> tuple[float, float]:
        data, v = self.problem.initial, self.problem.velocity
        slowest, fastest = self.problem.final_time * v([data.maximum, 0])  # of any particle
        return data.support[0] + min(float(slowest), 0), data.support[1] + max(float(fastest), 0)

    @property
    def length(self) -> float:
        return super().length + 2 * self.problem.max_speed * self.problem.final_time

    @property
    def greatest_state(self) -> float:
        return self.problem.velocity.rho_max

    def weights(self, edges: Array) -> Array:
        return edges[..., 1:] - edges[..., :-1]

    def mass_outside_mesh(self, edges: Array, profile: Profile) -> Array:
        return np.diff(profile.cumulative([-np.inf, edges[0], edges[-1], np.inf]))[::2]

    def extent(self, profile: Profile) -> tuple[float, float]:
        return profile.edges[0], profile.edges[-1]

    def grid(self, meshes: list[Array], n_points: int) -> Array:
        left, right = self.reach
        return np.linspace(left - (right - left) / 8, right + (right - left) / 8, n_points)

    def anchored(self, masses: Array) -> Array:
        """Return the cumulative masses unchanged, since no mass enters from the left."""
        return masses

    def content(self, profiles: list[Profile]) -> float:
        return self.problem.size

    def ends_in_vacuum(self, edges: Array, h: float) -> bool:
        return bool(edges[0] > self.reach[0] - h and edges[-1] < self.reach[1] + h)


@functools.lru_cache(maxsize=64)
def domain_of(problem: PosedProblem) -> Interval:
    """Return the domain of a problem, according to its boundary conditions.

    For a whole system, only the tags and the geometry may be used. Whatever needs the states must
    be asked of the domain of a component.
    """
    kind = {
        LINE: Line,
        RING: PeriodicInterval,
        OPEN: Interval,
        GIVEN: DirichletInterval,
        WALL: WalledInterval,
    }[problem.ends]
    return kind(cast(JudgedProblem, problem))


def reach(problem: JudgedProblem) -> tuple[float, float]:
    """Return the smallest interval that holds the judged part of the solution up to T."""
    return domain_of(problem).reach
