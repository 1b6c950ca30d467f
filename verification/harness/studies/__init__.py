"""Studies, which run a solver on a case for the checks to measure.

`study.py` holds the base class, `refinement.py` the grid-refinement study, and `registry.py` the
checks that a study can select.
"""
