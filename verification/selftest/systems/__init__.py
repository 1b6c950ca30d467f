"""Correct and faulty solvers of gas dynamics and shallow water."""
