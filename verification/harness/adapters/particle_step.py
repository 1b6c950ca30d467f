"""The decorator `particle_scheme`, and the adapter that makes whole runs of a user's step."""

import inspect
import math
import reprlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ....solver import InputError, Run, Velocity, place_particles
from ....solver.cfl import courant_number
from ....solver.model.arrays import EPS, Array, finite_number
from ....solver.model.road import Road
from ....solver.run import Monitor
from ....solver.scheme import checked_theta
from ..execution.clock import solver_clock
from ..measures.domains import reach
from ..measures.judged_problem import as_scalar_law
from ..measures.measurement import Measurement, Undecided
from ..measures.monitoring import measures_of
from ..measures.thresholds import MOST_PASSING_UNCERTAINTY
from ..measures.tolerances import RoundOff, state_scale
from .adapter import BadOutput, Declaration, solver_errors
from .particles import EVERY_PARTICLE_SCHEME, THETA_SCHEME, USERS_STEP, Particles

StepFunction = Callable[[Velocity, Array, float, float], ArrayLike]
F = TypeVar("F", bound=StepFunction)

STEP_DECLARATION = "ftlverify_step"  # the attribute in which `particle_scheme` marks a function
STEP_ROUND_OFF = 2 * EPS  # of max |x|: what the stages of one step may add to each position
IMPLICIT_TOLERANCE = 1e-12  # of the road's length; by default SciPy's brentq stops at about this
GHOST_CELLS = 40  # times 1 + C: an implicit step damps a change by C/(1 + C) in each cell
BLOCK = 64  # steps whose extremes and TV are measured together


@dataclass(frozen=True)
class StepDeclaration:
    """The arguments of `particle_scheme`. θ is NaN for a variant of the paper's scheme."""

    courant: float
    theta: float
    time_order: float | None


def particle_scheme(
    *, courant: float = 1.0, theta: float | None = None, time_order: float | None = None
) -> Callable[[F], F]:
    """Decorate one time step of a particle scheme, to hold it to the paper's claims.

    The step is a function ``step(v, x, ell, tau)``. It receives the speed law, the N + 1 positions
    from the last particle to the leader, the mass ℓ of a cell and the time step τ, and returns the
    new positions. ftlverify places the particles, chooses τ and measures every step. The function
    goes wherever a scheme goes, such as into `verify`.

    Parameters
    ----------
    courant : float, default 1
        The maximum principle and TV monotonicity hold for Courant numbers C = [v]_Lip R² τ/ℓ below
        this. It may be `math.inf`.
    theta : float, optional
        The step is the paper's, with this θ. It must then agree with that to round-off, and for
        θ < 1 to 1e-12 of the length of the road, at which root finders commonly stop.
    time_order : float, optional
        The order in τ at a fixed number of cells.

    Returns
    -------
    callable
        A decorator, which marks the function and returns it.

    Raises
    ------
    InputError
        If `courant` or `time_order` is not positive, `theta` is outside [0, 1], `courant` is beyond
        the paper's limit 1/θ, or the function cannot take the four arguments.

    Notes
    -----
    The same step serves on a ring road. There `x` is continued periodically at both ends, so far
    that the leader has no effect on the particles that are kept.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> import numpy as np
    >>> @ftl.particle_scheme(theta=1)
    ... def explicit(v, x, ell, tau):
    ...     return x + tau * v(np.append(ell / np.diff(x), 0))
    >>> ftl.verdict(ftl.verify(explicit, "figure1_left", depth="quick")).word
    'PASS'
    """
    if courant != math.inf:
        courant = finite_number(courant, "courant", positive=True)
    if time_order is not None:
        time_order = finite_number(time_order, "time_order", positive=True)
    declaration = StepDeclaration(courant, _declared_theta(theta, courant), time_order)

    def attach(function: F) -> F:
        if not callable(function) or not _accepts(function, 4):
            raise InputError(
                "@particle_scheme marks a function step(v, x, ell, tau), which returns the new "
                f"positions; {getattr(function, '__name__', function)} cannot be called so"
            )
        setattr(function, STEP_DECLARATION, declaration)
        return function

    return attach


def _declared_theta(theta: float | None, courant: float) -> float:
    """Return θ, or NaN for a variant. Refuse a Courant number beyond the paper's limit 1/θ."""
    if theta is None:
        return math.nan
    theta = checked_theta(theta)
    if theta and courant > (1 + EPS) / theta:
        raise InputError(
            f"the paper's scheme with θ = {theta:g} keeps its bounds only for C < {1 / theta:g}, "
            f"not {courant:g}: lower courant, or leave out theta if yours is a variant"
        )
    return theta


def _accepts(function: Callable[..., object], n_arguments: int) -> bool:
    """Return whether a function can take so many arguments; true if it has no signature."""
    try:
        inspect.signature(function).bind(*range(n_arguments))
    except TypeError:
        return False
    except ValueError:  # compiled code
        pass
    return True


def refuse_unusable_step(name: str, function: Callable[..., object]) -> None:
    """Raise an InputError for a step that lacks its decorator, or that cannot receive v."""
    is_marked = getattr(function, STEP_DECLARATION, None) is not None
    if is_marked and getattr(function, "targetoptions", {}).get("nopython"):
        raise InputError(
            f"numba cannot compile the step {name}, since the speed law v is a Python object. Keep "
            "the step in Python, and let it call a compiled function with arrays and numbers"
        )
    if not is_marked and _accepts(function, 4) and not _accepts(function, 3):
        raise InputError(
            f"{name} needs four arguments, but a solver is called with (problem, n_cells, times). "
            "If it is one step (v, x, ell, tau), put @ftlverify.particle_scheme() above it"
        )


class ParticlesCross(BadOutput):
    """A step has changed the order of two particles, so that there is no density any more."""

    violated_checks = ("particle_order", "maximum_principle")

    def __init__(self, gap: float, description: str) -> None:
        super().__init__(description)
        self.measurement = Measurement(gap, 0, description, at_least=True, fault=True)


@dataclass(frozen=True, kw_only=True)
class ParticleStep(Particles):
    """The adapter of a user's step. It repeats that in place of `solve`.

    Its `tolerance` is the error of a root finder in the step, relative to the length of the road.
    """

    function: Callable[..., object]
    function_name: str
    declared: StepDeclaration
    cases: tuple[str, ...] = field(default=Declaration.cases)
    spec: str = ""

    @property
    def name(self) -> str:
        return self.function_name

    @property
    def shows(self) -> frozenset[str]:
        is_variant = math.isnan(self.theta)
        return EVERY_PARTICLE_SCHEME | ({USERS_STEP} if is_variant else {USERS_STEP, THETA_SCHEME})

    @property
    def declaration(self) -> Declaration:
        return Declaration(cases=self.cases)

    @property
    def max_courant(self) -> float:
        return self.declared.courant

    def _seconds(self, problem: Road, n_cells: int, n_steps: int) -> float:
        """Estimate the time of a NumPy step, or for θ < 1 that of a root for each particle."""
        return n_steps * (5e-5 + n_cells * (5e-5 if self.theta < 1 else 2e-8))

    def run(
        self, problem: Road, n_cells: int, n_steps: int, steps: ArrayLike, *, monitor: bool = True
    ) -> Run:
        """Make a run that stores the given steps."""
        if monitor:
            self._require_enough_digits(problem, n_cells, n_steps)
        steps, ell = np.asarray(steps, np.int64), problem.initial.mass / n_cells
        positions, measured = np.empty((steps.size, n_cells + 1)), []
        with solver_clock(f"the run of {n_steps} steps with N = {n_cells}"):
            for first, block in self._blocks(problem, n_cells, n_steps):
                is_here = (first <= steps) & (steps < first + len(block))
                positions[is_here] = block[steps[is_here] - first]
                if monitor:
                    of_block = measures_of(ell / np.diff(block), periodic=problem.initial.periodic)
                    measured.append(np.array(list(vars(of_block).values())))
        times, densities = steps / n_steps * problem.final_time, ell / np.diff(positions)
        series = Monitor(*np.concatenate(measured, axis=1)) if monitor else None
        return Run(problem, self.theta, n_steps, times, steps, positions, densities, series)

    def _blocks(self, problem: Road, n_cells: int, n_steps: int) -> Iterator[tuple[int, Array]]:
        """Yield the positions [step, particle] in blocks, each with its first step."""
        x, advance = place_particles(problem, n_cells), self.stepper(problem, n_cells, n_steps)
        for first in range(0, n_steps + 1, BLOCK):
            block = np.empty((min(BLOCK, n_steps + 1 - first), n_cells + 1))
            for m, row in enumerate(block, first):
                row[:] = x = advance(x, m) if m else x
                if not (row[1:] > row[:-1]).all():
                    raise _crossing(row, m, courant_number(problem, n_cells, n_steps))
            yield first, block

    def stepper(self, problem: Road, n_cells: int, n_steps: int) -> Callable[[Array, int], Array]:
        """Return the function (x^{m−1}, m) → x^m of a run. It raises NoResult if there is none."""
        v, ell, tau = problem.velocity, problem.initial.mass / n_cells, problem.final_time / n_steps
        courant = courant_number(problem, n_cells, n_steps)

        def on_the_line(x: Array, m: int) -> Array:
            with solver_errors():
                new = self.function(v, x.copy(), ell, tau)
            if flaw := _flaw_of(new, x.size):
                raise BadOutput(f"{_step_and_run(m, courant, n_cells)}, the step returns {flaw}")
            return np.array(new, np.float64)

        if not problem.initial.periodic:
            return on_the_line
        period, n_ghosts = np.ptp(problem.initial.edges), math.ceil(GHOST_CELLS * (1 + courant))
        laps, particle = np.divmod(np.arange(-n_ghosts, n_cells + n_ghosts), n_cells)

        def on_the_ring(x: Array, m: int) -> Array:
            new = on_the_line(x[particle] + period * laps, m)[n_ghosts : n_ghosts + n_cells]
            return np.append(new, new[0] + period)

        return on_the_ring

    def root_error(self, problem: Road) -> float:
        """Return how far a root finder in one step may misplace a particle."""
        left, right = reach(as_scalar_law(problem))
        return max(self.tolerance, IMPLICIT_TOLERANCE if self.theta < 1 else 0) * (right - left)

    def round_off(self, run: Run) -> RoundOff:
        """Return the tolerances of a run in positions, whose rounding errors add up step by step.

        They add up with one sign only where the spacing of the floating-point numbers changes, so
        TV gets one step's error in every cell, and the whole sum in a few.
        """
        problem, least = as_scalar_law(run.problem), RoundOff.of_run(run)
        error = STEP_ROUND_OFF * max(map(abs, reach(problem))) + self.root_error(run.problem)
        peak = problem.initial.maximum
        of_a_gap = 2 * error * peak / run.ell * max(1, peak / state_scale(problem))
        position = least.position + run.n_steps * error
        return RoundOff(
            density=least.density + (run.n_steps + 1) * of_a_gap,
            variation=least.variation + 2 * (run.n_cells + run.n_steps) * of_a_gap,
            position=position,
            mass=least.mass + of_a_gap + position * problem.initial.total_variation / problem.size,
        )

    def _require_enough_digits(self, problem: Road, n_cells: int, n_steps: int) -> None:
        """Raise Undecided if the rounding of the positions could hide a real fault."""
        farthest = max(map(abs, reach(as_scalar_law(problem))))
        narrowest = problem.initial.mass / n_cells / problem.initial.maximum
        if 2 * n_steps * STEP_ROUND_OFF * farthest / narrowest > MOST_PASSING_UNCERTAINTY:
            raise Undecided(
                f"{n_steps:,} steps at x = {farthest:.2g} round cells of width {narrowest:.2g} too "
                "much; data nearer to x = 0, or an earlier final_time, would decide it"
            )


def _flaw_of(result: object, n_particles: int) -> str:
    """Say why the result of a step is no set of positions; "" if it is one."""
    try:
        x = np.asarray(result)
    except ValueError:
        x = np.asarray(None)
    if x.dtype.kind not in "fiu":
        return f"{reprlib.repr(result)}: it must return the new positions, as real numbers"
    if x.shape != (n_particles,):
        return f"the shape {x.shape} for {n_particles} positions: it must return one for each"
    if not np.isfinite(x).all():
        return f"{x[~np.isfinite(x)][0]} among the positions"
    return ""


def _crossing(x: Array, m: int, courant: float) -> ParticlesCross:
    """Return the error for the first two particles that are out of order."""
    i = int(np.argmin(x[1:] > x[:-1]))
    where = _step_and_run(m, courant, x.size - 1)
    return ParticlesCross(float(x[i + 1] - x[i]), f"particles {i} and {i + 1} cross {where}")


def _step_and_run(m: int, courant: float, n_cells: int) -> str:
    return f"at step {m}, with the Courant number {courant:.4g} and N = {n_cells}"
