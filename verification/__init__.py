"""The checks, for the paper's scheme and for anybody's solver."""

from ftlverify.verification.orders import convergence_order
from ftlverify.verification.pytest_support import parametrize_with_checks
from ftlverify.verification.running import verify
from ftlverify.verification.schemes import Unsupported, declare

__all__ = ["Unsupported", "convergence_order", "declare", "parametrize_with_checks", "verify"]
