"""Ring roads: ρ_t + (ρ v(ρ))_x = 0 on a periodic domain, each as the text of a problem file.

The θ-scheme solves them too, though the paper's theorems are for the whole line.
"""

_TEMPLATE = """\
# {description}
final_time = {final_time}

[velocity]
formula = "{law}"
rho_max = 1

[domain]
ends = {ends}
boundary = "periodic"

[initial]
{initial}
"""


def _ring_file(
    description: str, law: str, ends: list[float], initial: str, final_time: float
) -> str:
    """Return the text of a problem file with the speed law `law` and the keys of [initial]."""
    return _TEMPLATE.format(**locals())


_SINE = 'formula = "0.5 + 0.3*sin(2*pi*x)"'

RING_FILES = {
    "ring_smooth": _ring_file(
        "A sine halfway to breaking; smooth.",
        law="1 - rho", ends=[0, 1], initial=_SINE, final_time=0.13,
    ),
    "ring_broken": _ring_file(
        "A sine after it has broken into a standing shock.",
        law="1 - rho", ends=[0, 1], initial=_SINE, final_time=1,
    ),
    "ring_jam": _ring_file(
        "A full jam dissolves, while its tail moves back across the periodic boundary.",
        law="1 - rho", ends=[-1, 1], final_time=1,
        initial="edges = [-1, -0.8, -0.087, 1]\nvalues = [0.35, 1, 0.35]",
    ),
    "ring_vacuum": _ring_file(
        "Two platoons in vacuum; one catches up with the other across the periodic boundary.",
        law="1 - rho", ends=[-1, 1], final_time=0.8,
        initial="edges = [-1, -0.8, -0.187, 0.3, 0.813, 1]\nvalues = [0, 0.8, 0, 0.6, 0]",
    ),
    "ring_nonconcave": _ring_file(
        "A jam under a quadratic law, whose flux is not concave.",
        law="(1 - rho/1.2)^2", ends=[-1, 1], final_time=1,
        initial="edges = [-1, -0.2, 0.613, 1]\nvalues = [0.2, 1, 0.2]",
    ),
}  # fmt: skip
