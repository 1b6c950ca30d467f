"""The mutants of the C solvers: all of them, or a seeded sample that knows nothing of labels."""

import random
from dataclasses import dataclass, field
from itertools import islice

from c_edits import edits
from c_solvers import SETS, DoesNotCompile, Scheme, library, wrap

PARTS = {
    "ends",  # ghost cells, and the bounds of loops over cells or faces
    "reconstruction",
    "flux",
    "wave-speed",  # of the numerical flux
    "entropy-fix",
    "update",
    "stage",
    "step-size",  # the Courant number, and a wave speed that the step is taken from
    "clock",  # the time, and the last step
}


@dataclass(frozen=True)
class Mutant:
    """A solver's source with one change, or with none."""

    name: str  # solver:line:column:old->new
    scheme: Scheme = field(repr=False)
    source: str = field(repr=False)
    line: str = ""  # as changed
    parts: tuple[str, ...] = ()  # two, if the line serves both
    kind: str = ""

    @property
    def part(self):
        return "+".join(self.parts)

    def solver(self):
        return wrap(self.scheme, self.source, self.name)

    def original(self):
        return _unchanged(self.scheme)

    def compiles(self):
        try:
            library(self.source)
        except DoesNotCompile:
            return False
        return True


def originals(set_name):
    return [_unchanged(scheme) for scheme in SETS[set_name]]


def mutants(set_name):
    """Every mutant of one of the SETS, in the order of the sources. None is compiled."""
    return [mutant for scheme in SETS[set_name] for mutant in _mutants_of(scheme)]


def sample(set_name, count, seed):
    """`count` mutants that compile, or all if there are fewer. A larger count only adds to them."""
    shuffled = mutants(set_name)
    random.Random(seed).shuffle(shuffled)
    return list(islice(filter(Mutant.compiles, shuffled), count))


def _unchanged(scheme):
    return Mutant(scheme.name, scheme, scheme.source)


def _mutants_of(scheme):
    lines = scheme.source.splitlines(keepends=True)
    for row, line in enumerate(lines):
        code, marked, comment = line.partition(" // ")
        if not marked:
            continue
        parts = tuple(comment.split())
        if not PARTS.issuperset(parts):
            raise ValueError(f"{scheme.name}.c, line {row + 1}: unknown part in {parts}")
        for start, stop, new, kind in edits(code):
            changed = code[:start] + new + code[stop:]
            change = f"{code[start:stop]}->{new}".replace(" ", "")
            source = "".join([*lines[:row], changed, marked, comment, *lines[row + 1 :]])
            name = f"{scheme.name}:{row + 1}:{start + 1}:{change}"
            yield Mutant(name, scheme, source, changed.strip(), parts, kind)
