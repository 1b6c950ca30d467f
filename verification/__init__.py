"""The checks, for the paper's scheme and for anybody's solver.

Each name is imported when it is first used, so that a solver's file, a worker or a command that
needs one module does not wait for all.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ftlverify.verification.grading import grade
    from ftlverify.verification.measures.orders import convergence_order
    from ftlverify.verification.pytest_support import parametrize_with_checks
    from ftlverify.verification.solvers.schemes import declare
    from ftlverify.verification.solvers.source import Unsupported
    from ftlverify.verification.verdicts import verdict
    from ftlverify.verification.verifying import verify

__all__ = [
    "Unsupported",
    "convergence_order",
    "declare",
    "grade",
    "parametrize_with_checks",
    "verdict",
    "verify",
]

_MODULES = {
    "Unsupported": "solvers.source",
    "convergence_order": "measures.orders",
    "declare": "solvers.schemes",
    "grade": "grading",
    "parametrize_with_checks": "pytest_support",
    "verdict": "verdicts",
    "verify": "verifying",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"ftlverify.verification.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
