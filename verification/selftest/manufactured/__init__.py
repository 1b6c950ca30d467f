"""Correct and faulty solvers of problems with a stated solution."""
