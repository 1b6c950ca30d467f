"""Mistakes that people make, each with the cause that should be named and where it matters.

Where a mistake applies is decided from the problem alone, never from a verdict.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...reference.scalar.scalar_problem import AnyProblem
from . import traits
from .recipe import Recipe


@dataclass(frozen=True)
class Mistake:
    """cause          what a right diagnosis calls it; "" if it only loses order
    applies        whether it changes the output on a problem, in the way that its name says
    changes        the fields of a recipe that it sets; a function there takes the size
    needs          the correct choices without which it could not be made, or would not show
    changes_limit  whether the limit is then wrong; without an entropy fix only on some problems,
                   since slopes dissolve an expansion shock unless it stands on a cell edge
    loses_order    whether it always falls short of the declared order on smooth solutions
    """

    name: str
    cause: str
    families: tuple[str, ...]
    applies: Callable[[AnyProblem], bool]
    changes: Mapping[str, Any]
    needs: Mapping[str, Any] = field(default_factory=dict)
    size: float | None = None
    changes_limit: bool = False
    loses_order: bool = False

    def plant(self, recipe: Recipe) -> Recipe:
        sized = {key: x(self.size) if callable(x) else x for key, x in self.changes.items()}
        return replace(recipe, **sized)


def _one_plus(size: float) -> float:
    return 1 + size


FIRST_ORDER = ("godunov", "rusanov", "lax_friedrichs", "implicit")
LIMITED = ("central", "muscl", "hancock")
WENO = ("weno", "weno_z", "weno_points")
IN_AVERAGES = (*FIRST_ORDER, *LIMITED, "weno", "dg1")
ON_A_MESH = (*IN_AVERAGES, "weno_points")

_MISTAKES = (
    Mistake(
        "flux_factor",
        "speed",
        ON_A_MESH,
        traits.moves,
        {"flux_factor": _one_plus},
        size=0.005,
        changes_limit=True,
    ),
    Mistake(
        "clock_factor",
        "speed",
        ON_A_MESH,
        traits.moves,
        {"clock_factor": _one_plus},
        size=0.005,
        changes_limit=True,
    ),
    Mistake("dx_between_points", "speed", ON_A_MESH, traits.moves, {"dx_between_points": True}),
    Mistake("overshoots", "final-time", ON_A_MESH, traits.moves_for_steps, {"landing": "past"}),
    Mistake("stops_short", "final-time", ON_A_MESH, traits.moves_for_steps, {"landing": "short"}),
    Mistake(
        "half_cell_shift",
        "shift",
        IN_AVERAGES,
        traits.varies,
        {"shift": lambda size: -size},
        needs={"sampled": False},  # shifted samples of steps are often the same samples
        size=0.5,
    ),
    Mistake(
        "points_for_averages",
        "sampling",
        ("weno", "weno_z", "dg2"),
        traits.is_smooth,
        {"sampled": True},
        needs={"sampled": False},
        loses_order=True,
    ),
    Mistake(
        "no_entropy_fix",
        "entropy",
        ("godunov", "muscl", "hancock"),
        traits.has_transonic_fan,
        {"riemann": "roe"},
        changes_limit=True,
    ),
    Mistake(
        "non_conservative",
        "conservation",
        ("godunov", "muscl", "weno"),
        traits.has_moving_shock,
        {"conservative": False},
        changes_limit=True,
    ),
    Mistake(
        "interior_leak",
        "conservation",
        ON_A_MESH,
        traits.fills_the_middle,
        {"leak": float},
        size=1e-3,
        changes_limit=True,
    ),
    Mistake(
        "boundary_leak",
        "boundary",
        ON_A_MESH,
        traits.feeds_through_an_end,
        {"end_leak": float},
        needs={"ends": "far"},
        size=5e-3,
        changes_limit=True,
    ),
    Mistake("seam_off_by_one", "boundary", ON_A_MESH, traits.crosses_the_seam, {"seam_overlap": 1}),
    Mistake(
        "zero_ghosts",
        "boundary",
        ON_A_MESH,
        traits.zero_would_flow_in,
        {"ends": "zero"},
        changes_limit=True,
    ),
    Mistake(
        "periodic_ghosts",
        "boundary",
        ON_A_MESH,
        traits.other_end_would_flow_in,
        {"ends": "periodic"},
        changes_limit=True,
    ),
    Mistake(
        "swapped_weights",
        "",
        WENO,
        traits.moves_smoothly,
        {"linear_weights": (0.3, 0.6, 0.1)},
        needs={"time_order": 5, "sampled": False},
        loses_order=True,
    ),
    Mistake(
        "rk2_for_rk3",
        "",
        WENO,
        traits.moves_smoothly,
        {"time_order": 2},
        needs={"time_order": 3, "sampled": False, "courant": 0.45},  # longer steps are unstable
        loses_order=True,
    ),
    Mistake(
        "slope_factor",
        "",
        LIMITED,
        traits.moves_smoothly,
        {"slope_factor": lambda size: 1 - size},
        needs={"limiter": "mc"},
        size=0.5,
        loses_order=True,
    ),
)
MISTAKES = {mistake.name: mistake for mistake in _MISTAKES}
