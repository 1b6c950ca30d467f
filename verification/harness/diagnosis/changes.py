"""Solver adapters that run a solver with one thing changed, for controlled reruns.

The change is to the time step, the time scale, the width of the domain or the direction of the
waves. Each adapter maps the result back to the problem that it was given, so the usual checks can
say whether the change removes a failure.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import cast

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

MOST_VALUES = 2e7  # in all the snapshots of one run
# A wider domain adds a margin on each side. That is at least
MARGIN_IN_DOMAINS = 0.5  # this share of the domain's length,
MARGIN_IN_TRAVEL = 1.5  # and this multiple of the distance that the fastest wave travels,
TAIL_CELLS = 100  # plus so many cells, in which the tails of smeared waves fall to round-off
SPEED_ROUND_OFF = 1e-9  # of the largest wave speed: speeds that differ by less are equal


class RerunUnavailable(NoResult):
    """The changed run cannot be set up. So it proves no cause, and says nothing of the solver."""


@dataclass(frozen=True)
class ChangedSolver(SolverAdapter):
    """Base class of the adapters that run `solver` with one thing changed."""

    solver: SolverAdapter

    name = "changed"
    shows = Solver.shows

    @property
    def declaration(self) -> Declaration:
        return self.solver.declaration

    def relative_work(self, problem: JudgedProblem) -> float:
        """Return the work of a run, relative to an unchanged run at the Courant number 1."""
        return 1.0


@dataclass(frozen=True)
class ShorterSteps(ChangedSolver):
    """A solver with so many extra output times that no step exceeds the Courant number given."""

    courant: float

    def relative_work(self, problem: JudgedProblem) -> float:
        return 1 / self.courant

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        """Run with each interval of `times` subdivided, and keep the snapshots at `times`."""
        steps_per_time = problem.max_speed * n_cells / (self.courant * np.ptp(problem.domain))
        steps_per_time += viscous_steps(problem, n_cells) / (self.courant * problem.final_time)
        parts = max(1, math.ceil(np.diff(times).max() * steps_per_time))
        if parts * times.size * n_cells > MOST_VALUES:
            raise RerunUnavailable("shorter steps would take too many snapshots")
        output_times = np.linspace(0, times[-1], parts * (times.size - 1) + 1)
        level = self.solver.level(problem, n_cells, output_times)
        return replace(level, times=times, snapshots=level.snapshots[::parts])


@dataclass(frozen=True)
class RescaledTime(ChangedSolver):
    """A solver asked for the times t/factor, which undoes that factor in its wave speeds."""

    factor: float

    def relative_work(self, problem: JudgedProblem) -> float:
        return 1 / self.factor

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        """Run to T/factor, and label the snapshots with `times`."""
        asked = with_final_time(as_scalar_law(problem), problem.final_time / self.factor)
        level = self.solver.level(asked, n_cells, np.linspace(0, asked.final_time, times.size))
        return replace(level, problem=problem, times=times)


@dataclass(frozen=True)
class WiderDomain(ChangedSolver):
    """A solver run on a wider domain with the same h, so that its boundaries are far away.

    A periodic domain gains whole periods, an open one more of its far states, and an exact or
    manufactured solution is evaluated further out.
    """

    def relative_work(self, problem: JudgedProblem) -> float:
        return 1 + 2 * _margin(problem, 0.0)

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        """Run on the wider domain, and keep the cells of the original one."""
        # Only a conservation law has checks that are sharp enough to see the tails.
        tail = TAIL_CELLS / n_cells if CONSERVATION in problem.guarantees else 0.0
        added = math.ceil(_margin(problem, tail) * n_cells)
        try:
            widened = _widened(as_scalar_law(problem), added / n_cells)
        except InputError as error:  # a formula need not hold beyond its domain
            raise RerunUnavailable(f"the problem has no wider domain: {error}") from None
        wide = self.solver.level(widened, n_cells + 2 * added, times).starting_on_domain()
        snapshots = [restricted_to_domain(problem, snapshot) for snapshot in wide.snapshots]
        return replace(
            wide, problem=problem, n_cells=n_cells, spacing=1 / n_cells, snapshots=snapshots
        )


@dataclass(frozen=True)
class Mirrored(ChangedSolver):
    """A solver run on the mirror image of a problem, in which every wave runs the other way.

    Both x and u are reflected, so that slopes keep their signs.
    """

    def level(self, problem: JudgedProblem, n_cells: int, times: Array) -> Level:
        """Run on the mirror image, which must exist, and reflect the snapshots back."""
        mirror = mirror_of(as_scalar_law(problem))
        assert mirror is not None
        level = self.solver.level(mirror.image, n_cells, times)
        return replace(level, problem=problem, snapshots=list(map(mirror.reflect, level.snapshots)))


@dataclass(frozen=True)
class Mirror:
    """The reflection x → x_sum − x, u → u_sum − u of a problem.

    image        the reflected problem
    description  how that differs from the original, as a phrase for messages
    """

    image: ScalarProblem
    x_sum: float
    u_sum: float
    description: str

    def reflect(self, snapshot: Snapshot) -> Snapshot:
        """Return the reflected snapshot. The reflection is its own inverse."""
        edges, values = self.x_sum - snapshot.edges[::-1], self.u_sum - snapshot.values[::-1]
        points = None if snapshot.points is None else self.x_sum - snapshot.points[::-1]
        return _snapshot_like(snapshot, edges, values, points)


@functools.lru_cache(maxsize=32)
def with_final_time(problem: AnyProblem, t: float) -> AnyProblem:
    """Return the problem with the final time t.

    A run to another time needs this, since a solver may rely on its output times to be equally
    spaced and to end at the final time.
    """
    return problem if t == problem.final_time else replace(problem, final_time=t)


def is_linear(problem: AnyProblem) -> bool:
    """Return whether f′ is constant over the range of the problem's states."""
    speeds = problem.flux.speed(np.linspace(*problem.state_range, 17))
    return bool(np.ptp(speeds) <= SPEED_ROUND_OFF * problem.max_speed)


@functools.lru_cache(maxsize=32)
def mirror_of(problem: AnyProblem) -> Mirror | None:
    """Return the mirror image of a conservation law on a finite domain, or None if it has none.

    A solver may have its flux built in, so a nonlinear flux must stay as it is. That works if f′ is
    odd about some state, as for Burgers' equation and traffic. A linear flux changes its sign.
    """
    if problem.ends == LINE or CONSERVATION not in problem.guarantees:
        return None
    (low, high), flux, data = problem.state_range, problem.flux, problem.initial
    states = np.linspace(low, high, 17)
    speeds, round_off = flux.speed(states), SPEED_ROUND_OFF * problem.max_speed
    if is_linear(problem):
        flux, u_sum = Flux.from_formula(f"{-float(speeds[0])!r}*u"), low + high
        description = f"with the speed {-speeds[0]:g}"
    elif abs(speeds[-1] - speeds[0]) <= round_off:
        return None
    else:
        sonic = low - speeds[0] * (high - low) / (speeds[-1] - speeds[0])
        # Twice the sonic state, rounded to 12 digits on the scale of the range.
        u_sum = float(f"{2 * sonic + high - low:.12g}") - float(f"{high - low:.12g}")
        description = f"with u → {u_sum:g} − u" if u_sum else "with u → −u"
        if not np.abs(flux.speed(u_sum - states) + speeds).max() <= round_off:
            return None
    x_sum, n_pieces = sum(problem.domain), data.edges.size - 1
    shapes = polynomials.from_pieces(data.pieces)[:, ::-1]
    shapes = -polynomials.restrict(shapes, np.ones(n_pieces), np.zeros(n_pieces))
    shapes[0] += u_sum
    edges = np.r_[data.edges[0], x_sum - data.edges[-2:0:-1], data.edges[-1]]
    reflected = Profile(edges, polynomials.to_pieces(shapes, np.diff(edges)))
    if far_states := problem.far_states:
        reflected = reflected.continued(far_states=(u_sum - far_states[1], u_sum - far_states[0]))
    image = ScalarProblem(flux, reflected, problem.final_time, problem.boundary)
    return Mirror(image, x_sum, u_sum, description)


def _margin(problem: JudgedProblem, tail: float) -> float:
    """Return the margin on each side of a wider domain. It and `tail` are in domain lengths."""
    travel = problem.max_speed * problem.final_time / np.ptp(problem.domain)
    margin = max(MARGIN_IN_DOMAINS, MARGIN_IN_TRAVEL * travel) + tail
    return math.ceil(margin) if problem.ends == RING else margin


@functools.lru_cache(maxsize=8)
def _widened(problem: AnyProblem, margin: float) -> AnyProblem:
    """Return the problem with `margin` lengths of its finite domain added on each side."""
    data, (a, b) = problem.initial, problem.domain
    if isinstance(problem, StatedProblem):
        return replace(problem, domain=(a - margin * (b - a), b + margin * (b - a)))
    if problem.far_states is None:
        translations = (b - a) * np.arange(-margin, margin + 1)
        edges = np.r_[(data.edges[:-1] + translations[:, None]).ravel(), b + translations[-1]]
        pieces = np.tile(data.pieces.c, translations.size)
    else:
        edges = np.r_[a - margin * (b - a), data.edges, b + margin * (b - a)]
        pieces = np.pad(data.pieces.c, [(0, 0), (1, 1)])
        pieces[-1, [0, -1]] = problem.far_states
    # Join equal constant pieces. A Riemann problem must stay one: a solver may read its two states.
    is_new = np.r_[True, (pieces[:, 1:] != pieces[:, :-1]).any(axis=0)] | pieces[:-1].any(axis=0)
    wide = Profile(edges[np.r_[is_new, True]], pieces[:, is_new])
    return replace(cast(ScalarProblem, problem), initial=wide)


def restricted_to_domain(problem: JudgedProblem, snapshot: Snapshot) -> Snapshot:
    """Return the cells of a wider snapshot that lie in the problem's domain.

    Of two cells that straddle the boundaries of a periodic domain, only the first is kept.
    """
    (a, b), places, quarter = problem.domain, snapshot.places, snapshot.widths / 4
    last_place = b - quarter if problem.ends == RING else b + quarter
    inside = np.flatnonzero((places > a - quarter) & (places < last_place))
    if not inside.size:
        raise RerunUnavailable("no cell of the wider mesh lies in the domain")
    first, last = inside[[0, -1]]
    cells, edges = slice(first, last + 1), snapshot.edges[first : last + 2]
    points = None if snapshot.points is None else snapshot.points[cells]
    return _snapshot_like(snapshot, edges, snapshot.values[cells], points)


def _snapshot_like(model: Snapshot, edges: Array, values: Array, points: Array | None) -> Snapshot:
    """Return a snapshot of these values, with the precision and edge uncertainty of `model`."""
    uncertainty = float(np.max(model.edge_uncertainty))
    return Snapshot(Density(edges, values[None]), points, 0.0, uncertainty, model.single_type)
