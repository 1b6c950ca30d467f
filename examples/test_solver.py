"""One test for each check of each case. Run: pytest examples/test_solver.py"""

import ftlverify as ftl
from solver import rusanov


@ftl.parametrize_with_checks(rusanov, depth="quick")
def test_rusanov(check):
    check()
