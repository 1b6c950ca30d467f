"""The problem q_t + f(q)_x = s(q, x, t) on an interval, and vector-valued profiles for it.

`SystemProblem` is the base class of the problems with steps, a simple wave or formulas.
"""

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_FLOOR, Context
from functools import cached_property
from typing import ClassVar, NamedTuple, cast

import numpy as np
from numpy.polynomial.polynomial import polyvander
from numpy.typing import ArrayLike

from ...solver.model.arrays import EPS, Array, finite_number, increasing_vector
from ...solver.model.errors import InputError
from ...solver.model.problem import FINGERPRINT_PLACES, SolutionFormula, digest
from ...solver.model.profile import P, Profile
from ...solver.model.tags import GIVEN, OPEN, RING, WALL
from .euler import Euler
from .shallow_water import ShallowWater
from .system import System

DEGREE = 10
CELLS_AT_ONCE = 2**14  # averaged together, so that intermediate results stay in the cache
ROUND_OFF = 16 * EPS  # relative to a component's largest value
MAX_DENSITY_RATIO = 64  # within a piece: a velocity is a quotient, and needs the density's digits
VACUUM = 1e-30  # relative to the largest density
NARROWEST, MAX_PIECES = 16 * EPS, 2000  # pieces are not halved beyond either limit
WIDEST = 1e27  # the integral of a wider piece overflows, as it holds the 11th power of the width

# A polynomial goes through every other node, and is tested at all.
_NODES = (1 - np.cos(np.linspace(0, np.pi, 2 * DEGREE + 1))) / 2
_POWERS = polyvander(_NODES, DEGREE)

SYSTEMS: dict[str, type[System]] = {kind.name: kind for kind in (Euler, ShallowWater)}
_ENDS = {"open": OPEN, "periodic": RING, "given": GIVEN, "wall": WALL}
_FINGERPRINT_CODES = {RING: 1, WALL: 2}  # the other boundaries have 0


class StateProfile:
    """A vector-valued function q(x): one `Profile` for each conserved component.

    Attributes
    ----------
    profiles : tuple of Profile
        The components.
    """

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self.profiles = tuple(profiles)

    def __call__(self, x: ArrayLike) -> Array:
        """Return the point values, with the shape (components, points)."""
        return np.array([profile(x) for profile in self.profiles])

    def averages(self, edges: ArrayLike) -> Array:
        """Return the exact cell averages of every component.

        Parameters
        ----------
        edges : array_like, shape (n + 1,)
            Strictly increasing cell edges, anywhere on the line.

        Returns
        -------
        ndarray, shape (n_components, n)
            The mean of each conserved variable over each cell.

        Raises
        ------
        InputError
            If the edges are not finite and strictly increasing.
        """
        edges = increasing_vector(edges, "edges")
        means = np.empty((len(self.profiles), edges.size - 1))
        for start in range(0, edges.size - 1, CELLS_AT_ONCE):
            part = edges[start : start + CELLS_AT_ONCE + 1]
            for row, profile in zip(means, self.profiles, strict=True):
                row[start : start + CELLS_AT_ONCE] = profile.averages(part)
        return means


class StatePieces(NamedTuple):
    """A vector-valued piecewise polynomial, with the L¹ error of each component.

    shapes[k, :, i] is component k on piece i, as a polynomial on [0, 1] in rising powers.
    """

    edges: Array
    shapes: Array
    errors: Array  # for each component, in L¹

    def stretched(self, left: float, right: float) -> "StatePieces":
        """Map pieces that cover [0, 1] to [left, right]."""
        edges = np.r_[np.minimum(left + (right - left) * self.edges[:-1], right), right]
        return StatePieces(edges, self.shapes, self.errors * (right - left))


def component_profile(kind: type[P], edges: Array, shapes: Array, error: float) -> P:
    """Return one component of `StatePieces` as a profile of the class `kind`.

    Rounding may have collapsed pieces. Empty ones are dropped, and slivers are made constant.
    """
    wide = np.diff(edges) > 0
    edges, shapes = np.r_[edges[:-1][wide], edges[-1]], shapes[:, wide]
    widths = np.diff(edges)
    shapes[1:, widths < EPS * np.abs(edges).max()] = 0
    with np.errstate(over="ignore"):
        for power in range(1, DEGREE + 1):
            shapes[power:] /= widths
    if widths.max() > WIDEST or not np.isfinite(shapes).all():
        raise InputError(
            f"polynomials overflow on a solution that spans {np.ptp(edges):.3g}: choose units in "
            "which the domain, and the way that the waves travel, are nearer to 1"
        )
    return kind(edges, shapes[::-1], float(error))


def constant_piece(q: Array) -> StatePieces:
    """Return the constant state q on [0, 1]."""
    shapes = np.zeros((q.size, DEGREE + 1, 1))
    shapes[:, 0, 0] = q
    return StatePieces(np.array([0.0, 1.0]), shapes, np.zeros(q.size))


def fit_state_pieces(states: Callable[[Array], Array]) -> StatePieces:
    """Fit a continuous q(s) on [0, 1], halving the pieces until they match to round-off."""
    sizes = np.abs(states(_NODES)).max(axis=1, keepdims=True)
    starts, width, errors, found = np.zeros(1), 1.0, np.zeros(len(sizes)), []
    while starts.size:
        values = states(starts + width * _NODES[:, None])
        sizes = np.maximum(sizes, np.abs(values).max(axis=(1, 2))[:, None])
        shapes = np.linalg.solve(_POWERS[::2], values[:, ::2] - values[:, :1]).astype(float)
        shapes[:, 0] = values[:, 0]
        least, most = values[0].min(axis=0), values[0].max(axis=0)
        is_empty = most < VACUUM * sizes[0]
        shapes[..., is_empty] = 0
        misfits = np.abs(_POWERS @ shapes - values).max(axis=1)
        allowed = ROUND_OFF * sizes + 2 * EPS * np.ptp(values, axis=1) / width  # x is rounded too
        done = (misfits <= allowed).all(axis=0) & (is_empty | (most <= MAX_DENSITY_RATIO * least))
        done |= width <= NARROWEST or starts.size > MAX_PIECES
        found.append((starts[done], shapes[..., done]))
        errors += 2 * width * misfits[:, done].sum(axis=1)  # twice: it may peak between the nodes
        width /= 2
        starts = np.r_[starts[~done], starts[~done] + width]
    starts, shapes = (np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True))
    order = np.argsort(starts)
    return StatePieces(np.r_[starts[order], 1], shapes[..., order], errors)


@dataclass(frozen=True, eq=False)
class SystemProblem(ABC):
    """A problem for Euler's or the shallow-water equations, with a known exact solution.

    The problem is::

        q_t + f(q)_x = s(q, x, t),    0 ≤ t ≤ T.

    Build one with `from_steps`, `from_formulas` or `simple_wave`, which take primitive variables.
    The problem itself gives and takes conserved variables, with the shape (components, cells).

    Attributes
    ----------
    system : Euler or ShallowWater
        The equations.
    final_time : float
        The final time T.
    boundary : {"open", "periodic", "given", "wall"}
        The kind of boundary.
    name : str
        The name of the problem in results.
    notes : tuple of str
        Remarks on how the problem was read from files.
    viscosity : float
        Always 0.

    Examples
    --------
    Sod's shock tube.

    >>> import ftlverify as ftl
    >>> states = [(1, 0, 1), (0.125, 0, 0.1)]
    >>> sod = ftl.SystemProblem.from_steps(ftl.Euler(1.4), [0, 0.5, 1], states, final_time=0.2)
    >>> sod.initial.averages([0, 0.5, 1]).round(6).tolist()
    [[1.0, 0.125], [0.0, 0.0], [2.5, 0.25]]
    >>> for wave in ftl.entropy_solution(sod, 0.2).waves:
    ...     print(f"{wave.kind} {wave.left:.4f} {wave.right:.4f}")
    fan 0.2634 0.4859
    contact 0.6855 0.6855
    shock 0.8504 0.8504
    """

    system: System
    final_time: float
    boundary: str
    name: str = field(default="", kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    caveat = ""
    viscosity = 0.0
    guarantees: ClassVar[frozenset[str]] = frozenset()
    is_smooth: ClassVar[bool]
    _boundaries: ClassVar[tuple[str, ...]]
    _kind: ClassVar[str]

    why_scheme_does_not_apply = (
        "a system: its particles carry one density. Get the exact solution from `ftlverify exact` "
        "(entropy_solution), or judge your own solver on it with `ftlverify verify --scheme` or "
        "`ftlverify grade`"
    )

    @staticmethod
    def from_steps(
        system: System,
        edges: ArrayLike,
        states: ArrayLike,
        final_time: float,
        boundary: str = "open",
        *,
        name: str = "",
        notes: tuple[str, ...] = (),
    ) -> "SystemProblem":
        """Return a problem with piecewise-constant data: a Riemann problem at each jump.

        Parameters
        ----------
        system : Euler or ShallowWater
            The equations.
        edges : array_like, shape (n + 1,)
            Strictly increasing positions. The first and the last bound the domain.
        states : array_like, shape (n, n_components)
            The primitive state between each two edges. Zeros are vacuum or a dry bed.
        final_time : float
            The final time T > 0.
        boundary : {"open", "periodic", "wall"}, default "open"
            With "open", the outer states continue beyond the domain. With "wall", both ends
            reflect: each is a Riemann problem between the outer state and its mirror image.
        name : str, optional
            The name of the problem in results.
        notes : tuple of str, optional
            Remarks on how the problem was read from files.

        Returns
        -------
        SystemProblem
            The problem.

        Raises
        ------
        InputError
            If an argument is invalid, or if waves meet each other or reach a wall before T. The
            message then gives the latest possible final time.
        """
        from .step_problem import StepProblem

        steps = cast(Array, edges), cast(Array, states)  # the class validates and converts them
        return StepProblem(system, final_time, boundary, *steps, name=name, notes=notes)

    @staticmethod
    def from_formulas(
        system: System,
        formulas: Sequence[str],
        domain: ArrayLike,
        final_time: float,
        boundary: str = "periodic",
        *,
        bed: str | None = None,
        manufactured: bool = False,
        name: str = "",
        notes: tuple[str, ...] = (),
    ) -> "SystemProblem":
        """Return a problem with a smooth exact or manufactured solution, or a lake at rest.

        A lake at rest has the velocity 0 and a level surface, depth + bed. Only its formulas may
        have kinks, as from `max`.

        Parameters
        ----------
        system : Euler or ShallowWater
            The equations.
        formulas : list of str
            A formula in x and t for each primitive variable.
        domain : (float, float)
            The interval on which the problem is solved.
        final_time : float
            The final time T > 0.
        boundary : {"periodic", "given", "wall"}, default "periodic"
            With "given", the solution's own values hold at the boundaries and in ghost cells. Only
            a lake at rest may lie between walls.
        bed : str, optional
            For shallow water, the height b of the bed as a formula in x.
        manufactured : bool, default False
            If true, a source is derived that makes the formulas a solution. Otherwise they must be
            one already.
        name : str, optional
            The name of the problem in results.
        notes : tuple of str, optional
            Remarks on how the problem was read from files.

        Returns
        -------
        SystemProblem
            The problem, whose attribute `exact` evaluates the solution.

        Raises
        ------
        InputError
            If a formula is not smooth, or not periodic on a periodic domain; if a density, pressure
            or depth is not positive; or if the formulas do not solve the equations and
            `manufactured` is false.

        Examples
        --------
        A density wave that is advected at constant velocity and pressure.

        >>> import ftlverify as ftl
        >>> formulas = ["1 + 0.2*sin(2*pi*(x - t))", "1", "1"]
        >>> problem = ftl.SystemProblem.from_formulas(ftl.Euler(), formulas, (0, 1), 1)
        >>> problem.exact(0.5, 0.25).round(6).tolist()
        [1.2, 1.2, 3.1]
        """
        from .formula_problem import FormulaProblem, is_smooth_formula
        from .lake_problem import LakeProblem, is_still_water

        span = cast(tuple[float, float], domain)  # the class validates and converts it
        if (
            bed is not None
            and manufactured is False
            and is_still_water(system, formulas)
            and (boundary == "wall" or not is_smooth_formula(bed, span))
        ):
            lake = formulas, span, bed
            return LakeProblem(system, final_time, boundary, *lake, name=name, notes=notes)
        stated = formulas, span, bed, manufactured
        return FormulaProblem(system, final_time, boundary, *stated, name=name, notes=notes)

    def __post_init__(self) -> None:
        if not isinstance(self.system, System):
            kinds = " or ".join(f"{kind.__name__}({kind.parameter})" for kind in SYSTEMS.values())
            raise InputError(f"a system is {kinds}, not {reprlib.repr(self.system)}")
        if not isinstance(self.boundary, str) or self.boundary not in self._boundaries:
            choices = " or ".join(f'"{boundary}"' for boundary in self._boundaries)
            raise InputError(
                f"with {self._kind}, boundary must be {choices}, not {reprlib.repr(self.boundary)}"
            )
        vars(self).update(final_time=finite_number(self.final_time, "final_time", positive=True))

    @property
    @abstractmethod
    def domain(self) -> tuple[float, float]:
        """The interval (a, b) on which the problem is solved."""

    @property
    @abstractmethod
    def initial(self) -> StateProfile:
        """The initial data in conserved variables: `initial(x)`, `initial.averages(edges)`."""

    @property
    @abstractmethod
    def max_speed(self) -> float:
        """The maximum of `|u| + c` over the exact solution."""

    @property
    def window(self) -> tuple[float, float]:
        """The interval on which errors are judged."""
        return self.domain

    @property
    def ends(self) -> str:
        """The tag for the kind of boundary, by which checks are selected."""
        return _ENDS[self.boundary]

    @property
    def far_states(self) -> tuple[Array, Array] | None:
        """The conserved states (left, right) beyond open boundaries; otherwise None."""
        return None

    @property
    def exact(self) -> SolutionFormula | None:
        """The solution, if given by formulas: `exact(x, t)`, `exact.averages(edges, t)`.

        It is in conserved variables. For other problems it is None: use `entropy_solution`.
        """
        return None

    @property
    def bed(self) -> Profile | None:
        """The height b(x) of the bed under shallow water, as a `Profile`; or None."""
        return None

    @property
    def has_a_source(self) -> bool:
        """Whether the source changes the solution by more than round-off."""
        return False

    def flux(self, q: ArrayLike, x: ArrayLike | None = None, t: ArrayLike | None = None) -> Array:
        """Return the flux f(q).

        Parameters
        ----------
        q : array_like, shape (n_components, ...)
            The conserved states.
        x, t : array_like, optional
            Ignored. They let one solver call the flux of any problem.

        Returns
        -------
        ndarray, shape (n_components, ...)
            The flux of each state.
        """
        return self.system.flux(q)

    def source(self, q: ArrayLike, x: ArrayLike = 0.0, t: ArrayLike = 0.0) -> Array:
        """Return the source s(q, x, t): the bed's −g h b′, plus any manufactured source.

        Parameters
        ----------
        q : array_like, shape (n_components, ...)
            The conserved states.
        x, t : array_like, optional
            Position and time, which broadcast against one row of `q`.

        Returns
        -------
        ndarray, shape (n_components, ...)
            The source of each component; zeros if the problem has none.
        """
        q = self.system.rows(q)
        return np.zeros((len(q), *np.broadcast(q[0], x, t).shape))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the definition, independent of the name and of round-off."""
        (a, b), system = self.domain, self.system
        samples = self._samples(a + (b - a) * np.r_[0, FINGERPRINT_PLACES, 1])
        scales = [np.abs(row).max() or 1 for row in samples]
        sizes = (self.final_time, a, b - a, getattr(system, system.parameter), self.max_speed)
        shapes = [row / scale for row, scale in zip(samples, scales, strict=True)]
        return digest((*sizes, _FINGERPRINT_CODES.get(self.ends, 0), *scales), shapes)

    def states_beyond(self, at_the_ends: Array) -> list[tuple[float, float] | None]:
        """Return the values (left, right) of each component beyond the domain; None if it repeats.

        `at_the_ends` holds the conserved states just inside, in two columns. A wall reflects them.
        """
        if self.ends == WALL:
            beyond = self.system.reflected(at_the_ends)
        elif self.far_states:
            beyond = np.transpose(self.far_states)
        else:
            return [None] * len(at_the_ends)
        return [(left, right) for left, right in beyond.tolist()]

    def _samples(self, mesh: Array) -> list[Array]:
        """Return the values on a mesh that identify the problem in its fingerprint."""
        return list(self.initial.averages(mesh))


def rounded_down(time: float) -> str:
    """Format a time, rounded down to four digits so that a suggested limit is admissible."""
    return f"{float(Context(4, ROUND_FLOOR).create_decimal(repr(float(time)))):g}"
