"""Seeded pairs of a solver and a scalar conservation law: `correct_pair` and `faulty_pair`.

A problem is drawn in dimensionless form, on 0 ≤ x ≤ 1 with states and speeds of order 1, and is
then scaled to random units. Its numbers have few digits, so that its description is exact. At an
open boundary the data equal the far-field state, and waves may leave but never enter.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ...reference.scalar.scalar_problem import AnyProblem, ScalarProblem
from ...solver import Density, Flux, InputError, Problem, Profile, Velocity
from ...solver.cfl import steps_for_courant
from ...solver.model.formula import Formula
from ..harness.measures.smoothness import breaking_time, extreme_states, has_inflection, wave_speeds
from .pairs import (
    SAMPLED_SHARE,
    VISIBLE_SHARE,
    Mistake,
    Pair,
    PairSet,
    Recipe,
    TrialSolver,
    actual_and_intended,
    first_suitable,
    pick,
)
from .scalar_mistakes import MISTAKES, relative_travel
from .scalar_solvers import FAMILIES, scalar_solver
from .stencils import LIMITERS

PAPER_SHARE = 0.3  # the probability of a problem ρ_t + (ρ v(ρ))_x = 0, as in the paper
SINGLE_SHARE = 0.2  # the probability that a solver works in single precision
# Limits on the Runge–Kutta stages or time steps of a run, divided by N. More would take seconds.
MAX_STAGES_PER_CELL = 12
MAX_PARTICLE_STEPS_PER_CELL = 50
MIN_SINGLE_RANGE = 5e-3  # of (max u − min u)/max|u|; float32 would not resolve a smaller range

# Speed laws of u = ρ/R.
LAWS = (
    "1 - {u}",
    "1 - {u}",
    "0.5 - {u}",
    "-0.2 - {u}",
    "1 - {u}^2",
    "(1 - {u})^2",
    "exp(-3*{u})",
    "min(1, 0.25*(1/{u} - 1))",
    "min(1, 0.5*(1/{u} - 1))",
    "1 + 0*{u}",
)
# Fluxes, each with the range that its states are drawn from.
FLUXES = (
    ("{u}", -1, 1),
    ("-0.7*{u}", 0, 2),
    ("{u}^2/2", -1, 1),
    ("{u}^2/2", -1, 2),
    ("{u}^2/2", 0, 1),
    ("{u}*(1 - {u})", 0, 1),
    ("-exp({u}) + {u}", -1, 1),
    ("{u}^3", -1, 1),
    ("{u}^2/({u}^2 + 0.5*(1 - {u})^2)", 0, 1),
)
VERY_SHORT = 1e-4  # a final time, in units of the time the fastest wave takes to cross the data


@dataclass(frozen=True)
class Units:
    """The origin of x, and the scales of length, speed and state, that a problem is given."""

    origin: float = 0.0
    length: float = 1.0
    speed: float = 1.0
    state: float = 1.0

    def places(self, fractions: Sequence[float]) -> list[float]:
        """Return the coordinates of points given as fractions of the length."""
        return [_round_digits(self.origin + self.length * s, 13) for s in fractions]

    def states(self, values: Sequence[float]) -> list[float]:
        return [_round_digits(self.state * value, 13) for value in values]

    def formula(self, shape: str) -> str:
        """Return a formula in these units, from a dimensionless one in the variable {x}."""
        return _scale_formula(
            self.state, shape.format(x=f"((x - {self.origin!r})/{self.length!r})")
        )


UNITS = (
    *[Units(), Units(-1.0, 2.0), Units(-3.0, 7.0)] * 3,
    Units(origin=1e5, length=3.0),  # far from the origin
    Units(1056000.0, 2000.0, 90.0, 0.125),  # feet and seconds, at milepost 200
    Units(0.0, 1e-3, 2e-6, 2500.0),  # sediment
    Units(-2e4, 5e4, 300.0, 1e-5),
)


def make_solver(
    family: str,
    *,
    mistake: str | Mistake | None = None,
    size: float | None = None,
    courant: float | None = None,
    sampled: bool = False,
    single: bool = False,
) -> TrialSolver:
    """Return a solver of one of FAMILIES, optionally with one of MISTAKES.

    `size` replaces the mistake's default size, and `courant` defaults to the family's largest
    Courant number. `Recipe` describes `sampled` and `single`.
    """
    if family not in FAMILIES:
        raise InputError(f"there is no family {family!r}: choose from {', '.join(FAMILIES)}")
    if isinstance(mistake, str):
        if mistake not in MISTAKES:
            raise InputError(f"there is no mistake {mistake!r}: choose from {', '.join(MISTAKES)}")
        mistake = MISTAKES[mistake]
    if mistake and family not in mistake.families:
        raise InputError(
            f"{mistake.name} is not made in {family}: choose from {', '.join(mistake.families)}"
        )
    if size is not None:
        if mistake is None or mistake.size is None:
            raise InputError("a size needs a mistake that has one: leave it out")
        mistake = replace(mistake, size=size)
    recipe = Recipe(family, courant or FAMILIES[family].courants[1], sampled, single)
    return scalar_solver(*_actual_and_intended(recipe, mistake))


def _actual_and_intended(recipe: Recipe, mistake: Mistake | None) -> tuple[Recipe, Recipe]:
    """Return `actual_and_intended`, with point values for finite differences."""
    actual, intended = actual_and_intended(recipe, mistake)
    if recipe.family == "weno_points":
        return replace(actual, sampled=True), replace(intended, sampled=True)
    return actual, intended


def _draw_pair(rng: Generator, family: str, mistake: Mistake | None) -> Pair:
    """Draw a solver of the family, and then a problem that suits it and shows the mistake."""
    recipe, intended = _actual_and_intended(_draw_recipe(rng, family), mistake)

    def draw() -> tuple[AnyProblem, str]:
        return draw_problem(rng, paper=family == "theta" or rng.random() < PAPER_SHARE)

    def suits(problem: AnyProblem) -> bool:
        # In single precision, rounding may hide the whole effect of a mistake in a very short run.
        if mistake and recipe.single and relative_travel(problem) < VISIBLE_SHARE:
            return False
        return _suits(intended, problem)

    problem, text = first_suitable(draw, mistake, suits)
    return Pair(scalar_solver(recipe, intended), recipe, problem, text, mistake)


SCALAR_PAIRS = PairSet(tuple(FAMILIES), MISTAKES, _draw_pair, streams=(0, 1))
correct_pair, faulty_pair = SCALAR_PAIRS.correct_pair, SCALAR_PAIRS.faulty_pair


def _draw_recipe(rng: Generator, name: str) -> Recipe:
    """Draw the settings of a correct solver of the named family."""
    family = FAMILIES[name]
    options: dict[str, list] = {
        "limiter": ["minmod", *LIMITERS],
        "riemann": ["godunov", "rusanov"],
        "time_order": [3, 5],
        "theta": [0.0, 0.5, 1.0],
    }
    if name == "hancock":  # with superbee, the error on a long Burgers fan stagnates
        options["limiter"].remove("superbee")
    choices = {key: pick(rng, options[key]) for key in family.choices}
    if family.method:
        choices["sampled"] = bool(rng.random() < SAMPLED_SHARE)
        choices["ends"] = pick(rng, ["far", "copy"])
        choices["landing"] = pick(rng, ["even", "shortened"])
    courant = round(rng.uniform(*family.courants), 3)
    return Recipe(name, courant, single=bool(rng.random() < SINGLE_SHARE), **choices)


def _suits(recipe: Recipe, problem: AnyProblem) -> bool:
    """Return whether the solver converges to this problem's entropy solution, at a modest cost."""
    family, (low, high) = FAMILIES[recipe.family], extreme_states(problem)
    if recipe.single and high - low < MIN_SINGLE_RANGE * max(abs(low), abs(high)):
        return False
    if family.method is None:
        assert isinstance(problem, Problem)
        return steps_for_courant(problem, 100, recipe.courant) <= 100 * MAX_PARTICLE_STEPS_PER_CELL
    stages = min(family.order or 1, recipe.time_order)
    if stages * relative_travel(problem) / recipe.courant > MAX_STAGES_PER_CELL:
        return False
    diffusive = recipe.limiter == "minmod" and (
        recipe.riemann == "rusanov" or "riemann" not in family.choices
    )
    return (family.any_flux and diffusive) or not has_inflection(problem)


def draw_problem(rng: Generator, paper: bool) -> tuple[AnyProblem, str]:
    """Draw a problem, of the paper's kind or a general one, and its one-line definition."""
    problem, text = (_draw_paper_problem if paper else _draw_scalar_problem)(rng, pick(rng, UNITS))
    return problem, f"{text}, T = {problem.final_time!r}"


def _draw_paper_problem(rng: Generator, units: Units) -> tuple[AnyProblem, str]:
    """Draw ρ_t + (ρ v(ρ))_x = 0 with a smooth bump or piecewise-constant data."""
    law = _speed_law(pick(rng, LAWS), units.speed, units.state)
    kind = pick(rng, ["two", "two", "steps", "steps", "weak", "narrow", "bump", "bump"])
    if kind == "bump":
        shape = f"{_uniform(rng, 0.2, 1)}*sin(pi*{{x}})^{pick(rng, [2, 2, 4, 8])}"
        text, support = units.formula(shape), units.places([0, 1])
        data, text = Density.from_function(Formula(text, "x"), support), f"{text} on {support}"
    else:
        jumps, values = _draw_step_data(rng, kind, 0, 1, (0.05, 0.95))
        if kind == "steps":
            values[rng.integers(1, len(values) - 1)] = 0  # vacuum
        values[0] = values[0] or 0.5
        edges, values = units.places([0, *jumps, 1]), units.states(values)
        data, text = Density.piecewise_constant(edges, values), f"{values} on {edges}"
    crossings = pick(rng, [VERY_SHORT, rng.uniform(2, 6), *rng.uniform(0.05, 1, 8)])
    final_time = _round_digits(crossings * units.length / units.speed)
    return Problem(law, data, final_time), f"v = {law.description}, R = {law.rho_max}, {text}"


def _draw_scalar_problem(rng: Generator, units: Units) -> tuple[AnyProblem, str]:
    """Draw u_t + f(u)_x = 0 with periodic or open boundaries."""
    shape, low, high = pick(rng, FLUXES)
    flux, boundary = _flux(shape, units.speed, units.state), pick(rng, ["periodic", "open"])
    kind = pick(rng, ["two", "two", "steps", "steps", "weak", "narrow", *["smooth"] * 4])
    if kind == "smooth":
        text = units.formula(_draw_smooth_shape(rng, boundary, low, high))
        domain = units.places([0, 1])
        data, text = Profile.from_function(Formula(text, "x"), domain), f"{text} on {domain}"
    else:
        within = (0.05, 0.95) if boundary == "periodic" else (0.3, 0.7)
        jumps, values = _draw_step_data(rng, kind, low, high, within)
        edges, values = units.places([0, *jumps, 1]), units.states(values)
        data, text = Profile.piecewise_constant(edges, values), f"{values} on {edges}"
    problem = ScalarProblem(flux, data, 1.0, boundary=boundary)
    crossing = units.length / (problem.max_speed or units.speed)
    final_time = _round_digits(crossing * _draw_crossings(rng, problem, kind, crossing))
    return replace(problem, final_time=final_time), f"f = {flux.description}, {boundary}, {text}"


def _draw_crossings(rng: Generator, problem: AnyProblem, kind: str, crossing: float) -> float:
    """Draw the final time, in units of the time `crossing` to cross the domain."""
    if rng.random() < 0.08:
        return VERY_SHORT
    usual = rng.uniform(0.05, 0.4)
    if problem.boundary == "periodic":
        if rng.random() < 0.1:
            return rng.uniform(1, 5)
        breaking = breaking_time(problem) / crossing if kind == "smooth" else np.inf
        share = pick(rng, [rng.uniform(0.2, 0.7), rng.uniform(0.2, 0.7), rng.uniform(1.2, 3)])
        return share * breaking if share * breaking < 0.6 else usual
    if kind == "smooth":  # ghost cells would spoil a high order, were a smooth wave to leave
        return rng.uniform(0.02, 0.15)
    speeds = wave_speeds(problem)
    never_return = kind in ("two", "weak") or speeds.min() >= 0 or speeds.max() <= 0
    return rng.uniform(0.4, 1) if never_return and rng.random() < 0.4 else min(usual, 0.25)


def _draw_step_data(
    rng: Generator, kind: str, low: float, high: float, within: tuple[float, float]
) -> tuple[list[float], list[float]]:
    """Draw piecewise-constant data: the positions of the jumps, and the states.

    `kind` is "two" for a Riemann problem, "weak" for one with a tiny jump, "narrow" for a thin
    pulse, and "steps" for 2 to 7 jumps. The jumps lie `within` an interval, and the states in [low,
    high].
    """
    count = {"two": 1, "weak": 1, "narrow": 2}.get(kind) or int(rng.integers(2, 8))
    per_length = pick(rng, [20, 9973])  # on the edges of the usual meshes, or off them
    places = np.arange(round(within[0] * per_length), round(within[1] * per_length) + 1)
    jumps = np.sort(rng.choice(places, count, replace=False) / per_length).round(6).tolist()
    states = np.linspace(low, high, pick(rng, [11, 1001])).round(6)  # round values give ties
    values = rng.choice(states, count + 1, replace=False).tolist()
    if kind == "weak":
        inward = 1 if values[0] < (low + high) / 2 else -1
        values[1] = values[0] + inward * pick(rng, [1e-2, 1e-3, 1e-5])
    if kind == "narrow":
        start = min(jumps[0], within[1] - 0.02)
        jumps, values[2] = [start, start + pick(rng, [2e-2, 5e-3, 1e-3])], values[0]
    return jumps, values


def _draw_smooth_shape(rng: Generator, boundary: str, low: float, high: float) -> str:
    """Draw a smooth formula in {x}, with values between `low` and `high`."""
    amplitude = _round_digits((high - low) / 2 * pick(rng, [0.01, *rng.uniform(0.2, 0.95, 7)]))
    mean = _uniform(rng, low + 1.02 * amplitude, high - 1.02 * amplitude)
    phase = f"2*pi*({{x}} - {pick(rng, [0, _uniform(rng, 0, 1)])})"
    periodic = [
        f"sin({phase})",
        f"sin({phase})",
        f"sin(2*{phase})",
        f"(0.7*sin({phase}) + 0.3*cos(3*{phase}))",
        f"(2*exp(2*cos({phase}) - 2) - 1)",
    ]
    localised = ["(2*exp(-(({x} - 0.5)/0.06)^2) - 1)", "tanh(({x} - 0.5)/0.02)"]
    wave = pick(rng, periodic if boundary == "periodic" else localised)
    return f"{mean} {pick(rng, '+-')} {amplitude}*{wave}"


@functools.cache
def _speed_law(shape: str, speed: float, rho_max: float) -> Velocity:
    """Return one of LAWS in the given units."""
    formula = shape.format(u="rho" if rho_max == 1 else f"(rho/{rho_max})")
    return Velocity.from_formula(_scale_formula(speed, formula), rho_max)


@functools.cache
def _flux(shape: str, speed: float, state: float) -> Flux:
    """Return one of FLUXES in the given units."""
    formula = shape.format(u="u" if state == 1 else f"(u/{state})")
    return Flux.from_formula(_scale_formula(_round_digits(speed * state), formula))


def _scale_formula(factor: float, formula: str) -> str:
    return formula if factor == 1 else f"{factor}*({formula})"


def _uniform(rng: Generator, low: float, high: float) -> float:
    return _round_digits(rng.uniform(low, high))


def _round_digits(x: float, digits: int = 4) -> float:
    """Round to a number of significant digits."""
    return float(f"{x:.{digits}g}")
