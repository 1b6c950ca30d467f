"""Follow-the-leader for the Aw–Rascle–Zhang model of traffic, with the pressure p(ρ) = ρ.

Each vehicle keeps its own w = v + p(ρ), so that ẋᵢ = wᵢ − p(ℓ/(xᵢ₊₁ − xᵢ)).

Run: ftlverify converge --run 'python examples/arz.py {cells}'
"""

import sys

import numpy as np

FINAL_TIME, COURANT = 1.0, 0.5


def arz(n_cells):
    """A platoon of density ½ on [0, 2], in which faster drivers follow slower ones."""
    x, ell = np.linspace(0, 2, n_cells + 1), 1 / n_cells
    w = 1 + 0.25 * np.cos(np.pi * x)
    n_steps = int(np.ceil(FINAL_TIME * w.max() ** 2 / (COURANT * ell)))  # since ρ ≤ max w
    for _ in range(n_steps):
        x = x + FINAL_TIME / n_steps * (w - np.append(ell / np.diff(x), 0))
    rho = ell / np.diff(x)
    return x, {"rho": rho, "v": w[:-1] - rho}


if __name__ == "__main__":
    edges, state = arz(int(sys.argv[1]))
    rows = np.column_stack([edges[:-1], edges[1:], *state.values()])
    np.savetxt(sys.stdout, rows, header="x_left x_right rho v")
