"""Problems, and the follow-the-leader θ-scheme that solves them."""

from .density import Density
from .errors import InputError
from .problem import Problem
from .problem_file import load_problem
from .run import Run
from .scheme import solve
from .velocity import Velocity

__all__ = ["Density", "InputError", "Problem", "Run", "Velocity", "load_problem", "solve"]
