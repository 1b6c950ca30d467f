"""A problem with a stated solution. `expressions` and `terms` load SymPy, so import them late."""
