"""MUSCL–Hancock with the HLLC flux, for Euler's equations.

Run: ftlverify verify --scheme examples/hllc.py:hllc
"""

import numpy as np

import ftlverify as ftl

COURANT = 0.7


def hllc_flux(gas, left, right):
    """Between primitive states (ρ, u, p), with Davis's bounds on the waves' speeds."""
    (rho_l, u_l, p_l), (rho_r, u_r, p_r) = left, right
    c_l, c_r = np.sqrt(gas.gamma * p_l / rho_l), np.sqrt(gas.gamma * p_r / rho_r)
    slow, fast = np.minimum(u_l - c_l, u_r - c_r), np.maximum(u_l + c_l, u_r + c_r)
    mass_l, mass_r = rho_l * (slow - u_l), rho_r * (fast - u_r)
    contact = (p_r - p_l + mass_l * u_l - mass_r * u_r) / (mass_l - mass_r)

    # The face lies on one side of the contact. The wave on that side counts if it has crossed it.
    rho, u, p = upwind = np.where(contact >= 0, left, right)
    wave = np.where(contact >= 0, slow, fast)
    q = gas.conserved(upwind)
    energy = q[2] + (contact - u) * (rho * contact + p / (wave - u))
    star = (wave - u) / (wave - contact) * np.array([rho, rho * contact, energy])
    return gas.flux(q) + np.where((slow < 0) & (fast > 0), wave * (star - q), 0)


def face_states(gas, w, ratio):
    """At the left and the right face of all cells but the outer two, half a step ahead."""
    back, ahead, w = w[:, 1:-1] - w[:, :-2], w[:, 2:] - w[:, 1:-1], w[:, 1:-1]
    slope = np.where(back * ahead > 0, np.where(abs(back) < abs(ahead), back, ahead), 0)  # minmod
    (rho, u, p), (_, du, dp) = w, slope
    middle = w - ratio / 2 * (u * slope + [rho * du, dp / rho, gas.gamma * p * du])
    positive = (middle - abs(slope) / 2)[::2].min(axis=0) > 0  # elsewhere it is of first order
    return np.where(positive, middle - slope / 2, w), np.where(positive, middle + slope / 2, w)


def with_ghost_cells(w, boundary):
    """Two at each end. At a wall they are the mirror image, with the opposite velocity."""
    mode = {"open": "edge", "periodic": "wrap", "wall": "symmetric"}[boundary]
    w = np.pad(w, [(0, 0), (2, 2)], mode)
    if boundary == "wall":
        w[1, [0, 1, -2, -1]] *= -1
    return w


@ftl.declare(order=2, cases=["euler", "wall_euler"])
def hllc(problem, n_cells, times):
    edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
    gas, q, t = problem.system, problem.initial.averages(edges), 0.0
    if problem.has_a_source or problem.boundary == "given" or gas.primitive(q)[::2].min() <= 0:
        raise ftl.Unsupported("it takes no source, no given ends, and no vacuum in the data")
    for stop in times:
        while t < stop:
            w = with_ghost_cells(gas.primitive(q), problem.boundary)
            speed = np.max(abs(w[1]) + np.sqrt(gas.gamma * w[2] / w[0]))
            tau = min(COURANT * h / speed, stop - t)
            lower, upper = face_states(gas, w, tau / h)
            q = q - tau / h * np.diff(hllc_flux(gas, upper[:, :-1], lower[:, 1:]))
            t += tau
        yield edges, q
