"""The tables "levels" and "orders" of a ladder."""

from typing import TYPE_CHECKING

import numpy as np

from ...solver.problems.arrays import Array
from ..measures.measurement import Measurement, Undecided
from ..measures.orders import error_laws
from ..solvers.source import TIMES
from .study import Tables, columns_of

if TYPE_CHECKING:
    from .ladder import Ladder

CONVERGENCE_CHECKS = ("convergence", "convergence_fixed_courant")
FOR_AN_ERROR_LAW = 4  # levels


def error_tables(ladder: "Ladder") -> Tables:
    judged, law = ladder.usable("error", ladder.levels), ladder.source.step_law
    step_law = law.label if law else "the solver's own"
    cells = np.array([level.n_cells for level in ladder.levels])
    refined = np.diff(np.log(cells if law else [1 / level.spacing for level in ladder.levels]))
    levels = {
        "step_law": step_law,
        "n_cells": cells,
        "n_steps": [level.run.n_steps if level.run else np.nan for level in ladder.levels],
        **ladder.errors,
        "relative_error": ladder.errors["error"] / ladder.problem.size,
        "order": np.r_[
            np.nan, -np.diff(np.log(judged)) / np.where(refined > 0.02, refined, np.nan)
        ],
        "reference": ladder.reference,
        "reference_bound": ladder.reference_bounds["error"],
        "note": np.where(np.isnan(judged), "the reference is too coarse for an order", ""),
    }
    summary = {"step_law": step_law, "n_cells": int(cells[-1]), **_summary(ladder, cells, judged)}
    return {"levels": levels, "orders": columns_of([summary])}


def _summary(ladder: "Ladder", cells: Array, judged: Array) -> dict[str, object]:
    row: dict[str, object] = {"error": ladder.errors["error"][-1], "reference": ladder.reference}
    try:
        fit = ladder.order("error")
        over_time = ladder.order("spacetime_error").order if ladder.shows(TIMES) else np.nan
    except Undecided:
        return row | {"convergence": "not judged"}
    verdicts = [ladder.findings.get(name) for name in CONVERGENCE_CHECKS]
    passed = any(isinstance(found, Measurement) and found.status == "pass" for found in verdicts)
    # The errors of the planned levels may be erratic, where other evidence has passed them.
    status = "resolved" if passed and fit.status not in ("converging", "exact") else fit.status
    row |= {"convergence": status, "order": fit.order, "spacetime_order": over_time}
    row |= {"order_low": fit.interval[0], "order_high": fit.interval[1]}
    row["asymptotic_levels"] = int(fit.asymptotic.sum())
    if np.unique(cells[kept := judged > 0]).size >= FOR_AN_ERROR_LAW:
        power, logarithmic = error_laws(cells[kept], judged[kept])
        law = "ℓ^p" if power < logarithmic else "ℓ log(1/ℓ)"
        row |= {"error_law": law, "power_misfit": power, "log_misfit": logarithmic}
    return row
