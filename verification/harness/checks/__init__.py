"""The checks that apply to every solver. `limits.py` decides whether a defect tends to zero."""
