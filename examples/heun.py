"""Two particle schemes: Heun's method, and the paper's explicit step with a slip."""

import numpy as np

import ftlverify as ftl


def speeds(v, x, ell):
    return v(np.append(ell / np.diff(x), 0))  # the leader sees vacuum


@ftl.particle_scheme(courant=1, time_order=2)
def heun(v, x, ell, tau):
    predicted = x + tau * speeds(v, x, ell)
    return x + tau * (speeds(v, x, ell) + speeds(v, predicted, ell)) / 2


@ftl.particle_scheme(theta=1)
def slip(v, x, ell, tau):
    mass = ell * (len(x) - 1)
    return x + tau * speeds(v, x, mass / len(x))  # there are only len(x) - 1 cells
