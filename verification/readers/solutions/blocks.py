"""Joining the tables of files that each hold a block of one mesh, as a parallel program writes.

Blocks must meet. Where they overlap, in a shared node or in ghost cells, their rows must agree.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....solver import InputError
from ....solver.model.arrays import Array
from ..tables.table import Table
from . import meshes

# Between two blocks, relative to the widest spacing near them. One missing row would make it 2.
MAX_GAP = 1.5


@dataclass(frozen=True, kw_only=True)
class _JoinedTable(Table):
    """The rows of several blocks, whose `lines` count them all from 0.

    `origin(line)` returns the name of that row's file, its table, and the row's index there.
    """

    origin: Callable[[int], tuple[str, Table, int]]

    def text(self, role: str, row: int | np.integer) -> str:
        _, block, index = self.origin(self.lines[row])
        return block.text(role, index)

    def locate(self, row: int | np.integer) -> str:
        name, block, index = self.origin(self.lines[row])
        return f"{name}, {block.locate(index)}"


def has_positions(table: Table) -> bool:
    """Return whether a table says where its rows lie."""
    if "x" not in table.columns and "x_left" not in table.columns:
        return False
    return bool(np.isfinite(_positions(table)).any())


def have_same_values(table: Table, other: Table) -> bool:
    """Return whether two tables hold the same quantities, with the same values."""
    return set(table.quantities) == set(other.quantities) and all(
        np.array_equal(table.columns[role], other.columns[role], equal_nan=True)
        for role in table.quantities
    )


def group_by_block(tables: Sequence[Table]) -> list[list[Table]]:
    """Group the tables by the part of the mesh that they hold, and keep their order in each group.

    Two hold the same part if they share at least half of the shorter one's interval.
    """
    if not all(map(has_positions, tables)):
        return [list(tables)]
    groups: dict[tuple[float, float], list[Table]] = {}
    for table in tables:
        x = _positions(table)
        a, b = interval = float(x[np.isfinite(x)].min()), float(x[np.isfinite(x)].max())
        same = ((c, d) for c, d in groups if min(b, d) - max(a, c) >= min(b - a, d - c) / 2)
        groups.setdefault(next(same, interval), []).append(table)
    return [groups[interval] for interval in sorted(groups)]


def join_blocks(blocks: Sequence[Table], folder: Path, name_of: Callable[[Path], str]) -> Table:
    """Return the one table of `blocks`, which are given from left to right.

    Messages cite `folder` for them all, and `name_of(path)` for the file of one.
    """
    if len(blocks) == 1:
        return blocks[0]
    blocks = list(map(_ascending, blocks))
    parts = blocks[:1]
    for left, right in itertools.pairwise(blocks):
        try:
            parts.append(right.select_rows(slice(_count_shared_rows(left, right), None)))
        except InputError as error:
            names = f"{name_of(left.path)} and {name_of(right.path)}"
            raise InputError(f"{folder}: {names} {error}") from None
    first, starts = parts[0], np.cumsum([0, *(part.lines.size for part in parts)])

    def origin(line: int) -> tuple[str, Table, int]:
        number = np.searchsorted(starts, line, side="right") - 1
        return name_of(parts[number].path), parts[number], line - starts[number]

    columns = {role: np.concatenate([p.columns[role] for p in parts]) for role in first.columns}
    places = {role: np.concatenate([p.places[role] for p in parts]) for role in first.places}
    joined = replace(
        _JoinedTable(**vars(first), origin=origin),
        path=folder,
        columns=columns,
        places=places,
        lines=np.arange(starts[-1]),
        notes=(),
    )
    return joined.with_notes(*(note.removeprefix(f"{first.path.name}: ") for note in first.notes))


def _positions(table: Table) -> Array:
    """Return the position of each row: its x, or the left edge of its cell."""
    return table.columns["x" if "x" in table.columns else "x_left"]


def _ascending(table: Table) -> Table:
    """Return a block from left to right. Cells come in any order, and points may descend."""
    x = _positions(table)
    if "x" not in table.columns:
        return table.select_rows(np.argsort(x, kind="stable"))
    return table.select_rows(slice(None, None, -1 if x[-1] < x[0] else 1))


def _count_shared_rows(left: Table, right: Table) -> int:
    """Return how many rows at the start of a block repeat the end of the block on its left.

    Raise `InputError` if the two do not fit together. Its message follows their names.
    """
    if set(left.columns) != set(right.columns) or set(left.places) != set(right.places):
        raise InputError("differ in their columns or format: write all blocks alike")
    role = "x" if "x" in left.columns else "x_left"
    x, split = np.r_[_positions(left), _positions(right)], left.lines.size
    if not np.isfinite(x).all():  # a moving mesh has blown up, which is reported for the whole
        return 0
    rounding = np.r_[left.rounding(role), right.rounding(role)]
    tolerance = meshes.repeat_tolerance(x, rounding + meshes.single_precision_rounding(x))
    gap, spacings = x[split] - x[split - 1], np.delete(np.diff(x), split - 1)
    ends = f"x = {left.text(role, -1)} and x = {right.text(role, 0)}"
    nearby = spacings[max(split - meshes.MAX_NODES, 0) : split + meshes.MAX_NODES]
    # The edges of cells are compared later, and more closely.
    if role == "x" and gap > MAX_GAP * nearby.max(initial=0):
        raise InputError(
            f"leave a gap between {ends}: let every block be written, and matched by --read"
        )
    has_elements = (spacings <= tolerance).any()  # then x repeats wherever two elements meet
    if gap > tolerance or (has_elements and gap >= -tolerance):
        return 0

    shared = int(np.count_nonzero(x[split:] <= x[split - 1] + tolerance))
    before, after = left.select_rows(slice(-shared, None)), right.select_rows(slice(shared))
    if not (
        have_same_values(before, after)
        and np.abs(_positions(before) - _positions(after)).max() <= tolerance
    ):
        raise InputError(
            f"overlap between {ends}, but differ there: write each cell once, without ghost cells"
        )
    return shared
