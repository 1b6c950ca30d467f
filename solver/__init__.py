"""Problems, and the follow-the-leader θ-scheme that solves them."""

from .files.problem_file import load_problem
from .problems.density import Density
from .problems.errors import InputError
from .problems.flux import Flux
from .problems.problem import Problem
from .problems.profile import Profile
from .problems.scalar_problem import ScalarProblem
from .problems.stated.stated_problem import StatedProblem
from .problems.velocity import Velocity
from .run import Run
from .scheme import solve

__all__ = [
    "Density",
    "Flux",
    "InputError",
    "Problem",
    "Profile",
    "Run",
    "ScalarProblem",
    "StatedProblem",
    "Velocity",
    "load_problem",
    "solve",
]
