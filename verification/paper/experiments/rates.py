"""What we measured of the particle scheme: its rates, and its nearness to Godunov's."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....reference import l1_distance
from ....solver import Density, Profile
from ...cases.paper_cases import EXPECTED
from ...harness.checks.convergence import errors_vanish, in_theorem
from ...harness.checks.limits import Defects, vanishes
from ...harness.measures.level import Level
from ...harness.measures.level_errors import AT_THE_END, OVER_TIME
from ...harness.measures.measurement import Measurement, within, worst
from ...harness.measures.snapshot import Snapshot
from ...harness.studies.registry import MEASURED, check
from ..particle_ladder import FullParticleLadder, ParticleLadder

ORDER_WINDOW = 0.12  # to each side; too narrow to hold both ½ and 1
ERROR_FACTOR = 1.25  # to each side of the expected error
EXPECTED_CELLS = 3200
GODUNOV_CELLS = 3200  # the finest level of the three-way comparison


def _expected(study: ParticleLadder) -> list[tuple[str, float, float]]:
    """For each kind of error: its name, its order and its size."""
    pairs = zip((AT_THE_END, OVER_TIME), EXPECTED[study.case.name], strict=True)
    return [(name, order, error) for name, (order, error) in pairs]


def _has_expectations(study: ParticleLadder) -> bool:
    return study.law.alpha >= 0.5 and study.case.built_in


@check(ParticleLadder, origin=MEASURED, source="experiment", when=_has_expectations)
def order_window(study: ParticleLadder) -> Measurement:
    """The L¹ orders at T and over space-time lie in the window that the case declares."""
    return worst(
        within(
            study.errors.order(name).order,
            order - ORDER_WINDOW,
            order + ORDER_WINDOW,
            f"the order of the {name.replace('_', ' ')} up to N = {study.cells[-1]}",
        )
        for name, order, _ in _expected(study)
    )


@check(ParticleLadder, origin=MEASURED, source="experiment", when=_has_expectations)
def error_size(study: ParticleLadder) -> Measurement:
    """The finest L¹ errors have the size that the case declares."""

    def size(name: str, order: float, expected: float) -> Measurement:
        centre = expected * (EXPECTED_CELLS / study.cells[-1]) ** order
        error = study.errors.of(name)[-1] / study.problem.size
        what = f"the {name.replace('_', ' ')} over the mass at N = {study.cells[-1]}"
        return within(error, centre / ERROR_FACTOR, centre * ERROR_FACTOR, what)

    return worst(size(*expected) for expected in _expected(study))


@check(FullParticleLadder, origin=MEASURED, source="experiment", when=in_theorem)
def three_way(study: FullParticleLadder) -> Measurement:
    """Particles, Godunov's scheme and the exact solution approach each other.

    Where our own Godunov scheme shows no convergence, that is nothing against the particles.
    """
    return study.decide(lambda levels: _three_way(study, levels))


def _three_way(study: FullParticleLadder, ladder: list[Level]) -> Measurement:
    levels = [level for level in ladder if level.n_cells <= GODUNOV_CELLS]
    profiles = [study.exact.godunov(level.n_cells) for level in levels]
    on_its_mesh = Snapshot(Density.signed(profiles[-1].edges, profiles[-1].values))
    resolution = max(levels[-1].resolution, replace(levels[-1], snapshots=[on_its_mesh]).resolution)

    def approach(other: Callable[[Level], Profile], name: str) -> Measurement:
        return vanishes(
            Defects(
                f"the L¹ distances from Godunov to {name}",
                levels,
                np.array(list(map(l1_distance, profiles, map(other, levels)))),
                uncertainty=levels[-1].negligible,
                resolution=resolution,
                scale=study.exact.content,
                hidden=lambda: np.inf,
            )
        )

    return worst(
        [
            errors_vanish(study, ladder),
            approach(lambda level: level.final.steps, "the particles"),
            approach(lambda level: study.errors.solutions[-1], "the exact solution"),
        ]
    )
