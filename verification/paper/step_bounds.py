"""The maximum and the total variation of a particle run at every step, against their bounds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...solver import Run
from ...solver.model.arrays import Array
from ..harness.measures.measurement import Measurement, largest, noting
from ..harness.measures.tolerances import RoundOff
from ..harness.studies.study import Study

Score = Callable[[Array, Array], Array]


def measures_of(rho: Array) -> tuple[Array, Array, Array, Array]:
    """max R_i, min R_i, TV and R_{N−1} for each row of densities."""
    padded = np.zeros((len(rho), rho.shape[1] + 2))  # with vacuum on both sides
    padded[:, 1:-1] = rho
    variation = np.abs(padded[:, 1:] - padded[:, :-1]).sum(axis=1)
    return rho.max(axis=1), rho.min(axis=1), variation, rho[:, -1]


def every_step(run: Run) -> tuple[Array, Array, Array, Array]:
    """The same by step: from the snapshots if all are there, or else from the monitor."""
    if run.monitor is None or np.array_equal(run.steps, np.arange(run.n_steps + 1)):
        return measures_of(run.densities)
    seen = run.monitor
    return seen.max_density, seen.min_density, seen.total_variation, seen.last_density


def _at_step(
    study: Study, run: Run, values: Array, bound: float, what: str, score: Score
) -> Measurement:
    """The largest of `values`, by step, and the cell that `score(before, after)` ranks highest.

    A large run does not store its steps, so after a failure it is repeated to find the cell.
    """
    found, step = largest(values, bound, what, "step"), int(np.argmax(values))
    wanted = [max(step - 1, 0), step]
    holds = np.equal.outer(wanted, run.steps)  # [wanted step, snapshot]
    if holds.any(axis=1).all():
        rows = run.densities[holds.argmax(axis=1)]
    elif found.margin < 0:
        rows = study.particles.run(run.problem, run.n_cells, run.n_steps, wanted).densities
    else:
        return noting(found, f"N = {run.n_cells}")
    cell = int(np.argmax(score(*rows)))
    return noting(found, f"cell {cell} of N = {run.n_cells}, where ρ = {rows[1, cell]:.15g}")


def bounded_by(study: Study, run: Run, ceiling: float, name: str) -> Measurement:
    """0 < R_i^m ≤ ceiling."""
    highest, lowest, _, _ = every_step(run)
    tolerance = RoundOff.of_run(run).density
    if (lowest <= 0).any():
        first = (np.arange(lowest.size) == np.argmax(lowest <= 0)) * np.maximum(-lowest, 1e-300)
        found = _at_step(study, run, first / ceiling, 0, f"−ρ/{name}", lambda _, rho: -rho)
        return replace(found, bound=tolerance, fault=True)
    return _at_step(
        study, run, highest / ceiling - 1, tolerance, f"ρ/{name} − 1", lambda _, rho: rho
    )


def variation_falls(study: Study, run: Run) -> Measurement:
    def steepening(before: Array, after: Array) -> Array:
        return np.abs(np.append(after[1:], 0) - after) - np.abs(np.append(before[1:], 0) - before)

    data, variation = run.problem.initial, every_step(run)[2]
    # Against the least so far, so that many rises within round-off cannot add up unseen.
    least = np.minimum.accumulate(np.append(data.total_variation, variation[:-1]))
    rise, tolerance = (variation - least) / data.maximum, RoundOff.of_run(run).variation
    return _at_step(study, run, rise, tolerance, "the rise of TV over max ρ̄", steepening)
