"""A study is one independent task: a scheme on a case, and the checks that read its runs."""

import math
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from ...cases.case import Case
from ..adapters.adapter import (
    ANY_PROBLEM,
    FILES,
    PARTICLES,
    RUN_ERRORS,
    NoResult,
    SolverAdapter,
    Unsupported,
    describe_exception,
)
from ..adapters.schemes import Particles
from ..execution.clock import fall_back_on
from ..execution.shell import command_line
from ..measures.domains import domain_of
from ..measures.measurement import Measurement, Skip, Undecided
from .internal_errors import REMEDY, InternalError, internal_error
from .registry import CHECKS, DIAGNOSES, REVIEWS, Check, Findings, precedence

Row = dict[str, Any]
# By name and column; a table may be a DataFrame. One value may stand for a whole column.
Tables = dict[str, Any]
Columns = dict[str, Any]

NOT_PARTICLES = "this check belongs to the particle scheme; other solvers do not owe it"
BROKE_OFF = "the search for a cause broke off"
BY_COMPONENT = ("levels", "orders", "norms")  # tables, beside "checks"
# These come last, so that the others stay in their places.
NEWER_COLUMNS = ["cause", "skip_kind", "blocking", "place", "remedy", "observed", "component"]


def key_of(name: str, component: str) -> str:
    """What tells apart the findings of a study: a check, and for a system its component."""
    return f"{name}:{component}" if component else name


def check_of(key: str) -> str:
    return key.partition(":")[0]


@dataclass(frozen=True)
class Outcome:
    """What a study found: the table "checks" and any others, and the processor time it took.

    The columns are plain lists or single values, which survive JSON exactly. A DataFrame for each
    of a thousand tables would take seconds to build and to join. `lines` has, for each check that
    did not pass, the line of its test that made the assertion.
    """

    study: str
    tables: dict[str, Columns]
    seconds: float
    lines: dict[str, int] = field(default_factory=dict)

    @cached_property
    def rows(self) -> dict[str, Row]:
        """Those of the table "checks", by key."""
        columns = in_full(self.tables["checks"])
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        return {key_of(row["check"], row.get("component", "")): row for row in rows}


def columns_of(rows: list[Row]) -> Columns:
    return {name: [row[name] for row in rows] for name in rows[0]}


def in_full(table: Columns) -> dict[str, list[Any]]:
    """With each single value repeated down its column."""
    length = next(len(column) for column in table.values() if isinstance(column, list))
    return {name: c if isinstance(c, list) else [c] * length for name, c in table.items()}


def joined(tables: list[Columns]) -> dict[str, list[Any]]:
    """One below the other, with NaN where a table lacks a column."""
    whole: dict[str, list[Any]] = {name: [] for table in tables for name in table}
    for table in tables:
        for name, column in in_full({name: table.get(name, math.nan) for name in whole}).items():
            whole[name] += column
    return whole


@dataclass(frozen=True)
class Study:
    """Subclasses hold their runs in cached properties, which the checks share."""

    case: Case
    scheme: SolverAdapter

    needs_particles: ClassVar[bool] = True

    @property
    def setting(self) -> str:
        """What tells this study from others of the same case and scheme."""
        raise NotImplementedError

    @property
    def cost(self) -> float:
        """Roughly the seconds that it takes, to run the longest first."""
        return 0.05

    def prepare(self) -> None:
        """Make the runs. If the solver gives no result, every check of the study fails."""

    def tables(self) -> Tables:
        """The data behind the checks, for tables and figures."""
        return {}

    @property
    def reference(self) -> str:
        """The reference solution that the checks used, if they need one."""
        return ""

    @property
    def id(self) -> str:
        return f"{self.case.name}-{self.scheme.name}-{self.setting}"

    @property
    def particles(self) -> Particles:
        if not isinstance(self.scheme, Particles):
            raise Skip(NOT_PARTICLES)
        return self.scheme

    @cached_property
    def tags(self) -> frozenset[str]:
        """What the problem guarantees, the kind of its domain, and what the source can show."""
        problem = self.case.problem
        return problem.guarantees | domain_of(problem).tags | self.scheme.shows

    @property
    def checks(self) -> list[Check]:
        """Those that its tags select. A study of particles lists its own for any source."""
        tags = self.tags | ({PARTICLES} if self.needs_particles else set())
        mine = (check for check in CHECKS.values() if isinstance(self, check.subjects))
        return [check for check in mine if check.needs <= tags and check.when(self)]

    @property
    def keys(self) -> list[str]:
        """Those of its findings."""
        return [check.name for check in self.checks]

    @property
    def built_in(self) -> bool:
        """Whether the scheme comes with the harness."""
        return PARTICLES in self.tags

    @property
    def command(self) -> str:
        """What repeats this study."""
        if ANY_PROBLEM not in self.tags:
            return self.scheme.repeat
        if not (self.built_in or self.scheme.spec) or not (self.case.built_in or self.case.path):
            scheme = "None" if self.built_in else self.scheme.name
            problems = "None" if self.case.built_in else "problems"
            return f"verify({scheme}, {problems}, only={self.id!r})"
        words = ["ftlverify", "verify", *([self.case.path] if self.case.path else [])]
        words += ["--scheme", self.scheme.spec] if self.scheme.spec else []
        words += ["--tolerance", repr(self.scheme.tolerance)] if self.scheme.tolerance else []
        return command_line([*words, "--only", self.id])

    @cached_property
    def breakdown(self) -> BaseException | None:
        """What kept it from making its runs, if anything did."""
        try:
            if self.needs_particles:
                _ = self.particles
            self.prepare()
        except Exception as error:
            return self.attributed(error)
        return None

    def attributed(self, error: Exception) -> Exception:
        """Return an error of a run as it is, and any other as an `InternalError`, which is kept.

        Whatever a study catches goes through here.
        """
        if isinstance(error, RUN_ERRORS):
            return error
        ours = error if isinstance(error, InternalError) else internal_error(error)
        self.internal_errors.append(ours)
        return ours

    @cached_property
    def internal_errors(self) -> list[InternalError]:
        return []

    @cached_property
    def judged(self) -> dict[str, Measurement | BaseException]:
        """By check: what it measured, or why it was skipped. Whatever the scheme does."""
        with np.errstate(all="ignore"):
            found = {key: self.finding(key) for key in self.keys}
            if not self.breakdown:
                found |= self._reviewed()
        return {name: _as_a_failure(one) for name, one in found.items()}

    def _reviewed(self) -> Mapping[str, Measurement | BaseException]:
        """A review can overturn a pass or a failure. So if one crashes, only the numbers stand."""
        try:
            return self._amended(REVIEWS, self.measurements)
        except Exception as raised:
            if isinstance(error := self.attributed(raised), InternalError):
                return {key: InternalError(str(error), m) for key, m in self.measurements.items()}
            return dict.fromkeys(self.keys, error)

    @cached_property
    def findings(self) -> dict[str, Measurement | BaseException]:
        """The results of the checks, with causes and observations.

        A diagnosis that breaks off loses no measurement. After an internal error no cause is
        sought, since the evidence is incomplete.
        """
        measured = {name: m for name, m in self.judged.items() if isinstance(m, Measurement)}
        if measured and not self.internal_errors:
            try:
                with np.errstate(all="ignore"):
                    return self.judged | self._amended(DIAGNOSES, measured)
            except Exception as raised:
                if not isinstance(error := self.attributed(raised), InternalError):
                    return self._undiagnosed(f"{BROKE_OFF}: {_explain(error)}")
        return self._reporting(self.internal_errors[0]) if self.internal_errors else self.judged

    def _reporting(self, error: InternalError) -> dict[str, Measurement | BaseException]:
        """Return findings that tell of an internal error, and cannot pass.

        Failures stand, with the error beside them. If no check has failed or met the error itself,
        the first one is left undecided, and keeps its numbers.
        """
        findings = self._undiagnosed(f"{BROKE_OFF}: {error}")
        measured = {key: m for key, m in findings.items() if isinstance(m, Measurement)}
        has_failed = any(m.status == "fail" for m in measured.values())
        if not has_failed and not any(isinstance(one, InternalError) for one in findings.values()):
            first = min(measured or findings, key=lambda key: precedence(check_of(key)))
            findings[first] = InternalError(str(error), measured.get(first))
        return findings

    def _amended(self, registry: list, findings: Findings) -> Findings:
        in_order = sorted(findings, key=lambda key: precedence(check_of(key)))
        findings = {key: findings[key] for key in in_order}
        for subject, needs, amend in registry:
            if isinstance(self, subject) and needs <= self.tags:
                findings = amend(self, findings)
        return findings

    def _undiagnosed(self, why: str) -> dict[str, Measurement | BaseException]:
        return self.judged | {
            name: replace(found, observed=(why,))
            for name, found in self.judged.items()
            if isinstance(found, Measurement) and found.status == "fail"
        }

    def rows(self) -> list[Row]:
        """Return the rows for a study that judges this one, such as a trial of a faulty solver.

        An internal error is raised, so that it counts neither as a pass nor as a mistake found.
        """
        findings = self.findings
        if self.internal_errors:
            raise self.internal_errors[0]
        return self._rows(findings)

    def _rows(self, findings: dict[str, Measurement | BaseException]) -> list[Row]:
        return [self.row(key, found) for key, found in findings.items()]

    def row(self, key: str, found: Measurement | BaseException) -> Row:
        """An undecided check is "blocking", and so keeps the run from passing, unless a limit of
        ours is all that stands in its way. Files may lack digits, or be of another problem. An
        internal error always blocks."""
        row = row_of(key, found)
        if isinstance(found, InternalError):
            return row | {"blocking": True}
        is_not_our_limit = getattr(found, "suspect", False) or FILES in self.tags
        return row | {"blocking": row["skip_kind"] == "undecided" and is_not_our_limit}

    def failures(self) -> list[str]:
        return [
            f"{row['check']} is {row['measured']:.6g} against {row['bound']:.6g}: {row['detail']}"
            for row in self.rows()
            if row["status"] != "pass"
        ]

    def without_pictures(self) -> Self:
        """The same checks, without the tables that only figures read."""
        return self

    def run(self) -> Outcome:
        return replace(self).run_in_place()  # the runs are cached on a copy, and freed with it

    def run_in_place(self) -> Outcome:
        start = _processor_time()
        rows = self._rows(
            self._undiagnosed("a further run, made to find the cause, crashed or hung")
        )
        tables: Tables = {}
        reference = ""
        if not all(math.isnan(row["bound"]) for row in rows):
            try:
                with np.errstate(all="ignore"):
                    tables = {name: plain(table) for name, table in self.tables().items()}
                    reference = self.reference
            except Exception as raised:
                error = self.attributed(raised)
                has_failed = any(row["status"] == "fail" for row in rows)  # then that is the cause
                if not has_failed and not isinstance(error, InternalError):
                    return self.aborted(error, "no check had failed before this")
        if not self.built_in:
            fall_back_on(lambda: self._outcome(rows, tables, reference, _processor_time() - start))
        diagnosed = self._rows(self.findings)
        outcome = self._outcome(diagnosed, tables, reference, _processor_time() - start)
        lines = {key: m.line for key, m in self.measurements.items() if m.status != "pass"}
        return replace(outcome, lines=lines)

    def aborted(self, error: BaseException, lead: str = "no result came back") -> Outcome:
        """The outcome of a study that `error` kept from running, such as a worker's crash."""
        found = _as_a_failure(error)
        if run := getattr(error, "run", ""):
            lead = f"{run} is the first that did not finish"
        if isinstance(found, Measurement):
            found = replace(found, observed=(lead,))
        return self._outcome([self.row(key, found) for key in self.keys], {}, "", 0.0)

    def finding(self, name: str) -> Measurement | BaseException:
        """The result of one check, before any review. It is made when it is first asked for."""
        if name not in self._found and not self.breakdown:
            for other in self.prerequisites(name):
                self.finding(other)
            try:
                self._found[name] = CHECKS[name].measure(self)
            except Exception as error:
                self._found[name] = self.attributed(error)
        return self.breakdown or self._found[name]

    def prerequisites(self, name: str) -> list[str]:
        """Return the checks that must be made before this one, since it uses what they leave."""
        return []

    @cached_property
    def _found(self) -> dict[str, Measurement | Exception]:
        return {}

    @property
    def measurements(self) -> dict[str, Measurement]:
        """The measurements made so far, by check, before any review.

        A check may read only those of its `prerequisites` here. `failure_of` makes any other.
        """
        return {name: m for name, m in self._found.items() if isinstance(m, Measurement)}

    def failure_of(self, name: str) -> Measurement | None:
        """The measurement of another check, if that fails."""
        found = self.finding(name)
        return found if isinstance(found, Measurement) and found.status == "fail" else None

    def _outcome(self, rows: list[Row], tables: Tables, reference: str, seconds: float) -> Outcome:
        labels = {
            "case": self.case.name,
            "scheme": self.scheme.name,
            "theta": float(getattr(self.scheme, "theta", math.nan)),
            "setting": self.setting,
            "study": self.id,
        }
        shared = {
            "reference": reference,
            "caveat": self.case.problem.caveat,
            "command": self.command,
        }
        columns = columns_of(rows)
        newer = {name: columns.pop(name) for name in NEWER_COLUMNS}
        labelled = {"checks": labels | columns | shared | newer}
        for name, table in tables.items():
            labelled[name] = labels | table
            if name in BY_COMPONENT:
                labelled[name].setdefault("component", "")
        return Outcome(self.id, labelled, seconds)


def plain(table: Any) -> Columns:
    return {name: np.asarray(column).tolist() for name, column in table.items()}


def _processor_time() -> float:
    """With that of the programs that it has run."""
    return time.process_time() + os.times().children_user


def _as_a_failure(found: Measurement | BaseException) -> Measurement | BaseException:
    """An exception is a failure with no number, unless it skips the check or is our own."""
    if isinstance(found, Measurement | Skip | Unsupported | InternalError):
        return found
    return Measurement(math.nan, math.nan, _explain(found))


def row_of(key: str, found: Measurement | BaseException) -> Row:
    check, component = CHECKS[check_of(key)], key.partition(":")[2]
    if isinstance(found := _as_a_failure(found), Measurement):
        status, detail = found.status, found.detail
        if component and not math.isnan(found.bound) and not (found.cause and status == "pass"):
            detail = f"{component}: {detail}"
        skip_kind = "undecided" if found.undecided else "not promised"
    elif isinstance(found, InternalError):
        status, skip_kind, detail = "skip", "undecided", str(found)
        numbers = found.measurement or Measurement(math.nan, math.nan, detail)
        found = replace(numbers, undecided=REMEDY, remedy="", cause=None)
    else:
        kinds = {Undecided: "undecided", Skip: "not applicable", Unsupported: "declined"}
        skip_kind = next(kinds[kind] for kind in kinds if isinstance(found, kind))
        status, detail = "skip", _explain(found)
        found = Measurement(math.nan, math.nan, detail)
    return {
        "check": check.name,
        "status": status,
        "measured": float(found.measured),
        "relation": "≥" if found.at_least else "≤",
        "bound": float(found.bound),
        "margin": float(found.margin),
        "detail": detail,
        "origin": check.origin,
        "source": check.source,
        "cause": found.cause.name if found.cause else "",
        "place": found.place.strip("()"),
        "remedy": found.advice,
        "observed": "\n".join(found.observed),
        "skip_kind": skip_kind if status == "skip" else "",
        "component": component,
    }


def _explain(error: BaseException) -> str:
    if isinstance(error, Unsupported):
        return f"the solver declines this case: {error}"
    if isinstance(error, Skip | NoResult):
        return str(error)
    return describe_exception(error)
