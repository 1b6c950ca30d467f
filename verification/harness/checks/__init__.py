"""Measurements of what any solver must satisfy. `limits.py` holds the rule for what must vanish."""
