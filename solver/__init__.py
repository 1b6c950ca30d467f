"""Problems, and the follow-the-leader θ-scheme that solves them."""

from .files.problem_file import load_problem
from .problems.density import Density
from .problems.errors import InputError
from .problems.flux import Flux
from .problems.problem import Problem
from .problems.profile import Profile
from .problems.scalar_problem import ScalarProblem
from .problems.stated.stated_problem import StatedProblem
from .problems.systems.euler import Euler
from .problems.systems.shallow_water import ShallowWater
from .problems.systems.simple_wave_problem import simple_wave
from .problems.systems.system_problem import SystemProblem
from .problems.velocity import Velocity
from .run import Run
from .scheme import solve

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
    "simple_wave",
    "solve",
]
