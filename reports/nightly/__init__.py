"""Nightly runs, their stored history, and the detection of regressions. Start at `night`."""
