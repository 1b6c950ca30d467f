"""The checks, for the paper's scheme and for anybody's solver.

Each name is imported when it is first used, so that a solver's file, a worker or a command that
needs one module does not wait for all.
"""

from typing import TYPE_CHECKING

from ftlverify.lazy import lazy_names

if TYPE_CHECKING:
    from ftlverify.verification.harness.adapters.adapter import Unsupported
    from ftlverify.verification.harness.adapters.particle_step import particle_scheme
    from ftlverify.verification.harness.adapters.schemes import declare
    from ftlverify.verification.harness.comparing import compare
    from ftlverify.verification.harness.converging import converge
    from ftlverify.verification.harness.grading import grade
    from ftlverify.verification.harness.measures.assertions import assert_at_most
    from ftlverify.verification.harness.measures.orders import convergence_order
    from ftlverify.verification.harness.pytest_support import parametrize_with_checks
    from ftlverify.verification.harness.user_claims import claim
    from ftlverify.verification.harness.verdicts import verdict
    from ftlverify.verification.harness.verifying import verify

__all__ = [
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
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "Unsupported": "verification.harness.adapters.adapter",
        "assert_at_most": "verification.harness.measures.assertions",
        "claim": "verification.harness.user_claims",
        "compare": "verification.harness.comparing",
        "converge": "verification.harness.converging",
        "convergence_order": "verification.harness.measures.orders",
        "declare": "verification.harness.adapters.schemes",
        "grade": "verification.harness.grading",
        "parametrize_with_checks": "verification.harness.pytest_support",
        "particle_scheme": "verification.harness.adapters.particle_step",
        "verdict": "verification.harness.verdicts",
        "verify": "verification.harness.verifying",
    },
)
