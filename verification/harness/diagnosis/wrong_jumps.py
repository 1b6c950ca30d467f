"""A limit that is a weak solution, but not the entropy solution."""

from dataclasses import replace

from ..adapters.source import ANY_PROBLEM
from ..measures.jumps import worst_jump
from ..measures.level import spaced
from ..measures.measurement import Cause
from ..measures.thresholds import FEWEST_LEVELS, SURE
from ..studies.ladder import FullLadder
from ..studies.probes import smooth_wave, staircase
from ..studies.registry import Findings
from .changes import ShorterSteps
from .cures import SHORT_COURANT, ShortLadder
from .rough_data import breaks_on_rough_data, declared_laws, lags_with

# All that such a limit breaks. With any other failure, the jump is a symptom of something else.
EXPLAINED = {"convergence", "transport", "entropy_residual"}


def wrong_jump(study: FullLadder, findings: Findings, failed: set[str]) -> Cause | None:
    if not failed <= EXPLAINED or findings.get("stability") is None:
        return None
    jump = next((found.jump for found in findings.values() if found.jump), None)
    evidence = ""
    if jump is None and failed and all(jumps := list(map(worst_jump, spaced(study.levels)[-2:]))):
        jump, evidence = jumps[-1], jumps[-1].words
    if jump is None or findings["stability"].suspect or _has_another_fault(study):
        return None
    left, right = study.problem.flux.speed([jump.left, jump.right])
    if left < 0 < right:
        return Cause(
            "entropy", evidence, "look at the entropy fix of its flux, and at its wave speeds"
        )
    return Cause("entropy", evidence, "try a less compressive limiter, or a more diffusive flux")


def _has_another_fault(study: FullLadder) -> bool:
    """On a smooth wave nothing may fail, and on rough data or staircases only what such a jump
    explains. Nor may shorter steps remove it. Of files none of this can be known."""
    if ANY_PROBLEM not in study.tags or not study.probes.has_waves:
        return False
    cells = study.cells[:FEWEST_LEVELS]
    for probe, excused in (smooth_wave(study.problem), ()), (staircase(study.problem), EXPLAINED):
        if probe:
            ladder = ShortLadder(replace(study.case, problem=probe), study.scheme, cells)
            has_its_data_built_in = not ladder.breakdown and ladder.first_failure(["alignment"])
            owed = [check.name for check in ladder.checks if check.name not in excused]
            if not has_its_data_built_in and ladder.first_failure(owed):
                return True
    promises = study.source.promises
    laws = declared_laws(promises.cases)
    if breaks_on_rough_data(study.source, [study.problem, *laws], promises):
        return True
    if any(lag.offset.misfit or abs(lag.share) > SURE for lag in lags_with(study.probes, laws)):
        return True
    own = study.levels[len(cells) - 1]
    short = ShortLadder(study.case, ShorterSteps(study.source, SHORT_COURANT), cells[-1:])  # type: ignore[arg-type]
    return bool(worst_jump(own) and not short.breakdown and not worst_jump(short.levels[-1]))
