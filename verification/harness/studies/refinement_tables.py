"""The tables "levels", "orders" and "godunov" of a refinement study."""

from contextlib import suppress

import numpy as np

from ....solver import Density, InputError
from ....solver.model.arrays import Array
from ..adapters.step_laws import StepLaw
from ..measures.level import spacings_of
from ..measures.level_errors import AT_THE_END, OVER_TIME, Errors
from ..measures.measurement import Undecided
from ..measures.norms import error_kind, l1_error
from ..measures.orders import convergence_order, error_laws, pairwise_orders
from ..measures.references import Exact
from ..measures.snapshot import Snapshot
from ..measures.thresholds import REFERENCE_BOUND_PER_ERROR
from .study import Tables, columns_of

CONVERGENCE_CHECKS = ("convergence", "convergence_fixed_courant")
FEWEST_LEVELS_FOR_ERROR_LAW = 4


def error_tables(errors: Errors, law: StepLaw | None, passed: bool) -> Tables:
    """Return the errors by level, and the order that is fitted to them.

    `passed` tells whether the check of convergence has passed.
    """
    judged = errors.usable_for_orders(AT_THE_END, errors.levels)
    method = errors.solutions[-1].method
    step_law = law.label if law else "the solver's own"
    cells = np.array([level.n_cells for level in errors.levels])
    spacings = spacings_of(errors.levels)
    kinds = [error_kind(errors.problem, level.final) for level in errors.levels]
    levels = {
        "step_law": step_law,
        "n_cells": cells,
        "n_steps": [level.run.n_steps if level.run else np.nan for level in errors.levels],
        **{name: errors.of(name) for name in (AT_THE_END, OVER_TIME)},
        "relative_error": errors.of(AT_THE_END) / errors.problem.size,
        "order": np.r_[np.nan, pairwise_orders(spacings, judged)],
        "reference": method,
        "reference_bound": errors.bounds[AT_THE_END],
        "note": np.where(np.isnan(judged), "the reference is too coarse for an order", ""),
        "error_kind": kinds,
    }
    summary = {"step_law": step_law, "n_cells": int(cells[-1]), "error": errors.of(AT_THE_END)[-1]}
    summary |= {"reference": method, **_fitted_order_columns(errors, cells, judged, passed)}
    return {"levels": levels, "orders": columns_of([summary | {"error_kind": kinds[-1]}])}


def godunov_table(exact: Exact, errors: Errors) -> Tables:
    """Return the L¹ errors of Godunov's scheme at T, with the levels' kind of error and cells.

    Its orders are taken against 1/N, as the particles' are. The table ends where the cells become
    too narrow for floating point.
    """
    runs = {}
    with suppress(InputError):
        for level in errors.levels:
            cells = exact.godunov(level.n_cells)
            runs[level.n_cells] = Snapshot(Density.signed(cells.edges, cells.values))
    if not runs:
        return {}
    solution = errors.solutions[-1]
    h = 1 / np.array(list(runs))
    sizes = np.array([l1_error(errors.problem, run, solution) for run in runs.values()])
    usable = REFERENCE_BOUND_PER_ERROR * sizes > solution.error_bound
    fit = convergence_order(h[usable], sizes[usable], floor=0) if usable.sum() > 1 else None
    table = {
        "n_cells": list(runs),
        "h": [run.widths.mean() for run in runs.values()],
        "error": sizes,
        "order": np.r_[np.nan, pairwise_orders(h, np.where(usable, sizes, np.nan))],
        "fitted_order": fit.order if fit else np.nan,
        "convergence": fit.status if fit else "not judged",
    }
    return {"godunov": table}


def _fitted_order_columns(
    errors: Errors, cells: Array, judged: Array, passed: bool
) -> dict[str, object]:
    """Return the columns of "orders" that describe the fit, and the law that the errors follow.

    `judged` holds the errors, with NaN where the reference is too coarse for an order.
    """
    try:
        fit = errors.order(AT_THE_END)
        over_time = errors.order(OVER_TIME).order if OVER_TIME in errors.names else np.nan
    except Undecided:
        return {"convergence": "not judged"}
    # The errors of the planned levels may be erratic, where other evidence has passed them.
    status = "resolved" if passed and fit.status not in ("converging", "exact") else fit.status
    row: dict[str, object] = {
        "convergence": status,
        "order": fit.order,
        "spacetime_order": over_time,
    }
    row |= {"order_low": fit.interval[0], "order_high": fit.interval[1]}
    row["asymptotic_levels"] = int(fit.asymptotic.sum())
    if (
        np.unique(cells[kept := np.isfinite(judged) & (judged > 0)]).size
        >= FEWEST_LEVELS_FOR_ERROR_LAW
    ):
        power, logarithmic = error_laws(cells[kept], judged[kept])
        law = "ℓ^p" if power < logarithmic else "ℓ log(1/ℓ)"
        row |= {"error_law": law, "power_misfit": power, "log_misfit": logarithmic}
    return row
