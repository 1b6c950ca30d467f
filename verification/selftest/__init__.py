"""Correct and faulty solvers, which test the checks."""
