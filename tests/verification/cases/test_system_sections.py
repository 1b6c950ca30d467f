"""Problem files with a [system]."""

import pytest

from ftlverify.solver import Euler, InputError, ShallowWater, SystemProblem, simple_wave
from ftlverify.verification.cases.problem_file import parse_problem
from ftlverify.verification.cases.selection import CASE_FILES

SOD, WAVE, LAKE = "euler_sod", "water_smooth_wave", "water_lake_at_rest"


def edited(name, old="", new=""):
    assert old in CASE_FILES[name]
    return parse_problem(CASE_FILES[name].replace(old, new), name)


def test_files_state_what_python_does():
    sod = SystemProblem.from_steps(Euler(1.4), [0, 0.5, 1], [(1, 0, 1), (0.125, 0, 0.1)], 0.2)
    wave = simple_wave(ShallowWater(9.81), (1, -0.5), 0.25, 0, final_time=0.07)
    assert edited(SOD).fingerprint == sod.fingerprint
    assert edited(WAVE, "shallow_water", " Shallow water").fingerprint == wave.fingerprint
    assert edited(LAKE, 'velocity = "0"', "velocity = 0").fingerprint == edited(LAKE).fingerprint


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (SOD, '"euler"', '"eulr"', "did you mean 'euler'"),
        (SOD, 'name = "euler"', "", "needs a name"),
        (SOD, "[system]", "[sytem]", "did you mean 'system'"),
        (SOD, "gamma = 1.4", "", "needs gamma"),
        (SOD, "1.4", "0.9", "gamma must be above 1"),
        (SOD, "1.4", '"1,4"', "decimals take a point"),
        (SOD, "1.4", '1.4\nbed = "x"', "unknown key 'bed'"),
        (SOD, "[1, 0.1]", "[1, -0.1]", "the pressure must be 0 or more"),
        (SOD, "[1, 0.125]", "[1, 0]", "vacuum has no pressure"),
        (SOD, "[1, 0.125]", "[1]", "3 edges need 2 values of the density"),
        (SOD, "[1, 0.125]", '"1 + sin(x)"', r"no exact solution is known .* \[simple_wave\]"),
        (SOD, "velocity", "momentum", "unknown key 'momentum' .* density, velocity, pressure"),
        (SOD, "[0, 0.5, 1]", "[0, 0.5, 2]", "from one end of the domain"),
        (SOD, "[0, 0.5, 1]", "[0, 1.5, 1]", "strictly increasing"),
        (SOD, '"open"', '"given"', 'must be "open" or "periodic" or "wall"'),
        (SOD, "[initial]", "[exact]\n[initial]", "exactly one of initial, simple_wave, exact"),
        ("water_two_fans", "9.81", '9.81\nbed = "x"', "over a bed: remove the bed"),
        ("water_dry_dam_break", "depth = [1, 0]", "depth = [0, 0]", "depth is 0 everywhere"),
        (WAVE, '"left"', '"up"', "direction must be"),
        (WAVE, '"periodic"', '"open"', 'must be "periodic"'),
        (WAVE, "0.25", "3", "leaves no depth"),
        (WAVE, "0.07", "0.3", "breaks before t = 0.3"),
        (WAVE, "depth = 1", "depth = 0", "needs a positive depth"),
        (LAKE, '"1 - 0.5', '"1 - 0.4', "do not solve the equation of the discharge"),
        (LAKE, '"1 - 0.5', '"0.4 - 0.5', "depth must stay positive"),
        (LAKE, 'bed = "0.5', 'bed = "x + 0.5', "the bed is not periodic"),
        (LAKE, 'bed = "0.5', 'bed = "t + 0.5', "unknown name 't'"),
        (LAKE, '"periodic"', '"open"', 'must be "periodic" or "given"'),
        (LAKE, 'velocity = "0"', 'velocity = "abs(sin(2*pi*x))"', "velocity is not smooth"),
        (LAKE, 'velocity = "0"', 'velocity = 0\nmanufactured = "yes"', "true or false"),
    ],
)
def test_refusals(name, old, new, message):
    with pytest.raises(InputError, match=message):
        edited(name, old, new)
