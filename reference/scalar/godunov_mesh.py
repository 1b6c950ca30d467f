"""The mesh on which Godunov's scheme solves a problem."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ...solver.model.arrays import Array
from ...solver.model.errors import InputError
from ...solver.model.problem import Problem
from .scalar_problem import AnyProblem, ScalarProblem

COURANT = 0.9
MAX_MARGIN = 10**7  # cells: each needs a step or more, so a run with more would never end


class Mesh(NamedTuple):
    edges: Array
    width: float
    margin: int  # cells on either side that are computed, but not returned
    is_joined: bool  # whether the last cell is the left neighbour of the first


def godunov_mesh(
    problem: AnyProblem, n_cells: int, times: Array, slowest: float, fastest: float
) -> Mesh:
    """For a run through the `times`, with waves whose speeds lie between the two given."""
    if isinstance(problem, Problem):
        return _around_support(problem, n_cells, times, max(-slowest, fastest))
    return _around_domain(problem, n_cells, times.max(initial=0), slowest, fastest)


def _around_domain(
    problem: ScalarProblem, n_cells: int, end: float, slowest: float, fastest: float
) -> Mesh:
    """The domain; if it is open, with margins from whose ends no wave can come back in time."""
    (a, b), is_periodic = problem.domain, problem.initial.periodic
    edges, width = np.linspace(a, b, n_cells + 1), (b - a) / n_cells
    _require_wide(n_cells, width, 4 * np.spacing(max(abs(a), abs(b))), a)
    if is_periodic or not slowest < 0 < fastest:
        return Mesh(edges, width, margin=0, is_joined=is_periodic)
    there_and_back = end / (1 / fastest - 1 / slowest) / width
    if there_and_back > MAX_MARGIN:
        raise InputError(
            f"until t = {end:g}, waves may come back from {there_and_back:.3g} cells beyond the "
            "domain: use fewer cells, or an earlier time"
        )
    margin = math.ceil(there_and_back + _tail(there_and_back))
    beyond = width * np.arange(1, margin + 1)
    return Mesh(np.r_[a - beyond[::-1], edges, b + beyond], width, margin, is_joined=False)


def _around_support(problem: Problem, n_cells: int, times: Array, speed: float) -> Mesh:
    """Cells that hold the support at all times, with its numerical tails.

    The ends are joined. Nothing above round-off reaches them unless the mesh is very coarse, and
    then mass and the maximum principle still hold.
    """
    (a, b), end = problem.initial.support, times.max(initial=problem.final_time)
    # Mass moves at speeds between v(max ρ̄) and v(0).
    travel = end * np.maximum(problem.velocity([problem.initial.maximum, 0]) * [-1, 1], 0)
    length = b - a + travel.sum()

    def margins(inner: float) -> Array:
        """In cells. A tail advances one cell a step at most."""
        cells = travel * inner / length
        steps = end * speed * inner / (COURANT * length) + times.size
        tail = np.minimum(steps - cells, _tail(cells))
        return 2 + np.where(travel > 0, tail, 0)

    inner = max(1.0, n_cells / 3)
    if inner + margins(inner).sum() < n_cells:
        inner = brentq(lambda n: n + margins(n).sum() - n_cells, inner, n_cells)
    width = length / inner
    start = a - travel[0] - (n_cells - inner) * width * margins(inner)[0] / margins(inner).sum()
    # On multiples of the spacing of floats the cells are exactly equal, and so is their mass.
    ulp = 4 * np.spacing(max(abs(start), abs(start + n_cells * width)))
    _require_wide(n_cells, width, 4 * ulp, start)
    width, start = (math.ceil(width / ulp) + 1) * ulp, math.floor(start / ulp) * ulp
    return Mesh(start + width * np.arange(n_cells + 1), width, margin=0, is_joined=True)


def _tail(cells: Array | float) -> Array:
    """How many cells ahead of a wave that has crossed so many its numerical tail is round-off.

    At worst the tail is that of a binomial law, and so below e^(−28) there, by Bernstein.
    """
    return 7.5 * np.sqrt(cells) + 10


def _require_wide(n_cells: int, width: float, narrowest: float, x: float) -> None:
    if width < narrowest:
        raise InputError(
            f"{n_cells} cells are too narrow to tell apart near x = {x:g}: use fewer, or shift "
            "the data towards x = 0"
        )
