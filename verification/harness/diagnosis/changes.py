"""The same solver with one thing changed. Each gives levels of the problem that it was asked for,
so the usual checks can say whether the change has cured it."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from ....reference import polynomials
from ....reference.manufactured.stated_problem import StatedProblem
from ....reference.scalar.scalar_problem import AnyProblem, ScalarProblem
from ....solver import Density, Flux, InputError, Profile
from ....solver.model.arrays import Array
from ....solver.model.tags import CONSERVATION, LINE, RING
from ..adapters.adapter import Declaration, NoResult, SolverAdapter, viscous_steps
from ..adapters.schemes import Solver
from ..measures.judged_problem import JudgedProblem, as_scalar_law
from ..measures.level import Level
from ..measures.snapshot import Snapshot

MOST_VALUES = 2e7  # in the snapshots of one run
MARGIN = (0.5, 1.5)  # beyond each end: at least this share of the domain, and of the waves' travel
TAIL_CELLS = 100  # and so many cells more, in which the tails of smeared waves fall to round-off


class OutOfReach(NoResult):
    """The changed run cannot be set up. So it proves no cause, and says nothing of the solver."""


@dataclass(frozen=True)
class Changed(SolverAdapter):
    solver: SolverAdapter

    name = "changed"
    shows = Solver.shows

    @property
    def declaration(self) -> Declaration:
        return self.solver.declaration

    def work(self, problem: JudgedProblem) -> float:
        """That of a run, over that of the plain run at a Courant number of 1."""
        return 1.0


@dataclass(frozen=True)
class ShorterSteps(Changed):
    """It is stopped so often that no step can exceed this Courant number."""

    courant: float

    def work(self, problem: JudgedProblem) -> float:
        return 1 / self.courant

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        per_time = problem.max_speed * n_cells / (self.courant * np.ptp(problem.domain))
        per_time += viscous_steps(problem, n_cells) / (self.courant * problem.final_time)
        parts = max(1, math.ceil(np.diff(times).max() * per_time))
        if parts * times.size * n_cells > MOST_VALUES:
            raise OutOfReach("shorter steps would take too many snapshots")
        stops = np.linspace(0, times[-1], parts * (times.size - 1) + 1)
        level = self.solver.level(problem, n_cells, stops)
        return replace(level, times=times, snapshots=level.snapshots[::parts])


@dataclass(frozen=True)
class OtherClock(Changed):
    """It is asked for the times t/factor."""

    factor: float

    def work(self, problem: JudgedProblem) -> float:
        return 1 / self.factor

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        asked = until(as_scalar_law(problem), problem.final_time / self.factor)
        level = self.solver.level(asked, n_cells, np.linspace(0, asked.final_time, times.size))
        return replace(level, problem=problem, times=times)


@dataclass(frozen=True)
class FarFromEnds(Changed):
    """It solves a wider problem with cells of the same size: whole periods are added to a ring,
    the far states to open ends, and more of a stated solution. Only the middle is kept."""

    def work(self, problem: JudgedProblem) -> float:
        return 1 + 2 * _margin(problem, 0.0)

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        tail = TAIL_CELLS / n_cells * (CONSERVATION in problem.guarantees)  # only that is so exact
        added = math.ceil(_margin(problem, tail) * n_cells)
        try:
            widened = _widened(as_scalar_law(problem), added / n_cells)
        except InputError as error:  # a formula need not hold beyond its domain
            raise OutOfReach(f"the problem has no wider domain: {error}") from None
        wide = self.solver.level(widened, n_cells + 2 * added, times)
        middles = [_middle(problem, snapshot) for snapshot in wide.snapshots]
        return replace(
            wide, problem=problem, n_cells=n_cells, spacing=1 / n_cells, snapshots=middles
        )


@dataclass(frozen=True)
class Mirrored(Changed):
    """It solves the mirror image, in which every wave runs the other way, and that is mirrored
    back. Both x and u are reflected, so that slopes keep their signs."""

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        mirror = mirror_of(as_scalar_law(problem))
        assert mirror is not None
        level = self.solver.level(mirror.image, n_cells, times)
        return replace(level, problem=problem, snapshots=list(map(mirror.back, level.snapshots)))


@dataclass(frozen=True)
class Mirror:
    """x → x_sum − x and u → u_sum − u. `words` tell what that makes of the problem."""

    image: ScalarProblem
    x_sum: float
    u_sum: float
    words: str

    def back(self, snapshot: Snapshot) -> Snapshot:
        edges, values = self.x_sum - snapshot.edges[::-1], self.u_sum - snapshot.values[::-1]
        points = None if snapshot.points is None else self.x_sum - snapshot.points[::-1]
        return _like(snapshot, edges, values, points)


@functools.lru_cache(maxsize=32)
def until(problem: AnyProblem, t: float) -> AnyProblem:
    """A solver may rely on its times to end at the final time, and to be equally spaced."""
    return problem if t == problem.final_time else replace(problem, final_time=t)


def is_linear(problem: AnyProblem) -> bool:
    speeds = problem.flux.speed(np.linspace(*problem.state_range, 17))
    return bool(np.ptp(speeds) <= 1e-9 * problem.max_speed)


@functools.lru_cache(maxsize=32)
def mirror_of(problem: AnyProblem) -> Mirror | None:
    """A solver may have its flux built in. So the flux is kept if f′ is odd about some state, as
    it is for Burgers' equation and traffic. A linear one must change its sign."""
    if problem.ends == LINE or CONSERVATION not in problem.guarantees:
        return None
    (low, high), flux, data = problem.state_range, problem.flux, problem.initial
    states = np.linspace(low, high, 17)
    speeds, noise = flux.speed(states), 1e-9 * problem.max_speed
    if is_linear(problem):
        flux, u_sum = Flux.from_formula(f"{-float(speeds[0])!r}*u"), low + high
        words = f"with the speed {-speeds[0]:g}"
    elif abs(speeds[-1] - speeds[0]) <= noise:
        return None
    else:
        sonic = low - speeds[0] * (high - low) / (speeds[-1] - speeds[0])
        u_sum = float(f"{2 * sonic + high - low:.12g}") - float(f"{high - low:.12g}")
        words = f"with u → {f'{u_sum:g} − ' if u_sum else '−'}u"
        if not np.abs(flux.speed(u_sum - states) + speeds).max() <= noise:
            return None
    x_sum, count = sum(problem.domain), data.edges.size - 1
    shapes = polynomials.from_pieces(data.pieces)[:, ::-1]
    shapes = -polynomials.restrict(shapes, np.ones(count), np.zeros(count))
    shapes[0] += u_sum
    edges = np.r_[data.edges[0], x_sum - data.edges[-2:0:-1], data.edges[-1]]
    image = Profile(edges, polynomials.to_pieces(shapes, np.diff(edges)))
    if far_states := problem.far_states:
        image = image.continued(far_states=(u_sum - far_states[1], u_sum - far_states[0]))
    return Mirror(
        ScalarProblem(flux, image, problem.final_time, problem.boundary), x_sum, u_sum, words
    )


def with_other_states(problem: AnyProblem) -> AnyProblem | None:
    """Of a problem that has a mirror image: a jump from its fastest state to one with a tenth of
    that speed; for a linear flux, states of both signs. None if its waves run both ways."""
    states = np.array(problem.state_range)
    speeds = problem.flux.speed(states)
    if speeds.prod() < 0:
        return None
    if is_linear(problem):
        values = np.abs(states).max() * np.array([0, -1, 1, 0])
        data = Profile.piecewise_constant(np.linspace(*problem.domain, 5), values)
        return ScalarProblem(problem.flux, data, problem.final_time, problem.boundary)
    fast = np.argmax(np.abs(speeds))
    slow = states[fast] - 0.9 * speeds[fast] * np.diff(states)[0] / np.diff(speeds)[0]
    data = Profile.piecewise_constant(np.linspace(*problem.domain, 3), [states[fast], slow])
    return ScalarProblem(problem.flux, data, problem.final_time, problem.boundary)


def _margin(problem: JudgedProblem, tail: float) -> float:
    """In lengths of the domain."""
    travel = problem.max_speed * problem.final_time / np.ptp(problem.domain)
    margin = max(MARGIN[0], MARGIN[1] * travel) + tail
    return math.ceil(margin) if problem.ends == RING else margin


@functools.lru_cache(maxsize=8)
def _widened(problem: AnyProblem, margin: float) -> AnyProblem:
    data, (a, b) = problem.initial, problem.domain
    if isinstance(problem, StatedProblem):
        return replace(problem, domain=(a - margin * (b - a), b + margin * (b - a)))
    if problem.far_states is None:
        turns = (b - a) * np.arange(-margin, margin + 1)
        edges = np.r_[(data.edges[:-1] + turns[:, None]).ravel(), b + turns[-1]]
        pieces = np.tile(data.pieces.c, turns.size)
    else:
        edges = np.r_[a - margin * (b - a), data.edges, b + margin * (b - a)]
        pieces = np.pad(data.pieces.c, [(0, 0), (1, 1)])
        pieces[-1, [0, -1]] = problem.far_states
    # A Riemann problem stays one, since a solver may read its two states.
    is_new = np.r_[True, (pieces[:, 1:] != pieces[:, :-1]).any(axis=0)] | pieces[:-1].any(axis=0)
    wide: Profile = Profile(edges[np.r_[is_new, True]], pieces[:, is_new])
    return replace(problem, initial=wide)  # type: ignore[arg-type]


def _middle(problem: JudgedProblem, snapshot: Snapshot) -> Snapshot:
    """The cells in the domain. Of two that straddle the ends of a ring, the first is enough."""
    (a, b), places, quarter = problem.domain, snapshot.places, snapshot.widths / 4
    last_place = b - quarter if problem.ends == RING else b + quarter
    inside = np.flatnonzero((places > a - quarter) & (places < last_place))
    if not inside.size:
        raise OutOfReach("no cell of the wider mesh lies in the domain")
    first, last = inside[[0, -1]]
    cells = slice(first, last + 1)
    points = None if snapshot.points is None else snapshot.points[cells]
    return _like(snapshot, snapshot.edges[first : last + 2], snapshot.values[cells], points)


def _like(snapshot: Snapshot, edges: Array, values: Array, points: Array | None) -> Snapshot:
    uncertainty = float(np.max(snapshot.edge_uncertainty))
    return Snapshot(Density(edges, values[None]), points, 0.0, uncertainty, snapshot.single_type)
