"""A claim of one's own: run it with pytest, or add it to a command with --claims."""

import numpy as np

import ftlverify as ftl


@ftl.claim("Oleinik")
def test_oleinik(run):
    """t (v(R_{i+1}) − v(R_i)) ≤ x_{i+1} − x_i."""
    v, gaps = run.problem.velocity(run.densities), np.diff(run.positions)
    slopes = np.diff(v) / gaps[:, :-1]
    ftl.assert_at_most(run.times[:, None] * slopes, 1, what="t Δv/Δx", at=["step", "cell"])
