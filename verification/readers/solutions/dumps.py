"""Choosing the solution among the files of one run, which are its dumps at several times.

The files that state the final time are taken, or else the last in natural order. A dump may have
one file for each block of the mesh, and `blocks` joins those.
"""

import math
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from ....solver import InputError
from ..decoding import short_list
from ..tables.row_order import is_final_time, select_final_time
from ..tables.stated_times import StatedTime
from ..tables.table import Table
from .blocks import group_by_block, has_positions, have_same_values, join_blocks
from .meshes import Mesh

# Returns a file's table, and its mesh if the format states that outside the columns.
TableReader = Callable[[Path], tuple[Table, Mesh | None]]

_EXACT = re.compile(r"exact|analytic|(?<![a-z])ref(?:erence)?(?![a-z])", re.IGNORECASE)
_REMEDY = "give --read a pattern that matches only the solution"


def natural_order(path: Path) -> list[str | int]:
    """Return the key that sorts paths by the numbers in them: out_9 comes before out_10."""
    parts = re.split(r"([0-9]+)", path.as_posix())
    return [int(part) if i % 2 else part for i, part in enumerate(parts)]


@dataclass(frozen=True)
class Dumps(os.PathLike[str]):
    """The files that one run of a program has written. As a path, it is the folder of them all.

    `n_cells` is the size of the mesh that the program was asked for.
    """

    paths: tuple[Path, ...]
    n_cells: int

    def __fspath__(self) -> str:
        return os.fspath(self.folder)

    @cached_property
    def folder(self) -> Path:
        return Path(os.path.commonpath([path.parent for path in self.paths]))

    def final_table(self, read: TableReader, final_time: float) -> tuple[Table, Mesh | None]:
        """Return the table of the solution, and the mesh if `read` gives one.

        If the files state only other times, so does the table, and the caller refuses it.
        A final time of ∞ takes the last dump.
        """
        paths = self._in_order(final_time)
        tables: dict[Path, Table] = {}
        meshes: dict[Path, Mesh | None] = {}
        errors: dict[Path, InputError] = {}
        for path in paths:
            try:
                tables[path], meshes[path] = read(path)
            except InputError as error:
                errors[path] = error

        stating = _at_time(tables.values(), final_time) if math.isfinite(final_time) else []
        # A setting such as "t_end = 1" may stand in every dump, and does not mark the last.
        if paths[-1] in errors and all(table.times[0].is_setting for table in stating):
            raise errors[paths[-1]]
        self._refuse_two_solutions(stating)
        candidates = stating or _at_time_of_last(list(tables.values()))

        # An unreadable file may be the block that is missing, and its error is then the cause.
        last = candidates[-1].path
        causes = [error for path, error in errors.items() if _series(path) == _series(last)]
        try:
            table = self._last_dump(candidates)
        except InputError as error:
            raise (causes or [error])[-1] from None
        if causes and not self._is_whole(table):
            raise causes[-1]
        if errors:
            table = table.with_notes(f"files that could not be read: {self._names(list(errors))}")
        return table, meshes[last]

    def _in_order(self, final_time: float) -> list[Path]:
        """Return the paths in natural order, without any named as an exact solution.

        Names may hold the time, and 0.5 comes before 0.25 in natural order. So if the greatest of
        the decimal numbers that vary between the names is the final time, its files come last.
        """
        solutions = [path for path in self.paths if not _EXACT.search(self._name(path))]
        paths = sorted(solutions or self.paths, key=natural_order)
        decimals = [set(re.findall(r"[0-9]+\.[0-9]+", self._name(path))) for path in paths]
        latest = max(set.union(*decimals) - set.intersection(*decimals), key=float, default="nan")
        if not is_final_time(float(latest), 0.0, final_time):
            return paths
        return sorted(paths, key=lambda path: latest in self._name(path))

    def _refuse_two_solutions(self, tables: list[Table]) -> None:
        """Refuse files at the final time that differ on one block, unless they are one series."""
        for *others, last in group_by_block(tables):
            for other in others:
                if _series(other.path) != _series(last.path) and not have_same_values(other, last):
                    raise InputError(
                        f"{self.folder}: {self._name(other.path)} and {self._name(last.path)} "
                        f"both state the final time, but differ: {_REMEDY}"
                    )

    def _last_dump(self, tables: list[Table]) -> Table:
        """Return the last of the tables, joined with the last of each other block of its mesh."""
        last = tables[-1]
        try:
            blocks = self._last_of_each_block(tables)
            table = join_blocks(blocks, self.folder, self._name)
        except InputError:
            # With one row for each cell or node it is no block, and its mesh has moved since.
            if abs(last.lines.size - self.n_cells) > 1:
                raise
            blocks, table = [last], last
        reason = "stated time" if last.times else "natural order"
        names = self._names([block.path for block in blocks])
        taken = f"{names} is taken" if len(blocks) == 1 else f"{names} are joined"
        return table.with_notes(f"{taken}, by {reason}")

    def _last_of_each_block(self, tables: list[Table]) -> list[Table]:
        """Return the last table of each block, or refuse if they may not be of one dump."""
        groups, last = group_by_block(tables), tables[-1]
        fewest, most = min(groups, key=len), max(groups, key=len)
        if len(fewest) < len(most):
            raise InputError(
                f"{self.folder}: {len(most)} files hold the block of "
                f"{self._name(most[-1].path)}, but {len(fewest)} that of "
                f"{self._name(fewest[-1].path)}, so the last dump is unclear: state the time in "
                f"each, as # t = …, or {_REMEDY}"
            )
        if len(tables) > 1 and not has_positions(last) and not self._is_whole(last):
            raise InputError(
                f"{last.path}: it has only {last.lines.size} values, and no x to show whether "
                f"other files hold the rest: add a column x, or {_REMEDY}"
            )
        return [group[-1] for group in groups]

    def _is_whole(self, table: Table) -> bool:
        """Return whether a table has rows enough for the mesh: at least its inner nodes."""
        return table.lines.size >= self.n_cells - 1

    def _name(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()

    def _names(self, paths: list[Path]) -> str:
        return short_list(list(map(self._name, paths)))


def _last_time(table: Table) -> float | None:
    """Return the last time that a table states, if it states any."""
    if "time" in table.columns:
        return float(table.columns["time"][-1])
    return table.times[-1].value if table.times else None


def _at_time(tables: Iterable[Table], time: float) -> list[Table]:
    """Return the rows at a time of each table that states it. They all state it in one way."""
    found = []
    for table in tables:
        try:
            rows = select_final_time(table, time)
        except InputError:  # it has only other times
            continue
        if _last_time(rows) is not None:
            stated = StatedTime(time, 0.0, "the column of times")
            if "time" not in rows.columns:
                stated = rows.times[-1]._replace(value=time, rounding=0.0, applies_from=0)
            columns = {role: column for role, column in rows.columns.items() if role != "time"}
            places = {role: column for role, column in rows.places.items() if role != "time"}
            found.append(replace(rows, columns=columns, places=places, times=(stated,)))
    return found


def _at_time_of_last(tables: list[Table]) -> list[Table]:
    """Return the tables at the time of the last one; if that states none, all that state none."""
    if (time := _last_time(tables[-1])) is None:
        return [table for table in tables if _last_time(table) is None]
    return _at_time(tables, time) or tables[-1:]


def _series(path: Path) -> list[str | int]:
    """Return a path without its numbers, which all the dumps and blocks of one series share."""
    return natural_order(path)[::2]
