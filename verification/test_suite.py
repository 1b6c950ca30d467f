"""The suite: one test for each check of each study. The options come from the pytest plugin."""


def test(check):
    check()
