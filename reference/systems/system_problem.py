"""The problem q_t + f(q)_x = s(q, x, t) on an interval: what its three kinds share."""

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import ROUND_FLOOR, Context
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...solver.model.arrays import Array, finite_number
from ...solver.model.errors import InputError
from ...solver.model.problem import FINGERPRINT_PLACES, digest
from ...solver.model.tags import GIVEN, OPEN, RING
from .euler import Euler
from .shallow_water import ShallowWater
from .state_profile import StateProfile
from .system import System

SYSTEMS: dict[str, type[System]] = {kind.name: kind for kind in (Euler, ShallowWater)}
_ENDS = {"open": OPEN, "periodic": RING, "given": GIVEN}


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

    why_not_the_papers = (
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

        return StepProblem(system, final_time, boundary, edges, states, name=name, notes=notes)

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

        stated = formulas, domain, bed, manufactured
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
    def exact(self) -> Any:
        return None

    @property
    def bed(self) -> Any:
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
