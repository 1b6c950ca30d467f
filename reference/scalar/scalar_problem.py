"""The problem u_t + f(u)_x = 0 on an interval, with periodic or open ends."""

import reprlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...solver.model.arrays import finite_number, finite_vector
from ...solver.model.density import Density
from ...solver.model.errors import InputError
from ...solver.model.flux import Flux
from ...solver.model.problem import FINGERPRINT_PLACES, Problem, Unforced, digest
from ...solver.model.profile import Profile
from ...solver.model.tags import OF_A_SCALAR_LAW, OPEN, RING

BOUNDARIES = ("periodic", "open")


@dataclass(frozen=True, eq=False, init=False)
class ScalarProblem(Unforced):
    """A flux, initial data of any sign, and a final time. The domain is the data's interval.

    With boundary="open" the problem is posed on the whole line and judged on the domain. Left and
    right of it the data equal `far_states`, by default their own end values.
    """

    flux: Flux
    initial: Profile
    final_time: float
    boundary: str
    name: str
    notes: tuple[str, ...]

    caveat = ""
    guarantees = OF_A_SCALAR_LAW

    why_scheme_does_not_apply = (
        "a general scalar problem. Its particles carry the mass of a density ρ ≥ 0, at a "
        "decreasing speed v(ρ), with vacuum on both sides. If yours is such a problem, state it "
        "with [velocity] and no [domain] (in Python, as a Problem). Otherwise get its exact "
        "solution from `ftlverify exact` (entropy_solution), or judge your own solver on it with "
        "`ftlverify verify --scheme` or `ftlverify grade`"
    )

    def __init__(
        self,
        flux: Flux,
        initial: Profile,
        final_time: float,
        boundary: str = "periodic",
        *,
        far_states: ArrayLike | None = None,
        name: str = "",
        notes: tuple[str, ...] = (),
    ) -> None:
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
    def domain(self) -> tuple[float, float]:
        return float(self.initial.edges[0]), float(self.initial.edges[-1])

    @property
    def ends(self) -> str:
        return RING if self.boundary == "periodic" else OPEN

    @property
    def window(self) -> tuple[float, float]:
        """The interval on which errors are judged."""
        return self.domain

    @property
    def far_states(self) -> tuple[float, float] | None:
        return self.initial.far_states

    @property
    def state_range(self) -> tuple[float, float]:
        """The least and the greatest of the data and the far states."""
        states = (self.initial.minimum, self.initial.maximum, *(self.far_states or ()))
        return min(states), max(states)

    @cached_property
    def max_speed(self) -> float:
        """max |f′| over the range of the data and the far states."""
        return self.flux.max_speed_on(*self.state_range)

    @property
    def size(self) -> float:
        """A positive L¹ scale for tolerances."""
        a, b = self.domain
        return self._height * (b - a)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the definition that does not depend on the name, nor on the last digits."""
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
        low, high = self.state_range
        return high - low or abs(high) or 1.0


AnyProblem = Problem | ScalarProblem


def _continue_data(data: Profile, boundary: str, far_states: ArrayLike | None) -> Profile:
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
