"""One test for each check of each case. Run: pytest examples/test_solver.py"""

from ftlverify.verification import parametrize_with_checks
from solver import rusanov


@parametrize_with_checks(rusanov, depth="quick")
def test_rusanov(check):
    check()
