"""The internal functions that the recorder calls, and where each layout keeps them.

All else goes through the public names. When one of these moves or is renamed, add the new path and
keep the old one, so that older checkouts can still be recorded.
"""

from importlib import import_module
from typing import Any

# The paths are below `ftlverify`, and the first that exists is taken.
CANDIDATES = {
    # Modules with correct_pair(seed) and faulty_pair(seed); a pair has a solver and a problem.
    "scalar": [
        "verification.trials.draws",
        "verification.selftest.draws",
    ],
    "manufactured": [
        "verification.trials.stated.pairs",
        "verification.selftest.manufactured_pairs",
    ],
    "systems": [
        "verification.trials.systems.system_pairs",
        "verification.selftest.system_pairs",
    ],
    # The readers
    "read_profile": [
        "solver.files.profile_file:read_profile",
        "verification.readers.profile_file:read_profile",
    ],
    "read_speeds": [
        "solver.files.speed_file:read_speeds",
        "verification.readers.speed_file:read_speeds",
    ],
    "read_solution": [
        "verification.solvers.solution_file:read_solution",
        "verification.readers.solutions.solution_file:read_solution",
    ],
    "solution_from_arrays": [
        "verification.solvers.solution_file:solution_from_arrays",
        "verification.readers.solutions.solution_file:solution_from_arrays",
    ],
    "read_states": [
        "verification.solvers.system_file:read_states",
        "verification.readers.solutions.system_file:read_states",
    ],
    "states_from_arrays": [
        "verification.solvers.system_file:states_from_arrays",
        "verification.readers.solutions.system_file:states_from_arrays",
    ],
    "read_table": [
        "solver.files.text.delimited:read_table",
        "verification.readers.text.delimited:read_table",
    ],
    "column_request": [  # the second argument of read_table
        "solver.files.tables.columns:Wanted",
        "verification.readers.tables.columns:ColumnRequest",
    ],
    "columns": [  # the module with the layouts CELLS and POINTS
        "solver.files.tables.columns",
        "verification.readers.tables.columns",
    ],
    # Needed only in the older checkout, whose tests' inputs are harvested.
    "parse_problem": [
        "solver.files.problem_file:parse_problem",
        "verification.cases.problem_file:parse_problem",
    ],
    "table_in": [
        "solver.files.text.delimited:table_in",
        "verification.readers.text.delimited:parse_table",
    ],
    "snapshot_of_points": [
        "verification.solvers.meshes:snapshot_of_points",
        "verification.readers.solutions.meshes:snapshot_of_points",
    ],
}


def find_internal(name: str) -> Any:
    """The module or function of this name in the checkout that is being recorded."""
    failures = []
    for candidate in CANDIDATES[name]:
        path, _, attribute = candidate.partition(":")
        try:
            module = import_module(f"ftlverify.{path}")
            return getattr(module, attribute) if attribute else module
        except (ModuleNotFoundError, AttributeError) as error:
            failures.append(str(error))
    raise LookupError(f"add the new path of {name!r} to {__file__}: {'; '.join(failures)}")
