"""Seeded pairs of a solver and a problem with a source, inflow, viscosity or a varying flux.

Most problems have a manufactured solution, over several decades of size in u, x and t.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from ...reference.manufactured.stated_problem import StatedProblem
from ...reference.scalar.scalar_problem import AnyProblem, ScalarProblem
from ...solver import Flux, Profile
from .manufactured_solvers import MANUFACTURED_FAMILIES, ManufacturedRecipe, manufactured_solver
from .pairs import (
    VISIBLE_SHARE,
    Mistake,
    Pair,
    PairSet,
    actual_and_intended,
    by_name,
    first_suitable,
    pick,
)

Condition = Callable[[StatedProblem], bool]

COURANTS = (0.65, 0.85)
PLAIN_VISCOSITY_SHARE = 0.4  # the probability that a high-order solver has a second-order u_xx

# In units in which the domain is [0, 1] and the states lie within (−2, 2).
FLUXES = ("{u}", "-{u}", "{u}^2/2", "{u}*(1 - {u})", "{u}^3/3", "sin({u})")
COEFFICIENTS = (
    "1",
    "1",
    "1",
    "(1 + sin(2*pi*{x})/2)",
    "exp(cos(2*pi*{x})/2)",
    "(1 + sin(9*{t})/2)",
)
REACTIONS = ("0", "0", "-2*{u}", "{u}*(1 - {u})", "-{u}*cos(2*pi*{x} + 5*{t})")
WAVES = (
    "sin({k}*({x} - {c}*{t}) + {phase})",
    "sin({k}*{x} + {phase})*cos(9*{c}*{t} + 1)",
    "exp(sin({k}*({x} - {c}*{t}) + {phase}) - 1)",
    "exp(-4*{t})*cos({k}*({x} - {c}*{t}) + {phase})",
)
FRONT = "tanh({k}*({x} - 0.5 - {c}*{t}))"
VISCOUS_SHARE = 0.4  # the probability that ν > 0
# The ranges of max|f′| T and √(ν T), in domain lengths. Longer runs would take seconds.
TRAVEL, DIFFUSION_LENGTH = (0.05, 0.1), (0.03, 0.07)


def _source_varies(problem: StatedProblem, axis: int) -> bool:
    """Return whether the source varies enough in t (axis 0) or x (axis 1) to matter."""
    a, b = problem.domain
    x, t = np.linspace(a, b, 65), np.linspace(0, problem.final_time, 17)[:, None]
    source = problem.source(problem.initial(x), x, t)
    change = np.ptp(source, axis=axis).mean() * problem.final_time
    return bool(change > VISIBLE_SHARE * np.ptp(problem.state_range))


def _inflow_varies(problem: StatedProblem) -> bool:
    """Return whether a boundary has inflow throughout the run, with values that change."""
    x, t = np.array(problem.domain), np.linspace(0, problem.final_time, 17)[:, None]
    u = problem.exact(x, t)
    inward_speed = problem.flux.speed(u, x, t) * [1, -1]
    comes_in = (inward_speed > VISIBLE_SHARE * problem.max_speed).all(axis=0)
    varies = np.ptp(u, axis=0) > VISIBLE_SHARE * np.ptp(problem.state_range)
    return problem.boundary == "given" and bool((comes_in & varies).any())


def _inviscid_and(condition: Condition) -> Condition:
    """Restrict a condition to problems without viscosity.

    With viscosity an explicit step is τ = O(h²), so an error of O(τ) would look like second order.
    """
    return lambda problem: not problem.viscosity and condition(problem)


def _flux_varies(problem: StatedProblem) -> bool:
    return "x" in problem.flux.variables


_MULTISTAGE = tuple(name for name, family in MANUFACTURED_FAMILIES.items() if family.order > 1)
MANUFACTURED_MISTAKES = by_name(
    Mistake(
        "source_at_step_start", "source", _MULTISTAGE,
        _inviscid_and(lambda problem: _source_varies(problem, axis=0)),
        {"source_at_start": True}, loses_order=True,
    ),
    Mistake(
        "ghosts_at_step_start", "boundary", _MULTISTAGE, _inviscid_and(_inflow_varies),
        {"ghosts_at_start": True}, loses_order=True,
    ),
    Mistake(
        "source_at_centre", "source", ("volumes3", "volumes5"),
        lambda problem: _source_varies(problem, axis=1),
        {"source_at_centre": True}, needs={"plain_viscosity": False}, loses_order=True,
    ),
    Mistake(
        "coefficient_at_centre", "", ("volumes2", "volumes3", "volumes5", "implicit_viscosity"),
        _flux_varies, {"flux_at_centre": True}, loses_order=True,
    ),
    Mistake(
        "viscosity_factor", "viscosity", tuple(MANUFACTURED_FAMILIES),
        lambda problem: problem.viscosity > 0,
        {"viscosity_factor": lambda size: size}, size=1.1, changes_limit=True,
    ),
    Mistake(
        "ignored_far_states", "boundary", ("volumes1", "points1"),
        lambda problem: problem.boundary == "open", {"ends": "copy"}, changes_limit=True,
    ),
)  # fmt: skip


def _draw_pair(rng: Generator, family: str, mistake: Mistake | None) -> Pair:
    """Draw a problem that shows the mistake, and then a solver of the family for it."""
    problem, text = _draw_problem(rng, family, mistake)
    is_high_order = MANUFACTURED_FAMILIES[family].order > 2
    is_plain = is_high_order and problem.viscosity > 0 and rng.random() < PLAIN_VISCOSITY_SHARE
    courant, is_given = round(rng.uniform(*COURANTS), 3), problem.boundary == "given"
    recipe = ManufacturedRecipe(family, courant, plain_viscosity=is_plain, given_ends=is_given)
    recipe, _ = actual_and_intended(recipe, mistake)
    return Pair(manufactured_solver(recipe), recipe, problem, text, mistake)


MANUFACTURED_PAIRS = PairSet(
    tuple(MANUFACTURED_FAMILIES), MANUFACTURED_MISTAKES, _draw_pair, streams=(2, 3), staggered=False
)
correct_pair, faulty_pair = MANUFACTURED_PAIRS.correct_pair, MANUFACTURED_PAIRS.faulty_pair


def _draw_problem(rng: Generator, family: str, mistake: Mistake | None) -> tuple[AnyProblem, str]:
    """Draw a manufactured problem, or for a first-order family sometimes a shock."""
    if mistake is MANUFACTURED_MISTAKES["ignored_far_states"] or (
        mistake is None and MANUFACTURED_FAMILIES[family].order == 1 and rng.random() < 0.2
    ):
        return draw_entering_shock(rng)
    return first_suitable(lambda: draw_manufactured_problem(rng), mistake)


def draw_manufactured_problem(rng: Generator) -> tuple[StatedProblem, str]:
    """Draw a manufactured problem, and return it with the call that builds it."""
    height, length, duration = (float(f"{10 ** rng.uniform(-2, 2):.2g}") for _ in range(3))
    left = round(length * pick(rng, [0, -0.5, 3]), 6)
    units = {"u": f"(u/{height})", "x": f"((x - {left})/{length})", "t": f"(t/{duration})"}
    is_periodic, is_viscous = rng.random() < 0.5, rng.random() < VISCOUS_SHARE
    wave = pick(rng, WAVES if is_periodic else (*WAVES, FRONT)).format(
        k=f"{pick(rng, [2, 2, 4])}*pi" if is_periodic else round(rng.uniform(3, 10), 2),
        c=round(pick(rng, [-1, 1]) * rng.uniform(0.3, 1.5), 2),
        phase=round(rng.uniform(0, 6), 2),
        **units,
    )
    law = pick(rng, FLUXES)
    flux = f"{pick(rng, COEFFICIENTS)}*({law})".format(**units)
    mean, amplitude = round(rng.uniform(-0.7, 0.7), 2), round(rng.uniform(0.3, 0.7), 2)
    speeds = Flux.from_formula(law.format(u="u")).speed([mean - amplitude, mean, mean + amplitude])
    final_time = duration * rng.uniform(*TRAVEL) / max(np.abs(speeds).max(), 0.3)
    viscosity = rng.uniform(*DIFFUSION_LENGTH) ** 2 * length**2 / final_time * is_viscous
    settings: dict[str, Any] = {
        "flux": f"{height * length / duration:.3g}*{flux}",
        "exact": f"{height}*({mean} + {amplitude}*{wave})",
        "domain": (left, left + length),
        "final_time": float(f"{final_time:.3g}"),
        "boundary": "periodic" if is_periodic else "given",
        "viscosity": float(f"{viscosity:.3g}"),
        "source": f"{height / duration:.3g}*({pick(rng, REACTIONS).format(**units)})",
        "manufactured": True,
    }
    call = ", ".join(f"{key}={value!r}" for key, value in settings.items())
    return StatedProblem(**settings), f"StatedProblem({call})"


def draw_entering_shock(rng: Generator) -> tuple[ScalarProblem, str]:
    """Draw Burgers' equation with constant data, and a shock entering at a boundary."""
    inside, outside = round(rng.uniform(-0.3, 0.6), 2), round(rng.uniform(1, 2), 2)
    final_time, sign = round(rng.uniform(0.1, 0.3), 3), pick(rng, [-1, 1])
    far_states = (sign * outside, sign * inside)[::sign]
    data = Profile.piecewise_constant([0, 1], [sign * inside])
    flux = Flux.from_formula("u^2/2")
    problem = ScalarProblem(flux, data, final_time, "open", far_states=far_states)
    return problem, f"Burgers on [0, 1] from {sign * inside}, {far_states=}, {final_time=}"
