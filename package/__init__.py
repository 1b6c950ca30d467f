"""Convergence verification for the follow-the-leader θ-scheme, and for anybody's solver.

`import ftlverify as ftl` offers every public name. Each is imported when it is first used.
"""

from typing import TYPE_CHECKING

from .lazy import lazy_names

if TYPE_CHECKING:
    from .reference import *  # noqa: F403
    from .solver import *  # noqa: F403
    from .verification import *  # noqa: F403

_NAMES = {
    "solver": [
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
    ],
    "reference": [
        "RiemannSolution",
        "Solution",
        "Wave",
        "entropy_solution",
        "godunov",
        "l1_distance",
        "riemann",
        "wasserstein_distance",
    ],
    "verification": [
        "Unsupported",
        "assert_at_most",
        "claim",
        "compare",
        "converge",
        "convergence_order",
        "declare",
        "grade",
        "parametrize_with_checks",
        "particle_scheme",
        "verdict",
        "verify",
    ],
}
_PACKAGES = {name: package for package, names in _NAMES.items() for name in names}

if not TYPE_CHECKING:  # a type checker takes the names from the imports above
    __all__ = sorted(_PACKAGES)
    __getattr__, __dir__ = lazy_names(__name__, _PACKAGES)
