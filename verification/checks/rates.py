"""What we measured of the particle scheme: its rates, and its nearness to Godunov's."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...reference import l1_distance
from ...solver import Density, Profile
from ..cases import Expected
from ..measures.level import Level
from ..measures.measurement import Measurement, within, worst
from ..measures.snapshot import Snapshot
from ..solvers.source import PARTICLES
from ..studies.ladder import FullLadder, Ladder
from ..studies.registry import MEASURED, check
from .convergence import error_falls, in_theorem
from .vanishing import Defects, vanishes

ORDER_WINDOW = 0.12  # to each side; too narrow to hold both ½ and 1
ERROR_FACTOR = 1.25  # to each side of the expected error
EXPECTED_CELLS = 3200
GODUNOV_CELLS = 3200  # the finest level of the three-way comparison


def _expected(study: Ladder) -> list[tuple[str, Expected]]:
    pairs = ("error", study.case.final), ("spacetime_error", study.case.spacetime)
    return [(name, expected) for name, expected in pairs if expected]


def _has_expectations(study: Ladder) -> bool:
    return study.law.alpha >= 0.5 and bool(_expected(study))


@check(Ladder, origin=MEASURED, source="experiment", needs=[PARTICLES], when=_has_expectations)
def order_window(study: Ladder) -> Measurement:
    """The L¹ orders at T and over space-time lie in the window that the case declares."""
    return worst(
        within(
            study.order(name).order,
            expected.order - ORDER_WINDOW,
            expected.order + ORDER_WINDOW,
            f"the order of the {name.replace('_', ' ')} up to N = {study.cells[-1]}",
        )
        for name, expected in _expected(study)
    )


@check(Ladder, origin=MEASURED, source="experiment", needs=[PARTICLES], when=_has_expectations)
def error_size(study: Ladder) -> Measurement:
    """The finest L¹ errors have the size that the case declares."""

    def size(name: str, expected: Expected) -> Measurement:
        centre = expected.error * (EXPECTED_CELLS / study.cells[-1]) ** expected.order
        error = study.errors[name][-1] / study.problem.size
        what = f"the {name.replace('_', ' ')} over the mass at N = {study.cells[-1]}"
        return within(error, centre / ERROR_FACTOR, centre * ERROR_FACTOR, what)

    return worst(size(*pair) for pair in _expected(study))


@check(FullLadder, origin=MEASURED, source="experiment", needs=[PARTICLES], when=in_theorem)
def three_way(study: FullLadder) -> Measurement:
    """Particles, Godunov's scheme and the exact solution approach each other.

    Where our own Godunov scheme shows no convergence, that is nothing against the particles.
    """
    return study.decide(lambda levels: _three_way(study, levels))


def _three_way(study: FullLadder, ladder: list[Level]) -> Measurement:
    levels = [level for level in ladder if level.n_cells <= GODUNOV_CELLS]
    godunov = [study.exact.godunov(level.n_cells) for level in levels]
    on_its_mesh = [
        replace(lv, snapshots=[Snapshot(Density.signed(g.edges, g.values))], run=None)
        for lv, g in zip(levels, godunov, strict=True)
    ]

    def approach(other: Callable[[Level], Profile], what: str) -> Measurement:
        distances = np.array(list(map(l1_distance, godunov, map(other, levels))))
        distances[distances <= levels[-1].negligible] = 0
        coarser = max(levels, on_its_mesh, key=lambda some: some[-1].resolution)
        what = f"L¹ distances from Godunov to {what} are"
        defects = Defects(
            what, coarser, distances, distances[-1], 1.0, study.exact.content, lambda level: np.inf
        )
        return vanishes(defects, study.fewest_levels)

    return worst(
        [
            error_falls(study, "error", ladder),
            approach(lambda level: level.final.steps, "the particles"),
            approach(lambda level: study.solutions[-1], "the exact solution"),
        ]
    )
