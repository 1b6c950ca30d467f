"""Riemann solutions and simple waves to 60 digits, sharing nothing with the references.

The middle pressure comes from bisection. Averages come from x q − t f(q), whose slope in x is q.
Water is treated as a gas with p = g h²/2, which holds across shocks too.
"""

import itertools

import numpy as np
from mpmath import mp, mpf

precise = mp.workdps(60)


class Fluid:
    def __init__(self, system):
        self.is_gas = system.name == "euler"
        self.gamma = mpf(system.gamma if self.is_gas else 2)
        self.gravity = None if self.is_gas else mpf(system.gravity)

    def state(self, w):
        rho, u, *p = (mpf(float(value)) for value in w)
        return rho, u, p[0] if self.is_gas else self.gravity * rho**2 / 2

    def sound(self, w):
        return mp.sqrt(self.gamma * w[2] / w[0]) if w[0] else mpf(0)

    def conserved_and_flux(self, w):
        rho, u, p = w
        energy = p / (self.gamma - 1) + rho * u**2 / 2
        q, f = [rho, rho * u, energy], [rho * u, rho * u**2 + p, u * (energy + p)]
        return np.array(q[: 2 + self.is_gas]), np.array(f[: 2 + self.is_gas])

    def with_sound(self, w, side, c):
        g, ratio = self.gamma, c / self.sound(w)
        u = w[1] + side * 2 * (c - self.sound(w)) / (g - 1)
        return w[0] * ratio ** (2 / (g - 1)), u, w[2] * ratio ** (2 * g / (g - 1))

    def behind(self, w, side, p):
        rho, u, ahead = w
        g = self.gamma
        if p <= ahead:
            if not ahead:
                return mpf(0), u, p
            return self.with_sound(w, side, self.sound(w) * (p / ahead) ** ((g - 1) / (2 * g)))
        if self.is_gas:
            dense = rho * ((g + 1) * p + (g - 1) * ahead) / ((g - 1) * p + (g + 1) * ahead)
        else:
            dense = mp.sqrt(2 * p / self.gravity)
        return dense, u + side * mp.sqrt((p - ahead) * abs(1 / rho - 1 / dense)), p

    def middle_pressure(self, left, right):
        def part(p):
            return self.behind(right, 1, p)[1] >= self.behind(left, -1, p)[1]

        if not (left[0] and right[0]) or part(mpf(0)):
            return mpf(0)
        low, high = mpf(-1e6), mpf(1e3)
        for _ in range(170):
            middle = (low + high) / 2
            low, high = (low, middle) if part(mp.exp(middle)) else (middle, high)
        return mp.exp(low)

    def on_one_side(self, w, side, star, xi):
        if star[2] > w[2]:
            speed = (star[0] * star[1] - w[0] * w[1]) / (star[0] - w[0])
            return w if side * (xi - speed) > 0 else star
        if side * (xi - w[1]) >= self.sound(w):
            return w
        if side * (xi - star[1]) <= self.sound(star):
            return star
        c = (2 * self.sound(w) + (self.gamma - 1) * side * (xi - w[1])) / (self.gamma + 1)
        return self.with_sound(w, side, c)


def averages_of(primitive, edges):
    edges = [mpf(float(x)) for x in edges]
    pairs = itertools.pairwise(zip(edges, map(primitive, edges), strict=True))
    return np.array([(after - before) / (b - a) for (a, before), (b, after) in pairs], float).T


@precise
def riemann_averages(system, left, right, edges, t):
    """With the jump at x = 0."""
    fluid = Fluid(system)
    left, right, t = fluid.state(left), fluid.state(right), mpf(t)
    p = fluid.middle_pressure(left, right)
    stars = fluid.behind(left, -1, p), fluid.behind(right, 1, p)

    def primitive(x):
        if left[0] and (not right[0] or x / t < stars[0][1]):
            w = fluid.on_one_side(left, -1, stars[0], x / t)
        else:
            w = fluid.on_one_side(right, 1, stars[1], x / t)
        q, f = fluid.conserved_and_flux(w)
        return q * x - f * t

    return averages_of(primitive, edges)


@precise
def simple_wave_values(system, state, amplitude, side, feet, t):
    """On [0, 1]: where the characteristics from `feet` are at t, and what they carry."""
    fluid = Fluid(system)
    state, places, values = fluid.state(state), [], []
    for foot in map(mpf, feet):
        change = side * amplitude * mp.sin(2 * mp.pi * foot) * (fluid.gamma - 1) / (fluid.gamma + 1)
        w = fluid.with_sound(state, side, fluid.sound(state) * (1 + change))
        places.append((foot + (w[1] + side * fluid.sound(w)) * t) % 1)
        values.append(fluid.conserved_and_flux(w)[0])
    return np.array(places, float), np.array(values, float).T
