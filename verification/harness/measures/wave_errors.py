"""The error of one component of a system, wave by wave."""

from typing import Any

import numpy as np

from .level import Level


def errors_by_wave(level: Level, exact: Any) -> dict[str, float]:
    """In L¹, by the name of each wave of the system's `exact` solution: every cell counts for the
    wave that is nearest to it."""
    problem: Any = level.problem
    x, misses = level.final.places, level.final.misses(exact.profiles[problem.index])
    distances = [np.maximum(wave.left - x, x - wave.right).clip(0) for wave in exact.waves]
    errors = np.abs(misses) * level.final.weights(problem)
    sums = np.bincount(np.argmin(distances, axis=0), errors, len(exact.waves))
    return {wave.name: float(error) for wave, error in zip(exact.waves, sums, strict=True)}
