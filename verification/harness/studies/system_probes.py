"""Small problems with a system's own units and ends, built so that one mistake must show."""

import numpy as np

from ....reference.systems.simple_wave_problem import SimpleWaveProblem, SoundPulse
from ....reference.systems.system_problem import SystemProblem
from ....solver.model.tags import GIVEN
from ..measures.jumps import is_sonic
from .probes import BREAKS

MACH = 0.4  # every term of the flux counts, and no speed is near 0
AMPLITUDE = 0.2  # of the sound wave, in sound speeds
SOUND_TRAVEL = 0.057  # of the domain, by sound
STEP_TRAVEL = 0.012  # from the steps: even the tails of their waves leave the middles constant
STEP_UP = (1.3, 0.6, 1.6)  # from the outer to the middle state, in the primitive variables


def sound_wave(problem: SystemProblem) -> SimpleWaveProblem | None:
    """A simple wave in the densest state of the data. It runs as their flow does."""
    if problem.has_a_source or problem.ends == GIVEN:
        return None
    system = problem.system
    w = system.primitive(problem.initial(np.linspace(*problem.domain, 257)))
    state = w[:, np.lexsort([w[-1], w[0]])[-1]].copy()
    if not (sound := float(system.sound_speed(state))):
        return None
    side = -1 if w[1].sum() < 0 else 1
    state[1] = side * MACH * sound
    kind = SoundPulse if problem.far_states else SimpleWaveProblem
    t = SOUND_TRAVEL * float(np.ptp(problem.domain)) / sound
    wave = state, AMPLITUDE, 0 if side < 0 else -1, problem.domain
    return kind(system, t, problem.boundary, *wave)


def step_up_and_down(wave: SimpleWaveProblem, share: float) -> SystemProblem:
    """From the wave's state to one in which every flux differs, for this share of a few steps."""
    (a, b), outer = wave.domain, wave.state
    states = [outer, outer * STEP_UP[: outer.size], outer]
    edges = np.r_[a, a + (b - a) * BREAKS[[0, -1]], b]
    t = share * STEP_TRAVEL * (b - a) / wave.max_speed
    return SystemProblem.from_steps(wave.system, edges, states, t, wave.boundary)


def expansion_shock(problem: SystemProblem) -> SystemProblem | None:
    """If it has a sonic fan: a shock of that family, brought to rest, with its sides swapped.
    That is a weak solution, but the entropy solution is a fan."""
    waves = (wave for jump in getattr(problem, "jumps", ()) for wave in jump.waves)
    if (fan := next(filter(is_sonic, waves), None)) is None:
        return None
    system, state = problem.system, max(fan.states, key=lambda w: w[0]).copy()
    state[1] = MACH * system.sound_speed(state)
    shock = system.riemann(state, state * [1, -1, 1][: state.size])[-1 if fan.family else 0]
    states = np.array(shock.states[::-1])
    states[:, 1] -= shock.speeds[0]
    edges = np.linspace(*problem.domain, 3)
    t = SOUND_TRAVEL * np.ptp(edges) / float(system.sound_speed(state))
    return SystemProblem.from_steps(system, edges, states, t, problem.boundary)
