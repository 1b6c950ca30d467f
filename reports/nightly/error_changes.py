"""How the errors differ between two runs, for the better or for the worse, as data and in words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...verification.harness.studies.study import check_of
from ..document.phrases import counted
from .compare import is_larger
from .records import ERRORS, Record


@dataclass(frozen=True)
class ErrorChange:
    """One error of one study on one mesh, in an earlier run and now.

    quantity   its key in `Record.values`
    name       the words for it, without the component of a system
    round_off  the largest difference that round-off can explain
    """

    study: str
    quantity: str
    name: str
    n_cells: int
    before: float
    now: float
    round_off: float

    @property
    def growth(self) -> float:
        return relative_growth(self.before, self.now, self.round_off)

    @property
    def is_gain(self) -> bool:
        return self.now < self.before

    @property
    def is_clear(self) -> bool:
        """Whether the change, or its reversal, is large enough to be a regression."""
        return is_larger(max(self.before, self.now), min(self.before, self.now), self.round_off)


def relative_growth(before: float, now: float, round_off: float) -> float:
    """Return now/before − 1 for two errors, or 0 if they agree to round-off."""
    if abs(now - before) <= round_off:
        return 0.0
    return now / before - 1 if before else math.inf


def error_changes(earlier: Sequence[Record], records: Sequence[Record]) -> list[ErrorChange]:
    """Pair each finite error of a run with that of the same study and mesh in earlier records."""
    values, changes = {record.series: record.values for record in earlier}, []
    for record in records:
        for key, olds in values.get(record.series, {}).items():
            if check_of(key) not in ERRORS:
                continue
            name, news = record.name_of(check_of(key)), record.values.get(key, {})
            changes += [
                ErrorChange(record.id, key, name, int(n), old, news[n], record.round_off)
                for n, old in olds.items()
                if n in news and math.isfinite(old + news[n])
            ]
    return changes


def describe_changes(changes: Sequence[ErrorChange]) -> str:
    """Return a clause for each error that rose or fell, with its largest change and the place."""
    alike: dict[tuple[bool, str], list[ErrorChange]] = {}
    for change in sorted(changes, key=lambda change: change.is_gain):
        alike.setdefault((change.is_gain, change.name), []).append(change)
    clauses = []
    for (is_gain, name), group in alike.items():
        largest = max(group, key=lambda change: abs(change.growth))
        studies = counted(len({change.study for change in group}), "study", "studies")
        size = f"by up to {abs(largest.growth):.1%}" if largest.before else "from zero"
        place = filter(None, [largest.study, largest.quantity.partition(":")[2]])
        clauses.append(
            f"the {name} {'fell' if is_gain else 'rose'} in {studies}, {size} "
            f"({', '.join(place)}, N = {largest.n_cells})"
        )
    return "; ".join(clauses)
