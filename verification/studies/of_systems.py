"""The study of a system: a ladder for each conserved component, on runs that they share."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ...solver import SystemProblem
from ...solver.problems.systems.simple_wave_problem import SimpleWaveProblem, SoundPulse
from ...solver.problems.tags import GIVEN
from ..case import Case
from ..measures.components import components_of
from ..measures.domains import domain_of
from ..measures.jumps import is_sonic
from ..measures.level import Level
from ..measures.masses import excess
from ..measures.measurement import Measurement, Skip
from ..measures.plateaus import Lag
from ..measures.thresholds import SMALL
from .ladder import FullLadder
from .portrait import portrait_of_states
from .probes import BREAKS, STAIRCASE_RUNS
from .registry import Check
from .study import BY_COMPONENT, Study, Tables, joined, key_of, plain

PROBE_MACH = 0.4  # of the smooth probe: every term of the flux counts, and no speed is near 0
PROBE_AMPLITUDE = 0.2  # in sound speeds
PROBE_TRAVEL = 0.057  # of the domain, by sound
STEP_TRAVEL = 0.012  # on the probe with steps: even the tails of its waves leave the middles calm
STEP_UP = (1.3, 0.6, 1.6)  # from its outer to its middle state, in the primitive variables


@dataclass(frozen=True)
class ComponentLadder(FullLadder):
    """Its case has a `Component` for its problem."""

    system_study: Any = field(default=None, compare=False, repr=False)

    @property
    def smooth_probe(self) -> Any:
        wave = self.system_study.smooth_probe
        return wave and components_of(wave)[self.problem.index]  # type: ignore[union-attr]

    @property
    def probe_lags(self) -> list[Lag]:
        lags = (Lag.of(run[self.problem.index], -1) for run in self.system_study.step_runs)  # type: ignore[union-attr]
        return [lag for lag in lags if lag.is_sharp]

    def start_doubt(self, level: Level) -> float:
        """A lone jump on an edge is where the data have it, if the mass of the fluid is right."""
        fluid = next(iter(self.system_study.parts.values()))
        jumps: Any = getattr(self.problem, "jumps", [])
        same = [run for run in fluid.all_levels if run.file == level.file]
        if fluid is not self and len(jumps) == 1 and same and np.ptp(fluid.problem.initial.values):
            is_on_an_edge = np.abs(level.final.edges - jumps[0].x).min() < SMALL * level.h
            gain = abs(excess(fluid.problem, same[0].final, fluid.errors.solutions[-1]))
            if is_on_an_edge and gain < SMALL * fluid.start_doubt(same[0]):
                return SMALL * super().start_doubt(level)
        return super().start_doubt(level)

    def may_refine(self, n_cells: int) -> bool:
        """Nor is one worth it once another component's limit is known to be wrong."""
        made = (part.measurements.get("convergence") for part in self.system_study.parts.values())
        is_wrong = any(found and found.status == "fail" for found in made)
        return super().may_refine(n_cells) and not is_wrong


@dataclass(frozen=True)
class SystemLadder(Study):
    """Its findings are by check and component."""

    cells: tuple[int, ...]
    portrayed: bool = False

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
    def parts(self) -> dict[str, ComponentLadder]:
        source: Any = self.scheme.sharing_runs()
        return {
            part.component: ComponentLadder(
                replace(self.case, problem=part), source, self.cells, system_study=self
            )
            for part in components_of(self.problem)
        }

    @property
    def seen(self) -> dict[str, ComponentLadder]:
        """Files may hold only some of the components."""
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
        first = next(iter(self.parts.values()))
        for part in self.parts.values():
            if part.breakdown and (part is first or not isinstance(part.breakdown, Skip)):
                raise part.breakdown

    def finding(self, name: str) -> Measurement | BaseException:
        """By its key, as its component's ladder has reviewed it."""
        if self.breakdown:
            return self.breakdown
        check, _, component = name.partition(":")
        self._found[name] = self.parts[component].judged[check]  # type: ignore[assignment]
        return self._found[name]

    @property
    def reference(self) -> str:
        return next(iter(self.parts.values())).reference

    @cached_property
    def smooth_probe(self) -> SimpleWaveProblem | None:
        """A simple wave in the case's densest state, with its ends. It runs as the flow does."""
        problem, system = self.problem, self.problem.system
        if problem.has_a_source or problem.ends == GIVEN:
            return None
        w = system.primitive(problem.initial(np.linspace(*problem.domain, 257)))
        state = w[:, np.lexsort([w[-1], w[0]])[-1]].copy()
        if not (sound := float(system.sound_speed(state))):
            return None
        side = -1 if w[1].sum() < 0 else 1
        state[1] = side * PROBE_MACH * sound
        kind = SoundPulse if problem.far_states else SimpleWaveProblem
        t = PROBE_TRAVEL * float(np.ptp(problem.domain)) / sound
        wave = state, PROBE_AMPLITUDE, 0 if side < 0 else -1, problem.domain
        return kind(system, t, problem.boundary, *wave)

    @cached_property
    def step_runs(self) -> list[list[Level]]:
        """A few time steps on a probe: up to a state in which every flux differs, and down again.
        Each run has a level of each component. There are none if the solver does not take it."""
        if (wave := self.smooth_probe) is None:
            return []
        (a, b), outer, runs = wave.domain, wave.state, []
        states = [outer, outer * STEP_UP[: outer.size], outer]
        edges, fluid = np.r_[a, a + (b - a) * BREAKS[[0, -1]], b], next(iter(self.parts.values()))
        for n_cells, share in STAIRCASE_RUNS:
            t = share * STEP_TRAVEL * (b - a) / wave.max_speed
            parts = components_of(
                SystemProblem.from_steps(wave.system, edges, states, t, wave.boundary)
            )
            if not (level := fluid.probes.run(parts[0], n_cells)) or not level.stack.has_one_mesh:
                return []
            runs.append([fluid.source.level(part, n_cells, level.times) for part in parts])
        return runs

    @cached_property
    def standing_jump(self) -> SystemProblem | None:
        """A shock of the family of the case's sonic fan, brought to rest, with its sides swapped.
        It is a weak solution, but the entropy solution is a fan."""
        problem, system = self.problem, self.problem.system
        waves = (wave for jump in getattr(problem, "jumps", ()) for wave in jump.waves)
        if (fan := next(filter(is_sonic, waves), None)) is None:
            return None
        state = max(fan.states, key=lambda w: w[0]).copy()
        state[1] = PROBE_MACH * system.sound_speed(state)
        shock = system.riemann(state, state * [1, -1, 1][: state.size])[-1 if fan.family else 0]
        states = np.array(shock.states[::-1])
        states[:, 1] -= shock.speeds[0]
        edges = np.linspace(*problem.domain, 3)
        t = PROBE_TRAVEL * np.ptp(edges) / float(system.sound_speed(state))
        return SystemProblem.from_steps(system, edges, states, t, problem.boundary)

    @property
    def runs(self) -> list[tuple[Level, ...]]:
        """For each planned mesh, the level of each component that is seen."""
        return list(zip(*(part.levels for part in self.seen.values()), strict=True))

    def without_pictures(self) -> Self:
        return replace(self, portrayed=False)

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
        return tables | (portrait_of_states(self.problem, self.runs[-1]) if self.portrayed else {})


AnyLadder = FullLadder | SystemLadder


def ladder_of(
    case: Case, scheme: Any, cells: tuple[int, ...], portrayed: bool = False
) -> AnyLadder:
    """The study of all that a solver owes on a case."""
    kind = SystemLadder if isinstance(case.problem, SystemProblem) else FullLadder
    return kind(case, scheme, cells, portrayed=portrayed)
