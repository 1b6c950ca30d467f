"""Front tracking: the exact solution for a polygon through the flux, with a bound of its error.

Each front is a jump that the true flux would resolve a little differently. If the polygon is within
ε of f, the two differ by at most 2ε t in L¹, and as solutions contract in L¹,

    ‖ρ(t) − ρ_polygon(t)‖₁ ≤ (error of the data) + 2ε ∫₀ᵗ (number of fronts) ds.
"""

import heapq

import numpy as np

from ...solver.kernels.jit import kernel
from ...solver.model.arrays import EPS, Array
from .. import polynomials as poly
from ..solution import Solution, as_solution, tolerance_error
from .flux_cells import PiecewiseFlux, piecewise_flux
from .polyline import Polyline, polyline
from .scalar_problem import AnyProblem

DEFAULT_TOLERANCE = 2e-5  # relative to the problem's size
PARTS = 16  # each cell of the flux has this many parts, with evenly spaced corners on each

# Work is counted in fronts created.
DEFAULT_WORK = 4e6  # about a second
MAX_WORK = 1.5e7  # several seconds, and 1 to 2 GB
WORK_PER_STORED_FRONT = 0.4  # each front in a snapshot counts too, which limits the memory

# The number n of corners grows from run to run.
INITIAL_CORNERS = 500  # enough for the bound to go as 1/n, and the work as n
MAX_GROWTH = 30  # those laws are extrapolated by at most this factor
MIN_GROWTH = 1.3  # less is not worth another run, unless it meets the tolerance
SAFETY_FACTOR = 0.9  # aim at this fraction of the tolerance, so that one more run is enough

# The polygonal flux: ρ, f and f′ at its corners; the first corner and the sign of f″ of each cell
# of the true flux; and the round-off in f.
Polygon = tuple[Array, Array, Array, np.ndarray, np.ndarray, float]
# The fronts' positions and right states. Then, summed over all fronts created so far: their
# lifetimes, their number, and their strengths.
Snapshot = tuple[Array, Array, float, int, float]

# A front starts at `x` at the time `born`, and meets its right neighbour at the time `due`.
# `before` and `after` are the slots of its neighbours, and `left` and `right` its states.
FRONT = np.dtype(
    [(name, np.float64) for name in ("x", "born", "speed", "due")]
    + [(name, np.int64) for name in ("before", "after", "left", "right")]
)
END = 0  # the slot of a sentinel, which closes the linked list of fronts into a cycle


def front_tracking(problem: AnyProblem, times: Array, tolerance: float | None) -> list[Solution]:
    """Return the solutions at the sorted `times`, for any flux and data.

    The polygon is refined until the last bound meets the tolerance, or the work reaches its limit.
    """
    data, limit = problem.initial, MAX_WORK if tolerance else DEFAULT_WORK
    target = tolerance or DEFAULT_TOLERANCE * problem.size
    line = polyline(problem, target / 20, int(limit) // 100)
    low, high = problem.state_range
    n_states = min(INITIAL_CORNERS, limit / 10 * (high - low) / data.total_variation)
    while True:
        solutions, reducible, work = _solve(problem, line, times, n_states)
        # The reducible error falls as 1/n, and the work grows as n.
        fixed, affordable = solutions[-1].error_bound - reducible, limit / max(work, n_states)
        wanted = (
            reducible / (SAFETY_FACTOR * (target - fixed)) if fixed < target else reducible / fixed
        )
        if fixed + reducible <= target or wanted <= 1 or affordable < min(wanted, MIN_GROWTH):
            return solutions
        best = fixed + reducible / affordable
        if tolerance and affordable < MAX_GROWTH and best > 2 * tolerance:
            raise tolerance_error(tolerance, solutions[-1], best)
        growth = min(wanted, affordable)
        n_states *= growth if growth <= MAX_GROWTH else min(MAX_GROWTH, np.sqrt(growth))


def _solve(
    problem: AnyProblem, line: Polyline, times: Array, n_states: float
) -> tuple[list[Solution], float, float]:
    """Track the fronts once, with about `n_states` corners.

    Return the solutions, the part of the last bound that more corners would reduce, and the work.
    """
    flux, levels = piecewise_flux(problem), np.unique(line.rho)
    too_many = levels.size > n_states
    states, gap = _states(
        flux, levels[-1], n_states, evenly=too_many or not line.is_piecewise_constant
    )
    states = np.union1d(states, np.r_[levels[-1], line.rho[[0, -1]]] if too_many else levels)
    y, rho, data_error = _step_data(line, states)
    corners = np.searchsorted(states, rho)
    cells = np.searchsorted(states, flux.edges_and_speeds(states[-1])[0])
    period = float(line.y[-1] - line.y[0]) if problem.initial.periodic else 0.0
    snapshots = track(
        (states, flux(states), flux.speed(states), cells, flux.curvature, flux.noise / 16),
        y,
        corners,
        times,
        period,
    )

    solutions = []
    for t, (edges, values, lifetimes, _, total_strength) in zip(times, snapshots, strict=True):
        reducible = data_error + 2 * gap * lifetimes
        # The noise of f enters a front's speed and its admissibility; its birthplace is rounded.
        reach = np.abs(np.r_[y[[0, -1]], edges[[0, -1]]]).max()
        error = (
            line.error + reducible + 5 * flux.noise * lifetimes + 4 * EPS * reach * total_strength
        )
        if period:
            edges = np.r_[edges, edges[0] + period]
        shapes = values[None, : edges.size - 1]
        solutions.append(as_solution(problem, t, "front tracking", edges, shapes, error))
    stored, n_created = sum(solution.edges.size for solution in solutions), snapshots[-1][3]
    return solutions, reducible, max(WORK_PER_STORED_FRONT * stored, n_created)


def _step_data(line: Polyline, states: Array) -> tuple[Array, Array, float]:
    """Approximate the data by a step function whose values are among the `states`.

    Return y and rho, with a jump from rho[i] to rho[i + 1] at y[i], and the L¹ error.
    """
    nearest = states[np.rint(np.interp(line.rho, states, np.arange(states.size))).astype(int)]
    error = np.sum(np.diff(line.y) * np.convolve(np.abs(nearest - line.rho), [0.5, 0.5], "valid"))
    rounded = Polyline(line.y, nearest)
    y, rho, _ = rounded if rounded.is_piecewise_constant else rounded.cut(states)
    # A slope from one state to the next becomes a jump at its middle, which keeps its mass.
    jumps = np.flatnonzero(np.diff(rho))
    error += np.sum(np.diff(y) * np.abs(np.diff(rho))) / 4
    return (y[jumps] + y[jumps + 1]) / 2, np.append(rho[jumps], rho[-1]), float(error)


def _states(flux: PiecewiseFlux, top: float, count: float, *, evenly: bool) -> tuple[Array, float]:
    """Return about `count` corners up to the state `top`, and the polygon's distance ε from f.

    For corners δ apart, ε = max δ²|f″|/8, which the spacing δ ∝ |f″|^(−½) minimises.
    """
    edges, _ = flux.edges_and_speeds(top)
    cell, start, end = poly.subdivide(np.full(edges.size - 1, PARTS))
    fraction = (np.diff(edges) / flux.widths[: edges.size - 1])[cell]
    second_derivative = poly.derivative(flux.speeds)[:, cell] / flux.widths[cell]
    second_derivative = poly.max_abs_bound(
        poly.restrict(second_derivative, start * fraction, end * fraction)
    )
    widths = np.diff(edges)[cell] / PARTS
    weights = widths * np.sqrt(second_derivative)
    weights /= weights.sum() or 1
    if evenly:  # data that is replaced by steps needs states where f is straight too
        weights = np.maximum(weights, widths / (top - edges[0]))
    counts = np.floor(count * weights) + 1
    part, offset, _ = poly.subdivide(counts)
    corners = edges[cell[part]] + widths[part] * (PARTS * start[part] + offset)
    gap = float(((widths / counts) ** 2 * second_derivative).max()) / 8
    return np.minimum(corners, top), gap


def track(
    polygon: Polygon, y: Array, states: np.ndarray, times: Array, period: float
) -> list[Snapshot]:
    """Return the fronts at the sorted `times`, from jumps states[i] | states[i + 1] at y[i].

    States are indices of corners of the polygon. A period of 0 stands for the whole line.
    """
    variation = np.abs(np.diff(states)).sum()  # never rises, and each front takes at least one
    return _track(polygon, y, states, np.array(times), period, np.empty(variation + 1, FRONT))


@kernel
def _track(
    polygon: Polygon, y: Array, states: np.ndarray, times: Array, period: float, fronts: np.ndarray
) -> list[Snapshot]:
    """Follow the fronts from collision to collision, with `fronts` as their storage.

    The fronts form a linked list, and a heap holds the time at which each meets its right
    neighbour. Two that meet are replaced by the Riemann solution of their outer states. Several at
    one point are taken two at a time. This terminates, since a collision either merges two fronts
    or lowers the total variation by at least one corner. With periodic boundaries, the right
    neighbour of the last front is the first one, a period further on.
    """
    rho, f = polygon[0], polygon[1]
    path, pending = np.empty(rho.size, np.int64), np.empty(rho.size, np.int64)
    fronts[END]["before"] = fronts[END]["after"] = END
    heap, snapshots = [(np.inf, END)], []
    now = lifetimes = total_strength = 0.0
    n_jumps_solved = n_snapshots = n_alive = n_created = n_slots = 0
    free = END  # the slots of dead fronts are chained through "after"
    while True:
        # The next Riemann problem, `left` | `right` at x: a jump of the data, or else a collision.
        if n_jumps_solved < y.size:
            x, left, right = y[n_jumps_solved], states[n_jumps_solved], states[n_jumps_solved + 1]
            before, after, merging = fronts[END]["before"], END, False
            n_jumps_solved += 1
        else:
            due, slot = heapq.heappop(heap)
            if slot != END and fronts[slot]["due"] != due:  # that collision has been superseded
                continue
            while n_snapshots < times.size and times[n_snapshots] <= due:
                t, n_snapshots = times[n_snapshots], n_snapshots + 1
                edges, values = _snapshot(fronts, rho, n_alive, t)
                snapshots.append(
                    (edges, values, lifetimes + n_alive * (t - now), n_created, total_strength)
                )
            if n_snapshots == times.size:
                return snapshots
            lifetimes, now = lifetimes + n_alive * (due - now), due
            _wrap_around_if_last(fronts, slot)
            a = fronts[slot]
            b = fronts[a["after"]]
            x = a["x"] + a["speed"] * (now - a["born"])
            left, right = a["left"], b["right"]
            before, after = a["before"], b["after"]
            merging = (left < a["right"]) == (a["right"] < right)  # two like jumps make one shock
            b["after"], free, n_alive = free, slot, n_alive - 2
            a["due"] = b["due"] = -1.0

        # Link its fronts into the list, between `before` and `after`.
        path[0], path[1], count = left, right, 1
        if not merging:
            count = _envelope(polygon, left, right, path, pending)
        last = before
        for k in range(count):
            if free == END:
                n_slots += 1
                slot = n_slots
            else:
                slot, free = free, fronts[free]["after"]
            new, height = fronts[slot], rho[path[k + 1]] - rho[path[k]]
            new["x"], new["born"], new["speed"] = x, now, (f[path[k + 1]] - f[path[k]]) / height
            new["left"], new["right"], new["before"] = path[k], path[k + 1], last
            fronts[last]["after"], last, total_strength = slot, slot, total_strength + abs(height)
        fronts[last]["after"], fronts[after]["before"] = after, last
        n_alive, n_created = n_alive + count, n_created + count

        # Find the next collision of each new front, and of the one to their left.
        if period and before == END:
            before = fronts[END]["before"]
        for _ in range(count + 1):
            due, after = _next_collision(fronts, before, now, period)
            fronts[before]["due"] = due
            if 0 <= due < times[-1]:
                heapq.heappush(heap, (due, before))
            before = after


@kernel(inner=True, forceinline=True, _nrt=False)
def _wrap_around_if_last(fronts: np.ndarray, slot: int) -> None:
    """Before the last front collides across a periodic boundary, move the first to its right."""
    if fronts[slot]["after"] == END:
        first = fronts[END]["after"]
        second = fronts[first]["after"]
        fronts[END]["after"], fronts[second]["before"] = second, END
        fronts[slot]["after"], fronts[first]["after"] = first, END


@kernel(inner=True, forceinline=True, _nrt=False)
def _next_collision(fronts: np.ndarray, slot: int, now: float, period: float) -> tuple[float, int]:
    """Return when a front meets its right neighbour (−1 for never), and that neighbour's slot."""
    a = fronts[slot]
    after, offset = a["after"], 0.0
    if period and after == END:
        after, offset = fronts[END]["after"], period
    b = fronts[after]
    if slot != END and after != END and a["speed"] > b["speed"]:
        gap = b["x"] + offset - a["x"]
        gap += b["speed"] * (now - b["born"]) - a["speed"] * (now - a["born"])
        return now + max(gap, 0.0) / (a["speed"] - b["speed"]), after
    return -1.0, after


@kernel
def _snapshot(fronts: np.ndarray, rho: Array, n_alive: int, t: float) -> tuple[Array, Array]:
    """Return the position at time t and the right state of each front, from left to right."""
    edges, values, front = np.empty(n_alive), np.empty(n_alive), fronts[END]
    for k in range(n_alive):
        front = fronts[front["after"]]
        edges[k], values[k] = front["x"] + front["speed"] * (t - front["born"]), rho[front["right"]]
    return edges, values


@kernel
def _envelope(
    polygon: Polygon, left: int, right: int, path: np.ndarray, pending: np.ndarray
) -> int:
    """Solve a Riemann problem: write the corners of f's envelope into `path`; count its sides.

    The envelope is convex for left < right, and otherwise concave. A chord is split at the corner
    that lies farthest on its wrong side, until there is none. That corner ends a cell or stands
    beside the point of a cell where f′ equals the chord's slope, so a large shock costs a bisection
    and not a look at every corner. `pending` is scratch space.
    """
    rho, f, speed, cells, curvature, noise = polygon
    sign = 1 if left < right else -1
    path[0], pending[0], count, depth = left, right, 0, int(left != right)
    while depth:
        here, there = path[count], pending[depth - 1]
        low, high = min(here, there), max(here, there)
        cell = _first_above(cells, 0, cells.size, low, 1) - 1
        if high == low + 1 or (high <= cells[cell + 1] and curvature[cell] == sign):
            for corner in range(here + sign, there + sign, sign):
                count += 1
                path[count] = corner
            depth -= 1
            continue
        slope, farthest, distance = (f[high] - f[low]) / (rho[high] - rho[low]), -1, noise
        while cells[cell] < high:
            start, end = max(cells[cell], low), min(cells[cell + 1], high)
            corner = start
            if curvature[cell] == sign:
                corner = _first_above(speed, start + 1, end, slope, sign) - 1
            for k in (corner, corner + 1, end):
                beyond = sign * (f[low] + slope * (rho[k] - rho[low]) - f[k])
                if beyond > distance and low < k < high:
                    farthest, distance = k, beyond
            cell += 1
        if farthest < 0:
            count, depth = count + 1, depth - 1
            path[count] = there
        else:
            pending[depth] = farthest
            depth += 1
    return count


@kernel(inline="always")
def _first_above(values: np.ndarray, low: int, high: int, level: float, sign: int) -> int:
    """Return the first index in [low, high) at which the rising sign·values > sign·level."""
    while low < high:
        middle = (low + high) // 2
        if sign * values[middle] > sign * level:
            high = middle
        else:
            low = middle + 1
    return low
