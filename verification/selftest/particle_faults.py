"""Which checks must catch each faulty particle scheme, and the studies that it meets."""

from dataclasses import dataclass

from ..cases.paper_cases import paper_case
from ..harness.adapters.step_laws import FIXED
from ..harness.studies.ladder import doublings
from ..harness.studies.study import Study
from ..paper.borders import Borders
from ..paper.conventions import Conventions
from ..paper.experiments.cfl_search import CflSearch
from ..paper.experiments.figure_one import FigureOne
from ..paper.experiments.invariance import FRAMES, Invariance
from ..paper.experiments.random_search import RandomSearch
from ..paper.experiments.time_order import TimeOrder
from ..paper.particle_ladder import FullParticleLadder, ParticleLadder
from ..paper.plain_scheme import PlainScheme
from ..paper.steps import HUGE, NEAR_LIMIT, USUAL, Steps
from . import faulty_particles as particles
from .faults import Fault, Trial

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


@dataclass(frozen=True)
class ParticleTrial(Trial):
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
            *(Steps(c, scheme, courant) for c in (case, jam) for courant in (USUAL, longest)),
            FullParticleLadder(case, scheme, doublings(800)),
            ParticleLadder(case, scheme, doublings(800), FIXED),
            TimeOrder(case, scheme),
            Invariance(case, scheme, FRAMES[0]),
            *([FigureOne(figure, scheme)] if scheme.theta == 0 else []),
            *(study for study in special if any(c.name in expected for c in study.checks)),
        ]
