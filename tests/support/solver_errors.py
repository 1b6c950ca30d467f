"""Errors and orders of a solver against the references, measured without any of the checks."""

import functools

import numpy as np

from ftlverify.reference import entropy_solution
from ftlverify.verification.cases.selection import all_cases

exact_solution = functools.lru_cache(maxsize=32)(entropy_solution)


def case(name):
    return all_cases()[name].problem


def final(solver, problem, n_cells):
    return list(solver(problem, n_cells, [0.0, problem.final_time]))[-1]


def error(solver, problem, n_cells):
    """In L¹ at the final time, over the problem's size: of averages or of point values."""
    x, u = (np.asarray(a, dtype=float) for a in final(solver, problem, n_cells))
    exact = exact_solution(problem, problem.final_time)
    if x.size == u.size:
        return np.abs(u - exact(x)).mean() * np.ptp(problem.domain) / problem.size
    return np.abs(u - exact.averages(x)) @ np.diff(x) / problem.size


def order(solver, problem, n_cells=200):
    return np.log2(error(solver, problem, n_cells) / error(solver, problem, 2 * n_cells))
