"""The harness's own error rates: its verdicts on seeded pairs of a solver and a problem."""

import functools
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd

from ...reference.scalar.scalar_problem import AnyProblem
from ...reference.systems.system_problem import SystemProblem
from ...solver.model.arrays import Array
from ..cases.case import Case
from ..harness.adapters.adapter import affordable
from ..harness.adapters.schemes import Solver
from ..harness.measures.references import exact
from ..harness.studies.of_programs import files_study
from ..harness.studies.of_systems import AnyRefinement, refinement_of
from ..harness.studies.refinement import SOLVER_CELLS
from ..harness.studies.study import Row, Study, Tables
from ..harness.verdicts import verdict
from . import draws, manufactured_pairs, system_pairs
from .pairs import Pair

# By kind of problem, the module that has `correct_pair` and `faulty_pair`.
DRAWS: dict[str, ModuleType] = {"": draws, "stated": manufactured_pairs, "systems": system_pairs}
FILE_CELLS = (400, 750, 1600)  # as the manual recommends
DIGITS = {7: 0.5, 12: 0.6}  # by digits, the share of mistakes to find: just under our measurement
PAIRS_TO_AN_ALARM = 1000  # one correct pair in so many may fail, or get a cause
LEAST_SHARE = 0.95  # of the correct pairs must be decided, and of the mistakes be found

Solutions = Callable[[int], tuple[Array, Array]]


def graded(
    pair: Pair, digits: int, folder: Path, solutions: Solutions | None = None
) -> AnyRefinement:
    """Print a pair's solutions at T to files with so many digits, and return their study."""
    problem = pair.problem
    paths, kind = [], "averages"
    for n_cells in affordable(pair.problem, FILE_CELLS):
        x, u = solutions(n_cells) if solutions else _at_the_end(pair, n_cells)
        kind = "points" if len(x) == np.shape(u)[-1] else "averages"
        names, columns = (
            (["x"], [x]) if kind == "points" else (["x_left", "x_right"], [x[:-1], x[1:]])
        )
        quantities, values = _as_printed(problem, u, digits)
        # Positions keep their digits, since some problems lie far from x = 0.
        formats = ["%.17g"] * len(columns) + [f"%.{digits - 1}e"] * len(values)
        paths.append(Path(folder) / f"{n_cells}.csv")
        header = ",".join([*names, *quantities])
        np.savetxt(paths[-1], np.column_stack([*columns, *values]), formats, ",", header=header)
    declaration = Solver(pair.family, pair.solver).declaration
    solution = problem if isinstance(problem, SystemProblem) else exact(problem, 1)
    if not solution.is_smooth:  # whoever grades a shock asks for no order
        declaration = replace(declaration, order=None)
    return files_study(Case("random", problem), paths, declaration, 0.0, values=kind)


def _as_printed(
    problem: AnyProblem | SystemProblem, u: Array, digits: int
) -> tuple[Sequence[str], Array]:
    """Return the names and the rows of the values that go into a file.

    A system is printed in primitive variables where the digits are few, and else in conserved ones.
    """
    if not isinstance(problem, SystemProblem):
        return ["u"], np.array([u])
    system = problem.system
    return (
        (system.variables, system.primitive(u)) if digits < max(DIGITS) else (system.components, u)
    )


def _at_the_end(pair: Pair, n_cells: int) -> tuple[Array, Array]:
    return list(pair.solver(pair.problem, n_cells, [0.0, pair.problem.final_time]))[-1]


def verdict_on(pair: Pair, cells: tuple[int, ...] = SOLVER_CELLS) -> Row:
    """Return what `verify` says of one pair, and whether that is right."""
    return _scored(
        pair,
        refinement_of(
            Case("random", pair.problem),
            Solver(pair.family, pair.solver),
            affordable(pair.problem, cells),
        ),
    )


def verdicts_on_files(pair: Pair) -> list[Row]:
    """Return what `grade` says of one pair with each number of DIGITS, as `verdict_on` does."""
    solutions = functools.cache(lambda n_cells: _at_the_end(pair, n_cells))
    if not all(np.isfinite(solutions(n)[1]).all() for n in affordable(pair.problem, FILE_CELLS)):
        return []  # such files fail as they are read, which says nothing of the checks
    with tempfile.TemporaryDirectory() as folder:
        studies = {digits: graded(pair, digits, Path(folder), solutions) for digits in DIGITS}
    return [_scored(pair, study) | {"digits": digits} for digits, study in studies.items()]


def _scored(pair: Pair, study: AnyRefinement) -> Row:
    """Return a row of the table "trials". A mistake is found if a check fails or names it."""
    rows = study.rows()
    found, failed = verdict(rows), [row for row in rows if row["status"] == "fail"]
    true_cause = pair.mistake.cause if pair.mistake else ""
    told = failed or [row for row in rows if row["cause"] or row["skip_kind"] == "undecided"]
    return {
        "family": pair.family,
        "mistake": pair.mistake.name if pair.mistake else "",
        "failed": bool(failed),
        "decided": any(row["check"] == "convergence" and row["status"] != "skip" for row in rows),
        "causes": " ".join(found.mistakes),
        "named": true_cause in found.mistakes,
        "wrong_cause": bool(set(found.mistakes) - {true_cause}),
        "description": pair.description,
        "detail": "\n".join(f"{row['check']}: {row['detail']}" for row in told),
        "verdict": found.heading,
    }


@dataclass(frozen=True)
class RandomTrials(Study):
    """The verdicts on `count` consecutive seeds. The case and the scheme only name the study."""

    faulty: bool
    first_seed: int
    count: int
    in_files: bool = False
    kind: str = ""  # of the problems: a key of DRAWS

    needs_particles = False

    @property
    def setting(self) -> str:
        kind = f"{self.kind}-" if self.kind else ""
        solvers = "faulty" if self.faulty else "correct"
        files = "-files" if self.in_files else ""
        return f"trials-{kind}{solvers}{files}{self.first_seed}-runs{self.count}"

    @property
    def id(self) -> str:
        return f"random-{self.setting}"

    @property
    def cost(self) -> float:
        return 0.6 * self.count

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """The table "trials": a row for each seed, and for files each number of digits."""
        pairs, rows = DRAWS[self.kind], []
        draw = pairs.faulty_pair if self.faulty else pairs.correct_pair
        for seed in range(self.first_seed, self.first_seed + self.count):
            pair = draw(seed)
            found = verdicts_on_files(pair) if self.in_files else [verdict_on(pair)]
            rows += [{"seed": seed, **row} for row in found]
        return pd.DataFrame(rows)

    def tables(self) -> Tables:
        return {"trials": self.verdicts}
