"""Whether a mutant violates a declared property, against exact solutions and its original.

Each test takes the runs of a mutant and a trial, and raises `Harm`.
"""

from contextlib import suppress
from functools import cache

import numpy as np
from oracle_problems import exact, trials

ROUND_OFF = 1e-11
OUTPUTS = {  # as shares of the final time
    "last": np.array([0.0, 1.0]),
    "close": np.linspace(0, 1, 65),
    "uneven": np.array([0, 0.03, 0.1, 0.1001, 0.19, 0.33, 0.6, 1]),
}
COARSE_RUNS = (100, "uneven"), (47, "last"), (200, "close")


class Harm(Exception):
    pass


class Runs:
    """The output of one solver, each run made once."""

    def __init__(self, mutant):
        self.mutant, self.scheme = mutant, mutant.scheme
        self._solver, self._made = mutant.solver(), {}

    @property
    def original(self):
        return _runs_of(self.mutant.original())

    def frames(self, trial, n_cells, outputs):
        """A row for each time. Rows may hold anything, and are missing once the solver raised."""
        key = trial, n_cells, outputs
        if key not in self._made:
            rows, times = [], trial.problem.final_time * OUTPUTS[outputs]
            with suppress(RuntimeError):
                for _, averages in self._solver(trial.problem, n_cells, times):
                    rows.append(averages)
            self._made[key] = np.array(rows)
        return self._made[key]

    def sound_frames(self, trial, n_cells, outputs):
        u, (low, high) = self.frames(trial, n_cells, outputs), trial.problem.state_range
        if not np.abs(u - (low + high) / 2).max() < 5 * trial.height:
            raise Harm("blows up")
        if len(u) < len(OUTPUTS[outputs]):
            raise Harm("raises: it takes too many steps")
        return u

    def final(self, trial, n_cells):
        return self.sound_frames(trial, n_cells, "last")[-1]

    def errors(self, trial, n_cells):
        return np.abs(self.final(trial, n_cells) - exact(trial, n_cells)) / trial.height


_runs_of = cache(Runs)


def same_as_original(runs):
    return all(
        np.array_equal(runs.frames(trial, *run), runs.original.frames(trial, *run))
        for run in COARSE_RUNS
        for trial in trials()
    )


def first_harm(runs, among=None):
    """Describe the first violated property, or return "". Cheap tests come first."""
    converging = trials("smooth", "jumps", "fan")
    for test, its_trials in (
        (coarse_runs, trials()),
        (balance, trials("balance")),
        (order, trials("smooth")),
        (low_order_term, trials("smooth")),
        (fan_opens, trials("fan")),
        (end_cells, converging),
        (convergence, trials("jumps", "fan")),
        (fine_runs, converging),
        (growing_ripples, trials("jumps")),
    ):
        for trial in its_trials:
            if among is None or trial in among:
                try:
                    test(runs, trial)
                except Harm as harm:
                    return f"{harm} ({trial.name})"
    return ""


def coarse_runs(runs, trial):
    for run in COARSE_RUNS:
        _invariants(runs, trial, *run)


def fine_runs(runs, trial):
    _invariants(runs, trial, 400, "last")


def _invariants(runs, trial, n_cells, outputs):
    u = runs.sound_frames(trial, n_cells, outputs)
    (low, high), periodic = trial.problem.state_range, trial.problem.boundary == "periodic"
    if periodic and (drift := np.ptp(u.mean(axis=1))) > ROUND_OFF:
        raise Harm(f"changes the mass on a periodic domain by {drift:.1e}")
    if runs.scheme.bounds and (excess := max(u.max() - high, low - u.min())) > ROUND_OFF:
        raise Harm(f"leaves the bounds by {excess:.1e}")
    variation = np.abs(np.diff(u, append=u[:, :1] if periodic else u[:, -1:])).sum(axis=1)
    if runs.scheme.tv and (rise := np.diff(variation).max()) > 10 * ROUND_OFF:
        raise Harm(f"raises the total variation by {rise:.1e}")


def balance(runs, trial):
    """The mass grows by t (f(left) − f(right)): this shows the time and the speed to round-off."""
    problem = trial.problem
    inflow = -np.diff(problem.flux(np.array(problem.far_states)))[0]
    for outputs, shares in OUTPUTS.items():
        mass = runs.sound_frames(trial, 400, outputs).mean(axis=1) * np.ptp(problem.domain)
        miss = np.abs((mass - mass[0]) / (inflow * problem.final_time) - shares).max()
        if miss > 1e-8:
            raise Harm(f"has a wrong time, speed or inflow: the mass is off by {miss:.1e} of it")


def order(runs, trial):
    def error(runs, n_cells):
        return runs.errors(trial, n_cells).mean()

    for n_cells in (1600, 3200):
        excess = error(runs, n_cells) / error(runs.original, n_cells)
        shown = np.log2(error(runs, n_cells // 4) / error(runs, n_cells)) / 2
        loss = runs.scheme.order - shown
        if loss < (0.25 if n_cells == 1600 else 0.5):
            return
        if n_cells == 3200 or (loss > 0.85 and excess > 10):
            raise Harm(f"shows order {shown:.2f} up to {n_cells} cells")


def low_order_term(runs, trial):
    """The distance from the original shows such a term before it outweighs the scheme's error.

    Only a steady whole order counts: limiters and weights make the distance erratic.
    """
    gaps = [runs.final(trial, n) - runs.original.final(trial, n) for n in (200, 400, 800, 1600)]
    distances = np.array([np.abs(gap).mean() for gap in gaps])
    if distances.min() > ROUND_OFF:
        shown = -np.diff(np.log2(distances))
        for whole in range(runs.scheme.order):
            if np.abs(shown - whole).max() < 0.1:
                raise Harm(f"has an error term of order {whole}")


def fan_opens(runs, trial):
    def largest_jump(runs, n_cells):
        return np.abs(np.diff(runs.final(trial, n_cells))).max() / trial.height

    if left := lasting(largest_jump, runs, floor=lambda n_cells: 0):
        raise Harm(f"leaves a jump of {left:.1e} in a fan")


def end_cells(runs, trial):
    def end_error(runs, n_cells):
        return runs.errors(trial, n_cells)[np.r_[-4:4]].max()

    if left := lasting(end_error, runs, floor=lambda n_cells: 1e-4):
        raise Harm(f"leaves an error of {left:.1e} at an end")


def convergence(runs, trial):
    """The error at a shock depends on its place in its cell, so one cell's worth is allowed."""

    def error(runs, n_cells):
        return runs.errors(trial, n_cells).mean()

    if left := lasting(error, runs, floor=lambda n_cells: 1 / n_cells):
        raise Harm(f"does not converge: an error of {left:.1e} stays")


def growing_ripples(runs, trial):
    """Whatever was declared, a stable scheme's total variation stays bounded under refinement."""

    def variation(runs, n_cells):
        return np.abs(np.diff(runs.final(trial, n_cells))).sum()

    for n_cells in (400, 1600, 6400):
        now = variation(runs, n_cells)
        if now <= 1.25 * max(variation(runs.original, n_cells), variation(runs, n_cells // 4)):
            return
    raise Harm(f"is unstable: the total variation grows to {now:.1e}")


def lasting(size, runs, floor):
    """What is left of an error that does not fall with the mesh size, and else 0.

    It passes once it is near the original's or the floor, or falls enough on four times the cells.
    """
    for n_cells, enough in ((400, 0), (1600, 0.55), (6400, 0.7)):
        now = size(runs, n_cells)
        if now <= max(1.25 * size(runs.original, n_cells), floor(n_cells)):
            return 0
        if enough and now <= enough * size(runs, n_cells // 4):
            return 0
        if n_cells == 1600 and now > max(0.9 * size(runs, 400), 0.01):
            break
    return now
