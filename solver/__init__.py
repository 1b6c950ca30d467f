"""The follow-the-leader θ-scheme, and the problem that it solves. Start with `step.py`."""

from typing import TYPE_CHECKING

from ..lazy import lazy_names
from .model.density import Density
from .model.errors import InputError
from .model.flux import Flux
from .model.problem import Problem
from .model.profile import Profile
from .model.velocity import Velocity
from .placement import place_particles
from .run import Run
from .scheme import solve

if TYPE_CHECKING:
    from ..reference.manufactured.stated_problem import StatedProblem
    from ..reference.scalar.scalar_problem import ScalarProblem
    from ..reference.systems.euler import Euler
    from ..reference.systems.shallow_water import ShallowWater
    from ..reference.systems.simple_wave_problem import simple_wave
    from ..reference.systems.system_problem import SystemProblem
    from ..verification.cases.selection import load_problem

__all__ = [
    "Density",
    "Euler",
    "Flux",
    "InputError",
    "Problem",
    "Profile",
    "Run",
    "ScalarProblem",
    "ShallowWater",
    "StatedProblem",
    "SystemProblem",
    "Velocity",
    "load_problem",
    "place_particles",
    "simple_wave",
    "solve",
]

# These are defined elsewhere, and were released under this path.
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "Euler": "reference.systems.euler",
        "ScalarProblem": "reference.scalar.scalar_problem",
        "ShallowWater": "reference.systems.shallow_water",
        "StatedProblem": "reference.manufactured.stated_problem",
        "SystemProblem": "reference.systems.system_problem",
        "load_problem": "verification.cases.selection",
        "simple_wave": "reference.systems.simple_wave_problem",
    },
)
