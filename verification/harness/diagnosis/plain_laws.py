"""Problems with the flux and the states of a stated one, but with no source and no viscosity."""

import functools

from ....reference.manufactured.stated_problem import StatedProblem
from ....reference.scalar.scalar_problem import AnyProblem, ScalarProblem
from ....solver import Flux, InputError, Profile
from ..studies.probes import has_waves, smooth_wave
from .changes import is_linear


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
