"""Steps as a user would type them. The paper's two are text, so that slips can be planted."""

import numpy as np

import ftlverify as ftl

EXPLICIT = """
def step(v, x, ell, tau):
    rho = np.append(ell / np.diff(x), 0)
    return x + tau * v(rho)
"""
# θ = ¼, by Newton's method for all particles at once.
IMPLICIT = """
def step(v, x, ell, tau, theta=0.25):
    old = v(np.append(ell / np.diff(x), 0))
    new = x + tau * old
    for _ in range(8):
        rho = np.append(ell / np.diff(new), 0)
        residual = new - x - tau * (theta * old + (1 - theta) * v(rho))
        slope = -tau * (1 - theta) * v.derivative(rho) * rho**2 / ell
        new = new - solve_banded((0, 1), [np.r_[0, -slope[:-1]], 1 + slope], residual)
    return new
"""


def typed(text, theta, old="", new=""):
    """Return the step with one piece of its text replaced, declared to be the paper's."""
    from scipy.linalg import solve_banded

    assert old in text
    names = {"np": np, "solve_banded": solve_banded}
    exec(text.replace(old, new, 1) if old else text, names)
    return ftl.particle_scheme(theta=theta)(names["step"])


def speeds(v, x, ell):
    return v(np.append(ell / np.diff(x), 0))


def minmod_speeds(v, x, ell):
    y = np.diff(x) / ell
    behind, ahead = np.diff(y)[:-1], np.diff(y)[1:]
    slope = (np.sign(behind) + np.sign(ahead)) / 2 * np.minimum(abs(behind), abs(ahead))
    return v(np.append(1 / (y - np.pad(slope, 1) / 2), 0))


def euler(f):
    return lambda v, x, ell, tau: x + tau * f(v, x, ell)


def midpoint(f):
    return lambda v, x, ell, tau: x + tau * f(v, x + tau / 2 * f(v, x, ell), ell)


def heun(f):
    def heun(v, x, ell, tau):
        return (x + euler(f)(v, euler(f)(v, x, ell, tau), ell, tau)) / 2

    return heun


def ssprk3(f):
    def ssprk3(v, x, ell, tau):
        second = 0.75 * x + 0.25 * euler(f)(v, euler(f)(v, x, ell, tau), ell, tau)
        return x / 3 + 2 / 3 * euler(f)(v, second, ell, tau)

    return ssprk3


def runge_kutta(f, weight=1 / 6):
    def runge_kutta(v, x, ell, tau):
        a = f(v, x, ell)
        b = f(v, x + tau / 2 * a, ell)
        c = f(v, x + tau / 2 * b, ell)
        d = f(v, x + tau * c, ell)
        return x + tau * (weight * a + (b + c) / 3 + (1 / 3 - weight) * d)

    return runge_kutta
