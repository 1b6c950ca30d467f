"""The problems on which the oracle runs a mutant. Each comes with its mirror image."""

from dataclasses import dataclass
from fnmatch import fnmatch
from functools import cache, cached_property

import numpy as np
from c_solvers import CASES, coefficients

from ftlverify.reference import entropy_solution
from ftlverify.solver import Flux, Profile, ScalarProblem
from ftlverify.verification.cases.classic_cases import CLASSIC_FILES
from ftlverify.verification.cases.selection import load_problem

LINEAR, BURGERS, TRAFFIC = "u", "u^2/2", "u*(1 - u)"
ROLES = {"advection_sine": "smooth", "burgers_sine": "smooth"}
ROLES |= {"burgers_transonic_fan": "fan", "green_light": "fan", "near_capacity": "fan"}


@dataclass(frozen=True, eq=False)
class Trial:
    """A problem, and its role.

    smooth   smooth up to the final time
    front    smooth too, and far from the open boundaries, so that no fault there hides the speed
    jumps    has shocks, contacts or fans
    fan      a single fan through speed 0
    balance  a jump that stays far from the open boundaries, so the mass crossing them is known
    patch    rough in the middle of a periodic domain, for a few steps
    rough    too rough to converge on these meshes, or constant
    """

    name: str
    role: str
    problem: ScalarProblem

    @property
    def height(self):
        low, high = self.problem.state_range
        return high - low or 1.0

    @cached_property
    def one_way(self):
        """("linear" or "burgers", ±1) if all waves of that flux run one way, and else None."""
        a, b = coefficients(self.problem)
        ways = {np.sign(a + 2 * b * u) for u in self.problem.state_range}
        if ways in ({1}, {-1}) and a * b == 0:
            return "burgers" if b else "linear", int(ways.pop())
        return None


@cache
def exact(trial, n_cells):
    problem = trial.problem
    edges = np.linspace(*problem.domain, n_cells + 1)
    return entropy_solution(problem, problem.final_time).averages(edges)


@cache
def trials(*roles):
    """Return the trials with one of the roles, or all. Each is followed by its mirror image."""
    if roles:
        return tuple(trial for trial in trials() if trial.role in roles)
    names = [name for name in CLASSIC_FILES if any(fnmatch(name, case) for case in CASES)]
    built_in = [Trial(name, ROLES.get(name, "jumps"), load_problem(name)) for name in names]
    return tuple(each for trial in [*built_in, *_own()] for each in (trial, _mirrored(trial)))


def _own():
    uniform = np.random.default_rng(0).uniform
    yield _sine("one-way Burgers sine", BURGERS, 1, 0.5, 0.2)
    yield _sine("traffic sine", TRAFFIC, 0.4, 0.3, 0.2)
    yield _front("linear front", "0.75*u")
    yield _front("Burgers front", BURGERS)
    yield _steps("even fan", "fan", BURGERS, [-1, 1], 0.3, "open")
    yield _steps("uneven fan", "fan", BURGERS, [-0.2, 1], 0.4, "open")
    yield _steps("weak traffic fan", "fan", TRAFFIC, [0.6, 0.4], 1.5, "open")
    yield _steps("one-way Burgers steps", "jumps", BURGERS, [0.3, 1.2, 0.7], 0.45)
    yield _steps("Burgers steps", "jumps", BURGERS, [0.9, -0.6, 0.2, -1, 0.5], 0.3)
    for name, flux, low, high, speed in (
        ("linear", LINEAR, -0.5, 1, 1),
        ("one-way Burgers", BURGERS, 0.1, 1.5, 1.5),
        ("Burgers", BURGERS, -0.7, 1, 1),
        ("traffic", TRAFFIC, 0.1, 1, 1),
        ("light traffic", TRAFFIC, 0.2, 0.32, 0.6),
    ):
        patch = np.r_[np.full(20, high), low, uniform(low, high, 9), np.full(20, high)]
        blocks = np.repeat(uniform(low, high, 25), np.tile([1, 7, 2, 4, 6], 5))
        yield _steps(f"{name} jump", "balance", flux, [high, low], 0.1 / speed, "open")
        yield _steps(f"{name} patch", "patch", flux, patch, 0.03 / speed)
        yield _steps(f"{name} noise", "rough", flux, uniform(low, high, 100), 0.2 / speed)
        yield _steps(f"{name} blocks", "rough", flux, blocks, 0.3 / speed)
        yield _steps(f"{name} stairs", "rough", flux, uniform(low, high, 10), 0.5 / speed, "open")
    yield _steps("constant", "rough", BURGERS, [0.7], 0.2, "open")
    yield _steps("constant at rest", "rough", BURGERS, [0], 0.2)


def _sine(name, flux, mean, amplitude, final_time):
    data = Profile.from_function(lambda x: mean + amplitude * np.sin(np.pi * x + 0.4), (-1, 1))
    return Trial(name, "smooth", ScalarProblem(Flux.from_formula(flux), data, final_time))


def _front(name, flux):
    data = Profile.from_function(lambda x: 0.75 + np.tanh(16 * x) / 4, (-1.5, 1.5))
    return Trial(name, "front", ScalarProblem(Flux.from_formula(flux), data, 0.1, "open"))


def _steps(name, role, flux, values, final_time, boundary="periodic"):
    data = Profile.piecewise_constant(np.linspace(-1, 1, len(values) + 1), values)
    return Trial(name, role, ScalarProblem(Flux.from_formula(flux), data, final_time, boundary))


def _mirrored(trial):
    """x is reflected, and with it a linear flux, or else u about the state of speed 0."""
    problem, data = trial.problem, trial.problem.initial
    (a, b), ends = coefficients(problem), sum(problem.domain)
    flux = problem.flux if b else Flux.from_formula(f"{-a!r}*u")
    offset, sign = (-a / b, -1) if b else (0, 1)
    if data.is_piecewise_constant:
        values = offset + sign * data((data.edges[:-1] + data.edges[1:]) / 2)
        image = Profile.piecewise_constant(ends - data.edges[::-1], values[::-1])
    else:
        image = Profile.from_function(lambda x: offset + sign * data(ends - x), problem.domain)
    mirrored = ScalarProblem(flux, image, problem.final_time, problem.boundary)
    return Trial(f"{trial.name}, mirrored", trial.role, mirrored)
