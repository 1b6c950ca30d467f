"""Faulty and correct schemes, with the checks that must fail each. So every check can fail."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ..cases.paper_cases import paper_case
from ..harness.adapters.adapter import SolverAdapter
from ..harness.adapters.particles import THETA_SCHEME, Particles
from ..harness.adapters.schemes import adapter_of
from ..harness.adapters.step_laws import FIXED
from ..harness.studies.cfl_search import CflSearch
from ..harness.studies.declared_properties import (
    CourantLimit,
    DeclaredTimeOrder,
    Transcription,
    time_order_case,
)
from ..harness.studies.experiments import (
    FRAMES,
    Borders,
    Conventions,
    FigureOne,
    Invariance,
    PlainScheme,
    TimeOrder,
)
from ..harness.studies.particle_runs import (
    HUGE,
    NEAR_LIMIT,
    USUAL,
    FullParticleRefinement,
    ParticleRefinement,
    SmallRun,
)
from ..harness.studies.random_search import RandomSearch
from ..harness.studies.refinement import SOLVER_CELLS, FullRefinement, doublings
from ..harness.studies.study import Study, Tables
from ..harness.studies.uniform_flow import UniformFlow
from . import faulty_particles as particles
from . import faulty_steps as steps
from . import grid_schemes as grid


@dataclass(frozen=True)
class Fault:
    """A scheme with a planted mistake, or a correct one, which is a control.

    function   a function of `faulty_particles`, `faulty_steps` or `grid_schemes`
    theta      the θ of a function that stands for `solve`; else None
    caught_by  the names of the checks that must fail; none for a control
    case       the case on which it is run
    """

    function: Callable[..., Any]
    theta: float | None
    caught_by: str
    case: str = "figure1_left"

    @property
    def scheme(self) -> SolverAdapter:
        if self.theta is None:
            return adapter_of(self.function.__name__, self.function)
        return Particles(self.theta, self.function)


GRID_FAULTS = (
    Fault(grid.expansion_shock, None, "entropy_residual convergence", "released_jam"),
    Fault(grid.non_conservative, None, "mass weak_residual convergence"),
    Fault(grid.lax_wendroff, None, "bounds total_variation"),
    Fault(grid.centred, None, "stability", "contact"),
    Fault(grid.mass_leak, None, "mass"),
    Fault(grid.ignores_n, None, "convergence weak_residual"),
    Fault(grid.time_jump, None, "time_continuity weak_residual convergence"),
    Fault(grid.fast_clock, None, "balance transport weak_residual"),
    Fault(grid.misplaced, None, "alignment convergence"),
    Fault(grid.nan_at_one_level, None, "bounds convergence"),
    Fault(grid.overstated_order, None, "declared_order", "bump_smooth"),
)
PARTICLE_FAULTS = (
    Fault(particles.downwind, 1, "maximum_principle tv_monotone particle_order cell_entropy"),
    Fault(particles.standing_leader, 1, "leader_path leader_cell convergence three_way"),
    Fault(particles.swapped_theta, 0, "scheme_residual implicit_any_step known_values plain_step"),
    Fault(particles.one_iteration, 0, "scheme_residual implicit_any_step interpolated_density"),
    Fault(particles.past_cfl, 1, "maximum_principle initial_maximum tv_monotone cfl_threshold"),
    Fault(particles.extra_step, 0.5, "leader_path particle_speeds order_in_tau random_search"),
    Fault(particles.leaking_cells, 0.5, "cell_mass mass"),
    Fault(
        particles.teleport,
        0,
        "sqrt_in_time wasserstein_in_time linear_in_time linear_wasserstein upwinding "
        "convergence_fixed_courant order_window error_size",
    ),
    Fault(particles.single_precision, 0.5, "invariance initial_particles"),
    Fault(particles.right_of_vacuum, 0.5, "vacuum_edge"),
    Fault(particles.implicit_tail, 0.5, "residual_at_borders", "nonconcave_quadratic"),
    Fault(particles.stale_monitor, 0.5, "monitor_at_borders"),
    Fault(particles.nearest_step, 0.5, "step_of_time"),
    Fault(particles.swapped_guard, 1, "cfl_guard"),
)
STEP_FAULTS = (
    Fault(steps.miscounted_cells, None, "papers_step scheme_residual"),
    Fault(steps.rounded_weights, None, "consistent_speed"),
    Fault(steps.overstated_courant, None, "declared_courant"),
    Fault(steps.unlimited_slope, None, "initial_minimum", "ring_jam"),
    Fault(steps.half_predictor, None, "declared_time_order"),
)
CONTROLS = tuple(Fault(correct, None, "") for correct in (grid.godunov, grid.lax_friedrichs))


@dataclass(frozen=True)
class Trial(Study):
    """The checks, run on a faulty scheme or on a correct one, a control."""

    fault: Fault

    needs_particles = False
    cost = 0.6

    @property
    def setting(self) -> str:
        return "fault" if self.fault.caught_by else "control"

    @property
    def id(self) -> str:
        return f"{self.case.name}-{self.fault.function.__name__}-{self.setting}"

    @property
    def built_in(self) -> bool:
        return True

    def battery(self) -> list[Study]:
        """Return the studies that the scheme goes through."""
        return [FullRefinement(self.case, self.scheme, SOLVER_CELLS)]

    @cached_property
    def battery_rows(self) -> pd.DataFrame:
        """The rows of the table "checks" from all those studies."""
        return pd.DataFrame([row for study in self.battery() for row in study.rows()])

    def tables(self) -> Tables:
        rows = self.battery_rows[self.battery_rows["status"] != "skip"]
        failed = rows["status"] == "fail"
        flags = {"caught": failed, "by_measurement": failed & rows["bound"].notna()}
        table = rows.assign(**flags).groupby("check", as_index=False)[list(flags)].any()
        return {
            "faults": table.assign(
                expected=table["check"].isin(self.fault.caught_by.split()),
                fault=self.fault.function.__name__,
                description=self.fault.function.__doc__,
                control=not self.fault.caught_by,
            )
        }


@dataclass(frozen=True)
class ParticleTrial(Trial):
    """The studies of the θ-scheme, run on a faulty particle scheme."""

    def battery(self) -> list[Study]:
        case, scheme, expected = self.case, self.particles, self.fault.caught_by.split()
        jam, figure = paper_case("jam_ahead"), paper_case("figure1_right")
        longest = NEAR_LIMIT / scheme.theta if scheme.theta else HUGE
        # Each of these meets only the faults that it must catch.
        special = [
            CflSearch(case, scheme),
            RandomSearch(case, scheme, 0, 10, False),
            Borders(case, scheme),
            Conventions(case, scheme),
            PlainScheme(case, scheme),
        ]
        return [
            *(SmallRun(c, scheme, courant) for c in (case, jam) for courant in (USUAL, longest)),
            FullParticleRefinement(case, scheme, doublings(800)),
            ParticleRefinement(case, scheme, doublings(800), FIXED),
            TimeOrder(case, scheme),
            Invariance(case, scheme, FRAMES[0]),
            *([FigureOne(figure, scheme)] if scheme.theta == 0 else []),
            *(study for study in special if any(c.name in expected for c in study.checks)),
        ]


@dataclass(frozen=True)
class StepTrial(Trial):
    """The studies of what is declared of a step, run on a step that does not live up to it."""

    def battery(self) -> list[Study]:
        case, step = self.case, self.particles
        return [
            SmallRun(case, step, NEAR_LIMIT * step.max_courant),
            *([Transcription(case, step, USUAL)] if THETA_SCHEME in step.shows else []),
            UniformFlow(case, step),
            CourantLimit(case, step),
            DeclaredTimeOrder(time_order_case(), step),
        ]
