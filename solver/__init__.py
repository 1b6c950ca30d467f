"""Problems, and the follow-the-leader θ-scheme that solves them."""

from .density import Density
from .errors import InputError
from .problem import Problem
from .velocity import Velocity

__all__ = ["Density", "InputError", "Problem", "Velocity"]
