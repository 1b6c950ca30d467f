"""Labels for mutants, decided without the judge and kept on disk."""

import json
import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

from c_solvers import CACHE, SOURCES, digest
from oracle_causes import causes_by_part, measured_causes
from oracle_gas import GasRuns, first_gas_harm, measured_gas_causes, same_gas_as_original
from oracle_harms import Runs, first_harm, same_as_original

# The runs of a mutant, and what reads them: whether they are the original's, the harm, the causes.
SCALAR = Runs, same_as_original, first_harm, measured_causes
GAS = GasRuns, same_gas_as_original, first_gas_harm, measured_gas_causes


class Label(NamedTuple):
    harmful: bool
    why: str
    true_causes: frozenset[str]  # a harmless mutant has only those of its part


def label(mutant):
    """Return the label that `decide` gives, from the cache if it is there."""
    path = CACHE / f"{digest(mutant.source, mutant.original().source, _own_code())}.json"
    if not path.exists():
        harmful, why, causes = decide(mutant)
        partial = path.with_suffix(f".{os.getpid()}.part")
        partial.write_text(json.dumps([harmful, why, sorted(causes)]), encoding="utf-8")
        partial.replace(path)
    harmful, why, causes = json.loads(path.read_text(encoding="utf-8"))
    return Label(harmful, why, frozenset(causes))


def decide(mutant, shortcut=True):
    """Return whether a mutant is harmful, why, and which causes are true of it.

    With `shortcut`, output identical to the original's on coarse meshes is harmless at once.
    """
    runs_of, is_same, harm_in, causes_in = GAS if mutant.scheme.is_gas else SCALAR
    runs, causes = runs_of(mutant), frozenset(causes_by_part(mutant))
    if shortcut and is_same(runs):
        return Label(False, "gives the same output as the original", causes)
    if harm := harm_in(runs):
        return Label(True, harm, causes | causes_in(runs))
    return Label(False, "has every declared property", causes)


@cache
def _own_code():
    here = Path(__file__).parent
    files = [*sorted(here.glob("oracle*.py")), here / "c_solvers.py", SOURCES / "harness.h"]
    return digest(*(file.read_text(encoding="utf-8") for file in files))
