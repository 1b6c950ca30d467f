"""Entropy solutions with error bounds, Godunov's scheme, and distances between profiles.

This package shares no numerics with the particle solver, and so can serve as its reference.
"""

from .distances import l1_distance, wasserstein_distance
from .entropy import entropy_solution
from .scalar.godunov_scheme import godunov
from .scalar.riemann_problem import RiemannSolution, Wave, riemann
from .solution import Solution

__all__ = [
    "RiemannSolution",
    "Solution",
    "Wave",
    "entropy_solution",
    "godunov",
    "l1_distance",
    "riemann",
    "wasserstein_distance",
]
