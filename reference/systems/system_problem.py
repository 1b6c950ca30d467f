"""The problem q_t + f(q)_x = s(q, x, t) on an interval: what its three kinds share."""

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
from ...solver.model.tags import GIVEN, OPEN, RING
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
_ENDS = {"open": OPEN, "periodic": RING, "given": GIVEN}


class StateProfile:
    """Values and averages have the shape (components, points or cells)."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self.profiles = tuple(profiles)

    def __call__(self, x: ArrayLike) -> Array:
        return np.array([profile(x) for profile in self.profiles])

    def averages(self, edges: ArrayLike) -> Array:
        edges = increasing_vector(edges, "edges")
        means = np.empty((len(self.profiles), edges.size - 1))
        for start in range(0, edges.size - 1, CELLS_AT_ONCE):
            part = edges[start : start + CELLS_AT_ONCE + 1]
            for row, profile in zip(means, self.profiles, strict=True):
                row[start : start + CELLS_AT_ONCE] = profile.averages(part)
        return means


class StatePieces(NamedTuple):
    """shapes[k, :, i] is component k on piece i, in rising powers of the share of its width."""

    edges: Array
    shapes: Array
    errors: Array  # for each component, in L¹

    def stretched(self, left: float, right: float) -> "StatePieces":
        """From [0, 1] to [left, right]."""
        edges = np.r_[np.minimum(left + (right - left) * self.edges[:-1], right), right]
        return StatePieces(edges, self.shapes, self.errors * (right - left))


def component_profile(kind: type[P], edges: Array, shapes: Array, error: float) -> P:
    """One component of `StatePieces`. Rounding may have left some of them with little or no width."""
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
    shapes = np.zeros((q.size, DEGREE + 1, 1))
    shapes[:, 0, 0] = q
    return StatePieces(np.array([0.0, 1.0]), shapes, np.zeros(q.size))


def fit_state_pieces(states: Callable[[Array], Array]) -> StatePieces:
    """Continuous states on [0, 1], on pieces that are halved until they fit to round-off."""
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
    """Build one with `from_steps`, `from_formulas` or `simple_wave`.

    States are in conserved variables, with the shape (components, cells).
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
        """The primitive states[i] on [edges[i], edges[i+1]), while no two waves meet."""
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
        """A smooth solution, as a formula in x and t for each primitive variable.

        With manufactured=True the source makes it a solution. Otherwise it must be one already.
        """
        from .formula_problem import FormulaProblem

        span = cast(tuple[float, float], domain)  # the class validates and converts it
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
    def domain(self) -> tuple[float, float]: ...

    @property
    @abstractmethod
    def initial(self) -> StateProfile: ...

    @property
    @abstractmethod
    def max_speed(self) -> float:
        """max |u| + c over the exact solution."""

    @property
    def window(self) -> tuple[float, float]:
        """The interval on which errors are judged."""
        return self.domain

    @property
    def ends(self) -> str:
        return _ENDS[self.boundary]

    @property
    def far_states(self) -> tuple[Array, Array] | None:
        return None

    @property
    def exact(self) -> SolutionFormula | None:
        return None

    @property
    def bed(self) -> Profile | None:
        return None

    @property
    def has_a_source(self) -> bool:
        return False

    def flux(self, q: ArrayLike, x: ArrayLike | None = None, t: ArrayLike | None = None) -> Array:
        return self.system.flux(q)

    def source(self, q: ArrayLike, x: ArrayLike = 0.0, t: ArrayLike = 0.0) -> Array:
        q = self.system.rows(q)
        return np.zeros((len(q), *np.broadcast(q[0], x, t).shape))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the definition that does not depend on the name, nor on the last digits."""
        (a, b), system = self.domain, self.system
        samples = self._samples(a + (b - a) * np.r_[0, FINGERPRINT_PLACES, 1])
        scales = [np.abs(row).max() or 1 for row in samples]
        sizes = (self.final_time, a, b - a, getattr(system, system.parameter), self.max_speed)
        shapes = [row / scale for row, scale in zip(samples, scales, strict=True)]
        return digest((*sizes, self.ends == RING, *scales), shapes)

    def _samples(self, mesh: Array) -> list[Array]:
        return list(self.initial.averages(mesh))


def rounded_down(time: float) -> str:
    """To four digits, so that a time which a message offers is accepted."""
    return f"{float(Context(4, ROUND_FLOOR).create_decimal(repr(float(time)))):g}"
