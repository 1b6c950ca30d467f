"""Single experiments with the θ-scheme, each made for one or two claims."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ....reference import Solution, entropy_solution
from ....solver import Density, InputError, Problem, Run, Velocity
from ....solver.cfl import sharp_courant_number, steps_for_courant
from ....solver.kernels.march import FEWEST_WIDE_TILES, SLAB
from ....solver.kernels.tile import LINEAR_WIDTH, STRETCH, WIDTH
from ....solver.model.arrays import Array, Indices
from ....solver.scheme import paper_problem
from ..adapters.step_laws import FIXED
from ..measures.orders import convergence_order
from .particle_runs import HUGE, NEAR_LIMIT, USUAL, MeasuredRun, ParticleStudy, SmallRun
from .plot_data import outline
from .study import Study, Tables


@dataclass(frozen=True)
class FigureOne(ParticleStudy):
    """The paper's Figure 1, with ℓ = 0.012 and τ = 0.01. It names no times; ours are 0, ½ and 1."""

    setting = "figure"
    reference = "Lax–Hopf"

    @cached_property
    def stored(self) -> Run:
        """The run of the figure, with its three snapshots."""
        return self.particles.run(replace(self.problem, final_time=1), 100, 100, [0, 50, 100])

    def tables(self) -> Tables:
        run, curves = self.stored, []
        for t, x, rho in zip(run.times, run.positions, run.densities, strict=True):
            both = {
                "scheme": Density.signed(x, rho),
                "exact": entropy_solution(paper_problem(run.problem), t),
            }
            curves += [outline(density).assign(t=t, curve=name) for name, density in both.items()]
        return {"figure1": pd.concat(curves, ignore_index=True)}


@dataclass(frozen=True)
class TimeOrder(ParticleStudy):
    """Study of the order in the time step τ, at a fixed number of cells."""

    setting = "time_order"
    n_cells, halvings = 32, 6

    @cached_property
    def n_steps(self) -> Indices:
        """The numbers of steps: that of the Courant number ½ or less, and its doublings."""
        courant = USUAL * min(self.particles.max_courant, 1)
        fewest = steps_for_courant(self.problem, self.n_cells, courant)
        return fewest << np.arange(self.halvings + 1)

    @cached_property
    def runs(self) -> list[MeasuredRun]:
        return [
            self.measured_run(self.problem, self.n_cells, m, [m]) for m in self.n_steps.tolist()
        ]

    @cached_property
    def changes(self) -> Array:
        """The mean change in the particles' positions at T, for each halving of τ."""
        final = [run.positions[0] for run in self.runs]
        return np.abs(np.diff(final, axis=0)).mean(axis=1)

    @property
    def order(self) -> float:
        return convergence_order(1 / self.n_steps[:-1], self.changes).order

    def tables(self) -> Tables:
        tau = self.problem.final_time / self.n_steps[:-1]
        return {"time_order": {"tau": tau, "change": self.changes, "order": self.order}}


@dataclass(frozen=True)
class Frame:
    """A change of the frame of reference or of the units.

    x′ = length · (x + drift · t) + shift,   t′ = time · t,   ρ′ = density · ρ.
    """

    name: str
    shift: float = 0
    drift: float = 0
    length: float = 1
    time: float = 1
    density: float = 1

    def apply(self, problem: Problem) -> Problem:
        """Return the problem in this frame. Its data must be piecewise constant."""
        v, data = problem.velocity, problem.initial
        law = Velocity.from_function(
            lambda rho: self.length / self.time * (v(rho / self.density) + self.drift),
            self.density * v.rho_max,
        )
        edges, values = self.length * data.edges + self.shift, self.density * data.values
        return Problem(
            law, Density.piecewise_constant(edges, values), self.time * problem.final_time
        )


FRAMES = (
    Frame("shifted", shift=1e6),
    Frame("moving", drift=-7.3),
    Frame("large_units", length=1e-7, time=1 / 3600, density=3e9),
    Frame("small_units", length=1.609e9, time=6e4, density=1e-12),
)


@dataclass(frozen=True)
class Invariance(ParticleStudy):
    """Study of the scheme in another frame of reference, or in other units."""

    frame: Frame

    cost = 0.1

    @property
    def setting(self) -> str:
        return self.frame.name


@dataclass(frozen=True)
class Conventions(ParticleStudy):
    """Small runs that test those choices of the paper which convergence does not show."""

    setting = "conventions"
    n_cells = 20

    def solve(
        self, n_steps: int, final_time: float, cfl: str = "off", times: ArrayLike | None = None
    ) -> Run:
        """Solve the case up to `final_time` as a user would, with output times and not steps."""
        problem, scheme = replace(self.problem, final_time=final_time), self.particles
        times = [final_time] if times is None else times
        return scheme.solve(problem, self.n_cells, n_steps, scheme.theta, times, cfl=cfl)

    def takes(self, n_steps: int, final_time: float, cfl: str) -> bool:
        """Return whether the scheme accepts these steps under the CFL condition named `cfl`."""
        try:
            self.solve(n_steps, final_time, cfl)
        except InputError:
            return False
        return True

    def unit_step(self, slope: float) -> float:
        """Return the τ with slope · R² τ = ℓ."""
        problem = self.problem
        return problem.initial.mass / self.n_cells / (slope * problem.velocity.rho_max**2)


@dataclass(frozen=True)
class PlainScheme(ParticleStudy):
    """A run small enough to compare with the plain scheme: four long steps of twelve cells.

    The plain scheme finds a root for each cell in Python, and so is slow.
    """

    setting = "plain"

    @cached_property
    def runs(self) -> list[MeasuredRun]:
        theta = self.particles.theta
        courant = NEAR_LIMIT / theta if theta else HUGE
        return SmallRun(self.case, self.scheme, courant, n_cells=12, n_steps=4).runs


FEW_TILES = 3 * WIDTH + 16  # cells
MANY_TILES = max(SLAB, FEWEST_WIDE_TILES * LINEAR_WIDTH) + 16  # of the widest kind, in two slabs
AROUND = 3  # steps that are stored on each side of a border in time


@dataclass(frozen=True)
class Borders(ParticleStudy):
    """Runs that cross the borders between the blocks of the compiled sweep.

    The sweep divides space into tiles and slabs, and time into stretches. A mistake shows only in a
    cell that changes, so the data make every cell at a border change. Only the case's velocity law
    is used.
    """

    setting = "borders"

    @cached_property
    def runs(self) -> dict[str, MeasuredRun]:
        late = STRETCH + AROUND
        return {
            "across tiles and slabs": self._run(rough_densities(MANY_TILES), AROUND, 0.5),
            # With short steps the data are still rough at the end.
            "across stretches": self._run(
                rough_densities(FEW_TILES), late, 1e-3, late - 2 * AROUND
            ),
            "as a wave enters skipped tiles": self._run(np.full(FEW_TILES, 0.7), FEW_TILES, 0.8),
        }

    def prepare(self) -> None:
        _ = self.runs

    def _run(
        self, shares: Array, n_steps: int, courant: float, first_stored: int = 0
    ) -> MeasuredRun:
        """Run from cells of equal mass with the densities `shares` · R.

        `courant` is the Courant number of the sharp CFL condition.
        """
        law, n_cells = self.problem.velocity, shares.size
        data = Density.piecewise_constant(np.r_[0, np.cumsum(1 / shares)], law.rho_max * shares)
        final_time = courant / sharp_courant_number(Problem(law, data, 1), n_cells, n_steps)
        stored = range(first_stored, n_steps + 1)
        return self.measured_run(Problem(law, data, final_time), n_cells, n_steps, stored)


def rough_densities(n_cells: int) -> Array:
    """Return values between 0.4 and 1, with a large jump between any two neighbours."""
    return 0.4 + 0.6 * (np.arange(n_cells) * (5**0.5 - 1) / 2 % 1)


@dataclass(frozen=True)
class Instruments(ParticleStudy):
    """A run and a reference solution, on which the harness's measuring tools are tested."""

    setting = "instruments"
    n_cells = 300  # more than one tile of the sweep

    @cached_property
    def runs(self) -> list[MeasuredRun]:
        n_steps = FIXED.n_steps(self.problem, self.n_cells)
        return [self.measured_run(self.problem, self.n_cells, n_steps, range(n_steps + 1))]

    @cached_property
    def solution(self) -> Solution:
        return entropy_solution(self.problem, self.problem.final_time)

    @property
    def reference(self) -> str:
        return self.solution.method


@dataclass(frozen=True)
class Jumps(Study):
    """Study of the jumps in a system's exact Riemann solution at T. No scheme is run."""

    needs_particles = False
    setting = "reference"
