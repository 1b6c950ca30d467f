"""The paper's Figure 1, and numbers that independent implementations of the scheme gave."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from ....reference import entropy_solution, l1_distance
from ....solver import Density, Run
from ...harness.measures.measurement import Measurement, worst
from ...harness.studies.portrait import outline
from ...harness.studies.registry import MEASURED, PAPER, check
from ...harness.studies.study import Tables
from ..particle_study import ParticleStudy


@dataclass(frozen=True)
class FigureOne(ParticleStudy):
    """ℓ = 0.012 and τ = 0.01. The paper names no times; these are 0, ½ and 1."""

    setting = "figure"
    reference = "Lax–Hopf"

    @cached_property
    def stored(self) -> Run:
        return self.particles.run(replace(self.problem, final_time=1), 100, 100, [0, 50, 100])

    def tables(self) -> Tables:
        run, curves = self.stored, []
        for t, x, rho in zip(run.times, run.positions, run.densities, strict=True):
            both = {"scheme": Density.signed(x, rho), "exact": entropy_solution(run.problem, t)}
            curves += [outline(density).assign(t=t, curve=name) for name, density in both.items()]
        return {"figure1": pd.concat(curves, ignore_index=True)}


FIGURE_ERROR = 0.05  # of the mass: our reading of "approximates" at the figure's 100 cells
POSITION_DIGITS, ERROR_DIGITS = 1e-10, 1e-6  # how far the known values hold
# θ = 0 at the figure's parameters, T = 1: x_0, x_50 and the L¹ error.
FIGURE_VALUES = {
    "figure1_left": (-1.299187631214, -0.379347530129, 0.043602),
    "figure1_right": (-0.900012833256, -0.038172272452, 0.041377),
}
# figure1_left with θ = ½, T = ½ and M = ⌈T/ℓ^(3/2)⌉: the L¹ error by N.
LADDER_ERRORS = {
    100: 3.1915e-2,
    200: 1.9473e-2,
    400: 1.1649e-2,
    800: 6.807e-3,
    1600: 3.914e-3,
    3200: 2.212e-3,
}


def _final_error(run: Run) -> float:
    exact = entropy_solution(run.problem, run.problem.final_time)
    return l1_distance(Density.signed(run.positions[-1], run.densities[-1]), exact)


@check(FigureOne, origin=PAPER, source="Figure 1")
def upwinding(study: FigureOne) -> Measurement:
    """Where v takes both signs, the scheme still approximates the exact solution."""
    run = study.stored
    v = run.problem.velocity(run.densities)
    detail = f"the L¹ error over the mass at t = 1, with v from {v.min():.3g} to {v.max():.3g}"
    error = _final_error(run) / run.problem.initial.mass
    return Measurement(error, FIGURE_ERROR, detail, fault=not v.min() < 0 < v.max())


@check(FigureOne, origin=MEASURED, source="other implementations")
def known_values(study: FigureOne) -> Measurement:
    """Positions and L¹ errors agree with those from independent implementations."""

    def compare(value: float, known: float, digits: float, what: str) -> Measurement:
        return Measurement(abs(value - known), digits, f"{what} is {value:.13g}, known as {known}")

    run, (first, middle, error) = study.stored, FIGURE_VALUES[study.case.name]
    found = [
        compare(run.positions[-1, 0], first, POSITION_DIGITS, "x_0"),
        compare(run.positions[-1, 50], middle, POSITION_DIGITS, "x_50"),
        compare(_final_error(run), error, ERROR_DIGITS, "the L¹ error"),
    ]
    if study.case.name == "figure1_left":
        problem, midpoint = study.problem, replace(study.particles, theta=0.5)
        for n_cells, known in LADDER_ERRORS.items():
            n_steps = math.ceil(problem.final_time / (problem.initial.mass / n_cells) ** 1.5)
            error = _final_error(midpoint.run(problem, n_cells, n_steps, [n_steps]))
            found.append(compare(error, known, ERROR_DIGITS, f"the L¹ error at N = {n_cells}"))
    return worst(found)
