"""Refinement study of a system: one study for each conserved component, on shared runs."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ....reference.systems.simple_wave_problem import SimpleWaveProblem
from ....reference.systems.step_problem import StepProblem
from ....reference.systems.system_problem import SystemProblem
from ....solver.model.tags import BOUNDS
from ...cases.case import Case
from ..adapters.adapter import SolverAdapter
from ..adapters.same_runs import SameRuns
from ..measures.components import Component, as_component, components_of, solutions_of, variation
from ..measures.constant_states import TimeOffset
from ..measures.domains import domain_of
from ..measures.floors import Floor, floor_of
from ..measures.judged_problem import JudgedProblem
from ..measures.level import Level
from ..measures.masses import excess
from ..measures.measurement import Measurement, Skip
from ..measures.norms import errors_by_wave
from ..measures.reflections import Part
from ..measures.thresholds import START_ON_EDGE_DISTANCE, START_ON_EDGE_UNCERTAINTY
from .internal_errors import InternalError
from .plot_data import plot_data_of_states
from .probes import STEP_PROBE_RUNS, sound_wave, step_up_and_down
from .refinement import FullRefinement
from .registry import Check
from .study import BY_COMPONENT, Study, Tables, joined, key_of, plain


@dataclass(frozen=True)
class ComponentRefinement(FullRefinement):
    """Refinement study of one conserved component. Its case's problem is a `Component`."""

    system_study: "SystemRefinement" = field(kw_only=True, compare=False, repr=False)

    @cached_property
    def internal_errors(self) -> list[InternalError]:
        return self.system_study.internal_errors

    @property
    def component(self) -> str:
        return as_component(self.problem).component

    @property
    def smooth_probe(self) -> JudgedProblem | None:
        """This component of the system's smooth probe, if it has one."""
        wave = self.system_study.smooth_probe
        return components_of(wave)[as_component(self.problem).index] if wave else None

    @property
    def probe_time_offsets(self) -> list[TimeOffset]:
        """This component's measurable time offsets on the system's piecewise-constant probe."""
        offsets = (
            TimeOffset.of(run[as_component(self.problem).index], -1)
            for run in self.system_study.step_runs
        )
        return [offset for offset in offsets if offset.is_sharp]

    def start_uncertainty(self, level: Level) -> float:
        """Return the mass by which unseen initial values may differ from the data.

        If the data's only jump lies on a cell edge and the mass of the fluid is right, the solver
        has put the jump where it belongs. Then the other components have hardly any uncertainty.
        """
        fluid = self.system_study.fluid
        jumps = as_component(self.problem).jumps
        if fluid is not self and len(jumps) == 1 and np.ptp(fluid.problem.initial.values):
            fluid_level = self._fluid_in(level)
            distance = np.abs(level.final.edges - jumps[0].x).min()
            is_on_an_edge = distance < START_ON_EDGE_DISTANCE * level.h
            gain = abs(excess(fluid.problem, fluid_level.final, fluid.errors.solutions[-1]))
            if is_on_an_edge and gain < START_ON_EDGE_UNCERTAINTY * fluid.start_uncertainty(
                fluid_level
            ):
                return START_ON_EDGE_UNCERTAINTY * super().start_uncertainty(level)
        return super().start_uncertainty(level)

    def _fluid_in(self, level: Level) -> Level:
        """Return the density or the depth of the same run. The solver is not called again."""
        fluid = self.system_study.fluid
        if level in self.levels:
            return next(planned for planned in fluid.levels if planned.file == level.file)
        return fluid.rerun(level.n_cells, level.times)

    def smeared_contact(self, level: Level) -> float:
        """Return the L¹ error of a smeared contact, if no other wave has more; else 0.

        That error falls only as √h, and cancels that of other waves on some meshes. So it can
        explain a stall.
        """
        problem = self.system_study.problem
        (exact,) = solutions_of(problem, (problem.final_time,))
        if not (contacts := [wave.name for wave in exact.waves if wave.kind == "contact"]):
            return 0.0
        errors = errors_by_wave(level, exact)
        width = np.sqrt(level.h * problem.max_speed * problem.final_time) / 2
        if max(errors, key=errors.__getitem__) not in contacts:
            return 0.0
        return variation(self.problem) * width

    def may_refine(self, n_cells: int) -> bool:
        """Stop refining once this component, or one before it in the system, fails to converge."""
        parts = self.system_study.parts.values()
        earlier = itertools.takewhile(lambda part: part is not self, parts)
        if any(part.failure_of("convergence") for part in earlier):
            return False
        own = self.measurements.get("convergence")  # None while that check itself is asking
        return not (own and own.status == "fail") and super().may_refine(n_cells)


@dataclass(frozen=True)
class SystemRefinement(Study):
    """Grid-refinement study of a system, with a result for each check and component."""

    cells: tuple[int, ...]
    with_plot_data: bool = False

    needs_particles = False

    @property
    def problem(self) -> SystemProblem:
        return self.case.problem

    @property
    def setting(self) -> str:
        return f"N{self.cells[-1]}"

    @property
    def cost(self) -> float:
        return sum(part.cost for part in self.parts.values())

    @cached_property
    def tags(self) -> frozenset[str]:
        return domain_of(self.case.problem).tags | self.scheme.shows

    @cached_property
    def parts(self) -> dict[str, ComponentRefinement]:
        """The study of each conserved component, by its name."""
        adapter = self.scheme.sharing_runs()
        return {
            part.component: ComponentRefinement(
                replace(self.case, problem=part), adapter, self.cells, system_study=self
            )
            for part in self.components
        }

    @property
    def components(self) -> Sequence[Component]:
        return components_of(self.problem)

    @property
    def fluid(self) -> ComponentRefinement:
        """The study of the density or the depth, which every solver's output contains."""
        return self.parts[self.problem.system.components[0]]

    @property
    def seen(self) -> dict[str, ComponentRefinement]:
        """The studies of the components that the output contains. Files may lack some."""
        return {name: part for name, part in self.parts.items() if not part.breakdown}

    @property
    def checks(self) -> list[Check]:
        return list({c.name: c for part in self.parts.values() for c in part.checks}.values())

    @property
    def keys(self) -> list[str]:
        return [
            key_of(check.name, name)
            for check in self.checks
            for name, part in self.parts.items()
            if check in part.checks
        ]

    def prepare(self) -> None:
        for part in self.parts.values():
            if part.breakdown and (part is self.fluid or not isinstance(part.breakdown, Skip)):
                raise part.breakdown

    def finding(self, name: str) -> Measurement | BaseException:
        """Return the result for the key "check:component", after that component's reviews."""
        if self.breakdown:
            return self.breakdown
        check, _, component = name.partition(":")
        self._found[name] = self.parts[component].judged[check]
        return self._found[name]

    @property
    def reference(self) -> str:
        return self.fluid.reference

    @cached_property
    def smooth_probe(self) -> SimpleWaveProblem | None:
        return sound_wave(self.problem)

    @cached_property
    def step_runs(self) -> list[list[Level]]:
        """The runs on the piecewise-constant probe, each as a level for every component."""
        return self.run_step_probe(lambda probe: probe)

    def run_step_probe(self, change: Callable[[StepProblem], StepProblem]) -> list[list[Level]]:
        """Run the solver on the piecewise-constant probe, after a `change` to that probe.

        The list is empty if there is no such probe, or if the solver does not take it.
        """
        if self.smooth_probe is None:
            return []
        runs = []
        for n_cells, share in STEP_PROBE_RUNS:
            parts = components_of(change(step_up_and_down(self.smooth_probe, share)))
            level = self.fluid.probes.run(parts[0], n_cells)
            if not level or not level.stack.has_one_mesh:
                return []
            levels = (self.fluid.adapter.level(part, n_cells, level.times) for part in parts)
            runs.append([one.starting_on_domain() for one in levels])
        return runs

    @property
    def runs(self) -> list[tuple[Level, ...]]:
        """For each planned mesh, the level of each component that is seen."""
        return list(zip(*(part.levels for part in self.seen.values()), strict=True))

    @cached_property
    def floors(self) -> dict[str, Floor]:
        """The floors that match a gain of mass on the finest mesh, by their component."""
        found = {
            name: floor_of(part.levels[-1], part.errors.solutions[-1])
            for name, part in self.seen.items()
            if BOUNDS in part.tags
        }
        return {name: floor for name, floor in found.items() if floor}

    def judged_again(self, part: Part | None = None, mass_tolerance: float = 0.0) -> "JudgedAgain":
        """Return the study of these runs on a part of the domain, or with a further tolerance."""
        if (part, mass_tolerance) not in self._judged_again:
            runs = SameRuns(self.fluid.scheme, mass_tolerance)
            self._judged_again[part, mass_tolerance] = JudgedAgain(
                self.case, runs, self.cells, part=part
            )
        return self._judged_again[part, mass_tolerance]

    @cached_property
    def _judged_again(self) -> dict[tuple[Part | None, float], "JudgedAgain"]:
        return {}

    def without_plot_data(self) -> Self:
        return replace(self, with_plot_data=False)

    def tables(self) -> Tables:
        of_parts = {name: part.tables() for name, part in self.seen.items()}
        # A component whose errors meet round-off sooner has fewer runs for its order.
        shared = set.intersection(*(set(one["norms"]["n_cells"]) for one in of_parts.values()))
        for one in of_parts.values():
            norms = pd.DataFrame(one["norms"])
            one["norms"] = norms[norms["n_cells"].isin(shared)]
        tables = {
            table: joined([plain(of_parts[name][table]) | {"component": name} for name in of_parts])
            for table in BY_COMPONENT
        }
        return tables | (
            plot_data_of_states(self.problem, self.runs[-1]) if self.with_plot_data else {}
        )


@dataclass(frozen=True)
class JudgedAgain(SystemRefinement):
    """A second study of a system's runs, on the interval `part` if one is given."""

    part: Part | None = None

    @property
    def components(self) -> Sequence[Component]:
        return [replace(whole, part=self.part) for whole in components_of(self.problem)]

    def measurement_of(self, name: str, component: str) -> Measurement:
        """Return the measurement of one check before any review, or raise what prevented it."""
        if isinstance(found := self.parts[component].finding(name), BaseException):
            raise found
        return found


AnyRefinement = FullRefinement | SystemRefinement


def refinement_of(
    case: Case, scheme: SolverAdapter, cells: tuple[int, ...], with_plot_data: bool = False
) -> AnyRefinement:
    """Return the study with the checks that apply to every solver, for a scalar law or a system."""
    kind = SystemRefinement if isinstance(case.problem, SystemProblem) else FullRefinement
    return kind(case, scheme, cells, with_plot_data=with_plot_data)
