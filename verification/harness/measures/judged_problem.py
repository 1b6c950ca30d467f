"""What the checks need of a problem: the protocol `JudgedProblem`."""

from typing import Protocol

from ....reference.scalar.scalar_problem import AnyProblem
from ....solver import Profile
from ....solver.model.road import Road


class PosedProblem(Protocol):
    """Where and for how long a problem is posed. Every problem has this, also a whole system."""

    @property
    def name(self) -> str:
        """The name of the problem, as the reports show it."""

    @property
    def notes(self) -> tuple[str, ...]:
        """Remarks on how the problem's files were read."""

    @property
    def final_time(self) -> float:
        """The time T up to which the problem is solved."""

    @property
    def domain(self) -> tuple[float, float]:
        """The interval on which a solver is asked to solve the problem."""

    @property
    def window(self) -> tuple[float, float]:
        """The interval on which errors are measured."""

    @property
    def ends(self) -> str:
        """The kind of boundaries: one of the tags LINE, RING, OPEN, GIVEN and WALL."""

    @property
    def guarantees(self) -> frozenset[str]:
        """The tags of the properties of the exact solution, which select the checks."""

    @property
    def max_speed(self) -> float:
        """The largest wave speed."""

    @property
    def viscosity(self) -> float:
        """The coefficient ν of u_xx; 0 for an inviscid problem."""

    @property
    def caveat(self) -> str:
        """Why the problem is outside the paper's assumptions; empty if it is not."""

    def __hash__(self) -> int:
        """References are cached by the identity of their problem."""


class JudgedProblem(PosedProblem, Protocol):
    """A problem with one unknown u(x, t): a scalar law, or one component of a system.

    The checks that every solver meets read no more than this. One that needs the flux calls
    `as_scalar_law`, and one that needs the other components `as_component`.
    """

    @property
    def initial(self) -> Profile:
        """The initial data u(·, 0)."""

    @property
    def far_states(self) -> tuple[float, float] | None:
        """The constant states left and right of the domain, if there are any."""

    @property
    def state_range(self) -> tuple[float, float]:
        """The least and the greatest value of u, which set the scale of pointwise errors."""

    @property
    def size(self) -> float:
        """A positive scale for L¹ errors."""


def as_scalar_law(problem: PosedProblem | Road) -> AnyProblem:
    """Return the problem as a scalar law, which the tags of the calling check have ensured."""
    if not isinstance(problem, AnyProblem):
        raise TypeError(f"a scalar law is needed, not {type(problem).__name__}")
    return problem
