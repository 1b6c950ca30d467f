"""A seeded handful of mutants. `rates.py` measures the rates that the manual gives."""

import pytest
from c_solvers import CAN_COMPILE, SETS
from mutator import mutants, originals, sample
from oracle import decide, label
from rates import score

from ftlverify.verification import verdict, verify

pytestmark = pytest.mark.skipif(not CAN_COMPILE, reason="the mutants need gcc and POSIX")
HANDFUL, SEED = 12, 5
CASES = ["advection_leftward", "burgers_outflow", "green_light"]


def named(name):
    return next(mutant for one in SETS for mutant in mutants(one) if mutant.name == name)


def judged(name, case, depth="quick"):
    return verdict(verify(named(name).solver(), case, depth=depth))


@pytest.mark.parametrize(
    "original",
    [one for name in SETS for one in originals(name) if not one.scheme.is_gas],
    ids=lambda m: m.name,
)
def test_an_original_passes(original):
    assert verdict(verify(original.solver(), CASES, depth="quick")).heading == "PASS"


def test_the_oracle_finds_no_harm_in_an_original():
    assert not decide(originals("tuning")[0], shortcut=False).harmful


def test_the_oracle_finds_an_instability_that_still_converges():
    assert "is unstable" in label(named("eno3:30:27:-->+")).why


@pytest.mark.parametrize("index", range(HANDFUL))
def test_a_mutant_fails_just_if_it_is_harmful_and_gets_no_wrong_cause(index):
    found = score(sample("tuning", index + 1, SEED)[index])
    assert found["failed"] == found["harmful"], found
    assert (found["wrong"], found["without_a_lead"], found["broke_off"]) == ([], 0, 0), found


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("weno5:12:77:3.0->3.03", "advection_sine"),
        ("weno5:14:38:2.0->2.02", "advection_square"),
        ("weno5:15:26:1e-6->2e-06", "advection_square"),
    ],
    ids=["an order that dips", "ripples that level off", "ripples that are small"],
)
def test_what_recovers_on_finer_meshes_does_not_fail(name, case):
    assert judged(name, case).word != "FAIL"


def test_an_order_that_is_still_dropping_is_undecided():
    """Up to 51,200 cells its orders are 2.0, 1.6, 0.6, 1.5, 2.0, 2.0 and 2.0."""
    assert judged("uno:50:46:0.5->1.0", "advection_leftward", "standard").word == "UNDECIDED"


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("muscl:26:40:1->2", "advection_sine"),
        ("muscl:14:38:*->/", "burgers_shock"),
        ("muscl:26:32:-->+", "red_light"),
        ("muscl:29:40:i->i+1", "burgers_sine"),
        ("muscl:28:32:0.5->0.505", "burgers_shock"),
        ("muscl:14:58:*->/", "burgers_shock"),
        ("godunov:46:35:-->+", "green_light"),
        ("godunov:29:14:fmax->fmin", "burgers_transonic_fan"),
        ("central:58:15:j->j+1", "burgers_shock"),
        ("llf:8:30:+2.0*b*uLeft->", "burgers_shock"),
        ("koren:13:44:fmax->fmin", "burgers_shock"),
        ("osher:8:28:*->/", "advection_outflow"),
        ("llf:11:23:0.5->1.0", "advection_square"),
        ("albada:42:43:i->i+1", "burgers_shock"),
        ("albada:12:47:+->-", "green_light"),
        ("harten:42:16:J->J+1", "advection_sine"),
        ("fct:54:70:1->2", "advection_sine"),
        ("tadmor:59:19:>-><", "burgers_shock"),
        ("hancock:7:57:2.0->1.0", "green_light"),
        ("koren:13:12:<->>", "burgers_shock"),
        ("muscl:42:40:2.0->4.0", "light_traffic"),
        ("weno5:16:25:-->+", "red_light"),
        ("koren:21:31:0.0->1.0", "light_traffic"),
        ("godunov:14:18:+2.0*b*qr->", "burgers_transonic_fan"),
    ],
    ids=[
        "one way only",
        "fast waves only",
        "some states only",
        "smooth only",
        "coarse meshes only",
        "viscosity",
        "a frozen jump",
        "a step too long for a fan",
        "one wave only",
        "plain jumps only",
        "some slopes only",
        "one sign only",
        "too much viscosity",
        "a difference over two cells",
        "a downwind flux",
        "an index that only rough data show",
        "an index that only another flux shows",
        "a step that stops short",
        "a wave speed that is wrong for shocks too",
        "one sign of the slope in each direction",
        "a mirror that moves the states",
        "mass that very fast waves carry out",
        "a branch that holds some states still",
        "a wave speed that is wrong for other states too",
    ],
)
def test_a_rerun_that_passes_by_luck_names_no_cause(name, case):
    found = judged(name, case, "standard")
    assert found.word == "FAIL"
    assert set(found.mistakes) <= label(named(name)).true_causes


@pytest.mark.parametrize(
    ("name", "case", "cause"),
    [
        ("koren:29:32:1->0", "advection_sine", "boundary"),
        ("godunov:31:30:2.0->4.0", "light_traffic", "time-step"),
        ("umist:31:17:>-><", "burgers_shock", "speed"),
        ("central:7:43:+quad*v*v->", "burgers_sine", "speed"),
    ],
    ids=[
        "a ghost cell that also changes the step",
        "a wave speed that is too low for light traffic",
        "a time loop that never runs",
        "a flux without its term, beside a viscosity that acts",
    ],
)
def test_a_true_cause_is_named(name, case, cause):
    assert set(judged(name, case, "standard").mistakes) == {cause}
    assert cause in label(named(name)).true_causes


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("osher:8:24:2.0->2.02", "near_capacity"),
        ("tadmor:30:25:a+->", "near_capacity"),
        ("weno3:30:21:1.0->1.01", "light_traffic"),
        ("davis:46:55:1->2", "dense_traffic"),
    ],
    ids=["a sonic point", "a viscosity", "a weight", "an index at the periodic boundary"],
)
def test_what_only_weak_or_leftward_traffic_shows_fails(name, case):
    assert judged(name, case, "standard").word == "FAIL"


def test_a_weak_expansion_shock_that_costs_less_than_a_cell_is_no_pass():
    found = judged("waf:41:43:0.0->0.01", "near_capacity", "standard")
    assert (found.word, set(found.mistakes)) == ("UNDECIDED", {"entropy"})
