"""One test for each check of each case. Run: pytest examples/test_solver.py"""

from solver import rusanov

from ftlverify.verification import parametrize_with_checks


@parametrize_with_checks(rusanov, depth="quick")
def test_rusanov(check):
    check()
