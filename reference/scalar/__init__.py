"""Scalar conservation laws on an interval, and the entropy solutions of any scalar problem."""
