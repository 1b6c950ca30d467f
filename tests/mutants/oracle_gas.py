"""Whether a mutant of a gas solver violates a declared property, and which causes are true.

Each test takes the runs of a mutant and a trial, and raises `Harm`.
"""

from contextlib import suppress
from functools import cache

import numpy as np
from c_solvers import GAS_CASES
from oracle_causes import NUMERICAL_FLUX
from oracle_harms import COARSE_RUNS, OUTPUTS, ROUND_OFF, Harm, Runs, lasting
from oracle_problems import Trial, exact

from ftlverify.solver import Euler, SystemProblem, simple_wave
from ftlverify.verification.cases.selection import load_problem

ROLES = {"euler_simple_wave": "smooth", "euler_sonic_sod": "fan"}
ROLES["euler_simple_wave_leftward"] = "smooth"
OFF_BALANCE = 1e-8  # of a component's flux times T: above round-off, and what reaches an end early


@cache
def gas_trials(*roles):
    """Return the trials with one of the roles, or all. Each is followed by its mirror image."""
    if roles:
        return tuple(trial for trial in gas_trials() if trial.role in roles)
    trials = [Trial(name, ROLES.get(name, "jumps"), load_problem(name)) for name in GAS_CASES]
    states = [(1, 0.3, 1), (0.4, -0.2, 0.5), (1, 0.3, 1)]
    patch = SystemProblem.from_steps(Euler(), [0, 0.4, 0.6, 1], states, 0.03, "periodic")
    trials.append(Trial("a patch on a ring", "patch", patch))
    return tuple(each for trial in trials for each in (trial, _mirrored(trial)))


def _mirrored(trial):
    old, flip = trial.problem, [1, -1, 1]
    if old.is_smooth:
        wave = old.state * flip, old.amplitude, 0 if old.family else -1, old.domain
        new = simple_wave(old.system, *wave, final_time=old.final_time)
    else:
        steps = sum(old.domain) - old.edges[::-1], old.states[::-1] * flip
        new = SystemProblem.from_steps(old.system, *steps, old.final_time, old.boundary)
    return Trial(f"{trial.name}, mirrored", trial.role, new)


@cache
def _sizes(trial):
    return np.abs(exact(trial, 100)).max(axis=1, keepdims=True)


class GasRuns(Runs):
    """Frames have the shape (times, components, cells)."""

    @property
    def original(self):
        return _runs_of(self.mutant.original())

    def sound_frames(self, trial, n_cells, outputs):
        q = self.frames(trial, n_cells, outputs)
        if not (np.abs(q) < 100 * _sizes(trial)).all():
            raise Harm("blows up")
        if len(q) < len(OUTPUTS[outputs]):
            raise Harm("raises: it takes too many steps")
        if trial.problem.system.primitive(q.swapaxes(0, 1))[::2].min() < 0:
            raise Harm("has a negative density or pressure")
        return q

    def errors(self, trial, n_cells):
        return np.abs(self.final(trial, n_cells) - exact(trial, n_cells)) / _sizes(trial)


_runs_of = cache(GasRuns)


def same_gas_as_original(runs):
    return all(
        np.array_equal(runs.frames(trial, *run), runs.original.frames(trial, *run))
        for run in COARSE_RUNS
        for trial in gas_trials()
    )


def first_gas_harm(runs, among=None):
    """Describe the first violated property, or return "". Cheap tests come first."""
    for test, trials in (
        (coarse_runs, gas_trials()),
        (balance, gas_trials("jumps", "fan")),
        (order, gas_trials("smooth")),
        (fan_opens, gas_trials("fan")),
        (convergence, gas_trials("jumps", "fan")),
    ):
        for trial in trials:
            if among is None or trial in among:
                try:
                    test(runs, trial)
                except Harm as harm:
                    return f"{harm} ({trial.name})"
    return ""


def coarse_runs(runs, trial):
    for run in COARSE_RUNS:
        totals = (runs.sound_frames(trial, *run) / _sizes(trial)).mean(axis=2)
        drift = np.ptp(totals, axis=0).max()
        if trial.problem.boundary == "periodic" and drift > ROUND_OFF:
            raise Harm(f"changes a total on a periodic domain by {drift:.1e}")


def balance(runs, trial):
    """Each total grows by t (f(left) − f(right)), while the waves are far from the boundaries."""
    for outputs in ("close", "uneven"):
        runs.sound_frames(trial, 400, outputs)
        gains, rate, shares = _gains(runs, trial, 400, outputs)
        if (miss := np.abs(gains - np.outer(shares, rate)).max()) > OFF_BALANCE:
            raise Harm(f"has a wrong time, speed or flux: a total is off by {miss:.1e}")


def _gains(runs, trial, n_cells, outputs):
    """What the totals gain up to T/2, what they should by T, and the shares of T."""
    problem, shares = trial.problem, OUTPUTS[outputs]
    left, right = map(problem.flux, problem.far_states)
    scales = _sizes(trial)[:, 0] * problem.max_speed
    totals = runs.frames(trial, n_cells, outputs)[: (shares <= 0.5).sum()].mean(axis=2)
    gains = (totals - totals[0]) * np.ptp(problem.domain) / problem.final_time
    return gains / scales, (left - right) / scales, shares[: len(gains)]


def order(runs, trial):
    """Also a term of low order that does not yet outweigh the original's error."""
    errors = [runs.errors(trial, n).mean(axis=1) for n in (400, 1600)]
    if (shown := np.log2(errors[0] / errors[1]).min() / 2) < runs.scheme.order - 0.4:
        raise Harm(f"shows order {shown:.2f} up to 1600 cells")
    gaps = [runs.final(trial, n) - runs.original.final(trial, n) for n in (200, 400, 800, 1600)]
    distances = np.array([np.abs(gap).mean() for gap in gaps])
    for whole in range(runs.scheme.order if distances.min() > ROUND_OFF else 0):
        if np.abs(-np.diff(np.log2(distances)) - whole).max() < 0.1:
            raise Harm(f"has an error term of order {whole}")


def fan_opens(runs, trial):
    """The sonic point stays where the jump was."""

    def largest_jump(runs, n_cells):
        sonic = round(n_cells * trial.problem.edges[1])
        return np.abs(np.diff(runs.final(trial, n_cells)[0, sonic - 5 : sonic + 5])).max()

    if left := lasting(largest_jump, runs, floor=lambda n_cells: 0):
        raise Harm(f"leaves a jump of {left:.1e} in a fan")


def convergence(runs, trial):
    def error(runs, n_cells):
        return runs.errors(trial, n_cells).mean()

    if left := lasting(error, runs, floor=lambda n_cells: 1 / n_cells):
        raise Harm(f"does not converge: an error of {left:.1e} stays")


def measured_gas_causes(runs):
    parts = set(runs.mutant.parts)
    if "ends" in parts:
        return set()
    with np.errstate(all="ignore"):
        if any(_changes_a_total(runs, trial) for trial in gas_trials("patch")):
            causes = {"conservation"}
        else:
            causes = _causes_of_imbalance(runs)
    pairs = zip(gas_trials()[::2], gas_trials()[1::2], strict=True)
    if any(bool(first_gas_harm(runs, [a])) != bool(first_gas_harm(runs, [b])) for a, b in pairs):
        causes.add("direction")
    if parts & NUMERICAL_FLUX and not causes - {"direction"} and _keeps_a_jump(runs):
        causes.add("entropy")
    return causes


def _changes_a_total(runs, trial):
    """Return whether an integral changes in the first few steps, and so before a blow-up."""
    q = runs.frames(trial, 400, "uneven")[:4]
    sizes = np.abs(q).max(axis=(1, 2))[:, None]
    return (np.abs(q.mean(axis=2) - q[0].mean(axis=1)) > ROUND_OFF * sizes).any()


def _causes_of_imbalance(runs):
    """Return the causes that the flux balance shows.

    With right fluxes the gains are in proportion, and then give the time that was reached.
    """
    stretches, offsets = [], []
    for trial in gas_trials("jumps", "fan"):
        first_step, rate, _ = _gains(runs, trial, 50, "close")  # for those that soon blow up
        gains, _, shares = _gains(runs, trial, 400, "uneven")
        for gain in [*first_step[1:2], *gains[np.abs(gains).max(axis=1) < 100]]:
            if np.abs(gain - gain @ rate / (rate @ rate) * rate).max() > OFF_BALANCE:
                return {"flux"}
        reached = gains[1:] @ rate / (rate @ rate)
        step = runs.scheme.courant / (400 * trial.problem.max_speed * trial.problem.final_time)
        stretches += list(reached / shares[1:] - 1)
        offsets += list(np.abs(reached - shares[1:]) / step)
    stretches, offsets = (np.array(x)[np.isfinite(x)] for x in (stretches, offsets))
    if np.abs(stretches).max(initial=0) < 1e-6:
        return set()
    if np.ptp(stretches) < 0.2 * np.abs(stretches).max():
        return {"speed"}
    return {"final-time"} if max(offsets) < 2 else set()


def _keeps_a_jump(runs):
    """At the sonic point, though smooth solutions converge."""
    with suppress(Harm):
        for trial in gas_trials("smooth"):
            if runs.errors(trial, 400).mean() > 0.5 * runs.errors(trial, 100).mean():
                return False
        return any("in a fan" in first_gas_harm(runs, [trial]) for trial in gas_trials("fan"))
    return False
