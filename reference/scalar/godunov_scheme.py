"""Godunov's scheme for any flux, from exact cell averages.

ρ_j ← ρ_j − (τ/h) (F(ρ_j, ρ_{j+1}) − F(ρ_{j−1}, ρ_j)),
F(a, b) = min of f on [a, b] if a ≤ b, and max of f on [b, a] otherwise.
"""

import math
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly
from scipy.optimize import brentq

from ...solver.kernels.jit import kernel
from ...solver.model.arrays import EPS, Array, whole_number
from ...solver.model.density import Density
from ...solver.model.errors import InputError
from ...solver.model.problem import Problem
from ...solver.model.profile import Profile
from .. import polynomials as poly
from ..entropy import checked_times
from ..systems.system_problem import SystemProblem
from .flux_cells import PiecewiseFlux, piecewise_flux
from .scalar_problem import AnyProblem, ScalarProblem

COURANT = 0.9
MAX_MARGIN = 10**7  # cells: each needs a step or more, so a run with more would never end
VACUUM = 1e-30  # relative to max |ρ̄|: less is set to zero, long before it is a slow denormal
BLOCK = 512  # cells that are updated together, to stay in the L1 cache
UPDATES_PER_CALL = 10**8  # cell updates after which the kernel returns, so that Ctrl-C is seen


class Mesh(NamedTuple):
    """The uniform mesh of a run of Godunov's scheme."""

    edges: Array
    width: float
    margin: int  # cells on either side that are computed, but not returned
    is_periodic_mesh: bool  # whether the last cell is the left neighbour of the first


@overload
def godunov(problem: Problem, n_cells: int) -> Density: ...
@overload
def godunov(problem: ScalarProblem, n_cells: int) -> Profile: ...
def godunov(problem: AnyProblem, n_cells: int) -> Profile:
    """Solve a scalar conservation law up to its final time with Godunov's scheme.

    The run starts from exact cell averages, and takes equal steps with a Courant number of at most
    0.9::

        u_j ← u_j − (τ/h) (F(u_j, u_{j+1}) − F(u_{j−1}, u_j)),
        F(a, b) = min of f on [a, b] if a ≤ b,  max of f on [b, a] otherwise.

    Parameters
    ----------
    problem : Problem or ScalarProblem
        The problem, whose flux need not be convex.
    n_cells : int
        The number of equal cells. They cover the domain of a `ScalarProblem`. For a `Problem` they
        cover all that the mass can reach, and a margin that depends on the mesh, so take h from the
        edges of the result.

    Returns
    -------
    Profile
        The piecewise-constant solution at the final time. For a `Problem` it is a `Density`.

    Raises
    ------
    InputError
        If the problem is a system or a `StatedProblem`, if `n_cells` is not a positive whole
        number, or if the cells are too narrow or too many to compute with.

    Examples
    --------
    >>> import ftlverify as ftl
    >>> import numpy as np
    >>> wave = ftl.Profile.from_function(lambda x: 0.5 + np.sin(np.pi * x), (0, 2))
    >>> problem = ftl.ScalarProblem(ftl.Flux.from_formula("u^2/2"), wave, final_time=1)
    >>> error = ftl.l1_distance(ftl.godunov(problem, 3200), ftl.entropy_solution(problem, 1))
    >>> print(f"{error:.4f}")
    0.0006
    """
    checked_times(problem, [])
    ((edges, values),) = godunov_snapshots(problem, n_cells, [problem.final_time])
    if isinstance(problem, Problem):
        return Density.piecewise_constant(edges, values)
    cells = Profile.piecewise_constant(edges, values)
    return cells.continued(far_states=problem.far_states, periodic=problem.initial.periodic)


def godunov_snapshots(
    problem: AnyProblem, n_cells: int, times: ArrayLike
) -> list[tuple[Array, Array]]:
    """Return Godunov's cell edges and cell values at exactly each of the sorted `times`."""
    times, n_cells = checked_times(problem, times), whole_number(n_cells, "n_cells")
    if isinstance(problem, SystemProblem):
        raise InputError(
            "Godunov's scheme here solves a scalar law, and this problem is a system: take its "
            "solution from entropy_solution"
        )
    if problem.exact is not None:
        raise InputError(
            "Godunov's scheme here solves u_t + f(u)_x = 0 from initial data, and this problem "
            "states its solution: take that from entropy_solution"
        )
    flux, (low, high) = piecewise_flux(problem), problem.state_range
    # Constant data has no waves, and needs no step.
    speeds = flux.edges_and_speeds(high)[1] if low < high else np.zeros(1)
    mesh = godunov_mesh(problem, n_cells, times, speeds.min(), speeds.max())
    left, right = problem.far_states or (0, 0)
    rho = np.r_[left, problem.initial.averages(mesh.edges), right]  # with a ghost cell at each end
    law = _flux_table(flux, high) if low < high else ()
    vacuum = VACUUM * max(abs(low), abs(high))
    floor = -np.inf if isinstance(problem, Problem) else -vacuum  # a density stays non-negative

    snapshots, batch = [], max(1, UPDATES_PER_CALL // rho.size)
    first, last = mesh.margin, mesh.margin + n_cells
    for span in np.diff(times, prepend=0):
        steps = math.ceil(span * np.abs(speeds).max() / (COURANT * mesh.width))
        for done in range(0, steps, batch):
            ratio = span / (steps * mesh.width)
            _advance(
                rho, min(batch, steps - done), ratio, mesh.is_periodic_mesh, floor, vacuum, *law
            )
        snapshots.append((mesh.edges[first : last + 1].copy(), rho[1:-1][first:last].copy()))
    return snapshots


def godunov_mesh(
    problem: AnyProblem, n_cells: int, times: Array, slowest: float, fastest: float
) -> Mesh:
    """Return the mesh for a run up to the last of `times`, with f′ in [slowest, fastest]."""
    if isinstance(problem, Problem):
        return _mesh_around_support(problem, n_cells, times, max(-slowest, fastest))
    return _mesh_around_domain(problem, n_cells, times.max(initial=0), slowest, fastest)


def _mesh_around_domain(
    problem: ScalarProblem, n_cells: int, end: float, slowest: float, fastest: float
) -> Mesh:
    """Mesh the domain; if it is open, with margins from whose ends no wave returns in time."""
    (a, b), is_periodic = problem.domain, problem.initial.periodic
    edges, width = np.linspace(a, b, n_cells + 1), (b - a) / n_cells
    _require_distinct_edges(n_cells, width, 4 * np.spacing(max(abs(a), abs(b))), a)
    if is_periodic or not slowest < 0 < fastest:
        return Mesh(edges, width, margin=0, is_periodic_mesh=is_periodic)
    there_and_back = end / (1 / fastest - 1 / slowest) / width
    if there_and_back > MAX_MARGIN:
        raise InputError(
            f"until t = {end:g}, waves may come back from {there_and_back:.3g} cells beyond the "
            "domain: use fewer cells, or an earlier time"
        )
    margin = math.ceil(there_and_back + _tail_length(there_and_back))
    beyond = width * np.arange(1, margin + 1)
    return Mesh(np.r_[a - beyond[::-1], edges, b + beyond], width, margin, is_periodic_mesh=False)


def _mesh_around_support(problem: Problem, n_cells: int, times: Array, speed: float) -> Mesh:
    """Mesh an interval that holds the support at all times, with its numerical diffusion.

    The mesh is periodic. Nothing above round-off reaches its ends unless it is very coarse, and
    then mass and the maximum principle still hold.
    """
    (a, b), end = problem.initial.support, times.max(initial=problem.final_time)
    # Mass moves at speeds between v(max ρ̄) and v(0).
    travel = end * np.maximum(problem.velocity([problem.initial.maximum, 0]) * [-1, 1], 0)
    length = b - a + travel.sum()

    def margins(inner: float) -> Array:
        """Return both margins in cells, if the support at all times spans `inner` cells.

        Numerical diffusion advances one cell a step at most.
        """
        cells = travel * inner / length
        steps = end * speed * inner / (COURANT * length) + times.size
        tail = np.minimum(steps - cells, _tail_length(cells))
        return 2 + np.where(travel > 0, tail, 0)

    inner = max(1.0, n_cells / 3)
    if inner + margins(inner).sum() < n_cells:
        inner = brentq(lambda n: n + margins(n).sum() - n_cells, inner, n_cells)
    width = length / inner
    start = a - travel[0] - (n_cells - inner) * width * margins(inner)[0] / margins(inner).sum()
    # On multiples of the spacing of floats the cells are exactly equal, and so is their mass.
    ulp = 4 * np.spacing(max(abs(start), abs(start + n_cells * width)))
    _require_distinct_edges(n_cells, width, 4 * ulp, start)
    width, start = (math.ceil(width / ulp) + 1) * ulp, math.floor(start / ulp) * ulp
    return Mesh(start + width * np.arange(n_cells + 1), width, margin=0, is_periodic_mesh=True)


def _tail_length(cells: Array | float) -> Array:
    """Return over how many cells the smearing of a wave that crossed `cells` dies out.

    At worst the tail is that of a binomial law, and so below e^(−28) there, by Bernstein's
    inequality.
    """
    return 7.5 * np.sqrt(cells) + 10


def _require_distinct_edges(n_cells: int, width: float, narrowest: float, x: float) -> None:
    """Refuse cells that are too narrow for floating point to tell their edges apart near x."""
    if width < narrowest:
        raise InputError(
            f"{n_cells} cells are too narrow to tell apart near x = {x:g}: use fewer, or shift "
            "the data towards x = 0"
        )


def _flux_table(flux: PiecewiseFlux, top: float) -> tuple[Array, Array, np.ndarray, Array, Array]:
    """Tabulate the flux up to the state `top`, as the last five arguments of `_advance`.

    These are the first state, the coefficients and the degree of each piece, and then `_extrema`.
    """
    starts = flux.edges_and_speeds(top)[0][:-1].copy()
    rows = poly.to_pieces(flux.values, flux.widths)[::-1].T[: starts.size]
    rows = np.pad(rows, [(0, 0), (0, 1)])  # the kernel takes two powers at a time
    degrees = ((rows != 0) * np.arange(rows.shape[1])).max(axis=1)
    return starts, np.ascontiguousarray(rows), degrees, *_extrema(flux, top)


def _extrema(flux: PiecewiseFlux, top: float) -> tuple[Array, Array]:
    """Return the local extrema of f below `top` (or else the least state), and f there."""
    edges, speeds = flux.edges_and_speeds(top)
    signs = np.sign(speeds)
    critical_states = list(edges[1:-1][signs[1:, 0] != signs[:-1, 1]])
    for cell in np.flatnonzero(signs[:, 0] != signs[:, 1]):
        slope = PPoly(flux.speeds[::-1, cell, None], [0, 1])
        end = (edges[cell + 1] - edges[cell]) / flux.widths[cell]
        u = brentq(slope, 0, end, xtol=EPS, disp=False) if slope(0) * slope(end) < 0 else end
        critical_states.append(edges[cell] + u * flux.widths[cell])
    states = np.array(
        [critical for critical in critical_states if critical < top] or [edges[0]], dtype=np.float64
    )
    return states, flux(states)


@kernel(fastmath={"contract", "nnan", "nsz"})
def _advance(
    rho: Array,
    steps: int,
    ratio: float,
    is_periodic_mesh: bool,
    floor: float,
    vacuum: float,
    starts: Array,
    rows: Array,
    degrees: np.ndarray,
    critical_states: Array,
    critical_fluxes: Array,
) -> None:
    """Take steps of τ/h = `ratio` in place, a block at a time, in loops that vectorise.

    `rho` has a ghost cell at each end, which keeps its value unless the mesh is periodic. A value
    between `floor` and `vacuum` becomes zero.
    """
    n, f, face = rho.size - 2, np.empty(BLOCK + 2), np.empty(BLOCK + 1)
    for _ in range(steps):
        if is_periodic_mesh:
            rho[0], rho[n + 1] = rho[n], rho[1]
        for first in range(0, n, BLOCK):
            size = min(BLOCK, n - first)
            u, inflow = rho[first : first + size + 2], face[BLOCK]
            _evaluate(u, f, starts, rows, degrees)
            # f is extreme at an end of the interval, or at a critical state within it.
            critical, critical_flux = critical_states[0], critical_fluxes[0]
            for j in range(size + 1):
                a, b, at_a, at_b = u[j], u[j + 1], f[j], f[j + 1]
                within = critical_flux if (a < critical) != (b < critical) else at_a
                low, high = min(at_a, at_b, within), max(at_a, at_b, within)
                face[j] = low if a <= b else high
            for k in range(1, critical_states.size):
                critical, critical_flux = critical_states[k], critical_fluxes[k]
                for j in range(size + 1):
                    a, b, at_a, so_far = u[j], u[j + 1], f[j], face[j]
                    within = critical_flux if (a < critical) != (b < critical) else at_a
                    low, high = min(so_far, within), max(so_far, within)
                    face[j] = low if a <= b else high
            if first:  # u[0] has had its step already
                face[0] = inflow
            for j in range(size):
                new = u[j + 1] - ratio * (face[j + 1] - face[j])
                u[j + 1] = 0.0 if (floor < new) & (new <= vacuum) else new


@kernel(fastmath={"contract", "nnan", "nsz"})
def _evaluate(rho: Array, f: Array, starts: Array, rows: Array, degrees: np.ndarray) -> None:
    """Write f(rho) into `f`, by Horner's rule on each run of states that share a piece."""
    first = cell = 0
    while first < rho.size:
        last = rho.size
        if starts.size > 1:
            while cell > 0 and rho[first] < starts[cell]:
                cell -= 1
            while cell + 1 < starts.size and rho[first] >= starts[cell + 1]:
                cell += 1
            high, last = starts[cell + 1] if cell + 1 < starts.size else np.inf, first + 1
            while last < rho.size and starts[cell] <= rho[last] < high:
                last += 1
        u, out, start = rho[first:last], f[first:last], starts[cell]
        power = max(degrees[cell] - 1, 0) // 2 * 2
        a, b, c = rows[cell, power + 2], rows[cell, power + 1], rows[cell, power]
        for j in range(u.size):
            out[j] = (a * (u[j] - start) + b) * (u[j] - start) + c
        for k in range(power - 2, -1, -2):
            b, c = rows[cell, k + 1], rows[cell, k]
            for j in range(u.size):
                out[j] = (out[j] * (u[j] - start) + b) * (u[j] - start) + c
        first = last
