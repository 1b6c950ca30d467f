"""The problems that the θ-scheme solves: a density and a speed law, on the line or on a ring."""

from typing import Protocol, cast

from .errors import InputError
from .problem import Problem
from .profile import Profile
from .velocity import Velocity


class Road(Protocol):
    """The problem ρ_t + (ρ v(ρ))_x = 0, with 0 ≤ ρ̄ ≤ R and a positive mass.

    On the whole line it is the paper's `Problem`. On a ring road it is a periodic `ScalarProblem`
    with a speed law, and `initial.periodic` is true.
    """

    @property
    def velocity(self) -> Velocity: ...

    @property
    def initial(self) -> Profile: ...

    @property
    def final_time(self) -> float: ...


def road_problem(problem: object) -> Road:
    """Return `problem` if the θ-scheme solves it; otherwise raise an InputError that says why."""
    reason = getattr(problem, "why_scheme_does_not_apply", None)
    if isinstance(problem, Problem) or reason == "":
        return cast(Road, problem)
    if reason:
        name = getattr(problem, "name", "") or "this"
        raise InputError(f"the θ-scheme cannot solve {name}, {reason}")
    raise InputError(
        f"solve takes a Problem, not {type(problem).__name__}: build one, or use load_problem"
    )
