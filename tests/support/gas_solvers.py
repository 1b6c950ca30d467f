"""Plain solvers of both systems, with room for a slip."""

from dataclasses import replace

import numpy as np

from ftlverify.verification import declare


def hll(system, left, right):
    slow = np.minimum(np.minimum(system.speeds(left)[0], system.speeds(right)[0]), -1e-300)
    fast = np.maximum(np.maximum(system.speeds(left)[-1], system.speeds(right)[-1]), 0)
    mixed = fast * system.flux(left) - slow * system.flux(right) + slow * fast * (right - left)
    return mixed / (fast - slow)


def roe_without_a_fix(system, left, right):
    """For a gas."""
    (rho, u, p), (rho2, u2, p2) = system.primitive(left), system.primitive(right)
    weight = np.sqrt(rho) / (np.sqrt(rho) + np.sqrt(rho2))
    v = weight * u + (1 - weight) * u2
    h = weight * (left[2] + p) / rho + (1 - weight) * (right[2] + p2) / rho2
    c, one = np.sqrt((system.gamma - 1) * (h - v**2 / 2)), np.ones_like(v)
    push = np.sqrt(rho * rho2) * c * (u2 - u)
    waves = (
        abs(v - c) * (p2 - p - push) / (2 * c**2) * np.array([one, v - c, h - v * c]),
        abs(v) * (rho2 - rho - (p2 - p) / c**2) * np.array([one, v, v**2 / 2]),
        abs(v + c) * (p2 - p + push) / (2 * c**2) * np.array([one, v + c, h + v * c]),
    )
    return (system.flux(left) + system.flux(right) - sum(waves)) / 2


def without_pressure_work(system, left, right):
    flux, (_, u, p) = hll(system, left, right), system.primitive((left + right) / 2)
    return flux - 0.1 * np.array([0 * u, 0 * u, u * p])


def finite_volumes(flux=hll, order=1, *, parameter=1.0, clock=1.0, lands=True, leak=0.0):
    """`parameter` is a factor of its γ or g, and `clock` one of its steps."""

    @declare(order=order, cases=["euler", "water"])
    def solver(problem, n_cells, times):
        name = problem.system.parameter
        system = replace(problem.system, **{name: parameter * getattr(problem.system, name)})
        edges, h = np.linspace(*problem.domain, n_cells + 1, retstep=True)
        ghosts = np.arange(-2, n_cells + 2)
        ghosts = ghosts % n_cells if problem.boundary == "periodic" else ghosts.clip(0, n_cells - 1)

        def rate(q, t):
            w = system.primitive(q)[:, ghosts]
            back, ahead = np.diff(w)[:, :-1], np.diff(w)[:, 1:]
            slope = (order - 1) * np.maximum(back * ahead, 0) / (back + ahead + 1e-300)
            left, right = (w[:, 1:-1] + slope)[:, :-1], (w[:, 1:-1] - slope)[:, 1:]
            through = flux(system, system.conserved(left), system.conserved(right))
            source = problem.source(q, edges[1:] - h / 2, t) if problem.has_a_source else 0
            return (leak * np.abs(np.diff(through)) - np.diff(through)) / h + source

        q, t = problem.initial.averages(edges), 0.0
        for time in times:
            while t < time:
                tau = 0.9 / order * h / np.abs(system.speeds(q)).max()
                tau = min(tau, time - t) if lands else tau
                first = q + clock * tau * rate(q, t)
                q = first if order == 1 else (q + first + clock * tau * rate(first, t + tau)) / 2
                t += tau
            yield edges, q

    return solver


def at_the_end(solver, problem, n_cells):
    return list(solver(problem, n_cells, [0, problem.final_time]))[-1]
