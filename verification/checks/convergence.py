"""Convergence to the entropy solution under refinement: of errors, and of residuals."""

import itertools
from dataclasses import replace

import numpy as np

from ..measures.jumps import breach, worst_jump
from ..measures.level import LONGEST_STEP, Level, spaced
from ..measures.measurement import Measurement, Undecided, noting, worst
from ..measures.norms import norms, step_distance, where_the_error_sits
from ..measures.references import STOPS
from ..measures.smoothness import unresolved
from ..solvers.source import OWN_STEPS, PARTICLES, RERUNS, TIMES
from ..studies.ladder import LEAST_REFINEMENT, FullLadder, Ladder
from ..studies.registry import MEASURED, PAPER, check
from .signatures import kept_expansion_shock
from .vanishing import LEAST_ORDER, STALLED_ORDER, Defects, mesh_shrinks, vanishes

RESIDUAL_ORDER = 0.75  # a consistent scheme of bounded variation has residuals of order 1
QUADRATURE = 1e-3  # of the size: with a larger quadrature error the residuals say too little
HIDDEN = 4  # resolutions: a step function further off than its averages has cells that hide waves
DOUBT_SHARE = 0.25  # of an error: rounding of this size in the worst case leaves the order sound
MOST_GROWTH = 2  # of the error on a finer mesh: more than the place of a shock in its cell explains
SMOOTH_ORDER = 0.7  # on a smooth solution, a lower order calls for a finer mesh
FEW_STEPS = 3  # in a shorter run, a solver's time step need not shrink with its mesh


def in_theorem(study: Ladder) -> bool:
    return study.law.vanishes


def beyond_the_mesh(study: Ladder, level: Level, *, throughout: bool = False) -> float:
    """At T, or at any of the times: a fine feature may have left the domain by then."""
    return 2 * unresolved(study.problem, study.solutions[0 if throughout else -1 :], level.h)


def error_falls(study: Ladder, name: str, levels: list[Level]) -> Measurement:
    what = {"error": "L¹ errors at T", "spacetime_error": "mean L¹ errors over [0, T]"}[name]
    what += f" against {study.reference} for N = {levels[0].n_cells} to {levels[-1].n_cells}"
    if (stops := levels[-1].times.size) != study.exact.times.size:
        what += f", in runs that stop at {stops} times (the tables are from {STOPS}),"
    what += " are"
    sizes, finest = study.usable(name, levels), levels[-1]
    error = study.errors_of(finest)[name] + study.reference_bounds[name]

    # Averages over cells that do not shrink may be exact, and still say nothing of the solution.
    if name == "error" and study.shows(OWN_STEPS):
        as_steps = step_distance(study.problem, finest.final, study.solutions[-1])
        if as_steps > error + HIDDEN * finest.resolution * mesh_shrinks(levels):
            sizes = np.array(
                [step_distance(study.problem, lv.final, study.solutions[-1]) for lv in levels]
            )
            sizes[sizes <= finest.negligible] = 0
            error, what = as_steps, what.replace("L¹ errors", "L¹ errors of the step functions")

    def lost(level: Level) -> float:
        return beyond_the_mesh(study, level, throughout=name != "error")

    def explained(level: Level) -> float:
        """An implicit step τ smears a jump over about max |f′| √(τ T)."""
        problem = study.problem
        smear = problem.max_speed * np.sqrt(study.forced_step(levels[-2]) * problem.final_time) / 2
        return lost(level) + problem.initial.total_variation * smear

    defects = Defects(what, levels, sizes, error, 1.0, study.exact.content, explained)
    found = vanishes(defects, study.fewest_levels)
    if found.undecided and sizes[-1] > finest.resolution + lost(finest):
        ratios = np.array([level.spacing for level in levels[-3:-1]]) / finest.spacing
        stands_still = (sizes[-3:-1] < sizes[-1] * ratios**STALLED_ORDER).any()
        found = replace(found, suspect=bool(stands_still))
    doubt = finest.final.l1_doubt
    if sizes[-1] and doubt > DOUBT_SHARE * max(error, finest.resolution):
        reason = (
            f"the digits {finest.label} leave {doubt:.2g} in doubt: print more of them, or give "
            "cells with their edges"
        )
        return replace(found, undecided=reason, cause="precision")
    return found


@check(Ladder, origin=PAPER, source="Theorem 2.5", when=in_theorem)
def convergence(study: Ladder) -> Measurement:
    """The L¹ error against the entropy solution vanishes under refinement, when τ/ℓ → 0."""
    names = ("error", "spacetime_error") if study.shows(TIMES) else ("error",)

    def judge(levels: list[Level]) -> Measurement:
        if len(levels) < 2:
            alike = "one mesh size" if len(study.levels) == 1 else "meshes so alike"
            raise Undecided(f"{alike} cannot show convergence: add a mesh with twice the cells")
        found = worst(error_falls(study, name, levels) for name in names)
        if found.status != "fail" and study.shows(OWN_STEPS):
            return _unless_a_wrong_jump_lasts(study, levels, found)
        return found

    found = study.decide(judge, few_stops=True)
    if found.status == "pass" and study.shows(OWN_STEPS):
        found = _stray_file(study) or _smooth_plateau(study) or found
    if found.status == "fail":
        return noting(
            found,
            "and "
            + where_the_error_sits(study.problem, study.levels[-1].final, study.solutions[-1]),
        )
    return found


def _unless_a_wrong_jump_lasts(
    study: Ladder, levels: list[Level], found: Measurement
) -> Measurement:
    """A jump that breaks the entropy condition on three meshes in a row, in a resolved fan.

    A non-classical shock may cost less than the smearing does, so that the errors still fall, and
    an expansion shock has another strength on every mesh. A rightly captured jump breaks the
    condition a little too, but by less than half as much after each refinement.
    """
    finest, jump = levels[-1], worst_jump(levels[-1])
    if not jump.breach:
        return found
    jumps = [worst_jump(level) for level in levels[-3:]]
    ideal = study.solutions[-1].averages(finest.final.edges)[list(jump.cells)]
    is_too_young_a_fan = breach(study.problem, ideal) > jump.breach / 2
    if is_too_young_a_fan or len(jumps) < 3 or not all(other.breach for other in jumps):
        return found

    speeds = study.problem.flux.speed([(j.left, j.right) for j in jumps])
    is_expansion = bool((speeds * [-1, 1] > 0).all())
    error = study.errors_of(finest)["error"]
    if is_expansion and found.undecided and error > HIDDEN * finest.resolution:
        detail = f"{found.detail}; {jump.words}, as one does on every mesh"
        return Measurement(error, HIDDEN * finest.resolution, detail, cause="entropy")
    kept = np.array([finer.breach / coarser.breach for coarser, finer in itertools.pairwise(jumps)])
    if not is_expansion and (kept[-1] < 0.5 or kept.max() > 1.5):
        return found
    reason = f"but {jump.words} on every mesh, so they may level off: refine further"
    if is_expansion or kept[-1] > 0.75:
        return replace(found, undecided=reason, cause="entropy", suspect=True)
    return replace(found, undecided=reason)


def _stray_file(study: Ladder) -> Measurement | None:
    """A file far worse than a coarser one. The rate leaves some files out, and must hide none."""
    files = [level for level in study.levels if level.file]
    for coarse, fine in itertools.combinations(files, 2):
        before, after = (study.errors_of(level)["error"] for level in (coarse, fine))
        unsure = study.reference_bounds["error"] + coarse.final.l1_doubt + fine.final.l1_doubt
        allowed = MOST_GROWTH * (before + unsure) + fine.resolution + fine.negligible
        if after > allowed:
            detail = (
                f"{fine.file} is off by {after:.4g}, and the coarser {coarse.file} by {before:.4g}"
            )
            return Measurement(after, allowed, detail)
    return None


def _smooth_plateau(study: Ladder) -> Measurement | None:
    """A smooth solution's errors are regular, so they can be seen to stall far under TV × h."""
    if not isinstance(study, FullLadder) or not study.exact.is_smooth:
        return None
    runs = study.order_runs
    while True:
        levels = spaced(runs.telling, LEAST_REFINEMENT)[-3:]
        if len(levels) < 2 or study.problem.final_time < FEW_STEPS * levels[-1].step:
            return None
        errors = np.array([runs.errors[level].l1 for level in levels])
        order = np.log(errors[-2] / errors[-1]) / np.log(levels[-2].spacing / levels[-1].spacing)
        if not LEAST_ORDER <= order < SMOOTH_ORDER or not runs.refine(study.most_cells):
            break
    if order >= LEAST_ORDER or errors[-1] < levels[-1].negligible:
        return None
    detail = (
        f"the L¹ errors of the {levels[-1].final.kind} for N = {levels[0].n_cells} to "
        f"{levels[-1].n_cells} stand still at {', '.join(f'{error:.4g}' for error in errors)}"
    )
    found = Measurement(order, LEAST_ORDER, detail, at_least=True)

    # A last step that misses T can read the same on meshes that are powers of two apart.
    if not study.shows(RERUNS) or errors[-1] < beyond_the_mesh(study, levels[-1]):
        return replace(found, undecided="that is under TV × h, so finer meshes would decide it")
    if study.problem.final_time < 2 * LONGEST_STEP * levels[-1].step:  # one step on every mesh?
        return None
    other = study.rerun(int(0.77 * levels[-1].n_cells) | 1, study.exact.times[[0, -1]])
    again = norms(study.problem, other.final, runs.solution).l1
    return found if abs(again - errors[-1]) < 0.1 * errors[-1] else None


@check(Ladder, origin=MEASURED, source="experiment", when=lambda study: not study.law.vanishes)
def convergence_fixed_courant(study: Ladder) -> Measurement:
    """The L¹ error vanishes with τ ∝ ℓ too, which Theorem 2.5 does not cover."""
    return convergence(study)


def _residual_vanishes(study: FullLadder, which: int, levels: list[Level]) -> Measurement:
    """It is enough that the finest lies below what RESIDUAL_ORDER predicts from coarser ones."""
    residuals = [study.residuals_of(level)[which] for level in levels]
    sizes = np.array([residual.size for residual in residuals])
    cells = np.array([level.n_cells for level in levels])
    what = (
        "residuals over the mass are" if study.problem.on_whole_line else "relative residuals are"
    )
    where = f"for N = {cells[0]} to {cells[-1]}, the last for {residuals[-1].where}"
    detail = f"{what} {', '.join(f'{size:.3g}' for size in sizes)} {where}"
    allowed = float(np.max((sizes * (cells / cells[-1]) ** RESIDUAL_ORDER)[-4:-2]))
    round_off = levels[-1].round_off.mass
    if sizes[-1] <= allowed + round_off and not study.shows(PARTICLES):  # spares 65 references
        return Measurement(float(sizes[-1]), allowed + round_off, detail)

    quadrature = study.exact.quadrature_error
    detail += f"; quadrature accounts for {quadrature:.2g}"
    found = Measurement(float(sizes[-1]), allowed + (2 * quadrature + round_off), detail)
    if sizes[-1] <= allowed or (found.status == "pass" and quadrature <= QUADRATURE):
        return found

    def explained(level: Level) -> float:
        problem = study.problem
        one_step = (
            problem.initial.total_variation * problem.max_speed * study.forced_step(levels[-2])
        )
        return (
            4 * quadrature
            + (one_step + beyond_the_mesh(study, level, throughout=True)) / problem.size
        )

    defects = Defects(
        what, levels, sizes, sizes[-1], study.problem.size, study.exact.content, explained
    )
    found = noting(vanishes(defects, study.fewest_levels), where)
    if found.undecided and sizes[-1] <= 4 * quadrature:  # no finer mesh would help
        raise Undecided(
            f"the quadrature in time, with an error of {quadrature:.2g}, hides the residual; an "
            "earlier final_time would decide it"
        )
    return found


@check(FullLadder, origin=PAPER, source="Proposition 4.3", needs=[TIMES])
def weak_residual(study: FullLadder) -> Measurement:
    """The weak-form residual vanishes under refinement, under the CFL condition alone."""
    return study.decide(lambda levels: _residual_vanishes(study, 0, levels))


@check(FullLadder, origin=PAPER, source="Proposition 4.4", needs=[TIMES], when=in_theorem)
def entropy_residual(study: FullLadder) -> Measurement:
    """The negative part of every Kruzhkov residual vanishes under refinement, when τ/ℓ → 0."""
    counterexample = kept_expansion_shock(study) if study.shows(OWN_STEPS) else None
    return counterexample or study.decide(lambda levels: _residual_vanishes(study, 1, levels))


def _portrayed_case(study: FullLadder) -> bool:
    return study.portrayed and study.case.built_in


@check(FullLadder, origin=MEASURED, source="the harness", needs=[PARTICLES], when=_portrayed_case)
def residual_quadrature(study: FullLadder) -> Measurement:
    """The exact solution passes the weak and Kruzhkov tests, up to a small quadrature error."""
    return Measurement(study.exact.quadrature_error, QUADRATURE, "its worst residual over the mass")
