"""The step law of a stored row is read back from its label."""

import pytest

from ftlverify.verification.harness.adapters.step_laws import StepLaw
from ftlverify.verification.harness.planning import plan


def test_every_law_of_the_suite_is_read_back_from_its_label():
    laws = {study.law for study in plan() if hasattr(study, "law")}
    assert len(laws) == 7
    assert {StepLaw.from_label(law.label) for law in laws} == laws


@pytest.mark.parametrize("label", ["the solver's own", "", "Courant 0.9"])
def test_other_steps_have_no_law(label):
    assert StepLaw.from_label(label) is None
