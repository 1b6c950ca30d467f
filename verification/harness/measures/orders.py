"""Observed orders of convergence. In the private functions, x = log h and y = log error."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import brentq
from scipy.special import stdtrit

from ....solver.model.arrays import Array, finite_vector
from ....solver.model.errors import InputError
from .thresholds import LEAST_LOG_MESH_RATIO, LEAST_ORDER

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
    """Return the order log(eᵢ/eᵢ₊₁)/log(hᵢ/hᵢ₊₁) between each level and the next.

    It is NaN where the two mesh sizes are within 2 % of each other.
    """
    with np.errstate(all="ignore"):
        log_ratios = np.diff(np.log(h))
        is_refined = np.abs(log_ratios) > LEAST_LOG_MESH_RATIO
        return np.diff(np.log(errors)) / np.where(is_refined, log_ratios, np.nan)


def falls(h: Array, errors: Array, slack: float = 0.0) -> bool:
    """Return whether the errors fall at a clear rate on the last three levels.

    The two pairwise orders p₁ and p₂ must be positive, and with the order p̄ over both refinements,

        min(p̄, p₂, p₂²/p₁) ≥ LEAST_ORDER.

    p₂²/p₁ is the next order if the orders go on sinking in the same ratio, as those of c + b h do.
    For this term alone the last error is reduced by `slack`, which may explain the sinking.
    """
    h, errors = h[-3:], errors[-3:]
    orders = pairwise_orders(h, errors)
    if not orders.size or not (np.isfinite(orders) & (orders > 0)).all():
        return False
    mean = pairwise_orders(h[[0, -1]], errors[[0, -1]])[0]
    best_last_order = pairwise_orders(h[-2:], np.array([errors[-2], max(errors[-1] - slack, 0)]))[0]
    return bool(min(mean, orders[-1], best_last_order**2 / orders[0]) >= LEAST_ORDER)


@dataclass(frozen=True)
class Convergence:
    """The observed convergence of a sequence of errors, as `convergence_order` returns it.

    The arrays run from the coarsest mesh to the finest, whatever the order of the input.

    Attributes
    ----------
    pairwise : numpy.ndarray
        The n − 1 orders between each of the n meshes and the next::

            p[i] = log(e[i] / e[i+1]) / log(h[i] / h[i+1])

    order : float
        The least-squares slope of log e against log h. It is fitted on the asymptotic meshes, and
        on at least the three finest whose errors are above round-off, if there are so many. It is
        infinite if the status is "exact". It is NaN if the status is "invalid", or if an error
        grew again from round-off.
    interval : tuple of float
        The 95 % confidence interval of `order`, from Student's t-distribution. It is unbounded if
        only two meshes were fitted, and is `(order, order)` if there was no fit.
    asymptotic : numpy.ndarray of bool
        For each mesh, whether all pairwise orders from it on are within 0.05 of the slope on the
        three finest meshes. Meshes at round-off are left out, and are False. With only two
        meshes, both are False.
    status : str
        One of these words:

        - "converging": the errors fall in each of the last two refinements, to their least so
          far, at a steady and plausible order, and not towards a positive limit.
        - "exact": the errors are round-off on all meshes but at most the coarsest, or are exactly
          zero from some mesh on.
        - "stalled": the last order is within 0.05 of zero, or the errors tend to a positive limit.
        - "diverging": the errors grow in each of the last two refinements.
        - "invalid": an error is negative, infinite or NaN.
        - "undecided": none of these is shown.

    See Also
    --------
    convergence_order : Compute this from mesh sizes and errors.
    """

    pairwise: Array
    order: float
    interval: tuple[float, float]
    asymptotic: NDArray[np.bool_]
    status: str


def convergence_order(h: ArrayLike, errors: ArrayLike, *, floor: float = ROUND_OFF) -> Convergence:
    """Estimate the order of convergence from the errors on a sequence of meshes.

    The order is the exponent p of the model::

        e(h) = C h^p,    that is,    log e = log C + p log h.

    It is fitted by least squares on the finest meshes. The refinement ratios need not be equal, and
    the meshes may be given in any order. Errors that grow have a negative order.

    Parameters
    ----------
    h : array_like
        The mesh sizes: at least two, positive and all different.
    errors : array_like
        The error on each mesh, in any norm.
    floor : float, optional
        The size of round-off. If the errors come to rest at or under it, the order is that of the
        meshes above it. The default, 1e-14, suits a solution of size one in double precision.
        Errors that are all under it, but positive and converging, are fitted as they are.

    Returns
    -------
    Convergence
        The fitted `order` with its confidence `interval`, the `pairwise` orders, the meshes that
        are `asymptotic`, and a `status` such as "converging" or "stalled".

    Raises
    ------
    InputError
        If there are fewer than two mesh sizes, if they are not finite, positive and all different,
        or if there is not one error for each. A negative, infinite or NaN error does not raise: it
        gives the status "invalid".

    Notes
    -----
    A positive order does not show that the errors tend to zero, so read `status` too. Where the
    last pairwise order is under 0.6, this model is put through the three finest meshes::

        e(h) = c + b h^p

    If the limit c is over half of the last error, the status is "stalled" or "undecided".

    Examples
    --------
    >>> import ftlverify as ftl
    >>> h = [0.1, 0.05, 0.025, 0.0125]
    >>> fit = ftl.convergence_order(h, [4.1e-2, 1.01e-2, 2.51e-3, 6.26e-4])
    >>> print(f"{fit.order:.2f}", fit.status)
    2.01 converging
    >>> print(fit.pairwise.round(2))
    [2.02 2.01 2.  ]

    The errors 0.1 + h fall on every mesh, but not to zero:

    >>> print(ftl.convergence_order(h, [0.1 + size for size in h]).status)
    stalled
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
    """Return the `status` of a `Convergence`, for errors that are all above round-off."""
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
    """Return c over the last error, for the model c + b h^p through three levels.

    The result is 0 if there are fewer levels, or if no such model with p > FLAT_ORDER fits them.
    """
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
    """Return the relative RMS misfits of the errors to c ℓ^p and to ℓ (a + b log 1/ℓ).

    Each model has two parameters, and ℓ = 1/n_cells.
    """
    log_n = np.log(n_cells)
    power = np.exp(np.polyval(np.polyfit(log_n, np.log(errors), 1), log_n))
    unit = 2.0 ** np.floor(np.log2(errors.min()))  # or the squares of the weights may underflow
    scaled = np.minimum(errors / unit * n_cells, np.finfo(float).max)
    line, *_ = np.polyfit(log_n, scaled, 1, w=1 / scaled, full=True)  # full: no warning of rank
    logarithmic = np.polyval(line, log_n) / n_cells * unit
    misfits = np.sqrt(np.mean((np.array([power, logarithmic]) / errors - 1) ** 2, axis=1))
    return float(misfits[0]), float(misfits[1])


def _fit_slope(x: Array, y: Array) -> tuple[float, float]:
    """Return the least-squares slope of y against x, and the half-width of its 95 % interval."""
    x, y, freedom = x - x.mean(), y - y.mean(), x.size - 2
    slope = float(x @ y / (x @ x))
    if not freedom:
        return slope, math.inf
    variance = np.sum((y - slope * x) ** 2) / freedom / (x @ x)
    return slope, float(stdtrit(freedom, 0.975) * math.sqrt(variance))
