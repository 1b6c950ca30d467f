"""Further problems on which a suspected cause is tried.

A change that mends a solver must do so beyond the one case. So it is tried on rough data with
every flux that the solver declares, and for a manufactured solution on the plain conservation law.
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
from ..measures.thresholds import RIPPLES, SMALL
from ..measures.tolerances import height
from ..studies.probes import (
    PROBE_CELLS,
    Probes,
    composite_profile,
    crossing_time,
    has_waves,
    piecewise_constant_probe,
    smooth_wave,
)
from .changes import Mirrored, is_linear, mirror_of, until

OUTPUT_TIMES = 17  # a few steps apart, so that the solver takes its own
FEW_STEPS = 8  # too few for round-off to grow
SHORT_STEP = 0.05  # in cells crossed: a wrong value at a far end may shorten the solver's own step
NO_DECLARATION = Declaration(bounds=False, tv=False)


@functools.lru_cache(maxsize=8)
def declared_laws(patterns: tuple[str, ...]) -> list[AnyProblem]:
    """Of the classic cases that these select, one for each flux and direction of its waves. An
    inflection troubles many sound schemes, so what fails there does not speak against a cure."""
    laws: dict[tuple[str, frozenset[int]], AnyProblem] = {}
    for name, text in CLASSIC_FILES.items():
        if any(p in ("classic", "all") or fnmatchcase(name, p) for p in patterns):
            law = parse_problem(text, name)
            assert isinstance(law, ScalarProblem)
            if not has_inflection(law):
                laws.setdefault((law.flux.description, directions(law)), law)
    return list(laws.values())


def directions(law: AnyProblem) -> frozenset[int]:
    """−1 if some of its waves run to the left, and 1 if some run to the right."""
    speeds = wave_speeds(law)
    return frozenset(np.sign(speeds[speeds != 0]).astype(int).tolist())


def lags_with(probes: Probes, laws: list[AnyProblem]) -> list[TimeOffset]:
    """On the staircase of each law that the solver takes."""
    levels = (probes.run(piecewise_constant_probe(law), PROBE_CELLS) for law in laws)
    return [TimeOffset.of(level, -1) for level in levels if level]


def breaks_on_rough_data(
    adapter: SolverAdapter, laws: list[AnyProblem], declaration: Declaration
) -> bool:
    """The data are too rough to converge on one mesh, so only a breach counts."""
    for rough in map(composite_profile, filter(has_waves, laws)):
        try:
            level = adapter.level(
                rough, PROBE_CELLS, np.linspace(0, rough.final_time, OUTPUT_TIMES)
            )
        except Unsupported:
            continue
        except RUN_ERRORS:
            return True
        if _has_a_breach(level, declaration):
            return True
    return False


def _has_a_breach(level: Level, declaration: Declaration) -> bool:
    """Without a promise, the ripples of a stable scheme are allowed."""
    problem, values, scale = level.problem, level.stack.values, height(level.problem)
    (low, high), variations = problem.state_range, variation_of(problem, values)
    overshoot = max(low - values.min(), values.max() - high)
    rise = np.max(variations - np.minimum.accumulate(variations))
    most_overshoot = (level.round_off.density if declaration.bounds else RIPPLES) * scale
    most_rise = level.round_off.variation * scale if declaration.tv else RIPPLES * variations[0]
    return bool(overshoot > most_overshoot or rise > most_rise)


def is_symmetric(adapter: SolverAdapter, laws: list[AnyProblem]) -> bool:
    """Whether the mirror image of rough data gives the same result, mirrored."""
    for rough in map(composite_profile, filter(has_waves, laws)):
        step = SHORT_STEP * crossing_time(rough, PROBE_CELLS)
        times = np.linspace(0, FEW_STEPS * step, FEW_STEPS + 1)
        if mirror_of(short := until(rough, times[-1])) is None:
            continue
        try:
            plain, image = (
                s.level(short, PROBE_CELLS, times) for s in (adapter, Mirrored(adapter))
            )
        except Unsupported:
            continue
        except RUN_ERRORS:
            return False
        apart = l1_distance(plain.final.steps, image.final.steps, rough.domain)
        if apart > SMALL**2 * plain.resolution + plain.negligible:
            return False
    return True


@functools.lru_cache(maxsize=32)
def plain_law(problem: AnyProblem) -> AnyProblem | None:
    """The problem itself, or else a sine on a ring with its flux at one place and time, long
    before that breaks."""
    if not isinstance(problem, StatedProblem):
        return problem
    a, b = problem.domain
    try:
        flux = Flux.from_formula(problem.flux.frozen((a + b) / 2, 0.0))
        states = Profile.piecewise_constant([a, (a + b) / 2, b], problem.state_range)
        steps = ScalarProblem(flux, states, problem.final_time)
        return smooth_wave(steps) if has_waves(steps) else None
    except InputError:
        return None


def sine_waves(problem: StatedProblem) -> tuple[AnyProblem, AnyProblem] | None:
    """That sine, driven by a source; and free. With a linear flux it too has a formula."""
    if (free := plain_law(problem)) is None:
        return None
    (a, b), (low, high), end = free.domain, free.state_range, free.final_time

    def travelling(speed: float) -> StatedProblem:
        phase = f"2*pi*(x - {(a + b) / 2!r} - {speed!r}*t)/{b - a!r}"
        sine = f"{(low + high) / 2!r} + {(high - low) / 2!r}*sin({phase})"
        return StatedProblem(free.flux.description, sine, (a, b), end, manufactured=True)

    speed = float(free.flux.speed(high))
    forced = travelling(-free.max_speed if speed > 0 else free.max_speed)
    return forced, travelling(speed) if is_linear(free) else free
