"""The suite's claims, read from its test files into `CHECKS`.

pytest imports those files a second time, under their folder's name. `claim` only marks a function,
and this module alone registers it, so each claim is registered once.
"""

from importlib import import_module

from .checks import premises  # noqa: F401 (they add reviews and variants)
from .checks import system_checks as system_checks
from .diagnosis import naming, root_finders, system_causes, wall_causes  # noqa: F401 (they add diagnoses)
from .studies.registry import CHECKS, Check

# pytest lists the paper's four main claims first, and then the rest of these files in turn.
MAIN_CLAIMS = ("maximum_principle", "tv_monotone", "sqrt_in_time", "convergence")
TEST_FILES = (
    "test_maximum_principle",
    "test_total_variation",
    "test_time_estimates",
    "test_convergence",
    "test_lemmas",
    "test_definition",
    "test_derived",
    "test_experiments",
    "test_own_step",
    "test_any_solver",
    "selftest.test_measuring_tools",
    "selftest.test_verdicts",
)

# The order of the rows in stored tables. A claim that is not named here comes after these.
_ROW_ORDER = """
    convergence weak_residual entropy_residual bounds total_variation time_continuity mass balance
    transport alignment stability declared_order lake_at_rest jump_conditions fault_caught
    control_passes maximum_principle tv_monotone sqrt_in_time convergence_fixed_courant
    initial_particles cell_mass particle_order leader_path scheme_residual residual_at_borders
    vacuum_edge step_of_time cfl_guard initial_maximum linear_in_time linear_wasserstein
    cell_entropy leader_cell implicit_any_step wasserstein_in_time interpolation_inequality
    particle_speeds interpolated_density order_window error_size three_way cfl_threshold upwinding
    known_values monitor_agrees monitor_at_borders constants_agree distances_agree
    residual_quadrature references_agree invariance random_search order_in_tau plain_step
"""


def _read_claims() -> dict[str, Check]:
    """Return the claims by name, in the order of the files."""
    claims: dict[str, Check] = {}
    for file in TEST_FILES:
        module = import_module(f"ftlverify.verification.{file}")
        for test in vars(module).values():
            check = getattr(test, "ftlverify_check", None)
            if check and test.__module__ == module.__name__:
                if check.name in claims:
                    raise ValueError(f"two claims are named {check.name}: rename that in {file}")
                claims[check.name] = check
    return claims


_CLAIMS = _read_claims()
LISTING_ORDER = tuple(dict.fromkeys([*MAIN_CLAIMS, *_CLAIMS]))
CHECKS.update({name: _CLAIMS[name] for name in [*_ROW_ORDER.split(), *_CLAIMS]})
