"""The entropy solution of any problem, from the most accurate method that applies."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from ..solver.model.arrays import Array, finite_number, finite_vector
from ..solver.model.errors import InputError
from ..solver.model.problem import Problem
from .manufactured.stated_problem import StatedProblem, stated_solution
from .scalar.carried_graph import smooth_solution, translation
from .scalar.front_tracking import front_tracking
from .scalar.initial_data import initial_data_of
from .scalar.lax_hopf import concavity, lax_hopf
from .scalar.riemann_problem import riemann_fans
from .scalar.scalar_problem import AnyProblem, ScalarProblem
from .solution import DensitySolution, Solution, as_solution, tolerance_error
from .systems.system_problem import SystemProblem
from .systems.system_solution import SystemSolution, system_solutions

# A reference method. Given sorted times, it returns solutions for the first ones that it can solve.
Reference = Callable[[AnyProblem, Array], list[Solution]]

# The smallest bounds, relative to the mass, that these methods reach on smooth data. It would take
# them seconds to find out that a smaller tolerance cannot be met.
LAX_HOPF_LIMIT = 1e-11
FRONT_TRACKING_LIMIT = 1e-8


@overload
def entropy_solution(
    problem: Problem, t: float, *, tolerance: float | None = None
) -> DensitySolution: ...
@overload
def entropy_solution(
    problem: ScalarProblem, t: float, *, tolerance: float | None = None
) -> Solution: ...
@overload
def entropy_solution(
    problem: SystemProblem, t: float, *, tolerance: float | None = None
) -> SystemSolution: ...
def entropy_solution(
    problem: AnyProblem | SystemProblem, t: float, *, tolerance: float | None = None
) -> Solution | SystemSolution:
    """Return the entropy solution of a problem at time t, with a bound on its L¹ error.

    For a scalar law, the first of these methods that applies is used:

    - translation, if the flux is linear;
    - characteristics, for data with slopes before the first shock;
    - the Lax–Hopf formula, if the flux is convex or concave;
    - Riemann solutions, for piecewise-constant data until two waves meet;
    - front tracking, in every other case.

    A `StatedProblem` gives its own formula, and a `SystemProblem` its formulas, its simple wave or
    its Riemann solutions.

    Parameters
    ----------
    problem : Problem, ScalarProblem, StatedProblem or SystemProblem
        The conservation law and its initial data.
    t : float
        Any time t ≥ 0, also beyond the final time.
    tolerance : float, optional
        An absolute bound that the L¹ error must meet.

    Returns
    -------
    Solution or SystemSolution
        The solution, with its `method` and its `error_bound`. That of a `Problem` is also a
        `Density`, and that of a system has one row for each conserved component.

    Raises
    ------
    InputError
        If t is negative, if no exact solution of a system or of a formula is known at t, or if the
        tolerance cannot be met. In the last case the message names one that can.

    Notes
    -----
    Without a tolerance the error is near round-off, with three exceptions. Front tracking aims at
    2e-5 of the problem's size (the range of its states times the length of its domain, or the mass
    of a `Problem`), as far as about a second of work allows. A `Problem` whose data has slopes
    skips the first two methods, and Lax–Hopf then aims at 5e-8 of the mass. For a table of over
    1000 linear pieces, Lax–Hopf aims at 1e-9 of the size.

    Examples
    --------
    Burgers' equation with a sine wave, after it has broken.

    >>> import ftlverify as ftl
    >>> import numpy as np
    >>> wave = ftl.Profile.from_function(lambda x: 0.5 + np.sin(np.pi * x), (0, 2))
    >>> problem = ftl.ScalarProblem(ftl.Flux.from_formula("u^2/2"), wave, final_time=1)
    >>> exact = ftl.entropy_solution(problem, 1)
    >>> print(exact.method, exact.error_bound < 1e-10, f"{exact(1.0):.6f}")
    Lax–Hopf True 0.876967
    """
    return entropy_solutions(problem, [finite_number(t, "t")], tolerance=tolerance)[0]


@overload
def entropy_solutions(
    problem: AnyProblem, times: ArrayLike, *, tolerance: float | None = None
) -> list[Solution]: ...
@overload
def entropy_solutions(
    problem: SystemProblem, times: ArrayLike, *, tolerance: float | None = None
) -> list[SystemSolution]: ...
def entropy_solutions(
    problem: AnyProblem | SystemProblem, times: ArrayLike, *, tolerance: float | None = None
) -> list[Solution] | list[SystemSolution]:
    """Return the `entropy_solution` at each of the sorted `times`, computed in one pass."""
    times = checked_times(problem, times)
    if tolerance is not None:
        tolerance = finite_number(tolerance, "tolerance", positive=True)
    if isinstance(problem, SystemProblem):
        solutions = system_solutions(problem, times)
        _require_tolerance(
            tolerance, [profile for solution in solutions for profile in solution.profiles]
        )
        return solutions
    if isinstance(problem, StatedProblem):
        return _require_tolerance(tolerance, stated_solution(problem, times) if times.size else [])
    general: list[Reference] = [
        partial(lax_hopf, tolerance=tolerance),
        riemann_fans,
        partial(front_tracking, tolerance=tolerance),
    ]
    if isinstance(problem, Problem):  # its smooth data is fitted to round-off only on demand
        if tolerance is None or problem.initial.is_piecewise_constant:
            return _solve(problem, times, tolerance, general)
        limit = LAX_HOPF_LIMIT if concavity(problem) else FRONT_TRACKING_LIMIT
        if tolerance > limit * problem.size:
            try:
                return _solve(problem, times, tolerance, general)
            except InputError:
                if not smooth_solution(problem, times[-1:]):
                    raise
    return _solve(problem, times, tolerance, [translation, smooth_solution, *general])


def _solve(
    problem: AnyProblem, times: Array, tolerance: float | None, references: Sequence[Reference]
) -> list[Solution]:
    """Solve for each time by the first of the `references` that applies to it."""
    solutions: list[Solution] = []
    for reference in (_initial_data, *references):
        if len(solutions) < times.size:
            solutions += reference(problem, times[len(solutions) :])
    return _require_tolerance(tolerance, solutions)


def _require_tolerance(tolerance: float | None, solutions: list[Solution]) -> list[Solution]:
    """Return the solutions, or raise an InputError if an error bound exceeds the tolerance."""
    worst = max(solutions, key=lambda solution: solution.error_bound, default=None)
    if tolerance and worst and not worst.error_bound <= tolerance:
        raise tolerance_error(tolerance, worst, worst.error_bound)
    return solutions


def _initial_data(problem: AnyProblem, times: Array) -> list[Solution]:
    """Return the initial data as a solution, once for each time that is 0."""
    data, zeros = initial_data_of(problem), times[times == 0]
    return [as_solution(problem, 0, "initial data", data.edges, data.shapes, 0) for _ in zeros]


def checked_times(problem: AnyProblem | SystemProblem, times: ArrayLike) -> Array:
    """Validate the problem's type, and return the times as a sorted vector of t ≥ 0."""
    if not isinstance(problem, Problem | ScalarProblem | SystemProblem):
        raise InputError(
            f"a reference solves a Problem or a ScalarProblem, not {type(problem).__name__}: "
            "build one, or read a file with load_problem"
        )
    times = finite_vector(times, "times")
    if (times < 0).any():
        raise InputError(f"a time must be 0 or later, not {times.min():g}")
    if (falls := np.diff(times) < 0).any():
        i = int(np.argmax(falls))
        raise InputError(f"times must be sorted, but {times[i + 1]:g} follows {times[i]:g}")
    return times
