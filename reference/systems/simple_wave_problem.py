"""A system with a smooth wave of one family, whose speed u ± c obeys Burgers' equation."""

import math
import reprlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ...solver.model.arrays import Array, finite_number, interval
from ...solver.model.errors import InputError
from ...solver.model.profile import Profile
from ...solver.model.tags import OPEN, RING
from .system import LARGEST, LEFT, RIGHT, System
from .system_problem import (
    StateProfile,
    SystemProblem,
    component_profile,
    fit_state_pieces,
    rounded_down,
)

DEFAULT_TIME_FRACTION = 1 / 3  # of the breaking time: the steepest slope grows by half
PULSE_SHARPNESS = 2.3  # a pulse is then below round-off at 0.41 of the domain from its peak


@dataclass(frozen=True, eq=False)
class SimpleWaveProblem(SystemProblem):
    """A periodic simple wave about the primitive `state`, on the interval `period`.

    At t = 0, u ± c is that of `state` plus amplitude · c · shape(phase). The phase runs from 0 to
    2π over the interval.
    """

    state: Array
    amplitude: float
    family: int
    period: tuple[float, float]

    is_smooth = True
    _boundaries: ClassVar[tuple[str, ...]] = ("periodic",)
    _kind = "a simple wave"
    steepest = 1.0  # the largest slope of `shape`

    def __post_init__(self) -> None:
        super().__post_init__()
        system, last = self.system, len(self.system.components) - 1
        vars(self).update(
            state=system.checked_state(self.state),
            amplitude=finite_number(self.amplitude, "amplitude", positive=True),
            period=interval(self.period, "the domain"),
        )
        if self.family not in (0, last, -1):
            raise InputError(
                f"family must be 0 for u − c, or {last} for u + c, not {reprlib.repr(self.family)}"
            )
        if not self.sound_speed:
            raise InputError(f"a simple wave needs a positive {' and '.join(system.positive)}")
        if self.amplitude >= system.exponent + 1:
            raise InputError(
                f"amplitude = {self.amplitude:g} leaves no {system.variables[0]} in the trough: it "
                f"counts in sound speeds, and must be below {system.exponent + 1:.4g}"
            )
        with np.errstate(over="ignore"):
            if self._primitive(np.array([-1.0, 1.0])).max() > LARGEST:
                raise InputError(f"amplitude = {self.amplitude:g} overflows: lower it")
        if self.final_time >= self.breaking_time:
            raise InputError(
                f"the simple wave breaks before t = {self.final_time:g}, and no exact solution is "
                f"known after that: stop before {rounded_down(self.breaking_time)}, or lower the "
                "amplitude"
            )

    @property
    def domain(self) -> tuple[float, float]:
        return self.period

    @property
    def side(self) -> int:
        """The sign in the wave's characteristic speed u ± c."""
        return LEFT if self.family == 0 else RIGHT

    @property
    def sound_speed(self) -> float:
        """The sound speed c of the background state."""
        return float(self.system.sound_speed(self.state))

    @property
    def breaking_time(self) -> float:
        """The time 1/max|∂(u ± c)/∂x| at which characteristics first cross."""
        a, b = self.domain
        return (b - a) / (2 * math.pi * self.amplitude * self.sound_speed * self.steepest)

    def shape(self, phase: Array) -> Array:
        """Return the wave form, which has the period 2π and the maximum 1."""
        return np.sin(phase)

    def at_phase(self, phase: Array) -> Array:
        """Return the conserved states that the characteristics from these phases carry."""
        return self.system.conserved(self._primitive(self.shape(phase)))

    @cached_property
    def initial(self) -> StateProfile:
        pieces = fit_state_pieces(lambda s: self.at_phase(2 * np.pi * s)).stretched(*self.domain)
        rows = zip(pieces.shapes, pieces.errors, strict=True)
        profiles = [component_profile(Profile, pieces.edges, *row) for row in rows]
        return StateProfile([p.continued(periodic=self.ends == RING) for p in profiles])

    @cached_property
    def max_speed(self) -> float:
        w = self._primitive(np.array([-1.0, 1.0]))
        return float((np.abs(w[1]) + self.system.sound_speed(w)).max())

    def _primitive(self, sine: Array) -> Array:
        """Return the primitive states at which the wave form has the values `sine`."""
        relative_change = self.side * self.amplitude * sine / (self.system.exponent + 1)
        return self.system.simple_wave_states(self.state, self.side, relative_change)


@dataclass(frozen=True, eq=False)
class SoundPulse(SimpleWaveProblem):
    """A simple wave in the form of a central Gaussian, which must not reach the boundaries.

    Between walls, its background state must be at rest.
    """

    _boundaries = ("open", "wall")
    steepest = PULSE_SHARPNESS * math.sqrt(2 / math.e)

    def shape(self, phase: Array) -> Array:
        return np.exp(-((PULSE_SHARPNESS * (phase % (2 * np.pi) - np.pi)) ** 2))

    @property
    def far_states(self) -> tuple[Array, Array] | None:
        background = self.system.conserved(self.state)
        return (background, background) if self.ends == OPEN else None


def simple_wave(
    system: System,
    state: ArrayLike,
    amplitude: float = 0.25,
    family: int = -1,
    domain: ArrayLike = (0.0, 1.0),
    *,
    final_time: float | None = None,
    name: str = "",
    notes: tuple[str, ...] = (),
) -> SystemProblem:
    """Return a smooth periodic problem for a system: a sine wave in one acoustic family.

    In a simple wave the characteristic speed λ = u ± c obeys Burgers' equation, so the solution is
    known until the wave breaks. On the domain (a, b) the initial data has::

        λ(x, 0) = λ₀ + amplitude · c₀ · sin(2π (x − a)/(b − a)),

    where λ₀ and c₀ belong to the background state.

    Parameters
    ----------
    system : Euler or ShallowWater
        The equations.
    state : array_like
        The background state, in primitive variables.
    amplitude : float, default 0.25
        The amplitude of λ, in units of c₀.
    family : int, default -1
        0 for u − c. For u + c, -1 or the index of the last family.
    domain : (float, float), default (0, 1)
        One period.
    final_time : float, optional
        The final time. By default it is a third of the breaking time.
    name : str, optional
        The name of the problem in results.
    notes : tuple of str, optional
        Remarks on how the problem was read from files.

    Returns
    -------
    SystemProblem
        The problem, with periodic boundaries.

    Raises
    ------
    InputError
        If the state or the family is invalid, the amplitude leaves vacuum in the trough, or the
        wave breaks by the final time.

    Examples
    --------
    With c₀ = 1 the wave breaks at t = 2/π.

    >>> import ftlverify as ftl
    >>> problem = ftl.simple_wave(ftl.ShallowWater(gravity=1), [1, 0])
    >>> print(f"{problem.final_time:.4f} {problem.max_speed:.2f}")
    0.2122 1.25
    """
    # The class validates and converts the array-likes. Its breaking time needs an instance, and so
    # the first one gets the shortest possible final time.
    wave = cast(Array, state), amplitude, family, cast(tuple[float, float], domain)
    brief = SimpleWaveProblem(system, math.ulp(0), "periodic", *wave, name=name, notes=notes)
    default = DEFAULT_TIME_FRACTION * brief.breaking_time
    return replace(brief, final_time=default if final_time is None else final_time)
