"""The base class of the systems q_t + f(q)_x = 0: a fluid with the acoustic speeds u ± c."""

import math
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ...solver.model.arrays import EPS, Array, finite_vector
from ...solver.model.errors import InputError

if TYPE_CHECKING:
    from sympy import Expr

Operand: TypeAlias = "Array | Expr"  # the formulas of a system serve NumPy and SymPy alike
T = TypeVar("T")

LEFT, RIGHT = -1, 1  # the `side` of a wave: the sign in its speed u ± c
WEAKEST_JUMP = 32 * EPS  # a smaller relative jump of the density and the pressure is round-off
LARGEST = 1e50  # and its inverse the smallest: products of a few such numbers stay in range


class RiemannWave(NamedTuple):
    """One wave in the solution of a system's Riemann problem.

    `kind` is "shock", "fan" or "contact", and `family` counts the characteristic fields from 0.
    `speeds` and the primitive `states` are those of its left and its right edge. A fan also has
    `inside`, which maps fractions of its width, from the left, to primitive states.
    """

    kind: str
    family: int
    speeds: tuple[float, float]
    states: tuple[Array, Array]
    inside: Callable[[Array], Array] | None = None


@dataclass(frozen=True)
class System(ABC):
    """A hyperbolic system q_t + f(q)_x = 0 for a fluid with velocity u and sound speed c.

    States have the shape (components, ...), with q in conserved variables and w in primitive ones.
    Both begin with the density or the depth. The second primitive variable is the velocity, which
    is 0 in vacuum.

    Attributes
    ----------
    name : str
        The name of the system in problem files.
    components : tuple of str
        The names of the conserved variables.
    variables : tuple of str
        The names of the primitive variables.
    """

    name: ClassVar[str]
    components: ClassVar[tuple[str, ...]]
    variables: ClassVar[tuple[str, ...]]
    positive: ClassVar[tuple[str, ...]]  # the variables that are never negative
    parameter: ClassVar[str]  # the name of the system's one constant
    symbol: ClassVar[str]  # that constant in formulas

    @abstractmethod
    def conserved_terms(self, *w: Operand) -> Sequence[Operand]:
        """Return the components of q(w), for arrays or for SymPy expressions."""

    @abstractmethod
    def flux_terms(self, *w: Operand) -> Sequence[Operand]:
        """Return the components of f(q(w)), for arrays or for SymPy expressions."""

    @abstractmethod
    def primitive(self, q: ArrayLike) -> Array:
        """Convert conserved variables to primitive ones.

        Parameters
        ----------
        q : array_like, shape (n_components, ...)
            The conserved states.

        Returns
        -------
        ndarray, shape (n_components, ...)
            The primitive states. The velocity is 0 in vacuum.

        Raises
        ------
        InputError
            If `q` does not have one row for each component.
        """

    @abstractmethod
    def sound_speed(self, w: Array) -> Array:
        """Return the sound speed c of the primitive states w."""

    @abstractmethod
    def entropy(self, q: ArrayLike) -> Array:
        """Return a convex entropy η(q). Entropy solutions satisfy η_t + ψ_x ≤ 0."""

    @abstractmethod
    def entropy_flux(self, q: ArrayLike) -> Array:
        """Return the entropy flux ψ(q) that belongs to `entropy`."""

    @property
    @abstractmethod
    def exponent(self) -> float:
        """The n for which, in a simple wave of u ± c, u ∓ nc is constant and the density ∝ cⁿ."""

    @abstractmethod
    def _isentropic_state(self, state: Array, log_ratio: Array | float) -> Array:
        """Return the state of the same entropy and velocity, with c times exp(log_ratio)."""

    @abstractmethod
    def _waves(self, left: Array, right: Array) -> list[RiemannWave]:
        """Solve the Riemann problem of two primitive states, if no vacuum is given or forms."""

    def conserved(self, w: ArrayLike) -> Array:
        """Convert primitive variables to conserved ones.

        Parameters
        ----------
        w : array_like, shape (n_components, ...)
            The primitive states.

        Returns
        -------
        ndarray, shape (n_components, ...)
            The conserved states.

        Raises
        ------
        InputError
            If `w` does not have one row for each variable.
        """
        return np.array(self.conserved_terms(*self.rows(w)))

    def flux(self, q: ArrayLike) -> Array:
        """Evaluate the flux f(q).

        Parameters
        ----------
        q : array_like, shape (n_components, ...)
            The conserved states.

        Returns
        -------
        ndarray, shape (n_components, ...)
            The flux of each component.
        """
        return np.array(self.flux_terms(*self.primitive(q)))

    def speeds(self, q: ArrayLike) -> Array:
        """Return the characteristic speeds, which are the eigenvalues of f′(q).

        Parameters
        ----------
        q : array_like, shape (n_components, ...)
            The conserved states.

        Returns
        -------
        ndarray, shape (n_components, ...)
            The speeds in increasing order: u − c, u, u + c for a gas, and u − c, u + c for water.

        Raises
        ------
        InputError
            If `q` does not have one row for each component.
        """
        w = self.primitive(q)
        u, c = w[1], self.sound_speed(w)
        return np.array([u - c, *[u] * (len(w) - 2), u + c])

    def riemann(self, left: ArrayLike, right: ArrayLike) -> tuple[RiemannWave, ...]:
        """Return the waves of non-zero strength between two primitive states, left to right."""
        left, right = self.checked_state(left), self.checked_state(right)
        escape_speed = self.exponent * (self.sound_speed(left) + self.sound_speed(right))
        velocity_jump = right[1] - left[1]
        if left[0] and right[0] and (velocity_jump < escape_speed or velocity_jump == 0):
            waves = self._waves(left, right)
        else:
            waves = [self._fan(left, LEFT, -math.inf), self._fan(right, RIGHT, -math.inf)]
        return tuple(wave for wave in waves if self._states_differ(*wave.states))

    def simple_wave_states(self, state: Array, side: int, relative_change: Array) -> Array:
        """Return the primitive states in a simple wave of u + side · c through `state`.

        Their sound speed is (1 + relative_change) times that of `state`.
        """
        with np.errstate(divide="ignore"):
            w = self._isentropic_state(state, np.log1p(relative_change))
        w[1] += side * self.exponent * self.sound_speed(state) * relative_change
        return w

    def reflected(self, states: Array) -> Array:
        """Return the mirror images under x → −x of primitive or of conserved states."""
        images = states.copy()
        images[1] = 0.0 - states[1]  # so that rest stays 0, and does not become −0
        return images

    def checked_state(self, state: ArrayLike) -> Array:
        """Validate one primitive state, and return it as a vector; vacuum as zeros."""
        w = finite_vector(state, "a state").copy()
        if w.size != len(self.variables):
            raise InputError(f"a state is ({', '.join(self.variables)}), not {reprlib.repr(state)}")
        for name, value in zip(self.variables, w, strict=True):
            is_positive = name in self.positive
            if is_positive and value < 0:
                raise InputError(f"the {name} must be 0 or more, not {value:g}")
            if abs(value) > LARGEST or (is_positive and 0 < value < 1 / LARGEST):
                raise InputError(
                    f"the {name} {value:g} is beyond 1e±50, where its products would leave the "
                    "range of floating point: choose other units, or write 0 for none"
                )
            if is_positive and value and not w[0]:
                raise InputError(f"vacuum has no {name}: set it to 0, not {value:g}")
        return w if w[0] else np.zeros_like(w)

    def rows(self, states: ArrayLike) -> Array:
        """Return `states` as a float array, which must have one row for each component."""
        states = np.asarray(states, dtype=np.float64)
        if states.shape[:1] != (m := len(self.components),):
            raise InputError(
                f"states of {self.name} have the shape ({m}, cells), not {states.shape}: "
                "give one row for each variable"
            )
        return states

    def _states_differ(self, left: Array, right: Array) -> bool:
        """Return whether the density, depth or pressure jumps by more than round-off."""
        rows = zip(self.variables, left, right, strict=True)
        pairs = [(a, b) for name, a, b in rows if name in self.positive]
        return not all(math.isclose(a, b, rel_tol=WEAKEST_JUMP) for a, b in pairs)

    def _fan(self, ahead: Array, side: int, log_ratio: float, u: float = 0.0) -> RiemannWave:
        """Return the rarefaction that runs into the state `ahead`.

        Behind it the velocity is u, and c is exp(log_ratio) times that of the state ahead.
        """
        c, relative_change = float(self.sound_speed(ahead)), math.expm1(log_ratio)
        behind = self._isentropic_state(ahead, log_ratio)
        behind[1] = u if behind[0] else 0.0
        head = float(ahead[1] + side * c)
        tail = head + side * (self.exponent + 1) * c * relative_change
        family = 0 if side == LEFT else len(ahead) - 1
        if not c:  # without pressure, the edge of the fluid just drifts
            return RiemannWave("contact", 1, (head, head), _left_and_right(side, ahead, behind))

        def inside(fraction: Array) -> Array:
            return self.simple_wave_states(
                ahead, side, relative_change * (fraction if side == LEFT else 1 - fraction)
            )

        speeds, states = _left_and_right(side, head, tail), _left_and_right(side, ahead, behind)
        return RiemannWave("fan", family, speeds, states, inside)

    def _shock(self, ahead: Array, side: int, behind: Array, inflow: float) -> RiemannWave:
        """Return the shock into which the fluid `ahead` flows at the relative speed `inflow`."""
        speed, family = float(ahead[1] + side * inflow), 0 if side == LEFT else len(ahead) - 1
        return RiemannWave("shock", family, (speed, speed), _left_and_right(side, ahead, behind))

    def _middle_state(
        self, left: Array, right: Array, velocity_change: Callable[[Array, float], float]
    ) -> tuple[float, float]:
        """Solve for the state between the two outer waves; return `log_middle` and u there.

        `log_middle` is the logarithm of the middle pressure or depth, in some unit.
        velocity_change(state, log_middle) is the velocity that a wave adds to the state ahead of
        it, in its own direction. It increases with `log_middle`, so there is one root.
        """

        def velocity_mismatch(log_middle: float) -> float:
            return (
                velocity_change(left, log_middle)
                + velocity_change(right, log_middle)
                + (right[1] - left[1])
            )

        near, far = 0.0, -math.copysign(1, velocity_mismatch(0))
        while velocity_mismatch(far) * far < 0:
            near, far = far, 2 * far
        log_middle = brentq(velocity_mismatch, near, far, xtol=EPS / 4, rtol=4 * EPS, maxiter=500)
        changes = velocity_change(left, log_middle), velocity_change(right, log_middle)
        from_left, from_right = left[1] - changes[0], right[1] + changes[1]
        # The side with the slower waves has the smaller round-off.
        scales = self.sound_speed(np.c_[left, right]) + np.abs(changes)
        return log_middle, float(
            from_left + (from_right - from_left) * scales[0] / (scales.sum() or 1)
        )


def _left_and_right(side: int, ahead: T, behind: T) -> tuple[T, T]:
    """Order what lies ahead of a wave and behind it as (left, right)."""
    return (ahead, behind) if side == LEFT else (behind, ahead)


def per_mass(amount: Array, mass: Array) -> Array:
    """Return amount/mass, and 0 in vacuum."""
    return np.divide(amount, mass, out=np.zeros(np.shape(amount)), where=mass != 0)
