"""Seeded problems with a stated solution, over several decades of size in u, x and t."""

import numpy as np
from numpy.random import Generator

from ...reference.manufactured.stated_problem import StatedProblem
from ...reference.scalar.scalar_problem import ScalarProblem
from ...solver import Flux, Profile
from .random_problems import pick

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
VISCOUS_SHARE = 0.4
# Of the domain, by T: the travel of the fastest wave, and √(ν T). More would take seconds.
TRAVEL, SPREAD = (0.05, 0.1), (0.03, 0.07)


def draw_stated_problem(rng: Generator) -> tuple[StatedProblem, str]:
    """A manufactured problem, and the call that builds it."""
    height, length, duration = (float(f"{10 ** rng.uniform(-2, 2):.2g}") for _ in range(3))
    left = round(length * pick(rng, [0, -0.5, 3]), 6)
    units = {"u": f"(u/{height})", "x": f"((x - {left})/{length})", "t": f"(t/{duration})"}
    is_ring, is_viscous = rng.random() < 0.5, rng.random() < VISCOUS_SHARE
    wave = pick(rng, WAVES if is_ring else (*WAVES, FRONT)).format(
        k=f"{pick(rng, [2, 2, 4])}*pi" if is_ring else round(rng.uniform(3, 10), 2),
        c=round(pick(rng, [-1, 1]) * rng.uniform(0.3, 1.5), 2),
        phase=round(rng.uniform(0, 6), 2),
        **units,
    )
    law = pick(rng, FLUXES)
    flux = f"{pick(rng, COEFFICIENTS)}*({law})".format(**units)
    mean, amplitude = round(rng.uniform(-0.7, 0.7), 2), round(rng.uniform(0.3, 0.7), 2)
    speeds = Flux.from_formula(law.format(u="u")).speed([mean - amplitude, mean, mean + amplitude])
    final_time = duration * rng.uniform(*TRAVEL) / max(np.abs(speeds).max(), 0.3)
    viscosity = rng.uniform(*SPREAD) ** 2 * length**2 / final_time * is_viscous
    settings = {
        "flux": f"{height * length / duration:.3g}*{flux}",
        "exact": f"{height}*({mean} + {amplitude}*{wave})",
        "domain": (left, left + length),
        "final_time": float(f"{final_time:.3g}"),
        "boundary": "periodic" if is_ring else "given",
        "viscosity": float(f"{viscosity:.3g}"),
        "source": f"{height / duration:.3g}*({pick(rng, REACTIONS).format(**units)})",
        "manufactured": True,
    }
    call = ", ".join(f"{key}={value!r}" for key, value in settings.items())
    return StatedProblem(**settings), f"StatedProblem({call})"  # type: ignore[arg-type]


def draw_entering_shock(rng: Generator) -> tuple[ScalarProblem, str]:
    """Burgers' equation, with a far state that runs into a constant from the left or the right."""
    inside, outside = round(rng.uniform(-0.3, 0.6), 2), round(rng.uniform(1, 2), 2)
    final_time, sign = round(rng.uniform(0.1, 0.3), 3), pick(rng, [-1, 1])
    far_states = (sign * outside, sign * inside)[::sign]
    data = Profile.piecewise_constant([0, 1], [sign * inside])
    flux = Flux.from_formula("u^2/2")
    problem = ScalarProblem(flux, data, final_time, "open", far_states=far_states)
    return problem, f"Burgers on [0, 1] from {sign * inside}, {far_states=}, {final_time=}"
