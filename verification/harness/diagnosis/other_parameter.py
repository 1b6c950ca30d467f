"""The warning for a solver that has γ or g built in, and ignores the problem's value."""

import numpy as np

from ..adapters.adapter import ANY_PROBLEM
from ..measures.measurement import Cause
from ..measures.thresholds import LEAST_IGNORED_PARAMETER_EXCESS, STANDS_OUT_FACTOR
from ..studies.of_systems import SystemRefinement
from ..studies.probes import with_other_parameter
from .system_balance import first_jump_balances, fluxes_are


def ignored_parameter(study: SystemRefinement) -> Cause | None:
    """Return `flux` if the probe balances with the case's γ or g, and not with another value.

    Nothing else differs between the two probes. A solver that declines the second has no cause.
    """
    own = first_jump_balances(study.step_runs) if ANY_PROBLEM in study.tags else []
    changed = first_jump_balances(study.run_step_probe(with_other_parameter)) if own else []
    if not changed:
        return None
    usual = np.max([(np.abs(one.excess) + one.round_off) / np.abs(one.inflow) for one in own], 0)
    least = np.min([np.abs(one.excess / one.inflow) for one in changed], axis=0)
    is_off = least > np.maximum(STANDS_OUT_FACTOR * usual, LEAST_IGNORED_PARAMETER_EXCESS)
    if not is_off.any():
        return None
    symbol, name = study.problem.system.symbol, study.problem.system.parameter
    stated, other = (getattr(one[-1].system, name) for one in (own, changed))
    return Cause(
        "flux",
        f"on a probe with {symbol} = {other:.4g} {fluxes_are(study, is_off)} off, though not with "
        f"{symbol} = {stated:g}",
        f"take {symbol} from problem.system.{name} in every term, or raise Unsupported for values "
        "that the solver is not meant for",
    )
