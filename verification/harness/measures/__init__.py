"""Measures of a numerical solution: errors, orders, residuals and tolerances, but no verdicts."""
