"""The solutions of a self-convergence study: of one time, one interval and the same variables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ....solver import InputError
from ...readers.decoding import short_list
from ...readers.solutions.variables_file import VariablesFile, VariablesTable
from ...readers.tables.row_order import is_final_time
from ..measures.mesh_ends import MeshEnds
from ..measures.thresholds import FEWEST_LEVELS, SMOOTH_REFINEMENT

SAME_POSITION = 0.02  # of the finer mesh's spacing


@dataclass(frozen=True)
class MeshSequence:
    """Well-separated solutions from coarse to fine without ghost cells, and perhaps a reference.

    ends            how the ends of the runs' meshes relate
    reference_ends  how those of the finest run and the reference do
    """

    runs: list[VariablesFile]
    ends: MeshEnds
    reference: VariablesFile | None
    reference_ends: MeshEnds
    notes: list[str]

    @classmethod
    def of(cls, tables: Sequence[VariablesTable], reference: VariablesTable | None) -> Self:
        """Put solutions on their meshes and in order, or refuse them if they do not match."""
        _require_one_time([*tables, reference] if reference else tables)
        kind = "points" if _are_nodes(tables) else None
        files = [table.on_mesh(kind) for table in tables]
        ends = MeshEnds.of({file.name: file.mesh for file in files})
        runs, notes = _well_separated([_cropped(file, ends) for file in files])
        notes = [*(note for run in runs for note in run.notes), *notes, *ends.notes]
        fewest = FEWEST_LEVELS - bool(reference)
        if len(runs) == 1 < len(files) and len({file.mesh.values.size for file in files}) == 1:
            raise InputError(
                f"all {len(files)} solutions are the same, on {files[0].mesh.values.size} cells: "
                "check that the solver uses the N that it is given"
            )
        if len(runs) < fewest:
            raise InputError(
                f"an order needs solutions on {fewest} meshes or more, each with at least "
                f"{SMOOTH_REFINEMENT:g} times the cells of the one before, but these have "
                f"{short_list([str(file.mesh.values.size) for file in files])} cells"
            )
        if reference is None:
            return cls(runs, ends, None, ends, notes)
        fine = reference.on_mesh("points" if _starts_on_a_node(reference, runs[-1]) else None)
        fine = _without_ghost_cells(fine, runs, ends)
        both = MeshEnds.of({file.name: file.mesh for file in (runs[-1], fine)})
        return cls(runs, ends, fine, replace(both, ghosts=(0, 0)), [*notes, *fine.notes])

    @property
    def variables(self) -> list[str]:
        """The names of the variables, which every run must have; a reference may have only some."""
        first = self.runs[0]
        for run in self.runs:
            if set(run.variables) != set(first.variables):
                raise InputError(
                    f"{first.name} has {short_list(list(first.variables))}, but {run.name} has "
                    f"{short_list(list(run.variables))}: name the columns alike, or choose some "
                    "with --columns"
                )
        return list(first.variables)


def _require_one_time(tables: Sequence[VariablesTable]) -> None:
    """Refuse solutions that state different times."""
    stated = [(table.name, table.time) for table in tables if table.time]
    for name, time in stated:
        last_name, last = stated[-1]
        if not is_final_time(time.value, max(time.rounding, last.rounding), abs(last.value)):
            raise InputError(
                f"the solutions state different times: {name} has t = {time.value:.9g} "
                f"({time.source}), but {last_name} has t = {last.value:.9g}. End every run at "
                "exactly the same time"
            )


def _are_nodes(tables: Sequence[VariablesTable]) -> bool:
    """Return whether meshes of different sizes share their first or last x, as centres cannot."""
    positions = [table.x for table in tables if table.x is not None and table.x.size > 1]
    if len(positions) < len(tables) or len({x.size for x in positions}) < 2:
        return False
    for side, inner in (0, 1), (-1, -2):
        spacing = min(abs(x[side] - x[inner]) for x in positions)
        if np.ptp([x[side] for x in positions]) < SAME_POSITION * spacing:
            return True
    return False


def _starts_on_a_node(reference: VariablesTable, run: VariablesFile) -> bool:
    """Return whether a reference's first x is a run's first edge or first point."""
    if reference.x is None or reference.x.size < 2:
        return False
    start = run.mesh.edges[0] if run.mesh.points is None else run.mesh.points[0]
    spacing = np.ptp(reference.x) / reference.x.size
    return bool(abs(reference.x.min() - start) < SAME_POSITION * spacing)


def _cropped(file: VariablesFile, ends: MeshEnds) -> VariablesFile:
    variables = {name: ends.cropped(snapshot) for name, snapshot in file.variables.items()}
    return replace(file, variables=variables)


def _without_ghost_cells(
    reference: VariablesFile, runs: list[VariablesFile], ends: MeshEnds
) -> VariablesFile:
    """Crop as many ghost cells from a reference as from the runs, if its ends then fit better."""

    def miss(file: VariablesFile) -> float:
        return float(np.abs(file.mesh.edges[[0, -1]] - runs[-1].mesh.edges[[0, -1]]).sum())

    if reference.mesh.values.size <= sum(ends.ghosts):
        return reference
    return min(reference, _cropped(reference, ends), key=miss)


def _well_separated(files: list[VariablesFile]) -> tuple[list[VariablesFile], list[str]]:
    """Return the files from coarse to fine, and a note on each that is too near a finer one."""
    finest, *others = sorted(files, key=lambda file: (-file.mesh.values.size, file.name))
    runs, notes, previous = [finest], [], finest
    for file in others:
        n_cells = file.mesh.values.size
        if n_cells == previous.mesh.values.size and not _are_equal(file, previous):
            raise InputError(
                f"{previous.name} and {file.name} both have {n_cells} cells, but differ: give one "
                "solution for each mesh"
            )
        if SMOOTH_REFINEMENT * n_cells <= runs[0].mesh.values.size:
            runs.insert(0, file)
        elif file.name != previous.name:
            notes.append(f"{file.name} is left out: its mesh is too near that of {runs[0].name}")
        previous = file
    return runs, notes


def _are_equal(file: VariablesFile, other: VariablesFile) -> bool:
    pairs = zip(file.variables.values(), other.variables.values(), strict=False)
    return all(np.array_equal(one.values, two.values) for one, two in pairs)
