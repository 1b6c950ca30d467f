"""Observed orders of convergence."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import stdtrit

from ....solver.model.arrays import Array, finite_vector
from ....solver.model.errors import InputError
from .thresholds import LEAST_ORDER
from .thresholds_of_measures import LEAST_LOG_MESH_RATIO

# These constants decide the `status` of `convergence_order`, which no verdict reads.
FLAT_ORDER = 0.05  # an order within this of zero is no change: 3.5 % for each halving of h
SLOWEST_ORDER = 0.1  # a lower order cannot be told from errors that tend to a positive limit
FASTEST_ORDER = 25  # a higher one is the end of a blow-up, and no scheme's order
SAFE_ORDER = 0.6  # errors that fall at this order show no sign of a positive limit
ERRATIC_RATIO = 2.5  # pairwise orders in this ratio are noise, unless their fit is significant
ASYMPTOTIC_TOLERANCE = (
    0.05  # a pairwise order this close to the fit on the finest levels is asymptotic
)
ROUND_OFF = 1e-14  # the rounding error of a solution of size one

# Shares of the last error that are its limit c, in the model c + b h^p
SUSPECT_LIMIT_SHARE = 0.5  # above this, the errors are not called converging
CERTAIN_LIMIT_SHARE = 0.75  # above this, errors that fall slowly have stalled
LIMIT_AGREEMENT = 0.1  # they have also stalled if two successive estimates of c agree to this


def pairwise_orders(h: Array, errors: Array) -> Array:
    """Between each level and the next; NaN where their mesh sizes are within 2 % of each other."""
    with np.errstate(all="ignore"):
        log_ratios = np.diff(np.log(h))
        is_refined = np.abs(log_ratios) > LEAST_LOG_MESH_RATIO
        return np.diff(np.log(errors)) / np.where(is_refined, log_ratios, np.nan)


def falls(h: Array, errors: Array, slack: float = 0.0) -> bool:
    """At a clear rate in the last two refinements; and in the next, if their orders go on sinking
    in the same ratio, as those of c + b h do. A `slack` in the last error may explain that."""
    h, errors = h[-3:], errors[-3:]
    orders = pairwise_orders(h, errors)
    if not orders.size or not (np.isfinite(orders) & (orders > 0)).all():
        return False
    mean = pairwise_orders(h[[0, -1]], errors[[0, -1]])[0]
    best_last_order = pairwise_orders(h[-2:], np.array([errors[-2], max(errors[-1] - slack, 0)]))[0]
    return bool(min(mean, orders[-1], best_last_order**2 / orders[0]) >= LEAST_ORDER)


@dataclass(frozen=True)
class Convergence:
    """What a sequence of errors shows. Arrays run from the coarsest level to the finest.

    pairwise    the order between each level and the next
    order       the slope of log error against log h, fitted on the asymptotic levels, and on at
                least the three finest; infinite if "exact" and NaN if "invalid"
    interval    the 95 % Student interval of that slope; unbounded with only two levels
    asymptotic  for each level, whether the pairwise orders from it on have settled
    status      "converging", "exact", "stalled", "diverging", "undecided" or "invalid"
    """

    pairwise: Array
    order: float
    interval: tuple[float, float]
    asymptotic: NDArray[np.bool_]
    status: str


def convergence_order(h: ArrayLike, errors: ArrayLike, *, floor: float = ROUND_OFF) -> Convergence:
    """The order of `errors` in the mesh sizes `h`, for any refinement ratios and in any order.

    "converging" needs the errors to fall in each of the last two refinements, to their least so
    far, and not towards a plateau. Errors that come to rest at or under `floor` are round-off: the
    order is that of the levels above it.
    """
    h, errors = _checked_and_sorted(h, errors)
    x = np.log(h)
    with np.errstate(all="ignore"):
        y = np.log(errors)
        pairwise = np.diff(y) / np.diff(x)

    def without_fit(order: float, status: str) -> Convergence:
        return Convergence(pairwise, order, (order, order), np.zeros(h.size, bool), status)

    if not (np.isfinite(errors) & (errors >= 0)).all():
        return without_fit(math.nan, "invalid")
    above = errors > floor
    if errors.all() and not above.any() and _classify(x, y) == "converging":
        above[:] = True  # the errors are small because of their units, and are not round-off
    count = h.size if above.all() else int(np.argmin(above))
    if above[count:].any():  # the error grew again from round-off
        return without_fit(math.nan, "undecided")
    if count < h.size and (count < 2 or not errors[count:].any()):
        return without_fit(math.inf, "exact")

    x, y = x[:count], y[:count]
    asymptotic = _asymptotic_levels(x, y, pairwise[: count - 1])
    fitted = slice(-max(3, int(asymptotic.sum())), None)
    order, radius = _fit_slope(x[fitted], y[fitted])
    asymptotic = np.r_[asymptotic, np.zeros(h.size - count, bool)]
    return Convergence(
        pairwise, order, (order - radius, order + radius), asymptotic, _classify(x, y)
    )


def _checked_and_sorted(h: ArrayLike, errors: ArrayLike) -> tuple[Array, Array]:
    """Return the mesh sizes and the errors as arrays from coarse to fine, or raise InputError."""
    h = finite_vector(h, "h")
    errors = np.asarray(errors, dtype=np.float64)
    if errors.shape != h.shape or h.size < 2:
        raise InputError(
            f"an order needs one error for each of at least two mesh sizes, not {errors.size} "
            f"for {h.size}"
        )
    if h.min() <= 0 or np.unique(h).size < h.size:
        raise InputError(f"mesh sizes must be positive and all different, not {h.tolist()}")
    coarse_first = np.argsort(-h)
    return h[coarse_first], errors[coarse_first]


def _asymptotic_levels(x: Array, y: Array, pairwise: Array) -> NDArray[np.bool_]:
    """Return for each level whether all later orders agree with the fit on the three finest."""
    agrees = np.abs(pairwise - _fit_slope(x[-3:], y[-3:])[0]) <= ASYMPTOTIC_TOLERANCE
    all_later_agree = np.logical_and.accumulate(agrees[::-1])[::-1]
    return np.r_[all_later_agree, all_later_agree[-1]] & (x.size > 2)


def _classify(x: Array, y: Array) -> str:
    """From the logarithms of the mesh sizes and of the errors."""
    orders = np.diff(y) / np.diff(x)
    recent, last = orders[-2:], orders[-1]
    if (recent < -FLAT_ORDER).all():
        return "diverging"
    if abs(last) <= FLAT_ORDER:
        return "stalled"
    if not (recent > FLAT_ORDER).all() or y[-1] > y.min():
        return "undecided"
    if last < SAFE_ORDER and (share := _limit_share(x[-3:], y[-3:])) > SUSPECT_LIMIT_SHARE:
        # The limit c that the three levels before the last give, also over the last error.
        earlier = _limit_share(x[-4:-1], y[-4:-1]) * np.exp(y[-2] - y[-1]) if x.size > 3 else 0
        estimates_agree = abs(earlier - share) < LIMIT_AGREEMENT * share
        limit_dominates = share > CERTAIN_LIMIT_SHARE and last < SAFE_ORDER / 2
        return "stalled" if estimates_agree or limit_dominates else "undecided"
    order, radius = _fit_slope(x[-3:], y[-3:])
    is_noise = recent.max() > ERRATIC_RATIO * recent.min() and radius >= order
    return (
        "undecided"
        if is_noise or recent.min() < SLOWEST_ORDER or last > FASTEST_ORDER
        else "converging"
    )


def _limit_share(x: Array, y: Array) -> float:
    """The share c/e of the last error e, for the law c + b h^p through three levels; or 0."""
    if x.size < 3 or not (np.diff(y) < 0).all():
        return 0.0
    h, errors = np.exp(x - x[-1]), np.exp(y - y[-1])
    drops = -np.diff(errors)

    def mismatch(p: float) -> float:
        predicted = -np.diff(h**p)
        return float(np.log(predicted[0] / predicted[1]) - np.log(drops[0] / drops[1]))

    if mismatch(FLAT_ORDER) >= 0:
        return 0.0
    p = (
        brentq(mismatch, FLAT_ORDER, FASTEST_ORDER)
        if mismatch(FASTEST_ORDER) > 0
        else FASTEST_ORDER
    )
    return float(1 - drops[1] / (h[1] ** p - 1))


def error_laws(n_cells: Array, errors: Array) -> tuple[float, float]:
    """The relative RMS misfits of c ℓ^p and of ℓ (a + b log 1/ℓ), two parameters each."""
    log_n = np.log(n_cells)
    power = np.exp(np.polyval(np.polyfit(log_n, np.log(errors), 1), log_n))
    unit = 2.0 ** np.floor(np.log2(errors.min()))  # or the squares of the weights may underflow
    scaled = np.minimum(errors / unit * n_cells, np.finfo(float).max)
    line, *_ = np.polyfit(log_n, scaled, 1, w=1 / scaled, full=True)  # full: no warning of rank
    logarithmic = np.polyval(line, log_n) / n_cells * unit
    misfits = np.sqrt(np.mean((np.array([power, logarithmic]) / errors - 1) ** 2, axis=1))
    return float(misfits[0]), float(misfits[1])


def _fit_slope(x: Array, y: Array) -> tuple[float, float]:
    """The least-squares slope, and the half-width of its 95 % interval."""
    x, y, freedom = x - x.mean(), y - y.mean(), x.size - 2
    slope = float(x @ y / (x @ x))
    if not freedom:
        return slope, math.inf
    variance = np.sum((y - slope * x) ** 2) / freedom / (x @ x)
    return slope, float(stdtrit(freedom, 0.975) * math.sqrt(variance))
