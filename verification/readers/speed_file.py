"""Speed laws v(ρ) from a file: interpolated from a table, or fitted to measured data."""

from pathlib import Path

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import lsq_linear

from ...solver.model.arrays import Array
from ...solver.model.errors import InputError
from ...solver.model.velocity import Velocity
from .tables.columns import SPEEDS, Choice, ColumnRequest
from .tables.table import Table
from .text.delimited import read_table

# The fit of a scatter. Both fractions refer to the total fall of its regression line.
SPLINE_PIECES = 12
MIN_RELATIVE_SLOPE = 0.02  # keeps v′ < 0 where the scatter is flat
TYPICAL_SECOND_DIFFERENCE = 0.02  # of the spline's coefficients; it scales the penalty

_USE_FIT = 'correct it, or set fit = "monotone" if the file is a measured scatter'


def read_speeds(
    path: Path,
    rho_max: float | None,
    fit: bool,
    *,
    density_column: Choice = None,
    speed_column: Choice = None,
) -> tuple[Velocity, tuple[str, ...]]:
    """Return the speed law on [0, R] in a file, and notes that say how it was built.

    With `fit`, the rows are noisy measurements to which a decreasing law is fitted. Otherwise they
    are interpolated, and must not increase. R is `rho_max`, or by default the file's largest
    density.
    """
    options = {"density": "density_column", "speed": "speed_column"}
    choices = {"density": density_column, "speed": speed_column}
    table = read_table(path, ColumnRequest((SPEEDS,), options, choices))
    if "time" in table.columns:
        table = table.with_notes("the column of times is ignored")
    table = table.select_rows(np.lexsort((-table.columns["speed"], table.columns["density"])))
    rho, speed = table.columns["density"], table.columns["speed"]
    if rho[0] < 0:
        cause = f"the density {table.text('density', 0)} is negative"
        raise table.error(0, f"{cause}: remove the row")
    if fit:
        try:
            nodes, values = fit_decreasing(rho, speed)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        residual = np.sqrt(np.mean((Velocity.from_table(nodes, values)(rho) - speed) ** 2))
        table = table.with_notes(
            f"{rho.size} measurements with densities from {rho[0]:g} to {rho[-1]:g} are fitted by "
            f"a strictly decreasing C¹ law; the root-mean-square residual is {residual:.3g}"
        )
    else:
        table, nodes, values = _monotone_nodes(table)
    table, nodes, values = _extend_or_cut(table, nodes, values, rho_max or nodes[-1])
    velocity = Velocity.from_table(nodes, values)
    velocity.description = f"{'a fit to' if fit else 'the table'} {path.name}"
    return velocity, table.notes


def _monotone_nodes(table: Table) -> tuple[Table, Array, Array]:
    """Return the table with a note, and its distinct densities and their speeds.

    The rows must be sorted by density. A speed that rises, or two speeds at one density, is
    refused.
    """
    rho, speed = table.columns["density"], table.columns["speed"]
    repeats, changes = np.diff(rho) == 0, np.diff(speed)
    if (wrong := np.flatnonzero((changes > 0) | (repeats & (changes != 0)))).size:
        here, before = (
            f"{table.text('speed', i)} at density {table.text('density', i)}"
            for i in (wrong[0] + 1, wrong[0])
        )
        cause = "one density has two speeds" if repeats[wrong[0]] else "the speed rises"
        where = f"{before} on line {table.lines[wrong[0]]}, then {here}"
        raise table.error(wrong[0] + 1, f"{cause}, {where}: {_USE_FIT}")
    if repeats.all():
        raise InputError(f"{table.path} has one density: a table needs at least two")
    table = table.with_notes(f"read as a table of {rho.size} speeds, joined by a monotone C¹ cubic")
    first = np.r_[True, ~repeats]
    return table, rho[first], speed[first]


def _extend_or_cut(
    table: Table, rho: Array, v: Array, rho_max: float
) -> tuple[Table, Array, Array]:
    """Make the nodes span exactly [0, R], by linear extrapolation or by cutting them at R.

    Return the table with a note for each change, and the new densities and speeds.
    """
    if rho[0] > 0:
        start = v[0] - rho[0] * (v[1] - v[0]) / (rho[1] - rho[0])
        table = table.with_notes(f"extended linearly from density {rho[0]:g} to v(0) = {start:.6g}")
        rho, v = np.r_[0, rho], np.r_[start, v]
    if rho_max > rho[-1]:
        end = v[-1] + (rho_max - rho[-1]) * (v[-1] - v[-2]) / (rho[-1] - rho[-2])
        note = f"extended linearly from density {rho[-1]:g} to v({rho_max:g}) = {end:.6g}"
    elif rho_max < rho[-1]:
        end = float(Velocity.from_table(rho, v)(rho_max))
        note = f"cut at rho_max = {rho_max:g}, although it goes on to density {rho[-1]:g}"
    else:
        return table, rho, v
    below = rho < rho_max * (1 - 1e-6)  # the slope of a narrower last piece would be round-off
    return (
        table.with_notes(note),
        np.r_[rho[below], rho_max],
        np.r_[v[below], min(end, v[below][-1])],
    )


def fit_decreasing(rho: Array, speed: Array) -> tuple[Array, Array]:
    """Fit a strictly decreasing curve to measured speeds, and return it as a table (ρ, v).

    The table has equal steps from ρ = 0 to the largest density measured. The curve is a cubic
    B-spline, which decreases if its coefficients c do. We minimise

        Σ (spline(ρ_j) − v_j)² + w² Σ (c_{k+1} − 2c_k + c_{k−1})²   with   c_k − c_{k+1} ≥ δ > 0.

    The weight w is the noise of the data divided by a typical second difference. So the curve
    follows clean data closely, and is straight where the data are few. It avoids the steep steps of
    isotonic regression, whose large Lipschitz constant would multiply the number of time steps.
    """
    if np.unique(rho).size < 3:
        raise InputError("a fit needs speeds at three different densities or more")
    largest_density, spread = rho.max(), np.ptp(speed) or 1.0
    # Both variables are scaled to [0, 1], so that the fit does not depend on their units.
    s, u = rho / largest_density, (speed - speed.min()) / spread
    fall = -np.cov(s, u)[0, 1] / s.var(ddof=1)
    if not fall > 1e-9:  # for a constant speed, the regression slope is round-off
        raise InputError("the speeds do not fall as the density rises: check the columns")

    knots = np.arange(-3, SPLINE_PIECES + 4) / SPLINE_PIECES
    basis = BSpline.design_matrix(s, knots, 3)
    # The unknowns are c_0 and the drops c_k − c_{k+1}.
    count = SPLINE_PIECES + 3
    to_coefficients = np.c_[np.ones(count), -np.tri(count, count - 1, -1)]
    second_differences = np.diff(to_coefficients, 2, axis=0)
    lower = np.r_[-np.inf, np.full(count - 1, MIN_RELATIVE_SLOPE * fall / SPLINE_PIECES)]
    q, r = np.linalg.qr(basis @ to_coefficients)

    noise = u.std()
    for _ in range(3):  # each fit gives a better estimate of the noise
        # The weight stays positive, since only the penalty determines a piece that has no data.
        weight = max(noise / (TYPICAL_SECOND_DIFFERENCE * fall), 0.05)

        matrix = np.r_[r, weight * second_differences]
        target = np.r_[q.T @ u, np.zeros(len(second_differences))]
        unknowns = lsq_linear(matrix, target, (lower, np.inf), method="bvls").x
        coefficients = to_coefficients @ unknowns
        noise = np.sqrt(np.mean((basis @ coefficients - u) ** 2))
    nodes = np.linspace(0, 1, SPLINE_PIECES + 1)
    return largest_density * nodes, speed.min() + spread * BSpline(knots, coefficients, 3)(nodes)
