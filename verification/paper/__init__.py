"""The mission: the paper's scheme against the paper's statements. Start with `claims.py`."""
