"""A limit that is a weak solution, but not the entropy solution."""

from dataclasses import replace

from ..measures.jumps import worst_jump
from ..measures.level import spaced
from ..measures.measurement import Cause
from ..measures.thresholds import FEWEST_LEVELS
from ..solvers.source import RERUNS
from ..studies.ladder import FullLadder
from ..studies.probes import PROBE_CELLS, smooth_wave
from ..studies.registry import Findings
from .cures import ShortLadder

# All that such a limit breaks. With any other failure, the jump is a symptom of something else.
EXPLAINED = {"convergence", "transport", "entropy_residual"}


def wrong_jump(study: FullLadder, findings: Findings, failed: set[str]) -> Cause | None:
    if not failed <= EXPLAINED or findings.get("stability") is None:
        return None
    jump = next((found.jump for found in findings.values() if found.jump), None)
    evidence = ""
    if jump is None and failed and all(jumps := list(map(worst_jump, spaced(study.levels)[-2:]))):
        jump, evidence = jumps[-1], jumps[-1].words
    if jump is None or findings["stability"].suspect or _is_wrong_where_smooth(study):
        return None
    left, right = study.problem.flux.speed([jump.left, jump.right])
    if left < 0 < right:
        return Cause("entropy", evidence, "its flux needs an entropy fix")
    return Cause("entropy", evidence, "try a less compressive limiter, or a more diffusive flux")


def _is_wrong_where_smooth(study: FullLadder) -> bool:
    """Of files, and of a solver that does not take the probe, that cannot be known."""
    probe = RERUNS in study.tags and smooth_wave(study.problem)
    if not probe or not study.probes.run(probe, PROBE_CELLS):
        return False
    case, cells = replace(study.case, problem=probe), study.cells[:FEWEST_LEVELS]
    ladder = ShortLadder(case, study.scheme, cells)
    return bool(ladder.first_failure([check.name for check in ladder.checks]))
