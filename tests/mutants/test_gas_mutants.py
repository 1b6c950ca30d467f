"""The oracle for mutants of the gas solver, on changes whose effect is known."""

import pytest
from c_solvers import CAN_COMPILE
from mutator import mutants, originals
from oracle import decide, label

pytestmark = pytest.mark.skipif(not CAN_COMPILE, reason="the mutants need gcc and POSIX")


def test_the_original_keeps_every_promise():
    found = decide(originals("euler")[0], shortcut=False)
    assert (found.harmful, found.true_causes) == (False, set()), found.why


@pytest.mark.parametrize(
    ("changed", "harmful", "causes"),
    [
        ("w.u * (energy)}", True, {"flux"}),
        ("w.rho / w.u, energy}", True, {"flux"}),
        ("add(flux[i], -1.01, flux[i + 1]));", True, {"conservation"}),
        ("q[i] = add(q[i], 0.505,", True, {"speed"}),
        ("if (t > t_end) dt", True, {"final-time", "time-step"}),
        ("periodic ? q[n + g]", True, {"boundary"}),
        ("double p = m.p;", True, set()),
        ("dt = 0.225 * dx", False, {"time-step"}),
    ],
)
def test_a_change_gets_its_label(changed, harmful, causes):
    found = label(next(mutant for mutant in mutants("euler") if changed in mutant.line))
    assert (found.harmful, found.true_causes) == (harmful, causes)
