"""Shu and Osher's problem, in which a Mach 3 shock runs into a density wave, solved by hllc.py.

It has no exact solution. Run: python examples/shu_osher.py
"""

from types import SimpleNamespace

import numpy as np
from hllc import hllc

import ftlverify as ftl

GAS = ftl.Euler(1.4)


def initial_averages(edges):
    """The shock starts at x = −4, which must be an edge."""
    rho = 1 - 0.2 * np.diff(np.cos(5 * edges)) / (5 * np.diff(edges))
    ahead = np.array([rho, np.zeros_like(rho), np.ones_like(rho)])
    behind = np.array([[3.857143], [2.629369], [10.33333]])
    return GAS.conserved(np.where(edges[1:] + edges[:-1] < -8, behind, ahead))


# All that `hllc` asks of a problem.
PROBLEM = SimpleNamespace(
    system=GAS,
    domain=(-5, 5),
    boundary="open",
    has_a_source=False,
    initial=SimpleNamespace(averages=initial_averages),
)

solutions = []
for n_cells in (200, 400, 800, 1600, 3200):
    ((edges, q),) = hllc(PROBLEM, n_cells, [1.8])
    solutions.append((edges, dict(zip(GAS.components, q, strict=True))))

table = ftl.converge(solutions)
print(table[["variable", "n_cells", "difference", "order", "error_estimate"]].to_string())
print(table.attrs["summary"])
