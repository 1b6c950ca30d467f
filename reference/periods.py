"""One period of a periodic function, held as edges and shapes."""

import numpy as np
from scipy.interpolate import PPoly

from ..solver.model.arrays import Array
from . import polynomials as poly
from .scalar.initial_data import Data


def rotated(edges: Array, shapes: Array, start: float, end: float) -> tuple[Array, Array]:
    """The same function on the period [start, end], from a period that lies anywhere."""
    period = end - start
    edges = edges - period * np.floor((edges[0] - start) / period)
    edges, shapes, seam = poly.split(edges, shapes, end)
    edges = np.r_[edges[seam:-1] - period, edges[: seam + 1]]
    edges[0], edges[-1] = start, end
    return np.maximum.accumulate(np.clip(edges, start, end)), np.roll(shapes, -seam, axis=1)


def between_divides(data: Data, sign: int) -> Data:
    """Data on the whole line whose solution holds a period of the periodic one, at all times.

    Let the flux be concave (sign = 1) or convex (sign = −1), and ū the mean. No wave ever crosses
    the line x = y + t f′(ū) from a point y at which sign · ∫(u − ū) dx is greatest. So the period
    between two such divides can be solved by itself, with ū on either side.
    """
    widths = np.diff(data.edges)
    mean = float(np.clip(np.sum(poly.mean(data.shapes) * widths) / data.length, *data.limits))
    excess = data.shapes.copy()
    excess[0] -= mean

    whole = np.arange(widths.size + 1.0)  # piece j is [j, j + 1], whatever the units
    crossings = PPoly(excess[::-1], whole).roots(False, False)
    candidates = np.r_[whole[:-1], crossings[~np.isnan(crossings)]]
    masses = PPoly((excess * widths)[::-1], whole).antiderivative()(candidates)
    divide = float(np.interp(candidates[np.argmax(sign * masses)], whole, data.edges))

    edges, shapes = rotated(data.edges, data.shapes, divide, divide + data.length)
    wide = np.diff(edges) > 0
    return Data(np.r_[edges[:-1][wide], edges[-1]], shapes[:, wide], (mean, mean), data.limits)
