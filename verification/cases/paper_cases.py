"""The problems on which the paper's scheme is verified, and the results expected of it.

Each is ρ_t + (ρ v(ρ))_x = 0 with compactly supported data, as the text of a problem file.
"""

import functools
import textwrap
from collections.abc import Sequence

import numpy as np

from ...solver.scheme import paper_problem
from .case import Case
from .problem_file import parse_problem

# Speed laws v(ρ). The first is that of the paper's Figure 1.
_FIGURE = "0.5 - rho"
_TRAFFIC = "1 - rho"
_EXPONENTIAL = "exp(-4*rho)"
_QUADRATIC = "(1 - rho/1.2)^2"

_TEMPLATE = """\
# {description}
final_time = {final_time}

[velocity]
formula = "{law}"
rho_max = {rho_max}

[initial]
{initial}
"""


def _file(description: str, law: str, initial: str, final_time: float, rho_max: float = 1) -> str:
    """Return the text of a problem file with the speed law `law` and the keys of [initial]."""
    return _TEMPLATE.format(**locals())


def _piecewise_constant(edges: Sequence[float], values: Sequence[float]) -> str:
    """Return the keys of [initial] for the density values[i] on [edges[i], edges[i+1])."""
    lists = (f"edges = {edges}", f"values = {values}")
    return "\n".join(textwrap.fill(line, 100, subsequent_indent="    ") for line in lists)


def _two_states(left: float, right: float) -> str:
    """Return the keys of [initial] for the density `left` on [−1, 0) and `right` on [0, 1)."""
    return _piecewise_constant([-1, 0, 1], [left, right])


def _rough_road() -> str:
    """Return the keys of [initial] for 100 cells of 20 ft at milepost 200, a few of them empty.

    The densities, in vehicles per foot, follow the equidistributed sequence k² (√5 − 1)/2 mod 1.
    """
    scatter = (np.arange(1, 101) ** 2 * (5**0.5 - 1) / 2) % 1
    values = np.where(scatter < 0.05, 0, 0.01 + 0.07 * scatter)
    return _piecewise_constant((200 * 5280 + 20 * np.arange(101)).tolist(), values.tolist())


_BLOCK = _piecewise_constant([0, 1], [1])
_BLOCKS = _piecewise_constant([-1.5, -0.5, 0, 1], [0.8, 0, 0.6])
_BUMP = 'formula = "0.8*cos(pi*x/2)^2"\nsupport = [-1, 1]'

PAPER_FILES = {
    "figure1_left": _file("The paper's Figure 1, left.", _FIGURE, _two_states(0.8, 0.4), 0.5),
    "figure1_right": _file("The paper's Figure 1, right.", _FIGURE, _two_states(0.4, 0.8), 0.5),
    "released_jam": _file("A full jam is released into vacuum.", _TRAFFIC, _BLOCK, 0.5),
    "jam_ahead": _file("Dense traffic runs into a full jam.", _FIGURE, _two_states(0.98, 1), 0.5),
    "interior_vacuum": _file("Two platoons with vacuum between them.", _TRAFFIC, _BLOCKS, 0.5),
    "standing_shock": _file("A shock at rest.", _TRAFFIC, _two_states(0.2, 0.8), 0.5),
    "near_standing_shock": _file(
        "A shock that barely moves.", _TRAFFIC, _two_states(0.2, 0.79), 0.5
    ),
    "transonic_fan": _file("A fan through speed 0.", _TRAFFIC, _two_states(0.9, 0.2), 0.5),
    "negative_velocity": _file("Everything moves left.", "-0.2 - rho", _two_states(0.3, 0.7), 0.5),
    "waves_met": _file(
        "Figure 1, left, after its waves have met.", _FIGURE, _two_states(0.8, 0.4), 2
    ),
    "bump_smooth": _file("A bump before it breaks.", _TRAFFIC, _BUMP, 0.25),
    "bump_broken": _file("A bump after it has broken.", _TRAFFIC, _BUMP, 1),
    "nonconcave_exponential": _file(
        "A jam under an exponential law, whose flux is not concave.", _EXPONENTIAL, _BLOCK, 0.5
    ),
    "nonconcave_quadratic": _file(
        "A jam under a quadratic law, whose flux is not concave.", _QUADRATIC, _BLOCK, 0.5
    ),
    "nonconcave_met": _file(
        "Waves of a non-concave flux meet.", _QUADRATIC, _two_states(0.3, 1), 3
    ),
    "nonconcave_vacuum": _file("Two platoons under a non-concave flux.", _EXPONENTIAL, _BLOCKS, 1),
    "contact": _file(
        "A flux with a straight part, which carries a contact discontinuity.",
        "1 - rho if rho < 0.5 else 1/(4*rho)", _BLOCK, 0.5,
    ),
    "triangular": _file(
        "The triangular flux, whose kink is outside the theorems' assumptions.",
        "min(1, 0.5*(1/rho - 1))", _two_states(0.9, 0.2), 0.5,
    ),
    "rough_road": _file(
        "100 rough cells far from x = 0, in feet and seconds.",
        "90 - 720*rho", _rough_road(), 4, rho_max=0.125,
    ),
}  # fmt: skip

# Regression values of the paper's scheme: (observed order, L¹ error at N = 3200 divided by the
# mass). The first pair is for the error at T, and the second for its mean over [0, T].
EXPECTED_CONVERGENCE = {
    "figure1_left": ((0.80, 1.84e-3), (0.77, 1.50e-3)),
    "figure1_right": ((0.86, 1.36e-3), (0.85, 1.16e-3)),
    "released_jam": ((0.85, 1.23e-3), (0.83, 1.04e-3)),
    "jam_ahead": ((0.81, 1.24e-3), (0.80, 1.02e-3)),
    "interior_vacuum": ((0.90, 2.59e-3), (0.90, 2.23e-3)),
    "standing_shock": ((0.87, 1.43e-3), (0.85, 1.22e-3)),
    "near_standing_shock": ((0.87, 1.43e-3), (0.86, 1.20e-3)),
    "transonic_fan": ((0.83, 1.85e-3), (0.82, 1.51e-3)),
    "negative_velocity": ((0.86, 1.35e-3), (0.84, 1.15e-3)),
    "waves_met": ((0.83, 2.27e-3), (0.82, 1.90e-3)),
    "bump_smooth": ((0.89, 1.22e-3), (0.89, 1.18e-3)),
    "bump_broken": ((0.90, 6.35e-4), (0.91, 1.07e-3)),
    "nonconcave_exponential": ((0.69, 3.68e-3), (0.66, 2.77e-3)),
    "nonconcave_quadratic": ((0.68, 2.79e-3), (0.68, 2.08e-3)),
    "nonconcave_met": ((0.71, 4.20e-3), (0.72, 3.43e-3)),
    "nonconcave_vacuum": ((0.70, 6.81e-3), (0.71, 5.24e-3)),
    "contact": ((0.58, 4.28e-3), (0.59, 2.94e-3)),
    "triangular": ((0.52, 6.73e-3), (0.53, 4.45e-3)),
    "rough_road": ((0.75, 1.09e-2), (0.76, 1.68e-2)),
}

# Figure 1 with θ = 0 and T = 1, from independent implementations: x_0, x_50 and the L¹ error.
FIGURE1_REFERENCE_VALUES = {
    "figure1_left": (-1.299187631214, -0.379347530129, 0.043602),
    "figure1_right": (-0.900012833256, -0.038172272452, 0.041377),
}


@functools.cache
def paper_case(name: str) -> Case:
    """Return the built-in case of the paper's problem that has this name."""
    return Case(name, paper_problem(parse_problem(PAPER_FILES[name], name)), built_in=True)
