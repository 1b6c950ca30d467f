"""A seeded handful of mutants. `rates.py` measures the rates that the manual gives."""

import shutil

import pytest
from mutator import mutants, originals, sample
from oracle import decide
from rates import score

from ftlverify.verification import verdict, verify

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="the mutants are in C")
HANDFUL, SEED = 12, 5
CASES = ["advection_leftward", "burgers_outflow", "green_light"]


@pytest.mark.parametrize(
    "original", originals("tuning") + originals("held-out"), ids=lambda m: m.name
)
def test_an_original_passes(original):
    assert verdict(verify(original.solver(), CASES, depth="quick")).heading == "PASS"


def test_the_oracle_finds_no_harm_in_an_original():
    assert not decide(originals("tuning")[0], shortcut=False).harmful


@pytest.mark.parametrize("index", range(HANDFUL))
def test_a_mutant_fails_just_if_it_is_harmful_and_gets_no_wrong_cause(index):
    found = score(sample("tuning", index + 1, SEED)[index])
    assert found["failed"] == found["harmful"], found
    assert (found["wrong"], found["without_a_lead"], found["broke_off"]) == ([], 0, 0), found


@pytest.mark.parametrize(
    ("name", "case"),
    [("weno5:12:77:3.0->3.03", "advection_sine"), ("weno5:14:38:2.0->2.02", "advection_square")],
    ids=["an order that dips", "ripples that level off"],
)
def test_what_recovers_on_finer_meshes_does_not_fail(name, case):
    mutant = next(mutant for mutant in mutants("tuning") if mutant.name == name)
    assert verdict(verify(mutant.solver(), case, depth="quick")).word != "FAIL"
