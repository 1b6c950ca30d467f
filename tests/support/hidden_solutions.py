"""How often the error estimate of `converge` covers the true error, on the random trials.

Run: python tests/support/hidden_solutions.py FIRST_SEED COUNT

Each correct solver is run as `converge --run` would run it, and is judged again on only three
meshes. The exact solution is used afterwards, to find the true error of the finest mesh.
"""

import functools
import sys

import numpy as np
import pandas as pd

from ftlverify import Density, SystemProblem
from ftlverify.verification.harness.converging import Options, refine_until_decided
from ftlverify.verification.harness.measures.components import components_of
from ftlverify.verification.harness.measures.norms import norms
from ftlverify.verification.harness.measures.references import exact
from ftlverify.verification.harness.measures.snapshot import Snapshot
from ftlverify.verification.harness.variable_verdicts import judge
from ftlverify.verification.readers.solutions.meshes import snapshot_of_points
from ftlverify.verification.selftest import draws, system_pairs

COARSEST, THREE_MESHES = 100, (200, 400, 800)


def true_error(problem, x, u):
    """The L¹ error of the averages or point values, and the bound on the reference's own."""
    if len(x) == len(u):
        snapshot = snapshot_of_points(x, u, problem)
    else:
        snapshot = Snapshot(Density.signed(x, u))
    solution = exact(problem, 1).solutions[-1]
    return norms(problem, snapshot, solution).l1, solution.error_bound


def trial(seed):
    """Yield a row for each way of running and each variable. Every third problem is a system."""
    pair = system_pairs.correct_pair(seed // 3) if seed % 3 == 2 else draws.correct_pair(seed)
    problem = pair.problem
    parts = components_of(problem) if isinstance(problem, SystemProblem) else [problem]

    @functools.cache
    def solve(n_cells):
        return list(pair.solver(problem, n_cells, [0.0, problem.final_time]))[-1]

    def run(n_cells):
        return Options.checked().read(solve(n_cells), str(n_cells))

    studies = {
        "as with --run": refine_until_decided(run, COARSEST),
        "three meshes": judge(list(map(run, THREE_MESHES)), None, None),
    }
    for meshes, study in studies.items():
        x, q = solve(int(study.files[-1]))
        for part, u, variable in zip(parts, np.atleast_2d(q), study.variables, strict=True):
            error, bound = true_error(part, x, u)
            # Where the error is within the reference's own, the ratio is not known.
            ratio = variable.error_estimate / error if error > bound else np.nan
            yield {"seed": seed, "meshes": meshes, "verdict": study.verdict, "ratio": ratio}


def summary(rows):
    """The verdicts on the solvers, and the estimates over the true errors of their variables."""
    table = pd.DataFrame(rows)
    ratios = table.dropna().groupby("meshes")["ratio"]
    solvers = table.drop_duplicates(["seed", "meshes"])
    return pd.crosstab(solvers["meshes"], solvers["verdict"]).assign(
        estimates=ratios.size(),
        covered=ratios.agg(lambda ratio: (ratio >= 1).mean()),
        median=ratios.median(),
        ninth_decile=ratios.quantile(0.9),
    )


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    rows = [row for seed in range(first, first + count) for row in trial(seed)]
    print(summary(rows).round(3).to_string())
    print(
        "failed:",
        sorted({(row["seed"], row["meshes"]) for row in rows if row["verdict"] == "fail"}),
    )
