"""Further problems on which a suspected cause is tested, and the tests that are run on them.

A change that removes a solver's failure must do so beyond the one case, or it may be luck. So it is
also tried on rough data with every flux that the solver declares, and on other states. For an exact
or manufactured solution it is tried on the conservation law without source or viscosity.
"""

import functools
from fnmatch import fnmatchcase

import numpy as np

from ....reference import l1_distance
from ....reference.manufactured.stated_problem import StatedProblem
from ....reference.scalar.scalar_problem import AnyProblem, ScalarProblem
from ....solver import Flux, InputError, Profile
from ...cases.classic_cases import CLASSIC_FILES
from ...cases.problem_file import parse_problem
from ..adapters.adapter import RUN_ERRORS, Declaration, SolverAdapter, Unsupported
from ..measures.constant_states import TimeOffset
from ..measures.level import Level
from ..measures.norms import variation_of
from ..measures.smoothness import has_inflection, wave_speeds
from ..measures.thresholds import MOST_MIRROR_ASYMMETRY, MOST_STABLE_RIPPLE
from ..measures.tolerances import state_scale
from ..studies.probes import (
    PROBE_CELLS,
    Probes,
    composite_profile,
    crossing_time,
    has_waves,
    piecewise_constant_probe,
    smooth_wave,
)
from .changes import Mirrored, is_linear, mirror_of, with_final_time

OUTPUT_TIMES = 17  # on rough data: a few steps apart, so that the solver chooses its own steps
SYMMETRY_STEPS = 8  # in the test of symmetry: too few for round-off to grow
# The length of those steps, in cells crossed. They are short, since a wrong value at a distant
# boundary may shorten the step that the solver would choose.
SYMMETRY_COURANT = 0.05
NO_DECLARATION = Declaration(bounds=False, tv=False)


# The problems


@functools.lru_cache(maxsize=8)
def declared_laws(patterns: tuple[str, ...]) -> list[AnyProblem]:
    """Return one classic case for each flux and set of wave directions that `patterns` select.

    Fluxes with an inflection are left out. They trouble many sound schemes, so a failure there does
    not speak against a suspected cause.
    """
    laws: dict[tuple[str, frozenset[int]], AnyProblem] = {}
    for name, text in CLASSIC_FILES.items():
        if any(p in ("classic", "all") or fnmatchcase(name, p) for p in patterns):
            law = parse_problem(text, name)
            assert isinstance(law, ScalarProblem)
            if not has_inflection(law):
                laws.setdefault((law.flux.description, wave_directions(law)), law)
    return list(laws.values())


def wave_directions(law: AnyProblem) -> frozenset[int]:
    """Return the signs of a problem's wave speeds: −1 for leftward waves, and 1 for rightward."""
    speeds = wave_speeds(law)
    return frozenset(np.sign(speeds[speeds != 0]).astype(int).tolist())


def with_other_states(problem: AnyProblem) -> AnyProblem | None:
    """Return a problem with the same flux and wave direction, but other states.

    The data jump from the fastest state to one with a tenth of that speed. For a linear flux they
    have states of both signs. The problem must have a mirror image, and the result is None if its
    waves run both ways.
    """
    states = np.array(problem.state_range)
    speeds = problem.flux.speed(states)
    if speeds.prod() < 0:
        return None
    if is_linear(problem):
        values = np.abs(states).max() * np.array([0, -1, 1, 0])
        data = Profile.piecewise_constant(np.linspace(*problem.domain, 5), values)
        return ScalarProblem(problem.flux, data, problem.final_time, problem.boundary)
    fast = np.argmax(np.abs(speeds))
    slow = states[fast] - 0.9 * speeds[fast] * np.diff(states)[0] / np.diff(speeds)[0]
    data = Profile.piecewise_constant(np.linspace(*problem.domain, 3), [states[fast], slow])
    return ScalarProblem(problem.flux, data, problem.final_time, problem.boundary)


@functools.lru_cache(maxsize=32)
def plain_conservation_law(problem: AnyProblem) -> AnyProblem | None:
    """Return a problem u_t + f(u)_x = 0 with this flux and range of states, if there is one.

    That is the problem itself, unless its solution is a formula. Then it is a periodic sine wave,
    well before it breaks, with the flux frozen at the middle of the domain and t = 0.
    """
    if not isinstance(problem, StatedProblem):
        return problem
    a, b = problem.domain
    try:
        flux = Flux.from_formula(problem.flux.frozen((a + b) / 2, 0.0))
        states = Profile.piecewise_constant([a, (a + b) / 2, b], problem.state_range)
        two_states = ScalarProblem(flux, states, problem.final_time)
        return smooth_wave(two_states) if has_waves(two_states) else None
    except InputError:
        return None


# The tests


def probe_time_offsets_of(probes: Probes, laws: list[AnyProblem]) -> list[TimeOffset]:
    """Return the time offset on the piecewise-constant probe of each law that the solver takes."""
    levels = (probes.run(piecewise_constant_probe(law), PROBE_CELLS) for law in laws)
    return [TimeOffset.of(level, -1) for level in levels if level]


def fails_on_rough_data(
    adapter: SolverAdapter, laws: list[AnyProblem], declaration: Declaration
) -> bool:
    """Return whether the solver breaks down, or violates a bound, on rough data for any law.

    The data are too rough for one mesh to resolve, so the error is not judged.
    """
    for rough in map(composite_profile, filter(has_waves, laws)):
        times = np.linspace(0, rough.final_time, OUTPUT_TIMES)
        try:
            level = adapter.level(rough, PROBE_CELLS, times)
        except Unsupported:
            continue
        except RUN_ERRORS:
            return True
        if _violates_bounds_or_tv(level, declaration):
            return True
    return False


def _violates_bounds_or_tv(level: Level, declaration: Declaration) -> bool:
    """Return whether a run leaves the range of its data, or its total variation rises.

    A declared property must hold to round-off. An undeclared one may be violated by as much as the
    oscillations of a stable scheme.
    """
    problem, values, scale = level.problem, level.stack.values, state_scale(level.problem)
    (low, high), variations = problem.state_range, variation_of(problem, values)
    overshoot = max(low - values.min(), values.max() - high)
    rise = np.max(variations - np.minimum.accumulate(variations))
    most_overshoot = (level.round_off.density if declaration.bounds else MOST_STABLE_RIPPLE) * scale
    most_rise = (
        level.round_off.variation * scale if declaration.tv else MOST_STABLE_RIPPLE * variations[0]
    )
    return bool(overshoot > most_overshoot or rise > most_rise)


def is_symmetric(adapter: SolverAdapter, laws: list[AnyProblem]) -> bool:
    """Return whether a few steps on rough data commute with the mirror image, for every law."""
    for rough in map(composite_profile, filter(has_waves, laws)):
        step = SYMMETRY_COURANT * crossing_time(rough, PROBE_CELLS)
        times = np.linspace(0, SYMMETRY_STEPS * step, SYMMETRY_STEPS + 1)
        if mirror_of(short := with_final_time(rough, times[-1])) is None:
            continue
        try:
            plain = adapter.level(short, PROBE_CELLS, times)
            mirrored = Mirrored(adapter).level(short, PROBE_CELLS, times)
        except Unsupported:
            continue
        except RUN_ERRORS:
            return False
        distance = l1_distance(
            plain.final.covering(rough), mirrored.final.covering(rough), rough.domain
        )
        if distance > MOST_MIRROR_ASYMMETRY * plain.resolution + plain.negligible:
            return False
    return True
