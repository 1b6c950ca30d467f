"""Whether a mutant breaks a promise: plain comparisons with exact solutions and its original.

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
    """The first broken promise in words, or "". Cheap tests come first."""
    converging = trials("smooth", "jumps", "fan")
    for test, its_trials in (
        (coarse_runs, trials()),
        (balance, trials("balance")),
        (order, trials("smooth")),
        (fan_opens, trials("fan")),
        (end_cells, converging),
        (convergence, converging),
        (fine_runs, converging),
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
    (low, high), ring = trial.problem.state_range, trial.problem.boundary == "periodic"
    if ring and (drift := np.ptp(u.mean(axis=1))) > ROUND_OFF:
        raise Harm(f"changes the mass on a ring by {drift:.1e}")
    if runs.scheme.bounds and (excess := max(u.max() - high, low - u.min())) > ROUND_OFF:
        raise Harm(f"leaves the bounds by {excess:.1e}")
    variation = np.abs(np.diff(u, append=u[:, :1] if ring else u[:, -1:])).sum(axis=1)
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
    """The error must fall at the declared order, and so must the distance from the original.

    The distance shows a term of low order long before it outweighs the scheme's own error.
    """

    def error(n_cells):
        return runs.errors(trial, n_cells).mean()

    def distance(n_cells):
        return np.abs(runs.final(trial, n_cells) - runs.original.final(trial, n_cells)).mean()

    for size in (error, distance):
        for n_cells, clear_loss in ((400, np.inf), (1600, 0.85), (6400, 0.4)):
            if size(n_cells) < ROUND_OFF / 10:
                break
            shown = np.log2(max(size(n_cells // 4), 1e-300) / size(n_cells)) / 2
            if runs.scheme.order - shown > clear_loss:
                raise Harm(f"shows order {shown:.2f} up to {n_cells} cells, by its {size.__name__}")
            if runs.scheme.order - shown < 0.25 and n_cells > 400:
                break


def fan_opens(runs, trial):
    def largest_jump(runs, n_cells):
        return np.abs(np.diff(runs.final(trial, n_cells))).max() / trial.height

    if left := _lasting(largest_jump, runs, margin=1.5, fall=0.7):
        raise Harm(f"leaves a jump of {left:.1e} in a fan")


def end_cells(runs, trial):
    def end_error(runs, n_cells):
        return runs.errors(trial, n_cells)[np.r_[-4:4]].max()

    if left := _lasting(end_error, runs, margin=1.5, fall=0.7):
        raise Harm(f"leaves an error of {left:.1e} at an end")


def convergence(runs, trial):
    if left := _lasting(lambda runs, n: runs.errors(trial, n).mean(), runs, margin=1.1, fall=0.62):
        raise Harm(f"does not converge: an error of {left:.1e} stays")


def _lasting(size, runs, margin, fall):
    """What is left of an error that does not fall with the mesh size, and else 0.

    It passes once it is within `margin` times the original's, or halves on four times the cells.
    On the finest mesh it need only shrink by `fall`.
    """
    for n_cells, enough in ((400, 0), (1600, 0.52), (6400, fall)):
        now = size(runs, n_cells)
        if now <= margin * size(runs.original, n_cells) + 1e-7:
            return 0
        if enough and now <= enough * size(runs, n_cells // 4):
            return 0
        if n_cells == 1600 and now > max(0.9 * size(runs, 400), 0.01):
            break
    return now
