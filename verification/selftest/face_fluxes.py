"""Compiled numerical fluxes for the Euler and shallow-water equations.

A state is primitive, w = (ρ, u, p), or conserved, q = (ρ, ρu, E). Shallow water is treated as a gas
with ρ = h, γ = 2 and p = g h²/2, without the energy equation.
"""

import math
from typing import NamedTuple

from ...solver.kernels.jit import kernel

State = tuple[float, float, float]

FLUXES = ("rusanov", "hll", "hllc", "roe", "splitting")
RUSANOV, HLL, HLLC, ROE, SPLITTING = range(len(FLUXES))
VACUUM = 1e-60  # a smaller density counts as 0, since its products would underflow
ZERO = (0.0, 0.0, 0.0)


class Fluid(NamedTuple):
    """The equations and their numerical flux. `SystemRecipe` describes the last four fields."""

    gamma: float
    gravity: float  # 0 for a gas
    flux: int  # an index into FLUXES
    entropy_fix: bool
    roe_denominator: bool
    pressure_work: bool
    swapped_speeds: bool


@kernel(inner=True)
def combine(a: float, x: State, b: float, y: State) -> State:
    """Return the linear combination a x + b y."""
    return a * x[0] + b * y[0], a * x[1] + b * y[1], a * x[2] + b * y[2]


@kernel(inner=True)
def primitive(fluid: Fluid, q: State) -> State:
    """Convert a conserved state to primitive variables."""
    if abs(q[0]) < VACUUM:
        return ZERO
    u = q[1] / q[0]
    if fluid.gravity:
        return q[0], u, fluid.gravity * q[0] ** 2 / 2
    return q[0], u, (fluid.gamma - 1) * (q[2] - q[1] * u / 2)


@kernel(inner=True)
def conserved(fluid: Fluid, w: State) -> State:
    """Convert a primitive state to conserved variables."""
    rho, u, p = w
    return rho, rho * u, 0.0 if fluid.gravity else p / (fluid.gamma - 1) + rho * u * u / 2


@kernel(inner=True)
def sound_speed(fluid: Fluid, w: State) -> float:
    return math.sqrt(fluid.gamma * w[2] / w[0]) if w[0] else 0.0


@kernel(inner=True)
def _physical_flux(fluid: Fluid, w: State, q: State) -> State:
    """Return (ρu, ρu² + p, u (E + p)), from one state in both sets of variables."""
    _, u, p = w
    return q[1], q[1] * u + p, u * (q[2] + p * fluid.pressure_work)


@kernel(inner=True, forceinline=True)
def face_flux(fluid: Fluid, left: State, right: State) -> State:
    """Return the numerical flux between two primitive states.

    With the wave speeds s₋ = `slow` < 0 < s₊ = `fast`, the HLL flux is

        (s₊ f_left − s₋ f_right + s₋ s₊ (q_right − q_left)) / (s₊ − s₋).

    Rusanov's flux is the case s₋ = −s₊, and HLLC restores the contact wave between the two.
    """
    cl, cr = sound_speed(fluid, left), sound_speed(fluid, right)
    ql, qr = conserved(fluid, left), conserved(fluid, right)
    fl, fr = _physical_flux(fluid, left, ql), _physical_flux(fluid, right, qr)
    if fluid.flux == SPLITTING:
        return combine(
            1.0, _van_leer_part(fluid, left, cl, fl), 1.0, _van_leer_part(fluid, right, -cr, fr)
        )
    if fluid.flux == ROE:
        return combine(0.5, combine(1.0, fl, 1.0, fr), -0.5, _roe_dissipation(fluid, left, right))
    # Davis's estimates of the extreme wave speeds.
    slow, fast = min(left[1] - cl, right[1] - cr), max(left[1] + cl, right[1] + cr)
    if fluid.flux == RUSANOV:
        fast = max(fast, -slow)
        slow = -fast
    if slow >= 0:
        return fl
    if fast <= 0:
        return fr
    if fluid.flux == HLLC:
        ml, mr = left[0] * (slow - left[1]), right[0] * (fast - right[1])
        contact = (right[2] - left[2] + ml * left[1] - mr * right[1]) / (ml - mr)
        w, q, f, speed = (left, ql, fl, slow) if contact >= 0 else (right, qr, fr, fast)
        pressure = w[2] + w[0] * (speed - w[1]) * (contact - w[1])
        scale = 1 / (speed - contact)
        carried = combine(speed, q, -1.0, f)
        return combine(scale * contact, carried, scale * speed * pressure, (0.0, 1.0, contact))
    mean = combine(fast, fr, -slow, fl) if fluid.swapped_speeds else combine(fast, fl, -slow, fr)
    scale = 1 / (fast - slow)
    return combine(scale, mean, scale * slow * fast, combine(1.0, qr, -1.0, ql))


@kernel(inner=True)
def _van_leer_part(fluid: Fluid, w: State, c: float, full_flux: State) -> State:
    """Return f⁺ of van Leer's flux-vector splitting, or f⁻ if −c is passed for c."""
    (rho, u, _), gamma = w, fluid.gamma
    if abs(u) >= abs(c):
        return full_flux if u * c > 0 else ZERO
    mass, speed = rho * (u + c) ** 2 / (4 * c), (gamma - 1) * u + 2 * c
    return mass, mass * speed / gamma, mass * speed**2 / (2 * (gamma**2 - 1))


@kernel(inner=True, forceinline=True)
def _roe_dissipation(fluid: Fluid, left: State, right: State) -> State:
    """Return Σ |λₖ| αₖ rₖ, over the eigenvalues λₖ and eigenvectors rₖ of Roe's matrix."""
    a, b = math.sqrt(left[0]), math.sqrt(right[0])
    scale = 1 / (a + b) if fluid.roe_denominator else 1.0
    u, jump = scale * (a * left[1] + b * right[1]), combine(1.0, right, -1.0, left)
    if fluid.gravity:
        enthalpy, c = 0.0, math.sqrt(fluid.gravity * (left[0] + right[0]) / 2)
    else:
        hl, hr = conserved(fluid, left)[2] + left[2], conserved(fluid, right)[2] + right[2]
        enthalpy = scale * (hl / a + hr / b)
        c = math.sqrt((fluid.gamma - 1) * (enthalpy - u * u / 2))
    total = combine(abs(u) * (jump[0] - jump[2] / c**2), (1.0, u, u * u / 2), 0.0, ZERO)
    for signed_c in (-c, c):
        speed, width = abs(u + signed_c), c / 2
        if fluid.entropy_fix and speed < width:  # Harten's entropy fix
            speed = (speed**2 + width**2) / (2 * width)
        strength = (jump[2] + a * b * signed_c * jump[1]) / (2 * c**2)
        total = combine(1.0, total, speed * strength, (1.0, u + signed_c, enthalpy + u * signed_c))
    return total
