"""What any solver owes. `limits.py` holds the one rule for what must vanish."""
