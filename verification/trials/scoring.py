"""The judge's own error rates: its verdicts on seeded pairs of a solver and a problem."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ..case import Case
from ..measures.measurement import Measurement
from ..measures.references import exact
from ..solvers.schemes import Solver
from ..studies.ladder import SOLVER_CELLS, FullLadder
from ..studies.of_files import files_study
from ..studies.registry import MEASURED, check
from ..studies.study import Row, Study, Tables
from .draws import Pair, correct_pair, faulty_pair

FILE_CELLS = (400, 750, 1600)  # as the manual recommends
LEAST_SHARE = 0.95  # of the correct pairs must be decided, and of the mistakes be found


def graded(pair: Pair, digits: int, folder: Path) -> FullLadder:
    """The study of its solutions at T, printed with so many digits as a program would."""
    problem, paths, kind = pair.problem, [], "averages"
    for n_cells in FILE_CELLS:
        *_, (x, u) = pair.solver(problem, n_cells, [0.0, problem.final_time])
        kind = "points" if len(x) == len(u) else "averages"
        names, columns = ("x,u", [x]) if kind == "points" else ("x_left,x_right,u", [x[:-1], x[1:]])
        # Positions keep their digits, since some problems lie far from x = 0.
        formats = ["%.17g"] * len(columns) + [f"%.{digits - 1}e"]
        paths.append(Path(folder) / f"{n_cells}.csv")
        np.savetxt(paths[-1], np.column_stack([*columns, u]), formats, ",", header=names)
    promises = Solver(pair.family, pair.solver).promises
    if not exact(problem, 1).is_smooth:  # whoever grades a shock asks for no order
        promises = replace(promises, order=None)
    return files_study(Case("random", problem), paths, promises, 0.0, values=kind)


def verdict_on(pair: Pair, cells: tuple[int, ...] = SOLVER_CELLS) -> Row:
    """What `verify` says of one pair, and whether that is right.

    A mistake is found if a check fails or its cause is named. Single precision may be named as a
    cause wherever it is used.
    """
    study = FullLadder(Case("random", pair.problem), Solver(pair.family, pair.solver), cells)
    rows = study.rows()
    failed = [row for row in rows if row["status"] == "fail"]
    causes = {row["cause"] for row in rows} - {"", "precision" if pair.single else ""}
    true_cause = pair.mistake.cause if pair.mistake else ""
    told = failed or [row for row in rows if row["cause"] or row["skip_kind"] == "undecided"]
    return {
        "family": pair.family,
        "mistake": pair.mistake.name if pair.mistake else "",
        "failed": bool(failed),
        "decided": any(row["check"] == "convergence" and row["status"] != "skip" for row in rows),
        "causes": " ".join(sorted(causes)),
        "named": true_cause in causes,
        "wrong_cause": bool(causes - {true_cause}),
        "description": pair.description,
        "detail": "\n".join(f"{row['check']}: {row['detail']}" for row in told),
    }


@dataclass(frozen=True)
class RandomTrials(Study):
    """The case and the scheme only name the study."""

    faulty: bool
    first_seed: int
    count: int

    needs_particles = False

    @property
    def setting(self) -> str:
        return f"trials-{'faulty' if self.faulty else 'correct'}{self.first_seed}-runs{self.count}"

    @property
    def id(self) -> str:
        return f"random-{self.setting}"

    @property
    def cost(self) -> float:
        return 0.6 * self.count

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        draw = faulty_pair if self.faulty else correct_pair
        seeds = range(self.first_seed, self.first_seed + self.count)
        return pd.DataFrame([{"seed": seed, **verdict_on(draw(seed))} for seed in seeds])

    def tables(self) -> Tables:
        return {"trials": self.verdicts}


def _seeds(rows: pd.DataFrame) -> str:
    return f"; not so for the seeds {', '.join(map(str, rows['seed']))}" if len(rows) else ""


@check(RandomTrials, origin=MEASURED, source="the harness", when=lambda study: not study.faulty)
def no_false_alarm(study: RandomTrials) -> Measurement:
    """No correct solver fails a check on a random problem, or is given a cause."""
    rows = study.verdicts
    wronged = rows[rows["failed"] | rows["wrong_cause"]]
    first = (
        f". The first is {wronged['description'].iloc[0]}: {wronged['detail'].iloc[0]}"
        if len(wronged)
        else ""
    )
    return Measurement(
        len(wronged), 0, f"false alarms in {len(rows)} pairs{_seeds(wronged)}{first}"
    )


@check(RandomTrials, origin=MEASURED, source="the harness", when=lambda study: not study.faulty)
def mostly_decided(study: RandomTrials) -> Measurement:
    """Convergence is decided for at least 95 % of the correct solvers on random problems."""
    rows = study.verdicts
    detail = f"the share of {len(rows)} pairs that are decided{_seeds(rows[~rows['decided']])}"
    return Measurement(rows["decided"].mean(), LEAST_SHARE, detail, at_least=True)


@check(RandomTrials, origin=MEASURED, source="the harness", when=lambda study: study.faulty)
def mistakes_found(study: RandomTrials) -> Measurement:
    """At least 95 % of the mistakes on random problems fail a check or are rightly named."""
    rows = study.verdicts
    found = rows["failed"] | rows["named"]
    detail = f"the share of {len(rows)} mistakes that are found{_seeds(rows[~found])}"
    return Measurement(found.mean(), LEAST_SHARE, detail, at_least=True)
