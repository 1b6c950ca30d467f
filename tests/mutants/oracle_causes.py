"""Which named causes are true of a mutant, from its part and from plain measurements."""

import numpy as np
from oracle_harms import ROUND_OFF, Harm, fan_opens, first_harm
from oracle_problems import trials
from scipy.optimize import minimize_scalar

OF_A_PART = {"ends": "boundary", "step-size": "time-step", "clock": "final-time"}
NUMERICAL_FLUX = {"flux", "wave-speed", "entropy-fix"}


def causes_by_part(mutant):
    return {OF_A_PART[part] for part in mutant.parts if part in OF_A_PART}


def measured_causes(runs):
    parts = set(runs.mutant.parts)
    if "ends" in parts:
        return set()
    found = {
        "speed": any(speed_error(runs, trial) for trial in trials("smooth", "front")),
        "conservation": any(_changes_mass(runs, trial) for trial in trials("patch")),
        "direction": any(_fails_one_way(runs, flux) for flux in ("linear", "burgers")),
        "entropy": parts & NUMERICAL_FLUX and _smooth_is_right(runs) and _keeps_a_jump(runs),
    }
    return {cause for cause, true in found.items() if true}


def speed_error(runs, trial):
    """ε if the smooth solution converges to the exact one at the time (1 + ε) t, and else 0."""
    fits = []
    for n_cells in (100, 283, 811):  # not nested, so that a missed last step differs on each
        try:
            stretch, misfit = _best_time(trial, runs.final(trial, n_cells))
        except Harm:
            return 0
        if fits and misfit > 0.6 * fits[-1][1] + 1e-7:
            return 0
        fits.append((stretch - 1, misfit))
    (coarse, _), (middle, _), (fine, _) = fits
    has_converged = abs(fine - middle) < 0.2 * abs(fine) and abs(fine - coarse) < 0.6 * abs(fine)
    return fine if has_converged and abs(fine) > 2e-4 else 0


def _best_time(trial, u):
    """The multiple s of the final time at which u = u₀(x − f′(u) s T) fits best, and the misfit."""
    problem = trial.problem
    edges = np.linspace(*problem.domain, u.size + 1)
    centres, paths = (edges[:-1] + edges[1:]) / 2, problem.flux.speed(u) * problem.final_time

    def misfit(stretch):
        return np.mean((problem.initial(centres - stretch * paths) - u) ** 2)

    guess = min(np.arange(-1, 3.1, 0.5), key=lambda s: misfit(s) + 1e-9 * abs(s - 1))
    best = minimize_scalar(misfit, bounds=(guess - 0.5, guess + 0.5), options={"xatol": 1e-8})
    return best.x, np.sqrt(best.fun)


def _changes_mass(runs, trial):
    """Return whether the mass of a window changes in a few steps.

    No wave from the patch or from the periodic boundary has reached the edges of that window.
    """
    u = runs.frames(trial, 400, "uneven")[:5, 80:-80]
    sizes = np.abs(u).max(axis=1)
    u, sizes = u[sizes < 1e100], sizes[sizes < 1e100]
    return (np.abs(u.mean(axis=1) - u[0].mean()) > ROUND_OFF * np.maximum(sizes, 1)).any()


def _fails_one_way(runs, flux):
    left, right = ([trial for trial in trials() if trial.one_way == (flux, way)] for way in (-1, 1))
    return bool(first_harm(runs, left)) != bool(first_harm(runs, right))


def _smooth_is_right(runs):
    try:
        return all(
            runs.errors(trial, 400).mean() < 0.5 * runs.errors(trial, 100).mean()
            for trial in trials("smooth")
        )
    except Harm:
        return False


def _keeps_a_jump(runs):
    for trial in trials("fan"):
        try:
            fan_opens(runs, trial)
        except Harm as harm:
            if "in a fan" in str(harm):
                return True
    return False
