"""Errors, orders, residuals and tolerances: numbers, and no verdicts."""
