"""The problem u_t + f(u)_x = 0 on an interval, with periodic or open boundaries."""

import reprlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...solver.model.arrays import finite_number, finite_vector
from ...solver.model.density import Density
from ...solver.model.errors import InputError
from ...solver.model.flux import Flux, LawFlux
from ...solver.model.problem import FINGERPRINT_PLACES, Problem, Unforced, digest, why_not_a_density
from ...solver.model.profile import Profile
from ...solver.model.tags import OPEN, RING, SCALAR_LAW_PROPERTIES
from ...solver.model.velocity import Velocity

BOUNDARIES = ("periodic", "open")


@dataclass(frozen=True, eq=False, init=False)
class ScalarProblem(Unforced):
    """A scalar conservation law on an interval, with any Lipschitz flux and data of any sign.

    The problem is::

        u_t + f(u)_x = 0,    u(x, 0) = ū(x),    0 ≤ t ≤ T.

    The arguments become attributes of the same names.

    Parameters
    ----------
    flux : Flux or Velocity
        The flux f, which need not be convex, or a speed law v, for f(ρ) = ρ v(ρ). With a speed law
        and periodic boundaries the problem is a ring road, which `solve` accepts.
    initial : Profile
        The initial data ū. The domain is the interval from its first edge to its last.
    final_time : float
        The final time T > 0.
    boundary : {"periodic", "open"}, default "periodic"
        With "open" the problem is posed on the whole line, with constant data on either side of the
        domain, and errors are measured on the domain.
    far_states : (float, float), optional
        Those two constants, for open boundaries. By default they are the end values of the data.
    name : str, optional
        The name of the problem in results.
    notes : tuple of str, optional
        Remarks on how the problem was read from files.

    Attributes
    ----------
    initial : Profile
        The initial data, continued beyond the domain periodically or by the far states.
    viscosity : float
        Always 0.
    source : callable
        `source(u, x, t)` returns zeros.
    exact : None
        There is no formula for the solution: use `entropy_solution`.

    Raises
    ------
    InputError
        If an argument has the wrong type or value, a periodic problem is given far states, or f is
        not Lipschitz on the range of the data.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> burgers = ftl.Flux.from_formula("u^2/2")
    >>> step = ftl.Profile.piecewise_constant([-1, 0, 1], [1, -0.5])
    >>> problem = ftl.ScalarProblem(burgers, step, 0.5, boundary="open", far_states=(2, -0.5))
    >>> problem.domain, problem.max_speed
    ((-1.0, 1.0), 2.0)
    >>> problem.initial.averages([-2, -1, 1]).tolist()
    [2.0, 0.25]

    A ring road of length 2 with a jam:

    >>> jam = ftl.Profile.piecewise_constant([0, 0.5, 2], [1, 0.2])
    >>> ring = ftl.ScalarProblem(ftl.Velocity.from_formula("1 - rho"), jam, final_time=1)
    >>> ftl.solve(ring, n_cells=40).positions.shape
    (2, 41)
    """

    flux: Flux
    initial: Profile
    final_time: float
    boundary: str
    name: str
    notes: tuple[str, ...]

    caveat = ""
    guarantees = SCALAR_LAW_PROPERTIES

    def __init__(
        self,
        flux: Flux | Velocity,
        initial: Profile,
        final_time: float,
        boundary: str = "periodic",
        *,
        far_states: ArrayLike | None = None,
        name: str = "",
        notes: tuple[str, ...] = (),
    ) -> None:
        if isinstance(flux, Velocity):
            flux = LawFlux(flux)
        if not isinstance(flux, Flux) or not isinstance(initial, Profile):
            raise InputError(
                f"a ScalarProblem takes a Flux and a Profile, not {type(flux).__name__} and "
                f"{type(initial).__name__}: build them with Flux.from_formula, "
                "Profile.from_function and their like"
            )
        final_time = finite_number(final_time, "final_time", positive=True)
        # The far states live in the data, so `dataclasses.replace` changes the two together.
        initial = _continue_data(initial, boundary, far_states)
        vars(self).update(
            initial=initial, final_time=final_time, boundary=boundary, name=name, notes=notes
        )
        vars(self).update(flux=flux.for_states(*self.state_range))

    @property
    def velocity(self) -> Velocity:
        """The speed law v. Only a problem that was stated with one has this attribute."""
        if not isinstance(self.flux, LawFlux):
            raise AttributeError("this problem has a flux and no speed law: use problem.flux")
        return self.flux.law

    @property
    def why_scheme_does_not_apply(self) -> str:
        """Why `solve` refuses the problem, with the remedy; empty for a ring road."""
        if self.boundary == "periodic" and isinstance(self.flux, LawFlux):
            reason = why_not_a_density(self.initial, self.velocity.rho_max)
            return reason and f"since {reason}"
        return (
            "a general scalar problem. Its particles carry the mass of a density ρ ≥ 0, at a "
            "decreasing speed v(ρ), with vacuum on both sides or on a ring road. If yours is such "
            "a problem, state it with [velocity], and with no [domain] or a periodic one (in "
            "Python, as a Problem, or a periodic ScalarProblem with a Velocity). Otherwise get its "
            "exact solution from `ftlverify exact` (entropy_solution), or judge your own solver on "
            "it with `ftlverify verify --scheme` or `ftlverify grade`"
        )

    @property
    def domain(self) -> tuple[float, float]:
        """The interval (a, b) on which the problem is solved."""
        return float(self.initial.edges[0]), float(self.initial.edges[-1])

    @property
    def ends(self) -> str:
        """The tag for the kind of boundary, by which checks are selected."""
        return RING if self.boundary == "periodic" else OPEN

    @property
    def window(self) -> tuple[float, float]:
        """The interval on which errors are judged."""
        return self.domain

    @property
    def far_states(self) -> tuple[float, float] | None:
        """The constant data (left, right) beyond open boundaries; None if periodic."""
        return self.initial.far_states

    @property
    def state_range(self) -> tuple[float, float]:
        """The least and the greatest of the data and the far states."""
        states = (self.initial.minimum, self.initial.maximum, *(self.far_states or ()))
        return min(states), max(states)

    @cached_property
    def max_speed(self) -> float:
        """The maximum of `|f′|` over the range of the data and the far states."""
        return self.flux.max_speed_on(*self.state_range)

    @property
    def size(self) -> float:
        """A positive L¹ scale for tolerances: the range of the states times the length."""
        a, b = self.domain
        return self._height * (b - a)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the definition, independent of the name and of round-off."""
        (a, b), (low, high), height = self.domain, self.state_range, self._height
        states = low + (high - low) * FINGERPRINT_PLACES
        mesh = a + (b - a) * np.r_[0, FINGERPRINT_PLACES, 1]
        shapes = (
            (self.flux(states) - self.flux(low)) / (height * self.max_speed or 1),
            (self.initial.averages(mesh) - low) / height,
            (np.array(self.far_states or ()) - low) / height,
            np.array([low]) / max(abs(low), height),
        )
        return digest((self.final_time, height, self.max_speed, a, b - a), shapes)

    @property
    def _height(self) -> float:
        """The width of the range of the states, or a positive scale if the data is constant."""
        low, high = self.state_range
        return high - low or abs(high) or 1.0


AnyProblem = Problem | ScalarProblem


def _continue_data(data: Profile, boundary: str, far_states: ArrayLike | None) -> Profile:
    """Validate the boundary settings, and return the data continued beyond its domain."""
    if not isinstance(boundary, str) or boundary not in BOUNDARIES:
        raise InputError(f'boundary must be "periodic" or "open", not {reprlib.repr(boundary)}')
    if far_states is None:
        own = None if isinstance(data, Density) else data.far_states
        return data.continued(far_states=own, periodic=boundary == "periodic")
    if boundary == "periodic":
        raise InputError('a periodic problem has no far states: drop them, or use boundary="open"')
    states = finite_vector(far_states, "far_states")
    if states.size != 2:
        raise InputError(f"far_states must be two numbers, left and right, not {states.size}")
    return data.continued(far_states=(float(states[0]), float(states[1])))
