"""The Cauchy problem ρ_t + (ρ v(ρ))_x = 0, ρ(x, 0) = ρ̄(x), on 0 ≤ t ≤ T."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, finite_number
from .density import Density
from .errors import InputError
from .flux import Flux, LawFlux
from .pieces import ROUND_OFF
from .profile import Profile
from .tags import LINE, SCALAR_LAW_PROPERTIES
from .velocity import Velocity

# Where a fingerprint samples a function, as fractions of its interval.
FINGERPRINT_PLACES = (np.arange(509) + 0.5) / 509

# `Problem.domain` is sized for the most diffusive run that a solver is asked for: Lax–Friedrichs
# on the coarsest mesh.
COARSEST_CELLS = 100
COURANT = 0.9
OUTPUT_STEPS = 64  # extra steps, one to reach each output time
MARGIN_DEVIATIONS = 4  # the width of each margin, in standard deviations of the numerical diffusion


class SolutionFormula(Protocol):
    """An exact solution u(x, t) in closed form, with its cell averages."""

    @property
    def description(self) -> str: ...

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Array: ...

    def averages(self, edges: ArrayLike, t: float) -> Array: ...


def _no_source(u: ArrayLike, x: ArrayLike = 0.0, t: ArrayLike = 0.0) -> Array:
    """Evaluate the source term, which is zero unless the problem is a `StatedProblem`.

    Parameters
    ----------
    u, x, t : array_like
        The states, the positions and the times, which are broadcast against each other.

    Returns
    -------
    ndarray
        The source, in their common shape.
    """
    return np.zeros(np.broadcast(u, x, t).shape)[()]


class Unforced:
    """Defaults for a problem without viscosity, source or a formula for its solution."""

    viscosity: float = 0.0
    source: Callable[..., Array] = staticmethod(_no_source)
    exact: SolutionFormula | None = None


@dataclass(frozen=True, eq=False)
class Problem(Unforced):
    """The paper's Cauchy problem, for a density with compact support on the whole line.

    The problem is::

        ρ_t + (ρ v(ρ))_x = 0,    ρ(x, 0) = ρ̄(x),    0 ≤ t ≤ T.

    It has the attributes that all problems share, so a finite-volume solver can run on it as well
    as `solve`. For a ring road, give the speed law to a periodic `ScalarProblem`.

    The arguments become attributes of the same names.

    Parameters
    ----------
    velocity : Velocity
        The speed law v on [0, R].
    initial : Density
        The initial density, with 0 ≤ ρ̄ ≤ R and a positive mass.
    final_time : float
        The final time T > 0.
    name : str, optional
        The name of the problem in results.
    notes : tuple of str, optional
        Remarks on how the problem was read from files.

    Attributes
    ----------
    boundary : str
        Always "open".
    far_states : (float, float)
        Always (0, 0): there is vacuum on both sides.
    viscosity : float
        Always 0.
    source : callable
        `source(u, x, t)` returns zeros.
    exact : None
        There is no formula for the solution: use `entropy_solution`.

    Raises
    ------
    InputError
        If an argument has the wrong type, T is not positive, or the initial density leaves [0, R]
        or has no mass.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> law = ftl.Velocity.from_formula("1 - rho")
    >>> jam = ftl.Density.piecewise_constant([-1, 0], [1])
    >>> problem = ftl.Problem(law, jam, final_time=0.5, name="released jam")
    >>> print(f"{problem.flux(0.5):.2f} {problem.max_speed:.2f}")
    0.25 1.00
    """

    velocity: Velocity
    initial: Density
    final_time: float
    _: KW_ONLY
    name: str = ""
    notes: tuple[str, ...] = ()

    boundary = "open"
    far_states = (0.0, 0.0)
    ends, guarantees = LINE, SCALAR_LAW_PROPERTIES
    window = (-math.inf, math.inf)  # the interval on which errors are judged

    def __post_init__(self) -> None:
        if not isinstance(self.velocity, Velocity) or not isinstance(self.initial, Density):
            raise InputError(
                "a Problem takes a Velocity and a Density, not "
                f"{type(self.velocity).__name__} and {type(self.initial).__name__}: build them "
                "with Velocity.from_formula, Density.piecewise_constant and their like"
            )
        final_time = finite_number(self.final_time, "final_time", positive=True)
        object.__setattr__(self, "final_time", final_time)
        if reason := why_not_a_density(self.initial, self.velocity.rho_max):
            raise InputError(reason)

    @cached_property
    def flux(self) -> Flux:
        """The flux f(ρ) = ρ v(ρ), continued along its tangents outside [0, R]."""
        return LawFlux(self.velocity)

    @cached_property
    def domain(self) -> tuple[float, float]:
        """An interval (a, b) for solvers that need a bounded mesh.

        It holds the support up to T, with margins so wide that even Lax–Friedrichs on 100 cells
        loses hardly any mass through its ends.
        """
        (a, b), end = self.initial.support, self.final_time
        slowest, fastest = self.velocity([self.initial.maximum, 0])
        left, right = a + end * min(slowest, 0), b + end * max(fastest, 0)
        # Each step adds h² to the variance of the smearing, so a margin is
        # MARGIN_DEVIATIONS h √(OUTPUT_STEPS + max_speed T/(COURANT h)).
        # As h depends on the margin, iterate.
        margin, travel = 0.0, self.max_speed * end
        for _ in range(50):
            h = (right - left + 2 * margin) / COARSEST_CELLS
            margin = MARGIN_DEVIATIONS * h * math.sqrt(OUTPUT_STEPS + travel / (COURANT * h))
        decimals = 1 - math.floor(math.log10(margin))
        return round(float(left - margin), decimals), round(float(right + margin), decimals)

    @property
    def state_range(self) -> tuple[float, float]:
        """The range (0, max ρ̄) of the solution."""
        return 0.0, self.initial.maximum

    @cached_property
    def max_speed(self) -> float:
        """The maximum of `|f′|` between vacuum and the greatest initial density."""
        return self.flux.max_speed_on(*self.state_range)

    @property
    def size(self) -> float:
        """A positive L¹ scale for tolerances: the mass."""
        return self.initial.mass

    @property
    def caveat(self) -> str:
        """The reason why the theorems do not cover the speed law, or the empty string."""
        return self.velocity.caveat

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the definition, independent of the name and of round-off.

        It samples the law and the data, since their pieces vary with the mathematics library.
        """
        (a, b), rho_max = self.initial.support, self.velocity.rho_max
        shapes = (
            self.velocity(rho_max * FINGERPRINT_PLACES) / (self.velocity.max_speed or 1),
            self.initial.cumulative(a + (b - a) * FINGERPRINT_PLACES) / self.initial.mass,
        )
        sizes = (self.final_time, rho_max, self.velocity.max_speed, self.initial.mass, a, b - a)
        return digest(sizes, shapes)


def why_not_a_density(data: Profile, rho_max: float = math.inf) -> str:
    """Return why particles cannot carry these data, with the remedy, or "" if they can."""
    if data.minimum < 0:
        return f"the initial density is negative, {data.minimum:.9g}: use 0 instead"
    if data.maximum > rho_max * (1 + ROUND_OFF):
        return (
            f"the initial density reaches {data.maximum:.15g}, above rho_max = {rho_max:.15g}: "
            "raise rho_max, or check that both have the same units"
        )
    if not 0 < data.mass < math.inf:
        return (
            f"the initial density must have a positive, finite mass, not {data.mass:g}: "
            "make it positive on some interval"
        )
    return ""


def digest(sizes: Sequence[float], shapes: Sequence[Array]) -> str:
    """Return a hash of eight digits of each size, and eight decimals of each sample in `shapes`."""
    text = " ".join(f"{size / np.e:.7e}" for size in sizes)  # 1/e: no round number is a tie
    digits = np.rint(np.concatenate(shapes) * (1e8 / np.e)).astype("<i8")
    return hashlib.sha256(text.encode() + digits.tobytes()).hexdigest()[:16]
