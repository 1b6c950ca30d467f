"""One step of one cell, compiled.

With λ = τ/ℓ and μ = (1−θ)λ, a cell of density ρ and speed u = v(ρ), behind a particle that moves
at w during the step, takes the density r that solves

    1/r − 1/ρ + μ (v(r) − u) = d,        d = λ (w − u),

and its own particle moves at θu + (1−θ) v(r). The state is the reciprocal gap ρ, which has the
gap's digits. Every formula gives r − ρ as a multiple of d, so a constant state stays constant to
the last bit. Speeds are relative to the leader's, v(0).
"""

import math
from functools import lru_cache, partial

import numpy as np
from scipy.interpolate import PPoly

from ..model.arrays import EPS, Array
from ..model.pieces import DEGREE
from .jit import kernel
from .roots import CONVERGED, MAX_ITERATIONS, PURE_NEWTON_ITERATIONS

# The columns of a law's table, which has a row for each piece. On LOW ≤ r ≤ HIGH,
# v(r) − v(0) = Σ_k row[POWERS + k] (r − LOW)^k, and Newton stops after a step below LAST_STEP·r.
LOW, HIGH, LAST_STEP, POWERS = range(4)
COLUMNS = POWERS + DEGREE + 1

# Decorators for kernels that Python calls, that only kernels call, and that are inlined in those.
# None of them allocates, so reference counting (_nrt) would only cost time.
cached = kernel(fastmath={"contract"}, _nrt=False)
compiled = partial(cached, inner=True)
inlined = partial(compiled, forceinline=True)


@lru_cache(maxsize=32)  # it takes longer to build than a small run
def law_table(pieces: PPoly) -> Array:
    """Return the table of a law's pieces. Its last row extends v by v(R), as in Lemma 3.2."""
    x, rising = pieces.x, pieces.c[::-1]
    table = np.zeros((x.size, COLUMNS))
    table[:, LOW], table[:, HIGH] = x, np.r_[x[1:], np.finfo(np.float64).max]
    table[:-1, POWERS : POWERS + len(rising)] = rising.T
    table[-1, POWERS] = pieces(x[-1])
    table[:, POWERS] -= rising[0, 0]
    # A step εr leaves errors of ε² in r and of ε²r²|v″|/2 in v. Both must be below round-off.
    curvature = PPoly(np.abs(pieces.derivative(2).c), x)(np.nextafter(x[1:], 0))
    bend = np.r_[curvature * x[1:] * x[1:], 0] / (abs(table[-1, POWERS]) or 1)
    table[:, LAST_STEP] = np.sqrt(EPS / np.maximum(bend, 2))
    return table


@inlined
def explicit_root(rho: float, d: float) -> float:
    """Return the new density r for μ = 0, the solution of 1/r − 1/ρ = d."""
    strain = rho * d
    return rho - rho * strain / (1 + strain)


@inlined
def linear_root(rho: float, d: float, kappa: float) -> float:
    """Return the new density r for the linear law v = v(0) − aρ, with κ = μa.

    The equation is a quadratic in r − ρ. It requires ρd > −1.
    """
    stiffness, strain = kappa * rho * rho, rho * d
    b = 1 + strain + stiffness
    return rho - 2 * rho * strain / (b + math.sqrt(b * b - 4 * stiffness * strain))


@inlined
def newton(
    r: float, v: float, slope: float, rho: float, u: float, d: float, mu: float
) -> tuple[float, float]:
    """Return F(r) and 1/F′(r), where F is the residual of the cell's equation times −rρ.

    `v` and `slope` are v(r) and v′(r). Newton's method goes from r to r − F/F′.
    """
    strain = rho * (d - mu * (v - u))
    return (r - rho) + r * strain, 1 / (1 + strain - mu * rho * (r * slope))


@inlined
def first_guess(rho: float, d: float, inverse_slope: float) -> float:
    """Take a Newton step from r = ρ with 1/F′ of the previous time step, to save a division."""
    return rho - rho * (rho * d) * inverse_slope


@inlined
def horner_start(a: float, b: float, c: float, t: float) -> tuple[float, float]:
    """Return at² + bt + c and its derivative.

    The two share no product, so that each product is fused with its sum.
    """
    return (a * t + b) * t + c, 2 * a * t + b


@compiled
def evaluate(law: Array, degree: int, piece: int, r: float) -> tuple[int, float, float]:
    """Return the piece of the law that holds r, searching from `piece`, with v(r) and v′(r)."""
    if r < 0:
        return 0, 0.0, 0.0
    while r < law[piece, LOW]:
        piece -= 1
    while r > law[piece, HIGH] and piece < len(law) - 1:
        piece += 1
    t, top = min(r, law[piece, HIGH]) - law[piece, LOW], POWERS + degree
    v, slope = horner_start(law[piece, top], law[piece, top - 1], law[piece, top - 2], t)
    for column in range(top - 3, POWERS - 1, -1):
        slope, v = slope * t + v, v * t + law[piece, column]
    return piece, v, slope


@compiled
def safeguarded_root(
    law: Array, degree: int, piece: int, r: float, rho: float, u: float, d: float, mu: float
) -> float:
    """Return the new density for any law and step, by bracketed Newton from the guess r."""
    rho_max, jam_speed = law[-1, LOW], law[-1, POWERS]
    # The new gap is b − μ v(r), and v lies between v(R) and v(0) = 0.
    b = 1 / rho + d + mu * u
    if not (math.isfinite(b) and math.isfinite(rho)):  # particles have collided
        return math.nan
    if d == 0:
        return rho
    largest_gap = b - mu * jam_speed
    if largest_gap * rho_max <= 1:  # beyond R, or crossed: v is constant there
        return 1 / (largest_gap if largest_gap > 0 else b)
    low, high = 0.5 / largest_gap, rho_max
    for iteration in range(MAX_ITERATIONS):
        if not low <= r <= high or (iteration >= PURE_NEWTON_ITERATIONS and iteration % 2):
            r = math.sqrt(low) * math.sqrt(high)
        piece, v, slope = evaluate(law, degree, piece, r)
        residual, inverse_slope = newton(r, v, slope, rho, u, d, mu)
        proposal = r - residual * inverse_slope
        low, high = (low, r) if residual > 0 else (r, high)
        if abs(proposal - r) <= CONVERGED * r:
            return proposal
        if high - low <= CONVERGED * high:
            return r
        r = proposal
    raise ArithmeticError("the implicit step found no root to round-off")
