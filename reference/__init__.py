"""The independent judge: entropy solutions, Godunov's scheme, and distances."""

from .distances import l1_distance, wasserstein_distance
from .entropy import entropy_solution
from .finite_volume import godunov
from .solution import Solution
from .waves import RiemannSolution, Wave, riemann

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
