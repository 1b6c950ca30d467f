"""The part of an open domain that no reflection from its boundaries can have reached.

The exact solution of a system lets its waves leave. A numerical boundary reflects a part of a wave
that leaves into subsonic flow, and the reflection runs back at a characteristic speed. So the
solution is determined by the data only outside the range of influence of the boundaries, from the
time at which the first wave reached each.
"""

import numpy as np

from ....reference import l1_distance
from ....reference.systems.step_problem import StepProblem
from .components import components_of, solutions_of
from .level import Level
from .norms import l1_error
from .thresholds import LEAST_UNREACHED_SHARE, MOST_REFLECTED_SHARE, REFLECTION_SPEED_MARGIN

Part = tuple[float, float]


def unreached_part(problem: StepProblem) -> Part | None:
    """Return the interval that no reflection can have reached by T; None if there is none."""
    waves = [(jump.x, wave) for jump in problem.jumps for wave in jump.waves]
    states = np.array([state for _, wave in waves for state in wave.states]).T
    speeds = problem.system.speeds(problem.system.conserved(states))
    ends = []
    for end, inward in zip(problem.domain, (1, -1), strict=True):
        arrivals = [(end - x) / s for x, wave in waves for s in wave.speeds if s * inward < 0]
        elapsed = problem.final_time - min([problem.final_time, *arrivals])
        speed = max((inward * speeds).max(), 0) + REFLECTION_SPEED_MARGIN * problem.max_speed
        ends.append(float(end + inward * speed * elapsed))
    return (ends[0], ends[1]) if ends[0] < ends[1] else None


def shows_the_waves(problem: StepProblem, part: Part) -> bool:
    """Return whether the part holds a fair share of the change that the waves have made by T."""
    (exact,) = solutions_of(problem, (problem.final_time,))

    def change(interval: Part) -> float:
        pairs = zip(components_of(problem), exact.profiles, strict=True)
        return sum(l1_distance(one.initial, final, interval) / one.unit for one, final in pairs)

    return change(part) >= LEAST_UNREACHED_SHARE * change(problem.domain)


def is_partial_reflection(problem: StepProblem, whole: Level, in_part: Level) -> bool:
    """Return whether the error outside the part is far smaller than the waves that have left.

    A wall returns those waves in full, and so does a periodic boundary. The two levels are the
    density or the depth of one run, as judged on the whole domain and on the part.
    """
    (exact,) = solutions_of(problem, (problem.final_time,))
    fluid, data, (a, b) = exact.profiles[0], problem.initial.profiles[0], problem.domain
    travel = problem.max_speed * problem.final_time
    has_left = sum(l1_distance(data, fluid, side) for side in [(a - travel, a), (b, b + travel)])
    error, error_in_part = (l1_error(one.problem, one.final, fluid) for one in (whole, in_part))
    return error - error_in_part <= MOST_REFLECTED_SHARE * has_left
